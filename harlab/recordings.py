"""One continuous capture from a device."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harlab import _clock
from harlab._errors import HarlabError, check_positive
from harlab._types import Floats

STANDARD_GRAVITY = 9.80665  # m/s²
IMU_CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")


class Recording:
    """One continuous capture, with its rows as they were logged.

    Parameters
    ----------
    signals : DataFrame of shape (n_samples, n_channels)
        Indexed by seconds, dates or time differences. Channels are named ``acc_x``, ``acc_y``,
        ``acc_z`` (m/s²) and ``gyro_x``, ... (rad/s), with a prefix such as ``left_leg_`` where
        there are several positions. Other numeric columns are kept as they are.
    labels : str or array-like of shape (n_samples,), optional
        One activity for the whole capture, or one per sample with None where there is none.
    subject : hashable, optional
        Who was recorded. Evaluation holds out one subject at a time.
    rate_hz : float, optional
        Sampling rate, for rows without a clock. It replaces the index.
    source : str, optional
        The body position or device model that the capture comes from.
    name : str, optional
        What messages call this recording.
    has_gravity : bool, optional
        Whether acceleration includes gravity. By default this is read from the values.

    Attributes
    ----------
    signals : DataFrame
        Floats, indexed by seconds since the first sample.
    labels : categorical Series or None
        One label per sample, missing where there is none.
    rate_hz : float
        The median sampling rate.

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
        rate_hz: float | None = None,
        source: str | None = None,
        name: str | None = None,
        has_gravity: bool | None = None,
    ) -> None:
        values = _numeric_values(signals)
        index = pd.Index(_seconds(signals.index, rate_hz), name="time_s")
        self.signals = pd.DataFrame(values, index, list(signals.columns), copy=False)
        self.labels = _per_sample(labels, index)
        self.subject = subject
        self.source = source
        self.name = name
        self.rate_hz = float(rate_hz or _clock.median_rate_hz(index.to_numpy()))
        if has_gravity is not None:
            self.has_gravity = has_gravity

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.signals.columns)

    @property
    def duration_s(self) -> float:
        """Seconds from the earliest sample to the latest."""
        return float(np.ptp(self.signals.index.to_numpy()))

    @cached_property
    def has_gravity(self) -> bool:
        """Whether every accelerometer, averaged over two seconds, typically feels half a g."""
        sensors = [c[:-1] for c in self.channels if c.endswith("acc_x")]
        triples = [[sensor + axis for axis in "xyz"] for sensor in sensors]
        triples = [triple for triple in triples if set(triple) <= set(self.channels)]
        for triple in triples:
            values = self.signals[triple].dropna().to_numpy()
            size = min(len(values), max(1, round(2 * self.rate_hz)))
            if size == 0:
                return False
            means = values[: len(values) // size * size].reshape(-1, size, 3).mean(axis=1)
            if np.median(np.linalg.norm(means, axis=1)) < STANDARD_GRAVITY / 2:
                return False
        return bool(triples)

    def __len__(self) -> int:
        return len(self.signals)

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        subject = "" if self.subject is None else f", subject {self.subject}"
        return (
            f"<Recording{name}: {len(self.channels)} channels, {self.duration_s:.1f} s "
            f"at {self.rate_hz:.4g} Hz{subject}>"
        )


def check_channels(channels: tuple[Any, ...]) -> None:
    """Refuse channel names that could not be part of a feature's name."""
    for channel in channels:
        if not isinstance(channel, str) or not channel or "__" in channel or ":" in channel:
            raise HarlabError(
                f"{channel!r} cannot name a channel. Use text without '__' or ':', such as 'acc_x'."
            )
        if channels.count(channel) > 1:
            raise HarlabError(f"Two channels are named {channel!r}. Rename one of them.")


def _numeric_values(signals: pd.DataFrame) -> Floats:
    if not isinstance(signals, pd.DataFrame):
        raise HarlabError(
            f"signals must be a DataFrame with one column per channel, not a "
            f"{type(signals).__name__}. Try pd.DataFrame(values, columns=['acc_x', ...])."
        )
    if len(signals) < 2 or signals.shape[1] == 0:
        raise HarlabError(
            f"A recording needs at least two rows and one channel; signals has shape "
            f"{signals.shape}."
        )
    check_channels(tuple(signals.columns))
    other = [c for c, dtype in signals.dtypes.items() if not pd.api.types.is_numeric_dtype(dtype)]
    if other:
        raise HarlabError(
            f"The columns {other} are not numeric. Make the clock the index, pass activities as "
            f"labels=, and drop the rest."
        )
    return signals.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)


def _seconds(index: pd.Index, rate_hz: float | None) -> Floats:
    if rate_hz is not None:
        check_positive("rate_hz", rate_hz)
        return np.arange(len(index), dtype=np.float64) / rate_hz
    if isinstance(index, pd.DatetimeIndex):
        index = index - index[0]
    if isinstance(index, pd.TimedeltaIndex):
        index = index.total_seconds()
    if isinstance(index, pd.RangeIndex) or not pd.api.types.is_numeric_dtype(index.dtype):
        raise HarlabError(
            "signals has no clock: its index holds row numbers or text. Index it by seconds or "
            "dates, or pass rate_hz=."
        )
    times = index.to_numpy(dtype=np.float64)
    if not np.isfinite(times).all():
        row = int(np.argmin(np.isfinite(times)))
        raise HarlabError(f"Row {row} has no time. Drop such rows, or pass rate_hz=.")
    if np.ptp(times) == 0:
        raise HarlabError("Every row has the same time. Pass rate_hz= to number them instead.")
    return np.asarray(times - times[0])


def _per_sample(labels: Any, index: pd.Index) -> "pd.Series[Any] | None":
    if labels is None:
        return None
    if np.ndim(labels) == 0:
        codes = np.zeros(len(index), dtype=np.int8)
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index([labels])), index, name="label")
    if len(labels) != len(index):
        raise HarlabError(
            f"There are {len(labels)} labels for {len(index)} samples. Give one name for the whole "
            f"recording, or one label per sample."
        )
    return pd.Series(pd.Categorical(labels).remove_unused_categories(), index, name="label")
