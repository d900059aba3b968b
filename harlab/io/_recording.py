"""One file as a recording."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from harlab._errors import HarlabError, option, warn
from harlab._files import PathLike
from harlab.io import _names
from harlab.io._checks import lost_samples
from harlab.io._convention import LOGGED, format_1_scale
from harlab.io._layout import Peers
from harlab.io._options import Columns, Options
from harlab.io._sources import Source, frame_source, is_stray, sources, title_of
from harlab.io._tables import Table, choose_table, naming
from harlab.io._text import squash
from harlab.recordings import AS_LOGGED, STANDARD, Recording, remember_logged


def read_recording(
    path: PathLike | pd.DataFrame,
    rate_hz: float | None = None,
    unit: str | None = None,
    columns: Columns | None = None,
    *,
    gyro_unit: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    part: str | None = None,
    counts_per_g: float | None = None,
    counts_per_dps: float | None = None,
    as_logged: bool = False,
) -> Recording:
    """Read what a phone or logger saved, with its rows as logged.

    Acceleration comes out in m/s² and rotation in rad/s. No option is needed unless the file
    leaves something open, and then the error names the option.

    Parameters
    ----------
    path : path or DataFrame
        Delimited text, gzip, a workbook, Parquet, a logger's binary file, or an app's zip,
        packed or unpacked.
    rate_hz : float, optional
        The rate of rows without a clock. It replaces, with a warning, a clock that is over 10% off.
    unit : "m/s2", "g", "mg", "cm/s2" or "ft/s2", optional
        The unit of acceleration in the file.
    columns : list or dict, optional
        The x, y and z of acceleration, by name or by number from 0. A dict may give "acc", "gyro"
        (three each, or singly as "acc_x"), "time", "label", "subject" and "source". None for a
        role leaves it out, and roles that are not given are detected.
    gyro_unit : "rad/s", "deg/s" or "mdps", optional
    time_unit : "s", "ms", "us", "ns", "min", "h" or "days", optional
    day_first : bool, optional
        Whether 01/02/2024 is in February.
    encoding : str, optional
    part : str, optional
        The sheet of a workbook, or the member of a zip.
    counts_per_g, counts_per_dps : float, optional
        For a sensor's raw counts: how many make one g, and one degree per second.
    as_logged : bool
        Leave Apple's sign of acceleration as it is, and do not add gravity that is logged apart.

    Examples
    --------
    >>> logged = pd.DataFrame({"Time (ms)": [0, 20, 40], "Z (g)": 1.0, "Y (g)": 0.0, "X (g)": 0.0})
    >>> recording = read_recording(logged)
    >>> recording.rate_hz, recording.signals.iloc[0].to_dict()
    (50.0, {'acc_x': 0.0, 'acc_y': 0.0, 'acc_z': 9.80665})
    """
    options = Options(
        rate_hz,
        unit,
        columns,
        gyro_unit,
        time_unit,
        day_first,
        encoding,
        part,
        counts_per_g,
        counts_per_dps,
        as_logged,
    )
    if isinstance(path, pd.DataFrame):
        table, name = Table(frame_source(path), options), None
        table.check_is_recording()
    else:
        table, name = open_table(Path(path), options), Path(path).name
    recordings = list(recordings_in(table, name))
    if len(recordings) != 1:
        raise HarlabError(
            f"{table.name} holds {len(recordings)} recordings, of different subjects or devices. "
            f"Pass it to read_folder, which gives one for each."
        )
    return recordings[0]


def is_export_member(path: Path) -> bool:
    return bool(re.fullmatch(_names.EXPORT_MEMBER, squash(title_of(path.name))))


def export_files(folder: Path) -> list[Path]:
    """The files of an app's unpacked zip, or none if the folder is something else."""
    entries = [p for p in sorted(folder.iterdir()) if not is_stray(p.name) and p.name != "meta"]
    members = [path for path in entries if path.is_file() and is_export_member(path)]
    sensed = any(
        _names.file_sensor(p.stem) or re.search("raw|wrist", p.name.lower()) for p in members
    )
    whole = all(path.is_file() for path in entries) and 2 * len(members) > len(entries)
    return entries if sensed and whole else []


def open_table(
    path: Path,
    options: Options,
    name: str | None = None,
    peers: Peers | None = None,
    *,
    may_be_gravity: bool = False,
) -> Table:
    """Work out how to read a file, or the folder of one export, without reading all of it."""
    path = path.expanduser()
    name = name or path.name
    beside = []
    if not path.is_dir():
        found = [_titled(source, path) for source in sources(path, name)]
        if (metadata := path.with_name("Metadata.csv")).is_file():
            beside = sources(metadata, metadata.name)
    elif files := export_files(path):
        found = [source for file in files for source in sources(file, f"{name}/{file.name}")]
    else:
        raise HarlabError(f"{path} is a folder of files. Use read_folder.")
    table = choose_table(found, name, options, peers, beside)
    if not may_be_gravity:
        table.check_is_recording()
    return table


