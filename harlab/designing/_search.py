"""One search: try every configuration on inner folds, and fit the best within any limits."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.stats import sem
from threadpoolctl import threadpool_limits

from harlab._counting import Parts, fpo_of
from harlab._errors import HarlabError
from harlab._shown import listed
from harlab._types import Floats
from harlab.classifiers import NetClassifier, as_stored
from harlab.comparison import on_front
from harlab.designing._configurations import (
    Configuration,
    Pruner,
    configurations_for,
    uses_gyroscope,
)
from harlab.designing._framings import Framings
from harlab.designing._limits import Limits
from harlab.features import FeatureExtractor
from harlab.model import Framing, Model, inference
from harlab.recognition import Examples, Task, Trained, TrainingSet

_WANTED_ROWS, _COPIES = 60_000, (5, 10)  # with the augmented copies; their least and most
_SMOOTHING = 0.15  # neighbours within about this share of a pipeline's cost inform its score
_BUDGETS = np.geomspace(100, 25_600, 33)
_NEAR, _TIE = 0.01, 0.002  # of accuracy


class Scored(NamedTuple):
    configuration: Configuration
    max_fpo: float
    scores: Floats  # on each inner fold

    @property
    def score(self) -> float:
        return float(self.scores.mean())

    def clearly_beats(self, other: "Scored") -> bool:
        """By a point beyond the margin's standard error. The best of many close scores is mostly luck."""
        if len(self.scores) != len(other.scores) or len(self.scores) < 2:
            return self.score > other.score + _NEAR
        return self.score > other.score + _NEAR + float(sem(self.scores - other.scores))


class Trial(NamedTuple):
    features: list[str]
    parts: Parts
    score: float  # on held-out rows


