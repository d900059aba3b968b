"""How long each activity lasts, and the window that suits that."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from harlab._errors import collected_warnings
from harlab._labels import label_runs
from harlab._signal import clock
from harlab.recordings import Recording, complete_runs, nominal_hz

_WINDOWS_S = (2.56, 2.0, 1.5, 1.0, 0.75, 0.5, 0.25)
_LEAST_SAMPLES = 16


def activity_spans(recordings: Sequence[Recording]) -> pd.DataFrame:
    """For each activity: its takes, its seconds, and its median and longest span."""
    spans = [(take, *span) for take, r in enumerate(recordings) for span in _spans_of(r)]
    groups = pd.DataFrame(spans, columns=["take", "activity", "seconds"]).groupby("activity")
    return groups.agg(
        takes=("take", "nunique"),
        seconds=("seconds", "sum"),
        median_span_s=("seconds", "median"),
        longest_span_s=("seconds", "max"),
    )


def fitting_seconds(recordings: Sequence[Recording]) -> float:
    """The usual window, or the longest round one that fits half of every activity's spans."""
    slowest_hz = min(recording.rate_hz for recording in recordings)
    spans = activity_spans(recordings)
    most_s = spans["median_span_s"][spans["longest_span_s"] > 1.5 / slowest_hz].min()  # no instants
    possible = [s for s in _WINDOWS_S if s * slowest_hz >= _LEAST_SAMPLES] or [_WINDOWS_S[0]]
    return next((seconds for seconds in possible if not seconds > most_s), possible[-1])


def _spans_of(recording: Recording) -> Iterator[tuple[Any, float]]:
    """The label and seconds of each stretch that training cuts its windows from."""
    if recording.labels is None:
        return
    rate_hz = nominal_hz(recording)
    with collected_warnings():  # training will tell of missing cells
        runs = list(complete_runs(recording, recording.channels, clock.model_gap_limit_s(rate_hz)))
    for rows, times, _ in runs:
        for first, last, label in label_runs(recording.labels, rows):
            yield label, (1 + int((times[last] - times[first]) * rate_hz + 1e-6)) / rate_hz
