"""What a model learns from or is scored on, and the recordings that it is cut from."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from harlab._errors import collected_warnings
from harlab._signal import clock
from harlab._types import Floats, Ints
from harlab.features import FeatureExtractor, feature_names
from harlab.model import Framing, Model, framing_of, inference
from harlab.recordings import (
    Recording,
    as_recordings,
    before_resampling,
    nominal_hz,
    pinned,
    reading_of,
)
from harlab.windows import Windows, common_channels, cut_as, middles, rows_by, with_breaks

if TYPE_CHECKING:
    from harlab.recognition._tasks import Task


@dataclass(frozen=True)
class Examples:
    """Some recordings, cut by one framing. A subset shares the memory of the whole."""

    windows: Windows  # each with one clear label
    rows: Ints  # their places in the whole
    stream: Windows | None = None  # every window that `Model.predict` would see, if asked for
    events: pd.DataFrame | None = (
        None  # the true ones: recording, subject, activity, start_s, end_s
    )
    table: pd.DataFrame | None = None  # features of the whole, if they were computed

    @classmethod
    def of(cls, windows: Windows, **more: Any) -> Self:
        return cls(windows, np.arange(len(windows)), **more)

    def features(self, features: str | Sequence[str]) -> pd.DataFrame:
        names = feature_names(features, self.windows.channels)
        if self.table is None or not names or not set(names) <= set(self.table.columns):
            return FeatureExtractor(features).fit_transform(self.windows)  # type: ignore[no-any-return]
        return self.table[names].iloc[self.rows].reset_index(drop=True)

    def stream_features(self, model: Model) -> Any:
        if self.stream is None:  # the windows stand in, as when only their features were kept
            return self.features(model.features).to_numpy()
        return inference(model).features(self.stream)

    def thinned_to(self, rows: Ints) -> Self:
        """Fewer windows to learn from, with the same stream."""
        return replace(self, windows=self.windows[rows], rows=self.rows[rows])

    def of_recordings(self, numbers: Ints) -> Self:
        def is_kept(column: Any) -> Any:
            return np.isin(np.asarray(column), numbers)

        subset = self.thinned_to(np.flatnonzero(is_kept(self.windows.recordings)))
        return replace(
            subset,
            stream=self.stream and self.stream[is_kept(self.stream.recordings)],
            events=None if self.events is None else self.events[is_kept(self.events["recording"])],
        )

    def around(self, rows: Ints) -> Self:
        """Some windows, with the parts of the stream and the events that lie nearest to them."""
        if self.stream is None:
            return self.thinned_to(rows)
        near = self.of_recordings(np.unique(np.asarray(self.windows.recordings)[rows]))
        stream, events = near.stream, near.events
        assert stream is not None
        stream = with_breaks(
            stream[np.isin(self._nearest(stream.recordings, middles(stream)), rows)]
        )
        if events is not None:
            times = (events["start_s"] + events["end_s"]).to_numpy() / 2
            events = events[np.isin(self._nearest(events["recording"].to_numpy(), times), rows)]
        return replace(self.thinned_to(rows), stream=stream, events=events)

    def _nearest(self, recordings: Any, times: Floats) -> Ints:
        """For each of some moments, the window of the same recording that lies nearest."""
        own, found = middles(self.windows), np.empty(len(times), dtype=np.intp)
        candidates = rows_by(self.windows.recordings)
        for number, rows in rows_by(recordings).items():
            found[rows] = candidates[number][_nearest(own[candidates[number]], times[rows])]
        return found


def _nearest(known: Floats, wanted: Floats) -> Ints:
    order = np.argsort(known, kind="stable")
    return order[np.rint(np.interp(wanted, known[order], np.arange(len(known)))).astype(np.intp)]


def stream_of(recordings: list[Recording], framing: Framing, channels: Sequence[str]) -> Windows:
    """The windows of `Model.predict`, each with the label at its middle, if there is one."""
    windows = framing.windows(recordings, channels, labelled=False)
    windows.labels, times = np.full(len(windows), None), middles(windows)
    for number, rows in rows_by(windows.recordings).items():
        if (labels := recordings[number].labels) is not None:
            nearest = _nearest(clock.spread(labels.index.to_numpy()), times[rows])
            windows.labels[rows] = labels.array[nearest].to_numpy(object)
    return windows


class Dataset:
    """Recordings that are cut, and whose features are computed, once for all their subsets.

    That leaks nothing, since a recording's windows and features depend on no other recording.
    """

    _latest: tuple[str, Any] = "", None

    def __init__(
        self, recordings: Any, numbers: Ints | None = None, is_quiet: bool = False
    ) -> None:
        """`numbers` are their places in the user's list. Cropped recordings repeat no warning."""
        self.originals = as_recordings(recordings)
        self.recordings = list(map(pinned, self.originals))  # a save during the run changes nothing
        self.numbers = np.arange(len(self.recordings)) if numbers is None else numbers
        self._whole, self._cache = self, dict[Any, Examples]()
        self._is_quiet, self._known = is_quiet, dict[int, tuple[float, float]]()

    def subset(self, numbers: Ints) -> "Dataset":
        part = object.__new__(Dataset)
        part.recordings = [self.recordings[k] for k in numbers]
        part.numbers, part._whole = self.numbers[numbers], self._whole
        return part

    def examples(
        self,
        task: "Task",
        framing: Framing | None,
        channels: Sequence[str] | None = None,
        features: Any = None,
        with_stream: bool = False,
    ) -> Examples:
        """`features` are computed now, for the whole, so that every subset finds them."""
        assert framing is not None
        key = repr((task.labelling, framing, channels, features, with_stream))
        if self._latest[0] != key:
            self._latest = key, self._cut(task, framing, channels, features, with_stream)
        return self._latest[1]  # type: ignore[no-any-return]

    def forget(self) -> None:
        self._whole._cache.clear()
        self._latest = Dataset._latest

    def _cut(
        self, task: "Task", framing: Framing, channels: Any, features: Any, with_stream: bool
    ) -> Examples:
        whole, names = self._whole, tuple(common_channels(self.recordings, channels))
        framing = replace(framing, reading=framing.reading or reading_of(self.recordings))
        key = task.labelling, framing, framing.reading, names
        if (found := whole._cache.get(key)) is None:
            with collected_warnings() if whole._is_quiet or whole is not self else nullcontext():
                found = task.cut(whole.recordings, framing, names)
        if with_stream and found.stream is None:
            with collected_warnings():  # the labelled cut has told of the same losses
                found = replace(found, stream=stream_of(whole.recordings, framing, names))
        whole._cache[key] = found = _with_features(found, features)
        if whole is not self:
            found = found.of_recordings(np.flatnonzero(np.isin(whole.numbers, self.numbers)))
        # The filters are costed at the rate of these recordings, and not of the whole.
        used = [whole._extremes(k) for k in np.unique(np.asarray(found.windows.recordings))]
        input_hz, largest_acc = np.max(used or [(framing.rate_hz, 0)], axis=0).tolist()
        framing = framing_of(found.windows)
        framing = replace(framing, input_rate_hz=key[1].input_rate_hz or input_hz)
        return replace(
            found,
            windows=cut_as(found.windows, framing=framing, largest_acc=largest_acc),
            stream=found.stream if with_stream else None,
        )

    def _extremes(self, number: int) -> tuple[float, float]:
        """A recording's rate and its largest acceleration, as it was logged."""
        if number not in self._known:
            logged = before_resampling(self.recordings[number])
            values = logged.signals.to_numpy()[:, [c[:-2].endswith("acc") for c in logged.channels]]
            self._known[number] = nominal_hz(logged), np.nanmax(np.abs(values), initial=0)
        return self._known[number]

    def place_of(self, recordings: Any) -> Ints:
        """The user's numbers for those in this set's examples."""
        return self._whole.numbers[np.asarray(recordings, dtype=np.intp)]


