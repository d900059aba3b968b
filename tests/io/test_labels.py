"""Labels and subjects from paths, columns and other tools' exports."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from harlab import HarlabError, HarlabWarning, read_folder, read_recording
from harlab.cli import main


def places(recordings):
    return sorted((r.subject, *r.labels.dropna().unique(), r.source) for r in recordings)


@pytest.mark.parametrize(
    ("path", "pattern"),
    [
        ("{label}/{subject}.csv", "{label}/{subject}"),
        ("{label}/{subject}_R01_accel.csv", "{label}/{subject}_*"),
        ("{label}/{subject}/1.csv", "{label}/{subject}/**"),
        ("raw/{subject}/{label}.csv", "*/{subject}/{label}"),
        ("raw/{subject}/{label}/1.csv", "*/{subject}/{label}/**"),
    ],
)
def test_the_pattern_that_a_warning_gives_works(save, motion, tmp_path, path, pattern):
    wanted = [(who, label, None) for who in ("U1", "U2") for label in ("sitting", "walking")]
    for subject, label, _ in wanted:
        save(motion(), path.format(subject=subject, label=label))
    with pytest.warns(HarlabWarning, match=re.escape(f"pattern={pattern!r}")):
        assert sorted(places(read_folder(tmp_path))) == wanted
    assert places(read_folder(tmp_path, pattern=pattern)) == wanted


def test_a_pattern_takes_any_path_and_names_what_it_leaves(save, motion, tmp_path, capsys):
    for name in ("a/b/S1-wrist (run).CSV", "S2-hip (sit.up).csv", "other 1.csv", "other 2.csv"):
        save(motion(), name)
    pattern = "**/{subject}-{source} ({label}).csv"
    with pytest.warns(HarlabWarning, match="other 1.csv: its path does not fit.* 2 files") as said:
        found = read_folder(tmp_path, pattern=pattern)
    assert (places(found), len(said)) == ([("S1", "run", "wrist"), ("S2", "sit.up", "hip")], 1)
    assert main(["inspect", str(tmp_path), "--pattern", pattern]) == 0
    assert "sit.up" in capsys.readouterr().out.partition("Classes")[2]
    for bad, message in {
        "{who}.csv": "Unknown field",
        "label.csv": "none of",
        "x/{label}": "does not fit",
    }.items():
        with pytest.raises(HarlabError, match=message):
            read_folder(tmp_path, pattern=bad)


def test_a_numeric_label_column_outweighs_the_folder(save, motion, tmp_path):
    for code in (0, 1, 2):
        save(motion().assign(activity=code), f"ana/monday/{code}.csv")
    assert [r.labels.iloc[0] for r in read_folder(tmp_path)] == ["0", "1", "2"]
    with pytest.warns(HarlabWarning, match="pattern overrules its column of labels.* 3 files"):
        assert read_folder(tmp_path, pattern="{subject}/{label}/*")[1].labels.iloc[0] == "monday"


@pytest.mark.parametrize("name", ["NA", "None", "nan", "null"])
def test_a_name_like_a_missing_value_is_not_lost_unannounced(save, motion, name):
    path = save(motion().assign(user=np.repeat(["JB", name], 100), label="sit"))
    assert [r.subject for r in read_folder(path)] == ["JB", name]
    with pytest.warns(HarlabWarning, match=repr(name)):
        labels = read_recording(save(motion().assign(label=["sit", name] * 100))).labels
    assert labels.count() == (200 if name in ("NA", "None") else 100)


def test_files_with_one_header_share_what_any_settles(save, motion, tmp_path):
    calm = motion().set_axis(list("xyz"), axis=1) / 9.80665
    wild = calm * [20, 20, 2.2]
    for name, frame in {"p1/sit.csv": calm, "p1/jump.csv": wild}.items():
        save(frame.set_axis(1000 * calm.index.rename("t")), name)
    save(calm.set_axis(pd.Index(1000 * np.arange(200), name="t")), "p1/sleep.csv")
    with pytest.raises(HarlabError, match="acceleration or rotation"):
        read_recording(tmp_path / "p1/jump.csv")
    jump, _, sleep = read_folder(tmp_path, same_rate=False)
    np.testing.assert_allclose(jump.signals, 9.80665 * wild)
    assert sleep.rate_hz == 1


def test_files_share_the_order_of_day_and_month(save, tmp_path):
    for name, days in {"a.csv": (1, 5), "b.csv": (20, 21)}.items():
        lines = [f"{day:02}/03/2024 10:00:00.{k}00,0,0,1" for day in days for k in range(5)]
        save("\n".join(["time,x,y,z", *lines]), name)
    assert read_folder(tmp_path)[0].duration_s == 4 * 86_400 + 0.4


def test_rotation_in_its_own_file_is_settled_by_the_acceleration(save, motion, tmp_path):
    signals = motion(gyro=True)
    save(signals.iloc[:, :3], "p1/walk/1_accel.csv")
    save(signals.iloc[:, 3:], "p1/walk/1_gyro.csv")
    np.testing.assert_allclose(read_folder(tmp_path)[0].signals, signals)


def region(start, end, label):
    return {"start": start, "end": end, "instant": False, "timeserieslabels": [label]}


REGIONS = [region(100, 101, "walk"), region(102, 103.5, "sit")]
UPLOAD = "/data/upload/3/0a1b2c3d-day_one.csv"
EXPORTS = {
    "aggregated.tsv": "Observation id\tMedia file\tSubject\tBehavior\tBehavior type\tStart (s)\tStop (s)\n"
    "day one\tv.mp4\tp1\twalk\tSTATE\t0\t1\nday one\tv.mp4\tp1\tsit\tSTATE\t2\t3.5\n",
    "tabular.csv": "Observation id,7\n\nTime,Media file path,Subject,Behavior,Status\n"
    + "".join(
        f"{t},C:\\films\\day one.mp4,No focal subject,{event}\n"
        for t, event in {0: "walk,START", 1: "walk,STOP", 2: "sit,START", 3.5: "sit,STOP"}.items()
    ),
    "project.csv": pd.DataFrame({"id": [1], "label": json.dumps(REGIONS), "csv": UPLOAD}).to_csv(
        index=False
    ),
    "titled.csv": "sep=;\nOur study\n"
    + pd.DataFrame({"annotation_id": [1], "label": json.dumps(REGIONS), "csv": UPLOAD}).to_csv(
        index=False, sep=";"
    ),
    "min.json": json.dumps([{"id": 1, "csv": UPLOAD, "label": REGIONS}]),
    "full.json": json.dumps(
        [
            {
                "annotations": [{"result": [{"value": value} for value in REGIONS]}],
                "predictions": [{"result": [{"value": region(100, 104, "run")}]}],
                "data": {"csv": "/data/local-files/?d=study/p1/day%20one.csv"},
            }
        ]
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_intervals_from_boris_and_label_studio(save, motion, tmp_path, name):
    save(motion().set_axis(100 + motion().index), "p1/day one.csv")
    save(EXPORTS[name], name)
    (recording,) = read_folder(tmp_path)
    wanted = ["walk"] * 50 + [""] * 50 + ["sit"] * 75 + [""] * 25
    assert (recording.subject, list(recording.labels.astype(object).fillna(""))) == ("p1", wanted)


def test_an_export_of_guesses_alone_is_named(save, motion, tmp_path):
    save(motion(), "p1/walk/day one.csv")
    save(json.dumps([{"csv": UPLOAD, "predictions": REGIONS}]), "project.json")
    with pytest.warns(HarlabWarning, match="project.json labels nothing"):
        read_folder(tmp_path)


def test_a_point_event_is_an_instant(save, motion, tmp_path):
    save(motion(), "p1/day one.csv")
    save(EXPORTS["aggregated.tsv"] + "day one\tv.mp4\tp1\tfall\tPOINT\t1\t1\n", "events.tsv")
    (recording,) = read_folder(tmp_path)
    assert [1, 1, "fall"] in recording.spans.to_numpy().tolist()
    assert recording.labels.index[recording.labels == "fall"].tolist() == [1]


@pytest.mark.parametrize("style", ["%Y-%m-%d %H:%M:%S.%f" + zone for zone in ("", "%z", " %Z")])
@pytest.mark.parametrize(
    ("start", "first", "second"),
    [
        ("2024-03-31 01:59:50", "01:59:5", "03:00:0"),
        ("2024-10-27 02:59:50+02:00", "02:59:5", "02:00:0"),
    ],
)
@pytest.mark.parametrize("with_date", [False, True])
def test_intervals_are_in_the_recordings_zone_through_daylight_saving(
    save, motion, tmp_path, style, start, first, second, with_date
):
    stamps = pd.date_range(pd.Timestamp(start, tz="Europe/Berlin"), periods=1000, freq="20ms")
    save(motion(1000).set_axis(stamps.strftime(style).rename("time")), "p1/night.csv")
    day = start[:11] if with_date else ""
    lines = [f"night,{day}{at}2,{day}{at}4,{label}" for at, label in ((first, "a"), (second, "b"))]
    save("\n".join(["file,start,end,label", *lines]), "labels.csv")
    (recording,) = read_folder(tmp_path)
    assert (recording.faults, recording.duration_s) == ((0, 0, 0, 0), pytest.approx(19.98))
    starts = {label: recording.labels.index[recording.labels == label][0] for label in "ab"}
    assert starts == pytest.approx({"a": 2, "b": 12})


def test_an_hours_pause_by_day_is_a_gap(save, motion):
    stamps = pd.date_range("2024-03-31 09:59:58", periods=200, freq="20ms", name="time")
    stamps = stamps.where(stamps.hour == 9, stamps + pd.Timedelta("1h"))
    assert read_recording(save(motion().set_axis(stamps))).faults.gaps == 1


def test_dates_beside_a_clock_in_utc_are_asked_for_their_zone(save, motion, tmp_path):
    save(motion().set_axis(1709287200 + motion().index), "p1/a.csv")
    save("file,start,end,label\na,2024-03-01 10:00:01,2024-03-01 10:00:02,x\n", "labels.csv")
    with pytest.warns(HarlabWarning, match="read in UTC too"):
        read_folder(tmp_path)
    save(
        "file,start,end,label\na,2024-03-01 11:00:01+01:00,2024-03-01 11:00:02+01:00,x\n",
        "labels.csv",
    )
    assert read_folder(tmp_path)[0].labels.dropna().index[0] == 1
