"""The cost of a subset of features, read from the feature graph."""

from collections.abc import Iterable

from harlab._errors import check_count
from harlab.device._cost import Cost, Part, add_up
from harlab.features._graph import Node, Plan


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
    return add_up(parts, bytes_per_number, peak=peak_numbers(plan))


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
