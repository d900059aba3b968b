"""One continuous capture from a device."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, check_choice, check_rate, option, warn
from harlab._frames import index_by_clock, numeric_values, seconds_of, take_columns
from harlab._labels import (
    Span,
    label_codes,
    label_runs,
    per_sample,
    renamed_spans,
    row_ranges,
    spans_in,
    spans_of_samples,
    spellings_among,
)
from harlab._shown import as_html, listed
from harlab._signal import clock
from harlab._signal.gravity import STANDARD_GRAVITY, accelerometers, as_spans, mostly_has_gravity
from harlab._types import Floats, Ints
from harlab.signals import resample

__all__ = ["STANDARD_GRAVITY", "Recording", "by_position"]

SIMULATED = "simulated"  # the source of a recording that no device made
IMU_CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")


# How a file's acceleration was read: with Android's sign and its gravity, without those changes,
# or also without the corrections that came after format 1.
STANDARD, AS_LOGGED, FORMAT_1 = READINGS = ("standard", "as logged", "format 1")


class Logged(NamedTuple):
    """What it takes to undo the reader's changes to acceleration."""

    values: dict[str, Floats]  # by channel
    format_1_scale: float
    digest: int  # of the recording as it was read


class Faults(NamedTuple):
    """How often a recording departs from a steady clock and full rows."""

    repeated: int  # rows with the time of the row before
    backward: int  # rows with an earlier time than the row before
    gaps: int
    missing: int  # cells


class Provenance(Protocol):
    """Where a recording was read from. `harlab.io` provides it."""

    @property
    def home(self) -> Path:
        """The study's folder."""

    @property
    def folder_and_name(self) -> tuple[Path, str]:
        """The folder of its file, and its name from there."""

    @property
    def read_as(self) -> str:
        """What gave the recording its subject and activity, as in "read as {subject}/{label}"."""

    def refreshed(self, recording: "Recording", files: dict[Any, Any]) -> "Recording":
        """The recording with the labels that are now saved. `files` holds those already read."""


@dataclass
class History:
    """How a recording came to be, beyond what it shows. `history_of` gives it."""

    origin: Provenance | None = None
    is_relabelled: bool = False  # in memory, since it was read
    marked: "tuple[list[Span], Any] | None" = None  # the spans given, and the labels that they gave
    resampled_from: "tuple[Recording, int] | None" = None  # with a digest of the result
    before_marks: "Recording | None" = None  # as it is saved, if a browser has unsaved marks in it
    reading: str = STANDARD
    logged: Logged | None = None
    stated_hz: float | None = None
    n_lost: int = 0  # samples that a steady clock has skipped
    file_units: Mapping[str, float] = field(default_factory=dict)  # by channel, what 1 stood for

    def given_spans(self, labels: "pd.Series[Any] | None") -> list[Span] | None:
        """None if the labels were given for each sample, or have since been edited in place."""
        if self.marked is None or labels is None:
            return None
        return self.marked[0] if self.marked[1].equals(labels.array) else None


def history_of(recording: "Recording") -> History:
    return recording._history


