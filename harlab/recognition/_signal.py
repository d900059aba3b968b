"""From raw rows to an even signal, by steps that never look ahead further than a fixed lag.

Every step carries its state from chunk to chunk, so how the rows are cut changes no bit.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from harlab._errors import HarlabError
from harlab._types import Floats
from harlab.signals import interpolate_linearly

_ON_GRID = 1e-3  # share of a period that counts as rounding of the clock
_FASTER = 1.25  # an input up to this much faster than the grid is not low-passed
_ORDER, _CUTOFF = 10, 0.4  # of the Butterworth filter; the cutoff is a share of the new rate


def checked_rows(times: Any, values: Any, channels: tuple[str, ...]) -> tuple[Floats, Floats]:
    """A chunk as arrays of shapes (n,) and (n, n_channels). A DataFrame is read by name."""
    if hasattr(values, "columns"):
        check_has(list(values.columns), channels)
        values = values[list(channels)]
    try:
        if np.asarray(times).dtype.kind in "mM":
            raise TypeError
        times = np.atleast_1d(np.asarray(times, dtype=np.float64))
        values = np.atleast_2d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError):
        raise HarlabError("times and values must be numbers, with times in seconds.") from None
    if times.size == values.size == 0:
        return np.empty(0), np.empty((0, len(channels)))
    if times.ndim != 1 or values.shape != (len(times), len(channels)):
        raise HarlabError(
            f"For times of shape {times.shape}, values has shape {values.shape}. Give one row per "
            f"time, with the columns {', '.join(channels)}."
        )
    return times, values


def check_has(found: Any, needed: tuple[str, ...]) -> None:
    if missing := [channel for channel in needed if channel not in found]:
        raise HarlabError(
            f"The input lacks {', '.join(missing)}; it has {', '.join(map(str, found))}. Record "
            f"those too, or train a model without them."
        )


class Runs:
    """Puts rows into stretches without a gap, in which time only rises.

    A row with a missing value is absent. One that is no later than those before it is dropped,
    unless it is so much earlier that the clock must have been set anew.
    """

    def __init__(self, max_gap_s: float) -> None:
        self._limit_s = max_gap_s * (1 + 1e-9)
        self._previous = self._latest = -np.inf
        self.n_rows = self.n_dropped = 0

    def split(self, times: Floats, values: Floats) -> Iterator[tuple[bool, Floats, Floats]]:
        """Yield whether each part starts a new stretch, and its rows."""
        self.n_rows += len(times)
        present = np.isfinite(times) & np.isfinite(values).all(axis=1)
        times, values = times[present], values[present]
        if len(times) == 0:
            return
        resets = np.flatnonzero(np.diff(times, prepend=self._previous) < -self._limit_s).tolist()
        self._previous = times[-1]
        for number, (first, stop) in enumerate(zip([0, *resets], [*resets, None], strict=True)):
            own = times[first:stop]
            latest = np.maximum.accumulate(np.append(-np.inf if number else self._latest, own))
            self._latest = latest[-1]
            steps = own - latest[:-1]
            kept = steps > 0
            self.n_dropped += len(own) - int(kept.sum())
            own, rows = own[kept], values[first:stop][kept]
            gaps = np.flatnonzero(steps[kept] > self._limit_s).tolist()
            for part, (a, b) in enumerate(zip([0, *gaps], [*gaps, len(own)], strict=True)):
                if a < b:
                    yield part > 0, own[a:b], rows[a:b]


class Evener:
    """One stretch: a median filter, a low-pass if the input is fast, and linear resampling."""

    def __init__(self, origin_s: float, rate_hz: float, median: int, probe_s: float | None) -> None:
        self.origin_s, self._rate_hz, self._median = origin_s, rate_hz, median
        self._probe_s = probe_s  # of signal from which the input's rate is judged; None once it is
        self._tails: dict[str, tuple[Floats, Floats]] = {}
        self._sos: Floats | None = None
        self._next = 0

    def push(self, times: Floats, values: Floats) -> Floats:
        """The samples of the grid that these rows complete, of shape (n_channels, n)."""
        times = times - self.origin_s
        for step in (self._despiked, self._low_passed):
            times, values = step(times, values)
            if len(times) == 0:
                return np.empty((values.shape[1], 0))
        places = times * self._rate_hz
        whole = np.rint(places)
        places = np.where(np.abs(places - whole) < _ON_GRID, whole, places)
        places, values = self._after("grid", places, values)
        self._tails["grid"] = places[-1:].copy(), values[-1:].copy()
        grid = np.arange(self._next, int(places[-1]) + 1, dtype=np.float64)
        self._next += len(grid)
        return interpolate_linearly(grid, places, values.T)

    def _after(self, step: str, times: Floats, values: Floats) -> tuple[Floats, Floats]:
        if step not in self._tails:
            return times, values
        earlier = self._tails.pop(step)
        return np.concatenate([earlier[0], times]), np.concatenate([earlier[1], values])

    def _despiked(self, times: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Each median keeps the time of its middle row, so an uneven clock does not warp it."""
        size, half = self._median, self._median // 2
        if size == 1:
            return times, values
        if "median" not in self._tails:
            self._tails["median"] = np.repeat(times[:1], half), np.repeat(values[:1], half, axis=0)
        times, values = self._after("median", times, values)
        self._tails["median"] = times[1 - size :].copy(), values[1 - size :].copy()
        if len(times) < size:
            return times[:0], values[:0]
        return times[half:-half], np.sort(sliding_window_view(values, size, axis=0))[..., half]

    def _low_passed(self, times: Floats, values: Floats) -> tuple[Floats, Floats]:
        if self._probe_s is not None:
            times, values = self._after("probe", times, values)
            last = int(np.searchsorted(times, self._probe_s))
            if last == len(times):
                self._tails["probe"] = times, values.copy()
                return times[:0], values[:0]
            self._probe_s = None
            if (own_hz := last / times[last]) > _FASTER * self._rate_hz:
                self._sos = signal.butter(_ORDER, _CUTOFF * self._rate_hz, fs=own_hz, output="sos")
                self._state = np.zeros((_ORDER // 2, 2, values.shape[1]))
                self._level = values[0].copy()  # taken out, so that the filter starts at rest
        if self._sos is None:
            return times, values
        values, self._state = signal.sosfilt(self._sos, values - self._level, 0, self._state)
        return times, values + self._level
