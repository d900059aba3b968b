"""How long `read_recording` and `read_folder` take on clean CSV, against `pandas.read_csv`, on one thread."""

import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks._measure import Results, best_times
from harlab import read_folder, read_recording

ROWS = 10_000_000
N_FILES, FILE_ROWS = 306, 20_000  # about 1 MB each


def write(path: Path, rows: int, dates: bool) -> None:
    """Three axes at 100 Hz, with a clock of seconds or of ISO dates."""
    rng = np.random.default_rng(0)
    ms = 10 * np.arange(rows)
    clock = np.datetime64("2024-03-01T08:00:00.000") + ms if dates else ms / 1000
    values = rng.normal([[0], [0], [9.81]], 1, (3, rows)).round(5)
    table = pa.table([clock, *values], ["time", "acc_x", "acc_y", "acc_z"])
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))


def run() -> Results:
    pa.set_cpu_count(1)
    with suppress(KeyError):  # older versions of pandas have one thread, and no such option
        pd.set_option("mode.max_threads", 1)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"p{k // 6}", f"activity{k % 6}.csv") for k in range(N_FILES)]
        for path in paths:
            path.parent.mkdir(exist_ok=True)
            write(path, FILE_ROWS, dates=True)
        ours, theirs = best_times(
            partial(read_folder, folder),
            lambda: [pd.read_csv(path, parse_dates=["time"]) for path in paths],
            repeats=3,
        )
        yield (
            f"Reading {N_FILES} files of 1 MB with dates: time over `pandas.read_csv`",
            ours / theirs,
            "<=",
            2,
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "clean.csv"
        for clock, dates in (("seconds", False), ("ISO dates", True)):
            write(path, ROWS, dates)
            parsing = {"parse_dates": ["time"], "date_format": "ISO8601"} if dates else {}
            readers = partial(read_recording, path), partial(pd.read_csv, path, **parsing)
            ours, theirs = best_times(*readers, repeats=3)
            yield (
                f"Reading {ROWS:,} rows timed in {clock}: time over `pandas.read_csv`",
                ours / theirs,
                "<=",
                1.5,
            )