class TrainingSettings(NamedTuple):
    task: Task
    augment: bool
    seed: int
    balanced: bool

    def training_set(self, examples: Examples, features: Sequence[str]) -> TrainingSet:
        """It is made anew for each use, since it is quick to make and large to keep."""
        examples = examples.thinned_to(self.task.thinned(examples.windows, always=True))
        n_copies = int(np.clip(_WANTED_ROWS // len(examples.rows), *_COPIES)) if self.augment else 0
        training = TrainingSet.of(self.task, examples, features, n_copies, self.seed)
        if odd := [name for name, own in training.X.items() if not np.isfinite(own).all()]:
            raise HarlabError(
                f"{listed(odd)} is NaN or infinite for some windows. Make it give a number."
            )
        return training


# One thread gives the same sums, and with them the same result, on any number of cores.
@threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
def _try(
    alike: list[Configuration],
    examples: Examples,
    settings: TrainingSettings,
    leaner: list[Configuration],
    for_front: bool,
) -> dict[Configuration, list[list[Trial]]]:
    """Configurations that differ only in size share a table, and the wide network that teaches them.

    A `leaner` one, with fewer sensors, is pruned if it is wanted for the front or may tie.
    """
    training, task = settings.training_set(examples, alike[0].features), settings.task
    balance, folds = task.balance(examples.windows, settings.balanced), list[Any]()
    for train, test in training.inner_splits():
        streams, score = task.search_score(training.examples.around(test), balance)
        folds.append(
            (train, [FeatureExtractor(alike[0].features).fit_transform(w) for w in streams], score)
        )

    def score_of(
        net: NetClassifier, names: list[str], tables: list[pd.DataFrame], score: Any
    ) -> float:
        return float(
            score([as_stored([net]).score(X[names].to_numpy()) for X in tables], net.classes_)
        )

    def pruned(group: list[Configuration]) -> dict[Configuration, list[list[Trial]]]:
        found: dict[Configuration, list[list[Trial]]] = {
            configuration: [] for configuration in group
        }
        for train, *testing in folds:
            own = training.with_features(group[0].features).only(train)
            pruner = Pruner(group[0].framing, own, balance, settings.seed)
            for configuration in group:
                models = pruner.every_model(configuration.n_hidden)
                found[configuration].append(
                    [Trial(n, parts, score_of(net, n, *testing)) for n, net, parts in models]
                )
        return found

    def may_tie(configuration: Configuration) -> bool:
        (train, *testing), names = folds[0], list(configuration.features)
        own = training.with_features(names).only(train)
        net = NetClassifier(n_steps=1000, balanced=balance).fit(own.X.to_numpy(), own.y)
        return score_of(net, names, *testing) > trials[alike[0]][0][0].score - _NEAR

    trials = pruned(alike)
    return trials | pruned(leaner) if leaner and (for_front or may_tie(leaner[0])) else trials


@threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
def _fit(
    best: Scored, limits: Limits, examples: Examples, settings: TrainingSettings
) -> list[Trained]:
    framing, features, n_hidden = best.configuration
    training = settings.training_set(examples, features)
    balance = settings.task.balance(examples.windows, settings.balanced)

    def fits(parts: Parts) -> bool:
        return fpo_of(parts) <= best.max_fpo and not limits.problems(parts, framing.step_s)

    pruned = Pruner(framing, training, balance, settings.seed).first_that(fits, n_hidden)
    if found := limits.problems(pruned.parts, framing.step_s):
        raise _nothing_fits(found)
    alike = NetClassifier(n_hidden, balanced=balance)
    return [Trained(training.with_features(pruned.features).fit(alike, pruned.classifier)[0])]


class Search:
    """The scores of every configuration on some recordings."""

    def __init__(self, framings: Framings, settings: TrainingSettings, features: Any) -> None:
        self.framings, self._settings = framings, settings
        self.configurations = configurations_for(framings, settings.task, features)
        # For each inner fold, from the costliest model to the cheapest.
        self.trials: dict[Configuration, list[list[Trial]]] = {}

    def jobs(self, for_front: bool) -> Iterator[Callable[[], Any]]:
        """Each gives `trials` that are still lacking."""
        for (framing, _), group in groupby(
            (c for c in self.configurations if c not in self.trials), lambda c: c[:2]
        ):
            alike = list(group)
            leaner = alike[0].without(uses_gyroscope) if alike[0] == self.configurations[0] else []
            yield partial(
                _try, alike, self.framings.examples[framing], self._settings, leaner, for_front
            )

    def fitting(self, limits: Limits, task: Task) -> tuple[Framing, Callable[[], list[Trained]]]:
        """The best configuration's framing, and the job of pruning it on all the search's windows."""
        best = self.best(limits)
        examples = self.framings.examples[best.configuration.framing]
        return best.configuration.framing, partial(
            _fit, best, limits, examples, self._settings._replace(task=task)
        )

    def best(self, limits: Limits, among: Sequence[Configuration] | None = None) -> Scored:
        """The most accurate that fits or, without limits, the cheapest that is nearly as good."""
        choices, trials_of = [], {c: self.trials[c] for c in among or self.trials}
        for configuration, folds in trials_of.items():
            step_s = configuration.framing.step_s
            fitting = [
                [t for t in trials if not limits.problems(t.parts, step_s)] for trials in folds
            ]
            if all(fitting):
                least = max(fpo_of(trials[-1].parts) for trials in fitting)
                most = min(fpo_of(trials[0].parts) for trials in fitting)
                # Between two pruned models there is room for more features, up to the limits themselves.
                budgets = (
                    [np.inf]
                    if limits.are_set
                    else [*_BUDGETS[(least <= _BUDGETS) & (most > _BUDGETS)], most]
                )
                choices += [
                    Scored(configuration, b, self._scores(configuration, min(b, most)))
                    for b in budgets
                ]
        if not choices:
            # A configuration fits once its cheapest model does in every fold.
            ends = {r: max((t[-1].parts for t in f), key=fpo_of) for r, f in trials_of.items()}
            configuration = min(ends, key=lambda configuration: fpo_of(ends[configuration]))
            raise _nothing_fits(limits.problems(ends[configuration], configuration.framing.step_s))
        leaner = self.configurations[0].without(uses_gyroscope)
        top = max(choices, key=lambda choice: choice.score)
        if not limits.are_set:
            near = (c for c in choices if c.score >= top.score - _NEAR)
            return min(near, key=lambda c: (c.max_fpo, c.configuration not in leaner, -c.score))
        if choices[0].configuration == self.configurations[0] and not top.clearly_beats(choices[0]):
            top = choices[0]
        return next(
            (c for c in choices if c.configuration in leaner and c.score >= top.score - _TIE), top
        )

    def _scores(self, configuration: Configuration, fpo: float) -> Floats:
        """One pipeline's score is noisy, so it is read from a rising curve through all of them."""
        scores = []
        for trials in self.trials[configuration]:
            costs = np.log([fpo_of(trial.parts) for trial in trials])
            own, order = np.array([trial.score for trial in trials]), np.argsort(costs)
            rising = isotonic_regression(own[order]).x
            around = np.log(fpo) + np.linspace(-_SMOOTHING, _SMOOTHING, 5)
            scores.append(np.interp(around, costs[order], rising).mean())
        return np.array(scores)

    def front(self, limits: Limits, chosen: Model) -> pd.DataFrame:
        """The chosen pipeline, and those that no cheaper one matches, with a gyroscope and without."""
        configuration = self.best(limits).configuration
        rows = [(configuration, list(chosen.features), inference(chosen).parts())]
        for configuration, folds in self.trials.items():
            for budget in _BUDGETS:
                within = [next((t for t in f if fpo_of(t.parts) <= budget), None) for f in folds]
                if all(within):
                    trial = max(filter(None, within), key=lambda trial: fpo_of(trial.parts))
                    rows.append((configuration, trial.features, trial.parts))
        distinct = {(row[0], tuple(row[1])): row for row in rows}.values()
        table = pd.DataFrame([self._described(*row, limits) for row in distinct]).drop_duplicates()
        table["chosen"] = table.index == 0
        kept = [
            part[on_front(part["fpo"], part["accuracy"]) | part["chosen"]]
            for _, part in table.groupby("gyroscope")
        ]
        return pd.DataFrame(pd.concat(kept)).sort_values(["gyroscope", "fpo"], ignore_index=True)

    def _described(
        self, configuration: Configuration, features: list[str], parts: Parts, limits: Limits
    ) -> dict[str, Any]:
        cost = limits.cost(parts)
        return {
            "fpo": cost.fpo,
            "accuracy": float(self._scores(configuration, fpo_of(parts)).mean()),
            "gyroscope": any(map(uses_gyroscope, features)),
            "current_ua": np.nan,  # it depends on the sensor and its mode; programs may read the column
            "classifier": configuration.classifier,
            "n_features": len(features),
            "rate_hz": configuration.framing.rate_hz,
            "seconds": configuration.framing.seconds,
            "ram_bytes": cost.ram_bytes,
            "flash_bytes": cost.flash_bytes,
            "fits": not limits.problems(parts, configuration.framing.step_s),
        }


def _nothing_fits(problems: list[str]) -> HarlabError:
    return HarlabError(
        f"No pipeline fits. The cheapest has one feature. {' '.join(problems)} Allow that much, or "
        f"record at a lower rate."
    )
