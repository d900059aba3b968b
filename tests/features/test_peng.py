import numpy as np
import pytest
from scipy import signal, spatial, stats

from harlab import FeatureExtractor, Windows
from harlab.features import feature_names


def features_of(*channels, rate_hz=100):
    w = Windows(np.array(channels)[None], list("uv")[: len(channels)], rate_hz)
    return FeatureExtractor("peng").fit_transform(w).iloc[0]


@pytest.mark.parametrize(("n_channels", "size"), [(1, 10), (3, 33), (6, 75), (12, 186)])
def test_size(n_channels, size):
    assert len(feature_names("peng", [f"c{i}" for i in range(n_channels)])) == size


@pytest.mark.parametrize("n", [16, 125, 256])
def test_matches_scipy(rng, n):
    for u, v in rng.normal(1, 2, size=(25, 2, n)):
        frequencies, spectrum = signal.periodogram(u, 100, detrend=False, return_onesided=False)
        frequencies, spectrum = (
            np.abs(frequencies[1 : n // 2 + 1]),
            spectrum[1 : n // 2 + 1] * n * 100,
        )
        peaks = signal.find_peaks(np.pad(spectrum, 1))[0] - 1
        first, second = peaks[np.argsort(-spectrum[peaks])[:2]]
        expected = {
            "u__mean": u.mean(),
            "u__std": u.std(),
            "u__power": np.mean(u**2),
            "u__fft_dc": abs(np.fft.fft(u)[0]),
            "u__dominant_frequency": frequencies[first],
            "u__second_frequency": frequencies[second],
            "u__dominant_power": spectrum[first] / spectrum.sum(),
            "u__second_power": spectrum[second] / spectrum.sum(),
            "u__spectral_entropy": stats.entropy(spectrum, base=2),
            "u__spectral_power": spectrum.sum(),
            "u:v__uncentred_correlation": 1 - spatial.distance.cosine(u, v),
        }
        assert dict(features_of(u, v)[list(expected)]) == pytest.approx(expected, rel=1e-9)


def tone(hz, n=200):
    return np.sin(2 * np.pi * hz * np.arange(n) / 100)


def test_two_tones():
    found = features_of(9.8 + 2 * tone(3) + tone(10))
    names = ["dominant_frequency", "second_frequency", "dominant_power", "second_power"]
    assert [found[f"u__{name}"] for name in names] == pytest.approx([3, 10, 0.8, 0.2])
    assert found["u__spectral_entropy"] == pytest.approx(stats.entropy([0.8, 0.2], base=2))


def test_the_second_peak_is_not_the_first_ones_shoulder():
    assert features_of(tone(3.2) + 0.2 * tone(20))["u__second_frequency"] == 20


def test_missing_peaks_are_zero():
    one = features_of(9.8 + tone(0.5))
    assert list(one.filter(regex="frequency|second_power")) == [0.5, 0, 0]
    assert not features_of(np.full(125, 9.81)).filter(regex="dominant|second|spectral").any()


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_shortest_windows_have_one_peak(n):
    found = features_of(np.arange(n) % 2)
    assert (found["u__dominant_frequency"] > 0, found["u__second_frequency"]) == (True, 0)
