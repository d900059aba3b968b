"""Studies and their reports. A notebook fills a `Report`; ``harlab reproduce`` writes it out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harlab.reporting._lab import copy_notebooks, open_lab
    from harlab.reporting._report import Report
    from harlab.reporting._run import reproduce

__all__ = ["Report"]
# Names load on first use: a notebook needs no papermill, and the command line no matplotlib.
_HOMES = {"Report": "_report", "reproduce": "_run", "copy_notebooks": "_lab", "open_lab": "_lab"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"harlab.reporting.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'harlab.reporting' has no attribute {name!r}")
