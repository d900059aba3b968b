"""Sums from which covariances follow, and which can be added up batch by batch."""

from dataclasses import dataclass

import numpy as np

from harlab._types import Floats

_ROUNDING = 1e-12  # a column that varies by less than this share of its mean is constant


@dataclass(frozen=True)
class Moments:
    """The count, the mean and the centred sums of products of some rows."""

    n: int
    mean: Floats
    products: Floats

    @classmethod
    def of(cls, rows: Floats) -> "Moments":
        """Summarise `rows`, which are overwritten."""
        mean = np.ones(len(rows)) @ rows / len(rows)
        rows -= mean
        return cls(len(rows), mean, rows.T @ rows)

    def __add__(self, other: "Moments") -> "Moments":
        """Pool two batches (Chan, Golub and LeVeque, 1979)."""
        n, step = self.n + other.n, other.mean - self.mean
        between = np.outer(step, step * (self.n * other.n / n))
        return Moments(
            n, self.mean + step * (other.n / n), self.products + other.products + between
        )

    def correlations(self) -> Floats:
        """Pearson's r, and NaN for a constant column."""
        spread = np.sqrt(np.diag(self.products))
        scale = 1 / np.where(spread > _ROUNDING * self.n**0.5 * np.abs(self.mean), spread, np.nan)
        r = self.products * scale
        r *= scale[:, None]
        return np.clip(r, -1, 1, out=r)
