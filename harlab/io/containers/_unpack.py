"""Files of every kind as streams of delimited text, so that one reader serves them all."""

import csv
import gzip
import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import partial
from inspect import signature
from pathlib import Path
from re import fullmatch
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import python_calamine
from pyarrow import csv as arrow_csv
from pyarrow import parquet

from harlab._errors import HarlabError
from harlab.io._names import (
    DESCRIPTION_FILE,
    MARKS_FILE,
    file_sensor,
    is_export_member,
    is_stray,
    title_of,
)
from harlab.io._spelling import squash
from harlab.io.containers._arrays import refuse_arrays
from harlab.io.containers._dialect import SEPARATORS, split
from harlab.io.containers._gt3x import read_gt3x
from harlab.io.containers._json import (
    CBOR_MAPS,
    MOVESENSE_ARRAYS,
    read_createai,
    read_edge_impulse,
    read_movesense,
)
from harlab.io.containers._loggers import read_logger
from harlab.io.containers._raw import Chunks, Container, DecodedLog, NotARecordingError, RawTable
from harlab.io.containers._stray_cells import check_no_stray_cell
from harlab.io.containers._text import HEAD_BYTES

# A week of six channels at 100 Hz is about 5 GB of text.
MAX_FILE_BYTES = 32 * 10**9
MAX_UNPACKED_BYTES = 64 * 10**9
MAX_HELD_BYTES = (
    2 * 10**9
)  # a workbook or JSON is held in memory, and a sheet ends at a million rows
MAX_EXPANSION = 500  # sensor logs pack 3 to 50 times, and a run of one byte 1000 times
CHUNK_BYTES = 1 << 20
_SMALL_BYTES = 50 * 10**6

_DAMAGED = (EOFError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile, pa.ArrowException)
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def unpack(
    path: Path, name: str | None = None, reader: Callable[[Path], Any] | None = None
) -> Container:
    """Find the tables in a file, or in the folder of one export, without reading them."""
    path, name, beside = path.expanduser(), name or path.expanduser().name, []
    if reader is not None:
        chunks = partial(_frame, partial(_called, reader, path), name)
        return Container(name, [RawTable(name, title_of(path.name), chunks, "reader")], {})
    if not path.is_dir():
        tables = [_titled(table, path) for table in _tables(path, name)]
        if (metadata := path.with_name("Metadata.csv")).is_file():
            beside = _tables(metadata, metadata.name)
    elif files := export_files(path):
        tables = [table for file in files for table in _tables(file, f"{name}/{file.name}")]
    else:
        raise HarlabError(f"{path} is a folder of files. Use read_folder.")
    described = [table for table in tables + beside if squash(table.title) == "metadata"]
    return Container(name, tables, _metadata(described[0]) if described else {})


def export_files(folder: Path) -> list[Path]:
    """The files of an app's unpacked zip, or none if the folder is something else."""
    entries = [p for p in sorted(folder.iterdir()) if not is_stray(p.name) and p.name != "meta"]
    members = [path for path in entries if path.is_file() and is_export_member(path)]
    sensed = any(
        file_sensor(p.stem) or re.search("raw|wrist|headphone", p.name.lower()) for p in members
    )
    whole = all(path.is_file() for path in entries) and 2 * len(members) > len(entries)
    return entries if sensed and whole else []


def _titled(table: RawTable, path: Path) -> RawTable:
    """Let gyro/walking.csv, or Gyroscope.zip, tell the sensor where the table's name does not."""
    outer = [title_of(path.name), path.parent.name if is_export_member(path.parent) else ""]
    telling = [title for title in [table.title, *outer] if file_sensor(title)]
    if not telling or telling[0] == table.title:
        return table
    return table._replace(title=f"{telling[0]} {table.title}")


