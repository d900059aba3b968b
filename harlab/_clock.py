"""Timestamps as devices log them: uneven, repeated, out of order and with gaps."""

from collections.abc import Iterator

import numpy as np

from harlab._types import Floats, Ints

GAP_PERIODS = 4.0
MIN_GAP_S = 0.1
TIME_UNITS = {
    "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "100us": 1e-4, "min": 60.0, "h": 3600.0,
    "days": 86_400.0,
}  # fmt: skip
GAP_CONTEXT = 6
_NEIGHBOURS = np.arange(1 - GAP_CONTEXT, GAP_CONTEXT)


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
    for unit, own_hz in rates.items():
        if 9e8 < size * TIME_UNITS[unit] < 4e9 and 0.5 <= own_hz <= 5000:
            return unit
    for unit, own_hz in rates.items():
        if rate_hz is not None and 0.5 < own_hz / rate_hz < 2:
            return unit
    # Steps of 1 or 1000 fall outside: they may be a counter, 1 Hz or 1 kHz.
    usual = [unit for unit, own_hz in rates.items() if 1.5 <= own_hz <= 900]
    return usual[0] if usual else "s" if 900 < per_unit <= 10_000 else None


def gap_limit_s(rate_hz: float) -> float:
    return max(MIN_GAP_S, GAP_PERIODS / rate_hz)


def count_gaps(times: Floats, rate_hz: float) -> int:
    """How often the clock jumps ahead by more than `make_windows` bridges."""
    times = spread_coarse(times)
    runs = list(continuous_runs(times, rate_hz, None))
    return len(runs) - 1 - int((np.diff(times) < -gap_limit_s(rate_hz)).sum())


def changes(values: Floats) -> Ints:
    """The first row of each run of equal values."""
    return np.flatnonzero(np.diff(values, prepend=np.nan) != 0)


def is_coarse(n_ticks: int, n_rows: int) -> bool:
    return 3 <= n_ticks <= 0.75 * n_rows


def spread_coarse(times: Floats) -> Floats:
    """Share out each tick among its rows, if the clock ticks more slowly than rows arrive."""
    firsts = changes(times)
    if not is_coarse(len(firsts), len(times)):
        return times
    usual = float(np.median(np.diff(firsts, append=len(times))))
    return share_ticks(times, float(np.median(np.diff(times[firsts]))), usual, usual)


def share_ticks(times: Floats, tick_s: float, first_rows: float, last_rows: float) -> Floats:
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
