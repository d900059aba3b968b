"""What the explorer computes, each thing once. It knows nothing of widgets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
from sklearn.pipeline import Pipeline

from harlab._errors import HarlabError, collected_warnings
from harlab.designing import Designer, Limits
from harlab.device import Device, Profile, profile
from harlab.evaluation import HeldOut, protocol_for
from harlab.features import Prices
from harlab.model import Model, framing_for
from harlab.recognition import Recipe, TrainingSet, Usage, tuned
from harlab.recordings import Recording
from harlab.selection import QualityGroupSelector

BY_HAND, BUDGET, ALL, DESIGN = "By hand", "Budget", "All", "Design"
Progress = Callable[[float, str], None]
FOLDS = 3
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
        self, recordings: list[Recording], seconds: float, features: str, usage: Usage
    ) -> None:
        with collected_warnings() as self.notices:
            self.framing = framing_for(recordings, seconds=seconds, overlap=0)
            self.windows = Recipe(self.framing, features).windows(recordings)
            self.protocol = protocol_for(self.windows, FOLDS)
            usage.check(self.windows)
            self.training = TrainingSet.of(self.windows, features).grouped(self.protocol)
        self.features = features
        self._recordings, self.seconds, self.usage = recordings, seconds, usage
        self.X = self.training.X
        self.prices = Prices(list(self.X.columns), self.windows.n_samples)
        self.results: dict[tuple[SubsetChoice, str], Result] = {}
        # A new classifier reuses the selectors of the folds, and the subset of all windows.
        self._fold_selectors: dict[tuple[Any, int], Any] = {}
        self._subsets: dict[SubsetChoice, tuple[list[str], list[str]]] = {}

    def positions(self, features: Sequence[str]) -> list[int]:
        return list(self.X.columns.get_indexer(pd.Index(features)))

    def max_fpo(self, percent: int) -> int:
        return self.prices.fpo(range(self.X.shape[1])) * percent // 100

    @cached_property
    def quality(self) -> QualityGroupSelector:
        selector = QualityGroupSelector(threshold=1)
        return selector.fit(self.X, self.protocol.labels, self.windows.sources)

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
        with collected_warnings():  # the workbench has given them
            return Designer(self._recordings, FOLDS, self.seconds, overlap=0, usage=self.usage)

    def _design(self, choice: SubsetChoice, progress: Progress) -> Result:
        done = [0.0]

        def advance(share: float) -> None:
            done[0] += share
            progress(done[0], "Designing; other budgets will be quicker")

        advance(0)
        found = self._designer.design(Limits(choice.size), advance)
        assert found.predictions is not None
        note = "It chooses its own rate, features and classifier, again in each fold."
        return Result(choice, "", HeldOut(found.predictions), found.pipeline, found.model, [note])

    def _try(self, choice: SubsetChoice, classifier: str, progress: Progress) -> Result:
        training, selector, name = self.training, self.selector(choice), str(choice)
        if choice.method == BY_HAND:
            training = training._replace(X=self.X[list(choice.features)])
        with collected_warnings() as notices:
            if choice not in self._subsets:
                progress(0.1, f"{choice}: selecting")
                self._subsets[choice] = training.select(selector), notices
            features, notices = self._subsets[choice]
            progress(0.4, f"{choice}: scoring on held-out subjects")
            scored = training.evaluate(
                {name: selector}, {"": classifier}, self.protocol, fitted=self._fold_selectors
            )[""]
        self._fold_selectors |= {key: fitted for key, (fitted, _) in scored.models.items()}
        progress(0.9, f"{choice}: training on all windows")
        pipeline = training.fit(features, classifier)
        model = tuned(training.model(pipeline), training, classifier, self.usage)
        note = ["The model and its cost have the decision. The scores are of each window alone."]
        notes = notices[:1] + note * (self.usage != Usage())
        return Result(choice, classifier, scored._held_out(), pipeline, model, notes)

    def selector(self, choice: SubsetChoice) -> Any:
        if choice.method == BY_HAND and not choice.features:
            raise HarlabError("Tick at least one feature.")
        selector = None if choice.method == BY_HAND else self.training.selector(str(choice))
        # A budget's trials would take seconds.
        return selector.set_params(n_trials=0) if selector and choice.method == BUDGET else selector
