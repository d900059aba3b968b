"""Designs of 2,500 operations as a wearer meets them: steady, unknown, and worn another way.

Every figure is on held-out people, in four folds that each have a search of their own.
"""

import numpy as np
import pandas as pd

from benchmarks._measure import Results, is_missing
from harlab import Model, Recording, datasets, design
from harlab.recordings import by_position

BUDGET = 2500


def folds(recordings: list[Recording], **options) -> list[tuple[Model, set]]:
    """Each fold's model, with the subjects that it has not seen."""
    found = design(recordings, BUDGET, progress=False, **options)
    held_out = found.predictions.groupby("fold").subject.agg(set)
    return list(zip(found.fold_models.values(), held_out, strict=True))


def steady(recordings: list[Recording]) -> Results:
    for is_steady, (least, most) in {False: (None, None), True: (0.955, 30)}.items():
        worn = design(recordings, BUDGET, steady=is_steady, progress=False).worn
        what = f"HAPT unbroken, {'steady' if is_steady else 'each window alone'}"
        yield f"{what}: accuracy", worn.accuracy, ">=", least
        yield f"{what}: false changes an hour", worn.false_changes_per_hour, "<=", most
        yield f"{what}: a true change shows after (s)", worn.delay_s, "<=", None


def turned(recordings: list[Recording]) -> Results:
    models = folds(recordings, turned="z")
    upside_down = [
        Recording(r.signals * [-1, -1, 1, -1, -1, 1], r.labels, r.subject) for r in recordings
    ]
    for how, worn in {"as worn": recordings, "upside down": upside_down}.items():
        scores = [m.evaluate([r for r in worn if r.subject in held]).scores for m, held in models]
        yield (
            f"HAPT, turned about z: accuracy {how}",
            pd.concat(scores).accuracy.mean(),
            ">=",
            0.935,
        )


def caught_and_lost(recordings: list[Recording], taught: list) -> tuple[float, float]:
    known = [recording for recording in recordings if recording.labels.iloc[0] in taught]
    said = {True: [], False: []}
    for model, held in folds(known, unknown=0.05):
        for recording in (r for r in recordings if r.subject in held):
            said[recording in known] += list(model.predict(recording).activity == "unknown")
    return np.mean(said[False]), np.mean(said[True])


def unknown_in_the_sample() -> Results:
    recordings = datasets.load_watch()
    names = sorted({recording.labels.iloc[0] for recording in recordings})
    for which, taught in {"first": names[:4], "last": names[-4:]}.items():
        caught, lost = caught_and_lost(recordings, taught)
        what = f"The sample, taught its {which} four exercises by name"
        yield f"{what}: untaught windows caught", caught, ">=", 0.75
        yield f"{what}: taught windows lost", lost, "<=", 0.09


def unknown_in_dsads() -> Results:
    recordings = by_position(datasets.load_dsads(positions="right_arm"))
    names = sorted({recording.labels.iloc[0] for recording in recordings})
    choices = (np.random.default_rng(seed).permutation(names)[:6] for seed in range(4))
    caught, lost = np.mean([caught_and_lost(recordings, list(own)) for own in choices], axis=0)
    what = "DSADS's right arm, mean over four random choices of six taught activities"
    yield f"{what}: untaught windows caught", caught, ">=", 0.3
    yield f"{what}: taught windows lost", lost, "<=", 0.09


def run() -> Results:
    yield from unknown_in_the_sample()
    if not is_missing("dsads"):
        yield from unknown_in_dsads()
    if not is_missing("hapt"):
        recordings = datasets.load_hapt(transitions=False)
        yield from steady(recordings)
        yield from turned(recordings)
