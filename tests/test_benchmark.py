"""The benchmark's scores, tests, cache, table and figures, and going from one set to another."""

import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from statsmodels.stats.multitest import multipletests

import harlab
from harlab import HarlabError, HarlabWarning, Recipe, Recording, cohort, datasets, plots
from harlab.benchmarking import Benchmark
from harlab.cli import main
from harlab.features import DEFINITIONS, feature
from harlab.recognition import TrainingSet

QUIET = {"n_jobs": 1, "progress": False}
KHAN, TREE = (
    Recipe(features="khan", classifier="linear"),
    Recipe(features="tsanousa", classifier="tree"),
)
POWER = 1
PEOPLE = [
    Recording(r.signals[:600], r.labels[:600], r.subject, source=r.source)
    for r in datasets.load_watch()
    if r.subject <= 4
]


def deviations(windows):
    assert type(windows) is np.ndarray
    return windows.std(axis=2)


def made_up(rng, n_sets=2, methods="abc", n_subjects=12, lead=0.0):
    index = pd.MultiIndex.from_product(
        [[f"set {k}" for k in range(n_sets)], list(methods), range(2), range(n_subjects)],
        names=["data", "method", "repeat", "subject"],
    )
    scores = index.to_frame(index=False)
    scores["accuracy"] = (
        0.6
        + scores.subject / 100
        + rng.normal(0, 0.02, len(scores))
        + lead * (scores.method == "b")
    )
    costs = scores[["data", "method"]].drop_duplicates(ignore_index=True)
    costs = costs.assign(fpo=100.0 + costs.index, ram_bytes=10.0, flash_bytes=np.nan, error="")
    return Benchmark(
        scores.assign(macro_f1=scores.accuracy), costs, scores.assign(trained_on=scores.data), ""
    )


@pytest.fixture
def fits(monkeypatch):
    counted, fit = [], TrainingSet.fit
    monkeypatch.setattr(TrainingSet, "fit", lambda *given: counted.append(1) or fit(*given))
    return counted


def test_every_kind_of_method_meets_the_folds_of_a_recipe():
    raw = make_pipeline(FunctionTransformer(deviations), RidgeClassifier())
    methods = {"khan": KHAN, "raw": raw, "broken": Recipe(features=["pressure__mean"])}
    with pytest.warns(HarlabWarning, match="broken on wrist failed"):
        result = harlab.benchmark(
            methods, {"wrist": (PEOPLE, "left_wrist")}, 2, repeats=3, seed=1, **QUIET
        )
    left = [r for r in PEOPLE if r.source == "left_wrist"]
    alone = KHAN.evaluate(left, 2, repeats=3, seed=1)
    summary = result.summary().set_index("method")
    assert summary.accuracy["khan"] == pytest.approx(alone.scores.accuracy.mean())
    assert summary.fpo["khan"] == alone.fold_models["all", 0].fpo
    assert summary.repeat_sd["khan"] > 0
    assert summary.accuracy["raw"] > 0.3
    assert np.isnan([summary.fpo["raw"], summary.accuracy["broken"]]).all()
    assert "pressure" in summary.error["broken"]
    assert list(result.scores) == ["data", "method", "repeat", "subject", "accuracy", "macro_f1"]
    assert (
        result.scores.groupby(["method", "repeat"]).subject.agg(sorted) == [[1, 2, 3, 4]] * 6
    ).all()
    assert "seed 1" in result.protocol
    with pytest.warns(HarlabWarning, match=r"too few subjects in wrist \(4\)"):
        assert result.against("khan").p.isna().tolist() == [False, True]


@pytest.mark.slow
def test_a_budget_is_designed_in_each_fold():
    few = [r for r in PEOPLE if r.subject <= 2]
    with pytest.warns(HarlabWarning, match="No pipeline fits"):
        result = harlab.benchmark({"small": 900, "absurd": 5}, {"few": few}, "loso", **QUIET)
    assert result.summary().accuracy[0] == pytest.approx(
        harlab.design(few, 900, folds=2, **QUIET).accuracy
    )


def test_the_paired_tests_are_scipys_and_statsmodels(rng):
    result = made_up(rng, lead=0.02)
    table, means = (
        result.against("a"),
        result.scores.pivot_table("accuracy", "subject", ["data", "method"]),
    )
    for row in table.itertuples():
        pair = means[row.data, row.method], means[row.data, "a"]
        assert (row.low, row.high) == pytest.approx(stats.ttest_rel(*pair).confidence_interval())
        assert (row.difference, row.p) == pytest.approx(
            ((pair[0] - pair[1]).mean(), stats.wilcoxon(*pair).pvalue)
        )
    assert table.p_holm.tolist() == pytest.approx(multipletests(table.p, method="holm")[1])


def test_equal_methods_seldom_differ(rng):
    tables = [made_up(rng).against("a") for _ in range(150)]
    assert np.mean([(table.p_holm < 0.05).any() for table in tables]) < 0.09
    assert 0.92 < np.mean([(table.low < 0) & (table.high > 0) for table in tables]) < 0.98


