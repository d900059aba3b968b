import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harlab import FeatureExtractor, HarlabError, HarlabWarning, Recording, Windows, make_windows


def record(times, values=None, labels=None, **details):
    """By default the one channel holds the time, so a window shows where it came from."""
    times = np.asarray(times, dtype=float)
    signals = pd.DataFrame({"acc_x": times if values is None else values}, times)
    return Recording(signals, labels, **details)


def test_even_samples_are_cut_untouched(rng):
    values = rng.normal(size=1000)
    w = make_windows(record(np.arange(1000) / 50, values, "walk", subject=3, source="hip"))
    np.testing.assert_array_equal(w.values[:, 0], [values[s : s + 128] for s in range(0, 873, 64)])
    assert (set(w.labels), set(w.subjects), set(w.sources)) == ({"walk"}, {3}, {"hip"})


@given(
    st.lists(st.tuples(st.integers(2, 150), st.sampled_from("ab-"), st.booleans()), min_size=1),
    st.sampled_from([0, 0.3, 0.5, 0.9]),
    st.sampled_from([20, 50, 80]),
)
@pytest.mark.filterwarnings("ignore:Stretches shorter", "ignore:No window is left")
def test_no_window_spans_a_gap_a_label_or_a_recording(pieces, overlap, rate_hz):
    times, labels, spans, now = [], [], [], 0
    for length, label, gap in [(100, "a", False), *pieces]:
        now += 25 * gap
        if spans and not gap and spans[-1][2] == label:
            spans[-1][1] = now + length - 1
        else:
            spans.append([now, now + length - 1, label])
        times += range(now, now + length)
        labels += [None if label == "-" else label] * length
        now += length
    recordings = [record(np.array(times) / 50, labels=labels, subject=s) for s in "pq"]
    w = make_windows(recordings, 1, overlap, rate_hz)
    assert (w.subjects == "p").sum() == (w.subjects == "q").sum() > 0
    for start_s, label in zip(w.start_s, w.labels, strict=True):
        first, last = 50 * start_s, 50 * (start_s + 1 - 1 / rate_hz)
        assert any(a - 0.1 <= first and last <= b + 0.1 and label == own for a, b, own in spans)
    np.testing.assert_allclose(w.values[:, 0, rate_hz // 2], w.start_s + 0.5, atol=0.01)


def test_fractional_steps_do_not_drift():
    w = make_windows(record(np.arange(90_000) / 25), seconds=1.3, overlap=0.25)  # 24.375 samples
    assert np.abs(w.values[:, 0, 0] - 0.975 * np.arange(len(w))).max() <= 0.5 / 25 + 1e-9
    assert len(w) == 3692  # the last starts at round(3691 × 24.375) = 90,000 − 32


@pytest.mark.parametrize("jitter", [0, 0.3])
@pytest.mark.parametrize("rate_hz", [25, 30])
def test_going_down_removes_what_would_alias_and_keeps_the_rest(rng, jitter, rate_hz):
    times = (np.arange(6000) + rng.uniform(-jitter, jitter, 6000)) / 200
    times -= times[0]
    slow, fast = np.sin(2 * np.pi * 3 * times), np.sin(2 * np.pi * 22 * times)
    w = make_windows(record(times, slow + fast), 4, 0, rate_hz)[1:-1]
    grid = w.start_s[:, None] + np.arange(w.n_samples) / rate_hz
    error = w.values[:, 0] - np.sin(2 * np.pi * 3 * grid)
    assert np.abs(error).max() < (0.03 if jitter else 0.003)


def test_a_flat_signal_stays_flat_through_resampling():
    w = make_windows(record(np.arange(900) / 100, 9.81), 2, 0, rate_hz=30)
    assert (w.values == 9.81).all()


def test_repeated_and_swapped_timestamps_are_put_in_order():
    times = np.arange(300) / 50
    times[[10, 11]] = times[[11, 10]]
    w = make_windows(record(np.insert(times, 200, times[200])), 2, 0)
    np.testing.assert_allclose(w.values.ravel(), np.arange(300) / 50, atol=1e-9)


def test_a_clock_set_back_does_not_shuffle_two_captures():
    w = make_windows(record(np.tile(np.arange(150) / 50, 2), np.repeat([1.0, 2.0], 150)), 2, 0)
    assert [set(window.ravel()) for window in w.values] == [{1}, {2}]


def test_one_missing_cell_is_bridged_and_many_are_a_gap():
    values = np.arange(400) / 50
    values[50], values[230:250] = np.nan, np.nan
    w = make_windows(record(np.arange(400) / 50, values), 2, 0)
    np.testing.assert_allclose(w.start_s, [0, 2, 5])
    assert w.values[0, 0, 50] == pytest.approx(1)


def test_a_slow_spell_of_the_clock_is_not_a_gap():
    steps = np.r_[np.full(200, 1 / 37), np.full(15, 1 / 3), np.full(200, 1 / 37)]
    assert len(make_windows(record(np.cumsum(steps)), 15, 0, rate_hz=25)) == 1


def test_a_coarse_clock_loses_no_samples(rng):
    values = rng.normal(size=500)
    w = make_windows(record(np.arange(500) // 50, values), 2, 0)
    np.testing.assert_array_equal(w.values.ravel(), values)


def test_overlap_does_not_multiply_memory(rng):
    recordings = [record(np.arange(100_000) / 50, rng.normal(size=100_000)) for _ in range(3)]
    extractor = FeatureExtractor(["acc_x__std"])

    def peak(overlap):
        tracemalloc.start()
        extractor.fit_transform(make_windows(recordings, 10, overlap))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(0.95) < 1.5 * peak(0)
    w = make_windows(recordings, 10, 0.95)
    sent = pickle.dumps(w)
    assert len(sent) < 1.5 * 300_000 * 8
    np.testing.assert_array_equal(pickle.loads(sent)[-3:].values, w[-3:].values)


def test_mixed_rates_are_brought_to_the_lowest():
    recordings = [record(np.arange(500) / rate_hz) for rate_hz in (100, 50)]
    with pytest.warns(HarlabWarning, match="from 50 to 100 Hz"):
        assert make_windows(recordings, 1).shape[2] == 50


def test_a_subset_keeps_rows_and_their_details_together(rng):
    values = rng.normal(size=(6, 2, 8))
    w = Windows(values, ["a", "b"], 10, labels=list("uvwxyz"), subjects=7)
    np.testing.assert_array_equal(w.values, values)
    for key in (slice(1, None, 2), [4, 0, 1], np.arange(6) > 3, slice(None, None, -1), []):
        np.testing.assert_array_equal(w[key].values, values[key])
        assert list(w[key].labels) == list(np.array(list("uvwxyz"))[key])
    assert values.flags.writeable


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seconds": 10}, "longest stretch .* lasts 4 s"),
        ({"overlap": 50}, "share from 0 to below 1"),
        ({"seconds": -1}, "seconds must be a positive number"),
        ({"seconds": 0.01}, "Use longer windows"),
        ({"channels": ["gyro_x"]}, "lacks gyro_x; it has acc_x"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(HarlabError, match=message):
        make_windows(record(np.arange(200) / 50), **settings)


def test_bad_arrays_are_named():
    with pytest.raises(HarlabError, match="swap the last two axes"):
        Windows(np.zeros((4, 100, 3)), list("xyz"), 50)
    with pytest.raises(HarlabError, match="Window 1 holds a missing"):
        Windows([[[0, 1]], [[np.nan, 1]]], ["x"], 50)
    with pytest.raises(HarlabError, match="labels has shape"):
        Windows(np.zeros((4, 1, 9)), ["x"], 50, labels=["a", "b"])


def test_jittery_recordings_of_one_logger_give_windows_of_one_length(rng):
    clocks = np.arange(3000) / 50 + rng.uniform(-0.005, 0.005, (8, 3000))
    assert {make_windows(record(times)).n_samples for times in clocks} == {128}
    assert make_windows(record(np.arange(900) / 102.4)).rate_hz == 102.4


def test_a_subset_keeps_the_step_and_gives_numbered_labels_as_numbers():
    times = np.arange(500) / 50
    w = make_windows([record(times, labels=3), record(times)], overlap=0.75)
    labelled = w[pd.notna(w.labels)][::3]
    assert (labelled.step_s, labelled.labels.dtype.kind) == (0.64, "i")
