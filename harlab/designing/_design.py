"""The whole design: a search on all the recordings, and a nested estimate of its accuracy."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline

from harlab._defaults import OF_DESIGN, OVERLAP, SECONDS, UnnamedNumber
from harlab._errors import HarlabError, check_count, check_positive, collected_warnings
from harlab._progress import ProgressBar
from harlab.classifiers import Layer, net_of_layers
from harlab.designing._advice import omissions, suggestions, warn_of_lone_activities
from harlab.designing._framings import Framings
from harlab.designing._limits import Limits
from harlab.designing._result import Design
from harlab.designing._search import Search, TrainingSettings
from harlab.device import Device, as_device
from harlab.evaluation import HeldOut, in_parallel
from harlab.features import FeatureExtractor
from harlab.model import Model, inference
from harlab.recognition import (
    Dataset,
    Fold,
    Job,
    Task,
    evaluation_of,
    run,
    split,
    steady_remarks,
    task_for,
    turned_remarks,
)
from harlab.recordings import Recording
from harlab.windows import Windows

Advance = Callable[[float], Any]  # takes the share of the work that a step was


def design(
    recordings: Recording | Iterable[Recording],
    max_fpo: float | None = None,
    device: Device | str | None = None,
    folds: int | str = OF_DESIGN.folds,
    *,
    max_load: float = 1.0,
    seconds: float | Sequence[float] = SECONDS,
    overlap: float = OVERLAP,
    channels: Sequence[str] | None = None,
    augment: bool = True,
    seed: int = 0,
    n_jobs: int | None = -1,
    progress: bool = True,
    steady: bool = False,
    unknown: float | None = None,
    turned: str | None = None,
    events: bool | Sequence[Any] = False,
    balanced: bool = True,
    input_hz: float | None = None,
    features: str | Sequence[str] | None = None,
    max_false_alarms: float | None = None,
    daily_movement: bool = True,
) -> Design:
    """Find the best whole pipeline within some limits: rate, sensors, features and classifier.

    With no limit, it gives the cheapest pipeline within a point of the best.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
        With labels, and if possible with subjects.
    max_fpo : float, optional
        Operations a window, from the sensor's samples to the decision.
    device : Device or str, optional
        The pipeline must fit its RAM and flash, and take at most `max_load` of its time.
    folds : int or "loso"
        For the accuracy, as in `Recipe.evaluate`. Each repeats the search; 0 gives no estimate.
    max_load : float
        A share of the device's time, such as 0.01.
    seconds : float or sequence of float
        The window's length, or several to try. With `events`, by default twice a usual event.
    overlap : float
        The share of a window that the next repeats. With `events`, by default 0.875.
    channels : sequence of str, optional
        Those that it may use. By default all.
    augment : bool
        Also train on tilted and scaled copies. Turn it off where activities differ by small tilts.
    seed : int
        Of the copies and the training. The result does not depend on `n_jobs`.
    n_jobs : int
        Processes that search at once, through joblib; -1 uses every core.
    progress : bool
        Show a progress bar, and the usual configuration's score as soon as it is known.
    steady : bool
        Change the label only on enough evidence.
    unknown : float, optional
        Say "unknown" for what was not taught, at the price of about this share of what was.
    turned : "x", "y", "z" or "any", optional
        The sensor may be worn half a turn about this axis, or any way round.
    events : bool or sequence of labels
        Report short events, as in `Recipe`. The search then maximises their F1.
    balanced : bool
        Maximise the mean recall, in which every activity counts alike. Give False if their shares in
        use will be those recorded; it then maximises the accuracy.
    input_hz : float, optional
        The rate of the device's sensor, for the cost and the C. By default that of the recordings.
    features : str or sequence of str, optional
        The candidates, as for `FeatureExtractor`. By default "lean", and for events "order" too. To
        let a feature of your own compete with those, give ``["lean", "acc_x__mine"]``.
    max_false_alarms : float, optional
        For events: the most an hour. It says so if that is not met, or cannot be shown.
    daily_movement : bool
        For events: also learn to ignore built-in daily movement.

    Returns
    -------
    Design
        The model, its held-out scores, and the other choices.

    Examples
    --------
    >>> from harlab import datasets
    >>> recordings = [r for r in datasets.load_watch() if r.subject <= 2]
    >>> design(recordings, 1500, folds=0, augment=False, n_jobs=1, progress=False).model.fpo <= 1500
    True
    """
    if max_fpo is not None:
        check_positive("max_fpo", max_fpo)
    if not 0 < max_load <= 1 or (max_load < 1 and device is None):
        raise HarlabError(
            f"max_load is a share of a device's time, such as 0.01. Got {max_load}, for {device}."
        )
    limits = Limits(max_fpo, None if device is None else as_device(device), max_load)
    settings = seconds, overlap, channels, augment, seed, n_jobs
    task = task_for(steady, unknown, turned, events, max_false_alarms, daily_movement)
    designer = Designer(recordings, folds, *settings, task, balanced, input_hz, features)
    layout = "{desc} {percentage:3.0f}% {bar} {elapsed} gone, {remaining} left"
    with ProgressBar(desc="Designing", total=1.001, bar_format=layout, disable=not progress) as bar:
        return designer.design(limits, bar.update, lambda text: progress and bar.say(text))


class Designer:
    """Keeps its searches, so that other limits cost only their training."""

    def __init__(
        self,
        recordings: Recording | Iterable[Recording] | Dataset,
        folds: int | str = OF_DESIGN.folds,
        seconds: float | Sequence[float] = SECONDS,
        overlap: float = OVERLAP,
        channels: Sequence[str] | None = None,
        augment: bool = True,
        seed: int = 0,
        n_jobs: int | None = -1,
        usage: Task | None = None,
        balanced: bool = True,
        input_hz: float | None = None,
        features: str | Sequence[str] | None = None,
        repeats: int = 1,
        split_seed: int = 0,
    ) -> None:
        check_count("seed", seed, minimum=0)
        self._data = recordings if isinstance(recordings, Dataset) else Dataset(recordings)
        self.task = task = (usage or Task()).for_data(self._data.recordings)
        lengths = [None] if isinstance(seconds, UnnamedNumber) else np.atleast_1d(seconds).tolist()
        self._cutting = (
            lengths,
            None if isinstance(overlap, UnnamedNumber) else overlap,
            channels,
            input_hz,
        )
        self._settings, self._features = TrainingSettings(task, augment, seed, balanced), features
        self._n_jobs = n_jobs
        self._searches: dict[Any, Search] = {}
        framings = self._search(self._data).framings
        self.cuts = {framing: examples.windows for framing, examples in framings.examples.items()}
        task.check(usual := next(iter(self.cuts.values())))
        warn_of_lone_activities(usual)
        self.folds, self._protocol = (
            split(self._data, task, usual, folds, repeats, split_seed) if folds else ([], "")
        )

    def _search(self, part: Any) -> Search:
        """It settles even the framings from this part of the recordings alone."""
        if part not in self._searches:
            with nullcontext() if part is self._data else collected_warnings():
                framings = Framings(part, self.task, *self._cutting)
            self._searches[part] = Search(framings, self._settings, self._features)
        return self._searches[part]

    def _run_searches(self, parts: list[Any]) -> Iterator[float]:
        """They share one queue, which keeps every core busy. Yields each finished job's share."""
        jobs = [
            (part, job) for part in parts for job in self._search(part).jobs(part is self._data)
        ]
        for number, trials in enumerate(
            in_parallel((("", None, job) for _, job in jobs), self._n_jobs)
        ):
            self._search(jobs[number][0]).trials |= trials
            yield 1 / len(jobs)

    def search(self, folds: list[Fold]) -> None:
        list(self._run_searches([fold.train for fold in folds]))

    def jobs(
        self, limits: Limits, folds: list[Fold], method: Any = "design", task: Task | None = None
    ) -> Iterator[Job]:
        """Each fits a fold's own best pipeline. Another `task` shows what the options cost."""
        self.search(folds)
        task = task or self.task
        for fold in folds:
            framing, fit = self._search(fold.train).fitting(limits, task)
            is_held_out = fold.test is not self._data
            test = fold.test.examples(task, framing, self._cutting[2], with_stream=is_held_out)
            test = test if is_held_out else test.thinned_to(task.thinned(test.windows, always=True))
            yield Job(method, fold, fit, task, test)

    def design(
        self,
        limits: Limits,
        advance: Advance = lambda share: None,
        tell: Callable[[str], Any] = lambda text: None,
    ) -> Design:
        search = self._search(self._data)
        for number, share in enumerate(
            self._run_searches([self._data, *(f.train for f in self.folds)])
        ):
            advance(share)
            if number == 0:
                self._tell_usual(search, limits, tell)
        # The model to ship is scored on what it has learnt, which shows any activity that it gave up.
        whole = Fold(len(self.folds), self._data, self._data, None, 0)
        (job, (taught,)), *done = run(list(self.jobs(limits, [whole, *self.folds])), self._n_jobs)
        (model,) = taught.fold_models.values()
        front, pipeline = search.front(limits, model), _as_pipeline(model, job.test.windows)
        in_integers = limits.cost(inference(model).parts()).in_integers
        found = Design(
            model, pipeline, front, _recordings=self._data.originals, _in_integers=in_integers
        )
        remarks = steady_remarks([model])
        if self.folds:
            result = evaluation_of(done, self._data)
            scores = HeldOut(result.predictions.drop(columns=["method", "row"]))
            found = replace(
                found,
                accuracy=scores.mean(),
                interval=scores.interval(),
                recall=scores.recall,
                confusion=scores.confusion,
                predictions=scores.predictions,
                protocol=self._protocol,
                worn=result.worn,
                events=result.events,
                fold_models=result.fold_models,
            )
            remarks += self.task.remarks(result)
            if self.task.turned:
                jobs = list(self.jobs(limits, self.folds, task=self.task.without_options()))
                remarks += turned_remarks(self.task.turned, done, list(run(jobs, self._n_jobs)))
        remarks += omissions(model, taught, search.framings.movement_above, limits)
        remarks += suggestions(self._data.recordings, model.framing.seconds, self.task, found.worn)
        return replace(found, remarks=tuple(remarks))

    def _tell_usual(self, search: Search, limits: Limits, tell: Callable[[str], Any]) -> None:
        usual = search.configurations[0]
        with suppress(HarlabError):  # it does not fit, but another may
            tell(
                f"The usual configuration, a net at {usual.framing.rate_hz:.3g} Hz, scores "
                f"{search.best(limits, [usual]).score:.1%} on inner folds. Trying others."
            )


def _as_pipeline(model: Model, windows: Windows) -> Pipeline:
    arrays = list(vars(model.classifier).values())
    net = net_of_layers(list(map(Layer, arrays[::2], arrays[1::2])), np.array(model.activities))
    net.feature_names_in_ = np.array(model.features, dtype=object)
    return make_pipeline(FeatureExtractor(list(model.features)).fit(windows), net)
