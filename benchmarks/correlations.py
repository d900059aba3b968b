"""CCBM and CFS on UCI HAR's 561 features."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks._measure import Results, best_times, is_missing
from harlab import datasets
from harlab.selection import CCBMSelector, CFSSelector
from tests import weka


def run() -> Results:
    if is_missing("uci_har"):
        return
    X, y, _ = datasets.load_uci_har()
    X, ccbm, cfs = X.to_numpy(), CCBMSelector(), CFSSelector()
    by_class = [X[y == name] for name in np.unique(y)]
    ours, bare = best_times(
        lambda: ccbm.fit(X, y), lambda: [np.corrcoef(rows, rowvar=False) for rows in by_class]
    )
    np.testing.assert_allclose(ccbm.correlations_[0], np.corrcoef(by_class[0].T), atol=1e-9)
    yield "CCBM, 561 features, 6 classes: time over six `np.corrcoef`", ours / bare, "<=", 1.5

    if not weka.AVAILABLE:
        print("Skipped; it needs Java and Weka 3.6 (WEKA_JAR).", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        arff = weka.write_arff(X, y, Path(folder, "uci.arff"))
        start = time.perf_counter()
        columns, merit = weka.cfs(arff)
        whole = time.perf_counter() - start
        (loading,) = best_times(lambda: weka.java("weka.core.Instances", arff), repeats=1)
    (ours,) = best_times(lambda: cfs.fit(X, y), repeats=2)
    differing = len(set(columns) ^ set(cfs.get_support(indices=True)))
    yield (
        "CFS, 561 features: times faster than Weka, less its start and loading",
        (whole - loading) / ours,
        ">=",
        1,
    )
    yield "CFS: features that differ from Weka's", differing, "<=", 0
    yield (
        "CFS: distance from the merit that Weka prints to three decimals",
        abs(cfs.merit_ - merit),
        "<=",
        0.0005,
    )
