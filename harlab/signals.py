"""Resampling of continuous signals."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, signal

from harlab._clock import changes
from harlab._types import Floats

_ON_GRID = 0.01  # share of a period by which a timestamp may miss an even grid
_STOPBAND_DB = 60
_PASSBAND = 0.4  # share of the new rate that is kept; the stopband starts at 0.5
_SPLINE_REACH = 40  # a sample's pull on a cubic spline falls by 0.27 a sample: to 1e-23 here


def resample(times: Floats, values: Floats, rate_hz: float) -> Floats:
    """Bring a stretch without gaps to an even rate, starting at its first sample.

    Samples already on that grid come back untouched. Going down in rate, a zero-phase filter first
    removes what would alias. An even clock is interpolated by cubic splines, and an uneven one
    linearly, since splines overshoot between close timestamps.

    Parameters
    ----------
    times : ndarray of shape (n_samples,)
        Seconds, in order. Rows that share a time are averaged.
    values : ndarray of shape (n_channels, n_samples)
    rate_hz : float

    Returns
    -------
    ndarray of shape (n_channels, n_new_samples)
    """
    times = times - times[0]
    if is_even(times, rate_hz):
        return values
    times, values = merge_repeats(times, values)
    if len(times) < 2:
        return values
    mean_hz = (len(times) - 1) / times[-1]
    own_hz = max(mean_hz, 1 / float(np.median(np.diff(times))))
    plan = Resampling(rate_hz, own_hz, is_even(times, mean_hz))
    return plan.at(np.arange(plan.length(times[-1])) / rate_hz, times, values)


class Resampling(NamedTuple):
    """How a stretch is resampled. The whole of it decides that; its parts can then go one by one."""

    rate_hz: float
    own_hz: float
    even: bool

    def length(self, duration_s: float) -> int:
        return int(duration_s * self.rate_hz + _ON_GRID) + 1

    @property
    def reach_s(self) -> float:
        """How far away a sample can still change the result."""
        return (_kaiser(self.own_hz, self.rate_hz)[0] + _SPLINE_REACH) / self.own_hz

    def at(self, grid: Floats, times: Floats, values: Floats) -> Floats:
        """The signal on a grid. Both clocks count from the first sample of the whole stretch."""
        rate_hz, own_hz, even = self
        if own_hz > 1.05 * rate_hz:
            if not even:
                own_hz *= 2
                first, last = int(times[0] * own_hz), int(np.ceil(times[-1] * own_hz))
                fine = np.arange(first, last + 1) / own_hz
                times, values, even = fine, interpolate_linearly(fine, times, values), True
            values = _low_pass(values, own_hz, rate_hz)
        if even:
            return np.asarray(interpolate.CubicSpline(times, values, axis=1)(grid))
        return interpolate_linearly(grid, times, values)


def is_even(times: Floats, rate_hz: float, first: int = 0) -> bool:
    """Whether the times are those of samples `first`, `first` + 1, ... at that rate."""
    return bool(np.abs(times * rate_hz - np.arange(first, first + len(times))).max() <= _ON_GRID)


def merge_repeats(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    firsts = changes(times)
    if len(firsts) == len(times):
        return times, values
    counts = np.diff(firsts, append=len(times))
    return times[firsts], np.add.reduceat(values, firsts, axis=1) / counts


def interpolate_linearly(grid: Floats, times: Floats, values: Floats) -> Floats:
    return np.array([np.interp(grid, times, channel) for channel in values])


def _kaiser(own_hz: float, new_hz: float) -> tuple[int, float]:
    """The filter's taps on each side of the middle one, and its window's shape."""
    n_taps, beta = signal.kaiserord(_STOPBAND_DB, (0.5 - _PASSBAND) * new_hz / (own_hz / 2))
    return n_taps // 2, beta


def _low_pass(values: Floats, own_hz: float, new_hz: float) -> Floats:
    half, beta = _kaiser(own_hz, new_hz)
    cutoff_hz = (_PASSBAND + 0.5) / 2 * new_hz
    taps = signal.firwin(2 * half + 1, cutoff_hz, window=("kaiser", beta), fs=own_hz)
    level = values[:, :1]  # taken out so that a flat signal stays exactly flat
    padded = np.pad(values - level, ((0, 0), (half, half)), mode="reflect")
    return np.asarray(signal.oaconvolve(padded, taps[None], mode="valid", axes=1) + level)
