"""Accuracy on people whom the model has never seen, with selection inside each fold."""

import re
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import has_fit_parameter
from tqdm.auto import tqdm

from harlab._errors import HarlabError, HarlabWarning, check_count
from harlab._svm import svm
from harlab._types import Array, Ints
from harlab.features._graph import DEFINITIONS, Definition

__all__ = ["Evaluation", "evaluate", "svm"]


@dataclass(frozen=True, repr=False)
class Evaluation:
    """The results of `evaluate`, as tidy tables.

    Attributes
    ----------
    scores : DataFrame
        method, subject, n_windows, accuracy, macro_f1. F1 is averaged over the activities that
        the subject did.
    selected : DataFrame
        method, fold, feature: one row for each feature chosen in each fold.
    folds : DataFrame
        method, fold, n_features, and the measured seconds select_s, train_s and predict_s.
    predictions : DataFrame
        method, fold, row, subject, true, predicted.
    models : dict
        With ``keep_models=True``, the fitted selector and classifier by method and fold.
    simulated : bool
        Whether the features came from a simulator.
    """

    scores: pd.DataFrame
    selected: pd.DataFrame
    folds: pd.DataFrame
    predictions: pd.DataFrame
    models: dict[tuple[Any, int], tuple[Any, Any]] = field(default_factory=dict)
    simulated: bool = False

    def summary(self) -> pd.DataFrame:
        """One row per method: scores as means over subjects, the rest as means over folds."""
        scores = self.scores.groupby("method", sort=False).agg(
            accuracy=("accuracy", "mean"),
            accuracy_sd=("accuracy", "std"),
            macro_f1=("macro_f1", "mean"),
        )
        return scores.join(self.folds.drop(columns="fold").groupby("method", sort=False).mean())

    def __repr__(self) -> str:
        return "On simulated data:\n" * self.simulated + self.summary().round(3).to_string()


class _Fold(NamedTuple):
    features: list[Any]
    predicted: Array
    seconds: list[float]
    models: tuple[Any, Any] | None


class _Outcome(NamedTuple):
    folds: dict[str, _Fold]  # by classifier
    notices: set[tuple[type[Warning], str]]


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
    y, subjects : array-like of shape (n_windows,)
    selectors : selector or dict of them by name, optional
        Any scikit-learn selectors, with None for all features. One whose ``fit`` takes ``groups``
        or ``sources`` is given the subjects or the sources.
    classifier : estimator, optional
        By default `svm`.
    cv : int, splitter or list of (train, test) rows, optional
        By default one subject is held out at a time. A number gives that many folds of whole
        subjects. Anything else is used as it is, and may put a subject on both sides.
    sources : array-like of shape (n_windows,), optional
    n_jobs : int
        Folds that run at once, through joblib; -1 uses every core.
    progress : bool
    keep_models : bool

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
    if not isinstance(selectors, Mapping):
        selectors = {"all" if selectors is None else type(selectors).__name__: selectors}
    classifiers = {"": svm() if classifier is None else classifier}
    settings = {"n_jobs": n_jobs, "progress": progress, "keep_models": keep_models}
    return evaluate_each(X, y, subjects, selectors, classifiers, cv, sources, **settings)[""]


def evaluate_each(
    X: Any,
    y: Any,
    subjects: Any,
    selectors: Mapping[Any, Any],
    classifiers: Mapping[str, Any],
    cv: Any,
    sources: Any,
    **settings: Any,
) -> dict[str, Evaluation]:
    """`evaluate` for several classifiers, which share each fold's selection."""
    X = _table(X)
    y, subjects = _column("y", y, len(X)), _column("subjects", subjects, len(X))
    metadata = {"groups": subjects}
    if sources is not None:
        metadata["sources"] = _column("sources", sources, len(X))
    if not selectors:
        raise HarlabError("selectors is empty. Give at least one, or None for all features.")
    for name, selector in selectors.items():
        if selector is not None and not hasattr(selector, "get_support"):
            raise HarlabError(
                f"{name} is no selector: it has no get_support. Give several as a dict by name, "
                f"and put other steps in the classifier's pipeline."
            )
    splits = _splits(cv, X, y, subjects)
    custom = {name: own for name, own in DEFINITIONS.items() if not own.is_builtin}

    keys, keep = (
        [(m, fold) for m in selectors for fold in range(len(splits))],
        settings["keep_models"],
    )
    tasks = (
        delayed(_run)(X, y, metadata, *splits[fold], selectors[method], classifiers, keep, custom)
        for method, fold in keys
    )
    running = Parallel(n_jobs=settings["n_jobs"], return_as="generator")(tasks)
    if settings["progress"]:
        running = tqdm(running, total=len(keys), desc="Folds", leave=False)
    done: dict[tuple[Any, int], _Outcome] = dict(zip(keys, running, strict=True))

    _repeat_notices(done, len(splits))
    results = {
        name: _tidy(
            {key: outcome.folds[name] for key, outcome in done.items()}, splits, y, subjects
        )
        for name in classifiers
    }
    return {n: replace(r, simulated=X.attrs.get("simulated", False)) for n, r in results.items()}


