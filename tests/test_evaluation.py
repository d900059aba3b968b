import numpy as np
import pandas as pd
import pytest
from sklearn.feature_selection import RFECV, SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline

from harlab import FeatureExtractor, HarlabError, HarlabWarning, evaluate
from harlab.evaluation import svm
from harlab.selection import CCBMSelector, RandomSelector

QUIET = {"n_jobs": 1, "progress": False}


def test_matches_scikit_learns_own_cross_validation(watch, capsys):
    w = watch[watch.subjects <= 4]
    X, y, subjects = FeatureExtractor().fit_transform(w), w.labels, w.subjects
    result = evaluate(X, y, subjects, {"F": SelectKBest(k=3), "all": None}, n_jobs=2)
    assert "Folds" in capsys.readouterr().err
    pipeline = make_pipeline(SelectKBest(k=3), svm())
    expected = cross_val_predict(pipeline, X, y, groups=subjects, cv=LeaveOneGroupOut())
    for row in result.scores.query("method == 'F'").itertuples():
        own = subjects == row.subject
        assert row.accuracy == (y[own] == expected[own]).mean()
        assert row.macro_f1 == pytest.approx(f1_score(y[own], expected[own], average="macro"))
    first = SelectKBest(k=3).fit(X[subjects != 1], y[subjects != 1]).get_feature_names_out()
    assert list(result.selected.query("method == 'F' and fold == 0").feature) == list(first)
    assert list(result.summary().n_features) == [3, 36]


def test_selection_does_not_see_the_test_rows(rng):
    """On noise, selecting from all rows would score far above chance."""
    X, y, subjects = rng.normal(size=(80, 3000)), np.arange(80) % 2, np.arange(80) // 10
    honest = evaluate(X, y, subjects, SelectKBest(k=20), **QUIET)
    leaky = evaluate(SelectKBest(k=20).fit_transform(X, y), y, subjects, **QUIET)
    assert honest.scores.accuracy.mean() < 0.65 < 0.8 < leaky.scores.accuracy.mean()


def test_folds_hold_whole_subjects_unless_told_otherwise(rng):
    X, y, subjects = rng.normal(size=(60, 2)), np.arange(60) % 2, np.arange(60) // 10
    for cv, most in ((3, 1), (KFold(3, shuffle=True, random_state=0), 3)):
        predictions = evaluate(X, y, subjects, cv=cv, **QUIET).predictions
        assert predictions.groupby("subject").fold.nunique().max() == most
        assert sorted(predictions.row) == list(range(60))


def test_a_random_subset_differs_by_fold_and_repeats_by_seed(rng):
    X, y, subjects = rng.normal(size=(60, 30)), rng.integers(2, size=60), np.arange(60) // 10
    a, b, c = (evaluate(X, y, subjects, RandomSelector(2, s), **QUIET).selected for s in (1, 1, 2))
    assert a.equals(b)
    assert not a.equals(c)
    assert a.feature.nunique() > 4


def test_a_workers_warning_arrives_once_with_its_count(rng):
    X, y, subjects = rng.normal(size=(360, 6)), np.arange(360) % 6, np.arange(360) // 120
    with pytest.warns(HarlabWarning, match="CCBM, in 3 of 3 folds: No pair") as caught:
        evaluate(X, y, subjects, {"CCBM": CCBMSelector()}, n_jobs=2, progress=False)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("y", "subjects", "message"),
    [
        ("abab", None, "subjects is None"),
        ("abab", [1, 1, 1, 1], "at least 2 of them, and there are 1"),
        ("abab", [1, 1, None, 2], "missing for 1 rows"),
        ("aabb", [1, 1, 2, 2], "Without subject 1, only one activity"),
    ],
)
def test_bad_input_is_named(y, subjects, message):
    with pytest.raises(HarlabError, match=message):
        evaluate(pd.DataFrame(np.eye(4)), list(y), subjects, **QUIET)


@pytest.mark.slow
def test_standing_against_lying_matches_an_independent_implementation(uci_gyro):
    X, y, subjects = uci_gyro
    rows = np.isin(y, ["standing", "lying"])
    selectors = {"all": None, "CCBM": CCBMSelector(15)}
    result = evaluate(X[rows], y[rows], subjects[rows], selectors, progress=False)
    assert list(result.summary().accuracy) == pytest.approx([0.777, 0.766], abs=0.002)


def test_inner_folds_get_the_subjects(rng):
    X, y, subjects = rng.normal(size=(60, 3)), np.arange(60) % 2, np.arange(60) // 20
    selector = RFECV(LogisticRegression(), cv=LeaveOneGroupOut())
    search = GridSearchCV(svm(), {"svc__C": [1, 10]}, cv=LeaveOneGroupOut())
    result = evaluate(X, y, subjects, {"rfe": selector}, search, keep_models=True, **QUIET)
    assert result.models["rfe", 0][1].n_splits_ == 2
    with pytest.raises(HarlabError, match="is no selector"):
        evaluate(X, y, subjects, [svm()], **QUIET)
