"""Whole projects as people keep them: takes, folders of gestures, and apps' exports."""

import json
import re
import shutil
import warnings

import cbor2
import numpy as np
import pandas as pd
import pytest
import scipy.io

import harlab
from harlab import HarlabError, HarlabWarning, read_folder, read_recording
from harlab.cli import main


def places(recordings):
    return " ".join(
        f"{r.subject or '-'}:{'-' if r.labels is None else r.labels.iloc[0]}" for r in recordings
    )


@pytest.fixture
def project(save, motion, tmp_path):
    def make(names):
        for number, name in enumerate(names.split()):
            save(motion(seed=number), f"{name}.csv")
        return tmp_path

    return make


@pytest.mark.parametrize(
    ("names", "expected", "line"),
    [
        ("ann/nod ann/wave bob/nod bob/wave", "ann:nod ann:wave bob:nod bob:wave", None),
        ("ann/day1 ann/day2 bob/day1", "ann:day1 ann:day2 bob:day1", "named like days"),
        ("ann/walk bob/run", "ann:walk bob:run", None),
        ("p1/a01 p1/a02 p2/a01 p2/a02", "p1:a01 p1:a02 p2:a01 p2:a02", None),
        ("ann/nod/1 ann/nod/2 ann/wave/1", "ann:nod ann:nod ann:wave", None),
        (
            "nod/1 nod/2 wave/1 wave/2",
            "-:nod -:nod -:wave -:wave",
            "no people named, 2 activities, 4 recordings",
        ),
        (
            "o/take_1 o/take_2 z/take_3",
            "-:o -:o -:z",
            "no people named, 2 activities, 3 recordings",
        ),
        ("o/o_1 o/o_2 z/z_1", "-:o -:o -:z", "no people named, 2 activities, 3 recordings"),
        (
            "o/fast o/slow z/big z/small",
            "-:o -:o -:z -:z",
            "no people named, 2 activities, 4 recordings",
        ),
        (
            "running/ann running/bob walking/ann walking/bob",
            "ann:running bob:running ann:walking bob:walking",
            "2 people",
        ),
        (
            "ann/nod1 ann/nod2 ann/wave1 bob/nod1 bob/wave1",
            "ann:nod ann:nod ann:wave bob:nod bob:wave",
            "2 activities, 5 recordings",
        ),
        (
            "ann/ann_nod ann/ann_wave bob/bob_nod bob/bob_wave",
            "ann:nod ann:wave bob:nod bob:wave",
            "2 people",
        ),
        (
            "test/o/1 test/z/1 train/o/1 train/o/2 train/z/1",
            "-:o -:z -:o -:o -:z",
            "2 activities, 5 recordings",
        ),
        ("nod/s1/1 nod/s2/1 wave/s1/1", "s1:nod s2:nod s1:wave", "2 people"),
        (
            "Ann/nod ann/wave bob/nod bob/wave",
            "Ann:nod Ann:wave bob:nod bob:wave",
            "are taken as one",
        ),
        (
            "me/jab me/hook me/cross me/block",
            "me:block me:cross me:hook me:jab",
            "an activity of its own",
        ),
    ],
)
def test_a_layout_is_understood_and_a_guess_is_told(project, names, expected, line):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        assert places(read_folder(project(names))) == expected
    assert [line in str(notice.message) for notice in said] == [True] * bool(line)


@pytest.mark.parametrize("names", ["1/1 1/2 2/1 2/2", "ann/nod bob/wave"])
def test_an_unclear_layout_is_refused_with_two_patterns_that_work(project, names):
    with pytest.raises(HarlabError, match="people or activities") as refusal:
        read_folder(folder := project(names))
    offers = re.findall(r"pattern='(.*?)' gives ([^;.]*)", str(refusal.value))
    assert len(offers) == 2
    assert all(line in repr(harlab.inspect(folder, pattern=pattern)) for pattern, line in offers)


