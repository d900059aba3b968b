"""What every kind of classifier provides."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from harlab._counting import Parts
from harlab._errors import HarlabError
from harlab._types import Floats


class Scores(NamedTuple):
    """What a classifier says of some rows. Both are of shape (n_rows, n_classes)."""

    evidence: Floats  # the first class with the most is its choice; only differences count
    confidences: Floats  # from 0 to 1


class Code(NamedTuple):
    """A classifier in C."""

    function: str  # which writes each class's evidence
    constants: dict[str, Any]  # a number, an array, or the name of another function
    confidence: str = "softmax_confidence"  # reads one class's from that, when it is asked for
    unit: float = 1  # what an evidence of 1 in Python is there
    n_margins: int = 0  # numbers that follow the evidence, for the confidence


class Inputs(NamedTuple):
    """The features as integers q. A classifier was trained on ``unit * q + zero``."""

    unit: Floats
    zero: Floats
    bound: Floats  # on the size of q


@dataclass(frozen=True, eq=False)
class Arrays:
    """A fitted classifier. Its fields are all that a file or a device stores of it."""

    score_unit: ClassVar[str] = "log odds"  # of the evidence that it gives

    @classmethod
    def from_fitted(cls, model: Any) -> "Arrays | None":
        """The arrays of a scikit-learn classifier, or None if it is of another kind."""
        raise NotImplementedError

    @classmethod
    def from_format_1(cls, fields: dict[str, Any], n_classes: int) -> "Arrays":
        return cls(**fields)

    def score(self, X: Floats, n_classes: int) -> Scores:
        raise NotImplementedError

    def check(self, n_features: int, n_classes: int) -> None:
        """Raise a ValueError if the arrays, which come from a file, do not fit together."""
        raise NotImplementedError

    def parts(self) -> Parts:
        """The cost of one decision."""
        raise NotImplementedError

    def untrained(self) -> Any:
        """An estimator of the same kind and about the same size, not yet fitted."""
        raise NotImplementedError

    def check_portable(self, verb: str) -> None:
        if refusal := getattr(self, "refusal", None):
            raise HarlabError(f"This model cannot be {verb}. {refusal}")

    def as_c(self, n_classes: int) -> Code:
        """Its functions in c/floats.c, and the constants that they name."""
        raise NotImplementedError

    def as_integer_c(self, n_classes: int, inputs: Inputs) -> Code | None:
        """The same in c/integers.c, or None if this kind needs floating point."""
        return None


def require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(what)


def usual_margin(scores: Scores) -> float:
    """How far the best class usually leads the second.

    In this unit, a decision's setting carries over to another classifier, whatever its scores' unit.
    """
    second, best = np.sort(scores.evidence, axis=1)[:, -2:].T
    return float(np.median(best - second)) or 1.0


def scaled(estimator: Any) -> Any:
    return make_pipeline(StandardScaler(), estimator)


def by_softmax(evidence: Floats) -> Scores:
    sizes = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    return Scores(evidence, sizes / sizes.sum(axis=1, keepdims=True))
