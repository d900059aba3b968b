"""A table of labelled intervals: file, start, end, label."""

import re
from contextlib import closing
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from harlab._clock import TIME_UNITS
from harlab._errors import HarlabError, warn
from harlab._types import Floats, Ints
from harlab.io import _names
from harlab.io._cells import to_number
from harlab.io._dialect import SEPARATORS, split
from harlab.io._sources import Source, title_of
from harlab.io._tables import first_bytes
from harlab.io._text import detect_encoding, line_blocks, squash
from harlab.io._times import TIME_OF_DAY, Clock, Timer
from harlab.io._units import split_unit
from harlab.recordings import Recording

INTERVALS = {
    "file": r"file(name|path)?|path|recording",
    "start": r"(start|begin|from|onset)(time)?",
    "end": r"(end|stop|to|offset)(time)?",
    "label": _names.LABEL,
    "subject": _names.SUBJECT,
}
_NEEDED = ("file", "start", "end", "label")
_DAY_S = 86_400


class Interval(NamedTuple):
    where: str  # table and line
    file: str
    start: str
    end: str
    label: str
    subject: str
    unit: str | None


def read_intervals(source: Source, encoding: str | None) -> list[Interval] | None:
    """The rows of an interval table, or None if the source is something else."""
    start = first_bytes(source)
    encoding = encoding or detect_encoding(start)
    top = b"".join(line_blocks([start[:8000]], encoding)).decode().split("\n")[:10]
    for number, line in enumerate(top):
        for separator in SEPARATORS if re.search("file|path|recording", line, re.I) else ():
            names = tuple(split(line, separator))
            found = {role: _names.find(names, pattern) for role, pattern in INTERVALS.items()}
            columns = {role: k for role, k in found.items() if k is not None}
            if set(_NEEDED) <= set(columns):
                with closing(source.chunks()) as chunks:
                    lines = b"".join(line_blocks(chunks, encoding)).decode().split("\n")
                unit = split_unit(names[columns["start"]])[1]
                rows = {n: split(lines[n], separator) for n in range(number + 1, len(lines))}
                return [
                    _interval(f"{source.name}, line {n + 1}", row, columns, unit)
                    for n, row in rows.items()
                    if any(row)
                ]
    return None


def _interval(where: str, row: list[str], columns: dict[str, int], unit: str | None) -> Interval:
    cells = {role: row[k] if k < len(row) else "" for role, k in columns.items()}
    if empty := [role for role in _NEEDED if not cells[role]]:
        raise HarlabError(f"{where} has no {empty[0]}. Fill it in, or delete the line.")
    file = cells["file"].replace("\\", "/").removeprefix("./")
    subject = cells.get("subject", "")
    unit = unit if unit in TIME_UNITS else None
    return Interval(where, file, cells["start"], cells["end"], cells["label"], subject, unit)


def assign(tables: dict[str, list[Interval]], files: list[str]) -> dict[str, list[Interval]]:
    """Give each interval to the file that it names: beside its table, or else anywhere."""
    spellings: dict[str, list[str]] = {}
    for file in files:
        parts = PurePosixPath(file.lower()).parts
        for k in range(len(parts)):
            for last in {parts[-1], title_of(parts[-1])}:
                spellings.setdefault("/".join([*parts[k:-1], last]), []).append(file)
    assigned: dict[str, list[Interval]] = {}
    absent: dict[str, str] = {}
    for table, intervals in tables.items():
        for interval in intervals:
            beside = str(PurePosixPath(table).parent / interval.file)
            fitting = spellings.get(beside.lower()) or spellings.get(interval.file.lower(), [])
            fitting = [beside] if beside in fitting else fitting
            if len(fitting) > 1:
                fitting = [f for f in fitting if f.split("/")[0] == interval.subject] or fitting
            if len(fitting) > 1:
                raise HarlabError(
                    f"{interval.where}: {interval.file!r} may be {fitting[0]} or {fitting[1]}. "
                    f"Write its path from the folder."
                )
            if fitting:
                assigned.setdefault(fitting[0], []).append(interval)
            else:
                absent.setdefault(interval.file, interval.where)
    for file, where in absent.items():
        warn(f"{where} labels {file!r}, which is not in the folder.")
    return assigned


