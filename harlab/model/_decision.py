"""The one place where a classifier's scores become what the wearer is told.

exporting/templates/decision.c.jinja is the same machine in C.
"""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from harlab._counting import Part, Parts
from harlab._types import Array, Floats, Ints
from harlab.classifiers import Scores, require

# Of the price of a change, so that one odd window never makes a steady label unknown, and two do.
UNKNOWN_MARGIN = 0.6
NEAR_S = 0.5  # an event is found if it is named within this much of its span


@dataclass(frozen=True, eq=False)
class Decision:
    """The settings that training has chosen. By default each window gets its best label."""

    switch_cost: float = 0.0  # the evidence that a change of label takes; 0 is not steady
    delay_s: float = 0.0  # by how much that delayed a true change, on inner folds
    unknown_label: str | None = None
    # Each of shape (n_classes, n_features). Within a class, a feature is expected at its offset
    # plus its slope times a partner feature, give or take its spread.
    partners: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    slopes: Floats = field(default_factory=lambda: np.empty(0))
    offsets: Floats = field(default_factory=lambda: np.empty(0))
    spreads: Floats = field(default_factory=lambda: np.empty(0))
    limit: float = 0.0  # on `distances`, beyond which a window is unknown
    background: int | None = None  # the class that is no event, if the others are events
    threshold: float = 0.0  # the evidence that an event must gather
    turned: str | None = None  # how the training windows were turned; only a record
    # Whether an event is reported as soon as it has that evidence, and not at its end.
    is_prompt: bool = False
    # Whether one that starts as another ends must also gather half of the other's evidence.
    drops_rebounds: bool = False
    # For each class, what its threshold is divided by. None is given while they are all 1.
    sensitivities: Floats = field(default_factory=lambda: np.empty(0))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(vars(Decision()) | state)  # harlab 0.3 had fewer fields

    @property
    def windows_waited(self) -> int:
        """After the last that a report names, until it is given."""
        return 0 if self.is_prompt else 1

    def threshold_of(self, label: int) -> float:
        sensitivity = float(self.sensitivities[label]) if len(self.sensitivities) else 1.0
        return self.threshold / sensitivity if sensitivity else np.inf

    @property
    def has_events(self) -> bool:
        return self.background is not None

    @property
    def has_unknown(self) -> bool:
        return self.unknown_label is not None

    def distances(self, scores: Scores, features: Floats) -> Floats:
        """The square of each window's distance from its best class, in that class's deviations."""
        best = scores.evidence.argmax(axis=1)
        partners = np.take_along_axis(features, self.partners[best], axis=1)
        expected = self.offsets[best] + self.slopes[best] * partners
        return np.asarray((((features - expected) / self.spreads[best]) ** 2).sum(axis=1))

    def with_unknown(self, scores: Scores, features: Floats) -> Scores:
        """Add "unknown" as a last class, which leads where a window is beyond the limit."""
        if not self.has_unknown:
            return scores
        distances = self.distances(scores, features)
        margin = np.where(distances > self.limit, 1, -1) * (UNKNOWN_MARGIN * self.switch_cost or 1)
        return Scores(
            np.column_stack([scores.evidence, scores.evidence.max(axis=1) + margin]),
            np.column_stack([scores.confidences, distances / (distances + self.limit)]),
        )

    def parts(self, n_features: int, n_classes: int) -> Parts:
        """The cost of deciding on one window."""
        parts, n_labels = [], n_classes + self.has_unknown
        if self.has_unknown:
            n_stored = 4 * n_classes * n_features
            parts.append(Part("unknown", 6 * n_features, 0, n_stored, has_integers=True))
        if self.has_events or self.switch_cost:
            name = "events" if self.has_events else "steady label"
            parts.append(Part(name, 3 * n_labels, n_labels, has_integers=True))
        return parts

    def check(self, n_features: int, n_classes: int) -> None:
        """Raise a ValueError if the settings, which come from a file, do not suit the model."""
        require(min(self.switch_cost, self.threshold) >= 0, "the decision's settings are negative")
        require(self.background in (None, *range(n_classes)), "the background is no class")
        require(self.turned in (None, "x", "y", "z", "any"), "turned is no axis")
        is_each = self.sensitivities.shape in ((0,), (n_classes,))
        require(
            is_each and (self.sensitivities >= 0).all(), "the sensitivities do not suit the events"
        )
        if self.has_unknown:
            tables = self.partners, self.slopes, self.offsets, self.spreads
            is_whole = all(table.shape == (n_classes, n_features) for table in tables)
            require(np.isin(self.partners, range(n_features)).all(), "a partner is no feature")
            require(is_whole and self.limit > 0 and self.spreads.all(), "unknown has no limits")


class Verdict(NamedTuple):
    """A label, with the places of the first and last window that gave it: times, or row numbers."""

    label: int
    confidence: float
    first: Any
    last: Any


def decide_each(scores: Scores) -> tuple[Ints, Floats]:
    """Each window's best class and its confidence, for windows that have no order."""
    best = scores.evidence.argmax(axis=1)
    return best, scores.confidences[np.arange(len(best)), best]


