"""Labelled intervals, matched to files and to their samples."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa

from harlab._errors import HarlabError, warn
from harlab._labels import Span, in_time_order, merge_spellings
from harlab._signal.clock import TIME_UNITS
from harlab._types import Floats
from harlab.io._names import MARKS_FILE, title_of
from harlab.io._spelling import squash
from harlab.io.containers import to_number
from harlab.io.folders._annotators import RULE, by_majority
from harlab.io.folders._interval_tables import Interval
from harlab.io.folders._places import Place
from harlab.io.tables import TIME_OF_DAY, Clock, TableReader, Timer, zone_of

_DAY_S = 86_400


def assign(tables: dict[str, list[Interval]], files: list[str]) -> dict[str, list[Interval]]:
    """Give each interval to the file that it names: beside its table, or else anywhere."""
    spellings: dict[str, list[str]] = {}
    for file in files:
        parts = PurePosixPath(_spelling(file)).parts
        for k in range(len(parts)):
            for last in {parts[-1], title_of(parts[-1])}:
                spellings.setdefault("/".join([*parts[k:-1], last]), []).append(file)
    assigned: dict[str, list[Interval]] = {}
    absent: dict[str, str] = {}
    for table, intervals in tables.items():
        for interval in intervals:
            beside = str(PurePosixPath(table).parent / interval.file)
            parts = PurePosixPath(interval.file).parts
            # Label Studio's paths are those of its server, of which the end may fit.
            tails = ["/".join(parts[k:]) for k in range(len(parts)) if interval.is_by_clock]
            names = map(_spelling, [beside, interval.file, *tails, interval.other_file])
            fitting = next((spellings[name] for name in names if name in spellings), [])
            fitting = [beside] if beside in fitting else fitting
            if len(fitting) > 1:
                whose = squash(interval.subject)
                fitting = [f for f in fitting if whose in map(squash, f.split("/"))] or fitting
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


def _spelling(path: str) -> str:
    return path.lower().replace(" ", "_")  # an upload does the same to spaces


def spans_from(
    place: Place, name: str | None, duration_s: float, reader: TableReader
) -> list[Span]:
    """One recording's intervals in seconds since its first sample, with its annotators reconciled."""
    intervals = place.intervals
    if reader.table.layout.take is not None:
        warn(
            f"{intervals[0].where} labels {name} as a whole, so its column of takes does not part "
            f"it. To label each take, use the browser, or rows of {MARKS_FILE}."
        )
    spellings = merge_spellings(interval.label for interval in intervals)
    if len({interval.annotator for interval in intervals}) > 1:
        # Labels that will be given one name must vote as one.
        first = {place.renamed(label): label for label in reversed(spellings.values())}
        spellings = {text: first[place.renamed(label)] for text, label in spellings.items()}
    marked: dict[str, list[tuple[Span, str]]] = {}
    bounds = _seconds(intervals, name, duration_s, reader).round(7).tolist()
    for interval, (start_s, end_s) in zip(intervals, bounds, strict=True):
        if end_s < start_s:
            raise HarlabError(f"{interval.where}: the end is before the start. Correct them.")
        span = Span(start_s, end_s, spellings[interval.label])
        marked.setdefault(interval.annotator, []).append((span, interval.where))
        if start_s > duration_s + 1e-3 or end_s < 0:
            warn(
                f"{interval.where}: the interval holds no sample of {name}, which lasts "
                f"{duration_s:.1f} s."
            )
    annotators = [_checked(own) for own in marked.values()]
    if len(annotators) == 1:
        return annotators[0]
    spans, disputed_s = by_majority(annotators)
    if disputed_s:
        warn(f"{name}: its {len(annotators)} annotators differ on {disputed_s:.3g} s. {RULE}.")
    return spans


