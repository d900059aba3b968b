"""Rules of the project as a whole: layers, packaging and documents."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from harlab._defaults import DEFAULTS
from harlab.reporting._studies import STUDIES

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "harlab"
# A part may import only from those before it.
LAYERS = [
    "_errors", "_types", "_defaults", "_shown", "_progress", "_files", "_fingerprint",
    "_signal", "_frames", "_labels", "_losses", "signals", "recordings",
    "filters", "windows", "_spans",
    "io", "datasets", "_counting", "features", "classifiers", "model", "exporting", "device",
    "evaluation", "selection", "postures", "recognition", "cohort", "comparison", "designing",
    "alignment", "benchmarking",
    "plots", "widgets", "reporting", "commands", "cli", "__main__",
]  # fmt: skip
DRAWING = {"matplotlib", "seaborn", "ipywidgets"}


def room_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_back_along_the_data_flow():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        part = room_of(path)
        allowed = [*LAYERS[: LAYERS.index(part) + 1], "__version__"]
        if path.name == "_model.py":  # Model.evaluate is a door to the scoring, which needs Model
            allowed += ["evaluation", "recognition"]
        for name in imports(path):
            assert name[0] != "harlab" or name[1] in allowed, (path, name)
            assert name[0] not in DRAWING or part in ("plots", "widgets"), (path, name)


def test_a_subpackage_is_entered_by_its_init():
    for path in PACKAGE.rglob("*.py"):
        for name in imports(path):
            if name[0] == "harlab" and (PACKAGE / name[1]).is_dir() and name[1] != room_of(path):
                assert not any(part.startswith("_") for part in name[2:]), (path, name)


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py"))
    names = [n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]
    assert {name for name in names if names.count(name) > 1} == set()


def test_the_numerical_core_loads_no_drawing_library():
    code = "import sys; from harlab import compare, read_folder, datasets, recognition; "
    loaded = subprocess.check_output(
        [sys.executable, "-c", code + "print(*sys.modules)"], text=True
    )
    assert "sklearn" in loaded.split()
    assert not DRAWING & set(loaded.split())


def test_conda_gets_the_same_environment():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = {*project["dependencies"], *project["optional-dependencies"]["dev"]}
    listed = re.findall(r"^ +- (\S+>=\S+)$", (ROOT / "environment.yml").read_text(), re.MULTILINE)
    assert set(listed) == wanted | {f"python{project['requires-python']}"}


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("notebooks/**/[!.]*.ipynb")), ids=lambda p: p.stem
)
def test_notebooks_have_no_outputs_and_one_parameters_cell(path):
    cells = nbformat.read(path, as_version=4).cells
    if ".ipynb_checkpoints" not in path.parts:
        assert not any(cell.get("outputs") for cell in cells)
        assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1


@pytest.mark.parametrize("study", STUDIES)
def test_a_studys_cells_are_short(study):
    cells = nbformat.read(ROOT / f"notebooks/papers/{study}.ipynb", as_version=4).cells
    assert max(len(cell.source.splitlines()) for cell in cells if cell.cell_type == "code") < 30


def test_the_committed_reports_are_small_and_on_public_data():
    for study in STUDIES:
        assert (
            not pd.read_csv(ROOT / "reports" / study / "verdicts.csv")
            .data.str.contains("sample")
            .any()
        )
    files = [p for study in STUDIES for p in (ROOT / "reports" / study).rglob("*")]
    assert sum(p.stat().st_size for p in files if p.suffix in (".md", ".csv", ".png")) < 6e6


@pytest.mark.slow
def test_the_examples_in_the_documents_run(tmp_path, monkeypatch):
    ran = 0
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        blocks = re.findall(
            r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
        )
        (folder := tmp_path / page.stem).mkdir()
        monkeypatch.chdir(folder)
        exec(compile("\n".join(blocks), page.name, "exec"), {"__name__": "example"})
        ran += len(blocks)
    assert ran > 3


@pytest.mark.slow
def test_every_study_runs_on_the_sample_from_a_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site, work = tmp_path / "site packages", tmp_path / "my work"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert (site / "harlab/datasets/sample/watch.npz").stat().st_size < 4e6
    work.mkdir()

    def python(*arguments):
        env = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, *arguments], cwd=work, env=env, text=True)

    where = "from harlab.reporting._studies import notebooks_home; print(notebooks_home())"
    assert python("-c", where).strip() == str(site.resolve() / "harlab/notebooks")
    assert python("-m", "harlab", "reproduce").count("the embedded sample") == len(STUDIES)
    for study in STUDIES:
        folder = work / "reports/local" / study
        assert "the embedded sample" in (folder / "report.html").read_text(encoding="utf-8")
        results = pd.read_csv(folder / "results.csv")
        assert results.ours.notna().sum() > 20
        assert not results.duplicated(["table", "dataset", "protocol", "row", "column"]).any()
        cells = nbformat.read(folder / f"{study}.ipynb", as_version=4).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def test_the_manual_shows_the_defaults():
    page = (ROOT / "docs/choosing.md").read_text(encoding="utf-8")
    for name, row in DEFAULTS.items():
        row = row._replace(selector=row.selector or "none", seconds=row.seconds or "fitted")
        cells = [", ".join(cell) if isinstance(cell, tuple) else str(cell) for cell in row]
        assert f"| {name} | {' | '.join(cells)} |" in page
