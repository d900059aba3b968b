"""Classifiers as plain arrays, from which the decision, the file and the cost all come.

Each kind is a module. Use them through `Recipe`, `Model` and `harlab.device`.
"""

from harlab.classifiers._base import Arrays, Code, Inputs, require
from harlab.classifiers._descent import Layer, Lessons, Network, shares_of
from harlab.classifiers._integers import CERTAIN
from harlab.classifiers._named import CLASSIFIERS, make_classifier, svm
from harlab.classifiers._net import NetClassifier
from harlab.classifiers._stored import KINDS, Stored, as_stored, steps_of

__all__ = ["NetClassifier"]
