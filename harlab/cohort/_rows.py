"""Rows of numbers in a scratch file, with a sort and a median that hold only a block of them."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from copy import copy
from tempfile import SpooledTemporaryFile
from typing import Any, Self

import numpy as np

from harlab._types import Array, Floats

BLOCK_ROWS = 2**16
_IN_MEMORY_BYTES = 2**22


class Rows:
    """An array of shape (n_rows, width), whose first column is its key.

    The file has no name, so a killed process leaves nothing behind. It is read and not mapped,
    since mapped pages count as the worker's memory, and Dask restarts a worker that has too much.
    """

    def __init__(self, width: int) -> None:
        self.width, self.block_rows = width, BLOCK_ROWS
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._first = self._length = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def __len__(self) -> int:
        return self._length

    def view(self, start: int, stop: int) -> Self:
        part = copy(self)
        part._first, part._length = self._first + start, stop - start
        return part

    def read(self, start: int, stop: int) -> Floats:
        """A copy of those rows from `start` to `stop` that exist."""
        start = max(start, 0)
        block = np.empty((max(min(stop, len(self)) - start, 0), self.width))
        self._file.seek(8 * self.width * (self._first + start))
        self._file.readinto(block.reshape(-1).data)
        return block

    def key(self, row: int) -> float:
        return float(self.read(row, row + 1)[0, 0])

    def write(self, start: int, block: Array) -> None:
        self._file.seek(8 * self.width * (self._first + start))
        self._file.write(np.ascontiguousarray(block, dtype=np.float64).reshape(-1).data)
        self._length = max(self._length, start + len(block))

    def append(self, block: Array) -> None:
        self.write(len(self), block)

    def blocks(self, before: int = 0) -> Iterator[tuple[int, Floats]]:
        """Each block with its first row's number. It repeats `before` rows of the one before."""
        for start in range(0, len(self), self.block_rows):
            yield max(start - before, 0), self.read(start - before, start + self.block_rows)

    def whole_keys(self) -> Iterator[tuple[int, Floats]]:
        """As `blocks`, but neighbours that share a key stay together."""
        start, size = 0, self.block_rows
        while start < len(self):
            block = self.read(start, start + size)
            if start + size < len(self):
                others = np.flatnonzero(block[:, 0] != block[-1, 0])
                if len(others) == 0:
                    size *= 2
                    continue
                block = block[: others[-1] + 1]
            yield start, block
            start, size = start + len(block), self.block_rows

    def steps(self) -> Iterator[Floats]:
        """The differences between neighbouring keys."""
        return (np.diff(block[:, 0]) for _, block in self.blocks(before=1))

    def sort(self) -> None:
        """Sort by key, in place and stably."""
        if all((steps >= 0).all() for steps in self.steps()):
            return
        rows = ((row[0], row.tobytes()) for _, block in self.blocks() for row in block)
        start = 0
        for batch in _in_order(rows):
            self.write(
                start, np.frombuffer(b"".join(row for _, row in batch)).reshape(len(batch), -1)
            )
            start += len(batch)


def median(blocks: Iterable[Array]) -> float:
    """Exactly `np.median` of all the blocks, and NaN if they are empty."""
    sizes = []

    def counted() -> Iterator[tuple[float, int]]:
        for block in blocks:  # a clock has few different steps, so their counts are quick to sort
            sizes.append(len(block))
            yield from zip(*(part.tolist() for part in np.unique_counts(block)), strict=True)

    middle, n_before = [], 0
    for batch in _in_order(counted()):
        values, counts = np.array(batch).T
        ranks = np.array([sum(sizes) - 1, sum(sizes)]) // 2 - n_before
        ranks = ranks[(ranks >= 0) & (ranks < counts.sum())]
        middle += values[np.searchsorted(counts.cumsum(), ranks, "right")].tolist()
        n_before += counts.sum()
    return float(np.mean(middle)) if middle else np.nan


def _in_order(pairs: Iterable[tuple[float, Any]]) -> Iterator[list[tuple[float, Any]]]:
    """Sort pairs by their keys, stably. SQLite does it in a few megabytes and nameless files."""
    with closing(sqlite3.connect("")) as database:
        database.execute("CREATE TABLE pairs (key REAL, value)")
        database.executemany("INSERT INTO pairs VALUES (?, ?)", pairs)
        ordered = database.execute("SELECT key, value FROM pairs ORDER BY key, rowid")
        while batch := ordered.fetchmany(BLOCK_ROWS):
            yield batch
