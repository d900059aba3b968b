"""The cost of a model, or of a scikit-learn pipeline that could become one."""

from typing import Any

import numpy as np

from harlab._counting import Cost, Parts, add_up
from harlab.classifiers import UNKNOWN_COST, NotPlainError
from harlab.device._classifiers import model_parts
from harlab.features import FeatureExtractor
from harlab.model import Model, checked_steps, framing_of, inference, whole_parts


def pipeline_cost(pipeline: Any, *, bytes_per_number: int = 4) -> Cost:
    """Count the operations and memory of everything from the sensor's samples to a label.

    It counts the filters and the resampling, the buffer for one window of the channels in use, the
    features that pass the selectors, and the classifier. `profile` also tells flash from RAM.

    Parameters
    ----------
    pipeline : Model or Pipeline
        A model, or a fitted scikit-learn pipeline from a `FeatureExtractor` to a classifier.
    bytes_per_number : int
        Size of one number on the device: 4 for single precision, 8 for double.

    Returns
    -------
    Cost
        ``fpo`` is the operations per window, and ``ram_bytes`` includes the constants.
    """
    return add_up(pipeline_parts(pipeline), bytes_per_number)


def pipeline_parts(pipeline: Any, step_s: float | None = None) -> Parts:
    if isinstance(pipeline, Model):
        return inference(pipeline).parts(step_s)
    extractor, *rest = checked_steps(pipeline)
    features = used_features(extractor, rest)
    try:
        parts = model_parts(rest)
    except NotPlainError:
        parts = UNKNOWN_COST
    return whole_parts(framing_of(extractor._like), features, parts, step_s)


def used_features(extractor: FeatureExtractor, rest: list[Any]) -> list[str]:
    names = np.array(extractor.names_)
    for step in rest:
        if hasattr(step, "get_support") and len(step.get_support()) == len(names):
            names = names[step.get_support()]
    return [str(name) for name in names]
