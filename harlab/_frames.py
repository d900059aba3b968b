"""A user's DataFrame as checked channels on a clock of seconds."""

import re
from typing import Any

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, check_choice, check_positive, option
from harlab._signal import clock
from harlab._types import Floats

_TIME_COLUMN = re.compile(r"(?:t|time|timestamp|datetime|seconds)(?:[ _(\[]+(s|ms|us|ns)[)\]]?)?")


def check_channels(channels: tuple[Any, ...]) -> None:
    """Refuse channel names that could not be part of a feature's name."""
    for channel in channels:
        if not isinstance(channel, str) or not channel or "__" in channel or ":" in channel:
            raise HarlabError(
                f"{channel!r} cannot name a channel. Use text without '__' or ':', such as 'acc_x'."
            )
        if channels.count(channel) > 1:
            raise HarlabError(f"Two channels are named {channel!r}. Rename one of them.")


def take_columns(signals: pd.DataFrame, labels: Any, subject: Any) -> tuple[pd.DataFrame, Any, Any]:
    if isinstance(labels, str) and labels in signals.columns:
        signals, labels = signals.drop(columns=labels), signals[labels]
    if isinstance(subject, str) and subject in signals.columns:
        subjects = signals[subject].dropna().unique().tolist()
        if len(subjects) != 1:
            raise HarlabError(
                f"Column {subject!r} names {len(subjects)} subjects, and a recording has one. Make "
                f"a Recording of each group of signals.groupby({subject!r})."
            )
        signals, subject = signals.drop(columns=subject), subjects[0]
    return signals, labels, subject


def index_by_clock(signals: pd.DataFrame, time: str | None, rate_hz: float | None) -> pd.DataFrame:
    if time is None:
        clocks = [
            name
            for name, dtype in zip(signals.columns, signals.dtypes.tolist(), strict=True)
            if dtype.kind in "mM" or _TIME_COLUMN.fullmatch(str(name).strip().lower())
        ]
        if len(clocks) > 1:
            raise HarlabError(f"The columns {clocks} all look like clocks. Drop all but one.")
        if not clocks:
            return signals
        time = clocks[0]
    check_choice("time column", time, signals.columns)
    column, signals = signals[time], signals.drop(columns=time)
    if rate_hz is not None or len(signals) < 2:
        return signals
    if column.dtype.kind in "mM":
        return signals.set_axis(pd.Index(column))
    if not pd.api.types.is_numeric_dtype(column):
        dates = pd.to_datetime(column, format="ISO8601", utc=True, errors="coerce")
        if len(bad := column[dates.isna() & column.notna()]):
            words = bad[pd.to_numeric(bad, errors="coerce").isna()]
            raise HarlabError(
                f"Column {time!r} holds {(words if len(words) else bad).iloc[0]!r}, which is no "
                f"number or ISO date. Pass the frame to read_recording, which reads other spellings."
            )
        return signals.set_axis(pd.Index(dates))
    times = column.to_numpy(dtype=np.float64, na_value=np.nan)
    if not np.isfinite(times).all() or np.ptp(times) == 0:
        return signals.set_axis(pd.Index(times))  # seconds_of says what is wrong
    named = _TIME_COLUMN.fullmatch(str(time).strip().lower())
    unit = "s" if time == "seconds" else (named and named[1]) or clock.time_unit(times)
    if unit is None:
        raise HarlabError(
            f"The values of column {time!r} leave its unit open. Rename it time_s or time_ms, or "
            f"pass rate_hz=."
        )
    return signals.set_axis(pd.Index((times - times[0]) * clock.TIME_UNITS[unit]))


def numeric_values(signals: pd.DataFrame, copy: bool) -> Floats:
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
    dtypes = dict(zip(signals.columns, signals.dtypes.tolist(), strict=True))
    other = [c for c, dtype in dtypes.items() if not pd.api.types.is_numeric_dtype(dtype)]
    if other:
        raise HarlabError(
            f"The columns {other} are not numeric. Name the clock with time= and the activities "
            f"with labels=, and drop the rest."
        )
    if not copy and all(dtype == np.float64 for dtype in dtypes.values()):
        return signals.to_numpy()
    return signals.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)


def seconds_of(index: pd.Index, rate_hz: float | None) -> Floats:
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
        raise same_time_error()
    return np.asarray(times - times[0]) if times[0] else times


def same_time_error() -> HarlabError:
    return HarlabError(f"Every row has the same time. Pass {option('rate_hz')} to number them.")