def test_ranks_and_friedman(rng):
    result = made_up(rng, n_sets=5, lead=0.05)
    means = result.scores.pivot_table("accuracy", "data", "method")
    assert result.ranks().iloc[0].tolist() == pytest.approx(
        [1, stats.friedmanchisquare(*means.T.values).pvalue]
    )
    assert made_up(rng).ranks().friedman_p.isna().all()


def test_compare_has_paired_tests_too():
    result = harlab.compare(
        PEOPLE, "khan", selectors="f-test", sizes=[1], classifiers="linear", folds="loso", **QUIET
    )
    with pytest.warns(HarlabWarning, match="too few subjects"):
        assert result.against("All").difference.item() == pytest.approx(
            -result.table.accuracy.diff()[1]
        )


def test_the_cache_costs_only_what_is_new_and_is_never_stale(tmp_path, fits, monkeypatch):
    def n_fits(methods, data=PEOPLE, **options):
        fits.clear()
        scores.append(
            harlab.benchmark(methods, {"d": data}, 2, cache=tmp_path, **options, **QUIET).scores
        )
        return len(fits)

    def define(factor):
        feature(fpo=lambda n: n, name="mine")(
            lambda centred: factor * (np.abs(centred) ** POWER).mean(axis=1)
        )

    monkeypatch.setitem(DEFINITIONS, "mine", None)
    del DEFINITIONS["mine"]
    scores, mine = [], Recipe(features=["acc_x__mine"], classifier="tree")
    assert [n_fits({"a": KHAN}), n_fits({"a": KHAN})] == [2, 0]
    pd.testing.assert_frame_equal(*scores)
    define(1)
    assert n_fits({"a": KHAN, "b": mine}) == 2
    define(1)
    assert n_fits({"renamed": mine}) == 0
    define(2)
    assert n_fits({"a": KHAN, "b": mine}) == 2
    monkeypatch.setitem(globals(), "POWER", 2)
    assert n_fits({"a": KHAN, "b": mine}) == 2
    custom = Recipe(features="custom", classifier="tree", channels=["acc_x"])
    assert [n_fits({"a": custom}), define(3), n_fits({"a": custom})] == [2, None, 2]
    assert [n_fits({"a": KHAN}, repeats=2), n_fits({"a": KHAN}, seed=3)] == [2, 2]
    assert [n_fits({"a": Recipe(classifier=RidgeClassifier(alpha))}) for alpha in (1, 2, 1)] == [
        2,
        2,
        0,
    ]
    first, *rest = PEOPLE
    for changed in (
        Recording(first.signals + 1e-9, first.labels, 1),
        Recording(first.signals, "abduction", 2),
    ):
        assert n_fits({"a": KHAN}, [changed, *rest]) == 2
    assert {path.suffix for path in tmp_path.iterdir()} == {".json"}
    for path in tmp_path.iterdir():
        path.write_text("{")
    assert n_fits({"a": KHAN}) == 2


def test_finished_folds_survive_an_interrupt(tmp_path, fits, monkeypatch):
    fit = TrainingSet.fit

    def impatient(*given):
        if len(fits) == 3:
            raise KeyboardInterrupt
        return fit(*given)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(TrainingSet, "fit", impatient)
        harlab.benchmark({"a": KHAN, "b": TREE}, PEOPLE, 2, cache=tmp_path, **QUIET)
    harlab.benchmark({"a": KHAN, "b": TREE}, PEOPLE, 2, cache=tmp_path, **QUIET)
    assert len(fits) == 4


def test_recipes_share_the_features_that_they_have_in_common(monkeypatch):
    monkeypatch.setitem(DEFINITIONS, "counted", None)
    del DEFINITIONS["counted"]
    rows = []
    feature(fpo=lambda n: n, name="counted")(lambda x: rows.append(len(x)) or x[:, 0])
    methods = {
        name: Recipe(features=["acc_x__counted", name], classifier="tree")
        for name in ("khan", "tsanousa")
    }
    harlab.benchmark(methods, PEOPLE, 2, repeats=2, **QUIET)
    assert sum(rows) == len(KHAN.windows(PEOPLE))


@pytest.mark.slow
def test_it_runs_on_a_dask_cluster():
    with cohort.cluster(workers=1):
        there = harlab.benchmark({"a": KHAN, "b": TREE}, PEOPLE, 2, progress=False)
    pd.testing.assert_frame_equal(
        there.scores, harlab.benchmark({"a": KHAN, "b": TREE}, PEOPLE, 2, **QUIET).scores
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_table_compiles_and_the_figures_save_whatever_the_names(rng, tmp_path):
    names = ["[a]_b & 5% $x^2$ #~", "*\\input{x}}", "Größe é α 中 😀\n<|>"]
    result = made_up(rng, methods=names)
    document = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"
    (tmp_path / "a.tex").write_text(document % result.to_latex(names[0]), encoding="utf-8")
    subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL
    )
    assert f"{100 * result.summary().accuracy[0]:.1f} [" in result.to_latex()
    figures = (
        plots.differences(result.against(names[2])),
        plots.costs(result.summary()),
        plots.transfer(result.transfer, names[0]),
    )
    for ax, ending in zip(figures, ("pdf", "svg", "pdf"), strict=True):
        with plots.missing_glyphs_allowed():
            ax.figure.savefig(tmp_path / f"figure.{ending}")
        assert ax.figure.get_figwidth() < 3.5
        plt.close(ax.figure)


