"""The one place where a model is built: from examples to features, a classifier and a decision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline

from harlab._errors import HarlabError, check_count
from harlab._types import Array, Ints
from harlab.classifiers import NetClassifier, make_classifier, raw_input, usual_margin
from harlab.evaluation import check_labels, fit_copy, inner_splits, selected_by
from harlab.features import FeatureExtractor
from harlab.model import Decision, Model, framing_of, inference, model_of, with_decision
from harlab.recognition._class_gaussians import with_class_gaussians
from harlab.recognition._examples import Examples
from harlab.recognition._tasks import InnerFold, Task
from harlab.selection import make_selector
from harlab.windows import Windows

_DAILY_SHARE, _DAILY_ROWS = 2, (2000, 30_000)  # of the other rows; and their least and most


class NothingSelectedError(HarlabError):
    pass


@dataclass(frozen=True)
class TrainingSet:
    """A table of features with its labels. The examples' own rows come first, and then their copies."""

    task: Task
    examples: Examples
    X: pd.DataFrame  # without columns, if the classifier takes the windows themselves
    y: Array
    origins: Ints  # for each row, the example that it is, or is a copy of
    metadata: dict[str, Any]  # for `fit_copy`

    @classmethod
    def of(
        cls, task: Task, examples: Examples, features: Any, n_copies: int = 0, seed: int = 0
    ) -> Self:
        check_count("n_copies", n_copies, minimum=0)
        windows, labels = examples.windows, [targets(examples.windows.labels)]
        tables = [
            examples.features(features)
            if features is not None
            else pd.DataFrame(index=examples.rows)
        ]
        for copy in task.copies(windows, n_copies, seed):
            if features is None:
                raise HarlabError("Copies and events need features. Give the recipe some.")
            tables.append(FeatureExtractor(features).fit(windows).transform(copy))
            labels.append(np.asarray(copy.labels, dtype=labels[0].dtype))
        origins = np.tile(np.arange(len(windows)), len(tables))
        if daily := task.daily_windows(
            windows, int(np.clip(len(origins) * _DAILY_SHARE, *_DAILY_ROWS)), seed
        ):
            table = FeatureExtractor(features).fit(windows).transform(daily[0])
            kept = _hard_rows(tables, labels, table, daily[0], task.balance(windows), seed)
            tables.append(table.iloc[kept])
            labels.append(np.asarray(daily[0].labels, dtype=labels[0].dtype)[kept])
            origins = np.append(origins, daily[1][kept])
        X = pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]
        known = {"groups": windows.subjects, "sources": windows.sources}
        metadata = {name: column[origins] for name, column in known.items() if column is not None}
        return cls(task, examples, X, np.concatenate(labels), origins, metadata)

    def only(self, rows: Ints) -> Self:
        """Some of the examples, in their order, with their copies."""
        kept = np.flatnonzero(np.isin(self.origins, rows))
        metadata = {name: column[kept] for name, column in self.metadata.items()}
        origins = np.searchsorted(rows, self.origins[kept])
        return type(self)(
            self.task,
            self.examples.thinned_to(rows),
            self.X.iloc[kept],
            self.y[kept],
            origins,
            metadata,
        )

    def with_features(self, features: Sequence[str]) -> Self:
        return replace(self, X=self.X[list(features)])

    def selected(self, selector: Any) -> tuple[Self, list[Any]]:
        """With the features that a selector chooses. A step that makes new ones is returned instead."""
        selector = make_selector(selector, list(self.X.columns), self.examples.windows.n_samples)
        if selector is None:
            return self, []
        chosen = selected_by(fit_copy(selector, self.X, self.y, self.metadata), self.X.columns)
        if chosen == []:
            raise NothingSelectedError("The selector chose no feature. Loosen it, or use another.")
        return (self, [selector]) if chosen is None else (self.with_features(chosen), [])

    def inner_splits(self) -> list[tuple[Ints, Ints]]:
        return inner_splits(self.examples.windows, self.task.protocol)

    def fit(self, classifier: Any, trained: Any = None) -> tuple[Model, Pipeline]:
        """The model with its decision, and the same features and classifier for scikit-learn.

        `design` gives a classifier that it has `trained` itself. Inner folds then use `classifier`.
        """
        model, trained = self._undecided(classifier, trained)
        decision = self.task.decision(model.activities)
        if self.task.is_tuned:
            decision = self._tuned(decision, model, classifier)
        front = (
            [FeatureExtractor(list(model.features)).fit(self.examples.windows)]
            if model.features
            else []
        )
        return with_decision(model, decision), make_pipeline(*front, trained)

    def _undecided(self, classifier: Any, trained: Any = None) -> tuple[Model, Any]:
        windows = self.examples.windows
        if trained is None:
            X = self.X if self.X.shape[1] else raw_input(classifier, windows)
            trained = fit_copy(make_classifier(classifier), X, self.y, self.metadata)
        return model_of(trained, list(self.X.columns), framing_of(windows), windows), trained

    def _margin(self, model: Model) -> float:
        rows = slice(None, None, 1 + len(self.X) // 2000)
        X = (
            self.X[list(model.features)].iloc[rows]
            if model.features
            else self.examples.windows[rows]
        )
        return usual_margin(inference(model).stored.score(X))

    def _with_gaussians(self, decision: Decision, model: Model) -> Decision:
        X = self.X[list(model.features)].to_numpy()
        return with_class_gaussians(decision, X, self.y, model.activities)

    def _tuned(self, decision: Decision, model: Model, classifier: Any) -> Decision:
        """The decision's numbers, from a classifier of the same kind on each inner fold."""
        own, tried, limits = self.with_features(model.features), [], []
        for train, test in self.inner_splits():
            inner, held = own.only(train), self.examples.around(test)
            refitted = inner._undecided(classifier)[0]
            unset = self.task.decision(refitted.activities)
            if self.task.unknown:
                unset = inner._with_gaussians(unset, refitted)
                rows = test[self.y[test] != self.task.background]
                X = own.X[list(refitted.features)].to_numpy()[rows]
                far = pd.Series(unset.distances(inference(refitted).stored.score(X), X))
                people = self.metadata.get("groups", np.zeros(len(self.y)))[rows]
                limits += list(far.groupby(people, dropna=False).quantile(1 - self.task.unknown))
            tried.append((replace(refitted, decision=unset), inner._margin(refitted), held))
        if self.task.unknown:
            # That of the median person, since one odd person would raise it for all.
            limit = max(float(np.median(limits)), 1e-6)
            decision = replace(self._with_gaussians(decision, model), limit=limit)
        folds = []
        for refitted, margin, held in tried:
            refitted = replace(refitted, decision=replace(refitted.decision, limit=decision.limit))
            folds.append(
                InnerFold(
                    refitted,
                    margin,
                    held,
                    inference(refitted).scores(held.stream_features(refitted)),
                )
            )
        return self.task.tuned(decision, folds, self._margin(model))


def _hard_rows(
    tables: list[pd.DataFrame],
    labels: list[Array],
    table: pd.DataFrame,
    daily: Windows,
    balance: Any,
    seed: int,
) -> Ints:
    """Half of the daily movement's rows, drawn the more often as a first net takes them for events."""
    own = np.asarray(daily.labels, dtype=labels[0].dtype)
    X, y = np.nan_to_num(pd.concat([*tables, table[::4]])), np.concatenate([*labels, own[::4]])
    net = NetClassifier(n_steps=500, balanced=balance, random_state=seed).fit(X, y)
    chances = (
        1 - net.predict_proba(np.nan_to_num(table))[:, net.classes_ == own[0]][:, 0]
    ) ** 0.25 + 1e-9
    return np.sort(
        np.random.default_rng(seed).choice(len(table), len(table) // 2, p=chances / chances.sum())
    )


def targets(labels: Any) -> Array:
    """Labels in a type that scikit-learn takes, and of at least two activities."""
    labels = pd.Series(labels).infer_objects().to_numpy()
    check_labels(labels)
    if len(names := pd.unique(labels)) < 2:
        found = f"only {str(names[0])!r}" if len(names) else "none"
        raise HarlabError(f"A model needs at least two activities, and there is {found}. Add more.")
    return np.asarray(labels)
