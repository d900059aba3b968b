import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer, load_digits, load_iris, load_wine

from harlab import FeatureExtractor, HarlabWarning
from harlab.selection import CFSSelector
from tests import weka

needs_weka = pytest.mark.skipif(not weka.AVAILABLE, reason="needs Java and Weka 3.6 (WEKA_JAR)")


def chosen(X, y):
    selector = CFSSelector().fit(X, y)
    return list(selector.get_support(indices=True)), pytest.approx(selector.merit_, abs=5.1e-4)


def test_iris_gives_wekas_answer():
    assert chosen(*load_iris(return_X_y=True)) == ([2, 3], 0.887)


def test_standing_against_lying_gives_wekas_answer(uci_gyro):
    X, y, _ = uci_gyro
    rows = np.isin(y, ["standing", "lying"])
    assert chosen(X[rows], y[rows]) == ([1, 2, 6, 11, 12, 14, 17], 0.126)


@needs_weka
@pytest.mark.parametrize("load", [load_wine, load_breast_cancer, load_digits])
def test_matches_weka_on_classic_tables(tmp_path, load):
    X, y = load(return_X_y=True)
    assert chosen(X, y) == weka.cfs(weka.write_arff(X, y, tmp_path / "table.arff"))


@needs_weka
@pytest.mark.parametrize("seed", range(10))
def test_matches_weka_on_parts_of_the_sample(tmp_path, watch, seed):
    rng = np.random.default_rng(seed)
    activities = rng.choice(np.unique(watch.labels), rng.integers(2, 8), replace=False)
    w = watch[np.isin(watch.labels, activities) & (rng.random(len(watch)) < rng.uniform(0.1, 1))]
    X = FeatureExtractor("tsanousa").fit_transform(w).round(seed % 4).to_numpy()
    assert chosen(X, w.labels) == weka.cfs(weka.write_arff(X, w.labels, tmp_path / "table.arff"))


def test_says_when_nothing_tells_the_classes_apart():
    with pytest.warns(HarlabWarning, match="chose no feature"):
        assert not CFSSelector().fit(np.ones((20, 3)), np.arange(20) % 2).get_support().any()
