"""How much each class lies inside the others' ranges, and the quality groups that follow."""

from typing import NamedTuple

import numpy as np

from harlab._types import Bools, Floats, Ints


def class_range(ordered: Floats, quantile: float) -> Floats:
    """Lower and upper bounds, of shape (2, n_features), from sorted (n_features, n_rows) values."""
    position = quantile * (ordered.shape[1] - 1)
    below, above = int(np.floor(position)), int(np.ceil(position))
    near, far = ordered[:, [below, -1 - below]].T, ordered[:, [above, -1 - above]].T
    return np.asarray(near + (position - below) * (far - near))


def count_inside(ordered: Floats, ranges: Floats) -> Ints:
    """How many sorted (n_features, n_rows) values lie in each of (2, n_classes, n_features) ranges."""
    n_features, n_rows = ordered.shape
    bounds = np.stack([ranges[0], np.nextafter(ranges[1], np.inf)])
    # One bisection for all bounds of all features at once; searchsorted takes one row at a time.
    values, size = ordered.ravel(), n_rows
    position = np.broadcast_to(np.arange(n_features) * n_rows, bounds.shape).copy()
    while size > 1:
        half = size // 2
        position += half * (values.take(position + (half - 1)) < bounds)
        size -= half
    position += values.take(position) < bounds
    return np.asarray(position[1] - position[0])


def mean_overlap(inside: Ints, counts: Ints) -> Floats:
    """Equation 1 for one source, from (class, other class, feature) counts of rows in range."""
    present = counts > 0
    others = present & ~np.eye(len(counts), dtype=bool)
    total = (inside * others[:, :, None]).sum(axis=1)
    scale = counts * (present.sum() - 1)
    return np.asarray(total / np.where(scale > 0, scale, np.nan)[:, None])


class Groups(NamedTuple):
    numbers: Ints  # (n_features,)
    classes: Bools  # (n_classes, n_features)
    sources: Bools  # (n_sources, n_features)


def quality_groups(overlap: Floats, threshold: float) -> Groups:
    """Each feature's best group, from overlaps of shape (n_sources, n_classes, n_features).

    One more class outranks any number of sources, so the best set of classes is all that some one
    source discriminates. That leaves a candidate per source, and no subsets to enumerate.
    """
    S, N, n_features = overlap.shape
    tells = overlap <= threshold + 1e-12
    covers = np.array(
        [(tells >= candidate).all(axis=1) for candidate in tells]
    )  # (candidate, source, feature)
    d, r = tells.sum(axis=1), covers.sum(axis=1)
    numbers = np.where(d > 0, (N - d) * S + (S - r) + 1, N * S + 1)
    best, features = numbers.argmin(axis=0), np.arange(n_features)
    classes = tells[best, :, features].T
    return Groups(
        numbers[best, features], classes, covers[best, :, features].T & classes.any(axis=0)
    )
