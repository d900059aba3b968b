"""Whether acceleration includes gravity. A span is a few seconds of x, y and z, of shape (3, n)."""

from collections.abc import Iterable, Sequence

import numpy as np

from harlab._errors import HarlabError
from harlab._types import Bools, Floats

STANDARD_GRAVITY = 9.80665  # m/s²
# An arm that swings overhead turns gravity far enough to average most of it away.
_LEAST_GRAVITY = STANDARD_GRAVITY / 4
_ASLEEP = 1e-6  # m/s²; a sensor that is asleep or starting logs zeros, which filters blur


def accelerometers(channels: Sequence[str]) -> list[list[str]]:
    """The x, y and z of each accelerometer that has all three."""
    triples = [[c[:-1] + axis for axis in "xyz"] for c in channels if c.endswith("acc_x")]
    return [triple for triple in triples if set(triple) <= set(channels)]


def as_spans(vectors: Floats, rate_hz: float) -> Floats:
    """Rows of shape (n_rows, 3) as spans of two seconds, or as one if they are fewer."""
    size = max(1, min(len(vectors), round(2 * rate_hz)))
    return vectors[: len(vectors) // size * size].reshape(-1, size, 3).transpose(0, 2, 1)


def mean_levels(spans: Floats) -> Floats:
    """The size of each span's mean. Missing and sleeping rows are left out, as are spans of them."""
    is_awake = np.linalg.norm(spans, axis=1) > _ASLEEP
    sums, counts = spans.sum(axis=2, where=is_awake[:, None]), is_awake.sum(axis=1)
    return np.asarray(np.linalg.norm(sums, axis=1)[counts > 0] / counts[counts > 0])


def feel_gravity(spans: Floats) -> Bools:
    return mean_levels(spans) >= _LEAST_GRAVITY


def mostly_has_gravity(batches: Iterable[Floats]) -> bool:
    """Whether at least half of the spans, which come in batches, feel gravity."""
    felt = np.concatenate([feel_gravity(spans) for spans in batches])
    return len(felt) > 0 and bool(felt.mean() >= 0.5)


class GravityCheck:
    """Refuses input whose first two windows both differ in gravity from a model's training data."""

    def __init__(self, expected: bool | None, needed: Sequence[str]) -> None:
        self._expected = expected
        sensors = [] if expected is None else accelerometers(needed)
        self._felt: dict[tuple[str, ...], list[bool]] = {tuple(axes): [] for axes in sensors}

    @property
    def has_passed(self) -> bool:
        return not self._felt

    def see(self, windows: Floats, channels: Sequence[str]) -> None:
        """Take the next windows, of shape (n_windows, n_channels, n_samples)."""
        for axes, felt in list(self._felt.items()):
            felt += feel_gravity(windows[:, [channels.index(axis) for axis in axes]]).tolist()
            if self._expected in felt[:2]:
                del self._felt[axes]
        self.conclude(least_windows=2)

    def conclude(self, least_windows: int = 1) -> None:
        for axes, felt in self._felt.items():
            if len(felt) < least_windows:
                continue
            sensor = axes[0].removesuffix("_x")
            felt.clear()  # a caller who mends the input may go on
            if self._expected:
                raise HarlabError(
                    f"The model needs gravity, and {sensor} has none: it averages under 0.25 g. Use "
                    f"the raw accelerometer, not linear acceleration, and check its unit."
                )
            raise HarlabError(
                f"The model was trained without gravity, and {sensor} has it. Use linear "
                f"acceleration, or train on the raw accelerometer."
            )
