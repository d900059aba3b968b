"""A network with one small hidden layer of rectified units."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.neural_network import MLPClassifier
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from harlab._counting import Part, Parts
from harlab._errors import check_count
from harlab._types import Array, Floats
from harlab.classifiers._base import Arrays, Code, Inputs, Scores, by_softmax, require
from harlab.classifiers._descent import Layer, Network, TrainingRows
from harlab.classifiers._integers import LOG2_E, LOGIT_UNIT, integer_layer
from harlab.classifiers._linear import Linear


class NetClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A network small enough for a microcontroller. It scales its inputs itself, at no cost.

    Parameters
    ----------
    n_hidden : int
        Rectified units in its one hidden layer. With none it is a linear model.
    n_steps : int
        Steps of the Adam optimiser, on 256 rows each, so training takes as long for any number of
        rows.
    balanced : bool or dict
        Draw every class equally often, so that rare ones count as much as common ones. A dict gives
        the shares of some classes, such as ``{"idle": 0.5}``, and the others split the rest.
    random_state : int, RandomState or None
        The seed. None gives another result each time.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes seen in `fit`, sorted.
    layers_ : list of (weights, intercepts)
        Each layer's arrays, of shapes (n_inputs, n_outputs) and (n_outputs,). The first takes
        unscaled features.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> NetClassifier(4).fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9
    True
    """

    def __init__(
        self,
        n_hidden: int = 12,
        *,
        n_steps: int = 1500,
        balanced: bool | dict[Any, float] = True,
        random_state: Any = 0,
    ) -> None:
        self.n_hidden = n_hidden
        self.n_steps = n_steps
        self.balanced = balanced
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Train the network, and return it.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_windows, n_features)
            The features, a row for each window.
        y : array-like of shape (n_windows,)
            The class of each row, such as its activity.
        """
        check_count("n_hidden", self.n_hidden, minimum=0)
        check_count("n_steps", self.n_steps)
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        taught = TrainingRows.of(X, y, self.balanced)
        network = Network.random(taught, self.n_hidden, rng).train(taught, self.n_steps, 0.01, rng)
        self.layers_ = network.on_raw_inputs(taught)
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Estimate how likely each class is.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_windows, n_features)
            The features, a row for each window.

        Returns
        -------
        ndarray of shape (n_windows, n_classes)
            Probabilities in the order of ``classes_``. Each row adds up to 1.
        """
        check_is_fitted(self)
        sums = validate_data(self, X, dtype=np.float64, reset=False)
        for number, (weights, intercepts) in enumerate(self.layers_):
            sums = (np.maximum(sums, 0) if number else sums) @ weights + intercepts
        return by_softmax(sums).confidences

    def predict(self, X: Any) -> Array:
        """Give each row its likeliest class.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_windows, n_features)
            The features, a row for each window.

        Returns
        -------
        ndarray of shape (n_windows,)
            The classes.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])


def net_of_layers(layers: list[Layer], classes: Array) -> NetClassifier:
    """One that was trained elsewhere."""
    net = NetClassifier(len(layers[0].intercepts) if len(layers) > 1 else 0)
    net.layers_, net.classes_, net.n_features_in_ = layers, classes, len(layers[0].weights)
    return net


@dataclass(frozen=True, eq=False)
class Net(Arrays):
    hidden_weights: Floats  # (n_features, n_hidden)
    hidden_intercepts: Floats
    weights: Floats  # (n_hidden, n_classes)
    intercepts: Floats

    @classmethod
    def from_fitted(cls, model: Any) -> Arrays | None:
        if (
            isinstance(model, MLPClassifier)
            and model.activation == "relu"
            and len(model.coefs_) < 3
        ):
            pairs = zip(model.coefs_, model.intercepts_, strict=True)
            arrays = [np.asarray(array, dtype=np.float64) for layer in pairs for array in layer]
            if model.n_outputs_ == 1:  # two classes share one score, which is the second's
                arrays[-2:] = [np.insert(array, 0, 0, axis=-1) for array in arrays[-2:]]
        elif isinstance(model, NetClassifier):
            arrays = [array for layer in model.layers_ for array in layer]
        else:
            return None
        return Linear(*arrays) if len(arrays) == 2 else cls(*arrays)

    def untrained(self) -> Any:
        return NetClassifier(len(self.hidden_intercepts))

    def score(self, X: Floats, n_classes: int) -> Scores:
        hidden = np.maximum(X @ self.hidden_weights + self.hidden_intercepts, 0)
        return by_softmax(hidden @ self.weights + self.intercepts)

    def check(self, n_features: int, n_classes: int) -> None:
        n = self.hidden_intercepts.size
        shapes = [array.shape for array in vars(self).values()]
        expected = [(n_features, n), (n,), (n, n_classes), (n_classes,)]
        require(n > 0 and shapes == expected, "the network's sizes disagree")

    def parts(self) -> Parts:
        first, n = self.hidden_weights.size, len(self.hidden_intercepts)
        hidden = Part("hidden layer", 2 * first + n, n, first + n, has_integers=True)
        return [hidden, *Linear(self.weights, self.intercepts).parts()]

    def as_c(self, n_classes: int) -> Code:
        constants = {
            "N_HIDDEN": len(self.hidden_intercepts),
            "hidden_weights": self.hidden_weights.T,
            "hidden_intercepts": self.hidden_intercepts,
            "class_weights": self.weights.T,
            "class_intercepts": self.intercepts,
        }
        return Code("net_scores", constants)

    def as_integer_c(self, n_classes: int, inputs: Inputs) -> Code:
        """The second layer takes the hidden units in 15 bits, after a shift that the C chooses."""
        # Hidden sums are never subtracted, so they may fill a word, less what rounding can add.
        room = 2**31 - 2 - inputs.bound.sum()
        layer = self.hidden_weights, self.hidden_intercepts
        first, bits = integer_layer("hidden", *layer, inputs, room)
        # Units below 1 are not worth more digits, which would leave the intercepts no room.
        least_shift, ones = max(0, bits - 15), np.ones(len(self.weights))
        hidden = Inputs(2.0 ** (least_shift - bits) * ones, 0 * ones, 2**15 * ones)
        second, score_bits = integer_layer(
            "class", LOG2_E * self.weights, LOG2_E * self.intercepts, hidden
        )
        function, constants, *_ = self.as_c(n_classes)
        shifts = {"LEAST_SHIFT": least_shift, "SCORE_BITS": score_bits + least_shift}
        return Code(function, constants | shifts | first | second, unit=LOGIT_UNIT)
