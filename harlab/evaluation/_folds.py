"""How windows are split into folds."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut

from harlab._errors import HarlabError, check_choice, check_count, collected_warnings, warn
from harlab._types import Array, Floats, Ints
from harlab.windows import Windows

Split = tuple[Ints, Ints]  # the rows to train on, and those to test on
INNER_FOLDS, LEAVE_ONE_OUT = 3, "loso"


class Protocol(NamedTuple):
    labels: Array
    groups: Array  # subjects, or parts of one subject's time
    splits: list[Split]
    description: str
    is_by_time: bool = False


def splits_for(cv: Any, X: Any, y: Array, subjects: Array) -> list[Split]:
    """The folds that the ``cv`` of `evaluate` stands for."""
    groups = pd.factorize(subjects, sort=True)[0]
    if cv is None or np.isscalar(cv):
        needed: Any = 2 if cv is None else cv
        check_count("cv", needed, minimum=2)
        if (n_subjects := groups.max() + 1) < needed:
            raise HarlabError(
                f"Holding out subjects needs at least {needed} of them, and there are "
                f"{n_subjects}. Add subjects, or pass another split as cv=."
            )
        cv = LeaveOneGroupOut() if cv is None else GroupKFold(cv)
    if hasattr(cv, "split"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            cv = list(cv.split(X, y, groups))
    rows = np.arange(len(X))
    splits = [(rows[train], rows[test]) for train, test in cv]
    for train, test in splits:
        if len(set(y[train])) < 2:
            held_out = ", ".join(map(str, pd.unique(subjects[test])))
            raise HarlabError(
                f"Without subject {held_out}, only one activity is left to train on. Each activity "
                f"needs at least two subjects."
            )
    return splits


def shuffled(n_folds: int, seed: Any) -> GroupKFold:
    """Folds that depend on who the subjects are, and not on how many windows each has."""
    state = np.random.default_rng(seed).integers(2**31)
    return GroupKFold(n_folds, shuffle=True, random_state=state)


def protocol_for(
    windows: Windows, n_folds: Any, seed: Any = None, keeps_takes_whole: bool = False
) -> Protocol:
    """Folds of whole subjects; if none is named, of whole takes; or else of parts of the time.

    With a `seed`, subjects or takes are dealt to the folds at random, and otherwise by their size.
    """
    if is_one_out := isinstance(n_folds, str):
        check_choice("folds", n_folds, [LEAVE_ONE_OUT])
    else:
        check_count("folds", n_folds, minimum=2)
    if not isinstance(windows, Windows) or windows.labels is None:
        raise HarlabError("Comparing needs labelled Windows. Label the recordings, and cut them.")
    labels, subjects = windows.labels, windows.subjects
    if pd.isna(labels).any() or (subjects is not None and pd.isna(subjects).any()):
        raise HarlabError("Some windows have no label or no subject. Fill those in, or drop them.")
    if subjects is not None and (n_subjects := len(set(subjects))) > 1:
        cv = n_subjects if is_one_out else min(n_folds, n_subjects)
        splits = splits_for(cv if seed is None else shuffled(cv, seed), labels, labels, subjects)
        return Protocol(labels, subjects, splits, f"{len(splits)} folds of whole subjects")
    if is_one_out:
        raise HarlabError(
            "Leaving one subject out needs at least two. Name them, or give a number of folds."
        )
    by_takes = _by_takes(windows, n_folds, seed) if subjects is None or keeps_takes_whole else None
    return by_takes or _by_time(windows, n_folds, keeps_takes_whole)


def inner_splits(windows: Windows, protocol: Callable[[Windows, int], Protocol]) -> list[Split]:
    """Folds within training windows, for choosing settings. Each has two activities to train on."""
    labels = np.asarray(windows.labels)
    if windows.subjects is not None and len(set(windows.subjects)) > 1:
        numbers = inner_folds(pd.factorize(labels)[0], windows.subjects)
        splits = [_holding_out(numbers == number) for number in np.unique(numbers)]
    else:
        with collected_warnings():  # they speak of scores that are reported
            splits = protocol(windows, INNER_FOLDS).splits
    if not (splits := [split for split in splits if len(set(labels[split[0]])) > 1]):
        raise HarlabError(
            "There is too little to try settings on. Record each activity for longer, and by at "
            "least two people."
        )
    return splits


def _holding_out(is_held: Array) -> Split:
    return np.flatnonzero(~is_held), np.flatnonzero(is_held)


def _by_takes(windows: Windows, n_folds: int, seed: Any) -> Protocol | None:
    """None if most activities have only one take, which could not be both taught and tested."""
    if windows.recordings is None:
        return None
    labels, takes = np.asarray(windows.labels), takes_of(windows)
    n_takes = pd.Series(takes).groupby(labels).nunique()
    lone = n_takes.index[n_takes < 2]
    can_be_held = ~np.isin(takes, takes[np.isin(labels, lone)])
    if 2 * len(lone) >= len(n_takes) or not can_be_held.any():
        return None
    if len(lone):
        warn(
            f"There is only one take of {', '.join(map(str, lone))}. It is trained on, and never "
            f"tested. Record another."
        )
    warn(
        "No two subjects are named, so folds hold out whole takes. The scores are no promise for "
        "another person."
    )
    # Dealt like cards, takes of the same activities spread over the folds.
    codes = pd.Series(pd.factorize(labels)[0][can_be_held])
    contents = codes.groupby(takes[can_be_held]).agg(lambda own: str(sorted(set(own))))
    if seed is not None:
        contents = contents.sample(frac=1, random_state=np.random.default_rng(seed))
    order = contents.sort_values(kind="stable").index
    part = pd.Series(takes).map(pd.Series(np.arange(len(order)) % n_folds, order)).to_numpy()
    splits = [_holding_out(part == number) for number in range(min(n_folds, len(order)))]
    names = np.array(["taught" if np.isnan(n) else f"part {n + 1:.0f}" for n in part], dtype=object)
    about = f"{len(splits)} folds of whole takes, which is no promise for another person"
    return Protocol(labels, names, splits, about)


def _by_time(windows: Windows, n_folds: int, keeps_takes_whole: bool) -> Protocol:
    warn(
        "There is one subject, so each activity is split by time. The scores say how well a model "
        "knows this person later in the same recordings, not how it does on anyone else."
    )
    labels, moments = np.asarray(windows.labels), _moments(windows)
    # An event stays with the background around it.
    series = pd.Series(moments).groupby(
        [windows.recordings if keeps_takes_whole else labels, _sources(windows)]
    )
    part = (n_folds * (series.rank(method="first") - 1) // series.transform("size")).to_numpy(int)
    tests = [np.flatnonzero(part == number) for number in np.unique(part)]
    splits = [(np.flatnonzero(~_touching(moments, test)), test) for test in tests]
    names = np.array([f"part {number + 1}" for number in part], dtype=object)
    return Protocol(labels, names, splits, f"{len(splits)} folds by time within one subject", True)


def _sources(windows: Windows) -> Array:
    return np.zeros(len(windows)) if windows.sources is None else pd.factorize(windows.sources)[0]


def takes_of(windows: Windows) -> Array:
    """Each window's take. Each source's nth recordings were made together, and are one take."""
    return pd.Series(windows.recordings).groupby(_sources(windows)).rank(method="dense").to_numpy()


def _moments(windows: Windows) -> Floats:
    """When each window starts, in window lengths. The recordings of a take share their time."""
    if windows.start_s is None or windows.recordings is None:
        return np.arange(len(windows), dtype=np.float64)
    starts = windows.start_s * windows.rate_hz / (windows.n_samples - 0.5)
    return np.asarray(starts + takes_of(windows) * (np.ptp(starts) + 2))


def _touching(moments: Floats, rows: Ints) -> Array:
    """The windows that are among `rows`, or overlap one that is in time."""
    taken = np.sort(moments[rows])
    return np.asarray(taken.searchsorted(moments + 1) > taken.searchsorted(moments - 1, "right"))


def inner_folds(codes: Ints, groups: Any) -> Array:
    """Each row's fold for a selector's trials: whole groups, or else consecutive parts of each class."""
    if groups is not None:
        groups = np.asarray(groups)
        if groups.shape != codes.shape or pd.isna(groups).any():
            raise HarlabError(f"groups must name a subject for each of the {len(codes)} rows.")
        numbers, names = pd.factorize(groups, sort=True)
        if len(names) > 1:
            return folds_by_subject(numbers)
    by_class = pd.Series(codes).groupby(codes)
    return folds_by_place(by_class.cumcount().to_numpy(), by_class.transform("size").to_numpy())


def folds_by_subject(numbers: Array) -> Array:
    return np.asarray(numbers % INNER_FOLDS)


def folds_by_place(places: Array, class_sizes: Array) -> Array:
    return np.asarray(INNER_FOLDS * places // class_sizes)
