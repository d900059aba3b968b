"""How windows are split when methods are compared."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from harlab._errors import HarlabError, check_count, warn
from harlab._types import Array, Ints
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
    by_class = pd.Series(labels).groupby(labels)
    part = (n_folds * by_class.cumcount() // by_class.transform("size")).to_numpy()
    tests = [np.flatnonzero(part == number) for number in np.unique(part)]
    splits = [(np.flatnonzero(~_touching(windows, test)), test) for test in tests]
    names = np.array([f"part {number + 1}" for number in part], dtype=object)
    return Protocol(labels, names, splits, f"{len(splits)} folds by time within one subject")


def _touching(windows: Windows, rows: Ints) -> Array:
    """The windows that are among `rows`, or share samples with one that is."""
    if windows.start_s is None or windows.recordings is None:
        return np.isin(np.arange(len(windows)), rows)
    length_s = (windows.n_samples - 0.5) / windows.rate_hz
    place = windows.start_s + windows.recordings * (np.ptp(windows.start_s) + 2 * length_s)
    own = np.sort(place[rows])
    return np.asarray(
        np.searchsorted(own, place + length_s) > np.searchsorted(own, place - length_s)
    )
