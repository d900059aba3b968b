"""From an executed notebook to the files of its report, and from reports to their summary."""

import base64
import csv
import platform
import re
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from harlab._files import write_together
from harlab.reporting._claims import (
    KEY,
    Claim,
    evidence_sections,
    numbered,
    verdict_sections,
    verdict_table,
)
from harlab.reporting._studies import BEYOND_PAPERS, STUDIES, study_named
from harlab.reporting._text import csv_text, escape, html_page, with_links

MIME = "application/vnd.harlab.report+json"
SUMMARY_TITLE = "# The papers, reproduced"
_RESULT_COLUMNS = ("table", "dataset", "protocol", "row", "column", "paper", "ours")
_VERDICT_COLUMNS = (
    "claim",
    "verdict",
    "evidence",
    "data",
    "origin",
    "section",
    "estimate",
    "low",
    "high",
    "reason",
    "turns_on",
    "leans",
)
_LIBRARIES = ("harlab", "numpy", "scipy", "pandas", "scikit-learn")
_FIGURE_LINK = re.compile(r"\]\((figures/[\w-]+\.png)\)")


def write_report(
    study: str, notebook: Any, parameters: Mapping[str, Any], seconds: float, folder: Path
) -> list[str]:
    """Write a study's files, all rendered before any is replaced, and return its findings."""
    items = list(_items(notebook))
    _tell_apart(items)
    images = _link_figures(items)

    def of(*kinds: str) -> list[dict[str, Any]]:
        return [item for item in items if item["kind"] in kinds]

    data = "; ".join(f"{item['dataset']} ({item['standing']})" for item in of("data"))
    claims: list[Claim] = [claim | {"data": claim["data"] or data} for claim in of("claim")]
    claims.sort(key=lambda claim: claim["origin"] == "ours")
    if claims:  # the evidence stands where the notebook ends its judging
        of("claim")[-1].update(kind="text", markdown="\n\n".join(evidence_sections(claims, images)))
    shown = of("text", "table", "figure")
    opening, *body = [item["markdown"] for item in shown if not item.get("lead")] or [""]
    findings = [item["markdown"] for item in of("finding")]
    sections = [
        opening,
        *(item["markdown"] for item in of("opening")),
        *(["## Findings"] if findings else []),
        f"Computed by this run, on {escape(data)}.",
        *findings,
        *(item["markdown"] for item in shown if item.get("lead")),
        *(["## Verdicts", *verdict_sections(claims)] if claims else []),
        "## Data",
        *(item["markdown"] for item in of("data")),
        *body,
        _settings(parameters, seconds),
    ]
    markdown = "\n\n".join(sections) + "\n"
    files: dict[str, str | bytes] = {
        **images,
        "results.csv": csv_text(_RESULT_COLUMNS, (r for t in of("table") for r in t["records"])),
        **({"verdicts.csv": csv_text(_VERDICT_COLUMNS, claims)} if claims else {}),
        "report.html": html_page(study_named(study).title, markdown, images),
        "README.md": markdown,
    }
    earlier = folder / "README.md"
    linked = _FIGURE_LINK.findall(earlier.read_text("utf-8", "replace")) if earlier.exists() else []
    write_together({folder / name: content for name, content in files.items()})
    for name in set(linked) - images.keys():
        (folder / name).unlink(missing_ok=True)
    return [item["text"] for item in of("finding")]


def _tell_apart(items: list[dict[str, Any]]) -> None:
    """Where data sets share a table's or figure's number, name the set in each title."""
    titled = [item for item in items if item.get("of")]
    for item in titled:
        heading, _, rest = item["markdown"].partition("\n")
        is_shared = any(o["name"] == item["name"] and o["of"] != item["of"] for o in titled)
        if is_shared and not re.search(rf"[(,] ?{re.escape(escape(item['of']))}[ ,)]", heading):
            item["markdown"] = f"{heading} ({escape(item['of'])})\n{rest}"


