"""The table to read in a container, and those that add a sensor to it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from harlab._errors import HarlabError, check_choice, did_you_mean, option
from harlab.io._names import SECOND_BEST, device_of, file_sensor
from harlab.io._spelling import listing, squash
from harlab.io.containers import HEAD_BYTES, Container, NotARecordingError, RawTable, naming, unpack
from harlab.io.tables._convention import Convention
from harlab.io.tables._layout import Clues, Layout, Peers, detect_layout
from harlab.io.tables._options import Options
from harlab.io.tables._shared_rows import shared_rows

_MOST_TABLES = 200


class Table(NamedTuple):
    """A raw table whose layout is known."""

    raw: RawTable
    layout: Layout
    options: Options
    partners: tuple["Table", ...] = ()  # with its rotation, its gravity or more channels
    cautions: tuple[str, ...] = ()
    starts_with_main: bool = False  # as a partner: its first row was logged with the other's first

    @property
    def name(self) -> str:
        return self.raw.name

    def partner(self, kind: str) -> "Table | None":
        return next((other for other in self.partners if other.kind == kind), None)

    def joined(self, other: "Table") -> "Table":
        return self._replace(partners=(*self.partners, other))

    def can_take(self, other: "Table") -> bool:
        """Whether another table's rotation, gravity or other channel can be joined to these by time."""
        if other.kind == "gravity":
            first = self.layout.sensors[0]
            lacks = first.name == "acc" and first.is_linear and not self.layout.gravities
            lacks = lacks and self.partner("gravity") is None
        elif other.kind == "gyro":
            lacks = not any("gyro" in channel for channel in self.channels)
        else:
            lacks = other.kind == "other" and set(other.channels).isdisjoint(self.channels)
        has_no_clock = self.options.roles.get("time", ...) is None  # as the user has stated
        is_timed = bool(self.layout.clock and other.layout.clock) or has_no_clock
        one_owner = set(self.layout.texts) <= {"label"}
        # A heart rate is the wearer's, whichever device felt it.
        one_device = self.device == other.device or "heart" in other.raw.title.lower()
        return lacks and is_timed and one_owner and one_device

    @property
    def device(self) -> str:
        return device_of(self.raw.title)

    @property
    def convention(self) -> Convention:
        return Convention.of(self.layout, self.options, self.partner("gravity") is not None)

    @property
    def channels(self) -> list[str]:
        added = [c for other in self.partners if other.kind != "gravity" for c in other.channels]
        return self.layout.channels + [c for c in added if c not in self.layout.channels]

    @property
    def kind(self) -> str:
        """Its first sensor: acc, gyro, gravity or other."""
        return self.layout.sensors[0].kind

    @property
    def merit(self) -> tuple[bool, ...]:
        calibrated = not re.search(SECOND_BEST, squash(self.raw.title))
        has_gravity = self.layout.sensors[0].has_gravity or bool(
            self.layout.sensors[0].said_gravity
        )
        is_acc, is_gyro = self.kind == "acc", self.kind == "gyro"
        return (
            is_acc,
            is_gyro,
            self.device == "phone",
            self.device == "watch",
            has_gravity,
            calibrated,
        )


def open_table(source: Path | Container, options: Options) -> Table:
    """Work out how to read the recording in a file, without reading all of it."""
    container = unpack(source, None, options.reader) if isinstance(source, Path) else source
    table = choose_table(container, options, {})
    if table.kind not in ("acc", "gyro"):
        raise NotARecordingError(
            f"{table.name} holds only {table.layout.sensors[0].name}. Read the whole export, or the "
            f"accelerometer's file."
        )
    return table


def _described(raw: RawTable, clues: Clues) -> Table:
    with naming(raw.name):
        start = raw.first_bytes()
        layout = detect_layout(start, len(start) <= HEAD_BYTES, clues._replace(title=raw.title))
    return Table(raw, layout, clues.options)


