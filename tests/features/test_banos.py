import numpy as np
import pytest
import pywt
from scipy import signal, stats

import harlab
from harlab import FeatureExtractor, Windows

ACC = ["acc_x", "acc_y", "acc_z"]


def mode(x):
    counts, edges = np.histogram(x, 10)
    return edges[counts.argmax() :][:2].mean()


STATISTICS = {
    "mean": np.mean,
    "geometric_mean": lambda x: stats.gmean(abs(x)),
    "harmonic_mean": lambda x: stats.hmean(abs(x)),
    "trimmed_mean": lambda x: stats.trim_mean(x, 0.1),
    "median": np.median,
    "mode": mode,
    "rms": lambda x: stats.pmean(abs(x), 2),
    "power": lambda x: stats.moment(x, 2, center=0),
    "variance": np.var,
    "std": np.std,
    "mean_deviation": lambda x: np.mean(abs(x - x.mean())),
    "median_deviation": stats.median_abs_deviation,
    "iqr": stats.iqr,
    "range": np.ptp,
    "skewness": stats.skew,
    "kurtosis": stats.kurtosis,
    "min": np.min,
    "lower_quartile": lambda x: np.percentile(x, 25),
    "upper_quartile": lambda x: np.percentile(x, 75),
    "max": np.max,
    "min_position": np.argmin,
    "max_position": np.argmax,
    "mean_crossings": lambda x: np.count_nonzero(np.diff(np.sign(x - x.mean()))),
    "zero_crossings": lambda x: np.count_nonzero(np.diff(np.sign(x))),
}


def correlate(a, b):
    lags = signal.correlate(stats.zscore(a), stats.zscore(b), method="direct") / len(a)
    return lags[abs(signal.correlation_lags(len(a), len(b))) <= len(a) // 2]


def series(window, segment):
    signals = dict(zip(ACC, window, strict=True)) | {
        "acc_magnitude": np.linalg.norm(window, axis=0)
    }
    for name, x in signals.items():
        yield f"{name}__", x
        yield f"{name}__autocorrelation.", correlate(x, x)[len(x) // 2 + 1 :]
        yield f"{name}__spectrum.", abs(np.fft.rfft(x)[1:]) ** 2
        for band, values in zip(
            ["a3", "d3", "d2", "d1"], pywt.wavedec(x, "db4", level=3), strict=True
        ):
            yield f"{name}__wavelet_{band}.", values
    for a, b in (ACC[:2], ACC[::2], ACC[1:]):
        yield f"{a}:{b}__cross_correlation.", correlate(signals[a], signals[b])
        yield (
            f"{a}:{b}__coherence.",
            signal.coherence(signals[a], signals[b], nperseg=segment)[1][1:],
        )


@pytest.mark.parametrize(("n", "segment"), [(125, 16), (128, 32), (171, 32)])
def test_every_feature_matches_scipy_or_pywavelets(rng, n, segment):
    values = rng.normal(1, 2, size=(2, 3, n))
    X = FeatureExtractor("banos").fit_transform(Windows(values, ACC, 50))
    expected = {
        start + name: statistic(x)
        for start, x in series(values[1], segment)
        for name, statistic in STATISTICS.items()
    }
    assert X.shape[1] == 807
    assert dict(X.iloc[1]) == pytest.approx(
        {name: expected[name] for name in X}, rel=1e-7, abs=1e-12
    )
    assert not any(expected[name] for name in expected.keys() - set(X))


def test_zero_clipped_and_spiked_windows_are_finite(rng):
    values = np.zeros((4, 3, 128))
    values[1] = np.clip(100 * rng.normal(size=(3, 128)), -19.6, 19.6)
    values[2, 0], values[3, 1, 60] = np.tile([-1, 1], 64), 1e-300
    X = FeatureExtractor("banos").fit_transform(Windows(values, ACC, 50))
    assert np.isfinite(X.to_numpy()).all()
    assert not X.iloc[0].any()


@pytest.mark.parametrize("wobble", [0, 2])
def test_rounding_in_a_flat_window_has_no_shape(wobble, rng):
    levels = rng.uniform(-20, 20, (9, 3, 1))
    flat = levels + wobble * np.spacing(levels) * rng.integers(-1, 2, (9, 3, 125))
    shapes = "skewness|kurtosis|mean_crossings|_position|hjorth|entropy|coherence|n\\.|d[123]\\."
    extra = [
        f"acc_{s}__{t}.{f}"
        for s in ("x", "pitch")
        for t in ("diff", "centred", "wavelet_d2")
        for f in ("skewness", "spectral_entropy", "hjorth_mobility")
    ]
    windows = harlab.Windows(flat, ["acc_x", "acc_y", "acc_z"], 50, has_gravity=True)
    X = (
        harlab.FeatureExtractor(["banos", "khan", *extra])
        .fit_transform(windows)
        .filter(regex=shapes)
    )
    assert X.shape[1] > 500
    assert list(X.columns[X.any()]) == []
