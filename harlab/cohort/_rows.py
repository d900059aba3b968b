"""Rows of numbers in a scratch file, with a sort and a median that hold only a block of them."""

from collections.abc import Iterable, Iterator
from copy import copy
from tempfile import SpooledTemporaryFile
from typing import Self

import numpy as np

from harlab._types import Array, Floats

BLOCK_ROWS = 2**16
_IN_MEMORY_BYTES = 2**22
_MARKS = 256  # keys remembered of each sorted block
_SIGN = np.uint64(1 << 63)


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
        """Sort by key, in place and stably: each block, and then all by rising ranges of keys."""
        if all((steps >= 0).all() for steps in self.steps()):
            return
        size = self.block_rows
        stride = max(1, size // _MARKS)
        with Rows(self.width) as runs:
            marks = []
            for _, block in self.blocks():
                block = _sorted(block)
                runs.append(block)
                marks.append(block[::stride, 0].copy())
            at = list(range(0, len(self), size))
            heads, done = np.array([own[0] for own in marks]), 0
            for limit in [*np.sort(np.concatenate(marks))[:: size // stride], np.inf]:
                parts = [np.empty((0, self.width))]
                for k in np.flatnonzero(heads <= limit).tolist():
                    end = min((k + 1) * size, len(self))
                    beyond = k * size + stride * int(np.searchsorted(marks[k], limit, "right"))
                    part = runs.read(at[k], min(beyond, end))
                    parts.append(part[part[:, 0] <= limit])
                    at[k] += len(parts[-1])
                    heads[k] = runs.key(at[k]) if at[k] < end else np.nan
                self.write(done, _sorted(np.concatenate(parts)))
                done += sum(map(len, parts))


def _sorted(block: Floats) -> Floats:
    return block[np.argsort(block[:, 0], kind="stable")]


def median(blocks: Iterable[Array]) -> float:
    """Exactly `np.median` of all the blocks, and NaN if they are empty."""
    with Rows(1) as values:
        for block in blocks:
            values.append(block)
        if (n := len(values)) <= values.block_rows:
            return float(np.median(values.read(0, n))) if n else np.nan
        return float(np.mean([_ranked(values, rank) for rank in {(n - 1) // 2, n // 2}]))


def _ranked(values: Rows, rank: int) -> float:
    """The value that has `rank` others before it, found sixteen bits at a time."""
    found = 0
    for shift in (48, 32, 16, 0):
        counts = np.zeros(2**16, dtype=np.intp)
        for _, block in values.blocks():
            bits = block.ravel().view(np.uint64)
            leading = np.where(bits >= _SIGN, ~bits, bits | _SIGN) >> shift  # ordered as the floats
            digits = leading[leading >> 16 == found] & 0xFFFF
            counts += np.bincount(digits.astype(np.intp), minlength=2**16)
        digit = int(np.searchsorted(counts.cumsum(), rank, "right"))
        rank -= int(counts[:digit].sum())
        found = found << 16 | digit
    ordered = np.uint64(found)
    return float((ordered ^ _SIGN if ordered >= _SIGN else ~ordered).view(np.float64))
