"""Who a recording is of and what they did, from its path, its columns or a table of intervals."""

import re
from pathlib import Path, PurePosixPath
from typing import Any

from harlab._errors import HarlabError, warn
from harlab.io import _intervals, _names
from harlab.io._dialect import is_number
from harlab.io._sources import title_of
from harlab.io._tables import Table
from harlab.recordings import Recording, merge_spellings, per_sample


def describe(
    recording: Recording,
    name: str,
    intervals: list[_intervals.Interval] | None,
    table: Table,
    has_table: bool,
) -> None:
    """Give a recording its subject and labels."""
    recording.subject = subject_of(name, recording.subject, intervals)
    logged = [] if recording.labels is None else list(recording.labels.cat.categories)
    if intervals:
        labels = _intervals.labels_of(recording, intervals, table.converter.timer)
        recording.labels = per_sample(labels, recording.signals.index)
    elif (label := label_by_place(name, logged, has_table)) is not None:
        recording.labels = per_sample(label, recording.signals.index)


def subject_of(name: str, logged: Any, intervals: list[_intervals.Interval] | None) -> Any:
    """The subject that the intervals give, else the file's own, else its folder."""
    if intervals and (subjects := {interval.subject for interval in intervals} - {""}):
        if len(subjects) > 1:
            raise HarlabError(f"{intervals[0].where}: {name} is given several subjects. Keep one.")
        return subjects.pop()
    parts = PurePosixPath(name).parts
    return parts[0] if logged is None and len(parts) > 1 else logged


def label_by_place(name: str, logged: list[str], has_table: bool) -> str | None:
    """The label that a file's path gives, unless the file's own labels overrule it."""
    parts = PurePosixPath(name).parts
    # Apps write a label column of zeros whether or not anyone used it.
    unused = len(logged) == 1 and is_number(logged[0]) and (len(parts) > 2 or logged[0] == "0")
    # Beside an interval table, a file's name is more likely a date than an activity.
    if (unused or not logged) and len(parts) > (2 if has_table else 1):
        return parts[1] if len(parts) > 2 else title_of(parts[1])
    return None


def unify(recordings: list[Recording]) -> None:
    """Give each label and subject one spelling, and say which recordings lack either."""
    labelled = [r for r in recordings if r.labels is not None]
    spellings = [name for r in labelled if r.labels is not None for name in r.labels.cat.categories]
    merged = merge_spellings(spellings)
    for recording in labelled:
        assert recording.labels is not None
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


def check_one_owner(name: str, intervals: list[_intervals.Interval] | None, n_owners: int) -> None:
    if intervals and n_owners > 1:
        raise HarlabError(
            f"{intervals[0].where} labels {name}, which holds several subjects or devices. Save "
            f"each in a file of its own."
        )


def check_nesting(root: Path, tables: list[Table]) -> None:
    """Warn where the folders that gave subjects and labels seem to mean something else."""
    names = [table.name for table in tables if not table.layout.texts]
    paths = [parts for name in names if len(parts := PurePosixPath(name).parts) > 1]
    tops = {parts[0] for parts in paths}
    wrapped = len(tops) == 1 and all(len(parts) > 3 for parts in paths)
    activities = [top for top in tops if re.match(_names.ACTIVITIES, top.lower())]
    if wrapped or 2 * len(activities) > len(tops):
        warn(
            f"The folders in {root}, such as {min(activities or tops)!r}, are taken for subjects. "
            f"If they are not, arrange the files as <subject>/<activity>/*.csv."
        )
