"""Steady labels, "unknown", another way of wearing, and the score of whole recordings."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import mahalanobis

import harlab
from harlab import HarlabError, HarlabWarning, Model, Recipe, Recording, device
from harlab.classifiers import CLASSIFIERS, Scores
from harlab.cli import main
from harlab.model import Decision, decide_in_order
from harlab.recognition import Calibrator, Recogniser
from harlab.recognition._class_gaussians import _gaussian

SMALL = {"features": "tsanousa", "classifier": "linear"}


def unbroken(recordings):
    """One for each subject: their exercises one after another, with a second unlabelled."""
    joined = []
    for subject in sorted({recording.subject for recording in recordings}):
        own = [recording for recording in recordings if recording.subject == subject]
        labels = np.concatenate([r.labels[:900].astype(object) for r in own])
        labels[880:930] = None
        joined.append(
            Recording(pd.concat([r.signals[:900] for r in own]), labels, subject, rate_hz=50)
        )
    return joined


@given(st.integers(0, 999), st.floats(0.1, 5))
def test_a_steady_label_ends_the_best_path_so_far(seed, cost):
    evidence = np.random.default_rng(seed).normal(size=(5, 3))

    def worth(path):
        return evidence[range(len(path)), path].sum() - cost * sum(
            a != b for a, b in pairwise(path)
        )

    best = [max(product(range(3), repeat=n), key=worth)[-1] for n in range(1, 6)]
    verdicts = decide_in_order(
        Decision(cost), Scores(evidence, evidence), np.arange(5), np.zeros(5)
    )
    assert [verdict.label for verdict in verdicts] == best


def test_the_class_gaussian_of_a_chain_is_its_mahalanobis_distance(rng, monkeypatch):
    monkeypatch.setattr("harlab.recognition._class_gaussians._SHARE_OF_OWN", 0)
    X = (rng.normal(size=(100_000, 4)).cumsum(axis=1) * [1, 5, 0.1, 2] + 7)[:, [2, 0, 3, 1]]
    partners, slopes, offsets, spreads = _gaussian(X, np.zeros(4))
    for x in X[:20]:
        found = np.linalg.norm((x - offsets - slopes * x[partners]) / spreads)
        assert found == pytest.approx(
            mahalanobis(x, X.mean(0), np.linalg.inv(np.cov(X.T))), rel=0.02
        )


@pytest.mark.parametrize("usage", [{}, {"steady": True}, {"steady": True, "unknown": 0.05}])
def test_the_worn_score_is_what_predict_earns(wearers, usage):
    recordings = unbroken(wearers[0])
    result = Recipe(**SMALL, **usage).evaluate(recordings, folds=2)
    accuracies, n_false, said = [], 0, []
    for (_, fold), model in result.fold_models.items():
        for number in result.predictions.recording[result.predictions.fold == fold].unique():
            steps = model.predict(recordings[number])
            true = recordings[number].labels.to_numpy(object)[
                np.rint(steps.time_s * 50).astype(int)
            ]
            labels, is_known = steps.activity.to_numpy(object), pd.notna(true)
            accuracies.append(np.mean((labels == true)[is_known]))
            n_false += np.sum(
                (true[1:] == true[:-1]) & (labels[1:] != labels[:-1]) & (labels != true)[1:]
            )
            said += list(labels[is_known])
    assert result.worn.accuracy == pytest.approx(np.mean(accuracies))
    assert result.worn.false_changes_per_hour == pytest.approx(n_false / (len(said) * 1.28 / 3600))
    assert result.worn.lost == (said.count("unknown") / len(said) if "unknown" in usage else None)
    assert 1.2 < result.worn.delay_s < 6
    assert "false changes an hour" in repr(result)


def test_predictions_say_where_and_how_sure(wearers):
    result = Recipe(**SMALL).evaluate(wearers[0], folds=2)
    own = result.predictions[result.predictions.recording == 3]
    steps = result.fold_models["all", own.fold.iloc[0]].predict(wearers[0][3])
    np.testing.assert_allclose(own[["time_s", "confidence"]], steps[["time_s", "confidence"]])


def test_steady_calms_the_label_and_says_its_delay(wearers):
    plain, steady = (
        Recipe(**SMALL, steady=s).evaluate(unbroken(wearers[0])) for s in (False, True)
    )
    assert steady.worn.false_changes_per_hour < 0.6 * plain.worn.false_changes_per_hour
    assert steady.scores.equals(plain.scores)  # windows alone have no order
    assert "delays a true change by" in repr(steady)


@pytest.mark.parametrize("smooth", [1, 3])
def test_the_stream_the_file_and_predict_decide_alike(wearers, tmp_path, rng, smooth):
    model = Recipe(**SMALL, steady=True, unknown=0.1).fit(wearers[0])
    model.save(tmp_path / "model")
    rows = unbroken(wearers[1])[0].signals.drop(index=np.arange(2000, 2100) / 50)
    live = Recogniser(Model.load(tmp_path / "model"), smooth=smooth)
    chunks = np.split(np.arange(len(rows)), np.sort(rng.integers(len(rows), size=40)))
    steps = [step for k in chunks for step in live.push(rows.index[k], rows.iloc[k])] + live.flush()
    whole = Recogniser(model, smooth=smooth).push(rows.index, rows)
    expected = model.predict(Recording(rows)) if smooth == 1 else pd.DataFrame(whole)
    pd.testing.assert_frame_equal(pd.DataFrame(steps), expected)
    cost = device.profile(model, model.framing.windows(wearers[1])).cost
    assert cost.breakdown.fpo[["unknown", "steady label"]].tolist() == [6 * 36, 3 * 8]
    assert model.fpo == cost.fpo == Recipe(**SMALL).fit(wearers[0]).fpo + 6 * 36 + 3 * 8


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_every_classifier_can_say_unknown(classifier):
    watch = harlab.datasets.load_watch()
    taught = [r for r in watch if "rotation" in r.labels.iloc[0]]
    model = Recipe(features="tsanousa", classifier=classifier, unknown=0.05).fit(
        [r for r in taught if r.subject < 8]
    )

    def share(recordings):
        return np.mean(model.predict(model.framing.windows(recordings)).activity == "unknown")

    assert share([r for r in taught if r.subject >= 8]) < 0.2
    assert share([r for r in watch if r not in taught and r.subject >= 8]) > 0.8
    assert "unknown" not in model.activities


def test_a_class_named_unknown_stays_apart(wearers):
    named = [
        Recording(r.signals, r.labels.astype(str).replace("pendulum", "unknown"), r.subject)
        for r in wearers[0]
    ]
    with pytest.warns(HarlabWarning, match="never taught is 'untaught'"):
        model = Recipe(**SMALL, unknown=0.05).fit(named)
    own = next(r for r in named if r.labels.iloc[0] == "unknown")
    assert model.predict(own).activity.mode()[0] == "unknown"
    assert set(model.predict(Recording(own.signals * 3)).activity) == {"untaught"}


@pytest.mark.parametrize("classifier", [None, "forest"])
def test_calibration_keeps_the_kind_and_tunes_the_decision_in_its_unit(wearers, classifier):
    live = Recogniser(model := Recipe(**SMALL, steady=True, unknown=0.05).fit(wearers[0]))
    with Calibrator(live, classifier=classifier, base=wearers[0]) as calibrator:
        calibrator.teach(wearers[1])
        assert calibrator.calibrate().result().error is None
    assert (live.model.fpo == model.fpo) == (classifier is None)
    assert live.model.classifier.score_unit == (
        "log odds" if classifier is None else "share of the vote"
    )
    assert live.model.decision.switch_cost > 0
    before, after = (own.evaluate(unbroken(wearers[1])).worn for own in (model, live.model))
    assert after.delay_s < before.delay_s + 2
    assert set(live.model.predict(Recording(wearers[1][0].signals * 3)).activity) == {"unknown"}


def postures(rng):
    """Upright and inverted differ by a half turn about z. Flat is along that axis."""
    ups = {
        "upright": [9.8, 0, 0],
        "inverted": [-9.8, 0, 0],
        "flat": [0, 0, 9.8],
        "aside": [0, 9.8, 0],
    }
    return [
        Recording(
            pd.DataFrame(rng.normal(up, 0.5, (1500, 3)), columns=["acc_x", "acc_y", "acc_z"]),
            name,
            subject,
            rate_hz=50,
        )
        for subject in "ab"
        for name, up in ups.items()
    ]


def test_turned_says_what_it_cost_and_what_it_made_alike(rng):
    recordings, recipe = postures(rng), Recipe(features="tsanousa", classifier="svm", turned="z")
    upside_down = Recording(recordings[3].signals * [-1, -1, 1])
    assert set(recipe.fit(recordings).predict(upside_down).activity) == {"aside"}
    assert set(replace(recipe, turned=None).fit(recordings).predict(upside_down).activity) != {
        "aside"
    }
    (remark,) = recipe.evaluate(recordings, 2).remarks
    assert "from 100.0% to" in remark
    assert remark.endswith("It made inverted and upright alike.")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unknown": True}, "as in unknown=0.05"),
        ({"unknown": 5}, "as in unknown=0.05"),
        ({"steady": 3}, "True or False"),
        ({"turned": "up"}, "x, y, z, any"),
        ({"turned": "z", "channels": ["acc_x"]}, "all three axes"),
        ({"events": []}, "Name some labels"),
    ],
)
def test_a_usage_that_cannot_be_is_refused(wearers, options, message):
    with pytest.raises(HarlabError, match=message):
        Recipe(**SMALL, **options).fit(wearers[1])


def test_train_takes_the_flags_and_reports_the_worn_score(tmp_path, capsys):
    flags = "--subjects 1-4 --folds 2 --features khan --classifier linear --steady --unknown 0.05 --turned z"
    assert main(["train", "watch", "--out", str(tmp_path / "m"), *flags.split()]) == 0
    said = capsys.readouterr().out
    assert all(
        words in said
        for words in ("As worn", "lost to unknown", "--steady delays", "--turned z takes")
    )
    assert repr(Model.load(tmp_path / "m")).endswith("steady, with unknown, turned z>")


def test_without_subjects_whole_takes_are_held_out(wearers):
    takes = [Recording(recording.signals, recording.labels) for recording in wearers[0]]
    takes.append(Recording(takes[0].signals * 2, "once"))
    with pytest.warns(HarlabWarning) as said:
        predictions = Recipe(**SMALL).evaluate(takes).predictions
    assert "only one take of once" in str(said[0].message)
    assert "no promise for another person" in str(said[1].message)
    assert (predictions.groupby("recording").fold.nunique() == 1).all()
    assert (predictions.groupby("fold").true.nunique() == 7).all()
    assert predictions.recording.nunique() == len(takes) - 1
