"""Widgets for Jupyter."""

from harlab.widgets._explorer import Explorer, explore

__all__ = ["Explorer", "explore"]