def _metadata(table: RawTable) -> dict[str, str]:
    lines = [line for line in table.first_text().lower().split("\n") if line.strip()]
    for number, line in enumerate(lines[:-1]):
        if re.search("platform", line):
            separator = max(list(SEPARATORS)[:-1], key=line.count)
            names, cells = split(line, separator), split(lines[number + 1], separator)
            return dict(zip(map(squash, names), cells, strict=False))
    return {}


def _tables(path: Path, name: str) -> list[RawTable]:
    """The tables in a file. Its first bytes tell its kind, whatever its suffix says."""
    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise HarlabError(f"{path} {cause}. Check the path.")
    size, title = path.stat().st_size, title_of(path.name)
    _check_size(name, "is", size, MAX_FILE_BYTES)
    with path.open("rb") as file:
        magic = file.read(4096)
        is_json = magic.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"["))
        magic += file.read(HEAD_BYTES) if is_json else b""
    if magic.startswith((b"MD\xfc\x03", b"Device Identity")):
        return [_log_table(read_logger, path, name, "binary")]
    if (is_json or (magic and magic[0] in CBOR_MAPS)) and (tables := _of_app(path, name, magic)):
        _check_size(name, "is JSON of", size, MAX_HELD_BYTES)
        return tables
    with _readable(name):
        refuse_arrays(path, name, magic)
        if magic.startswith(b"\x1f\x8b"):
            return [RawTable(name, title, partial(_gzip, path, name))]
        if magic.startswith(b"PAR1"):
            return [RawTable(name, title, partial(_parquet, path, name), "Parquet")]
        if magic.startswith(b"\xd0\xcf\x11\xe0"):
            return _sheets(path, name, size)
        if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _members(path, name)
    if magic.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise HarlabError(
            f"{name} is a pickle, which could run code when loaded. Save it as CSV or Parquet."
        )
    return [RawTable(name, title, partial(_file, path))]


def _of_app(path: Path, name: str, start: bytes) -> list[RawTable]:
    """The tables in an app's JSON or CBOR, known by its keys."""
    kind = "CBOR" if start[0] in CBOR_MAPS else "JSON"
    # The values may come first, and put the interval out of sight.
    if b"payload" in start and (b"interval_ms" in start or b"values" in start):
        return [_log_table(read_edge_impulse, path, name, kind)]
    if b'"recordings"' in start and b'"data"' in start and b'"x"' in start:
        return [_log_table(read_createai, path, name, kind)]
    return [
        _log_table(partial(read_movesense, sensor=sensor), path, name, kind)._replace(title=sensor)
        for sensor, (key, _) in MOVESENSE_ARRAYS.items()
        if f'"{key}"'.encode() in start
    ]


def _log_table(read: Callable[[Path], DecodedLog], path: Path, name: str, kind: str) -> RawTable:
    cautions: list[str] = []

    def chunks() -> Chunks:
        with _readable(name):
            log = read(path)
        cautions[:] = log.cautions
        yield f"{log.preamble}\n\n".encode()
        for number, take in enumerate(take for take in log.takes if len(take)):
            yield b"---\n" if number else b""
            yield from _as_text(take.to_batches(20_000), with_header=number == 0)

    return RawTable(name, title_of(path.name), chunks, kind, cautions)


def unpack_frame(frame: pd.DataFrame) -> Container:
    name = "The DataFrame"
    return Container(name, [RawTable(name, "", partial(_frame, lambda: frame, name))], {})


def _frame(make: Callable[[], pd.DataFrame], name: str) -> Chunks:
    frame = make()
    # An index of whole numbers without a name is row numbers, and so are such names of columns.
    index = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    has_header = index or frame.columns.dtype.kind not in "iu"
    frame = frame.reset_index() if index else frame
    frame = frame.rename(columns=lambda c: f"column {c}" if isinstance(c, int) else str(c))
    with _readable(name):
        columns = pa.Table.from_pandas(frame, preserve_index=False)
        yield from _as_text(columns.to_batches(20_000), has_header)


class PassedOverError(NotARecordingError):
    """The user's reader gave None for a file, which says that it holds no recording."""


