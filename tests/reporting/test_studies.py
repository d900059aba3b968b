import re

import numpy as np
import pandas as pd
import pytest

from harlab.cli import main
from harlab.recognition import Model
from harlab.reporting._studies import STUDIES
from tests import fakes


def run(study, out, *options):
    assert main(["reproduce", study, "--out", str(out), *options]) == 0
    results, verdicts = (
        pd.read_csv(out / study / f"{name}.csv") for name in ("results", "verdicts")
    )
    return results, dict(zip(verdicts.claim, verdicts.verdict, strict=True))


@pytest.mark.slow
def test_tsanousa_runs_on_files_in_hhars_format(tmp_path, monkeypatch):
    models = [("nexus4", 200), ("s3", 150), ("s3mini", 100), ("samsungold", 50)]
    files = fakes.hhar(seconds=8, users="abc", models=models)
    (tmp_path / "hhar.zip").write_bytes(fakes.zipped({"inner.zip": fakes.zipped(files)}))
    monkeypatch.setenv("HARLAB_DATA", str(tmp_path))
    results, verdicts = run("tsanousa", tmp_path / "out", "-p", "dataset", "hhar")
    assert set(results.table) == {f"Table {n}" for n in [*range(1, 11), "A2", "A3"]}
    table3 = results.query("table == 'Table 3' and row == 'All' and column == 'cycling'")
    assert table3.paper.astype(float).tolist() == [0.8240, 0.8240]  # under two kernel widths
    assert table3.ours.astype(float).min() > 0.9  # the generated noise is seven times as strong
    assert (
        results.query("table == 'Table 9'").paper.notna().sum() == 6 * 3 * 3
    )  # phones, methods, widths
    assert verdicts["The HHAR accuracies reproduce"] == "does not hold"
    assert verdicts["Table 1's accuracies reproduce"] == "cannot be tested here"
    assert len(list((tmp_path / "out/tsanousa/figures").glob("fig-*"))) == 7


def save_collection(folder, activities, n_subjects=3, gravity=9.8):
    """A small labelled collection with awkward names."""
    rng, times = np.random.default_rng(0), np.arange(1000) / 25
    for subject in range(n_subjects):
        for size, activity in enumerate(activities):
            values = rng.normal(0, 0.03 + 2 * size, size=(1000, 3)) + np.array([0, 0, gravity])
            table = pd.DataFrame(values, pd.Index(times, name="time (s)"))
            path = folder / f"person {subject}" / f"{activity}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            table.to_csv(path, header=[f"acc {axis} (m/s^2)" for axis in "xyz"])
    return str(folder)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.slow
def test_every_study_runs_on_a_users_folder(tmp_path, study):
    folder = save_collection(tmp_path / "my data, 2024", ["=rest", "_$x^$", "a&b"])
    results, verdicts = run(study, tmp_path / "out", "-p", "dataset", folder)
    assert (results.dataset == "my data, 2024").sum() > 10
    assert {"holds", "does not hold"} & set(verdicts.values())
    assert not results.astype(str).apply(lambda column: column.str.startswith("=")).any(axis=None)
    page = (tmp_path / "out" / study / "report.html").read_text(encoding="utf-8")
    assert "your own recordings" in page
    assert "a&amp;b" in page
    text = (tmp_path / "out" / study / "README.md").read_text(encoding="utf-8")
    opening = text.partition("## Findings")[2].partition("## Verdicts")[0]
    assert 3 <= opening.count("\n- **") <= 5
    assert opening.count("![") == 1
    assert not re.search(r"\bnan\b", opening)
    assert not re.search("DSADS|HAPT|public sets", text)
    headings = re.findall("^#+ .*", text, re.MULTILINE)
    assert len(headings) == len(set(headings))
    if study == "khan":  # its claims on named activities are kept, so that the numbers stay
        named = [
            verdict for claim, verdict in verdicts.items() if re.search("stairs|relaxing", claim)
        ]
        assert named == ["cannot be tested here"] * 2


@pytest.mark.slow
def test_zhang_draws_the_subject_that_is_named(tmp_path, capsys):
    folder = save_collection(tmp_path / "data", ["sit", "walk"])
    options = ["-p", "dataset", folder, "-p", "n_seeds", "2", "-p", "subject"]
    run("zhang", tmp_path / "out", *options, "person 2")
    text = (tmp_path / "out/zhang/README.md").read_text(encoding="utf-8")
    assert "Subject person 2's tilt angles" in text
    assert main(["reproduce", "zhang", "--out", str(tmp_path / "out"), *options, "nobody"]) != 0
    assert "Choose from: person 0, person 1, person 2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        ("khan", {"activities": "ab", "gravity": 0}, "needs acceleration with gravity"),
        ("peng", {"activities": "ab", "n_subjects": 1}, "two subjects for each activity"),
        ("banos", {"activities": "a"}, "two activities"),
    ],
)
def test_what_the_data_lacks_is_said_before_the_start(tmp_path, capsys, study, settings, message):
    folder = save_collection(tmp_path / "data", **settings)
    assert main(["reproduce", study, "-p", "dataset", folder, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_compare_recommends_a_subset_for_one_persons_folder(tmp_path, capsys):
    folder = save_collection(tmp_path / "data", ["rest", "walk"], n_subjects=1)
    options = ["--device", "cortex-m0+", "--sizes", "2", "--features", "tsanousa"]
    options += ["-p", "budgets", "0.1", "--save", str(tmp_path / "best.json")]
    assert main(["compare", folder, "--out", str(tmp_path / "out"), *options]) == 0
    said, model = capsys.readouterr().out, Model.load(tmp_path / "best.json")
    assert "data on the cortex-m0+, within 100% of its time: use " in said
    assert f"It takes {model.fpo:,} operations" in said
    assert "split by time" in (tmp_path / "out/compare/report.html").read_text(encoding="utf-8")
    assert main(["compare", folder, "--device", "cortex-m4"]) == 2
    assert "Did you mean 'cortex-m4f'" in capsys.readouterr().err


@pytest.mark.slow
def test_files_without_a_clock_take_the_readers_flags(tmp_path, capsys):
    folder = save_collection(tmp_path / "data", "ab", n_subjects=2)
    for path in (tmp_path / "data").rglob("*.csv"):
        pd.read_csv(path, index_col=0).to_csv(path, index=False)
    assert main(["reproduce", "khan", "-p", "dataset", folder, "--out", str(tmp_path / "out")]) == 2
    assert "--rate-hz" in capsys.readouterr().err
    results, _ = run("khan", tmp_path / "out", "-p", "dataset", folder, "--rate-hz", "25")
    assert "Table II" in set(results.table)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "options", "finding"),
    [
        (
            "design",
            ["-p", "other_budgets", "1500", "-p", "sizes", "4"],
            "The design's lead over it",
        ),
        ("benchmark", ["-p", "minirocket", "false"], "picked after seeing the scores"),
    ],
)
def test_a_report_over_repeated_groupings_runs_on_a_users_folder(tmp_path, study, options, finding):
    folder = save_collection(tmp_path / "data", ["rest", "walk"], n_subjects=4)
    options = [*options, "-p", "dataset", folder, "-p", "folds", "2", "-p", "repeats", "2"]
    assert main(["reproduce", study, "--out", str(tmp_path / "out"), *options]) == 0
    text = (tmp_path / "out" / study / "README.md").read_text(encoding="utf-8")
    assert "2 folds of whole subjects, repeated 2 times" in text
    assert "data, new people: a design" in text
    assert finding in text
    assert not re.search(r"\bnan\b", text)
