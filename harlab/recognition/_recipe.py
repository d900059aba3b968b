"""Everything that is chosen before training."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from harlab._defaults import FEATURES, OF_RECIPE, UnnamedText
from harlab._errors import HarlabError, check_count, collected_warnings
from harlab._types import Ints
from harlab.classifiers import name_of
from harlab.evaluation import Evaluation
from harlab.features import feature_names
from harlab.model import Framing, Model, recorded_hz
from harlab.recognition._events import task_for
from harlab.recognition._examples import Dataset, Examples, WindowSet
from harlab.recognition._runner import (
    Data,
    Fold,
    Job,
    after,
    evaluation_of,
    fit_each,
    run,
    split,
    steady_remarks,
    turned_remarks,
)
from harlab.recognition._tasks import Task, labelled
from harlab.recognition._training import TrainingSet
from harlab.recordings import IMU_CHANNELS, Recording
from harlab.selection import make_selector
from harlab.windows import Windows, cutting, rows_by, with_channels

Recordings = Recording | Iterable[Recording]


@dataclass(frozen=True)
class Recipe:
    """How to make a `Model`. What `evaluate` scores is what `fit` builds.

    Parameters
    ----------
    framing : Framing, optional
        By default the usual windows, at the rate of the slowest recording.
    features : str or sequence of str
        The candidates, as for `FeatureExtractor`. With `events`, by default "lean" and "order".
        With None, the classifier is given an array of shape (n_windows, n_channels, n_samples), or
        the `Windows` themselves if one of its steps is a `FeatureExtractor`.
    selector : estimator or name, optional
        Any scikit-learn selector, transformer or Pipeline. A name is tsm, fou, ccbm, quality,
        f-test, mi, random or cfs. All but the last choose 12 features, or
        as many as follow the name, as in "tsm 8". By default all are kept.
    classifier : estimator or name, optional
        Any scikit-learn classifier or Pipeline.
        A name is svm, svm-c1, linear, knn, tree, forest or net. The default is svm-c1, the papers'
        SVM; with `events`, it is net.
    channels : sequence of str, optional
        By default all.
    n_examples : int, optional
        Train on only this many windows of each activity, evenly spread.
    n_copies : int
        Also train on this many copies of each window from `augment`. Events get at least 4.
    seconds, overlap : float, optional
        The window's length, and the share of it that the next repeats, in place of a `framing`.
        By default 2.56 and 0.5; with `events`, twice a usual event, and 0.875.
    steady : bool
        Change the label only on enough evidence. How much is chosen on inner folds.
    unknown : float, optional
        Say "unknown" for a window unlike any taught, at the price of about this share of a new
        person's taught windows, such as 0.05.
    turned : "x", "y", "z" or "any", optional
        The sensor may be worn half a turn about this axis, or any way round.
    events : bool or sequence of labels
        Report each short event once. A labelled span or a take is an event, and all else is
        background. With True, every label is an event, but for such as "idle" and "other".
    max_false_alarms : float, optional
        For events: set the threshold so that inner folds give at most this many an hour.
    daily_movement : bool
        For events: also learn to ignore built-in daily movement.

    Examples
    --------
    >>> from harlab import datasets
    >>> recordings = datasets.load_watch()[:42]
    >>> recipe = Recipe(features="tsanousa", selector="f-test 4", classifier="linear")
    >>> recipe.fit(recordings)
    <Model: 7 activities from 4 features, 2.56 s at 50 Hz>
    >>> len(recipe.evaluate(recordings, folds=2).fold_models)
    2
    """

    framing: Framing | None = None
    features: str | Sequence[str] | None = FEATURES
    selector: Any = None
    classifier: Any = None
    _: KW_ONLY
    channels: Sequence[str] | None = None
    n_examples: int | None = None
    n_copies: int = 0
    seconds: float | None = None
    overlap: float | None = None
    steady: bool = False
    unknown: float | None = None
    turned: str | None = None
    events: bool | Sequence[Any] = False
    max_false_alarms: float | None = None
    daily_movement: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.framing, Framing | None):
            raise HarlabError(
                f"A recipe's first argument is a Framing or None, not {self.framing!r}. Name the "
                f"others, as in Recipe(features='peng')."
            )
        if self.framing is not None and (self.seconds, self.overlap) != (None, None):
            raise HarlabError("The framing and seconds or overlap both set the window. Keep one.")
        _task_of(self)  # which checks its options

    def windows(self, recordings: Recordings | Windows) -> Windows:
        """Cut the labelled windows that it learns from.

        Parameters
        ----------
        recordings : Recording, iterable of Recording, or Windows
            With labels. Windows must come from this method, or from its framing.

        Returns
        -------
        Windows
            `fit` and `evaluate` take them, or some of them, in place of the recordings. They
            then see nothing else, so whole streams are scored on those windows alone.
        """
        return BoundRecipe.of(self, recordings).windows()

    def fit(self, recordings: Recordings | Windows) -> Model:
        """Train, through the filters that the model's stream will use.

        Parameters
        ----------
        recordings : Recording, iterable of Recording, or Windows
            With labels.

        Returns
        -------
        Model
            Trained on all of them.
        """
        return BoundRecipe.of(self, recordings).fit()[0]

    def evaluate(
        self,
        recordings: Recordings | Windows,
        folds: int | str = OF_RECIPE.folds,
        *,
        repeats: int = 1,
        seed: int = 0,
    ) -> Evaluation:
        """Split the recordings, call `fit` on one part, and call `Model.evaluate` on the other.

        Parameters
        ----------
        recordings : Recording, iterable of Recording, or Windows
            With labels.
        folds : int or "loso"
            Of whole subjects; "loso" leaves one subject out at a time. If none is named, they hold
            whole takes. With one subject, or one take of each activity, the recordings are split
            by time.
        repeats : int
            How many different splits to score. Each subject's score pools them all.
        seed : int
            Of the splits. With 0, the first split makes the folds as equal in size as it can.

        Returns
        -------
        Evaluation
            With each fold's `Model` in ``fold_models``, and with ``worn`` or ``events``.
        """
        return BoundRecipe.of(self, recordings).evaluate(folds, repeats, seed)[0]


@dataclass(frozen=True)
class BoundRecipe:
    """A recipe with its data. Whatever it settles, it settles from the part that it trains on."""

    recipe: Recipe
    task: Task
    data: Data

    @classmethod
    def of(cls, recipe: Recipe, data: Any, task: Task | None = None) -> "BoundRecipe":
        task = task or _task_of(recipe)
        if isinstance(data, Windows):
            data = WindowSet(_checked_windows(recipe, data))
        elif not isinstance(data, Data):
            data = Dataset(data)
        seen = data.recordings or data.examples(task, None).windows
        return cls(recipe, task.for_data(seen), data)

    def with_(self, **changes: Any) -> "BoundRecipe":
        """Another recipe for the same task, which shares this one's windows and features."""
        return replace(self, recipe=replace(self.recipe, **changes))

    @property
    def features(self) -> Any:
        given = self.recipe.features
        return self.task.defaults.features if isinstance(given, UnnamedText) else given

    def _framing(self, part: Data) -> Framing | None:
        recipe = self.recipe
        if recipe.framing or part.recordings is None:
            return recipe.framing
        with nullcontext() if part is self.data else collected_warnings():
            return self.task.framing(
                part.recordings, recorded_hz(part.recordings), recipe.seconds, recipe.overlap
            )

    def windows(self) -> Windows:
        return self.data.examples(self.task, self._framing(self.data), self.recipe.channels).windows

    def examples(self) -> Examples:
        return self._examples(self.data, self._framing(self.data), with_stream=False)

    def _examples(self, part: Data, framing: Framing | None, with_stream: bool) -> Examples:
        return part.examples(self.task, framing, self.recipe.channels, self.features, with_stream)

    def _training(self, part: Data) -> tuple[Callable[[], TrainingSet], Examples]:
        """What makes the table of features, so that a worker can make it; and its examples."""
        examples = self._examples(part, self._framing(part), self.task.is_tuned)
        examples = examples.thinned_to(self._rows_to_learn(examples.windows))
        return partial(
            TrainingSet.of, self.task, examples, self.features, self.recipe.n_copies
        ), examples

    def fit(self) -> tuple[Model, Pipeline]:
        make_training, examples = self._training(self.data)
        self.task.check(examples.windows)
        training, front = make_training().selected(self.recipe.selector)
        return training.fit(
            after(front, self.task.classifier(self.recipe.classifier, examples.windows))
        )

    def split(self, folds: Any, repeats: int = 1, seed: int = 0) -> tuple[list[Fold], str]:
        self.task.check(windows := self.windows())
        return split(self.data, self.task, windows, folds, repeats, seed)

    def jobs(
        self,
        method: Any,
        folds: Iterable[Fold],
        classifiers: Sequence[Any] = (),
        with_stream: bool = True,
    ) -> Iterator[Job]:
        """One for each fold. Several `classifiers`, in place of the recipe's, share its selection."""
        for fold in folds:
            make_training, train = self._training(fold.train)
            test = self._examples(fold.test, cutting(train.windows).framing, with_stream)
            own = [
                self.task.classifier(c, train.windows)
                for c in classifiers or [self.recipe.classifier]
            ]
            yield Job(
                method,
                fold,
                partial(fit_each, make_training, self.recipe.selector, own),
                self.task,
                test,
            )

    def evaluate(self, n_folds: Any, repeats: int = 1, seed: int = 0) -> tuple[Evaluation, str]:
        """With what the folds held out, in words."""
        (folds, protocol), selector = self.split(n_folds, repeats, seed), self.recipe.selector
        if isinstance(selector, str):
            examples = self.examples()
            names = feature_names(self.features, examples.windows.channels)
            with collected_warnings():  # the folds will give them
                selector = make_selector(selector, names, examples.windows.n_samples)
        done = list(run(self.jobs("all" if selector is None else name_of(selector), folds)))
        result = evaluation_of(done, self.data)
        remarks = steady_remarks(result.fold_models.values()) + self.task.remarks(result)
        if self.task.turned and result.fold_models:
            unturned = list(run(replace(self, task=self.task.without_options()).jobs("", folds)))
            remarks += turned_remarks(self.task.turned, done, unturned)
        return replace(result, models=dict(result.fold_models), remarks=tuple(remarks)), protocol

    def _rows_to_learn(self, windows: Windows) -> Ints:
        if (n_examples := self.recipe.n_examples) is None:
            return self.task.thinned(windows)
        check_count("n_examples", n_examples)
        chosen, middles = [], np.arange(n_examples) + 0.5
        for name, rows in rows_by(windows.labels).items():
            if len(rows) < n_examples:
                seconds = windows.n_samples / windows.rate_hz + n_examples * windows.step_s
                raise HarlabError(
                    f"{name!r} has {len(rows)} of the {n_examples} examples that are needed. "
                    f"Record it for at least {seconds:g} s without a break."
                )
            chosen.append(rows[(middles * len(rows) / n_examples).astype(int)])
        return np.concatenate(chosen)