def _called(reader: Callable[[Path], Any], path: Path) -> pd.DataFrame:
    try:
        frame = reader(path)
    except Exception as error:  # the other files go on
        raise NotARecordingError(f"The reader raised {type(error).__name__}: {error}") from error
    if frame is None:
        raise PassedOverError("The reader gave None for it.")
    if not isinstance(frame, pd.DataFrame):
        raise NotARecordingError(
            f"The reader gave a {type(frame).__name__}. Return a DataFrame with a row for each "
            f"sample, and with a column named take if the file holds several."
        )
    return frame


@contextmanager
def _readable(name: str, *also: type[Exception]) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGED, *also, python_calamine.CalamineError) as error:
        raise HarlabError(
            f"{name} is damaged or incomplete ({error}). Copy or export it again."
        ) from None


def _check_size(name: str, verb: str, size: int, limit: int) -> None:
    if size > limit:
        raise HarlabError(
            f"{name} {verb} {size / 1e9:.3g} GB, over the limit of {limit / 1e9:g} GB. Split it "
            f"into shorter recordings."
        )


def _check_unpacked(name: str, size: int, packed: int) -> None:
    _check_size(name, "unpacks to at least", size, MAX_UNPACKED_BYTES)
    if size > max(_SMALL_BYTES, MAX_EXPANSION * packed):
        raise HarlabError(
            f"{name} unpacks to over {MAX_EXPANSION} times its size, which no sensor log does. "
            f"If you trust it, unpack it first."
        )


