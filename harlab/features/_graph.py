"""The feature graph: definitions, and the plan that computes a list of features from them.

A definition says what it needs, how it is computed and what it costs. A plan ties definitions to
signals. Two features that need the same thing of the same signal share one node.
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from harlab._errors import HarlabError, check_choice

Function = TypeVar("Function", bound=Callable[..., Any])
Count = Callable[[int], float]
Constants = Callable[[int], dict[str, Any]]  # further arguments of a built-in kernel, by name
AXES = ("x", "y", "z")
_MOST_TRANSFORMS = 32
_GIVEN = (*AXES, "rate_hz", "n")


@dataclass(frozen=True)
class Definition:
    name: str
    compute: Callable[..., Any]
    kernel: str  # the name of a built-in's C function
    needs: tuple[str, ...]
    fpo: Count
    signals: int
    length: Count | None  # None for one number per window
    is_feature: bool
    scratch: Count | None
    gravity: bool
    min_samples: int
    roots: Count | None
    logs: Count | None
    c: str | Constants | None

    @property
    def is_builtin(self) -> bool:
        return (self.compute.__module__ or "").startswith("harlab.")


DEFINITIONS: dict[str, Definition] = {}


def user_definitions() -> dict[str, Definition]:
    """What a worker process lacks, since it has not run the user's notebook."""
    return {name: known for name, known in DEFINITIONS.items() if not known.is_builtin}


def feature(
    *,
    fpo: Count,
    needs: Sequence[str] | None = None,
    signals: int = 1,
    name: str | None = None,
    scratch: Count | None = None,
    min_samples: int = 1,
    roots: Count | None = None,
    logs: Count | None = None,
    c: str | Constants | None = None,
) -> Callable[[Function], Function]:
    """Define a feature: a function from a batch of windows to one number per window.

    The function's parameters name what it needs. ``x`` is the signal, of shape
    (n_windows, n_samples), and ``y`` the second of a pair. ``rate_hz`` is the sampling rate, and
    ``n`` the signal's length. Any other
    name is a feature or an intermediate of the same signal. It must not change its inputs.

    Parameters
    ----------
    fpo : callable
        Floating-point operations per window, given the signal's length. What it needs is charged
        separately.
    needs : sequence of str, optional
        Replaces the parameter names, and may hold paths such as ``"diff.variance"``, ``"y.mean"``.
    signals : 1, 2 or 3
        Whether it is taken on one signal, on a pair, or on a sensor's three axes.
    name : str, optional
        What feature names call it. By default the function's name.
    scratch : callable, optional
        How many numbers a device holds only while computing it, given the signal's length.
    min_samples : int
        The shortest signal on which it is defined.
    roots, logs : callable, optional
        How many of its operations are roots or divisions, and how many are logarithms,
        exponentials or arctangents. Those take a chip longer.
    c : str, optional
        The same as a static function in C, for `harlab.export`. docs/export.md gives its form.

    Returns
    -------
    callable
        A decorator, which registers the function and returns it unchanged.

    Examples
    --------
    >>> @feature(fpo=lambda n: 2)
    ... def headroom(max, mean):
    ...     return max - mean
    >>> from harlab import FeatureExtractor, Windows
    >>> windows = Windows([[[0, 0, 0, 4]]], ["acc_x"], rate_hz=1)
    >>> FeatureExtractor(["acc_x__headroom"]).fit_transform(windows)
       acc_x__headroom
    0              3.0
    """
    details = fpo, signals, None, True, scratch, False, min_samples, roots, logs, c
    return _definer(name, needs, *details)


