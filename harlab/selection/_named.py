"""Selectors by the names that recipes, commands and widgets use."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sklearn.feature_selection import SelectKBest, mutual_info_classif

from harlab._errors import check_choice, check_count
from harlab.selection._ccbm import CCBMSelector
from harlab.selection._cfs import CFSSelector
from harlab.selection._fou import FOUSelector
from harlab.selection._quality_groups import QualityGroupSelector
from harlab.selection._random import RandomSelector
from harlab.selection._two_stage import TwoStageSelector

USUAL_SIZE = 12
# Each makes a selector of a given number of features.
SIZED_SELECTORS: dict[str, Callable[[int], Any]] = {
    "TSM": lambda n: TwoStageSelector(n, terms="squares"),
    "FOU": FOUSelector,
    "CCBM": CCBMSelector,
    "Quality": lambda n: QualityGroupSelector(n_features=n, exact=True),
    "F-test": lambda n: SelectKBest(k=n),
    "MI": lambda n: SelectKBest(partial(mutual_info_classif, random_state=0), k=n),
    "Random": RandomSelector,
}


def make_selector(given: Any, n_candidates: int) -> Any:
    """The selector that a name such as "tsm" or "TSM 8" stands for. Anything else is returned."""
    if not isinstance(given, str):
        return given
    makers = {name.lower(): make for name, make in SIZED_SELECTORS.items()}
    makers |= {"cfs": lambda _: CFSSelector(), "none": lambda _: None}
    name, _, written = given.lower().partition(" ")
    check_choice("selector", name, makers)
    size: Any = int(written) if written.isdecimal() else written or USUAL_SIZE
    check_count("A selector's size", size)
    return makers[name](min(size, n_candidates))
