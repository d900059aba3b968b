"""Short events, on simulated gestures, whose true spans are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harlab
from harlab import HarlabError, HarlabWarning, Model, Recipe, Recording, Windows, datasets
from harlab.classifiers import Scores
from harlab.cli import main
from harlab.model import Decision, decide_in_order
from harlab.recognition import Recogniser
from harlab.recognition._true_events import true_events
from harlab.windows import cutting

TAKES = datasets.simulate_gestures()
GESTURES = ["left", "right", "shake", "twist"]


def movement(take):
    """A take's rows without the stillness around them."""
    ((_, start_s, end_s),) = true_events(take, GESTURES)
    return take.signals.loc[start_s:end_s]


def spans(subject, pauses):
    """One long recording, in which only the gestures have labels."""
    *takes, idle = (take for take in TAKES if take.subject == subject)
    order, parts, labels = np.random.default_rng(subject).permutation(len(takes)), [], []
    for number, k in enumerate(order):
        n_rows = pauses[number % len(pauses)] * (number > 0)
        parts += [idle.signals.iloc[50 * number :][:n_rows], movement(takes[k])]
        labels += [None] * n_rows + [takes[k].labels.iloc[0]] * len(parts[-1])
    return Recording(pd.concat(parts), labels, subject, rate_hz=50)


@pytest.fixture(scope="module")
def model():
    return Recipe(events=True).fit([take for take in TAKES if take.subject < 4])


def test_the_window_comes_from_the_events(model):
    assert 1.1 < model.framing.seconds < 2
    assert model.framing.step_s == pytest.approx(model.framing.seconds / 8)
    assert set(model.activities) == {"background", *GESTURES}
    own = Recipe(events=["left"], seconds=1, overlap=0.75).windows(TAKES)
    assert (cutting(own).framing.seconds, cutting(own).framing.step_s, set(own.labels)) == (
        1,
        0.25,
        {"left", "background"},
    )


def test_a_take_is_trimmed_to_its_movement(rng):
    rows = pd.DataFrame(
        rng.normal([0, 0, 9.8], 0.05, (200, 3)), columns=["acc_x", "acc_y", "acc_z"]
    )
    rows.iloc[60:100, 0] += 5 * np.sin(np.linspace(0, 4 * np.pi, 40))
    ((_, *span),) = true_events(Recording(rows, "flick", rate_hz=50), ["flick"])
    np.testing.assert_allclose(span, [1.2, 2], atol=0.1)


def test_each_take_gives_one_report_even_without_stillness_around_it(model):
    takes = [take for take in TAKES if take.subject == 4][:-1]
    for cut in (lambda take: take, lambda take: Recording(movement(take))):
        said = [list(model.predict(cut(take)).activity) for take in takes]
        assert (
            np.mean([own == [t.labels.iloc[0]] for own, t in zip(said, takes, strict=True)]) > 0.9
        )
    assert model.predict(TAKES[-1]).empty


@pytest.mark.parametrize("pair", [("left", "left"), ("left", "right"), ("twist", "shake")])
def test_two_in_quick_succession_are_two(model, pair):
    takes = [[t for t in TAKES if t.subject == 4 and t.labels.iloc[0] == name] for name in pair]
    n_right = 0
    for first, second in zip(takes[0], takes[1][::-1], strict=True):
        pause = first.signals.iloc[[0] * 10]  # a fifth of a second
        rows = pd.concat([movement(first), pause, movement(second)])
        n_right += tuple(model.predict(Recording(rows, rate_hz=50)).activity) == pair
    assert n_right >= 7


def test_the_stream_the_command_and_predict_report_alike(model, tmp_path, rng, capsys):
    rows = spans(4, [40, 90]).signals
    rows = rows.drop(index=rows.index[700:760])  # a gap
    expected, live = model.predict(Recording(rows)), Recogniser(model)
    chunks = np.split(np.arange(len(rows)), np.sort(rng.integers(len(rows), size=60)))
    steps = [step for k in chunks for step in live.push(rows.index[k], rows.iloc[k])] + live.flush()
    assert len(expected) > 25
    pd.testing.assert_frame_equal(pd.DataFrame(steps), expected)
    model.save(tmp_path / "model")
    for name, signals, n_events in (("many", rows, len(expected)), ("none", TAKES[-1].signals, 0)):
        signals.to_csv(tmp_path / "in.csv")
        assert (
            main(
                [
                    "predict",
                    *(str(tmp_path / n) for n in ("model", "in.csv")),
                    "--out",
                    str(tmp_path / name),
                    "--plot",
                    str(tmp_path / f"{name}.png"),
                ]
            )
            == 0
        )
        assert list(pd.read_csv(tmp_path / name).activity) == list(expected.activity[:n_events])


