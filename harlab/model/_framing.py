"""How a signal becomes windows: one definition, for training and for the stream."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from harlab._defaults import UnnamedNumber
from harlab._errors import (
    MOST_MEDIAN,
    HarlabError,
    check_choice,
    check_count,
    check_positive,
    check_rate,
    option,
    warn,
)
from harlab._labels import label_runs
from harlab._signal import clock
from harlab._types import Floats
from harlab.recordings import (
    FORMAT_1,
    READINGS,
    STANDARD,
    Recording,
    as_read,
    as_recordings,
    nominal_hz,
    reading_of,
    warn_of_absent_channel,
)
from harlab.signals import CausalResampler
from harlab.windows import (
    Stretch,
    Windows,
    common_channels,
    common_rate_hz,
    cut,
    cut_as,
    cutting,
    length_and_step,
    window_starts,
)

_BLOCK_ROWS = 4096  # bounds the memory that one large chunk takes
_MOST_FILLED = 1e6  # samples that may be interpolated into one step of the clock


UNNAMED_HZ: float = UnnamedNumber(50.0)


@dataclass(frozen=True)
class Framing:
    """The causal filters, the rate and the windows of a model.

    Parameters
    ----------
    rate_hz : float
        Input at any other rate is interpolated linearly to this one.
    seconds : float
        The length of a window.
    overlap : float
        The share of a window that the next one repeats, from 0 to below 1.
    median : int
        Length of a median filter over the raw rows. It is odd, and 1 is none.
    low_pass : bool
        Whether input that starts over a quarter faster than `rate_hz` is filtered against aliasing.
    max_gap_s : float
        Longest step between rows that is interpolated over.
    block : int
        Input is brought to this many times `rate_hz`, and each block of so many samples is averaged.
        At that input rate, it lowers the rate for one addition a sample.
    input_rate_hz : float, optional
        The rate at which the filters are costed. By default, that of the fastest training recording.
    reading : "standard", "as logged" or "format 1", optional
        How files are read for it. By default, as the training recordings were.
    padded : bool
        Hold a stream's first and last sample for half a window, so that an event at either end
        reaches the middle of a window. A recipe with ``events`` sets it.

    Examples
    --------
    >>> import pandas as pd
    >>> signals = pd.DataFrame({"acc_x": np.arange(1000.0)})
    >>> Framing(25, seconds=2).windows(Recording(signals, "walking", rate_hz=100))
    <Windows: 9 × 1 channels × 50 samples at 25 Hz>
    """

    rate_hz: float = UNNAMED_HZ
    seconds: float = 2.56
    overlap: float = 0.5
    median: int = 1
    low_pass: bool = True
    max_gap_s: float = 0.5
    block: int = 1
    input_rate_hz: float | None = field(default=None, compare=False)
    reading: str | None = field(default=None, compare=False)
    padded: bool = False

    def __post_init__(self) -> None:
        length_and_step(self.seconds, self.overlap, self.rate_hz)
        check_positive("max_gap_s", self.max_gap_s)
        check_count("median", self.median)
        check_count("block", self.block)
        check_rate("rate_hz times block", self.rate_hz * self.block)
        if self.input_rate_hz is not None:
            check_rate("input_rate_hz", self.input_rate_hz)
        check_choice("reading", self.reading or STANDARD, READINGS)
        if self.median % 2 == 0 or self.median > min(self.n_samples, MOST_MEDIAN):
            raise HarlabError(
                f"median must be odd and within a window and {MOST_MEDIAN}, not {self.median}."
            )
        if not 1 <= self.max_gap_s * self.rate_hz <= _MOST_FILLED:
            raise HarlabError(
                f"max_gap_s={self.max_gap_s:g} does not suit {self.rate_hz:g} Hz. Give a few "
                f"periods, such as {clock.gap_limit_s(self.rate_hz):g}."
            )

    @property
    def n_samples(self) -> int:
        """The number of samples of each channel in one window."""
        return round(self.seconds * self.rate_hz)

    @property
    def step_s(self) -> float:
        """Seconds from one window to the next."""
        return self.seconds * (1 - self.overlap)

    def windows(
        self,
        recordings: Recording | Iterable[Recording],
        channels: Sequence[str] | None = None,
        *,
        labelled: bool = True,
    ) -> Windows:
        """Filter recordings as a stream would, and cut them as `make_windows` does.

        Parameters
        ----------
        recordings : Recording or iterable of Recording
            What to cut.
        channels : sequence of str, optional
            Channels to keep. By default all, and the recordings must agree on them.
        labelled : bool
            With False, labels are ignored, which gives exactly the windows of a stream.

        Returns
        -------
        Windows
            Of shape (n_windows, n_channels, n_samples).
        """
        recordings = as_recordings(recordings, labelled)
        names = common_channels(recordings, channels)
        slowest = min(map(nominal_hz, recordings))
        if isinstance(self.rate_hz, UnnamedNumber) and abs(slowest / self.rate_hz - 1) > 0.05:
            warn(
                f"This Framing names no rate, so it brings recordings at {slowest:.4g} Hz to 50 Hz. "
                f"To keep their rate, write Recipe(seconds={self.seconds:g}); or name one, as in "
                f"Framing(rate_hz=50)."
            )
        framing = replace(
            self, rate_hz=float(self.rate_hz), reading=self.reading or reading_of(recordings)
        )
        recordings = [as_read(recording, str(framing.reading)) for recording in recordings]
        stretches = partial(framing._stretches, channels=names, labelled=labelled)
        windows = cut(
            recordings, stretches, names, self.seconds, self.overlap, self.rate_hz, self.max_gap_s
        )
        return cut_as(windows, framing=framing)

    def _resampler(self, origin_s: float, stretch_s: float = np.inf) -> CausalResampler:
        # The first window is still filling while the rate is judged, so no label waits for it.
        probe_s = length_s(self) / 2
        # A stretch that is over before then holds no window, but its length is still reported.
        is_probed = self.low_pass and probe_s <= stretch_s
        return CausalResampler(
            origin_s,
            self.rate_hz * self.block,
            self.median,
            probe_s if is_probed else None,
            self.block,
        )

    def _stretches(
        self, recording: Recording, channels: list[str], labelled: bool
    ) -> Iterator[Stretch]:
        check_rate("A rate", self.rate_hz * self.block, recording.rate_hz)
        # Row numbers ride along as a last column, to find each sample's label.
        numbered = np.column_stack([recording.signals[channels], np.arange(len(recording))])
        mended = recording.signals.index.to_numpy(), numbered
        for mender in _menders(self, channels):
            mended = mender.push(*mended, is_last=True)
        warn_of_absent_channel(recording, channels, mended[1][:, :-1])
        for _, times, rows in clock.Runs(self.max_gap_s).split(*mended):
            even = self._resampler(times[0], times[-1] - times[0]).push(times, rows[:, :-1])
            if not labelled or recording.labels is None:
                if n := n_padding(self) if even.size else 0:
                    even = np.pad(even, [(0, 0), (n, n)], "edge")
                yield Stretch(even, times[0] - n / self.rate_hz, None)
                continue
            grid = times[0] + np.arange(even.shape[1]) / self.rate_hz
            nearest = np.rint(np.interp(grid, times, np.arange(len(times)))).astype(np.intp)
            spans = label_runs(recording.labels, rows[nearest, -1].astype(np.intp))
            for first, last, label in spans:
                yield Stretch(even[:, first : last + 1], grid[first], label)


def length_s(framing: Framing) -> float:
    """From a window's first sample to its last."""
    return (framing.n_samples - 1) / framing.rate_hz