def intermediate(
    *,
    fpo: Count,
    length: Count | None = lambda n: n,
    needs: Sequence[str] | None = None,
    signals: int = 1,
    name: str | None = None,
    scratch: Count | None = None,
    gravity: bool = False,
    min_samples: int = 1,
    roots: Count | None = None,
    logs: Count | None = None,
    c: str | Constants | None = None,
) -> Callable[[Function], Function]:
    """Define a step that features share, such as a spectrum.

    The function takes what it needs as in `feature`, and returns an array of shape (n_windows,
    length(n_samples)), on which any feature can be taken: ``acc_x__<name>.mean``.

    Parameters
    ----------
    fpo : callable
        Floating-point operations per window, given the signal's length. What it needs is charged
        separately.
    length : callable or None
        The result's length, given the signal's. By default the same. None means one number per
        window.
    needs : sequence of str, optional
        Replaces the parameter names, as in `feature`.
    signals : 1, 2 or 3
        Whether it is taken on one signal, on a pair, or on a sensor's three axes. With 3 it is a
        signal of its own, as in ``acc_<name>__mean``.
    name : str, optional
        What feature names call it. By default the function's name.
    scratch : callable, optional
        How many numbers a device holds only while computing it, given the signal's length.
    gravity : bool
        Refuse acceleration that has no gravity in it.
    min_samples : int
        The shortest signal on which it is defined.
    roots, logs : callable, optional
        How many of its operations are roots or divisions, and how many are logarithms, exponentials
        or arctangents.
    c : str, optional
        The same as a static function in C, for `harlab.export`.

    Returns
    -------
    callable
        A decorator, which registers the function and returns it unchanged.
    """
    details = fpo, signals, length, False, scratch, gravity, min_samples, roots, logs, c
    return _definer(name, needs, *details)


def _definer(
    name: str | None, needs: Sequence[str] | None, *details: Any
) -> Callable[[Function], Function]:
    def define(function: Function) -> Function:
        key = name or function.__name__
        paths = tuple(inspect.signature(function).parameters if needs is None else needs)
        kernel = f"{getattr(function, '__name__', key).strip('_')}_of"
        definition = Definition(key, function, kernel, paths, *details)
        if not key.isidentifier() or "__" in key or key[0] == "_" or key in _GIVEN:
            raise HarlabError(f"{key!r} cannot name a feature. Use letters, digits and single '_'.")
        if key in DEFINITIONS and DEFINITIONS[key].is_builtin and not definition.is_builtin:
            raise HarlabError(f"{key!r} is one of harlab's own definitions. Choose another name.")
        if not callable(definition.fpo):
            raise HarlabError("fpo is a function of the signal's length, such as lambda n: 2 * n.")
        # Needing only what is already defined, and never itself, keeps the graph free of cycles.
        for step in (step for path in paths for step in path.split(".")):
            check_choice(f"input of {key}", step, [*_GIVEN, *DEFINITIONS])
            if _leads_to(step, key):
                raise HarlabError(f"{key!r} cannot need {step!r}, which is computed from it.")
        DEFINITIONS[key] = definition
        return function

    return define


def _leads_to(step: str, key: str) -> bool:
    paths = DEFINITIONS[step].needs if step in DEFINITIONS else ()
    return step == key or any(_leads_to(s, key) for path in paths for s in path.split("."))


@dataclass(eq=False)
class PlanNode:
    """A channel, the sampling rate, or one definition applied to particular signals."""

    name: str
    length: int | None
    definition: Definition | None = None
    inputs: tuple["PlanNode", ...] = ()
    n: int = 0  # length of the signal that the definition is applied to
    releases: list["PlanNode"] = field(default_factory=list)  # nodes that are last needed here

    @property
    def fpo(self) -> int:
        return round(self.definition.fpo(self.n)) if self.definition else 0

    @property
    def scratch(self) -> int:
        count = self.definition and self.definition.scratch
        return math.ceil(count(self.n)) if count else 0


RATE, LENGTH = PlanNode("rate_hz", None), PlanNode("n", None)


