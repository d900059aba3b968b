import warnings

import numpy as np
import pytest
from scipy import stats

import harlab
from harlab.reporting import Report, _report
from harlab.reporting._text import html_page, markdown_table
from harlab.reporting._verdicts import estimate_of

UP, DOWN, NOISE = [3, 4, 5], [-3, -4, -5], [-4, 1, 6]


@pytest.fixture
def judge(monkeypatch):
    shown = []
    monkeypatch.setattr(_report, "_show", lambda markdown, **item: shown.append(item))
    monkeypatch.setattr(_report.warnings, "showwarning", _report.warnings.showwarning)

    def run(dataset, values, section="§1", **more):
        Report("tsanousa", "sample").judge(
            "It gains", section, dataset, "The gain", values, above=0, **more
        )
        return shown[-1]

    return run


def test_the_interval_is_students(rng):
    values = rng.normal(size=9)
    assert estimate_of([*values, np.nan])[1:3] == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


@pytest.mark.parametrize(
    ("dataset", "values", "verdict"),
    [
        ("uci_har", UP, "holds"),
        ("uci_har", DOWN, "does not hold"),
        ("uci_har", NOISE, "inconclusive"),
        ("uci_har", [5], "inconclusive"),
        ("uci_har", [], "cannot be tested here"),
        ("uci_har", {"a": DOWN, "b": DOWN}, "does not hold"),
        ("uci_har", {"a": DOWN, "b": NOISE}, "inconclusive"),
        ("hapt", UP, "holds"),
        ("hapt", DOWN, "not seen on this stand-in"),
        ("postures", UP, "cannot be tested here"),
        (None, -1, "does not hold"),
        (None, (2, -1, 5), "inconclusive"),
    ],
)
def test_one_rule_gives_every_verdict(judge, dataset, values, verdict):
    assert judge(dataset, values)["verdict"] == verdict


def test_a_verdict_that_flips_says_on_what(judge):
    item = judge("hapt", {"C = 1": UP, "C = 9": DOWN}, turns_on="the cost")
    assert (
        "turns on the cost: the criterion is met with C = 1. It is missed with C = 9."
        in item["evidence"]
    )
    assert (item["verdict"], item["origin"], item["estimate"]) == ("inconclusive", "paper", "4")
    ours = judge("postures", 2, section=None)
    assert (ours["verdict"], ours["origin"], ours["low"]) == ("holds", "ours", "")


def test_long_tables_are_folded_but_not_verdicts():
    for cell, n_rows, is_folded in [("1", 12, False), ("1", 13, True), ("**holds**", 13, False)]:
        page = html_page("", markdown_table(["a"], [[cell]] * n_rows), {})
        assert ("<details>" in page) == is_folded


def test_a_difference_is_scipys_paired_interval():
    leads = [3.0, 1.5, -0.5, 4.0, 2.0, 2.5]
    found, (low, high) = estimate_of(leads), stats.ttest_1samp(leads, 0).confidence_interval()
    assert str(found) == f"+2.1 points (95% interval {low:.1f} to {high:.1f})"
    assert [estimate_of(np.subtract(leads, by)).side for by in (0, 2, 9)] == [1, 0, -1]


def test_reports_share_the_benchmarks_folds_however_the_windows_are_thinned(monkeypatch):
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    report, recipe = Report("khan", "sample"), harlab.Recipe(features="khan", classifier="tree")
    w = recipe.windows(harlab.datasets.load_watch()[::2])
    predictions = recipe.evaluate(w, 4, repeats=2, seed=1).predictions
    for own in (w, w[::7]):
        splits, _ = report.new_people(own.labels, own.subjects, 4, 2)
        held_out = [set(own.subjects[test]) for _, test in splits]
        assert held_out == predictions.groupby("fold").subject.agg(set).tolist()
    assert len(report.new_people(w.labels, w.subjects, 4, 3)[0]) == 10  # each subject alone
