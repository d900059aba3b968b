"""Cutting in pieces against `make_windows` on the whole. Blocks are tiny, so seams are everywhere."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import harlab
from harlab.cohort import _rows
from harlab.cohort._cutting import Cut, cut_windows
from harlab.cohort._spooling import spool
from harlab.io import Options, Place, open_table
from harlab.io.containers import _unpack

CHANNELS = ["acc_x", "acc_y", "acc_z"]
CLOCKS = [
    "even",
    "drifting",
    "jittery",
    "shuffled",
    "coarse",
    "repeated",
    "slowing",
    "bursts",
    "slow channel",
]


def clock(kind, rng, n, rate_hz):
    times = np.arange(n) / rate_hz
    if kind == "drifting":
        times *= 1.003
    elif kind in ("jittery", "shuffled"):
        times += rng.normal(0, 0.1 if kind == "jittery" else 0.5, n) / rate_hz
    elif kind == "coarse":
        times = np.floor(times + rng.random())
    elif kind == "repeated":
        times = times[np.sort(rng.integers(n, size=n) // 2 * 2)] if rng.random() < 0.3 else times
        twice = rng.integers(1, n, n // 20)
        times[twice] = times[twice - 1]
    elif kind == "bursts":
        times = np.ceil(times * 8) / 8 + np.arange(n) * 1e-4 % 0.003
        times.sort()
    elif kind == "slowing":
        times = np.cumsum(np.where(np.arange(n) // 30 % 9 == 8, 8, 1)) / rate_hz
    for row in rng.integers(n // 2, n, rng.integers(4)):
        times[row:] += rng.choice([0.07, 0.5, 30, -5])  # bridged, gaps, and a clock set back
    return (times + rng.choice([0, 1234.5])).round(6)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", CLOCKS)
def test_pieces_give_the_windows_of_the_whole(kind, seed, tmp_path, monkeypatch, save):
    rng = np.random.default_rng([seed, CLOCKS.index(kind)])
    n, own_hz = int(rng.integers(1500, 2500)), rng.choice([25, 50, 100])
    names = rng.choice(np.array(["walk", "sit", "run", None]), 7)
    labels = {"label": names[np.sort(rng.integers(7, size=n))]} if seed % 4 else {}
    path = save(tmp_path / "a.csv", times=clock(kind, rng, n, own_hz), level=9.81 * (seed != 5))
    frame = pd.read_csv(path).assign(**labels)
    for row in rng.integers(n, size=seed % 3):
        frame.iloc[row : row + rng.choice([1, 40]), 2] = np.nan
    if kind == "slow channel":
        frame.iloc[np.arange(n) % 3 > 0, 3] = np.nan
    frame.to_csv(path, index=False)
    rate_hz = float([own_hz, 20, 64][seed // 4])
    cut = Cut(
        1.1, rng.choice([0, 0.5, 0.83]), rate_hz, CHANNELS[seed % 2 :], [None, 0.6][seed % 5 == 0]
    )
    whole = harlab.read_recording(path)
    expected = harlab.make_windows(
        whole, cut.seconds, cut.overlap, rate_hz, channels=cut.channels, max_gap_s=cut.max_gap_s
    )

    monkeypatch.setattr(_rows, "BLOCK_ROWS", int(rng.choice([61, 200, 600])))
    monkeypatch.setattr(_unpack, "CHUNK_BYTES", 20_000)
    batches = []
    for recording in spool(open_table(path, Options()), "a.csv", Place(), {}):
        assert (recording.rate_hz, recording.has_gravity) == (whole.rate_hz, whole.has_gravity)
        batches += cut_windows(recording, cut)
    np.testing.assert_array_equal(np.concatenate([w.start_s for w in batches]), expected.start_s)
    found = [label for w in batches for label in w.labels]
    assert found == ([None] * len(found) if expected.labels is None else list(expected.labels))
    values = np.concatenate([w.values for w in batches])
    np.testing.assert_allclose(values, expected.values, rtol=0, atol=1e-12)


@pytest.mark.parametrize("n", [1, 2, 50, 51, 1000, 1001])
def test_sort_and_median_agree_with_numpy(n, rng, monkeypatch):
    monkeypatch.setattr(_rows, "BLOCK_ROWS", 50)
    monkeypatch.setattr(_rows, "_IN_MEMORY_BYTES", 100)
    for keys in (rng.normal(size=n), rng.integers(-5, 2, n) / 3):
        assert _rows.median(np.array_split(keys, 3)) == np.median(keys)
        with _rows.Rows(2) as rows:
            rows.append(np.column_stack([keys, np.arange(n)]))
            rows.sort()
            np.testing.assert_array_equal(rows.read(0, n)[:, 1], np.argsort(keys, kind="stable"))


def test_memory_does_not_grow_with_the_recording(tmp_path, monkeypatch, save, rng):
    monkeypatch.setattr(_rows, "BLOCK_ROWS", 4096)
    monkeypatch.setattr(_rows, "_IN_MEMORY_BYTES", 100)
    monkeypatch.setattr(_unpack, "CHUNK_BYTES", 100_000)
    peaks = []
    for n in (20_000, 200_000):
        times = (np.arange(n) + rng.normal(0, 0.4, n)).round(3) / 100
        table = open_table(save(tmp_path / "a.csv", times=times), Options())
        tracemalloc.start()
        for recording in spool(table, "a.csv", Place(), {}):
            n_windows = sum(map(len, cut_windows(recording, Cut(2, 0.5, 50, CHANNELS, None))))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert n_windows > n / 101 - 3
    assert peaks[1] < 1.3 * peaks[0]
