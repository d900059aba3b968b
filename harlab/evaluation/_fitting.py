"""Fitting an estimator with the subjects and sources that it, or anything inside it, asks for."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sklearn
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from harlab._errors import HarlabError
from harlab._types import Array
from harlab.classifiers import steps_of


def check_labels(labels: Any) -> None:
    """Refuse in our own words the names of activities that scikit-learn would."""
    names = pd.unique(np.asarray(labels)).tolist()
    if odd := [name for name in names if isinstance(name, float) and not name.is_integer()]:
        raise HarlabError(
            f"The activity {odd[0]} is a fraction, which a classifier takes for a measurement. Name "
            f"activities by text, as in labels=str({odd[0]})."
        )
    if len({isinstance(name, str) for name in names}) > 1:
        raise HarlabError(
            "Some activities are named by text and some by numbers. Use text for all."
        )


def fit_copy(estimator: Any, X: Any, y: Array, metadata: Mapping[str, Any]) -> Any:
    """Fit a copy. `metadata` may hold ``groups``, ``sources``, and the last step's ``sample_weight``."""
    if not hasattr(estimator, "get_params"):
        raise HarlabError(
            f"{estimator!r} is not a scikit-learn estimator. Give one, or one of harlab's names."
        )
    estimator = sklearn.clone(estimator)
    settings = estimator.get_params()
    parts = [estimator, *(part for part in settings.values() if hasattr(part, "fit"))]
    takers = {name: [part for part in parts if _takes(part, name)] for name in metadata}
    if "sample_weight" in takers:
        takers["sample_weight"] = [
            p for p in takers["sample_weight"] if p is steps_of(estimator)[-1]
        ]
    given = {name: rows for name, rows in metadata.items() if takers[name] and rows is not None}
    if all(takers[name] == [estimator] and has_fit_parameter(estimator, name) for name in given):
        return estimator.fit(X, y, **given)
    if type(estimator) is Pipeline and set(given) - {"sample_weight"}:
        return _fit_step_by_step(estimator, X, y, given)
    with sklearn.config_context(enable_metadata_routing=True):
        for part in parts:
            for method in ("fit", "score"):
                _request(part, method, {name: part in takers[name] for name in given})
        return estimator.fit(X, y, **given)


def selected_by(fitted: Any, columns: pd.Index) -> list[Any] | None:
    """The features that a selector, or a pipeline of them, keeps. None if it makes others, as PCA does."""
    if hasattr(fitted, "get_support"):
        return list(columns[fitted.get_support()])
    if not hasattr(fitted, "transform"):
        raise HarlabError(
            f"{type(fitted).__name__} is no selector: it has no get_support or transform."
        )
    steps = steps_of(fitted)
    if not hasattr(steps[-1], "get_support") or not hasattr(fitted, "get_feature_names_out"):
        return None
    names = list(fitted.get_feature_names_out(columns))
    return names if set(names) <= set(columns) else None


def _fit_step_by_step(pipeline: Any, X: Any, y: Array, metadata: dict[str, Any]) -> Any:
    """scikit-learn 1.6 and 1.7 cannot route metadata to some selectors in a pipeline."""
    unweighted = {name: rows for name, rows in metadata.items() if name != "sample_weight"}
    *front, (last_name, last) = pipeline.steps
    for number, (name, step) in enumerate(front):
        if step not in (None, "passthrough"):
            pipeline.steps[number] = name, fit_copy(step, X, y, unweighted)
            X = pipeline[number].transform(X)
    pipeline.steps[-1] = last_name, fit_copy(last, X, y, metadata)
    return pipeline


def _takes(estimator: Any, name: str) -> bool:
    folds = getattr(estimator, "cv", None)
    splits_by_it = hasattr(folds, "split") and get_routing_for_object(folds).consumes(
        "split", [name]
    )
    return bool(splits_by_it or has_fit_parameter(estimator, name))


def _request(estimator: Any, method: str, wanted: dict[str, bool]) -> None:
    """scikit-learn passes metadata on only once every method that could take it has said if it will."""
    if setter := getattr(estimator, f"set_{method}_request", None):
        offered = inspect.signature(setter).parameters
        setter(
            **{name: wants and method == "fit" for name, wants in wanted.items() if name in offered}
        )
