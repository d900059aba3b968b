"""Paired tests of methods that were scored on the same people."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from harlab._errors import HarlabError, check_choice, warn
from harlab._shown import listed
from harlab.evaluation._scores import mean_and_interval

_LEVEL = 0.05
DIGITS = 12  # scores are ranked at this precision, so that rounding errors break no tie


def paired_tests(scores: pd.DataFrame, rows: Any, baseline: Any, metric: str) -> pd.DataFrame:
    """For each (data, method) of `rows`, its lead over the baseline in the subjects' mean scores."""
    check_choice("baseline", baseline, dict.fromkeys(method for _, method in rows))
    check_choice("metric", metric, ("accuracy", "macro_f1"))
    if baseline not in set(scores["method"]):
        raise HarlabError(
            f"{baseline} failed on every set, so it is no baseline. summary() says why."
        )
    means = {
        key: own.groupby("subject", sort=False)[metric].mean()
        for key, own in scores.groupby(["data", "method"], sort=False)
    }
    found, nothing = [], pd.Series(dtype=float)
    for data, method in (row for row in rows if row[1] != baseline):
        every = means.get((data, method), nothing) - means.get((data, baseline), nothing)
        if 0 < len(leads := every.dropna().round(DIGITS)) < len(every):
            lacking = listed(every.index[every.isna()])
            warn(
                f"On {data}, {method} or {baseline} has no score for {lacking}, so that test leaves them out."
            )
        p = stats.wilcoxon(leads).pvalue if leads.any() else 1.0 if len(leads) else np.nan
        found.append((data, method, *mean_and_interval(leads), p, len(leads)))
    table = pd.DataFrame(found, columns=["data", "method", "difference", "low", "high", "p", "n"])
    # Even a lead in every subject has this p. Tests on more subjects may pass first, and spare it.
    n = table["n"][table["n"] > 0]
    if len(few := table.loc[n.index[2 * 0.5**n * n.rank(method="max") > _LEVEL]]):
        sets = listed(f"{data} ({count})" for data, count in few[["data", "n"]].to_numpy())
        warn(
            f"There are too few subjects in {sets} for any of these results to be significant at "
            f"{_LEVEL:g} after Holm's correction. Read the intervals, compare fewer methods, or add subjects."
        )
    table.attrs = {"baseline": baseline, "metric": metric}
    return table.drop(columns="n").assign(p_holm=_holm(table["p"]))


def _holm(p: "pd.Series[float]") -> "pd.Series[float]":
    rising = p.dropna().sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1)
