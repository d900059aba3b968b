import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from harlab import FeatureExtractor, HarlabError, Windows
from harlab.evaluation import svm
from harlab.features import feature, intermediate
from harlab.features._sets import SETS
from harlab.selection import CCBMSelector

ACC = ["acc_x", "acc_y", "acc_z"]
PAPER_SETS = [name for name in SETS if name != "custom"]


def extract(features, values):
    return FeatureExtractor(features).fit_transform(Windows(values, ACC, 50))


@pytest.mark.parametrize("n_samples", [99, 100])
def test_tsanousa_set_matches_scipy(rng, n_samples):
    values = rng.normal(9, 2, size=(700, 3, n_samples))
    X, described = extract("tsanousa", values), stats.describe(values, axis=2, ddof=0)
    expected = {
        "max": described.minmax[1],
        "mean": described.mean,
        "median": np.median(values, axis=2),
        "min": described.minmax[0],
        "std": np.sqrt(described.variance),
        "variance": described.variance,
    }
    assert list(X.columns) == [f"{channel}__{name}" for name in expected for channel in ACC]
    np.testing.assert_allclose(X, np.hstack(list(expected.values())), rtol=1e-12)


def test_names_reach_derived_signals_and_transforms(rng):
    values = rng.normal(size=(5, 3, 30))
    X = extract(["acc_magnitude__diff.diff.max"], values)
    np.testing.assert_allclose(X.iloc[:, 0], np.diff(np.linalg.norm(values, axis=1), 2).max(axis=1))


@pytest.mark.parametrize("name", PAPER_SETS)
def test_a_windows_features_depend_on_it_alone(rng, name):
    values = rng.normal(3, 1, size=(300, 3, 125)) * 10.0 ** rng.integers(-6, 6, size=(300, 1, 1))
    together = extract(name, values)
    for rows in ([0], [299, 7], slice(255, 270)):
        np.testing.assert_allclose(extract(name, values[rows]), together.iloc[rows], rtol=1e-12)
    some = list(rng.choice(together.columns, 5, replace=False))
    assert extract(some, values).equals(together[some])


@pytest.mark.parametrize("name", PAPER_SETS)
@given(level=st.floats(-1e6, 1e6), n_samples=st.sampled_from([64, 125, 128]))
def test_flat_windows_give_finite_features(name, level, n_samples):
    X = extract(name, np.full((2, 3, n_samples), level))
    assert np.isfinite(X.to_numpy()).all()
    assert (X.filter(regex="__(std|variance)$") == 0).all(axis=None)


def test_a_new_feature_shares_its_intermediate_and_joins_the_custom_set(rng):
    calls = []

    @intermediate(fpo=lambda n: n)
    def rectified(centred):
        calls.append(len(centred))
        return np.abs(centred)

    @feature(fpo=lambda n: n)
    def area(rectified, rate_hz):
        return rectified.sum(axis=1) / rate_hz

    values = rng.normal(size=(4, 3, 20))
    X = extract(["acc_y__area", "acc_x__mean", "acc_y__rectified.max"], values)
    deviations = np.abs(values[:, 1] - values[:, 1].mean(axis=1, keepdims=True))
    np.testing.assert_allclose(X["acc_y__area"], deviations.sum(axis=1) / 50)
    assert calls == [4]
    extract("tsanousa", values)
    assert calls == [4]
    assert {f"{channel}__area" for channel in ACC} <= set(extract("custom", values).columns)


def test_faulty_definitions_are_named():
    with pytest.raises(HarlabError, match="harlab's own"):
        feature(name="mean", fpo=lambda n: n)(lambda x: x)
    with pytest.raises(HarlabError, match="Did you mean 'centred'"):
        feature(name="mine", fpo=lambda n: n)(lambda centered: centered)
    feature(name="mine", fpo=lambda n: n)(lambda x: x.mean())
    with pytest.raises(HarlabError, match="reduce along axis=1"):
        extract(["acc_x__mine"], np.zeros((2, 3, 9)))
    with pytest.raises(HarlabError, match="computed from it"):
        feature(name="mine", fpo=lambda n: n)(lambda mine: mine)


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ("tsanusa", "Did you mean 'tsanousa'"),
        (["acc_x__maen"], "Did you mean 'mean'"),
        (["gyro_x__mean"], "Unknown channel 'gyro_x'"),
        (["acc_x__dif.mean"], "Did you mean 'diff'"),
        (["acc_x__mean.max"], "taken on one signal, not on acc_x__mean"),
        (["acc_x:acc_y__mean"], "taken on one signal"),
        ([], "names no feature"),
    ],
)
def test_bad_names_are_refused(features, message):
    with pytest.raises(HarlabError, match=message):
        extract(features, np.zeros((1, 3, 9)))


def test_other_windows_than_those_fitted_on_are_refused():
    extractor = FeatureExtractor().fit(Windows(np.zeros((1, 3, 100)), ACC, 50))
    with pytest.raises(HarlabError, match="seconds=2, rate_hz=50"):
        extractor.transform(Windows(np.zeros((1, 3, 100)), ACC, 25))
    with pytest.raises(HarlabError, match="takes Windows"):
        extractor.transform(np.zeros((1, 3, 100)))


def test_windows_go_through_a_grid_search(watch):
    pipeline = make_pipeline(FeatureExtractor("tsanousa"), CCBMSelector(min_share=0.5), svm())
    search = GridSearchCV(
        clone(pipeline), {"ccbmselector__n_features": [1, 12]}, cv=GroupKFold(2), n_jobs=2
    )
    search.fit(watch, watch.labels, groups=watch.subjects)
    assert search.best_params_ == {"ccbmselector__n_features": 12}
    front = search.best_estimator_[:-1]
    assert list(front.transform(watch).columns) == list(front.get_feature_names_out())
