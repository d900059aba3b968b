"""The parts of a design, each against something independent, and then the search."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from sklearn.neural_network import MLPClassifier
from sklearn.utils.estimator_checks import check_estimator

import harlab
from harlab import HarlabError, HarlabWarning, Recipe, Recording, Windows, device
from harlab.classifiers import NetClassifier
from harlab.cli import main
from harlab.designing import Designer, Limits, _pruning, _search
from harlab.designing._search import Scored
from harlab.model import Framer
from harlab.recognition import Framing, Model, Recogniser, augment
from harlab.recordings import IMU_CHANNELS


def test_lean_features_agree_with_scipy(rng):
    values = rng.normal(size=(1, 6, 32)).cumsum(axis=2)
    found = (
        harlab.FeatureExtractor("lean").fit_transform(Windows(values, IMU_CHANNELS, 12.5)).iloc[0]
    )
    (x, y), (zx, zy) = values[0, :2], stats.zscore(values[0, :2], axis=1)
    auto, cross, steps = signal.correlate(zx, zx) / 32, signal.correlate(zy, zx) / 32, np.diff(x)
    singles = {"log_std": np.log(x.std() + 0.001), "log_change": np.log(abs(steps).mean() + 0.001)}
    singles |= {"max_score": zx.max(), "min_score": zx.min(), "skewness": stats.skew(x)}
    singles |= {"asymmetry": np.mean(steps * abs(steps)) / x.var()}
    singles |= {f"self_correlation_{d}": auto[31 + 32 // d] for d in (32, 16, 10, 6, 4)}
    pairs = {"pearson": stats.pearsonr(x, y)[0], "leading": cross[33], "trailing": cross[29]}
    pairs["circling"] = np.mean(zx[:-1] * np.diff(zy))
    assert len(found) == 132
    assert {name: found[f"acc_x__{name}"] for name in singles} == pytest.approx(singles)
    assert {name: found[f"acc_x:acc_y__{name}"] for name in pairs} == pytest.approx(pairs)
    flat = harlab.FeatureExtractor("lean").fit_transform(
        Windows(values * 0 + 9.81, IMU_CHANNELS, 1)
    )
    assert set(flat.iloc[0].round(3)) == {0, 9.81, -6.908}


@given(st.integers(0, 2**31), st.sampled_from([2, 4, 6]))
def test_blocks_are_averaged_however_a_stream_is_cut(seed, block):
    rng, framing = np.random.default_rng(seed), Framing(48 / block, 2, 0, block=block)
    rows = pd.DataFrame({"acc_x": rng.normal(size=500)}, np.arange(500) / 48)
    windows, framer = framing.windows(Recording(rows)), Framer(framing, ["acc_x"])
    np.testing.assert_allclose(
        windows.values.ravel(), rows.to_numpy()[:480].reshape(-1, block).mean(1)
    )
    chunks = np.split(np.arange(500), np.sort(rng.integers(0, 500, 40)))
    frames = [f.values for c in chunks for f in framer.push(rows.index.values[c], rows.values[c])]
    np.testing.assert_array_equal(np.concatenate(frames), windows.values)


def test_a_devices_sensors_turn_together_and_devices_apart(rng):
    channels = [f"{place}_{channel}" for place in ("arm", "leg") for channel in IMU_CHANNELS]
    windows = Windows(np.tile(rng.normal(size=(1, 3, 20)), (900, 4, 1)), channels, 10, "a")
    values = augment(windows, vigour=0).values
    np.testing.assert_allclose(values[:, :3], values[:, 3:6])
    assert not np.allclose(values[:, :3], values[:, 6:9])
    turns = values[:, :3] @ np.linalg.pinv(windows.values[0, :3])
    angles = np.degrees(np.arccos((np.trace(turns, axis1=1, axis2=2) - 1) / 2))
    assert np.sqrt(np.mean(angles**2) / 3) == pytest.approx(10, rel=0.05)
    scaled = augment(windows, degrees=0).values
    np.testing.assert_allclose(scaled.mean(axis=2), windows.values.mean(axis=2), atol=1e-12)
    assert np.log(scaled[:, 0].std(axis=1)).std() == pytest.approx(0.1, rel=0.1)


def test_the_net_is_a_scikit_learn_classifier():
    results = check_estimator(NetClassifier(n_steps=60), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_the_net_learns_what_scikit_learns_does(rng):
    X = rng.normal([0, 500], [1, 100], (3000, 2))
    y = (X[:, 0] > 0) ^ (X[:, 1] > 500)
    scaled = stats.zscore(X)
    theirs = MLPClassifier([12], learning_rate_init=0.02, random_state=0).fit(
        scaled[:2000], y[:2000]
    )
    ours = NetClassifier().fit(X[:2000], y[:2000]).score(X[2000:], y[2000:])
    assert ours > theirs.score(scaled[2000:], y[2000:]) - 0.02 > 0.9


def person(name, rng, seconds=(30, 30, 30), rate_hz=50):
    """Rest, a swing, and a twist that only the gyroscope can tell from rest."""
    for (label, channel), length_s in zip(
        {"rest": None, "swing": 0, "twist": 4}.items(), seconds, strict=True
    ):
        times = np.arange(length_s * rate_hz) / rate_hz
        values = rng.normal([0, 0, 9.8, 0, 0, 0], 0.3, (len(times), 6))
        if channel is not None:
            values[:, channel] += 2 * np.sin(9 * times)
        yield Recording(pd.DataFrame(values, times, IMU_CHANNELS), label, name)


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    return [recording for name in "abcd" for recording in person(name, rng)]


def test_a_recipe_counts_its_blocks_and_trains_on_copies_alone(people, tmp_path):
    recipe = Recipe(Framing(12.5, block=4), ["acc_x__std", "gyro_y__std"], None, "net", n_copies=2)
    model, result = recipe.fit(people), recipe.evaluate(people, 2)
    features = device.feature_cost(model.features, 32).fpo
    assert model.fpo == 2 * 64 + features + (2 * 2 * 12 + 12) + (2 * 12 * 3 + 3)
    assert sorted(result.predictions.row) == list(range(len(recipe.windows(people))))
    model.save(tmp_path / "model")
    assert Model.load(tmp_path / "model").predict(people[1]).equals(model.predict(people[1]))
    nearest = replace(recipe, classifier="knn").evaluate(people, 2).models["all", 0].classifier
    assert len(nearest.examples) == 3 * len(result.predictions) / 2


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    for name, n_steps in {"_FIRST_STEPS": 150, "_MENDING_STEPS": 40, "_LAST_STEPS": 150}.items():
        monkeypatch.setattr(_pruning, name, n_steps)
    monkeypatch.setattr(_pruning, "_DROPPED_SHARE", 0.3)
    monkeypatch.setattr(_pruning, "_JUDGING_ROWS", 300)
    monkeypatch.setattr(_search, "_COPIES", (1, 1))


QUIET = {"n_jobs": 1, "progress": False}


@pytest.mark.slow
def test_designs_keep_their_limits_and_show_what_the_gyroscope_buys(people):
    designer = Designer(people, folds=2, n_jobs=1)
    found = designer.design(Limits(1200))
    assert found.model.fpo == device.pipeline_cost(found.model).fpo <= 1200
    assert found.accuracy > 0.95
    assert found.interval[0] <= found.accuracy <= found.interval[1]
    assert np.diag(found.confusion) / found.confusion.sum(axis=1).values == pytest.approx(
        found.recall
    )
    best = found.front.loc[found.front.groupby("gyroscope").accuracy.idxmax()].set_index(
        "gyroscope"
    )
    assert best.accuracy[True] > 0.95 > 0.8 > best.accuracy[False]
    assert found.front.fpo[found.front.chosen].tolist() == [found.model.fpo]
    assert found.front.current_ua.isna().all()
    rows = people[2].signals
    assert {step.activity for step in Recogniser(found.model).push(rows.index, rows)} == {"twist"}

    unlimited = designer.design(Limits())
    assert unlimited.model.fpo < 800
    assert unlimited.accuracy > 0.95
    tiny = device.Device("ring", 400, 4, 1000, flash_bytes=200)
    with pytest.warns(HarlabWarning, match="misses most of"):  # too small for both sensors
        model = designer.design(Limits(device=tiny, max_load=0.5)).model
    profile = device.profile(model, designer.cuts[model.framing], tiny)
    assert profile.fits
    assert profile.load <= 0.5
    with pytest.raises(HarlabError, match=r"cheapest has one feature\. It needs \d+ op") as refusal:
        designer.design(Limits(20))
    least = int(str(refusal.value).split("needs ")[1].split()[0])
    assert (
        designer._search(designer._data).fitting(Limits(least), designer.task)[1]()[0].model.fpo
        <= least
    )


def test_a_feature_of_ones_own_competes_and_a_window_that_is_too_long_is_passed_over(people):
    features = ["gyro_y__std", "acc_x__std", "acc_x__mean"]
    with pytest.warns(HarlabWarning, match="Windows of 900 s are not tried"):
        found = harlab.design(people, folds=0, seconds=[900, 2], features=features, **QUIET)
    assert set(features[:2]) <= set(found.model.features) <= set(features)


@pytest.mark.slow
def test_shuffled_labels_are_at_chance(rng):
    parts = [r for name in "abcd" for _ in range(12) for r in person(name, rng, (4, 4, 4))]
    labels = rng.permutation([r.labels.iloc[0] for r in parts])
    shuffled = [
        Recording(r.signals, label, r.subject) for r, label in zip(parts, labels, strict=True)
    ]
    assert harlab.design(shuffled, 2000, folds=2, **QUIET).accuracy < 0.45


@pytest.mark.slow
def test_a_rare_class_is_found_and_one_person_is_warned(rng):
    with pytest.warns(HarlabWarning, match="one subject") as said:
        found = harlab.design(list(person("a", rng, (400, 200, 20))), 1500, folds=2, **QUIET)
    assert (len(said), found.recall["twist"]) == (1, 1)
    assert "by time within one subject" in repr(found)


def test_a_longer_window_may_not_win_by_dropping_a_class(rng):
    recordings = [r for name in "abc" for r in person(name, rng, (30, 30, 4))]
    with pytest.warns(HarlabWarning, match="all of 'twist'"):
        found = harlab.design(recordings, folds=0, seconds=[1, 5], augment=False, **QUIET)
    assert (found.model.framing.seconds, found.accuracy) == (1, None)


@pytest.mark.slow
def test_the_commands_print_recall_and_write_a_model(people, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(
        "joblib.parallel.DEFAULT_BACKEND", "sequential"
    )  # which sees the short searches
    for recording in people:
        (folder := tmp_path / "data" / recording.subject).mkdir(parents=True, exist_ok=True)
        recording.signals.to_csv(folder / f"{recording.labels.iloc[0]}.csv")
    for command in (["train", "--classifier", "net"], ["design", "--max-fpo", "900"]):
        assert (
            main([*command, str(tmp_path / "data"), "--folds", "2", "--out", str(tmp_path / "m")])
            == 0
        )
        assert "  twist  100.0%" in capsys.readouterr().out
    assert Model.load(tmp_path / "m").fpo <= 900


@pytest.mark.slow
def test_either_side_of_the_explorer_can_be_designed(people, monkeypatch):
    monkeypatch.setattr(
        "joblib.parallel.DEFAULT_BACKEND", "sequential"
    )  # which sees the short searches
    explorer = harlab.explore(people)
    explorer.panels["B"].max_fpo.value = 1000
    explorer.panels["B"].method.value = "Design"
    assert explorer.model("B").fpo <= 1000
    assert explorer.model("B").framing.block > 1
    for number, tab in enumerate(explorer.tabs.titles):
        explorer.tabs.selected_index = number
        assert "harlab-error" not in explorer.texts[tab].value
    assert "harlab.design(recordings, 1000" in explorer.texts["Code"].value


def test_another_configuration_must_lead_by_more_than_luck():
    usual = Scored(None, 1, np.array([0.80, 0.90, 0.85]))
    leads = {(0.005, 0.005, 0.005): False, (0.1, -0.05, 0.04): False, (0.02, 0.03, 0.02): True}
    for lead, is_clear in leads.items():
        assert Scored(None, 1, usual.scores + lead).clearly_beats(usual) == is_clear


def tone(label, subject, swing, cycles_hz, rate_hz, n_rows, rng):
    phase = 2 * np.pi * cycles_hz * np.arange(n_rows) / rate_hz + rng.uniform(0, 6)
    rows = pd.DataFrame({"acc_z": 9.81 + swing * np.sin(phase) + rng.normal(0, 0.2, n_rows)})
    return Recording(rows, label, subject, rate_hz=rate_hz)


def test_a_fast_vibration_is_kept_or_its_loss_is_told(rng):
    recordings = [tone(f"{hz} Hz", s, 1, hz, 200, 6000, rng) for s in "abc" for hz in (37.5, 62.5)]
    assert harlab.design(recordings, folds=3, **QUIET).accuracy > 0.95
    with pytest.warns(HarlabWarning) as said:
        harlab.design(recordings, folds=0, input_hz=25, **QUIET)
    assert any("leaves out movement above" in str(notice.message) for notice in said)


def test_vibrations_are_told_apart_though_each_persons_differs_a_little(rng):
    def study(people):
        return [
            tone(f"{hz} Hz", s, 1, hz * rng.uniform(0.97, 1.03), 400, 6000, rng)
            for s in people
            for hz in (75, 110, 150)
        ]

    model = harlab.design(study("abc"), folds=0, **QUIET).model
    said = [model.predict(r).activity == r.labels.iloc[0] for r in study("uvwx")]
    assert np.concatenate(said).mean() > 0.9


def test_clips_of_just_one_window_and_a_lone_activity(rng):
    clips = [
        tone(k, s, size, 2, 100, 200, rng)
        for s in "abc"
        for k, size in {"a": 1, "b": 4}.items()
        for _ in range(8)
    ]
    with pytest.warns(HarlabWarning, match="Only one subject did rope"):
        found = harlab.design(
            [*clips, tone("rope", "a", 9, 3, 100, 2000, rng)], folds=0, seconds=2, **QUIET
        )
    assert found.model.activities == ("a", "b", "rope")
    assert "try events=['a', 'b']" in repr(found)


def test_a_usage_and_the_sensors_rate_count_within_the_budget(people, capsys):
    usage = {"steady": True, "unknown": 0.05, "turned": "z"}
    found = harlab.design(people, 1500, folds=2, input_hz=104, n_jobs=1, **usage)
    parts = device.pipeline_cost(found.model).breakdown.fpo
    assert parts.sum() == found.model.fpo <= 1500
    assert parts["block means"] >= 104 * 1.28
    assert parts["unknown"] == 6 * len(found.model.features)
    assert found.mean_recall == found.recall.mean()
    starts = [line.split()[0] for line in repr(found).splitlines()[:3]]
    assert starts == ["Accuracy:", "Cost:", "Next:"]
    assert all(words in repr(found) for words in ("As worn", "lost to unknown", "turned='z' takes"))
    assert "The usual configuration" in capsys.readouterr().err


def test_recorded_shares_favour_the_common_activity(rng):
    recordings = [
        tone(k, s, size, 2, 12.5, n, rng)
        for s in "abc"
        for k, size, n in (("most", 1, 6000), ("rare", 1.05, 600))
    ]
    with pytest.warns(HarlabWarning, match="misses most of rare"):
        as_recorded = harlab.design(recordings, 600, folds=3, balanced=False, **QUIET)
    balanced = harlab.design(recordings, 600, folds=3, **QUIET)
    assert as_recorded.accuracy > balanced.accuracy + 0.05
    assert as_recorded.mean_recall < balanced.mean_recall - 0.05


def test_a_design_for_events_is_scored_on_them():
    found = harlab.design(harlab.datasets.simulate_gestures(), 1500, folds=2, events=True, **QUIET)
    assert found.events.f1 > 0.9
    assert found.model.fpo <= 1500
    assert found.model.framing.seconds < 2
    assert repr(found).startswith("Events, on whole held-out recordings: F1")


def test_an_own_feature_that_is_nan_or_needs_floats_is_dealt_with(people, monkeypatch):
    monkeypatch.setitem(harlab.features.DEFINITIONS, "mine", None)
    del harlab.features.DEFINITIONS["mine"]
    settings = {
        "folds": 0,
        "features": ["acc_x__mine", "acc_x__log_std", "gyro_y__log_std"],
    } | QUIET
    harlab.features.feature(fpo=lambda n: n, name="mine")(
        lambda x: np.where(x[:, 0] > 0, 1, np.nan)
    )
    with pytest.raises(HarlabError, match="acc_x__mine is NaN"):
        harlab.design(people, **settings)
    harlab.features.feature(fpo=lambda n: n, name="mine")(lambda x: np.log(x.std(axis=1)))
    designer = Designer(people, 0, features=settings["features"])
    tried = [own.features for own in designer._search(designer._data).configurations]
    assert tuple(settings["features"][1:]) in tried
