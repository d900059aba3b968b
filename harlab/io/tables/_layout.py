"""Everything about a table that its head tells, and that holds for all its rows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from harlab._errors import HarlabError
from harlab._signal.clock import nominal_rate_hz
from harlab.io.containers import (
    Dialect,
    Wanted,
    detect_dialect,
    detect_encoding,
    dialect_like,
    line_blocks,
)
from harlab.io.tables._apps import App, app_of
from harlab.io.tables._columns import TEXT_ROLES, Head, Triple, whole_columns
from harlab.io.tables._options import Options
from harlab.io.tables._scales import BY_VALUES, PeerSensors, Sensor, UnitFinder
from harlab.io.tables._sensors import SensorChooser, find_triples
from harlab.io.tables._times import Clock
from harlab.io.tables._timing import detect_timing

# Most files are settled by this much, and only the others pay for a whole head.
_GLANCE_BYTES, _GLANCE_ROWS = 64_000, 800
_ASSUMED_HZ = 50  # only to judge units, where the rate is not known
_PEEK_BYTES = 12_000  # of a file whose header an earlier one had


class SharedLayout(NamedTuple):
    """What the files of a collection that share a header show between them."""

    sensors: PeerSensors
    time_unit: str | None = None
    day_first: bool | None = None


Peers = Mapping[tuple[str, ...], SharedLayout]  # by header, whose names may all be blank


class Clues(NamedTuple):
    """What is known of a table apart from its own text."""

    options: Options
    metadata: Mapping[str, str]
    peers: Peers
    title: str = ""  # of the file or sheet


@dataclass(frozen=True)
class Layout:
    encoding: str
    encoding_guessed: bool
    dialect: Dialect
    app: App
    header: tuple[str, ...]
    clock: Clock | None
    head_hz: float  # as the clock gives it over the head, or else as stated
    stated_hz: float | None
    day_first: bool | None  # if the head shows it
    sensors: tuple[Sensor, ...]
    gravities: tuple[Sensor, ...]  # logged apart from the acceleration
    texts: Mapping[str, int]  # the columns of label, subject and source
    take: int | None  # the column in which a new value starts a new take
    whole: tuple[int, ...]  # the sensors' columns that hold only whole numbers
    head_rows: int
    head_labels: frozenset[str]
    first_rows: bytes  # of the first sensor, by which a copy is known; empty if they hardly vary
    unsure: bool
    moves: bool  # the acceleration shows a body in motion
    notes: tuple[str, ...]
    cautions: tuple[str, ...]  # to be warned of, if this table is the one that is read

    @property
    def channels(self) -> list[str]:
        return channels_of(self.sensors)

    @property
    def wanted(self) -> Wanted:
        numbers = [k for sensor in self.sensors + self.gravities for k in sensor.columns]
        texts = [*self.texts.values(), *([] if self.take is None else [self.take])]
        if clock := self.clock:
            (numbers if clock.unit else texts).append(clock.column)
            texts += [] if clock.date_column is None else [clock.date_column]
        return Wanted(numbers, texts, list(self.texts.values()), self.whole)

    def rate_given(self, measured_hz: float) -> float:
        """The stated rate if the clock bears it out, and otherwise the clock's."""
        if self.stated_hz and abs(measured_hz / self.stated_hz - 1) < 0.03:
            return self.stated_hz
        return measured_hz

    @property
    def nominal_hz(self) -> float:
        rate_hz = self.rate_given(self.head_hz)
        return rate_hz if rate_hz == self.stated_hz else nominal_rate_hz(rate_hz)

    def call(self, column: int) -> str:
        return repr(self.header[column]) if self.header[column] else str(column)


def channels_of(sensors: tuple[Sensor, ...]) -> list[str]:
    return [channel for sensor in sensors for channel in sensor.channels]


def detect_layout(start: bytes, whole: bool, clues: Clues) -> Layout:
    """Work out how to read a table from its first bytes. `whole` says that no bytes follow."""
    encoding = clues.options.encoding or detect_encoding(start)
    known, header = clues.options.known_layouts, (encoding, start[:_PEEK_BYTES].partition(b"\n")[0])
    if known and header in known and (layout := _like(known[header], start, clues)):
        return layout
    if len(start) > _GLANCE_BYTES:
        with suppress(HarlabError):
            layout = _layout(*head_of(start[:_GLANCE_BYTES], False, encoding), encoding, clues)
            if layout.head_rows >= _GLANCE_ROWS and not _is_doubted(layout):
                if known is not None:
                    known[header] = layout
                return layout
    return _layout(*head_of(start, whole, encoding), encoding, clues)