class Recording:
    """One continuous capture, with its rows as they were logged.

    Parameters
    ----------
    signals : DataFrame of shape (n_samples, n_channels)
        With a time column, or indexed by seconds, dates or time differences. Channels are named
        ``acc_x``, ``acc_y``, ``acc_z`` (m/s²) and ``gyro_x``, ... (rad/s), with a prefix such as
        ``left_leg_`` where there are several positions. Other numeric columns are kept as they
        are. For other names and units, pass the frame to `read_recording`.
    labels : str, array-like of shape (n_samples,) or DataFrame, optional
        One activity for the whole capture, one per sample with None where there is none, the name
        of a column, or a table like `spans`. Labels that differ only in case or spaces become
        one, with a warning.
    subject : hashable, optional
        Who was recorded, or the name of a column that says so. Evaluation holds out one subject at
        a time.
    time : str, optional
        The column with the clock. By default one of dates, or one named like ``time`` or ``t_ms``.
    rate_hz : float, optional
        Sampling rate, for rows without a clock. It replaces the index.
    source : str, optional
        The body position or device model that the capture comes from.
    name : str, optional
        What messages call this recording.
    has_gravity : bool, optional
        Whether acceleration includes gravity. By default this is read from the values.
    copy : bool
        If false, the recording may share memory with `signals`.

    Attributes
    ----------
    signals : DataFrame
        Floats, indexed by seconds since the first sample.
    rate_hz : float
        Samples over time between gaps, or the rate that was stated.
    faults : named tuple
        Counts of ``repeated`` and ``backward`` timestamps, ``gaps`` and ``missing`` cells.
    notes : tuple of str
        What the reader decided or mended without a warning.

    Examples
    --------
    >>> still = pd.DataFrame({"acc_x": [0.0] * 100, "acc_y": 0.0, "acc_z": 9.8})
    >>> recording = Recording(still, labels="sitting", subject=1, rate_hz=50)
    >>> recording.rate_hz, recording.duration_s, recording.has_gravity
    (50.0, 1.98, True)
    """

    def __init__(
        self,
        signals: pd.DataFrame,
        labels: Any = None,
        subject: Hashable | None = None,
        *,
        time: str | None = None,
        rate_hz: float | None = None,
        source: str | None = None,
        name: str | None = None,
        has_gravity: bool | None = None,
        copy: bool = True,
    ) -> None:
        if isinstance(signals, pd.DataFrame):
            signals, labels, subject = take_columns(signals, labels, subject)
            signals = index_by_clock(signals, time, rate_hz)
        values = numeric_values(signals, copy)
        index = pd.Index(seconds_of(signals.index, rate_hz), name="time_s", copy=False)
        self.signals = pd.DataFrame(values, index, signals.columns.rename(None), copy=False)
        self.subject = subject
        self.source = source
        self.name = name
        self.notes: tuple[str, ...] = ()
        rate = clock.Rate(rate_hz) if rate_hz else clock.rate_of(index.to_numpy())
        self.rate_hz, self._history = float(rate.hz), History(stated_hz=rate_hz, n_lost=rate.n_lost)
        if isinstance(labels, pd.DataFrame):
            self.spans = labels
        else:
            self._labels = per_sample(labels, index)
        if has_gravity is not None:
            self.has_gravity = has_gravity

    @property
    def spans(self) -> pd.DataFrame:
        """What is labelled: a table of ``start_s``, ``end_s`` and ``label``. Assign one to change it.

        A span includes its start and not its end. An instant ends where it starts. Two spans that
        touch stay two. Where labels were given for each sample, each run of one label is a span.
        """
        table = pd.DataFrame(span_list(self), columns=list(Span._fields))
        return table.astype({"start_s": float, "end_s": float})

    @spans.setter
    def spans(self, table: pd.DataFrame) -> None:
        relabel(self, spans_in(table))

    @property
    def labels(self) -> "pd.Series[Any] | None":
        """One label per sample as a categorical Series, missing outside the spans; or None."""
        return self._labels

    @labels.setter
    def labels(self, labels: Any) -> None:
        is_ready = isinstance(labels, pd.Series) and labels.dtype == "category"
        self._labels = labels if is_ready else per_sample(labels, self.signals.index)
        self._history.marked, self._history.is_relabelled = None, True

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the signals, such as ``acc_x``."""
        return tuple(self.signals.columns.tolist())

    @property
    def duration_s(self) -> float:
        """Seconds from the earliest sample to the latest."""
        return float(np.ptp(self.signals.index.to_numpy()))

    @property
    def simulated(self) -> bool:
        """Whether it comes from a simulator, and not from a device."""
        return self.source == SIMULATED

    @cached_property
    def faults(self) -> Faults:
        """Counts of ``repeated`` and ``backward`` timestamps, ``gaps`` and ``missing`` cells."""
        times = self.signals.index.to_numpy()
        steps = np.diff(times)
        return Faults(
            repeated=int((steps == 0).sum()),
            backward=int((steps < 0).sum()),
            gaps=clock.count_gaps(times, self.rate_hz),
            missing=int((~np.isfinite(self.signals.to_numpy())).sum()),
        )

    @cached_property
    def has_gravity(self) -> bool:
        """Whether every accelerometer, averaged over two seconds, mostly feels a quarter of a g."""
        sensors = [self.signals[axes].to_numpy() for axes in accelerometers(self.channels)]
        found = [mostly_has_gravity([as_spans(values, self.rate_hz)]) for values in sensors]
        return bool(found) and all(found)

    def __copy__(self) -> "Recording":
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _history=copy(self._history))
        return twin

    def __len__(self) -> int:
        return len(self.signals)

    def _repr_html_(self) -> str:
        faults = [f"{n:,} {kind}" for kind, n in self.faults._asdict().items() if n]
        facts = {
            "Length": f"{self.duration_s:,.1f} s, {len(self):,} rows at {self.rate_hz:.4g} Hz",
            "Channels": listed(self.channels),
            "Gravity": "included" if self.has_gravity else "not included",
            "Subject": self.subject,
            "Source": self.source,
            "Labels": listed(label_names(self)),
            "Faults": listed(faults),
        }
        return as_html(f"Recording {self.name or ''}", facts, *self.notes)

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        subject = "" if self.subject is None else f", subject {self.subject}"
        return (
            f"<Recording{name}: {len(self.channels)} channels, {self.duration_s:.1f} s "
            f"at {self.rate_hz:.4g} Hz{subject}>"
        )


class RecordingList(list[Recording]):
    """A list that shows itself as a table."""

    def _repr_html_(self) -> str:
        rows = [
            (
                r.name,
                r.subject,
                round(r.duration_s, 1),
                float(f"{r.rate_hz:.4g}"),
                listed(label_names(r), 6),
            )
            for r in self
        ]
        table = pd.DataFrame(
            rows, columns=["recording", "subject", "seconds", "rate (Hz)", "labels"]
        )
        facts = {
            "Length": f"{table['seconds'].sum():,.0f} s",
            "Subjects": listed(recording.subject for recording in self),
            "Labels": listed(name for recording in self for name in label_names(recording)),
        }
        more = f"and {len(self) - 6:,} more" * (len(self) > 6)
        return as_html(study_line(self), facts, table.head(6).fillna(""), more)


def label_names(recording: Recording) -> list[Any]:
    return [] if recording.labels is None else list(recording.labels.cat.categories)


def study_line(recordings: Sequence[Recording]) -> str:
    """As in "4 people, 6 activities, 24 recordings, read as {subject}/{label}.csv"."""
    labels = [name for recording in recordings for name in label_names(recording)]
    ways = listed(
        (origin.read_as or None for r in recordings if (origin := history_of(r).origin)), 3
    )
    return counted([r.subject for r in recordings], labels) + (f", {ways}" if ways else "")


def counted(subjects: Sequence[Any], labels: Iterable[Any]) -> str:
    """As in "no people named, 3 activities, 9 recordings". Each recording has a subject, or None."""
    n_people, n_activities = (len(set(names) - {None}) for names in (subjects, labels))
    people = {0: "no people named", 1: "1 person"}.get(n_people, f"{n_people:,} people")
    activities = "1 activity" if n_activities == 1 else f"{n_activities or 'no'} activities"
    return f"{people}, {activities}, {len(subjects):,} recording{'s' * (len(subjects) != 1)}"


def _spread_times(recording: Recording) -> Floats:
    return clock.spread(recording.signals.index.to_numpy())


def span_list(recording: Recording) -> list[Span]:
    if recording.labels is None:
        return []
    given = _given_spans(recording)
    return given or spans_of_samples(recording.labels, _spread_times(recording), recording.rate_hz)


def span_rows(recording: Recording) -> list[tuple[int, int, Any, bool]]:
    """Each span's first and last row, its label, and whether it is an instant.

    Spans of one label that overlap count as one, since two people have marked the same thing.
    """
    if recording.labels is None:
        return []
    if (spans := _given_spans(recording)) is None:
        runs = label_runs(recording.labels, np.arange(len(recording)))
        return [(*run, False) for run in runs]
    times, spans = _spread_times(recording), sorted(spans, key=lambda span: span[:2])
    order = np.argsort(times, kind="stable")
    found: list[list[Any]] = []
    latest: dict[Any, list[Any]] = {}
    ranges = row_ranges(times[order], spans, recording.rate_hz).tolist()
    for (start, stop), (start_s, end_s, label) in zip(ranges, spans, strict=True):
        if label in latest and start < latest[label][1]:
            latest[label][1] = max(stop, latest[label][1])
        elif start < stop:
            latest[label] = [start, stop, label, start_s == end_s]
            found.append(latest[label])
    return [
        (int(order[a]), int(order[b - 1]), label, is_instant) for a, b, label, is_instant in found
    ]


def relabel(recording: Recording, spans: Sequence[Span]) -> None:
    """In place."""
    codes, names = label_codes(_spread_times(recording), spans, recording.rate_hz)
    recording.labels = pd.Categorical.from_codes(codes, pd.Index(names)) if spans else None
    if recording.labels is not None:
        merged = spellings_among(names, recording.labels.cat.categories)
        spans = [span._replace(label=merged[span.label]) for span in spans]
        history_of(recording).marked = spans, recording.labels.array.copy()


def with_spans(recording: Recording, spans: Sequence[Span]) -> Recording:
    """A copy that has these labels, and shares its signals."""
    twin, logged = copy(recording), before_resampling(recording)
    relabel(twin, spans)
    if logged is not recording:
        history_of(twin).resampled_from = with_spans(logged, spans), _digest(twin)
    return twin


def rename_labels(recording: Recording, names: Mapping[Any, Any]) -> None:
    """In place. An empty name takes the label away."""
    old = label_names(recording)
    if recording.labels is None or all(names.get(name, name) == name for name in old):
        return
    if (spans := _given_spans(recording)) is not None:
        relabel(recording, renamed_spans(spans, names))
        return
    new = np.array([*(names.get(name, name) for name in old), ""], dtype=object)
    labels = per_sample(new[recording.labels.cat.codes], recording.signals.index)
    recording.labels = labels if labels is not None and labels.count() else None


def inherit_spans(recording: Recording, parent: Recording) -> Recording:
    """Let a recording made from another, on the same clock, keep its spans and its labels file."""
    if (spans := _given_spans(parent)) is not None:
        relabel(recording, spans)
    own, theirs = history_of(recording), history_of(parent)
    own.origin, own.is_relabelled = theirs.origin, theirs.is_relabelled
    return recording


def with_origin(recording: Recording, origin: Provenance) -> Recording:
    """Note, in place, that a recording's labels are those that its folder gives."""
    history_of(recording).origin, history_of(recording).is_relabelled = origin, False
    if (logged := history_of(recording).resampled_from) is not None:
        with_origin(logged[0], origin)
    return recording


