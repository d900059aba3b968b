"""Progress bars: on a terminal as text, and in a notebook as a line that leaves nothing behind."""

import io
import sys
from typing import Any

from tqdm import tqdm

from harlab._errors import notebook_shell


class ProgressBar(tqdm):  # type: ignore[misc]
    """tqdm's own bar for notebooks is a widget, which a reopened notebook shows as an error."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._line: Any = None
        self._in_notebook = notebook_shell() is not None
        there = {"file": io.StringIO(), "ncols": 70, "ascii": False, "mininterval": 0.5}
        if self._in_notebook:
            keywords |= there | {"disable": bool(keywords.get("disable"))}
        super().__init__(*arguments, **{"leave": False} | keywords)

    def display(self, msg: str | None = None, pos: int | None = None) -> Any:
        if not self._in_notebook:
            return super().display(msg, pos)
        from IPython.display import display

        text = str(self) if msg is None else msg
        shown = {"text/plain": text} if text else {"text/html": ""}
        if self._line is None:
            self._line = display(shown, raw=True, display_id=True)
        else:
            self._line.update(shown, raw=True)
        return True

    def say(self, text: str) -> None:
        """A notebook shows standard error in red, as a fault."""
        self.write(text, sys.stdout if self._in_notebook else sys.stderr)
