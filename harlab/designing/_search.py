"""One search: try every route on inner folds, and build the best within any limits."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.stats import sem
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import threadpool_limits

from harlab._counting import Parts
from harlab._errors import HarlabError
from harlab._types import Floats, Ints
from harlab.classifiers import NetClassifier, as_stored, class_shares
from harlab.comparison import on_front
from harlab.designing._limits import Limits, fpo_of
from harlab.designing._routes import Candidate, Route, follow_routes, follow_until
from harlab.evaluation import held_out_stream, inner_splits
from harlab.features import FeatureExtractor
from harlab.model import Decision, Framing, Model
from harlab.recognition import (
    TrainingSet,
    Usage,
    background_of,
    balance_for,
    every_outcome,
    f1_by_threshold,
    thinned,
    tuned,
    usual_lead,
)
from harlab.windows import Windows

_WANTED_ROWS, _COPIES = 60_000, (5, 10)  # with the augmented copies; their least and most
_SMOOTHING = 0.15  # neighbours within about this share of a pipeline's cost inform its score
_BUDGETS = np.geomspace(100, 25_600, 33)
_NEAR = 0.01  # of accuracy


class ScoredRoute(NamedTuple):
    route: Route
    max_fpo: float
    scores: Floats  # on each inner fold

    @property
    def score(self) -> float:
        return float(self.scores.mean())

    def clearly_beats(self, other: "ScoredRoute") -> bool:
        """By a point beyond the lead's standard error. The best of many close scores is mostly luck."""
        if len(self.scores) != len(other.scores) or len(self.scores) < 2:
            return self.score > other.score + _NEAR
        return self.score > other.score + _NEAR + float(sem(self.scores - other.scores))


class Trial(NamedTuple):
    features: list[str]
    parts: Parts
    score: float  # on held-out rows


class Teaching(NamedTuple):
    """How every route is trained."""

    augment: bool = True
    seed: int = 0
    usage: Usage = Usage()
    balanced: bool = True