class Labeller:
    """Labels each sample from the start of an interval up to, but not at, its end."""

    def __init__(
        self, intervals: list[Interval], name: str | None, duration_s: float, timer: Timer | None
    ) -> None:
        self.intervals, self.name, self.duration_s = intervals, name, duration_s
        self.names = list(dict.fromkeys(interval.label for interval in intervals))
        self._bounds = _seconds(intervals, name, duration_s, timer)
        self._used = np.zeros(len(intervals), dtype=bool)
        for interval, (start_s, end_s) in zip(intervals, self._bounds, strict=True):
            if not start_s < end_s:
                raise HarlabError(
                    f"{interval.where}: the end is not after the start. Correct them."
                )

    def codes(self, times: Floats) -> Ints:
        """Positions in `names`, or -1, for any of the recording's times."""
        order = np.argsort(times, kind="stable")
        edges = np.searchsorted(times[order], self._bounds - 1e-7)
        keys = [squash(name) for name in self.names]
        codes = np.full(len(times), -1)
        for k in np.flatnonzero(edges[:, 0] < edges[:, 1]).tolist():
            interval, self._used[k] = self.intervals[k], True
            rows, code = order[slice(*edges[k])], self.names.index(interval.label)
            if clash := {c for c in np.unique(codes[rows]) if c >= 0 and keys[c] != keys[code]}:
                raise HarlabError(
                    f"{interval.where}: {interval.label!r} overlaps {self.names[clash.pop()]!r}. A "
                    f"sample has one label, so shorten one of them."
                )
            codes[rows] = code
        return codes

    def warn_of_unused(self) -> None:
        for k in np.flatnonzero(~self._used).tolist():
            warn(
                f"{self.intervals[k].where}: the interval holds no sample of {self.name}, which "
                f"lasts {self.duration_s:.1f} s."
            )


def labels_of(
    recording: Recording, intervals: list[Interval], timer: Timer | None
) -> "pd.Categorical[str]":
    labeller = Labeller(intervals, recording.name, recording.duration_s, timer)
    codes = labeller.codes(recording.signals.index.to_numpy())
    labeller.warn_of_unused()
    return pd.Categorical.from_codes(codes, pd.Index(labeller.names))


def _seconds(
    intervals: list[Interval], name: str | None, duration_s: float, timer: Timer | None
) -> Floats:
    """Starts and ends in seconds since the first sample, of shape (n_intervals, 2)."""
    cells = [cell for interval in intervals for cell in (interval.start, interval.end)]
    numbers = np.array([to_number(cell, ",") for cell in cells])
    if np.isfinite(numbers).all():
        unit = intervals[0].unit
        readings = {"seconds since the first sample": numbers * TIME_UNITS[unit or "s"]}
        if timer is not None:
            by_clock = numbers * TIME_UNITS[unit or timer.clock.unit or "s"] - timer.origin_s
            readings["the file's own clock"] = by_clock
    else:
        readings = _written(cells, timer)
    for reading in readings.values():
        if not np.isfinite(reading).all():
            k = int(np.argmin(np.isfinite(reading)))
            raise HarlabError(
                f"{intervals[k // 2].where}: {cells[k]!r} is no time in {name}. Write "
                f"seconds since the first sample, or times as that file does."
            )
    slack = 1 + 0.1 * duration_s
    misses = {n: max(-r.min(), r.max() - duration_s, slack) for n, r in readings.items()}
    best, *others = sorted(misses, key=misses.__getitem__)
    for other in others:
        apart = np.abs(readings[other] - readings[best]).max()
        if misses[other] == slack and apart > 0.5 and np.ptp(readings[other]) > slack:
            warn(f"{intervals[0].where}: times are read as {best}, though {other} would also fit.")
    return np.asarray(readings[best].reshape(-1, 2))


def _written(cells: list[str], timer: Timer | None) -> dict[str, Floats]:
    """The readings of times such as 1:30, 12:00:05 and 2024-01-31 12:00:05."""
    matches = [re.match(TIME_OF_DAY, cell) for cell in cells]
    if any(match and match["before"].strip() for match in matches):
        if timer is None or timer.origin_s < 1e8:
            return {"dates": np.full(len(cells), np.nan)}
        clock = timer.clock if timer.clock.unit is None else Clock(0)
        twin = Timer(replace(clock, rewrite=None, whole_ms=False))
        twin.origin = round(timer.origin_s * 1e6) * 1000
        return {"dates": twin.seconds(pa.array(cells))}
    parts = [[to_number(part, ",") for part in reversed(cell.split(":"))] for cell in cells]
    seconds = np.array([sum(part * 60**k for k, part in enumerate(fields)) for fields in parts])
    readings = {"time since the first sample": seconds}
    if timer is not None and timer.clock.unit is None:
        readings["the time of day"] = (seconds - timer.origin_s + 3600) % _DAY_S - 3600
    return readings
