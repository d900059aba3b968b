import numpy as np
import pytest
from sklearn.metrics import mutual_info_score

from harlab import FeatureExtractor
from harlab.selection import FOUSelector


@pytest.mark.parametrize("n_bins", [3, 10])
def test_matches_plain_mutual_informations(watch, n_bins):
    X, y = FeatureExtractor("tsanousa").fit_transform(watch).to_numpy()[:, :10], watch.labels
    bins = [np.digitize(x, np.histogram_bin_edges(x, n_bins)[1:-1]) for x in X.T]

    def overlap(a, b):
        given = sum(np.mean(y == c) * mutual_info_score(a[y == c], b[y == c]) for c in set(y))
        return mutual_info_score(a, b) - given

    order, scores = [], []
    for _ in range(4):
        utility = {
            f: mutual_info_score(bins[f], y) - sum(overlap(bins[f], bins[s]) for s in order)
            for f in set(range(10)) - set(order)
        }
        order.append(max(utility, key=utility.get))
        scores.append(utility[order[-1]] / np.log(2))
    selector = FOUSelector(4, n_bins).fit(X, y)
    assert (list(selector.order_), list(selector.utilities_)) == (order, pytest.approx(scores))


def test_a_constant_comes_after_even_redundant_features(rng):
    y = np.arange(200) % 2
    X = np.column_stack([np.ones(200), *(y + rng.normal(0, 0.1, size=(4, 200)))])
    assert FOUSelector(5).fit(X, y).order_[-1] == 0
