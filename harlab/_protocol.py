"""How windows are split when methods are compared."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from harlab._errors import HarlabError, check_count, warn
from harlab._types import Array, Floats, Ints
from harlab.windows import Windows


class Protocol(NamedTuple):
    labels: Array
    groups: Array  # subjects, or parts of one subject's time
    splits: list[tuple[Ints, Ints]]
    description: str


def protocol_for(windows: Windows, n_folds: int) -> Protocol:
    """Folds of whole subjects or, if there is only one, of consecutive parts of each activity."""
    check_count("folds", n_folds, minimum=2)
    if not isinstance(windows, Windows) or windows.labels is None:
        raise HarlabError("Comparing needs labelled Windows. Label the recordings, and cut them.")
    labels, subjects = windows.labels, windows.subjects
    if pd.isna(labels).any() or (subjects is not None and pd.isna(subjects).any()):
        raise HarlabError("Some windows have no label or no subject. Fill those in, or drop them.")
    if subjects is not None and (n_subjects := len(set(subjects))) > 1:
        folds = GroupKFold(min(n_folds, n_subjects))
        splits = list(folds.split(labels, groups=pd.factorize(subjects, sort=True)[0]))
        return Protocol(labels, subjects, splits, f"{len(splits)} folds of whole subjects")

    warn(
        "There is one subject, so each activity is split by time. The scores say how well a model "
        "knows this person later in the same recordings, not how it does on anyone else."
    )
    sources = np.zeros(len(labels)) if windows.sources is None else pd.factorize(windows.sources)[0]
    moments = _moments(windows, sources)
    series = pd.Series(moments).groupby([labels, sources])
    part = (n_folds * (series.rank(method="first") - 1) // series.transform("size")).to_numpy(int)
    tests = [np.flatnonzero(part == number) for number in np.unique(part)]
    splits = [(np.flatnonzero(~_touching(moments, test)), test) for test in tests]
    names = np.array([f"part {number + 1}" for number in part], dtype=object)
    return Protocol(labels, names, splits, f"{len(splits)} folds by time within one subject")


def _moments(windows: Windows, sources: Array) -> Floats:
    """When each window starts, in window lengths. Each source's nth recordings share their time."""
    if windows.start_s is None or windows.recordings is None:
        return np.arange(len(windows), dtype=np.float64)
    nth = pd.Series(windows.recordings).groupby(sources).rank(method="dense").to_numpy()
    starts = windows.start_s * windows.rate_hz / (windows.n_samples - 0.5)
    return np.asarray(starts + nth * (np.ptp(starts) + 2))


def _touching(moments: Floats, rows: Ints) -> Array:
    """The windows that are among `rows`, or overlap one that is in time."""
    own = np.sort(moments[rows])
    return np.asarray(
        np.searchsorted(own, moments + 1) > np.searchsorted(own, moments - 1, "right")
    )
