import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harlab import FeatureExtractor, Windows
from harlab.device import feature_cost
from harlab.features import feature_names
from harlab.features._graph import DEFINITIONS
from harlab.features._sets import SETS
from harlab.features._spectral import fft_fpo
from tests.device import scalar_features
from tests.device.counting import count, numbers

ACC = ["acc_x", "acc_y", "acc_z"]
PAPER_SETS = [name for name in SETS if name != "custom"]


def single_features():
    """One feature for each of harlab's definitions."""
    for name, definition in DEFINITIONS.items():
        signal = "acc_x:acc_y" if definition.signals == 2 else "acc_x"
        if definition.is_builtin and definition.is_feature:
            yield f"{signal}__{name}"
        elif definition.is_builtin and definition.length:
            yield f"acc_{name}__max" if definition.signals == 3 else f"{signal}__{name}.max"


def check(names, watch, n_samples, n_windows):
    values = np.concatenate([watch[:400:100].values, watch[1:401:100].values], axis=2)
    values = values[:n_windows, :3, :n_samples]
    values = values + np.random.default_rng(0).normal(0, 1e-5, values.shape)  # no exact ties
    expected = FeatureExtractor(names).fit_transform(Windows(values, ACC, 50)).to_numpy()
    results = [
        count(lambda w=w: scalar_features.compute(names, map(numbers, w), 50)) for w in values
    ]
    np.testing.assert_allclose([row for row, _ in results], expected, rtol=1e-6, atol=1e-9)
    counted = np.mean([operations for _, operations in results])
    assert feature_cost(names, n_samples).fpo == pytest.approx(counted, rel=0.05)


@pytest.mark.parametrize("name", list(single_features()))
def test_each_feature_costs_what_scalar_code_does(watch, name):
    for n_samples in (100, 125, 256):
        check([name], watch, n_samples, n_windows=4)


@pytest.mark.parametrize("name", PAPER_SETS)
def test_each_set_costs_what_scalar_code_does(watch, name):
    check(feature_names(name, ACC), watch, 128, n_windows=1)


@pytest.mark.parametrize("n", [2, 7, 50, 64, 125, 150])
def test_the_fft_count_is_exact(rng, n):
    x = rng.normal(size=n)
    bins, operations = count(lambda: scalar_features.rfft(numbers(x)))
    np.testing.assert_allclose([complex(*map(float, z)) for z in bins], np.fft.rfft(x), atol=1e-9)
    assert fft_fpo(n) == operations


@given(st.lists(st.sampled_from(feature_names("peng", ACC)), min_size=2, unique=True))
def test_shared_steps_are_paid_once(names):
    cost, parts = feature_cost(names, 128), [feature_cost([name], 128) for name in names]
    nodes = {node: fpo for part in parts for node, fpo in part.breakdown.fpo.items()}
    assert cost.fpo == sum(nodes.values())
    assert dict(cost.breakdown.fpo) == nodes
    assert max(part.ram_bytes for part in parts) <= cost.ram_bytes


def test_intermediates_are_freed_after_their_last_use():
    # The mean, the centred window and the variance; then two earlier results as well.
    assert feature_cost(["acc_x__variance"], 100).ram_bytes == 4 * 102
    three = [f"{channel}__variance" for channel in ACC]
    assert feature_cost(three, 100, bytes_per_number=8).ram_bytes == 8 * 104
