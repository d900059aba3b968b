"""A short signal, and the scores that Python gives for it, for the header's self-test."""

from typing import Any

import numpy as np

from harlab._signal.gravity import STANDARD_GRAVITY
from harlab._types import Floats
from harlab.exporting import _text
from harlab.exporting._settings import ExportSettings
from harlab.exporting._stages import InputStages
from harlab.model import Model, inference
from harlab.windows import Windows

_FACTOR, _STEP = 1664525, 1013904223  # a linear congruential generator, from Numerical Recipes
_ROUNDING = 1e-3  # of a feature, which the C may differ by
_N_SEEDS = 8


def self_test(
    model: Model, settings: ExportSettings, stream: InputStages, unit: float
) -> dict[str, Any]:
    """Of a few signals, the one whose scores the C's rounding can move least."""
    channels, n_rows = settings.channels(model.needs), stream.rows_for(2)
    counts = np.array([settings.count(name) for name in channels])
    levels = STANDARD_GRAVITY * np.array([name.endswith("acc_z") for name in channels]) / counts
    swings = np.sqrt(stream.ratio) / 256 / counts  # averaged, about 1 m/s² or rad/s
    if settings.is_fixed:
        levels, swings = np.minimum(levels, 2**14).astype(int), np.clip(swings, 1, 31).astype(int)
    trials = []
    for seed in range(_N_SEEDS):
        rows = (levels + swings * _noise(seed, n_rows, len(channels))) * counts
        cut = stream.windows(settings.as_models(rows, model.needs), model.needs)
        features = inference(model).features(
            Windows(np.concatenate(cut)[1:2], model.needs, model.framing.rate_hz)
        )
        nudges = np.random.default_rng(0).normal(0, _ROUNDING, (32, features.size))
        nudged = features + nudges * (1 + np.abs(features))
        evidence = inference(model).stored.score(np.vstack([features, nudged])).evidence
        if settings.is_fixed:  # there, no class falls more than 1024 doublings behind
            evidence = np.maximum(evidence - evidence.max(axis=1, keepdims=True), -1024 * np.log(2))
        scores = unit * (evidence - evidence[:, :1])
        tolerance = 2 * np.abs(scores - scores[0]).max() + 0.01 * unit
        trials.append((tolerance / (np.ptp(scores[0]) + 1e-9), seed, scores[0], tolerance))
    _, seed, scores, tolerance = min(trials, key=lambda trial: trial[:2])
    if settings.is_fixed:
        scores, tolerance = np.rint(scores).astype(int), int(tolerance + 1)
    lists = {"levels": levels, "swings": swings, "scores": scores}
    numbers = {"seed": seed, "n_rows": n_rows, "factor": _FACTOR, "step": _STEP}
    return (
        {name: _text.listed(row) for name, row in lists.items()}
        | numbers
        | {"tolerance": _text.literal(tolerance)}
    )


def _noise(seed: int, n_rows: int, n_channels: int) -> Floats:
    values = []
    for _ in range(n_rows * n_channels):
        seed = (seed * _FACTOR + _STEP) % 2**32
        values.append((seed >> 22) - 512)
    return np.reshape(values, (n_rows, n_channels)).astype(np.float64)