def pinned(recording: Recording) -> Recording:
    """A copy that keeps its labels, whatever is saved later."""
    twin = copy(recording)
    history_of(twin).origin = None
    return twin


def cropped(
    recording: Recording, spans: Sequence[tuple[float, float]], keeps: bool, reading: str
) -> Recording | None:
    """Only the rows within some spans of time, or only the others. The clock stays as it is."""
    recording = as_read(recording, reading)
    times, is_within = _spread_times(recording), np.zeros(len(recording), dtype=bool)
    for start_s, end_s in spans:
        is_within |= (start_s - 1e-6 <= times) & (times < end_s - 1e-6)
    if (rows := is_within == keeps).sum() < 2:
        return None
    twin, given = pinned(recording), _given_spans(recording)
    twin.signals = recording.signals[rows]
    twin.labels = None if recording.labels is None else recording.labels[rows]
    history_of(twin).logged = history_of(twin).resampled_from = None
    if given is not None:
        relabel(twin, given)
    return twin


def _given_spans(recording: Recording) -> list[Span] | None:
    return history_of(recording).given_spans(recording.labels)


def with_saved_labels(recordings: list[Recording]) -> list[Recording]:
    """With any labels that were saved in their folders since they were read."""
    files: dict[Any, Any] = {}
    return [
        origin.refreshed(r, files) if (origin := history_of(r).origin) else r for r in recordings
    ]


