"""Whether a short capture of the board fits the C: its rate, its scale and its mounting."""

import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
from scipy.spatial.distance import cdist

from harlab._errors import HarlabError, collected_warnings, option
from harlab._signal.gravity import STANDARD_GRAVITY, accelerometers
from harlab._types import Floats
from harlab.exporting._program import Program
from harlab.exporting._settings import ExportSettings, sensor_of
from harlab.model import Model, wearing_in
from harlab.recordings import Recording, history_of, nominal_hz

_NEAR = 0.05  # as a share, of a rate or a scale; a sensor's own clock and gain stray this far
_TILT, _VIGOUR = 0.3, 1.5  # how far people differ: in radians, and in the logarithm of movement
_CLEARLY_WORSE, _TIED = 1.5, 0.2  # in the logarithm of a mounting's likelihood, for each window


def board_findings(model: Model, program: Program, capture: Recording) -> list[str]:
    """A line on each of the three, with the options that would mend it."""
    rate_hz = nominal_hz(capture)
    rate = "fits."
    if abs(rate_hz / program.input_hz - 1) > _NEAR:
        rate = (
            f"it has {rate_hz:.4g} Hz, and the C takes {program.input_hz:.4g}. Export with "
            f"{option('input_hz', float(f'{rate_hz:.4g}'))}."
        )
    elif history_of(capture).n_lost:
        share = history_of(capture).n_lost / (history_of(capture).n_lost + len(capture))
        rate = (
            f"it does not fit, since {share:.1%} of its samples are lost, and the C takes them to be evenly "
            f"spaced. Read the sensor more promptly, or call {program.settings.name}_skip for each lost one."
        )
    try:
        with collected_warnings():
            wearing = wearing_in(model, model.framing.windows(capture, labelled=False))
    except HarlabError:  # it is too short, or lacks an axis
        wearing = np.empty((0, 6))
    return [
        f"Rate: {rate}",
        f"Scale: {_scale(model, program.settings, capture, wearing)}",
        f"Mounting: {_mounting(model, program.settings, wearing)}",
    ]


def _scale(model: Model, settings: ExportSettings, capture: Recording, wearing: Floats) -> str:
    """The reader has found what 1 in the file stands for. Gravity tells whether that was right."""
    units = {
        sensor_of(name): history_of(capture).file_units.get(name, 1.0)
        for name in settings.channels(model.needs)
    }
    if len(wearing):
        in_g = float(np.median(np.linalg.norm(wearing[:, :3], axis=1))) / STANDARD_GRAVITY
        if not 0.7 < in_g < 1.4 and "acc" in units:  # ranges differ by powers of two
            units["acc"] /= 2 ** round(math.log2(max(in_g, 1e-6)))
    wholes = {"acc": STANDARD_GRAVITY, "gyro": math.radians(1)}
    counts = {sensor: wholes[sensor] / unit for sensor, unit in units.items() if sensor}
    if all(abs(units[sensor] / settings.count(f"{sensor}_x") - 1) < _NEAR for sensor in counts):
        return "fits."
    per_g = counts.get("acc", 100)
    if min(counts.values()) > 1 + _NEAR and per_g > 50 and not math.isclose(per_g, 1000):  # mg
        names = {"acc": "counts_per_g", "gyro": "counts_per_dps"}
        mends = [option(names[sensor], float(f"{n:.5g}")) for sensor, n in counts.items()]
        return f"it holds counts. Export with {' '.join([option('numbers', 'fixed'), *mends])}."
    for name, words in {"si": "m/s² and rad/s", "g": "g and °/s"}.items():
        other = ExportSettings(input_units=name)
        if all(abs(units[sensor] / other.count(f"{sensor}_x") - 1) < _NEAR for sensor in counts):
            mend = f"{option('numbers', 'float')} {option('input_units', name)}"
            return f"it is in {words}. Convert it as the header says, or export with {mend}."
    return "its units are not the C's. Convert each sample as the header says."


def _mounting(model: Model, settings: ExportSettings, wearing: Floats) -> str:
    if not accelerometers(model.needs) or model.decision.turned == "any":
        return (
            "the model does not use which way is up."
            if model.decision.turned
            else "not judged, without an accelerometer."
        )
    if not len(model.wearing) or not len(wearing):
        return "not judged. That takes gravity, and a model from harlab 0.3 or later."
    taught = model.wearing
    if model.decision.turned:
        half_turn = [1 if axis == model.decision.turned else -1 for axis in "xyz"]
        taught = np.vstack([taught, taught * [*half_turn, 1, 1, 1]])
    handedness = np.linalg.det(settings.turn)
    others = [replace(settings, axes=axes, mirror="sensor") for axes in _all_axes()]
    surprise = {
        str(other.axes): _surprise(wearing, other.turn, taught)
        for other in others
        if np.linalg.det(other.turn) * handedness > 0
    }
    best, *rest = sorted(surprise, key=surprise.__getitem__)
    if _surprise(wearing, settings.turn, taught) < surprise[best] + _CLEARLY_WORSE:
        return "fits, as far as gravity and movement tell."
    text = f"it lies otherwise than in training. Export with {option('axes', best)}."
    if tied := [axes for axes in rest if surprise[axes] < surprise[best] + _TIED]:
        text += f" As likely: {'; '.join(tied)}. To tell them apart, capture each activity."
    return text


def _all_axes() -> list[str]:
    signs = list(product(("", "-"), repeat=3))
    return [
        ",".join(map(str.__add__, sign, order)) for order in permutations("xyz") for sign in signs
    ]


def _surprise(wearing: Floats, turn: Floats, taught: Floats) -> float:
    """How unlike the training windows those of the capture are, once they are turned."""

    def places(means: Floats, deviations: Floats) -> Floats:
        up = means / (np.linalg.norm(means, axis=1, keepdims=True) + 1e-9)
        return np.hstack([up / _TILT, np.log(deviations + 0.1) / _VIGOUR])

    own = places(wearing[:, :3] @ turn.T, wearing[:, 3:] @ np.abs(turn).T)
    squares = cdist(own, places(taught[:, :3], taught[:, 3:]), "sqeuclidean")
    return float(-np.log(np.exp(-squares / 2).mean(axis=1) + 1e-5).mean())
