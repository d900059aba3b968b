"""A file's recordings as `read_folder` gives them, with their rows in scratch files."""

from collections.abc import Generator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harlab import _clock, io, recordings
from harlab._gravity import accelerometers, as_spans, mostly_has_gravity
from harlab._types import Ints
from harlab.cohort._rows import Rows, median
from harlab.io import Interval, Labeller, Table

TIME, LABEL, VALUES = 0, 1, 2  # columns of the rows; the channels come last
_Spans = dict[tuple[int, ...], list[tuple[int, int]]]


@dataclass
class Spooled:
    """One recording. A coarse clock has been spread, and a row's label is a position in `labels`."""

    name: str
    subject: str | None
    source: str | None
    labels: list[str] | None
    channels: list[str]
    rate_hz: float
    has_gravity: bool
    rows: Rows


def spool(
    table: Table, name: str, intervals: list[Interval] | None, has_interval_table: bool
) -> Generator[Spooled, None, None]:
    """Yield a recording for each subject and device. Its rows last until the next is asked for."""
    channels = table.channels
    with Rows(VALUES + len(channels)) as everything:
        texts, spans = _gather(table, everything)
        io.check_length(table, len(everything))
        io.check_owners(table, len(spans), len(everything))
        lengths = {key: sum(stop - start for start, stop in held) for key, held in spans.items()}
        io.check_one_owner(name, intervals, sum(n > 1 for n in lengths.values()))
        roles = [role for role in texts if role != "label"]
        for key, held in spans.items():
            owner = {role: texts[role][k] for role, k in zip(roles, key, strict=True) if k >= 0}
            if lengths[key] == 1:
                io.warn_of_single_row(table, owner)
                continue
            full_name = name if len(spans) == 1 else io.owned_name(name, owner)
            with ExitStack() as stack:
                rows = everything.view(*held[0])
                if len(held) > 1:
                    rows = stack.enter_context(Rows(everything.width))
                    for span in held:
                        for _, block in everything.view(*span).blocks():
                            rows.append(block)
                stated_hz = None if table.layout.clock else table.layout.rate_hz
                duration_s = _start_at_zero(rows, stated_hz)
                labels: list[str] | None
                if intervals:
                    labeller = Labeller(intervals, full_name, duration_s, table.converter.timer)
                    labels = _label_by_intervals(rows, labeller)
                else:
                    labels = _label_by_file(rows, texts.get("label", []), name, has_interval_table)
                rate_hz = stated_hz or _settle_clock(rows)
                yield Spooled(
                    full_name,
                    io.subject_of(name, owner.get("subject"), intervals),
                    owner.get("source"),
                    labels,
                    channels,
                    rate_hz,
                    _has_gravity(rows, channels, rate_hz),
                    rows,
                )


def _gather(table: Table, rows: Rows) -> tuple[dict[str, list[str]], _Spans]:
    """Store all rows. Return the names in each text column, and the rows that each owner has."""
    known: dict[str, dict[str, int]] = {role: {} for role in table.layout.texts}
    latest = {role: -1 for role in known if role != "label"}
    spans: _Spans = {}
    for piece in table.pieces():
        codes = {role: _numbered(piece[role], names) for role, names in known.items()}
        block = np.empty((len(piece), rows.width))
        block[:, TIME], block[:, LABEL] = piece.index, codes.get("label", -1)
        block[:, VALUES:] = piece[table.channels]
        owners = np.empty((len(piece), len(latest)), dtype=np.intp)
        for column, role in enumerate(latest):
            # A blank means the one above, which may be in an earlier piece.
            filled = pd.Series(codes[role]).where(codes[role] >= 0).ffill().fillna(latest[role])
            owners[:, column], latest[role] = filled, int(filled.iloc[-1])
        if not (owners == owners[0]).all():
            _, firsts, numbers = np.unique(owners, axis=0, return_index=True, return_inverse=True)
            order = np.argsort(firsts[numbers.ravel()], kind="stable")
            block, owners = block[order], owners[order]
        starts = np.flatnonzero(np.append(True, np.diff(owners, axis=0).any(axis=1))).tolist()
        for start, stop in zip(starts, [*starts[1:], len(block)], strict=True):
            held = spans.setdefault(tuple(owners[start].tolist()), [])
            joins = held and held[-1][1] == len(rows) + start
            held.append((held.pop()[0] if joins else len(rows) + start, len(rows) + stop))
        rows.append(block)
    return {role: list(names) for role, names in known.items()}, spans


def _numbered(column: "pd.Series[str]", known: dict[str, int]) -> Ints:
    numbers = [known.setdefault(name, len(known)) for name in column.cat.categories]
    return np.asarray(np.array([*numbers, -1])[column.cat.codes.to_numpy()])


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
        raise recordings.same_time_error()
    return float(high - low)


def _label_by_intervals(rows: Rows, labeller: Labeller) -> list[str]:
    for start, block in rows.blocks():
        block[:, LABEL] = labeller.codes(block[:, TIME])
        rows.write(start, block)
    labeller.warn_of_unused()
    return _merge_labels(rows, labeller.names)


def _label_by_file(rows: Rows, names: list[str], file: str, has_table: bool) -> list[str] | None:
    logged = _merge_labels(rows, names) if names else []
    if (label := io.label_by_place(file, logged, has_table)) is None:
        return logged or None
    _recode(rows, [0] * (len(names) + 1))
    return [label]


def _merge_labels(rows: Rows, names: list[str]) -> list[str]:
    counts = np.zeros(len(names) + 1, dtype=np.intp)
    for _, block in rows.blocks():
        counts += np.bincount(block[:, LABEL].astype(np.intp) + 1, minlength=len(counts))
    kept, codes = recordings.merge_labels(names, counts[1:])
    if codes != list(range(len(names))):
        _recode(rows, [*codes, -1])
    return kept


def _recode(rows: Rows, codes: list[int]) -> None:
    for start, block in rows.blocks():
        block[:, LABEL] = np.array(codes)[block[:, LABEL].astype(np.intp)]
        rows.write(start, block)


def _settle_clock(rows: Rows) -> float:
    """Do what `spread_coarse` does, in place, and return what `median_rate_hz` would."""
    if all((steps > 0).all() for steps in rows.steps()):
        return _clock.rate_of_step(median(rows.steps()))
    if _clock.is_coarse(1 + sum(int(np.count_nonzero(s)) for s in rows.steps()), len(rows)):
        tick_s = median(steps[steps != 0] for steps in rows.steps())
        usual = median(
            np.diff(_clock.changes(block[:, TIME]), append=len(block))
            for _, block in rows.whole_keys()
        )
        for start, block in rows.whole_keys():
            first = usual if start == 0 else 0
            last = usual if start + len(block) == len(rows) else 0
            block[:, TIME] = _clock.share_ticks(block[:, TIME], tick_s, first, last)
            rows.write(start, block)
    with Rows(1) as times:
        for _, block in rows.blocks():
            times.append(block[:, TIME])
        times.sort()
        return _clock.rate_of_step(median(steps[steps > 0] for steps in times.steps()))


def _has_gravity(rows: Rows, channels: list[str], rate_hz: float) -> bool:
    sensors = [
        [VALUES + channels.index(axis) for axis in axes] for axes in accelerometers(channels)
    ]
    return bool(sensors) and all(
        mostly_has_gravity(as_spans(block[:, columns], rate_hz) for _, block in rows.blocks())
        for columns in sensors
    )