def n_padding(framing: Framing) -> int:
    return framing.n_samples // 2 if framing.padded else 0


def sensor_hz(framing: Framing) -> float:
    return framing.input_rate_hz or framing.rate_hz * framing.block


def _menders(framing: Framing, channels: Sequence[str]) -> list[Any]:
    """What gives every row a time of its own and all its values, in order."""
    if framing.reading == FORMAT_1:  # such a model has learnt from bursts and holes as they were
        return [clock.TickSpreader()]
    return [clock.TickSpreader(), clock.BurstSpreader(), clock.ChannelFiller(channels)]


def framing_at(rate_hz: float, **settings: Any) -> Framing:
    """A framing whose limit on gaps suits the rate, however slow."""
    check_positive("rate_hz", rate_hz)
    max_gap_s = clock.model_gap_limit_s(rate_hz)
    return Framing(rate_hz, max_gap_s=max_gap_s, **settings)


def with_block(framing: Framing, input_hz: float, block: int) -> Framing:
    """The same windows, of the means of blocks of so many input samples."""
    settings: dict[str, Any] = {
        name: getattr(framing, name) for name in ("seconds", "overlap", "padded")
    }
    return framing_at(input_hz / block, block=block, **settings)


def framing_for(recordings: list[Recording], **settings: Any) -> Framing:
    """A framing at the rate of the slowest recording."""
    return framing_at(recorded_hz(recordings), **settings)


def recorded_hz(recordings: list[Recording], can_choose: bool = True) -> float:
    """The slowest rate. Only a caller that `can_choose` another is advised to."""
    rates = [nominal_hz(recording) for recording in recordings]
    return common_rate_hz(rates, option("framing", flag="resample_hz") * can_choose)


