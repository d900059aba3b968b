import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from harlab import FeatureExtractor, HarlabError, Recording, Windows, make_windows, preprocess
from harlab.features import signal_values

ACC = ["acc_x", "acc_y", "acc_z"]


def khan(values, features="khan"):
    return FeatureExtractor(features).fit_transform(Windows(values, ACC, 50))


@given(st.lists(st.floats(-np.pi, np.pi), min_size=3, max_size=3))
def test_turning_the_device_changes_nothing(watch, angles):
    values, names = watch[:300:30].values[:, :3], ["khan", "acc_vertical__skewness"]
    turned = Rotation.from_euler("xyz", angles).as_matrix() @ values
    np.testing.assert_allclose(khan(turned, names), khan(values, names), rtol=1e-9)


def test_the_signals_are_the_papers_equations_3_to_6(rng):
    a = rng.normal(size=(3, 100)) + np.array([[3], [4], [8]])
    bx, by, bz = a.mean(axis=1)
    first = np.arctan(by / bz)
    second = np.arctan(bx / (by * np.sin(first) + bz * np.cos(first)))
    s1, c1, s2, c2 = np.sin(first), np.cos(first), np.sin(second), np.cos(second)
    x, y, z = np.array([[c2, -s1 * s2, -c1 * s2], [0, c1, -s1], [s2, s1 * c2, c1 * c2]]) @ a
    w = Windows(a[None], ACC, 50)
    np.testing.assert_allclose(signal_values(w, "acc_vertical")[0], z - z.mean(), atol=1e-12)
    np.testing.assert_allclose(signal_values(w, "acc_horizontal")[0], np.hypot(x, y))


def test_bouncing_at_a_slant_has_known_features():
    bounce = 9.8 + 2 * np.sin(2 * np.pi * 1.3 * np.arange(5000) / 50)
    found = khan(np.outer([0.6, 0, -0.8], bounce)[None]).iloc[0]
    expected = [100 * 2 * 2 / np.pi, 2 * np.sin(np.pi * 1.3 / 50), 1, 0, 0, 0]
    assert list(found) == pytest.approx(expected, rel=1e-3)


def test_data_without_gravity_is_refused(rng):
    shaking = rng.normal(size=(500, 3))
    worn = Recording(pd.DataFrame(shaking + np.array([0, 0, 9.8]), columns=ACC), rate_hz=50)
    fitted = FeatureExtractor("khan").fit(make_windows(worn))
    with pytest.raises(HarlabError, match="read from gravity, and acc has none"):
        fitted.transform(make_windows(preprocess(worn, "mean")))
    with pytest.raises(HarlabError, match="read from gravity, and acc has none"):
        khan(shaking.T[None])