class LabelDecider:
    """A label for each of one stretch's consecutive windows, which may come in chunks."""

    def __init__(self, decision: Decision, smooth: int = 1) -> None:
        self.decision = decision
        self._totals: Floats | float = 0.0
        self._recent: deque[tuple[int, float]] = deque(maxlen=smooth)

    def push(self, scores: Scores, places: Array) -> list[Verdict]:
        if self.decision.switch_cost:
            scores = scores._replace(evidence=self._steadied(scores.evidence))
        labels, confidences = decide_each(scores)
        pairs = list(zip(labels.tolist(), confidences.tolist(), strict=True))
        if self._recent.maxlen != 1:
            pairs = [self._commonest(*pair) for pair in pairs]
        return [Verdict(*pair, at, at) for pair, at in zip(pairs, places.tolist(), strict=True)]

    def close(self) -> list[Verdict]:
        return []

    def _steadied(self, evidence: Floats) -> Floats:
        """A Viterbi filter with one price for any change: no class falls further behind than that."""
        totals = np.empty_like(evidence)
        for number, row in enumerate(evidence):
            totals[number] = row = self._totals + row
            self._totals = np.maximum(row - row.max(), -self.decision.switch_cost)
        return totals

    def _commonest(self, label: int, confidence: float) -> tuple[int, float]:
        self._recent.appendleft((label, confidence))
        winner = Counter(past for past, _ in self._recent).most_common(1)[0][0]
        support = sum(sure for past, sure in self._recent if past == winner)
        return winner, support / len(self._recent)


class EventDecider:
    """One report for each event in a stretch.

    Each class adds up its margin over the background. The event lasts while the class with the
    largest total still has a margin. A prompt model reports it as soon as that total is above its
    threshold, and any other at its end. A hand that swings back after a gesture makes a weak event of its
    own, which is a rebound.
    """

    def __init__(self, decision: Decision) -> None:
        self.decision = decision
        self._totals: Floats | None = None  # between events
        self._first = self._last = self._rebound = 0.0
        self._is_reported = False

    def push(self, scores: Scores, places: Array) -> list[Verdict]:
        evidence, found = scores.evidence, []
        is_unknown = np.zeros(len(evidence), dtype=bool)
        if self.decision.has_unknown:
            is_unknown, evidence = (
                evidence.argmax(axis=1) == evidence.shape[1] - 1,
                evidence[:, :-1],
            )
        margins = np.maximum(evidence - evidence[:, [self.decision.background or 0]], 0)
        counts = margins.any(axis=1) & ~is_unknown
        rows = np.flatnonzero(
            margins.any(axis=1) | np.roll(margins.any(axis=1), 1) | (np.arange(len(margins)) == 0)
        )
        for row, is_counted, at in zip(
            margins[rows], counts[rows].tolist(), places[rows].tolist(), strict=True
        ):
            just_ended = 0.0
            if self._totals is not None and not row[self._totals.argmax()]:
                just_ended = float(self._totals.max())
                found += self.close()
            if is_counted:
                if self._totals is None:
                    self._totals, self._first = np.zeros(len(row)), at
                    self._rebound = just_ended / 2 if self.decision.drops_rebounds else 0.0
                self._totals += row
                self._last = at
                found += self._report() if self.decision.is_prompt else []
        return found

    def close(self) -> list[Verdict]:
        """End the event that is under way, if any."""
        found = self._report()
        self._totals, self._is_reported = None, False
        return found

    def _report(self) -> list[Verdict]:
        if self._totals is None or self._is_reported:
            return []
        label = int(self._totals.argmax())
        strength, threshold = float(self._totals[label]), self.decision.threshold_of(label)
        if strength <= max(threshold, self._rebound):
            return []
        self._is_reported = True
        return [Verdict(label, strength / (strength + threshold), self._first, self._last)]


def decider_for(decision: Decision, smooth: int = 1) -> LabelDecider | EventDecider:
    return EventDecider(decision) if decision.has_events else LabelDecider(decision, smooth)


def decide_in_order(
    decision: Decision, scores: Scores, places: Array, stretches: Ints
) -> list[Verdict]:
    """What a stream would give. It starts anew wherever a window's number in `stretches` changes."""
    verdicts = []
    for first, stop in pairwise([*np.flatnonzero(np.diff(stretches, prepend=-1)), len(places)]):
        decider, own = decider_for(decision), Scores(*(part[first:stop] for part in scores))
        verdicts += decider.push(own, places[first:stop]) + decider.close()
    return verdicts


def match_events(
    reports: Iterable[tuple[Any, float]], events: Iterable[tuple[Any, float, float]]
) -> Ints:
    """For each (key, time) report, the position of the (key, start, end) event that it finds, or -1.

    A report finds the nearest event with its key, within `NEAR_S`, that no earlier report has found.
    """
    unfound: dict[Any, dict[int, tuple[float, float]]] = {}
    for number, (key, start_s, end_s) in enumerate(events):
        unfound.setdefault(key, {})[number] = start_s, end_s
    found = []
    for key, time_s in reports:
        own = unfound.get(key, {})
        near = (
            (max(a - time_s, time_s - b), k)
            for k, (a, b) in own.items()
            if a - NEAR_S <= time_s <= b + NEAR_S
        )
        found.append(min(near, default=(0, -1))[1])
        own.pop(found[-1], None)
    return np.array(found, dtype=np.intp)
