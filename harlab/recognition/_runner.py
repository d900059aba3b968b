"""The one runner: it splits the recordings, fits on one part, and scores on the other."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline

from harlab._errors import check_count, collected_warnings, option, reason_of, warn
from harlab.classifiers import make_classifier
from harlab.evaluation import Evaluation, HeldOut, Protocol, combined, in_parallel, takes_of
from harlab.model import Decision, Model, with_decision
from harlab.recognition._augment import turn
from harlab.recognition._examples import Dataset, Examples, WindowSet
from harlab.recognition._tasks import Task
from harlab.recognition._training import NothingSelectedError, TrainingSet
from harlab.recordings import Recording, cropped, history_of
from harlab.windows import Windows, cutting, rows_by

Data = Dataset | WindowSet
_ALIKE = 0.05  # a rise in the share of two activities' windows that are taken for each other


class Fold(NamedTuple):
    number: int
    train: Data
    test: Data
    part: str | None  # what stands for the subject, where no two subjects are named
    repeat: int


class Trained(NamedTuple):
    model: Model
    select_s: float = np.nan
    train_s: float = np.nan
    ships: bool = True  # not if it only stands in for a selector that chose nothing


class Job(NamedTuple):
    """`fit` gives one or more models, each of which is scored on `test`."""

    method: Any
    fold: Fold
    fit: Callable[[], Iterable[Trained]]
    task: Task
    test: Examples


def split(
    data: Data, task: Task, windows: Windows, folds: Any, repeats: int = 1, seed: int = 0
) -> tuple[list[Fold], str]:
    """The folds, and what they hold out. `windows` are those of all the data, and size the folds."""
    check_count("repeats", repeats)
    check_count("seed", seed, minimum=0)
    protocols = [task.protocol(windows, folds, (seed, 0) if seed else None)]
    is_one_out = windows.subjects is not None and len(protocols[0].splits) == len(
        set(windows.subjects)
    )
    if data.originals and protocols[0].groups is not windows.subjects:
        _warn_of_repeats(data.originals)
    distinct = {_partition(protocols[0]): protocols[0]}
    with collected_warnings():  # the first has given them
        for attempt in range(1, 1 if is_one_out or protocols[0].is_by_time else 20 * repeats):
            if len(distinct) < repeats:
                protocol = task.protocol(windows, folds, (seed, attempt))
                distinct.setdefault(_partition(protocol), protocol)
    protocols = list(distinct.values())
    if len(protocols) < repeats:
        ways = "is only one way" if len(protocols) == 1 else f"are only {len(protocols)} ways"
        warn(f"There {ways} to split into {protocols[0].description}, and none is repeated.")
    repeats = len(protocols)
    found: list[Fold] = []
    for repeat, protocol in enumerate(protocols):
        for train, test in protocol.splits:
            part = None if protocol.groups is windows.subjects else str(protocol.groups[test[0]])
            found.append(
                Fold(len(found), *_sides(data, task, windows, protocol, train, test), part, repeat)
            )
    return found, protocols[0].description + f", repeated {repeats} times" * (repeats > 1)


def _warn_of_repeats(recordings: list[Recording]) -> None:
    """As after ``recordings += ...`` in a cell that was run twice."""
    origins = (history_of(recording).origin for recording in recordings)
    keys = [
        (origin.folder_and_name, r.source) if origin else id(r)
        for r, origin in zip(recordings, origins, strict=True)
    ]
    if n_repeats := len(keys) - len(set(keys)):
        warn(
            f"{n_repeats} of these recordings repeat others in the list. They may be both trained "
            f"and tested on, which flatters the score. List each once."
        )


def _partition(protocol: Protocol) -> frozenset[bytes]:
    return frozenset(test.tobytes() for _, test in protocol.splits)


def _sides(
    data: Data, task: Task, windows: Windows, protocol: Protocol, train: Any, test: Any
) -> tuple[Data, Data]:
    if isinstance(data, WindowSet):
        return data.subset(train), data.subset(test)
    owners, recordings = np.asarray(windows.recordings), data.recordings
    if not protocol.is_by_time:
        held = np.unique(owners[test])
        people = (
            {recordings[k].subject for k in held} if protocol.groups is windows.subjects else set()
        )
        others = [k for k, r in enumerate(recordings) if k not in held and r.subject not in people]
        return data.subset(np.array(others)), data.subset(held)
    is_held, takes = np.isin(np.arange(len(windows)), test), takes_of(windows)
    rows = rows_by(owners)
    times = {
        k: task.test_times(recordings[k], windows[own], is_held[own]) for k, own in rows.items()
    }
    sides: list[Data] = []
    for keeps in (False, True):
        parts = {}
        for k, own in rows.items():
            # The other devices of a take saw the same moments, so those are not trained on either.
            mates = [k] if keeps else np.unique(owners[takes == takes[own[0]]])
            spans = [span for mate in mates for span in times[mate]]
            parts[k] = cropped(recordings[k], spans, keeps, cutting(windows).framing.reading)
        kept = {k: part for k, part in parts.items() if part is not None}
        sides.append(Dataset(kept.values(), np.array(list(kept)), is_quiet=True))
    return sides[0], sides[1]


def fit_each(
    make_training: Callable[[], TrainingSet], selector: Any, classifiers: Sequence[Any]
) -> Iterator[Trained]:
    """A model with each classifier, on the features that the selector chooses once for them all."""
    training, start = make_training(), time.perf_counter()
    try:
        (training, front), ships = training.selected(selector), True
    except NothingSelectedError:  # all that a model can then do is name the commonest class
        training, front, ships = TrainingSet.of(Task(), training.examples, None), [], False
    select_s = time.perf_counter() - start
    for classifier in classifiers:
        start = time.perf_counter()
        model, _ = training.fit(after(front, classifier) if ships else DummyClassifier())
        yield Trained(model, select_s, time.perf_counter() - start, ships)


def after(front: list[Any], classifier: Any) -> Any:
    return make_pipeline(*front, make_classifier(classifier)) if front else classifier


def run(
    jobs: Iterable[Job], n_jobs: int | None = 1, n_shown: int = 0, may_fail: bool = False
) -> Iterator[tuple[Job, Any]]:
    """Yield each job with an `Evaluation` of each of its models, or if it `may_fail` with why it did."""
    sent: list[Job] = []

    def calls() -> Iterator[tuple[Any, int, Callable[[], Any]]]:
        for job in jobs:
            sent.append(job)
            yield (
                job.method,
                job.fold.number,
                partial(fit_and_score, job.fit, job.task, job.test, may_fail),
            )

    for results in in_parallel(calls(), n_jobs, n_shown):
        job = sent.pop(0)
        yield (
            job,
            results if isinstance(results, str) else [_in_fold(result, job) for result in results],
        )


def fit_and_score(
    fit: Callable[[], Iterable[Trained]], task: Task, test: Examples, may_fail: bool
) -> Any:
    results = []
    try:
        for model, select_s, train_s, ships in fit():
            result = model.evaluate((task, test))
            timed = result.folds.assign(select_s=select_s, train_s=train_s)
            results.append(
                replace(result, folds=timed, fold_models=result.fold_models if ships else {})
            )
    except Exception as error:
        if not may_fail:
            raise
        return reason_of(error)
    return results


def _in_fold(result: Evaluation, job: Job) -> Evaluation:
    """With the fold's own method, number, subject and recordings in every table."""
    fold = job.fold

    def named(table: Any) -> Any:
        new = {"method": [job.method] * len(table), "fold": fold.number, "subject": fold.part}
        if "recording" in table:
            new["recording"] = fold.test.place_of(table["recording"])
        return table.assign(**{k: v for k, v in new.items() if k in table and v is not None})

    return replace(
        result,
        **{name: named(getattr(result, name)) for name in ("selected", "folds", "predictions")},
        worn=result.worn and replace(result.worn, steps=named(result.worn.steps)),
        events=result.events and replace(result.events, outcomes=named(result.events.outcomes)),
        fold_models=dict(
            zip([(job.method, fold.number)], result.fold_models.values(), strict=False)
        ),
    )


