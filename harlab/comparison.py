"""Every selector on the same folds: accuracy against cost, and a choice for a device."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from harlab._counting import add_up
from harlab._defaults import OF_COMPARE
from harlab._errors import HarlabError, check_count, warn
from harlab._shown import listed
from harlab._spans import fitting_seconds
from harlab.classifiers import OwnClassifier, make_classifier
from harlab.device import Device, Profile, as_device, cost_on, feature_cost, problems, profile
from harlab.evaluation import Evaluation, HeldOut, by_name, paired_tests
from harlab.features import Prices, feature_names
from harlab.model import Model, inference
from harlab.recognition import BoundRecipe, Dataset, Recipe, WindowSet, evaluation_of, run
from harlab.recordings import Recording
from harlab.selection import COUNT, PERCENT, SELECTORS, selector_name
from harlab.windows import Windows, cut_as, cutting

__all__ = ["Comparison", "Recommendation", "compare"]

_KEY = ["features", "classifier", "method"]
_COSTS = ["fpo", "ram_bytes", "total_fpo", "total_ram_bytes", "total_flash_bytes"]


@dataclass(frozen=True, repr=False)
class Recommendation:
    """The most accurate candidate that fits the device, fitted again on all windows.

    Attributes
    ----------
    method : str
        The selector and its size, such as "TSM 8".
    classifier : str
        The classifier's name.
    features : list of str
        The names of the chosen features.
    pipeline : Pipeline
        From windows to labels. It computes only the chosen features.
    profile : Profile
        Its cost, set against the device.
    accuracy : float
        What to expect of it, from 0 to 1. Each fold is scored with the candidate that won on the
        other folds, so picking the winner does not flatter the figure.
    interval : (float, float)
        The 95% interval of that mean over subjects.
    predictions : DataFrame
        The subject, true and predicted label of each window behind that figure.
    model : Model or None
        The same pipeline, to save or to run on recordings. None if no model file can hold it.
    """

    method: str
    classifier: str
    features: list[str]
    pipeline: Pipeline
    profile: Profile
    accuracy: float
    interval: tuple[float, float]
    predictions: pd.DataFrame
    model: Model | None = None

    def __repr__(self) -> str:
        chosen = f"{self.method}, {self.classifier}: {HeldOut(self.predictions)}"
        return f"{chosen}, from {listed(self.features)}.\n{self.profile}"


@dataclass(frozen=True, repr=False)
class Comparison:
    """The results of `compare`.

    Attributes
    ----------
    table : DataFrame
        A row for each feature set, classifier and method. Scores are means over subjects, with 95%
        intervals. ``fpo`` and ``ram_bytes`` are the features' and ``total_`` the whole pipeline's,
        counted and averaged over folds; ``select_s`` is measured. ``stability`` is the mean Jaccard
        index of the folds' subsets. ``on_total_front`` marks rows that no cheaper pipeline matches,
        ``on_front`` the same for the features' cost within each classifier, and ``fits`` the rows
        that fit the device in every fold. A cost that cannot be counted is NaN, and ``fits`` is then NA.
    evaluations : dict
        The `Evaluation` of each feature set and classifier.
    protocol : str
        How the windows were split into folds, in words.
    recommendation : Recommendation or None
        None if no device was given, or if nothing fits it.
    """

    table: pd.DataFrame
    evaluations: dict[tuple[str, str], Evaluation]
    protocol: str
    recommendation: Recommendation | None

    def against(self, baseline: str = "All", metric: str = "accuracy") -> pd.DataFrame:
        """Test each method against one with the same features and classifier, paired by subject.

        Parameters
        ----------
        baseline : str
            One of the methods, such as "TSM 8".
        metric : "accuracy" or "macro_f1"
            What to compare.

        Returns
        -------
        DataFrame
            As from `Benchmark.against`. Its ``data`` names the feature set and the classifier.
        """
        scores = pd.concat(
            own.scores.assign(data=f"{a}, {b}") for (a, b), own in self.evaluations.items()
        )
        return paired_tests(
            scores,
            scores[["data", "method"]].drop_duplicates().to_numpy().tolist(),
            baseline,
            metric,
        )

    def __repr__(self) -> str:
        front = self.table[self.table["on_total_front"]].sort_values("total_fpo")
        shown = front[[*_KEY, "n_features", "accuracy", "total_fpo"]].round(3)
        data = "simulated data, " if next(iter(self.evaluations.values())).simulated else ""
        return f"The front, on {data}{self.protocol}:\n{shown.to_string(index=False)}"


def compare(
    windows: Windows | Iterable[Recording],
    features: str | Sequence[str] = OF_COMPARE.features,
    *,
    sizes: Sequence[int] = (2, 4, 8, 16),
    budgets: Sequence[float] = (0.025, 0.05, 0.1, 0.2),
    selectors: Any = None,
    extra: Any = None,
    classifiers: Any = OF_COMPARE.classifier,
    device: Device | str | None = None,
    max_load: float = 1.0,
    step_s: float | None = None,
    folds: int | str = OF_COMPARE.folds,
    repeats: int = 1,
    seed: int = 0,
    n_jobs: int | None = -1,
    progress: bool = True,
) -> Comparison:
    """Run selectors and "all features" on the same folds of whole subjects.

    Parameters
    ----------
    windows : recordings or Windows
        Recordings are cut into windows of 2.56 s, or less if some activity is shorter. For other
        windows, pass ``recipe.windows(...)``.
        With one subject, each activity is split by time, and a warning says what that means.
    features : str or sequence of str
        Feature sets, each compared on its own. A list with single features in it is one set.
    sizes : sequence of int
        Numbers of features, for the selectors that take one.
    budgets : sequence of float
        For the budget selector, as shares of the operations of all the features, above 0 and up to
        1.
    selectors : names or scikit-learn selectors, optional
        From Budget, TSM (two-stage method), FOU (first-order utility), CCBM (comparison of
        correlations), Quality (quality groups), CFS (correlation-based feature selection), F-test,
        MI (mutual information) and Random, in any case. By default all.
    extra : selector, or a list or dict of them, optional
        Further scikit-learn selectors or pipelines. A dict gives them names.
    classifiers : name or estimator, or a list or dict of them
        The names are svm (C = 10), svm-c1 (C = 1), linear, knn, tree, forest and net.
    device : Device or str, optional
        If given, the result has a recommendation for it.
    max_load : float
        The share of the device's time that recognition may take, such as 0.01 to let it sleep.
    step_s : float, optional
        Seconds between windows on the device. By default that of `windows`.
    folds : int or "loso"
        How many parts the subjects are split into. Each is held out once.
    repeats, seed : int
        How many different splits to score, and their seed, as in `Recipe.evaluate`.
    n_jobs : int or None
        Processes that run the folds. -1 uses every core.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Comparison
        Its ``table`` has the accuracy and cost of each candidate, and its ``recommendation`` the
        best for `device`.

    Examples
    --------
    >>> from harlab import datasets
    >>> recordings = [r for r in datasets.load_watch() if r.subject <= 2]
    >>> result = compare(
    ...     recordings, "tsanousa", selectors=["F-test"], sizes=[4], classifiers="linear",
    ...     folds=2, n_jobs=1, progress=False,
    ... )
    >>> result.table[["method", "n_features"]]
         method  n_features
    0  F-test 4         4.0
    1       All        36.0
    """
    data = (
        WindowSet(cut_as(windows, background=None))
        if isinstance(windows, Windows)
        else Dataset(windows)
    )
    usual = Recipe(seconds=fitting_seconds(data.recordings) if data.recordings else None)
    whole = BoundRecipe.of(usual, data)
    (parts, protocol), windows = whole.split(folds, repeats, seed), whole.windows()
    target = None if device is None else as_device(device)
    step_s = step_s or windows.step_s
    if not 0 < max_load <= 1:
        raise HarlabError(f"max_load is a share above 0 and up to 1, such as 0.01, not {max_load}.")
    classifiers = {name: make_classifier(given) for name, given in by_name(classifiers).items()}
    sets = {name: [name] for name in _listed(features)}
    if any("__" in name for name in sets):
        sets = {"listed": list(sets)}
    recipes, evaluations, rows = {}, {}, []
    for name, members in sets.items():
        methods = _methods(
            feature_names(members, windows.channels), windows, sizes, budgets, selectors, extra
        )
        for method, selector in methods.items():
            recipes[name, method] = whole.with_(features=members, selector=selector)
        each = (
            recipes[name, m].jobs(m, parts, [*classifiers.values()], with_stream=False)
            for m in methods
        )
        done = list(run(chain(*each), n_jobs, progress * len(methods) * len(parts)))
        for number, classifier in enumerate(classifiers):
            result = evaluations[name, classifier] = evaluation_of(done, data, number)
            for method in methods:
                key = dict(zip(_KEY, (name, classifier, method), strict=True))
                costs = _costs(result, method, windows.n_samples, target, step_s, max_load)
                rows.append(key | _scores(result, method) | costs)
    table = pd.DataFrame(rows).assign(on_front=False)
    for _, part in table.groupby("classifier"):
        table.loc[part.index, "on_front"] = on_front(part["fpo"], part["accuracy"])
    table["on_total_front"] = on_front(table["total_fpo"], table["accuracy"])
    if target is None:
        return Comparison(table.drop(columns="fits"), evaluations, protocol, None)

    if (is_unknown := table["fits"].isna()).any():
        table["fits"] = table["fits"].astype("boolean")
        names = table[is_unknown]["classifier"] + " after " + table[is_unknown]["method"]
        warn(
            f"The cost of {listed(names)} is unknown, so harlab cannot say what fits the {target.name}."
        )
    fitting = table[table["fits"].fillna(False)].sort_values(
        ["accuracy", "total_fpo"], ascending=[False, True]
    )
    for name, classifier, method in fitting[_KEY].to_numpy():
        model, pipeline = recipes[name, method].with_(classifier=classifiers[classifier]).fit()
        measured = profile(model, windows, target, step_s=step_s)
        # A model of all the windows can be larger than those of the folds.
        if not problems(measured.cost, target, step_s * max_load):
            found = method, classifier, list(model.features), pipeline, measured
            best = Recommendation(
                *found, *_without_optimism(fitting, evaluations), _to_ship(model, windows)
            )
            return Comparison(table, evaluations, protocol, best)
    if not is_unknown.all():
        warn(
            f"Nothing that was tried fits the {target.name}. Try fewer features, or a linear model."
        )
    return Comparison(table, evaluations, protocol, None)


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _to_ship(model: Model, windows: Windows) -> Model | None:
    if cutting(windows).framing is None and cutting(windows).input_rate_hz > 1.05 * windows.rate_hz:
        warn(
            "make_windows lowered the rate with a filter that no device can run, so the recommended "
            "model will score differently. Pass the recordings, or Recipe(framing).windows of them."
        )
    if isinstance(model.classifier, OwnClassifier):
        warn(f"The recommendation has a pipeline, but no model to save. {model.classifier.refusal}")
        return None
    return model


def _methods(
    features: list[str],
    windows: Windows,
    sizes: Sequence[int],
    budgets: Sequence[float],
    wanted: Any,
    extra: Any,
) -> dict[str, Any]:
    """Each selector by its name and size. Ours stay names, which a recipe understands."""
    for size in sizes:
        check_count("a size", size)
    for share in budgets:
        if not 0 < share <= 1:
            raise HarlabError(f"A budget is a positive share, such as 0.05, not {share}.")
    prices = Prices(features, windows.n_samples)
    whole, cheapest = prices.fpo(range(len(features))), prices.marginal(()).min()
    endings = {
        COUNT: [f" {size}" for size in sizes if size < len(features)],
        PERCENT: [f" {100 * share:g}%" for share in budgets if int(share * whole) >= cheapest],
        None: [""],
    }
    given = by_name(list(SELECTORS) if wanted is None else wanted)
    names = [selector_name(name) for name in [*given.values(), "All"] if isinstance(name, str)]
    methods = {name + end: name + end for name in names for end in endings[SELECTORS[name].size]}
    own = [(name, selector) for name, selector in given.items() if not isinstance(selector, str)]
    for name, selector in [*own, *by_name([] if extra is None else extra).items()]:
        if name in methods:
            raise HarlabError(
                f"Two methods are named {name!r}. Rename yours, as in extra={{'mine': ...}}."
            )
        methods[name] = selector
    return methods


def on_front(cost: Any, accuracy: Any) -> Any:
    """Which points no other matches at a lower cost, or beats at the same."""
    cost, accuracy = np.asarray(cost, dtype=float)[:, None], np.asarray(accuracy)[:, None]
    as_good = (cost >= cost.T) & (accuracy <= accuracy.T)
    is_beaten = (as_good & ((cost > cost.T) | (accuracy < accuracy.T))).any(axis=1)
    return np.isfinite(cost[:, 0]) & ~is_beaten


def _scores(result: Evaluation, method: str) -> dict[str, float]:
    held_out = HeldOut(result.predictions[result.predictions["method"] == method])
    row: dict[str, float] = {}
    for metric in ("accuracy", "macro_f1"):
        low, high = held_out.interval(metric)
        row |= {metric: held_out.mean(metric), f"{metric}_low": low, f"{metric}_high": high}
    return row


def _costs(
    result: Evaluation,
    method: str,
    n_samples: int,
    device: Device | None,
    step_s: float,
    max_load: float,
) -> dict[str, Any]:
    size = device.bytes_per_number if device else 4
    timing = result.folds[result.folds["method"] == method]
    models = [result.fold_models.get((method, fold)) for fold in timing["fold"]]
    costs, fits = [], all(models)  # a fold in which nothing was selected has no model
    for model in filter(None, models):
        alone = feature_cost(inference(model).costed_features, n_samples, bytes_per_number=size)
        parts = inference(model).parts(step_s)
        total = cost_on(parts, device) if device else add_up(parts, size)
        flash_bytes = (
            total.flash_bytes if device else np.nan
        )  # only a device has a flash of its own
        costs.append((alone.fpo, alone.ram_bytes, total.fpo, total.ram_bytes, flash_bytes))
        fits &= not (device and problems(total, device, step_s * max_load))
    means = pd.DataFrame(costs, columns=_COSTS, dtype=float).mean()
    pairs = combinations([set(model.features if model else ()) for model in models], 2)
    return {
        "n_features": timing["n_features"].mean(),
        **{name: means[name] for name in _COSTS},
        "select_s": timing["select_s"].mean(),
        "stability": np.mean([len(a & b) / max(len(a | b), 1) for a, b in pairs]),
        "fits": None if fits and np.isnan(means["total_fpo"]) else fits,
    }


def _without_optimism(
    fitting: pd.DataFrame, evaluations: dict[tuple[str, str], Evaluation]
) -> tuple[float, tuple[float, float], pd.DataFrame]:
    tried = []
    for name, classifier, method in fitting.sort_values("total_fpo")[_KEY].to_numpy():
        predictions = evaluations[name, classifier].predictions
        tried.append(predictions[predictions["method"] == method])
    right = [(p["true"] == p["predicted"]).groupby(p["subject"]).mean() for p in tried]
    parts = []
    for fold, subjects in tried[0].groupby("fold")["subject"].unique().items():
        winner = tried[int(np.argmax([scores.drop(subjects).mean() for scores in right]))]
        parts.append(winner[winner["fold"] == fold])
    held_out = HeldOut(pd.concat(parts, ignore_index=True))
    return held_out.mean(), held_out.interval(), held_out.predictions
