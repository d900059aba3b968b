"""Files of every kind as streams of delimited text, so that one reader serves them all."""

import csv
import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from functools import partial
from pathlib import Path, PurePosixPath
from re import fullmatch
from typing import IO, Any, NamedTuple

import pandas as pd
import pyarrow as pa
import python_calamine
from pyarrow import csv as arrow_csv
from pyarrow import parquet

from harlab._errors import HarlabError
from harlab.io._loggers import Log, read_edge_impulse, read_logger

# A week of six channels at 100 Hz is about 5 GB of text.
MAX_FILE_BYTES = 32 * 10**9
MAX_UNPACKED_BYTES = 64 * 10**9
MAX_WORKBOOK_BYTES = 2 * 10**9  # a workbook is held in memory, and a sheet ends at a million rows
MAX_EXPANSION = 500  # sensor logs pack 3 to 50 times, and a run of one byte 1000 times
CHUNK_BYTES = 1 << 20
_SMALL_BYTES = 50 * 10**6

_DAMAGED = (EOFError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile, pa.ArrowException)
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
STRAY_NAMES = (
    r"[.~].*|__macosx|(readme|licen[cs]e|changelog)(\W.*|_.*)?|notes?\.txt|thumbs\.db|desktop\.ini"
)
STRAY_SUFFIXES = (
    ".md", ".rst", ".pdf", ".doc", ".docx", ".rtf", ".html", ".png", ".jpg", ".jpeg", ".gif",
    ".svg", ".heic", ".mp3", ".mp4", ".m4a", ".mov", ".wav", ".py", ".pyc", ".ipynb", ".r", ".m",
    ".sh", ".ino", ".yml", ".yaml", ".toml", ".ini",
)  # fmt: skip
Chunks = Generator[bytes, None, None]


class Source(NamedTuple):
    """One table: a file, a member of a zip or a sheet."""

    name: str  # for messages
    title: str  # the table's own name, which may tell its sensor
    chunks: Callable[[], Chunks]
    kind: str = "text"
    cautions: Sequence[str] = ()  # known once it has been read


def is_stray(name: str) -> bool:
    """Whether a relative path is one of the files that gather beside recordings."""
    path = PurePosixPath(name.lower())
    hidden = any(part.startswith((".", "__macosx")) for part in path.parts)
    return hidden or path.suffix in STRAY_SUFFIXES or bool(fullmatch(STRAY_NAMES, path.name))


def title_of(name: str) -> str:
    path = PurePosixPath(name)
    return PurePosixPath(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def sources(path: Path, name: str) -> list[Source]:
    """The tables in a file. Its first bytes tell its kind, whatever its suffix says."""
    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise HarlabError(f"{path} {cause}. Check the path.")
    size, title = path.stat().st_size, title_of(path.name)
    _check_size(name, "is", size, MAX_FILE_BYTES)
    with path.open("rb") as file:
        magic = file.read(4096)
    if magic.startswith((b"MD\xfc\x03", b"Device Identity")):
        return [_log_source(read_logger, path, name, "binary")]
    is_json = magic.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{")
    # The values may come first, and put the interval out of sight.
    if is_json and (b'"interval_ms"' in magic or (b'"payload"' in magic and b'"values"' in magic)):
        return [_log_source(read_edge_impulse, path, name, "JSON")]
    with _readable(name):
        if magic.startswith(b"\x1f\x8b"):
            return [Source(name, title, partial(_gzip, path, name))]
        if magic.startswith(b"PAR1"):
            return [Source(name, title, partial(_parquet, path, name), "Parquet")]
        if magic.startswith(b"\xd0\xcf\x11\xe0"):
            return _sheets(path, name, size)
        if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _members(path, name)
    if magic.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise HarlabError(
            f"{name} is a pickle, which could run code when loaded. Save it as CSV or Parquet."
        )
    return [Source(name, title, partial(_file, path))]


def _log_source(read: Callable[[Path], Log], path: Path, name: str, kind: str) -> Source:
    cautions: list[str] = []

    def chunks() -> Chunks:
        log = read(path)
        cautions[:] = log.cautions
        yield f"{log.preamble}\n\n".encode()
        yield from _as_text(log.table.to_batches(20_000))

    return Source(name, title_of(path.name), chunks, kind, cautions)


def frame_source(frame: pd.DataFrame) -> Source:
    def chunks() -> Chunks:
        # An index of whole numbers without a name is row numbers.
        index = any(frame.index.names) or frame.index.dtype.kind not in "iu"
        table = frame.reset_index() if index else frame
        with _readable("The DataFrame"):
            yield from _as_text(
                pa.Table.from_pandas(table, preserve_index=False).to_batches(20_000)
            )

    return Source("The DataFrame", "", chunks)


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


def _members(path: Path, name: str) -> list[Source]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
    size = sum(member.file_size for member in members)
    _check_unpacked(name, size, path.stat().st_size)
    if _WORKBOOK_MEMBERS & {member.filename for member in members}:
        return _sheets(path, name, size)
    if {"log.bin", "info.txt"} <= {member.filename for member in members}:
        return [_log_source(read_logger, path, name, "binary")]
    if any(member.flag_bits & 1 for member in members):
        raise HarlabError(f"{name} needs a password. Unpack it first.")
    return [
        Source(f"{name}:{inner}", title_of(inner), partial(_member, path, inner, name))
        for inner in sorted(member.filename for member in members)
        if not is_stray(inner)
    ]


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


def _sheets(path: Path, name: str, size: int) -> list[Source]:
    _check_size(name, "is a workbook of", size, MAX_WORKBOOK_BYTES)
    with path.open("rb") as file:
        book = python_calamine.CalamineWorkbook.from_filelike(file)
    titles = book.sheet_names
    if len(titles) == 1:
        title = titles[0] if not fullmatch(r"\w+ ?1", titles[0]) else title_of(path.name)
        return [Source(name, title, partial(_sheet, book, titles[0], name), "workbook")]
    return [
        Source(f"{name}:{sheet}", sheet, partial(_sheet, book, sheet, name), "workbook")
        for sheet in titles
    ]


def _sheet(book: Any, title: str, name: str) -> Chunks:
    with _readable(name):
        rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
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


def _as_text(batches: Any) -> Iterator[bytes]:
    for number, batch in enumerate(batches):
        names, columns = [], []
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            if pa.types.is_duration(column.type):
                name, column = "time (ns)", column.cast(pa.duration("ns")).cast(pa.int64())
            if not pa.types.is_nested(column.type):
                names.append("" if name == "__index_level_0__" else name)
                columns.append(column)
        text = io.BytesIO()
        style = arrow_csv.WriteOptions(include_header=number == 0)
        arrow_csv.write_csv(pa.table(columns, names), text, style)
        yield text.getvalue()
