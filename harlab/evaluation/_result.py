"""What scoring gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from harlab._shown import as_html
from harlab.evaluation._scores import HeldOut
from harlab.evaluation._worn import EventScore, WornScore, worn_score
from harlab.model import Model
from harlab.recordings import Recording


@dataclass(frozen=True, repr=False)
class Evaluation:
    """The results of `Model.evaluate`, `Recipe.evaluate` or `evaluate`, as tidy tables.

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
        From ``evaluate(keep_models=True)``, the fitted selector and classifier by method and fold.
        For older programs, `Recipe.evaluate` repeats its ``fold_models`` here.
    simulated : bool
        Whether the features came from a simulator.
    worn : WornScore or None
        What `Model.predict` earns on whole held-out recordings. `compare` and `evaluate` give none.
    events : EventScore or None
        The same for a recipe with ``events``.
    remarks : tuple of str
        What the recipe's ``steady`` and ``turned`` have cost, and which labels only one side has.
    fold_models : dict
        The `Model` that was scored, by method and fold. `evaluate` has only features, and no models.
    apart : DataFrame or None
        From `Model.evaluate`: for each activity that the model was not taught, the number of its
        windows that got each label. They count in no other score.
    stress : DataFrame or None
        From ``Model.evaluate(stress=True)``: the score of the same recordings, changed in several ways.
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
    fold_models: dict[tuple[Any, int], Model] = field(default_factory=dict)
    apart: pd.DataFrame | None = None
    stress: pd.DataFrame | None = None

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

    def _repr_html_(self) -> str:
        title = f"Scores on held-out {'simulated ' * self.simulated}data, in {self.folds['fold'].nunique()} folds"
        title = (
            title.replace("held-out ", "").removesuffix(", in 1 folds")
            if len(self.folds) == 1
            else title
        )
        lines = [repr(score) for score in (self.events, self.worn) if score]
        table = self.events.by_event if self.events else self.summary()
        return as_html(title, {}, table.round(3), *lines, *self.remarks, self.apart, self.stress)

    def __repr__(self) -> str:
        title = "On simulated data:\n" if self.simulated else ""
        lines = [self.summary().round(3).to_string(), self.worn, self.events, *self.remarks]
        lines += [
            table.round(3).to_string() for table in (self.apart, self.stress) if table is not None
        ]
        return title + "\n".join(str(line) for line in lines if line)


def subject_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    by_method = predictions.groupby("method", sort=False)
    scores = [
        (method, *row) for method, own in by_method for row in HeldOut(own).scores.itertuples(False)
    ]
    return pd.DataFrame(scores, columns=["method", "subject", "n_windows", "accuracy", "macro_f1"])


def combined(results: Sequence[Evaluation], n_repeats: int = 1) -> Evaluation:
    """The results of several folds or methods as one."""

    def joined(tables: Any) -> pd.DataFrame:
        tables = list(tables)
        return pd.DataFrame(pd.concat([t for t in tables if len(t)] or tables, ignore_index=True))

    predictions = joined(result.predictions for result in results)
    models = {key: model for result in results for key, model in result.fold_models.items()}
    worn, events = ([s for r in results if (s := getattr(r, name))] for name in ("worn", "events"))
    by_fold = {fold: model for (_, fold), model in models.items()}
    steps = [score.steps for score in worn if score.steps["fold"].iloc[0] in by_fold]
    return Evaluation(
        subject_scores(predictions),
        joined(result.selected for result in results),
        joined(result.folds for result in results),
        predictions,
        simulated=results[0].simulated,
        worn=worn_score(joined(steps), by_fold) if steps else None,
        events=_pooled(events, joined, n_repeats) if events else None,
        fold_models=models,
    )


def _pooled(scores: list[EventScore], joined: Any, n_repeats: int) -> EventScore:
    """Background that was scored several times is no more background, so its counts are means."""
    counts: Any = sum(score.counts for score in scores)
    counts[["real", "real_hours"]] /= n_repeats
    counts[["made_up", "made_up_hours"]] /= len(scores)
    return EventScore(joined(s.outcomes for s in scores), sum(s.hours for s in scores), counts)