def _repeat_notices(done: dict[tuple[Any, int], _Outcome], n_folds: int) -> None:
    """Give each warning once. Those that differ only in their numbers count as one."""
    seen: dict[tuple[type[Warning], str], list[tuple[str, int, str]]] = {}
    for (method, fold), outcome in done.items():
        for category, text in sorted(outcome.notices, key=str):
            seen.setdefault((category, re.sub(r"[\d.]+", "", text)), []).append(
                (str(method), fold, text)
            )
    for (category, _), cases in seen.items():
        methods, folds, texts = (list(dict.fromkeys(column)) for column in zip(*cases, strict=True))
        where = f"{', '.join(methods)}, in {len(folds)} of {n_folds} folds{', such as' * (len(texts) > 1)}"
        warnings.warn(f"{where}: {texts[0]}", category, stacklevel=4)


def fit_copy(estimator: Any, X: Any, y: Array, metadata: Mapping[str, Any]) -> Any:
    """Fit a copy, with such of ``groups`` and ``sources`` as it or its inner folds take."""
    cv = getattr(estimator, "cv", None)
    inner = get_routing_for_object(cv).consumes("split", ["groups"]) if hasattr(cv, "split") else ()
    taken = [name for name in metadata if name in inner or has_fit_parameter(estimator, name)]
    return clone(estimator).fit(X, y, **{n: metadata[n] for n in taken if metadata[n] is not None})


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


def _splits(cv: Any, X: pd.DataFrame, y: Array, subjects: Array) -> list[tuple[Ints, Ints]]:
    groups = pd.factorize(subjects, sort=True)[0]
    if cv is None or np.isscalar(cv):
        needed: Any = 2 if cv is None else cv
        check_count("cv", needed, minimum=2)
        if (n_subjects := groups.max() + 1) < needed:
            raise HarlabError(
                f"Holding out subjects needs at least {needed} of them, and there are "
                f"{n_subjects}. Add subjects, or pass another split as cv=."
            )
        cv = LeaveOneGroupOut() if cv is None else GroupKFold(cv)
    if hasattr(cv, "split"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            cv = list(cv.split(X, y, groups))
    rows = np.arange(len(X))
    splits = [(rows[train], rows[test]) for train, test in cv]
    for train, test in splits:
        if len(set(y[train])) < 2:
            held_out = ", ".join(map(str, pd.unique(subjects[test])))
            raise HarlabError(
                f"Without subject {held_out}, only one activity is left to train on. Each activity "
                f"needs at least two subjects."
            )
    return splits


def _run(
    X: pd.DataFrame,
    y: Array,
    metadata: dict[str, Array],
    train: Ints,
    test: Ints,
    selector: Any,
    classifiers: Mapping[str, Any],
    keep_models: bool,
    custom: dict[str, Definition],
) -> _Outcome:
    DEFINITIONS.update(custom)  # a worker has not seen the features defined in a notebook
    # A worker's warnings would be lost, or repeated for every fold, so they travel back.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HarlabWarning)
        start, folds = time.perf_counter(), {}
        own = {name: column[train] for name, column in metadata.items()}
        if selector is not None:
            selector = fit_copy(selector, X.iloc[train], y[train], own)
            X = X.iloc[:, selector.get_support()]
        select_s = time.perf_counter() - start
        for name, classifier in classifiers.items():
            clock = [time.perf_counter()]
            # With no feature chosen, all that a model can do is name the commonest class.
            model = fit_copy(
                classifier if X.shape[1] else DummyClassifier(), X.iloc[train], y[train], own
            )
            clock.append(time.perf_counter())
            predicted = model.predict(X.iloc[test])
            seconds = [select_s, *np.diff([*clock, time.perf_counter()])]
            models = (selector, model) if keep_models else None
            folds[name] = _Fold(list(X.columns), predicted, seconds, models)
    return _Outcome(folds, {(warning.category, str(warning.message)) for warning in caught})


def _tidy(
    done: dict[tuple[Any, int], _Fold], splits: list[tuple[Ints, Ints]], y: Array, subjects: Array
) -> Evaluation:
    parts = []
    for (method, number), fold in done.items():
        test = splits[number][1]
        key = {"method": [method] * len(test), "fold": number, "row": test}
        answers = {"subject": subjects[test], "true": y[test], "predicted": fold.predicted}
        parts.append(pd.DataFrame(key | answers))
    predictions = pd.concat(parts, ignore_index=True)
    return Evaluation(
        score_predictions(predictions),
        pd.DataFrame(
            [(*key, feature) for key, fold in done.items() for feature in fold.features],
            columns=["method", "fold", "feature"],
        ),
        pd.DataFrame(
            [(*key, len(fold.features), *fold.seconds) for key, fold in done.items()],
            columns=["method", "fold", "n_features", "select_s", "train_s", "predict_s"],
        ),
        predictions,
        {key: fold.models for key, fold in done.items() if fold.models},
    )


def score_predictions(predictions: pd.DataFrame) -> pd.DataFrame:
    scores = [
        (method, subject, len(own), *_scores(own["true"].to_numpy(), own["predicted"].to_numpy()))
        for (method, subject), own in predictions.groupby(["method", "subject"], sort=False)
    ]
    return pd.DataFrame(scores, columns=["method", "subject", "n_windows", "accuracy", "macro_f1"])


def _scores(true: Array, predicted: Array) -> tuple[float, float]:
    right = true == predicted
    f1 = [
        2 * (right & (true == name)).sum() / ((true == name).sum() + (predicted == name).sum())
        for name in pd.unique(true)
    ]
    return float(right.mean()), float(np.mean(f1))
