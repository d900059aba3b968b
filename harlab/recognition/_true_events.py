"""Which labels are events, and when each of them happened."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, check_choice, option, warn
from harlab._labels import INSTANT_S
from harlab._signal import clock
from harlab._types import Floats
from harlab.recordings import Recording, label_names, span_rows

# With events=True, these labels are the background.
IDLE_NAMES = (
    "background", "idle", "negative", "no gesture", "noise", "none", "nothing", "null", "other",
    "rest", "still",
)  # fmt: skip
_STIRRING = 0.2  # of a take's strongest movement, above its calmest, from which it is the event
_LEAST_EVENTS, _LEAST_ROWS, _LONGEST_S = 5, 3, 15.0


def true_events(recording: Recording, names: Sequence[Any]) -> Iterator[tuple[Any, float, float]]:
    """Each span of an event's label. A recording with nothing else is a take of one event."""
    times, period_s = clock.spread(recording.signals.index.to_numpy()), 1 / recording.rate_hz
    for first, last, label, is_instant in (
        span for span in span_rows(recording) if span[2] in names
    ):
        if is_instant:
            reach = round(INSTANT_S / 2 / period_s)
            first, last = max(first - reach, 0), min(last + reach, len(times) - 1)
        if last + 1 - first == len(times):
            first, last = _movement(recording)
        yield label, times[first] - period_s / 2, times[last] + period_s / 2


def event_names(recordings: list[Recording], wanted: Any) -> list[Any]:
    labelled = (r.labels.dropna().unique() for r in recordings if r.labels is not None)
    known = list(dict.fromkeys(name for names in labelled for name in names.tolist()))
    if wanted is True:
        names = [name for name in known if str(name).lower().replace("_", " ") not in IDLE_NAMES]
        mixed = [r.labels for r in recordings if r.labels is not None and len(label_names(r)) > 1]
        if mixed and names == known and all(str(labels.mode().iloc[0]) == "0" for labels in mixed):
            warn(
                f"The label 0 fills the time between the others, so it is the background. "
                f"If it is an event, name the events with {option('events')}."
            )
            names = [name for name in names if str(name) != "0"]
    else:  # a command gives numbers as text
        by_text = {str(name): name for name in known}
        asked = [str(name) for name in ([wanted] if np.isscalar(wanted) else wanted)]
        for name in asked:
            check_choice("event", name, by_text)
        names = [by_text[name] for name in asked]
    if not names:
        raise HarlabError(
            f"There is no event: the labels are {', '.join(map(str, known))}. Label each "
            f"event's span or take, or name the events with {option('events')}."
        )
    return names


def background_label(names: list[Any]) -> Any:
    """Of the events' own type, since scikit-learn sorts the classes."""
    if not isinstance(names[0], str):
        return min(0, *names) - 1
    label = "background"
    while label in names:
        label = f"not {label}"
    return label


def _movement(take: Recording) -> tuple[int, int]:
    """The first and last row of a take's movement, by the deviation within a fifth of a second."""
    moving = take.signals[
        [c for c in take.channels if "acc" in c or "gyro" in c] or list(take.channels)
    ]
    n = max(3, round(0.2 * take.rate_hz))
    # A hand's m/s² and rad/s are of a like size, so they are added as they are.
    variances = moving.rolling(n, center=True, min_periods=2).var().clip(lower=0)
    size: Floats = np.sqrt(variances.sum(axis=1).to_numpy())
    rows = np.flatnonzero(size >= size.min() + _STIRRING * np.ptp(size))
    return int(rows[0]), int(rows[-1])


def warn_of_events(
    table: pd.DataFrame, recordings: list[Recording], are_hidden: bool = False
) -> None:
    """Of those that are too few, too short or too long; or else that these have no window."""
    if are_hidden:
        if len(table):
            warn(
                f"{_listed(table, recordings)} overlap or crowd others, or lie in a gap, so that no "
                f"window is theirs. They are scored, but not trained on. Shorten the window with "
                f"{option('seconds')}, or leave a pause between events."
            )
        return
    counts = table["activity"].value_counts()
    if len(few := counts[counts < _LEAST_EVENTS]):
        warn(
            f"There are too few events of {', '.join(f'{name} ({n})' for name, n in few.items())} to "
            f"learn and score. Record at least {_LEAST_EVENTS} of each, and better 20."
        )
    rates = np.array([recording.rate_hz for recording in recordings])[
        table["recording"].to_numpy(int)
    ]
    if len(short := table[(table["end_s"] - table["start_s"]) * rates < _LEAST_ROWS - 0.5]):
        warn(
            f"{_listed(short, recordings)} are too short for the rate: under {_LEAST_ROWS} samples at "
            f"{rates.min():.4g} Hz. Label each event's whole span, or record faster."
        )
    lengths = (table["end_s"] - table["start_s"]).groupby(table["activity"]).median()
    if len(long := lengths[lengths > _LONGEST_S]):
        warn(
            f"{', '.join(map(str, long.index))} last over {_LONGEST_S:g} s, and each span counts as one "
            f"event. If they are the background, name the events with {option('events')}."
        )


def _listed(events: pd.DataFrame, recordings: list[Recording]) -> str:
    number, _, _, start_s = events.to_numpy()[0, :4]
    where = f"{recordings[number].name or f'recording {number}'} at {max(0, start_s):.1f} s"
    names = ", ".join(map(str, events["activity"].unique()))
    return f"{len(events)} of the events ({names}; the first in {where})"
