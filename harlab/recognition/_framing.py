"""How a signal becomes windows: one definition, for training and for the stream."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from harlab import _clock
from harlab._errors import HarlabError, check_count, check_positive
from harlab._types import Floats
from harlab.recognition._signal import Evener, Runs
from harlab.recordings import Recording
from harlab.windows import Windows, common_channels, length_and_step, make_windows

_BLOCK_ROWS = 4096  # bounds the memory that one large chunk takes
_MOST_FILLED = 1e6  # samples that may be interpolated into one step of the clock


@dataclass(frozen=True)
class Framing:
    """The causal filters, the rate and the windows of a model.

    Parameters
    ----------
    rate_hz : float
        Input at any other rate is interpolated linearly to this one.
    seconds, overlap : float
        As in `make_windows`.
    median : int
        Length of a median filter over the raw rows. It is odd, and 1 is none.
    low_pass : bool
        Whether input that starts over a quarter faster than `rate_hz` is filtered against aliasing.
    max_gap_s : float
        Longest step between rows that is interpolated over.

    Examples
    --------
    >>> signals = pd.DataFrame({"acc_x": np.arange(1000.0)})
    >>> Framing(25, seconds=2).windows(Recording(signals, "walking", rate_hz=100))
    <Windows: 9 × 1 channels × 50 samples at 25 Hz>
    """

    rate_hz: float = 50.0
    seconds: float = 2.56
    overlap: float = 0.5
    median: int = 1
    low_pass: bool = True
    max_gap_s: float = 0.5

    def __post_init__(self) -> None:
        length_and_step(self.seconds, self.overlap, self.rate_hz)
        check_positive("max_gap_s", self.max_gap_s)
        check_count("median", self.median)
        if self.median % 2 == 0 or self.median > self.n_samples:
            raise HarlabError(f"median must be odd and within a window, not {self.median}.")
        if not 1 <= self.max_gap_s * self.rate_hz <= _MOST_FILLED:
            raise HarlabError(
                f"max_gap_s={self.max_gap_s:g} does not suit {self.rate_hz:g} Hz. Give a few "
                f"periods, such as {_clock.gap_limit_s(self.rate_hz):g}."
            )

    @property
    def n_samples(self) -> int:
        return round(self.seconds * self.rate_hz)

    @property
    def step_s(self) -> float:
        return self.seconds * (1 - self.overlap)

    def windows(
        self,
        recordings: Recording | Iterable[Recording],
        channels: Sequence[str] | None = None,
        *,
        labelled: bool = True,
    ) -> Windows:
        """Filter recordings as a stream would, and cut them with `make_windows`.

        With ``labelled=False`` labels are ignored, which gives exactly the windows of a stream.
        """
        recordings = [recordings] if isinstance(recordings, Recording) else list(recordings)
        if not recordings or not all(isinstance(r, Recording) for r in recordings):
            raise HarlabError("Windows are cut from a Recording, or a list of at least one.")
        channels = common_channels(recordings, channels)
        runs = [
            (number, *run)
            for number, recording in enumerate(recordings)
            for run in self._even_runs(recording, channels, labelled)
        ]
        if not runs:
            raise HarlabError(
                f"No window of {self.seconds:g} s fits between the gaps of over {self.max_gap_s:g} "
                f"s. Use a longer recording or shorter windows, or raise max_gap_s."
            )
        owners, origins_s, even = zip(*runs, strict=True)
        windows = make_windows(even, self.seconds, self.overlap, self.rate_hz)
        windows.start_s = windows.start_s + np.array(origins_s)[windows.recordings]
        windows.recordings = np.array(owners)[windows.recordings]
        return windows

    def _evener(self, origin_s: float) -> Evener:
        # The first window is still filling while the rate is judged, so no label waits for it.
        probe_s = (self.n_samples - 1) / self.rate_hz / 2 if self.low_pass else None
        return Evener(origin_s, self.rate_hz, self.median, probe_s)

    def _even_runs(
        self, recording: Recording, channels: list[str], labelled: bool
    ) -> Iterator[tuple[float, Recording]]:
        times = _clock.spread_coarse(recording.signals.index.to_numpy())
        # Row numbers ride along as a last column, to find each sample's label.
        numbered = np.column_stack([recording.signals[channels], np.arange(len(times))])
        for _, own, rows in Runs(self.max_gap_s).split(times, numbered):
            even = self._evener(own[0]).push(own, rows[:, :-1])
            if even.shape[1] < self.n_samples:
                continue
            labels = None
            if labelled and recording.labels is not None:
                grid = own[0] + np.arange(even.shape[1]) / self.rate_hz
                nearest = np.rint(np.interp(grid, own, np.arange(len(own)))).astype(np.intp)
                labels = recording.labels.array[rows[nearest, -1].astype(np.intp)]
            yield (
                float(own[0]),
                Recording(
                    pd.DataFrame(even.T, columns=channels),
                    labels,
                    recording.subject,
                    rate_hz=self.rate_hz,
                    source=recording.source,
                    has_gravity=recording.has_gravity,
                    copy=False,
                ),
            )


class Frames(NamedTuple):
    """Consecutive windows of one stretch."""

    values: Floats  # (n_windows, n_channels, n_samples)
    start_s: Floats
    is_first: bool  # whether a gap, or nothing, came before


class Framer:
    """The windows of `Framing.windows`, from chunks. It holds less than one window between them."""

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        self.runs = Runs(framing.max_gap_s)
        self._n, self._step = length_and_step(framing.seconds, framing.overlap, framing.rate_hz)

    def push(self, times: Floats, values: Floats) -> Iterator[Frames]:
        for first in range(0, len(times), _BLOCK_ROWS):
            block = slice(first, first + _BLOCK_ROWS)
            for is_new, own, rows in self.runs.split(times[block], values[block]):
                if is_new:
                    self._evener = self.framing._evener(float(own[0]))
                    self._held, self._offset, self._done = np.empty((rows.shape[1], 0)), 0, 0
                if (frames := self._cut(self._evener.push(own, rows))) is not None:
                    yield frames

    def _cut(self, even: Floats) -> Frames | None:
        held = np.concatenate([self._held, even], axis=1)
        numbers = self._done + np.arange(held.shape[1] // self._step + 3)
        starts = np.floor(numbers * self._step + 0.5).astype(np.intp) - self._offset
        count = int(np.searchsorted(starts, held.shape[1] - self._n, side="right"))
        frames = None
        if count:
            values = held[:, starts[:count, None] + np.arange(self._n)].transpose(1, 0, 2)
            start_s = self._evener.origin_s + (starts[:count] + self._offset) / self.framing.rate_hz
            frames = Frames(values, start_s, self._done == 0)
        used = min(int(starts[count]), held.shape[1])
        self._held = held[:, used:].copy()
        self._offset += used
        self._done += count
        return frames
