"""The C with a real board's rates, axes, units and failed reads, and with the decision."""

import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harlab
from harlab import Framing, Recipe, Recording, datasets
from harlab.classifiers import NetClassifier
from harlab.cli import main
from harlab.evaluation import svm
from harlab.exporting import ExportSettings, python_answers, run_on_host, write_program
from harlab.features import feature_names
from harlab.model import inference
from harlab.recordings import IMU_CHANNELS, resampled
from tests.exporting.support import STRICT, both, model_of, signals

LEAN = feature_names("lean", IMU_CHANNELS)[::6]
BLOCKS = Framing(12.5, block=4)
NUMBERS = pytest.mark.parametrize("numbers", ["float", "fixed"])


@pytest.fixture(scope="module")
def model(few):
    return Recipe(BLOCKS, LEAN, None, NetClassifier(n_steps=300)).fit(few)


def joined(recordings, n_rows):
    return np.vstack([r.signals[list(IMU_CHANNELS)].to_numpy()[:n_rows] for r in recordings])


@NUMBERS
@pytest.mark.parametrize("rate_hz", [12.5, 26, 52, 100, 104, 119, 1666])
def test_any_rate_gives_pythons_labels_on_the_same_movement(model, few, numbers, rate_hz):
    runs = [resampled(r, rate_hz).signals[list(IMU_CHANNELS)].to_numpy() for r in few[::2]]
    found = both(model, runs, ["-O1"], numbers=numbers, input_hz=rate_hz)[0]
    labels, equal = np.array(model.activities)[found.labels], []
    for number, recording in enumerate(few[::2]):
        own, expected = labels[found.runs == number], model.predict(recording).activity
        assert abs(len(own) - len(expected)) <= 1
        equal += [a == b for a, b in zip(own, expected, strict=False)]
    assert np.mean(equal) >= 0.95


@NUMBERS
@pytest.mark.parametrize(
    ("axes", "mirror", "order", "signs"),
    [
        ("-y,x,z", None, [1, 0, 2], [1, -1, 1, 1, -1, 1]),
        ("z, x, y", None, [1, 2, 0], [1] * 6),
        ("-y,-x,z", "sensor", [1, 0, 2], [-1, -1, 1, -1, -1, 1]),
        ("-x,y,z", "body", [0, 1, 2], [-1, 1, 1, 1, -1, -1]),
    ],
)
def test_the_sensors_axes_become_the_models(few, numbers, axes, mirror, order, signs):
    model = model_of(
        ["acc_x__mean", "acc_z__mean", "gyro_x__mean", "acc_y:gyro_z__leading"], BLOCKS
    )
    rows = joined(few[:1], 600)
    sensors = rows[:, [*order, *(3 + k for k in order)]] * signs
    found = both(model, [sensors], numbers=numbers, axes=axes, mirror=mirror)[0]
    np.testing.assert_allclose(found.features, both(model, [rows])[1].features, atol=5e-3)


def test_the_float_form_takes_g_and_degrees(model, few):
    rows = few[0].signals[list(model.needs)].to_numpy()
    in_g = (rows / [9.80665 if "acc" in c else np.pi / 180 for c in model.needs]).astype("f4", "C")
    found = run_on_host(write_program(model, ExportSettings(input_units="g")), [in_g], STRICT)
    np.testing.assert_allclose(found.confidences, model.predict(few[0]).confidence, atol=1e-4)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e30])
@pytest.mark.parametrize(
    ("framing", "rate_hz"),
    [
        (BLOCKS, 50),
        (BLOCKS, 104),
        (Framing(25, input_rate_hz=100), 100),
        (Framing(50, median=3), 50),
    ],
)
def test_failed_reads_are_bridged_or_end_the_stream_as_in_python(few, framing, rate_hz, bad, rng):
    model, rows = model_of(["acc_x__mean", "acc_y__log_std"], framing), joined(few, 300)[:, :3]
    program, longest = write_program(model, ExportSettings(input_hz=rate_hz)), rate_hz // 2 - 1
    rows[rng.choice(np.arange(5, 1900), 20), 0] = np.nan
    rows[2000 : 2000 + longest] = rows[3000 : 3001 + longest] = rows[:2] = np.nan
    found = run_on_host(program, [np.nan_to_num(rows, nan=bad).astype("f4")], STRICT).features
    rows[np.isnan(rows).any(axis=1)] = np.nan  # a read fails as a whole
    runs = [
        pd.DataFrame(run).interpolate().to_numpy() for run in (rows[2:3000], rows[3001 + longest :])
    ]
    np.testing.assert_allclose(found, python_answers(model, runs, program).features, atol=2e-3)
    if rate_hz == 50 and framing.median == 1:  # Python's own stream takes the same steps
        recording = Recording(pd.DataFrame(rows, columns=IMU_CHANNELS[:3]), rate_hz=50)
        np.testing.assert_allclose(
            found, inference(model).features(framing.windows(recording)), atol=2e-3
        )


