"""Classifiers as plain arrays, from which the scores, the file and the cost all come.

Each kind is a module. Use them through `Recipe`, `Model` and `harlab.device`.
"""

from harlab.classifiers._base import Arrays, Code, Inputs, Scores, require, usual_margin
from harlab.classifiers._descent import Layer, Network, TrainingRows, class_shares, shares_of
from harlab.classifiers._integers import CERTAIN
from harlab.classifiers._named import CLASSIFIERS, make_classifier, svm
from harlab.classifiers._net import NetClassifier, net_of_layers
from harlab.classifiers._own import UNKNOWN_COST, OwnClassifier, raw_input
from harlab.classifiers._stored import (
    KINDS,
    NotPlainError,
    Stored,
    as_stored,
    kind_of,
    name_of,
    steps_of,
    stored_or_own,
)
from harlab.classifiers._trees import Trees

__all__ = ["NetClassifier"]
