"""From labelled spans and takes to windows for events."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, check_choice, option, warn
from harlab._labels import INSTANT_S
from harlab._signal import clock
from harlab._types import Floats
from harlab.evaluation import Streams, TrueEvents, middles
from harlab.model import Framing, framing_at
from harlab.recognition._training import check_labelled
from harlab.recordings import Recording, nominal_hz, span_rows
from harlab.windows import Windows, common_channels, rows_by

# With events=True, these labels are the background.
IDLE_NAMES = (
    "background", "idle", "negative", "no gesture", "noise", "none", "nothing", "null", "other",
    "rest", "still",
)  # fmt: skip
_USUAL_SAMPLES, _OVERLAP = 32, 0.875
_MIDDLE = 0.6  # of a window, where an event must lie to be its label
_IS_EVENT, _IS_UNCLEAR = 0.75, 0.35  # of the most that an event could cover of that middle
_STIRRING = 0.2  # of a take's strongest movement, above its calmest, from which it is the event
_LEAST_EVENTS, _LEAST_ROWS, _LONGEST_S = 5, 3, 15.0


def true_events(recordings: list[Recording], wanted: bool | Sequence[Any]) -> TrueEvents:
    """Each span of an event's label. A recording with nothing else is a take of one event."""
    names, rows, background_s = _event_names(recordings, wanted), [], 0.0
    for number, recording in enumerate(recordings):
        times, period_s = clock.spread(recording.signals.index.to_numpy()), 1 / recording.rate_hz
        background_s += len(times) * period_s
        spans = [span for span in span_rows(recording) if span[2] in names]
        for first, last, label, is_instant in spans:
            if is_instant:
                reach = round(INSTANT_S / 2 / period_s)
                first, last = max(first - reach, 0), min(last + reach, len(times) - 1)
            background_s -= (last + 1 - first) * period_s
            if last + 1 - first == len(times):
                first, last = _movement(recording)
            start_s, end_s = times[first] - period_s / 2, times[last] + period_s / 2
            rows.append((number, label, start_s, end_s, last + 1 - first))
    table = pd.DataFrame(rows, columns=["recording", "activity", "start_s", "end_s", "n_rows"])
    _warn_of_odd_events(table, recordings)
    if not (has_background := background_s > 1):
        warn(
            "Every recording is a take of an event, so false alarms cannot be judged, and the model "
            "may fire at any movement. Record a few minutes of all else that the wearer does, with "
            "the label 'idle'."
        )
    return TrueEvents(table.drop(columns="n_rows"), _background_label(names), has_background)


def framing_for_events(
    input_hz: float,
    events: TrueEvents,
    seconds: float | None = None,
    overlap: float | None = None,
    n_samples: int = _USUAL_SAMPLES,
) -> Framing:
    """A window of about `n_samples` that is twice a usual event, and moves by an eighth."""
    lengths = (events.table["end_s"] - events.table["start_s"]).groupby(events.table["activity"])
    length_s = seconds or 2 * float(np.exp(np.log(lengths.median()).mean()))
    block = max(1, round(length_s * input_hz / n_samples))
    rate_hz = input_hz / block
    seconds = seconds or 8 * max(1, round(length_s * rate_hz / 8)) / rate_hz
    if overlap is None:
        overlap = max(0.0, min(_OVERLAP, 1 - 1 / (seconds * rate_hz)))
    return framing_at(rate_hz, seconds=seconds, overlap=overlap, block=block, padded=True)


def event_windows(
    recordings: list[Recording], events: TrueEvents, framing: Framing, channels: Any
) -> Windows:
    """A stream's windows, each named for the event in its middle. Unclear ones are left out."""
    framing = replace(framing, padded=True)
    streams = Streams(recordings, framing, common_channels(recordings, channels), events)
    windows, times = streams.windows[:], middles(streams.windows)
    half_s = _MIDDLE * framing.seconds / 2
    cover, owner = np.zeros(len(windows)), np.full(len(windows), -1)
    by_recording = rows_by(windows.recordings)
    for number, (recording, _, start_s, end_s) in enumerate(events.table.to_numpy()):
        rows = by_recording.get(recording, np.empty(0, dtype=np.intp))
        shared_s = np.minimum(times[rows] + half_s, end_s) - np.maximum(
            times[rows] - half_s, start_s
        )
        own = shared_s / min(2 * half_s, (end_s - start_s) / _IS_EVENT) + 1e-9
        is_more = own > cover[rows]
        cover[rows[is_more]], owner[rows[is_more]] = own[is_more], number
    owner[cover < _IS_EVENT] = -1
    if len(hidden := events.table[~events.table.index.isin(owner)]):
        warn(
            f"{_listed(hidden, recordings)} overlap or crowd others, or lie in a gap, so that no "
            f"window is theirs. They are scored, but not trained on. Shorten the window with "
            f"{option('seconds')}, or leave a pause between events."
        )
    windows.labels = pd.Series([*events.table["activity"], events.background]).to_numpy()[owner]
    windows._streams = streams
    return windows[(cover < _IS_UNCLEAR) | (cover >= _IS_EVENT)]


def _event_names(recordings: list[Recording], wanted: Any) -> list[Any]:
    check_labelled(recordings)
    labelled = (r.labels.dropna().unique() for r in recordings if r.labels is not None)
    known = list(dict.fromkeys(name for names in labelled for name in names.tolist()))
    if wanted is True:
        names = [name for name in known if str(name).lower().replace("_", " ") not in IDLE_NAMES]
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


def _background_label(names: list[Any]) -> Any:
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


def _warn_of_odd_events(table: pd.DataFrame, recordings: list[Recording]) -> None:
    counts = table["activity"].value_counts()
    if len(few := counts[counts < _LEAST_EVENTS]):
        warn(
            f"There are too few events of {', '.join(f'{name} ({n})' for name, n in few.items())} to "
            f"learn and score. Record at least {_LEAST_EVENTS} of each, and better 20."
        )
    if len(short := table[table["n_rows"] < _LEAST_ROWS]):
        warn(
            f"{_listed(short, recordings)} are too short for the rate: under {_LEAST_ROWS} samples at "
            f"{min(map(nominal_hz, recordings)):.4g} Hz. Label each event's whole span, or record faster."
        )
    lengths = (table["end_s"] - table["start_s"]).groupby(table["activity"]).median()
    if len(long := lengths[lengths > _LONGEST_S]):
        warn(
            f"{', '.join(map(str, long.index))} last over {_LONGEST_S:g} s, and each span counts as one "
            f"event. If they are the background, name the events with {option('events')}."
        )


def _listed(events: pd.DataFrame, recordings: list[Recording]) -> str:
    number, _, start_s = events.to_numpy()[0, :3]
    where = f"{recordings[number].name or f'recording {number}'} at {max(0, start_s):.1f} s"
    names = ", ".join(map(str, events["activity"].unique()))
    return f"{len(events)} of the events ({names}; the first in {where})"