@pytest.mark.parametrize(
    ("names", "pattern", "labels"),
    [
        ("nod1 nod12 nod_3 shake", "{label}{take}.csv", "nod nod nod shake"),
        ("nod(2) nod.5f3a9c nod_2024-03-01_10-00", "{label}{take}", "nod nod nod"),
        ("sit_down_1 sit_down_b stand", "{label}_{take}.csv", "sit_down sit_down stand"),
        ("1-nod 2-nod x-wave", "{take}-{label}", "nod nod wave"),
    ],
)
def test_a_take_in_a_pattern(project, names, pattern, labels):
    assert places(read_folder(project(names), pattern=pattern)).replace("-:", "") == labels


def test_a_flat_folder_is_offered_a_pattern_that_was_tried(project, capsys):
    folder = project("nod1 nod2 shake1 shake2")
    assert main(["train", str(folder), "--out", str(folder / "m")]) == 2
    assert (
        "--pattern '{label}{take}', the paths give no people named, 2 activities, 4 recordings"
        in capsys.readouterr().err
    )
    with pytest.warns(HarlabWarning, match=r"Each file is an activity.*\{take\}"):
        read_folder(folder, pattern="{label}.csv")


@pytest.mark.parametrize(
    ("between", "ending"),
    [("\n", "\n"), ("-,-,-\n", "\n"), ("\n\n-----\n", "\r\n"), ("\n\n", "\n\n")],
)
@pytest.mark.parametrize("n_takes", [2, 3])
def test_blank_lines_and_dashes_part_takes(save, motion, between, ending, n_takes):
    takes = [motion(60 + k, seed=k) for k in range(n_takes)]
    text = between.join(
        take.to_csv(index=False, header=False, lineterminator=ending) for take in takes
    )
    found = read_folder(save(f"acc_x,acc_y,acc_z{ending}{text}"), rate_hz=50)
    assert [len(take) for take in found] == [60, 61, 62][:n_takes]
    np.testing.assert_allclose(found[-1].signals, takes[-1])


def test_a_blank_line_after_every_row_is_a_line_ending(save, motion):
    assert (
        len(read_folder(save(motion().to_csv(index=False, lineterminator="\r\r\n")), rate_hz=50))
        == 1
    )


def sample(rows):
    sensors = [{"name": f"acc{axis}", "units": "m/s2"} for axis in "XYZ"]
    return {
        "protected": {"ver": "v1"},
        "payload": {"interval_ms": 16, "sensors": sensors, "values": rows.to_numpy().tolist()},
    }


@pytest.mark.parametrize("form", ["folder", "zip", "without info.labels"])
def test_an_export_of_edge_impulse(save, motion, tmp_path, form):
    spans = [
        {"startIndex": 0, "endIndex": 49, "label": "up"},
        {"startIndex": 50, "endIndex": 199, "label": "down"},
    ]
    labels = {
        "testing/both.3a.json": {"type": "multi-label", "labels": spans},
        "training/idle.1a.json": {"type": "label", "label": "idle"},
        "training/old name.2a.cbor": {"type": "label", "label": "wave"},
    }
    for number, name in enumerate(labels):
        save(
            (cbor2.dumps if "cbor" in name else json.dumps)(sample(motion(seed=number))),
            f"export/{name}",
        )
    expected = [{"both": 200}, {"idle": 200}, {"old name": 200}]
    if form != "without info.labels":
        save(
            json.dumps(
                {
                    "version": 1,
                    "files": [{"path": p, "label": label} for p, label in labels.items()],
                }
            ),
            "export/info.labels",
        )
        expected = [{"up": 50, "down": 150}, {"idle": 200}, {"wave": 200}]
    path = tmp_path / "export"
    found = read_folder(shutil.make_archive(path, "zip", path) if form == "zip" else path)
    assert [r.labels.value_counts().to_dict() for r in found] == expected
    assert {(r.subject, r.rate_hz) for r in found} == {(None, 62.5)}


def test_a_zip_of_peoples_folders(project, tmp_path_factory):
    packed = shutil.make_archive(
        tmp_path_factory.mktemp("z") / "study", "zip", project("all/ann/nod all/bob/nod")
    )
    assert places(read_folder(packed)) == "ann:nod bob:nod"


