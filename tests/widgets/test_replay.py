from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

from harlab import HarlabError, Recipe, Recording, datasets, device, widgets
from harlab.recognition import train

NAMES = ["<b>up</b>", "$x^$"]


@pytest.fixture(scope="module")
def day():
    first, second = (r.signals.iloc[:500] for r in datasets.load_watch()[:3:2])
    return Recording(pd.concat([first, second] * 2), np.repeat(NAMES * 2, 500), rate_hz=50)


@pytest.fixture(scope="module")
def model():
    return train(datasets.load_watch()[:14], "tsanousa")


def test_it_plays_the_models_labels_and_calibrates_on_what_was_seen(model, day, monkeypatch):
    view = widgets.replay(model, day, "cortex-m0+", start_s=0)
    assert "Nothing has been taught" in view.calibrate().result().error
    assert "old model goes on" in view.children[-1].value
    before = view.children[1].value
    for seconds in (7, 3, 20):
        view.position.value = seconds
    assert view.children[1].value != before
    assert view.steps.activity.tolist() == model.predict(day).query("end_s < 20").activity.tolist()
    cost = device.profile(model, model.framing.windows(day), "cortex-m0+").cost
    assert view.steps.load.iloc[0] == pytest.approx(1.5 * cost.instructions / 48e6 / 1.28, rel=0.01)

    view.button.click()
    assert view.calibrate().result().n_windows == 2 * 6
    view.position.value = 40
    later = view.steps.query("start_s > 20")
    assert (later.activity == later.true).mean() > 0.8
    assert set(view.model.activities) == set(NAMES)
    view.position.value = 28
    assert "&lt;b&gt;up" in view.children[2].value
    shown = []
    monkeypatch.setattr("harlab.widgets._still.display", lambda data, raw: shown.append(data))
    view._ipython_display_()
    assert "data:image/png;base64,iVBOR" in shown[-1]["text/html"]


def test_a_recording_without_labels_or_channels(model, day):
    assert widgets.replay(model, Recording(day.signals)).button.disabled
    with pytest.raises(HarlabError, match="lacks gyro_z"):
        widgets.replay(model, Recording(day.signals.drop(columns="gyro_z")))


def test_the_notebook_runs_on_the_sample():
    names = {}
    for cell in nbformat.read(Path(__file__).parents[2] / "notebooks/live.ipynb", 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    assert names["result"].error is None
    assert names["again"].steps.n_calibrations.max() == 1


def test_it_plays_unknown_and_events(day):
    careful = Recipe(features="khan", unknown=0.05).fit(datasets.load_watch()[:28])
    wild = Recording(day.signals * 3, rate_hz=50)
    assert "unknown" in set(widgets.replay(careful, wild).steps.activity)
    takes = datasets.simulate_gestures()
    model, longest = Recipe(events=True).fit(takes), takes[0]
    view = widgets.replay(model, longest, start_s=1e9)
    assert view.steps.activity.tolist() == model.predict(longest).activity.tolist() != []
    assert "harlab-error" not in view.children[2].value
