"""Equal windows of signal, and how recordings are cut into them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from harlab._errors import (
    MOST_WINDOW_SAMPLES,
    HarlabError,
    check_choice,
    check_positive,
    check_rate,
    option,
    warn,
)
from harlab._frames import check_channels
from harlab._labels import label_runs
from harlab._losses import Losses
from harlab._shown import as_html, listed
from harlab._types import Array, Floats, Ints
from harlab.recordings import (
    SIMULATED,
    STANDARD,
    Recording,
    as_recordings,
    before_resampling,
    check_has,
    complete_runs,
    nominal_hz,
    reading_of,
)
from harlab.signals import resample

_PER_WINDOW = ("labels", "subjects", "sources", "recordings", "start_s", "_stretches")


class NoWindowError(HarlabError):
    """Every stretch of signal is shorter than a window."""


class Cutting(NamedTuple):
    """How some windows were cut. `cutting` gives it."""

    input_rate_hz: float  # of the fastest recording, before it was resampled
    reading: str = STANDARD
    framing: Any = None  # the Framing that cut them, if one did
    background: Any = None  # the label of those that hold no event, if they were cut for events
    has_background: bool = True
    largest_acc: float = 0.0  # in the recordings, before any filter; 0 if that is not known


class Windows:
    """Windows of equal length, with the activity and subject of each.

    Each sample is stored once, however much the windows overlap. Indexing by a slice, a mask or
    positions gives a subset that shares those samples, so scikit-learn can split a `Windows`.

    Parameters
    ----------
    values : array-like of shape (n_windows, n_channels, n_samples)
        The samples, none of them missing: acceleration in m/s², and rotation in rad/s.
    channels : sequence of str
        The name of each channel, such as ``"acc_x"``.
    rate_hz : float
        Samples a second.
    labels, subjects, sources : one value or array-like of shape (n_windows,), optional
        Each window's activity, who was recorded, and the body position or device model.
    has_gravity : bool, optional
        Whether acceleration includes gravity; None if that is not known.

    Attributes
    ----------
    step_s : float
        Seconds from one window to the next, as they were cut; otherwise their length.
    recordings, start_s : ndarray of shape (n_windows,) or None
        From `make_windows`: the position of each window's recording in the list that was cut, and
        the second of that recording at which the window starts.

    Examples
    --------
    >>> windows = Windows(np.zeros((4, 1, 128)), ["acc_x"], 50, labels=["sit", "sit", "run", "run"])
    >>> windows[windows.labels == "run"]
    <Windows: 2 × 1 channels × 128 samples at 50 Hz>
    """

    _stretches: Any = None  # for each window, the number of the unbroken stretch that it is from

    def __init__(
        self,
        values: Any,
        channels: Sequence[str],
        rate_hz: float,
        labels: Any = None,
        subjects: Any = None,
        *,
        sources: Any = None,
        has_gravity: bool | None = None,
    ) -> None:
        values = np.asarray(values, dtype=np.float64)
        self.channels = tuple(channels)
        check_channels(self.channels)
        check_positive("rate_hz", rate_hz)
        if values.ndim != 3 or values.shape[1] != len(self.channels) or values.shape[2] < 2:
            raise HarlabError(
                f"values must have shape (n_windows, {len(self.channels)} channels, at least 2 "
                f"samples), not {values.shape}. If channels come last, swap the last two axes."
            )
        if values.size and not np.isfinite([values.min(), values.max()]).all():
            first = np.argmin(np.isfinite(values).all(axis=(1, 2)))
            raise HarlabError(
                f"Window {first} holds a missing or infinite value. Drop such windows, or cut "
                f"recordings with make_windows, which leaves gaps out."
            )
        self._store: Floats = values
        self._rows: Ints = np.arange(len(values))
        self.rate_hz = float(rate_hz)
        self.has_gravity = has_gravity
        self.labels = _per_window("labels", labels, len(values))
        self.subjects = _per_window("subjects", subjects, len(values))
        self.sources = _per_window("sources", sources, len(values))
        self.step_s = values.shape[2] / self.rate_hz
        self.recordings: Array | None = None
        self.start_s: Array | None = None
        self._cutting = Cutting(self.rate_hz)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of windows, of channels, and of samples in a window."""
        return len(self._rows), len(self.channels), self.n_samples

    @property
    def n_samples(self) -> int:
        """The number of samples of each channel in one window."""
        return int(self._store.shape[2])

    @property
    def simulated(self) -> bool:
        """Whether any window comes from a simulator."""
        return self.sources is not None and SIMULATED in self.sources.tolist()

    @cached_property
    def values(self) -> Floats:
        """Read-only array of shape (n_windows, n_channels, n_samples).

        Evenly spaced windows give a view. Others are copied out on first use, overlap and all;
        feature extraction never needs that copy.
        """
        rows, steps = self._rows, np.unique(np.diff(self._rows))
        if len(steps) == 1 and steps[0] > 0:
            values = self._store[rows[0] : rows[-1] + 1 : steps[0]]
        else:
            values = self._store[rows]
        values.flags.writeable = False
        return values

    def channel(self, name: str, rows: slice = slice(None)) -> Floats:
        """Copy out one channel's samples.

        Parameters
        ----------
        name : str
            The channel, such as ``"acc_x"``.
        rows : slice
            Which windows. By default all.

        Returns
        -------
        ndarray of shape (n_rows, n_samples)
            A row for each window.
        """
        check_choice("channel", name, self.channels)
        return np.ascontiguousarray(self._store[self._rows[rows], self.channels.index(name)])

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: Any) -> Self:
        if isinstance(key, tuple):  # scikit-learn asks for windows[rows, ...]
            if len(key) != 2 or key[1] is not Ellipsis:
                raise HarlabError("Windows takes one index. Use .values to index samples.")
            key = key[0]
        chosen = np.atleast_1d(np.arange(len(self))[key])
        subset = copy(self)
        subset.__dict__.pop("values", None)
        subset._rows = self._rows[chosen]
        for name in _PER_WINDOW:
            column = getattr(self, name)
            setattr(subset, name, None if column is None else _typed(column[chosen]))
        return subset

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        # Sent to a worker as it is, the sliding view would be written out at every offset.
        state = {name: value for name, value in self.__dict__.items() if name != "values"}
        if "_samples" in state:
            state["_store"] = self.n_samples
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_samples" in state:
            self._slide_over(state["_samples"], state["_store"])

    def _slide_over(self, samples: Floats, n_samples: int) -> None:
        self._samples = samples
        self._store = sliding_window_view(samples, n_samples, axis=1).transpose(1, 0, 2)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def _repr_html_(self) -> str:
        facts = {
            "Each": f"{self.n_samples} samples at {self.rate_hz:.4g} Hz, one every {self.step_s:.3g} s",
            "Channels": listed(self.channels),
            "Subjects": listed([] if self.subjects is None else self.subjects),
        }
        counts = (
            None
            if self.labels is None
            else pd.Series(self.labels).value_counts().to_frame("windows")
        )
        return as_html(f"{len(self):,} {'simulated ' * self.simulated}windows", facts, counts)

    def __repr__(self) -> str:
        n_windows, n_channels, n_samples = self.shape
        size = f"{n_windows} × {n_channels} channels × {n_samples} samples"
        return (
            f"<Windows: {size} at {self.rate_hz:.4g} Hz{', simulated' if self.simulated else ''}>"
        )


