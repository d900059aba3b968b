"""One pass through a table's rows."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, option, warn
from harlab._signal import clock
from harlab._types import Floats
from harlab.io.containers import CellSplitter, line_blocks, naming
from harlab.io.tables._convert import TAKE, Converter
from harlab.io.tables._table import Table

_MOST_LAG_S = 2  # between rows that were logged together, if they share a clock


class Owner(NamedTuple):
    subject: str | None = None
    source: str | None = None
    take: int = 0


class TableReader:
    """Yields a table's rows in frames of about a megabyte of text, and warns at the end.

    What only the rows can tell, such as the clock's origin, is known once they have been read.
    """

    def __init__(self, table: Table, by_takes: bool = False) -> None:
        self.table, self.n_warnings = table, 0
        self._splitter = CellSplitter(table.layout.dialect, table.layout.wanted)
        self._converter = Converter(table.layout, by_takes)
        self._cautions = list(table.cautions)
        self._roles = [role for role in ("subject", "source") if role in table.layout.texts]
        self.timer = self._converter.timer
        self._rest = self._logged_pieces()  # of a partner: the pieces that are not yet joined

    def __iter__(self) -> Iterator[pd.DataFrame]:
        pieces, others = self._logged_pieces(), list(map(TableReader, self.table.partners))
        for other in others:
            pieces = self._joined(pieces, other)
        yield from map(self.table.convention.apply, pieces)
        for other in others if self.timer is None else []:
            deque(other._rest, 0)
            n_rows = other._converter.rows
            if abs(n_rows / self._converter.rows - 1) > 0.01:
                self._cautions.append(
                    f"It has {self._converter.rows:,} rows and {other.table.name} has {n_rows:,}. "
                    f"They are joined row by row, which is right only if they share a rate and a start."
                )
        for part in [self, *others]:
            for caution in [*part._cautions, *part.table.raw.cautions, *part._converter.cautions()]:
                warn(f"{part.table.name}: {caution}")
                self.n_warnings += 1

    def owned_pieces(self) -> Iterator[tuple[Owner, pd.DataFrame]]:
        """The rows of each piece, by their subject, device and take."""
        latest = dict.fromkeys(self._roles, "")
        for take, piece in chain.from_iterable(map(_by_take, self)):
            if not self._roles:
                yield Owner(take=take), piece
                continue
            # Spreadsheets often name the subject on its first row only.
            names = piece[self._roles].ffill().astype("string").fillna(latest)
            latest = {role: names[role].iloc[-1] for role in self._roles}
            groups = sorted(names.groupby(self._roles).indices.values(), key=lambda rows: rows[0])
            if len(groups) == len(piece) > 1000:  # seen early, before every row is held apart
                raise self._another_owner_on_every_row()
            for rows in groups:
                who = {role: names[role].iloc[rows[0]] or None for role in self._roles}
                yield Owner(**who, take=take), piece.iloc[rows]

    def named_owners(self, name: Any, lengths: dict[Owner, int]) -> dict[Owner, Any]:
        """The name of each owner's recording, given how many rows each has."""
        if sum(lengths.values()) < 2:
            raise HarlabError(
                f"{self.table.name} has fewer than two readable rows. Export it again."
            )
        if max(lengths.values()) == 1 and self._roles:
            raise self._another_owner_on_every_row()
        if self.table.options.rows and self.table.partners and len({o[:2] for o in lengths}) > 1:
            raise HarlabError(
                f"{self.table.name}: the rows of each sensor come from several devices or subjects. "
                f"Add that column to each entry of rows, to choose one."
            )
        names, n_takes, seen = {}, Counter(owner[:2] for owner in lengths), Counter[Any]()
        # A take's own number, where it has one, still names it when others are deleted.
        values = self._converter.takes.values
        is_by_value = bool(values) and len({(*o[:2], values[o.take]) for o in lengths}) == len(
            lengths
        )
        for owner, n_rows in lengths.items():
            seen[owner[:2]] += 1
            own = values[owner.take] if is_by_value else seen[owner[:2]]
            take = f"take {own}" if n_takes[owner[:2]] > 1 else None
            who = " ".join(filter(None, [*owner[:2], take]))
            if n_rows == 1:
                warn(f"{self.table.name}: {who!r} has a single row, which is left out.")
            else:
                names[owner] = name if len(lengths) == 1 else f"{name or ''} {who}".strip()
        return names

    def _another_owner_on_every_row(self) -> HarlabError:
        return HarlabError(
            f"{self.table.name} names another {' or '.join(self._roles)} on every row. If that column means "
            f"something else, pass {option('columns', {self._roles[0]: None})}."
        )

    def notes(self) -> Iterator[str]:
        yield from self._converter.notes + self._splitter.notes
        yield from self.table.convention.notes()
        if gyro := self.table.partner("gyro"):
            yield f"Rotation is from {gyro.name}, interpolated to these rows."
        for from_s, _ in self.timer.wall_offsets[1:] if self.timer else []:
            yield f"The clocks change at {from_s:.0f} s, as for daylight saving. That is no gap."

    @property
    def origin_s(self) -> float:
        """The clock's reading at the first row."""
        return self.timer.origin_s if self.timer else 0.0

    def _logged_pieces(self) -> Iterator[pd.DataFrame]:
        with naming(self.table.name), closing(self.table.raw.chunks()) as chunks:
            for block in line_blocks(chunks, self.table.layout.encoding):
                piece = self._converter.convert(self._splitter.split(block))
                self._converter.check(self._splitter.line)
                if len(piece):
                    yield piece

    def _joined(
        self, pieces: Iterable[pd.DataFrame], other: "TableReader"
    ) -> Iterator[pd.DataFrame]:
        """Interpolate another table's channels to these rows, holding only what overlaps."""
        channels, later = other.table.layout.channels, other._rest
        held = np.empty((0, 1 + len(channels)))
        for piece in pieces:
            times = piece.index.to_numpy()
            while not (len(held) and held[-1, 0] > times.max()):
                if (more := next(later, None)) is None:
                    break
                at = more.index.to_numpy() + self._lag_s(other)
                if (
                    self.table.options.rows
                    and np.diff(np.append(held[-1:, 0], at)).min(initial=0) < -_MOST_LAG_S
                ):
                    raise HarlabError(
                        f"{self.table.name}: the clock of the rows for {channels[0]} goes back, as if "
                        f"they came from several devices. Add the device's column to its entry in rows."
                    )
                held = np.vstack([held, np.column_stack([at, more[channels]])])
                held = held[np.argsort(held[:, 0], kind="stable")]
            if other.table.kind == "other":  # a slow reading holds until the next
                latest = np.maximum(np.searchsorted(held[:, 0], times, "right") - 1, 0)
                piece[channels] = held[latest, 1:]
            else:
                self._interpolate(piece, held, other.table)
            yield piece
            held = held[max(0, np.searchsorted(held[:, 0], times[-1] - 60) - 1) :]

    def _lag_s(self, other: "TableReader") -> float:
        """How long after this table's first row the other's comes."""
        lag_s = other.origin_s - self.origin_s
        if other.table.starts_with_main and abs(lag_s) > _MOST_LAG_S:
            note = "The sensors' clocks have different origins, so their first rows are aligned."
            self._converter.notes = [*dict.fromkeys([*self._converter.notes, note])]
            return 0
        return lag_s

    def _interpolate(self, piece: pd.DataFrame, held: Floats, other: Table) -> None:
        """Add channels to a piece, from rows of another table's times and values."""
        times, other_times = piece.index.to_numpy(), held[:, 0]
        limit_s = clock.gap_limit_s(other.layout.head_hz)
        if len(held) and not self.table.options.is_for_format_1:
            times, other_times = clock.spread(times), np.sort(clock.spread(other_times))
        edges = np.concatenate([[-np.inf], other_times, [np.inf]])
        after = np.searchsorted(edges, times)
        near = np.minimum(edges[after] - times, times - edges[after - 1]) <= limit_s / 2
        for k, channel in enumerate(other.layout.channels, 1):
            values = np.interp(times, other_times, held[:, k]) if len(held) else np.nan
            piece[channel] = np.where(near, values, np.nan)
        if not near.any():
            apart = (
                f"For some rows {other.name} has no value at the same time; it is missing there."
            )
            self._cautions = [*dict.fromkeys([*self._cautions, apart])]


def _by_take(piece: pd.DataFrame) -> Iterator[tuple[int, pd.DataFrame]]:
    if TAKE not in piece:
        yield 0, piece
        return
    takes = piece.pop(TAKE).to_numpy()
    for start, stop in pairwise([*clock.changes(takes), len(takes)]):
        yield int(takes[start]), piece.iloc[start:stop]
