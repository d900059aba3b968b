import pickle
import tracemalloc
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harlab import FeatureExtractor, HarlabError, HarlabWarning
from harlab.selection import CCBMSelector, TwoStageSelector

SEEDS = st.integers(0, 9999)


def problem(seed, n_rows=150, n_features=6):
    """Correlated features, on which greedy choices are often worth undoing."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_features)) @ rng.normal(size=(n_features,) * 2) + 2
    scores = np.column_stack([X, X**2 / 4]) @ rng.normal(size=(2 * n_features, 3))
    return X, (scores - scores.mean(axis=0)).argmax(axis=1)


def pool(n, kind="quadratic"):
    products = [
        t for t in combinations_with_replacement(range(n), 2) if kind == "quadratic" or t[0] == t[1]
    ]
    return [(i,) for i in range(n)] + products * (kind != "linear")


def sse(X, y, terms, standardize=True):
    Z = (X - X.mean(axis=0)) / X.std(axis=0) if standardize else X
    design = np.column_stack([np.ones(len(X)), *(Z[:, list(t)].prod(axis=1) for t in terms)])
    coded = np.where(y[:, None] == np.unique(y), 1.0, -1.0)
    return ((coded - design @ np.linalg.lstsq(design, coded)[0]) ** 2).sum()


def n_distinct(terms):
    return len({column for term in terms for column in term})


@given(SEEDS, st.sampled_from(["quadratic", "squares", "linear"]), st.booleans())
def test_stage_one_equals_brute_force(seed, kind, standardize):
    X, y = problem(seed)
    chosen, errors = [], []
    for _ in range(5):
        fits = {t: sse(X, y, [*chosen, t], standardize) for t in pool(6, kind) if t not in chosen}
        chosen.append(min(fits, key=fits.get))
        errors.append(fits[chosen[-1]])
    selector = TwoStageSelector(n_terms=5, terms=kind, standardize=standardize).fit(X, y)
    forward = selector.steps_.query("stage == 1")
    assert list(forward.added) == [" × ".join(f"x{i}" for i in term) for term in chosen]
    np.testing.assert_allclose(forward.sse, errors, rtol=1e-8)


@given(SEEDS, st.sampled_from([{"n_terms": 5}, {"n_features": 2}, {"n_features": 4}]))
def test_no_single_swap_improves_the_result(seed, size):
    X, y = problem(seed)
    selector = TwoStageSelector(**size).fit(X, y)
    terms, limit = selector.terms_, size.get("n_features", 6)
    assert size in ({"n_terms": len(terms)}, {"n_features": selector.get_support().sum()})
    assert selector.sse_ == pytest.approx(sse(X, y, terms)) == selector.steps_.sse.iloc[-1]
    assert selector.steps_.sse.is_monotonic_decreasing
    swapped = [[*set(terms) - {old}, new] for old in terms for new in set(pool(6)) - set(terms)]
    assert min(sse(X, y, t) for t in swapped if n_distinct(t) <= limit) > selector.sse_ - 1e-6


@given(SEEDS, st.integers(2, 20), st.booleans(), st.booleans())
def test_batches_in_any_order_and_merges_equal_one_fit(seed, n_batches, by_class, standardize):
    X, y = problem(seed)
    whole = TwoStageSelector(4, standardize=standardize).fit(X, y)
    order = np.argsort(y) if by_class else np.random.default_rng(seed).permutation(len(y))
    halves = [TwoStageSelector(4, standardize=standardize) for _ in range(2)]
    for number, rows in enumerate(np.array_split(order, n_batches)):
        halves[number % 2].partial_fit(X[rows], y[rows])
    merged = halves[0].merge(pickle.loads(pickle.dumps(halves[1])))
    assert (merged.terms_, merged.sse_) == (whole.terms_, pytest.approx(whole.sse_))


@given(SEEDS)
def test_a_huge_mean_changes_nothing(seed):
    X, y = problem(seed, n_rows=1500)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    centred, batched = TwoStageSelector(n_terms=6).fit(X, y), TwoStageSelector(n_terms=6)
    for rows in np.array_split(np.argsort(X[:, 0]), 7):
        batched.partial_fit(X[rows] + 1e8, y[rows])
    for selector in (batched, TwoStageSelector(n_terms=6).fit(X + 1e8, y)):
        assert (selector.terms_, selector.sse_) == (centred.terms_, pytest.approx(centred.sse_))


@given(SEEDS, st.booleans())
def test_copies_and_constants_are_never_chosen(seed, standardize):
    X, y = problem(seed)
    padded = np.column_stack([np.full(len(X), 0.1), X, X, 3 - 7 * X, np.zeros(len(X))])
    selector = TwoStageSelector(6, standardize=standardize).fit(padded, y)
    assert list(selector.get_support(indices=True)) == [1, 2, 3, 4, 5, 6]
    with pytest.warns(HarlabWarning, match="of 6 features: the rest are constant"):
        assert selector.resized(8).get_support().sum() == 6


def test_dependent_terms_of_real_features_are_skipped(watch):
    X = FeatureExtractor([f"acc_x__{name}" for name in ("mean", "std", "power")]).fit_transform(
        watch
    )
    with pytest.warns(HarlabWarning, match="Stopped at 8 terms"):  # power = mean² + std²
        selector = TwoStageSelector(n_terms=9).fit(X, watch.labels)
    assert selector.sse_ == pytest.approx(sse(X.to_numpy(), watch.labels, pool(3)))


def test_one_matrix_serves_every_size():
    X, y = problem(1)
    first = TwoStageSelector(2).fit(pd.DataFrame(X).add_prefix("f"), y)
    for size in ({"n_features": 5}, {"n_terms": 7}):
        assert first.resized(**size).terms_ == TwoStageSelector(**size).fit(X, y).terms_
    assert len(first.get_feature_names_out()) == 2


def test_memory_does_not_grow_with_the_rows():
    peaks = []
    for n_rows in (5000, 50_000):
        X, y = problem(0, n_rows, 20)
        tracemalloc.start()
        TwoStageSelector().fit(X, y)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.05 * peaks[0]


def test_bad_requests_are_refused_at_once(rng):
    X, y = problem(0)
    with pytest.raises(HarlabError, match=r"terms='squares' \(6,000 terms.*terms='linear'"):
        TwoStageSelector(terms="quadratic").fit(rng.normal(size=(4, 3000)), [0, 1, 0, 1])
    with pytest.raises(HarlabError, match="not both"):
        TwoStageSelector(2, n_terms=2).fit(X, y)
    for other in (TwoStageSelector(2).fit(X[:, 1:], y), CCBMSelector(min_share=0.1).fit(X, y)):
        with pytest.raises(HarlabError, match="can merge"):
            TwoStageSelector(2).fit(X, y).merge(other)
