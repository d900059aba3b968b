"""The cost of one prediction by a fitted classifier."""

import math
from typing import Any, NamedTuple

from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC, NuSVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.validation import check_is_fitted

from harlab._errors import HarlabError
from harlab.device._cost import Cost, Part, Parts, add_up
from harlab.device._features import feature_cost, sample_fpo

_SCALERS = (MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler)


def classifier_cost(classifier: Any, *, bytes_per_number: int = 4) -> Cost:
    """Operations per prediction and the model's size, for a fitted classifier.

    It may be an SVM, k-NN, a linear model, a tree or a forest, alone or after scalers and
    selectors in a `Pipeline`. A tree is charged for its longest path.
    """
    return add_up(model_parts(steps_of(classifier)), bytes_per_number)


class Visit(NamedTuple):
    """A node of a hierarchy, as the cost model sees it."""

    name: str
    share: float  # of the rows that reach it
    above: tuple[str, ...]  # features that are computed before it
    features: tuple[str, ...]  # those and its own
    parts: Parts

    def expected(self, feature_fpo: float) -> Part:
        fpo = feature_fpo + sum(part.fpo for part in self.parts)
        return Part(self.name, self.share * fpo, sum(part.numbers for part in self.parts))


def hierarchy_cost(
    hierarchy: Any, n_samples: int | None = None, *, bytes_per_number: int = 4
) -> Cost:
    """Expected operations per row of a fitted `HierarchicalClassifier`, and its models' size.

    Each node is charged for its model and for what its features add to those above it, weighed by
    the share of the training rows that reach it. Features of windows need `n_samples`.
    """
    check_is_fitted(hierarchy)

    def fpo(columns: tuple[str, ...]) -> float:
        of_windows = [name for name in columns if "__" in name]
        if of_windows and n_samples is None:
            raise HarlabError(f"{of_windows[0]} is a feature of a window. Pass n_samples.")
        return (
            sample_fpo(set(columns) - set(of_windows))
            + feature_cost(of_windows, n_samples or 2).fpo
        )

    parts = [
        visit.expected(fpo(visit.features) - fpo(visit.above)) for visit in hierarchy._visits()
    ]
    return add_up(parts, bytes_per_number)


def steps_of(estimator: Any) -> list[Any]:
    """The estimators that a row passes through, out of any pipelines and searches."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(estimator, Pipeline):
        return [estimator]
    active = [step for _, step in estimator.steps if step not in (None, "passthrough")]
    return [inner for step in active for inner in steps_of(step)]


def model_parts(steps: list[Any]) -> Parts:
    *front, model = steps
    if hasattr(model, "fit"):
        check_is_fitted(model)
    parts = _parts(model)
    for step in front:
        if isinstance(step, _SCALERS):
            # A device would scale only the features that reach the classifier.
            parts.insert(0, Part("scaling", 2 * model.n_features_in_, 2 * model.n_features_in_))
        elif not hasattr(step, "get_support"):
            raise HarlabError(
                f"There is no cost model for a {type(step).__name__} step. Only scalers and "
                f"selectors may come before the classifier."
            )
    return parts


def _parts(model: Any) -> Parts:
    if hasattr(model, "_prediction_cost"):
        return list(model._prediction_cost())
    if isinstance(model, SVC | NuSVC):
        return _svm(model)
    if isinstance(model, KNeighborsClassifier) and model.effective_metric_ == "euclidean":
        return _neighbours(model.n_samples_fit_, model.n_features_in_, model.n_neighbors)
    if isinstance(model, DecisionTreeClassifier):
        return [Part("tree", model.get_depth(), _tree_numbers(model, per_leaf=1))]
    if isinstance(model, RandomForestClassifier | ExtraTreesClassifier):
        k, trees = len(model.classes_), model.estimators_
        fpo = sum(tree.get_depth() + k for tree in trees) + k - 1
        return [Part("forest", fpo, sum(_tree_numbers(tree, per_leaf=k) for tree in trees))]
    if hasattr(model, "decision_function") and hasattr(model, "coef_"):
        return [_linear(model.coef_.size // model.n_features_in_, model.n_features_in_)]
    raise HarlabError(
        f"There is no cost model for this {type(model).__name__}. Use an SVM, Euclidean k-NN, a "
        f"linear model, a tree or a forest."
    )


def _linear(n_outputs: int, n_features: int) -> Part:
    return Part("weights", n_outputs * (2 * n_features + 1), n_outputs * (n_features + 1))


def _svm(model: Any) -> Parts:
    n_vectors, d, k = int(model.n_support_.sum()), model.n_features_in_, len(model.classes_)
    duels = math.comb(k, 2)
    if model.kernel == "linear":
        return [_linear(duels, d)]  # the support vectors fold into one weight vector per duel
    per_vector = {"rbf": 3 * d + 1, "poly": 2 * d + model.degree, "sigmoid": 2 * d + 2}
    if model.kernel not in per_vector:
        raise HarlabError(
            "There is no cost model for this kernel. Use linear, poly, rbf or sigmoid."
        )
    weights = n_vectors * (k - 1)
    return [
        Part("support vectors", n_vectors * per_vector[model.kernel], n_vectors * d),
        Part("votes", 2 * weights + duels, weights + 2 * duels),
    ]


def _neighbours(n_rows: int, n_features: int, k: int) -> Parts:
    # In random order, k·ln(n/k) rows enter the list of the nearest, each by about k/2 comparisons.
    inserting = k * (1 + math.log(max(n_rows / k, 1))) * k / 2
    return [
        Part("stored examples", n_rows * (3 * n_features - 1), n_rows * (n_features + 1)),
        Part("nearest", n_rows + inserting, 2 * k),
    ]


def _tree_numbers(tree: Any, per_leaf: int) -> int:
    """A split holds a feature, a threshold and two links."""
    leaves = int(tree.get_n_leaves())
    return 4 * (leaves - 1) + per_leaf * leaves
