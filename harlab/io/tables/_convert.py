"""Cells as rows of channels, given a layout."""

import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, option
from harlab._types import Floats
from harlab.io.containers import GROUPED, MISSING, RULED, SKIPPED, Cells, split, ungrouped
from harlab.io.tables._layout import Layout, channels_of
from harlab.io.tables._scales import FASTEST_RAD_S
from harlab.io.tables._takes import TakeCounter
from harlab.io.tables._times import Timer

TAKE = "take number"
_SHOWN = 8  # line numbers in a message
_FEW = 10  # bad cells that never make a file unreadable
_TOO_MANY = 0.1  # share of a column


class Converter:
    """Converts the blocks of one table in order. How it is cut into blocks changes no row."""

    def __init__(self, layout: Layout, by_takes: bool = False) -> None:
        self.layout = layout
        self.timer = None if layout.clock is None else Timer(layout.clock)
        self.rows = 0
        self.notes = list(layout.notes)
        self.takes, self._by_takes = TakeCounter(layout), by_takes
        self._counts: Counter[int] = Counter()
        self._examples: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self._cautions = list(layout.cautions)
        self._told: set[str] = set()
        self._sensors = layout.sensors + layout.gravities
        self._channels = pd.Index(channels_of(self._sensors))

    def convert(self, cells: Cells) -> pd.DataFrame:
        """The rows of one block, indexed by seconds since the table's first.

        The columns are the channels as logged, any gravity, and any of label, subject and source as categories.
        When reading by takes, rows from the second take on also have a column `TAKE`.
        """
        self._check_not_grouped(cells)
        values = np.empty((len(self._channels), len(cells.lines)))
        channels = iter(values)
        for sensor in self._sensors:
            for column, factor in zip(sensor.columns, sensor.factors, strict=True):
                np.multiply(cells.numbers[column] - sensor.zero, factor, out=next(channels))
        self._check_rotation(values)
        times = self._times(cells)
        takes = self.takes.numbers(cells, times)
        cells.bad.pop(RULED, None)
        for column, found in cells.bad.items():
            if column == SKIPPED:  # a header that is printed again loses nothing
                dialect = self.layout.dialect
                found = [
                    pair
                    for pair in found
                    if tuple(split(pair[1], dialect.separator)) != dialect.names
                ]
                if not found:
                    continue
            self._counts[column] += len(found)
            self._examples[column] = (self._examples[column] + found)[:_SHOWN]
        frame = pd.DataFrame(values.T, pd.Index(times, name="time_s"), self._channels, copy=False)
        for role, column in self.layout.texts.items():
            frame[role] = self._categories(role, cells.texts[column])
        if self.takes.latest and self._by_takes:
            frame[TAKE] = takes
        elif self.takes.latest and self.timer is None:
            marks = "Blank or skipped lines" if self.layout.take is None else "The takes' numbers"
            self._once(
                f"{marks} part the rows into takes, and there is no clock. They are "
                "read as one capture, so windows may span two; read_folder keeps them apart."
            )
        frame = frame if np.isfinite(times).all() else frame[np.isfinite(times)]
        self.rows += len(frame)
        return frame

    def check(self, n_lines: int) -> None:
        """Refuse a table so damaged that its layout is in doubt."""
        for column, count in self._counts.items():
            if count > max(_FEW, _TOO_MANY * n_lines):
                raise HarlabError(
                    f"{self._describe(column)}. That is too many to leave out: mend them, or "
                    f"choose other columns with {option('columns')}."
                )

    def cautions(self) -> list[str]:
        """What the user should be told about the rows since the last call."""
        found, self._cautions = self._cautions, []
        clock = self.layout.clock
        for column in self._counts:
            whole_row = column == SKIPPED or (clock is not None and column == clock.column)
            found.append(
                f"{self._describe(column)}: {'left out' if whole_row else 'read as missing'}."
            )
        self._counts.clear()
        self._examples.clear()
        return found

    def _describe(self, column: int) -> str:
        count, examples = self._counts[column], self._examples[column]
        lines = ", ".join(str(line) for line, _ in examples) + (", ..." if count > _SHOWN else "")
        s = "s" if count > 1 else ""
        if column == SKIPPED:
            what = f"The table has {count} misshapen row{s}"
        else:
            what = f"Column {self.layout.call(column)} has {count} unreadable cell{s}"
        return f"{what}, such as {examples[0][1][:40]!r}, on line{s} {lines}"

    def _once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._cautions.append(message)

    def _times(self, cells: Cells) -> Floats:
        if self.timer is None:
            return (self.rows + np.arange(len(cells.lines))) / self.layout.head_hz
        clock = self.timer.clock
        dates = None if clock.date_column is None else cells.texts[clock.date_column]
        column = (cells.numbers if clock.unit else cells.texts)[clock.column]
        if clock.unit and clock.column in cells.bad:
            column, (lines, texts) = column.copy(), zip(*cells.bad.pop(clock.column), strict=True)
            numbers = [ungrouped(text, self.layout.dialect.decimal) for text in texts]
            column[np.searchsorted(cells.lines, lines)] = numbers
            known = dict(zip(lines, texts, strict=True))
        else:
            known = {}
        times = self.timer.seconds(column, dates)
        if len(lost := np.flatnonzero(np.isnan(times))):
            cells.bad[clock.column] = [
                (line, known.get(line, "") if clock.unit else column[row].as_py())
                for row, line in zip(lost.tolist(), cells.lines[lost].tolist(), strict=True)
            ]
        return times

    def _check_not_grouped(self, cells: Cells) -> None:
        for line, cell in cells.bad.get(GROUPED, []):
            raise HarlabError(
                f"Line {line} has {cell!r} below whole numbers, and its mark looks like a thousands "
                f"separator. Save them without thousands separators, or all with the same number "
                f"of decimals."
            )

    def _check_rotation(self, values: Floats) -> None:
        for number, sensor in enumerate(self.layout.sensors):
            if sensor.units[0].name == "rad/s":
                too_fast = np.abs(values[3 * number : 3 * number + 3]) > 2 * FASTEST_RAD_S
                if too_fast.sum() > _FEW:
                    self._once(
                        f"Rotation is read in rad/s, from {sensor.basis}, but passes what a "
                        f"gyroscope can measure. If it is in degrees, pass {option('gyro_unit', 'deg/s')}."
                    )

    def _categories(self, role: str, texts: Any) -> "pd.Categorical[Any]":
        encoded = texts.dictionary_encode()
        names = [name.strip() for name in encoded.dictionary.to_pylist()]
        for name, count in Counter(names).items():
            if count > 1 and name:
                self._once(f"Spellings of {name!r} with and without spaces are taken as one.")
        if self.layout.encoding_guessed and not all(name.isascii() for name in names):
            self._once(
                f"The file marks no encoding, and its labels are read as {self.layout.encoding}. "
                f"If they look wrong, pass {option('encoding')}."
            )
        # A column with a blank in it comes out of pandas as 4.0 for 4.
        names = [re.sub(r"^(\d+)\.0$", r"\1", name) for name in names]
        kept = pd.Index(sorted(set(names) - self._blanks(role, names)), dtype=object)
        codes = kept.get_indexer(pd.Index(names, dtype=object))[encoded.indices.to_numpy()]
        return pd.Categorical.from_codes(codes, kept)

    def _blanks(self, role: str, names: list[str]) -> set[str]:
        """The spellings that mean no name. NA may be someone's initials, and None an activity."""
        blanks = {"", self.layout.app.no_label or ""}
        for name in sorted(set(names) & set(MISSING) - blanks):
            if role != "label":
                self.notes = [
                    *dict.fromkeys([*self.notes, f"{name!r} is read as a {role}'s name."])
                ]
            elif name in ("NA", "None"):
                self._once(
                    f"{name!r} is read as an activity. If it means no label, empty those cells."
                )
            else:
                blanks.add(name)
                self._once(
                    f"Rows labelled {name!r} have no label. If it is an activity, rename it."
                )
        return blanks
