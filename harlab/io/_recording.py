"""One file as a recording."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from harlab._errors import HarlabError, option, warn
from harlab._files import PathLike
from harlab.io import _names
from harlab.io._layout import Peers
from harlab.io._options import Columns, Options
from harlab.io._sources import Source, frame_source, is_stray, sources, title_of
from harlab.io._tables import Table, choose_table, naming
from harlab.io._text import squash
from harlab.recordings import Recording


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
) -> Recording:
    """Read what a phone or logger saved, with its rows as logged.

    Acceleration comes out in m/s² and rotation in rad/s. No option is needed unless the file
    leaves something open, and then the error names the option.

    Parameters
    ----------
    path : path or DataFrame
        Delimited text, gzip, a workbook, Parquet, or an app's zip, packed or unpacked.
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

    Examples
    --------
    >>> logged = pd.DataFrame({"Time (ms)": [0, 20, 40], "Z (g)": 1.0, "Y (g)": 0.0, "X (g)": 0.0})
    >>> recording = read_recording(logged)
    >>> recording.rate_hz, recording.signals.iloc[0].to_dict()
    (50.0, {'acc_x': 0.0, 'acc_y': 0.0, 'acc_z': 9.80665})
    """
    options = Options(rate_hz, unit, columns, gyro_unit, time_unit, day_first, encoding, part)
    if isinstance(path, pd.DataFrame):
        table, name = Table(frame_source(path), options), None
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
    sensed = any(_names.file_sensor(p.stem) or "raw" in p.name.lower() for p in members)
    whole = all(path.is_file() for path in entries) and 2 * len(members) > len(entries)
    return entries if sensed and whole else []


def open_table(
    path: Path, options: Options, name: str | None = None, peers: Peers | None = None
) -> Table:
    """Work out how to read a file, or the folder of one export, without reading all of it."""
    path = path.expanduser()
    name = name or path.name
    if not path.is_dir():
        found = [_titled(source, path) for source in sources(path, name)]
    elif files := export_files(path):
        found = [source for file in files for source in sources(file, f"{name}/{file.name}")]
    else:
        raise HarlabError(f"{path} is a folder of files. Use read_folder.")
    return choose_table(found, name, options, peers)


def _titled(source: Source, path: Path) -> Source:
    """Let gyro/walking.csv, or Gyroscope.zip, tell the sensor where the table's name does not."""
    outer = [title_of(path.name), path.parent.name if is_export_member(path.parent) else ""]
    telling = [title for title in [source.title, *outer] if _names.file_sensor(title)]
    if not telling or telling[0] == source.title:
        return source
    return source._replace(title=f"{telling[0]} {source.title}")


def recordings_in(table: Table, name: str | None) -> Iterator[Recording]:
    """Read a table through, and yield a recording for each subject and device in it."""
    signals, texts = _gather(table)
    owners = [role for role in texts if role != "label"]
    groups: list[Any] = [slice(None)]
    if owners:
        # Spreadsheets often name the subject on its first row only.
        texts |= {role: pd.Series(texts[role]).ffill().array for role in owners}
        codes = pd.DataFrame({role: texts[role].codes for role in owners})
        groups = sorted(codes.groupby(owners).indices.values(), key=lambda rows: rows[0])
        check_owners(table, len(groups), len(signals))
    notes = list(table.converter.notes)
    if table.gyro is not None:
        notes.append(f"Rotation is from {table.gyro.name}, interpolated to these rows.")
    for rows in groups:
        named = {role: texts[role][rows].dropna() for role in owners}
        owner = {role: str(own[0]) for role, own in named.items() if len(own)}
        own_name = name if len(groups) == 1 else owned_name(name, owner)
        rows = slice(None) if len(groups) == 1 else rows
        own = signals.iloc[rows]
        if len(own) == 1:
            warn_of_single_row(table, owner)
            continue
        labels = texts["label"][rows] if "label" in texts else None
        with naming(own_name or table.name):
            recording = Recording(
                own,
                None if labels is None or labels.isna().all() else labels,
                rate_hz=None if table.layout.clock else table.layout.rate_hz,
                source=owner.get("source"),
                name=own_name,
                copy=False,
            )
        recording.subject, recording.notes = owner.get("subject"), tuple(notes)
        yield recording


def check_length(table: Table, n_rows: int) -> None:
    if n_rows < 2:
        raise HarlabError(f"{table.name} has fewer than two readable rows. Export it again.")


def check_owners(table: Table, n_owners: int, n_rows: int) -> None:
    if n_owners == n_rows:
        owners = [role for role in table.layout.texts if role != "label"]
        raise HarlabError(
            f"{table.name} names another {' or '.join(owners)} on every row. If that column "
            f"means something else, pass {option('columns', {owners[0]: None})}."
        )


def owned_name(name: str | None, owner: dict[str, str]) -> str:
    return " ".join([name or "", *owner.values()]).strip()


def warn_of_single_row(table: Table, owner: dict[str, str]) -> None:
    warn(f"{table.name}: {' '.join(owner.values())!r} has a single row, which is left out.")


def _gather(table: Table) -> tuple[pd.DataFrame, dict[str, Any]]:
    """All rows, and the categories of each text column."""
    # A bytearray grows in place, where joining pieces would hold every row twice.
    times, values = bytearray(), bytearray()
    texts: dict[str, list[Any]] = {role: [] for role in table.layout.texts}
    for piece in table.pieces():
        for role, own in texts.items():
            own.append(piece.pop(role))
        times += piece.index.to_numpy().tobytes()
        values += piece.to_numpy().tobytes()
    index = pd.Index(np.frombuffer(times), copy=False)
    check_length(table, len(index))
    rows = np.frombuffer(values).reshape(len(index), -1)
    signals = pd.DataFrame(rows, index, table.channels, copy=False)
    return signals, {role: union_categoricals(own) for role, own in texts.items()}
