"""Every method on every set, through the one runner."""

import os
import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from numbers import Real
from typing import Any

from sklearn.pipeline import Pipeline

from harlab import __version__
from harlab._errors import HarlabError, check_positive, warn
from harlab._files import PathLike
from harlab._progress import ProgressBar
from harlab._spans import fitting_seconds
from harlab.benchmarking._ledger import Key, Ledger
from harlab.benchmarking._result import Benchmark
from harlab.datasets import load_recordings
from harlab.designing import Designer, Limits
from harlab.device import Device, as_device
from harlab.evaluation import by_name
from harlab.features import FeatureExtractor
from harlab.io import read_folder
from harlab.recognition import BoundRecipe, Dataset, Fold, Job, Recipe, run
from harlab.recordings import as_recordings, at_position, label_names

_CUTTING = ("framing", "seconds", "overlap", "channels", "events")  # the parts of a Recipe


def benchmark(
    methods: Any,
    data: Any,
    folds: int | str = 4,
    repeats: int = 1,
    seed: int = 0,
    *,
    across: bool = False,
    device: Device | str = "cortex-m4f",
    cache: PathLike | None = None,
    n_jobs: int | None = -1,
    progress: bool = True,
) -> Benchmark:
    """Score each method on each data set, on the same folds of whole subjects.

    A method that fails on one set is reported in its row, and the rest go on.

    Parameters
    ----------
    methods : dict
        By name: a `Recipe`; a number, which is the ``max_fpo`` of `design`; or a scikit-learn
        estimator that takes raw windows, of shape (n_windows, n_channels, n_samples).
    data : dict
        By name: recordings, a folder or a set's name. For one position of several, give a pair, as
        in ``("dsads", "torso")``.
    folds : int or "loso"
        How many parts the subjects are split into. "loso" leaves one subject out at a time.
    repeats : int
        How many different splits to score.
    seed : int
        Of the splits. With 0, the first is that of `Recipe.evaluate`.
    across : bool
        Also train on all of each set, and test on each other set.
    device : Device or str
        The device whose RAM and flash are counted.
    cache : path, optional
        A folder that keeps each finished fold, so that only what is new or changed is computed.
    n_jobs : int
        Folds that run at once, through joblib; -1 uses every core.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Benchmark
        The scores, with their summary, tests and table.

    Examples
    --------
    >>> from harlab import Recipe, datasets
    >>> methods = {name: Recipe(features=name, classifier="linear") for name in ("khan", "tsanousa")}
    >>> result = benchmark(methods, {"sample": "watch"}, folds=2, n_jobs=1, progress=False)
    >>> list(result.against("khan").columns)
    ['data', 'method', 'difference', 'low', 'high', 'p', 'p_holm']
    """
    methods = {name: _as_method(name, given) for name, given in by_name(methods).items()}
    if not isinstance(data, Mapping):
        data = {str(data) if isinstance(data, str | os.PathLike) else "data": data}
    if not methods or not data:
        raise HarlabError(
            "A benchmark needs at least one method and one data set, each in a dict by name."
        )
    sets = {name: _as_dataset(given) for name, given in data.items()}
    tests: dict[Any, list[tuple[Any, Fold]]] = {}  # by the set that is trained on
    ledger, protocols = Ledger(methods, sets, as_device(device), (folds, seed), cache), []
    for name, own in sets.items():
        parts, held_out = BoundRecipe.of(
            Recipe(seconds=fitting_seconds(own.recordings)), own
        ).split(folds, repeats, seed)
        others = [
            (other, Fold(0, own, sets[other], None, 0))
            for other in sets
            if across and other != name
        ]
        tests[name] = [(name, fold) for fold in parts] + others
        n_people, n_labels = (
            len({r.subject for r in own.recordings}),
            len({n for r in own.recordings for n in label_names(r)}),
        )
        protocols.append(
            f"{name} ({n_labels} activities{f', {n_people} subjects' * (n_people > 1)}) in {held_out}"
        )
        own.forget()
    n_steps = len(methods) * sum(map(len, tests.values()))
    with ProgressBar(desc="Benchmark", total=n_steps, disable=not progress) as bar:
        for name, own in sets.items():
            for job, outcome in _outcomes(methods, name, own, tests[name], ledger, n_jobs, bar):
                ledger.record(job.method, job.fold, outcome)
                bar.update()
    for key, error in ledger.errors.items():
        warn(f"{key} failed. {error}")
    return ledger.result(_protocol(protocols, seed, as_device(device), len(methods) > 1, across))


