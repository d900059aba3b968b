"""The whole design: a search on all the recordings, and a nested estimate of its accuracy."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from harlab._errors import HarlabError, check_count, check_positive, collected_warnings
from harlab._progress import ProgressBar
from harlab._unnamed import OVERLAP, SECONDS, UnnamedNumber
from harlab.designing._advice import omissions, suggestions, warn_of_lone_activities
from harlab.designing._cuts import Cuts
from harlab.designing._limits import Limits
from harlab.designing._result import Design
from harlab.designing._routes import routes_for, without_gyroscope
from harlab.designing._search import RouteSearch, Teaching, build_each
from harlab.device import Device, as_device
from harlab.evaluation import FoldModel, HeldOut, protocol_for, pure_predictions, stream_scores
from harlab.model import Framing
from harlab.recognition import Usage, steady_remarks, thinned, turned_remarks
from harlab.recordings import Recording, as_recordings
from harlab.windows import Windows

Advance = Callable[[float], Any]  # takes the share of the work that a step was


def design(
    recordings: Recording | Iterable[Recording],
    max_fpo: float | None = None,
    device: Device | str | None = None,
    folds: int = 4,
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
    folds : int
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
        Show a progress bar, and the usual route's score as soon as it is known.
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
    designer = Designer(
        recordings, folds, *settings, Usage(steady, unknown, turned, events), balanced, input_hz
    )
    layout = "{desc} {percentage:3.0f}% {bar} {elapsed} gone, {remaining} left"
    with ProgressBar(
        desc="Designing", total=1.001, bar_format=layout, leave=False, disable=not progress
    ) as bar:
        found = designer.design(limits, bar.update, lambda text: progress and bar.say(text))
    return found


class Designer:
    """Keeps its searches, so that other limits cost only their training."""

    def __init__(
        self,
        recordings: Recording | Iterable[Recording],
        folds: int = 4,
        seconds: float | Sequence[float] = SECONDS,
        overlap: float = OVERLAP,
        channels: Sequence[str] | None = None,
        augment: bool = True,
        seed: int = 0,
        n_jobs: int | None = -1,
        usage: Usage | None = None,
        balanced: bool = True,
        input_hz: float | None = None,
    ) -> None:
        check_count("seed", seed, minimum=0)
        self._recordings, self._usage = as_recordings(recordings), usage or Usage()
        self._teaching, self._n_jobs = Teaching(augment, seed, self._usage, balanced), n_jobs
        lengths = np.atleast_1d(seconds).tolist()
        own_overlap: float | None = float(overlap)
        if self._usage.has_events:
            lengths = [None] if isinstance(seconds, UnnamedNumber) else lengths
            own_overlap = None if isinstance(overlap, UnnamedNumber) else overlap
        cuts = Cuts(self._recordings, lengths, own_overlap, channels, self._usage, input_hz)
        self.cuts, self._movement_above = cuts.windows, cuts.movement_above
        self._routes = routes_for(self.cuts, self._usage)
        self._usage.check(self.cuts[self._routes[0].framing])
        warn_of_lone_activities(self.cuts[self._routes[0].framing])
        self._protocol, self._splits = _outer_splits(self.cuts, folds) if folds else ("", [])
        self._searches: dict[int | None, RouteSearch] = {}

    def search(
        self,
        fold: int | None,
        advance: Advance = lambda share: None,
        on_usual: Callable[[RouteSearch], Any] = lambda search: None,
    ) -> RouteSearch:
        """On the training windows of a fold, or with None on all."""
        if fold not in self._searches:
            cuts, routes = self.cuts, self._routes
            if fold is None:  # only the front shows this, so no fold needs it
                routes = routes + without_gyroscope(routes[0])
            else:
                cuts = {framing: cuts[framing][self._splits[fold][framing][0]] for framing in cuts}
            search = RouteSearch(cuts, self._routes, self._teaching)
            for route in search.run(routes, self._n_jobs):
                advance(1 / len(routes) / (1 + len(self._splits)))
                if route == routes[0]:
                    on_usual(search)
            self._searches[fold] = search
        return self._searches[fold]

    def design(
        self,
        limits: Limits,
        advance: Advance = lambda share: None,
        tell: Callable[[str], Any] = lambda text: None,
    ) -> Design:
        search = self.search(None, advance, lambda search: self._tell_usual(search, limits, tell))
        model, pipeline = search.build(limits)
        found = Design(model, pipeline, search.front(limits, model), _recordings=self._recordings)
        remarks, windows = steady_remarks([model]), self.cuts[model.framing]
        if self._splits:
            folds = self.fold_models(limits, advance)
            scores, (worn, events) = HeldOut(pure_predictions(folds)), stream_scores(folds)
            found = replace(
                found,
                accuracy=scores.mean(),
                interval=scores.interval(),
                recall=scores.recall,
                confusion=scores.confusion,
                predictions=scores.predictions,
                protocol=self._protocol,
                worn=worn,
                events=events,
            )
            if self._usage.turned:
                unturned = self.fold_models(limits, usage=Usage(events=self._usage.events))
                remarks += turned_remarks(folds, unturned)
        remarks += omissions(model, windows[thinned(windows)], self._movement_above, limits)
        remarks += suggestions(self._recordings, model.framing.seconds, self._usage, found.worn)
        return replace(found, remarks=tuple(remarks))

    def fold_models(
        self, limits: Limits, advance: Advance = lambda share: None, usage: Usage | None = None
    ) -> list[FoldModel]:
        searches = [self.search(number, advance) for number in range(len(self._splits))]
        folds = []
        for number, (model, _) in enumerate(build_each(searches, limits, self._n_jobs, usage)):
            _, test, groups = self._splits[number][model.framing]
            folds.append(FoldModel(number, model, self.cuts[model.framing], groups, test))
        return folds

    def _tell_usual(self, search: RouteSearch, limits: Limits, tell: Callable[[str], Any]) -> None:
        route, (*_, usage, balanced) = self._routes[0], self._teaching
        score = "an F1" if usage.has_events else "a mean recall" if balanced else "an accuracy"
        with suppress(HarlabError):  # it does not fit, but another may
            tell(
                f"The usual route, a net at {route.framing.rate_hz:.3g} Hz, has {score} of "
                f"{search.best(limits, [route]).score:.1%} on inner folds. Trying others."
            )


def _outer_splits(cuts: dict[Framing, Windows], folds: int) -> tuple[str, list[dict[Framing, Any]]]:
    """For each fold and framing: the rows to train on, those to test on, and every row's group."""
    first = next(iter(cuts.values()))
    protocol = protocol_for(first, folds)
    # Subjects and takes are whole recordings, which every framing must hold out alike.
    by_recording = dict(zip(np.asarray(first.recordings), protocol.groups, strict=True))
    is_by_time = any(
        by_recording[r] != g
        for r, g in zip(np.asarray(first.recordings), protocol.groups, strict=True)
    )
    splits: list[dict[Framing, Any]] = [{} for _ in protocol.splits]
    for framing, windows in cuts.items():
        if is_by_time:
            with collected_warnings():  # the first framing has given them
                _, groups, pairs, _ = protocol_for(windows, folds)
        else:
            groups = np.asarray(windows.subjects)
            if protocol.groups is not first.subjects:
                groups = np.array(
                    [by_recording.get(r, "taught") for r in np.asarray(windows.recordings)],
                    dtype=object,
                )
            held = [np.isin(groups, protocol.groups[test]) for _, test in protocol.splits]
            pairs = [(np.flatnonzero(~is_held), np.flatnonzero(is_held)) for is_held in held]
        for split, (train, test) in zip(splits, pairs, strict=False):
            split[framing] = train, test, groups
    return protocol.description, [split for split in splits if len(split) == len(cuts)]
