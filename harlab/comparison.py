"""Every selector on the same folds: accuracy against cost, and a choice for a device."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from harlab._choices import SIZED_SELECTORS, make_classifier
from harlab._errors import HarlabError, check_choice, check_count, check_positive, warn
from harlab._protocol import Protocol, protocol_for
from harlab.device import Device, Profile, feature_cost, profile
from harlab.device._classifiers import model_parts, steps_of
from harlab.device._cost import add_up
from harlab.device._devices import as_device
from harlab.device._features import Prices
from harlab.device._pipelines import front_parts
from harlab.evaluation import Evaluation, evaluate_each, fit_copy, score_predictions
from harlab.features import FeatureExtractor
from harlab.selection import BudgetSelector, CFSSelector
from harlab.windows import Windows

__all__ = ["Comparison", "Recommendation", "compare"]

_KEY = ["features", "classifier", "method"]


@dataclass(frozen=True)
class Recommendation:
    """The most accurate candidate that fits the device, fitted again on all windows.

    Attributes
    ----------
    method, classifier : str
    features : list of str
    pipeline : Pipeline
        From windows to labels. It computes only the chosen features.
    profile : Profile
    accuracy, interval : float, (float, float)
        What to expect of it. Each fold is scored with the candidate that won on the other folds,
        so picking the winner does not flatter the figure.
    predictions : DataFrame
        The subject, true and predicted label of each window behind that figure.
    """

    method: str
    classifier: str
    features: list[str]
    pipeline: Pipeline
    profile: Profile
    accuracy: float
    interval: tuple[float, float]
    predictions: pd.DataFrame


@dataclass(frozen=True, repr=False)
class Comparison:
    """The results of `compare`.

    Attributes
    ----------
    table : DataFrame
        A row for each feature set, classifier and method. Scores are means over subjects, with 95%
        intervals. ``fpo`` and ``ram_bytes`` are the features' and ``total_`` the whole pipeline's,
        counted and averaged over folds; ``select_s`` is measured. ``stability`` is the mean Jaccard
        index of the folds' subsets. ``on_front`` marks rows that no cheaper subset matches with
        the same classifier, and ``fits`` those that fit the device in every fold.
    evaluations : dict
        The `Evaluation` of each feature set and classifier.
    protocol : str
    recommendation : Recommendation or None
    """

    table: pd.DataFrame
    evaluations: dict[tuple[str, str], Evaluation]
    protocol: str
    recommendation: Recommendation | None

    def __repr__(self) -> str:
        front = self.table[self.table["on_front"]].sort_values(["classifier", "fpo"])
        shown = front[[*_KEY, "n_features", "accuracy", "fpo", "total_fpo"]].round(3)
        data = "simulated data, " * next(iter(self.evaluations.values())).simulated
        return f"The front, on {data}{self.protocol}:\n{shown.to_string(index=False)}"


def compare(
    windows: Windows,
    features: str | Sequence[str] = "peng",
    *,
    sizes: Sequence[int] = (2, 4, 8, 16),
    budgets: Sequence[float] = (0.025, 0.05, 0.1, 0.2),
    selectors: Sequence[str] | None = None,
    extra: Mapping[str, Any] | None = None,
    classifiers: str | Sequence[str] | Mapping[str, Any] = ("svm", "linear"),
    device: Device | str | None = None,
    max_load: float = 1.0,
    step_s: float | None = None,
    folds: int = 4,
    n_jobs: int | None = -1,
    progress: bool = True,
) -> Comparison:
    """Run selectors and "all features" on the same folds of whole subjects.

    Parameters
    ----------
    windows : Windows
        With one subject, each activity is split by time, and a warning says what that means.
    features : str or sequence of str
        Feature sets, each compared on its own. A list with single features in it is one set.
    sizes : sequence of int
        Numbers of features, for the selectors that take one.
    budgets : sequence of float
        For the budget selector, as shares of the whole set's operations.
    selectors : sequence of str, optional
        From Budget, TSM, FOU, CCBM, Quality, CFS, F-test, MI and Random. By default all.
    extra : dict, optional
        Further scikit-learn selectors, by name.
    classifiers : names, or dict of estimators by name
        The names are svm, linear, knn, tree and forest.
    device : Device or str, optional
        If given, the result has a recommendation for it.
    max_load : float
        The share of the device's time that recognition may take, such as 0.01 to let it sleep.
    step_s : float, optional
        Seconds between windows on the device. By default that of `windows`.
    folds, n_jobs, progress
    """
    protocol = protocol_for(windows, folds)
    target = None if device is None else as_device(device)
    step_s = step_s or windows.step_s
    if not 0 < max_load <= 1:
        raise HarlabError(f"max_load is a share above 0 and up to 1, such as 0.01, not {max_load}.")
    if not isinstance(classifiers, Mapping):
        names = [classifiers] if isinstance(classifiers, str) else classifiers
        classifiers = {name: make_classifier(name) for name in names}
    settings = {"n_jobs": n_jobs, "progress": progress, "keep_models": True}
    tables, candidates, evaluations, rows = {}, {}, {}, []
    features = [features] if isinstance(features, str) else list(features)
    sets = (
        {"listed": features}
        if any("__" in name for name in features)
        else {n: [n] for n in features}
    )
    for name, members in sets.items():
        X = tables[name] = FeatureExtractor(members).fit_transform(windows)
        own = _candidates(list(X), windows.n_samples, sizes, budgets, selectors) | dict(extra or {})
        candidates[name], (y, groups, splits, _) = own, protocol
        results = evaluate_each(X, y, groups, own, classifiers, splits, windows.sources, **settings)
        for classifier, result in results.items():
            evaluations[name, classifier] = result
            for method in own:
                key = dict(zip(_KEY, (name, classifier, method), strict=True))
                costs = _costs(result, method, windows.n_samples, target, step_s * max_load)
                rows.append(key | _scores(result, method) | costs)
            result.models.clear()
    table = pd.DataFrame(rows)
    table["on_front"] = False
    for _, part in table.groupby("classifier"):
        table.loc[part.index, "on_front"] = on_front(part["fpo"], part["accuracy"])
    if target is None:
        return Comparison(table.drop(columns="fits"), evaluations, protocol.description, None)

    fitting = table[table["fits"]].sort_values(["accuracy", "total_fpo"], ascending=[False, True])
    for name, classifier, method in fitting[_KEY].to_numpy():
        chosen = _refitted(candidates[name][method], tables[name], protocol, windows)
        pipeline = make_pipeline(FeatureExtractor(chosen), clone(classifiers[classifier]))
        measured = profile(pipeline.fit(windows, protocol.labels), windows, target, step_s=step_s)
        # A model of all the windows can be larger than those of the folds.
        if measured.fits and measured.estimated_s <= step_s * max_load:
            honest = _without_optimism(fitting, evaluations)
            best = Recommendation(method, classifier, chosen, pipeline, measured, *honest)
            return Comparison(table, evaluations, protocol.description, best)
    warn(f"Nothing that was tried fits the {target.name}. Try fewer features, or a linear model.")
    return Comparison(table, evaluations, protocol.description, None)


def _candidates(
    names: list[Any],
    n_samples: int,
    sizes: Sequence[int],
    budgets: Sequence[float],
    wanted: Sequence[str] | None,
) -> dict[str, Any]:
    known = ["Budget", *SIZED_SELECTORS, "CFS"]
    prices = Prices(names, n_samples)
    whole, cheapest = prices.fpo(range(len(names))), prices.marginal(()).min()
    candidates: dict[str, Any] = {}
    for name in known if wanted is None else [wanted] if isinstance(wanted, str) else wanted:
        check_choice("selector", name, known)
        if name == "Budget":
            for share in budgets:
                check_positive("a budget", share)
                if share > 1:
                    raise HarlabError(
                        f"A budget is a share of the whole, such as 0.05, not {share}."
                    )
                if share * whole >= cheapest:
                    candidates[f"Budget {100 * share:g}%"] = BudgetSelector(
                        int(share * whole), n_samples
                    )
        elif name == "CFS":
            candidates[name] = CFSSelector()
        else:
            for size in sizes:
                check_count("a size", size)
            candidates |= {f"{name} {n}": SIZED_SELECTORS[name](n) for n in sizes if n < len(names)}
    return candidates | {"All": None}


def interval(scores: "pd.Series[float]") -> tuple[float, float]:
    """Student's 95% interval for the mean over subjects, within 0 to 1."""
    margin = stats.t.ppf(0.975, len(scores) - 1) * scores.sem()
    return max(scores.mean() - margin, 0.0), min(scores.mean() + margin, 1.0)