def _task_of(recipe: Recipe) -> Task:
    options = recipe.events, recipe.max_false_alarms, recipe.daily_movement
    return task_for(recipe.steady, recipe.unknown, recipe.turned, *options)


def _checked_windows(recipe: Recipe, windows: Windows) -> Windows:
    cut_by, given = cutting(windows).framing, {"seconds": recipe.seconds, "overlap": recipe.overlap}
    changes = {name: value for name, value in given.items() if value is not None}
    if cut_by is None or cut_by != replace(
        recipe.framing or cut_by, padded=cut_by.padded, **changes
    ):
        raise HarlabError(
            "These windows were not cut as this recipe's model would cut them. Pass the "
            "recordings, or cut them with recipe.windows."
        )
    if (channels := recipe.channels) is not None:
        windows = with_channels(windows, [channels] if isinstance(channels, str) else channels)
    return labelled(windows)


# Khan et al., section III.E. They give neither the median's length nor the step.
_KHAN_FRAMING = Framing(25.0, seconds=5.0, overlap=0.8, median=3, low_pass=False, max_gap_s=1.0)
KHAN = Recipe(_KHAN_FRAMING, "khan", classifier="knn", channels=IMU_CHANNELS[:3], n_examples=3)


def train(
    recordings: Recordings,
    features: str | Sequence[str] = OF_RECIPE.features,
    selector: Any = None,
    classifier: Any = None,
    *,
    framing: Framing | None = None,
    channels: Sequence[str] | None = None,
) -> Model:
    """Fit the `Recipe` that has these parameters.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
        With labels.
    features : str or sequence of str
        The candidates, as for `FeatureExtractor`.
    selector, classifier : estimator or name, optional
        As in `Recipe`.
    framing : Framing, optional
        By default the usual windows, at the rate of the slowest recording.
    channels : sequence of str, optional
        By default all.

    Returns
    -------
    Model
        Trained on all the recordings.

    Examples
    --------
    >>> from harlab import datasets
    >>> train(datasets.load_watch()[:14], "khan", classifier="knn")
    <Model: 6 activities from 6 features, 2.56 s at 50 Hz>
    """
    return Recipe(framing, features, selector, classifier, channels=channels).fit(recordings)


def train_khan(recordings: Recordings, n_examples: int = 3) -> Model:
    """The phone application of Khan et al., taught with a few examples of each activity.

    It has a median filter, 25 Hz, a 5 s window every second, their six features and the three
    nearest neighbours.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
        With labels, and with gravity in their acceleration.
    n_examples : int
        Windows of each activity to learn from, spread evenly over its time.

    Returns
    -------
    Model
        Their application.
    """
    return replace(KHAN, n_examples=n_examples).fit(recordings)
