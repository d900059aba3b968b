"""Model files that release 0.3.0 wrote, one for each kind of decision. They are never rewritten."""

from pathlib import Path

import pandas as pd
import pytest

from harlab import Model, Recording

FOLDER = Path(__file__).parent / "models_3"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_each_kind_of_decision_gives_the_labels_that_it_gave(path, tmp_path):
    recording = Recording(pd.read_csv(FOLDER / "signal.csv"), rate_hz=50)
    expected = pd.read_csv(FOLDER / "predictions.csv", index_col="kind").loc[[path.stem]]
    Model.load(path).save(tmp_path / "again")
    for file in (path, tmp_path / "again"):
        steps = Model.load(file).predict(recording)
        pd.testing.assert_frame_equal(steps, expected.reset_index(drop=True), atol=1e-6)
