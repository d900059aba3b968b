"""Feature selectors. Each is a scikit-learn transformer that keeps DataFrame column names."""

from harlab.selection._budget import BudgetSelector
from harlab.selection._ccbm import CCBMSelector
from harlab.selection._cfs import CFSSelector
from harlab.selection._fou import FOUSelector
from harlab.selection._quality_groups import QualityGroupSelector
from harlab.selection._random import RandomSelector
from harlab.selection._two_stage import TwoStageSelector

__all__ = [
    "BudgetSelector",
    "CCBMSelector",
    "CFSSelector",
    "FOUSelector",
    "QualityGroupSelector",
    "RandomSelector",
    "TwoStageSelector",
]
