"""A column of times, in any spelling, as seconds since its first row."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import pyarrow as pa
from dateutil import parser
from pyarrow import compute

from harlab._clock import TIME_UNITS
from harlab._errors import HarlabError, option
from harlab._types import Array, Bools, Floats
from harlab.io._text import plain

# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|ene|gen", "fe[bv]", "maa?r|mrz|mrt", "a[pvb]r", "ma[yig]|mei", "jui?n|giu",
    "jui?l|lug", "aug|aou|ago", "se[pt]", "o[cktu]t", "nov", "d[ei][cz]",
)  # fmt: skip
TIME_OF_DAY = (
    r"^(?P<before>.*?)(?P<h>\d{1,2}):(?P<m>\d\d?)(?::(?P<s>\d\d?))?(?:[.,:](?P<f>\d+))?"
    r"(?P<after>.*)$"
)
_ZONE = re.compile(
    r"(?:(?:utc|gmt)? ?([+-])(\d\d?):?(\d\d)?|z|utc|gmt|[a-z]{1,2}[sde]t)\b(?: ?[\[(].*)?"
)
_DAY_S = 86_400
_NS = 10**9
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Clock:
    column: int
    unit: str | None = None  # None for text
    period: float | None = None  # after which it starts again, in its unit or in seconds
    date_column: int | None = None
    day_first: bool | None = None
    rewrite: tuple[str, str] | None = None
    whole_ms: bool = False  # 12:00:00:5 is 5 ms, where the digits are not padded


class Timer:
    """Converts block after block, and remembers the origin, the midnights and the dates."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.origin: Any = None  # the first time: in the clock's unit, or nanoseconds for text
        self._last, self._turns = 0.0, 0
        self._orders = [False, True] if clock.day_first is None else [clock.day_first]
        self._days: dict[str, int | None] = {}
        self._latest: tuple[dict[bool, int], int] | None = None

    @property
    def origin_s(self) -> float:
        return float(self.origin * TIME_UNITS[self.clock.unit or "ns"])

    def seconds(self, column: Any, dates: Any = None) -> Floats:
        """Seconds since the first row, and NaN for a cell that is no time."""
        if self.clock.unit is None:
            column = compute.ascii_trim_whitespace(column)
            if self.clock.rewrite:
                column = compute.replace_substring_regex(column, *self.clock.rewrite)
            if dates is not None:
                column = compute.binary_join_element_wise(dates, column, " ")
            column, valid = self._nanoseconds(column)
        else:
            valid = np.isfinite(column)
        times = np.full(len(column), np.nan)
        if not valid.any():
            return times
        if self.origin is None:
            self.origin = column[valid][0]
        since = column[valid] - self.origin
        if self.clock.unit is None:
            times[valid] = self._unwrap(since / _NS)
        else:
            times[valid] = self._unwrap(since) * TIME_UNITS[self.clock.unit]
            if abs(self.origin_s) > 1e8:  # a float holds a date only to the microsecond
                times = times.round(5 if self.clock.unit == "days" else 6)
        return times

    def _unwrap(self, times: Floats) -> Floats:
        period = self.clock.period
        if period is None:
            return times
        steps = np.diff(times, prepend=self._last)
        near = 0.5 if self.clock.unit is None else 0.99
        turns = np.cumsum((steps < -near * period).astype(int) - (steps > 0.999 * period))
        turns += self._turns
        self._last, self._turns = times[-1], int(turns[-1])
        return np.asarray(times + period * turns)

    def _nanoseconds(self, texts: Any) -> tuple[Array, Bools]:
        for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
            try:
                texts[:1].cast(kind)  # a cast that fails still visits every row
                return texts.cast(kind).cast(pa.int64()).to_numpy(), np.ones(len(texts), bool)
            except pa.ArrowInvalid:
                pass
        parts = compute.extract_regex(texts, TIME_OF_DAY)
        valid = parts.is_valid().to_numpy(zero_copy_only=False)
        before, h, m, s, f, after = parts.filter(parts.is_valid()).flatten()
        if self.clock.whole_ms:
            f = compute.utf8_lpad(f, 3, "0")
        f = compute.utf8_slice_codeunits(compute.utf8_rpad(f, 9, "0"), 0, 9)
        h, m, s, f = (
            compute.utf8_lpad(x, 1, "0").cast(pa.int64()).to_numpy() for x in (h, m, s, f)
        )
        if self.clock.period == 3600:
            h, m, s = np.zeros_like(h), h, m
        # What surrounds the time of day seldom changes, so each spelling is parsed once.
        around = compute.binary_join_element_wise(before, after, "\n").dictionary_encode()
        meanings = [self._surroundings(text) for text in around.dictionary.to_pylist()]
        table = np.array(meanings, dtype=np.int64).reshape(-1, 3)
        known, offset_s, half = table[around.indices.to_numpy()].T
        h = np.where(half >= 0, h % 12 + 12 * half, h)
        times = np.zeros(len(texts), dtype=np.int64)
        times[valid] = (offset_s + 3600 * h + 60 * m + s) * _NS + f
        valid[valid] = (known == 1) & (m < 60) & (s < 61)
        return times, valid

    def _surroundings(self, text: str) -> tuple[bool, int, int]:
        """Whether date and zone are readable, their seconds, and 0 for a.m., 1 for p.m. or -1."""
        before, after = (part.strip(" _,.'") for part in text.lower().split("\n"))
        half, offset_s = -1, 0
        if match := re.match(r"([ap])\.? ?m\b\.?", after):
            half, after = int(match[1] == "p"), after[match.end() :].strip()
        if zone := _ZONE.match(after):
            after = after[zone.end() :].strip()
            if zone[1]:
                offset_s = -int(zone[1] + "1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0))
        written = re.sub(r"(?<=\d)t$", "", before) + f" {after}".rstrip()
        if self.clock.period is not None:
            return not written, offset_s, half
        if written not in self._days:
            self._days[written] = self._day(written)
        day = self._days[written]
        return day is not None, offset_s + _DAY_S * (day or 0), half

    def _day(self, text: str) -> int | None:
        """Days since 1970. Whether 01/02 is in January matters only once the date changes."""
        readings = {o: day for o in self._orders if (day := _read_date(text, o)) is not None}
        if not readings:
            return None
        day = next(iter(readings.values()))
        if self._latest is not None:
            earlier, day = self._latest
            steps = {order: readings[order] - earlier[order] for order in readings}
            if len(set(steps.values())) > 1:
                steps = {order: step for order, step in steps.items() if abs(step) == 1}
            if not steps:
                raise HarlabError(
                    f"The date {text!r} may have the day or the month first. Pass {option('day_first', True)} "
                    f"or {option('day_first', False)}."
                )
            readings = {order: readings[order] for order in steps}
            day += next(iter(steps.values()))
        self._orders, self._latest = list(readings), (readings, day)
        return day


def _read_date(text: str, day_first: bool) -> int | None:
    numbers = re.findall(r"\d+", text)
    if re.fullmatch(r"\d{1,4} days?", text):  # a difference of times, as pandas writes it
        return int(numbers[0])
    words = re.findall("[a-z]+", plain(text))
    # The last word that fits, since "mar" may be a Tuesday.
    months = [k for word in words for k, start in enumerate(MONTHS, 1) if re.match(start, word)]
    try:
        if months and len(numbers) == 2 and len(numbers[1]) == 4:
            found = date(int(numbers[1]), months[-1], int(numbers[0]))
        elif len(numbers) == 3 and not re.search("[a-z]", text):
            first, second, third = map(int, numbers)
            if len(numbers[0]) == 4:
                found = date(first, second, third)
            else:
                month, day = (second, first) if day_first else (first, second)
                found = date(third + 2000 if third < 100 else third, month, day)
        else:
            found = parser.parse(text, default=datetime(2000, 1, 1), ignoretz=True).date()
    except (ValueError, OverflowError):
        return None
    return found.toordinal() - _EPOCH if 1700 < found.year < 2250 else None
