"""The default classifier, which evaluation and recognition share."""

from typing import Any

from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC


def svm(**settings: Any) -> Pipeline:
    """An SVM on standardised inputs. By default RBF, C = 1 and gamma = 1 / n_features."""
    return make_pipeline(StandardScaler(), SVC(**{"gamma": "auto", **settings}))
