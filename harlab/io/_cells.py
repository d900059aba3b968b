"""A block of lines as columns of numbers and text."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from harlab._types import Floats, Ints
from harlab.io._dialect import Dialect, split

MISSING = ("", "nan", "NaN", "NAN", "NA", "null", "NULL", "None")
SUMMARY_ROW = r"(grand )?totals?|sum|mean|average"
SUMMARY = re.compile(rf'^"?({SUMMARY_ROW}):?"?[,;\t| ]', re.IGNORECASE | re.MULTILINE)
_HUGE = 1e30  # loggers write the largest float for no value
_SMALL_BYTES = 20_000
SKIPPED = -1  # in place of a column, for a line that is no row of the table


class Cells(NamedTuple):
    lines: Ints  # the line of the file that each row is on
    numbers: dict[int, Floats]
    texts: dict[int, Any]  # Arrow strings
    bad: dict[int, list[tuple[int, str]]]  # by column: line and content


def parse(
    block: bytes,
    first_line: int,
    dialect: Dialect,
    numbers: Collection[int],
    texts: Collection[int],
) -> Cells:
    """Read some columns. Arrow takes regular stretches, and the rest goes line by line."""
    if dialect.terminator:
        block = block.replace(dialect.terminator.encode() + b"\n", b"\n")
    cells = _regular(block, first_line, dialect, numbers, texts)
    if cells is not None:
        return cells
    middle = block.rfind(b"\n", 0, len(block) // 2) + 1
    if len(block) < _SMALL_BYTES or middle == 0:
        return _irregular(block, first_line, dialect, numbers, texts)
    # Halving finds the one bad line, so that it does not slow the whole block.
    top = parse(block[:middle], first_line, dialect, numbers, texts)
    rest = parse(
        block[middle:], first_line + block.count(b"\n", 0, middle), dialect, numbers, texts
    )
    return Cells(
        np.concatenate([top.lines, rest.lines]),
        {k: np.concatenate([top.numbers[k], rest.numbers[k]]) for k in numbers},
        {k: pa.concat_arrays([top.texts[k], rest.texts[k]]) for k in texts},
        {k: top.bad.get(k, []) + rest.bad.get(k, []) for k in top.bad | rest.bad},
    )


def count_lines(block: bytes) -> int:
    # Several times as fast as bytes.count.
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def to_number(cell: str, decimal: str) -> float:
    """The finite number in a cell, or NaN."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    try:
        value = float(cell.replace(",", ".") if decimal == "," else cell)
    except ValueError:
        return math.nan
    return value if abs(value) < _HUGE and "_" not in cell else math.nan


def to_numbers(cells: Any, decimal: str) -> Floats:
    """`to_number` of each of Arrow's strings."""
    try:
        points = compute.replace_substring(cells, ",", ".") if decimal == "," else cells
        values = points.cast(pa.float64()).to_numpy()
        return np.where(np.abs(values) < _HUGE, values, np.nan)
    except pa.ArrowInvalid:
        distinct = cells.dictionary_encode()
        numbers = [to_number(cell, decimal) for cell in distinct.dictionary.to_pylist()]
        return np.asarray(np.array(numbers)[distinct.indices.to_numpy()])


def ungrouped(cell: str, decimal: str) -> float:
    """The number in a cell with thousands separators that leave no doubt, or NaN."""
    marks = "'’ \u00a0\u202f" + ("," if decimal == "." else ".")
    if re.fullmatch(rf"\d{{1,3}}([{marks}]\d{{3}})+(\{decimal}\d+)?", cell):
        return to_number(re.sub(f"[{marks}]", "", cell), decimal)
    return math.nan


def text_columns(lines: list[str], dialect: Dialect) -> list[Any]:
    """Every column of the lines that are rows, as Arrow's strings without spaces around them."""
    every, text = range(dialect.width), "\n".join([*lines, ""])
    if dialect.terminator:
        text = text.replace(f"{dialect.terminator}\n", "\n")
    if (cells := _regular(text.encode(), 0, dialect, [], every)) is not None:
        columns = [compute.ascii_trim_whitespace(cells.texts[k]) for k in every]
        if compute.min(compute.binary_length(columns[0])).as_py():  # so no row is empty
            return columns
    lines = [line.rstrip(" ").removesuffix(dialect.terminator) for line in lines]
    rows = [split(line, dialect.separator) for line in lines if not SUMMARY.match(line)]
    rows = [r + [""] * dialect.width for r in rows if len(r) >= dialect.least_width and any(r)]
    return [pa.array([row[k] for row in rows], pa.string()) for k in every]


def _regular(
    block: bytes,
    first_line: int,
    dialect: Dialect,
    numbers: Collection[int],
    texts: Collection[int],
) -> Cells | None:
    if SUMMARY.search(block[-2000:].decode(errors="ignore")):
        return None
    if dialect.separator == " ":
        block = b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
    types = {str(k): pa.float64() for k in numbers} | {str(k): pa.string() for k in texts}
    names = [str(k) for k in range(dialect.width)]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(block),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
            arrow_csv.ParseOptions(delimiter=dialect.separator),
            arrow_csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=list(MISSING),
                decimal_point=dialect.decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    lines = first_line + np.arange(len(table))
    if len(table) != count_lines(block):  # Arrow passes over empty lines
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        lines = first_line + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
    values = {k: table[str(k)].to_numpy() for k in numbers}
    if len(lines) != len(table):
        return None
    if not all((np.abs(column) < _HUGE).all() for column in values.values()):
        empty = np.isnan(list(values.values())).all(axis=0)
        if empty.any() or any((np.abs(column) >= _HUGE).any() for column in values.values()):
            return None
    words = {k: table[str(k)].combine_chunks() for k in texts}
    if b'"' in block and any(
        compute.any(compute.match_substring(w, '"')).as_py() for w in words.values()
    ):
        return None  # a quote after padding
    return Cells(lines, values, words, {})


def _irregular(
    block: bytes,
    first_line: int,
    dialect: Dialect,
    numbers: Collection[int],
    texts: Collection[int],
) -> Cells:
    lines, rows, table = [], [], []
    bad: dict[int, list[tuple[int, str]]] = defaultdict(list)
    for line, text in enumerate(block.decode().split("\n"), first_line):
        row = split(text.rstrip(" ").removesuffix(dialect.terminator), dialect.separator)
        if not any(row):
            continue
        fits = len(row) >= dialect.least_width and not any(row[dialect.width :])
        row += [""] * (dialect.width - len(row))
        values = [to_number(row[k], dialect.decimal) for k in numbers]
        wrong = [
            k for k, v in zip(numbers, values, strict=True) if v != v and row[k] not in MISSING
        ]
        if not fits or SUMMARY.match(text) or (wrong and len(wrong) == len(numbers) > 1):
            bad[SKIPPED].append((line, text.strip()))
            continue
        for k in wrong:
            bad[k].append((line, row[k]))
        lines.append(line)
        rows.append(row)
        table.append(values)
    columns = np.array(table, dtype=np.float64).reshape(len(rows), len(numbers)).T
    return Cells(
        np.array(lines, dtype=np.intp),
        dict(zip(numbers, columns, strict=True)),
        {k: pa.array([row[k] for row in rows], pa.string()) for k in texts},
        dict(bad),
    )
