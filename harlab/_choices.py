"""Selectors and classifiers by the names that the command line and the widgets use."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from harlab import selection
from harlab._errors import check_choice
from harlab.evaluation import svm

# Each makes a selector of a given number of features.
SIZED_SELECTORS: dict[str, Callable[[int], Any]] = {
    "TSM": lambda n: selection.TwoStageSelector(n, terms="squares"),
    "FOU": selection.FOUSelector,
    "CCBM": selection.CCBMSelector,
    "Quality": lambda n: selection.QualityGroupSelector(n_features=n, exact=True),
    "F-test": lambda n: SelectKBest(k=n),
    "MI": lambda n: SelectKBest(partial(mutual_info_classif, random_state=0), k=n),
    "Random": selection.RandomSelector,
}
CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "svm": lambda: svm(C=10),
    "linear": lambda: make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000)),
    "knn": lambda: make_pipeline(StandardScaler(), KNeighborsClassifier(3)),
    "tree": lambda: DecisionTreeClassifier(max_leaf_nodes=64, random_state=0),
    "forest": lambda: RandomForestClassifier(20, max_leaf_nodes=64, random_state=0),
}


def make_classifier(name: str) -> Any:
    check_choice("classifier", name, CLASSIFIERS)
    return CLASSIFIERS[name]()


def make_selector(name: str, n_features: int) -> Any:
    """A selector by its name in any letter case. CFS sets its own size."""
    names = {known.lower(): known for known in [*SIZED_SELECTORS, "CFS"]}
    check_choice("selector", name.lower(), names)
    known = names[name.lower()]
    return selection.CFSSelector() if known == "CFS" else SIZED_SELECTORS[known](n_features)
