"""The Gram matrix of a pool of polynomial terms, summed block by block."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import psutil
from scipy import sparse

from harlab._errors import HarlabError, check_choice
from harlab._types import Array, Bools, Floats, Ints

_AUTO_TERMS = 3000  # the largest pool that "auto" builds; its matrix takes 72 MB
_BAND = 6
_BLOCK_ROWS = 1024
_COPIES = 5  # of the matrix that are alive while sums are merged and scaled
_CONSTANT = 1e-12
_SAME = 1 - 1e-10


def pool_size(kind: str, n_features: int) -> int:
    sizes = {"linear": 1, "squares": 2, "quadratic": (n_features + 3) / 2}
    return round(sizes[kind] * n_features)


def pool_kind(terms: str, n_features: int) -> str:
    check_choice("pool of terms", terms, ("auto", "quadratic", "squares", "linear"))
    if terms != "auto":
        return terms
    fitting = (k for k in ("quadratic", "squares") if pool_size(k, n_features) <= _AUTO_TERMS)
    return next(fitting, "linear")


def check_memory(kind: str, n_features: int) -> None:
    def describe(name: str) -> str:
        size = pool_size(name, n_features)
        return f"terms={name!r} ({size:,} terms, {_COPIES * 8 * size**2 / 1e9:,.3f} GB)"

    available = psutil.virtual_memory().available
    if _COPIES * 8 * pool_size(kind, n_features) ** 2 > available:
        kinds = ["quadratic", "squares", "linear"]
        remedies = [*map(describe, kinds[kinds.index(kind) + 1 :]), "fewer features"]
        raise HarlabError(
            f"For {n_features} features, {describe(kind)} needs more than the "
            f"{available / 1e9:.1f} GB of free memory. Use {', or '.join(remedies)}."
        )


def factors(kind: str, n_features: int) -> Ints:
    """The two columns that each term multiplies, of shape (n_terms, 2). Linear terms repeat one."""
    single = np.column_stack([np.arange(n_features)] * 2)
    if kind == "quadratic":
        return np.vstack([single, np.column_stack(np.triu_indices(n_features))])
    return np.vstack([single, single]) if kind == "squares" else single


@dataclass(frozen=True)
class Gram:
    """Centred sums of products, with each term scaled to unit length and classes coded ±1."""

    terms: Floats  # (n_terms, n_terms)
    outputs: Floats  # (n_terms, n_classes)
    sse: float  # with no term
    usable: Bools


@dataclass(frozen=True)
class TermSums:
    """Sums over rows of the products of [1, terms], with features measured from `origin`.

    A pool is closed under shifts of the features, so sums can be moved to another origin exactly.
    They are always kept about the mean, where rounding does least harm.
    """

    kind: str
    origin: Floats
    products: Floats
    by_class: dict[Any, Floats]  # sums of [1, terms]
    low: Floats
    high: Floats

    @classmethod
    def of(cls, X: Array, y: Array, kind: str) -> "TermSums":
        n_features = X.shape[1]
        origin = X.mean(axis=0, dtype=np.float64)
        size = 1 + pool_size(kind, n_features)
        products, by_class = np.zeros((size, size)), dict[Any, Floats]()
        low, high = np.full(n_features, np.inf), np.full(n_features, -np.inf)
        store = np.empty(size * min(_BLOCK_ROWS, len(X)))
        bands = _bands(n_features) if kind == "quadratic" else [(slice(None), 0)]
        for start in range(0, len(X), _BLOCK_ROWS):
            rows = X[start : start + _BLOCK_ROWS]
            terms = store[: size * len(rows)].reshape(size, len(rows))
            terms[0], terms[1 : n_features + 1] = 1, rows.T
            features = terms[1 : n_features + 1]
            low, high = (
                np.minimum(low, features.min(axis=1)),
                np.maximum(high, features.max(axis=1)),
            )
            features -= origin[:, None]
            _multiply(kind, features, terms[n_features + 1 :])
            for band, first in bands:
                products[band, first:] += terms[band] @ terms[first:].T
            codes, classes = pd.factorize(y[start : start + _BLOCK_ROWS])
            members = (codes == np.arange(len(classes))[:, None]).astype(np.float64)
            for name, sums in zip(classes, members @ terms.T, strict=True):
                by_class[name] = by_class.get(name, 0) + sums
        if kind == "quadratic":
            _complete(products, n_features)
        if not np.isfinite(products.diagonal()).all():
            raise HarlabError("The features are so large that their products overflow. Scale them.")
        return cls(kind, origin, products, dict(sorted(by_class.items())), low, high)

    @property
    def n_rows(self) -> int:
        return round(float(self.products[0, 0]))

    def _shift(self, origin: Floats) -> Any:
        """The sparse matrix that takes [1, terms] to the same about another origin."""
        step, n = self.origin - origin, len(self.origin)
        size = len(self.products)
        linear, squared = np.arange(1, n + 1), np.arange(n + 1, size)
        i, j = factors(self.kind, n)[n:].T
        rows = np.concatenate([np.arange(size), linear, squared, squared, squared])
        columns = np.concatenate([np.arange(size), 0 * linear, 0 * i, i + 1, j + 1])
        values = np.concatenate([np.ones(size), step, step[i] * step[j], step[j], step[i]])
        return sparse.csr_array((values, (rows, columns)), shape=(size, size))

    def about(self, origin: Floats) -> "TermSums":
        if np.array_equal(origin, self.origin):
            return self
        shift = self._shift(origin)
        by_class = {name: shift @ sums for name, sums in self.by_class.items()}
        products = shift @ (shift @ self.products).T
        return replace(self, origin=origin, products=products, by_class=by_class)

    def __add__(self, other: "TermSums") -> "TermSums":
        share = other.n_rows / (self.n_rows + other.n_rows)
        origin = self.origin + (other.origin - self.origin) * share
        a, b = self.about(origin), other.about(origin)
        names = sorted(a.by_class | b.by_class)
        by_class = {n: np.add(a.by_class.get(n, 0.0), b.by_class.get(n, 0.0)) for n in names}
        low, high = np.minimum(a.low, b.low), np.maximum(a.high, b.high)
        return TermSums(self.kind, origin, a.products + b.products, by_class, low, high)

    def gram(self, centred: bool) -> Gram:
        """The regression problem, with features measured from their mean or from zero."""
        n, sums = self.n_rows, self.products[0]
        classes = np.column_stack(list(self.by_class.values()))
        counts = classes[0]
        terms = self.products - np.outer(sums, sums / n)
        outputs = 2 * (classes - np.outer(sums, counts / n))
        level = self.products.diagonal()

        # Taking the terms' means out first keeps them from swamping the shift.
        n_features = len(self.origin)
        mean = sums[1 : n_features + 1] / n
        distinct = self._distinct(terms[1 : n_features + 1, 1 : n_features + 1])
        if not centred or (mean**2 * n > 1e-20 * level[1 : n_features + 1])[distinct].any():
            # A mean of 1e8 is stored to about 1e-8; the sums know what that rounding left over.
            shift = replace(self, origin=-mean if centred else self.origin)._shift(0 * mean)
            terms, outputs = shift @ (shift @ terms).T, shift @ outputs

        spread = terms.diagonal()[1:]
        usable = distinct[factors(self.kind, n_features)].all(axis=1)
        usable &= spread > _CONSTANT * level[1:]
        scale = usable / np.sqrt(np.where(usable, spread, 1))
        terms = terms[1:, 1:] * scale
        terms *= scale[:, None]
        sse = 4 * float(counts @ (1 - counts / n))
        return Gram(terms, outputs[1:] * scale[:, None], sse, usable)

    def _distinct(self, covariance: Floats) -> Bools:
        """Features that vary, and are not an earlier one on another scale."""
        spread = np.sqrt(np.maximum(covariance.diagonal(), 0))
        varies = (self.high - self.low > 4 * np.spacing(np.abs(self.high))) & (spread > 0)
        same = np.abs(covariance) > _SAME * np.outer(spread, spread)
        return np.asarray(varies & ~np.triu(same & varies[:, None], 1).any(axis=0))


def _multiply(kind: str, features: Floats, out: Floats) -> None:
    if kind == "squares":
        np.square(features, out=out)
    elif kind == "quadratic":
        start = 0
        for i, feature in enumerate(features):
            np.multiply(feature, features[i:], out=out[start : start + len(features) - i])
            start += len(features) - i


def _bands(n_features: int) -> list[tuple[Any, int]]:
    """Rows, and the first column, of the parts of the quadratic pool's matrix that are summed.

    With the constant as feature 0, an entry is a sum of z_a·z_b·z_c·z_d, in whatever order. Those
    in row (a, b) and column (c, d) with a ≤ b ≤ c ≤ d are enough, and halve the work.
    """
    first, second = np.triu_indices(n_features + 1)
    return [
        (np.flatnonzero(second // _BAND == low // _BAND), int(np.searchsorted(first, low)))
        for low in range(0, n_features + 1, _BAND)
    ]


def _complete(products: Floats, n_features: int) -> None:
    """Copy each entry from the one that has the same four factors in order."""
    first, second = (factor.astype(np.int16) for factor in np.triu_indices(n_features + 1))
    before = np.searchsorted(first, np.arange(n_features + 1)) - np.arange(n_features + 1)
    for start in range(0, len(products), 64):
        i, j = first[start : start + 64, None], second[start : start + 64, None]
        inner = np.maximum(i, first), np.minimum(j, second)
        rows = before.take(np.minimum(i, first)) + np.minimum(*inner)
        columns = before.take(np.maximum(*inner)) + np.maximum(j, second)
        products[start : start + 64] = products.take(rows * len(products) + columns)
