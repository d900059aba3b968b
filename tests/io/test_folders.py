import numpy as np
import pandas as pd
import pytest

from harlab import HarlabError, HarlabWarning, make_windows, read_folder


def summary(recordings):
    return [(r.subject, *r.labels.dropna().unique()) for r in recordings]


@pytest.mark.parametrize("pattern", ["{}/{}/take 1.csv", "{}/{}.csv", "{}/{}/Accelerometer.csv"])
def test_folders_give_subjects_and_labels(save, motion, tmp_path, pattern):
    wanted = [(subject, label) for subject in ("p1", "p2") for label in ("sitting", "walking")]
    for names in wanted:
        save(motion(), pattern.format(*names))
    for stray in (".DS_Store", "README.txt", "p1/._walking.csv", "p2/photo.JPG", ".git/a/b.csv"):
        save(b"\0\1", stray)
    assert summary(read_folder(tmp_path)) == wanted


def test_columns_give_subjects_and_labels(save, motion, tmp_path):
    path = save(motion().assign(User=["a"] * 100 + ["b"] * 100, Activity=["x", "x", "y", ""] * 50))
    for source in (tmp_path, path):
        recordings = read_folder(source)
        assert summary(recordings) == [("a", "x", "y"), ("b", "x", "y")]
        np.testing.assert_array_equal(recordings[1].signals, motion().iloc[100:])


def test_an_unused_label_column_yields_to_the_folder(save, motion, tmp_path):
    save(motion().assign(label=0), "p1/walking/a.csv")
    logged = motion().rename_axis("loggingTime(s)").add_suffix(" (m/s2)")
    save(logged.assign(**{"activity(txt)": "unknown", "label(N)": 0}), "p1/walking/b.csv")
    assert summary(read_folder(tmp_path)) == [("p1", "walking")] * 2


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("file,start,end,label", ["0", "4", "5", "9.5"]),
        ("File Name,Start (ms),End (ms),Activity", ["0", "4000", "5000", "9500"]),
        ("file,start,end,label", ["0:00", "0:04", "0:05", "0:09.5"]),
        ("file,start,end,label", ["10:00:00", "10:00:04", "10:00:05", "10:00:09.5"]),
        ("file,start,end,label", [f"2024-03-01 10:00:0{s}" for s in (0, 4, 5, 9.5)]),
        ("file,start,end,label", [1709287200 + s for s in (0, 4, 5, 9.5)]),
    ],
)
def test_a_table_of_intervals_gives_labels(save, motion, tmp_path, header, times):
    dates = pd.date_range("2024-03-01 10:00", periods=500, freq="20ms", name="time")
    save(motion(500).set_axis(dates), "p1/monday.csv")
    save(header + "\np1\\monday.csv,{},{},walk\nmonday,{},{},sit\n".format(*times), "labels.csv")
    (recording,) = read_folder(tmp_path)
    wanted = ["walk"] * 200 + [""] * 50 + ["sit"] * 225 + [""] * 25
    assert list(recording.labels.astype(object).fillna("")) == wanted
    assert recording.subject == "p1"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("p1/a.csv,0,2,walk\np1/a.csv,1,3,sit", "line 3: 'sit' overlaps 'walk'"),
        ("p1/a.csv,2,1,walk", "line 2: the end is before"),
        ("p1/a.csv,0,soon,walk", "line 2: 'soon' is no time"),
        ("p1/a.csv,0,2,", "line 2 has no label"),
        ("a.csv,0,2,walk", "may be p1/a.csv or p2/a.csv"),
    ],
)
def test_a_bad_interval_is_named(save, motion, tmp_path, lines, message):
    save(motion(), "p1/a.csv")
    save(motion(), "p2/a.csv")
    save(f"file,start,end,label\n{lines}\n", "labels.csv")
    with pytest.raises(HarlabError, match=message):
        read_folder(tmp_path)


def test_intervals_that_miss_are_pointed_out(save, motion, tmp_path):
    save(motion(), "a.csv")
    save("file;start;end;label;subject\na;0;1,5;x;p1\na;50;60;y;p1\nb;0;1;x;p2\n", "labels.csv")
    with pytest.warns(HarlabWarning) as caught:
        (recording,) = read_folder(tmp_path)
    assert "line 4 labels 'b', which is not" in str(caught[0].message)
    assert "line 3: the interval holds no sample" in str(caught[1].message)
    assert (recording.subject, recording.labels.count()) == ("p1", 75)


