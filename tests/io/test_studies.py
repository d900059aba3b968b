"""Folders that their files alone do not explain, against what their owners know."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import harlab
from harlab._errors import collected_warnings
from tests.io.test_cases import SHARED

ANSWERS = SHARED / "studies/expected.json"
STUDIES = json.loads(ANSWERS.read_text("utf-8")) if ANSWERS.is_file() else [{"path": "absent"}]
pytestmark = pytest.mark.skipif(not ANSWERS.is_file(), reason="needs `studies` beside $HARLAB_DATA")
each_study = pytest.mark.parametrize("study", STUDIES, ids=lambda study: study["path"])
CHANNELS = [f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"]


def three_rows_a_take(path):
    if path.stem != "moves_data":
        return None
    values = loadmat(path)["moves_data"]
    about = loadmat(path.with_stem("moves_labels"))["moves_labels"]
    return pd.concat(
        pd.DataFrame(values[k : k + 3].T, columns=CHANNELS[:3]).assign(
            label=about[k, 0], subject=about[k, 1], take=k
        )
        for k in range(0, len(values), 3)
    )


def column_for_each_label(path):
    frame = pd.read_csv(path)
    flags = frame.loc[:, "a":]
    return frame.filter(regex="acc|gyro").assign(
        label=flags.idxmax(axis=1).where(flags.any(axis=1))
    )


READERS = {
    "mat_for_each_take": {
        "reader": lambda path: pd.DataFrame(loadmat(path)["imu"], columns=CHANNELS),
        "pattern": "{label}_{subject}_*_imu.mat",
        "rate_hz": 50,
        "unit": "g",
        "gyro_unit": "deg/s",
    },
    "mat_windows_three_rows": {
        "reader": three_rows_a_take,
        "rate_hz": 50,
        "labels": {1: "walking", 2: "hopping"},
    },
    "column_for_each_label": {
        "reader": column_for_each_label,
        "pattern": "*-{subject}_whole.csv",
        "rate_hz": 30,
    },
}


def is_right(recordings, study):
    rows = pd.concat(r.signals for r in recordings)
    found = {
        "recordings": len(recordings),
        "subjects": sorted({r.subject for r in recordings} - {None}) or None,
        "labels": sorted({label for r in recordings for label in r.spans["label"]}),
        "rate_hz": pytest.approx(np.mean([r.rate_hz for r in recordings]), rel=0.01),
        "channels": list(rows.columns),
        "rows": len(rows),
        "mean_acc_z": pytest.approx(rows.acc_z.mean(), abs=0.1),
        "std_acc_x": pytest.approx(rows.acc_x.std(), abs=0.06),
    }
    if "gyro_y" in rows and not 0.65 < rows.gyro_y.std() < 0.76:
        return False
    return found == {key: study[key] for key in found}


@each_study
def test_it_reads_exactly_and_quietly_once_described(study, tmp_path):
    folder = shutil.copytree(SHARED / "studies" / study["path"], tmp_path / "study")
    if (description := SHARED / f"studies/descriptions/{study['path']}.toml").is_file():
        shutil.copy(description, folder / "harlab.toml")
    assert is_right(harlab.read_folder(folder, **READERS.get(study["path"], {})), study)


@each_study
def test_it_is_never_misread_in_silence(study):
    with collected_warnings() as said:
        try:
            if is_right(harlab.read_folder(SHARED / "studies" / study["path"]), study):
                return
        except harlab.HarlabError as error:
            said.append(str(error))
    assert any("harlab.toml" in message or "reader=" in message for message in said)


FOLDERS = [path for kind in ("studies", "projects", "cases") for path in SHARED.glob(f"{kind}/*/")]


@pytest.mark.filterwarnings("ignore::harlab.HarlabWarning")
def test_a_draft_changes_no_reading(tmp_path):
    n_drafted = 0
    for source in sorted(FOLDERS):
        folder = shutil.copytree(source, tmp_path / source.parent.name / source.name)
        try:
            before = harlab.read_folder(folder)
        except harlab.HarlabError:
            continue
        harlab.inspect(folder).write()
        for old, new in zip(before, harlab.read_folder(folder), strict=True):
            assert (old.name, old.subject, old.rate_hz) == (new.name, new.subject, new.rate_hz)
            assert [old.signals.equals(new.signals), old.spans.equals(new.spans)] == [True, True]
        n_drafted += 1
    assert n_drafted > 10
