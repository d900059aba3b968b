"""The same recordings as they might have been on another day."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from harlab._errors import collected_warnings
from harlab.evaluation import FALSE_ALARM, HIT, MISS
from harlab.features import sensors
from harlab.model import Model
from harlab.recordings import Recording

_CHANGES: dict[str, dict[str, float]] = {
    "as recorded": {},
    "25% slower": {"speed": 0.75},
    "25% faster": {"speed": 1.25},
    "30% weaker": {"size": 0.7},
    "tilted by 20°": {"degrees": 20},
    "1% of reads failed": {"failing": 0.01},
}


def stress_table(model: Model, recordings: list[Recording]) -> pd.DataFrame:
    rows: dict[str, dict[str, Any]] = {}
    for name, change in _CHANGES.items():
        rng = np.random.default_rng(0)
        with collected_warnings():  # the recordings themselves have given them
            result = model.evaluate(
                [_changed(recording, model, rng, **change) for recording in recordings]
            )
        if result.events:
            counts = result.events.outcomes["outcome"].value_counts()
            names = {"found": HIT, "missed": MISS, "false_alarms": FALSE_ALARM}
            rows[name] = {title: counts.get(outcome, 0) for title, outcome in names.items()}
        else:
            rows[name] = {"accuracy": result.scores["accuracy"].mean()}
    return pd.DataFrame(rows).T


def _changed(
    recording: Recording, model: Model, rng: np.random.Generator,
    speed: float = 1, size: float = 1, degrees: float = 0, failing: float = 0,
) -> Recording:  # fmt: skip
    """Another speed changes the clock and not the values. Each recording has a tilt of its own."""
    signals, axis = recording.signals[list(model.needs)], rng.normal(size=3)
    turn = Rotation.from_rotvec(degrees * axis / np.linalg.norm(axis), degrees=True).as_matrix()
    level = signals.rolling(
        max(2, round(2 * model.framing.seconds * recording.rate_hz)), 1, center=True
    ).mean()
    signals = level + size * (signals - level)
    for axes in ([f"{sensor}_{axis}" for axis in "xyz"] for sensor in sensors(model.needs)):
        signals[axes] = signals[axes].to_numpy() @ turn.T
    signals[rng.random(len(signals)) < failing] = np.nan
    spans = recording.spans.assign(
        **{end: recording.spans[end] / speed for end in ("start_s", "end_s")}
    )
    return Recording(
        signals.set_axis(signals.index / speed),
        spans,
        recording.subject,
        has_gravity=recording.has_gravity,
    )
