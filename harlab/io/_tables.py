"""Reading one table, or the right ones of several, piece by piece."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from io import BufferedIOBase
from itertools import chain

import numpy as np
import pandas as pd

from harlab import _clock
from harlab._errors import HarlabError, check_choice, option, warn
from harlab.io._convert import Converter
from harlab.io._layout import Layout, Peers, detect_layout
from harlab.io._names import SECOND_BEST
from harlab.io._options import NotARecordingError, Options
from harlab.io._sources import CHUNK_BYTES, Source
from harlab.io._text import HEAD_BYTES, line_blocks, squash

_MOST_TABLES = 200
_LONGEST_PREAMBLE = 150  # lines; GENEActiv writes 100


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the file's name before the message of an error."""
    try:
        yield
    except HarlabError as error:
        if str(error).startswith(name):
            raise
        raise type(error)(f"{name}: {error}") from None


def first_bytes(source: Source) -> bytes:
    """One byte more than the head, if there is more."""
    start = b""
    with closing(source.chunks()) as chunks:
        while len(start) <= HEAD_BYTES and (chunk := next(chunks, None)) is not None:
            start += chunk
    return start[: HEAD_BYTES + 1]


class Table:
    """A source whose layout is known."""

    def __init__(self, source: Source, options: Options, peers: Peers | None = None) -> None:
        self.source, self.name, self.peers = source, source.name, peers
        with naming(self.name):
            start = first_bytes(source)
            whole = len(start) <= HEAD_BYTES
            self.layout = detect_layout(start, options, source.title, whole=whole, peers=peers)
        self.converter = Converter(self.layout)
        self.gyro: Table | None = None  # rotation that the same export keeps in another table
        self.cautions: list[str] = []
        self.warnings = 0

    def pieces(self) -> Iterator[pd.DataFrame]:
        """Yield the rows, about a megabyte of text at a time, and warn at the end."""
        pieces = self._own_pieces()
        yield from pieces if self.gyro is None else self._with_rotation(pieces, self.gyro)
        for table in filter(None, [self, self.gyro]):
            for caution in table.cautions + table.converter.cautions():
                warn(f"{table.name}: {caution}")
                self.warnings += 1

    def _own_pieces(self) -> Iterator[pd.DataFrame]:
        self.converter = Converter(self.layout)
        with naming(self.name), closing(self.source.chunks()) as chunks:
            for block in line_blocks(chunks, self.layout.encoding):
                piece = self.converter.convert(block)
                self.converter.check()
                if len(piece):
                    yield piece

    def _with_rotation(
        self, pieces: Iterable[pd.DataFrame], gyro: "Table"
    ) -> Iterator[pd.DataFrame]:
        """Interpolate rotation to the times of acceleration, holding only what overlaps."""
        channels, later = gyro.layout.channels, gyro._own_pieces()
        limit_s = _clock.gap_limit_s(gyro.layout.rate_hz)
        apart = f"For some rows {gyro.name} has no rotation at the same time; it is missing there."
        held = np.empty((0, 1 + len(channels)))
        for piece in pieces:
            times = piece.index.to_numpy()
            while not (len(held) and held[-1, 0] > times.max()):
                if (more := next(later, None)) is None:
                    break
                at = more.index.to_numpy() + (gyro.origin_s - self.origin_s)
                held = np.vstack([held, np.column_stack([at, more[channels]])])
                held = held[np.argsort(held[:, 0], kind="stable")]
            edges = np.concatenate([[-np.inf], held[:, 0], [np.inf]])
            after = np.searchsorted(edges, times)
            near = np.minimum(edges[after] - times, times - edges[after - 1]) <= limit_s / 2
            for k, channel in enumerate(channels, 1):
                values = np.interp(times, held[:, 0], held[:, k]) if len(held) else np.nan
                piece.insert(
                    len(self.layout.channels) + k - 1, channel, np.where(near, values, np.nan)
                )
            if not near.any():
                self.cautions = [*dict.fromkeys([*self.cautions, apart])]
            yield piece
            held = held[max(0, np.searchsorted(held[:, 0], times[-1] - 60) - 1) :]

    def can_take(self, gyro: "Table") -> bool:
        """Whether another table's rotation can be joined to these rows by time."""
        lacks = self.gyro is None and not any("gyro" in c for c in self.layout.channels)
        one_owner = set(self.layout.texts) <= {"label"}
        return lacks and one_owner and bool(self.layout.clock and gyro.layout.clock)

    @property
    def origin_s(self) -> float:
        """The clock's reading at the first row."""
        return self.converter.timer.origin_s if self.converter.timer else 0.0

    @property
    def channels(self) -> list[str]:
        return self.layout.channels + (self.gyro.layout.channels if self.gyro else [])

    @property
    def has_acc(self) -> bool:
        return self.layout.sensors[0].name.endswith("acc")

    @property
    def merit(self) -> tuple[bool, ...]:
        calibrated = not re.search(SECOND_BEST, squash(self.source.title))
        return self.has_acc, self.layout.sensors[0].has_gravity, calibrated