class WindowSet:
    """Windows in place of a `Dataset`. They are their own stream, so nothing else is looked at."""

    originals = recordings = None

    def __init__(self, windows: Windows) -> None:
        self._whole, self._rows = (
            [Examples.of(cut_as(windows, largest_acc=0.0))],
            np.arange(len(windows)),
        )

    def forget(self) -> None:
        """It cuts nothing."""

    def subset(self, rows: Ints) -> "WindowSet":
        part = object.__new__(WindowSet)
        part._whole, part._rows = self._whole, rows
        return part

    def examples(
        self,
        task: "Task",
        framing: Any,
        channels: Any = None,
        features: Any = None,
        with_stream: bool = False,
    ) -> Examples:
        self._whole[0] = _with_features(self._whole[0], features)
        found = self._whole[0].thinned_to(self._rows)
        if not with_stream or found.windows.start_s is None:
            return found
        return replace(
            found, stream=with_breaks(found.windows), events=task.events_in(found.windows)
        )

    def place_of(self, recordings: Any) -> Any:
        return recordings


def _with_features(examples: Examples, features: Any) -> Examples:
    if features is None:
        return examples
    known = () if examples.table is None else examples.table.columns
    names = feature_names(features, examples.windows.channels)
    if names and set(names) <= set(known):
        return examples
    new = FeatureExtractor([name for name in names if name not in known]).fit_transform(
        examples.windows
    )
    return replace(examples, table=new if examples.table is None else examples.table.join(new))
