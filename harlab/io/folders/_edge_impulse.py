"""Edge Impulse's export: a folder for each split, with the labels in .labels files and in the names."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from harlab._errors import HarlabError, check_choice, option
from harlab.io._names import title_of
from harlab.io._spelling import listing
from harlab.io.containers import load_json, naming, written_by
from harlab.io.folders._interval_tables import Interval
from harlab.io.folders._places import Place
from harlab.io.tables import Table


def edge_impulse_places(root: Path, tables: Mapping[str, Table]) -> dict[str, Place]:
    """A place for every file of such an export, and none for any other folder."""
    listed: dict[str, Place] = {}
    for folder in sorted({parent for name in tables for parent in PurePosixPath(name).parents}):
        for file in ("structured_labels.labels", "info.labels"):
            if not (root / folder / file).is_file():
                continue
            with naming(str(folder / file)), written_by("Edge Impulse"):
                for entry in _entries(load_json((root / folder / file).read_bytes())):
                    if (name := str(folder / entry["path"])) in tables:
                        spans = listed.get(name, Place()).intervals
                        place = _place(entry, file, name, tables[name])
                        listed[name] = place._replace(intervals=place.intervals or spans)
    is_named_so = all(
        table.layout.app.name == "Edge Impulse"
        and "." in title_of(name)
        and PurePosixPath(name).parent.name in ("", "training", "testing", "validation")
        for name, table in tables.items()
    )
    if not (listed or is_named_so):
        return {}
    return {name: listed.get(name, Place(label=title_of(name).split(".")[0])) for name in tables}


def _entries(content: dict[str, Any]) -> list[dict[str, Any]]:
    """Either file's entries, in the form of info.labels."""
    if "structuredLabels" not in content:
        return list(content["files"])
    return [{"path": p, "label": {"labels": s}} for p, s in content["structuredLabels"].items()]


def _place(entry: dict[str, Any], file: str, name: str, table: Table) -> Place:
    label, rate_hz, options = entry.get("label", {}), table.layout.nominal_hz, table.options
    several = label.get("labels", [])
    keyed = several if isinstance(several, dict) else {}
    about = {key.lower(): text for key, text in ((entry.get("metadata") or {}) | keyed).items()}
    subject = about.get(str(options.roles.get("subject", "subject")).lower())
    if keyed:
        key = options.roles.get("label") or (next(iter(keyed)) if len(keyed) == 1 else None)
        if key is None:
            raise HarlabError(
                f"Each label has the keys {listing(list(keyed), 10)}. Say which is the activity, as "
                f"in {option('columns', {'label': next(iter(keyed))})}, or under [columns] in harlab.toml."
            )
        check_choice("key of the labels", key, keyed, options.where("columns", "label"))
        return Place(subject, str(keyed[key]))
    # A span's indices count rows, and its end is its last.
    bounds = [
        (s["startIndex"] / rate_hz, (s["endIndex"] + 1) / rate_hz, s["label"]) for s in several
    ]
    intervals = [Interval(file, name, str(start), str(end), text) for start, end, text in bounds]
    is_one = label.get("type") == "label"
    return Place(subject, label.get("label") if is_one else None, intervals=intervals)
