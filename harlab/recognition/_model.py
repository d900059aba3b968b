"""A trained model: everything between raw rows and a label, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from harlab._errors import HarlabError
from harlab._files import PathLike
from harlab._types import Floats
from harlab.device._pipelines import checked_steps, pipeline_cost
from harlab.features import sensors
from harlab.features._extractor import _fill
from harlab.features._graph import Plan
from harlab.recognition import _file
from harlab.recognition._framing import Framing
from harlab.recognition._plain import KINDS, Plain, plain, require, scaling
from harlab.recognition._signal import check_has
from harlab.recordings import STANDARD_GRAVITY, Recording, check_channels
from harlab.windows import Windows

_NO_GRAVITY_G, _GRAVITY_G = 0.2, 0.7  # limits on the size of a window's mean acceleration
_BLOCK_WINDOWS = 256  # bounds the table of distances to support vectors or examples


class Step(NamedTuple):
    """One label. Its time is the middle of its window, which runs from `start_s` to `end_s`."""

    time_s: float
    activity: Any
    confidence: float
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Made by `train`, `Model.from_pipeline` or `Model.load`, and never changed.

    Attributes
    ----------
    framing : Framing
    channels : tuple of str
        Those that it was trained from. `needs` holds those that its features use.
    has_gravity : bool or None
        Whether its acceleration included gravity; None if that is not known.
    features, activities : tuple
    fpo : int
        Counted operations per window.
    """

    framing: Framing
    channels: tuple[str, ...]
    has_gravity: bool | None
    features: tuple[str, ...]
    activities: tuple[Any, ...]
    fpo: int
    centre: Floats
    scale: Floats
    classifier: Plain

    @classmethod
    def from_pipeline(cls, pipeline: Any, framing: Framing, windows: Windows) -> Self:
        """From a pipeline of a `FeatureExtractor`, selectors, scalers and a classifier.

        It must have been fitted on `windows`, and those cut by ``framing.windows``.
        """
        extractor, *middle, classifier = checked_steps(pipeline)
        if (extractor.n_samples_, extractor.rate_hz_) != (framing.n_samples, framing.rate_hz):
            raise HarlabError("The pipeline was fitted on other windows. Use framing.windows.")
        arrays = plain(classifier)
        columns, centre, scale = scaling(middle, len(extractor.names_))
        activities = tuple(np.asarray(a).tolist() for a in classifier.classes_)
        if len(activities) < 2 or not all(isinstance(a, str | int | float) for a in activities):
            raise HarlabError("A model needs at least two activities, named by text or numbers.")
        features = tuple(extractor.names_[column] for column in columns)
        about = framing, windows.channels, _usual_gravity(windows), features, activities
        return cls(*about, pipeline_cost(pipeline).fpo, centre, scale, arrays)

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self.features, self.framing.n_samples, self.channels)

    @cached_property
    def needs(self) -> tuple[str, ...]:
        """The channels in use. An accelerometer counts whole, to tell whether it has gravity."""
        used = {node.name for node in self._plan.nodes if node.definition is None}
        for axes in _accelerometers(self.channels):
            used |= set(axes) if used & set(axes) else set()
        return tuple(channel for channel in self.channels if channel in used)

    def predict(self, data: Recording | Windows) -> pd.DataFrame:
        """A row for each `Step` that a recording's stream would give, or for each window."""
        if not isinstance(data, Recording | Windows):
            raise HarlabError("A model labels a Recording or Windows. Push arrays to a Recogniser.")
        check_has(data.channels, self.needs)
        if isinstance(data, Recording):
            data = self.framing.windows(data, self.needs, labelled=False)
        if (data.n_samples, data.rate_hz) != (self.framing.n_samples, self.framing.rate_hz):
            raise HarlabError(f"{data!r} do not suit {self!r}. Cut them with its framing.windows.")
        self._check_gravity(data)
        start_s = np.full(len(data), np.nan) if data.start_s is None else data.start_s
        return pd.DataFrame(self._steps(data, start_s), columns=list(Step._fields))

    def _steps(self, windows: Windows, start_s: Any) -> list[Step]:
        table = np.empty((len(self.features), len(windows)))
        nodes = [self._plan.outputs[name] for name in self.features]
        _fill(self._plan, windows, dict(zip(nodes, table, strict=True)))
        X = (table.T - self.centre) / self.scale
        length_s, steps = (self.framing.n_samples - 1) / self.framing.rate_hz, []
        for first in range(0, len(X), _BLOCK_WINDOWS):
            rows = slice(first, first + _BLOCK_WINDOWS)
            best, confidence = self.classifier.decide(X[rows], len(self.activities))
            steps += [
                Step(at + length_s / 2, self.activities[k], sure, at, at + length_s)
                for at, k, sure in zip(
                    start_s[rows].tolist(), best, confidence.tolist(), strict=True
                )
            ]
        return steps

    def _check_gravity(self, windows: Windows) -> bool:
        """Check windows in turn until one settles the matter, and say whether one did."""
        for row in range(len(windows)):
            settled = [
                check_gravity(
                    axes[0].removesuffix("_x"),
                    np.concatenate([windows.channel(axis, slice(row, row + 1)) for axis in axes]),
                    self.has_gravity,
                )
                for axes in _accelerometers(self.needs)
            ]
            if all(settled):
                return True
        return False

    def save(self, path: PathLike) -> None:
        """Write the model as JSON, atomically."""
        kind = next(name for name, own in KINDS.items() if isinstance(self.classifier, own))
        content = {
            "framing": _file.packed(self.framing),
            "channels": self.channels,
            "has_gravity": self.has_gravity,
            "features": self.features,
            "activities": self.activities,
            "fpo": self.fpo,
            "centre": self.centre.tolist(),
            "scale": self.scale.tolist(),
            "classifier": {"kind": kind, **_file.packed(self.classifier)},
        }
        _file.write(Path(path).expanduser(), content)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a model file. Nothing in it is ever run."""
        with _file.reading(Path(path).expanduser()) as content:
            channels, features, activities = (
                tuple(_file.typed(name, content[name], list))
                for name in ("channels", "features", "activities")
            )
            check_channels(channels)
            require(all(isinstance(name, str) for name in features), "a feature has no name")
            named = all(isinstance(name, str | int | float) for name in activities)
            require(named and len(activities) > 1, "the activities are not named")
            require(content["has_gravity"] in (True, False, None), "has_gravity is unclear")
            centre, scale = (_file.typed(n, content[n], Floats) for n in ("centre", "scale"))
            require(centre.shape == scale.shape == (len(features),) and scale.all(), "bad scaling")
            classifier = _file.unpacked(KINDS[content["classifier"]["kind"]], content["classifier"])
            classifier.check(len(features), len(activities))
            framing = _file.unpacked(Framing, content["framing"])
            about = framing, channels, content["has_gravity"], features, activities
            model = cls(*about, _file.typed("fpo", content["fpo"], int), centre, scale, classifier)
        try:
            _ = model.needs
        except HarlabError as error:
            raise HarlabError(
                f"{path} uses a feature that cannot be computed here. If it is your own, define it "
                f"before loading the model. {error}"
            ) from None
        return model

    def __repr__(self) -> str:
        return (
            f"<Model: {len(self.activities)} activities from {len(self.features)} features, "
            f"{self.framing.seconds:g} s at {self.framing.rate_hz:g} Hz>"
        )


def _accelerometers(channels: Sequence[str]) -> list[list[str]]:
    return [[f"{s}_{axis}" for axis in "xyz"] for s in sensors(channels) if s.endswith("acc")]


def _usual_gravity(windows: Windows) -> bool | None:
    """By the values, so that one misjudged recording cannot make a model refuse all the others."""
    some = slice(None, None, 1 + len(windows) // 500)
    levels = [
        np.linalg.norm([windows.channel(axis, some).mean(axis=1) for axis in axes], axis=0)
        for axes in _accelerometers(windows.channels)
    ]
    if np.size(levels) == 0:
        return windows.has_gravity
    low, high = np.quantile(levels, [0.05, 0.95]) / STANDARD_GRAVITY
    with_it, without = low > _NO_GRAVITY_G, high < _GRAVITY_G
    return None if with_it == without else bool(with_it)


def check_gravity(sensor: str, values: Floats, expected: bool | None) -> bool:
    """Refuse a short signal, of shape (3, n), that differs from the training data in gravity.

    Returns whether it is known to agree. A swinging arm averages much of gravity away, so a mean
    between the two limits proves nothing.
    """
    level = float(np.linalg.norm(values.mean(axis=1))) / STANDARD_GRAVITY
    found = True if level > _GRAVITY_G else False if level < _NO_GRAVITY_G else None
    if expected and found is False:
        raise HarlabError(
            f"The model needs gravity, and {sensor} has none: it averages {level:.2f} g. Use the "
            f"raw accelerometer, not linear acceleration, and check its unit."
        )
    if expected is False and found:
        raise HarlabError(
            f"The model was trained without gravity, and {sensor} has it. Use linear "
            f"acceleration, or train on the raw accelerometer."
        )
    return expected is None or found is not None
