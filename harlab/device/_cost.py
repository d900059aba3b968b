"""The result of counting."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from harlab._errors import check_count


class Part(NamedTuple):
    """A piece of a job: its operations, and how many numbers it holds."""

    name: str
    fpo: float
    numbers: float


Parts = list[Part]


@dataclass(frozen=True)
class Cost:
    """Operations and memory of a job.

    Attributes
    ----------
    fpo : int
        Floating-point operations: per window, or for a whole selection.
    ram_bytes : int
        Peak memory.
    breakdown : DataFrame
        ``fpo`` and ``ram_bytes`` of each part. Parts of a feature graph take turns in memory, so
        their sizes can add up to more than the peak.
    basis : "counted" or "estimated"
        Of the operations. They are estimated where no scalar code has checked the count.
    """

    fpo: int
    ram_bytes: int
    breakdown: pd.DataFrame = field(repr=False, compare=False)
    basis: str = "counted"

    def _repr_html_(self) -> str:
        total = f"{self.fpo:,} operations and {self.ram_bytes:,} bytes at the peak ({self.basis})"
        return f"<p>{total}</p>{self.breakdown.to_html()}"


def add_up(
    parts: Parts, bytes_per_number: int, *, peak: float | None = None, basis: str = "counted"
) -> Cost:
    """The cost of some parts. Unless `peak` says otherwise, they are all in memory at once."""
    check_count("bytes_per_number", bytes_per_number)
    fpo = [round(part.fpo) for part in parts]
    ram = [round(part.numbers * bytes_per_number) for part in parts]
    names = pd.Index([part.name for part in parts], name="part")
    breakdown = pd.DataFrame({"fpo": fpo, "ram_bytes": ram}, names)
    ram_bytes = sum(ram) if peak is None else round(peak * bytes_per_number)
    return Cost(sum(fpo), ram_bytes, breakdown, basis)
