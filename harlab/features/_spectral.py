"""The power spectrum, and Peng's features of it."""

from functools import cache

import numpy as np
from scipy import fft

from harlab._types import Floats, Ints
from harlab.features._graph import feature, intermediate
from harlab.features._statistics import FLAT, ratio

_TINY = np.finfo(np.float64).tiny
_NOISE = 1e-20  # a peak with less than this share of the power is rounding error


@cache
def fft_fpo(n: int) -> int:
    """Operations of a mixed-radix FFT of n real values, with its sines in a table."""
    if n == 1:
        return 0
    radix = next(p for p in range(2, n + 1) if n % p == 0)
    part = n // radix
    if radix == 2:
        joining = 2 + 10 * ((part - 1) // 2)
    else:
        joining = (radix - 1) * (1 + 8 * (n // 2) - 4 * (radix // 2))
    return radix * fft_fpo(part) + joining


def fft_turns(n: int) -> Floats:
    """That table, for the C: the real and imaginary part of each root of unity."""
    return np.exp(-2j * np.pi * np.arange(n) / n).view(np.float64).round(15)


@intermediate(
    fpo=lambda n: fft_fpo(n) + 3 * (n // 2),
    length=lambda n: n // 2,
    scratch=lambda n: 2 * n,
    min_samples=2,
    c=lambda n: {"turns": fft_turns(n)},
)
def spectrum(x: Floats) -> Floats:
    """The squared magnitudes of FFT bins 1 to n/2: the energy spectral density, without DC."""
    parts = fft.rfft(x).view(np.float64)
    parts *= parts
    energy = parts[:, 2::2] + parts[:, 3::2]
    energy[np.einsum("ij->i", energy) <= FLAT**2 * parts[:, 0]] = 0
    return np.asarray(energy)


@feature(fpo=lambda n: 2)
def fft_dc(mean: Floats, n: int) -> Floats:
    """The magnitude of bin 0, which needs no FFT."""
    return np.abs(mean * n)


@feature(fpo=lambda n: n // 2 - 1)
def spectral_power(spectrum: Floats) -> Floats:
    return np.asarray(np.einsum("ij->i", spectrum))


@feature(fpo=lambda n: 4 * (n // 2) + 3, logs=lambda n: n // 2 + 1)
def spectral_entropy(spectrum: Floats, spectral_power: Floats) -> Floats:
    """Entropy in bits of the spectrum scaled to sum to 1."""
    logs = spectrum + _TINY
    np.log2(logs, out=logs)
    entropy = np.log2(spectral_power + _TINY) - ratio(np.vecdot(spectrum, logs), spectral_power)
    return np.where((spectral_power > 0) & (entropy > 0), entropy, 0.0)


@intermediate(fpo=lambda n: n // 2, length=None)
def dominant_bin(spectrum: Floats, spectral_power: Floats) -> Ints:
    """The highest peak's bin, or 0 if the signal is flat."""
    return np.where(spectral_power > 0, spectrum.argmax(axis=1) + 1, 0)


# One comparison per bin finds the peaks, and about every third bin is a peak to compare again.
@intermediate(fpo=lambda n: 4 / 3 * (n // 2), length=None)
def second_bin(spectrum: Floats, dominant_bin: Ints, spectral_power: Floats) -> Ints:
    """The second highest local maximum's bin, or 0. A bin at either end has one neighbour."""
    # Flat arrays let NumPy run one long loop in place of one per window.
    values, width = spectrum.reshape(-1), spectrum.shape[1]
    rising = np.empty(len(values) + 1, dtype=bool)
    np.greater(values[1:], values[:-1], out=rising[1:-1])
    rising[::width] = True
    is_peak = rising[:-1] > rising[1:]
    is_peak[width - 1 :: width] = rising[width - 1 : -1 : width]
    peaks, rows = (values * is_peak).reshape(spectrum.shape), np.arange(len(spectrum))
    peaks[rows, dominant_bin - 1] = 0
    best = peaks.argmax(axis=1)
    return np.where(peaks[rows, best] > _NOISE * spectral_power, best + 1, 0)


def _frequency(position: Ints, rate_hz: float, n: int) -> Floats:
    return np.asarray(position * (rate_hz / n))


def _share(position: Ints, spectrum: Floats, total: Floats) -> Floats:
    return ratio(spectrum[np.arange(len(spectrum)), position - 1] * (position > 0), total)


for _peak in ("dominant", "second"):
    _bin = f"{_peak}_bin"
    feature(name=f"{_peak}_frequency", needs=[_bin, "rate_hz", "n"], fpo=lambda n: 1)(_frequency)
    feature(name=f"{_peak}_power", needs=[_bin, "spectrum", "spectral_power"], fpo=lambda n: 1)(
        _share
    )
