"""The rows of one table as recordings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from harlab.io._spelling import plural
from harlab.io.containers import naming
from harlab.io.tables._convention import LOGGED, format_1_scale
from harlab.io.tables._reader import Owner, TableReader
from harlab.recordings import AS_LOGGED, STANDARD, Recording, history_of, remember_logged


def recordings_in(reader: TableReader, name: str | None) -> Iterator[Recording]:
    """Read a table through, and yield a recording for each subject, device and take in it."""
    # A bytearray grows in place, where joining pieces would hold every row twice.
    held: dict[Owner, tuple[bytearray, bytearray, list[Any]]] = {}
    table, convention = reader.table, reader.table.convention
    changed = convention.channels if convention.changes_values else []
    columns = table.channels + [LOGGED + channel for channel in changed]
    for owner, piece in reader.owned_pieces():
        times, values, labels = held.setdefault(owner, (bytearray(), bytearray(), []))
        times += piece.index.to_numpy().tobytes()
        cells = piece if piece.columns.tolist() == columns else piece[columns]  # selecting is slow
        values += cells.to_numpy().tobytes()
        if "label" in piece:
            labels.append(piece["label"].array)
    notes = list(reader.notes())
    lengths = {owner: len(times) // 8 for owner, (times, _, _) in held.items()}
    for owner, full_name in reader.named_owners(name, lengths).items():
        times, values, labels = held.pop(owner)
        index = pd.Index(np.frombuffer(times), copy=False)
        rows = np.frombuffer(values).reshape(len(index), -1)
        rows, logged = rows[:, : len(table.channels)], rows[:, len(table.channels) :]
        is_labelled = any(part.notna().any() for part in labels)
        with naming(full_name or table.name):
            recording = Recording(
                pd.DataFrame(rows, index, table.channels, copy=False),
                union_categoricals(labels) if is_labelled else None,
                rate_hz=None if table.layout.clock else table.layout.stated_hz,
                source=owner.source,
                name=full_name,
                has_gravity=convention.has_gravity,
                copy=False,
            )
        recording.subject, recording.notes = owner.subject, tuple(notes)
        recording.rate_hz = table.layout.rate_given(recording.rate_hz)
        sensors = [sensor for part in (table, *table.partners) for sensor in part.layout.sensors]
        history_of(recording).file_units = {
            c: f for s in sensors for c, f in zip(s.channels, s.factors, strict=True)
        }
        history_of(recording).stated_hz = table.layout.stated_hz
        history_of(recording).reading = AS_LOGGED if convention.as_logged else STANDARD
        if history_of(recording).n_lost:
            recording.notes += (lost_samples(recording).capitalize() + ".",)
        if changed:
            scale = format_1_scale(table.layout)
            remember_logged(recording, dict(zip(changed, logged.T, strict=True)), scale)
        yield recording


def lost_samples(recording: Recording) -> str:
    share = history_of(recording).n_lost / (history_of(recording).n_lost + len(recording))
    return f"{plural(history_of(recording).n_lost, 'sample')} lost ({share:.1%}), and bridged in windows"
