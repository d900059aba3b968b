"""The cost of everything from a window to its label."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from harlab._errors import HarlabError
from harlab.device._classifiers import model_parts, steps_of
from harlab.device._cost import Cost, Part, Parts, add_up
from harlab.device._features import peak_numbers
from harlab.features import FeatureExtractor
from harlab.features._graph import Plan


def pipeline_cost(pipeline: Any, *, bytes_per_number: int = 4) -> Cost:
    """Operations per window and RAM of a fitted pipeline that starts with a `FeatureExtractor`.

    It counts the buffer for one window of the channels in use, the features that pass the
    selectors, and the model, which is taken to lie in RAM.
    """
    extractor, *rest = checked_steps(pipeline)
    parts = front_parts(used_features(extractor, rest), extractor.n_samples_)
    return add_up(parts + model_parts(rest), bytes_per_number)


def checked_steps(pipeline: Any) -> list[Any]:
    steps = steps_of(pipeline)
    if len(steps) < 2 or not isinstance(steps[0], FeatureExtractor):
        raise HarlabError(
            "Expected a fitted Pipeline from a FeatureExtractor to a classifier. For one alone, "
            "use feature_cost or classifier_cost."
        )
    check_is_fitted(steps[0])
    return steps


def used_features(extractor: FeatureExtractor, rest: list[Any]) -> list[str]:
    names = np.array(extractor.names_)
    for step in rest:
        if hasattr(step, "get_support"):
            names = names[step.get_support()]
    return [str(name) for name in names]


def front_parts(names: list[str], n_samples: int) -> Parts:
    plan = Plan(names, n_samples)
    n_channels = sum(node.definition is None for node in plan.nodes)
    return [
        Part("window buffer", 0, n_channels * n_samples),
        Part("features", sum(node.fpo for node in plan.nodes), peak_numbers(plan)),
    ]
