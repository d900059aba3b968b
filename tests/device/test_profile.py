from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from harlab import FeatureExtractor, HarlabError, Recipe, Recording, device, plots
from harlab.evaluation import svm
from harlab.recognition import Framing
from harlab.selection import FOUSelector, TwoStageSelector
from tests.device.counting import count, numbers

WINE = scale(load_wine().data), load_wine().target


def test_a_tree_costs_its_longest_path_and_a_linear_svm_only_its_weights():
    tree = DecisionTreeClassifier(random_state=0).fit(*WINE)
    assert device.classifier_cost(tree).fpo == tree.decision_path(WINE[0]).sum(axis=1).max() - 1
    assert device.classifier_cost(SVC(kernel="linear").fit(*WINE)).ram_bytes == 4 * 3 * (13 + 1)


@pytest.mark.parametrize("model", [GaussianNB(), make_pipeline(PCA(), SVC())])
def test_what_cannot_be_counted_is_refused(model):
    with pytest.raises(HarlabError, match="no cost model"):
        device.classifier_cost(model.fit(*WINE))


@pytest.fixture(scope="module")
def pipeline(watch):
    steps = FeatureExtractor("peng"), StandardScaler(), SelectKBest(k=4), svm()
    return make_pipeline(*steps).fit(watch, watch.labels)


def test_a_pipeline_pays_only_for_what_is_selected(pipeline):
    names, parts = pipeline[:-1].get_feature_names_out(), device.pipeline_cost(pipeline).breakdown
    channels = {channel for name in names for channel in name.split("__")[0].split(":")}
    assert parts.fpo["features"] == device.feature_cost(names, 128).fpo
    assert parts.ram_bytes["window buffer"] == 4 * 128 * len(channels)
    assert parts.ram_bytes["support vectors"] == 4 * pipeline[-1][-1].support_vectors_.size


def test_a_profile_says_what_is_too_big_and_keeps_kinds_of_figure_apart(pipeline, watch):
    assert device.profile(pipeline, watch, "phone").fits
    profile = device.profile(pipeline, watch, device.Device("<ring>", 8000, 4, 1e3))
    assert profile.load == pytest.approx(profile.cost.fpo / 1e3 / 2.56)
    assert "has 8,000; the largest part is the votes" in profile.problems[0]
    assert "every 2.56 s" in profile.problems[1]
    assert "Does not fit the &lt;ring&gt;" in profile._repr_html_()
    filled = {name: list(column.dropna().index) for name, column in profile.table.items()}
    assert filled["counted"] == ["operations", "RAM (bytes)"]
    assert filled["estimated"] == ["time (ms)", "share of real time (%)"]
    assert (profile.table["measured on this machine"].dropna() > 0).sum() == 2
    widths = [bar.get_width() for bar in plots.device_profile(profile).patches]
    assert widths[-1] == pytest.approx(100 * profile.load)


def test_features_alone_can_be_profiled(watch):
    profile = device.profile(["acc_x__mean"], watch, "cortex-m0+", step_s=1)
    assert (profile.cost.fpo, profile.cost.ram_bytes, profile.fits) == (128, 4 * 129, True)
    with pytest.raises(HarlabError, match="Did you mean 'cortex-m4f'"):
        device.profile("peng", watch, "cortex-m4")


def test_selection_is_profiled_from_a_real_fit(rng):
    X, y = rng.normal(size=(20_000, 10)), np.arange(20_000) % 3
    small = device.Device("small", 500_000, 8, 1e6)
    assert device.profile_selection(TwoStageSelector(4), X, y, small).fits
    assert "stored rows" in device.profile_selection(FOUSelector(4), X, y, small).problems[0]


def test_constants_live_in_flash_where_there_is_some(pipeline, watch):
    chip = device.DEVICES["cortex-m0+"]
    with_flash, without = (
        device.profile(pipeline, watch, replace(chip, flash_bytes=n))
        for n in (chip.flash_bytes, None)
    )
    assert (with_flash.fits, without.fits) == (True, False)
    assert with_flash.cost.ram_bytes + with_flash.cost.flash_bytes == without.cost.ram_bytes
    assert with_flash.table.loc["flash (bytes)", "device's limit"] == 256 * 1024
    small = device.profile(pipeline, watch, replace(chip, flash_bytes=999))
    assert "bytes of flash, and has 999" in small.problems[0]
    assert len(plots.device_profile(small).containers) == 3


def test_lowering_the_rate_costs_what_a_scalar_filter_does(rng):
    rows = pd.DataFrame(rng.normal(size=(1200, 2)), columns=["a", "b"])
    recordings = [Recording(rows * size, str(size), rate_hz=100) for size in (1, 2)]
    model = Recipe(Framing(25), ["a__std"], classifier="linear").fit(recordings)
    sections = signal.butter(10, 10, fs=100, output="sos").tolist()

    def low_pass(samples):
        states, out = [[0.0, 0.0] for _ in sections], []
        for x in samples:
            x = x - samples[0]
            for (b0, b1, b2, _, a1, a2), state in zip(sections, states, strict=True):
                y = b0 * x + state[0]
                state[:], x = (b1 * x - a1 * y + state[1], b2 * x - a2 * y), y
            out.append(x + samples[0])
        return out

    filtered, operations = count(lambda: low_pass(numbers(rows.a[:128])))  # one step's rows
    w = model.framing.windows(recordings)
    np.testing.assert_allclose(np.array(filtered, dtype=float)[::4], w.values[0, 0, :32])
    parts = device.pipeline_cost(model).breakdown.fpo
    assert parts["low-pass"] == operations
    assert parts.sum() == model.fpo
    at_its_rate = Recipe(Framing(100), ["a__std"], classifier="linear").fit(recordings)
    assert "low-pass" not in device.pipeline_cost(at_its_rate).breakdown.index