class Stretch(NamedTuple):
    """Evenly sampled signal of one recording and one label."""

    values: Floats
    start_s: float
    label: Any


def make_windows(
    recordings: Recording | Iterable[Recording],
    seconds: float = 2.56,
    overlap: float = 0.5,
    rate_hz: float | None = None,
    *,
    channels: Sequence[str] | None = None,
    max_gap_s: float | None = None,
) -> Windows:
    """Cut recordings into windows, none of which spans a gap, two recordings or two labels.

    Windows start at the first sample of each labelled stretch. Where a recording has labels, its
    unlabelled samples are left out.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
        What to cut, with or without labels.
    seconds : float
        Window length, rounded to whole samples.
    overlap : float
        Share of a window that the next one repeats, from 0 to below 1. Each start is rounded on
        its own, so a step that is not a whole number of samples does not drift.
    rate_hz : float, optional
        Rate to resample to. By default, that of the slowest recording.
    channels : sequence of str, optional
        Channels to keep. By default all, and the recordings must agree on them.
    max_gap_s : float, optional
        Longest step between samples that is interpolated over. By default four sampling periods,
        and at least 0.1 s. A row with a missing value counts as absent, but a channel that is only
        slower than the others is filled in.

    Returns
    -------
    Windows
        Of shape (n_windows, n_channels, n_samples), with each window's label, subject and start.

    Examples
    --------
    >>> signals = pd.DataFrame({"acc_x": np.arange(500.0)})
    >>> make_windows(Recording(signals, "walking", rate_hz=50), seconds=2, overlap=0.5)
    <Windows: 9 × 1 channels × 100 samples at 50 Hz>
    """
    recordings = as_recordings(recordings)
    names = common_channels(recordings, channels)
    if rate_hz is None:
        rate_hz = common_rate_hz([nominal_hz(r) for r in recordings], option("rate_hz"))
    if max_gap_s is not None:
        check_positive("max_gap_s", max_gap_s)
    stretches_of = partial(_stretches, channels=names, rate_hz=rate_hz, max_gap_s=max_gap_s)
    return cut(recordings, stretches_of, names, seconds, overlap, rate_hz, max_gap_s)


