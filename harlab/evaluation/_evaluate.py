"""Selectors and classifiers, fitted and scored on the same folds."""

import re
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier
from sklearn.utils.parallel import Parallel, delayed

from harlab._errors import HarlabError, HarlabWarning, collected_warnings, warn
from harlab._progress import ProgressBar
from harlab._shown import as_html
from harlab._types import Array
from harlab.classifiers import as_stored, make_classifier, steps_of
from harlab.evaluation._fitting import check_labels, fit_copy
from harlab.evaluation._folds import Split, splits_for
from harlab.evaluation._scores import HeldOut
from harlab.evaluation._streams import middles
from harlab.evaluation._worn import EventScore, WornScore
from harlab.features import DEFINITIONS, Definition, user_definitions
from harlab.model import decide_each
from harlab.recordings import Recording
from harlab.windows import Windows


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
        method, fold, row, subject, true, predicted, and each window's recording (its place in the
        list), time_s and confidence. Those that are not known are NaN.
    models : dict
        With ``keep_models=True``, the fitted selector and classifier by method and fold. From
        `Recipe.evaluate`, the `Model` of each.
    simulated : bool
        Whether the features came from a simulator.
    worn : WornScore or None
        From `Recipe.evaluate`: what `Model.predict` earns on the whole held-out recordings.
    events : EventScore or None
        The same for a recipe with ``events``.
    remarks : tuple of str
        What the recipe's ``steady`` and ``turned`` have cost.
    """

    scores: pd.DataFrame
    selected: pd.DataFrame
    folds: pd.DataFrame
    predictions: pd.DataFrame
    models: dict[tuple[Any, int], Any] = field(default_factory=dict)
    simulated: bool = False
    worn: WornScore | None = None
    events: EventScore | None = None
    remarks: tuple[str, ...] = ()
    _recordings: list[Recording] | None = None

    def summary(self) -> pd.DataFrame:
        """Sum up each method.

        Returns
        -------
        DataFrame
            A row for each: scores as means over subjects, and the rest as means over folds.
        """
        scores = self.scores.groupby("method", sort=False).agg(
            accuracy=("accuracy", "mean"),
            accuracy_sd=("accuracy", "std"),
            macro_f1=("macro_f1", "mean"),
        )
        return scores.join(self.folds.drop(columns="fold").groupby("method", sort=False).mean())

    def _held_out(self, method: Any = None) -> HeldOut:
        """Of one method, by default the first."""
        methods = self.predictions["method"]
        return HeldOut(self.predictions[methods == (methods[0] if method is None else method)])

    def _repr_html_(self) -> str:
        title = f"Scores on held-out {'simulated ' * self.simulated}data, in {self.folds['fold'].nunique()} folds"
        lines = [repr(score) for score in (self.events, self.worn) if score]
        table = self.events.by_event if self.events else self.summary()
        return as_html(title, {}, table.round(3), *lines, *self.remarks)

    def __repr__(self) -> str:
        title = "On simulated data:\n" if self.simulated else ""
        lines = [self.summary().round(3).to_string(), self.worn, self.events, *self.remarks]
        return title + "\n".join(str(line) for line in lines if line)


class Task(NamedTuple):
    """What every fold of an evaluation shares."""

    X: pd.DataFrame
    y: Array
    metadata: Mapping[str, Array]  # groups, which are the subjects, and perhaps sources
    classifiers: Mapping[str, Any]
    keep_models: bool
    by_stored_arrays: bool = False  # predict as a Model would, where ties could fall differently
    windows: Windows | None = None  # those of the first rows


class _Fold(NamedTuple):
    features: list[Any]
    predicted: Array
    confidence: Any  # an array, or NaN
    seconds: list[float]
    models: tuple[Any, Any] | None


class _FoldResults(NamedTuple):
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
        The features, as from `FeatureExtractor`.
    y, subjects : array-like of shape (n_windows,)
        Each window's activity, and who was recorded.
    selectors : selector or dict of them by name, optional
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
    if not isinstance(selectors, Mapping):
        selectors = {"all" if selectors is None else type(selectors).__name__: selectors}
    X = _table(X)
    metadata = {"groups": _column("subjects", subjects, len(X))}
    if sources is not None:
        metadata["sources"] = _column("sources", sources, len(X))
    task = Task(
        X, _column("y", y, len(X)), metadata, {"": make_classifier(classifier)}, keep_models
    )
    return evaluate_each(task, selectors, cv, n_jobs, progress)[""]


def evaluate_each(
    task: Task,
    selectors: Mapping[Any, Any],
    cv: Any,
    n_jobs: int | None,
    progress: bool,
    fitted: Mapping[tuple[Any, int], Any] | None = None,
) -> dict[str, Evaluation]:
    """`evaluate` for each classifier. Selectors that are `fitted`, by method and fold, are reused."""
    if not selectors:
        raise HarlabError("selectors is empty. Give at least one, or None for all features.")
    for name, selector in selectors.items():
        if selector is not None and not hasattr(selector, "get_support"):
            raise HarlabError(
                f"{name} is no selector: it has no get_support. Give several as a dict by name, "
                f"and put other steps in the classifier's pipeline."
            )
    check_labels(task.y)
    splits = splits_for(cv, task.X, task.y, task.metadata["groups"])
    keys = [(method, fold) for method in selectors for fold in range(len(splits))]
    fitted, defined = fitted or {}, user_definitions()
    running = Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(_run)(task, splits[fold], selectors[method], fitted.get((method, fold)), defined)
        for method, fold in keys
    )
    if progress:
        running = ProgressBar(running, total=len(keys), desc="Folds", leave=False)
    done: dict[tuple[Any, int], _FoldResults] = dict(zip(keys, running, strict=True))
    _repeat_notices(done, len(splits))
    return {
        name: _tidy({key: outcome.folds[name] for key, outcome in done.items()}, splits, task)
        for name in task.classifiers
    }


def _repeat_notices(done: dict[tuple[Any, int], _FoldResults], n_folds: int) -> None:
    """Give each warning once. Those that differ only in their numbers count as one."""
    seen: dict[tuple[type[Warning], str], list[tuple[str, int, str]]] = {}
    for (method, fold), outcome in done.items():
        for category, text in sorted(outcome.notices, key=str):
            kind = category, re.sub(r"[\d.]+", "", text)
            seen.setdefault(kind, []).append((str(method), fold, text))
    for (category, _), cases in seen.items():
        methods, folds, texts = (list(dict.fromkeys(column)) for column in zip(*cases, strict=True))
        where = f"{', '.join(methods)}, in {len(folds)} of {n_folds} folds"
        message = f"{where}{', such as' if len(texts) > 1 else ''}: {texts[0]}"
        if category is HarlabWarning:
            warn(message)
        else:
            warnings.warn(message, category, stacklevel=4)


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


def _run(
    task: Task, split: Split, selector: Any, fitted: Any, defined: dict[str, Definition]
) -> _FoldResults:
    DEFINITIONS.update(defined)
    X, (train, test), folds = task.X, split, {}
    y, metadata = task.y[train], {name: column[train] for name, column in task.metadata.items()}
    # A worker's warnings would be lost, or repeated for every fold, so they travel back.
    with warnings.catch_warnings(record=True) as caught, collected_warnings() as ours:
        start = time.perf_counter()
        if selector is not None:
            fitted = fit_copy(selector, X.iloc[train], y, metadata) if fitted is None else fitted
            X = X.iloc[:, fitted.get_support()]
        select_s = time.perf_counter() - start
        for name, classifier in task.classifiers.items():
            clock = [time.perf_counter()]
            # With no feature chosen, all that a model can do is name the commonest class.
            model = fit_copy(
                classifier if X.shape[1] else DummyClassifier(), X.iloc[train], y, metadata
            )
            clock.append(time.perf_counter())
            predicted = _predicted(model, X.iloc[test], task.by_stored_arrays)
            seconds = [select_s, *np.diff([*clock, time.perf_counter()])]
            models = (fitted, model) if task.keep_models else None
            folds[name] = _Fold(list(X.columns), *predicted, seconds, models)
    notices = {(warning.category, str(warning.message)) for warning in caught}
    return _FoldResults(folds, notices | {(HarlabWarning, text) for text in ours})


def _predicted(classifier: Any, X: pd.DataFrame, by_stored_arrays: bool) -> tuple[Array, Any]:
    """The labels and their confidences."""
    with suppress(HarlabError):  # one that no model can hold is compared all the same
        if by_stored_arrays:
            stored = as_stored(steps_of(classifier))
            best, confidence = decide_each(stored.score(X))
            return stored.classes[best], confidence
    has_shares = hasattr(classifier, "predict_proba")
    shares: Any = classifier.predict_proba(X).max(axis=1) if has_shares else np.nan
    return np.asarray(classifier.predict(X)), shares


def subject_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    by_method = predictions.groupby("method", sort=False)
    scores = [
        (method, *row) for method, own in by_method for row in HeldOut(own).scores.itertuples(False)
    ]
    return pd.DataFrame(scores, columns=["method", "subject", "n_windows", "accuracy", "macro_f1"])


def _tidy(done: dict[tuple[Any, int], _Fold], splits: list[Split], task: Task) -> Evaluation:
    y, subjects, windows = task.y, task.metadata["groups"], task.windows
    recordings: Array
    recordings = times = np.full(len(y), np.nan)
    if windows is not None and windows.recordings is not None:
        recordings, times = windows.recordings, middles(windows)
    parts = []
    for (method, number), fold in done.items():
        test = splits[number][1]
        key = {"method": [method] * len(test), "fold": number, "row": test}
        answers = {"subject": subjects[test], "true": y[test], "predicted": fold.predicted}
        places = {"recording": recordings[test], "time_s": times[test]}
        parts.append(pd.DataFrame(key | answers | places).assign(confidence=fold.confidence))
    predictions = pd.concat(parts, ignore_index=True)
    return Evaluation(
        subject_scores(predictions),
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
        task.X.attrs.get("simulated", False),
        _recordings=getattr(getattr(windows, "_streams", None), "recordings", None),
    )
