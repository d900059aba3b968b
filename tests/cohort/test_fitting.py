"""Selection and evaluation on the cluster, against the same in memory."""

import os
import shutil

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.naive_bayes import GaussianNB

import harlab
from harlab import HarlabError, HarlabWarning, cohort, selection
from harlab.features import feature

CUT = (2.56, 0.97)  # more rows than the budget's trials use, and than a row group holds


@pytest.fixture(scope="module")
def table(client, people, tmp_path_factory):
    return cohort.extract(people, tmp_path_factory.mktemp("table"), "peng", *CUT)


@pytest.fixture(scope="module")
def rows(people, in_memory):
    return in_memory(people, "peng", *CUT)[0]


def both(selector, table, rows, features=None, sources=None, **more):
    merged = cohort.fit_selector(selector, table, features, sources=sources)
    assert not hasattr(selector, "n_features_in_")
    X = rows[features or table.features]
    more |= {"sources": rows[sources].to_numpy()} if sources else {}
    whole = clone(selector).fit(X, rows.label.to_numpy(), **more)
    pd.testing.assert_frame_equal(merged.transform(X), whole.transform(X))
    return merged, whole


@pytest.mark.parametrize("settings", [{}, {"n_terms": 6, "terms": "squares", "standardize": False}])
def test_two_stage(table, rows, settings):
    assert len(table) > len(list(table.batches())) * 1000 > 5000
    merged, whole = both(selection.TwoStageSelector(**settings), table, rows)
    assert merged.term_names_ == whole.term_names_
    assert merged.sse_ == pytest.approx(whole.sse_, rel=1e-9)


@pytest.mark.parametrize("test", ["fisher", "zou"])
def test_ccbm(table, rows, test):
    merged, whole = both(selection.CCBMSelector(test=test, min_share=0.7), table, rows)
    np.testing.assert_array_equal(merged.scores_, whole.scores_)
    np.testing.assert_allclose(merged.correlations_, whole.correlations_, atol=1e-10)


@pytest.mark.parametrize("n_trials", [0, 6])
def test_budget(table, rows, n_trials):
    selector = selection.BudgetSelector(1500, n_trials=n_trials, classifier=GaussianNB())
    merged, whole = both(selector, table, rows, groups=rows.subject)
    assert len(merged.trials_) >= n_trials / 2
    pd.testing.assert_frame_equal(merged.trials_, whole.trials_)


def test_budget_without_subjects_and_with_unlabelled_windows(client, people, tmp_path, save):
    save(tmp_path / "in/unlabelled.csv")
    for path in people.glob("p[01]/day.csv"):
        shutil.copy(path, tmp_path / f"in/{path.parent.name}.csv")
    with pytest.warns(HarlabWarning, match="Nothing gives the labels of unlabelled.csv"):
        table = cohort.extract(tmp_path / "in", tmp_path / "out")
    selector = selection.BudgetSelector(900, n_trials=4, classifier=GaussianNB())
    merged, whole = both(selector, table, table.read().dropna(subset="label"))
    pd.testing.assert_frame_equal(merged.trials_, whole.trials_)
    with pytest.raises(HarlabError, match="has no subject"):
        cohort.fit_selector(selection.QualityGroupSelector(), table, sources="subject")


@pytest.mark.parametrize("sources", [None, "source", "subject"])
def test_quality_groups(table, rows, sources):
    merged, whole = both(selection.QualityGroupSelector(0.5), table, rows, sources=sources)
    np.testing.assert_array_equal(merged.overlap_, whole.overlap_)
    pd.testing.assert_frame_equal(merged.ranking(), whole.ranking())


def test_a_workers_warning_comes_back_once(table):
    with pytest.warns(HarlabWarning, match="only 3 features") as caught:
        cohort.fit_selector(selection.CCBMSelector(9, min_share=0.1), table, table.features[:3])
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        (selection.CFSSelector(), "cannot be fitted from merged statistics"),
        (selection.QualityGroupSelector(quantile=0.01), "quantiles of partitions cannot be merged"),
        (selection.BudgetSelector(n_samples=64), "Pass n_samples=128"),
        (selection.CCBMSelector(test="fischer"), "Did you mean 'fisher'"),
    ],
)
def test_what_cannot_work_says_so(table, selector, message):
    with pytest.raises(HarlabError, match=message):
        cohort.fit_selector(selector, table)


def test_a_feature_without_values_is_named(client, people, tmp_path):
    feature(fpo=lambda n: 1, name="void")(lambda mean: mean * np.nan)
    table = cohort.extract(people / "p0/day.csv", tmp_path, ["acc_x__max", "acc_x__void"])
    with pytest.raises(HarlabError, match="acc_x__void is missing or infinite in day"):
        cohort.fit_selector(selection.CCBMSelector(1), table)


def test_evaluation_runs_on_the_workers(client, table):
    class Located(GaussianNB):
        def fit(self, X, y):
            self.pid_ = os.getpid()
            return super().fit(X, y)

    rows = table.read(every=20)
    task = rows[table.features], rows.label, rows.subject, selection.TwoStageSelector(4), Located()
    with cohort.cluster(client.scheduler.address):
        there = harlab.evaluate(*task, progress=False, keep_models=True)
    with joblib.parallel_config(backend="sequential"):
        here = harlab.evaluate(*task, progress=False)
    pd.testing.assert_frame_equal(there.predictions, here.predictions)
    assert {model.pid_ for _, model in there.models.values()} <= {*client.run(os.getpid).values()}
