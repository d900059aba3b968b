"""The cost of a subset of features, read from the feature graph."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from harlab._cost import Cost, Part, add_up
from harlab._errors import check_count
from harlab._types import Bools, Floats
from harlab.features import Node, Plan


def feature_cost(names: Iterable[str], n_samples: int, *, bytes_per_number: int = 4) -> Cost:
    """Operations per window and peak RAM of some features, with shared steps counted once.

    The RAM is what extraction holds beyond the window itself, which `pipeline_cost` adds.

    Examples
    --------
    >>> feature_cost(["acc_x__mean"], n_samples=128).fpo
    128
    >>> feature_cost(["acc_x__std"], 128).fpo == feature_cost(["acc_x__std", "acc_x__mean"], 128).fpo
    True
    """
    check_count("n_samples", n_samples, minimum=2)
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    plan = Plan(names, n_samples)
    parts = [Part(node.name, node.fpo, _size(node)) for node in plan.nodes if node.definition]
    cost = add_up(parts, bytes_per_number)
    return replace(cost, ram_bytes=round(bytes_per_number * peak_numbers(plan)))


class Prices:
    """What each of many features adds to the cost of any subset of them."""

    def __init__(self, names: Sequence[str], n_samples: int, bytes_per_number: int = 4) -> None:
        check_count("n_samples", n_samples, minimum=2)
        self._names, self._n_samples, self._bytes = list(names), n_samples, bytes_per_number
        plan = Plan(self._names, n_samples)
        needs: dict[Node, Bools] = {}
        for number, node in enumerate(plan.nodes):
            needs[node] = np.arange(len(plan.nodes)) == number
            for needed in node.inputs:
                needs[node] |= needs.get(needed, False)
        self._needs = np.array([needs[plan.outputs[name]] for name in self._names])
        self._fpo = np.array([node.fpo for node in plan.nodes], dtype=np.float64)
        self._is_channel = np.array([node.definition is None for node in plan.nodes])
        self._weights = sparse.csr_array(self._needs * self._fpo)

    def fpo(self, subset: Sequence[int]) -> int:
        return round(float(self._fpo @ self._needs[list(subset)].any(axis=0)))

    def marginal(self, subset: Sequence[int]) -> Floats:
        """The operations that each feature would add to `subset`."""
        return np.asarray(self._weights @ ~self._needs[list(subset)].any(axis=0))

    def shares(self, subset: Sequence[int], channel_fpo: float) -> Floats:
        """Each member's part of the cost, with every step and channel split among its users."""
        needs = self._needs[list(subset)]
        costs = self._fpo + channel_fpo * self._is_channel
        return np.asarray(needs @ (costs / np.maximum(needs.sum(axis=0), 1)))

    def ram_bytes(self, subset: Sequence[int]) -> int:
        plan = Plan([self._names[feature] for feature in subset], self._n_samples)
        return round(self._bytes * peak_numbers(plan))


def sample_fpo(signals: Iterable[str]) -> float:
    """Operations per sample of some signals, such as ``acc_pitch``. Channels are free."""
    n = 1000
    plan = Plan([f"{signal}__mean" for signal in signals], n)
    return sum(node.fpo for node in plan.nodes if node not in plan.outputs.values()) / n


def peak_numbers(plan: Plan) -> float:
    """The most numbers held at once, if each is freed after its last use and features are kept."""
    outputs, held, peak = set(plan.outputs.values()), 0, 0.0
    for node in plan.nodes:
        if node.definition:
            held += _size(node)
            scratch = node.definition.scratch
            peak = max(peak, held + (scratch(node.n) if scratch else 0))
            held -= sum(_size(done) for done in node.releases if done not in outputs)
    return peak


def _size(node: Node) -> int:
    return (node.length or 1) if node.definition else 0
