"""Rows from a pipe."""

from collections.abc import Iterator
from io import BufferedIOBase
from itertools import chain

import pandas as pd

from harlab._errors import HarlabError, warn
from harlab.io._convention import Convention
from harlab.io._convert import Converter
from harlab.io._layout import Layout, detect_layout
from harlab.io._options import Options
from harlab.io._sources import CHUNK_BYTES
from harlab.io._tables import naming
from harlab.io._text import HEAD_BYTES, line_blocks

_LONGEST_PREAMBLE = 150  # lines; GENEActiv writes 100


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
        self._convention = Convention.of(self.layout, options)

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
                    yield self._convention.apply(piece)
