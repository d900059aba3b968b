"""The cache, the cores and the memory of `harlab.benchmark`, and what `align` gains between sets."""

import tempfile
import time

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import harlab
from benchmarks._measure import Results, is_missing, peak_mb
from harlab import Recipe, Recording, datasets
from harlab.recordings import at_position

SHARED = ["sitting", "standing", "walking", "upstairs", "downstairs"]


def forests(n: int) -> dict[str, Recipe]:
    return {str(k): Recipe(classifier=RandomForestClassifier(random_state=k)) for k in range(n)}


def speed() -> Results:
    data = {"sample": datasets.load_watch()}

    def seconds(n_methods: int, n_jobs: int, cache: str | None = None) -> float:
        start = time.perf_counter()
        harlab.benchmark(forests(n_methods), data, cache=cache, n_jobs=n_jobs, progress=False)
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as cache:
        one, again = seconds(4, 1, cache), seconds(4, 1, cache)
    seconds(1, 2)  # starts the workers
    yield "A second run from the cache, over the first", again / one, "<=", 0.1
    yield (
        "Two cores' speed over one's, once the workers have started",
        one / seconds(4, 2),
        ">=",
        1.6,
    )
    few, many = (peak_mb(lambda n=n: seconds(n, 1)) for n in (2, 8))
    yield "Peak memory of eight methods over two's", many / few, "<=", 1.1


def shared(recordings: list[Recording]) -> list[Recording]:
    kept = ((r, r.labels.astype(object).where(r.labels.isin(SHARED))) for r in recordings)
    return [Recording(r.signals.filter(like="acc"), own, r.subject) for r, own in kept if own.any()]


def between_sets() -> Results:
    recipe = Recipe(harlab.Framing(12.5, block=4), "lean", None, "net", n_copies=2)
    sets = shared(datasets.load_hapt()), shared(at_position(datasets.load_dsads(), "torso"))
    for how, least in {"as worn": None, "aligned": 0.63}.items():
        a, b = map(harlab.align, sets) if least else sets
        scores = [recipe.fit(x).evaluate(y).scores.accuracy.mean() for x, y in ((a, b), (b, a))]
        yield f"Between HAPT and DSADS's torso, {how}: accuracy", np.mean(scores), ">=", least


def run() -> Results:
    yield from speed()
    if not is_missing("hapt", "dsads"):
        yield from between_sets()
