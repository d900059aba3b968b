"""What the budget selector's defaults reach for 5% and 20% of the cost of Peng's 75 features.

Windows of 128 samples with step 64, four folds of whole subjects, and an RBF SVM with C = 10 on
standardised features. The budget is the features' part, so the whole cost is given beside it. Only
HAPT has targets.
"""

import harlab
from benchmarks._measure import Results, is_missing
from harlab import datasets
from harlab.recognition import Framing
from harlab.recordings import by_position

SETS = {
    "hapt": ("HAPT", lambda: datasets.load_hapt(transitions=False)),
    "dsads": ("DSADS's right arm", lambda: by_position(datasets.load_dsads(positions="right_arm"))),
    "watch": ("the sample", datasets.load_watch),
}
TARGETS = {("hapt", "Budget 5%"): 0.90}


def run() -> Results:
    for name, (title, load) in SETS.items():
        if name != "watch" and is_missing(name):
            continue
        recordings = load()
        framing = Framing(recordings[0].rate_hz, 128 / recordings[0].rate_hz)
        w = framing.windows(recordings)
        found = harlab.compare(
            w, selectors="Budget", budgets=[0.05, 0.2], classifiers="svm", progress=False
        )
        for row in found.table.itertuples():
            what = f"{title}, {row.method}"
            yield f"{what}: accuracy", row.accuracy, ">=", TARGETS.get((name, row.method))
            yield f"{what}: operations, whole pipeline", row.total_fpo, "<=", None
        if name == "hapt":
            slowest_s = found.evaluations["peng", "svm"].folds.select_s.max()
            yield "Budget, HAPT: the slowest fit (s)", slowest_s, "<=", 20
