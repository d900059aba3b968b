"""Tables of labelled intervals: a plain one of file, start, end and label, BORIS's and Label Studio's."""

import io
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import PureWindowsPath
from typing import Any, NamedTuple
from urllib.parse import unquote

import pandas as pd

from harlab._errors import HarlabError, warn
from harlab._signal.clock import TIME_UNITS
from harlab.io import _names
from harlab.io._units import split_unit
from harlab.io.containers import (
    SEPARATORS,
    Container,
    RawTable,
    detect_encoding,
    line_blocks,
    load_json,
    naming,
    split,
)

_PLAIN = {
    "file": r"file(name|path)?|path|recording",
    "start": r"(start|begin|from|onset)(time)?",
    "end": r"(end|stop|to|offset)(time)?",
    "label": _names.LABEL,
    "subject": _names.SUBJECT,
    "annotator": r"(annotator|rater|coder|observer|labell?er)(id|name)?",
}
_BORIS = _PLAIN | {
    "file": "observationid",
    "label": "behaviou?r",
    "media": "mediafile(name|path)?",
    "time": "time",
    "modifier": r"modifiers?\d*",
    "status": "status|behaviou?rtype",
}
_LABEL_STUDIO = (
    r'timeserieslabels|"annotations"|\bannotation_id\b'  # its first tasks may have no labels
)
_NEEDED = ("file", "start", "end", "label")


class Interval(NamedTuple):
    where: str  # table and line
    file: str
    start: str
    end: str
    label: str
    subject: str = ""
    unit: str | None = None
    other_file: str = ""  # another name that the recording may have
    is_by_clock: bool = False  # times are values of the file's time column, or else row numbers
    annotator: str = ""


def intervals_in(container: Container, encoding: str | None) -> list[Interval] | None:
    """The rows of the interval tables in a container, or None if it holds something else."""
    try:
        filled = [raw for raw in container.tables if raw.first_bytes()]
    except (HarlabError, OSError):
        return None
    with naming(container.name):
        read = [rows for raw in filled if (rows := _intervals(raw, encoding)) is not None]
    return [interval for rows in read for interval in rows] if read else None


def _intervals(raw: RawTable, encoding: str | None) -> list[Interval] | None:
    top = raw.first_text(encoding)
    if b"timeserieslabels" in raw.first_bytes() or re.search(_LABEL_STUDIO, top):
        intervals = list(_label_studio(raw.name, _text(raw, encoding)))
        if not intervals:
            warn(f"{raw.name} labels nothing. Submit the annotations, and export it again.")
        return intervals
    for number, line in enumerate(top.split("\n")[:30]):
        for separator in (
            SEPARATORS if re.search("file|path|recording|behavio|start", line, re.I) else ()
        ):
            names = tuple(split(line, separator))
            plain, boris = (_columns(names, roles) for roles in (_PLAIN, _BORIS))
            is_boris = "label" in boris and (
                {"start", "end"} <= set(boris) or {"time", "status"} <= set(boris)
            )
            if set(_NEEDED) <= set(plain):
                unit = split_unit(names[plain["start"]])[1]
                rows = _rows(raw, encoding, number, separator, plain)
                return [_interval(raw.name, where, cells, unit) for where, cells in rows]
            if is_boris and ("file" in boris or "media" in boris):
                return list(_boris(raw.name, _rows(raw, encoding, number, separator, boris)))
            if {"start", "label"} <= set(plain):
                lacking = " and ".join(role for role in _NEEDED if role not in plain)
                warn(f"If {raw.name} is a table of intervals, give it a column named {lacking}.")
    return None


def _text(raw: RawTable, encoding: str | None) -> str:
    encoding = encoding or detect_encoding(raw.first_bytes())
    with closing(raw.chunks()) as chunks:
        if raw.first_bytes().lstrip().startswith(b"["):  # JSON may be one very long line
            return b"".join(chunks).decode(encoding, "replace")
        return b"".join(line_blocks(chunks, encoding)).decode()


def _columns(names: tuple[str, ...], roles: dict[str, str]) -> dict[str, int]:
    found = {role: _names.find(names, pattern) for role, pattern in roles.items()}
    return {role: k for role, k in found.items() if k is not None}


def _rows(
    raw: RawTable, encoding: str | None, header: int, separator: str, columns: dict[str, int]
) -> Iterator[tuple[str, dict[str, str]]]:
    for n, line in enumerate(_text(raw, encoding).split("\n")[header + 1 :], header + 2):
        if any(row := split(line, separator)):
            cells = {role: row[k] if k < len(row) else "" for role, k in columns.items()}
            yield f"{raw.name}, line {n}", cells


