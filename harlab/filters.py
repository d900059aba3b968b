"""Filters for whole recordings, as Banos et al. apply them before windowing."""

from collections.abc import Callable, Iterable
from typing import overload

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from harlab._errors import HarlabError, check_choice, check_positive, warn
from harlab._types import Floats
from harlab.recordings import Recording, complete_runs, inherit_spans
from harlab.signals import interpolate_linearly

Filter = Callable[[Floats], Floats]
_ORDER, _RIPPLE_DB, _STOPBAND_DB = 5, 0.1, 40  # an odd order has no gain at all at 0 Hz


@overload
def preprocess(
    recordings: Recording, method: str, *, mean_s: float = ..., band_hz: tuple[float, float] = ...
) -> Recording: ...
@overload
def preprocess(
    recordings: Iterable[Recording],
    method: str,
    *,
    mean_s: float = ...,
    band_hz: tuple[float, float] = ...,
) -> list[Recording]: ...
def preprocess(
    recordings: Recording | Iterable[Recording],
    method: str,
    *,
    mean_s: float = 2.0,
    band_hz: tuple[float, float] = (0.5, 20.0),
) -> Recording | list[Recording]:
    """Filter recordings, each stretch between gaps on its own. Rows keep their times and labels.

    Both filters remove gravity, and neither shifts the signal in time.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
        What to filter. They are left as they are.
    method : "none", "mean" or "bandpass"
        "mean" subtracts a moving mean, which removes offsets and steps. "bandpass" is an elliptic
        filter run forwards and backwards. If the rate is too low for its upper edge, it becomes a
        high-pass, with a warning.
    mean_s : float
        Length of the moving mean, in seconds.
    band_hz : (float, float)
        The lower and upper edge of the band that "bandpass" keeps.

    Returns
    -------
    Recording or list of Recording
        The filtered signals, in the same units: one recording for one, and a list for several.

    Examples
    --------
    >>> still = Recording(pd.DataFrame({"acc_z": [9.8] * 200}), rate_hz=50)
    >>> float(preprocess(still, "mean").signals["acc_z"].abs().max())
    0.0
    """
    check_choice("filter", method, ("none", "mean", "bandpass"))
    check_positive("mean_s", mean_s)
    several = [recordings] if isinstance(recordings, Recording) else list(recordings)
    if method == "mean":
        several = [_filtered(r, _mean_filter(r.rate_hz, mean_s)) for r in several]
    elif method == "bandpass":
        designs = {rate: _band_pass(rate, *band_hz) for rate in {r.rate_hz for r in several}}
        if slow := [rate for rate in designs if band_hz[1] >= rate / 2]:
            warn(
                f"At {min(slow):.4g} Hz, {band_hz[1]:g} Hz is past the Nyquist frequency, so the "
                f"band-pass is only a high-pass at {band_hz[0]:g} Hz."
            )
        several = [_filtered(r, designs[r.rate_hz]) for r in several]
    return several[0] if isinstance(recordings, Recording) else several


def _mean_filter(rate_hz: float, seconds: float) -> Filter:
    size = 2 * max(1, round(seconds * rate_hz / 2)) + 1
    return lambda values: np.asarray(values - ndimage.uniform_filter1d(values, size, axis=1))


def _band_pass(rate_hz: float, low_hz: float, high_hz: float) -> Filter:
    if not 0 < low_hz < min(high_hz, rate_hz / 2):
        raise HarlabError(
            f"A band from {low_hz:g} to {high_hz:g} Hz is not possible at {rate_hz:.4g} Hz. Its "
            f"lower edge must be above 0, and below both the upper edge and half of the rate."
        )
    edges, kind = ([low_hz, high_hz], "bandpass") if high_hz < rate_hz / 2 else (low_hz, "highpass")
    sos = signal.ellip(_ORDER, _RIPPLE_DB, _STOPBAND_DB, edges, kind, fs=rate_hz, output="sos")
    settling = round(5 * rate_hz / low_hz)
    return lambda values: np.asarray(
        signal.sosfiltfilt(sos, values, padtype="even", padlen=min(settling, values.shape[1] - 1))
    )


def _filtered(recording: Recording, apply: Filter) -> Recording:
    out, rate_hz = np.full(recording.signals.shape[::-1], np.nan), recording.rate_hz
    for rows, times, values in complete_runs(recording, recording.channels):
        times, centred = times - times[0], values - values[:, :1]
        # The filter needs an even clock. Only what it removes is interpolated back, since
        # interpolating the signal itself would dull its faster parts.
        grid = np.arange(round(times[-1] * rate_hz) + 1) / rate_hz
        even = interpolate_linearly(grid, times, centred)
        out[:, rows] = centred - interpolate_linearly(times, grid, even - apply(even))
    signals = pd.DataFrame(out.T, recording.signals.index, recording.signals.columns)
    filtered = Recording(
        signals,
        recording.labels,
        recording.subject,
        source=recording.source,
        name=recording.name,
        has_gravity=False,
    )
    return inherit_spans(filtered, recording)
