"""Selectors and a classifier, fitted and scored on a table of features that is already made."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline

from harlab._errors import HarlabError
from harlab._types import Array
from harlab.classifiers import make_classifier, name_of
from harlab.evaluation._fitting import check_labels, fit_copy, selected_by
from harlab.evaluation._folds import Split, splits_for
from harlab.evaluation._parallel import in_parallel
from harlab.evaluation._result import Evaluation, combined


def evaluate(
    X: Any,
    y: Any,
    subjects: Any,
    selectors: Any = None,
    classifier: Any = None,
    *,
    cv: Any = None,
    sources: Any = None,
    n_jobs: int | None = -1,
    progress: bool = True,
    keep_models: bool = False,
) -> Evaluation:
    """Compare selectors on the same folds, holding out whole subjects.

    Selection, scaling and the classifier see only each fold's training rows.

    Parameters
    ----------
    X : DataFrame or array of shape (n_windows, n_features)
        The features, as from `FeatureExtractor`.
    y, subjects : array-like of shape (n_windows,)
        Each window's activity, and who was recorded.
    selectors : selector, or a list or dict of them, optional
        Any scikit-learn selectors, with None for all features.
    classifier : estimator or name, optional
        By default `svm`. Any part of it or of a selector that asks for ``groups`` or ``sources``
        is given the subjects or the sources.
    cv : int, splitter or list of (train, test) rows, optional
        By default one subject is held out at a time. A number gives that many folds of whole
        subjects. Anything else is used as it is, and may put a subject on both sides.
    sources : array-like of shape (n_windows,), optional
        Each window's body position or device model, for selectors that ask for them.
    n_jobs : int
        Folds that run at once, through joblib; -1 uses every core.
    progress : bool
        Show a progress bar.
    keep_models : bool
        Keep each fold's fitted selector and classifier in the result.

    Returns
    -------
    Evaluation
        Tidy tables of the scores, the chosen features and the predictions.

    Examples
    --------
    >>> from harlab import FeatureExtractor, datasets, make_windows, selection
    >>> w = make_windows(datasets.load_watch(), seconds=4, overlap=0)
    >>> X = FeatureExtractor("tsanousa").fit_transform(w)
    >>> selectors = {"all": None, "CFS": selection.CFSSelector()}
    >>> result = evaluate(X, w.labels, w.subjects, selectors, n_jobs=1, progress=False)
    >>> result.scores.shape
    (20, 5)
    """
    if not (selectors := by_name(selectors)):
        raise HarlabError("selectors is empty. Give at least one, or None for all features.")
    for name, selector in selectors.items():
        if selector is not None and not hasattr(selector, "transform"):
            raise HarlabError(f"{name} is no selector: it has no get_support or transform.")
    X = _table(X)
    metadata = {"groups": _column("subjects", subjects, len(X))}
    if sources is not None:
        metadata["sources"] = _column("sources", sources, len(X))
    check_labels(y := _column("y", y, len(X)))
    splits = splits_for(cv, X, y, metadata["groups"])
    shared = partial(_fold, X, y, metadata, make_classifier(classifier), keep_models)
    jobs = [
        (method, fold, partial(shared, method, selector, fold, split))
        for method, selector in selectors.items()
        for fold, split in enumerate(splits)
    ]
    results = list(in_parallel(jobs, n_jobs, len(jobs) * progress))
    result = combined(results)
    result.models.update(pair for own in results for pair in own.models.items())
    return result


def by_name(given: Any) -> dict[Any, Any]:
    """One name or estimator, a list of them, or a dict, as a dict. Equal names are numbered."""
    if isinstance(given, Mapping):
        return dict(given)
    named: dict[Any, Any] = {}
    for item in given if isinstance(given, list | tuple | set | np.ndarray) else [given]:
        name = "all" if item is None else name_of(item)
        n_alike = sum(other.partition(" #")[0] == name for other in named)
        named[f"{name} #{n_alike + 1}" if n_alike and not isinstance(item, str) else name] = item
    return named


def _table(X: Any) -> pd.DataFrame:
    if len(getattr(X, "shape", None) or np.shape(X)) != 2:
        raise HarlabError("X must be a table of features. Make one with FeatureExtractor.")
    return X if isinstance(X, pd.DataFrame) else pd.DataFrame(X).add_prefix("x")


def _column(name: str, values: Any, n_rows: int) -> Array:
    column = np.asarray(values)
    if column.shape != (n_rows,):
        found = "is None" if values is None else f"has shape {column.shape}"
        raise HarlabError(f"{name} {found}, but one value is needed for each of {n_rows} rows.")
    if n_missing := int(pd.isna(column).sum()):
        raise HarlabError(f"{name} is missing for {n_missing} rows. Fill those in, or drop them.")
    return column


def _fold(
    X: pd.DataFrame, y: Array, metadata: dict[str, Array], classifier: Any, keep_models: bool,
    method: Any, selector: Any, fold: int, split: Split,
) -> Evaluation:  # fmt: skip
    (train, test), clock = split, [time.perf_counter()]
    about = {name: column[train] for name, column in metadata.items()}
    if selector is not None:
        selector = fit_copy(selector, X.iloc[train], y[train], about)
        if (chosen := selected_by(selector, X.columns)) is None:
            classifier = make_pipeline(selector, classifier)
        X = X if chosen is None else X[chosen]
    clock.append(time.perf_counter())
    # With no feature chosen, all that a model can do is name the commonest class.
    model = fit_copy(
        classifier if X.shape[1] else DummyClassifier(), X.iloc[train], y[train], about
    )
    clock.append(time.perf_counter())
    said = {
        "subject": metadata["groups"][test],
        "true": y[test],
        "predicted": model.predict(X.iloc[test]),
    }
    shares = (
        model.predict_proba(X.iloc[test]).max(axis=1) if hasattr(model, "predict_proba") else np.nan
    )
    seconds = np.diff([*clock, time.perf_counter()])
    key = {"method": [method] * len(test), "fold": fold, "row": test}
    return Evaluation(
        pd.DataFrame(),
        pd.DataFrame(
            [(method, fold, name) for name in X.columns], columns=["method", "fold", "feature"]
        ),
        pd.DataFrame(
            [(method, fold, X.shape[1], *seconds)],
            columns=["method", "fold", "n_features", "select_s", "train_s", "predict_s"],
        ),
        pd.DataFrame(key | said).assign(recording=np.nan, time_s=np.nan, confidence=shares),
        {(method, fold): (selector, model)} if keep_models else {},
        X.attrs.get("simulated", False),
    )
