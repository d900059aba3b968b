import io
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

import harlab
from harlab import datasets, device
from harlab.cli import main
from harlab.evaluation import svm
from harlab.recognition import Model

ACC = ["acc_x", "acc_y", "acc_z"]
PREDICT = [sys.executable, "-m", "harlab", "predict"]
ENV = {"PYTHONPATH": str(Path(harlab.__file__).parent.parent)}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    options = ["--subjects", "1-3", "--folds", "0", "--features", "tsanousa", "--selector", "none"]
    assert main(["train", "watch", "--out", str(path), *options]) == 0
    return str(path)


@pytest.fixture(scope="module")
def rows():
    own = [r.signals.iloc[:600] for r in datasets.load_watch() if r.subject == 2][:7]
    return pd.concat(own).set_axis(pd.Index(np.arange(4200) / 50, name="time_s"))


def labels(model, rows):
    return Model.load(model).predict(harlab.Recording(rows)).activity


def predicted(model, frame, folder, capsys, *options):
    frame.to_csv(folder / "rows.csv")
    assert main(["predict", model, str(folder / "rows.csv"), *options]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


@pytest.mark.slow
def test_hapt_from_standard_input(public, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HARLAB_DATA", public("hapt"))
    path = str(tmp_path / "hapt.json")
    assert main(["train", "hapt", "--subjects", "1-24", "--folds", "0", "--out", path]) == 0
    assert len(Model.load(path).features) <= 12
    # One pipe for all twelve recordings, with a gap between them.
    tests = [r for r in datasets.load_hapt(transitions=False) if r.subject > 24]
    parts = [r.signals.assign(truth=r.labels.astype(object)) for r in tests]
    whole = pd.concat([part.set_axis(part.index + 1000 * k) for k, part in enumerate(parts)])
    text = whole.drop(columns="truth").to_csv(float_format="%.5f")
    done = subprocess.run(
        [*PREDICT, path, "-"], input=text, capture_output=True, text=True, env=os.environ | ENV
    )
    assert (done.returncode, done.stderr) == (0, "")
    steps = pd.read_csv(io.StringIO(done.stdout))
    assert len(steps) == sum((len(r) - 128) // 64 + 1 for r in tests)
    truth = whole.truth.to_numpy()[whole.index.searchsorted(steps.time_s)]
    accuracy = (steps.activity == truth)[pd.notna(truth)].mean()
    print(f"{accuracy:.2%} of {pd.notna(truth).sum()} steps")
    assert accuracy >= 0.88


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_each_label_is_printed_before_more_rows_come(model, rows, tmp_path):
    lines, said = rows.to_csv().splitlines(keepends=True), []
    command = [*PREDICT, model, "-", "--unit", "m/s2", "--out", str(tmp_path / "kept.csv")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    usual = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, **pipes, text=True, env=os.environ | ENV, preexec_fn=usual) as p:
        watchdog = threading.Timer(45, p.kill)
        watchdog.start()
        for first, stop in [(0, 129), (129, 193), (193, 257)]:
            p.stdin.write("".join(lines[first:stop]))
            p.stdin.flush()
            said += [p.stdout.readline() for _ in range(2 if first == 0 else 1)]
        p.send_signal(signal.SIGINT)
        code = p.wait()
        watchdog.cancel()
    assert code == 0
    assert [line.split(",")[1] for line in said] == ["activity", *labels(model, rows)[:3]]
    assert (tmp_path / "kept.csv").read_text() == "".join(said)


def test_other_rates_units_and_clocks_are_converted(model, rows, tmp_path, capsys):
    expected = labels(model, rows)
    fine = np.arange(4 * len(rows) - 3) / 200
    fast = pd.DataFrame({c: np.interp(fine, rows.index, rows[c]) for c in rows}, 1000 * fine)
    fast[ACC] = fast[ACC] / 9.80665 + 0.5 * np.cos(2 * np.pi * 50 * fine)[:, None]  # would alias
    fast = fast.rename(columns={c: f"{c} (g)" for c in ACC}).rename_axis("time_ms")
    steps = predicted(model, fast, tmp_path, capsys)
    assert len(steps) == len(expected)
    assert (steps.activity == expected).mean() > 0.9
    coarse = rows.set_axis(pd.Index(1.7e9 + np.arange(len(rows)) // 50, name="timestamp"))
    assert predicted(model, coarse, tmp_path, capsys).activity.equals(expected)
    rows.iloc[::2].to_csv(tmp_path / "slow.csv")
    assert main(["predict", model, str(tmp_path / "slow.csv")]) == 0
    assert "input has 25 Hz and the model 50 Hz" in capsys.readouterr().err


def test_input_that_does_not_suit_is_refused(model, rows, tmp_path, capsys):
    out, path = tmp_path / "out.csv", tmp_path / "rows.csv"
    for frame, why in [
        (rows[ACC], "lacks gyro_x, gyro_y, gyro_z"),
        (rows - rows.rolling(100, center=True, min_periods=1).mean(), "needs gravity"),
        (rows.iloc[:100], "no 2.56 s without a gap"),
        (rows.assign(subject=np.repeat(["a", "b"], 2100)), "more than one subject"),
    ]:
        frame.to_csv(path)
        assert main(["predict", model, str(path), "--out", str(out), "--unit", "m/s2"]) == 2
        assert why in capsys.readouterr().err
        assert [*tmp_path.iterdir()] == [path]
    (0.001 * rows).assign(acc_z=1.0).to_csv(path)  # so still that rotation's unit is unclear
    assert main(["predict", model, str(path)]) == 2
    assert "Pass --gyro-unit" in capsys.readouterr().err
    assert main(["predict", model, str(path), "--out", str(path)]) == 2
    assert "overwrite" in capsys.readouterr().err


def test_a_users_folder_and_their_text(rows, tmp_path, capsys):
    names = ["=1+1", "$x^$ 歩く"]
    (tmp_path / "mine").mkdir()
    own = rows.iloc[:1200].assign(label=np.repeat(names, 600))
    own.to_csv(tmp_path / "mine/day.csv", encoding="utf-8")
    path, png = str(tmp_path / "model"), tmp_path / "line.png"
    assert main(["train", str(tmp_path / "mine"), "--out", path, "--preset", "khan"]) == 0
    said = capsys.readouterr().out
    assert "6 windows of 5 s at 25 Hz" in said
    assert "not measured" in said
    steps = predicted(path, rows.iloc[:1200], tmp_path, capsys, "--plot", str(png))
    assert set(steps.activity) == {"'=1+1", names[1]}
    assert png.read_bytes().startswith(b"\x89PNG")


def test_train_prints_the_held_out_accuracy_and_the_profile(tmp_path, capsys):
    common = ["train", "watch", "--out", str(tmp_path / "model"), "--subjects", "1,2", "7"]
    assert main([*common, "--features", "khan", "--device", "phone"]) == 0
    said = capsys.readouterr().out
    w = harlab.make_windows([r for r in datasets.load_watch() if r.subject in (1, 2, 7)])
    X = harlab.FeatureExtractor("khan").fit_transform(w)
    scores = cross_val_score(svm(C=10), X, w.labels, groups=w.subjects, cv=LeaveOneGroupOut())
    assert f"held-out subjects: {scores.mean():.1%}" in said
    assert "Fits the phone" in said
    assert main([*common, "--max-fpo", "500", "--classifier", "tree", "--folds", "0"]) == 0
    assert device.feature_cost(Model.load(tmp_path / "model").features, 128).fpo <= 500


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ("--subjects 40-50", "Unknown subject '40-50'"),
        ("--preset khan --seconds 2", "--preset and --seconds"),
        ("--max-fpo 9 --selector fou", "--max-fpo and --selector"),
        ("--classifier svn", "Did you mean 'svm'"),
        ("--folds 1", "at least 2"),
        ("--median 4", "odd"),
    ],
)
def test_train_refuses_bad_options(options, why, tmp_path, capsys):
    assert main(["train", "watch", "--out", str(tmp_path / "model"), *options.split()]) == 2
    assert re.search(why, capsys.readouterr().err)
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize("encoding", ["cp932", "ascii"])
def test_every_command_survives_a_narrow_console(encoding, rows, tmp_path, monkeypatch):
    folder, model = tmp_path / "données 한", tmp_path / "modèle 한"
    folder.mkdir()
    day = rows.iloc[:1200].assign(label=np.repeat(["걷기", "앉기"], 600))
    day.to_csv(folder / "day.csv", encoding="utf-8")
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", console)
    for command in (
        ["data", "list", "--data-dir", folder],
        ["inspect", folder, "--plot", tmp_path / "한.png"],
        ["lab", tmp_path / "한", "--copy-only"],
        ["train", folder, "--out", model],
        ["predict", model, folder / "day.csv"],
    ):
        console.reconfigure(errors="strict")
        console.buffer.seek(console.buffer.truncate(0))
        assert main(list(map(str, command))) == 0
        console.flush()
    assert pd.read_csv(io.BytesIO(console.buffer.getvalue())).activity.nunique() == 2


def test_messages_name_this_commands_flags_and_leave_users_text_alone(rows, tmp_path, capsys):
    rows.to_csv(tmp_path / "unit=3 part=1.csv", index=False)
    assert main(["inspect", str(tmp_path / "unit=3 part=1.csv")]) == 2
    assert re.match(r"harlab: unit=3 part=1\.csv: .* Pass --rate-hz,", capsys.readouterr().err)
    with pytest.raises(harlab.HarlabError, match="Pass rate_hz=,"):
        harlab.read_recording(tmp_path / "unit=3 part=1.csv")
