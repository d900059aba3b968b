"""Where one take ends and the next begins."""

from typing import Any

import numpy as np
import pandas as pd

from harlab._signal import clock
from harlab._types import Bools, Floats, Ints
from harlab.io.containers import RULED, SKIPPED, Cells
from harlab.io.tables._layout import Layout


class TakeCounter:
    """Numbers the takes of one table from 0, block after block.

    A new value in the column of takes starts one. A line of dashes ends one, and so does a blank
    line unless the clock runs on through it.
    """

    def __init__(self, layout: Layout) -> None:
        self._spacing = layout.dialect.spacing
        self._steady_s = clock.gap_limit_s(layout.head_hz) if layout.clock else -1
        self._last: tuple[int, float] | None = None  # the latest row's line and time
        self._since: dict[int, list[int]] = {SKIPPED: [], RULED: []}  # lines after that row
        self._column, self._value = layout.take, ""
        self.values: list[str] = []  # of that column, for each take
        self.latest = 0

    def numbers(self, cells: Cells, times: Floats) -> Ints | int:
        """The take of each row, or of them all."""
        for kind, lines in self._since.items():
            lines += [line for line, _ in cells.bad.get(kind, [])]
        if not len(times):
            return self.latest
        line, time_s = self._last or (cells.lines[0] - 1, times[0])
        edges = np.append(line, cells.lines)
        self._last, passed = (edges[-1], times[-1]), self._since
        self._since = {kind: [n for n in lines if n > edges[-1]] for kind, lines in passed.items()}
        if self._column is not None:
            return self._counted(self._changes(cells.texts[self._column]))
        if edges[-1] - line <= len(times):
            return self.latest
        skipped, ruled = (np.diff(np.searchsorted(passed[k], edges)) for k in (SKIPPED, RULED))
        is_parted = np.diff(edges) > self._spacing * (1 + skipped)
        jumps = np.abs(np.diff(times, prepend=time_s)) > self._steady_s
        return self._counted(is_parted & (jumps | (ruled > 0)))

    def _changes(self, texts: Any) -> Bools:
        """A blank cell goes on with the take above it."""
        values = pd.Series([self._value, *texts.to_pylist()], dtype=object).str.strip()
        values = values.where(values != "").ffill().fillna("")
        self._value, filled = values.iloc[-1], values.to_numpy()
        is_new = filled[1:] != filled[:-1]
        self.values += filled[1:][is_new].tolist()
        return np.asarray(is_new & (filled[:-1] != ""))

    def _counted(self, starts_take: Bools) -> Ints:
        takes = self.latest + np.cumsum(starts_take)
        self.latest = int(takes[-1])
        return np.asarray(takes)
