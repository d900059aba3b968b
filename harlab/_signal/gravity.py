"""Whether acceleration includes gravity. A span is a few seconds of x, y and z, of shape (3, n)."""

from collections.abc import Iterable, Sequence

import numpy as np

from harlab._errors import HarlabError
from harlab._types import Floats, Ints

STANDARD_GRAVITY = 9.80665  # m/s²
# An arm that swings overhead turns gravity far enough to average most of it away.
_LIMIT = STANDARD_GRAVITY / 4
_ASLEEP = 1e-3  # m/s²; a sensor that is asleep or starting logs zeros, which filters blur


def accelerometers(channels: Sequence[str]) -> list[list[str]]:
    """The x, y and z of each accelerometer that has all three."""
    triples = [[c[:-1] + axis for axis in "xyz"] for c in channels if c.endswith("acc_x")]
    return [triple for triple in triples if set(triple) <= set(channels)]


def as_spans(vectors: Floats, rate_hz: float) -> Floats:
    """Rows of shape (n_rows, 3) as spans of two seconds, or as one if they are fewer."""
    size = max(1, min(len(vectors), round(2 * rate_hz)))
    return vectors[: len(vectors) // size * size].reshape(-1, size, 3).transpose(0, 2, 1)


def levels_and_movements(spans: Floats) -> tuple[Floats, Floats]:
    """The size of each span's mean and deviation, without missing and sleeping rows or spans."""
    is_awake = np.linalg.norm(spans, axis=1, keepdims=True) > _ASLEEP
    kept = is_awake.mean(axis=(1, 2)) > 0.5  # a filter rings on for a while after the last value
    spans, is_awake = np.where(is_awake, spans, 0)[kept], is_awake[kept]
    mean, deviation = spans.mean(axis=2, where=is_awake), spans.std(axis=2, where=is_awake)
    return np.linalg.norm(mean, axis=1), np.linalg.norm(deviation, axis=1)


def gravity_votes(spans: Floats) -> Ints:
    """For each span that is awake: 1 if it shows gravity, -1 if it shows none, and 0 if in doubt."""
    level, movement = levels_and_movements(spans)
    # A slow swing adds up to 0.13 of its size to the mean in the sample, and hides far less.
    is_above, is_below = level >= _LIMIT + 0.15 * movement, level < _LIMIT - 0.05 * movement
    return is_above.astype(np.intp) - is_below


def mostly_has_gravity(batches: Iterable[Floats]) -> bool:
    """Whether spans, which come in batches, show gravity at least as often as its absence."""
    votes = np.concatenate([gravity_votes(spans) for spans in batches])
    return len(votes) > 0 and bool(votes.sum() >= 0)


def check_gravity(spans: Floats, expected: bool, sensor: str = "acc") -> bool:
    """Refuse input whose clear spans mostly differ from a model's training data. Say if one was clear."""
    votes = gravity_votes(spans)
    if not votes.any():
        return False
    if expected and votes.sum() < 0:
        raise HarlabError(
            f"The model needs gravity, and {sensor} has none: it averages under 0.25 g. Use the raw "
            f"accelerometer, not linear acceleration, and check its unit."
        )
    if not expected and votes.sum() > 0:
        raise HarlabError(
            f"The model was trained without gravity, and {sensor} has it. Use linear acceleration, "
            f"or train on the raw accelerometer."
        )
    return True
