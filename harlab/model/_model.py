"""A trained model: everything between raw rows and a label, as plain data."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.utils.validation import check_is_fitted

from harlab._counting import fpo_of
from harlab._errors import HarlabError, check_choice, check_positive
from harlab._files import PathLike
from harlab._shown import as_html, listed
from harlab._signal.gravity import accelerometers, gravity_votes
from harlab._types import Floats
from harlab.classifiers import Arrays, kind_of, steps_of, stored_or_own
from harlab.features import FeatureExtractor
from harlab.model import _file
from harlab.model._decision import Decision, Verdict, decide_each, decide_in_order
from harlab.model._framing import Framing, framing_of, warn_of_other_filters
from harlab.model._inference import CHUNK_ROWS, Inference, Step, inference
from harlab.recordings import Recording, check_has
from harlab.windows import Windows, largest_acc, sensor_spans, stretches

if TYPE_CHECKING:
    from harlab.evaluation import Evaluation

_STRAY_SHARE = 0.05  # of the training windows, which may differ from the rest in gravity


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Made by `Recipe.fit`, `Model.from_pipeline` or `Model.load`, and never changed.

    Attributes
    ----------
    framing : Framing
        How a signal is filtered and cut for it.
    channels : tuple of str
        Those that it was trained from. `needs` holds those that its features use.
    has_gravity : bool or None
        Whether its acceleration included gravity; None if that is not known.
    features : tuple of str
        What it computes of each window.
    activities : tuple
        What it was taught. With events, one of them is the background.
    fpo : int
        Counted operations per window, with the filters, the classifier and the decision. NaN if
        the classifier is one whose cost harlab cannot count.
    centre, scale : ndarray of shape (n_features,)
        The classifier is given ``(features - centre) / scale``.
    classifier : dataclass of arrays
        Its weights, trees or examples. One that cannot be kept as arrays is held as it is, and then
        the model can be neither saved nor exported.
    decision : dataclass
        What training chose for ``steady``, ``unknown`` and ``events``. Its ``unknown_label`` is
        "unknown", or another word if an activity has that name.
    wearing : ndarray of shape (n_windows, 6)
        The mean and the deviation of each axis of acceleration in up to 96 training windows, by which
        `export` judges a board's mounting. Empty without gravity, and from harlab 0.2 or earlier.
    largest_acc : float
        The largest acceleration along an axis in training, in m/s²; 0 if that is not known.

    Examples
    --------
    >>> from harlab import Recipe, datasets
    >>> recordings = datasets.load_watch()[:14]
    >>> model = Recipe(features="khan").fit(recordings)
    >>> list(model.predict(recordings[0]).columns)
    ['time_s', 'activity', 'confidence', 'start_s', 'end_s']
    """

    framing: Framing
    channels: tuple[str, ...]
    has_gravity: bool | None
    features: tuple[str, ...]
    activities: tuple[Any, ...]
    fpo: int
    centre: Floats
    scale: Floats
    classifier: Arrays
    decision: Decision = field(default_factory=Decision)
    wearing: Floats = field(default_factory=lambda: np.empty((0, 6)))
    largest_acc: float = 0.0

    @classmethod
    def from_pipeline(cls, pipeline: Any, framing: Framing, windows: Windows) -> Self:
        """Keep a scikit-learn pipeline as plain data.

        Parameters
        ----------
        pipeline : Pipeline
            A `FeatureExtractor`, any selectors and scalers, and a classifier, all fitted.
        framing : Framing
            What cut the windows.
        windows : Windows
            Those that the pipeline was fitted on, from ``framing.windows``.

        Returns
        -------
        Model
            It gives the pipeline's labels.
        """
        extractor, *rest = checked_steps(pipeline)
        if (extractor.n_samples_, extractor.rate_hz_) != (framing.n_samples, framing.rate_hz):
            raise HarlabError("The pipeline was fitted on other windows. Use framing.windows.")
        warn_of_other_filters(windows, framing)
        model = model_of(
            make_pipeline(*rest), extractor.names_, framing_of(windows, framing), windows
        )
        return cls(**{field.name: getattr(model, field.name) for field in fields(model)})

    def __getstate__(self) -> dict[str, Any]:
        # The cached plan holds functions, which cannot be pickled.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(
            {"decision": Decision(), "wearing": np.empty((0, 6))} | state
        )  # for harlab 0.2

    @cached_property
    def _inference(self) -> Inference:
        # It gets a shallow copy, since a cycle would keep each fold's classifier in memory.
        return Inference(copy(self))

    @property
    def needs(self) -> tuple[str, ...]:
        """The channels in use. An accelerometer counts whole, to tell whether it has gravity."""
        return self._inference.needs

    def predict(self, data: Recording | Windows) -> pd.DataFrame:
        """Label a recording as its stream would be, or some windows.

        Parameters
        ----------
        data : Recording or Windows
            Windows have no order, so each is decided alone: not steadily, and not as an event.

        Returns
        -------
        DataFrame
            The fields of `Step`, with a row for each window, or for each of a recording's events.
        """
        if not isinstance(data, Recording | Windows):
            raise HarlabError("A model labels a Recording or Windows. Push arrays to a Recogniser.")
        check_has(data.channels, self.needs)
        if isinstance(data, Recording) and len(data) > 4 * CHUNK_ROWS:
            return pd.DataFrame(self._inference.streamed(data), columns=list(Step._fields))
        if isinstance(data, Recording):
            windows = self.framing.windows(data, self.needs, labelled=False)
        else:
            windows = data
        if (windows.n_samples, windows.rate_hz) != (self.framing.n_samples, self.framing.rate_hz):
            raise HarlabError(f"{data!r} do not suit {self!r}. Cut them with its framing.windows.")
        warn_of_other_filters(windows, self.framing)
        self._inference.check_gravity(windows, set())
        scores = self._inference.window_scores(windows)
        start_s = np.full(len(windows), np.nan) if windows.start_s is None else windows.start_s
        if isinstance(data, Recording):
            verdicts = decide_in_order(self.decision, scores, start_s, stretches(windows))
        else:
            verdicts = list(map(Verdict, *decide_each(scores), start_s, start_s))
        return pd.DataFrame(self._inference.steps(verdicts), columns=list(Step._fields))

    def evaluate(
        self,
        recordings: Any,
        labels: Mapping[Any, Any] | None = None,
        *,
        position: str | None = None,
        axes: str | None = None,
        mirror: str | None = None,
        stress: bool = False,
    ) -> "Evaluation":
        """Score what `predict` says of labelled recordings. Every score in harlab comes from here.

        Activities that the model was not taught are named, and are scored apart.

        Parameters
        ----------
        recordings : Recording, iterable of Recording, or Windows
            With labels, and with the channels that the model `needs`. For a model of events, all
            that is not one of its events is background, so they may also have no labels.
        labels : dict, optional
            The model's name for each of their labels that differs, as in ``{"WALK": "walking"}``.
            An empty name takes a label away.
        position : str, optional
            The body position or source to score on, where the recordings have several.
        axes, mirror : str, optional
            Their axes that are the model's x, y and z, such as "-y,x,z", as for `export`.
        stress : bool
            Also score them slower, faster, weaker, tilted and with failed reads, as the result's ``stress``.

        Returns
        -------
        Evaluation
            Each subject's ``scores``, the ``predictions``, and ``worn`` or ``events``.

        Examples
        --------
        >>> from harlab import Recipe, datasets
        >>> recordings = datasets.load_watch()
        >>> model = Recipe(features="khan").fit(r for r in recordings if r.subject <= 2)
        >>> model.evaluate(r for r in recordings if r.subject == 3).scores["subject"].tolist()
        [3]
        """
        from harlab.recognition import evaluate_model  # which needs this module

        return evaluate_model(self, recordings, labels, position, axes, mirror, stress)

    def with_sensitivity(self, sensitivity: float | Mapping[Any, float]) -> "Model":
        """Make events easier or harder to set off, with no new training.

        Parameters
        ----------
        sensitivity : float, or dict by event
            What an event's threshold is divided by: 1 is as trained, 2 needs half the evidence, and 0
            turns it off. A number is for all events, and a dict leaves the others as they are.

        Returns
        -------
        Model
            A copy. Its file and its C keep the sensitivities.
        """
        events = {
            str(name): k for k, name in enumerate(self.activities) if k != self.decision.background
        }
        if len(events) == len(self.activities):
            raise HarlabError(
                "Only a model of events has sensitivities. Train one with events=True."
            )
        values = np.resize([*self.decision.sensitivities] or [1.0], len(self.activities))
        for name, value in (
            sensitivity if isinstance(sensitivity, Mapping) else dict.fromkeys(events, sensitivity)
        ).items():
            check_choice("event", str(name), events)
            if value != 0:
                check_positive("A sensitivity", value)
            values[events[str(name)]] = value
        return replace(self, decision=replace(self.decision, sensitivities=values))

    def save(self, path: PathLike) -> None:
        """Write the model as JSON, atomically.

        Parameters
        ----------
        path : str or Path
            The file, such as ``"walker.harlab"``.
        """
        self.classifier.check_portable("saved")
        _file.save(Path(path).expanduser(), self)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a model file. Nothing in it is ever run.

        Parameters
        ----------
        path : str or Path
            A file from `save`, of this or any earlier release.

        Returns
        -------
        Model
            As it was saved.
        """
        model = cls(**_file.load(Path(path).expanduser()))
        try:
            _ = model.needs
        except HarlabError as error:
            raise HarlabError(
                f"{path} uses a feature that cannot be computed here. If it is your own, define it "
                f"before loading the model, in Python: a command cannot. {error}"
            ) from None
        return model

    def _repr_html_(self) -> str:
        framing = self.framing
        counted = f"{self.fpo:,} a window, {self.fpo / framing.step_s:,.0f} a second (counted)"
        facts = {
            "Labels": listed(self._inference.labels),
            "Window": f"{framing.n_samples} samples, one window every {framing.step_s:.3g} s",
            "Channels": listed(self.needs),
            "Features": listed(self.features),
            "Classifier": kind_of(self.classifier),
            "Operations": "unknown" if np.isnan(self.fpo) else counted,
        }
        return as_html(repr(self)[1:-1], facts)

    def __repr__(self) -> str:
        decision, n = self.decision, len(self.activities)
        taught = f"{n - 1} event{'s' * (n > 2)}" if decision.has_events else f"{n} activities"
        uses = {
            ", steady": decision.switch_cost,
            ", with unknown": decision.has_unknown,
            f", turned {decision.turned}": decision.turned,
        }
        for name, value in zip(self.activities, decision.sensitivities, strict=False):
            uses[f", sensitivity {value:g} for {name}"] = value != 1
        inputs = f"{len(self.features)} features" if self.features else "whole windows"
        return (
            f"<Model: {taught} from {inputs}, {self.framing.seconds:g} s at "
            f"{self.framing.rate_hz:g} Hz{''.join(use for use in uses if uses[use])}>"
        )


def model_of(trained: Any, features: Sequence[str], framing: Framing, windows: Windows) -> Model:
    """A model without a decision, from a classifier that was fitted on these features of the windows."""
    stored = stored_or_own(trained, list(features))
    activities = tuple(np.asarray(a).tolist() for a in stored.classes)
    if len(activities) < 2 or not all(isinstance(a, str | int | float) for a in activities):
        raise HarlabError("A model needs at least two activities, named by text or numbers.")
    used = tuple(features[column] for column in stored.columns)
    about = framing, windows.channels, _usual_gravity(windows), used, activities
    model = Model(*about, 0, stored.centre, stored.scale, stored.arrays)
    return with_decision(
        replace(model, wearing=wearing_in(model, windows), largest_acc=largest_acc(windows)),
        model.decision,
    )


def wearing_in(model: Model, windows: Windows) -> Floats:
    if not (model.has_gravity and len(windows) and (sensors := accelerometers(model.needs))):
        return np.empty((0, 6))
    spans = sensor_spans(windows, sensors[0], slice(None, None, 1 + len(windows) // 96))
    return np.hstack([spans.mean(axis=2), spans.std(axis=2)]).round(2)


def with_decision(model: Model, decision: Decision) -> Model:
    """With the cost of that decision too."""
    model = replace(model, decision=decision)
    return replace(model, fpo=fpo_of(inference(model).parts()))


def checked_steps(pipeline: Any) -> list[Any]:
    steps = steps_of(pipeline)
    if len(steps) < 2 or not isinstance(steps[0], FeatureExtractor):
        raise HarlabError(
            "Expected a fitted Pipeline from a FeatureExtractor to a classifier. For one alone, "
            "use feature_cost or classifier_cost."
        )
    check_is_fitted(steps[0])
    return steps


def _usual_gravity(windows: Windows) -> bool | None:
    """By the values, so that one misjudged recording cannot make a model refuse all the others."""
    sensors = accelerometers(windows.channels)
    votes = [
        vote for axes in sensors for vote in gravity_votes(sensor_spans(windows, axes)) if vote
    ]
    if not votes:
        return None if sensors else windows.has_gravity
    share = votes.count(1) / len(votes)
    return None if _STRAY_SHARE < share < 1 - _STRAY_SHARE else share > 0.5
