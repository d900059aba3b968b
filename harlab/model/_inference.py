"""The steps from a model's windows to its labels, for the code that needs them one by one."""

from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from harlab._counting import Parts
from harlab._signal.gravity import accelerometers, check_gravity
from harlab._types import Floats
from harlab.classifiers import Scores, Stored
from harlab.features import DEFINITIONS, Definition, Plan, compute
from harlab.model._cost import whole_parts
from harlab.model._decision import Verdict
from harlab.model._framing import length_s
from harlab.recordings import STANDARD, Recording, as_read
from harlab.windows import Windows, sensor_spans

if TYPE_CHECKING:
    from harlab.model._model import Model

CHUNK_ROWS = 2**16


class Step(NamedTuple):
    """One label, or one event.

    Parameters
    ----------
    time_s : float
        Its middle, in the recording's seconds.
    activity : str or number
        One of the model's activities, or "unknown".
    confidence : float
        From 0 to 1.
    start_s, end_s : float
        The first and last sample of its window. An event has those of all windows that showed it.
    """

    time_s: float
    activity: Any
    confidence: float
    start_s: float
    end_s: float


class Inference:
    """`Model` is public and plain, so its working parts live here."""

    def __init__(self, model: "Model") -> None:
        self._model, decision = model, model.decision
        self._plan: Plan | None = None
        self._own: list[Definition] = []
        # All that a `Verdict` can name.
        self.labels = model.activities + (decision.unknown_label,) * decision.has_unknown
        columns, classes = np.arange(len(model.features)), np.array(model.activities, dtype=object)
        self.stored = Stored(columns, model.centre, model.scale, model.classifier, classes)

    @property
    def plan(self) -> Plan:
        """It is made again if the user has since redefined one of its features."""
        if self._plan is None or any(DEFINITIONS[own.name] is not own for own in self._own):
            self._plan = Plan(
                self._model.features, self._model.framing.n_samples, self._model.channels
            )
            self._own = [
                d for node in self._plan.nodes if (d := node.definition) and not d.is_builtin
            ]
        return self._plan

    @cached_property
    def needs(self) -> tuple[str, ...]:
        channels = self._model.channels
        used = {node.name for node in self.plan.nodes if node.definition is None}
        used = used if self._model.features else set(channels)
        for axes in accelerometers(channels):
            if used & set(axes):
                used |= set(axes)
        return tuple(channel for channel in channels if channel in used)

    def features(self, windows: Windows) -> Any:
        """A model without features gives its classifier the windows themselves."""
        return (
            compute(self.plan, self._model.features, windows) if self._model.features else windows
        )

    def scores(self, features: Floats) -> Scores:
        return self._model.decision.with_unknown(self.stored.score(features), features)

    def window_scores(self, windows: Windows) -> Scores:
        return self.scores(self.features(windows))

    def streamed(self, recording: Recording) -> list[Step]:
        """A long recording's steps, in the memory of a chunk."""
        from harlab.model._recogniser import Recogniser, label_stream  # which needs this module

        model = self._model
        signals = as_read(recording, model.framing.reading or STANDARD).signals
        parts = (signals.iloc[k : k + CHUNK_ROWS] for k in range(0, len(signals), CHUNK_ROWS))
        chunks = ((part.index.to_numpy(), part[list(self.needs)].to_numpy()) for part in parts)
        return list(
            chain.from_iterable(label_stream(Recogniser(model, channels=self.needs), chunks))
        )

    def steps(self, verdicts: list[Verdict]) -> list[Step]:
        window_s = length_s(self._model.framing)
        return [
            Step((first + last) / 2 + window_s / 2, self.labels[k], sure, first, last + window_s)
            for k, sure, first, last in verdicts
        ]

    @property
    def costed_features(self) -> list[str]:
        return [self._model.features[k] for k in self.stored.costed_columns]

    def parts(self, step_s: float | None = None) -> Parts:
        """The cost of one window."""
        model = self._model
        deciding = model.decision.parts(len(model.features), len(model.activities))
        return whole_parts(
            model.framing, self.costed_features, self.stored.parts() + deciding, step_s
        )

    def check_gravity(self, windows: Windows, settled: set[str]) -> None:
        """Check each accelerometer until a window is clear, and then add it to `settled`."""
        model = self._model
        for axes in [] if model.has_gravity is None else accelerometers(self.needs):
            sensor = axes[0].removesuffix("_x")
            for first in range(0, len(windows), 256):
                if sensor in settled:
                    break
                spans = sensor_spans(windows, axes, slice(first, first + 256))
                if model.framing.padded:  # a held sample would pass for gravity; zeros are left out
                    is_held = (spans[..., 1:] == spans[..., :-1]).all(axis=1, keepdims=True)
                    spans = np.where(is_held, 0, spans[..., 1:])
                if check_gravity(spans, bool(model.has_gravity), sensor):
                    settled.add(sensor)


def inference(model: "Model") -> Inference:
    return model._inference
