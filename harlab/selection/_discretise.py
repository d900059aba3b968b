"""Supervised discretisation by minimum description length (Fayyad and Irani, 1993)."""

import math

import numpy as np

from harlab._types import Array, Floats, Ints


class Entropy:
    """Entropies of counts that sum to at most `n`, in bits, from a table of c·log2(c)."""

    def __init__(self, n: int) -> None:
        counts = np.arange(n + 1)
        self._table = counts * np.log2(np.maximum(counts, 1))

    def total(self, counts: Array) -> Floats:
        """The entropy times the number of items, along the first axis."""
        return np.asarray(self._table[counts.sum(axis=0)] - self._table[counts].sum(axis=0))


def discretise(values: Floats, codes: Ints, n_classes: int, entropy: Entropy) -> Ints:
    """Number each value by its interval. A column that tells nothing gets a single interval.

    As in Weka's CFS, naming a cut is charged by the number of places where one could fall.
    """
    order = np.argsort(values)
    ordered = values[order]
    below = np.zeros((n_classes, len(values) + 1), dtype=np.intp)
    np.cumsum(codes[order] == np.arange(n_classes)[:, None], axis=1, out=below[:, 1:])
    edges = np.flatnonzero(np.diff(ordered, prepend=-np.inf, append=np.inf))
    below = below[:, edges]

    starts = np.zeros(len(values), dtype=np.intp)
    pending = [(0, len(edges) - 1)]
    while pending:
        first, last = pending.pop()
        if cut := _best_cut(below[:, first : last + 1], entropy):
            starts[edges[first + cut]] = 1
            pending += [(first, first + cut), (first + cut, last)]
    intervals = np.empty(len(values), dtype=np.intp)
    intervals[order] = np.cumsum(starts)
    return intervals


def _best_cut(below: Ints, entropy: Entropy) -> int:
    """The edge at which a stretch is worth cutting, or 0, given class counts below each edge."""
    n_cuts = below.shape[1] - 2
    whole = below[:, -1] - below[:, 0]
    if n_cuts < 1 or np.count_nonzero(whole) < 2:
        return 0
    left = below[:, 1:-1] - below[:, :1]
    right = whole[:, None] - left
    remaining = entropy.total(left) + entropy.total(right)
    best = int(np.argmax(remaining <= remaining.min() + 1e-9))  # of equal cuts, the first
    parts = np.column_stack([whole, left[:, best], right[:, best]])
    totals, present = entropy.total(parts), np.count_nonzero(parts, axis=0)
    weighted = present * totals / parts.sum(axis=0)
    price = math.log2(n_cuts * (3 ** int(present[0]) - 2)) - weighted[0] + weighted[1:].sum()
    gain = totals[0] - remaining[best]
    return best + 1 if gain > max(price, 1e-9) else 0