class Plan:
    """The nodes that some features need, each once, in an order that computes them.

    Parameters
    ----------
    names : sequence of str
    n_samples : int
    channels : sequence of str, optional
        The channels at hand. Without them, any signal that is not derived counts as a channel.
    definitions : mapping
    """

    def __init__(
        self,
        names: Sequence[str],
        n_samples: int,
        channels: Sequence[str] | None = None,
        definitions: Mapping[str, Definition] = DEFINITIONS,
    ) -> None:
        self._definitions = definitions
        self._features = [key for key, known in definitions.items() if known.is_feature]
        self._n_samples = n_samples
        self._channels = channels
        self._nodes: dict[str, PlanNode] = {}
        self.outputs: dict[str, PlanNode] = {}
        # Finishing one signal before the next frees its intermediates early.
        for name in sorted(names, key=_signal_first):
            if name in self.outputs:
                raise HarlabError(f"The feature {name!r} is asked for twice. Name it once.")
            self.outputs[name] = self._output(name)
        self.nodes = list(self._nodes.values())
        last_use = {needed: node for node in self.nodes for needed in (node, *node.inputs)}
        for needed, node in last_use.items():
            if needed not in (RATE, LENGTH):
                node.releases.append(needed)

    def layout(self) -> tuple[dict[PlanNode, int], int]:
        """Where each array starts in one shared buffer, and that buffer's length.

        A node's scratch lies right behind its array. Each takes the first gap that is free.
        """
        starts: dict[PlanNode, int] = {}
        held: list[tuple[int, int]] = []
        length = 0
        for node in self.nodes:
            if node.definition and (size := (node.length or 0) + node.scratch):
                start = 0
                for first, stop in sorted(held):
                    if first - start >= size:
                        break
                    start = stop
                starts[node], length = start, max(length, start + size)
                if node.length:
                    held.append((start, start + node.length))
            for done in node.releases:
                if done.definition and done.length:
                    held.remove((starts[done], starts[done] + done.length))
        return starts, length

    def _output(self, name: str) -> PlanNode:
        signal, _, path = name.rpartition("__")
        if not signal or not path:
            raise HarlabError(
                f"{name!r} is not a feature's name. Write <signal>__<feature>, as in 'acc_x__mean'."
            )
        if path.count(".") > _MOST_TRANSFORMS:
            raise HarlabError(
                f"{name[:60]}... nests over {_MOST_TRANSFORMS} transforms. Use fewer."
            )
        check_choice("feature", path.split(".")[-1], self._features)
        first = self._definitions.get(path.split(".")[0])
        if first and first.signals == 3:
            return self._follow(self._axes(signal), signal, path)
        return self._follow(tuple(map(self._signal, signal.split(":"))), signal, path)

    def _signal(self, name: str) -> PlanNode:
        if name in self._nodes and "__" not in name:
            return self._nodes[name]
        if self._channels is None or name not in self._channels:
            for key, definition in self._definitions.items():
                if definition.signals == 3 and definition.length and name.endswith(f"_{key}"):
                    sensor = name.removesuffix(f"_{key}")
                    return self._follow(self._axes(sensor), sensor, key)
            if self._channels is not None:
                check_choice("channel", name, self._channels)
        return self._nodes.setdefault(name, PlanNode(name, self._n_samples))

    def _axes(self, sensor: str) -> tuple[PlanNode, ...]:
        return tuple(self._signal(f"{sensor}_{axis}") for axis in AXES)

    def _follow(self, signals: tuple[PlanNode, ...], label: str, path: str) -> PlanNode:
        for step in path.split("."):
            if step in ("rate_hz", "n"):
                return RATE if step == "rate_hz" else LENGTH
            if step in AXES[: len(signals)]:
                node = signals[AXES.index(step)]
            else:
                check_choice("transform", step, self._definitions)
                node = self._apply(self._definitions[step], signals, label)
            signals, label = (node,), node.name
        return node

    def _apply(self, definition: Definition, signals: tuple[PlanNode, ...], label: str) -> PlanNode:
        if definition.signals == 3 and definition.length:
            name = f"{label}_{definition.name}"
        else:
            name = f"{label}{'.' if '__' in label else '__'}{definition.name}"
        if name not in self._nodes:
            n = signals[0].length
            if n is None or len(signals) != definition.signals:
                kind = ("one signal", "a pair such as acc_x:acc_y", "a sensor such as acc")
                raise HarlabError(
                    f"{definition.name} is taken on {kind[definition.signals - 1]}, not on {label}."
                )
            if n < definition.min_samples:
                raise HarlabError(
                    f"{name} needs {definition.min_samples} values, and windows of "
                    f"{self._n_samples} samples give it {n}. Use longer windows."
                )
            inputs = tuple(self._follow(signals, label, path) for path in definition.needs)
            length = int(definition.length(n)) if definition.length else None
            self._nodes[name] = PlanNode(name, length, definition, inputs, n)
        return self._nodes[name]


def _signal_first(name: str) -> tuple[str, list[str], str]:
    signal, _, path = name.rpartition("__")
    return signal, path.split(".")[:-1], path