def _link_figures(items: list[dict[str, Any]]) -> dict[str, bytes]:
    """Give each figure a file, and return the files."""
    images: dict[str, bytes] = {}
    figures = [item for item in items if item["kind"] == "figure"]
    for item in figures:
        is_alone = sum(other["name"] == item["name"] for other in figures) == 1
        name = item["name"] if is_alone else f"{item['name']} {item['of'] or ''}"
        stem = "-".join(re.findall(r"[a-z0-9]+", name.lower()))
        path = f"figures/{stem}.png"
        path = f"figures/{stem}-{len(images) + 1}.png" if path in images else path
        images[path] = base64.b64decode(item["png"])
        item["markdown"] += f"\n\n![{escape(item['alt'])}]({path})"
    return images


def _items(notebook: Any) -> Iterator[dict[str, Any]]:
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and "notebook-only" not in cell.metadata.get("tags", []):
            yield {"kind": "text", "markdown": cell.source.strip()}
        for output in cell.get("outputs", []):
            if item := output.get("data", {}).get(MIME):
                yield {**item, "png": output.data.get("image/png")}


def _settings(parameters: Mapping[str, Any], seconds: float) -> str:
    values = ", ".join(
        f"{escape(name)} = {escape(repr(v))}" for name, v in parameters.items() if v != {}
    )
    versions = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return (
        f"## Parameters and versions\n\n{values}.\n\n{versions}, Python "
        f"{platform.python_version()} on {platform.system()} {platform.machine()}. The run took "
        f"{seconds:.0f} s (measured)."
    )


def write_summary(out: Path, failed: list[str]) -> None:
    """Sum up every report in `out`, whichever run wrote it, and link each to the others."""
    page = html_page("harlab reports", _summary(out, failed, "report.html"), {})
    files = {out / "README.md": _summary(out, failed, "README.md"), out / "index.html": page}
    pages = {name: out / name / "report.html" for name in STUDIES | BEYOND_PAPERS}
    pages = {name: path for name, path in pages.items() if path.is_file()}
    for own, path in (page for page in pages.items() if page[0] not in failed):
        links = {name.capitalize(): f"../{name}/report.html" for name in pages if name != own}
        text = path.read_text("utf-8", "replace")
        files[path] = with_links(text, {"All reports": "../index.html"} | links)
    write_together(files)


def _in_brief(report: Path) -> list[str]:
    """A report's first paragraph, its data, and the headlines of its findings."""
    text = report.read_text("utf-8", "replace") if report.is_file() else ""
    opening, _, rest = text.partition("\n## Findings\n\n")
    headlines = re.findall(r"^- \*\*(.+?)\*\*", rest.partition("\n#")[0], re.MULTILINE)
    data = rest.partition("\n")[0].replace("by this run, ", "")
    brief = [*opening.split("\n\n")[1:2], data, "\n".join(f"- {line}" for line in headlines)]
    return brief if headlines else []


def _summary(out: Path, failed: list[str], page: str) -> str:
    parts = [SUMMARY_TITLE]
    for name, study in STUDIES.items():
        path = out / name / "verdicts.csv"
        if not path.is_file():
            continue
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [{"origin": "paper", **row} for row in csv.DictReader(file)]
        if len(parts) == 1:
            parts += [f"Each title leads to a report, with the evidence. {KEY}"]
        stale = " (an earlier run: the latest failed)" if name in failed else ""
        parts += [f"## [{study.title}]({name}/{page}){stale}", *_in_brief(out / name / "README.md")]
        parts += [verdict_table(numbered(row for row in rows if row["origin"] == "paper"))]
    if written := [name for name in BEYOND_PAPERS if (out / name / "README.md").is_file()]:
        parts += ["## Beyond the papers"]
        for name in written:
            parts += [f"### [{BEYOND_PAPERS[name].title}]({name}/{page})"]
            parts += _in_brief(out / name / "README.md")
    return "\n\n".join(parts) + "\n"
