"""What was understood of a file or a folder, and what is suspect."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harlab._files import PathLike
from harlab._spans import activity_spans, fitting_seconds
from harlab.io._spelling import listing, plural
from harlab.io.containers import SEPARATORS
from harlab.io.folders._checks import duplicates, suspicions
from harlab.io.folders._description import absolute, description_for
from harlab.io.folders._draft import write_draft
from harlab.io.folders._inspection import Inspection, Section
from harlab.io.folders._study import FolderContents, read_contents
from harlab.io.tables import Table
from harlab.recordings import Recording, RecordingList, label_names, study_line

_MOST_LAYOUTS = 3


def inspect(path: PathLike, **reading: Any) -> Inspection:
    """Say what harlab understands of a file or a folder, and what it finds suspect.

    Parameters
    ----------
    path : path
        A file as `read_recording` takes it, or a folder as `read_folder` does.
    **reading : keywords
        Their options, such as ``rate_hz`` (Hz), ``unit``, ``pattern`` or ``reader``.

    Returns
    -------
    Inspection
        It prints as ``harlab inspect`` does, and shows tables in a notebook. Its ``recordings``
        have their rows as logged. ``activities`` is a DataFrame of shape (n_activities, 4), with
        ``takes``, ``seconds``, ``median_span_s`` and ``longest_span_s``. ``longest_window_s`` is
        the longest window that keeps every activity, in seconds, or None without labels.
        ``window_s`` is the one to start from: at most 2.56, and it fits half of every activity's spans.
        ``write()`` drafts the folder's ``harlab.toml``.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> rows = pd.DataFrame({"x (g)": 0.0, "y (g)": 0.0, "z (g)": [1.0] * 100})
    >>> rows["label"] = ["sit"] * 75 + ["nod"] * 25
    >>> with TemporaryDirectory() as folder:
    ...     rows.to_csv(f"{folder}/monday.csv", index=False)
    ...     found = inspect(folder, rate_hz=50)
    >>> found.activities["seconds"].to_dict(), found.longest_window_s
    ({'nod': 0.5, 'sit': 1.5}, 0.5)
    """
    path = absolute(Path(path))
    found = read_contents(path, reading, description_for(path))
    recordings, tables = found.recordings, [reader.table for reader in found.readers]
    about = [f"{path}: {plural(len(tables), 'file')} read"]
    described = dict.fromkeys(
        line.rpartition(",")[0] for t in tables for line in t.options.lines.values()
    )
    about += [f"as {listing(list(described), 3)} describes"] * bool(described)
    sections = [Section(study_line(recordings), [", ".join(about)])]
    sections += _layouts(tables)
    if len(recordings) == 1:
        sections[-1] = sections[-1]._replace(lines=[*sections[-1].lines, *_one(recordings[0])])
    else:
        sections.append(_many(recordings))
    activities, longest_s = activity_spans(recordings), None
    if len(activities):
        longest_s = math.floor(100 * activities["longest_span_s"].min() + 1e-6) / 100
        sections += [_spans(activities, longest_s), _classes(recordings)]
    if notes := list(_notes(recordings)):
        sections.append(Section("Notes", notes))
    sections.append(Section("Suspect", _suspect(found) or ["nothing"]))
    window_s = fitting_seconds(recordings) if len(activities) else None
    write = partial(write_draft, path, reading, found)
    return Inspection(RecordingList(recordings), activities, longest_s, window_s, sections, write)


def _field(name: str, text: str) -> str:
    return f"{name:9} {text}"


def _layout(table: Table) -> Iterator[str]:
    layout, dialect = table.layout, table.layout.dialect
    written = [layout.encoding, SEPARATORS[dialect.separator]]
    written.append("decimal commas" if dialect.decimal == "," else "")
    written.append("" if dialect.names else "no header")
    written = written if table.raw.kind == "text" else [table.raw.kind]
    yield _field("format", ", ".join(filter(None, [layout.app.name, *written])))
    if layout.clock is None:
        yield _field("time", "no clock; rows are taken as evenly spaced")
    else:
        name, unit = layout.call(layout.clock.column), layout.clock.unit or "text"
        yield _field("time", f"column {name}, in {unit}")
    for part in [table, *table.partners]:
        for sensor in part.layout.sensors + part.layout.gravities:
            columns = ", ".join(map(part.layout.call, sensor.columns))
            unit = "/".join(dict.fromkeys(unit.name for unit in sensor.units))
            yield _field(sensor.name, f"columns {columns}, unit {unit} from {sensor.basis}")
    for role, column in layout.texts.items():
        yield _field(role, f"column {layout.call(column)}")


def _layouts(tables: list[Table]) -> Iterator[Section]:
    groups: dict[tuple[str, ...], list[str]] = {}
    for table in tables:
        groups.setdefault(tuple(_layout(table)), []).append(table.name)
    commonest = sorted(groups.items(), key=lambda group: -len(group[1]))
    for lines, (first, *others) in commonest[:_MOST_LAYOUTS]:
        yield Section(first + (f" and {len(others)} more" if others else ""), lines)
    if rest := [name for _, names in commonest[_MOST_LAYOUTS:] for name in names]:
        yield Section(f"Other layouts, in {plural(len(rest), 'file')}", [listing(rest, 3)])


def _gravity(recording: Recording) -> str:
    if not any("acc" in channel for channel in recording.channels):
        return "no accelerometer"
    return "included" if recording.has_gravity else "not included"


def _one(recording: Recording) -> Iterator[str]:
    first = recording.signals.iloc[0]
    yield _field("rows", f"{len(recording):,} over {recording.duration_s:.2f} s")
    yield _field("rate", f"{recording.rate_hz:.4g} Hz")
    yield _field("gravity", _gravity(recording))
    yield _field("first row", ", ".join(f"{name} {value:.4g}" for name, value in first.items()))


def _many(recordings: list[Recording]) -> Section:
    rows = []
    for r in recordings:
        sizes = f"{len(r):,}", f"{r.duration_s:.1f}", f"{r.rate_hz:.4g}"
        rows.append([str(r.name), str(r.subject or "-"), *sizes, _gravity(r)])
    header = ["recording", "subject", "rows", "seconds", "rate (Hz)", "gravity"]
    return Section(plural(len(recordings), "recording"), table=[header, *rows])


def _seconds_by_class(recordings: list[Recording]) -> pd.DataFrame:
    records = [
        (r.subject or "-", str(label), count / r.rate_hz)
        for r in recordings
        if r.labels is not None
        for label, count in r.labels.value_counts().items()
    ]
    table = pd.DataFrame(records, columns=["subject", "label", "seconds"])
    return table.groupby(["subject", "label"])["seconds"].sum().unstack()


def _classes(recordings: list[Recording]) -> Section:
    table = _seconds_by_class(recordings)
    rows = [
        [str(subject), *("-" if np.isnan(seconds) else f"{seconds:.1f}" for seconds in row)]
        for subject, row in table.iterrows()
    ]
    return Section("Classes per subject, in seconds", table=[["subject", *table.columns], *rows])


def _spans(activities: pd.DataFrame, longest_s: float) -> Section:
    rows = [["activity", "takes", "seconds", "median span (s)", "longest span (s)"]]
    for name, takes, seconds, median_s, most_s in activities.itertuples():
        rows.append([name, str(takes), f"{seconds:.1f}", f"{median_s:.2f}", f"{most_s:.2f}"])
    advice = f"The longest window that keeps every activity is {longest_s:g} s."
    return Section("Activities", [advice], rows)


def _named(recordings: list[Recording], recording: Recording, text: str) -> str:
    return text if len(recordings) == 1 else f"{recording.name}: {text}"


def _notes(recordings: list[Recording]) -> Iterator[str]:
    """Each note once, after the first recording that has it."""
    holders: dict[str, list[Recording]] = {}
    for recording in recordings:
        for note in recording.notes:
            holders.setdefault(note, []).append(recording)
    for note, (first, *others) in holders.items():
        shared = f"{first.name} and {len(others)} more: {note}"
        yield shared if others else _named(recordings, first, note)


def _suspect(found: FolderContents) -> list[str]:
    recordings = found.recordings
    lines = _first([f"{name} was not read" for name in found.unread])
    lines += _first(
        [
            f"{reader.table.name}: see {plural(reader.n_warnings, 'warning')} above"
            for reader in found.readers
            if reader.n_warnings
        ]
    )
    conventions = [reader.table.convention for reader in found.readers]
    if any(c.is_apple is None and not c.as_logged for c in conventions):
        lines.append("the sign of acceleration is unknown: keep Metadata.csv beside the files")
    lines += _first(duplicates(recordings))
    if len(recordings) > 1 and len(names := {n for r in recordings for n in label_names(r)}) == 1:
        lines.append(
            f"every label is {names.pop()!r}; if that is no activity, state a pattern without {{label}}"
        )
    rates = [recording.rate_hz for recording in recordings]
    if max(rates) > 1.05 * min(rates):
        lines.append(f"rates run from {min(rates):.4g} to {max(rates):.4g} Hz")
    if len({_gravity(recording) for recording in recordings}) > 1:
        lines.append("some recordings include gravity and others do not")
    if len({recording.channels for recording in recordings}) > 1:
        lines.append("the recordings do not all have the same channels")
    lacking = [
        (who, row.index[row.isna()]) for who, row in _seconds_by_class(recordings).iterrows()
    ]
    lines += _first(
        [f"subject {who} has no {listing(list(no), 6)}" for who, no in lacking if len(no)]
    )
    kinds: dict[str, list[str]] = {}
    for recording in recordings:
        for text in suspicions(recording):
            kind = re.sub(r"[-\d.,]+|s\b|es\b|_[xyz]|;.*", "", text)
            kinds.setdefault(kind, []).append(_named(recordings, recording, text))
    return lines + [line for alike in kinds.values() for line in _first(alike)]


def _first(alike: list[str]) -> list[str]:
    """Of many lines of one kind, the first two and a count."""
    return alike if len(alike) < 7 else [*alike[:2], f"... and {len(alike) - 2:,} more like these"]
