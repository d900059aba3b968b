"""The one summary of held-out predictions."""

import numpy as np
import pandas as pd
from scipy import stats


class HeldOut:
    """The scores of a table with a row for each held-out window: subject, true and predicted."""

    def __init__(self, predictions: pd.DataFrame) -> None:
        self.predictions = predictions
        rows = [(name, *_scores(own)) for name, own in predictions.groupby("subject", sort=False)]
        self.scores = pd.DataFrame(rows, columns=["subject", "n_windows", "accuracy", "macro_f1"])

    def mean(self, metric: str = "accuracy") -> float:
        """Over subjects, so that each counts alike."""
        return float(self.scores[metric].mean())

    def interval(self, metric: str = "accuracy") -> tuple[float, float]:
        """Student's 95% interval for that mean, within 0 to 1."""
        _, low, high = mean_and_interval(self.scores[metric])
        return max(low, 0.0), min(high, 1.0)

    @property
    def recall(self) -> "pd.Series[float]":
        """The share of each activity's windows that is recognised."""
        true = self.predictions["true"]
        return (
            (true == self.predictions["predicted"])
            .astype(float)
            .groupby(true)
            .mean()
            .rename("recall")
        )

    @property
    def confusion(self) -> pd.DataFrame:
        counts = pd.crosstab(self.predictions["true"], self.predictions["predicted"])
        labels = pd.Index(list(dict.fromkeys([*counts.index, *counts.columns])), name="predicted")
        return counts.reindex(columns=labels, fill_value=0)  # "unknown" is never true

    def __str__(self) -> str:
        low, high = self.interval()
        return f"{self.mean():.1%}" + f" (95% interval {low:.1%} to {high:.1%})" * (
            len(self.scores) > 1
        )

    def recall_lines(self) -> str:
        width = max(len(str(name)) for name in self.recall.index)
        lines = (f"  {name!s:{width}}  {share:6.1%}" for name, share in self.recall.items())
        return "\n".join(["Recall, the share of each activity that is recognised:", *lines])


def mean_and_interval(values: "pd.Series[float]") -> tuple[float, float, float]:
    """Student's 95% interval, which is NaN for a single value."""
    margin = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return values.mean(), values.mean() - margin, values.mean() + margin


def _scores(predictions: pd.DataFrame) -> tuple[int, float, float]:
    true, predicted = predictions["true"].to_numpy(), predictions["predicted"].to_numpy()
    right = true == predicted
    f1 = [
        2 * (right & (true == name)).sum() / ((true == name).sum() + (predicted == name).sum())
        for name in pd.unique(true)
    ]
    return len(true), float(right.mean()), float(np.mean(f1))
