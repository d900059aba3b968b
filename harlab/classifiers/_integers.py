"""Layers of weights as integers, scaled so that no input can overflow a sum."""

import math
from typing import Any

import numpy as np

from harlab._types import Floats
from harlab.classifiers._base import Inputs

CERTAIN = 1000  # a confidence of 1
LOG2_E = math.log2(math.e)  # folded into scores, so that the softmax takes powers of two
LOGIT_UNIT = 1024 * LOG2_E  # a margin of 1024 doubles the odds
MOST_SUM = 2**29  # rounding may double a sum, and the difference of two must fit 31 bits
_MOST_WEIGHT = 2**15 - 1


def integer_layer(
    prefix: str, weights: Floats, intercepts: Floats, inputs: Inputs, most_sum: float = MOST_SUM
) -> tuple[dict[str, Any], int]:
    """A layer's tables, and its bits: the sums come out 2^bits times as large as in Python."""
    weights, intercepts = weights * inputs.unit[:, None], intercepts + inputs.zero @ weights
    largest_sum = np.max(inputs.bound @ np.abs(weights) + np.abs(intercepts))
    bits = min(bits_within(most_sum, largest_sum), bits_within(_MOST_WEIGHT, np.abs(weights).max()))
    tables = {
        f"{prefix}_weights": np.rint(weights.T * 2.0**bits).astype(np.int16),
        f"{prefix}_intercepts": np.rint(intercepts * 2.0**bits).astype(np.int32),
    }
    return tables, bits


def bits_within(limit: float, size: float) -> int:
    """How often a number of this size can be doubled within a limit, up to 30 times."""
    return math.floor(math.log2(limit / max(size, limit / 2**30)))
