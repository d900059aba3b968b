"""Designs for events, within 2,500 operations a window, on held-out people.

The chair test is not among harlab's sets. It runs if its folder is in `projects`, beside the data.
Nor is Nuvoton's magic wand, which runs if the `data` folder of ML_G-Sensor is in `wand.zip`.
"""

import tempfile
import time
import warnings

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

import harlab
from benchmarks._measure import Results, is_missing
from harlab import Recording, datasets
from harlab.recognition._true_events import true_events
from harlab.recordings import at_position, resampled

CHAIR_TEST = datasets.data_home().parent / "projects/chair_test"
WAND, GESTURES = datasets.data_home() / "wand.zip", ("ring", "slope", "wing")


def scores(title: str, recordings: list, events, folds: int, least_f1: float | None) -> Results:
    found = harlab.design(recordings, 2500, folds=folds, events=events, progress=False)
    yield f"{title}: F1", found.events.f1, ">=", least_f1
    yield f"{title}: false alarms an hour", found.events.false_alarms_per_hour, "<=", None
    yield f"{title}: from an event's end to its report (s)", found.events.delay_s, "<=", None
    yield f"{title}: operations a second", found.model.fpo / found.model.framing.step_s, "<=", None
    with tempfile.TemporaryDirectory() as folder:
        checked = harlab.export(found.model, folder, numbers="fixed", check=recordings)
    yield (
        f"{title}: events of the integer C that equal Python's",
        checked.agreement.share,
        ">=",
        0.99,
    )


def between_pauses(takes: list[Recording]) -> Recording:
    """The takes in one stream, each after 2 s in which the hand moves on to it and trembles."""
    rng, parts, spans = np.random.default_rng(0), [takes[0].signals.to_numpy()[:1]], []
    for take in takes:
        rows = take.signals.to_numpy()
        parts.append(np.linspace(parts[-1][-1], rows[0], 200) + rng.normal(0, 0.1, (200, 3)))
        now = sum(map(len, parts)) / 100
        spans += [(now + a, now + b, name) for name, a, b in true_events(take, GESTURES)]
        parts.append(rows)
    signals = pd.DataFrame(np.vstack([*parts, parts[-1][[-1] * 200]]), columns=takes[0].channels)
    return Recording(
        signals, pd.DataFrame(spans, columns=["start_s", "end_s", "label"]), rate_hz=100
    )


def daily_arms(up=None) -> list[Recording]:
    """Every third recording of DSADS's right arm, as worn or with its mean turned to `up`."""
    arms = []
    for recording in at_position(datasets.load_dsads(), "right_arm")[::3]:
        rows = resampled(recording, 100).signals.filter(like="acc")
        if up is not None:
            turn = Rotation.align_vectors([up], [rows.mean().to_numpy()])[0]
            rows = rows @ pd.DataFrame(turn.as_matrix().T, rows.columns, rows.columns)
        arms.append(Recording(rows))
    return arms


def wand(
    fit=lambda takes: harlab.design(takes, 2500, folds=0, events=True, progress=False).model,
) -> Results:
    with warnings.catch_warnings(action="ignore"):  # the lines between takes, and no subjects
        takes = harlab.read_folder(WAND, pattern="{label}/*", rate_hz=100, unit="mg")
        held, start = takes[::4], time.perf_counter()
        model = fit([take for take in takes if take not in held])
    yield "The wand: one search (s)", time.perf_counter() - start, "<=", None
    result = model.evaluate(
        between_pauses([held[k] for k in np.random.default_rng(0).permutation(len(held))]),
        stress=True,
    )
    yield "The wand: F1 on held-out takes between pauses", result.events.f1, ">=", 0.97
    yield "The wand: from a gesture's end to its report (s)", result.events.delay_s, "<=", 0.8
    found = result.stress["found"]
    yield "The wand: found with 1% of reads failed", found.iloc[-1] / found.iloc[0], ">=", 0.95
    up = (
        pd.concat(take.signals for take in takes if take.labels.iloc[0] in GESTURES)
        .mean()
        .to_numpy()
    )
    for how, (pose, most) in {"as worn": (None, 5), "in pose": (up, 15)}.items():
        rate = model.evaluate(daily_arms(pose)).events.false_alarms_per_hour
        yield f"The wand: false alarms an hour on DSADS's right arm, {how}", rate, "<=", most


def run() -> Results:
    if WAND.is_file() and not is_missing("dsads"):
        yield from wand()
    if not is_missing("gestures"):
        yield from scores("Ten gestures", datasets.load_gestures(), True, 5, 0.971)
    if not is_missing("hapt"):
        recordings = datasets.load_hapt()
        names = [name for name in recordings[0].labels.cat.categories if " to " in name]
        yield from scores("HAPT's transitions", recordings, names, 4, 0.893)
    if CHAIR_TEST.is_dir():
        names = ["STANDING_UP", "TURNING", "SITTING_DOWN"]
        yield from scores("The chair test", harlab.read_folder(CHAIR_TEST), names, 6, 0.974)