def _checked(marked: list[tuple[Span, str]]) -> list[Span]:
    """One annotator's spans in order, if no two labels overlap."""
    longest = None
    for span, where in sorted(pair for pair in marked if pair[0].start_s < pair[0].end_s):
        if longest and longest.label != span.label and span.start_s < longest.end_s - 1e-6:
            raise HarlabError(
                f"{where}: {span.label!r} overlaps {longest.label!r}. A sample has one label, so "
                f"shorten one of them. If two people made them, add a column named annotator."
            )
        longest = span if longest is None or span.end_s > longest.end_s else longest
    return in_time_order(dict.fromkeys(span for span, _ in marked))


def _seconds(
    intervals: Sequence[Interval], name: str | None, duration_s: float, reader: TableReader
) -> Floats:
    """Starts and ends in seconds since the first sample, of shape (n_intervals, 2)."""
    cells = [cell for interval in intervals for cell in (interval.start, interval.end)]
    numbers, timer = np.array([to_number(cell, ",") for cell in cells]), reader.timer
    if np.isfinite(numbers).all():
        unit = intervals[0].unit
        readings = {"seconds since the first sample": numbers * TIME_UNITS[unit or "s"]}
        if timer is not None:
            by_clock = numbers * TIME_UNITS[unit or timer.clock.unit or "s"] - timer.origin_s
            readings["the file's own clock"] = by_clock
        if intervals[0].is_by_clock:
            del readings["seconds since the first sample"]
            readings["row numbers"] = numbers / reader.table.layout.head_hz
    else:
        readings = _written(cells, timer, intervals[0].where)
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
    for other in [] if intervals[0].is_by_clock else others:
        apart = np.abs(readings[other] - readings[best]).max()
        # A clock that starts near zero is easily mistaken for the time since the first sample.
        fits = misses[other] <= max(slack, duration_s / 2 * ("first sample" in other))
        if fits and apart > 0.5 and np.ptp(readings[other]) > slack:
            warn(f"{intervals[0].where}: times are read as {best}, though {other} would also fit.")
    return np.asarray(readings[best].reshape(-1, 2))


def _written(cells: list[str], timer: Timer | None, where: str) -> dict[str, Floats]:
    """The readings of times such as 1:30, 12:00:05 and 2024-01-31 12:00:05."""
    matches = [re.match(TIME_OF_DAY, cell) for cell in cells]
    if any(match and match["before"].strip() for match in matches):
        if timer is None or timer.origin_s < 1e8:
            return {"dates": np.full(len(cells), np.nan)}
        return {"dates": _dates(cells, timer, where)}
    parts = [[to_number(part, ",") for part in reversed(cell.split(":"))] for cell in cells]
    seconds = np.array([sum(part * 60**k for k, part in enumerate(fields)) for fields in parts])
    readings = {"time since the first sample": seconds}
    if timer is not None and timer.clock.unit is None:
        offset_s = timer.wall_offsets[0][1]
        wall_s = offset_s + (seconds - timer.origin_s - offset_s + 3600) % _DAY_S - 3600
        readings["the time of day"] = timer.since_start(wall_s)
    return readings


def _dates(cells: list[str], timer: Timer, where: str) -> Floats:
    """Dates that name no zone are in the recording's."""
    clock = timer.clock if timer.clock.unit is None else Clock(0)
    twin = Timer(replace(clock, rewrite=None, whole_ms=False, day_first=timer.day_first))
    nanoseconds, is_valid = twin.nanoseconds(pa.array(cells))
    seconds = np.where(is_valid, (nanoseconds - round(timer.origin_s * 1e6) * 1000) / 1e9, np.nan)
    has_zone = np.array([zone_of(cell) is not None for cell in cells])
    if timer.clock.unit is not None and not has_zone.all():
        warn(
            f"{where}: the file's clock counts in UTC, so dates without a zone are read in UTC too. "
            f"If they are local, add the zone, as in 10:00:00+01:00."
        )
    if timer.clock.unit is None and not timer.has_zone and any(map(zone_of, cells)):
        warn(
            f"{where}: the file's clock names no zone, so it is taken to be in that of these dates."
        )
        seconds, has_zone[:] = seconds + [zone_of(cell) or 0 for cell in cells], False
    return np.where(has_zone, seconds, timer.since_start(seconds))
