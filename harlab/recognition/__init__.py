"""Recognising activities: models that label a live stream, and Zhang's hierarchy of classifiers."""

from harlab._framing import Framing
from harlab.recognition._augment import augment
from harlab.recognition._calibration import Calibration, Calibrator
from harlab.recognition._hierarchy import HierarchicalClassifier, Node, zhang_hierarchy
from harlab.recognition._model import Model, Step
from harlab.recognition._motion import MotionRule
from harlab.recognition._posture_stream import PostureRecogniser
from harlab.recognition._postures import posture_signals, separation
from harlab.recognition._recipe import KHAN, Recipe, framing_for, train, train_khan
from harlab.recognition._stream import Recogniser, label_stream
from harlab.recognition._training import TrainingSet, rows_by_activity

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
    "augment",
    "posture_signals",
    "separation",
    "train",
    "train_khan",
    "zhang_hierarchy",
]
