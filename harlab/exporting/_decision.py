"""A model's classifier and decision, as the constants of decision.c.jinja."""

from typing import Any

import numpy as np

from harlab._errors import HarlabError, option
from harlab._types import Floats
from harlab.classifiers import Code, Inputs, kind_of
from harlab.exporting._features import FeatureCode
from harlab.model import UNKNOWN_MARGIN, Decision, Model

_MOST_TOTAL = 2**29  # of evidence or distance; two such can be added
_DISTANCE_UNIT, _AWAY_UNIT = 256, 64  # see distance_from in model/c/integers.c


def classifier_code(model: Model, features: FeatureCode, is_fixed: bool) -> Code:
    n_classes = len(model.activities)
    if not is_fixed:
        code = model.classifier.as_c(n_classes)
        return code._replace(
            constants={"centres": model.centre, "gains": 1 / model.scale} | code.constants
        )
    unit, bound = np.array([(held.unit, held.bound) for held in features.integers]).T
    inputs = Inputs(unit / model.scale, -model.centre / model.scale, bound)  # with the scaling
    if in_integers := model.classifier.as_integer_c(n_classes, inputs):
        return in_integers
    raise HarlabError(
        f"The {kind_of(model.classifier)} classifier needs floating point. Use "
        f"{option('numbers', 'float')}, or train a net, a linear model, a tree or a forest, as "
        f"`harlab design` does."
    )


def decision_constants(
    decision: Decision, n_classes: int, evidence_unit: float, features: FeatureCode, is_fixed: bool
) -> dict[str, Any]:
    def number(value: float) -> float:
        return min(round(value), _MOST_TOTAL - 1) if is_fixed else float(value)

    constants: dict[str, Any] = {
        "SWITCH_COST": number(evidence_unit * decision.switch_cost),
        "UNKNOWN_MARGIN": number(evidence_unit * decision.switch_cost * UNKNOWN_MARGIN),
        "UNKNOWN_LIMIT": number(decision.limit * (_DISTANCE_UNIT if is_fixed else 1)),
        "BACKGROUND": decision.background or 0,
        "EVENT_THRESHOLD": number(evidence_unit * decision.threshold),
        "NEVER": 2**31 - 1 if is_fixed else 1e30,
        "MOST_TOTAL": _MOST_TOTAL if is_fixed else float(_MOST_TOTAL),
    }
    thresholds = np.minimum(
        [evidence_unit * decision.threshold_of(k) for k in range(n_classes)], constants["NEVER"]
    )
    constants["first_thresholds"] = np.rint(thresholds).astype(np.int32) if is_fixed else thresholds
    if not decision.has_unknown:
        return constants
    tables: dict[str, Any] = {
        "offsets": decision.offsets,
        "slopes": decision.slopes,
        "gains": 1 / decision.spreads,
    }
    if is_fixed:
        tables = _integer_gaussians(decision, np.array([held.unit for held in features.integers]))
    tables["partners"] = decision.partners
    return constants | {f"gaussian_{name}": table for name, table in tables.items()}


def _integer_gaussians(decision: Decision, units: Floats) -> dict[str, Any]:
    """Each feature of each class has a shift of its own, which gives its weights 14 bits."""
    per_spread = _AWAY_UNIT / decision.spreads
    gains, slopes = per_spread * units, per_spread * decision.slopes * units[decision.partners]
    room = 2**14 / np.maximum(gains, np.abs(slopes))
    shifts = np.clip(np.floor(np.log2(room)), 0, 30)
    scale = np.minimum(2**shifts, room)  # a spread that is finer than a count is widened
    offsets = np.clip(scale * per_spread * decision.offsets, -(2**30), 2**30 - 2**16)
    return {
        "offsets": np.rint(offsets).astype(np.int32),
        "slopes": np.rint(scale * slopes).astype(np.int16),
        "gains": np.rint(scale * gains).astype(np.int16),
        "shifts": shifts.astype(np.uint8),
    }
