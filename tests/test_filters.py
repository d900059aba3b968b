import numpy as np
import pandas as pd
import pytest
from scipy import special

from harlab import HarlabError, HarlabWarning, Recording, preprocess


def gain(method, hz, rate_hz=100, jitter=0):
    """The complex response to a tone, away from the ends."""
    times = (
        np.arange(200 * rate_hz) + np.random.default_rng(0).uniform(0, jitter, 200 * rate_hz)
    ) / rate_hz
    times -= times[0]
    signals = pd.DataFrame({"acc_x": 57 + np.cos(2 * np.pi * hz * times)}, times)
    out = preprocess(Recording(signals), method).signals["acc_x"].loc[50:149.999]
    return 2 * np.mean(out * np.exp(-2j * np.pi * hz * out.index))


@pytest.mark.parametrize("hz", [0.1, 0.25, 0.6, 2, 10, 19, 30, 45])
def test_band_pass_keeps_its_band_in_phase_and_stops_the_rest(hz):
    if 0.5 < hz < 20:
        assert gain("bandpass", hz) == pytest.approx(1, abs=0.025)
    else:
        assert abs(gain("bandpass", hz)) < 1e-3


@pytest.mark.parametrize("hz", [0.05, 0.3, 1, 7])
def test_mean_filter_is_one_less_a_moving_mean(hz):
    assert gain("mean", hz) == pytest.approx(1 - special.diric(2 * np.pi * hz / 100, 201), abs=1e-6)


def test_an_uneven_clock_is_filtered_in_seconds():
    for method, hz in [("bandpass", 2), ("bandpass", 18), ("mean", 30)]:
        assert gain(method, hz, jitter=0.6) == pytest.approx(1, abs=0.04)
    assert abs(gain("bandpass", 0.1, jitter=0.6)) < 0.01


def test_a_slow_recording_gets_a_high_pass_and_a_notice():
    with pytest.warns(HarlabWarning, match="only a high-pass at 0.5 Hz"):
        low, high = (gain("bandpass", hz, rate_hz=25) for hz in (0.1, 12))
    assert (abs(low), high) == pytest.approx((0, 1), abs=0.025)
    with pytest.raises(HarlabError, match="not possible at 1 Hz"):
        gain("bandpass", 0.1, rate_hz=1)


@pytest.mark.parametrize("method", ["mean", "bandpass"])
def test_nothing_crosses_a_gap(rng, method):
    times = np.r_[np.arange(500), 600 + np.arange(500), 2000] / 50
    values = np.r_[rng.normal(size=500), np.full(501, 100.0)]
    values[700] = np.nan
    recording = Recording(pd.DataFrame({"acc_x": values}, times), "walk", 3, source="hip")
    (out,) = preprocess([recording], method)
    np.testing.assert_array_equal(out.signals["acc_x"].iloc[500:], 0 * values[500:])
    assert out.signals.index.equals(recording.signals.index)
    assert (out.subject, out.source, set(out.labels), out.has_gravity) == (
        3,
        "hip",
        {"walk"},
        False,
    )
    assert preprocess(recording, "none") is recording
