"""Support vector machines. Each pair of classes has a duel, and a positive margin favours its first."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit
from sklearn.svm import SVC, NuSVC

from harlab._counting import Part, Parts
from harlab._types import Floats, Ints
from harlab.classifiers._base import Arrays, Code, Inputs, Scores, require, scaled
from harlab.classifiers._linear import Linear

_KERNELS = ("poly", "rbf", "sigmoid")


@dataclass(frozen=True, eq=False)
class LinearSvm(Linear):
    """The support vectors fold into one column of weights for each duel."""

    score_unit = "duels won"

    def untrained(self) -> Any:
        return scaled(SVC(kernel="linear"))

    @classmethod
    def from_fitted(cls, model: Any) -> Arrays | None:
        if not isinstance(model, SVC | NuSVC) or model.kernel != "linear":
            return None
        return cls(_sign(model) * model.coef_.T, _sign(model) * model.intercept_)

    def score(self, X: Floats, n_classes: int) -> Scores:
        return _vote(X @ self.weights + self.intercepts, n_classes)

    def check(self, n_features: int, n_classes: int) -> None:
        super().check(n_features, len(_sides(n_classes)))

    def as_c(self, n_classes: int) -> Code:
        duels = {"duels_by_class": _duels_by_class(n_classes), "VOTE": 1.0}
        constants = super().as_c(n_classes).constants | duels
        return Code("linear_svm_scores", constants, "duel_confidence", 1, len(self.intercepts))

    def as_integer_c(self, n_classes: int, inputs: Inputs) -> Code:
        code = super().as_integer_c(n_classes, inputs)
        return code._replace(constants=code.constants | {"VOTE": 1024}, unit=1024)


@dataclass(frozen=True, eq=False)
class Svm(Arrays):
    kernel: str
    gamma: float
    coef0: float
    degree: int
    vectors: Floats  # (n_vectors, n_features), class by class
    counts: Ints  # of each class's vectors
    weights: Floats  # (n_vectors, n_classes - 1): a vector's weight in each duel of its class
    intercepts: Floats
    score_unit = "duels won"

    def untrained(self) -> Any:
        # A weight reaches C wherever a vector lies within the margin.
        settings = {"kernel": self.kernel, "degree": self.degree, "coef0": self.coef0}
        return scaled(SVC(C=max(1.0, np.abs(self.weights).max()), gamma="auto", **settings))

    @classmethod
    def from_fitted(cls, model: Any) -> Arrays | None:
        if not isinstance(model, SVC | NuSVC) or model.kernel not in _KERNELS:
            return None
        settings = model.kernel, float(model._gamma), float(model.coef0), int(model.degree)
        vectors = np.array(model.support_vectors_), model.n_support_.astype(np.intp)
        sign = _sign(model)
        return cls(*settings, *vectors, sign * model.dual_coef_.T, sign * model.intercept_)

    @classmethod
    def from_format_1(cls, fields: dict[str, Any], n_classes: int) -> Arrays:
        """Format 1 has a weight for every duel, and keeps the vectors of a linear kernel."""
        vectors, weights = fields["vectors"], fields["weights"]
        if fields["kernel"] == "linear":
            return LinearSvm(vectors.T @ weights, fields["intercepts"])
        classes = ((weights != 0) @ np.abs(_sides(n_classes))).argmax(axis=1)
        weights = np.take_along_axis(weights, _duels_by_class(n_classes)[classes], axis=1)
        order = np.argsort(classes, kind="stable")
        require(len(vectors) == len(weights), "the SVM's sizes disagree")
        fields = fields | {"vectors": vectors[order], "weights": weights[order]}
        return cls(**fields, counts=np.bincount(classes, minlength=n_classes))

    @cached_property
    def _weights_by_duel(self) -> Floats:
        duels = np.repeat(_duels_by_class(len(self.counts)), self.counts, axis=0)
        weights = np.zeros((len(self.vectors), len(self.intercepts)))
        np.put_along_axis(weights, duels, self.weights, axis=1)
        return weights

    def score(self, X: Floats, n_classes: int) -> Scores:
        if self.kernel == "rbf":
            kernel = np.exp(-self.gamma * cdist(X, self.vectors, "sqeuclidean"))
        else:
            inner = self.gamma * (X @ self.vectors.T) + self.coef0
            kernel = inner**self.degree if self.kernel == "poly" else np.tanh(inner)
        return _vote(kernel @ self._weights_by_duel + self.intercepts, n_classes)

    def check(self, n_features: int, n_classes: int) -> None:
        require(self.kernel in _KERNELS and self.degree >= 0, "the kernel is unknown")
        n, n_duels = self.counts.sum(), len(_sides(n_classes))
        shapes = self.vectors.shape, self.counts.shape, self.weights.shape, self.intercepts.shape
        expected = (n, n_features), (n_classes,), (n, n_classes - 1), (n_duels,)
        require(shapes == expected and self.counts.min() >= 0, "the SVM's sizes disagree")

    def parts(self) -> Parts:
        (n, d), n_duels = self.vectors.shape, len(self.intercepts)
        per_vector = {"rbf": 3 * d + 1, "poly": 2 * d + self.degree, "sigmoid": 2 * d + 2}
        stored = self.weights.size + n_duels + len(self.counts) + 3  # with the kernel's settings
        fpo, n_logs = n * per_vector[self.kernel], 0 if self.kernel == "poly" else n
        work: dict[str, float] = {"arithmetic": fpo, "logs": n_logs}
        voting = 2 * self.weights.size + n_duels
        return [
            Part("support vectors", fpo, 0, self.vectors.size, work),
            Part("votes", voting, n_duels, stored, {"votes": voting}, False, len(self.counts)),
        ]

    def as_c(self, n_classes: int) -> Code:
        constants = {
            "N_SCORES": len(self.intercepts),
            "KERNEL": f"{self.kernel}_kernel",
            "GAMMA": float(self.gamma),
            "COEF0": float(self.coef0),
            "DEGREE": self.degree,
            "support_vectors": self.vectors,
            "vector_counts": self.counts,
            "vector_weights": self.weights,
            "class_intercepts": self.intercepts,
            "duels_by_class": _duels_by_class(n_classes),
        }
        return Code(
            "svm_scores", constants | {"VOTE": 1.0}, "duel_confidence", 1, len(self.intercepts)
        )


def _sign(model: Any) -> int:
    return -1 if len(model.classes_) == 2 else 1  # scikit-learn turns a single duel round


@cache
def _sides(n_classes: int) -> Ints:
    """Of shape (n_duels, n_classes): 1 for a duel's first class, -1 for its second, and else 0."""
    first, second = np.array(list(combinations(np.eye(n_classes, dtype=np.intp), 2))).swapaxes(0, 1)
    return np.asarray(first - second)


@cache
def _duels_by_class(n_classes: int) -> Ints:
    return np.nonzero(_sides(n_classes).T)[1].reshape(n_classes, -1)


def _vote(margins: Floats, n_classes: int) -> Scores:
    """A class's evidence is its votes, and its confidence comes from its closest duel."""
    by_class = margins[:, _duels_by_class(n_classes)]
    is_first = np.arange(n_classes)[:, None] <= np.arange(n_classes - 1)
    votes = ((by_class > 0) == is_first).sum(axis=2, dtype=np.float64)
    return Scores(votes, expit(2 * np.where(is_first, by_class, -by_class).min(axis=2)))
