"""Designs of 2,500 operations as a wearer meets them: steady, unknown, and worn another way.

Every figure is on held-out people, in four folds that each have a search of their own.
"""

import numpy as np
import pandas as pd

from benchmarks._measure import Results, is_missing
from harlab import Model, Recording, datasets, design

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


def unknown(recordings: list[Recording]) -> Results:
    names = sorted({recording.labels.iloc[0] for recording in recordings})
    for which, taught in {"first": names[:4], "last": names[-4:]}.items():
        known = [recording for recording in recordings if recording.labels.iloc[0] in taught]
        said = {True: [], False: []}
        for model, held in folds(known, unknown=0.05):
            for recording in (r for r in recordings if r.subject in held):
                said[recording in known] += list(model.predict(recording).activity == "unknown")
        what = f"The sample, taught its {which} four exercises by name"
        yield f"{what}: untaught windows caught", np.mean(said[False]), ">=", 0.75
        yield f"{what}: taught windows lost", np.mean(said[True]), "<=", 0.09


def run() -> Results:
    yield from unknown(datasets.load_watch())
    if not is_missing("hapt"):
        recordings = datasets.load_hapt(transitions=False)
        yield from steady(recordings)
        yield from turned(recordings)
