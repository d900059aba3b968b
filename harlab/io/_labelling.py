"""Who a recording is of and what they did, from its path, its columns or a table of intervals."""

from typing import Any

from harlab._errors import HarlabError, warn
from harlab.io import _intervals
from harlab.io._interval_tables import Interval
from harlab.io._places import Place
from harlab.io._tables import Table
from harlab.recordings import Recording, merge_spellings, per_sample


def describe(
    recording: Recording, place: Place, intervals: list[Interval] | None, table: Table
) -> None:
    """Give a recording its subject, device and labels."""
    name = table.name
    recording.subject = subject_of(name, place, recording.subject, intervals)
    recording.source = place.source or recording.source
    logged = [] if recording.labels is None else list(recording.labels.cat.categories)
    if intervals:
        labels = _intervals.labels_of(recording, intervals, table)
        recording.labels = per_sample(labels, recording.signals.index)
    elif (label := label_by_place(name, place, logged)) is not None:
        recording.labels = per_sample(label, recording.signals.index)
        if logged and place.has_unused_labels:
            recording.notes += ("The label column holds only 0, so the path gives the activity.",)


def subject_of(name: str, place: Place, logged: Any, intervals: list[Interval] | None) -> Any:
    """The subject that the intervals give, else a pattern, else the file's column, else its folder."""
    if intervals and (subjects := {interval.subject for interval in intervals} - {""}):
        if len(subjects) > 1:
            raise HarlabError(f"{intervals[0].where}: {name} is given several subjects. Keep one.")
        return subjects.pop()
    if logged is None or place.subject is None:
        return place.subject if logged is None else logged
    if place.is_by_pattern and place.subject != logged:
        warn(
            f"{name}: the pattern overrules its column of subjects. Write * for {{subject}} to use that."
        )
    return place.subject if place.is_by_pattern else logged


def label_by_place(name: str, place: Place, logged: list[str]) -> str | None:
    """The label that a file's path gives, unless the file's own labels overrule it."""
    if not logged or (place.has_unused_labels and logged == ["0"]):
        return place.label
    if place.is_by_pattern and place.label is not None and logged != [place.label]:
        warn(
            f"{name}: the pattern overrules its column of labels. Write * for {{label}} to use that."
        )
        return place.label
    return None


def unify(recordings: list[Recording]) -> None:
    """Give each label and subject one spelling, and say which recordings lack either."""
    labelled = [r for r in recordings if r.labels is not None]
    spellings = [name for r in labelled if r.labels is not None for name in r.labels.cat.categories]
    merged = merge_spellings(spellings)
    for recording in labelled:
        assert recording.labels is not None
        if any(merged[name] != name for name in recording.labels.cat.categories):
            recording.labels = recording.labels.cat.rename_categories(merged)
    subjects = merge_spellings([r.subject for r in recordings], "subjects")
    for recording in recordings:
        recording.subject = subjects[recording.subject]
    for what in ("labels", "subject"):
        lacking = [str(r.name) for r in recordings if getattr(r, what) is None]
        warn_of_lacking(what, lacking, len(recordings))


def warn_of_lacking(what: str, lacking: list[str], n_recordings: int) -> None:
    if 0 < len(lacking) < n_recordings:
        more = f" and {len(lacking) - 5} more" if len(lacking) > 5 else ""
        warn(f"Nothing gives the {what} of {', '.join(lacking[:5])}{more}.")


def check_one_owner(name: str, intervals: list[Interval] | None, n_owners: int) -> None:
    if intervals and n_owners > 1:
        raise HarlabError(
            f"{intervals[0].where} labels {name}, which holds several subjects or devices. Save "
            f"each in a file of its own."
        )