def evaluation_of(
    done: Sequence[tuple[Job, list[Evaluation]]], data: Data, which: int = 0
) -> Evaluation:
    """Of one of the jobs' models, over all the jobs."""
    return replace(
        combined([results[which] for _, results in done], 1 + done[-1][0].fold.repeat),
        _recordings=data.originals,
    )


def steady_remarks(models: Iterable[Model]) -> list[str]:
    delays = [model.decision.delay_s for model in models if model.decision.switch_cost]
    if not delays:
        return []
    return [
        f"{option('steady', True)} delays a true change by {np.mean(delays):.1f} s, on inner folds."
    ]


def turned_remarks(axis: str, *both: Sequence[tuple[Job, list[Evaluation]]]) -> list[str]:
    """What the turned copies have cost, from the same folds with them and without them."""

    def scores(done: Sequence[tuple[Job, list[Evaluation]]], is_turned: bool) -> HeldOut:
        parts = []
        for job, (result, *_) in done:
            windows = (
                turn(job.test.windows, axis, 1, np.random.default_rng(0))
                if is_turned
                else job.test.windows
            )
            for model in result.fold_models.values():
                plain = with_decision(model, Decision()).evaluate((Task(), Examples.of(windows)))
                parts.append(_in_fold(plain, job).predictions)
        return HeldOut(pd.concat(parts))

    (worn, turned), (worn_before, turned_before) = (
        (scores(d, False), scores(d, True)) for d in both
    )
    rises = (_mix_ups(worn) - _mix_ups(worn_before)).sort_values(ascending=False)
    pairs = [f"{a} and {b}" for a, b in rises.index[rises > _ALIKE]]
    return [
        f"{option('turned', axis)} takes the accuracy as worn from {worn_before.mean():.1%} to "
        f"{worn.mean():.1%}, and with the windows turned from {turned_before.mean():.1%} to "
        f"{turned.mean():.1%}. It made {'; '.join(pairs[:4]) or 'no activities'} "
        f"{f'and {len(pairs) - 4} more pairs ' * (len(pairs) > 4)}alike."
    ]


def _mix_ups(held_out: HeldOut) -> "pd.Series[float]":
    """For each pair of activities, the mean share of one that is taken for the other."""
    counts = held_out.confusion
    shares = counts.div(counts.sum(axis=1), axis=0)
    pairs = combinations(counts.index, 2)
    return pd.Series(
        {(a, b): (shares.loc[a, b] + shares.loc[b, a]) / 2 for a, b in pairs}, dtype=float
    )
