"""The time and memory of the ways to fit and score, on the sample, against harlab 0.3's."""

from benchmarks._measure import Results, now_and_at

LAST_RELEASE = "8793e18"
SETUP = """
import resource, time, harlab, harlab.datasets, harlab.designing
recordings = harlab.datasets.load_watch()
start = time.perf_counter()
"""
JOBS = {
    "Recipe.evaluate": "harlab.Recipe().evaluate(recordings)",
    "Recipe.evaluate, steady": "harlab.Recipe(classifier='linear', steady=True).evaluate(recordings)",
    "compare": "harlab.compare(recordings, selectors=['TSM', 'F-test'], n_jobs=1, progress=False)",
}
MEASURES = {
    "time": "time.perf_counter() - start",
    "peak memory": "resource.getrusage(resource.RUSAGE_SELF).ru_maxrss",
}


def run() -> Results:
    for name, job in JOBS.items():
        for measure, value in MEASURES.items():
            if found := now_and_at(LAST_RELEASE, f"{SETUP}{job}\nprint({value})"):
                yield f"{name}: {measure} over harlab 0.3's", found[0] / found[1], "<=", 1.1
    job = "harlab.design(recordings, 2500, progress=False)"
    if found := now_and_at(LAST_RELEASE, f"{SETUP}{job}\nprint({MEASURES['time']})"):
        yield "design, with the nested estimate, on two cores (s)", found[0], "<=", None
        yield "design: that time over harlab 0.3's", found[0] / found[1], "<=", 0.85
    takes = "harlab.datasets.simulate_gestures(n_subjects=3)"
    job = f"harlab.design({takes}, 2500, events=True, progress=False)"
    if found := now_and_at(LAST_RELEASE, f"{SETUP}{job}\nprint({MEASURES['time']})"):
        yield "design of simulated events: time over harlab 0.3's", found[0] / found[1], "<=", 1.5
