"""Signals that follow from the direction of gravity, and Khan's features."""

import numpy as np

from harlab._types import Floats
from harlab.features._graph import feature, intermediate
from harlab.features._statistics import FLAT, ratio

_CENTRED = ["x.centred", "y.centred", "z.centred"]


@intermediate(
    signals=3,
    needs=["x.mean", "y.mean", "z.mean"],
    fpo=lambda n: 9,
    length=lambda n: 3,
    gravity=True,
)
def upward(x: Floats, y: Floats, z: Floats) -> Floats:
    """The unit vector along the window's mean acceleration."""
    mean = np.column_stack([x, y, z])
    return ratio(mean, np.linalg.norm(mean, axis=1, keepdims=True))


def _without_rounding(values: Floats, *means: Floats) -> Floats:
    """Motion along one direction leaves only rounding in the other, which Hjorth would magnify."""
    level = sum(np.abs(mean) for mean in means)
    values[np.abs(values).max(axis=1) <= FLAT * level] = 0
    return values


@intermediate(
    signals=3, needs=[*_CENTRED, "upward", "x.mean", "y.mean", "z.mean"], fpo=lambda n: 5 * n
)
def vertical(x: Floats, y: Floats, z: Floats, up: Floats, *means: Floats) -> Floats:
    """Acceleration along gravity, less gravity: Khan's equations 2 to 6."""
    return _without_rounding(x * up[:, :1] + y * up[:, 1:2] + z * up[:, 2:], *means)


@intermediate(
    signals=3,
    needs=[*_CENTRED, "upward", "vertical", "x.mean", "y.mean", "z.mean"],
    fpo=lambda n: 12 * n,
    roots=lambda n: n,
)
def horizontal(
    x: Floats, y: Floats, z: Floats, up: Floats, along: Floats, *means: Floats
) -> Floats:
    """The size of the acceleration across gravity."""
    squares = [(axis - along * up[:, [i]]) ** 2 for i, axis in enumerate((x, y, z))]
    return _without_rounding(np.sqrt(sum(squares)), *means)


@feature(needs=["absolute.mean", "n", "rate_hz"], fpo=lambda n: 1)
def energy(size: Floats, n: int, rate_hz: float) -> Floats:
    """The integral of the absolute value over time."""
    return size * (n / rate_hz)


@feature(needs=["diff.variance", "variance"], fpo=lambda n: 2)
def hjorth_mobility(of_differences: Floats, variance: Floats) -> Floats:
    """Per sample, so it changes with the rate."""
    return np.sqrt(ratio(of_differences, variance))


@feature(needs=["diff.hjorth_mobility", "hjorth_mobility"], fpo=lambda n: 1)
def hjorth_complexity(of_differences: Floats, mobility: Floats) -> Floats:
    return ratio(of_differences, mobility)


def _elevation(axis: Floats, first: Floats, second: Floats) -> Floats:
    return np.degrees(np.arctan2(axis, np.hypot(first, second)))


# Zhang's ρ, φ and θ: each axis's angle above the horizontal, in degrees.
for _name, _axes in {"pitch": "xyz", "roll": "yxz", "theta": "zxy"}.items():
    intermediate(
        name=_name,
        signals=3,
        needs=list(_axes),
        fpo=lambda n: 7 * n,
        roots=lambda n: n,
        logs=lambda n: n,
        gravity=True,
    )(_elevation)


@intermediate(signals=3, needs=["magnitude.diff.absolute"], fpo=lambda n: 0, length=lambda n: n - 1)
def change(steps: Floats) -> Floats:
    """Zhang's ΔA: how much the magnitude changes from one sample to the next."""
    return steps
