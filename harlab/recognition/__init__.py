"""Recognising activities: models that label a live stream, and Zhang's hierarchy of classifiers."""

from harlab.recognition._calibration import Calibrator
from harlab.recognition._framing import Framing
from harlab.recognition._hierarchy import HierarchicalClassifier, Node, zhang_hierarchy
from harlab.recognition._model import Model, Step
from harlab.recognition._motion import MotionRule
from harlab.recognition._posture_stream import PostureRecogniser
from harlab.recognition._postures import posture_signals, separation
from harlab.recognition._stream import Recogniser
from harlab.recognition._training import train, train_khan

__all__ = [
    "Calibrator",
    "Framing",
    "HierarchicalClassifier",
    "Model",
    "MotionRule",
    "Node",
    "PostureRecogniser",
    "Recogniser",
    "Step",
    "posture_signals",
    "separation",
    "train",
    "train_khan",
    "zhang_hierarchy",
]
