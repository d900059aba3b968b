"""What `inspect` returns, as text and as HTML."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from harlab._shown import as_html, folded
from harlab.recordings import Recording

_MOST_UNFOLDED_LINES = 24
_MOST_ROWS, _MOST_COLUMNS = 13, 9  # of a table as text


class Section(NamedTuple):
    title: str
    lines: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()  # its first row is the header


@dataclass(repr=False, eq=False)
class Inspection:
    """What harlab understood of a file or a folder. Print it, or leave it at the end of a cell.

    Attributes
    ----------
    recordings : list of Recording
        With their rows as logged.
    activities : DataFrame of shape (n_activities, 4)
        For each activity: the ``takes`` that hold it, its ``seconds`` in all, and its
        ``median_span_s`` and ``longest_span_s``. A span has one label, and no gap that a model minds.
    longest_window_s : float or None
        The longest window, in seconds, that fits in some span of every activity. None without labels.
    window_s : float or None
        The window to start from: at most 2.56 s, and within half of every activity's spans.
    """

    recordings: list[Recording]
    activities: pd.DataFrame
    longest_window_s: float | None
    window_s: float | None
    _sections: list[Section]
    _write: Callable[[], Path]

    def write(self) -> Path:
        """Draft the folder's ``harlab.toml``, with a comment on each guess. It never replaces one.

        Returns
        -------
        Path
            The new file. Reading with it gives these same recordings, until you correct it.
        """
        return self._write()

    def __repr__(self) -> str:
        lines = []
        for title, texts, table in self._sections:
            narrow = [
                [*row[:_MOST_COLUMNS], *["..."] * (len(row) > _MOST_COLUMNS)] for row in table
            ]
            shown = [*_cut(list(_aligned(narrow)), _MOST_ROWS), *_cut(texts, _MOST_UNFOLDED_LINES)]
            lines += ["", title, *(f"  {line}" for line in shown)]
        # A label or file name must not steer the terminal.
        return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines[1:])

    def _repr_html_(self) -> str:
        parts = []
        for title, texts, table in self._sections:
            rows = pd.DataFrame(table[1:], columns=list(table[0])) if table else None
            html = as_html(title, {}, rows, *texts)
            if len(table) + len(texts) > _MOST_UNFOLDED_LINES:
                html = folded(title if table else f"{title}: {len(texts)} lines", html)
            parts.append(html)
        return "".join(parts)


def _cut(lines: Sequence[str], most: int) -> Sequence[str]:
    if len(lines) <= most:
        return lines
    return [*lines[: most // 2], f"... and {len(lines) - most // 2:,} more"]


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        cells = [cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True)]
        yield "  ".join([first.ljust(widths[0]), *cells])
