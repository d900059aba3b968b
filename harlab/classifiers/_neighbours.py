"""The k nearest neighbours, by Euclidean distance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.neighbors import KNeighborsClassifier

from harlab._counting import Part, Parts
from harlab._errors import HarlabError
from harlab._types import Floats, Ints
from harlab.classifiers._base import Arrays, Code, Scores, require, scaled


@dataclass(frozen=True, eq=False)
class Neighbours(Arrays):
    k: int
    by_distance: bool
    examples: Floats
    classes: Ints
    score_unit = "share of the vote"

    @classmethod
    def from_fitted(cls, model: Any) -> Arrays | None:
        if not isinstance(model, KNeighborsClassifier) or model.effective_metric_ != "euclidean":
            return None
        if model.n_neighbors > model.n_samples_fit_:
            raise HarlabError(f"k-NN needs at least {model.n_neighbors} windows. Record more.")
        examples, classes = np.array(model._fit_X, np.float64), np.array(model._y, np.intp)
        return cls(int(model.n_neighbors), model.weights == "distance", examples, classes)

    def score(self, X: Floats, n_classes: int) -> Scores:
        distances = cdist(X, self.examples)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : self.k]
        near = np.take_along_axis(distances, nearest, axis=1)
        weights = np.ones_like(near)
        if self.by_distance:  # an exact match outweighs all others
            weights = np.where(near[:, :1] == 0, near == 0, 1 / np.where(near == 0, 1, near))
        is_for = self.classes[nearest][:, :, None] == np.arange(n_classes)
        votes = (is_for * weights[:, :, None]).sum(axis=1)
        shares = votes / votes.sum(axis=1, keepdims=True)
        return Scores(shares, shares)

    def check(self, n_features: int, n_classes: int) -> None:
        n = len(self.examples)
        shapes = self.examples.shape, self.classes.shape
        require(shapes == ((n, n_features), (n,)) and 0 < self.k <= n, "k-NN's sizes disagree")
        require(0 <= self.classes.min() <= self.classes.max() < n_classes, "a class is unknown")

    def untrained(self) -> Any:
        return scaled(
            KNeighborsClassifier(self.k, weights="distance" if self.by_distance else "uniform")
        )

    def parts(self) -> Parts:
        (n, d), k = self.examples.shape, self.k
        # In random order, k·ln(n/k) rows enter the list of the nearest, each by k/2 comparisons.
        inserting = k * (1 + math.log(n / k)) * k / 2
        return [
            Part("stored examples", n * (3 * d - 1), 0, n * (d + 1)),
            Part("nearest", n + inserting, 2 * k, 1, spare_numbers=self.classes.max() + 3),
        ]

    def as_c(self, n_classes: int) -> Code:
        constants = {
            "N_NEAREST": self.k,
            "N_EXAMPLES": len(self.examples),
            "WEIGHT": "inverse_distance" if self.by_distance else "equal_weight",
            "examples": self.examples,
            "example_classes": self.classes,
        }
        return Code("neighbours_scores", constants | {"WHOLE_SHARE": 1.0}, "share_confidence")
