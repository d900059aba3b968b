"""A search configuration is a framing, some candidate features and a size of network.

Pruning removes its features one by one, which gives ever cheaper models.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from harlab._counting import Parts, fpo_of
from harlab._signal.gravity import accelerometers
from harlab._types import Floats, Ints
from harlab.classifiers import Layer, NetClassifier, TrainingRows, as_stored, net_of_layers
from harlab.designing._framings import Framings
from harlab.designing._pruning import Stage, prune, softened
from harlab.features import LAG_DIVISORS, Plan, Prices, feature_names, features_part, sensors
from harlab.model import Framing, framing_parts, whole_parts
from harlab.recognition import Task, TrainingSet
from harlab.windows import Windows

_UNITS = 12  # on three public sets, neither a wider net nor a forest ever did better
_FINAL_EFFORT = 3  # configurations are compared quickly, and the best is then pruned with more care
_LAGGED = ("leading", "trailing", *(f"self_correlation_{divisor}" for divisor in LAG_DIVISORS))


class Configuration(NamedTuple):
    framing: Framing
    features: tuple[str, ...]  # the candidates
    n_hidden: int  # 0 for a linear model

    @property
    def classifier(self) -> str:
        return "net" if self.n_hidden else "linear"

    def without(self, is_dropped: Callable[[str], bool]) -> list["Configuration"]:
        """The same with fewer features, unless that would drop none of them or all."""
        features = tuple(name for name in self.features if not is_dropped(name))
        return [self._replace(features=features)] if 0 < len(features) < len(self.features) else []


def configurations_for(framings: Framings, task: Task, features: Any) -> list[Configuration]:
    """Those that a design may choose. The first is the usual one."""
    found = []
    for framing, examples in framings.examples.items():
        names = feature_names(features or task.design_defaults.features, examples.windows.channels)
        found.append(net := Configuration(framing, tuple(names), _UNITS))
        if framing in framings.at_usual_rate:
            found.append(net._replace(n_hidden=0))
            if task.turned == "any" and not features:
                found.append(net._replace(features=_blind_to_turns(examples.windows)))
            if features:  # one such feature would cost a chip without an FPU its integers
                found += net.without(partial(needs_floats, n_samples=framing.n_samples))
        if framing.rate_hz > 2 * found[0].framing.rate_hz:
            # A lag spans many cycles of a fast vibration, so it tells recordings apart by chance.
            found += net.without(lambda name: name.endswith(_LAGGED))
    return found


def needs_floats(feature: str, n_samples: int) -> bool:
    return not features_part(Plan([feature], n_samples), is_whole=True).has_integers


def uses_gyroscope(feature: str) -> bool:
    return "gyro" in feature.partition("__")[0]


def _blind_to_turns(windows: Windows) -> tuple[str, ...]:
    """Khan's features, and the lean ones of signals that no turn of the sensor changes."""
    signals = [f"{sensor}_magnitude" for sensor in sensors(windows.channels)]
    if not (windows.has_gravity and accelerometers(windows.channels)):
        return tuple(feature_names("lean", signals))
    khan = feature_names("khan", windows.channels)
    signals += dict.fromkeys(name.partition("__")[0] for name in khan)
    return (*khan, *(name for signal in signals for name in feature_names("lean", [signal])))


class PrunedModel(NamedTuple):
    features: list[str]
    classifier: NetClassifier
    parts: Parts


class Pruner:
    """Prunes networks of any size on one table of features."""

    def __init__(self, framing: Framing, training: TrainingSet, balance: Any, seed: int) -> None:
        self._framing, self._features = framing, list(training.X.columns)
        self._classes, self._rng = np.unique(training.y), np.random.default_rng(seed)
        self._decision = training.task.decision(self._classes.tolist())
        self._rows = softened(
            TrainingRows.of(training.X.to_numpy(), training.y, balance), self._rng
        )
        self._prices = Prices(self._features, framing.n_samples)
        self._channel_fpo = fpo_of(framing_parts(framing, 1, framing.step_s))

    def every_model(self, n_hidden: int) -> list[PrunedModel]:
        return [self._model(stage) for stage in self._stages(n_hidden)]

    def first_that(self, fits: Callable[[Parts], bool], n_hidden: int) -> PrunedModel:
        """The model with the most features that fits, trained to the end, or else the cheapest."""

        def is_enough(columns: Ints) -> bool:
            # A network's weights do not change its cost.
            sizes = [n for n in (len(columns), n_hidden, len(self._classes)) if n]
            layers = [Layer(np.zeros((n, m)), np.zeros(m)) for n, m in pairwise(sizes)]
            return fits(self._with_layers(columns, layers).parts)

        for stage in self._stages(n_hidden, is_enough, _FINAL_EFFORT):
            if is_enough(stage.columns):
                break
        return self._model(stage.finished(self._rng))

    def _stages(self, n_hidden: int, *care: Any) -> Iterator[Stage]:
        def cost_shares(columns: Any) -> Floats:
            return self._prices.shares(columns, self._channel_fpo)

        return prune(self._rows, n_hidden, cost_shares, self._rng, *care)

    def _model(self, stage: Stage) -> PrunedModel:
        return self._with_layers(stage.columns, stage.network.on_raw_inputs(stage.taught))

    def _with_layers(self, columns: Ints, layers: list[Layer]) -> PrunedModel:
        features = [self._features[k] for k in columns]
        classifier = net_of_layers(layers, self._classes)
        deciding = self._decision.parts(len(features), len(self._classes))
        parts = whole_parts(self._framing, features, as_stored([classifier]).parts() + deciding)
        return PrunedModel(features, classifier, parts)
