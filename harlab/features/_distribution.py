"""Statistics of how a signal's values are spread, as Banos's bank uses them."""

import numpy as np

from harlab._types import Floats
from harlab.features._graph import feature, intermediate
from harlab.features._statistics import dot, mean, ratio

_MODE_BINS = 10


@intermediate(fpo=lambda n: n)
def absolute(x: Floats) -> Floats:
    return np.abs(x)


@feature(fpo=lambda n: 2 * n + 1, logs=lambda n: n + 1)
def geometric_mean(absolute: Floats) -> Floats:
    """Of the absolute values; 0 if any is 0."""
    with np.errstate(divide="ignore"):
        return np.exp(mean(np.log(absolute)))


@feature(fpo=lambda n: 2 * n, roots=lambda n: n)
def harmonic_mean(absolute: Floats) -> Floats:
    """Of the absolute values; 0 if any is 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(1 / mean(np.reciprocal(absolute)))


@feature(needs=["sorted"], fpo=lambda n: n - 2 * (n // 10))
def trimmed_mean(ordered: Floats) -> Floats:
    """Without the lowest and the highest tenth."""
    n = ordered.shape[1]
    return mean(ordered[:, n // 10 : n - n // 10])


@feature(fpo=lambda n: 1)
def rms(power: Floats) -> Floats:
    return np.sqrt(power)


@feature(name="range", needs=["max", "min"], fpo=lambda n: 1)
def span(highest: Floats, lowest: Floats) -> Floats:
    return highest - lowest


@feature(needs=["x", "min", "range"], fpo=lambda n: 4 * n + 3, scratch=lambda n: _MODE_BINS)
def mode(x: Floats, lowest: Floats, width: Floats) -> Floats:
    """The middle of the fullest of ten equal bins, since measured values seldom repeat."""
    shares = (x - lowest[:, None]) / np.where(width > 0, width, 1)[:, None]
    bins = np.minimum((shares * _MODE_BINS).astype(np.intp), _MODE_BINS - 1)
    bins += _MODE_BINS * np.arange(len(x))[:, None]
    counts = np.bincount(bins.ravel(), minlength=_MODE_BINS * len(x)).reshape(len(x), -1)
    return np.asarray(lowest + (counts.argmax(axis=1) + 0.5) * width / _MODE_BINS)


@feature(fpo=lambda n: 3 * n + 2)
def skewness(centred: Floats, variance: Floats, std: Floats) -> Floats:
    return ratio(dot(centred * centred, centred), centred.shape[1] * variance * std)


@feature(fpo=lambda n: 4 * n + 3)
def kurtosis(centred: Floats, variance: Floats) -> Floats:
    """The excess over a normal distribution's."""
    squares, scale = centred * centred, centred.shape[1] * variance * variance
    return ratio(dot(squares, squares) - 3 * scale, scale)


def _quantile(ordered: Floats, share: float) -> Floats:
    below, rest = divmod(share * (ordered.shape[1] - 1), 1)
    lower, upper = ordered[:, int(below)], ordered[:, int(below) + (rest > 0)]
    return np.asarray(lower + rest * (upper - lower))


@feature(needs=["sorted"], fpo=lambda n: 3)
def lower_quartile(ordered: Floats) -> Floats:
    return _quantile(ordered, 0.25)


@feature(needs=["sorted"], fpo=lambda n: 3)
def upper_quartile(ordered: Floats) -> Floats:
    return _quantile(ordered, 0.75)


@feature(fpo=lambda n: 1)
def iqr(upper_quartile: Floats, lower_quartile: Floats) -> Floats:
    return upper_quartile - lower_quartile


def _same(value: Floats) -> Floats:
    return value


@intermediate(fpo=lambda n: 2 * n)
def from_median(x: Floats, median: Floats) -> Floats:
    """Each value's distance from the median."""
    return np.abs(x - median[:, None])


@feature(fpo=lambda n: n)
def zero_crossings(x: Floats) -> Floats:
    positive = x > 0
    return np.asarray((positive[:, 1:] != positive[:, :-1]).sum(axis=1), dtype=np.float64)


for _name, _path in {
    "mean_deviation": "centred.absolute.mean",
    "median_deviation": "from_median.median",
    "mean_crossings": "centred.zero_crossings",
}.items():
    feature(name=_name, needs=[_path], fpo=lambda n: 0)(_same)


@feature(fpo=lambda n: n - 1)
def max_position(x: Floats) -> Floats:
    return np.asarray(x.argmax(axis=1), dtype=np.float64)


@feature(fpo=lambda n: n - 1)
def min_position(x: Floats) -> Floats:
    return np.asarray(x.argmin(axis=1), dtype=np.float64)
