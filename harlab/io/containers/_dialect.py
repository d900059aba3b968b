"""Where the table starts in some text, and how it is written."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from harlab._errors import HarlabError
from harlab.io import _names
from harlab.io._names import is_time, parse_axis
from harlab.io._units import split_unit, unit_named
from harlab.io.containers._raw import NotARecordingError
from harlab.io.containers._serial import Printout, PrintoutRewriter, detect_printout

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)(e[-+−]?\d+)?(?<!,)", re.IGNORECASE)
_LINES = 1000  # in which the table must start
_ENOUGH_ROWS = 20
_E4_START = re.compile(r"1\d{9}([.,]\d*)?|1[.,]\d+E\+09|\d{4}-.*")
RULE = re.compile(r'^[,;\t| "]*[-–—][-–—,;\t| "]*$', re.MULTILINE)  # as in ----- or -,-,-
_NO_DIGITS = str.maketrans("", "", "0123456789-")
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Dialect:
    separator: str  # a space stands for any run of white space
    decimal: str
    terminator: str  # a mark that closes each line
    preamble: str
    names: tuple[str, ...]  # with any units row folded in; empty where there is no header
    skip: int  # lines before the first row
    first_row: str
    width: int
    least_width: int  # the cells after these may be left off
    least_decimals: int  # with fewer in its last cell, an unfinished line was cut
    spacing: int  # lines from one row to the next: 2 where a blank line follows each
    printout: Printout | None = None  # if lines must be rewritten before they are a table


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decimals(cell: str) -> int:
    """The characters after the decimal mark, with the exponent."""
    return len(re.sub(r"^[^.,]*[.,]?", "", cell))


def detect_dialect(text: str) -> tuple[Dialect, list[str]]:
    """Find the separator, decimal mark, preamble and header. Also give the lines as a table."""
    _check_text(text[:4000].strip())
    text = RULE.sub("", text)
    lines = _with_header_on_one_line(text.split("\n"))
    if (printout := detect_printout(lines[:300])) is not None:
        lines = PrintoutRewriter(printout).rewrite(text).split("\n")
        dialect = _dialect(lines)
        return replace(dialect, printout=printout, names=printout.names or dialect.names), lines
    return _with_e4_header(_dialect(lines), lines), lines


def dialect_like(other: Dialect, text: str) -> tuple[Dialect, list[str]] | None:
    """The dialect of a table with the same header, if these rows differ from its only in their digits."""
    lines, first = text.split("\n"), other.first_row.translate(_NO_DIGITS)
    if (
        other.skip != 1
        or other.printout
        or set(text.translate(_NO_DIGITS).split("\n")[1:-1]) != {first}
    ):
        return None
    rows = [split(line, other.separator) for line in lines[1:-1][:_ENOUGH_ROWS]]
    return replace(other, first_row=lines[1].strip(), least_decimals=_least_decimals(rows)), lines


def _least_decimals(rows: list[list[str]]) -> int:
    ends = [decimals(row[-1]) for row in rows] or [0]
    return min(ends) if len(set(ends)) == 1 and len(ends) > 4 else min(ends) // 2


def _with_e4_header(dialect: Dialect, lines: list[str]) -> Dialect:
    """Empatica's E4 writes the starting time above each of three columns, and then the rate."""
    above = ""
    for number, line in enumerate(lines[:10], 1):
        cells = [cell for cell in split(line, dialect.separator) if cell]
        repeated = cells[0] if len(cells) == 3 and len(set(cells)) == 1 else ""
        if _E4_START.fullmatch(above) and re.fullmatch(r"32([.,]0*)?", repeated):
            return replace(dialect, preamble="Empatica E4 at 32 Hz", names=(), skip=number)
        if cells:
            above = repeated
    return dialect


