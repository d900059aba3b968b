from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.feature_selection import SelectKBest, VarianceThreshold
from sklearn.naive_bayes import GaussianNB

import harlab
from harlab import HarlabError, HarlabWarning, Windows, datasets, device, plots
from harlab.evaluation import protocol_for, svm
from harlab.recordings import by_position
from harlab.selection import RandomSelector

QUIET = {"n_jobs": 1, "progress": False}


@pytest.fixture(scope="module")
def w(watch):
    return watch[::4]


@pytest.fixture(scope="module")
def result(w):
    small = replace(device.DEVICES["cortex-m0+"], flash_bytes=4 * 1024)  # too small for an SVM
    settings = {"sizes": [3], "budgets": [0.001, 0.05], "folds": 3, "device": small}
    with pytest.warns(HarlabWarning):
        return harlab.compare(
            w, "tsanousa", extra={"Mine": VarianceThreshold(9)}, **settings, **QUIET
        )


def test_a_row_equals_an_evaluation_of_its_own(w, result):
    names = [
        "Budget 5%",
        *(f"{n} 3" for n in ["TSM", "FOU", "CCBM", "Quality", "F-test", "MI", "Random"]),
    ]
    assert list(result.table.method) == [*names, "CFS", "All", "Mine"] * 2
    X = harlab.FeatureExtractor("tsanousa").fit_transform(w)
    alone = harlab.evaluate(X, w.labels, w.subjects, SelectKBest(k=3), svm(C=10), cv=3, **QUIET)
    row = result.table.query("method == 'F-test 3' and classifier == 'svm'").iloc[0]
    interval = stats.ttest_1samp(alone.scores.macro_f1, 0).confidence_interval()
    assert (row.accuracy, row.macro_f1_low) == pytest.approx(
        (alone.scores.accuracy.mean(), interval.low)
    )
    a, b, c = alone.selected.groupby("fold").feature.apply(set)
    assert row.fpo == pytest.approx(np.mean([device.feature_cost(s, 128).fpo for s in (a, b, c)]))
    assert row.stability == pytest.approx(
        np.mean([len(s & t) / len(s | t) for s, t in [(a, b), (a, c), (b, c)]])
    )


def test_the_front_is_what_a_sweep_by_cost_finds(result):
    own = result.table.query("classifier == 'svm'").sort_values(
        ["fpo", "accuracy"], ascending=[True, False]
    )
    records = own[own.accuracy > own.accuracy.cummax().shift(fill_value=0)]
    assert set(own[own.on_front].fpo) == set(records.fpo)
    assert set(plots.front(own).lines[0].get_xdata()) == set(records.fpo)
    every = result.table.sort_values(["total_fpo", "accuracy"], ascending=[True, False])
    records = every[every.accuracy > every.accuracy.cummax().shift(fill_value=0)]
    assert set(every[every.on_total_front].total_fpo) == set(records.total_fpo)
    assert set(plots.front(every, "total_fpo").lines[0].get_xdata()) == set(records.total_fpo)


def test_the_recommendation_is_the_best_that_fits(w, result):
    best, fitting = result.recommendation, result.table.query("fits")
    assert len(fitting) < len(result.table)
    winner = fitting.loc[fitting.accuracy.idxmax()]
    assert (best.method, best.classifier, best.profile.fits) == (
        winner.method,
        winner.classifier,
        True,
    )
    assert best.pipeline[0].names_ == best.features
    assert sorted(best.predictions.row) == list(range(len(w)))


def test_on_noise_the_winner_looks_good_and_the_recommendation_does_not():
    gaps = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        noise = Windows(
            rng.normal(size=(120, 3, 16)), list("abc"), 10, np.arange(120) % 2, np.arange(120) // 10
        )
        extra = {f"Random {n}": RandomSelector(2, n) for n in range(25)}
        found = harlab.compare(
            noise,
            "tsanousa",
            selectors=[],
            extra=extra,
            classifiers="tree",
            device="phone",
            **QUIET,
        )
        gaps.append((found.table.accuracy.max() - 0.5, found.recommendation.accuracy - 0.5))
    flattering, honest = np.mean(gaps, axis=0)
    assert abs(honest) < 0.05 < flattering


def test_one_subject_is_split_by_time_with_no_shared_sample():
    w = harlab.make_windows([r for r in datasets.load_watch() if r.subject == 1], overlap=0.75)
    with pytest.warns(HarlabWarning, match="not how it does on anyone else"):
        protocol = protocol_for(w, 4)
    assert sorted(np.concatenate([test for _, test in protocol.splits])) == list(range(len(w)))
    for train, test in protocol.splits:
        same = w.recordings[train][:, None] == w.recordings[test]
        assert np.abs(w.start_s[train][:, None] - w.start_s[test])[same].min() == pytest.approx(
            2.56
        )
        assert set(w.labels[test]) == set(w.labels)


def test_what_cannot_be_costed_or_fitted_is_not_recommended(w):
    with pytest.warns(HarlabWarning, match="cost of nb after All is unknown"):
        found = harlab.compare(
            w, "khan", selectors=[], classifiers={"nb": GaussianNB()}, device="phone", **QUIET
        )
    assert found.recommendation is None
    assert found.table[["total_fpo", "fits"]].isna().all(axis=None)
    with pytest.warns(HarlabWarning, match="Nothing that was tried fits"):
        harlab.compare(w, "khan", selectors=[], device="cortex-m0+", max_load=1e-7, **QUIET)
    with pytest.raises(HarlabError, match="Did you mean 'budget'"):
        harlab.compare(w, selectors=["budgte"])


def test_a_limit_on_load_rules_out_the_dearer_pipelines(w):
    settings = {
        "selectors": ["F-test"],
        "sizes": [2],
        "classifiers": "linear",
        "device": "cortex-m0+",
    }
    free, frugal = (harlab.compare(w, **settings, max_load=load, **QUIET) for load in (1, 0.005))
    assert (free.recommendation.method, frugal.recommendation.method) == ("All", "F-test 2")
    assert frugal.recommendation.profile.load <= 0.005


def test_a_split_by_time_keeps_simultaneous_positions_together_in_any_row_order(rng):
    channels = [f"{side}_acc_{axis}" for side in ("left", "right") for axis in "xyz"]
    signals = pd.DataFrame(rng.normal(size=(2000, 6)), columns=channels)
    w = harlab.make_windows(by_position([harlab.Recording(signals, a, rate_hz=50) for a in "ab"]))
    w = w[rng.permutation(len(w))]
    with pytest.warns(HarlabWarning, match="one subject"):
        splits = protocol_for(w, 2).splits
    for train, test in splits:
        same = w.labels[train][:, None] == w.labels[test]
        assert np.abs(w.start_s[train][:, None] - w.start_s[test])[same].min() == pytest.approx(
            2.56
        )
        assert len(train) > 0.4 * len(w)


def test_single_names_are_one_set_and_workers_know_a_users_feature(w):
    harlab.features.feature(name="swing", fpo=lambda n: n)(lambda x: np.ptp(x, axis=1))
    settings = {"selectors": "Budget", "budgets": [0.5], "classifiers": "tree", "progress": False}
    found = harlab.compare(w, ["acc_x__swing", "acc_y__std"], n_jobs=2, **settings)
    assert list(found.table.n_features) == [1, 2]