def complete_runs(
    recording: Recording, channels: Iterable[str], max_gap_s: float | None = None
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Yield each stretch with no gap and no missing value: its rows, times, and values by channel."""
    times, channels = clock.spread(recording.signals.index.to_numpy()), list(channels)
    logged = recording.signals[channels].to_numpy()
    values = clock.ChannelFiller(channels).push(times, logged, is_last=True)[1].T
    present = np.flatnonzero(np.isfinite(values).all(axis=0))
    warn_of_absent_channel(recording, channels, values.T)
    for run in clock.continuous_runs(times[present], recording.rate_hz, max_gap_s):
        if len(rows := present[run]):
            yield rows, times[rows], values[:, rows]


def warn_of_absent_channel(recording: Recording, channels: list[str], values: Floats) -> None:
    """Speak up if one channel's missing values cost the others many of their rows."""
    is_missing = ~np.isfinite(values)
    if not is_missing.any():
        return
    shares = is_missing[~is_missing.all(axis=1)].sum(axis=0) / len(values)
    if shares.max() > 0.2:
        warn(
            f"{recording.name or 'A recording'}: {channels[shares.argmax()]} is missing in "
            f"{shares.max():.0%} of the rows, which are left out. To keep them, train with "
            f"{option('channels')} without it."
        )


def nominal_hz(recording: Recording) -> float:
    """The rate that the device was set to."""
    is_stated = history_of(recording).stated_hz == recording.rate_hz
    return recording.rate_hz if is_stated else clock.nominal_rate_hz(recording.rate_hz)


def resampled(recording: Recording, rate_hz: float) -> Recording:
    """A copy at another rate. Each stretch is resampled alone, so that gaps stay gaps."""
    check_rate("A rate", rate_hz, recording.rate_hz)
    frames, nearest = [], []
    for rows, times, values in complete_runs(recording, recording.channels):
        even = resample(times, values, rate_hz)
        grid = times[0] + np.arange(even.shape[1]) / rate_hz
        frames.append(pd.DataFrame(even.T, grid, list(recording.channels)))
        nearest.append(rows[np.searchsorted(times, grid + 1e-9, "right") - 1])
    if sum(map(len, frames)) < 2:
        return recording
    labels = None if recording.labels is None else recording.labels.array[np.concatenate(nearest)]
    signals = pd.concat(frames).rename_axis("time_s")
    twin = Recording(signals, source=recording.source, name=recording.name)
    twin.signals, twin.labels = (
        signals,
        labels,
    )  # on the old clock, even if its first rows are missing
    twin.subject, twin.faults, history_of(twin).reading = (
        recording.subject,
        recording.faults,
        history_of(recording).reading,
    )
    twin.rate_hz = history_of(twin).stated_hz = rate_hz
    twin.has_gravity = recording.has_gravity
    inherit_spans(twin, recording)
    twin.notes = (*recording.notes, f"Resampled from {recording.rate_hz:.4g} Hz.")
    history_of(twin).resampled_from = recording, _digest(twin)
    return twin


def before_resampling(recording: Recording) -> Recording:
    """The rows that a device would see, unless the user has since changed the resampled ones."""
    if (before := history_of(recording).resampled_from) is None:
        return recording
    original, digest = before
    is_unchanged = original.channels == recording.channels and digest == _digest(recording)
    return original if is_unchanged else recording


def remember_logged(recording: Recording, values: dict[str, Floats], format_1_scale: float) -> None:
    history_of(recording).logged = Logged(values, format_1_scale, signal_digest(recording))


def reading_of(recordings: list[Recording]) -> str:
    return AS_LOGGED if any(history_of(r).reading == AS_LOGGED for r in recordings) else STANDARD


def as_read(recording: Recording, reading: str) -> Recording:
    """The rows as a model's training files were read, unless the user has since changed them."""
    recording = before_resampling(recording)
    logged = history_of(recording).logged
    if reading == STANDARD or logged is None or logged.digest != signal_digest(recording):
        return recording
    scale = logged.format_1_scale if reading == FORMAT_1 else 1
    twin = copy(recording)
    twin.signals = recording.signals.assign(**{c: scale * v for c, v in logged.values.items()})
    history_of(twin).logged = None
    twin.__dict__.pop("has_gravity", None)
    return twin


def signal_digest(recording: Recording) -> int:
    return int(pd.util.hash_pandas_object(recording.signals).sum())


def _digest(recording: Recording) -> int:
    parts = [part for part in (recording.signals, recording.labels) if part is not None]
    return sum(int(pd.util.hash_pandas_object(part).sum()) for part in parts)


def as_recordings(given: Recording | Iterable[Recording], labelled: bool = True) -> list[Recording]:
    """A checked list. If their labels will be used, they have the ones that are now saved."""
    recordings = [given] if isinstance(given, Recording) else list(given)
    if not recordings or not all(isinstance(r, Recording) for r in recordings):
        raise HarlabError("This needs a Recording, or a list of at least one.")
    return with_saved_labels(recordings) if labelled else recordings


def with_signals(recording: Recording, signals: pd.DataFrame) -> Recording:
    """A copy that has other values in the same rows."""
    twin = copy(recording)
    twin.signals, history = signals, history_of(twin)
    history.logged = history.resampled_from = None
    return twin


def at_position(recordings: list[Recording], position: str | None) -> list[Recording]:
    """Those of one body position or device, whether channels or sources name it. None keeps all."""
    if position is None:
        return recordings
    parts = by_position(recordings)
    if all(part.source is None for part in parts):
        raise HarlabError(f"These recordings name no positions. Leave {option('position')} out.")
    check_choice("position", position, dict.fromkeys(str(part.source) for part in parts))
    return [part for part in parts if str(part.source) == position]


def by_position(recordings: Iterable[Recording]) -> list[Recording]:
    """Split recordings of several body positions into one recording for each.

    ``left_leg_acc_x`` becomes ``acc_x``, with the source ``left_leg``. Only each position's
    accelerometer and gyroscope are kept.

    Parameters
    ----------
    recordings : iterable of Recording
        Those whose channels name no position are passed on as they are.

    Returns
    -------
    list of Recording
        The parts, each with the labels and subject of its whole.
    """
    split = []
    for whole in recordings:
        prefixes = [c.removesuffix("acc_x") for c in whole.channels if c.endswith("_acc_x")]
        if not prefixes or "acc_x" in whole.channels:
            split.append(whole)
        for prefix in prefixes:
            names = {prefix + c: c for c in IMU_CHANNELS if prefix + c in whole.channels}
            signals = whole.signals[list(names)].rename(columns=names)
            part = Recording(
                signals, whole.labels, whole.subject, source=prefix[:-1], name=whole.name
            )
            part.rate_hz, history_of(part).stated_hz = whole.rate_hz, history_of(whole).stated_hz
            history_of(part).reading = history_of(whole).reading
            split.append(inherit_spans(part, whole))
    return split


def check_has(found: Any, needed: Iterable[str]) -> None:
    if missing := [channel for channel in needed if channel not in found]:
        raise HarlabError(
            f"The input lacks {', '.join(missing)}; it has {', '.join(map(str, found))}. Record "
            f"those too, name their columns with {option('columns')}, or train a model without them."
        )
