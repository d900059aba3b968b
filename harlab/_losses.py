"""Activities and subjects that cutting into windows leaves out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from harlab._errors import warn


@dataclass
class Losses:
    """By activity: the seconds in stretches that hold a window, those in the rest, and the longest."""

    seconds: dict[Any, tuple[float, float, float]] = field(default_factory=dict)

    def add(self, label: Any, length_s: float, holds_window: bool) -> None:
        if label is not None and holds_window:
            self.merge(label, length_s, 0, 0)
        elif label is not None:
            self.merge(label, 0, length_s, length_s)

    def merge(self, label: Any, kept_s: float, lost_s: float, longest_s: float) -> None:
        kept, lost, longest = self.seconds.get(label, (0, 0, 0))
        self.seconds[label] = kept + kept_s, lost + lost_s, max(longest, longest_s)

    def warn(self, window_s: float, lost_subjects: Iterable[Any]) -> None:
        lost = [
            f"{f'{lost_s / (kept_s + lost_s):.0%}' if kept_s else 'all'} of {str(label)!r} "
            f"(up to {longest_s:.3g} s)"
            for label, (kept_s, lost_s, longest_s) in self.seconds.items()
            if lost_s > kept_s
        ]
        if lost:
            warn(
                f"Stretches shorter than a window of {window_s:g} s are left out: "
                f"{', '.join(lost)}. Use shorter windows, or label some of the time around them."
            )
        if subjects := sorted(str(subject) for subject in lost_subjects if subject is not None):
            warn(
                f"No window is left of the subjects {', '.join(subjects)}: they have no labelled "
                f"{window_s:g} s without a gap. Check their labels, or use shorter windows."
            )
