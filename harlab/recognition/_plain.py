"""Fitted classifiers as plain arrays, which predict without scikit-learn.

`decide` gives each row's class, as a position, and a confidence from 0 to 1.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit, softmax
from sklearn import preprocessing
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC, NuSVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.validation import check_is_fitted

from harlab._errors import HarlabError
from harlab._types import Floats, Ints

KERNELS = ("linear", "poly", "rbf", "sigmoid")
Decision = tuple[Ints, Floats]


def require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(what)


def _likeliest(shares: Floats) -> Decision:
    return shares.argmax(axis=1), shares.max(axis=1)


@dataclass(frozen=True, eq=False)
class Svm:
    """One duel for each pair of classes. A positive margin is a vote for the pair's first."""

    kernel: str
    gamma: float
    coef0: float
    degree: int
    vectors: Floats
    weights: Floats  # (n_vectors, n_pairs)
    intercepts: Floats

    def decide(self, X: Floats, n_classes: int) -> Decision:
        if self.kernel == "rbf":
            kernel = np.exp(-self.gamma * cdist(X, self.vectors, "sqeuclidean"))
        else:
            kernel = X @ self.vectors.T
            if self.kernel != "linear":
                kernel = self.gamma * kernel + self.coef0
                kernel = kernel**self.degree if self.kernel == "poly" else np.tanh(kernel)
        margins = kernel @ self.weights + self.intercepts
        pairs: Ints = np.array(list(combinations(range(n_classes), 2)))
        first, second = pairs[:, 0], pairs[:, 1]
        winners = np.where(margins > 0, first, second)
        best = (winners[:, :, None] == np.arange(n_classes)).sum(axis=1).argmax(axis=1)
        side = (first == best[:, None]).astype(int) - (second == best[:, None])
        return best, expit(2 * np.where(side == 0, np.inf, side * margins).min(axis=1))

    def check(self, n_features: int, n_classes: int) -> None:
        n, pairs = len(self.vectors), n_classes * (n_classes - 1) // 2
        require(self.kernel in KERNELS and self.degree >= 0, "the kernel is unknown")
        shapes = self.vectors.shape, self.weights.shape, self.intercepts.shape
        require(shapes == ((n, n_features), (n, pairs), (pairs,)), "the SVM's sizes disagree")


@dataclass(frozen=True, eq=False)
class Neighbours:
    k: int
    by_distance: bool
    examples: Floats
    classes: Ints

    def decide(self, X: Floats, n_classes: int) -> Decision:
        distances = cdist(X, self.examples)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : self.k]
        near = np.take_along_axis(distances, nearest, axis=1)
        weights = np.ones_like(near)
        if self.by_distance:  # an exact match outweighs all others
            weights = np.where(near[:, :1] == 0, near == 0, 1 / np.where(near == 0, 1, near))
        own = self.classes[nearest][:, :, None] == np.arange(n_classes)
        votes = (own * weights[:, :, None]).sum(axis=1)
        return _likeliest(votes / votes.sum(axis=1, keepdims=True))

    def check(self, n_features: int, n_classes: int) -> None:
        n = len(self.examples)
        shapes = self.examples.shape, self.classes.shape
        require(shapes == ((n, n_features), (n,)) and 0 < self.k <= n, "k-NN's sizes disagree")
        require(0 <= self.classes.min() <= self.classes.max() < n_classes, "a class is unknown")


@dataclass(frozen=True, eq=False)
class Linear:
    weights: Floats  # (n_features, n_classes)
    intercepts: Floats

    def decide(self, X: Floats, n_classes: int) -> Decision:
        return _likeliest(softmax(X @ self.weights + self.intercepts, axis=1))

    def check(self, n_features: int, n_classes: int) -> None:
        shapes = self.weights.shape, self.intercepts.shape
        require(shapes == ((n_features, n_classes), (n_classes,)), "the weights' sizes disagree")


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all trees in one list. A leaf's children are itself."""

    roots: Ints
    features: Ints
    thresholds: Floats
    children: Ints  # (n_nodes, 2): up to the threshold, and above it
    shares: Floats  # (n_nodes, n_classes)

    def decide(self, X: Floats, n_classes: int) -> Decision:
        X = X.astype(np.float32).astype(np.float64)  # as the thresholds were found
        at, rows = np.tile(self.roots, (len(X), 1)), np.arange(len(X))[:, None]
        while True:
            above = X[rows, self.features[at]] > self.thresholds[at]
            at, before = self.children[at, above.astype(np.intp)], at
            if np.array_equal(at, before):
                return _likeliest(self.shares[at].sum(axis=1) / len(self.roots))

    def check(self, n_features: int, n_classes: int) -> None:
        n = len(self.features)
        shapes = self.features.shape, self.thresholds.shape, self.children.shape, self.shares.shape
        require(shapes == ((n,), (n,), (n, 2), (n, n_classes)), "the trees' sizes disagree")
        # Links that never point back cannot form a loop.
        forward = (np.arange(n)[:, None] <= self.children) & (self.children < n)
        roots = self.roots.ndim == 1 and 0 <= self.roots.min() <= self.roots.max() < n
        require(forward.all() and roots, "a tree's links are broken")
        require(0 <= self.features.min() <= self.features.max() < n_features, "a split is unknown")


