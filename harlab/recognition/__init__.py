"""Recognising activities: Zhang's per-sample signals and hierarchy of classifiers."""

from harlab.recognition._hierarchy import HierarchicalClassifier, Node, zhang_hierarchy
from harlab.recognition._motion import MotionRule
from harlab.recognition._postures import posture_signals, separation

__all__ = [
    "HierarchicalClassifier",
    "MotionRule",
    "Node",
    "posture_signals",
    "separation",
    "zhang_hierarchy",
]
