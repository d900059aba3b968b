"""Windows as other people might have given them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from harlab._types import Floats
from harlab.features import position_of, sensors
from harlab.windows import Windows, with_values


def augment(
    windows: Windows, *, degrees: float = 10.0, vigour: float = 0.1, seed: int = 0
) -> Windows:
    """A copy of each window, as if the device were worn at another angle by someone else.

    Use it on training windows only, and not where activities differ by small tilts.

    Parameters
    ----------
    windows : Windows
        What to copy.
    degrees : float
        The deviation, about each axis, of a random turn. All sensors of one device turn together.
    vigour : float
        The deviation of the logarithm of a random factor on each sensor's movement about its mean.
    seed : int
        Of the random turns and factors.

    Returns
    -------
    Windows
        As many, with the same labels and subjects.

    Examples
    --------
    >>> still = Windows([[[0, 0], [0, 0], [9.8, 9.8]]], ["acc_x", "acc_y", "acc_z"], rate_hz=1)
    >>> np.linalg.norm(augment(still).values, axis=1).round(6)
    array([[9.8, 9.8]])
    """
    rng = np.random.default_rng(seed)
    factors = rng.lognormal(0, vigour, (len(windows), 1, 1))

    def tilts() -> Rotation:
        return Rotation.from_rotvec(rng.normal(0, degrees, (len(windows), 3)), degrees=True)

    return _moved(windows, tilts, factors)


def turn(windows: Windows, axis: str, share: float, rng: np.random.Generator) -> Windows:
    """Turn each device in a share of the windows by half a turn about an axis, or all any way."""

    def turns() -> Rotation:
        if axis == "any":
            return Rotation.from_quat(rng.normal(size=(len(windows), 4)))
        return Rotation.from_euler(axis, np.pi * (rng.random((len(windows), 1)) < share))

    return _moved(windows, turns, np.ones(1))


def retime(windows: Windows, rng: np.random.Generator) -> Windows:
    """Shift each window by up to a sixteenth, and stretch it by about a tenth. The ends are held."""
    n, shape = windows.n_samples, (len(windows), 1, 1)
    middle = (n - 1) / 2 + rng.uniform(-n / 16, n / 16, shape)
    places = np.clip(middle + (np.arange(n) - (n - 1) / 2) * rng.lognormal(0, 0.1, shape), 0, n - 1)
    before, values = np.minimum(places.astype(np.intp), n - 2), windows[:].values
    low, high = (np.take_along_axis(values, before + k, axis=2) for k in (0, 1))
    return with_values(windows, low + (places - before) * (high - low))


def mix_in_background(windows: Windows, background: Any, rng: np.random.Generator) -> Windows:
    """Add up to all of a background window's movement to each window.

    Recorded gestures have less background movement than real use.
    """
    values, rows = windows[:].values, np.flatnonzero(windows.labels == background)
    others = values[rng.choice(rows, len(windows))] if len(rows) else np.zeros_like(values)
    movement = others - np.median(others, axis=2, keepdims=True)
    return with_values(windows, values + rng.random((len(windows), 1, 1)) * movement)


def quieten(windows: Windows, rng: np.random.Generator) -> Windows:
    """The same movements at up to a fifth of their size, as in a hand that only trembles."""
    values, factors = windows[:].values, rng.uniform(0, 0.2, (len(windows), 1, 1))
    is_spin = np.array(["gyro" in channel for channel in windows.channels])
    rest = np.where(is_spin[:, None], 0, values.mean(axis=2, keepdims=True))
    return with_values(windows, rest + factors * (values - rest))


def _moved(windows: Windows, new_turns: Callable[[], Rotation], factors: Floats) -> Windows:
    """Each device's sensors are turned together, and their movement about the mean is scaled."""
    values, turns = np.array(windows[:].values), {}
    for sensor in sensors(windows.channels) if len(values) else []:
        if (position := position_of(f"{sensor}_x")) not in turns:
            turns[position] = new_turns().as_matrix()
        axes = [windows.channels.index(f"{sensor}_{axis}") for axis in "xyz"]
        mean = values[:, axes].mean(axis=2, keepdims=True)
        values[:, axes] = turns[position] @ (mean + factors * (values[:, axes] - mean))
    return with_values(windows, values)
