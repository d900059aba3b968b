"""The result of counting."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harlab._errors import check_count


class Part(NamedTuple):
    """A piece of a job: its operations, the numbers that it works on, and those that it only reads."""

    name: str
    fpo: float
    numbers: float
    constants: float = 0
    # What `cost_on` needs to estimate the exported C:
    work: dict[str, float] | None = None  # by kind; without it, all operations are arithmetic
    has_integers: bool = False
    spare_numbers: float = 0  # that the C holds beyond `numbers`


Parts = list[Part]


@dataclass(frozen=True)
class Cost:
    """Operations and memory of a job. They are NaN where harlab cannot count a classifier's cost.

    Attributes
    ----------
    fpo : int
        Floating-point operations: per window, or for a whole selection.
    ram_bytes : int
        Peak memory in bytes. Without flash, it holds the constants too.
    breakdown : DataFrame
        ``fpo``, ``ram_bytes`` and any ``flash_bytes`` of each part. Parts of a feature graph take
        turns in memory, so their sizes can add up to more than the peak.
    basis : "counted" or "estimated"
        Of the operations. They are estimated where no scalar code has checked the count.
    flash_bytes : int
        The constants, on a device with flash. The code itself is not counted.
    instructions : int
        Of the exported C, on a device with a known core, and else 0. They are estimated.
    in_integers : bool
        Whether that estimate is of C without floating point.
    """

    fpo: int
    ram_bytes: int
    breakdown: pd.DataFrame = field(repr=False, compare=False)
    basis: str = "counted"
    flash_bytes: int = 0
    instructions: int = 0
    in_integers: bool = False

    def _repr_html_(self) -> str:
        total = f"{self.fpo:,} operations and {self.ram_bytes:,} bytes at the peak ({self.basis})"
        return f"<p>{total}</p>{self.breakdown.to_html()}"


def fpo_of(parts: Parts) -> Any:
    """A whole number, or NaN if any part's cost is unknown."""
    return sum(part.fpo if math.isnan(part.fpo) else round(part.fpo) for part in parts)


def add_up(
    parts: Parts, bytes_per_number: int, *, has_flash: bool = False, basis: str = "counted"
) -> Cost:
    """The cost of some parts that are all in memory at once."""
    check_count("bytes_per_number", bytes_per_number)
    fpo, numbers, constants = np.array([part[1:4] for part in parts], dtype=float).reshape(-1, 3).T
    sizes = (
        {"ram_bytes": numbers, "flash_bytes": constants}
        if has_flash
        else {"ram_bytes": numbers + constants}
    )
    rows = np.round([fpo, *(bytes_per_number * size for size in sizes.values())])
    rows = rows if np.isnan(rows).any() else rows.astype(int)
    breakdown = pd.DataFrame(
        rows.T, pd.Index([part.name for part in parts], name="part"), ["fpo", *sizes]
    )
    totals = dict(zip(breakdown, rows.sum(axis=1).tolist(), strict=True))
    return Cost(totals["fpo"], totals["ram_bytes"], breakdown, basis, totals.get("flash_bytes", 0))