def test_spellings_of_a_label_become_one(save, motion, tmp_path):
    for name in ("p1/stairs up.csv", "p2/Stairs  Up.csv", "p3/stairs up.csv"):
        save(motion(), name)
    with pytest.warns(HarlabWarning, match="taken as one: 'stairs up'"):
        assert {label for _, label in summary(read_folder(tmp_path))} == {"stairs up"}


def test_spellings_become_one_across_the_subjects_of_a_file(save, motion):
    path = save(motion().assign(user=np.repeat(["a", "b"], 100), label=np.repeat(["x", "X"], 100)))
    with pytest.warns(HarlabWarning, match="taken as one"):
        assert summary(read_folder(path)) == [("a", "x"), ("b", "x")]


def test_an_unreadable_file_is_named(save, motion, tmp_path):
    save("nothing to see", "p1/sit.csv")
    with pytest.raises(HarlabError, match=r"(?s)no recording.*p1/sit\.csv"):
        read_folder(tmp_path)
    save(motion(), "p1/walk.csv")
    with pytest.warns(HarlabWarning, match="Left out p1/sit.csv: Found no rows"):
        assert len(read_folder(tmp_path)) == 1


def test_mixed_rates_become_one_and_gaps_stay(save, motion, tmp_path):
    seconds = np.r_[0:1000, 1500:2500] / 100
    fast = pd.DataFrame({"acc_x": np.sin(seconds), "acc_y": 0.0, "acc_z": 9.8}, seconds)
    save(fast.assign(label=np.where(seconds < 5, "a", "b")).rename_axis("time"), "p1/x.csv")
    save(motion(), "p2/a.csv")
    with pytest.warns(HarlabWarning, match="brought to the 50 Hz"):
        recordings = read_folder(tmp_path)
    assert [r.rate_hz for r in recordings] == [50, 50]
    slowed = recordings[0].signals.acc_x
    np.testing.assert_allclose(slowed, np.sin(np.r_[0:500, 750:1250] / 50), atol=0.02)
    assert recordings[0].labels.value_counts().to_dict() == {"a": 250, "b": 750}
    assert len(make_windows(recordings, seconds=1, overlap=0)) == 24
    assert [r.rate_hz for r in read_folder(tmp_path, same_rate=False)] == [100, 50]


def test_options_are_for_files_that_state_nothing(save, motion, tmp_path):
    save(motion(rate_hz=100).add_suffix(" (m/s2)"), "p1/a.csv")
    save((motion() / 9.80665).to_csv(index=False), "p1/b.csv")
    first, second = read_folder(tmp_path, rate_hz=50, unit="g", same_rate=False)
    assert (first.rate_hz, second.rate_hz) == (100, 50)
    np.testing.assert_allclose(first.signals, motion(rate_hz=100))
    np.testing.assert_allclose(second.signals, motion())


def test_a_still_file_takes_its_gyroscopes_unit_from_a_moving_one(save, motion, tmp_path):
    moving = motion(gyro=True) * [1, 1, 1, 57, 57, 57]
    save(moving, "p1/walk.csv")
    save(moving * 0 + [0, 0, 9.8, 1, 2, 3], "p1/sit.csv")
    still, _ = read_folder(tmp_path)
    np.testing.assert_allclose(still.signals.iloc[0, 3:], np.radians([1, 2, 3]))


def test_sensors_in_files_named_alike_are_joined(save, motion, tmp_path):
    signals = motion(gyro=True)
    save(signals.iloc[:, :3], "p1/walk/A_Accelerometer_50Hz.csv")
    save(signals.iloc[:, 3:].add_suffix(" (rad/s)"), "p1/walk/A_Gyroscope_50Hz.csv")
    save(signals.iloc[:, 3:].add_suffix(" (rad/s)"), "p1/walk/B_Gyroscope_50Hz.csv")
    with pytest.warns(HarlabWarning, match="B_Gyroscope_50Hz.csv: it holds only rotation"):
        (recording,) = read_folder(tmp_path)
    np.testing.assert_allclose(recording.signals, signals)
