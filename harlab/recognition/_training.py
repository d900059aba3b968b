"""A table of features with its labels: the one place where models are fitted and scored."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline

from harlab._errors import HarlabError, check_count
from harlab._types import Array, Ints
from harlab.classifiers import make_classifier
from harlab.evaluation import Evaluation, Protocol, Task, check_labels, evaluate_each, fit_copy
from harlab.features import FeatureExtractor
from harlab.model import Model, framing_of
from harlab.recognition._usage import Usage, background_of
from harlab.recordings import Recording
from harlab.selection import make_selector
from harlab.windows import Windows, rows_by

_MOST_WINDOWS = 12_000  # more teach a small network little


class TrainingSet(NamedTuple):
    """What a `Recipe` makes of recordings. Many selectors and classifiers can be tried on one."""

    windows: Windows
    X: pd.DataFrame
    y: Array
    metadata: dict[str, Any]  # for `fit_copy`

    @classmethod
    def of(
        cls,
        windows: Windows,
        features: str | Sequence[str],
        n_copies: int = 0,
        seed: int = 0,
        usage: Usage | None = None,
    ) -> Self:
        """The windows' own rows come first, and then those of each copy."""
        check_count("n_copies", n_copies, minimum=0)
        labels, extractor = [targets(windows.labels)], FeatureExtractor(features).fit(windows)
        tables = [extractor.transform(windows)]
        for copy in (usage or Usage()).copies(windows, n_copies, seed):
            tables.append(extractor.transform(copy))
            labels.append(np.asarray(copy.labels, dtype=labels[0].dtype))
        X = pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]
        known = {"groups": windows.subjects, "sources": windows.sources}
        metadata = {
            name: np.resize(rows, len(X)) for name, rows in known.items() if rows is not None
        }
        return cls(windows, X, np.concatenate(labels), metadata)

    def only(self, rows: Ints, features: list[str]) -> Self:
        """Some windows with their copies, and some features."""
        kept = self.with_copies(rows)
        metadata = {name: column[kept] for name, column in self.metadata.items()}
        return type(self)(self.windows[rows], self.X[features].iloc[kept], self.y[kept], metadata)

    def with_copies(self, rows: Ints) -> Ints:
        """The rows of some windows and of their copies."""
        return np.add.outer(np.arange(0, len(self.X), len(self.windows)), rows).ravel()

    def grouped(self, protocol: Protocol) -> Self:
        """With the protocol's groups, which for one subject are parts of their time."""
        return self._replace(
            metadata=self.metadata | {"groups": np.resize(protocol.groups, len(self.X))}
        )

    def selector(self, given: Any) -> Any:
        """The selector that a name stands for, among these features."""
        return make_selector(given, list(self.X.columns), self.windows.n_samples)

    def select(self, selector: Any) -> list[str]:
        if selector is None:
            return list(self.X.columns)
        chosen = self.X.columns[fit_copy(selector, self.X, self.y, self.metadata).get_support()]
        if len(chosen) == 0:
            raise HarlabError("The selector chose no feature. Loosen it, or use another.")
        return list(chosen)

    def fit(self, features: list[str], classifier: Any) -> Pipeline:
        """A pipeline that computes these features alone, and classifies them."""
        fitted = fit_copy(make_classifier(classifier), self.X[features], self.y, self.metadata)
        return self.pipeline(features, fitted)

    def pipeline(self, features: list[str], fitted: Any) -> Pipeline:
        return make_pipeline(FeatureExtractor(features).fit(self.windows), fitted)

    def model(self, pipeline: Pipeline) -> Model:
        return Model.from_pipeline(pipeline, framing_of(self.windows), self.windows)

    def evaluate(
        self,
        selectors: Mapping[str, Any],
        classifiers: Mapping[str, Any],
        protocol: Protocol,
        n_jobs: int | None = 1,
        progress: bool = False,
        fitted: Mapping[tuple[Any, int], Any] | None = None,
    ) -> dict[str, Evaluation]:
        """Each classifier's held-out results, as `evaluate_each` gives them, with its models."""
        made = {name: make_classifier(classifier) for name, classifier in classifiers.items()}
        metadata = self.grouped(protocol).metadata
        task = Task(
            self.X,
            self.y,
            metadata,
            made,
            keep_models=True,
            by_stored_arrays=True,
            windows=self.windows,
        )
        splits = [(self.with_copies(train), test) for train, test in protocol.splits]
        return evaluate_each(task, selectors, splits, n_jobs, progress, fitted)


def check_labelled(recordings: list[Recording]) -> None:
    if all(recording.labels is None for recording in recordings):
        hints = [note for note in recordings[0].notes if "pattern" in note]  # from the reader
        remedy = (
            "Mark some with harlab.browse, or state a pattern or a label column in harlab.toml."
        )
        raise HarlabError(" ".join(["The recordings have no labels.", remedy, *hints]))


def labelled(windows: Windows) -> Windows:
    if windows.labels is None:
        raise HarlabError("These windows have no labels. Give each recording its activities.")
    missing = pd.isna(windows.labels)
    check_labels(windows.labels[~missing])
    return windows[~missing] if missing.any() else windows


def thinned(windows: Windows) -> Ints:
    """Rows that thin the common activities evenly, and keep every window of the rare ones."""
    groups = rows_by(windows.labels)
    if len(windows) <= _MOST_WINDOWS:
        return np.arange(len(windows))
    most = dict.fromkeys(groups, _MOST_WINDOWS // len(groups))
    if (background := background_of(windows)) in groups:  # it holds all else that people do
        n_events = sum(min(len(groups[name]), most[name]) for name in groups if name != background)
        most[background] = _MOST_WINDOWS - n_events
    kept = [
        rows[np.linspace(0, len(rows) - 1, min(len(rows), most[name])).astype(int)]
        for name, rows in groups.items()
    ]
    return np.sort(np.concatenate(kept))


def targets(labels: Any) -> Array:
    """Labels in a type that scikit-learn takes, and of at least two activities."""
    labels = pd.Series(labels).infer_objects().to_numpy()
    check_labels(labels)
    if len(names := pd.unique(labels)) < 2:
        found = f"only {str(names[0])!r}" if len(names) else "none"
        raise HarlabError(f"A model needs at least two activities, and there is {found}. Add more.")
    return np.asarray(labels)
