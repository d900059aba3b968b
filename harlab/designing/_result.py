"""What `design` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline

from harlab._shown import as_html
from harlab.evaluation import EventScore, HeldOut, WornScore
from harlab.model import Model
from harlab.recordings import Recording


@dataclass(frozen=True, repr=False)
class Design:
    """The results of `design`. With ``folds=0`` there are no held-out scores, and those are None.

    Attributes
    ----------
    model : Model
        Searched for and trained on all the recordings.
    pipeline : Pipeline
        Its features and classifier, for scikit-learn. It takes ``model.framing.windows(recordings)``.
    front : DataFrame
        The ``chosen`` pipeline, and those that no cheaper one matches, with a gyroscope and without.
        ``fpo`` and the bytes are counted. ``accuracy`` is the search's own score on its inner folds,
        which ranks pipelines but is not nested. ``current_ua`` is NaN: it depends on the sensor's mode.
    accuracy : float
        On windows that lie within one activity, as a mean over held-out subjects. Each fold had a
        search of its own.
    interval : (float, float)
        The 95% interval of that mean.
    recall : Series
        The share of each activity's held-out windows that is recognised.
    confusion : DataFrame
        Held-out windows, by true activity in the rows and predicted in the columns.
    predictions : DataFrame
        The fold, subject, true and predicted label, recording, time_s and confidence of each.
    protocol : str
        What the folds held out.
    worn : WornScore
        What `Model.predict` earns on the whole held-out recordings.
    events : EventScore
        The same for a design with ``events``.
    remarks : tuple of str
        What it leaves out, what its options cost, and which others the data calls for.
    fold_models : dict
        The `Model` that each fold's search gave, as in an `Evaluation`.
    """

    model: Model
    pipeline: Pipeline
    front: pd.DataFrame
    accuracy: float | None = None
    interval: tuple[float, float] | None = None
    recall: "pd.Series[float] | None" = None
    confusion: pd.DataFrame | None = None
    predictions: pd.DataFrame | None = None
    protocol: str = "no held-out estimate"
    worn: WornScore | None = None
    events: EventScore | None = None
    remarks: tuple[str, ...] = ()
    _recordings: list[Recording] | None = None
    fold_models: dict[tuple[Any, int], Model] = field(default_factory=dict)
    _in_integers: bool = False  # on the device that it was designed for

    @property
    def mean_recall(self) -> float | None:
        """The mean of `recall`, in which a rare activity counts as much as a common one."""
        return None if self.recall is None else float(self.recall.mean())

    def _text(self, next_step: str) -> str:
        """The answer in three lines, and then what qualifies it."""
        model, worn = self.model, []
        if self.predictions is None:
            good = "Accuracy: not measured."
        elif self.events:
            good, *worn = repr(self.events).splitlines()
        else:
            good = f"Accuracy: {HeldOut(self.predictions)}; mean recall {self.mean_recall:.1%}."
            worn = [repr(self.worn)]
        cost = (
            f"Cost: {model.fpo:,} operations a window, {model.fpo / model.framing.step_s:,.0f} a second "
            f"(counted), for {repr(model).removeprefix('<Model: ').removesuffix('>')}."
        )
        measured = [f"Measured on {self.protocol}, with a search inside each."]
        details = [*(measured if self.predictions is not None else []), *worn, *self.remarks]
        return "\n".join([good, cost, f"Next: {next_step}", "", *details]).rstrip()

    def _repr_html_(self) -> str:
        good, cost, next_step, *details = repr(self).splitlines()
        facts = {
            "How good": good,
            "How costly": cost.removeprefix("Cost: "),
            "Next": next_step.removeprefix("Next: "),
        }
        by_class = self.recall if self.recall is None else self.recall.to_frame().round(3)
        table = self.events.by_event.round(3) if self.events else by_class
        return as_html(
            "Design", facts, *details, None if table is None else table.rename_axis(None)
        )

    def __repr__(self) -> str:
        numbers = ", with numbers='fixed'," * self._in_integers
        return self._text(
            f"pass its .model to harlab.export{numbers} for the C, or keep it with .model.save."
        )