def test_the_score_is_that_of_predicts_reports():
    recordings = [spans(subject, [60, 100, 15]) for subject in range(1, 5)]
    result = Recipe(
        events=True, features=["acc_x__log_std", "acc_y__log_std", "acc_x__eighth_mean_4"]
    ).evaluate(recordings, 2)
    n_hits = n_reports = 0
    for (_, fold), model in result.fold_models.items():
        for number in result.predictions.recording[result.predictions.fold == fold].unique():
            reports = model.predict(recordings[number])
            true = pd.DataFrame(
                true_events(recordings[number], GESTURES), columns=["activity", "start_s", "end_s"]
            )
            n_reports += len(reports)
            for event in true.itertuples():
                is_near = reports.time_s.between(event.start_s - 0.5, event.end_s + 0.5)
                if len(own := reports.index[is_near & (reports.activity == event.activity)]):
                    n_hits, reports = n_hits + 1, reports.drop(own[0])
    score, hours = result.events, sum(r.duration_s for r in recordings) / 3600
    assert 0.5 < score.f1 < 1
    assert score.f1 == pytest.approx(2 * n_hits / (128 + n_reports))
    assert score.false_alarms_per_hour == pytest.approx((n_reports - n_hits) / hours, rel=0.02)
    assert score.by_event.n.tolist() == [32] * 4
    assert (score.by_event.recall * 32).sum() == pytest.approx(n_hits)
    assert -0.3 < score.delay_s < 0.8


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), min_size=1), st.integers(0, 6))
def test_reports_never_overlap_and_each_has_its_evidence(leads, threshold):
    evidence = np.column_stack([np.zeros(len(leads)), leads])
    decision, places = Decision(background=0, threshold=threshold), np.arange(len(leads))
    last = -1
    for verdict in decide_in_order(decision, Scores(evidence, evidence), places, 0 * places):
        totals = evidence[verdict.first : verdict.last + 1].clip(0).sum(axis=0)
        assert verdict.first > last
        assert totals[verdict.label] == totals.max() > threshold
        last = verdict.last


@given(st.lists(st.tuples(st.integers(1, 2), st.integers(1, 4)), min_size=1), st.integers(0, 3))
def test_each_run_of_enough_evidence_is_reported(runs, threshold):
    rows = [row for label, n in runs for row in [*[np.eye(3)[label]] * n, np.eye(3)[0]]]
    places = np.arange(len(rows))
    verdicts = decide_in_order(
        Decision(background=0, threshold=threshold),
        Scores(*[np.array(rows)] * 2),
        places,
        0 * places,
    )
    assert [(v.label, v.last + 1 - v.first) for v in verdicts] == [
        run for run in runs if run[1] > threshold
    ]


def test_order_features_tell_a_movement_from_its_reverse(rng):
    x = rng.normal(size=32)
    found = harlab.FeatureExtractor("order").fit_transform(Windows([[x], [x[::-1]]], ["a"], 20))
    means, changes = found.filter(like="mean").to_numpy(), found.filter(like="change").to_numpy()
    np.testing.assert_allclose(means[0], x.reshape(8, 4).mean(axis=1) - x.mean())
    np.testing.assert_allclose(
        changes[0], np.log(abs(np.diff(x.reshape(4, 8))).mean(axis=1) + 0.001)
    )
    np.testing.assert_allclose(means[1], means[0, ::-1])


def test_takes_without_subjects_or_background_are_scored_with_both_said():
    takes = [Recording(t.signals, GESTURES.index(t.labels.iloc[0])) for t in TAKES[:32]]
    with pytest.warns(HarlabWarning) as said:
        result = Recipe(events=True).evaluate(takes)
    assert "false alarms cannot be judged" in str(said[0].message)
    assert "whole takes" in str(said[1].message)
    assert result.events.f1 > 0.9
    assert np.isnan(result.events.false_alarms_per_hour)


def test_events_that_are_few_short_or_crowded_are_named():
    recording = spans(1, [60])
    labels = recording.labels.to_numpy(object)
    first = np.flatnonzero(labels == "shake")[5]
    labels[first : first + 2] = "tap"
    with pytest.warns(HarlabWarning) as said:
        Recipe(events=True).windows(Recording(recording.signals, labels, name="day.csv"))
    few, short, crowded = (str(notice.message) for notice in said)
    assert "too few events of tap (1)" in few
    assert "(tap; the first in day.csv at" in short
    assert "overlap or crowd others" in crowded
    with pytest.raises(HarlabError, match="Did you mean 'shake'"):
        Recipe(events=["shak"]).windows(TAKES)
    with pytest.raises(HarlabError, match="cut and labelled in a way of their own"):
        Recipe(events=True).fit(
            Recipe().windows(Recording(TAKES[-1].signals, np.repeat(["a", "b"], 1500)))
        )


def test_train_spots_events_in_a_folder_of_takes(tmp_path, capsys):
    for number, take in enumerate(TAKES):
        (folder := tmp_path / "takes" / f"s{take.subject}").mkdir(parents=True, exist_ok=True)
        take.signals.to_csv(folder / f"{take.labels.iloc[0]}-{number}.csv")
    flags = ["--pattern", "{subject}/{label}-*.csv", "--folds", "2", "--events", "left", "right"]
    assert main(["train", str(tmp_path / "takes"), "--out", str(tmp_path / "m"), *flags]) == 0
    assert "false alarms an hour" in capsys.readouterr().out
    assert Model.load(tmp_path / "m").activities == ("background", "left", "right")
