"""What the budget selector's defaults reach for 5% and 20% of the cost of Peng's 75 features.

Windows of 128 samples with step 64, four folds of whole subjects, and an RBF SVM with C = 10 on
standardised features. Only HAPT has targets.
"""

import harlab
from benchmarks._measure import Results, is_missing
from harlab import datasets, device
from harlab.evaluation import svm
from harlab.recordings import by_position
from harlab.selection import BudgetSelector

SETS = {
    "hapt": ("HAPT", lambda: datasets.load_hapt(transitions=False)),
    "dsads": ("DSADS's right arm", lambda: by_position(datasets.load_dsads(positions="right_arm"))),
    "watch": ("the sample", datasets.load_watch),
}
TARGETS = {("hapt", "5%"): 0.90, ("hapt", "20%"): 0.93}


def run() -> Results:
    for name, (title, load) in SETS.items():
        if name != "watch" and is_missing(name):
            continue
        recordings = load()
        w = harlab.make_windows(recordings, 128 / recordings[0].rate_hz, overlap=0.5)
        X = harlab.FeatureExtractor("peng").fit_transform(w)
        whole = device.feature_cost(X.columns, 128).fpo
        selectors = {f"{n}%": BudgetSelector(whole * n // 100) for n in (5, 20)} | {"100%": None}
        result = harlab.evaluate(
            X, w.labels, w.subjects, selectors, svm(C=10), cv=4, progress=False
        )
        for share, accuracy in result.summary().accuracy.items():
            yield (
                f"Budget, {title}: accuracy at {share} of the cost",
                accuracy,
                ">=",
                TARGETS.get((name, share)),
            )
        if name == "hapt":
            yield "Budget, HAPT: the slowest fit (s)", result.folds.select_s.max(), "<=", 20