def _outcomes(
    methods: dict[Any, Any],
    name: Any,
    data: Dataset,
    tests: list[tuple[Any, Fold]],
    ledger: Ledger,
    n_jobs: int | None,
    bar: ProgressBar,
) -> Iterator[tuple[Job, Any]]:
    """Of the folds that the ledger lacks. Methods that cut the same windows run together."""
    groups: dict[str, list[tuple[Key, Fold]]] = {}
    for method, given in methods.items():
        group = (
            repr([getattr(given, part) for part in _CUTTING])
            if isinstance(given, Recipe)
            else "design"
        )
        for test, fold in tests:
            if ledger.recalls(key := Key(name, test, method), fold):
                bar.update()
            else:
                groups.setdefault(group, []).append((key, fold))

    designs = groups.pop("design", [])

    def recipe_jobs() -> Iterator[Job]:
        for group in groups.values():
            for key, fold in group:
                with ledger.reporting([key]):
                    yield from BoundRecipe.of(methods[key.method], data).jobs(
                        key, [fold], with_stream=False
                    )
            for _, fold in tests:  # so that memory does not grow with the methods
                fold.train.forget()
                fold.test.forget()

    yield from run(recipe_jobs(), n_jobs, may_fail=True)
    # Budgets share their searches. A few at a time keep the cores busy, and an interrupt loses few.
    folds = list(dict.fromkeys(fold for _, fold in designs))
    for some in (folds[first : first + 4] for first in range(0, len(folds), 4)):
        own, jobs = [(key, fold) for key, fold in designs if fold in some], list[Job]()
        with ledger.reporting([key for key, _ in own]):
            designer = Designer(data, 0, n_jobs=n_jobs)
            designer.search(some)
            for key, fold in own:
                with ledger.reporting([key]):
                    jobs += designer.jobs(Limits(methods[key.method]), [fold], key)
        yield from run(jobs, n_jobs, may_fail=True)
    data.forget()


def _as_method(name: Any, given: Any) -> Recipe | float:
    if isinstance(given, Real) and not isinstance(given, bool):
        check_positive(f"The budget of {name}", given)
        return float(given)
    if isinstance(given, Pipeline) and isinstance(
        given[0], FeatureExtractor
    ):  # its cost can be counted
        return Recipe(features=given[0].features, classifier=given[1:])
    if not isinstance(given, Recipe) and not hasattr(given, "predict"):
        raise HarlabError(
            f"The method {name} is {given!r}. Give a Recipe, a budget in operations, or a "
            f"classifier of raw windows."
        )
    return given if isinstance(given, Recipe) else Recipe(features=None, classifier=given)


def _as_dataset(given: Any) -> Dataset:
    has_position = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], str)
    source, position = given if has_position else (given, None)
    if isinstance(source, os.PathLike):
        source = read_folder(source, same_rate=False)
    elif isinstance(source, str):
        source = load_recordings(source, same_rate=False)
    return Dataset(at_position(as_recordings(source), position))


def _protocol(
    protocols: list[str], seed: int, device: Device, has_rivals: bool, across: bool
) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("scikit-learn", "NumPy", "SciPy"))
    sentences = [
        f"All methods were scored on the same splits (seed {seed}): {'; '.join(protocols)}.",
        "Selection, training and tuning saw only each fold's training part.",
        "Accuracy and macro-F1 were computed for each held-out subject, on the windows that lie within one "
        "activity, and averaged over any repeats. We give their means, with Student's 95 percent intervals.",
        "Methods were compared by Wilcoxon's two-sided signed-rank test over subjects, with Holm's "
        "correction." * has_rivals,
        "Each was also trained on all of each set and tested on the others' shared activities."
        * across,
        f"Where a cost is given, it was counted for the whole pipeline on a {device.name}, as a mean over folds.",
        "Flash counts the model's data, and leaves out its code.",
        f"We used harlab {__version__}, {libraries} and Python {platform.python_version()}.",
    ]
    return " ".join(filter(None, sentences))
