"""Two-stage selection at the paper's size, on Peng's features of the embedded sample."""

import numpy as np
from sklearn.preprocessing import PolynomialFeatures, scale

import harlab
from benchmarks._measure import Results, best_times, peak_mb
from harlab import datasets
from harlab.selection import TwoStageSelector

N_ROWS = 15_819


def table() -> tuple[np.ndarray, np.ndarray]:
    channels = ["acc_x", "acc_y", "acc_z"]
    w = harlab.make_windows(datasets.load_watch(), 2.56, 0.96, channels=channels)
    w = w[np.isin(w.labels, np.unique(w.labels)[:3])][:N_ROWS]
    assert len(w) == N_ROWS
    return harlab.FeatureExtractor("peng").fit_transform(w).to_numpy(), w.labels


def run() -> Results:
    X, y = table()
    P = PolynomialFeatures(include_bias=False).fit_transform(scale(X))
    selector = TwoStageSelector(n_terms=20, terms="quadratic")
    ours, bare = best_times(lambda: selector.fit(X, y), lambda: P.T @ P)
    yield (
        f"Two-stage, 20 of {P.shape[1]} terms, {N_ROWS:,} rows: time over `P.T @ P`",
        ours / bare,
        "<=",
        2,
    )

    X10, y10 = np.tile(X, (10, 1)), np.tile(y, 10)
    once, tenfold = peak_mb(lambda: selector.fit(X, y)), peak_mb(lambda: selector.fit(X10, y10))
    yield "Two-stage: peak memory beyond the input (MB)", once, "<=", 32
    yield "Two-stage: that peak at ten times the rows, over the first", tenfold / once, "<=", 1.01