class RouteSearch:
    """The scores of routes on some windows, which hold a cut for each framing."""

    def __init__(
        self, cuts: Mapping[Framing, Windows], routes: Sequence[Route], teaching: Teaching
    ) -> None:
        """`routes` are those that may be chosen, and the first is the usual one."""
        self._cuts = {framing: windows[thinned(windows)] for framing, windows in cuts.items()}
        self._balance = {f: balance_for(windows, teaching.balanced) for f, windows in cuts.items()}
        self.routes, self._teaching = routes, teaching
        self._trials: dict[Route, list[list[Trial]]] = {}  # by fold, from dear to cheap

    def _training(self, route: Route, usage: Usage) -> TrainingSet:
        """Made anew for each use, since it is quick to make and large to keep."""
        windows, (augment, seed, *_) = self._cuts[route.framing], self._teaching
        n_copies = int(np.clip(_WANTED_ROWS // len(windows), *_COPIES)) if augment else 0
        return TrainingSet.of(windows, route.features, n_copies, seed, usage)

    def _settings(self, route: Route, usage: Usage) -> tuple[Any, Decision, int]:
        """What a `RoutePruner` takes after its table."""
        windows = self._cuts[route.framing]
        classes = {*np.asarray(windows.labels).tolist(), background_of(windows)} - {None}
        decision = usage.decision(sorted(classes), windows)
        return self._balance[route.framing], decision, self._teaching.seed

    def run(self, routes: Sequence[Route], n_jobs: int | None) -> Iterator[Route]:
        """Try some routes, and yield each when it has been tried on every inner fold."""
        usage = self._teaching.usage
        # Routes that differ only in size share a table, and the wide network that teaches them.
        groups = [list(same) for _, same in groupby(routes, lambda route: route[:2])]
        splits = {framing: inner_splits(windows) for framing, windows in self._cuts.items()}
        scorers: deque[Callable[[Candidate], float]] = deque()

        def jobs() -> Iterator[Any]:
            for same in groups:
                training, settings = self._training(same[0], usage), self._settings(same[0], usage)
                for train, test in splits[same[0].framing]:
                    scorers.append(self._scorer(same[0], training, test))
                    rows = training.with_copies(train)
                    X, y = training.X.to_numpy()[rows], training.y[rows]
                    yield delayed(follow_routes)(same, X, y, *settings)

        followed = Parallel(n_jobs, return_as="generator")(jobs())
        for same in groups:
            for _ in splits[same[0].framing]:
                found, score = next(followed), scorers.popleft()
                for route, stops in zip(same, found, strict=True):
                    trials = [Trial(stop.features, stop.parts, score(stop)) for stop in stops]
                    self._trials.setdefault(route, []).append(trials)
            yield from same
        next(followed, None)  # joblib counts a generator that is not run out as abandoned

    def _scorer(
        self, route: Route, training: TrainingSet, test: Ints
    ) -> Callable[[Candidate], float]:
        """The events' F1 at its best threshold, or else the recalls, weighed as training does."""
        windows, usage = training.windows, self._teaching.usage
        X, y = training.X.to_numpy()[test], training.y[test]
        if usage.has_events:
            stream = held_out_stream(windows, np.zeros(len(windows)), test)
            X = FeatureExtractor(route.features).fit_transform(stream.windows).to_numpy()
        classes, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        weights = class_shares(classes, counts, self._balance[route.framing])

        def score(stop: Candidate) -> float:
            scores, labels = (
                as_stored([stop.classifier]).score(X[:, stop.columns]),
                stop.classifier.classes_,
            )
            if usage.has_events:
                decision = Usage(events=True).decision(labels.tolist(), windows)
                outcomes = every_outcome(stream, decision, scores, labels, usual_lead(scores))
                return float(f1_by_threshold(outcomes).max())
            is_right = labels[scores.evidence.argmax(axis=1)] == y
            return float(np.average(np.bincount(codes, is_right) / counts, weights=weights))

        return score

    def best(self, limits: Limits, routes: Sequence[Route] | None = None) -> ScoredRoute:
        """The most accurate that fits or, without limits, the cheapest that is nearly as good."""
        choices, trials_of = [], {route: self._trials[route] for route in routes or self.routes}
        for route, folds in trials_of.items():
            step_s = route.framing.step_s
            fitting = [
                [t for t in trials if not limits.problems(t.parts, step_s)] for trials in folds
            ]
            if all(fitting):
                least = max(fpo_of(trials[-1].parts) for trials in fitting)
                most = min(fpo_of(trials[0].parts) for trials in fitting)
                # Between two stops there is room for more features, up to the limits themselves.
                budgets = (
                    [np.inf]
                    if limits.are_set
                    else [*_BUDGETS[(least <= _BUDGETS) & (most > _BUDGETS)], most]
                )
                choices += [
                    ScoredRoute(route, b, self._scores(route, min(b, most))) for b in budgets
                ]
        if not choices:
            # A route fits once its last stop does in every fold.
            ends = {r: max((t[-1].parts for t in f), key=fpo_of) for r, f in trials_of.items()}
            route = min(ends, key=lambda route: fpo_of(ends[route]))
            raise _nothing_fits(limits.problems(ends[route], route.framing.step_s))
        top = max(choices, key=lambda choice: choice.score)
        if limits.are_set:
            usual = choices[0] if choices[0].route == self.routes[0] else None
            return usual if usual and not top.clearly_beats(usual) else top
        return min(
            (c for c in choices if c.score >= top.score - _NEAR),
            key=lambda c: (c.max_fpo, -c.score),
        )

    def _scores(self, route: Route, fpo: float) -> Floats:
        """One pipeline's score is noisy, so it is read from a rising curve through all of a route's."""
        scores = []
        for trials in self._trials[route]:
            costs = np.log([fpo_of(trial.parts) for trial in trials])
            own, order = np.array([trial.score for trial in trials]), np.argsort(costs)
            rising = isotonic_regression(own[order]).x
            around = np.log(fpo) + np.linspace(-_SMOOTHING, _SMOOTHING, 5)
            scores.append(np.interp(around, costs[order], rising).mean())
        return np.array(scores)

    def build(self, limits: Limits) -> tuple[Model, Pipeline]:
        return build_each([self], limits, n_jobs=1)[0]

    def _building(self, limits: Limits, usage: Usage) -> tuple[Any, Callable[[Candidate], Any]]:
        """The job of following the best route on all the windows, and what makes a model of its end."""
        route, max_fpo, _ = self.best(limits)
        training, settings = self._training(route, usage), self._settings(route, usage)

        def fits(parts: Parts) -> bool:
            return fpo_of(parts) <= max_fpo and not limits.problems(parts, route.framing.step_s)

        def finish(stop: Candidate) -> tuple[Model, Pipeline]:
            if found := limits.problems(stop.parts, route.framing.step_s):
                raise _nothing_fits(found)
            stop.classifier.feature_names_in_ = np.array(stop.features, dtype=object)
            pipeline = training.pipeline(stop.features, stop.classifier)
            alike = NetClassifier(route.n_hidden, balanced=self._balance[route.framing])
            with threadpool_limits(1):
                return tuned(training.model(pipeline), training, alike, usage), pipeline

        return delayed(follow_until)(
            route, fits, training.X.to_numpy(), training.y, *settings
        ), finish

    def front(self, limits: Limits, chosen: Model) -> pd.DataFrame:
        """The chosen pipeline, and those that no cheaper one matches, with a gyroscope and without."""
        route = self.best(limits).route
        stops = [(route, list(chosen.features), chosen._parts())]
        for route, folds in self._trials.items():
            for budget in _BUDGETS:
                within = [next((t for t in f if fpo_of(t.parts) <= budget), None) for f in folds]
                if all(within):
                    stop = max(filter(None, within), key=lambda trial: fpo_of(trial.parts))
                    stops.append((route, stop.features, stop.parts))
        table = pd.DataFrame([self._described(*stop, limits) for stop in stops]).drop_duplicates()
        table["chosen"] = table.index == 0
        kept = [
            part[on_front(part["fpo"], part["accuracy"]) | part["chosen"]]
            for _, part in table.groupby("gyroscope")
        ]
        return pd.DataFrame(pd.concat(kept)).sort_values(["gyroscope", "fpo"], ignore_index=True)

    def _described(
        self, route: Route, features: list[str], parts: Parts, limits: Limits
    ) -> dict[str, Any]:
        cost = limits.cost(parts)
        return {
            "fpo": cost.fpo,
            "accuracy": float(self._scores(route, fpo_of(parts)).mean()),
            "gyroscope": any("gyro" in name.partition("__")[0] for name in features),
            "current_ua": np.nan,  # it turns on the sensor and its mode; programs may read the column
            "classifier": route.classifier,
            "n_features": len(features),
            "rate_hz": route.framing.rate_hz,
            "seconds": route.framing.seconds,
            "ram_bytes": cost.ram_bytes,
            "flash_bytes": cost.flash_bytes,
            "fits": not limits.problems(parts, route.framing.step_s),
        }


def build_each(
    searches: Sequence[RouteSearch], limits: Limits, n_jobs: int | None, usage: Usage | None = None
) -> list[tuple[Model, Pipeline]]:
    """The best pipeline of each search. Another `usage` shows what their own costs."""
    plans = [search._building(limits, usage or search._teaching.usage) for search in searches]
    stops = Parallel(n_jobs)(job for job, _ in plans)
    return [finish(stop) for (_, finish), stop in zip(plans, stops, strict=True)]


def _nothing_fits(problems: list[str]) -> HarlabError:
    return HarlabError(
        f"No pipeline fits. The cheapest has one feature. {' '.join(problems)} Allow that much, or "
        f"record at a lower rate."
    )