def warn_of_other_filters(windows: Windows, framing: Framing) -> None:
    """Windows of the right length and rate may still have been filtered in another way."""
    cut_by = framing_of(windows)
    # Windows that were made from an array tell nothing of their filters.
    if windows.start_s is not None and (cut_by.median, cut_by.block) != (
        framing.median,
        framing.block,
    ):
        warn(
            f"These windows were cut with median={cut_by.median} and block={cut_by.block}, and the "
            f"model has median={framing.median} and block={framing.block}, so it may answer "
            f"differently on a recording. Cut them with the model's framing.windows."
        )


def framing_of(windows: Windows, framing: Framing | None = None) -> Framing:
    """The framing that cut some windows, or else the one most like their cut, with its input rate."""
    framing = framing or cutting(windows).framing
    if framing is None:
        step = np.clip(windows.step_s * windows.rate_hz, 1, windows.n_samples)
        seconds, overlap = windows.n_samples / windows.rate_hz, float(1 - step / windows.n_samples)
        framing = framing_at(windows.rate_hz, seconds=seconds, overlap=overlap)
    input_rate_hz = framing.input_rate_hz or cutting(windows).input_rate_hz
    return replace(
        framing, input_rate_hz=input_rate_hz, reading=framing.reading or cutting(windows).reading
    )


class Frames(NamedTuple):
    """Consecutive windows of one stretch."""

    values: Floats  # (n_windows, n_channels, n_samples)
    start_s: Floats
    is_first: bool  # whether a gap, or nothing, came before


class Framer:
    """The windows of `Framing.windows`, from chunks. It holds less than one window between them."""

    def __init__(self, framing: Framing, channels: Sequence[str]) -> None:
        self.framing = framing
        self.menders, self.runs = _menders(framing, channels), clock.Runs(framing.max_gap_s)
        self._n, self._step = length_and_step(framing.seconds, framing.overlap, framing.rate_hz)
        self._latest: Floats | None = None  # the stretch's last sample, which padding repeats
        self._is_over, self.has_cut = True, False

    def push(self, times: Floats, values: Floats, is_last: bool = False) -> Iterator[Frames]:
        if not (has_time := np.isfinite(times)).all():
            times, values = times[has_time], values[has_time]
        for mender in self.menders:
            times, values = mender.push(times, values, is_last)
        for first in range(0, len(times), _BLOCK_ROWS):
            block = slice(first, first + _BLOCK_ROWS)
            for is_new, run_times, rows in self.runs.split(times[block], values[block]):
                if is_new or self._is_over:
                    yield from self._ended()
                    self._is_over = False
                    self._resampler = self.framing._resampler(float(run_times[0]))
                    self._held, self._n_let_go, self._n_cut = np.empty((rows.shape[1], 0)), 0, 0
                yield from self._cut(self._padded(self._resampler.push(run_times, rows)))
        if is_last:
            yield from self._ended()

    def _padded(self, even: Floats) -> Floats:
        if not (self.framing.padded and even.size):
            return even
        n_before = n_padding(self.framing) if self._latest is None else 0
        self._latest = even[:, -1:]
        return np.pad(even, [(0, 0), (n_before, 0)], "edge") if n_before else even

    def _ended(self) -> Iterator[Frames]:
        """The windows of a stretch's padded end. Rows that follow a flush begin a new stretch."""
        if not self.framing.padded or self._is_over:
            return
        if (even := self._resampler.unjudged()) is not None:
            yield from self._cut(self._padded(even))
        if self._latest is not None:
            yield from self._cut(self._latest.repeat(n_padding(self.framing), axis=1))
        self._latest, self._is_over = None, True

    def _cut(self, even: Floats) -> Iterator[Frames]:
        held = np.concatenate([self._held, even], axis=1)
        numbers = self._n_cut + np.arange(held.shape[1] // self._step + 3)
        starts = window_starts(numbers, self._step, self._n, self._n_let_go + held.shape[1])
        samples = starts[:, None] - self._n_let_go + np.arange(self._n)
        origin_s = self._resampler.origin_s - n_padding(self.framing) / self.framing.rate_hz
        start_s = origin_s + starts / self.framing.rate_hz
        frames = Frames(held[:, samples].transpose(1, 0, 2), start_s, self._n_cut == 0)
        self._n_cut += len(starts)
        n_done = min(int(self._n_cut * self._step) - self._n_let_go, held.shape[1])
        self._held, self._n_let_go = held[:, n_done:].copy(), self._n_let_go + n_done
        if len(starts):
            self.has_cut = True
            yield frames
