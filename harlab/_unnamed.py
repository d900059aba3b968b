"""Defaults that can be told from the same value given by the caller."""

from typing import Any


class UnnamedNumber(float):
    """A number that the caller did not name."""


class UnnamedText(str):
    """Text that the caller did not name."""


class UnnamedFlag(int):
    """True or False, which the caller did not name."""

    def __repr__(self) -> str:
        return repr(bool(self))


# A study's description replaces these.
YES: Any = UnnamedFlag(True)
NO: Any = UnnamedFlag(False)
# Events replace these with windows of their own.
SECONDS: float = UnnamedNumber(2.56)
OVERLAP: float = UnnamedNumber(0.5)