def choose_table(
    sources: Sequence[Source], name: str, options: Options, peers: Peers | None = None
) -> Table:
    """The table with acceleration, with gravity if one has it, and rotation from another."""
    if options.part is not None and len(sources) > 1:
        parts = {source.name.removeprefix(name)[1:]: source for source in sources}
        titled = [source for source in sources if source.title == options.part]
        if len(titled) != 1:
            check_choice("part", options.part, parts)
        sources = titled if len(titled) == 1 else [parts[options.part]]
    if len(sources) == 1:
        return Table(sources[0], options, peers)
    if len(sources) > _MOST_TABLES:
        raise HarlabError(f"{name} holds {len(sources)} files. Unpack it, and use read_folder.")
    tables, errors, passed = [], [], []
    for source in sources:
        try:
            tables.append(Table(source, options, peers))
        except NotARecordingError as error:
            passed.append(str(error))
        except HarlabError as error:
            errors.append(error)
    best = max(tables, key=lambda table: table.merit, default=None)
    if errors and (best is None or not best.has_acc):
        raise errors[0]
    if best is None:
        raise NotARecordingError(" ".join([f"{name} holds no recording.", *passed[:3]]))
    if len(equal := [table for table in tables if table.merit == best.merit]) > 1:
        listed = ", ".join(repr(table.name.removeprefix(name)[1:]) for table in equal[:20])
        raise HarlabError(
            f"{name} holds several recordings: {listed}. Choose one with {option('part')}, or save them as "
            f"files and use read_folder."
        )
    best.cautions += [f"Passed over {error}" for error in errors]
    gyros = [table for table in tables if not table.has_acc and best.can_take(table)]
    best.gyro = max(gyros, key=lambda table: table.merit, default=None)
    return best


class Stream:
    """Rows from a pipe, as they arrive.

    Making one waits until `head_rows` rows have settled the layout, or the input ends. Iterating
    then yields a frame for whatever has come, starting with those rows, as `Table.pieces` does.
    """

    def __init__(
        self,
        stream: BufferedIOBase,
        options: Options,
        name: str = "standard input",
        head_rows: int = 100,
    ) -> None:
        self.name = name
        self._chunks = iter(lambda: stream.read1(CHUNK_BYTES), b"")
        self._start = b""
        with naming(name):
            self.layout = self._await_layout(options, head_rows)

    def _await_layout(self, options: Options, head_rows: int) -> Layout:
        lines, wanted = 0, head_rows + 1
        for chunk in self._chunks:
            self._start += chunk
            lines += chunk.count(b"\n") or chunk.count(b"\r")
            full = len(self._start) > HEAD_BYTES
            if lines < wanted and not full:
                continue
            try:
                layout = detect_layout(self._start[: HEAD_BYTES + 1], options, whole=False)
            except HarlabError:
                if full or lines > head_rows + _LONGEST_PREAMBLE:
                    raise
                wanted = lines + head_rows // 2
                continue
            if layout.head_rows >= head_rows or full:
                return layout
            wanted = lines + head_rows - layout.head_rows
        return detect_layout(self._start, options)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        converter = Converter(self.layout)
        with naming(self.name):
            for block in line_blocks(chain([self._start], self._chunks), self.layout.encoding):
                piece = converter.convert(block)
                for caution in converter.cautions():
                    warn(f"{self.name}: {caution}")
                if len(piece):
                    yield piece
