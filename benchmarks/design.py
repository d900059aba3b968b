"""What `design` reaches with its defaults, beside two usual pipelines, and how long it takes.

Windows of 2.56 s, half overlapping, in four folds of whole subjects. Operations are those of the
whole pipeline, from the recordings' own rate.
"""

import threading
import time

import psutil
from sklearn.ensemble import RandomForestClassifier

import harlab
from benchmarks._measure import Results, is_missing
from harlab import datasets
from harlab.designing import Designer, Limits
from harlab.recordings import IMU_CHANNELS, Recording, by_position

SETS = {
    "hapt": ("HAPT", lambda: datasets.load_hapt(transitions=False)),
    "watch": ("The sample", datasets.load_watch),
    "dsads": ("DSADS's right arm", lambda: by_position(datasets.load_dsads(positions="right_arm"))),
}
TARGETS = {
    2500: {"hapt": 0.96, "watch": 0.873, "dsads": 0.7},
    5000: {"hapt": 0.97, "watch": 0.89, "dsads": 0.74},
}
SIMPLE = ("mean", "std", "lower_quartile", "median", "upper_quartile")
BASELINES = {
    "all 75 features and an SVM": harlab.Recipe(classifier="svm"),
    "10 trees on simple statistics": harlab.Recipe(
        features=[f"{channel}__{name}" for channel in IMU_CHANNELS for name in SIMPLE],
        classifier=RandomForestClassifier(10, random_state=0),
    ),
}


def timed(job) -> tuple[float, float]:
    """Seconds, and the peak GB of this process and its workers, with shared pages counted once."""
    peak, done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.5):
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            peak = max(peak, sum(process.memory_full_info().pss for process in family))

    watcher, start = threading.Thread(target=watch), time.perf_counter()
    watcher.start()
    job()
    done.set()
    watcher.join()
    return time.perf_counter() - start, peak / 1e9


def speed(recordings: list[Recording], designer: Designer) -> Results:
    nested_s, peak_gb = timed(lambda: designer.design(Limits(2500)))
    once_s, _ = timed(lambda: harlab.design(recordings, 2500, folds=0, progress=False))
    more = [
        Recording(r.signals, r.labels, f"{r.subject}-{k}") for k in range(10) for r in recordings
    ]
    tenfold_s, _ = timed(lambda: harlab.design(more, 2500, folds=0, progress=False))
    yield "HAPT: one search on two cores (s)", once_s, "<=", 40
    yield "HAPT: with the nested estimate (s)", nested_s, "<=", 180
    yield "HAPT: its peak memory (GB)", peak_gb, "<=", 2
    yield "HAPT: time for ten times the recordings, over that for one", tenfold_s / once_s, "<=", 10


def run() -> Results:
    for name, (title, load) in SETS.items():
        if name != "watch" and is_missing(name):
            continue
        recordings = load()
        designer = Designer(recordings)  # as `design` does, but one search serves both budgets
        if name == "hapt":
            yield from speed(recordings, designer)
        for max_fpo, targets in TARGETS.items():
            found = designer.design(Limits(max_fpo))
            yield (
                f"{title}: accuracy within {max_fpo:,} operations",
                found.accuracy,
                ">=",
                targets[name],
            )
        for what, recipe in BASELINES.items():
            result = recipe.evaluate(recordings)
            fpo = sum(model.fpo for model in result.fold_models.values()) / len(result.fold_models)
            yield (
                f"{title}: {what}, for {fpo:,.0f} operations",
                result.scores.accuracy.mean(),
                ">=",
                None,
            )