CALLER = r"""
#include <stdio.h>
#include "model.h"
static model_sample x[2000][MODEL_N_CHANNELS];
static void show(const model_state *s, int label)
{
    double total = 0;
    for (int k = 0; k < MODEL_N_ACTIVITIES; k++) total += (double)model_score(s, k) / (double)MODEL_CERTAIN;
    printf("%d %f %f\n", label, (double)model_confidence(s) / (double)MODEL_CERTAIN, total);
}
int main(int argc, char **argv)
{
    static model_state s;
    const int n = (int)fread(x, sizeof *x, 2000, stdin);
    model_init(&s);
    for (int i = 0, label; argc > 1 && i < n;) {
        if (argv[1][0] == 'b') {
            i += model_push_block(&s, x[i], n - i < 150 ? n - i : 150, &label);
        } else if (i++ == 300) {
            model_skip(&s), label = -1;
        } else {
            label = model_push(&s, x[i - 1]);
        }
        if (argv[1][0] == 's' && model_is_spoilt(&s) != (i == 301)) return 1;
        if (label >= 0) show(&s, label);
    }
    return 0;
}
"""


@NUMBERS
def test_blocks_scores_and_failed_reads(model, few, tmp_path, numbers):
    harlab.export(model, tmp_path, numbers=numbers)
    (tmp_path / "main.c").write_text(CALLER)
    subprocess.run(["gcc", *STRICT, "main.c", "model.c", "-lm"], cwd=tmp_path, check=True)
    recording = Recording(few[3].signals[:1000])
    samples, _ = ExportSettings(numbers=numbers).samples(
        recording.signals[list(model.needs)].to_numpy(), model.needs
    )
    expected = model.predict(recording)
    failed = model.predict(Recording(recording.signals.drop(recording.signals.index[300])))
    for mode, steps in {"block": expected, "skip": failed}.items():
        said = subprocess.check_output([tmp_path / "a.out", mode], input=samples.tobytes())
        labels, confidences, totals = np.array(said.split(), float).reshape(-1, 3).T
        assert [model.activities[int(k)] for k in labels] == list(steps.activity)
        np.testing.assert_allclose(confidences, steps.confidence, atol=0.02)
        np.testing.assert_allclose(totals, 1, atol=0.01)


CLASSIFIERS = {
    "net": NetClassifier(n_steps=300),
    "linear svm": svm(kernel="linear"),
    "forest": "forest",
    "knn": "knn",
}


@pytest.mark.parametrize(
    "usage", [{"steady": True}, {"unknown": 0.1}, {"steady": True, "unknown": 0.1}]
)
@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_steady_and_unknown_agree(few, classifier, usage):
    taught = [r for r in few if r.labels.iloc[0] not in ("pendulum", "upright row")]
    model = Recipe(BLOCKS, LEAN, None, CLASSIFIERS[classifier], **usage).fit(taught)
    runs = [joined(few, 500), joined(few[::-1], 200), *signals("random", few, 300)]
    for numbers in ["float", "fixed"][: 1 + (classifier != "knn")]:
        found, expected = both(model, runs, numbers=numbers)
        assert (5 in expected.labels) == ("unknown" in usage)
        assert np.mean(found.labels == expected.labels) >= 0.98
        assert np.quantile(np.abs(found.confidences - expected.confidences), 0.9) < 0.02


@NUMBERS
@pytest.mark.parametrize("options", [{}, {"unknown": 0.05}, {"classifier": "forest"}])
def test_events_agree(numbers, options):
    takes = datasets.simulate_gestures(3, 5)
    model = Recipe(events=True, **options).fit(takes[:42])
    runs = [joined([take], 999) for take in takes[42:]] + [joined(takes[42:], 999)]
    found, expected = both(model, runs, numbers=numbers)
    assert len(expected.labels) > 25
    assert (found.runs.tolist(), found.labels.tolist()) == (
        expected.runs.tolist(),
        expected.labels.tolist(),
    )
    if numbers == "fixed" and options.get("classifier") == "forest":
        # A rounded feature may now and then fall on the other side of a tree's threshold.
        assert np.quantile(np.abs(found.confidences - expected.confidences), 0.95) < 0.02
    else:
        np.testing.assert_allclose(found.confidences, expected.confidences, atol=0.02)