def cut(
    recordings: list[Recording],
    stretches_of: Callable[[Recording], Iterable[Stretch]],
    channels: Sequence[str],
    seconds: float,
    overlap: float,
    rate_hz: float,
    max_gap_s: float | None,
) -> Windows:
    """The windows of the stretches that a resampler makes of each recording."""
    n_samples, step = length_and_step(seconds, overlap, rate_hz)
    pieces, starts, start_s, owners, labels = [], [], [], [], []
    longest, losses = 0, Losses()
    for number, recording in enumerate(recordings):
        check_rate("A rate", rate_hz, recording.rate_hz)
        for stretch in stretches_of(recording):
            length = stretch.values.shape[1]
            longest = max(longest, length)
            firsts = window_starts(np.arange(length // step + 1), step, n_samples, length)
            losses.add(stretch.label, length / rate_hz, len(firsts) > 0)
            if len(firsts):
                pieces.append(stretch.values)
                starts.append(firsts)
                start_s.append(stretch.start_s + firsts / rate_hz)
                owners.append(number)
                labels.append(stretch.label)
    if not pieces:
        check_rows_are_close(max(recording.rate_hz for recording in recordings), max_gap_s)
        raise NoWindowError(
            f"No window of {seconds:g} s fits: the longest stretch with one label and no gap lasts "
            f"{longest / rate_hz:.3g} s. Use shorter windows."
        )

    counts = [len(firsts) for firsts in starts]
    used = [recordings[number] for number in dict.fromkeys(owners)]
    losses.warn(seconds, {r.subject for r in recordings} - {r.subject for r in used})
    windows = sliding(pieces, starts, channels, n_samples, rate_hz)
    windows.step_s = step / rate_hz
    windows.has_gravity = all(recording.has_gravity for recording in used)
    windows.labels = _repeated(labels, counts)
    windows.subjects = _repeated([recordings[number].subject for number in owners], counts)
    windows.sources = _repeated([recordings[number].source for number in owners], counts)
    windows.recordings = np.repeat(owners, counts)
    windows.start_s = np.concatenate(start_s)
    windows._stretches = np.repeat(np.arange(len(counts)), counts)
    input_rate_hz = max(nominal_hz(before_resampling(r)) for r in used)
    return cut_as(windows, input_rate_hz=input_rate_hz, reading=reading_of(recordings))


def cutting(windows: Windows) -> Cutting:
    return windows._cutting


def cut_as(windows: Windows, **changes: Any) -> Windows:
    twin = copy(windows)
    twin._cutting = cutting(windows)._replace(**changes)
    return twin


def stretches(windows: Windows) -> Ints:
    """For each window, the number of the unbroken stretch of signal that it is from."""
    return np.asarray(windows._stretches)


def with_breaks(windows: Windows) -> Windows:
    """Some windows of a stream, with a new stretch wherever a window's length is missing."""
    steps_s, twin = np.diff(np.asarray(windows.start_s), prepend=0), copy(windows)
    is_far = (steps_s <= 0) | (steps_s > windows.n_samples / windows.rate_hz + 1.5 * windows.step_s)
    twin._stretches = np.cumsum(is_far | (np.diff(stretches(windows), prepend=0) != 0))
    return twin


def middles(windows: Windows) -> Floats:
    """The time of each window, as `Model.predict` gives it."""
    if windows.start_s is None:
        return np.full(len(windows), np.nan)
    return np.asarray(windows.start_s + (windows.n_samples - 1) / windows.rate_hz / 2)


def check_rows_are_close(rate_hz: float, max_gap_s: float | None) -> None:
    """Where no window fits, blame the rate if every step between rows is a gap."""
    if max_gap_s is not None and 1 / rate_hz > max_gap_s:
        raise HarlabError(
            f"The input's rate of {rate_hz:.3g} Hz is too low: its rows are {1 / rate_hz:.3g} s apart, "
            f"and over {max_gap_s:g} s is a gap. Record at a higher rate, or train at this one."
        )


def sliding(
    pieces: list[Floats],
    starts: list[Ints],
    channels: Sequence[str],
    n_samples: int,
    rate_hz: float,
) -> Windows:
    """Windows at `starts` in each piece of shape (n_channels, length), sharing their samples."""
    offsets = np.cumsum([0, *(piece.shape[1] for piece in pieces)])
    windows = Windows(np.empty((0, len(channels), n_samples)), channels, rate_hz)
    windows._slide_over(
        np.concatenate(pieces, 1, np.empty((len(channels), offsets[-1]))), n_samples
    )
    windows._rows = np.concatenate(
        [first + at for first, at in zip(starts, offsets[:-1], strict=True)]
    )
    return windows


def window_starts(numbers: Array, step: float, n_samples: int, length: int) -> Ints:
    """The first samples of those windows, counted from 0, that fit in a stretch."""
    starts = np.floor(numbers * step + 0.5).astype(np.intp)
    return starts[starts + n_samples <= length]


def samples_between(first_s: float, last_s: float, rate_hz: float) -> tuple[int, int]:
    """The start and stop of the even samples from one time to another."""
    return int(np.ceil(first_s * rate_hz - 0.02)), int(last_s * rate_hz + 0.02) + 1


def length_and_step(seconds: float, overlap: float, rate_hz: float) -> tuple[int, float]:
    check_positive("seconds", seconds)
    check_positive("rate_hz", rate_hz)
    check_rate("A rate", rate_hz)
    if seconds * rate_hz > MOST_WINDOW_SAMPLES:
        raise HarlabError(
            f"A window of {seconds:g} s at {rate_hz:g} Hz is above the limit of "
            f"{MOST_WINDOW_SAMPLES:,} samples. Give its length in seconds, such as 2.56."
        )
    if not 0 <= overlap < 1:
        raise HarlabError(f"overlap is a share from 0 to below 1, such as 0.5, not {overlap!r}.")
    n_samples, step = round(seconds * rate_hz), round(seconds * (1 - overlap) * rate_hz, 9)
    if n_samples < 2 or step < 1:
        raise HarlabError(
            f"At {rate_hz:g} Hz these windows hold {n_samples} samples and move by {step:.3g}; "
            f"the least is 2 and 1. Use longer windows or less overlap."
        )
    return n_samples, step


def common_channels(recordings: list[Recording], wanted: Sequence[str] | None) -> list[str]:
    if wanted is None:
        wanted = list(dict.fromkeys(c for recording in recordings for c in recording.channels))
    wanted = [wanted] if isinstance(wanted, str) else list(wanted)
    for number, recording in enumerate(recordings):
        if missing := sorted(set(wanted) - set(recording.channels), key=wanted.index):
            raise HarlabError(
                f"Recording {recording.name or number} lacks {', '.join(missing)}; it has "
                f"{', '.join(recording.channels)}. Pass {option('channels')} with those that all share."
            )
    return wanted


def common_rate_hz(rates: list[float], remedy: str) -> float:
    slowest, fastest = min(rates), max(rates)
    if fastest > 1.05 * slowest:
        warn(
            f"The recordings' rates run from {slowest:.4g} to {fastest:.4g} Hz; all are brought "
            f"to the lowest.{f' Pass {remedy} to choose.' * bool(remedy)}"
        )
    return slowest


def _stretches(
    recording: Recording, channels: list[str], rate_hz: float, max_gap_s: float | None
) -> Iterator[Stretch]:
    for rows, times, values in complete_runs(recording, channels, max_gap_s):
        even = resample(times, values, rate_hz)
        if recording.labels is None:
            yield Stretch(even, times[0], None)
            continue
        for first, last, label in label_runs(recording.labels, rows):
            start, stop = samples_between(times[first] - times[0], times[last] - times[0], rate_hz)
            yield Stretch(even[:, start:stop], times[0] + start / rate_hz, label)


def with_values(windows: Windows, values: Floats) -> Windows:
    """The same windows, of the same origin, with other samples."""
    twin = windows[:]
    twin.__dict__.pop("_samples", None)
    twin._store, twin._rows = values, np.arange(len(values))
    return twin


def with_channels(windows: Windows, channels: Sequence[str]) -> Windows:
    check_has(windows.channels, channels)
    twin, kept = windows[:], [windows.channels.index(name) for name in channels]
    twin.channels = tuple(channels)
    if hasattr(windows, "_samples"):
        twin._slide_over(windows._samples[kept], windows.n_samples)
    else:
        twin._store = windows._store[:, kept]
    return twin


def without_samples(windows: Windows) -> Windows:
    """No windows, cut as these were."""
    return with_values(windows[:0], np.empty((0, *windows.shape[1:])))


def without_values(like: Windows, labels: Array, subjects: Array) -> Windows:
    """Windows of zeros, which take no memory."""
    twin = with_values(like[:0], np.broadcast_to(0.0, (len(labels), *like.shape[1:])))
    twin.labels, twin.subjects = labels, subjects
    return twin


def rows_by(column: Any) -> dict[Any, Ints]:
    """The rows that hold each value, such as each activity."""
    return dict(pd.Series(column).groupby(column).indices)  # type: ignore[arg-type]


def largest_acc(windows: Windows) -> float:
    axes = [channel for channel in windows.channels if channel[:-2].endswith("acc")]
    own = (float(np.abs(windows.channel(name)).max(initial=0)) for name in axes)
    return cutting(windows).largest_acc or max(own, default=0.0)


def sensor_spans(windows: Windows, axes: Sequence[str], rows: slice | None = None) -> Floats:
    """One sensor's values, of shape (n_rows, 3, n_samples), by default in up to 500 windows."""
    rows = rows or slice(None, None, 1 + len(windows) // 500)
    return np.stack([windows.channel(axis, rows) for axis in axes], axis=1)


def _repeated(items: list[Any], counts: list[int]) -> Array | None:
    if all(item is None for item in items):
        return None
    return np.repeat(_typed(pd.Series(items, dtype=object).to_numpy()), counts)


def _typed(column: Array) -> Array:
    """Numbers as numbers, once no None is among them: scikit-learn refuses them as objects."""
    if (
        column.dtype != object
        or not len(column)
        or isinstance(column[0], str)
        or pd.isna(column).any()
    ):
        return column
    return pd.Series(column).infer_objects().to_numpy()


def _per_window(name: str, column: Any, n_windows: int) -> Array | None:
    if column is None:
        return None
    array = np.asarray(column)
    if array.ndim == 0:
        return np.full(n_windows, array)
    if array.shape != (n_windows,):
        raise HarlabError(
            f"{name} has shape {array.shape} for {n_windows} windows. Give one value, or one per "
            f"window."
        )
    return array
