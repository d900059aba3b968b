"""Which column is the clock, or else what the rate is."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harlab._errors import HarlabError, option
from harlab._signal.clock import rate_of, rows_per_unit, time_unit
from harlab.io import _names
from harlab.io._spelling import squash
from harlab.io.containers import ungrouped
from harlab.io.tables._columns import Head
from harlab.io.tables._options import Options
from harlab.io.tables._times import TIME_OF_DAY, Clock, Timer

_DATE = r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}"
_RATE = (
    r"(?:(?:sampl\w*|update|output|measurement|data)[ _]?(?:rate|freq\w*)|\bfs\b|^\W*(?:rate|freq\w*))"
    r"[^\d\n]{0,12}(\d+(?:\.\d+|,\d+(?= ?hz))?) ?(k(?=hz))?",
    r"(?:\bat |^\W*)(\d+(?:[.,]\d+)?) ?(k?)hz",
)
# Spellings of a time without colons, and how to put them in.
TIME_REWRITES = (
    (
        r"^(20[0-4]\d)([01]\d)([0-3]\d)[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)[._,]?(\d*)",
        r"\1-\2-\3 \4:\5:\6.\7",
    ),
    (r"(^|[ T_])([0-2]\d)[-.]([0-5]\d)[-.]([0-5]\d)(?:[-_.,](\d{1,9}))?$", r"\1\2:\3:\4.\5"),
)
_PLAUSIBLE_HZ = (0.001, 10_000)


class Timing(NamedTuple):
    clock: Clock | None
    rate_hz: float  # of the head, where there is a clock
    caution: str | None = None
    stated_hz: float | None = None  # by the user or the preamble
    day_first: bool | None = None  # if the dates show it


class _Candidate(NamedTuple):
    clock: Clock
    rate_hz: float
    distinct: float  # share of rows with a time of their own
    day_first: bool | None


def detect_timing(
    head: Head, options: Options, taken: Collection[int], peers_unit: str | None
) -> Timing:
    given = options.rate_hz
    stated = stated_rate_hz(head.dialect.preamble)
    if given is None and stated is None:
        stated = head.app.usual_hz
    found, errors = [], []
    for column in _time_columns(head, taken):
        try:
            found.append(_candidate(head, column, options, stated or given, peers_unit))
        except HarlabError as error:
            errors.append(error)
    if found:
        best = max(found, key=lambda candidate: _merit(head, candidate))
        clock, rate_hz = best.clock, best.rate_hz
        off = 0 if given is None else abs(rate_hz / given - 1)
        if given and off >= 0.03 and _is_guessed(head, clock, options):
            doubt = (
                f"Column {head.call(clock.column)} may be a clock of {rate_hz:.4g} Hz, but the stated "
                f"{given:g} Hz is used. Name it as the time in {option('columns')}, or say that "
                f"there is none."
            )
            return Timing(None, given, None if head.counts(clock.column) else doubt)
        if options.rate_is_fallback or off < 0.1:
            if given and off >= 0.1:
                (head.notes if options.rate_is_for_others else head.cautions).append(
                    f"Its clock, column {head.call(clock.column)}, gives {rate_hz:.4g} Hz, and is used "
                    f"in place of the stated {given:g} Hz. To ignore the clock, pass "
                    f"{option('columns', {'time': None})}, or write time = false under [columns]."
                )
            stated = (stated or given) if options.rate_is_fallback else (given or stated)
            return Timing(clock, rate_hz, _disagreement(head, best, found), stated, best.day_first)
        stated = rate_hz
    elif given is None and stated is None:
        if errors:
            raise errors[0]
        raise HarlabError(
            f"There is no time column and no stated rate. Pass {option('rate_hz')}, or name the clock with "
            f"{option('columns', {'time': 'NAME'})}."
        )
    if stated is not None and (given is None or options.rate_is_fallback):
        if given is None or abs(stated / given - 1) < 0.03 or options.rate_is_for_others:
            return Timing(None, stated)
        return Timing(
            None, stated, f"It says {stated:.4g} Hz, which is used in place of {given:g} Hz."
        )
    assert given is not None
    if stated is None or abs(stated / given - 1) < 0.1:
        return Timing(None, given)
    return Timing(
        None, given, f"The file says {stated:.4g} Hz; {option('rate_hz', given)} replaces that."
    )


def _is_guessed(head: Head, clock: Clock, options: Options) -> bool:
    """Whether a column of numbers is taken for the clock only because it rises, or only counts rows."""
    name = head.names[clock.column]
    if clock.unit is None or "time" in head.chosen or options.time_unit:
        return False
    is_counter = head.counts(clock.column) and not _names.time_unit_of(name)
    return is_counter or not _names.is_time(name)


def _disagreement(head: Head, best: _Candidate, found: list[_Candidate]) -> str | None:
    for other in found:
        differs = other.distinct > 0.75 and not 0.2 < other.rate_hz / best.rate_hz < 5
        if differs and squash(head.names[best.clock.column]) != head.app.time:
            return (
                f"Column {head.call(best.clock.column)} is used as the clock, at "
                f"{best.rate_hz:.4g} Hz, but {head.call(other.clock.column)} gives "
                f"{other.rate_hz:.4g} Hz. Choose with {option('columns', {'time': 'NAME'})}."
            )
    return None


def stated_rate_hz(preamble: str) -> float | None:
    lines = [line for line in preamble.lower().split("\n") if not re.search("cut|pass", line)]
    for pattern in _RATE:
        if match := re.search(pattern, "\n".join(lines), re.MULTILINE):
            rate_hz = float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
            if _PLAUSIBLE_HZ[0] < rate_hz < 9600:  # from there on, a serial port's
                return rate_hz
    return None


def _time_columns(head: Head, taken: Collection[int]) -> list[int]:
    if "time" in head.chosen:
        return [] if head.chosen["time"] is None else [head.chosen["time"]]
    columns = []
    for k, name in enumerate(head.names):
        if k in taken or 2 * head.n_filled(k) <= head.n_rows:
            continue
        cells = [cell for cell in head.cells(k, 50) if cell] or [""]
        unnamed = name.lower() in ("", "index") and head.rises(k) and not head.counts(k)
        if _names.is_time(name) or unnamed or re.match(TIME_OF_DAY, cells[0]):
            columns.append(k)
    return columns


def _merit(head: Head, candidate: _Candidate) -> tuple[bool, ...]:
    """Prefer the sensor's own clock, fine enough to tell rows apart. Ties go to the leftmost."""
    name = head.names[candidate.clock.column]
    return (
        squash(name) == head.app.time,
        candidate.distinct > 0.75,
        candidate.clock.unit is None or head.rises(candidate.clock.column),
        "acc" in name.lower(),
        candidate.clock.unit is not None,
    )


