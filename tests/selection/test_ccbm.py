from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from harlab import HarlabError, HarlabWarning
from harlab.selection import CCBMSelector
from harlab.selection._correlation_tests import fisher_z, two_sided_p, zou_interval


def classes_with_own_correlations(rng, n_classes, n_features=6):
    sizes = rng.integers(40, 120, n_classes)
    blocks = [rng.normal(size=(n, n_features)) @ rng.normal(size=(n_features,) * 2) for n in sizes]
    return np.vstack(blocks), np.repeat(np.arange(n_classes), sizes)


def test_matches_cocor():
    z = fisher_z(0.4, 100, 0.5, 100)
    assert (z, two_sided_p(z)) == pytest.approx((-0.8751012, 0.3815188), abs=1e-7)
    assert fisher_z(0.657, 62, 0.430, 143) == pytest.approx(2.110737, abs=1e-6)
    assert zou_interval(0.49, 145, 0.36, 87, 0.05) == pytest.approx((-0.087, 0.359), abs=5e-4)


def plain_ccbm(X, y, test, needed):
    pairs, duels = list(combinations(range(X.shape[1]), 2)), list(combinations(set(y), 2))
    alpha = 0.05 / (len(pairs) if len(duels) == 1 else len(duels))
    scores, strength = np.zeros((2, X.shape[1]))
    for pair in map(list, pairs):
        votes = 0
        for duel in duels:
            a, b = (stats.pearsonr(*X[y == c][:, pair].T) for c in duel)
            error = np.sqrt(sum(1 / ((y == c).sum() - 3) for c in duel))
            z = abs(np.arctanh(a.statistic) - np.arctanh(b.statistic)) / error
            strength[pair] += z
            low, high = sorted([a, b], key=lambda result: result.statistic)
            reach = np.hypot(
                high.statistic - high.confidence_interval(1 - alpha).low,
                low.confidence_interval(1 - alpha).high - low.statistic,
            )
            by_zou = high.statistic - low.statistic > reach
            votes += by_zou if test == "zou" else 2 * stats.norm.sf(z) < alpha
        scores[pair] += votes >= needed
    return scores, strength


@pytest.mark.parametrize("test", ["fisher", "zou"])
@pytest.mark.parametrize(
    ("n_classes", "share", "needed"), [(2, 14 / 15, 1), (3, 0.9, 3), (6, 0.6, 9)]
)
def test_matches_a_plain_computation(rng, test, n_classes, share, needed):
    X, y = classes_with_own_correlations(rng, n_classes)
    selector = CCBMSelector(3, test, min_share=share).fit(X, y)
    scores, strength = plain_ccbm(X, y, test, needed)
    np.testing.assert_array_equal(selector.scores_, scores)
    np.testing.assert_allclose(selector.strength_, strength)
    best = sorted(range(6), key=lambda f: (-scores[f], -strength[f]))[:3]
    assert list(selector.get_support(indices=True)) == sorted(best)
    votes = selector.comparisons().groupby(["feature_a", "feature_b"]).significant.sum()
    assert 2 * (votes >= needed).sum() == scores.sum()


@given(seed=st.integers(0, 999), n_batches=st.integers(2, 30), shuffle=st.booleans())
def test_batches_in_any_order_equal_one_fit(seed, n_batches, shuffle):
    rng = np.random.default_rng(seed)
    X, y = classes_with_own_correlations(rng, 3)
    batched = CCBMSelector(min_share=0.5)
    for rows in np.array_split(
        rng.permutation(len(y)) if shuffle else np.arange(len(y)), n_batches
    ):
        batched.partial_fit(X[rows] + 1e6, y[rows])
    whole = CCBMSelector(min_share=0.5).fit(X, y)
    expected = [np.corrcoef(X[y == c].T) for c in range(3)]
    np.testing.assert_allclose(batched.correlations_, expected, atol=1e-8)
    np.testing.assert_array_equal(batched.order_, whole.order_)


@pytest.mark.parametrize("test", ["fisher", "zou"])
def test_copies_and_constants_do_not_count(rng, test):
    X, y = classes_with_own_correlations(rng, 2)
    X = np.column_stack([X, 3.3 * X[:, 0] + 0.1, np.full(len(X), 0.1)])
    selector = CCBMSelector(test=test).fit(X, y)
    assert not selector.different_[0, 6]
    assert (selector.scores_[7], selector.order_[-1]) == (0, 7)


def test_says_when_the_ranking_is_only_the_tie_break(rng):
    with pytest.warns(HarlabWarning, match="14 of 15 .* rests on the tie-break"):
        CCBMSelector().fit(rng.normal(size=(600, 6)), np.arange(600) % 6)


def test_bad_input_is_named(rng):
    X, y = classes_with_own_correlations(rng, 2)
    with pytest.raises(HarlabError, match="only one class"):
        CCBMSelector().fit(X, y * 0)
    with pytest.raises(HarlabError, match="Did you mean 'fisher'"):
        CCBMSelector(test="fischer").fit(X, y)
    with pytest.raises(HarlabError, match="n_features must be a whole number"):
        CCBMSelector(0).fit(X, y)


def test_top_counts_on_uci_har(uci_gyro):
    X, y, _ = uci_gyro
    rows = np.isin(y, ["standing", "lying"])
    selector = CCBMSelector().fit(X[rows], y[rows])
    assert {X.columns[f]: selector.scores_[f] for f in selector.order_[:4]} == {
        "tBodyGyro-mean()-Y": 26,
        "tBodyGyroJerk-mean()-Z": 26,
        "tBodyGyro-mean()-Z": 25,
        "tBodyGyro-min()-Z": 23,
    }


def test_two_partial_fits_merge(rng):
    X, y = classes_with_own_correlations(rng, 2)
    merged = CCBMSelector().partial_fit(X[:20], y[:20]).merge(CCBMSelector().fit(X[20:], y[20:]))
    np.testing.assert_allclose(merged.strength_, CCBMSelector().fit(X, y).strength_)
