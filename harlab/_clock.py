"""Timestamps as devices log them: uneven, repeated, out of order and with gaps.

The functions see a whole recording, and may look ahead. `Spreader` and `Runs` do the same work on a
stream, from the past alone, and how the stream is cut into chunks changes nothing.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from harlab._types import Array, Floats, Ints

GAP_PERIODS = 4.0
MIN_GAP_S = 0.1
TIME_UNITS = {
    "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "100us": 1e-4, "min": 60.0, "h": 3600.0,
    "days": 86_400.0,
}  # fmt: skip
GAP_CONTEXT = 6
_NEIGHBOURS = np.arange(1 - GAP_CONTEXT, GAP_CONTEXT)
_FIRST_TICKS, _RECENT_TICKS = 3, 15  # from which a stream's usual tick is judged
_COARSE_SHARE = 0.75  # a clock with no more ticks than this for each row is coarse
_MOST_WAITING = 100_000  # rows; a clock that stands still for longer is broken, not coarse


def median_rate_hz(times: Floats) -> float:
    steps = np.diff(times)
    if not (steps > 0).all():
        steps = np.diff(np.unique(spread_coarse(times)))
    return rate_of_step(float(np.median(steps, overwrite_input=True)))


def rate_of_step(step_s: float) -> float:
    # Nine digits drop the rounding that makes an exact 50 Hz clock read 50.000000001.
    return float(f"{1 / step_s:.9g}")


def nominal_rate_hz(rate_hz: float) -> float:
    """The whole number that a jittery clock, measured at 49.97 Hz, was set to."""
    for unit, slack in ((5, 0.01), (1, 0.002)):  # a round number is likelier, so it may be further
        if abs(rate_hz - (whole := unit * round(rate_hz / unit))) < slack * rate_hz:
            return float(whole)
    return rate_hz


def time_unit(times: Floats, rate_hz: float | None = None) -> str | None:
    """The unit of a numeric clock, or None if its values leave a doubt.

    Units are a factor of 1000 apart, so at most one gives a date of our time, an expected rate,
    or a rate that wearables use.
    """
    per_unit, size = median_rate_hz(times), float(np.median(times))
    if 2e4 < size < 8e5 and per_unit > 5e4:  # the dates of Excel and MATLAB
        return "days"
    rates = {unit: per_unit / TIME_UNITS[unit] for unit in ("s", "ms", "us", "ns")}
    for unit, unit_hz in rates.items():
        if 9e8 < size * TIME_UNITS[unit] < 4e9 and 0.5 <= unit_hz <= 5000:
            return unit
    for unit, unit_hz in rates.items():
        if rate_hz is not None and 0.5 < unit_hz / rate_hz < 2:
            return unit
    # Steps of 1 or 1000 fall outside: they may be a counter, 1 Hz or 1 kHz.
    usual = [unit for unit, unit_hz in rates.items() if 1.5 <= unit_hz <= 900]
    if usual:
        return usual[0]
    return "s" if 900 < per_unit <= 10_000 else None


def gap_limit_s(rate_hz: float) -> float:
    return max(MIN_GAP_S, GAP_PERIODS / rate_hz)


def count_gaps(times: Floats, rate_hz: float) -> int:
    """How often the clock jumps ahead by more than `make_windows` bridges."""
    times = spread_coarse(times)
    runs = list(continuous_runs(times, rate_hz, None))
    return len(runs) - 1 - int((np.diff(times) < -gap_limit_s(rate_hz)).sum())


def changes(values: Array) -> Ints:
    """The first row of each run of equal values."""
    return np.flatnonzero(np.diff(values, prepend=np.nan) != 0)


def is_coarse(n_ticks: int, n_rows: int) -> bool:
    return _FIRST_TICKS <= n_ticks <= _COARSE_SHARE * n_rows


def spread_coarse(times: Floats) -> Floats:
    """Share out each tick among its rows, if the clock ticks more slowly than rows arrive."""
    firsts = changes(times)
    if not is_coarse(len(firsts), len(times)):
        return times
    usual = float(np.median(np.diff(firsts, append=len(times))))
    return share_ticks(times, float(np.median(np.diff(times[firsts]))), usual, usual)


def share_ticks(
    times: Floats, tick_s: float | Floats, first_rows: float, last_rows: float
) -> Floats:
    """Spread whole ticks. The first and last may be cut short of `first_rows` and `last_rows`."""
    firsts = changes(times)
    counts = np.diff(firsts, append=len(times))
    shares = counts.astype(np.float64)
    shares[0] = max(shares[0], first_rows)
    position = np.arange(len(times)) - np.repeat(firsts, counts).astype(np.float64)
    position[: counts[0]] += shares[0] - counts[0]
    shares[-1] = max(shares[-1], last_rows)
    return np.asarray(times + tick_s * position / np.repeat(shares, counts))


def continuous_runs(times: Floats, rate_hz: float, max_gap_s: float | None) -> Iterator[Ints]:
    """Yield the rows of each stretch without a gap, in order of time.

    A small step back is jitter, and the rows are sorted. A step back longer than a gap is a clock
    that was set anew: sorting would shuffle two captures together, so it ends the stretch.
    """
    for rows in np.split(np.arange(len(times)), resets(times, rate_hz, max_gap_s)):
        rows = rows[np.argsort(times[rows], kind="stable")]
        yield from np.split(rows, resumptions(times[rows], rate_hz, max_gap_s))


def resets(times: Floats, rate_hz: float, max_gap_s: float | None) -> Ints:
    """The rows at which the clock has been set back."""
    return np.flatnonzero(np.diff(times) < -(max_gap_s or gap_limit_s(rate_hz))) + 1


def resumptions(times: Floats, rate_hz: float, max_gap_s: float | None) -> Ints:
    """The rows that follow a gap in sorted times. Each depends on `GAP_CONTEXT` rows around it."""
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > (max_gap_s or gap_limit_s(rate_hz)) * (1 + 1e-9))
    if max_gap_s is None and len(gaps):
        # A long step among other long steps is a slow spell of the clock, not a gap.
        around = np.pad(steps, _NEIGHBOURS[-1])[gaps[:, None] + _NEIGHBOURS + _NEIGHBOURS[-1]]
        gaps = gaps[steps[gaps] > GAP_PERIODS * np.median(around, axis=1)]
    return gaps + 1


class Spreader:
    """`spread_coarse` for a stream. A tick's later rows wait for the next tick, which counts them."""

    def __init__(self) -> None:
        self._times = np.empty(0)  # of the recent ticks, ending with those of the waiting rows
        self._waiting = np.empty((0, 0))
        self.n_spread = 0

    def push(self, times: Floats, values: Floats, is_last: bool) -> tuple[Floats, Floats]:
        """The rows whose times are now certain."""
        times = np.append(self._times, times)
        if len(self._waiting):
            values = np.concatenate([self._waiting, values])
        firsts, n_given = changes(times), len(times) - len(values)
        if is_last or len(self._waiting) > _MOST_WAITING:
            self._times, self._waiting = times[:0], values[:0]
        elif len(firsts) <= _FIRST_TICKS:
            self._times, self._waiting = times, values.copy()
        else:
            self._times = times[firsts[-_RECENT_TICKS - 1 :][0] :].copy()
            self._waiting = values[firsts[-1] + 1 - n_given :].copy()
        ready = slice(n_given, len(times) - len(self._waiting))
        spread = _spread_by_recent_ticks(times, firsts)[ready]
        self.n_spread += int(np.count_nonzero(spread != times[ready]))
        return spread, values[: len(spread)]


