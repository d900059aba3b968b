"""Where each class lies among the features, which "unknown" measures from.

Each class has a Gaussian in which each feature depends on one other (Chow and Liu, 1968). It catches
nearly as much as the full covariance does, for six operations a feature.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from harlab._types import Array, Floats
from harlab.model import Decision

# Added to every spread, so that a feature that a class never varies rules nothing out.
_SHARE_OF_OWN, _SHARE_OF_ALL = 0.2, 0.02


def with_class_gaussians(
    decision: Decision, X: Floats, y: Array, classes: Sequence[Any]
) -> Decision:
    least = np.where(np.ptp(X, axis=0) > 0, _SHARE_OF_ALL * X.std(axis=0), 1)
    gaussians = [_gaussian(X[y == name], least) for name in classes]
    partners, slopes, offsets, spreads = map(np.array, zip(*gaussians, strict=True))
    return replace(decision, partners=partners, slopes=slopes, offsets=offsets, spreads=spreads)


def _gaussian(X: Floats, least_spreads: Floats) -> tuple[Array, ...]:
    means = X.mean(axis=0)
    covariance = (X - means).T @ (X - means) / len(X)
    covariance += np.diag(_SHARE_OF_OWN**2 * np.diag(covariance) + least_spreads**2)
    variances, own = np.diag(covariance), np.arange(len(means))
    likeness = np.abs(covariance) / np.sqrt(np.outer(variances, variances))
    _, partners = breadth_first_order(minimum_spanning_tree(2 - likeness), 0, directed=False)
    partners = np.maximum(partners, 0).astype(np.intp)  # the first feature, the root, has none
    slopes = np.where(own > 0, covariance[own, partners] / variances[partners], 0)
    spreads = np.sqrt(variances - slopes * covariance[own, partners])
    return partners, slopes, means - slopes * means[partners], spreads
