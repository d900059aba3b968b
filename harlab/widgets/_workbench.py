"""What the explorer computes, each thing once. It knows nothing of widgets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline

from harlab._choices import make_classifier, make_selector
from harlab._errors import HarlabError, collected_warnings
from harlab._protocol import protocol_for
from harlab.device import Device, Profile, profile
from harlab.device._features import Prices
from harlab.evaluation import evaluate, fit_copy, score_predictions
from harlab.features import FeatureExtractor
from harlab.recordings import Recording
from harlab.selection import BudgetSelector, QualityGroupSelector
from harlab.windows import make_windows

BY_HAND, BUDGET, ALL = "By hand", "Budget", "All"
Progress = Callable[[float, str], None]
_FOLDS = 3


class Choice(NamedTuple):
    """How a subset comes about: a selector with its size or percentage, or features by name."""

    method: str
    size: int = 0
    features: tuple[str, ...] = ()

    def __str__(self) -> str:
        return (
            f"{self.method} {self.size}{'%' * (self.method == BUDGET)}"
            if self.size
            else self.method
        )


@dataclass
class Result:
    """A subset's scores on the folds, and its model of all the windows."""

    bench: "Workbench"
    choice: Choice
    classifier: str
    features: list[str]
    predictions: pd.DataFrame
    notices: list[str]

    @cached_property
    def scores(self) -> pd.DataFrame:
        return score_predictions(self.predictions)

    @cached_property
    def fpo(self) -> int:
        return self.bench.prices.fpo(self.bench.positions(self.features))

    @cached_property
    def pipeline(self) -> Pipeline:
        steps = FeatureExtractor(self.features), make_classifier(self.classifier)
        return make_pipeline(*steps).fit(self.bench.windows, self.bench.protocol.labels)

    def profile(self, device: Device) -> Profile:
        profiles = self.__dict__.setdefault("_profiles", {})
        if device not in profiles:
            profiles[device] = profile(self.pipeline, self.bench.windows, device)
        return profiles[device]  # type: ignore[no-any-return]


class Workbench:
    """The features of some recordings at one window length, and every subset tried on them."""

    def __init__(self, recordings: Sequence[Recording], seconds: float, features: str) -> None:
        with collected_warnings() as self.notices:
            self.windows = make_windows(recordings, seconds, overlap=0)
            self.protocol = protocol_for(self.windows, _FOLDS)
        self.X = FeatureExtractor(features).fit_transform(self.windows)
        self.prices = Prices(list(self.X.columns), self.windows.n_samples)
        self.results: dict[tuple[Choice, str], Result] = {}
        self._subsets: dict[Choice, tuple[list[list[str]], list[str]]] = {}

    def positions(self, features: Sequence[str]) -> list[int]:
        return list(self.X.columns.get_indexer(pd.Index(features)))

    def max_fpo(self, percent: int) -> int:
        return self.prices.fpo(range(self.X.shape[1])) * percent // 100

    @cached_property
    def quality(self) -> QualityGroupSelector:
        selector = QualityGroupSelector(threshold=1)
        return selector.fit(self.X, self.protocol.labels, self.windows.sources)

    def result(self, choice: Choice, classifier: str, progress: Progress) -> Result:
        if (choice, classifier) not in self.results:
            (*subsets, final), notices = self._selected(choice, progress)
            y, groups, splits, _ = self.protocol
            parts = []
            for number, (subset, split) in enumerate(zip(subsets, splits, strict=True)):
                progress(0.5 + number / len(splits) / 2, f"{choice}: training, fold {number + 1}")
                fold = evaluate(
                    self.X[subset], y, groups, None, make_classifier(classifier),
                    cv=[split], n_jobs=1, progress=False,
                )  # fmt: skip
                parts.append(fold.predictions)
            predictions = pd.concat(parts, ignore_index=True)
            self.results[choice, classifier] = Result(
                self, choice, classifier, final, predictions, notices
            )
        return self.results[choice, classifier]

    def _selected(self, choice: Choice, progress: Progress) -> tuple[list[list[str]], list[str]]:
        """The subset of each fold and then of all windows, and any warnings on the way."""
        y, groups, splits, _ = self.protocol
        if choice.method in (BY_HAND, ALL):
            if choice.method == BY_HAND and not choice.features:
                raise HarlabError("Tick at least one feature.")
            return [list(choice.features or self.X.columns)] * (len(splits) + 1), []
        if choice not in self._subsets:
            subsets, sources = [], self.windows.sources
            with collected_warnings() as notices:
                for number, rows in enumerate([*(train for train, _ in splits), np.arange(len(y))]):
                    progress(number / (len(splits) + 1) / 2, f"{choice}: selecting")
                    metadata = {
                        "groups": groups[rows],
                        "sources": None if sources is None else sources[rows],
                    }
                    fitted = fit_copy(self._selector(choice), self.X.iloc[rows], y[rows], metadata)
                    subsets.append(list(self.X.columns[fitted.get_support()]))
            if not subsets[-1]:
                raise HarlabError(f"{choice} found no useful feature. Try another method or set.")
            self._subsets[choice] = subsets, notices[:1]
        return self._subsets[choice]

    def _selector(self, choice: Choice) -> Any:
        if choice.method == BUDGET:  # without its trials, which take seconds
            return BudgetSelector(
                max(self.max_fpo(choice.size), 1), self.windows.n_samples, n_trials=0
            )
        return make_selector(choice.method, min(choice.size, self.X.shape[1]))
