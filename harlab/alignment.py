"""One frame for all wearers, found from their own walking."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from harlab._errors import HarlabError, check_choice, warn
from harlab._signal.gravity import accelerometers
from harlab._types import Floats
from harlab.features import position_of, sensors
from harlab.recordings import (
    STANDARD_GRAVITY,
    Recording,
    RecordingList,
    as_recordings,
    complete_runs,
    label_names,
    with_signals,
)

__all__ = ["align"]

_LEAST_WALK_S = 5.0  # about ten steps
_SMOOTHING_S = 0.05  # keeps the steps, at about 2 Hz, and not the heel's impact


def align(recordings: Recording | Iterable[Recording], walking: Any = "walking") -> list[Recording]:
    """Turn each wearer's recordings so that x points forward, y to the left and z up.

    It needs a labelled walk from each person, including each new person whom a model is to label.
    Up is the walk's mean acceleration. Forward is the horizontal direction whose acceleration covaries
    most with the derivative of the vertical one. All sensors of a device turn together.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
        With gravity. Those of one subject and source must have been worn in one way.
    walking : label
        The name of walking on level ground.

    Returns
    -------
    list of Recording
        In the same order. A wearer with under 5 s of walking is named in a warning, and is not turned.

    Examples
    --------
    >>> import pandas as pd
    >>> t = np.arange(500) / 50
    >>> rows = pd.DataFrame({"acc_x": 9.8 + np.sin(12 * t), "acc_y": np.cos(12 * t), "acc_z": 0.0})
    >>> float(align(Recording(rows, "walking", rate_hz=50))[0].signals["acc_z"].mean().round())
    10.0
    """
    recordings = as_recordings(recordings)
    check_choice(
        "label for walking", walking, dict.fromkeys(n for r in recordings for n in label_names(r))
    )
    walks: dict[tuple[Any, Any, str], list[tuple[Floats, Floats]]] = {}
    for recording in recordings:
        if not (devices := accelerometers(recording.channels)):
            raise HarlabError(
                f"{recording!r} lacks the three axes of an accelerometer, from which up is found."
            )
        for axes in devices:
            own = walks.setdefault((recording.subject, recording.source, position_of(axes[0])), [])
            if recording.labels is not None and walking in label_names(recording):
                walk = with_signals(
                    recording, recording.signals.where(recording.labels == walking, axis=0)
                )
                own += [
                    (times, values.T)
                    for _, times, values in complete_runs(walk, list(axes), None)
                    if len(times) > 1
                ]
    frames = {
        key: _frame(own)
        for key, own in walks.items()
        if sum(np.ptp(t) for t, _ in own) >= _LEAST_WALK_S
    }
    if few := [
        " ".join(str(part) for part in key if part not in (None, "")) or "unnamed"
        for key in walks
        if key not in frames
    ]:
        warn(
            f"These wearers have under {_LEAST_WALK_S:g} s of {walking!r}, and are not turned: {', '.join(few)}."
        )
    turned = RecordingList()
    for recording in recordings:
        signals = recording.signals.copy()
        for axes in (
            [f"{sensor}_{axis}" for axis in "xyz"] for sensor in sensors(recording.channels)
        ):
            if (
                frame := frames.get((recording.subject, recording.source, position_of(axes[0])))
            ) is not None:
                signals[axes] = signals[axes].to_numpy() @ frame.T
        turned.append(with_signals(recording, signals))
    return turned


def _frame(walks: list[tuple[Floats, Floats]]) -> Floats:
    """Its rows are forward, left and up, in the sensor's axes."""
    up = np.concatenate([values for _, values in walks]).mean(axis=0)
    if np.linalg.norm(up) < STANDARD_GRAVITY / 2:
        raise HarlabError(
            "This walking has no gravity, from which up is found. Give the total acceleration."
        )
    up /= np.linalg.norm(up)
    forward = np.zeros(3)
    for times, values in walks:
        sigma = _SMOOTHING_S * len(times) / np.ptp(times)
        steps = gaussian_filter1d(values - values.mean(axis=0), sigma, axis=0)
        forward += np.gradient(steps @ up) @ steps
    left = np.cross(up, forward)
    left /= np.linalg.norm(left)
    return np.array([np.cross(left, up), left, up])
