"""A folder of files as labelled recordings."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from harlab import _clock
from harlab._errors import HarlabError, warn
from harlab._files import PathLike
from harlab.io import _intervals, _known
from harlab.io._dialect import is_number
from harlab.io._options import Columns, NotARecordingError, Options
from harlab.io._recording import export_files, open_table, recordings_in
from harlab.io._sensors import BY_VALUES
from harlab.io._sources import is_stray, sources, title_of
from harlab.io._tables import Table, first_bytes, naming
from harlab.recordings import Recording, merge_spellings, relabelled
from harlab.signals import resample


@dataclass
class Collection:
    """What was found, with rows as logged."""

    recordings: list[Recording] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)  # file: why


@dataclass
class Survey:
    """What the heads of a folder's files tell, by each file's path from the folder."""

    paths: dict[str, Path]
    opened: dict[str, Table]
    tables: dict[str, Table]  # those opened, less the ones that only add rotation to another
    unread: dict[str, str] = field(default_factory=dict)  # file: why
    intervals: dict[str, list[_intervals.Interval]] = field(default_factory=dict)
    has_interval_table: bool = False


def read_folder(
    path: PathLike,
    rate_hz: float | None = None,
    unit: str | None = None,
    columns: Columns | None = None,
    *,
    gyro_unit: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    same_rate: bool = True,
) -> list[Recording]:
    """Read a collection of recordings, with the subject and labels of each.

    These come from ``<subject>/<activity>/*.csv`` or ``<subject>/<activity>.csv``, from columns
    of the files, or from a table with the columns file, start, end and label; each of those
    overrules the ones before. A file that cannot be read is named in a warning.

    Parameters
    ----------
    path : path
        A folder, or one file with a column of subjects.
    rate_hz, unit, gyro_unit
        For the files that state none.
    columns, time_unit, day_first, encoding
        As in `read_recording`, for every file.
    same_rate : bool
        Whether recordings over 5% faster than the slowest are resampled to its rate, with a
        warning. If not, all keep their rows as logged.
    """
    options = Options(rate_hz, unit, columns, gyro_unit, time_unit, day_first, encoding)
    recordings = read_collection(Path(path), options).recordings
    return _at_one_rate(recordings) if same_rate else recordings


def read_collection(root: Path, options: Options) -> Collection:
    root = root.expanduser()
    options.rate_is_fallback = True
    if is_one_table(root):
        table = open_table(root, options)
        return read_table(table, root.name)
    files = survey(root, options)
    found = Collection(unread=files.unread)
    for name, table in files.tables.items():
        try:
            recordings = list(recordings_in(table, name))
        except (HarlabError, OSError) as error:
            found.unread[name] = str(error)
            continue
        intervals = files.intervals.get(name)
        check_one_owner(name, intervals, len(recordings))
        for recording in recordings:
            _describe(recording, name, intervals, table, files.has_interval_table)
        found.recordings += recordings
        found.tables.append(table)
    report_unread(root, found.unread, bool(found.recordings))
    _unify(found.recordings)
    if not files.has_interval_table:
        check_nesting(root, found.tables)
    return found


def is_one_table(root: Path) -> bool:
    return not root.is_dir() or bool(export_files(root))


def survey(root: Path, options: Options) -> Survey:
    paths = {path.relative_to(root).as_posix(): path for path in _entries(root, set())}
    found = Collection()
    opened, interval_tables = _open_all(paths, options, found)
    tables = dict(opened)
    _pair_sensors(tables, found)
    intervals = _intervals.assign(interval_tables, [*tables, *found.unread])
    return Survey(paths, opened, tables, found.unread, intervals, bool(interval_tables))


def check_one_owner(name: str, intervals: list[_intervals.Interval] | None, n_owners: int) -> None:
    if intervals and n_owners > 1:
        raise HarlabError(
            f"{intervals[0].where} labels {name}, which holds several subjects or devices. Save "
            f"each in a file of its own."
        )


def report_unread(root: Path, unread: dict[str, str], any_read: bool) -> None:
    if not any_read:
        reasons = "".join(f"\n  {reason}" for reason in list(unread.values())[:10])
        raise HarlabError(f"{root} holds no recording that can be read.{reasons}")
    for name, reason in unread.items():
        warn(f"Left out {reason if reason.startswith(name) else f'{name}: {reason}'}")


def read_table(table: Table, name: str) -> Collection:
    recordings = list(recordings_in(table, name))
    _unify(recordings)
    return Collection(recordings, [table])


def _entries(folder: Path, seen: set[str]) -> Iterator[Path]:
    """The files, and the folders that hold one export each."""
    if (real := os.path.realpath(folder)) in seen:  # a link back up
        return
    for path in sorted(folder.iterdir()):
        if path.is_dir():
            if path.name.startswith((".", "__")):
                continue
            yield from [path] if export_files(path) else _entries(path, seen | {real})
        elif not is_stray(path.name):
            yield path


def _open_all(
    paths: dict[str, Path], options: Options, found: Collection
) -> tuple[dict[str, Table], dict[str, list[_intervals.Interval]]]:
    tables, interval_tables, again = {}, {}, []
    for name, path in paths.items():
        try:
            tables[name] = open_table(path, options, name)
            again += [name] if tables[name].layout.unsure else []
        except (HarlabError, OSError) as error:
            found.unread[name] = str(error)
            again += [] if isinstance(error, NotARecordingError | OSError) else [name]
    for name in list(found.unread):
        if (rows := _interval_table(paths[name], name, options)) is not None:
            interval_tables[name] = rows
            del found.unread[name]
    # Someone sitting still does not show a gyroscope's unit; a file with the same header may.
    seen: dict[tuple[str, ...], dict[str, set[str]]] = {}
    for table in tables.values():
        for sensor in table.layout.sensors:
            if sensor.basis == BY_VALUES and table.layout.dialect.names:
                own = seen.setdefault(table.layout.dialect.names, {})
                own.setdefault(sensor.name, set()).add(sensor.units[0])
    peers = {h: {s: min(u) for s, u in own.items() if len(u) == 1} for h, own in seen.items()}
    for name in again if peers else []:
        if name not in interval_tables:
            try:
                tables[name] = open_table(paths[name], options, name, peers)
                found.unread.pop(name, None)
            except HarlabError:
                pass  # the first error stands
    return {name: tables[name] for name in paths if name in tables}, interval_tables


def _pair_sensors(tables: dict[str, Table], found: Collection) -> None:
    """Join each file of rotation to the file of acceleration that is named like it."""
    alike: dict[str, list[Table]] = {}
    gyros = [name for name, table in tables.items() if not table.has_acc]

    def key(name: str) -> str:
        return re.sub(_known.SENSOR_IN_NAME, "", name.lower())

    for name, table in tables.items():
        if table.has_acc:
            alike.setdefault(key(name), []).append(table)
    for name in gyros if alike else []:
        gyro, partners = tables.pop(name), alike.get(key(name), [])
        if len(partners) == 1 and partners[0].can_take(gyro):
            partners[0].gyro = gyro
        else:
            found.unread[name] = (
                f"{name}: it holds only rotation, and joins no file of acceleration. Read it with "
                f"read_recording."
            )


def check_nesting(root: Path, tables: list[Table]) -> None:
    """Warn where the folders that gave subjects and labels seem to mean something else."""
    names = [table.name for table in tables if not table.layout.texts]
    paths = [parts for name in names if len(parts := PurePosixPath(name).parts) > 1]
    tops = {parts[0] for parts in paths}
    wrapped = len(tops) == 1 and all(len(parts) > 3 for parts in paths)
    activities = [top for top in tops if re.match(_known.ACTIVITIES, top.lower())]
    if wrapped or 2 * len(activities) > len(tops):
        warn(
            f"The folders in {root}, such as {min(activities or tops)!r}, are taken for subjects. "
            f"If they are not, arrange the files as <subject>/<activity>/*.csv."
        )


def _interval_table(path: Path, name: str, options: Options) -> list[_intervals.Interval] | None:
    try:
        own = sources(path, name)
        starts = [source for source in own if first_bytes(source)]
    except (HarlabError, OSError):
        return None  # it is already among the unread
    with naming(name):
        read = (_intervals.read_intervals(source, options.encoding) for source in starts)
        return next((rows for rows in read if rows is not None), None)


def _describe(
    recording: Recording,
    name: str,
    intervals: list[_intervals.Interval] | None,
    table: Table,
    has_table: bool,
) -> None:
    """Give a recording its subject and labels."""
    recording.subject = subject_of(name, recording.subject, intervals)
    own = [] if recording.labels is None else list(recording.labels.cat.categories)
    if intervals:
        labels = _intervals.labels_of(recording, intervals, table.converter.timer)
        recording.labels = relabelled(recording, labels)
    elif (label := label_by_place(name, own, has_table)) is not None:
        recording.labels = relabelled(recording, label)


def subject_of(name: str, own: Any, intervals: list[_intervals.Interval] | None) -> Any:
    """The subject that the intervals give, else the file's own, else its folder."""
    if intervals and (subjects := {interval.subject for interval in intervals} - {""}):
        if len(subjects) > 1:
            raise HarlabError(f"{intervals[0].where}: {name} is given several subjects. Keep one.")
        return subjects.pop()
    parts = PurePosixPath(name).parts
    return parts[0] if own is None and len(parts) > 1 else own


def label_by_place(name: str, own: list[str], has_table: bool) -> str | None:
    """The label that a file's path gives, unless the file's own labels overrule it."""
    parts = PurePosixPath(name).parts
    # Apps write a label column of zeros whether or not anyone used it.
    unused = len(own) == 1 and is_number(own[0]) and (len(parts) > 2 or own[0] == "0")
    # Beside an interval table, a file's name is more likely a date than an activity.
    if (unused or not own) and len(parts) > 1 + has_table:
        return parts[1] if len(parts) > 2 else title_of(parts[1])
    return None


def _unify(recordings: list[Recording]) -> None:
    labelled = [r for r in recordings if r.labels is not None]
    spellings = [name for r in labelled if r.labels is not None for name in r.labels.cat.categories]
    merged = merge_spellings(spellings)
    for recording in labelled:
        assert recording.labels is not None
        recording.labels = recording.labels.cat.rename_categories(merged)
    subjects = merge_spellings([r.subject for r in recordings], "subjects")
    for recording in recordings:
        recording.subject = subjects[recording.subject]
    for what in ("labels", "subject"):
        lacking = [str(r.name) for r in recordings if getattr(r, what) is None]
        warn_of_lacking(what, lacking, len(recordings))


def warn_of_lacking(what: str, lacking: list[str], n_recordings: int) -> None:
    if 0 < len(lacking) < n_recordings:
        more = f" and {len(lacking) - 5} more" if len(lacking) > 5 else ""
        warn(f"Nothing gives the {what} of {', '.join(lacking[:5])}{more}.")


def _at_one_rate(recordings: list[Recording]) -> list[Recording]:
    slowest = min(recordings, key=lambda recording: recording.rate_hz)
    fast = [recording.rate_hz > 1.05 * slowest.rate_hz for recording in recordings]
    if not any(fast):
        return recordings
    rate_hz = _clock.nominal_rate_hz(slowest.rate_hz)
    warn(
        f"The rates run up to {max(r.rate_hz for r in recordings):.4g} Hz; all are brought to the "
        f"{rate_hz:.4g} Hz of {slowest.name}. Pass same_rate=False to keep them as logged."
    )
    return [_resampled(r, rate_hz) if f else r for r, f in zip(recordings, fast, strict=True)]


def _resampled(recording: Recording, rate_hz: float) -> Recording:
    """Resample each stretch without a gap, so that gaps stay gaps."""
    times = _clock.spread_coarse(recording.signals.index.to_numpy())
    values = recording.signals.to_numpy().T
    present = np.flatnonzero(np.isfinite(values).all(axis=0))
    frames, nearest = [], []
    for run in _clock.continuous_runs(times[present], recording.rate_hz, None):
        if len(rows := present[run]):
            even = resample(times[rows], values[:, rows], rate_hz)
            grid = times[rows[0]] + np.arange(even.shape[1]) / rate_hz
            frames.append(pd.DataFrame(even.T, grid, list(recording.channels)))
            nearest.append(rows[np.searchsorted(times[rows], grid + 1e-9, "right") - 1])
    if sum(map(len, frames)) < 2:
        return recording
    labels = None if recording.labels is None else recording.labels.array[np.concatenate(nearest)]
    twin = Recording(pd.concat(frames), labels, source=recording.source, name=recording.name)
    twin.subject, twin.faults = recording.subject, recording.faults
    twin.notes = (*recording.notes, f"Resampled from {recording.rate_hz:.4g} Hz.")
    return twin
