"""Figures. Each function draws on the ``ax`` that it is given, or a new one, and returns it."""

from harlab.plots._benchmark import costs, differences, transfer
from harlab.plots._correlations import split_correlations
from harlab.plots._device import device_profile
from harlab.plots._features import feature_worth, scatter
from harlab.plots._front import front
from harlab.plots._hierarchy import hierarchy
from harlab.plots._intervals import intervals_png
from harlab.plots._lines import bars, false_alarms, lines
from harlab.plots._matrices import confusion
from harlab.plots._quality import class_ranges, group_sizes, quality_grid
from harlab.plots._recording import (
    envelope,
    overview_png,
    recording_signals,
    signal_panels,
    unit_of,
)
from harlab.plots._scores import subject_scores
from harlab.plots._style import (
    INK,
    PURPLE,
    TEAL,
    axes,
    colours,
    literal,
    missing_glyphs_allowed,
    panels,
    to_png,
)
from harlab.plots._timeline import step_s, timeline

__all__ = [
    "bars",
    "class_ranges",
    "colours",
    "confusion",
    "costs",
    "device_profile",
    "differences",
    "false_alarms",
    "feature_worth",
    "front",
    "group_sizes",
    "hierarchy",
    "lines",
    "panels",
    "quality_grid",
    "recording_signals",
    "scatter",
    "signal_panels",
    "split_correlations",
    "subject_scores",
    "timeline",
    "transfer",
]