def test_a_files_own_gravity_outweighs_its_neighbours_and_the_option(save, motion, tmp_path):
    for name, factor in {"a/sit": 1, "b/sit": 1, "c/sit": 1000 / 9.80665}.items():
        save((motion(2000) * factor).round(4), f"{name}.csv")
    with pytest.warns(HarlabWarning, match="c/sit.csv: Its values are gravity in mg"):
        found = read_folder(tmp_path, unit="m/s2")
    np.testing.assert_allclose(found[2].signals, found[0].signals, atol=1e-3)


def test_long_files_with_one_header_keep_their_own_units_and_rates(save, motion, tmp_path):
    for name, (factor, rate_hz) in {
        "a/sit": (1, 50),
        "b/sit": (1, 50),
        "c/sit": (1 / 9.80665, 100),
    }.items():
        save((motion(4000, rate_hz) * factor).to_csv(float_format="%.5f"), f"{name}.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HarlabWarning)
        found = read_folder(tmp_path, same_rate=False)
    for recording, path in zip(found, sorted(tmp_path.glob("*/*")), strict=True):
        pd.testing.assert_frame_equal(recording.signals, read_recording(path).signals)


def test_unsigned_counts_are_read_with_the_options_that_the_error_names(save, motion):
    path = save((motion() / 9.80665 * 100 + 512).round().astype(int))
    with pytest.raises(HarlabError, match="counts_offset=512"):
        read_recording(path)
    np.testing.assert_allclose(
        read_recording(path, counts_offset=512, counts_per_g=100).signals, motion(), atol=0.05
    )


def test_a_thousands_mark_far_down_is_no_decimal_mark(save, rng):
    rows = rng.integers(-20, 20, (120_000, 3)) + np.array([30, -40, 960])
    lines = [";".join(map(str, row)) for row in rows]
    lines[-5] = "30;-40;1.003"
    with pytest.raises(HarlabError, match=r"Line 119997 has '1\.003'.*thousands separator"):
        read_recording(save("x (mg);y (mg);z (mg)\n" + "\n".join(lines) + "\n"), rate_hz=50)


@pytest.mark.parametrize("name", ["cut.npz", "cut.mat"])
def test_arrays_are_for_a_reader(tmp_path, name):
    save = np.savez if "npz" in name else lambda path, **arrays: scipy.io.savemat(path, arrays)
    save(tmp_path / name, X=np.ones((5, 40, 3)))
    with pytest.raises(HarlabError, match="reader="):
        read_folder(tmp_path)


def test_the_lines_offered_for_cut_windows_make_them(tmp_path, rng):
    values, labels, path = rng.normal(size=(5, 40, 3)).round(3), np.arange(5) % 2, tmp_path / "a.ts"
    rows = (
        ":".join([*(",".join(map(str, axis)) for axis in w.T), str(k)])
        for w, k in zip(values, labels, strict=True)
    )
    path.write_text("@problemName cut\n@classLabel true 0 1\n@data\n" + "\n".join(rows))
    with pytest.raises(HarlabError, match="already cut") as refusal:
        read_recording(path)
    exec(re.sub(r"\n    ", "\n", str(refusal.value).split("Hz:", 1)[1]), made := {})
    np.testing.assert_allclose(made["windows"].values, values.transpose(0, 2, 1))
    assert made["windows"].labels.astype(int).tolist() == labels.tolist()


def test_a_named_channel_reaches_design_and_the_c(save, motion, tmp_path, rng, capsys):
    for subject in "ab":
        for label, slope in {"up": -0.05, "down": 0.05}.items():
            rows = motion(1500, seed=ord(subject))
            save(
                rows.assign(baro=slope * rows.index % 1 + rng.normal(1000, 0.002, 1500)),
                f"d/{subject}/{label}.csv",
            )
    data, model = str(tmp_path / "d"), str(tmp_path / "m")
    assert (
        main(
            [
                "design",
                data,
                "--columns",
                "pressure=baro",
                "--max-fpo",
                "900",
                "--folds",
                "0",
                "--out",
                model,
            ]
        )
        == 0
    )
    assert "pressure" in harlab.Model.load(model).needs
    assert (
        main(
            [
                "export",
                model,
                "--out",
                str(tmp_path / "c"),
                "--check",
                data,
                "--columns",
                "pressure=baro",
            ]
        )
        == 0
    )
