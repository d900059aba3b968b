"""Peng's calibration: a second thread that selects and trains while recognition goes on."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from harlab._errors import HarlabError, check_count, check_positive, reason_of, warn
from harlab._types import Floats
from harlab.classifiers import NetClassifier, make_classifier, steps_of
from harlab.features import FeatureExtractor
from harlab.model import Framer, Model, Recogniser, Step, checked_rows, inference, with_decision
from harlab.recognition._class_gaussians import with_class_gaussians
from harlab.recognition._events import task_of
from harlab.recognition._examples import Examples
from harlab.recognition._recipe import Recipe
from harlab.recognition._tasks import Task, labelled, unknown_label
from harlab.recognition._training import TrainingSet, targets
from harlab.recordings import Recording
from harlab.windows import Windows, cut_as, rows_by, without_values

_GROWTH = 1.1  # of a model's operations, beyond which a warning is given
Labelled = Windows | Recording | Sequence[Recording]


class Calibration(NamedTuple):
    """How a calibration ended. With an `error`, `model` is the old one, which still runs."""

    model: Model
    n_windows: int  # taught so far, without the base
    error: str | None


class Calibrator:
    """Adapt a running `Recogniser` to its wearer (Peng et al., 2011, section 4).

    Every method returns at once. One background thread does the work, in the order asked.

    Parameters
    ----------
    recogniser : Recogniser
        The one whose model is replaced at each calibration. It keeps ``steady``, which is tuned
        again, and ``unknown``.
    features : str or sequence of str, optional
        The candidates. By default the model's own features.
    selector : estimator with ``partial_fit``, optional
        It sees every window once. Without one, all candidates are used.
    classifier : estimator or name, optional
        As in `Recipe`; by default one of the model's own kind and size. Its groups are the subjects
        of the base, and the wearer.
    base : Windows or recordings, optional
        What the model was trained on. Without it, a new model knows only what it is taught.
    weight : float
        How many windows of the base one taught window is worth, if the classifier takes weights.
    keep : int
        Rows kept for the classifier, per activity: the latest taught, and as many of the base.
    """

    def __init__(
        self,
        recogniser: Recogniser,
        features: str | Sequence[str] | None = None,
        selector: Any = None,
        classifier: Any = None,
        *,
        base: Labelled | None = None,
        weight: float = 10.0,
        keep: int = 2000,
    ) -> None:
        check_positive("weight", weight)
        check_count("keep", keep)
        for method in ("partial_fit", "get_support") if selector is not None else ():
            if not hasattr(selector, method):
                raise HarlabError(f"{selector!r} has no {method}. Use a TwoStageSelector, or None.")
        if not task_of(recogniser.model).can_calibrate:
            raise HarlabError(
                "Events cannot be calibrated. Add the wearer's takes, and train anew."
            )
        if recogniser.model.decision.turned:
            warn("A calibrated model knows the sensor only as it is worn, and no longer turned.")
        self.recogniser = recogniser
        model, channels = recogniser.model, recogniser.channels
        self._recipe = Recipe(
            model.framing,
            features or model.features,
            selector,
            model.classifier.untrained() if classifier is None else classifier,
            channels=channels,
        )
        empty = np.empty((0, len(channels), model.framing.n_samples))
        like = Windows(empty, channels, model.framing.rate_hz, has_gravity=model.has_gravity)
        self._like, self._framing = cut_as(like, framing=model.framing), model.framing
        self._extractor = FeatureExtractor(features or model.features).fit(self._like)
        self._selector = None if selector is None else clone(selector)
        self._weight, self._keep = weight, keep
        # Whoever names the features or the classifier has chosen another cost.
        self._usual_fpo = model.fpo if features is None and classifier is None else np.inf
        # Only the background thread touches what follows.
        self._base: list[tuple[Any, Any, Floats]] = []  # activity, subject and features
        self._taught: dict[Any, deque[Floats]] = defaultdict(lambda: deque(maxlen=keep))
        self._framer, self._activity = Framer(model.framing, channels), None
        self._n_windows = 0
        self._refused: str | None = None
        self._bad_base: str | None = None
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="harlab-calibration")
        if base is not None:
            self._worker.submit(self._adopt, base)

    def push(self, times: Any, values: Any, activity: Any = None) -> list[Step]:
        """Recognise a chunk, and learn from it if its activity is given.

        Parameters
        ----------
        times : array-like of shape (n_rows,)
            Seconds, from any origin.
        values : DataFrame or array-like of shape (n_rows, n_channels)
            In m/s² and rad/s.
        activity : str or number, optional
            What the wearer is doing.

        Returns
        -------
        list of Step
            As from `Recogniser.push`.
        """
        times, values = checked_rows(times, values, self.recogniser.channels)
        steps = self.recogniser.push(times, values)
        activity = None if pd.isna(activity) else activity
        # Copied, as the caller may fill the same arrays again.
        self._submit(self._guarded, self._follow, times.copy(), values.copy(), activity)
        return steps

    def teach(self, data: Labelled) -> None:
        """Learn from more than the stream.

        Parameters
        ----------
        data : Recording, sequence of Recording, or Windows
            With labels. Windows must be cut by the model's framing.
        """
        self._submit(self._guarded, lambda: self._learn(self._windows(data)))

    def calibrate(self) -> Future[Calibration]:
        """Select and train on all that was taught so far, and swap the new model in.

        Returns
        -------
        Future
            Its result has the ``model`` that now runs, the ``n_windows`` taught, and any ``error``.
        """
        return self._submit(self._calibrate)

    def close(self) -> None:
        """Finish what was asked, and end the thread."""
        self._worker.shutdown()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _submit(self, job: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            return self._worker.submit(job, *arguments)
        except RuntimeError:
            raise HarlabError("This calibrator is closed. Make a new one.") from None

    def _guarded(self, job: Callable[..., None], *arguments: Any) -> None:
        try:
            job(*arguments)
        except Exception as error:  # nobody waits for this job, so the next calibration reports it
            self._refused = self._refused or f"Some windows were left out. {reason_of(error)}"

    def _windows(self, data: Labelled) -> Windows:
        windows = data if isinstance(data, Windows) else self._recipe.windows(data)
        inference(self.recogniser.model).check_gravity(windows, set())
        return labelled(windows)

    def _rows(self, windows: Windows) -> Floats:
        X: Floats = self._extractor.transform(windows).to_numpy()
        if self._selector is not None:
            self._selector.partial_fit(X, pd.Series(windows.labels).infer_objects().to_numpy())
        return X

    def _adopt(self, base: Labelled) -> None:
        try:
            windows = self._windows(base)
            X = self._rows(windows)
            subjects = ["base"] * len(X) if windows.subjects is None else windows.subjects
            for name, rows in rows_by(windows.labels).items():
                spread = np.linspace(0, len(rows) - 1, min(len(rows), self._keep)).astype(int)
                self._base += [(name, subjects[k], X[k].copy()) for k in rows[spread]]
        except Exception as error:
            self._bad_base = f"The base cannot be used. {reason_of(error)}"

    def _follow(self, times: Floats, values: Floats, activity: Any) -> None:
        if activity != self._activity:  # no window may span two activities
            self._framer, self._activity = (
                Framer(self._framing, self._like.channels),
                activity,
            )
        if activity is None:
            return
        for frames in self._framer.push(times, values):
            self._learn(Windows(frames.values, self._like.channels, self._like.rate_hz, activity))

    def _learn(self, windows: Windows) -> None:
        if len(windows) == 0:
            return
        assert windows.labels is not None
        for name, row in zip(windows.labels.tolist(), self._rows(windows), strict=True):
            self._taught[name].append(row.copy())
        self._n_windows += len(windows)

    def _calibrate(self) -> Calibration:
        error, self._refused = self._bad_base or self._refused, None
        if error is None:
            try:
                self.recogniser.model = self._retrained()
            except Exception as failure:  # whatever the cause, the old model must go on
                error = reason_of(failure)
        if (fpo := self.recogniser.model.fpo) > self._usual_fpo * _GROWTH:
            warn(
                f"The calibrated model takes {fpo:,} operations a window, where the first took "
                f"{self._usual_fpo:,}. To keep it small, pass classifier='net', or a lower keep."
            )
        return Calibration(self.recogniser.model, self._n_windows, error)

    def _retrained(self) -> Model:
        if not self._taught:
            raise HarlabError(
                f"Nothing has been taught. Label at least {self._framing.seconds:g} s of signal."
            )
        taught = [(name, "wearer", row) for name, rows in self._taught.items() for row in rows]
        weight = self._weight if self._base else 1
        if isinstance(steps_of(make_classifier(self._recipe.classifier))[-1], NetClassifier):
            # It takes no weights, but draws its rows at random, so copies do the same.
            n_rows = max(1, round(weight * len(taught)))
            taught, weight = [taught[k * len(taught) // n_rows] for k in range(n_rows)], 1
        activities, subjects, rows = zip(*self._base, *taught, strict=True)
        X, y = pd.DataFrame(np.array(rows), columns=self._extractor.names_), targets(activities)
        metadata: dict[str, Any] = {"groups": np.array(subjects, dtype=str)}
        if self._base:
            metadata["sample_weight"] = np.repeat([1, weight], [len(self._base), len(taught)])
        # Only the windows' features are kept, so these have their labels and no samples.
        windows = without_values(self._like, y, metadata["groups"])
        old = self.recogniser.model
        task = Task(steady=bool(old.decision.switch_cost))
        training = TrainingSet(
            task, Examples.of(windows, table=X), X, y, np.arange(len(X)), metadata
        )
        if self._selector is not None:
            training = training.with_features(X.columns[self._selector.get_support()])
        model = replace(
            training.fit(self._recipe.classifier)[0],
            has_gravity=old.has_gravity,
            wearing=old.wearing,
        )
        if not old.decision.has_unknown:
            return model
        # The limit is a distance among the features, which does not depend on the classifier.
        limit = old.decision.limit * len(model.features) / len(old.features)
        decision = replace(
            model.decision, limit=limit, unknown_label=unknown_label(model.activities)
        )
        features = X[list(model.features)].to_numpy()
        return with_decision(model, with_class_gaussians(decision, features, y, model.activities))
