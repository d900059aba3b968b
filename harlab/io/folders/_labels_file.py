"""harlab-labels.csv, which `harlab.browse` saves. People edit it too, and their edits are kept."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from harlab._errors import HarlabError
from harlab._files import spreadsheet_safe
from harlab._labels import Span
from harlab.io.containers import detect_encoding, to_number

_HEADER = ["recording", "start_s", "end_s", "label"]
# With "keep" in this column, the spans lie over the recording's own labels, and do not replace them.
_OWN = "own_labels"


class Saved(NamedTuple):
    """What the file says of one recording. With no spans, all its labels have been taken away."""

    spans: list[Span]
    keeps_own: bool = False


class _Row(NamedTuple):
    cells: list[str]  # as they were written
    recording: str = ""  # empty for a title, the header or a blank line
    span: Span | None = None


def normal_name(name: str) -> str:
    """A path as harlab spells it. Windows has other slashes, and macOS other accents."""
    return unicodedata.normalize("NFC", name.strip().replace("\\", "/").removeprefix("./"))


class LabelsFile:
    def __init__(self, path: Path, content: bytes = b"") -> None:
        self.path = path
        encoding = detect_encoding(content)
        text = content.decode(encoding, "replace").replace("\ufeff", "").replace("\0", "")
        header = re.search(r"^.*\bstart[_ ]\(?s\b.*", text.replace("\r", "\n"), re.I | re.M)
        self._separator = max(",;\t", key=(header[0] if header else text[:200]).count)
        self._line_end = "\r\n" if "\r\n" in text else "\n"
        is_plain = encoding == "utf-8" and not content.startswith(codecs.BOM_UTF8)
        self._encoding = "utf-8" if is_plain else "utf-8-sig"  # which spreadsheets recognise
        self._columns, self._decimal = _HEADER, "."
        self._rows = [] if header else [_Row(_HEADER)]
        self.saved: dict[str, Saved] = {}
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=self._separator)
        try:
            rows = [(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise HarlabError(f"{path} is not a CSV table ({error}). Save it as one.") from None
        n_titles = next((k for k, (_, cells) in enumerate(rows) if _is_header(cells)), 0)
        for k, (line, cells) in enumerate(rows):
            if _is_header(cells):
                self._columns = list(map(_column_name, cells))
            self._rows.append(self._parsed(line, cells, may_be_title=k < n_titles))

    def _parsed(self, line: int, cells: list[str], may_be_title: bool) -> _Row:
        texts = (re.sub("^'(?=[=+@-])", "", cell.strip()) for cell in cells)
        by_column = dict(zip(self._columns, texts, strict=False))
        name, start, end, label = (by_column.get(column, "") for column in _HEADER)
        span = Span(to_number(start, ","), to_number(end, ","), label)
        is_span = bool(name and label) and -math.inf < span.start_s <= span.end_s < math.inf
        has_span = any((start, end, label))
        is_remark = not has_span and (not name or name.startswith("#"))
        if _is_header(cells) or is_remark or (may_be_title and not is_span):
            return _Row(cells)
        if has_span and not is_span:
            raise HarlabError(
                f"{self.path}, line {line}: expected {', '.join(_HEADER)}, but found {cells[:6]}. "
                f"Write times as plain numbers of seconds, with no end before its start."
            )
        if "," in start + end:
            self._decimal = ","
        name = normal_name(name)
        spans, keeps_own = self.saved.get(name, Saved([]))
        spans += [span] * is_span
        self.saved[name] = Saved(spans, keeps_own or by_column.get(_OWN, "").lower() == "keep")
        return _Row(cells, name, span if is_span else None)

    def with_changes(self, changed: Mapping[str, Saved]) -> bytes:
        """The file's content, in which some recordings have other spans."""
        columns, rows = list(self._columns), self._rows
        if _OWN not in columns and any(saved.keeps_own for saved in changed.values()):
            columns += [""] * (max(len(row.cells) for row in rows) - len(columns)) + [_OWN]
            rows = [
                _Row([*_padded(row.cells, len(columns) - 1), _OWN])
                if _is_header(row.cells)
                else row
                for row in rows
            ]
        old: dict[str, list[_Row]] = {name: [] for name in changed}
        for row in rows:
            old.get(row.recording, []).append(row)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self._separator, lineterminator=self._line_end)
        for row in [*rows, *(_Row([], name) for name in changed)]:
            if row.recording not in changed:
                writer.writerow(row.cells)
            elif (name := row.recording) in old:
                writer.writerows(self._new_rows(name, changed[name], old.pop(name), columns))
        return text.getvalue().encode(self._encoding)

    def _new_rows(
        self, name: str, saved: Saved, old: Sequence[_Row], columns: list[str]
    ) -> list[list[str]]:
        """A span that is cut, moved or renamed passes its other cells, such as notes, to what it becomes."""
        unchanged: dict[Span | None, list[list[str]]] = {}
        for row in old:
            unchanged.setdefault(row.span, []).append(row.cells)
        ours = {k for k, column in enumerate(columns) if column in (*_HEADER, _OWN)}
        noted = [r for r in old if any(c.strip() for k, c in enumerate(r.cells) if k not in ours)]
        kept = set(saved.spans)
        gone = [row for row in noted if row.span not in kept]
        spanless = [None] * sum(row.span is None for row in noted)
        rows = []
        for span in [*spanless, *saved.spans] or [None]:
            values = {_OWN: "keep" * saved.keeps_own} if _OWN in columns else {}
            if unchanged.get(span):
                cells = unchanged[span].pop(0)
            else:
                cells = next((row.cells for row in gone if _became(row.span, span)), [])
                times = [f"{s:.6f}".replace(".", self._decimal) for s in span[:2]] if span else []
                texts = [spreadsheet_safe(name), *(times or ["", ""])]
                values |= zip(_HEADER, [*texts, spreadsheet_safe(span and span.label)], strict=True)
            rows.append(_padded(cells, len(columns)))
            for column, value in values.items():
                rows[-1][columns.index(column)] = value
        return rows


def _column_name(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def _is_header(cells: list[str]) -> bool:
    return set(_HEADER) <= set(map(_column_name, cells))


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _became(old: Span | None, new: Span | None) -> bool:
    if old is None or new is None:
        return False
    return old[:2] == new[:2] or (old.label == new.label and old.overlaps(new))


_parsed_file = lru_cache(16)(LabelsFile)  # by content, since a file's date can hide a change


def labels_file(path: Path) -> LabelsFile:
    """As it is now. One that does not exist is empty."""
    return _parsed_file(path, path.read_bytes() if path.is_file() else b"")
