"""Figures. Each function draws on the ``ax`` that it is given, or a new one, and returns it."""

from harlab.plots._correlations import split_correlations
from harlab.plots._device import device_profile
from harlab.plots._lines import lines
from harlab.plots._scores import subject_scores
from harlab.plots._style import colours, panels

__all__ = ["colours", "device_profile", "lines", "panels", "split_correlations", "subject_scores"]
