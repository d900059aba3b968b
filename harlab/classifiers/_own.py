"""A user's classifier that cannot be kept as plain arrays. It is asked for its own answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from harlab._counting import Part, Parts
from harlab.classifiers._base import Arrays, Scores, by_softmax
from harlab.features import FeatureExtractor

UNKNOWN_COST = [Part("classifier", np.nan, np.nan, np.nan)]


def raw_input(estimator: Any, windows: Any) -> Any:
    """Other libraries take windows as an array. A `FeatureExtractor` needs their channels too."""
    parts = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    return (
        windows
        if any(isinstance(part, FeatureExtractor) for part in parts)
        else np.array(windows[:])
    )


@dataclass(frozen=True, eq=False)
class OwnClassifier(Arrays):
    estimator: Any  # fitted, with any steps before it
    refusal: str  # why it can be neither saved nor exported
    features: Sequence[str]  # the columns that it was fitted on; none if it takes whole windows
    cost: Any = None  # a `Stored` that costs the same, if there is one

    def score(self, X: Any, n_classes: int) -> Scores:
        """Its `predict` gives the label. Its other methods only say by how much."""
        estimator = self.estimator
        if not self.features:
            X = raw_input(estimator, X)
        elif hasattr(estimator, "feature_names_in_") or not hasattr(estimator, "n_features_in_"):
            X = pd.DataFrame(np.asarray(X), columns=list(self.features))
        is_said = np.asarray(estimator.predict(X))[:, None] == estimator.classes_
        evidence = is_said.astype(float)
        if hasattr(estimator, "predict_proba"):
            evidence = np.log(np.asarray(estimator.predict_proba(X), dtype=float) + 1e-6)
        elif hasattr(estimator, "decision_function"):
            margins = np.asarray(estimator.decision_function(X), dtype=float)
            margins = np.column_stack([-margins, margins]) / 2 if margins.ndim == 1 else margins
            evidence = margins if margins.shape == evidence.shape else evidence
        winning = np.where(is_said, evidence.max(axis=1, keepdims=True) + 1e-9, evidence)
        return Scores(winning, by_softmax(evidence).confidences)

    def parts(self) -> Parts:
        return UNKNOWN_COST if self.cost is None else list(self.cost.parts())

    def untrained(self) -> Any:
        return clone(self.estimator)
