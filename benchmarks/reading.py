"""How long `read_recording` takes on clean CSV, against `pandas.read_csv`, on one thread."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import harlab

ROWS = 10_000_000
TARGET = 1.5
REPEATS = 3


def write(path: Path, rows: int, dates: bool) -> None:
    """Three axes at 100 Hz, with a clock of seconds or of ISO dates."""
    rng = np.random.default_rng(0)
    ms = 10 * np.arange(rows)
    clock = np.datetime64("2024-03-01T08:00:00.000") + ms if dates else ms / 1000
    values = rng.normal([[0], [0], [9.81]], 1, (3, rows)).round(5)
    table = pa.table([clock, *values], ["time", "acc_x", "acc_y", "acc_z"])
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))


def seconds(read: Callable[[], object]) -> float:
    start = time.perf_counter()
    read()
    return time.perf_counter() - start


def run() -> list[tuple[str, float, str, float]]:
    """What was measured, its value, and the target that it must not pass."""
    read_recording = harlab.read_recording  # imported before the clock starts
    threads = pa.cpu_count()
    pa.set_cpu_count(1)
    results = []
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "clean.csv"
            for clock, dates in (("seconds", False), ("ISO dates", True)):
                write(path, ROWS, dates)
                parsing = {"parse_dates": ["time"], "date_format": "ISO8601"} if dates else {}
                readers = partial(read_recording, path), partial(pd.read_csv, path, **parsing)
                # In turns, and the best of each, so that other work on the machine favours neither.
                timings = [[seconds(read) for read in readers] for _ in range(REPEATS)]
                ours, theirs = np.min(timings, axis=0).tolist()
                what = f"read_recording / pandas.read_csv, {ROWS:,} rows, time in {clock}"
                results.append((what, ours / theirs, "<=", TARGET))
    finally:
        pa.set_cpu_count(threads)
    return results


if __name__ == "__main__":
    for what, value, relation, target in run():
        print(f"{what}: {value:.2f} (target {relation} {target:g})")
