"""How soon the browser and the tour answer. The browser's times are Python's, without the page's."""

import contextlib
import io
import tempfile
import time
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
from nbclient import NotebookClient

import harlab
from benchmarks._measure import Results, best_times
from harlab.recordings import IMU_CHANNELS

TOUR = Path(__file__).parent.parent / "notebooks" / "start_here.ipynb"
RATE_HZ, N_PIXELS = 100, 1000


def browsing(hours: int) -> Results:
    values = np.random.default_rng(0).normal(size=(hours * 3600 * RATE_HZ, len(IMU_CHANNELS)))
    labels = pd.Categorical.from_codes(
        np.arange(len(values)) * 2000 // len(values) % 3, list("abc")
    )
    recording = harlab.Recording(
        pd.DataFrame(values, columns=list(IMU_CHANNELS)), labels, rate_hz=RATE_HZ
    )

    def opened():
        browser = harlab.browse(recording)
        with contextlib.redirect_stdout(io.StringIO()):
            browser._ipython_display_()
        browser._answer({"do": "open", "number": 0, "pixels": N_PIXELS})
        return browser

    browser, tenth = opened(), {"do": "look", "range": [hours * 1800, hours * 2160]}
    open_s, pan_s = best_times(
        opened, lambda: browser._answer(tenth | {"pixels": N_PIXELS}), repeats=3
    )
    yield (
        f"Browsing {hours} h at 100 Hz with 2,000 spans: to open it, with its picture (s)",
        open_s,
        "<=",
        1 if hours == 1 else 2,
    )
    yield f"Browsing {hours} h at 100 Hz: to draw a tenth of it anew (s)", pan_s, "<=", None


def tour() -> Results:
    start, shown_s = time.perf_counter(), []

    def note(cell, **_) -> None:
        if ".evaluate(" in cell.source:
            shown_s.append(time.perf_counter() - start)

    with tempfile.TemporaryDirectory() as folder:
        resources = {"metadata": {"path": folder}}
        NotebookClient(nbformat.read(TOUR, 4), resources=resources, on_cell_executed=note).execute()
    yield "The tour: its first held-out score (s)", shown_s[0], "<=", 30
    yield "The tour: its end (s)", time.perf_counter() - start, "<=", 180


def run() -> Results:
    yield from browsing(1)
    yield from browsing(24)
    yield from tour()
