"""The feature graph's plan as the statements of one C function."""

from typing import Any, NamedTuple

import numpy as np

from harlab._errors import HarlabError, option
from harlab.exporting import _text
from harlab.exporting._library import Library
from harlab.exporting._settings import ExportSettings
from harlab.features import (
    INTEGER_TABLES,
    LENGTH,
    MOST_COUNTS,
    RATE,
    Integer,
    PlanNode,
    has_integers,
    integer_of,
    integer_plan,
    peak_bits,
)
from harlab.model import Model, inference


class FeatureCode(NamedTuple):
    channels: list[str]  # those in the window, in the model's order
    constants: list[str]  # the place of each feature
    statements: list[str]
    work_length: int  # of the buffer that all arrays share
    integers: list[Integer]  # how each feature is held, in fixed point


def features_of(
    model: Model, settings: ExportSettings, library: Library, block: float = 1
) -> FeatureCode:
    """In integers, a sample of the window is the sum of `block` counts."""
    plan = inference(model).plan
    integers = {}
    if settings.is_fixed:
        integers = _integers(model, settings, block)
        plan = integer_plan(model.features, model.framing.n_samples, model.channels)
        library.add_constant("PEAK_BITS", peak_bits(model.framing.n_samples))
        for name, table in INTEGER_TABLES.items():
            library.add_constant(name, table)
    used = {node.name for node in plan.nodes if node.definition is None}
    channels = [channel for channel in model.needs if channel in used]
    starts, work_length = plan.layout()

    names, statements = _text.Names(library.names), []
    variables = {RATE: _text.literal(float(model.framing.rate_hz))}
    places = {}
    for node in plan.nodes:
        if node.definition is None:
            variables[node] = names.new(f"{node.name} window")
            place = channels.index(node.name)
            statements.append(f"const number *const {variables[node]} = s->window[{place}];")
            continue
        variables[node] = names.new(node.name)
        given = {"n": str(node.n)}
        if node.length:
            given["out"] = f"work + {starts[node]}" if integers else variables[node]
        if integers and node.definition.name == "summary":
            given |= {
                "kept": f"&s->halves[{channels.index(node.inputs[0].name)}]",
                "is_kept": "s->has_halves != 0",
            }
        if node.scratch:
            given["scratch"] = f"work + {starts[node] + (node.length or 0)}"
        constants = node.definition.c(node.n) if callable(node.definition.c) else {}
        features = [name for name, output in plan.outputs.items() if output is node]
        if features and integers:
            constants |= integers[features[0]].constants
        returns, call = _call(node, variables, given, constants, library)
        if integers and returns in ("shape", "summary"):  # kernels take these by their address
            statements.append(f"const {returns} {variables[node]} = {call};")
            variables[node] = f"&{variables[node]}"
        elif node.length:
            statements.append(f"cell *const {variables[node]} = work + {starts[node]};")
            statements.append(f"{call};")
        else:
            statements.append(f"const {returns} {variables[node]} = {call};")
        for name in features:
            places[name] = names.new(f"feature {name}").upper()
            statements.append(f"features[{places[name]}] = {variables[node]};")
    in_order = [places[name] for name in model.features]
    statements = [_text.wrapped(statement) for statement in statements]
    return FeatureCode(channels, in_order, statements, work_length, list(integers.values()))


def _call(
    node: PlanNode,
    variables: dict[PlanNode, str],
    given: dict[str, str],
    constants: dict[str, Any],
    library: Library,
) -> tuple[str, str]:
    """A kernel's type and its call. It takes what the node needs in order, and the rest by name."""
    known = node.definition
    assert known is not None
    if isinstance(known.c, str):
        function = library.function(library.add_source(known.name, known.c))
    elif known.is_builtin:
        function = library.function(known.kernel)
    else:
        raise HarlabError(
            f"The feature {node.name} needs {known.name!r}, which has no C. Define it with "
            f"c='static float ...', as docs/export.md shows, or train without it."
        )
    needs = [variables[needed] for needed in node.inputs if needed is not LENGTH]
    for name, value in constants.items():
        given[name] = library.add_table(name, value) if np.ndim(value) else _text.literal(value)
    further = function.parameters[len(needs) :]
    is_complete = len(function.parameters) >= len(needs) and (not node.length or "out" in further)
    if not is_complete or not set(further) <= set(given):
        needed = ", ".join(need for need in known.needs if need != "n")
        raise HarlabError(
            f"The C function {function.name} must take {needed} in that order, and then only: "
            f"{', '.join(given)}. It takes {', '.join(function.parameters)}."
        )
    arguments = ", ".join([*needs, *(given[name] for name in further)])
    return function.returns, f"{function.name}({arguments})"


def _integers(model: Model, settings: ExportSettings, block: float) -> dict[str, Integer]:
    way_out = f"Use {option('numbers', 'float')}, or a model from `harlab design`."
    n, integers = model.framing.n_samples, {}
    if others := [
        name for name in model.features if not has_integers(inference(model).plan.outputs[name])
    ]:
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        raise HarlabError(
            f"Only the lean and the order features have a form in integers, not {', '.join(others[:3])}{more}. "
            f"{way_out}"
        )
    if n > MOST_COUNTS:
        raise HarlabError(
            f"A window of {n:,} samples could overflow 32 bits; the most is {MOST_COUNTS:,}. "
            f"Train with a shorter window, or use {option('numbers', 'float')}."
        )
    for name in model.features:
        signal, _, kind = name.rpartition("__")
        integers[name] = integer_of(kind, n, block, settings.count(signal.split(":")[0]))
        if integers[name].constants.get("least", 0) >= 2**30:
            raise HarlabError(f"The counts of {signal} are too fine. Check the sensor's scale.")
    return integers
