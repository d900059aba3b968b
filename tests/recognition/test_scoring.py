"""`Model.evaluate`, and people's own estimators wherever ours go."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest
from sklearn.metrics import accuracy_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import LinearSVC

import harlab
from harlab import HarlabError, Model, Recipe, Recording

QUICK = {"folds": 2, "n_jobs": 1, "progress": False}


def relabelled(recordings, names):
    return [
        Recording(r.signals, names.get(r.labels.iloc[0], r.labels.iloc[0]), r.subject)
        for r in recordings
    ]


def test_the_score_is_that_of_predict(model, wearers):
    said = [(r.labels.iloc[0], label) for r in wearers[1] for label in model.predict(r).activity]
    result = model.evaluate(wearers[1])
    assert result.scores.accuracy.item() == pytest.approx(accuracy_score(*zip(*said, strict=True)))
    assert result.worn.accuracy == pytest.approx(result.scores.accuracy.item())
    assert model.evaluate(model.framing.windows(wearers[1])).scores.equals(result.scores)


def test_labels_are_renamed_or_scored_apart_or_refused(model, wearers):
    theirs = relabelled(wearers[1], {"pendulum": "SWING"})
    assert model.evaluate(theirs, {"SWING": "pendulum"}).scores.equals(
        model.evaluate(wearers[1]).scores
    )
    result = model.evaluate(theirs)
    assert list(result.apart.index) == ["SWING"]
    assert "SWING" not in set(result.predictions.true)
    assert "have no pendulum" in repr(result)
    with pytest.raises(HarlabError, match="Did you mean 'SWING'"):
        model.evaluate(theirs, {"SWIN": "pendulum"})
    with pytest.raises(HarlabError, match="None of these labels"):
        model.evaluate(Recording(wearers[1][0].signals, "dancing"))
    with pytest.raises(HarlabError, match="have no labels"):
        model.evaluate(Recording(wearers[1][0].signals))
    with pytest.raises(HarlabError, match="lack"):
        model.evaluate(Recording(wearers[1][0].signals[["acc_x"]], "pendulum"))


def test_a_scored_model_is_freed_without_the_garbage_collector(wearers):
    model = Recipe(features="khan", classifier="linear").fit(wearers[0])
    gc.disable()
    try:
        model.evaluate(wearers[1])
        kept = weakref.ref(model)
        del model
        assert kept() is None
    finally:
        gc.enable()


def test_windows_give_the_same_model_after_pickling(wearers):
    recipe = Recipe(features="khan", classifier="linear", steady=True)
    windows = recipe.windows(wearers[0])
    assert (
        recipe.fit(pickle.loads(pickle.dumps(windows))).decision.switch_cost
        == recipe.fit(windows).decision.switch_cost
    )


@pytest.mark.parametrize(
    "selector", [None, SelectKBest(k=3), make_pipeline(StandardScaler(), PCA(3))]
)
def test_an_own_estimator_is_scored_by_its_predict_and_is_not_saved(wearers, selector, tmp_path):
    recipe = Recipe(None, "khan", selector, GaussianNB())
    model, taught, new = recipe.fit(wearers[0]), *map(recipe.windows, wearers)
    theirs = make_pipeline(harlab.FeatureExtractor("khan"), selector, GaussianNB()).fit(
        taught, taught.labels
    )
    assert list(model.evaluate(wearers[1]).predictions.predicted) == list(theirs.predict(new))
    assert np.isnan(model.fpo)
    assert harlab.device.profile(model, new).fits is None
    for keep in (model.save, lambda path: harlab.export(model, path)):
        with pytest.raises(HarlabError, match=r"cannot be (saved|exported)\. This GaussianNB"):
            keep(tmp_path / "kept")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("n_activities", [2, 7])
def test_an_mlp_is_saved_and_exported(wearers, n_activities, tmp_path):
    taught = [
        r
        for r in wearers[0]
        if r.labels.iloc[0] in {o.labels.iloc[0] for o in wearers[1][:n_activities]}
    ]
    mlp = make_pipeline(StandardScaler(), MLPClassifier([8], max_iter=60, random_state=0))
    recipe = Recipe(features="khan", classifier=mlp)
    recipe.fit(taught).save(tmp_path / "model")
    model, windows = Model.load(tmp_path / "model"), recipe.windows(taught)
    theirs = make_pipeline(harlab.FeatureExtractor("khan"), mlp).fit(windows, windows.labels)
    assert list(model.predict(windows).activity) == list(theirs.predict(windows))
    assert harlab.export(model, tmp_path / "c", check=taught[:2]).agreement.share == 1


def test_compare_takes_own_estimators_alone_and_in_lists(wearers):
    result = harlab.compare(
        wearers[0],
        "khan",
        selectors=[SelectKBest(k=2), "cfs"],
        extra=PCA(2),
        classifiers=[GaussianNB(), "tree"],
        **QUICK,
    )
    table = result.table.set_index(["classifier", "method"])
    assert set(table.loc["GaussianNB"].index) == {"SelectKBest", "CFS", "PCA", "All"}
    assert table.total_fpo.notna().to_dict() == {
        key: key[0] == "tree" and key[1] != "PCA" for key in table.index
    }
    alone = Recipe(None, "khan", SelectKBest(k=2), GaussianNB()).evaluate(wearers[0], 2)
    assert table.accuracy["GaussianNB", "SelectKBest"] == pytest.approx(
        alone.scores.accuracy.mean()
    )
    with pytest.raises(HarlabError, match="Two methods are named 'CFS'"):
        harlab.compare(wearers[0], "khan", extra={"CFS": PCA(2)}, **QUICK)


def test_windows_with_other_filters_are_pointed_out(wearers):
    recipe = Recipe(harlab.Framing(50, median=9), "khan", classifier="linear")
    model, plain = recipe.fit(wearers[0]), Recipe().windows(wearers[1])
    for use in (model.evaluate, model.predict):
        with pytest.warns(harlab.HarlabWarning, match="cut with median=1"):
            use(plain)
    assert model.evaluate(recipe.windows(wearers[1])).scores.equals(
        model.evaluate(wearers[1]).scores
    )


def test_an_activity_without_a_window_is_named(model, wearers):
    dead = [
        Recording(r.signals.assign(acc_x=np.nan), r.labels, r.subject)
        if r.labels.iloc[0] == "pendulum"
        else r
        for r in wearers[1]
    ]
    with pytest.warns(harlab.HarlabWarning):
        assert "No whole window is left of pendulum" in repr(model.evaluate(dead))


def test_a_recording_that_is_listed_twice_is_pointed_out(wearers):
    with pytest.warns(harlab.HarlabWarning) as said:
        Recipe(features="khan", classifier="linear").evaluate(wearers[1] * 2, 2)
    assert any("repeat others in the list" in str(warning.message) for warning in said)


def test_a_recommendation_that_cannot_be_saved_says_so(wearers):
    own = make_pipeline(MinMaxScaler(clip=True), LinearSVC())
    with pytest.warns(harlab.HarlabWarning, match="no model to save"):
        result = harlab.compare(
            wearers[0] + wearers[1], "khan", selectors=[], classifiers=own, device="ipaq", **QUICK
        )
    assert result.recommendation.model is None
