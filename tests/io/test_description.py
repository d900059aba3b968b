"""harlab.toml, and what is said where there is none."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import harlab
from harlab import HarlabError, HarlabWarning, read_folder, read_recording
from harlab.cli import main

DESCRIPTION = """pattern = "{label}/{subject}_*.csv"
leave_out = [
  "old/**",
]
rate_hz = 25
unit = "g"

[columns]
time = false
acc = [1, 2, 3]

[labels]
w = "walking"
"""


@pytest.fixture
def study(save, motion, tmp_path):
    for seed, name in enumerate(["s/ana_1", "s/ben_1", "w/ana_1", "w/ben_1", "old/w/ana_0"]):
        rows = motion(seed=seed) / 9.80665
        save(rows.set_axis(7 * np.arange(200)).to_csv(header=False), f"study/{name}.csv")
    save(DESCRIPTION, "study/harlab.toml")
    return tmp_path / "study"


def about(recordings):
    return [
        (r.subject, r.labels.iloc[0], r.rate_hz, round(r.signals.acc_z.mean())) for r in recordings
    ]


EXPECTED = [(who, label, 25, 10) for label in ("s", "walking") for who in ("ana", "ben")]


def test_every_way_in_reads_it(study, tmp_path, capsys):
    assert about(read_folder(study)) == about(read_folder(tmp_path)) == EXPECTED
    assert about(read_folder(study / "w")) == EXPECTED[2:]
    assert about([read_recording(study / "w/ben_1.csv")]) == EXPECTED[3:]
    assert read_recording(study / "old/w/ana_0.csv").rate_hz == 25
    for inside in (".", "study"):
        archive = shutil.make_archive(
            tmp_path / "all", "zip", study if inside == "." else tmp_path, inside
        )
        assert about(read_folder(archive)) == EXPECTED
    model = str(tmp_path / "m.json")
    assert main(["train", str(study), "--out", model, "--folds", "0"]) == 0
    line = "2 people, 2 activities, 4 recordings, read as {label}/{subject}_*.csv\n"
    assert capsys.readouterr().out.startswith(line)
    assert main(["predict", model, str(study / "s/ana_1.csv")]) == 0


def test_a_keyword_beats_it(study):
    found = read_folder(
        study, 50, counts_per_g=1, labels={"s": "sitting"}, columns={"acc": [3, 2, 1]}
    )
    seen = [(r.labels.iloc[0], r.rate_hz, round(r.signals.acc_x.mean())) for r in found[1:3]]
    assert seen == [("sitting", 50, 10), ("walking", 50, 10)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate_hz", "rate", "line 5: Unknown key 'rate'. Did you mean 'rate_hz'"),
        ("leave_out", "exclude", "line 2: .*Did you mean 'leave_out'"),
        ("25", '"25"', "line 5: rate_hz must be a number"),
        ('"g"', "g", "line 6: 'unit = g' is not TOML"),
        ('"g"', '"gee"', "line 6: Unknown unit 'gee'"),
        ('unit = "g"', 'reader = "os.system"', "line 6: This file runs no code"),
        ("time = false", "tiem = false", "line 9: .*Did you mean 'time'"),
        ("time = false", "activity = 0", "line 9: .*Did you mean 'label'"),
        ("time = false", "gyro_unit = 'deg/s'", "line 9: gyro_unit is not part of"),
        ("[1, 2, 3]", "[1, 2, 4]", "line 10: Unknown column number 4"),
        ("_*.csv", "_*.txt", "line 1: .*Did you mean '{label}/{subject}_\\*'"),
        ("[labels]", "[rows]\nacc = { 0 = 'ACC' }\n[labels]", "line 13: Unknown value in column 0"),
    ],
)
def test_a_slip_is_named_with_its_line(study, old, new, message):
    (study / "harlab.toml").write_text(DESCRIPTION.replace(old, new))
    with pytest.raises(HarlabError, match=f"harlab.toml, {message}"):
        read_folder(study)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"old/**",', '"old/**", "olt/**"', "line 3: 'olt/.*matches no file. Did you mean 'old/"),
        ("w = ", "ww = ", "line 13: No recording has the label 'ww' to rename. Did you mean 'w'"),
    ],
)
def test_what_matches_nothing_is_named_with_its_line(study, old, new, message):
    (study / "harlab.toml").write_text(DESCRIPTION.replace(old, new))
    with pytest.warns(HarlabWarning, match=message):
        read_folder(study)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_may_be_saved_as_windows_does(study, encoding):
    (study / "harlab.toml").write_bytes(DESCRIPTION.replace("\n", "\r\n").encode(encoding))
    assert about(read_folder(study)) == EXPECTED


def test_a_stated_rate_beats_a_guessed_clock_and_a_named_one_is_reported(study, save, motion):
    (study / "harlab.toml").write_text(DESCRIPTION.replace("time = false", ""))
    with pytest.warns(HarlabWarning, match="may be a clock"):
        assert about(read_folder(study)) == EXPECTED
    with pytest.warns(HarlabWarning, match="gives 50 Hz, and is used in place of the stated 25"):
        read_folder(save(motion(), "named/a.csv").parent, rate_hz=25)


def test_a_stated_unit_beats_a_header_only_where_the_values_bear_it_out(save, motion):
    folder = save((motion() / 9.80665).add_suffix(" (m/s2)"), "wrong/a.csv").parent
    np.testing.assert_allclose(read_folder(folder, unit="g")[0].signals, motion())
    folder = save(motion().add_suffix(" (m/s2)"), "right/a.csv").parent
    with pytest.warns(HarlabWarning, match="do not bear out the stated g"):
        np.testing.assert_allclose(read_folder(folder, unit="g")[0].signals, motion())


def test_rows_of_one_device_and_of_each_sensor(save, motion):
    both = motion(gyro=True)
    parts = [
        both.filter(like=kind).set_axis(list("xyz"), axis=1).mul(node).assign(Kind=kind, Node=node)
        for kind in ("acc", "gyro")
        for node in (1, 2)
    ]
    folder = save(pd.concat(parts).sort_index(kind="stable"), "d/a.csv").parent
    rows = {kind: {"Kind": kind, "Node": 1} for kind in ("acc", "gyro")}
    np.testing.assert_allclose(read_folder(folder, rows=rows, gyro_unit="rad/s")[0].signals, both)
    with pytest.raises(HarlabError, match=r"\[rows\], as in acc = { 'Kind' = 'acc' }"):
        read_folder(folder)


def test_a_reader_gets_the_pattern_units_takes_and_labels(tmp_path, motion):
    for name in ("1_ana", "2_ana", "bad_ana"):
        np.save(tmp_path / name, motion().to_numpy()[:, : 2 if "bad" in name else 3] / 9.80665)
    (tmp_path / "calibration.bin").write_text("?")

    def reader(path):
        if path.suffix == ".npy":
            frame = pd.DataFrame(np.load(path), columns=["acc_x", "acc_y", "acc_z"])
            return frame.assign(take=np.arange(200) // 100)

    (tmp_path / "harlab.toml").write_text('pattern = "{label}_{subject}"\n[labels]\n1 = "sit"')
    with pytest.warns(HarlabWarning, match="Left out bad_ana.npy: The reader raised ValueError"):
        found = read_folder(tmp_path, 50, "g", reader=reader)
    assert about(found) == [("ana", label, 50, 10) for label in ("sit", "sit", "2", "2")]
    np.testing.assert_allclose(found[1].signals, motion()[100:])


def test_one_message_names_all_that_is_missing_and_starts_a_draft(save, motion, capsys):
    folder = save((400 * motion()).round().to_csv(index=False), "d/ana/sit.csv").parents[1]
    assert main(["inspect", str(folder), "--write"]) == 2
    said = capsys.readouterr().err
    assert ["--rate-hz" in said, "--counts-per-g" in said, "harlab.toml" in said] == [True] * 3
    assert not any(tomllib.loads((folder / "harlab.toml").read_text()).values())


def test_a_draft_states_the_guesses_and_is_never_replaced(save, motion, tmp_path):
    for seed, name in enumerate(["ana/sit", 'ana/a "b"', "ben/sit", 'ben/a "b"']):
        save(motion(seed=seed) / 9.80665, f"{name}.csv")
    before = read_folder(tmp_path)
    text = harlab.inspect(tmp_path).write().read_text()
    draft = tomllib.loads(text)
    assert (draft["pattern"], draft["unit"]) == ("{subject}/{label}.csv", "g")
    assert '"{label}/{subject}.csv" gives 2 people' in text
    assert about(read_folder(tmp_path)) == about(before)
    with pytest.raises(HarlabError, match="never replaced"):
        harlab.inspect(tmp_path).write()


@pytest.mark.parametrize(
    ("names", "extra", "doubt"),
    [
        ("ana/sit ana/walk ben/sit ben/walk ben/old/walk", {}, "another depth"),
        ("ana/monday ana/friday ben/monday ben/friday", {}, "named like days"),
        ("ana/sit ana/walk ben/sit", {"trial": np.arange(200) // 50}, "'trial'"),
        ("ana/sit ana/walk ben/sit", {"doing": ["a"] * 100 + ["b"] * 100}, "'doing'"),
        ("ana/sit ana/walk ben/sit", {"node": [1, 2] * 100}, "'node'"),
    ],
)
def test_what_a_guess_leaves_unexplained_is_said(save, motion, tmp_path, names, extra, doubt):
    for seed, name in enumerate(names.split()):
        save(motion(seed=seed).assign(**extra), f"{name}.csv")
    with pytest.warns(HarlabWarning, match=f"{doubt}.*harlab.toml"):
        read_folder(tmp_path)


def test_a_copy_is_named_and_other_columns_are_not(save, motion, tmp_path):
    for seed, name in enumerate(["ana/sit", "ana/walk", "ben/sit", "ben/walk"]):
        battery = 90 - np.arange(200) // 70
        save(motion(seed=seed).assign(battery=battery, phone="A1"), f"{name}.csv")
    read_folder(tmp_path)
    shutil.copytree(tmp_path / "ana", tmp_path / "ana copy")
    with pytest.warns(HarlabWarning, match="ana copy/sit.csv repeats ana/sit.csv"):
        read_folder(tmp_path)


def test_a_missing_position_leaves_the_others_their_names(save, motion, tmp_path):
    arm, leg = motion().add_prefix("arm_"), motion(seed=1).add_prefix("leg_")
    for name, frame in {"a": arm.join(leg), "b": (arm * np.nan).join(leg), "c": leg}.items():
        save(frame, f"{name}/walk.csv")
    with pytest.warns(HarlabWarning, match="hold no numbers"):
        assert {r.channels[-1] for r in read_folder(tmp_path)} == {"leg_acc_z"}


def test_inspect_is_brief_for_a_thousand_files(save, motion, tmp_path, capsys):
    text = motion(60).drop(motion(60).index[20:50]).to_csv()
    for k in range(1000):
        save(text, f"p{k // 10}/{['sit', 'walk'][k % 2]}/{k}.csv")
    assert main(["inspect", str(tmp_path)]) == 0
    said = capsys.readouterr()
    assert said.out.startswith("100 people, 2 activities, 1,000 recordings, read as {subject}/")
    assert (said.out + said.err).count("\n") < 60


def test_takes_are_named_by_their_column_and_a_restarting_clock_is_said(save, motion, tmp_path):
    save(pd.concat(motion(seed=k).assign(go=k) for k in (11, 14)), "a.csv")
    names = [r.name for r in read_folder(tmp_path, columns={"take": "go"})]
    assert names == ["a.csv take 11", "a.csv take 14"]
    with pytest.warns(HarlabWarning, match="starts again 1 time"):
        read_folder(tmp_path)


def test_files_without_clocks_are_joined_row_by_row_if_that_is_stated(save, motion, tmp_path):
    both = motion(gyro=True)
    for kind in ("acc", "gyro"):
        save(both.filter(like=kind).to_csv(index=False, header=False), f"{kind}_1.txt")
    stated = {"rate_hz": 50, "columns": {"time": False}}
    np.testing.assert_allclose(read_folder(tmp_path, **stated)[0].signals, both)
    save(both.filter(like="gyro")[::2].to_csv(index=False, header=False), "gyro_1.txt")
    with pytest.warns(HarlabWarning, match="200 rows and gyro_1.txt has 100"):
        read_folder(tmp_path, **stated)
