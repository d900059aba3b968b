"""Which files of a folder are recordings, which add a sensor to one, and which label them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from harlab._errors import HarlabError, collected_warnings, warn
from harlab.io import _names
from harlab.io._names import DESCRIPTION_FILE, MARKS_FILE, is_stray
from harlab.io.containers import NotARecordingError, PassedOverError, export_files, unpack
from harlab.io.folders._description import Description, is_matched, options_from
from harlab.io.folders._interval_tables import Interval, intervals_in
from harlab.io.folders._intervals import assign
from harlab.io.folders._places import Place
from harlab.io.tables import (
    BY_NAMES,
    BY_OPTION,
    BY_VALUES,
    DISPUTED,
    Layout,
    Options,
    Peers,
    SharedLayout,
    Table,
    choose_table,
    open_table,
)

MAX_FOLDER_DEPTH = 32
MAX_VISITS = 100  # to one folder: links among a few folders can lead to it in millions of ways
_OWN_FILES = DESCRIPTION_FILE, MARKS_FILE
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".xlsx", ".xls", ".ods")
_UNJOINED = {
    "gyro": "rotation, and joins no file of acceleration. Files that are named alike are joined by "
    "their clocks, or row by row if harlab.toml has time = false. Alone, read it with read_recording.",
    "other": "channels other than motion, and joins no file of acceleration.",
    "gravity": "gravity, and joins no file of linear acceleration.",
}


@dataclass
class Heads:
    """What the heads of some files tell, by each file's path from the folder."""

    folder: Path
    paths: dict[str, Path]
    tables: dict[str, Table] = field(default_factory=dict)  # but for those joined to another
    partners: dict[str, list[str]] = field(default_factory=dict)  # the files joined to each
    unread: dict[str, str] = field(default_factory=dict)  # file: why
    left_out: list[str] = field(default_factory=list)  # as the user asked
    places: dict[str, Place] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)


def entries(
    folder: Path, above: list[Path], visits: Counter[Path], with_exports: bool
) -> Iterator[Path]:
    """The files, and the folders that hold one export each."""
    if (real := folder.resolve()) in above:  # a link back up
        return
    visits[real] += 1
    if len(above) > MAX_FOLDER_DEPTH:
        raise HarlabError(f"{folder} is over {MAX_FOLDER_DEPTH} folders deep. Move its files up.")
    if visits[real] > MAX_VISITS:
        raise HarlabError(f"Links lead to {real} in over {MAX_VISITS} ways. Remove those links.")
    for path in sorted(folder.iterdir()):
        if path.is_dir():
            if path.name.startswith((".", "__")):
                continue
            is_export = with_exports and export_files(path)
            yield from [path] if is_export else entries(path, [*above, real], visits, with_exports)
        elif not is_stray(path.name):
            yield path
        elif (meant := path.name.lower()) in _OWN_FILES and not (folder / meant).exists():
            warn(f"{path} is not read, because of its capitals. Rename it {meant}.")


def open_all(files: Heads, options: Options) -> tuple[dict[str, list[Interval]], Peers]:
    """Open every table. Return the tables of intervals among them, and what the others share."""
    containers, tables, interval_tables, again = {}, {}, {}, []
    for name, path in files.paths.items():
        try:
            containers[name] = unpack(path, name, options.reader)
            tables[name] = choose_table(containers[name], options, {})
        except (HarlabError, OSError) as error:
            if (rows := _intervals_in(path, name, options.encoding)) is not None:
                interval_tables[name] = rows
                if path.name.startswith("harlab-labels") and path.with_name(MARKS_FILE).exists():
                    warn(
                        f"{name} looks like a copy of {MARKS_FILE}. Its rows count only for recordings "
                        f"that {MARKS_FILE} does not list. Move those that you want there, and "
                        f"take the copy out of the study."
                    )
                continue
            if isinstance(error, PassedOverError):
                files.left_out.append(name)
                continue
            files.unread[name] = str(error)
            if name in containers and not isinstance(error, NotARecordingError | OSError):
                again.append(name)
    # Someone running does not show the unit by gravity, nor someone sitting a gyroscope's.
    layouts = [table.layout for table in tables.values()]
    moving = {_capture(name) for name, table in tables.items() if table.layout.moves}
    for name in (name for name in again if _capture(name) in moving):
        with suppress(HarlabError):
            layouts.append(open_table(containers[name], replace(options, device_moves=True)).layout)
    peers = _shared(layouts)
    for name, table in tables.items():
        if table.layout.unsure or table.layout.day_first != peers[table.layout.header].day_first:
            again.append(name)
    for name in again if peers else []:
        with suppress(HarlabError):  # the first error stands
            tables[name] = choose_table(containers[name], options, peers)
            files.unread.pop(name, None)
    for name, changes in _corrections(tables, options):
        with suppress(HarlabError):
            tables[name] = choose_table(containers[name], replace(options, **changes), peers)
    files.tables = {name: tables[name] for name in files.paths if name in tables}
    return interval_tables, peers