def _spread_by_recent_ticks(times: Floats, firsts: Ints) -> Floats:
    if len(firsts) == len(times) or len(firsts) < _FIRST_TICKS:
        return times
    counts = np.diff(firsts, append=len(times))
    ticks = pd.DataFrame({"step_s": np.diff(times[firsts]), "n_rows": counts[:-1]})
    recent = ticks.rolling(_RECENT_TICKS, min_periods=1)
    # The first ticks have too little past, and the last has no end, so they borrow a neighbour's.
    judged_at = np.clip(np.arange(len(firsts)), _FIRST_TICKS - 1, len(ticks) - 1)
    tick_s, usual_rows = recent.median().to_numpy()[judged_at].T
    n_ticks = np.minimum(judged_at + 1, _RECENT_TICKS)
    is_shared = n_ticks <= _COARSE_SHARE * recent.sum()["n_rows"].to_numpy()[judged_at]
    tick_s = np.where(is_shared, np.maximum(tick_s, 0), 0)
    return share_ticks(times, np.repeat(tick_s, counts), usual_rows[0], usual_rows[-1])


class Runs:
    """`continuous_runs` for a stream, which cannot sort: a row no later than an earlier one is dropped."""

    def __init__(self, max_gap_s: float) -> None:
        self._limit_s = max_gap_s * (1 + 1e-9)
        self._previous = self._latest = -np.inf
        self.n_rows = self.n_dropped = 0

    def split(self, times: Floats, values: Floats) -> Iterator[tuple[bool, Floats, Floats]]:
        """Yield whether each part starts a new run, and its times and values."""
        self.n_rows += len(times)
        present = np.isfinite(times) & np.isfinite(values).all(axis=1)
        times, values = times[present], values[present]
        if len(times) == 0:
            return
        set_back = np.flatnonzero(np.diff(times, prepend=self._previous) < -self._limit_s)
        self._previous = times[-1]
        for number, rows in enumerate(np.split(np.arange(len(times)), set_back)):
            latest = np.maximum.accumulate(
                np.append(-np.inf if number else self._latest, times[rows])
            )
            steps, self._latest = times[rows] - latest[:-1], latest[-1]
            self.n_dropped += int(np.count_nonzero(steps <= 0))
            gaps = np.flatnonzero(steps[steps > 0] > self._limit_s)
            for part, run in enumerate(np.split(rows[steps > 0], gaps)):
                if len(run):
                    yield part > 0, times[run], values[run]
