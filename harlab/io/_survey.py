"""Which files of a folder are recordings, which add rotation to one, and which label them."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from harlab._errors import HarlabError, warn
from harlab.io import _intervals, _names
from harlab.io._labelling import check_nesting
from harlab.io._options import NotARecordingError, Options
from harlab.io._recording import export_files, open_table
from harlab.io._sensors import BY_VALUES
from harlab.io._sources import is_stray, sources
from harlab.io._tables import Table, first_bytes, naming


@dataclass
class Survey:
    """What the heads of a folder's files tell, by each file's path from the folder."""

    paths: dict[str, Path]
    opened: dict[str, Table]
    tables: dict[str, Table]  # those opened, less the ones that only add rotation to another
    unread: dict[str, str] = field(default_factory=dict)  # file: why
    intervals: dict[str, list[_intervals.Interval]] = field(default_factory=dict)
    has_interval_table: bool = False
    is_one_file: bool = False


def survey(root: Path, options: Options) -> Survey:
    """Look at the head of each file in a folder, or of one file."""
    if not root.is_dir() or export_files(root):
        tables = {root.name: open_table(root, options)}
        return Survey({root.name: root}, tables, dict(tables), is_one_file=True)
    paths = {path.relative_to(root).as_posix(): path for path in _entries(root, set())}
    unread: dict[str, str] = {}
    opened, interval_tables = _open_all(paths, options, unread)
    tables = dict(opened)
    _pair_sensors(tables, unread)
    intervals = _intervals.assign(interval_tables, [*tables, *unread])
    if not interval_tables:
        check_nesting(root, list(tables.values()))
    return Survey(paths, opened, tables, unread, intervals, bool(interval_tables))


def report_unread(root: Path, unread: dict[str, str], any_read: bool) -> None:
    if not any_read:
        reasons = "".join(f"\n  {reason}" for reason in list(unread.values())[:10])
        raise HarlabError(f"{root} holds no recording that can be read.{reasons}")
    for name, reason in unread.items():
        warn(f"Left out {reason if reason.startswith(name) else f'{name}: {reason}'}")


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
    paths: dict[str, Path], options: Options, unread: dict[str, str]
) -> tuple[dict[str, Table], dict[str, list[_intervals.Interval]]]:
    tables, interval_tables, again = {}, {}, []
    for name, path in paths.items():
        try:
            tables[name] = open_table(path, options, name)
            if tables[name].layout.unsure:
                again.append(name)
        except (HarlabError, OSError) as error:
            unread[name] = str(error)
            if not isinstance(error, NotARecordingError | OSError):
                again.append(name)
    for name in list(unread):
        if (rows := _interval_table(paths[name], name, options)) is not None:
            interval_tables[name] = rows
            del unread[name]
    # Someone sitting still does not show a gyroscope's unit; a file with the same header may.
    seen: dict[tuple[str, ...], dict[str, set[str]]] = {}
    for table in tables.values():
        for sensor in table.layout.sensors:
            if sensor.basis == BY_VALUES and table.layout.dialect.names:
                units = seen.setdefault(table.layout.dialect.names, {})
                units.setdefault(sensor.name, set()).add(sensor.units[0])
    peers = {h: {s: min(u) for s, u in units.items() if len(u) == 1} for h, units in seen.items()}
    for name in again if peers else []:
        if name not in interval_tables:
            try:
                tables[name] = open_table(paths[name], options, name, peers)
                unread.pop(name, None)
            except HarlabError:
                pass  # the first error stands
    return {name: tables[name] for name in paths if name in tables}, interval_tables


def _pair_sensors(tables: dict[str, Table], unread: dict[str, str]) -> None:
    """Join each file of rotation to the file of acceleration that is named like it."""
    alike: dict[str, list[Table]] = {}
    gyros = [name for name, table in tables.items() if not table.has_acc]

    def key(name: str) -> str:
        return re.sub(_names.SENSOR_IN_NAME, "", name.lower())

    for name, table in tables.items():
        if table.has_acc:
            alike.setdefault(key(name), []).append(table)
    for name in gyros if alike else []:
        gyro, partners = tables.pop(name), alike.get(key(name), [])
        if len(partners) == 1 and partners[0].can_take(gyro):
            partners[0].gyro = gyro
        else:
            unread[name] = (
                f"{name}: it holds only rotation, and joins no file of acceleration. Read it with "
                f"read_recording."
            )


def _interval_table(path: Path, name: str, options: Options) -> list[_intervals.Interval] | None:
    try:
        tables = sources(path, name)
        starts = [source for source in tables if first_bytes(source)]
    except (HarlabError, OSError):
        return None  # it is already among the unread
    with naming(name):
        read = (_intervals.read_intervals(source, options.encoding) for source in starts)
        return next((rows for rows in read if rows is not None), None)
