"""A first harlab.toml, from what was understood of a folder."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from harlab._errors import HarlabError, collected_warnings, toml_key, toml_value
from harlab._files import write_atomically
from harlab.io._names import DESCRIPTION_FILE, time_unit_of
from harlab.io._units import ACC_UNITS, GYRO_UNITS
from harlab.io.folders._description import KEYS, absolute, description_for, parse_description
from harlab.io.folders._guess import alternatives, tried
from harlab.io.folders._study import FolderContents, read_contents
from harlab.io.tables import BY_NAMES, BY_PEERS, BY_VALUES, Layout, as_roles
from harlab.recordings import label_names, signal_digest, span_list

# What the draft shows, commented out, of each key that has no value.
_EXAMPLES = {
    "pattern": (
        "{subject}/{label}.csv",
        "also {source}, {take}, and * or ** for what does not matter",
    ),
    "leave_out": (["archive/**", "*merged*"], "files that are not part of the study"),
    "rate_hz": (50, "for files without a clock"),
    "unit": ("g", f"of acceleration: {', '.join(ACC_UNITS)}; or give counts_per_g"),
    "gyro_unit": ("deg/s", f"of rotation: {', '.join(GYRO_UNITS)}; or give counts_per_dps"),
    "columns.time": (False, "there is none; or its name, or its number from 0"),
    "columns.acc": ([1, 2, 3], "x, y and z; and gyro likewise"),
    "columns.label": ("activity", "and subject and source likewise"),
    "columns.take": ("trial", "a new value here starts a new recording"),
    "rows.acc": ({"Kind": "ACC"}, "where sensors or devices share the columns: column = value"),
}


class _Entry(NamedTuple):
    value: Any
    comment: str = ""
    is_used: bool = True


def write_draft(
    path: Path, keywords: Mapping[str, Any], found: FolderContents | HarlabError
) -> Path:
    """Draft the description of a folder. If it could not be read, the draft says what is missing."""
    folder = _study_folder(absolute(path))
    entries = {key: _Entry(*example, is_used=False) for key, example in _EXAMPLES.items()}
    stated = {key: _Entry(value) for key, value in _flattened(keywords)}
    if isinstance(found, HarlabError):
        remarks = [f"The files cannot be read yet. {found}"]
        text = _text(remarks, entries | stated)
    else:
        names = dict.fromkeys(str(name) for r in found.recordings for name in label_names(r))
        entries |= {f"labels.{name}": _Entry(name, is_used=False) for name in list(names)[:30]}
        guesses = {key: entry for key, entry in _guesses(found) if key not in stated}
        remarks = found.doubts + ["Read it with reader= in Python."] * bool(keywords.get("reader"))

        def draft(used: set[str]) -> str:
            shown = {key: entry._replace(is_used=key in used) for key, entry in guesses.items()}
            return _text(remarks, entries | shown | stated)

        used = set(guesses)
        if not _reads_alike(folder, draft(used), keywords, found):
            used = set()
            for key in guesses:
                used |= (
                    {key} if _reads_alike(folder, draft({*used, key}), keywords, found) else used
                )
        text = draft(used)
    write_atomically(folder / DESCRIPTION_FILE, text)
    return folder / DESCRIPTION_FILE


def _study_folder(path: Path) -> Path:
    if not path.is_dir():
        raise HarlabError(
            f"{DESCRIPTION_FILE} describes a folder, and {path.name} is not one. Unpack it or put it "
            f"in a folder of its own, and inspect that."
        )
    try:
        taken = getattr(description_for(path), "folder", None)
    except HarlabError:
        taken = next(f for f in [path, *path.parents] if (f / DESCRIPTION_FILE).is_file())
    if taken or (path / DESCRIPTION_FILE).exists():
        raise HarlabError(
            f"{(taken or path) / DESCRIPTION_FILE} already describes these files, and is never "
            f"replaced. Edit it, or move it away to get a new draft."
        )
    return path


def _flattened(keywords: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in keywords.items():
        value = as_roles(value) if key == "columns" else value
        if key in KEYS and isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", given) for inner, given in value.items())
        elif key in KEYS and value is not None:
            yield key, value


def _reads_alike(
    folder: Path, text: str, keywords: Mapping[str, Any], found: FolderContents
) -> bool:
    def essence(contents: FolderContents) -> list[Any]:
        return [
            (r.name, r.subject, r.source, r.channels, r.rate_hz, signal_digest(r), span_list(r))
            for r in contents.recordings
        ]

    try:
        with collected_warnings():
            reader = {"reader": keywords.get("reader")}
            again = read_contents(folder, reader, parse_description(folder, text))
    except HarlabError:
        return False
    return again.n_warnings <= found.n_warnings and essence(again) == essence(found)


def _guesses(found: FolderContents) -> Iterator[tuple[str, _Entry]]:
    """The guesses that were the same for every file."""
    if len(patterns := {place.pattern for place in found.places.values()}) == 1:
        names = list(found.places)
        for pattern in filter(None, patterns):
            others = [
                f"{json.dumps(p)} gives {tried(p, names)}" for p in alternatives(names, pattern)
            ]
            yield "pattern", _Entry(pattern, "\n".join(["Guessed from the paths.", *others]))
    first, *rest = (dict(_layout_guesses(reader.table.layout)) for reader in found.readers)
    for key, entry in first.items():
        if all(key in other and other[key].value == entry.value for other in rest):
            yield key, entry


def _layout_guesses(layout: Layout) -> Iterator[tuple[str, _Entry]]:
    def call(column: int) -> str | int:
        return layout.header[column] or column

    for sensor in (sensor for sensor in layout.sensors if sensor.kind in ("acc", "gyro")):
        key, units = ("unit", ACC_UNITS) if sensor.kind == "acc" else ("gyro_unit", GYRO_UNITS)
        if sensor.basis in (BY_VALUES, BY_PEERS, BY_NAMES) and sensor.units[0].name in units:
            comment = f"Guessed from {sensor.basis}. It may be any of {', '.join(units)}."
            yield key, _Entry(sensor.units[0].name, comment)
        if not layout.app.name:
            columns = [call(k) for k in sensor.columns]
            yield f"columns.{sensor.name}", _Entry(columns, "Guessed: x, y and z.")
    if layout.clock and not layout.app.name:
        comment = f"Guessed, and gives {layout.nominal_hz:.4g} Hz. If it is no clock, write false."
        yield "columns.time", _Entry(call(layout.clock.column), comment)
        if layout.clock.unit and not time_unit_of(layout.header[layout.clock.column]):
            comment = "Guessed from the clock's steps. It may be any of s, ms, us, ns."
            yield "time_unit", _Entry(layout.clock.unit, comment)
    for role, column in layout.texts.items():
        comment = f"Guessed from its name. If it is not the {role}, write false."
        yield f"columns.{role}", _Entry(call(column), comment)


def _text(remarks: list[str], entries: Mapping[str, _Entry]) -> str:
    lines = ["# What the files in this folder are. Correct what is wrong; every key is optional."]
    for remark in remarks:
        lines += ["#", *_comment(remark)]
    for section in ("", "columns", "rows", "labels"):
        lines += ["", f"[{section}]"] if section else [""]
        lines += ['# New names for labels, where "" is no label.'] * (section == "labels")
        for key, (value, comment, is_used) in entries.items():
            head, dot, inner = key.partition(".")
            if (head if dot else "") == section:
                line = (
                    f"{'# ' * (not is_used)}{toml_key(inner if dot else key)} = {toml_value(value)}"
                )
                is_brief = "\n" not in comment and comment.isprintable()
                lines += (
                    [f"{line}  # {comment}"] if comment and is_brief else [*_comment(comment), line]
                )
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    lines = (line for paragraph in text.splitlines() for line in textwrap.wrap(paragraph, 96))
    return ["# " + "".join(c if c.isprintable() else "?" for c in line) for line in lines]