def choose_table(container: Container, options: Options, peers: Peers) -> Table:
    """The table with acceleration, with gravity if one has it, and what others add to it."""
    name, raws, metadata = container
    clues = Clues(options, metadata, peers)
    if options.part is not None and len(raws) > 1:
        raws = _part_and_partners(raws, name, options.part)
    if options.rows and len(raws) == 1:
        table = _of_shared_rows(raws[0], clues)
    else:
        table = _described(raws[0], clues) if len(raws) == 1 else _best(name, raws, clues)
    for channel, column in options.named_channels.items():
        if table.kind == "acc" and channel not in table.channels:
            raise HarlabError(
                f"{name}: {options.where('columns', channel)}It has no one column {column!r} to read "
                f"as {channel}.{did_you_mean(column, table.layout.header)} It has "
                f"{listing(table.layout.header, 20)}. Name it with {option('columns', {channel: 'NAME'})}."
            )
    return table


def _of_shared_rows(raw: RawTable, clues: Clues) -> Table:
    """One table from each sensor's rows, joined by time to the first of acceleration."""
    with naming(raw.name):
        shares = shared_rows(raw, clues.options)
    tables = []
    for share in shares:
        table = _described(share.raw, clues._replace(options=share.options))
        if share.name:
            sensor = table.layout.sensors[0]._replace(name=share.name)
            table = table._replace(layout=replace(table.layout, sensors=(sensor,)))
        is_together = (
            abs(share.first_row - shares[0].first_row) < len(shares) * table.layout.head_hz
        )
        tables.append(table._replace(starts_with_main=is_together))
    return tables[0]._replace(partners=tuple(tables[1:]), options=clues.options)


def _best(name: str, raws: Sequence[RawTable], clues: Clues) -> Table:
    if len(raws) > _MOST_TABLES:
        raise HarlabError(f"{name} holds {len(raws)} files. Pass it to read_folder.")
    tables: list[Table] = []
    errors, passed = [], []
    # Whether the device moves helps to settle the unit of rotation, so that comes last.
    for raw in sorted(raws, key=lambda raw: file_sensor(raw.title) == "gyro"):
        moving = replace(clues.options, device_moves=any(table.layout.moves for table in tables))
        try:
            tables.append(_described(raw, clues._replace(options=moving)))
        except NotARecordingError as error:
            passed.append(str(error))
        except HarlabError as error:
            errors.append(error)
    tables.sort(key=lambda table: table.merit, reverse=True)
    if errors and not (tables and tables[0].kind == "acc"):
        raise errors[0]
    if not tables or tables[0].kind not in ("acc", "gyro"):
        raise NotARecordingError(" ".join([f"{name} holds no recording.", *passed[:3]]))
    best, cautions = tables[0], [f"Passed over {error}" for error in errors]
    if len(equal := [table for table in tables if table.merit == best.merit]) > 1:
        listed = listing([repr(table.name.removeprefix(name)[1:]) for table in equal], 20)
        raise HarlabError(
            f"{name} holds several recordings: {listed}. Choose one with {option('part')}, or save "
            f"them as files and use read_folder."
        )
    if rival := next((t for t in tables if t.kind == "acc" and t.device != best.device), None):
        cautions.append(
            f"The export also has the {rival.device}'s motion, which is left out. To read that "
            f"instead, pass {option('part', rival.raw.title)}, or delete the {best.device}'s files."
        )
    for table in tables:
        if best.kind == "acc" and best.can_take(table):
            best = best.joined(table)
    return best._replace(cautions=tuple(cautions))


def _part_and_partners(raws: list[RawTable], name: str, part: str) -> list[RawTable]:
    """The table that was asked for, with the gravity of its device, and a watch's rotation."""
    parts = {raw.name.removeprefix(name)[1:]: raw for raw in raws}
    titled = [raw for raw in raws if raw.title == part]
    if len(titled) != 1:
        check_choice("part", part, parts)
        titled = [parts[part]]
    if file_sensor(titled[0].title) not in ("acc", "linear"):
        return titled
    device = device_of(titled[0].title)
    kinds = ["gravity"] if device == "phone" else ["gravity", "gyro"]
    return titled + [
        r for r in raws if file_sensor(r.title) in kinds and device_of(r.title) == device
    ]
