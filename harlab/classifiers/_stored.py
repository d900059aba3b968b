"""A fitted classifier, with the selectors and scalers before it, as plain arrays."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sklearn import preprocessing
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from harlab._counting import Part, Parts
from harlab._errors import HarlabError
from harlab._types import Array, Floats, Ints
from harlab.classifiers._base import Arrays, Scores
from harlab.classifiers._linear import Linear
from harlab.classifiers._neighbours import Neighbours
from harlab.classifiers._net import Net
from harlab.classifiers._own import OwnClassifier
from harlab.classifiers._svm import LinearSvm, Svm
from harlab.classifiers._trees import Trees

# By their names in a model's file. The first that takes a classifier keeps it.
KINDS: dict[str, type[Arrays]] = {
    "svm": Svm, "linear svm": LinearSvm, "knn": Neighbours, "trees": Trees, "linear": Linear,
    "net": Net,
}  # fmt: skip
_BLOCK_ROWS = 256  # bounds the table of distances to support vectors or examples


class NotPlainError(HarlabError):
    """An estimator that no arrays can stand for."""


class Stored(NamedTuple):
    """`arrays` scores `classes` from ``(X[:, columns] - centre) / scale``."""

    columns: Ints
    centre: Floats
    scale: Floats
    arrays: Arrays
    classes: Array

    @property
    def is_scaled(self) -> bool:
        return bool(self.centre.any() or (self.scale != 1).any())

    @property
    def costed_columns(self) -> Ints:
        """A user's pipeline is given every feature, but a device would compute only those that it keeps."""
        return (getattr(self.arrays, "cost", None) or self).columns

    def score(self, X: Any) -> Scores:
        if isinstance(self.arrays, OwnClassifier) and len(X):
            return self.arrays.score(X, len(self.classes))
        X = (np.asarray(X)[:, self.columns] - self.centre) / self.scale if len(X) else X
        evidence, confidences = np.empty((2, len(X), len(self.classes)))
        for first in range(0, len(X), _BLOCK_ROWS):
            rows = slice(first, first + _BLOCK_ROWS)
            evidence[rows], confidences[rows] = self.arrays.score(X[rows], len(self.classes))
        return Scores(evidence, confidences)

    def parts(self) -> Parts:
        scaling = Part(
            "scaling", 2 * len(self.columns), 0, 2 * len(self.columns), has_integers=True
        )
        return [scaling, *self.arrays.parts()] if self.is_scaled else self.arrays.parts()


def kind_of(arrays: Arrays) -> str:
    if isinstance(arrays, OwnClassifier):
        return name_of(arrays.estimator)
    return next(name for name, kind in KINDS.items() if type(arrays) is kind)


def name_of(estimator: Any) -> str:
    """A pipeline is named for its last step."""
    return estimator if isinstance(estimator, str) else type(steps_of(estimator)[-1]).__name__


def steps_of(estimator: Any) -> list[Any]:
    """The estimators that a row passes through, out of any pipelines and searches."""
    if not _has_own_methods(estimator):
        estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(estimator, Pipeline) or _has_own_methods(estimator):
        return [estimator]
    active = [step for _, step in estimator.steps if step not in (None, "passthrough")]
    return [inner for step in active for inner in steps_of(step)]


def _has_own_methods(estimator: Any) -> bool:
    """Whether it answers by code that is neither scikit-learn's nor ours, which arrays would pass over."""
    names = {"predict", "predict_proba", "decision_function", "transform"}
    makers = (
        kind.__module__ for kind in type(estimator).__mro__ for _ in names & vars(kind).keys()
    )
    # scikit-learn wraps the transform of every subclass, and so gives each one of its own.
    is_inherited = getattr(
        getattr(type(estimator), "transform", None), "__module__", ""
    ).startswith("sklearn.")
    return not is_inherited and any(not m.startswith(("sklearn.", "harlab.")) for m in makers)


def stored_or_own(trained: Any, features: list[str]) -> Stored:
    """As plain arrays if that keeps its answers, and otherwise as it is."""
    steps, cost, n_features = steps_of(trained), None, len(features)
    try:
        if n_features:
            return as_stored(steps)
        refusal = "Its classifier takes whole windows, and not harlab's features."
    except NotPlainError as error:
        refusal = str(error)
        with suppress(NotPlainError):
            cost = as_stored(steps, for_cost=True)
    own = OwnClassifier(trained, refusal, features, cost)
    return Stored(
        np.arange(n_features), np.zeros(n_features), np.ones(n_features), own, trained.classes_
    )


def as_stored(steps: list[Any], *, for_cost: bool = False) -> Stored:
    """Fitted steps as arrays. Only `for_cost` may they leave out clipping and rules for ties."""
    *front, model = steps
    if hasattr(model, "fit"):
        check_is_fitted(model)
    arrays = next(filter(None, (kind.from_fitted(model) for kind in KINDS.values())), None)
    has_more = getattr(model, "break_ties", False) or callable(getattr(model, "weights", None))
    if (own := next(filter(_has_own_methods, steps), None)) is not None:
        raise NotPlainError(
            f"This {type(own).__name__} has a predict or transform of its own, so it cannot be kept "
            f"as plain data, and has no cost model."
        )
    if arrays is None or (has_more and not for_cost):
        raise NotPlainError(
            f"This {type(model).__name__} cannot be kept as plain data"
            f"{', and has no cost model' if arrays is None else ''}. Use an SVM with a built-in "
            f"kernel and no break_ties, Euclidean k-NN, a linear model, a tree, a forest, "
            f"a NetClassifier, or an MLPClassifier with one rectified layer."
        )
    n = getattr(steps[0], "n_features_in_", model.n_features_in_)
    columns, centre, scale = np.arange(n), np.zeros(n), np.ones(n)
    for step in front:
        if hasattr(step, "get_support"):
            kept = step.get_support()
            columns, centre, scale = columns[kept], centre[kept], scale[kept]
        else:
            shift, divisor = _shift_and_divisor(step, for_cost)
            centre, scale = centre + shift * scale, scale * divisor
    return Stored(columns, centre, scale, arrays, model.classes_)


def _shift_and_divisor(step: Any, may_clip: bool) -> tuple[Any, Any]:
    if isinstance(step, preprocessing.StandardScaler):
        return step.mean_ if step.with_mean else 0, step.scale_ if step.with_std else 1
    if isinstance(step, preprocessing.RobustScaler):
        return step.center_ if step.with_centering else 0, step.scale_ if step.with_scaling else 1
    if may_clip or not getattr(step, "clip", False):
        if isinstance(step, preprocessing.MinMaxScaler):
            return -step.min_ / step.scale_, 1 / step.scale_
        if isinstance(step, preprocessing.MaxAbsScaler):
            return 0, step.scale_
    raise NotPlainError(
        f"This {type(step).__name__} step cannot be kept as plain data"
        f"{'' if getattr(step, 'clip', False) else ', and has no cost model'}. "
        f"Only selectors, and scalers that do not clip, may come before the classifier."
    )
