"""A table of features with its labels: the one place where models are fitted and scored."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline

from harlab._errors import HarlabError
from harlab._framing import framing_of
from harlab._types import Array
from harlab.classifiers import make_classifier
from harlab.evaluation import Evaluation, Protocol, Task, evaluate_each, fit_copy
from harlab.features import FeatureExtractor
from harlab.recognition._model import Model
from harlab.windows import Windows


class TrainingSet(NamedTuple):
    """What a `Recipe` makes of recordings. Many selectors and classifiers can be tried on one."""

    windows: Windows
    X: pd.DataFrame
    y: Array
    metadata: dict[str, Any]  # for `fit_copy`

    @classmethod
    def of(cls, windows: Windows, features: str | Sequence[str]) -> Self:
        y, X = targets(windows.labels), FeatureExtractor(features).fit_transform(windows)
        known = {"groups": windows.subjects, "sources": windows.sources}
        return cls(windows, X, y, {name: rows for name, rows in known.items() if rows is not None})

    def grouped(self, protocol: Protocol) -> Self:
        """With the protocol's groups, which for one subject are parts of their time."""
        return self._replace(metadata=self.metadata | {"groups": protocol.groups})

    def select(self, selector: Any) -> list[str]:
        if selector is None:
            return list(self.X.columns)
        chosen = self.X.columns[fit_copy(selector, self.X, self.y, self.metadata).get_support()]
        if len(chosen) == 0:
            raise HarlabError("The selector chose no feature. Loosen it, or use another.")
        return list(chosen)

    def fit(self, features: list[str], classifier: Any) -> Pipeline:
        """A pipeline that computes these features alone, and classifies them."""
        fitted = fit_copy(make_classifier(classifier), self.X[features], self.y, self.metadata)
        return self.pipeline(features, fitted)

    def pipeline(self, features: list[str], fitted: Any) -> Pipeline:
        return make_pipeline(FeatureExtractor(features).fit(self.windows), fitted)

    def model(self, pipeline: Pipeline) -> Model:
        return Model.from_pipeline(pipeline, framing_of(self.windows), self.windows)

    def evaluate(
        self,
        selectors: Mapping[str, Any],
        classifiers: Mapping[str, Any],
        protocol: Protocol,
        n_jobs: int | None = 1,
        progress: bool = False,
        fitted: Mapping[tuple[Any, int], Any] | None = None,
    ) -> dict[str, Evaluation]:
        """Each classifier's held-out results, as `evaluate_each` gives them, with its models."""
        made = {name: make_classifier(classifier) for name, classifier in classifiers.items()}
        metadata = self.grouped(protocol).metadata
        task = Task(self.X, self.y, metadata, made, keep_models=True, by_stored_arrays=True)
        return evaluate_each(task, selectors, protocol.splits, n_jobs, progress, fitted)


def labelled(windows: Windows) -> Windows:
    if windows.labels is None:
        raise HarlabError("These windows have no labels. Give each recording its activities.")
    missing = pd.isna(windows.labels)
    return windows[~missing] if missing.any() else windows


def rows_by_activity(labels: Any) -> dict[Any, Any]:
    return dict(pd.Series(labels).groupby(labels).indices)


def targets(labels: Any) -> Array:
    """Labels in a type that scikit-learn takes, and of at least two activities."""
    labels = pd.Series(labels).infer_objects().to_numpy()
    if len(names := pd.unique(labels)) < 2:
        found = f"only {str(names[0])!r}" if len(names) else "none"
        raise HarlabError(f"A model needs at least two activities, and there is {found}. Add more.")
    return np.asarray(labels)