def _candidate(
    head: Head, column: int, options: Options, hint_hz: float | None, peers_unit: str | None
) -> _Candidate:
    name = head.call(column)
    _read_thousands(head, column)
    if head.is_numeric(column) and not _rewrite(head, column):
        values = head.numbers(column)
        _check_moves(name, values[np.isfinite(values)])
        timer = Timer(clock := _numeric_clock(head, column, options, hint_hz, peers_unit))
        times = timer.seconds(values)
    else:
        timer = Timer(clock := _text_clock(head, column, options))
        dates = None if clock.date_column is None else head.texts[clock.date_column]
        times = timer.seconds(head.texts[column], dates)
    valid = times[np.isfinite(times)]
    if 2 * len(valid) <= len(times):
        raise HarlabError(
            f"Column {name} holds {head.first_unreadable(column, times) or ''!r}, which is not a "
            f"time that harlab can read. Write times as numbers or like 2024-01-31 12:00:00.000, "
            f"or pass {option('rate_hz')}."
        )
    _check_moves(name, valid)
    if clock.unit and (np.diff(valid) < 0).mean() > 0.3:
        raise HarlabError(
            f"Column {name} does not rise as a clock does. Sort the rows by time, name the clock "
            f"with {option('columns', {'time': 'NAME'})}, or pass {option('rate_hz')}."
        )
    if np.ptp(valid) < 1 and (np.diff(valid) < -0.5).any() and not head.has_takes:
        raise HarlabError(
            f"Column {name} holds only the fraction of each second. Pass {option('rate_hz')}."
        )
    rate_hz = rate_of(valid).hz
    if not options.time_unit and not _PLAUSIBLE_HZ[0] < rate_hz <= _PLAUSIBLE_HZ[1]:
        raise HarlabError(
            f"Column {name} would give a rate of {rate_hz:.4g} Hz. Pass {option('time_unit')} (s, ms, us or "
            f"ns) or {option('rate_hz')}."
        )
    return _Candidate(clock, rate_hz, len(np.unique(valid)) / len(times), timer.day_first)


