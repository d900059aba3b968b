"""Every feature once more, as a device would compute it: one number at a time."""

import cmath
import math
from functools import cached_property

import numpy as np
import pywt

from tests.device.counting import Counted, atan, dot, exp, floor, log, log2, sqrt, total


def times(z, w):
    return z[0] * w.real - z[1] * w.imag, z[0] * w.imag + z[1] * w.real


def rfft(x):
    """Bins 0 to n/2 as (real, imaginary), by decimation in time."""
    n = len(x)
    if n == 1:
        return [(x[0], 0.0)]
    p = next(p for p in range(2, n + 1) if n % p == 0)
    m, parts = n // p, [rfft(x[r::p]) for r in range(p)]
    out = {}
    if p == 2:
        even, odd = parts
        out[0], out[m] = (even[0][0] + odd[0][0], 0.0), (even[0][0] - odd[0][0], 0.0)
        for k in range(1, (m + 1) // 2):
            (a, b), (c, d) = even[k], times(odd[k], cmath.exp(-2j * math.pi * k / n))
            out[k], out[m - k] = (a + c, b + d), (a - c, d - b)
        if m % 2 == 0:
            out[m // 2] = even[m // 2][0], -odd[m // 2][0]
    else:
        out[0] = total(part[0][0] for part in parts), 0.0
        for k in range(1, n // 2 + 1):
            j = k % m
            bins = [q[j] if j <= m // 2 else (q[m - j][0], -q[m - j][1]) for q in parts]
            terms = [bins[0]]
            for r in range(1, p):
                w = cmath.exp(-2j * math.pi * k * r / n)
                terms.append(times(bins[r], w) if j else (bins[r][0] * w.real, bins[r][0] * w.imag))
            out[k] = tuple(map(total, zip(*terms, strict=True)))
    return [out[k] for k in range(n // 2 + 1)]


def merge_sort(x):
    if len(x) < 2:
        return list(x)
    a, b, out = merge_sort(x[: len(x) // 2]), merge_sort(x[len(x) // 2 :]), []
    a, b = [*a, math.inf], [*b, math.inf]  # with these ends, every signal takes the same work
    while len(out) < len(x) - 1:
        out.append(a.pop(0) if a[0] <= b[0] else b.pop(0))
    return out + a[:-1] + b[:-1]


def irfft(bins, lags):
    """Some values of the inverse, times its length, by way of the Hartley transform."""
    n = 2 * (len(bins) - 1)
    hartley = [a - b for a, b in bins] + [a + b for a, b in bins[-2:0:-1]]
    back = rfft(hartley)
    return [back[k][0] - back[k][1] if k >= 0 else back[-k][0] + back[-k][1] for k in lags], n


def times_conjugate(z, w):
    return z[0] * w[0] + z[1] * w[1], z[1] * w[0] - z[0] * w[1]


def wavelet_band(x, taps):
    mirrored = [x[i] for i in np.pad(np.arange(len(x)), 7, mode="symmetric")]
    return [dot(mirrored[i : i + 8], taps[::-1]) for i in range(1, len(mirrored) - 7, 2)]


def elevation(a, b, c):
    return atan(a / sqrt(b * b + c * c)) * (180 / math.pi)


def flattened(bins):
    return [part for z in bins for part in z]


class Signal:
    """One window of one signal. Each property is computed once, as in the feature graph."""

    def __init__(self, x, rate_hz):
        self.x, self.n, self.rate_hz = x, len(x), rate_hz

    def like(self, x):
        return Signal(x, self.rate_hz)

    mean = cached_property(lambda s: total(s.x) / s.n)
    centred = cached_property(lambda s: s.like([v - s.mean for v in s.x]))
    variance = cached_property(lambda s: dot(s.centred.x, s.centred.x) / s.n)
    std = cached_property(lambda s: sqrt(s.variance))
    max = cached_property(lambda s: max(s.x))
    min = cached_property(lambda s: min(s.x))
    sorted = cached_property(lambda s: s.like(merge_sort(s.x)))
    power = cached_property(lambda s: dot(s.x, s.x) / s.n)
    diff = cached_property(lambda s: s.like([s.x[i + 1] - s.x[i] for i in range(s.n - 1)]))
    fft_dc = cached_property(lambda s: abs(s.mean * s.n))
    fourier = cached_property(lambda s: rfft(s.x))
    spectrum = cached_property(lambda s: s.like([a * a + b * b for a, b in s.fourier[1:]]))
    spectral_power = cached_property(lambda s: total(s.spectrum.x))
    dominant_bin = cached_property(lambda s: max(range(s.n // 2), key=s.spectrum.x.__getitem__))
    dominant_frequency = cached_property(lambda s: (s.dominant_bin + 1) * s.rate_hz / s.n)
    second_frequency = cached_property(lambda s: (s.second_bin + 1) * s.rate_hz / s.n)
    dominant_power = cached_property(lambda s: s.spectrum.x[s.dominant_bin] / s.spectral_power)
    second_power = cached_property(lambda s: s.spectrum.x[s.second_bin] / s.spectral_power)

    @cached_property
    def median(self):
        ordered, half = self.sorted.x, self.n // 2
        return ordered[half] if self.n % 2 else (ordered[half - 1] + ordered[half]) / 2

    @cached_property
    def second_bin(self):
        s, best, rose = self.spectrum.x, None, True
        for k in range(len(s)):
            rises = k + 1 < len(s) and s[k + 1] > s[k]
            if rose and not rises and k != self.dominant_bin and (best is None or s[k] > s[best]):
                best = k
            rose = rises
        return best

    @cached_property
    def spectral_entropy(self):
        weighted = total(e * log2(e) for e in self.spectrum.x if e > 0)
        return log2(self.spectral_power) - weighted / self.spectral_power

    absolute = cached_property(lambda s: s.like([abs(v) for v in s.x]))
    geometric_mean = cached_property(lambda s: exp(total(map(log, s.absolute.x)) / s.n))
    harmonic_mean = cached_property(lambda s: s.n / total(1 / v for v in s.absolute.x))
    trimmed_mean = cached_property(lambda s: s.like(s.sorted.x[s.n // 10 : s.n - s.n // 10]).mean)
    rms = cached_property(lambda s: sqrt(s.power))
    skewness = cached_property(lambda s: s.moment(lambda v: v * v * v) / (s.variance * s.std))
    kurtosis = cached_property(
        lambda s: s.moment(lambda v: (q := v * v) * q) / s.variance / s.variance - 3
    )
    lower_quartile = cached_property(lambda s: s.quantile(0.25))
    upper_quartile = cached_property(lambda s: s.quantile(0.75))
    iqr = cached_property(lambda s: s.upper_quartile - s.lower_quartile)
    mean_deviation = cached_property(lambda s: s.centred.absolute.mean)
    from_median = cached_property(lambda s: s.like([abs(v - s.median) for v in s.x]))
    median_deviation = cached_property(lambda s: s.from_median.median)
    zero_crossings = cached_property(lambda s: np.diff([v > 0 for v in s.x]).sum())
    mean_crossings = cached_property(lambda s: s.centred.zero_crossings)
    max_position = cached_property(lambda s: max(range(s.n), key=s.x.__getitem__))
    min_position = cached_property(lambda s: min(range(s.n), key=s.x.__getitem__))
    range = cached_property(lambda s: s.max - s.min)
    padded_fourier = cached_property(lambda s: s.like(flattened(s.padded_bins)))
    segment_fourier = cached_property(lambda s: s.like(flattened(flattened(s.segments))))
    wavelet_a1 = cached_property(lambda s: s.like(wavelet_band(s.x, pywt.Wavelet("db4").dec_lo)))
    wavelet_d1 = cached_property(lambda s: s.like(wavelet_band(s.x, pywt.Wavelet("db4").dec_hi)))
    wavelet_a2 = cached_property(lambda s: s.wavelet_a1.wavelet_a1)
    wavelet_d2 = cached_property(lambda s: s.wavelet_a1.wavelet_d1)
    wavelet_a3 = cached_property(lambda s: s.wavelet_a2.wavelet_a1)
    wavelet_d3 = cached_property(lambda s: s.wavelet_a2.wavelet_d1)

    def moment(self, power):
        return total(map(power, self.centred.x)) / self.n

    def quantile(self, share):
        below, rest = divmod(share * (self.n - 1), 1)
        lower, upper = self.sorted.x[int(below) : int(below) + 2]
        return lower + rest * (upper - lower)

    @cached_property
    def mode(self):
        width = self.range / 10
        bins = [min(int(float(floor((v - self.min) / width))), 9) for v in self.x]
        return self.min + (float(np.bincount(bins).argmax()) + 0.5) * width

    @cached_property
    def padded_bins(self):
        size = 2 ** math.ceil(math.log2(self.n + self.n // 2))
        return rfft(self.centred.x + [Counted(0)] * (size - self.n))

    @cached_property
    def autocorrelation(self):
        energy = [a * a + b * b for a, b in self.padded_bins]
        back = rfft(energy + energy[-2:0:-1])  # a real and even sequence is its own inverse's
        scale = self.variance * (self.n * 2 * (len(energy) - 1))
        return self.like([a / scale for a, _ in back[1 : self.n // 2 + 1]])

    @cached_property
    def segments(self):
        size = 2 ** int(math.log2(self.n / 4))
        taper = np.hanning(size + 1)[:-1].tolist()
        parts = [self.like(self.x[i : i + size]) for i in range(0, self.n - size + 1, size // 2)]
        return [rfft([v * t for v, t in zip(p.centred.x, taper, strict=True)])[1:] for p in parts]

    @cached_property
    def segment_power(self):
        by_bin = zip(*self.segments, strict=True)
        return self.like([total(a * a + b * b for a, b in bins) for bins in by_bin])

    energy = cached_property(lambda s: s.absolute.mean * (s.n / s.rate_hz))
    hjorth_mobility = cached_property(lambda s: sqrt(s.diff.variance / s.variance))
    hjorth_complexity = cached_property(lambda s: s.diff.hjorth_mobility / s.hjorth_mobility)
    log_std = cached_property(lambda s: log(s.std + 0.001))
    log_change = cached_property(lambda s: log(s.diff.absolute.mean + 0.001))
    max_score = cached_property(lambda s: (s.max - s.mean) / s.std)
    min_score = cached_property(lambda s: (s.min - s.mean) / s.std)
    asymmetry = cached_property(lambda s: dot(s.diff.x, s.diff.absolute.x) / s.diff.n / s.variance)
    self_correlation_32 = cached_property(lambda s: s.at_lag(s.n // 32))
    self_correlation_16 = cached_property(lambda s: s.at_lag(s.n // 16))
    self_correlation_10 = cached_property(lambda s: s.at_lag(s.n // 10))
    self_correlation_6 = cached_property(lambda s: s.at_lag(s.n // 6))
    self_correlation_4 = cached_property(lambda s: s.at_lag(s.n // 4))

    def at_lag(self, lag):
        return dot(self.centred.x[lag:], self.centred.x[:-lag]) / (self.variance * self.n)


class Pair:
    def __init__(self, a, b):
        self.a, self.b = a, b

    pearson = cached_property(lambda s: s.scaled(s.a.centred.x, s.b.centred.x, s.a.n))
    leading = cached_property(lambda s: s.shifted(s.a.centred.x, s.b.centred.x))
    trailing = cached_property(lambda s: s.shifted(s.b.centred.x, s.a.centred.x))
    circling = cached_property(lambda s: s.scaled(s.a.centred.x[:-1], s.b.diff.x, s.a.n - 1))

    def scaled(self, x, y, n):
        return dot(x, y) / (self.a.std * self.b.std * n)

    def shifted(self, x, y):
        return self.scaled(x[: -(len(x) // 16)], y[len(x) // 16 :], len(x))

    @cached_property
    def uncentred_correlation(self):
        return dot(self.a.x, self.b.x) / self.a.n / sqrt(self.a.power * self.b.power)

    @cached_property
    def cross_correlation(self):
        a, b = self.a, self.b
        bins = list(map(times_conjugate, a.padded_bins, b.padded_bins))
        values, size = irfft(bins, range(-(a.n // 2), a.n // 2 + 1))
        scale = a.std * b.std * (a.n * size)
        return a.like([value / scale for value in values])

    @cached_property
    def coherence(self):
        a, b, values = self.a, self.b, []
        for k, (p, q) in enumerate(zip(a.segment_power.x, b.segment_power.x, strict=True)):
            products = [
                times_conjugate(s[k], t[k]) for s, t in zip(a.segments, b.segments, strict=True)
            ]
            cross = list(map(total, zip(*products, strict=True)))
            values.append(dot(cross, cross) / (p * q))
        return a.like(values)


class Sensor:
    def __init__(self, axes):
        self.axes, self.like = axes, axes[0].like
        self.samples = list(zip(*(axis.x for axis in axes), strict=True))

    magnitude = cached_property(lambda s: s.like([sqrt(dot(v, v)) for v in s.samples]))
    change = cached_property(lambda s: s.magnitude.diff.absolute)
    centred = cached_property(lambda s: list(zip(*(a.centred.x for a in s.axes), strict=True)))
    vertical = cached_property(lambda s: s.like([dot(v, s.upward.x) for v in s.centred]))
    pitch = cached_property(lambda s: s.like([elevation(x, y, z) for x, y, z in s.samples]))
    roll = cached_property(lambda s: s.like([elevation(y, x, z) for x, y, z in s.samples]))
    theta = cached_property(lambda s: s.like([elevation(z, x, y) for x, y, z in s.samples]))

    @cached_property
    def upward(self):
        mean = [axis.mean for axis in self.axes]
        size = sqrt(dot(mean, mean))
        return self.like([part / size for part in mean])

    @cached_property
    def horizontal(self):
        pairs = zip(self.centred, self.vertical.x, strict=True)
        across = [
            [a - along * u for a, u in zip(v, self.upward.x, strict=True)] for v, along in pairs
        ]
        return self.like([sqrt(dot(v, v)) for v in across])


def compute(names, channels, rate_hz):
    """The named features of one window, given as lists of numbers for acc_x, acc_y and acc_z."""
    signals = {f"acc_{axis}": Signal(x, rate_hz) for axis, x in zip("xyz", channels, strict=True)}
    sensor, values = Sensor(list(signals.values())), []
    for name in names:
        signal, path = name.split("__")
        if signal not in signals:
            pair = [signals.get(part) for part in signal.split(":")]
            signals[signal] = Pair(*pair) if len(pair) == 2 else getattr(sensor, signal[4:])
        value = signals[signal]
        for step in path.split("."):
            value = getattr(value, step)
        values.append(float(value))
    return values