def _interval(table: str, where: str, cells: dict[str, str], unit: str | None) -> Interval:
    if empty := [role for role in _NEEDED if not cells[role]]:
        raise HarlabError(f"{where} has no {empty[0]}. Fill it in, or delete the line.")
    file = cells["file"].replace("\\", "/").removeprefix("./")
    subject = cells.get("subject", "")
    unit = unit if unit in TIME_UNITS else None
    interval = Interval(where, file, cells["start"], cells["end"], cells["label"], subject, unit)
    # One table that was saved in two formats is still one annotator's.
    return interval._replace(annotator=cells.get("annotator") or re.sub(r"\.\w+$", "", table))


def _boris(name: str, rows: Iterator[tuple[str, dict[str, str]]]) -> Iterator[Interval]:
    """Aggregated events have a start and a stop, and tabular events a row for each of the two."""
    started: dict[tuple[str, ...], tuple[str, str]] = {}
    for where, cells in rows:
        media = PureWindowsPath(cells.get("media", "").split(";")[0]).stem
        cells["file"] = cells.get("file") or media
        if cells.get("subject", "").lower() == "no focal subject":
            cells["subject"] = ""
        status = cells.get("status", "").upper()
        key = tuple(cells.get(role, "") for role in ("file", "subject", "label", "modifier"))
        if status == "START":
            started[key] = where, cells["time"]
            continue
        if status == "STOP":
            cells |= {"start": started.pop(key, ("", ""))[1], "end": cells["time"]}
        elif status == "POINT":
            cells["start"] = cells["end"] = cells.get("start") or cells.get("time", "")
        # Each of several observations of one recording is one annotator's.
        blanks = {"start": "", "end": "", "annotator": f"{name} {cells['file']}"}
        yield _interval(name, where, blanks | cells, "s")._replace(other_file=media)
    for where, _ in started.values():
        raise HarlabError(f"{where} starts an event that never stops. End it in BORIS.")


def _label_studio(name: str, text: str) -> Iterator[Interval]:
    try:
        if text.lstrip().startswith("["):
            tasks = load_json(text.encode())
        else:
            if header := re.search(r"^.*\bannotation_id\b", text, re.MULTILINE):
                text = text[header.start() :]
            separator = max(",;\t", key=text.partition("\n")[0].count)
            table = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, keep_default_na=False)
            tasks = table.to_dict("records")
        for number, task in enumerate(tasks, 1):
            where = f"{name}, task {task.get('id', number)}"
            for region, annotator in _regions(task, name):
                start = str(region["start"])
                end = start if region.get("instant") else str(region["end"])
                if not region["timeserieslabels"]:
                    warn(f"{where}: the region from {start} to {end} has no label. Give it one.")
                for label in region["timeserieslabels"]:
                    interval = Interval(where, _uploaded(where, task), start, end, label)
                    yield interval._replace(is_by_clock=True, annotator=annotator)
    except HarlabError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise HarlabError(
            f"{name} is a damaged export of Label Studio ({error!r}). Export it again."
        ) from None


def _regions(item: Any, annotator: str) -> Iterator[tuple[dict[str, Any], str]]:
    """The labelled regions anywhere in a task, and who made each. A model's guesses are none."""
    if isinstance(item, str) and item.startswith(("[", "{")) and "timeserieslabels" in item:
        item = load_json(item.encode())
    if isinstance(item, dict) and "timeserieslabels" in item:
        yield item, annotator
    elif isinstance(item, dict) and not item.get("was_cancelled"):
        if "result" in item or "annotation_id" in item:
            who = (item.get(key) for key in ("annotation_id", "id", "completed_by", "annotator"))
            annotator += f" {list(who)}"
        for key in (key for key in item if not key.startswith(("prediction", "draft"))):
            yield from _regions(item[key], annotator)
    elif isinstance(item, list):
        for part in item:
            yield from _regions(part, annotator)


def _uploaded(where: str, task: dict[str, Any]) -> str:
    """The name of a task's file, without the eight digits that an upload puts before it."""
    files = set()
    for value in task.get("data", task).values():
        if path := re.search(r"([^=?]+\.(csv|tsv|txt|json))(\?.*)?$", unquote(str(value)), re.I):
            files.add(re.sub(r"^.*/upload/(\d+/)?([0-9a-f]{8}-)?", "", path[1]))
    if len(files) > 1:
        raise HarlabError(
            f"{where} shows {' and '.join(sorted(files))}, and does not say which of them a label "
            f"is of. Label each in a task of its own, or write a table of file, start, end and label."
        )
    if not files:
        raise HarlabError(
            f"{where} names no file. Import the recordings into Label Studio as CSV files."
        )
    return files.pop()
