"""One path: what is scored is what is built, and what is built is what runs."""

import copy
import io
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.feature_selection import RFECV, SelectKBest, SequentialFeatureSelector
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import harlab
from harlab import HarlabError, HarlabWarning, Recipe, Recording, Windows, datasets
from harlab._signal.clock import TickSpreader
from harlab.cli import main
from harlab.recognition import (
    Calibrator,
    Framing,
    Model,
    PostureRecogniser,
    Recogniser,
    posture_signals,
    zhang_hierarchy,
)

ACC = ["acc_x", "acc_y", "acc_z"]
CLOCKS = [
    "even",
    "dropouts",
    "jittery",
    "whole seconds",
    "packets",
    "late packet",
    "set back",
    "bursts",
]


def stamped(kind, times, rng):
    """The rows that are kept, and their timestamps."""
    kept = times % 5 < 4.8 if kind == "dropouts" else np.ones(len(times), dtype=bool)
    if kind == "jittery":
        times = times + rng.normal(0, 0.4 * times[1], len(times))
    elif kind == "whole seconds":
        times = np.floor(times + 0.37)
    elif kind in ("packets", "late packet"):
        packets = times[::20] + rng.normal(0, 0.004, len(times[::20]))
        if kind == "late packet":
            packets[3] = packets[4] - 0.002
        times = np.repeat(packets, 20)[: len(times)]
    elif kind == "bursts":
        times = np.sort(np.ceil(times * 8) / 8 + rng.uniform(0, 0.01, len(times)))
    elif kind == "set back":
        times = times % 13
    return kept, times.round(4)


def moving(hz, rng, clock="even", rate_hz=50, seconds=24):
    """A noisy tone, so that labels are often in doubt."""
    times = np.arange(seconds * rate_hz) / rate_hz
    values = rng.normal([0, 0, 9.81], 1.5, (len(times), 3))
    values[:, 0] += rng.uniform(0.6, 1.6) * np.sin(2 * np.pi * hz * times)
    kept, stamps = stamped(clock, times, rng)
    return pd.DataFrame(values.round(4), pd.Index(stamps, name="time_s"), ACC)[kept]


