"""The task of naming what the wearer is doing now. `Events`, the other task, builds on it.

A task knows how to label windows, augment them, decide and score. Other code does not ask which
task it has.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from harlab._defaults import OF_DESIGN, OF_RECIPE, Defaults
from harlab._errors import HarlabError, check_choice, option, warn
from harlab._types import Ints
from harlab.classifiers import Scores, class_shares
from harlab.evaluation import Evaluation, Protocol, check_labels, protocol_for, worn_score
from harlab.features import position_of, sensors
from harlab.model import (
    Decision,
    Framing,
    Model,
    decide_in_order,
    framing_at,
    inference,
    with_block,
)
from harlab.recognition._augment import augment, turn
from harlab.recognition._examples import Examples
from harlab.recordings import Recording
from harlab.windows import Windows, cutting, middles, rows_by, stretches

_LOWERED_HZ = (12.5, 6.25)  # on three public sets, neither 25 Hz nor 8 Hz ever did better
_LEAST_SAMPLES = 8
_TURNED_COPIES = 4
_MOST_WINDOWS = 12_000  # more teach a small network little
# In units of `usual_margin`. None is whole, so that votes never tie with one.
_SWITCH_COSTS = np.geomspace(0.13, 2.6, 8)


class InnerFold(NamedTuple):
    """A model that was trained on part of the training data, and its scores for the rest."""

    model: Model
    margin: float
    test: Examples
    scores: Scores  # of the test's stream


@dataclass(frozen=True)
class Task:
    """A label for every window. The fields are options that `Recipe` and `design` share."""

    steady: bool = False
    unknown: float | None = None
    turned: str | None = None

    defaults: ClassVar[Defaults] = OF_RECIPE
    design_defaults: ClassVar[Defaults] = OF_DESIGN
    tilt_degrees: ClassVar[float] = 10
    least_copies: ClassVar[int] = 0
    can_calibrate: ClassVar[bool] = True
    background: Any = None  # the label of windows that hold no event

    def __post_init__(self) -> None:
        if self.steady not in (True, False, None):
            raise HarlabError(
                f"steady is True or False, not {self.steady!r}. Training sets the rest."
            )
        if self.unknown and not (isinstance(self.unknown, Real) and 0 < self.unknown <= 0.5):
            raise HarlabError(
                f"{option('unknown', self.unknown)} is no share of taught windows that may be lost. "
                f"Give one up to 0.5, as in {option('unknown', 0.05)}."
            )
        if self.turned:
            check_choice("axis for turned", self.turned, ("x", "y", "z", "any"))

    @property
    def is_tuned(self) -> bool:
        """Whether its decision has settings that inner folds must choose."""
        return bool(self.steady or self.unknown)

    @property
    def labelling(self) -> Any:
        """Tasks for which this is equal label windows alike."""
        return None

    def without_options(self) -> Self:
        return replace(self, steady=False, unknown=None, turned=None)

    # Labelling windows

    def for_data(self, data: list[Recording] | Windows) -> Self:
        """The task, with whatever depends on the data's labels filled in."""
        if not isinstance(data, Windows):
            check_labelled(data)
        elif (cutting(data).background is None) != (self.labelling is None):
            raise HarlabError(
                "Windows for events are cut and labelled in a way of their own. Pass the recordings, "
                "or cut them with this recipe's windows."
            )
        return self

    def framing(
        self,
        recordings: list[Recording],
        rate_hz: float,
        seconds: float | None,
        overlap: float | None,
    ) -> Framing:
        seconds = self.defaults.seconds if seconds is None else seconds
        return framing_at(
            rate_hz, seconds=seconds, overlap=self.defaults.overlap if overlap is None else overlap
        )

    def lowered_framings(
        self,
        recordings: list[Recording],
        rate_hz: float,
        seconds: float | None,
        overlap: float | None,
    ) -> list[Framing]:
        """Those among which `design` chooses. The first is the usual one."""
        whole = self.framing(recordings, rate_hz, seconds, overlap)
        blocks = np.arange(1, 1 + max(1, whole.n_samples // _LEAST_SAMPLES))
        # A window of blocks may not need more rows than a clip of just its length has.
        blocks = blocks[np.rint(whole.seconds * rate_hz / blocks) * blocks <= whole.n_samples]
        nearest = (blocks[np.abs(blocks - rate_hz / hz).argmin()] for hz in _LOWERED_HZ)
        return [with_block(whole, rate_hz, int(block)) for block in nearest]

    def cut(
        self, recordings: list[Recording], framing: Framing, channels: Sequence[str]
    ) -> Examples:
        return Examples.of(labelled(framing.windows(recordings, channels)))

    def events_in(self, windows: Windows) -> pd.DataFrame | None:
        return None

    def check(self, windows: Windows) -> None:
        whole = {f"{sensor}_{axis}" for sensor in sensors(windows.channels) for axis in "xyz"}
        loose = [c for c in windows.channels if c[-2:] in ("_x", "_y", "_z") and c not in whole]
        if self.turned and (loose or not whole):
            raise HarlabError(
                f"{option('turned')} needs all three axes of each sensor, and there are "
                f"{', '.join(windows.channels)}. Add the others, or leave it out."
            )
        if self.unknown and (label := unknown_label(np.asarray(windows.labels))) != "unknown":
            warn(f"One of your classes is named 'unknown', so what was never taught is {label!r}.")

    # Splitting

    def protocol(self, windows: Windows, folds: Any, seed: Any = None) -> Protocol:
        return protocol_for(windows, folds, seed)

    def test_times(
        self, recording: Recording, windows: Windows, is_held: Any
    ) -> list[tuple[float, float]]:
        """The stretches that a fold by time holds out of one recording, given its windows."""
        starts = np.asarray(windows.start_s)
        edges = np.flatnonzero(np.diff(is_held, prepend=False, append=False)).reshape(-1, 2)
        return [(starts[a], starts[b - 1] + windows.n_samples / windows.rate_hz) for a, b in edges]

    # Augmenting

    def thinned(self, windows: Windows, always: bool = False) -> Ints:
        """Rows that thin the common classes evenly, and keep every window of the rare ones."""
        if len(windows) <= _MOST_WINDOWS or not always:
            return np.arange(len(windows))
        groups = rows_by(windows.labels)
        most = dict.fromkeys(groups, _MOST_WINDOWS // len(groups))
        if self.background in groups:  # it holds all else that people do
            others = (
                min(len(groups[name]), most[name]) for name in groups if name != self.background
            )
            most[self.background] = _MOST_WINDOWS - sum(others)
        kept = [
            rows[np.linspace(0, len(rows) - 1, min(len(rows), most[name])).astype(int)]
            for name, rows in groups.items()
        ]
        return np.sort(np.concatenate(kept))

    def copies(self, windows: Windows, n_augmented: int, seed: int) -> Iterator[Windows]:
        """Further windows to train on, each like the one at its place in `windows`."""
        rng, n_augmented = np.random.default_rng([seed, 1]), max(n_augmented, self.least_copies)
        n_devices = len({position_of(f"{sensor}_x") for sensor in sensors(windows.channels)})
        n_ways = 1 if n_devices == 1 and self.turned != "any" else _TURNED_COPIES
        n_copies = max(n_augmented, n_ways if self.turned else 0)
        for number in range(n_copies):
            copy = windows
            if n_augmented:
                copy = augment(windows, degrees=self.tilt_degrees, seed=1000 * seed + number)
            copy = self._varied(copy, rng)
            if self.turned:  # in half of all rows, the windows' own among them
                copy = turn(copy, self.turned, (1 + n_copies) / (2 * n_copies), rng)
            yield self._first_copy(copy, rng) if number == 0 else copy

    def _varied(self, windows: Windows, rng: np.random.Generator) -> Windows:
        return windows

    _first_copy = _varied

    def daily_windows(
        self, windows: Windows, n_rows: int, seed: int
    ) -> tuple[Windows, Ints] | None:
        """About so many rows of built-in background, or with 0 those for testing; and each one's origin."""
        return None

    def balance(self, windows: Windows, balanced: bool = True) -> bool | dict[Any, float]:
        """What a `NetClassifier` takes as `balanced`. Shares as numbers outlast any thinning."""
        shares = {name: len(rows) / len(windows) for name, rows in rows_by(windows.labels).items()}
        return True if balanced else shares

    def classifier(self, given: Any, windows: Windows) -> Any:
        return self.defaults.classifier if given is None else given

    # Deciding

    def decision(self, activities: Sequence[Any]) -> Decision:
        """One that has this task's parts and cost. `tuned` gives it its numbers."""
        label = unknown_label(activities) if self.unknown else None
        return Decision(float(bool(self.steady)), unknown_label=label, turned=self.turned or None)

    def tuned(self, decision: Decision, folds: list[InnerFold], margin: float) -> Decision:
        """With the price of a change of label that is most accurate, and the delay that it brings."""
        if not self.steady:
            return decision
        unsteady, *tried = (
            pd.concat([_joined_steps(fold, cost) for fold in folds], keys=range(len(folds)))
            for cost in (0, *_SWITCH_COSTS)
        )
        best = int(np.argmax([steps["is_right"].mean() for steps in tried]))
        lag = max(0.0, _mean_lag(tried[best]) - _mean_lag(unsteady))
        delay_s = lag * folds[0].model.framing.step_s
        return replace(decision, switch_cost=margin * float(_SWITCH_COSTS[best]), delay_s=delay_s)

    # Scoring

    def search_score(
        self, test: Examples, balance: Any
    ) -> tuple[list[Windows], Callable[[list[Scores], Any], float]]:
        """The windows to score, and how good some scores of them are: here, the weighted recall."""
        y = np.asarray(test.windows.labels)
        classes, codes, counts = np.unique(y, return_inverse=True, return_counts=True)

        def score(scores: list[Scores], labels: Any) -> float:
            recalls = np.bincount(codes, labels[scores[0].evidence.argmax(axis=1)] == y) / counts
            return float(np.average(recalls, weights=class_shares(classes, counts, balance)))

        return [test.windows], score

    def stream_score(self, model: Model, test: Examples) -> dict[str, Any]:
        """The fields of an `Evaluation` that say what a wearer would have met."""
        stream = test.stream
        assert stream is not None
        scores, rows = inference(model).window_scores(stream), np.arange(len(stream))
        verdicts = decide_in_order(model.decision, scores, rows, stretches(stream))
        said, confidence, *_ = zip(*verdicts, strict=True)
        columns = {
            "stretch": stretches(stream),
            "true": stream.labels,
            "predicted": np.array(inference(model).labels, dtype=object)[list(said)],
            "confidence": confidence,
        }
        steps = places(stream).assign(**columns)
        return {"worn": worn_score(steps, {0: model})}

    def remarks(self, result: Evaluation) -> list[str]:
        """What to say of held-out scores."""
        return []


def places(windows: Windows) -> pd.DataFrame:
    """The fold, subject, recording and time of each window."""
    subjects = "all" if windows.subjects is None else windows.subjects
    recordings = np.nan if windows.recordings is None else windows.recordings
    return pd.DataFrame(
        {"fold": 0, "subject": subjects, "recording": recordings, "time_s": middles(windows)}
    )


def check_labelled(recordings: list[Recording]) -> None:
    if all(recording.labels is None for recording in recordings):
        hints = [note for note in recordings[0].notes if "pattern" in note]  # from the reader
        remedy = (
            "Mark some with harlab.browse, or state a pattern or a label column in harlab.toml."
        )
        raise HarlabError(" ".join(["The recordings have no labels.", remedy, *hints]))


def labelled(windows: Windows) -> Windows:
    if windows.labels is None:
        raise HarlabError("These windows have no labels. Give each recording its activities.")
    missing = pd.isna(windows.labels)
    check_labels(windows.labels[~missing])
    return windows[~missing] if missing.any() else windows


def unknown_label(activities: Iterable[Any]) -> str:
    taken, label = {str(name).lower() for name in set(activities)}, "unknown"
    while label in taken:
        label = "untaught" if label == "unknown" else f"{label}?"
    return label


def _joined_steps(fold: InnerFold, cost: float) -> pd.DataFrame:
    """Each person's recordings end to end, so that there are changes even if each has one label."""
    stream = fold.test.stream or fold.test.windows
    people = pd.factorize(places(stream)["subject"])[0]
    rows = np.argsort(people, kind="stable")
    scores = Scores(
        *(part[rows, : len(fold.model.activities)] for part in fold.scores)
    )  # no unknown
    verdicts = decide_in_order(Decision(cost * fold.margin), scores, rows, people[rows])
    said = np.array(fold.model.activities, dtype=object)[[verdict.label for verdict in verdicts]]
    true = np.asarray(stream.labels)[rows]
    return pd.DataFrame({"true": true, "is_right": true == said})[pd.notna(true)]


def _mean_lag(steps: pd.DataFrame) -> float:
    """The wrong steps before each span's first right one, in spans that have one."""
    spans = steps["is_right"].groupby((steps["true"] != steps["true"].shift()).cumsum().to_numpy())
    return float(np.nan_to_num(spans.agg(np.argmax)[spans.any()].mean()))
