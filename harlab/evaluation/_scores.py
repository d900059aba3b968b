"""Scores for each subject, and their interval."""

import numpy as np
import pandas as pd
from scipy import stats

from harlab._types import Array


def score_predictions(predictions: pd.DataFrame) -> pd.DataFrame:
    scores = [
        (
            method,
            subject,
            len(rows),
            *_scores(rows["true"].to_numpy(), rows["predicted"].to_numpy()),
        )
        for (method, subject), rows in predictions.groupby(["method", "subject"], sort=False)
    ]
    return pd.DataFrame(scores, columns=["method", "subject", "n_windows", "accuracy", "macro_f1"])


def _scores(true: Array, predicted: Array) -> tuple[float, float]:
    right = true == predicted
    f1 = [
        2 * (right & (true == name)).sum() / ((true == name).sum() + (predicted == name).sum())
        for name in pd.unique(true)
    ]
    return float(right.mean()), float(np.mean(f1))


def recall_of(predictions: pd.DataFrame) -> "pd.Series[float]":
    """The share of each activity's windows that is recognised."""
    is_right = (predictions["true"] == predictions["predicted"]).astype(float)
    return is_right.groupby(predictions["true"]).mean().rename("recall")


def interval(scores: "pd.Series[float]") -> tuple[float, float]:
    """Student's 95% interval for the mean over subjects, within 0 to 1."""
    margin = stats.t.ppf(0.975, len(scores) - 1) * scores.sem()
    return max(scores.mean() - margin, 0.0), min(scores.mean() + margin, 1.0)
