"""One rule for every claim. docs/studies.md describes it."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

HOLDS, DOES_NOT_HOLD, INCONCLUSIVE, NOT_SEEN, UNTESTABLE = VERDICTS = (
    "holds", "does not hold", "inconclusive", "not seen on this stand-in", "cannot be tested here",
)  # fmt: skip
OPEN_SETTING, TOO_LITTLE_DATA = "open setting", "too little data"  # why a claim is inconclusive


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    is_exact: bool = False

    def text(self, digits: int) -> str:
        value, low, high = (f"{round(x, digits) + 0.0:,.{digits}f}" for x in self[:3])
        if self.is_exact or not math.isfinite(self.low):
            return value
        return f"{value} (95% interval {low} to {high})"

    @property
    def side(self) -> int:
        """1 if the whole interval is above zero, -1 if it is below, and otherwise 0."""
        return int(self.low > 0) - int(self.high < 0)

    def __str__(self) -> str:
        number, *interval = self.text(1).split(" ", 1)
        return " ".join([f"{float(number):+.1f} points", *interval])

    def halved(self) -> "Estimate":
        """With an interval half as wide, which is about one standard error each way."""
        return self._replace(low=(self.value + self.low) / 2, high=(self.value + self.high) / 2)


def estimate_of(values: Any) -> Estimate:
    """From an exact number, a (value, low, high), or one value for each subject or seed."""
    if isinstance(values, tuple):
        return Estimate(*map(float, values))  # type: ignore[arg-type]
    if np.ndim(values) == 0:
        return Estimate(float(values), float(values), float(values), is_exact=True)
    values = np.asarray(values, dtype=np.float64)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, -math.inf, math.inf)
    margin = stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / math.sqrt(len(values))
    return Estimate(float(values.mean()), values.mean() - margin, values.mean() + margin)


class Criterion(NamedTuple):
    """The range in which a claim puts the true value."""

    above: float = -math.inf
    below: float = math.inf

    def verdict(self, estimate: Estimate) -> str:
        if self.above < estimate.low and estimate.high < self.below:
            return HOLDS
        is_outside = estimate.high < self.above or estimate.low > self.below
        return DOES_NOT_HOLD if is_outside or estimate.is_exact else INCONCLUSIVE

    def __str__(self) -> str:
        if math.isfinite(self.above) and math.isfinite(self.below):
            return f"between {self.above:g} and {self.below:g}"
        return f"above {self.above:g}" if math.isfinite(self.above) else f"below {self.below:g}"


def reason_for_doubt(estimates: Collection[Estimate], criterion: Criterion) -> str:
    """A setting decides if two of them earn different verdicts, with their intervals apart."""
    apart = [(a, b) for a in estimates for b in estimates if a.high < b.low]
    decides = any(criterion.verdict(a) != criterion.verdict(b) for a, b in apart)
    return OPEN_SETTING if decides else TOO_LITTLE_DATA


def leaning(estimates: Collection[Estimate], criterion: Criterion) -> str:
    """The side that most settings would take if their intervals were half as wide."""
    verdicts = [criterion.verdict(found.halved()) for found in estimates]
    for side, verdict in {"for": HOLDS, "against": DOES_NOT_HOLD}.items():
        if verdicts.count(verdict) > len(verdicts) / 2:
            return side
    return "neither"


def weigh(
    estimates: Mapping[str, Estimate], criterion: Criterion, turns_on: str, digits: int
) -> tuple[str, str]:
    """The verdict over all open settings, and the sentences that follow the measure's name."""
    (first, estimate), *others = estimates.items()
    where = f" with {first}" if others else ""
    text = f"is {estimate.text(digits)}{where}. The claim needs it {criterion}."
    by_verdict: dict[str, list[str]] = {}
    for setting, found in estimates.items():
        by_verdict.setdefault(criterion.verdict(found), []).append(setting)
    if others:
        values = [found.value for found in estimates.values()]
        low, high = (estimate_of(value).text(digits) for value in (min(values), max(values)))
        text += f" Over the {len(values)} settings tried, it runs from {low} to {high}."
    if len(by_verdict) == 1:
        return next(iter(by_verdict)), text
    words = {HOLDS: "met", DOES_NOT_HOLD: "missed", INCONCLUSIVE: "in doubt"}
    sides = (f"{words[verdict]} with {'; '.join(names)}" for verdict, names in by_verdict.items())
    is_open = reason_for_doubt(estimates.values(), criterion) == OPEN_SETTING
    start = f"It turns on {turns_on}: the" if is_open else "The"
    return INCONCLUSIVE, f"{text} {start} criterion is {'. It is '.join(sides)}."
