"""Tests on Pearson correlations. All work element by element."""

from typing import Any

import numpy as np
from scipy import special

from harlab._types import Floats

# Features that are copies of each other have r = 1 give or take rounding, and arctanh would blow
# that rounding up into a significant difference.
_R_MAX = 1 - 1e-12


def to_z(r: Any) -> Floats:
    return np.asarray(np.arctanh(np.clip(r, -_R_MAX, _R_MAX)))


def z_variance(n: int) -> float:
    """Variance of `to_z`, which is undefined below four rows."""
    return 1 / (n - 3) if n > 3 else np.nan


def critical_z(alpha: float) -> float:
    return float(-special.ndtri(alpha / 2))


def two_sided_p(z: Floats) -> Floats:
    return np.asarray(2 * special.ndtr(-np.abs(z)))


def fisher_z(r_a: Any, n_a: int, r_b: Any, n_b: int) -> Floats:
    """Fisher's statistic for the difference between correlations from independent samples."""
    return np.asarray((to_z(r_a) - to_z(r_b)) / np.sqrt(z_variance(n_a) + z_variance(n_b)))


def zou_interval(r_a: Any, n_a: int, r_b: Any, n_b: int, alpha: float) -> tuple[Floats, Floats]:
    """Zou's (2007) interval for ``r_a - r_b``.

    Equation 6 of Tsanousa et al. subtracts the root in the upper bound, where it must be added.
    """
    r_a, r_b = np.clip(r_a, -_R_MAX, _R_MAX), np.clip(r_b, -_R_MAX, _R_MAX)
    (low_a, high_a), (low_b, high_b) = _interval(r_a, n_a, alpha), _interval(r_b, n_b, alpha)
    return (
        r_a - r_b - np.hypot(r_a - low_a, high_b - r_b),
        r_a - r_b + np.hypot(high_a - r_a, r_b - low_b),
    )


def _interval(r: Floats, n: int, alpha: float) -> tuple[Floats, Floats]:
    z, margin = to_z(r), critical_z(alpha) * np.sqrt(z_variance(n))
    return np.tanh(z - margin), np.tanh(z + margin)
