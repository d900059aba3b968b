"""Peng's features and two-stage selection beside other libraries, checked to give the same values.

Each peer uses its built-in mean, deviation and energy. None has Peng's spectral features as such, so
each gets them as one added function with a single FFT, which is the fastest that its users could do.
TSFEL and tsfresh have no features of pairs, and are spared the three correlations.
"""

import numpy as np
import pandas as pd
import seglearn.feature_functions as segf
import tsfel
from fastcan import FastCan, refine
from scipy import fft
from seglearn.transform import FeatureRep
from sklearn.preprocessing import PolynomialFeatures, scale
from tsfresh import extract_features

import harlab
from benchmarks._measure import Results, best_times, peak_mb
from benchmarks.two_stage import table
from harlab.selection import TwoStageSelector

ACC, RATE_HZ, N_SAMPLES = ["acc_x", "acc_y", "acc_z"], 100, 256
PAIRS = [(0, 1), (0, 2), (1, 2)]


def run() -> Results:
    values = np.random.default_rng(0).normal(1, 2, size=(5000, 3, N_SAMPLES))
    w = harlab.Windows(values, ACC, RATE_HZ)
    extractor = harlab.FeatureExtractor("peng").fit(w)
    X, by_sample = extractor.transform(w), np.ascontiguousarray(values.transpose(0, 2, 1))
    ours, bare, seglearn, slow, slower = best_times(
        lambda: extractor.transform(w),
        lambda: fft.rfft(values),
        lambda: with_seglearn(by_sample),
        lambda: with_tsfel(by_sample[:50]),
        lambda: with_tsfresh(by_sample[:100]),
    )
    for theirs in (
        with_seglearn(by_sample),
        with_tsfel(by_sample[:50]),
        with_tsfresh(by_sample[:100]),
    ):
        np.testing.assert_allclose(theirs, X[theirs.columns][: len(theirs)], rtol=1e-7)
    yield "Peng's features, 5,000 × 3 × 256: time over one `scipy.fft.rfft`", ours / bare, "<=", 5
    yield "Peng's features: times faster than seglearn", seglearn / ours, ">=", 4
    yield "Peng's features: times faster than TSFEL (on 50 windows)", 100 * slow / ours, ">=", None
    yield (
        "Peng's features: times faster than tsfresh (on 100 windows)",
        50 * slower / ours,
        ">=",
        None,
    )

    def extra_mb(windows: harlab.Windows) -> float:
        return peak_mb(lambda: extractor.transform(windows)) - len(windows) * X.shape[1] * 8e-6

    growth = extra_mb(w) / extra_mb(w[:500])
    yield (
        "Peng's features: working memory at ten times the windows, over the first",
        growth,
        "<=",
        1.05,
    )
    yield from against_fastcan()


def spectral(x: np.ndarray) -> dict[str, np.ndarray]:
    """Peng's spectral features of signals that run along axis 1."""
    spectrum = np.abs(fft.rfft(x, axis=1))
    energy = spectrum[:, 1:] ** 2
    total = energy.sum(axis=1)
    share = energy / total[:, None]
    rises = np.diff(share, axis=1, prepend=0, append=0) > 0
    peaks = share * (rises[:, :-1] & ~rises[:, 1:])
    found = {"fft_dc": spectrum[:, 0], "spectral_power": total}
    found["spectral_entropy"] = -(share * np.log2(share)).sum(axis=1)
    for name in ("dominant", "second"):
        best = peaks.argmax(axis=1)
        found[f"{name}_frequency"] = (best + 1) * RATE_HZ / N_SAMPLES
        found[f"{name}_power"] = peaks.max(axis=1)
        np.put_along_axis(peaks, best[:, None], 0, axis=1)
    return found


SPECTRAL = list(spectral(np.sqrt(np.arange(N_SAMPLES))[None]))