def _like(other: Layout, start: bytes, clues: Clues) -> Layout | None:
    """A file shares the layout of another with its header, if its first rows bear that out."""
    with suppress(HarlabError):
        text = next(line_blocks([start[:_PEEK_BYTES]], other.encoding)).decode()
        if table := dialect_like(other.dialect, text):
            layout = _layout(*table, other.encoding, clues)
            is_alike = (layout.sensors, layout.clock, layout.whole) == (
                other.sensors,
                other.clock,
                other.whole,
            )
            is_alike &= not layout.texts and abs(layout.head_hz / other.head_hz - 1) < 0.01
            if is_alike and layout.moves == other.moves and not _is_doubted(layout):
                return replace(layout, head_hz=other.head_hz)
    return None


def _is_doubted(layout: Layout) -> bool:
    # Slow rotation suggests rad/s only until a later row is fast.
    is_guessed = any(s.basis == BY_VALUES and s.units[0].name == "rad/s" for s in layout.sensors)
    return bool(layout.cautions or layout.unsure or is_guessed)


def head_of(start: bytes, whole: bool, encoding: str) -> tuple[Dialect, list[str]]:
    blocks = list(line_blocks([start], encoding))
    # An unfinished last line may be cut short, and is used only where rows are scarce.
    is_scarce = whole and blocks and blocks[0][:100_000].count(b"\n") < 3
    return detect_dialect(b"".join(blocks if is_scarce else blocks[:1]).decode())


def _layout(dialect: Dialect, lines: list[str], encoding: str, clues: Clues) -> Layout:
    options = clues.options
    head = Head(lines, dialect, app_of(dialect, clues.title, clues.metadata), options)
    settled = clues.peers.get(head.names, SharedLayout({}))
    triples = find_triples(head, clues.title, options)
    taken = {k for triple in triples for k in triple.columns} | set(head.others.values())
    texts = {role: k for role in TEXT_ROLES if (k := head.text_column(role)) is not None}
    texts = {role: k for role, k in texts.items() if k not in taken}
    day_first = settled.day_first if options.day_first is None else options.day_first
    timed = replace(options, day_first=day_first)
    if (take := head.chosen.get("take")) is not None:
        taken.add(take)
    try:
        timing = detect_timing(head, timed, taken | set(texts.values()), settled.time_unit)
    except HarlabError as error:
        raise _with_all_that_is_missing(error, head, triples, options) from None
    chooser = SensorChooser(UnitFinder(head, options, timing.rate_hz, settled.sensors))
    sensors = chooser.choose(triples)
    first_rows = chooser.scales.values(sensors[0])[:20]
    return Layout(
        encoding=encoding,
        encoding_guessed=options.encoding is None and not encoding.startswith("utf"),
        dialect=head.dialect,
        app=head.app,
        header=head.names,
        clock=timing.clock,
        head_hz=timing.rate_hz,
        stated_hz=timing.stated_hz if timing.clock else timing.rate_hz,
        day_first=timing.day_first,
        sensors=tuple(sensors),
        gravities=tuple(chooser.gravities),
        texts=texts,
        take=take,
        whole=tuple(
            k for s in sensors if s.kind != "other" for k in whole_columns(head, s.columns)
        ),
        head_rows=head.n_rows,
        head_labels=frozenset(head.distinct(texts["label"]) if "label" in texts else []),
        first_rows=first_rows.tobytes() if len(np.unique(first_rows[:, 0])) > 5 else b"",
        unsure=chooser.scales.unsure,
        moves=chooser.scales.moves(sensors[0]),
        notes=tuple(chooser.notes),
        cautions=tuple(filter(None, [timing.caution, *head.cautions])),
    )


def _with_all_that_is_missing(
    error: HarlabError, head: Head, triples: list[Triple], options: Options
) -> HarlabError:
    """Add what the sensors leave open to an error about the clock, so that one message names all."""
    try:
        SensorChooser(UnitFinder(head, options, _ASSUMED_HZ, {})).choose(triples)
    except HarlabError as other:
        return HarlabError(f"{error} {other}")
    return HarlabError(" ".join([str(error), *head.cautions]))