def _read(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    return iter(partial(file.read, CHUNK_BYTES), b"")


def _file(path: Path) -> Chunks:
    with path.open("rb") as file:
        yield from _read(file)


def _gzip(path: Path, name: str) -> Chunks:
    # A gzip's own record of its size wraps at 4 GB, so the size is judged from what has come.
    size = 0
    with _readable(name), path.open("rb") as packed, gzip.GzipFile(fileobj=packed) as file:
        for chunk in _read(file):
            size += len(chunk)
            _check_unpacked(name, size, packed.tell())
            if size > _SMALL_BYTES:
                expected = size * path.stat().st_size // packed.tell()
                _check_size(name, "unpacks to about", expected, MAX_UNPACKED_BYTES)
            yield chunk


def _members(path: Path, name: str) -> list[RawTable]:
    with zipfile.ZipFile(path) as archive:
        inners = _checked_names(archive, path, name)
        if _WORKBOOK_MEMBERS & inners:
            check_no_stray_cell(archive, name)
            return _sheets(path, name, sum(member.file_size for member in archive.infolist()))
    if _is_gt3x(inners):
        return [_log_table(read_gt3x, path, name, "binary")]
    return [
        RawTable(f"{name}:{inner}", title_of(inner), partial(_member, path, inner, name))
        for inner in sorted(inners)
        if not is_stray(inner)
    ]


def _checked_names(archive: zipfile.ZipFile, path: Path, name: str) -> set[str]:
    members = [member for member in archive.infolist() if not member.is_dir()]
    _check_unpacked(name, sum(member.file_size for member in members), path.stat().st_size)
    if any(member.flag_bits & 1 for member in members):
        raise HarlabError(f"{name} needs a password. Unpack it first.")
    return {member.filename for member in members}


def _is_gt3x(inners: set[str]) -> bool:
    return "info.txt" in inners and bool({"log.bin", "activity.bin"} & inners)


def zipped_files(path: Path) -> list[str]:
    """The paths in a zip of a user's files, and none for any other file, such as a workbook."""
    if not path.is_file() or not zipfile.is_zipfile(path):
        return []
    with _readable(path.name), zipfile.ZipFile(path) as archive:
        inners = _checked_names(archive, path, path.name)
    if _WORKBOOK_MEMBERS & inners or _is_gt3x(inners) or all(n.endswith(".npy") for n in inners):
        return []
    return sorted(inner for inner in inners if not is_stray(inner))


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """A scratch folder with a zip's files. A folder that only wraps the rest is entered."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, path.name)  # messages name it
        with _readable(path.name, NotImplementedError), zipfile.ZipFile(path) as archive:
            about = [n for n in archive.namelist() if _is_about_study(n)]
            archive.extractall(folder, zipped_files(path) + about)
        if len(entries := list(folder.iterdir())) == 1 and entries[0].is_dir():
            folder = entries[0]
        yield folder


def _is_about_study(member: str) -> bool:
    name = member.rpartition("/")[2]
    return name in (DESCRIPTION_FILE, MARKS_FILE) or bool(re.fullmatch(r"\w+\.labels", name))


def has_description(path: Path) -> bool:
    """Whether a zip holds one."""
    with zipfile.ZipFile(path) as archive:
        return any(name.rpartition("/")[2] == DESCRIPTION_FILE for name in archive.namelist())


def _member(path: Path, member: str, name: str) -> Chunks:
    try:
        with (
            _readable(name, OSError),
            zipfile.ZipFile(path) as archive,
            archive.open(member) as file,
        ):
            yield from _read(file)
    except NotImplementedError:
        raise HarlabError(f"{name} is packed by an unusual method. Unpack it first.") from None


def _sheets(path: Path, name: str, size: int) -> list[RawTable]:
    _check_size(name, "is a workbook of", size, MAX_HELD_BYTES)
    with path.open("rb") as file:
        book = python_calamine.CalamineWorkbook.from_filelike(file)
    titles = book.sheet_names
    if len(titles) == 1:
        title = titles[0] if not fullmatch(r"\w+ ?1", titles[0]) else title_of(path.name)
        return [RawTable(name, title, partial(_sheet, book, titles[0], name), "workbook")]
    return [
        RawTable(f"{name}:{sheet}", sheet, partial(_sheet, book, sheet, name), "workbook")
        for sheet in titles
    ]


def _sheet(book: Any, title: str, name: str) -> Chunks:
    # Only the values are needed. From 0.12 on, python-calamine warns unless it is told so.
    takes_option = "load_merged_cells" in signature(book.get_sheet_by_name).parameters
    options = {"load_merged_cells": False} if takes_option else {}
    with _readable(name):
        rows = book.get_sheet_by_name(title, **options).to_python(skip_empty_area=False)
    for start in range(0, len(rows), 10_000):
        text = io.StringIO()
        batch = rows[start : start + 10_000]
        timed = [datetime in set(map(type, column)) for column in zip(*batch, strict=True)]
        cells = (map(_cell, row, timed) for row in batch)
        csv.writer(text, lineterminator="\n").writerows(cells)
        yield text.getvalue().encode()


def _cell(value: Any, timed: bool) -> str:
    if timed and type(value) is date:  # midnight comes without its time
        return f"{value} 00:00:00"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).splitlines())


def _parquet(path: Path, name: str) -> Chunks:
    with _readable(name), path.open("rb") as file:
        table = parquet.ParquetFile(file)
        size = 8 * table.metadata.num_rows * table.metadata.num_columns
        _check_size(name, "unpacks to", size, MAX_UNPACKED_BYTES)
        yield from _as_text(table.iter_batches(20_000, use_threads=False))


def _as_text(batches: Any, with_header: bool = True) -> Iterator[bytes]:
    for number, batch in enumerate(batches):
        names, columns = [], []
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            if pa.types.is_duration(column.type):
                name, column = "time (ns)", column.cast(pa.duration("ns")).cast(pa.int64())
            if not pa.types.is_nested(column.type):
                names.append("" if name == "__index_level_0__" else name)
                columns.append(column)
        text = io.BytesIO()
        style = arrow_csv.WriteOptions(include_header=with_header and number == 0)
        arrow_csv.write_csv(pa.table(columns, names), text, style)
        yield text.getvalue()