def _with_header_on_one_line(lines: list[str]) -> list[str]:
    """Join names with line breaks in them, as spreadsheets quote them. Blank lines keep the count."""
    unclosed = [n for n, line in enumerate(lines[:80]) if line.count('"') % 2]
    if len(unclosed) < 2 or unclosed[0] > 20 or not lines[unclosed[0]].startswith('"'):
        return lines
    first, last = unclosed[:2]
    header = " ".join(lines[first : last + 1])
    return [*lines[:first], *[""] * (last - first), header, *lines[last + 1 :]]


def _dialect(every: list[str]) -> Dialect:
    lines = every[:_LINES]
    separator = _separator(lines)
    lines = _without_needless_rows(lines, separator)
    closed = sum(line.rstrip().endswith(";") for line in lines)
    terminator = ";" if separator != ";" and 2 * closed >= sum(map(bool, lines)) else ""
    rows = [split(line.rstrip(" ").removesuffix(terminator), separator) for line in lines]
    counts = [sum(map(is_number, row)) for row in rows]
    numeric = [n for n, count in enumerate(counts) if count >= 2]
    if not numeric:
        raise NotARecordingError(
            "Found no rows of numbers. Export a table with one sample per row, and a column for "
            "each of x, y and z."
        )
    width = Counter(len(rows[n]) for n in numeric).most_common(1)[0][0]
    usual = Counter(counts[n] for n in numeric if len(rows[n]) == width).most_common(1)[0][0]
    body = [n for n in numeric if len(rows[n]) == width and 2 * counts[n] > usual]
    sample = [rows[n] for n in body]
    filled = [k for k in range(width) if 2 * sum(is_number(r[k]) for r in sample) > len(sample)]
    least_width = max(filled, default=0) + 1
    names, top, skip = _header(rows, body[0], least_width)
    if not names and (later := _later_header(every, separator, width)):
        # A serial monitor that is opened late starts between two headers, perhaps within a row.
        names, top, skip = later, 0, body[0]
    if not names and rows[skip] == [str(k) for k in range(width)]:  # as pandas numbers columns
        skip += 1
    if names and len(names) < least_width:
        raise HarlabError(
            f"The header has {len(names)} names, but line {body[0] + 1} has {width} cells. If "
            f"commas are both separator and decimal mark, export with semicolons or points; "
            f"otherwise name every column."
        )
    more = (split(line, separator) for line in every[len(lines) :: max(1, len(every) // 20)])
    cells = [cell for row in [*sample, *more] for cell in row if is_number(cell)]
    commas, points = (sum(mark in cell for cell in cells) for mark in ",.")
    steps = sorted(b - a for a, b in pairwise(n for n in range(skip, len(rows)) if any(rows[n])))
    return Dialect(
        separator=separator,
        decimal="," if commas > points else ".",
        terminator=terminator,
        preamble="\n".join(lines[:top]),
        names=tuple(names[:width] + [""] * (width - len(names))) if names else (),
        skip=skip,
        first_row=lines[body[0]].strip(),
        width=width,
        least_width=least_width,
        least_decimals=_least_decimals(sample[:-1]),
        spacing=steps[9 * (len(steps) - 1) // 10] if steps else 1,
    )


def _later_header(lines: list[str], separator: str, width: int) -> list[str]:
    rows = (split(line, separator) for line in lines if line[:1].isalpha())
    return next((row for row in rows if len(row) == width and _known_names(row) >= 3), [])


def _without_needless_rows(lines: list[str], separator: str) -> list[str]:
    """Stop once many lines have been as wide as those much further down."""
    n_alike, n_marks = 0, lines[-2:][0].count(separator)
    for n, line in enumerate(lines if separator != " " and len(lines) == _LINES else []):
        if line.count(separator) == n_marks and sum(map(is_number, split(line, separator))) >= 3:
            n_alike += 1
        if n_alike == _ENOUGH_ROWS:
            return lines[: n + 1]
    return lines


def _check_text(start: str) -> None:
    if not start:
        raise NotARecordingError("The file is empty. Export it again.")
    if len(_BINARY.findall(start)) > 0.02 * len(start) + 2:
        raise NotARecordingError(
            "This is not text, a workbook, Parquet, gzip or zip. Export it as CSV with the "
            "device's own software."
        )
    if start.startswith("version https://git-lfs"):
        raise NotARecordingError(
            "This is a Git LFS pointer, which stands in for the data. Run `git lfs pull` in its "
            "repository, or download the file itself."
        )
    if re.match(r'\{\s*"|\[\s*[{\[]|<[?!a-z]', start):
        raise NotARecordingError(
            "This is XML, or JSON that is not Edge Impulse's, Movesense's or micro:bit CreateAI's. "
            "Export it as CSV."
        )


def _separator(lines: list[str]) -> str:
    """The separator that frees the most numbers."""
    lines = list(filter(str.strip, lines))
    lines = lines[:: max(1, len(lines) // 15)] + lines[-3:]
    scores = {}
    for separator in SEPARATORS:
        parted = [line for line in lines if separator in line or separator == " "]
        counts = [sum(map(is_number, split(line.rstrip("; "), separator))) for line in parted]
        scores[separator] = sum(count for count in counts if count >= 2)
    spaces = scores.pop(" ")
    best = max(scores, key=scores.__getitem__)
    # Spaces also split dates and stand in for tabs, so they must win clearly.
    return " " if spaces >= 1.5 * scores[best] and not (best == "\t" and scores[best]) else best


def _header(rows: list[list[str]], first: int, width: int) -> tuple[list[str], int, int]:
    """The column names, the lines above them, and the lines above the first row."""
    above = [n for n in range(first) if any(rows[n])][-8:]
    known = {n: _known_names(rows[n]) for n in above}
    line = max(reversed(above), key=known.__getitem__, default=None)
    if line is None or known[line] < 3:
        # As in MobiAct, a comment far above the rows may name them.
        for row in (row for row in rows[:first] if len(row) == len(rows[first])):
            if row[0].startswith(("#", "%", "//")) and _known_names(row) >= 3:
                return [row[0].lstrip("#%/ "), *row[1:]], first, first
        wordy = [n for n in above if not any(map(is_number, rows[n])) and len(rows[n]) >= width]
        wordy = [n for n in wordy[-2:] if sum(map(bool, rows[n])) >= max(2, width - 1)]
        if not wordy:
            return [], first, first
        line = max(reversed(wordy), key=known.__getitem__)
    names = list(rows[line])
    names[0] = re.sub(r"^(#|//|%)\s*", "", names[0])
    if names[0] == "" and len(names) > len(rows[first]):  # "# t x y z", split at spaces
        del names[0]
    if (groups := [n for n in above if n == line - 1]) and len(rows[line - 1]) >= width - 2:
        names = _with_groups(names, rows[groups[0]])
    skip = line + 1
    for n in (n for n in above if n > line):
        if any(map(is_number, rows[n])):  # a damaged first row is data, and will be reported
            break
        pairs = zip_longest(names, rows[n][: len(names)], fillvalue="")
        names = [_with_unit(name, unit) for name, unit in pairs]
        skip = n + 1
    return names, line, skip


def _known_names(row: list[str]) -> int:
    if any(map(is_number, row)):
        return 0
    return sum(parse_axis(cell) is not None or is_time(cell) for cell in row)


def _with_unit(name: str, unit: str) -> str:
    known = unit_named(unit) and not split_unit(name)[1]
    return f"{name} ({unit.strip('[]') if unit[0] == '[' else unit})" if known else name


def _with_groups(names: list[str], groups: list[str]) -> list[str]:
    """Put a merged cell such as "Gyroscope" before each bare x, y and z below it."""
    joined, group = [], ""
    for name, above in zip_longest(names, groups[: len(names)], fillvalue=""):
        group = above or group
        axis = parse_axis(name)
        bare = axis is not None and not axis.stem
        joined.append(f"{group} {name}" if bare and _names.file_sensor(group) else name)
    return joined
