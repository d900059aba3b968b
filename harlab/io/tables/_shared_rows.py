"""A table whose rows take turns among sensors or devices, as one table for each sensor."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from harlab._errors import check_choice
from harlab.io.containers import (
    HEAD_BYTES,
    Chunks,
    Dialect,
    RawTable,
    detect_encoding,
    line_blocks,
    split,
    to_number,
)
from harlab.io.tables._columns import TEXT_ROLES, column_number
from harlab.io.tables._layout import head_of
from harlab.io.tables._options import Options, is_other_channel

Tests = dict[int, Any]  # the value that each of some columns must have


class Share(NamedTuple):
    """The rows of one sensor."""

    name: str  # empty if these rows hold every sensor
    raw: RawTable
    options: Options
    first_row: int  # of the whole table


def shared_rows(raw: RawTable, options: Options) -> list[Share]:
    """With acceleration first."""
    start = raw.first_bytes()
    encoding = options.encoding or detect_encoding(start)
    dialect, lines = head_of(start, len(start) <= HEAD_BYTES, encoding)
    header = dialect.names or ("",) * dialect.width
    head = [split(line, dialect.separator) for line in lines[dialect.skip :]]
    sensors = sorted((options.rows or {}).items(), key=lambda pair: not pair[0].endswith("acc"))
    is_one = all(name in ("acc", "gyro") and given == sensors[0][1] for name, given in sensors)
    shares: list[Share] = []
    for name, given in sensors[:1] if is_one else sensors:
        where, tests = options.where("rows", name), {}
        for column, value in given.items():
            is_number = str(column).isdecimal() and column not in header
            tests[column_number(header, int(column) if is_number else column, where)] = value
        first_row = next((k for k, cells in enumerate(head) if _fits(cells, tests)), len(head))
        if len(start) <= HEAD_BYTES:
            _check_values(head, tests, where)
        chunks = partial(_filtered, raw, encoding, dialect, tests)
        own = replace(options, rows=None, encoding="utf-8", known_layouts=None)
        if not is_one:
            own.columns = _roles_of(name, options.roles, is_first=not shares)
        title = name.rpartition("_")[2]
        part = raw._replace(chunks=chunks, title=title)
        shares.append(Share("" if is_one else name, part, own, first_row))
    return shares


def _check_values(head: list[list[str]], tests: Tests, where: str) -> None:
    for column, value in tests.items():
        if not any(_fits(cells, {column: value}) for cells in head):
            found = dict.fromkeys(cells[column] for cells in head if column < len(cells))
            check_choice(f"value in column {column}", str(value), found, where)


def _roles_of(name: str, roles: Mapping[str, Any], is_first: bool) -> dict[str, Any]:
    """The roles in one sensor's rows. The sensors share their columns, unless the user says."""
    own = {role: roles[role] for role in ("time", "take", *TEXT_ROLES) if role in roles}
    own |= {} if is_first else dict.fromkeys(["take", *TEXT_ROLES])
    if is_other_channel(name):
        return own | {"acc": None, "gyro": None, name: roles.get(name, name)}
    kind = name.rpartition("_")[2]
    own["gyro" if kind == "acc" else "acc"] = None
    columns = roles.get(name) or roles.get(kind) or roles.get("acc")
    return own | ({kind: columns} if columns else {})


def _fits(cells: list[str], tests: Tests) -> bool:
    for column, value in tests.items():
        cell = cells[column] if column < len(cells) else ""
        if cell != str(value) and (isinstance(value, str) or to_number(cell, ",") != value):
            return False
    return True


def _filtered(raw: RawTable, encoding: str, dialect: Dialect, tests: Tests) -> Chunks:
    """The lines above the table, the rows that fit, and the blank lines, which may part takes."""
    n_above = dialect.skip
    with closing(raw.chunks()) as chunks:
        for block in line_blocks(chunks, encoding):
            lines = block.decode().removesuffix("\n").split("\n")
            kept = [
                line + "\n"
                for k, line in enumerate(lines)
                if k < n_above
                or (dialect.spacing == 1 and not line.strip())
                or _fits(split(line, dialect.separator), tests)
            ]
            n_above -= len(lines)
            yield "".join(kept).encode()