def in_our_terms(theirs: pd.DataFrame) -> pd.DataFrame:
    return theirs / [N_SAMPLES if name.endswith("__power") else 1 for name in theirs]


def with_seglearn(windows: np.ndarray) -> pd.DataFrame:
    def correlations(x: np.ndarray) -> np.ndarray:
        unit = x / np.linalg.norm(x, axis=1, keepdims=True)
        return np.column_stack([(unit[..., a] * unit[..., b]).sum(axis=1) for a, b in PAIRS])

    functions = {"mean": segf.mean, "std": segf.std, "power": segf.abs_energy}
    names = [f"{channel}__{name}" for name in [*functions, *SPECTRAL] for channel in ACC]
    names += [f"{ACC[a]}:{ACC[b]}__uncentred_correlation" for a, b in PAIRS]
    functions |= {"spectral": lambda x: np.hstack([*spectral(x).values()]), "pairs": correlations}
    values = FeatureRep(functions).fit(windows[:2]).transform(windows)
    return in_our_terms(pd.DataFrame(values, columns=names))


def with_tsfel(windows: np.ndarray) -> pd.DataFrame:
    # Put beside its own functions, since it would import a user's module anew for every window.
    tsfel.feature_extraction.features.peng = lambda signal: {
        "names": SPECTRAL,
        "values": [value[0] for value in spectral(signal[None]).values()],
    }
    functions = {"mean": "calc_mean", "std": "calc_std", "power": "abs_energy", "peng": "peng"}
    config = {
        name: {"function": f, "parameters": "", "use": "yes"} for name, f in functions.items()
    }
    theirs = tsfel.time_series_features_extractor(
        {"all": config}, list(windows), RATE_HZ, verbose=0, header_names=ACC, n_jobs=None
    )
    return in_our_terms(theirs.rename(columns=lambda n: f"{n[:5]}__{n[6:].removeprefix('peng_')}"))


def with_tsfresh(windows: np.ndarray) -> pd.DataFrame:
    def peng(x: np.ndarray, param: object) -> list[tuple[str, float]]:
        return [(name, value[0]) for name, value in spectral(x[None]).items()]

    peng.fctype = "combiner"
    rows = pd.DataFrame(windows.reshape(-1, 3), columns=ACC)
    rows["id"] = np.repeat(np.arange(len(windows)), N_SAMPLES)
    functions = dict.fromkeys(["mean", "standard_deviation", "abs_energy", peng])
    theirs = extract_features(rows, functions, column_id="id", n_jobs=0, disable_progressbar=True)
    ours = {"standard_deviation": "std", "abs_energy": "power"}
    parts = [name.split("__") for name in theirs]
    theirs.columns = [f"{part[0]}__{ours.get(part[-1], part[-1])}" for part in parts]
    return in_our_terms(theirs)


def against_fastcan() -> Results:
    X, y = table()
    P = PolynomialFeatures(include_bias=False).fit_transform(scale(X))
    Y = np.where(y[:, None] == np.unique(y), 1.0, -1.0)
    selector, theirs = TwoStageSelector(n_terms=20, terms="quadratic"), FastCan(20, verbose=0)
    # Its outputs must be independent, so it gets one class less. It is handed the terms for free.
    ours, forward = best_times(
        lambda: selector.fit(X, y), lambda: theirs.fit(P, Y[:, 1:]), repeats=3
    )
    (refining,) = best_times(lambda: refine(theirs, verbose=0), repeats=1)
    design = np.column_stack([np.ones(len(P)), P[:, theirs.indices_]])
    sse = ((Y - design @ np.linalg.lstsq(design, Y)[0]) ** 2).sum()
    yield "Two-stage: times faster than fastcan's forward pass", forward / ours, ">=", 4
    yield (
        "Two-stage: times faster than fastcan with `refine`",
        (forward + refining) / ours,
        ">=",
        20,
    )
    yield "Two-stage: its SSE over that of fastcan's forward pass", selector.sse_ / sse, "<=", 1
