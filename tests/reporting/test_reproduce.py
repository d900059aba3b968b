import json
import re

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from harlab.cli import main
from harlab.reporting import _lab
from harlab.reporting._studies import STUDIES, choose_data
from tests import fakes

STUDY = """
import sys, warnings
import matplotlib.pyplot as plt, pandas as pd
from harlab import HarlabWarning
from harlab.reporting import Report
report = Report("tsanousa", dataset)
report.data("watch", "All of it.")
values = pd.DataFrame({"lying": [0.5, sum(sizes)]}, index=["All", "=<b>x</b>"])
report.table("Table 1", "Made up", values, dataset="watch", protocol="none", printed="Table 1")
report.figure(figure, "A line", plt.subplots()[1])
warnings.warn("Mind the gap", HarlabWarning)
report.claim("It adds up", sum(sizes) == 3, sys.executable)
"""


def notebook(folder, name, *sources):
    parameters = new_code_cell('dataset = "auto"\nsizes = [1, 2]\nfigure = "Fig. 1"\nalpha = 0.05')
    parameters.metadata.tags = ["parameters"]
    cells = [new_markdown_cell("# Title"), parameters, *map(new_code_cell, sources)]
    (folder / "papers").mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=cells), folder / "papers" / f"{name}.ipynb")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_report_is_written_by_our_own_kernel_and_outlives_a_failure(
    tmp_path, monkeypatch, capsys
):
    impostor = json.dumps({"argv": ["false"], "language": "python", "display_name": "other"})
    fakes.unpack({"jupyter/kernels/python3/kernel.json": impostor.encode()}, tmp_path)
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setitem(STUDIES, "second", STUDIES["tsanousa"])
    out = tmp_path / "my {out}"
    folder, options = out / "tsanousa", ["--out", str(out), "--notebooks", str(tmp_path)]

    notebook(tmp_path, "tsanousa", STUDY)
    assert main(["reproduce", "tsanousa", *options]) == 0
    assert "running on Watch sample" in capsys.readouterr().out
    page = re.sub("<nav.*?</nav>", "", (folder / "report.html").read_text())
    order = ["Title<", "Verdicts<", ">holds<", "Data<", "0.7612", "data:image/png", "Mind the gap"]
    assert [page.index(text) for text in order] == sorted(page.index(text) for text in order)
    assert "<b>" not in page
    assert (folder / "results.csv").read_text().splitlines() == [
        "table,dataset,protocol,row,column,paper,ours",
        "Table 1,Watch sample,none,All,lying,0.7612,0.5",
        "Table 1,Watch sample,none,'=<b>x</b>,lying,,3",
    ]

    good = contents(folder)
    notebook(tmp_path, "tsanousa", STUDY, "1 / 0")
    notebook(tmp_path, "second", STUDY)
    assert main(["reproduce", "tsanousa", "second", "-p", "sizes", "7", *options]) == 1
    error, partial = capsys.readouterr().err, out / "tsanousa.failed.ipynb"
    assert "ZeroDivisionError: division by zero" in error
    assert str(partial) in error
    assert "0.7612" in partial.read_text()
    assert contents(folder) == good
    assert list(pd.read_csv(out / "second/verdicts.csv").verdict) == ["does not hold"]
    assert "the latest failed" in (out / "index.html").read_text()

    (folder / "figures/mine.png").touch()
    notebook(tmp_path, "tsanousa", STUDY)
    assert main(["reproduce", "tsanousa", "-p", "figure", "Fig. 9", *options]) == 0
    assert {path.name for path in (folder / "figures").iterdir()} == {"fig-9.png", "mine.png"}
    assert not partial.exists()


@pytest.mark.parametrize("source", ["import os; os._exit(1)", "raise SystemExit"])
def test_a_notebook_that_stops_early_is_a_failure(tmp_path, capsys, source):
    notebook(tmp_path, "tsanousa", source, STUDY)
    out = tmp_path / "out"
    assert main(["reproduce", "tsanousa", "--out", str(out), "--notebooks", str(tmp_path)]) == 1
    assert "tsanousa.failed.ipynb" in capsys.readouterr().err
    assert not (out / "tsanousa").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tsanousa tsanusa", "Did you mean 'tsanousa'?"),
        ("tsanousa -p alpah 0.1", "Did you mean 'alpha'?"),
        ("tsanousa -p alpha low", "not a value for alpha"),
        ("tsanousa -p sizes 5,x", "not a value for sizes"),
        ("tsanousa -p dataset hatp", "Did you mean 'hapt'?"),
        ("tsanousa -p dataset dsads", "cannot run on dsads"),
        ("tsanousa -p dataset no/such", "no file or folder no/such"),
        ("tsanousa -p dataset my,data", "no file or folder my,data"),
        ("tsanousa --data public", "harlab data fetch uci_har"),
        ("tsanousa --data sample -p dataset hapt", "Give one of them"),
    ],
)
def test_mistakes_are_refused_before_any_work(tmp_path, capsys, arguments, message):
    assert main(["reproduce", *arguments.split(), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_users_own_readme_is_not_replaced(tmp_path, capsys):
    (tmp_path / "README.md").write_text("My thesis")
    assert main(["reproduce", "--out", str(tmp_path)]) == 2
    assert "is not harlab's" in capsys.readouterr().err
    assert (tmp_path / "README.md").read_text() == "My thesis"


def test_auto_takes_what_is_on_disk_and_the_sample_for_the_rest(tmp_path, monkeypatch):
    monkeypatch.setenv("HARLAB_DATA", str(tmp_path))
    assert choose_data("tsanousa", "auto") == ["watch"]
    fakes.unpack(fakes.uci_har(), tmp_path / "a")
    assert choose_data("tsanousa", "auto") == ["uci_har", "watch"]
    fakes.unpack(fakes.hapt() | fakes.hhar(seconds=1), tmp_path / "b")
    assert choose_data("tsanousa", "auto") == ["uci_har", "hapt", "hhar"]
    assert choose_data("tsanousa", "sample") == ["watch"]


def test_lab_copies_the_notebooks_and_keeps_edits(tmp_path, monkeypatch, capsys):
    opened = []
    monkeypatch.setattr(_lab, "open_lab", lambda folder: opened.append(folder) or 0)
    assert main(["lab", str(tmp_path)]) == 0
    edited, deleted = tmp_path / "papers/tsanousa.ipynb", tmp_path / "papers/published/tsanousa.csv"
    edited.write_text("mine")
    deleted.unlink()
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    assert (edited.read_text(), deleted.exists(), opened) == ("mine", True, [tmp_path])
    assert f"Kept your {edited}" in capsys.readouterr().out
