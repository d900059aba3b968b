"""A file's recordings as `read_folder` gives them, with their rows in scratch files."""

from collections import Counter
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from harlab._frames import same_time_error
from harlab._labels import Span, label_codes, merge_labels
from harlab._losses import Losses
from harlab._signal import clock
from harlab._signal.gravity import accelerometers, as_spans, mostly_has_gravity
from harlab.cohort._rows import Rows, median
from harlab.io import Place, Saved, Table, TableReader, normal_name, spans_from, warn_of_outside

TIME, LABEL, VALUES = 0, 1, 2  # columns of the rows; the channels come last


@dataclass
class Spooled:
    """One recording. Its clock is spread and its slow channels filled, and a row's label is a position in `labels`."""

    name: str
    subject: str | None
    source: str | None
    labels: list[str] | None
    channels: list[str]
    rate_hz: float
    has_gravity: bool
    rows: Rows
    losses: Losses = field(default_factory=Losses)  # counted as it is cut


def spool(
    table: Table, name: str, place: Place, saved: Mapping[str, Saved]
) -> Generator[Spooled, None, None]:
    """Yield a recording for each subject, device and take. Its rows last until the next is asked for."""
    reader = TableReader(table, place.has_takes)
    with Rows(VALUES + len(table.channels)) as everything:
        logged, spans = _gather(reader, everything)
        lengths = {owner: sum(map(len, parts)) for owner, parts in spans.items()}
        names = reader.named_owners(name, lengths)
        place.check_one_owner(name, len(names))
        for owner, full_name in names.items():
            with Rows(everything.width) as joined:
                rows = everything if len(spans) == 1 else joined
                if rows is joined:
                    for span in spans[owner]:
                        joined.append(everything.read(span.start, span.stop))
                stated_hz = None if table.layout.clock else table.layout.stated_hz
                duration_s = _start_at_zero(rows, stated_hz)
                _spread_clock(rows)
                rate_hz = table.layout.rate_given(clock.rate_of_steps(rows.steps()).hz)
                if place.intervals:
                    marked = spans_from(place, full_name, duration_s, reader)
                    labels = _label_by_spans(rows, marked, rate_hz, beneath=[])
                else:
                    labels = _label_by_file(rows, logged, name, place)
                if place.renames:
                    labels = _merge_labels(rows, list(map(place.renamed, labels)))
                if (marks := saved.get(normal_name(full_name))) is not None:
                    warn_of_outside(f"The labels saved for {full_name}", marks.spans, duration_s)
                    labels = _label_by_spans(rows, marks.spans, rate_hz, labels * marks.keeps_own)
                subject = place.subject_given(name, owner.subject)
                about = full_name, subject, place.source or owner.source, labels or None
                if (has_gravity := table.convention.has_gravity) is None:
                    has_gravity = _has_gravity(rows, table.channels, rate_hz)
                _mend(rows, clock.ChannelFiller(table.channels))
                yield Spooled(*about, table.channels, rate_hz, has_gravity, rows)


def _gather(reader: TableReader, rows: Rows) -> tuple[list[str], dict[Any, list[range]]]:
    """Store all rows. Return the labels in them, and the rows that each owner has."""
    numbers: dict[str, int] = {}
    spans: dict[Any, list[range]] = {}
    for owner, piece in reader.owned_pieces():
        codes: Any = -1
        if "label" in piece:
            known = [
                numbers.setdefault(name, len(numbers)) for name in piece["label"].cat.categories
            ]
            codes = np.array([*known, -1])[piece["label"].cat.codes]
        spans.setdefault(owner, []).append(range(len(rows), len(rows) + len(piece)))
        values = piece[reader.table.channels]
        rows.append(np.column_stack([piece.index, np.full(len(piece), codes), values]))
    return list(numbers), spans


def _start_at_zero(rows: Rows, stated_hz: float | None) -> float:
    """Count time from the first row, and return the duration."""
    origin_s, low, high = rows.key(0), 0.0, 0.0
    for start, block in rows.blocks():
        if stated_hz:
            block[:, TIME] = np.arange(start, start + len(block)) / stated_hz
        else:
            block[:, TIME] -= origin_s
        low, high = min(low, block[:, TIME].min()), max(high, block[:, TIME].max())
        if stated_hz or origin_s:
            rows.write(start, block)
    if low == high:
        raise same_time_error()
    return float(high - low)


def _label_by_spans(rows: Rows, spans: list[Span], rate_hz: float, beneath: list[str]) -> list[str]:
    """`beneath` names the labels that the rows have, if those are to stay outside the spans."""
    names: list[str] = []
    for start, block in rows.blocks():
        codes, names = label_codes(block[:, TIME], spans, rate_hz)
        block[:, LABEL] = np.where(
            codes >= 0, codes + len(beneath), block[:, LABEL] if beneath else -1
        )
        rows.write(start, block)
    return _merge_labels(rows, beneath + names)


def _label_by_file(rows: Rows, names: list[str], file: str, place: Place) -> list[str]:
    logged = _merge_labels(rows, names) if names else []
    if (label := place.label_given(file, logged)) is None:
        return logged
    _recode(rows, [0] * (len(names) + 1))
    return [label]


def _merge_labels(rows: Rows, names: list[str]) -> list[str]:
    counts = np.zeros(len(names) + 1, dtype=np.intp)
    for _, block in rows.blocks():
        counts += np.bincount(block[:, LABEL].astype(np.intp) + 1, minlength=len(counts))
    totals = Counter[str]()
    for name, count in zip(names, counts[1:], strict=True):  # two may have been given one name
        totals[name] += count
    kept, codes = merge_labels(names, [totals[name] for name in names])
    if codes != list(range(len(names))):
        _recode(rows, [*codes, -1])
    return kept


def _recode(rows: Rows, codes: list[int]) -> None:
    for start, block in rows.blocks():
        block[:, LABEL] = np.array(codes)[block[:, LABEL].astype(np.intp)]
        rows.write(start, block)


def _spread_clock(rows: Rows) -> None:
    """Do what `clock.spread` does, in place."""
    if clock.is_coarse(1 + sum(int(np.count_nonzero(s)) for s in rows.steps()), len(rows)):
        tick_s = median(steps[steps != 0] for steps in rows.steps())
        usual = median(
            np.diff(clock.changes(block[:, TIME]), append=len(block))
            for _, block in rows.whole_keys()
        )
        for start, block in rows.whole_keys():
            first = usual if start == 0 else 0
            last = usual if start + len(block) == len(rows) else 0
            block[:, TIME] = clock.share_ticks(block[:, TIME], tick_s, first, last)
            rows.write(start, block)
    _mend(rows, clock.BurstSpreader())


def _mend(rows: Rows, mender: clock.BurstSpreader | clock.ChannelFiller) -> None:
    """Pass all rows through, in place. The label rides behind the channels."""
    n_done = 0
    for start, block in rows.blocks():
        is_last = start + len(block) == len(rows)
        times, cells = mender.push(block[:, TIME], np.roll(block[:, LABEL:], -1, axis=1), is_last)
        rows.write(n_done, np.column_stack([times, np.roll(cells, 1, axis=1)]))
        n_done += len(times)


def _has_gravity(rows: Rows, channels: list[str], rate_hz: float) -> bool:
    sensors = [
        [VALUES + channels.index(axis) for axis in axes] for axes in accelerometers(channels)
    ]
    return bool(sensors) and all(
        mostly_has_gravity(as_spans(block[:, columns], rate_hz) for _, block in rows.blocks())
        for columns in sensors
    )
