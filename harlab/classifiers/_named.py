"""Classifiers by the names that recipes, commands and widgets use."""

from collections.abc import Callable
from typing import Any

from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from harlab._defaults import OF_RECIPE
from harlab._errors import HarlabError, check_choice
from harlab.classifiers._base import scaled
from harlab.classifiers._net import NetClassifier


def svm(**settings: Any) -> Pipeline:
    """A support vector machine (SVM) on standardised inputs.

    Parameters
    ----------
    **settings : keywords
        Passed to scikit-learn's ``SVC``. By default the kernel is a radial basis function, C = 1
        and gamma = 1 / n_features.

    Returns
    -------
    Pipeline
        A scaler and the SVM, not yet fitted.
    """
    return scaled(SVC(**{"gamma": "auto", **settings}))


CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "svm": lambda: svm(C=10),
    "svm-c1": lambda: svm(C=1.0),  # the papers' SVM
    "linear": lambda: scaled(LogisticRegression(max_iter=2000)),
    "knn": lambda: scaled(KNeighborsClassifier(3)),
    "tree": lambda: DecisionTreeClassifier(max_leaf_nodes=64, random_state=0),
    "forest": lambda: RandomForestClassifier(20, max_leaf_nodes=64, random_state=0),
    "net": NetClassifier,
}


def make_classifier(given: Any) -> Any:
    """The classifier that a name or None stands for. An estimator is returned as it is."""
    name = OF_RECIPE.classifier if given is None else given
    if not isinstance(name, str):
        if not hasattr(given, "fit"):
            raise HarlabError(
                f"{given!r} is no classifier. Give one name, or one scikit-learn estimator."
            )
        return given
    check_choice("classifier", name, CLASSIFIERS)
    return CLASSIFIERS[name]()
