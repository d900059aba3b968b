"""Interactive views for notebooks."""

from harlab.widgets._replay import replay

__all__ = ["replay"]