def test_across_sets_is_what_the_finished_model_earns(tmp_path, capsys):
    sets = {
        "one": [r for r in PEOPLE if r.subject <= 2],
        "two": [r for r in PEOPLE if r.subject > 2],
    }
    table = harlab.benchmark({"tree": TREE}, sets, 2, across=True, **QUIET).transfer
    model = TREE.fit(sets["one"])
    expected = model.evaluate(sets["two"]).scores.accuracy
    assert (
        table.query("trained_on == 'one' and data == 'two'").accuracy.tolist() == expected.tolist()
    )

    model.save(tmp_path / "model")
    for r in sets["two"]:  # worn a quarter turn about z, and with names of their own
        (folder := tmp_path / f"theirs/{r.subject}/{r.source}").mkdir(parents=True, exist_ok=True)
        turned = pd.DataFrame(
            r.signals.to_numpy()[:, [1, 0, 2, 4, 3, 5]] * [1, -1, 1, 1, -1, 1],
            r.signals.index,
            r.channels,
        )
        turned.to_csv(folder / f"{r.labels.iloc[0].replace('pendulum', 'swing')}.csv")
    command = ["test", str(tmp_path / "model"), str(tmp_path / "theirs"), "--axes=-y,x,z"]
    command += ["--pattern", "{subject}/{source}/{label}.csv", "--gyro-unit", "rad/s"]
    assert main([*command, "--labels", "swing=pendulum"]) == 0
    assert f"Accuracy: {expected.mean():.1%}" in capsys.readouterr().out
    assert main([*command, "--position", "left_wrist"]) == 0
    assert "not taught swing" in capsys.readouterr().out
    assert main([*command, "--position", "ankle"]) == 2


@given(st.integers(0, 999))
def test_align_undoes_any_way_of_wearing(seed):
    t, names = (
        np.arange(1000) / 50,
        [f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"],
    )
    steps = 2 * np.pi * 2 * t
    upright = np.column_stack(
        [np.cos(steps), np.sin(steps / 2), 9.8 + 2 * np.sin(steps), t, 0 * t, -t]
    )
    turned = np.hstack(
        [Rotation.random(random_state=seed).apply(part) for part in np.hsplit(upright, 2)]
    )
    walk, other = (
        Recording(pd.DataFrame(turned, t, names), label, "ana") for label in ("walking", "other")
    )
    np.testing.assert_allclose(harlab.align([other, walk])[0].signals, upright, atol=0.05)
    with pytest.warns(HarlabWarning, match="are not turned: ben"):
        assert harlab.align([walk, Recording(walk.signals[:99], "walking", "ben")])[
            1
        ].signals.equals(walk.signals[:99])
    with pytest.raises(HarlabError, match="Did you mean 'walking'"):
        harlab.align(walk, walking="walk")


def test_a_failed_method_is_left_out_of_friedmans_test():
    whole = made_up(np.random.default_rng(0), n_sets=4, methods="abcd")
    scores = whole.scores[(whole.scores.method != "d") | (whole.scores.data == "set 0")]
    ranks = Benchmark(scores, whole.costs, whole.transfer, "").ranks()
    means = scores.pivot_table("accuracy", "data", "method")
    expected = stats.friedmanchisquare(means.a, means.b, means.c).pvalue
    assert ranks.friedman_p[["a", "b", "c"]].tolist() == pytest.approx([expected] * 3)
    assert np.isnan(ranks.friedman_p["d"])


def test_rounding_errors_break_no_tie():
    result = made_up(np.random.default_rng(0), n_sets=1, methods="ab")
    right = np.random.default_rng(1).integers(20, 30, (2, 2, 12))  # of 30 windows
    result.scores["accuracy"] = right.ravel() / 30
    leads = right[1].sum(axis=0) - right[0].sum(axis=0)
    assert result.against("a").p[0] == pytest.approx(stats.wilcoxon(leads).pvalue)
    result.scores["accuracy"] = np.repeat([0.1 + 0.2, 0.3], 24)
    assert result.ranks().mean_rank.tolist() == [1.5, 1.5]


def test_no_split_is_repeated():
    with pytest.warns(HarlabWarning, match="only 3 ways"):
        result = KHAN.evaluate(PEOPLE, 2, repeats=5, seed=1)
    held_out = result.predictions.groupby("fold").subject.agg(frozenset)
    assert len(held_out) == held_out.nunique() == 6


def test_both_figures_give_a_method_one_colour():
    result = made_up(np.random.default_rng(0), n_sets=1, methods="abcdefg")
    ax = plots.differences(result.against("a", "macro_f1"))
    assert "over a (points of macro-F1)" in ax.get_xlabel()
    named = {text.get_text(): text.get_color() for text in plots.costs(result.summary()).texts}
    assert [line.get_color() for line in ax.lines[:6]] == [named[name] for name in "bcdefg"]
    plt.close("all")