Plain = Svm | Neighbours | Linear | Trees
KINDS: dict[str, type[Plain]] = {"svm": Svm, "knn": Neighbours, "linear": Linear, "trees": Trees}


def plain(model: Any) -> Plain:
    """The arrays of a fitted classifier."""
    check_is_fitted(model)
    if isinstance(model, SVC | NuSVC):
        if model.kernel in KERNELS and not model.break_ties:
            return _svm(model)
    elif isinstance(model, KNeighborsClassifier):
        if model.effective_metric_ == "euclidean" and model.weights in ("uniform", "distance"):
            if model.n_neighbors > model.n_samples_fit_:
                raise HarlabError(f"k-NN needs at least {model.n_neighbors} windows. Record more.")
            examples, classes = np.array(model._fit_X, np.float64), np.array(model._y, np.intp)
            return Neighbours(int(model.n_neighbors), model.weights != "uniform", examples, classes)
    elif isinstance(model, DecisionTreeClassifier | RandomForestClassifier | ExtraTreesClassifier):
        return _trees([tree.tree_ for tree in getattr(model, "estimators_", [model])])
    elif hasattr(model, "decision_function") and hasattr(model, "coef_"):
        weights = np.atleast_2d(model.coef_).T.astype(np.float64)
        intercepts = np.zeros(weights.shape[1]) + model.intercept_
        if len(model.classes_) == 2:  # one score, against 0 for the first class
            weights, intercepts = np.pad(weights, ((0, 0), (1, 0))), np.append(0, intercepts)
        return Linear(weights, intercepts)
    raise HarlabError(
        f"This {type(model).__name__} cannot be kept as plain data. Use an SVM with a built-in "
        f"kernel, Euclidean k-NN, a linear model, a tree or a forest."
    )


def _svm(model: Any) -> Svm:
    edges = np.cumsum([0, *model.n_support_])
    pairs = list(combinations(range(len(model.classes_)), 2))
    weights = np.zeros((edges[-1], len(pairs)))
    for column, (i, j) in enumerate(pairs):
        for own, row in ((i, j - 1), (j, i)):
            vectors = slice(edges[own], edges[own + 1])
            weights[vectors, column] = model.dual_coef_[row, vectors]
    sign = -1 if len(pairs) == 1 else 1  # scikit-learn turns a single duel round
    settings = model.kernel, float(model._gamma), float(model.coef0), int(model.degree)
    return Svm(*settings, np.array(model.support_vectors_), sign * weights, sign * model.intercept_)


def _trees(trees: list[Any]) -> Trees:
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])], dtype=np.intp)
    children = []
    for root, tree in zip(roots, trees, strict=True):
        links = np.column_stack([tree.children_left, tree.children_right])
        children.append(root + np.where(links < 0, np.arange(len(links))[:, None], links))
    shares = np.concatenate([tree.value[:, 0] for tree in trees])
    return Trees(
        roots,
        np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
        np.concatenate([tree.threshold for tree in trees]),
        np.concatenate(children),
        shares / shares.sum(axis=1, keepdims=True),
    )


def scaling(steps: list[Any], n_columns: int) -> tuple[Ints, Floats, Floats]:
    """Selectors and scalers as one step: ``(X[:, columns] - centre) / scale``."""
    columns, centre, scale = np.arange(n_columns), np.zeros(n_columns), np.ones(n_columns)
    for step in steps:
        if hasattr(step, "get_support"):
            kept = step.get_support()
            columns, centre, scale = columns[kept], centre[kept], scale[kept]
        else:
            shift, divisor = _affine(step)
            centre, scale = centre + shift * scale, scale * divisor
    return columns, centre, scale


def _affine(step: Any) -> tuple[Any, Any]:
    if isinstance(step, preprocessing.StandardScaler):
        return step.mean_ if step.with_mean else 0, step.scale_ if step.with_std else 1
    if isinstance(step, preprocessing.RobustScaler):
        return step.center_ if step.with_centering else 0, step.scale_ if step.with_scaling else 1
    if not getattr(step, "clip", False):
        if isinstance(step, preprocessing.MinMaxScaler):
            return -step.min_ / step.scale_, 1 / step.scale_
        if isinstance(step, preprocessing.MaxAbsScaler):
            return 0, step.scale_
    raise HarlabError(
        f"This {type(step).__name__} step cannot be kept as plain data. Only selectors, and "
        f"scalers that do not clip, may come before the classifier."
    )
