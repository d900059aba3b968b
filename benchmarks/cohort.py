"""Extraction and selection on one Dask worker, at once and ten times the size of HAPT.

A cohort grows in two ways, so both are measured: ten times the files, and one file ten times as
long. Time is the CPU time of the worker, the scheduler and the client, which other work on the
machine disturbs less than wall time. The figures behind the ratios go to standard error.
"""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
from pyarrow import csv

from benchmarks._measure import Results, is_missing
from harlab import cohort, datasets, selection

N_FILES = 6  # of about an hour each


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def write(path: Path, rows: pd.DataFrame, times: int = 1) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        for turn in range(times):
            clock = (turn * len(rows) + np.arange(len(rows))) / 50
            table = pa.Table.from_pandas(rows.assign(time_s=clock), preserve_index=False)
            csv.write_csv(table, file, csv.WriteOptions(include_header=turn == 0))


def measure(worker: psutil.Process, job: Callable[[], object]) -> Cost:
    """The job runs in a thread, while this one watches the worker's resident memory."""

    def cpu_s() -> float:
        return sum(worker.cpu_times()[:2]) + time.process_time() - time.thread_time()

    before, start, peak = cpu_s(), time.perf_counter(), 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        while wait([running], timeout=0.01).not_done:
            peak = max(peak, worker.memory_info().rss)
        running.result()
    return Cost(cpu_s() - before, time.perf_counter() - start, peak / 1e6)


def costs(folder: Path, warm_up: Path) -> dict[str, Cost]:
    """On a new worker, so that no earlier run's memory counts, and after its imports."""
    out = folder.with_name(f"{folder.name} table")

    def fit(table: Path) -> None:
        cohort.fit_selector(selection.TwoStageSelector(terms="squares"), table)

    with cohort.cluster(workers=1) as client:
        (pid,) = client.run(os.getpid).values()
        fit(cohort.extract(warm_up, folder.with_name(f"{folder.name} warm-up"), "peng").path)
        worker = psutil.Process(pid)
        found = {
            "extraction": measure(worker, lambda: cohort.extract(folder, out, "peng")),
            "two-stage": measure(worker, lambda: fit(out)),
        }
    mb = [sum(p.stat().st_size for p in root.rglob("*.*")) / 1e6 for root in (folder, out)]
    sizes = f"{mb[0]:.0f} MB of CSV, {len(cohort.FeatureTable(out)):,} windows in {mb[1]:.1f} MB"
    for work, cost in found.items():
        spent = "{:.2f} s of CPU, {:.2f} s, {:.0f} MB".format(*cost)
        print(f"{folder.name} ({sizes}), {work}: {spent}", file=sys.stderr)
    shutil.rmtree(folder)
    return found


def run() -> Results:
    if is_missing("hapt"):
        return
    if find_spec("distributed") is None:
        print("Skipped; it needs `pip install '.[scale]'`.", file=sys.stderr)
        return
    # Every sample gets a label, so that all of them are cut into windows.
    frames = [
        r.signals.round(5).assign(
            label=r.labels.cat.add_categories("other").fillna("other").astype(str)
        )
        for r in datasets.load_hapt()
    ]

    def more_files(folder: Path, times: int) -> None:
        for number in range(N_FILES * times):
            write(folder / f"{number}/day.csv", pd.concat(frames[number % N_FILES :: N_FILES]))

    def longer_file(folder: Path, times: int) -> None:
        write(folder / "all.csv", pd.concat(frames), times)

    with tempfile.TemporaryDirectory() as scratch:
        warm_up = Path(scratch) / "one.csv"
        write(warm_up, frames[0])
        for growth, make in (("the files", more_files), ("one file's length", longer_file)):
            found = []
            for times in (1, 10):
                make(folder := Path(scratch) / f"{times}× {growth}", times)
                found.append(costs(folder, warm_up))
            for work in found[0]:
                once, tenfold = (at_size[work] for at_size in found)
                what = f"Cohort {work}, 10× {growth} over 1× HAPT"
                yield f"{what}: CPU time", tenfold.cpu_s / once.cpu_s, "<=", 12
                yield f"{what}: worker's peak memory", tenfold.peak_mb / once.peak_mb, "<=", 1.2
