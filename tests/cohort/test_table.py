"""The stored format. `format_1` was written once and must stay readable: never write it again."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from harlab import HarlabError, cohort
from harlab.cli import main


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "table")


def test_a_table_of_format_1_is_read_without_dask(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    table = cohort.FeatureTable(folder)
    rows = table.read()
    # Each file's acc_x counts its 8 rows at 4 Hz, and windows hold 4 of them.
    assert rows["acc_x__mean"].tolist() == [1.5, 5.5] * 3
    assert rows["acc_x__max"].tolist() == [3, 7] * 3
    assert rows.start_s.tolist() == [0, 1] * 3
    assert rows.subject.fillna("").tolist() == ["ana", "ana", "bo", "bo", "", ""]
    assert rows.label.fillna("").tolist() == ["walk"] * 4 + [""] * 2  # bo's was Walk
    assert (len(table), table.settings["n_samples"], list(table.failed)) == (6, 4, ["bad.csv"])
    some = table.read(["acc_x__max"], labelled=True, every=3)
    pd.testing.assert_frame_equal(
        some, rows.drop(columns="acc_x__mean")[:4:3].reset_index(drop=True)
    )
    with pytest.raises(HarlabError, match="Did you mean 'acc_x__max'"):
        table.read(["acc_x_max"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2.*Upgrade harlab"),
        ({"format": "one"}, "is damaged"),
        ({"partitions": [{}]}, "is damaged"),
        ({"complete": False}, "has not finished.*resumes"),
    ],
)
def test_a_manifest_that_cannot_be_used_says_why(folder, change, message):
    path = folder / "_table.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(HarlabError, match=message):
        cohort.FeatureTable(folder)


@pytest.mark.parametrize("damage", ["gone", "cut", "swapped", "flipped"])
def test_a_damaged_partition_is_named(folder, damage):
    path, other, _ = sorted(folder.glob("*.parquet"))
    stored = path.read_bytes()
    at = stored.index(b"\xf8\x3f")  # within the number 1.5
    flipped = stored[:at] + b"\xf9" + stored[at + 1 :]
    path.unlink()
    if damage != "gone":
        path.write_bytes({"cut": stored[:-9], "swapped": other.read_bytes()}.get(damage, flipped))
    with pytest.raises(HarlabError, match=f"{path.name}.*missing or damaged"):
        cohort.FeatureTable(folder).read()


def test_without_the_extra_the_command_says_how_to_install_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["extract", str(tmp_path / "in"), "--out", str(tmp_path / "out")]) == 2
    assert "pip install '.[scale]'" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
