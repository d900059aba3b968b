"""Files that real apps saved, against answers worked out apart from the reader."""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import harlab

# Read on import, as in conftest, which then points the variable at an empty folder.
EXPORTS = Path(os.environ.get("HARLAB_DATA") or "data").absolute().parent / "exports"
ANSWERS = EXPORTS / "expected.json"
EXPECTED = json.loads(ANSWERS.read_text("utf-8")) if ANSWERS.is_file() else [{"file": "absent"}]
pytestmark = pytest.mark.skipif(
    not ANSWERS.is_file(), reason="needs real exports in a folder `exports` beside $HARLAB_DATA"
)


@pytest.mark.parametrize("answer", EXPECTED, ids=lambda answer: answer["file"])
def test_an_export_reads_without_options(answer):
    rate_hz = answer["rate_hz"] or answer["header_rate_hz"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "1.csv: Blank or skipped lines")
        recording = harlab.read_recording(
            EXPORTS / answer["file"], None if rate_hz else 119, as_logged=True
        )
    assert len(recording) == answer["rows"]
    assert recording.channels[:3] == ("acc_x", "acc_y", "acc_z")
    np.testing.assert_allclose(recording.signals.iloc[0, :3], answer["first_sample_ms2"], atol=1e-5)
    assert recording.has_gravity == answer["has_gravity"]
    if "rate_hz" not in answer["do_not_score"]:
        steps = np.diff(recording.signals.index)
        assert 1 / np.median(steps[steps > 0]) == pytest.approx(rate_hz or 119, rel=1e-3)
        in_runs = steps[steps < 10 * np.median(steps)]
        assert recording.rate_hz == pytest.approx(1 / in_runs.mean(), rel=0.006)
    if answer["duration_s"]:
        assert recording.duration_s == pytest.approx(answer["duration_s"], abs=1e-5)


@pytest.mark.parametrize(
    ("file", "sensor", "first"),
    [("accelerometer", "acc", -5.958191), ("gyroscope", "gyro", 0.013748169)],
)
def test_hhar_rows_keep_their_sensor_subject_and_labels(file, sensor, first):
    recording = harlab.read_recording(EXPORTS / f"hhar/Phones_{file}.csv")
    assert recording.channels == tuple(f"{sensor}_{axis}" for axis in "xyz")
    assert recording.signals.iloc[0, 0] == first
    assert (len(recording), recording.subject, recording.labels.nunique()) == (7008, "a", 6)
    assert recording.rate_hz == pytest.approx(200, rel=0.02)


def test_a_renamed_gyroscope_file_is_not_taken_for_acceleration(tmp_path):
    (tmp_path / "a.csv").write_bytes((EXPORTS / "hhar/Phones_gyroscope.csv").read_bytes())
    with pytest.raises(harlab.HarlabError, match="acceleration or rotation"):
        harlab.read_recording(tmp_path / "a.csv")
