"""The most accurate whole pipeline within a device's budget. docs/design.md gives the method."""

from harlab.designing._design import Design, Designer, design
from harlab.designing._limits import Limits

__all__ = ["Design", "design"]