def on_front(cost: Any, accuracy: Any) -> Any:
    """Which points no other matches at a lower cost, or beats at the same."""
    cost, accuracy = np.asarray(cost, dtype=float)[:, None], np.asarray(accuracy)[:, None]
    as_good = (cost >= cost.T) & (accuracy <= accuracy.T)
    return np.isfinite(cost[:, 0]) & ~(as_good & ((cost > cost.T) | (accuracy < accuracy.T))).any(
        axis=1
    )


def _scores(result: Evaluation, method: str) -> dict[str, float]:
    own = result.scores[result.scores["method"] == method]
    row: dict[str, float] = {}
    for metric in ("accuracy", "macro_f1"):
        low, high = interval(own[metric])
        row |= {metric: own[metric].mean(), f"{metric}_low": low, f"{metric}_high": high}
    return row


def _costs(
    result: Evaluation, method: str, n_samples: int, device: Device | None, max_s: float
) -> dict[str, Any]:
    size = device.bytes_per_number if device else 4
    folds: list[tuple[float, ...]] = []
    selected = result.selected[result.selected["method"] == method]
    timing = result.folds[result.folds["method"] == method]
    subsets = [list(selected["feature"][selected["fold"] == fold]) for fold in timing["fold"]]
    for fold, names in zip(timing["fold"], subsets, strict=True):
        alone = feature_cost(names, n_samples, bytes_per_number=size)
        try:
            parts = model_parts(steps_of(result.models[method, fold][1]))
            total = add_up(front_parts(names, n_samples) + parts, size)
            folds.append((alone.fpo, alone.ram_bytes, total.fpo, total.ram_bytes))
        except HarlabError:  # a classifier with no cost model can be compared, but not recommended
            folds.append((alone.fpo, alone.ram_bytes, np.nan, np.nan))
    costs = pd.DataFrame(folds, columns=["fpo", "ram_bytes", "total_fpo", "total_ram_bytes"])
    pairs = [(set(a), set(b)) for a, b in combinations(subsets, 2)]
    limits = [device.fpo_per_s * max_s, device.ram_bytes] if device else [np.inf] * 2
    return {
        "n_features": timing["n_features"].mean(),
        **{str(name): value for name, value in costs.mean().items()},
        "select_s": timing["select_s"].mean(),
        "stability": np.mean([len(a & b) / max(len(a | b), 1) for a, b in pairs]),
        "fits": bool((costs[["total_fpo", "total_ram_bytes"]] <= limits).all(axis=None)),
    }


def _refitted(selector: Any, X: pd.DataFrame, protocol: Protocol, windows: Windows) -> list[str]:
    if selector is None:
        return list(X.columns)
    metadata = {"groups": protocol.groups, "sources": windows.sources}
    return list(X.columns[fit_copy(selector, X, protocol.labels, metadata).get_support()])


def _without_optimism(
    fitting: pd.DataFrame, evaluations: dict[tuple[str, str], Evaluation]
) -> tuple[float, tuple[float, float], pd.DataFrame]:
    tried = []
    for name, classifier, method in fitting.sort_values("total_fpo")[_KEY].to_numpy():
        predictions = evaluations[name, classifier].predictions
        tried.append(predictions[predictions["method"] == method])
    right = [(p["true"] == p["predicted"]).groupby([p["fold"], p["subject"]]).mean() for p in tried]
    parts = []
    for fold in tried[0]["fold"].unique():
        winner = tried[int(np.argmax([scores.drop(fold).mean() for scores in right]))]
        parts.append(winner[winner["fold"] == fold])
    predictions = pd.concat(parts, ignore_index=True)
    accuracy = score_predictions(predictions.assign(method=""))["accuracy"]
    return float(accuracy.mean()), interval(accuracy), predictions
