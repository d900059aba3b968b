import numpy as np
import pandas as pd
import pytest

from harlab import HarlabError, HarlabWarning, Recording, datasets


def frame(index, z=9.81):
    return pd.DataFrame({"acc_x": 0.0, "acc_y": 0.1, "acc_z": z}, index=index)


@pytest.mark.parametrize(
    "index",
    [
        1.7e9 + np.arange(100) / 50,
        pd.date_range("2024-03-01 23:59:59", periods=100, freq="20ms", tz="Europe/Athens"),
        pd.to_timedelta(np.arange(100) * 20 + 500, unit="ms"),
    ],
)
def test_any_clock_becomes_seconds_from_zero(index):
    recording = Recording(frame(index))
    np.testing.assert_allclose(recording.signals.index, np.arange(100) / 50, atol=1e-6)
    assert recording.rate_hz == pytest.approx(50, rel=1e-4)


def test_a_clock_in_whole_seconds_still_gives_the_rate():
    assert Recording(frame(np.repeat(np.arange(10.0), 30)[7:])).rate_hz == pytest.approx(30)


def test_labels_come_back_one_per_sample():
    signals = frame([0.0, 0.1, 0.2])
    assert list(Recording(signals, "walk").labels) == ["walk"] * 3
    assert list(Recording(signals, ["a", None, "b"]).labels.isna()) == [False, True, False]
    assert Recording(signals).labels is None


def test_the_users_frame_is_not_shared():
    signals = frame([5.0, 6.0])
    recording = Recording(signals)
    signals.iloc[0, 0] = 99
    assert recording.signals.iloc[0, 0] == 0
    assert signals.index[0] == 5


def test_gravity_is_read_from_the_values():
    times = np.arange(500) / 50
    shaking = 15 * np.sin(2 * np.pi * 3 * times)
    assert Recording(frame(times, 9.81 + shaking)).has_gravity
    assert not Recording(frame(times, shaking)).has_gravity
    assert not Recording(frame(times).add_prefix("x").rename(columns=str.upper)).has_gravity


@pytest.mark.parametrize(
    ("signals", "labels", "message"),
    [
        (np.zeros((5, 3)), None, "must be a DataFrame"),
        (frame(range(5)), None, "pass rate_hz="),
        (frame([0.0]), None, "at least two rows"),
        (frame([1.0, 1.0]), None, "same time"),
        (frame([0.0, np.nan]), None, "Row 1 has no time"),
        (frame([0.0, 1.0]).assign(activity="walk"), None, r"\['activity'\] are not numeric"),
        (frame([0.0, 1.0]).assign(a__b=1), None, "cannot name a channel"),
        (frame([0.0, 1.0])[["acc_x", "acc_x"]], None, "Two channels"),
        (frame([0.0, 1.0]), ["a"] * 3, "3 labels for 2 samples"),
    ],
)
def test_bad_input_is_named(signals, labels, message):
    with pytest.raises(HarlabError, match=message):
        Recording(signals, labels)


@pytest.mark.parametrize(
    "clock",
    [
        {"time": np.arange(100) / 50},
        {"Timestamp": 1_700_000_000_000 + 20 * np.arange(100)},
        {"t_us": 20_000 * np.arange(100)},
        {"when": pd.date_range("2024-03-01", periods=100, freq="20ms")},
        {"time": pd.date_range("2024-03-01", periods=100, freq="20ms").astype(str)},
    ],
)
def test_columns_of_a_frame_give_clock_labels_and_subject(clock):
    table = frame(range(100)).assign(**clock, activity=["sit"] * 40 + ["walk"] * 60, user=7)
    recording = Recording(table, labels="activity", subject="user")
    assert recording.channels == ("acc_x", "acc_y", "acc_z")
    np.testing.assert_allclose(recording.signals.index, np.arange(100) / 50, atol=1e-9)
    assert (list(recording.labels), recording.subject) == (list(table.activity), 7)


def test_a_frame_that_leaves_a_doubt_is_refused():
    with pytest.raises(HarlabError, match="leave its unit open"):
        Recording(frame(range(9)).assign(tick=range(9)), time="tick")
    with pytest.raises(HarlabError, match="names 2 subjects"):
        Recording(frame([0.0, 1.0]).assign(user=["a", "b"]), subject="user")


def test_labels_that_differ_in_case_or_spaces_become_the_commonest():
    with pytest.warns(HarlabWarning, match="taken as one: 'walk'"):
        recording = Recording(frame(np.arange(5.0)), ["Walk ", "walk", "walk", " ", "sit"])
    assert list(recording.labels.astype(object).fillna("")) == ["walk"] * 3 + ["", "sit"]


def test_faults_are_counted():
    times = np.r_[0:50, 49, 51, 50, 52:99, 200:300, 20:90] / 50
    signals = frame(times)
    signals.iloc[3, :2] = np.nan
    assert Recording(signals).faults._asdict() == {
        "repeated": 1,
        "backward": 2,
        "gaps": 1,
        "missing": 2,
    }


def test_gravity_is_found_on_an_arm_that_swings_overhead():
    for recording in datasets.load_watch():
        for start in range(0, len(recording) - 600, 600):
            assert Recording(recording.signals.iloc[start : start + 600]).has_gravity
