"""Everything about a table that its head tells, and that holds for all its rows."""

from collections.abc import Mapping
from dataclasses import dataclass

from harlab.io._columns import TEXT_ROLES, Head
from harlab.io._dialect import Dialect, detect_dialect
from harlab.io._options import Options
from harlab.io._sensors import Chooser, Sensor, find_triples
from harlab.io._text import detect_encoding, line_blocks
from harlab.io._times import Clock
from harlab.io._timing import detect_timing

# By header: the unit of each sensor, as other files of a collection settled it.
Peers = Mapping[tuple[str, ...], Mapping[str, str]]


@dataclass(frozen=True)
class Layout:
    encoding: str
    encoding_guessed: bool
    dialect: Dialect
    app: str
    clock: Clock | None
    rate_hz: float  # as stated, or as the clock gives it over the head
    sensors: tuple[Sensor, ...]
    texts: Mapping[str, int]  # the columns of label, subject and source
    head_rows: int
    unsure: bool
    notes: tuple[str, ...]
    cautions: tuple[str, ...]  # to be warned of, if this table is the one that is read

    @property
    def channels(self) -> list[str]:
        return [f"{sensor.name}_{axis}" for sensor in self.sensors for axis in "xyz"]

    def call(self, column: int) -> str:
        names = self.dialect.names
        return repr(names[column]) if names and names[column] else str(column)


def detect_layout(
    start: bytes,
    options: Options,
    title: str = "",
    *,
    whole: bool = True,
    peers: Peers | None = None,
) -> Layout:
    """Work out how to read a table from its first bytes.

    `title` is the name of the file or sheet, and `whole` says that no bytes follow.
    """
    encoding = options.encoding or detect_encoding(start)
    blocks = list(line_blocks([start], encoding))
    # An unfinished last line may be cut short, and is used only where rows are scarce.
    text = b"".join(
        blocks if whole and blocks and blocks[0].count(b"\n") < 3 else blocks[:1]
    ).decode()
    head = Head(text, detect_dialect(text), options.columns)
    triples = find_triples(head, title, options)
    taken = {k for triple in triples for k in triple.columns}
    texts = {role: k for role in TEXT_ROLES if (k := head.text_column(role)) is not None}
    texts = {role: k for role, k in texts.items() if k not in taken}
    timing = detect_timing(head, options, taken | set(texts.values()))
    chooser = Chooser(head, options, timing.rate_hz, (peers or {}).get(head.dialect.names, {}))
    sensors = chooser.choose(triples)
    return Layout(
        encoding=encoding,
        encoding_guessed=options.encoding is None and not encoding.startswith("utf"),
        dialect=head.dialect,
        app=head.app.name,
        clock=timing.clock,
        rate_hz=timing.rate_hz,
        sensors=tuple(sensors),
        texts=texts,
        head_rows=len(head.cells[0]),
        unsure=chooser.unsure,
        notes=tuple(chooser.notes),
        cautions=tuple(filter(None, [timing.caution, *chooser.cautions])),
    )
