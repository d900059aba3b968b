"""Who a recording is of and what they did, from its path, its columns or a table of intervals."""

import numpy as np

from harlab._errors import warn
from harlab._labels import Span, merge_spellings, per_sample
from harlab.io._spelling import plural
from harlab.io.containers import naming
from harlab.io.folders._intervals import spans_from
from harlab.io.folders._places import Place
from harlab.io.tables import TableReader
from harlab.recordings import Recording, history_of, label_names, relabel, rename_labels, span_list


def describe(recording: Recording, place: Place, reader: TableReader) -> list[Span]:
    """Give a recording its subject, device and labels. If any are renamed, return its spans before that."""
    name, logged = reader.table.name, label_names(recording)
    recording.subject = place.subject_given(name, recording.subject)
    recording.source = place.source or recording.source
    if place.intervals:
        with naming(place.intervals[0].where.partition(",")[0]):
            spans = spans_from(place, recording.name, recording.duration_s, reader)
        relabel(recording, spans)
    elif (label := place.label_given(name, logged)) is not None:
        recording.labels = per_sample(label, recording.signals.index)
        if logged and place.has_unused_labels:
            recording.notes += ("The label column holds only 0, so the path gives the activity.",)
    unrenamed = span_list(recording) if place.renames else []
    rename_labels(recording, place.renames)
    if reader.table.layout.take is None:
        _warn_of_restarts(recording)
    return unrenamed


def _warn_of_restarts(recording: Recording) -> None:
    steps = np.diff(recording.signals.index.to_numpy())
    if 0 < (n := int((steps < -max(1, recording.duration_s / 2)).sum())) < len(steps) / 20:
        warn(
            f"{recording.name}: its clock starts again {plural(n, 'time')}, as if it held several "
            f"takes, sensors or devices. If so, state take under [columns], or [rows], in harlab.toml."
        )


def unify(recordings: list[Recording]) -> None:
    """Give each label and subject one spelling, and say which recordings lack either."""
    labels = merge_spellings([name for r in recordings for name in label_names(r)])
    subjects = merge_spellings([r.subject for r in recordings], "subjects")
    for recording in recordings:
        rename_labels(recording, labels)
        recording.subject, history_of(recording).is_relabelled = subjects[recording.subject], False
    for what in ("labels", "subject"):
        lacking = [str(r.name) for r in recordings if getattr(r, what) is None]
        warn_of_lacking(what, lacking, len(recordings))


def warn_of_lacking(what: str, lacking: list[str], n_recordings: int) -> None:
    if 0 < len(lacking) < n_recordings:
        more = f" and {len(lacking) - 5} more" if len(lacking) > 5 else ""
        warn(f"Nothing gives the {what} of {', '.join(lacking[:5])}{more}.")
