"""Rates, bursts and slow channels, against the even signal that they came from."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harlab import HarlabWarning, Recording, make_windows
from harlab._signal import clock
from harlab.recognition import Framing
from harlab.recordings import history_of


def tone(true_s, stamps, **more):
    columns = {"acc_x": np.sin(2 * np.pi * true_s), "acc_y": 0.0, "acc_z": 9.8}
    return Recording(pd.DataFrame(columns | more, stamps), "walk")


def in_bursts(true_s, every_s, rng, apart_s=0.001):
    """Each row is stamped when its packet arrives, which is up to 30 ms late."""
    packets = (true_s / every_s + 1e-9).astype(int)
    arrivals = (packets + 1) * every_s + rng.uniform(0, min(0.03, every_s / 4), packets[-1] + 1)[
        packets
    ]
    return arrivals + apart_s * (np.arange(len(true_s)) - np.searchsorted(packets, packets))


@pytest.mark.parametrize("rate_hz", [30, 51.2, 60, 64, 102.4, 128, 256, 400, 512, 800])
def test_whole_milliseconds_keep_the_rate(rate_hz):
    true_s = np.arange(8000) / rate_hz
    recording = tone(true_s, true_s.round(3))
    assert (make_windows(recording).rate_hz, history_of(recording).n_lost) == (rate_hz, 0)


@pytest.mark.parametrize("rate_hz", [256, 49.8, 101])
def test_a_stated_rate_is_kept(rate_hz):
    recording = Recording(pd.DataFrame({"acc_x": np.zeros(2000)}), rate_hz=rate_hz)
    assert make_windows(recording).rate_hz == rate_hz


def test_lost_samples_are_counted_and_do_not_lower_the_rate(rng):
    kept = np.sort(rng.choice(np.arange(1, 1500, 2), 200, replace=False))
    true_s = np.delete(np.arange(1501), kept) / 60
    recording = tone(true_s, true_s + 30 * (true_s > 10))
    assert (recording.rate_hz, recording.faults.gaps) == (pytest.approx(60), 1)
    assert history_of(recording).n_lost in (199, 200)  # one may lie in the gap


@pytest.mark.parametrize("apart_s", [0.0001, 0.001, 0.003])
@pytest.mark.parametrize("every_s", [0.04, 0.1, 0.4, 1])
def test_bursts_are_spread_over_their_time(every_s, apart_s, rng):
    true_s = np.arange(1500) / 50
    recording = tone(true_s, in_bursts(true_s, every_s, rng, apart_s))
    assert np.abs(clock.spread(recording.signals.index.to_numpy()) - true_s).max() < 0.05
    for w in (make_windows(recording), Framing(50).windows(recording)):
        assert (w.rate_hz, len(w)) == (50, 22)
        even = np.sin(2 * np.pi * (w.start_s[:, None] + np.arange(128) / 50))
        assert np.abs(w.values[:, 0] - even).max() < 0.3


@pytest.mark.parametrize("rate_hz", [25, 200, 1000])
@pytest.mark.parametrize(("on_s", "period_s"), [(4.8, 5), (1, 3), (10, 60)])
def test_a_steady_clock_with_pauses_has_no_bursts(rate_hz, on_s, period_s):
    times = np.arange(130 * rate_hz) / rate_hz
    times = times[times % period_s < on_s]
    np.testing.assert_array_equal(clock.spread(times), times)
    assert clock.rate_of(times) == (pytest.approx(rate_hz), 0)


def test_a_gap_among_bursts_stays_a_gap(rng):
    true_s = np.r_[0:500, 600:1500] / 50
    recording = tone(true_s, in_bursts(true_s, 0.1, rng))
    assert (recording.faults.gaps, recording.rate_hz) == (1, pytest.approx(50, rel=0.01))


@given(st.integers(0, 2**31), st.sampled_from([2, 20, 900]))
def test_mending_does_not_depend_on_how_a_stream_is_cut(seed, n_cuts):
    rng, true_s = np.random.default_rng(seed), np.arange(900) / 50
    is_bursty = np.repeat(rng.random(6) < 0.6, 150)
    times = np.sort(
        np.where(is_bursty, in_bursts(true_s, 0.1, rng), true_s + 0.1)
        + 3 * (true_s > rng.uniform(0, 18))
    )
    values = rng.normal(size=(900, 3))
    values[
        rng.random((900, 3)) < np.repeat(rng.choice([0, 0.1, 0.6, 0.97], (9, 3)), 100, axis=0)
    ] = np.nan
    chunks = np.split(np.arange(900), np.sort(rng.integers(0, 901, n_cuts)))
    for make in (clock.BurstSpreader, lambda: clock.ChannelFiller(["acc_x", "gyro_x", "pulse"])):
        mender = make()
        parts = [mender.push(times[c], values[c], is_last=c is chunks[-1]) for c in chunks]
        for found, whole in zip(
            zip(*parts, strict=True), make().push(times, values, True), strict=True
        ):
            np.testing.assert_array_equal(np.concatenate(found), whole)


@pytest.mark.parametrize("every", [2, 10, 100])
def test_a_slow_channel_does_not_thin_the_others(every):
    true_s, rows = np.arange(1500) / 50, np.arange(1500)
    pulse = np.where(rows % every == 0, 60 + rows // every, np.nan)
    recording = tone(4 * true_s, true_s, pulse=pulse, gyro_x=np.where(rows % 2, np.nan, true_s))
    for w in (make_windows(recording, 2, 0), Framing(50, 2, 0).windows(recording)):
        acc, _, _, held, ramp = np.hstack(list(w.values))
        np.testing.assert_array_equal(acc, recording.signals.acc_x.iloc[:1400])
        np.testing.assert_array_equal(held, 60 + rows[:1400] // every)
        np.testing.assert_allclose(ramp, true_s[:1400])


def test_a_channel_that_dies_is_named_and_not_invented():
    true_s = np.arange(1500) / 50
    recording = tone(true_s, true_s, gyro_x=np.where(true_s < 10, 1, np.nan))
    for cut in (make_windows, Framing(50).windows):
        with pytest.warns(HarlabWarning, match="gyro_x is missing in 67% .* channels="):
            assert len(cut(recording)) == 6
        assert len(cut(recording, channels=["acc_x"])) == 22


def test_classes_and_subjects_without_windows_are_named():
    rows = pd.DataFrame({"acc_x": np.zeros(1000)})
    parts = [("walk", "a", 1000), ("fall", "a", 100), *[("hop", "b", 100)] * 3, ("hop", "a", 200)]
    recordings = [Recording(rows[:n], label, who, rate_hz=50) for label, who, n in parts]
    for cut in (make_windows, Framing(50).windows):
        with pytest.warns(HarlabWarning) as said:
            cut(recordings)
        assert "all of 'fall' (up to 2 s), 60% of 'hop'" in str(said[0].message)
        assert "of the subjects b:" in str(said[1].message)
    assert set(make_windows(recordings, seconds=2).labels) == {"walk", "fall", "hop"}
