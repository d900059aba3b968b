"""Banos's bank of features, and ranking at the size of the whole of DSADS, on random values."""

import numpy as np

import harlab
from benchmarks._measure import Results, best_times
from harlab.selection import QualityGroupSelector


def run() -> Results:
    rng = np.random.default_rng(0)
    w = harlab.Windows(rng.normal(size=(2000, 3, 128)), ["acc_x", "acc_y", "acc_z"], 50)
    bank = harlab.FeatureExtractor("banos").fit(w)
    (whole,) = best_times(lambda: bank.transform(w), repeats=3)
    yield (
        f"Banos's {len(bank.names_)} features: ms per window of 3 × 128",
        1e3 * whole / len(w),
        "<=",
        1,
    )

    names = [f"acc_{axis}__{name}" for axis in "xyz" for name in ("mean", "std")]
    eight = harlab.FeatureExtractor([*names, "acc_magnitude__range", "acc_x__median"]).fit(w)
    assert eight.transform(w).equals(bank.transform(w)[eight.names_])
    (few,) = best_times(lambda: eight.transform(w))
    yield "Eight time-domain features of that bank: times faster than all", whole / few, ">=", 30

    y, sources = rng.integers(19, size=45_000), rng.integers(5, size=45_000)
    X = rng.normal(size=(45_000, 861)) + 8 * rng.normal(size=(19, 861))[y]
    ours, bare = best_times(
        lambda: QualityGroupSelector().fit(X, y, sources),
        lambda: (X.min(axis=0), X.max(axis=0)),
        repeats=3,
    )
    yield (
        "Quality groups, 45,000 × 861, 19 classes, 5 sources: time over min and max",
        ours / bare,
        "<=",
        50,
    )