def _intervals_in(path: Path, name: str, encoding: str | None) -> list[Interval] | None:
    try:
        container = unpack(path, name)
    except (HarlabError, OSError):
        return None
    return intervals_in(container, encoding)


def intervals_outside(opened: Path, description: Description | None) -> dict[Path, list[Interval]]:
    """By file, from those of a study's tables that lie outside the subfolder or file that was opened."""
    if description is None or description.folder not in opened.parents:
        return {}
    every = entries(description.folder, [], Counter(), with_exports=True)
    paths = {path.relative_to(description.folder).as_posix(): path for path in every}
    options, tables = options_from(description, {}), {}
    for name, path in paths.items():
        is_outside = not path.is_relative_to(opened) and not is_matched(options.leave_out, name)
        if is_outside and path.suffix.lower() in _TABLE_SUFFIXES and path.is_file():
            tables[name] = _known_intervals(path, name, path.stat().st_mtime_ns, options.encoding)
    with collected_warnings():  # what they say of other files does not concern this one
        found = assign({n: rows for n, rows in tables.items() if rows}, list(paths))
    return {paths[name]: rows for name, rows in found.items()}


@lru_cache(maxsize=20_000)
def _known_intervals(
    path: Path, name: str, modified_ns: int, encoding: str | None
) -> list[Interval] | None:
    """Reading a study file by file must not open all the others each time."""
    return _intervals_in(path, name, encoding)


def _corrections(
    tables: dict[str, Table], options: Options
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The files to open again, with other options, in the light of all the rest."""
    accs = [table.layout.sensors[0] for table in tables.values() if table.kind == "acc"]
    # A stated unit gives way in the odd file whose values are plainly in another, but not in all.
    is_firm = bool(options.unit) and all(sensor.basis == BY_VALUES for sensor in accs)
    # A file with one of the study's several positions names its channels as the others do.
    placed = {
        c for table in tables.values() for c in table.channels if re.search("_(acc|gyro)_.$", c)
    }
    changes = {
        "unit_is_firm": is_firm,
        "unit_is_for_others": any(sensor.basis == BY_OPTION for sensor in accs)
        and len({table.layout.header for table in tables.values()}) > 1,
        "rate_is_for_others": any(
            table.layout.clock is None and table.layout.stated_hz == options.rate_hz
            for table in tables.values()
        ),
    }
    for name, table in list(tables.items()):
        lacks_position = bool(placed) and placed.isdisjoint(table.channels)
        if lacks_position or (table.layout.cautions and any(changes.values())):
            yield name, changes | {"needs": [*options.needs, *sorted(placed)]}


def _shared(layouts: list[Layout]) -> Peers:
    """What the files with each header show, wherever none contradicts another."""
    peers = {}
    for header in dict.fromkeys(layout.header for layout in layouts):
        alike = [layout for layout in layouts if layout.header == header]
        sensors = [
            s for layout in alike for s in layout.sensors if s.basis not in (BY_NAMES, DISPUTED)
        ]
        agreed = {}
        for sensor in (distinct := set(sensors)):
            if _only(
                s.units for s in distinct if (s.name, s.columns) == (sensor.name, sensor.columns)
            ):
                agreed[sensor.kind, sensor.columns] = sensor
        time_unit = _only(layout.clock.unit for layout in alike if layout.clock)
        peers[header] = SharedLayout(agreed, time_unit, _only(layout.day_first for layout in alike))
    return peers


def _only(values: Iterable[Any]) -> Any:
    found = set(values) - {None}
    return found.pop() if len(found) == 1 else None


def _capture(name: str) -> str:
    """What the names of one capture's files have in common."""
    return re.sub(_names.SENSOR_IN_NAME, "", name.lower())


def pair_sensors(files: Heads) -> None:
    """Join each file of rotation or gravity to the file of acceleration that is named like it."""
    tables = files.tables
    alike: dict[str, list[str]] = {}
    for name, table in tables.items():
        if table.kind == "acc":
            alike.setdefault(_capture(name), []).append(name)
    for name, table in list(tables.items()):
        if table.kind == "acc" or (table.kind == "gyro" and not alike):
            continue
        del tables[name]
        able = {n: tables[n] for n in alike.get(_capture(name), []) if tables[n].can_take(table)}
        takers = [n for n in able if able[n].merit == max(t.merit for t in able.values())]
        if len(takers) == 1:
            tables[takers[0]] = tables[takers[0]].joined(table)
            files.partners.setdefault(takers[0], []).append(name)
        else:
            files.unread[name] = f"{name}: it holds only {_UNJOINED[table.kind]}"
