"""A study's tables of intervals, and the files that people leave beside them."""

import shutil

import numpy as np
import pandas as pd
import pytest

from harlab import HarlabWarning, read_folder, read_recording

TABLE = "file,start,end,label\nana/day.csv,0,7.5,walk\nben/day.csv,10,15,sit\n"
SAVED = "recording,start_s,end_s,label\n"
PATTERN = 'pattern = "{subject}/*.csv"\n'
ANA, BEN = [[0, 7.5, "walk"]], [[10, 15, "sit"]]


def write_day(path, start_s=0, **more):
    values = np.random.default_rng(list(path.parent.name.encode())).normal(
        [0, 0, 9.8], 0.3, (1000, 3)
    )
    times = pd.Index(start_s + np.arange(1000) / 50, name="time")
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(values, times, ["acc_x", "acc_y", "acc_z"]).assign(**more).to_csv(path)


@pytest.fixture
def study(tmp_path):
    for subject in ("ana", "ben"):
        write_day(tmp_path / "study" / subject / "day.csv")
    (tmp_path / "study/harlab.toml").write_text(PATTERN)
    return tmp_path / "study"


def spans(path):
    return [recording.spans.to_numpy().tolist() for recording in read_folder(path)]


@pytest.mark.parametrize("place", ["labels.csv", "annotations/jo.csv"])
def test_a_subfolder_and_one_file_get_the_studys_intervals(study, place):
    (study / place).parent.mkdir(exist_ok=True)
    (study / place).write_text(TABLE)
    assert spans(study) == [ANA, BEN]
    assert spans(study / "ben") == spans(study / "ben/day.csv") == [BEN]
    (study / place).write_text(TABLE.replace("walk", "run"))
    assert read_recording(study / "ana/day.csv").spans.label.tolist() == ["run"]


def test_annotators_vote_with_the_new_names(study):
    (study / "harlab.toml").write_text(PATTERN + '[labels]\nwalking = "walk"')
    (study / "jo.csv").write_text(TABLE)
    (study / "mo.csv").write_text(TABLE.replace("walk", "walking"))
    assert spans(study) == [ANA, BEN]


def test_a_table_in_two_formats_has_one_vote(study):
    (study / "jo.csv").write_text(TABLE)
    pd.read_csv(study / "jo.csv").to_excel(study / "jo.xlsx", index=False)
    assert spans(study) == [ANA, BEN]
    for name in ("mo", "al"):
        (study / f"{name}.csv").write_text(TABLE.replace("walk", "run"))
    with pytest.warns(HarlabWarning, match="3 annotators differ"):
        assert spans(study) == [[[0, 7.5, "run"]], BEN]


def test_every_sheet_is_read(study):
    with pd.ExcelWriter(study / "labels.xlsx") as book:
        for sheet, start_s in {"morning": 1, "afternoon": 11}.items():
            rows = {"file": ["ana/day.csv", "ben/day.csv"], "start": start_s, "end": start_s + 2}
            pd.DataFrame(rows).assign(label=sheet).to_excel(book, sheet_name=sheet, index=False)
    assert spans(study) == [[[1, 3, "morning"], [11, 13, "afternoon"]]] * 2


@pytest.mark.parametrize(("stated", "saved"), [("01", "1"), ("1", "1.0")])
def test_a_code_is_renamed_however_a_spreadsheet_spells_it(study, stated, saved):
    (study / "harlab.toml").write_text(f'{PATTERN}[labels]\n"{stated}" = "walk"')
    (study / "labels.csv").write_text(TABLE.replace("walk", saved))
    assert spans(study) == [ANA, BEN]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (["harlab-labels.csv", "harlab-labels - Copy.csv"], "Copy.csv looks like a copy"),
        (["Harlab-Labels.csv"], "Rename it harlab-labels.csv"),
    ],
)
def test_a_labels_file_under_another_name_is_pointed_out(study, files, said):
    for name in files:
        (study / name).write_text(SAVED + TABLE.partition("\n")[2])
    with pytest.warns(HarlabWarning, match=said):
        read_folder(study)


def test_labels_beside_a_zip_must_name_it(study):
    archive = shutil.make_archive(study.with_name("packed"), "zip", study)
    study.with_name("harlab-labels.csv").write_text(SAVED + "ana/day.csv,0,7.5,walk\n")
    with pytest.warns(HarlabWarning, match="Write packed.zip/ana/day.csv"):
        assert spans(archive) == [[], []]


def test_a_clock_that_starts_near_zero_is_not_taken_in_silence(study):
    write_day(study / "ana/day.csv", start_s=5)
    (study / "labels.csv").write_text(TABLE.replace("0,7.5", "6,25"))
    with pytest.warns(HarlabWarning, match="read as the file's own clock"):
        assert spans(study)[0] == [[1, 20, "walk"]]


def test_what_a_table_cannot_do_is_said(study):
    (study / "labels.csv").write_text("file,start,duration,label\nana/day.csv,0,3,walk\n")
    with pytest.warns(HarlabWarning) as said:
        read_folder(study)
    assert "give it a column named end" in str(said[0].message)
    (study / "labels.csv").write_text(TABLE)
    for subject in ("ana", "ben"):
        write_day(study / subject / "day.csv", trial=np.repeat([1, 2], 500))
    with pytest.warns(HarlabWarning, match="its column of takes does not part it"):
        read_folder(study, columns={"take": "trial"})
