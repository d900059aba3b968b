"""From labelled recordings to a model: recipes, training and calibration.

It also offers the names of `harlab.model` and `harlab.postures`.
"""

from harlab._spans import fitting_seconds
from harlab.model import Framing, Model, Recogniser, Step, framing_for
from harlab.postures import (
    HierarchicalClassifier,
    MotionRule,
    Node,
    PostureRecogniser,
    posture_signals,
    separation,
    zhang_hierarchy,
)
from harlab.recognition._augment import augment
from harlab.recognition._calibration import Calibration, Calibrator
from harlab.recognition._events import Events, task_for, task_of
from harlab.recognition._examples import Dataset, Examples, WindowSet
from harlab.recognition._recipe import KHAN, BoundRecipe, Recipe, train, train_khan
from harlab.recognition._runner import (
    Fold,
    Job,
    Trained,
    evaluation_of,
    run,
    split,
    steady_remarks,
    turned_remarks,
)
from harlab.recognition._scoring import evaluate_model
from harlab.recognition._tasks import Task, labelled
from harlab.recognition._training import TrainingSet

Usage = task_for  # people's copies of design.ipynb use this name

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
