"""Studies and their reports. A notebook fills a `Report`; ``harlab reproduce`` writes it out."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harlab.reporting._report import Report

__all__ = ["Report"]


def __getattr__(name: str) -> Any:
    # Report brings in matplotlib and IPython, which the command line's own process does not need.
    if name == "Report":
        from harlab.reporting._report import Report

        return Report
    raise AttributeError(f"module 'harlab.reporting' has no attribute {name!r}")
