"""The defaults of every way in, and defaults that can be told from the same value if it is given."""

from typing import Any, NamedTuple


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


class Defaults(NamedTuple):
    """None is no selector, and a window that is fitted to the recordings."""

    features: Any
    selector: str | None
    classifier: Any
    seconds: float | None
    overlap: float
    folds: int


# What each way in uses unless it is told otherwise. They differ because released programs rely on
# them. docs/choosing.md shows this table.
DEFAULTS = {
    "Recipe, and train in Python": Defaults("peng", None, "svm-c1", 2.56, 0.5, 4),
    "harlab train": Defaults("peng", "tsm 12", "svm", 2.56, 0.5, 4),
    "compare": Defaults("peng", "each", ("svm", "linear"), None, 0.5, 4),
    "design": Defaults("lean", "pruning", ("net", "linear"), 2.56, 0.5, 4),
    "explore": Defaults("peng", "budget 10%, tsm 6", "svm", None, 0, 3),
    "Recipe, train or design, with events": Defaults(
        ("lean", "order"), None, "net", None, 0.875, 4
    ),
}
OF_RECIPE, OF_COMMAND, OF_COMPARE, OF_DESIGN, OF_EXPLORER, OF_EVENTS = DEFAULTS.values()
# Events replace these with their own.
FEATURES: str = UnnamedText(OF_RECIPE.features)
SECONDS: float = UnnamedNumber(OF_DESIGN.seconds or 0)
OVERLAP: float = UnnamedNumber(OF_DESIGN.overlap)
