import html
import re

import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest

import harlab
from harlab import HarlabError, datasets
from harlab.evaluation import svm
from harlab.features import feature
from harlab.recognition import Model
from harlab.widgets import _workbench


@pytest.fixture
def recordings():
    return [r for r in datasets.load_watch() if r.subject <= 3]


@pytest.fixture
def explorer(recordings):
    return harlab.explore(recordings)


def test_a_selectors_scores_are_those_of_selecting_in_each_fold(explorer, recordings):
    explorer.panels["B"].method.value = "F-test"
    w = harlab.make_windows(recordings, overlap=0)
    X = harlab.FeatureExtractor("peng").fit_transform(w)
    expected = harlab.evaluate(
        X, w.labels, w.subjects, SelectKBest(k=6), svm(C=10), n_jobs=1, progress=False
    )
    assert f"{expected.scores.accuracy.mean():.1%}" in explorer.panels["B"].summary.value


def test_every_tab_draws_and_nothing_is_computed_twice(explorer, monkeypatch):
    for index, tab in enumerate(explorer.tabs.titles):
        explorer.tabs.selected_index = index
        assert "harlab-error" not in explorer.texts[tab].value + explorer.status.value
        assert explorer.texts[tab].value or bytes(explorer.images[tab].value).startswith(b"\x89PNG")
    first = explorer.panels["B"].summary.value
    explorer.panels["B"].size.value = 3
    assert explorer.panels["B"].summary.value != first
    monkeypatch.setattr(_workbench, "run", None)
    explorer.panels["B"].size.value = 6
    assert explorer.panels["B"].summary.value == first


def test_ticking_by_hand_shows_marginal_costs_and_a_caveat(explorer):
    panel = explorer.panels["A"]
    panel.method.value = "By hand"
    for box in [box for box in panel.boxes if box.value]:
        box.value = False
    assert "Tick at least one" in panel.summary.value
    with pytest.raises(HarlabError, match="Subset A has no result"):
        explorer.pipeline("A")
    panel.search.value = "acc_x dominant"
    frequency, power = panel.boxes[:2]
    assert re.search(r"dominant_power  \(\+1,\d+ operations", power.description)
    frequency.value = True
    assert power.description.endswith("(+1 operation)")
    assert "having seen all the data" in panel.summary.value
    assert explorer.pipeline("A")[0].names_ == ["acc_x__dominant_frequency"]


@pytest.mark.parametrize(
    ("method", "classifier"), [("Budget", "svm"), ("TSM", "tree"), ("By hand", "linear")]
)
def test_the_code_gives_the_score_and_the_model(explorer, recordings, method, classifier, capsys):
    explorer.panels["A"].method.value = method
    explorer.classifier.value, explorer.tabs.selected_index = classifier, 8
    code = html.unescape(re.search("<pre>(.*?)</pre>", explorer.texts["Code"].value, re.DOTALL)[1])
    exec(code.replace("= ...", "= own"), names := {"own": recordings})
    assert f"<b>{capsys.readouterr().out.strip()}</b>" in explorer.panels["A"].summary.value
    assert names["model"].predict(recordings[0]).equals(explorer.model().predict(recordings[0]))


def test_nothing_that_was_ticked_is_dropped_in_silence(explorer):
    panel = explorer.panels["A"]
    panel.method.value = "All"
    every = set(explorer.model("A").features)
    panel.method.value = "By hand"
    panel.boxes[0].value = False
    assert len(ticked := set(explorer.model("A").features)) == len(every) - 1 > 40
    explorer.tabs.selected_index = explorer.tabs.titles.index("Correlations")
    assert "These are not drawn" in explorer.texts["Correlations"].value
    explorer.feature_set.value = "khan"
    assert "These stay ticked" in panel.summary.value
    explorer.feature_set.value, panel.method.value, panel.method.value = "peng", "TSM", "By hand"
    assert set(explorer.model("A").features) == ticked


def test_an_error_comes_with_the_warning_that_explains_it(recordings):
    short = [harlab.Recording(r.signals[:200], "jump", r.subject) for r in recordings[::14]]
    explorer = harlab.explore(
        short + [r for r in recordings if r.labels.iloc[0] == recordings[0].labels.iloc[0]]
    )
    explorer.seconds.value = 5
    assert ["harlab-error" in explorer.status.value, "jump" in explorer.status.value] == [
        True,
        True,
    ]


def test_errors_appear_in_the_widget_as_text_and_it_recovers():
    explorer = harlab.explore("<b>no/such")
    assert "harlab-error" in explorer.status.value
    assert "<b>no" not in explorer.status.value
    explorer.dataset.value = "watch"
    assert "3 folds of whole subjects" in explorer.status.value


def test_a_users_feature_is_on_offer(recordings):
    feature(name="swing", fpo=lambda n: 2 * n)(lambda centred: np.abs(centred).max(axis=1))
    explorer = harlab.explore(recordings)
    explorer.feature_set.value = "custom"
    assert explorer.pipeline("B")[0].names_[0] == "acc_x__swing"


def test_either_side_is_saved_as_the_model_whose_whole_cost_it_shows(
    explorer, recordings, tmp_path
):
    for name, panel in explorer.panels.items():
        panel.path.value = str(tmp_path / name)
        panel.save_button.click()
        model = Model.load(tmp_path / name)
        assert f"<b>{model.fpo:,}</b>" in panel.summary.value
        assert model.fpo > 2 * harlab.device.feature_cost(model.features, 128).fpo
        w = harlab.make_windows(recordings[0], overlap=0)
        assert list(model.predict(recordings[0]).activity) == list(
            explorer.pipeline(name).predict(w)
        )
        assert explorer.model(name).features == model.features
    (tmp_path / "B").write_text("mine")
    panel.save_button.click()
    assert "exists" in panel.saved.value
    assert (tmp_path / "B").read_text() == "mine"