def test_a_capture_gets_the_flags_that_mend_it(few, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    right = [r for r in datasets.load_watch() if r.source == "right_wrist"]
    Recipe(BLOCKS, LEAN, None, "linear").fit([r for r in right if r.subject != 1]).save("m.json")
    rows = joined([resampled(r, 104) for r in right if r.subject == 1], 800)
    rows = rows[:, [1, 0, 2, 4, 3, 5]] * [1, -1, 1, 1, -1, 1] / np.repeat([9.80665, np.pi / 180], 3)
    names = [f"{c} ({'g' if 'acc' in c else 'deg/s'})" for c in IMU_CHANNELS]
    pd.DataFrame(rows, pd.Index(np.arange(len(rows)) / 104, name="time (s)"), names).to_csv(
        "board.csv"
    )
    command, mends = (
        ["export", "m.json", "--out", "c", "--check", "board.csv"],
        ["--input-hz 104", "--input-units g", "--axes=-y,x,z"],
    )
    main(command)
    said = capsys.readouterr().out
    assert [mend for mend in mends if mend not in said] == []
    assert main([*command, *" ".join(mends).split()]) == 0
    assert capsys.readouterr().out.count(": fits") == 3


SENSITIVE = r"""
#include <stdio.h>
#include "duel.h"
int main(void)
{
    static duel_state s;
    duel_sample x[DUEL_N_CHANNELS];
    int k, row = 0;
    duel_init(&s);
    duel_set_sensitivity(&s, DUEL_ACTIVITY_LEFT, 0);
    duel_set_sensitivity(&s, DUEL_ACTIVITY_TWIST, DUEL_CERTAIN / 4);
    puts(DUEL_HASH);
    for (; fread(x, sizeof x, 1, stdin); row++) {
        k = row % 97 == 50 || row / 100 == 12 ? duel_skip(&s) : duel_push(&s, x);
        if (k >= 0) puts(duel_activities[k]);
    }
    while ((k = duel_flush(&s)) >= 0) puts(duel_activities[k]);
    return 0;
}
"""


@NUMBERS
@pytest.mark.parametrize("is_prompt", [False, True])
def test_sensitivities_and_failed_reads_give_pythons_events(numbers, is_prompt, tmp_path):
    takes = datasets.simulate_gestures(2, 5)
    model = Recipe(events=True).fit(takes).with_sensitivity({"right": 0.5})
    model = replace(model, decision=replace(model.decision, is_prompt=is_prompt))
    model.save(tmp_path / "model")
    harlab.export(harlab.Model.load(tmp_path / "model"), tmp_path, name="duel", numbers=numbers)
    (tmp_path / "main.c").write_text(SENSITIVE)
    subprocess.run(["gcc", *STRICT, "main.c", "duel.c", "-lm"], cwd=tmp_path, check=True)
    samples, rows = ExportSettings(numbers=numbers).samples(joined(takes, 200), IMU_CHANNELS)
    start, *said = (
        subprocess.check_output([tmp_path / "a.out"], input=samples.tobytes()).decode().split()
    )
    assert f'"sha256":"{start}' in (tmp_path / "model").read_text()
    numbers = np.arange(len(rows))
    rows[(numbers % 97 == 50) | (numbers // 100 == 12)] = np.nan
    recording = Recording(pd.DataFrame(rows, columns=IMU_CHANNELS), rate_hz=50)
    assert said == list(
        model.with_sensitivity({"left": 0, "twist": 0.25}).predict(recording).activity
    )
    assert "left" in set(model.predict(recording).activity) - set(said)


@NUMBERS
def test_the_c_drops_the_rebounds_that_python_drops(numbers, tmp_path):
    takes = datasets.simulate_gestures(2, 5)
    model = Recipe(events=True, daily_movement=False).fit(takes).with_sensitivity(20)
    arm = [Recording(r.signals) for r in datasets.load_watch()[:14]]
    kept, dropped = (
        replace(model, decision=replace(model.decision, drops_rebounds=drops))
        for drops in (False, True)
    )
    assert sum(len(dropped.predict(r)) for r in arm) < 0.95 * sum(len(kept.predict(r)) for r in arm)
    assert harlab.export(dropped, tmp_path, numbers=numbers, check=arm).agreement.share > 0.96


def test_no_name_or_text_breaks_the_c(tmp_path):
    evil = "*/ int stray; /* \\\n??/"
    model = model_of(["acc_x__mean"], BLOCKS, activities=[evil, "a b", "a-b", "", "7"])
    for name in ("softmax", "share", "N", "linear", "end", "first"):
        harlab.export(model, tmp_path, name=name)
        subprocess.run(["gcc", *STRICT, "-c", f"{name}.c"], cwd=tmp_path, check=True)
        assert b"stray" not in subprocess.check_output(["nm", f"{name}.o"], cwd=tmp_path)
    with pytest.raises(harlab.HarlabError, match="turned"):
        harlab.export(replace(model, decision=replace(model.decision, turned=evil)), tmp_path)


def test_lost_samples_and_a_proof_of_nothing_fail(tmp_path, capsys, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    Recipe(events=True).fit(datasets.simulate_gestures(2, 5)).save("m.json")
    rows = rng.normal([0, 0, 9.81, 0, 0, 0], 0.02, (1000, 6))
    table = pd.DataFrame(rows, pd.Index(np.arange(1000) / 50, name="time (s)"), IMU_CHANNELS)
    table[rng.random(1000) > 0.1].to_csv("still.csv")
    assert (
        main(["export", "m.json", "--out", "c", "--check", "still.csv", "--gyro-unit", "rad/s"])
        == 1
    )
    said = capsys.readouterr().out
    assert "nothing is proven" in said
    assert "Rate: it does not fit" in said
