"""Linear models: the class with the largest score wins."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression

from harlab._counting import Part, Parts
from harlab._types import Floats
from harlab.classifiers._base import Arrays, Code, Inputs, Scores, by_softmax, require, scaled
from harlab.classifiers._integers import LOG2_E, LOGIT_UNIT, integer_layer


@dataclass(frozen=True, eq=False)
class Linear(Arrays):
    weights: Floats  # (n_features, n_scores). Two classes may share one score, the second's.
    intercepts: Floats

    @classmethod
    def from_fitted(cls, model: Any) -> Arrays | None:
        if not (hasattr(model, "decision_function") and hasattr(model, "coef_")):
            return None
        weights = np.atleast_2d(model.coef_).T.astype(np.float64)
        return cls(weights, np.zeros(weights.shape[1]) + model.intercept_)

    def score(self, X: Floats, n_classes: int) -> Scores:
        scores = X @ self.weights + self.intercepts
        if scores.shape[1] == 1:
            scores = np.column_stack([np.zeros(len(X)), scores])
        return by_softmax(scores)

    def check(self, n_features: int, n_classes: int) -> None:
        n_scores = 1 if n_classes == 2 and self.intercepts.size == 1 else n_classes
        shapes = self.weights.shape, self.intercepts.shape
        require(shapes == ((n_features, n_scores), (n_scores,)), "the weights' sizes disagree")

    def untrained(self) -> Any:
        return scaled(LogisticRegression(max_iter=2000))

    def parts(self) -> Parts:
        n_scores = len(self.intercepts)
        fpo, stored = 2 * self.weights.size + n_scores, self.weights.size + n_scores
        return [Part("weights", fpo, 0, stored, None, True, 2 * n_scores)]

    def as_c(self, n_classes: int) -> Code:
        tables = {"class_weights": self.weights.T, "class_intercepts": self.intercepts}
        return Code("linear_scores", {"N_SCORES": len(self.intercepts), **tables})

    def as_integer_c(self, n_classes: int, inputs: Inputs) -> Code:
        tables, bits = integer_layer(
            "class", LOG2_E * self.weights, LOG2_E * self.intercepts, inputs
        )
        code = self.as_c(n_classes)
        return code._replace(
            constants=code.constants | tables | {"SCORE_BITS": bits}, unit=LOGIT_UNIT
        )
