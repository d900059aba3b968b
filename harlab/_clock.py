"""Timestamps as devices log them: uneven, repeated, out of order and with gaps."""

from collections.abc import Iterator

import numpy as np

from harlab._types import Floats, Ints

GAP_PERIODS = 4.0
MIN_GAP_S = 0.1
_NEIGHBOURS = np.arange(-5, 6)


def median_rate_hz(times: Floats) -> float:
    steps = np.diff(np.unique(spread_coarse(times)))
    # Nine digits drop the rounding that makes an exact 50 Hz clock read 50.000000001.
    return float(f"{1 / np.median(steps):.9g}")


def spread_coarse(times: Floats) -> Floats:
    """Share out each tick among its rows, if the clock ticks more slowly than rows arrive."""
    firsts = np.flatnonzero(np.diff(times, prepend=np.nan) != 0)
    if len(firsts) < 3 or len(firsts) > 0.75 * len(times):
        return times
    counts = np.diff(firsts, append=len(times))
    tick = np.median(np.diff(times[firsts]))
    shares = counts.astype(np.float64)
    shares[[0, -1]] = np.maximum(counts[[0, -1]], np.median(counts))  # the ends may be cut short
    position = np.arange(len(times)) - np.repeat(firsts, counts).astype(np.float64)
    position[: counts[0]] += shares[0] - counts[0]
    return np.asarray(times + tick * position / np.repeat(shares, counts))


def continuous_runs(times: Floats, rate_hz: float, max_gap_s: float | None) -> Iterator[Ints]:
    """Yield the rows of each stretch without a gap, in order of time.

    A small step back is jitter, and the rows are sorted. A step back longer than a gap is a clock
    that was set anew: sorting would shuffle two captures together, so it ends the stretch.
    """
    limit_s = max_gap_s or max(MIN_GAP_S, GAP_PERIODS / rate_hz)
    resets = np.flatnonzero(np.diff(times) < -limit_s) + 1
    for rows in np.split(np.arange(len(times)), resets):
        rows = rows[np.argsort(times[rows], kind="stable")]
        steps = np.diff(times[rows])
        gaps = np.flatnonzero(steps > limit_s * (1 + 1e-9))
        if max_gap_s is None and len(gaps):
            # A long step among other long steps is a slow spell of the clock, not a gap.
            around = np.pad(steps, _NEIGHBOURS[-1])[gaps[:, None] + _NEIGHBOURS + _NEIGHBOURS[-1]]
            gaps = gaps[steps[gaps] > GAP_PERIODS * np.median(around, axis=1)]
        yield from np.split(rows, gaps + 1)
