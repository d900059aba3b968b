import re
from itertools import combinations, product

import numpy as np
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

from harlab import HarlabError, HarlabWarning, evaluate, plots
from harlab.evaluation import svm
from harlab.selection import QualityGroupSelector

TABLE_1 = [(d, r) for d in (4, 3, 2, 1) for r in (5, 4, 3, 2, 1)] + [(0, 0)]


@pytest.fixture
def table_1():
    """One feature for each row of the paper's Table 1, by its classes and sources."""
    source, label, value = np.array(list(product(range(5), range(4), (0, 1)))).T
    columns = [value + 10 * (label + 1) * (label < d) * (source < r) for d, r in TABLE_1]
    # Left on its own, the fourth class would stand apart too: hide it inside the others' outliers.
    X = np.repeat(np.column_stack(columns), 20, axis=0).astype(float)
    y, sources = np.repeat(label, 20), np.repeat(source, 20)
    X[np.flatnonzero(y == 0)[::40], 5:10] = 0
    return X, y, sources


def test_all_21_rows_of_table_1(table_1):
    selector = QualityGroupSelector().fit(*table_1)
    assert list(selector.groups_) == list(range(1, 22))
    earned = [(row.classes, row.sources) for row in selector.ranking().itertuples()]
    assert earned == [(tuple(range(d)), tuple(range(r))) for d, r in TABLE_1]


@pytest.mark.filterwarnings("ignore::harlab.HarlabWarning")
@given(st.integers(0, 9999), st.integers(2, 4), st.integers(1, 3), st.sampled_from([0, 0.125]))
def test_matches_brute_force(seed, N, S, quantile):
    rng = np.random.default_rng(seed)
    cells = [cell for cell in product(range(S), range(N)) if cell[0] == 0 or rng.random() < 0.9]
    sources, y = np.repeat(cells, rng.integers(1, 12, len(cells)), axis=0).T
    X = (rng.normal(size=(len(y), 8)) + 2 * rng.normal(size=(S, N, 8))[sources, y]).round()
    selector = QualityGroupSelector(0.25, quantile=quantile).fit(X, y, sources)
    S = len(selector.sources_)

    def p(s, k, f):
        own = {n: X[(sources == s) & (y == n), f] for n in set(y[sources == s])}
        ranges = [np.quantile(x, [quantile, 1 - quantile]) for n, x in own.items() if n != k]
        shares = [np.mean((lo <= own[k]) & (own[k] <= hi)) for lo, hi in ranges if k in own]
        return np.mean(shares) if shares else np.nan

    overlap = np.array([p(*key) for key in product(selector.sources_, range(N), range(8))])
    overlap = overlap.reshape(S, N, 8)
    np.testing.assert_allclose(selector.overlap_, overlap)
    for f in range(8):
        groups = [
            (N - d) * S + (S - r) + 1
            for d, r in product(range(1, N + 1), range(1, S + 1))
            for places, classes in product(combinations(range(S), r), combinations(range(N), d))
            if (overlap[np.ix_(places, classes, [f])] <= 0.25 + 1e-12).all()
        ]
        assert selector.groups_[f] == min(groups, default=N * S + 1)


@pytest.mark.parametrize(
    ("settings", "size"),
    [({}, 2), ({"max_group": 3}, 6), ({"n_features": 3}, 4), ({"n_features": 3, "exact": True}, 3)],
)
def test_whole_groups_are_selected_best_first(table_1, settings, size):
    X, y, sources = table_1
    selector = QualityGroupSelector(**settings).fit(np.repeat(X, 2, axis=1), y, sources)
    assert list(selector.get_support(indices=True)) == list(range(size))


def test_the_threshold_named_when_nothing_discriminates_is_the_smallest(rng):
    X, y = rng.normal(size=(300, 4)), np.arange(300) % 3
    with pytest.warns(HarlabWarning, match="No feature discriminates") as caught:
        selector = QualityGroupSelector().fit(X, y)
    named = float(re.search(r"does is ([\d.]+);", str(caught[0].message))[1])
    assert not selector.get_support().any()
    assert selector.groups_at(named - 1e-4).min() == 4 > selector.groups_at(named).min()


def test_quantile_ranges_shrug_off_an_outlier(rng):
    y = np.arange(400) % 2
    X = (rng.normal(size=400) + 20 * y)[:, None]
    X[0] = 99
    assert QualityGroupSelector().fit(X, y).groups_ == [2]
    assert QualityGroupSelector(quantile=0.01).fit(X, y).groups_ == [1]


def test_sources_arrive_through_a_pipeline_and_through_evaluate(table_1):
    X, y, sources = table_1
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(QualityGroupSelector(), svm()).fit(X, y, sources=sources)
    assert len(pipeline[0].sources_) == 5
    settings = {"sources": sources, "n_jobs": 1, "progress": False, "keep_models": True}
    result = evaluate(X, y, np.arange(len(y)) % 2, {"q": QualityGroupSelector()}, **settings)
    assert len(result.models["q", 0][0].sources_) == 5
    with pytest.raises(HarlabError, match="sources must name a sensor"):
        QualityGroupSelector().fit(X, y, sources[1:])


def test_plots_show_the_groups_and_the_overlaps(table_1):
    X, y, sources = table_1
    selector = QualityGroupSelector().fit(X[:, [0, 0, 12, 20]], y, sources)
    counts = {text.get_position(): text.get_text() for text in plots.quality_grid(selector).texts}
    assert (counts[0, 0], counts[2, 2], counts[1, 0]) == ("2", "1", "–")
    assert len(plots.group_sizes(selector).collections) == 21
    ax = plots.class_ranges([0, 4, 3, 6, 8, 9], list("aabbcc"))
    (shaded,) = ax.collections[1].get_paths()
    assert set(shaded.vertices[:, 0]) == {3, 4}