def _titled(source: Source, path: Path) -> Source:
    """Let gyro/walking.csv, or Gyroscope.zip, tell the sensor where the table's name does not."""
    outer = [title_of(path.name), path.parent.name if is_export_member(path.parent) else ""]
    telling = [title for title in [source.title, *outer] if _names.file_sensor(title)]
    if not telling or telling[0] == source.title:
        return source
    return source._replace(title=f"{telling[0]} {source.title}")


def recordings_in(table: Table, name: str | None) -> Iterator[Recording]:
    """Read a table through, and yield a recording for each subject and device in it."""
    # A bytearray grows in place, where joining pieces would hold every row twice.
    held: dict[Owner, tuple[bytearray, bytearray, list[Any]]] = {}
    convention = table.convention
    changed = convention.channels if convention.changes_values else []
    columns = table.channels + [LOGGED + channel for channel in changed]
    for owner, piece in owned_pieces(table):
        times, values, labels = held.setdefault(owner, (bytearray(), bytearray(), []))
        times += piece.index.to_numpy().tobytes()
        cells = piece if piece.columns.tolist() == columns else piece[columns]  # selecting is slow
        values += cells.to_numpy().tobytes()
        if "label" in piece:
            labels.append(piece["label"].array)
    notes = list(_notes(table))
    lengths = {owner: len(times) // 8 for owner, (times, _, _) in held.items()}
    for owner, full_name in named_owners(table, name, lengths).items():
        times, values, labels = held.pop(owner)
        index = pd.Index(np.frombuffer(times), copy=False)
        rows = np.frombuffer(values).reshape(len(index), -1)
        rows, logged = rows[:, : len(table.channels)], rows[:, len(table.channels) :]
        is_labelled = any(part.notna().any() for part in labels)
        with naming(full_name or table.name):
            recording = Recording(
                pd.DataFrame(rows, index, table.channels, copy=False),
                union_categoricals(labels) if is_labelled else None,
                rate_hz=None if table.layout.clock else table.layout.stated_hz,
                source=owner.source,
                name=full_name,
                copy=False,
            )
        recording.subject, recording.notes = owner.subject, tuple(notes)
        recording.rate_hz = table.layout.rate_given(recording.rate_hz)
        recording._stated_hz = table.layout.stated_hz
        recording._reading = AS_LOGGED if convention.as_logged else STANDARD
        if recording._n_lost:
            recording.notes += (lost_samples(recording).capitalize() + ".",)
        if changed:
            scale = format_1_scale(table.layout)
            remember_logged(recording, dict(zip(changed, logged.T, strict=True)), scale)
        yield recording


def _notes(table: Table) -> Iterator[str]:
    yield from table.converter.notes
    yield from table.convention.notes()
    if "gyro" in table.partners:
        yield f"Rotation is from {table.partners['gyro'].name}, interpolated to these rows."
    for from_s, _ in table.converter.timer.wall_offsets[1:] if table.converter.timer else []:
        yield f"The clocks change at {from_s:.0f} s, as for daylight saving. That is no gap."


class Owner(NamedTuple):
    subject: str | None = None
    source: str | None = None


def owned_pieces(table: Table) -> Iterator[tuple[Owner, pd.DataFrame]]:
    """The rows of each piece of a table, by their subject and device."""
    roles = [role for role in Owner._fields if role in table.layout.texts]
    latest = dict.fromkeys(roles, "")
    for piece in table.pieces():
        if not roles:
            yield Owner(), piece
            continue
        # Spreadsheets often name the subject on its first row only.
        names = piece[roles].ffill().astype("string").fillna(latest)
        latest = {role: names[role].iloc[-1] for role in roles}
        groups = sorted(names.groupby(roles).indices.values(), key=lambda rows: rows[0])
        if len(groups) == len(piece) > 1000:  # seen early, before every row is held apart
            raise _another_owner_on_every_row(table)
        for rows in groups:
            yield (
                Owner(**{role: names[role].iloc[rows[0]] or None for role in roles}),
                piece.iloc[rows],
            )


def named_owners(table: Table, name: Any, lengths: dict[Owner, int]) -> dict[Owner, Any]:
    """The name of each owner's recording, given how many rows each has."""
    if sum(lengths.values()) < 2:
        raise HarlabError(f"{table.name} has fewer than two readable rows. Export it again.")
    if max(lengths.values()) == 1:
        raise _another_owner_on_every_row(table)
    names = {}
    for owner, n_rows in lengths.items():
        who = " ".join(filter(None, owner))
        if n_rows == 1:
            warn(f"{table.name}: {who!r} has a single row, which is left out.")
        else:
            names[owner] = name if len(lengths) == 1 else f"{name or ''} {who}".strip()
    return names


def _another_owner_on_every_row(table: Table) -> HarlabError:
    roles = [role for role in Owner._fields if role in table.layout.texts]
    return HarlabError(
        f"{table.name} names another {' or '.join(roles)} on every row. If that column means "
        f"something else, pass {option('columns', {roles[0]: None})}."
    )