@pytest.fixture(scope="module")
def untidy():
    """Four people, at three rates and on every kind of clock."""
    rng, recordings = np.random.default_rng(0), []
    for number in range(32):
        label, hz = [("slow", 1), ("fast", 4), ("shiver", 10)][number % 3]
        rows = moving(
            hz, rng, CLOCKS[number // 4 if number < 28 else 7], [25, 50, 100][number // 2 % 3]
        )
        recordings.append(Recording(rows, label, "abcd"[number % 4]))
    return recordings


@pytest.mark.parametrize("classifier", ["svm", "linear", "knn", "forest"])
def test_the_held_out_score_is_what_its_models_earn_through_predict(untidy, classifier, tmp_path):
    recipe = Recipe(Framing(25), "peng", "f-test 5", classifier)
    result = recipe.evaluate(untidy, folds=4)
    for (_, fold), model in result.models.items():
        (subject,) = set(result.predictions.subject[result.predictions.fold == fold])
        recipe.fit([r for r in untidy if r.subject != subject]).save(tmp_path / "model")
        for labeller in (model, Model.load(tmp_path / "model")):
            right = pd.concat(
                labeller.predict(r).activity == r.labels.iloc[0]
                for r in untidy
                if r.subject == subject
            )
            row = result.scores.set_index("subject").loc[subject]
            assert (row.n_windows, row.accuracy) == (len(right), right.mean())
    assert len(result.models) == 4
    assert 0.4 < result.scores.accuracy.mean() < 0.99


def test_a_comparison_scores_and_saves_what_a_recipe_would(untidy, tmp_path):
    settings = {"selectors": "F-test", "sizes": [4], "classifiers": "knn", "device": "phone"}
    with pytest.warns(HarlabWarning, match="rates run"):
        found = harlab.compare(untidy, "tsanousa", **settings, n_jobs=1, progress=False)
    best = found.recommendation
    selector = None if best.method == "All" else best.method
    recipe = Recipe(best.model.framing, "tsanousa", selector, "knn")
    accuracy = found.table.set_index("method").accuracy[best.method]
    assert accuracy == recipe.evaluate(untidy).scores.accuracy.mean()
    best.model.save(tmp_path / "compared")
    recipe.fit(untidy).save(tmp_path / "fitted")
    assert (tmp_path / "compared").read_bytes() == (tmp_path / "fitted").read_bytes()
    assert best.profile.cost.fpo == best.model.fpo
    with pytest.warns(HarlabWarning, match="no device can run"):
        harlab.compare(harlab.make_windows(untidy, rate_hz=25), "tsanousa", **settings, n_jobs=1)


def test_a_folder_of_mixed_rates_is_filtered_as_predict_will_filter_it(tmp_path, rng):
    for subject, rate_hz in {"ana": 25, "bo": 100}.items():
        (tmp_path / subject).mkdir()
        moving(10, rng, rate_hz=rate_hz).to_csv(tmp_path / subject / "shiver.csv")
    with pytest.warns(HarlabWarning, match="brought to the 25 Hz"):
        _, resampled = harlab.read_folder(tmp_path)
    logged = harlab.read_recording(tmp_path / "bo/shiver.csv")
    np.testing.assert_array_equal(Framing(25).windows(resampled), Framing(25).windows(logged))
    resampled.signals = resampled.signals * 0 + 5
    assert (Framing(25).windows(resampled).values == 5).all()


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("rate_hz", [25, 100])
@pytest.mark.filterwarnings("ignore:.*its clock starts again")
def test_the_command_a_pipe_and_python_give_the_same_labels(
    untidy, clock, rate_hz, tmp_path, rng, capsys, monkeypatch
):
    model = Recipe(Framing(25), ["acc_x__dominant_frequency", "acc_x__std"]).fit(untidy)
    model.save(tmp_path / "model")
    moving(4, rng, clock, rate_hz, 60).to_csv(tmp_path / "rows.csv")
    expected = model.predict(harlab.read_recording(tmp_path / "rows.csv"))
    assert len(expected) > 30
    pipe = io.BufferedReader(io.BytesIO((tmp_path / "rows.csv").read_bytes()))
    monkeypatch.setattr(pipe, "read1", lambda _: pipe.read(333), raising=False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
    for source in (str(tmp_path / "rows.csv"), "-"):
        assert main(["predict", str(tmp_path / "model"), source, "--unit", "m/s2"]) == 0
        steps = pd.read_csv(io.StringIO(capsys.readouterr().out))
        pd.testing.assert_frame_equal(steps, expected, atol=1e-3)


@given(st.integers(0, 2**31), st.sampled_from(CLOCKS))
def test_a_clock_is_spread_alike_however_the_stream_is_cut(seed, clock):
    rng = np.random.default_rng(seed)
    times = stamped(clock, np.arange(900) / 50, rng)[1]
    rows = np.arange(900.0)[:, None]
    whole, spreader = TickSpreader().push(times, rows, is_last=True), TickSpreader()
    chunks = np.split(np.arange(900), np.sort(rng.integers(0, 901, rng.choice([2, 300]))))
    parts = [spreader.push(times[c], rows[c], is_last=c is chunks[-1]) for c in chunks]
    for found, expected in zip(zip(*parts, strict=True), whole, strict=True):
        np.testing.assert_array_equal(np.concatenate(found), expected)
    if clock == "whole seconds":
        np.testing.assert_allclose(np.diff(whole[0]), 0.02)


def test_windows_that_a_model_would_not_see_are_refused(untidy):
    with pytest.raises(HarlabError, match=r"cut them with recipe\.windows"):
        Recipe().fit(harlab.make_windows(untidy, rate_hz=25))
    with pytest.raises(HarlabError, match="first argument is a Framing"):
        Recipe("peng")
    with pytest.raises(HarlabError, match="Did you mean 'tsm'"):
        Recipe(Framing(25), selector="tms 3").fit(untidy)


class Spy(SelectKBest):
    seen = []  # noqa: RUF012

    def fit(self, X, y, groups=None):
        Spy.seen.append(None if groups is None else set(groups))
        return super().fit(X, y)


def forward():
    return SequentialFeatureSelector(LDA(), n_features_to_select=1, cv=GroupKFold(2))


ASKING = {
    "RFECV": (RFECV(LDA(), cv=GroupKFold(2)), None),
    "forward": (forward(), None),
    "forward in a pipeline": (None, make_pipeline(StandardScaler(), forward(), SVC())),
    "search": (None, GridSearchCV(SVC(), {"C": [1, 9]}, cv=GroupKFold(2))),
    "search in a pipeline": (
        None,
        make_pipeline(StandardScaler(), GridSearchCV(SVC(), {"C": [1, 9]}, cv=GroupKFold(2))),
    ),
}
FEW = ["acc_x__std", "acc_x__dominant_frequency", "acc_y__mean"]


@pytest.mark.parametrize("name", ASKING)
def test_subjects_reach_inner_folds_on_every_path(untidy, name):
    selector, classifier = ASKING[name]
    recipe = Recipe(Framing(25), FEW, selector, classifier)
    model, w = recipe.fit(untidy), recipe.windows(untidy)
    X = harlab.FeatureExtractor(FEW).fit_transform(w)
    plain = harlab.evaluate(X, w.labels, w.subjects, selector, classifier, n_jobs=1, progress=False)
    scores = [r.scores.sort_values("subject").accuracy for r in (plain, recipe.evaluate(untidy))]
    np.testing.assert_array_equal(*scores)
    with Calibrator(Recogniser(model), FEW, classifier=classifier, base=untidy) as calibrator:
        calibrator.teach(untidy[0])
        assert calibrator.calibrate().result().error is None


def test_a_step_of_a_pipeline_gets_the_training_subjects_alone(untidy):
    Spy.seen.clear()
    Recipe(Framing(25), FEW, classifier=make_pipeline(Spy(k=2), SVC())).evaluate(untidy)
    assert sorted(map(sorted, Spy.seen)) == [list(s) for s in ("abc", "abd", "acd", "bcd")]


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_what_has_been_used_can_still_be_copied(untidy, twin):
    recipe, rows = Recipe(Framing(25), "peng", "mi 9"), untidy[0].signals
    model = twin(recipe).fit(untidy)
    expected, live = model.predict(untidy[0]), Recogniser(model)
    assert twin(model).predict(untidy[0]).equals(expected)
    steps = live.push(rows.index[:300], rows.iloc[:300]) + twin(live).push(
        rows.index[300:], rows.iloc[300:]
    )
    assert pd.DataFrame(steps).activity.equals(expected.activity)
    (person,) = datasets.simulate_postures(n_subjects=1, rate_hz=2)
    taught = posture_signals(person)
    postures = PostureRecogniser(zhang_hierarchy().fit(taught, taught.label))
    chunk = person.signals.index, person.signals
    assert twin(postures).push(*chunk) == postures.push(*chunk)


@pytest.mark.parametrize("asleep", [slice(0, 300), slice(5, 900), slice(400, 1200)])
def test_rows_of_zeros_say_nothing_about_gravity(untidy, asleep, rng):
    rows = moving(4, rng)
    rows.iloc[asleep] = 0.0
    sleepy = Recording(rows, "fast", "a")
    model = Recipe(Framing(25), "khan").fit([sleepy, *untidy[:3]])
    assert sleepy.has_gravity
    assert model.has_gravity is True
    assert len(model.predict(sleepy)) == len(Recogniser(model).push(rows.index, rows)) == 17
    harlab.FeatureExtractor("khan").fit(Windows(harlab.make_windows(sleepy).values, ACC, 50))
    table = posture_signals(sleepy)
    tree = zhang_hierarchy(["moving"], ["still"], []).fit(
        table, np.resize(["moving", "still"], 1200)
    )
    assert PostureRecogniser(tree).push(rows.index, rows)
    linear = rows - rows[rows.any(axis=1)].mean()
    linear.iloc[asleep] = 0.0
    assert not Recording(linear).has_gravity
    with pytest.raises(HarlabError, match="needs gravity"):
        model.predict(Recording(linear))


def test_no_start_of_a_swinging_arm_is_mistaken_for_gravity_or_its_absence():
    raw = datasets.load_watch()
    for recordings in (raw, harlab.preprocess(raw, "mean")):
        model, w = Recipe(features=FEW).fit(recordings[:14]), harlab.make_windows(recordings)
        assert model.has_gravity is (recordings is raw)
        levels = np.linalg.norm(w.values[:, :3].mean(axis=2), axis=1)
        for row in np.argsort(np.abs(levels - 2.45))[:300]:
            assert len(model.predict(w[row])) == 1