def _read_thousands(head: Head, column: int) -> None:
    """Give the head the values of cells such as 1,000.5, and refuse a clock that 1.000 sets back."""
    last = head.texts[column][-1].as_py()
    if not re.fullmatch(r"\d{1,3}(\W\d{3})+([.,]\d+)?", last):
        return
    values, cells = head.numbers(column), head.cells(column)
    for row in np.flatnonzero(np.isnan(values)):
        values[row] = ungrouped(cells[row], head.dialect.decimal)
    for row in np.flatnonzero(values[1:] < values[:-1] / 100):
        digits = [re.sub(r"\D", "", cell) for cell in cells[row : row + 2]]
        if re.fullmatch(r"1\W\d{3}", cells[row + 1]) and digits[0] == cells[row]:
            raise HarlabError(
                f"Column {head.call(column)} goes from {cells[row]} to {cells[row + 1]}, with a "
                f"thousands separator that reads as a decimal mark. Save it without separators, or "
                f"pass {option('rate_hz')}."
            )


def _check_moves(name: str, times: np.ndarray) -> None:
    if times.min() == times.max():
        raise HarlabError(
            f"The first rows all have the same time in {name}. Pass {option('rate_hz')}."
        )


def _numeric_clock(
    head: Head, column: int, options: Options, hint_hz: float | None, peers_unit: str | None
) -> Clock:
    values = head.numbers(column)
    values = values[np.isfinite(values)]
    name = head.names[column]
    unit = options.time_unit or _names.time_unit_of(name)
    if unit is None and squash(name) == "sampletimefine":
        unit = head.app.time_unit
    unit = unit or time_unit(values, hint_hz) or peers_unit
    if squash(name) == "time":
        unit = unit or head.app.time_unit
    if unit is None:
        raise HarlabError(
            f"Column {head.call(column)} moves by {1 / rows_per_unit(values):.4g} a row, "
            f"which leaves its unit open. Pass {option('time_unit')} (s, ms, us or ns) or {option('rate_hz')}."
        )
    # A microcontroller's counter of 32 bits starts again after 72 minutes of microseconds.
    wraps = unit in ("us", "100us", "ms") and values.max() < 2**32
    return Clock(column, unit, 2.0**32 if wraps else None)


def _rewrite(head: Head, column: int) -> tuple[str, str] | None:
    cells = [cell for cell in head.cells(column, 200) if cell]
    # Alone, 01.02.24 is more likely a date.
    if cells and len(cells[0]) > 8:
        for pattern, colons in TIME_REWRITES:
            if all(":" not in cell[:-3] and re.search(pattern, cell) for cell in cells):
                return pattern, colons
    return None


def _text_clock(head: Head, column: int, options: Options) -> Clock:
    rewrite = _rewrite(head, column)
    cells = [re.sub(*rewrite, cell) if rewrite else cell for cell in head.cells(column, 200)]
    if cells[0].count(":") == 2:  # only a third colon, as in 12:00:00:5, calls for many rows
        cells = cells[:10]
    matches = [match for cell in cells if (match := re.match(TIME_OF_DAY, cell))]
    if not matches:
        return Clock(column)
    first = matches[0]
    colons = [m["f"] for m in matches if m["f"] and m.string[m.start("f") - 1] == ":"]
    whole_ms = len({len(digits) for digits in colons}) > 1 and max(map(len, colons)) <= 3
    clock, day_first = Clock(column, rewrite=rewrite, whole_ms=whole_ms), options.day_first
    if day_first is None and (stated := re.search("date format ([dM])", head.dialect.preamble)):
        day_first = stated[1] == "d"
    if re.search(r"\d", first["before"]) or re.search(_DATE, first["after"]):
        return replace(clock, day_first=day_first)
    dates = (
        k
        for k, other in enumerate(head.texts)
        if k != column and re.fullmatch(_DATE, other[0].as_py())
    )
    if first["s"] and (date_column := next(dates, None)) is not None:
        return replace(clock, date_column=date_column, day_first=day_first)
    if not any(match["s"] or match["f"] for match in matches):
        raise HarlabError(
            f"{first.string!r} in column {head.call(column)} may be hours and minutes, or minutes "
            f"and seconds. Pass {option('rate_hz')}."
        )
    return replace(clock, period=86_400 if first["s"] else 3600)
