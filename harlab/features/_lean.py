"""Features of one pass over a short window, with no transform and no sort."""

from typing import Any

import numpy as np

from harlab._types import Floats
from harlab.features._graph import feature
from harlab.features._statistics import dot, ratio

FLOOR = 0.001  # added before a logarithm; it is below a sensor's noise, in m/s² and in rad/s
LAG_DIVISORS = (32, 16, 10, 6, 4)
_PAIR = ["x.centred", "y.centred", "x.std", "y.std"]


def lag_of(n: int, divisor: int) -> int:
    return max(1, n // divisor)


@feature(fpo=lambda n: 2, logs=lambda n: 1)
def log_std(std: Floats) -> Floats:
    return np.log(std + FLOOR)


@feature(needs=["diff.absolute.mean"], fpo=lambda n: 2, logs=lambda n: 1)
def log_change(mean_change: Floats) -> Floats:
    """The logarithm of the mean absolute difference between neighbours."""
    return np.log(mean_change + FLOOR)


@feature(fpo=lambda n: 2)
def max_score(max: Floats, mean: Floats, std: Floats) -> Floats:
    """By how many deviations the maximum lies above the mean."""
    return ratio(max - mean, std)


@feature(fpo=lambda n: 2)
def min_score(min: Floats, mean: Floats, std: Floats) -> Floats:
    return ratio(min - mean, std)


@feature(needs=["diff", "diff.absolute", "variance"], fpo=lambda n: 2 * n - 1)
def asymmetry(steps: Floats, sizes: Floats, variance: Floats) -> Floats:
    """Positive where the signal rises more steeply than it falls."""
    return ratio(dot(steps, sizes) / steps.shape[1], variance)


def _lagged(divisor: int, more_fpo: int) -> dict[str, Any]:
    """The settings of a feature that multiplies a signal by one that is shifted."""
    return {
        "fpo": lambda n: 2 * (n - lag_of(n, divisor)) + more_fpo,
        "min_samples": 2,
        "c": lambda n: {"lag": lag_of(n, divisor)},
    }


def _define_self_correlation(divisor: int) -> None:
    @feature(name=f"self_correlation_{divisor}", **_lagged(divisor, 1))
    def self_correlation(centred: Floats, variance: Floats) -> Floats:
        lag = lag_of(n := centred.shape[1], divisor)
        return ratio(dot(centred[:, lag:], centred[:, :-lag]), n * variance)


# The autocorrelation at one lag: self_correlation_16 is at a sixteenth of the window.
for _divisor in LAG_DIVISORS:
    _define_self_correlation(_divisor)


@feature(signals=2, needs=_PAIR, fpo=lambda n: 2 * n + 2)
def pearson(x: Floats, y: Floats, std_x: Floats, std_y: Floats) -> Floats:
    return ratio(dot(x, y), x.shape[1] * std_x * std_y)


@feature(signals=2, needs=_PAIR, **_lagged(16, 2))
def leading(x: Floats, y: Floats, std_x: Floats, std_y: Floats) -> Floats:
    """The correlation of the first signal with the second a sixteenth of the window later."""
    lag = lag_of(n := x.shape[1], 16)
    return ratio(dot(x[:, :-lag], y[:, lag:]), n * std_x * std_y)


@feature(signals=2, needs=_PAIR, **_lagged(16, 2))
def trailing(x: Floats, y: Floats, std_x: Floats, std_y: Floats) -> Floats:
    return leading(y, x, std_y, std_x)


@feature(signals=2, needs=["x.centred", "y.diff", "x.std", "y.std"], fpo=lambda n: 2 * n)
def circling(x: Floats, steps_y: Floats, std_x: Floats, std_y: Floats) -> Floats:
    """The first signal times the second's change: which way, and how fast, the two circle."""
    return ratio(dot(x[:, :-1], steps_y), steps_y.shape[1] * std_x * std_y)
