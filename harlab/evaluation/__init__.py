"""Accuracy on people whom the model has never seen, with selection inside each fold."""

from harlab.classifiers import svm
from harlab.evaluation._evaluate import by_name, evaluate
from harlab.evaluation._fitting import check_labels, fit_copy, selected_by
from harlab.evaluation._folds import (
    INNER_FOLDS,
    Protocol,
    folds_by_place,
    folds_by_subject,
    inner_folds,
    inner_splits,
    protocol_for,
    shuffled,
    splits_for,
    takes_of,
)
from harlab.evaluation._paired import DIGITS, paired_tests
from harlab.evaluation._parallel import in_parallel
from harlab.evaluation._result import Evaluation, combined, subject_scores
from harlab.evaluation._scores import HeldOut, mean_and_interval
from harlab.evaluation._worn import FALSE_ALARM, HIT, MISS, EventScore, WornScore, worn_score

__all__ = ["Evaluation", "EventScore", "WornScore", "evaluate", "svm"]
