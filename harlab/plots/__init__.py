"""Figures. Each function draws on the ``ax`` that it is given, or a new one, and returns it."""

from harlab.plots._correlations import split_correlations
from harlab.plots._recording import recording_signals
from harlab.plots._scores import subject_scores
from harlab.plots._style import colours

__all__ = ["colours", "recording_signals", "split_correlations", "subject_scores"]
