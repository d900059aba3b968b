"""What the explorer computes, each thing once. It knows nothing of widgets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import pandas as pd
from sklearn.pipeline import Pipeline

from harlab._defaults import OF_EXPLORER
from harlab._errors import HarlabError, collected_warnings
from harlab.designing import Designer, Limits
from harlab.device import Device, Profile, profile
from harlab.evaluation import HeldOut
from harlab.features import Prices
from harlab.model import Model
from harlab.recognition import BoundRecipe, Recipe, evaluation_of, run
from harlab.recordings import Recording
from harlab.selection import QualityGroupSelector, make_selector

BY_HAND, BUDGET, ALL, DESIGN = "By hand", "Budget", "All", "Design"
Progress = Callable[[float, str], None]
FOLDS = OF_EXPLORER.folds
# Each method's name in words, and what it does.
METHODS = {
    BUDGET: (
        "Within a budget",
        "The most useful features for a share of the whole set's operations.",
    ),
    "TSM": ("Two-stage", "Peng's method adds features by least squares, and then swaps them."),
    "FOU": (
        "First-order utility",
        "Adds features that tell most of the activity and repeat least.",
    ),
    "CCBM": (
        "Comparing correlations",
        "Tsanousa's method takes features whose correlations differ between activities.",
    ),
    "Quality": (
        "Quality groups",
        "Banos's method takes features whose ranges overlap least between activities.",
    ),
    "F-test": ("F-test", "Ranks each feature alone, by how far the activities' means lie apart."),
    "MI": ("Mutual information", "Ranks each feature alone, by how much it tells of the activity."),
    "Random": ("At random", "What any method must beat."),
    "CFS": (
        "Correlation-based",
        "Hall's method finds its own number of features that do not repeat each other.",
    ),
    ALL: ("All features", "The whole set, with no selection."),
    BY_HAND: ("By hand", "Tick features, and see what each adds to the cost."),
    DESIGN: (
        "Designed",
        "Searches the rate, the features and the classifier together, within these operations.",
    ),
}


class SubsetChoice(NamedTuple):
    """How a subset comes about: a selector with its size, percentage or operations, or features by name."""

    method: str
    size: int = 0
    features: tuple[str, ...] = ()

    def __str__(self) -> str:
        unit = "%" if self.method == BUDGET else ""
        return f"{self.method} {self.size}{unit}" if self.size else self.method

    @property
    def in_words(self) -> str:
        return METHODS[self.method][0] + str(self).removeprefix(self.method).replace(" ", ", ")


@dataclass
class Result:
    """A subset's scores on the folds, and its model of all the windows."""

    choice: SubsetChoice
    classifier: str
    held_out: HeldOut
    pipeline: Pipeline
    model: Model
    notices: list[str]
    fold_models: dict[Any, Model]
    profiles: dict[Device, Profile] = field(default_factory=dict)

    @property
    def scores(self) -> pd.DataFrame:
        return self.held_out.scores

    @property
    def features(self) -> list[str]:
        return list(self.model.features)


class Workbench:
    """The features of some recordings at one window length, and every subset tried on them."""

    def __init__(
        self, recordings: list[Recording], seconds: float, features: str, options: dict[str, Any]
    ) -> None:
        """`options` are the ``steady`` and ``unknown`` of a `Recipe`."""
        with collected_warnings() as self.notices:
            recipe = Recipe(
                features=features, seconds=seconds, overlap=OF_EXPLORER.overlap, **options
            )
            self._bound = BoundRecipe.of(recipe, recordings)
            self._folds, self.protocol = self._bound.split(FOLDS)
            examples = self._bound.examples()
        self.features, self.seconds, self.options = features, seconds, options
        self.windows, self.X = examples.windows, examples.features(features)
        self.prices = Prices(list(self.X.columns), self.windows.n_samples)
        self.results: dict[tuple[SubsetChoice, str], Result] = {}
        # A new classifier reuses what was selected in each fold, and on all the windows.
        self._subsets: dict[tuple[SubsetChoice, int | None], tuple[str, ...]] = {}

    def positions(self, features: Sequence[str]) -> list[int]:
        return list(self.X.columns.get_indexer(pd.Index(features)))

    def max_fpo(self, percent: int) -> int:
        return self.prices.fpo(range(self.X.shape[1])) * percent // 100

    @cached_property
    def quality(self) -> QualityGroupSelector:
        selector = QualityGroupSelector(threshold=1)
        return selector.fit(self.X, self.windows.labels, self.windows.sources)

    def profile(self, result: Result, device: Device) -> Profile:
        if device not in result.profiles:
            windows = self.windows
            if result.choice.method == DESIGN:
                windows = self._designer.cuts[result.model.framing]
            result.profiles[device] = profile(result.model, windows, device)
        return result.profiles[device]

    def known(self, choice: SubsetChoice, classifier: str) -> Result | None:
        return self.results.get((choice, "" if choice.method == DESIGN else classifier))

    def result(self, choice: SubsetChoice, classifier: str, progress: Progress) -> Result:
        classifier = "" if choice.method == DESIGN else classifier  # it chooses its own
        if (choice, classifier) not in self.results:
            self.results[choice, classifier] = (
                self._try(choice, classifier, progress)
                if classifier
                else self._design(choice, progress)
            )
        return self.results[choice, classifier]

    @cached_property
    def _designer(self) -> Designer:
        data: Any = self._bound.data
        with collected_warnings():  # the workbench has given them
            return Designer(data, FOLDS, self.seconds, OF_EXPLORER.overlap, usage=self._bound.task)

    def _design(self, choice: SubsetChoice, progress: Progress) -> Result:
        done = [0.0]

        def advance(share: float) -> None:
            done[0] += share
            progress(done[0], "Designing; other budgets will be quicker")

        advance(0)
        found = self._designer.design(Limits(choice.size), advance)
        assert found.predictions is not None
        note = "It chooses its own rate, features and classifier, again in each fold."
        return Result(
            choice,
            "",
            HeldOut(found.predictions),
            found.pipeline,
            found.model,
            [note],
            found.fold_models,
        )

    def _try(self, choice: SubsetChoice, classifier: str, progress: Progress) -> Result:
        selecting = self._bound.with_(
            features=choice.features or self.features,
            selector=self.selector(choice),
            classifier=classifier,
        )

        def recipe(fold: int | None) -> BoundRecipe:
            known = self._subsets.get((choice, fold))
            return selecting.with_(features=known, selector=None) if known else selecting

        with collected_warnings() as notices:
            progress(0.1, f"{choice}: training on all windows")
            model, pipeline = recipe(None).fit()
            progress(0.4, f"{choice}: scoring on held-out subjects")
            each = (
                recipe(f.number).jobs(choice, [f], with_stream=bool(self.options))
                for f in self._folds
            )
            scored = evaluation_of(list(run(chain(*each))), self._bound.data)
        self._subsets |= {
            key: own.features for key, own in (scored.fold_models | {(choice, None): model}).items()
        }
        notes = notices[:1] + [repr(scored.worn)] * bool(scored.worn)
        return Result(
            choice,
            classifier,
            HeldOut(scored.predictions),
            pipeline,
            model,
            notes,
            scored.fold_models,
        )

    def selector(self, choice: SubsetChoice) -> Any:
        if choice.method == BY_HAND and not choice.features:
            raise HarlabError("Tick at least one feature.")
        if choice.method != BUDGET:
            return None if choice.method == BY_HAND else str(choice)
        # A budget's trials would take seconds.
        return make_selector(str(choice), list(self.X.columns), self.windows.n_samples).set_params(
            n_trials=0
        )
