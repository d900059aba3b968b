"""The task of reporting each short event once, such as a gesture or a fall."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any, Self

import numpy as np
import pandas as pd

from harlab._defaults import OF_EVENTS
from harlab._errors import HarlabError, check_positive, collected_warnings, option, warn
from harlab._types import Floats, Ints
from harlab.classifiers import NetClassifier, Scores, usual_margin
from harlab.evaluation import Evaluation, EventScore, Protocol, protocol_for
from harlab.model import (
    Decision,
    Framing,
    Model,
    framing_at,
    inference,
)
from harlab.recognition._augment import mix_in_background, quieten, retime
from harlab.recognition._daily import PIECE_S, daily_movement
from harlab.recognition._event_scores import THRESHOLDS, f1_of, is_background, outcomes, tally
from harlab.recognition._examples import Examples, stream_of
from harlab.recognition._tasks import InnerFold, Task, places
from harlab.recognition._true_events import (
    background_label,
    event_names,
    true_events,
    warn_of_events,
)
from harlab.recordings import Recording, span_list
from harlab.windows import Windows, cut_as, cutting, middles, rows_by, stretches

_CENTRE = 0.6  # the share of a window, about its middle, in which an event must lie to be its label
_IS_EVENT, _IS_UNCLEAR = 0.75, 0.35  # of the most that an event could cover of that part
_BACKGROUND_SHARE = 0.5  # of the rows that a net learns from
_SENSITIVITIES = 2.0 ** np.arange(-4, 3.1, 0.5)  # at which the curve is known
_NEAR_F1, _DEAR_F1, _LEAST_F1 = 0.005, 0.05, 0.5
_TEST_PIECES = 180  # of daily movement: half an hour
_ALARMS_OF_BOUND = 3  # where none is seen, the 95% upper bound on a Poisson count


def _cannot_promise(limit: float) -> str:
    return (
        f"{option('max_false_alarms', limit)} cannot be promised. That takes at least "
        f"{ceil(_ALARMS_OF_BOUND * 60 / limit)} minutes of real background."
    )


def task_for(
    steady: bool = False,
    unknown: float | None = None,
    turned: str | None = None,
    events: Any = False,
    max_false_alarms: float | None = None,
    daily_movement: bool = True,
) -> Task:
    """The task that the options of `Recipe` or `design` describe."""
    if events is False or events is None:
        if max_false_alarms is not None:
            raise HarlabError(
                f"{option('max_false_alarms')} is for events. Add {option('events', True)}."
            )
        return Task(steady, unknown, turned)
    if max_false_alarms is not None:
        check_positive("max_false_alarms", max_false_alarms)
    if events is not True and not np.size(events):
        raise HarlabError("events is empty. Name some labels, or give True for all.")
    return Events(
        steady,
        unknown,
        turned,
        names=events,
        max_false_alarms=max_false_alarms,
        daily_movement=daily_movement,
    )


def task_of(model: Model) -> Task:
    if (background := model.decision.background) is None:
        return Task()
    names = tuple(name for k, name in enumerate(model.activities) if k != background)
    return Events(background=model.activities[background], names=names, daily_movement=False)


@dataclass(frozen=True)
class Events(Task):
    names: Any = True  # the labels that are events, or True until the data has been seen
    has_background: bool = True  # beyond the stillness around takes
    max_false_alarms: float | None = None
    daily_movement: bool = True
    _tables: dict[Recording, Any] = field(default_factory=dict, compare=False)

    defaults = design_defaults = OF_EVENTS
    tilt_degrees = 20  # an event is told by its movement, and not by a posture
    least_copies = 4
    is_tuned, can_calibrate = True, False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tables": {}}  # a worker needs no recordings

    @property
    def labelling(self) -> Any:
        return self.background, str(self.names)

    def for_data(self, data: list[Recording] | Windows) -> Self:
        if isinstance(data, Windows):
            about = cutting(data)
            return replace(
                super().for_data(data),
                background=about.background,
                has_background=about.has_background,
            )
        task = self
        if self.background is None:
            names = event_names(data, super().for_data(data).names)
            task = replace(self, names=tuple(names), background=background_label(names), _tables={})
            warn_of_events(task._true_events(data), data)
        spans = (span for r in data for span in span_list(r) if span.label in task.names)
        other_s = sum(len(r) / r.rate_hz for r in data) - sum(s.end_s - s.start_s for s in spans)
        if other_s <= 1 and self.background is None:
            warn(
                "Every recording is a take of an event, so false alarms cannot be judged on real "
                "background. Record a few minutes of all else that the wearer "
                "does, with the label 'idle'."
            )
        limit = self.max_false_alarms
        if limit and other_s / 60 < _ALARMS_OF_BOUND * 60 / limit and self.background is None:
            warn(_cannot_promise(limit))
        return replace(task, has_background=other_s > 1)

    def _true_events(self, recordings: list[Recording]) -> pd.DataFrame:
        for recording in (r for r in recordings if r not in self._tables):
            self._tables[recording] = list(true_events(recording, self.names))
        rows = [(k, r.subject, *row) for k, r in enumerate(recordings) for row in self._tables[r]]
        return pd.DataFrame(rows, columns=["recording", "subject", "activity", "start_s", "end_s"])

    def framing(
        self,
        recordings: list[Recording],
        rate_hz: float,
        seconds: float | None,
        overlap: float | None,
        n_samples: int = 32,
    ) -> Framing:
        """A window of about `n_samples` that is twice a usual event, and moves by an eighth."""
        events = self._true_events(recordings)
        if events.empty and not seconds:
            raise HarlabError("The recordings to train on hold no event. Record more of each.")
        lengths = (events["end_s"] - events["start_s"]).groupby(events["activity"])
        window_s = seconds or 2 * float(np.exp(np.log(lengths.median()).mean()))
        block = max(1, round(window_s * rate_hz / n_samples))
        rate_hz /= block
        seconds = seconds or 8 * max(1, round(window_s * rate_hz / 8)) / rate_hz
        if overlap is None:
            overlap = max(0.0, min(self.defaults.overlap, 1 - 1 / (seconds * rate_hz)))
        return framing_at(rate_hz, seconds=seconds, overlap=overlap, block=block, padded=True)

    def lowered_framings(
        self,
        recordings: list[Recording],
        rate_hz: float,
        seconds: float | None,
        overlap: float | None,
    ) -> list[Framing]:
        return [
            self.framing(recordings, rate_hz, seconds, overlap, n_samples) for n_samples in (32, 16)
        ]

    def cut(
        self, recordings: list[Recording], framing: Framing, channels: Sequence[str]
    ) -> Examples:
        """A window gets an event's label if the event covers 75% of the window's central 60%, or lies
        inside that part. Windows that an event only touches are unclear, and are left out.
        """
        events, framing = self._true_events(recordings), replace(framing, padded=True)
        with collected_warnings():  # a short take is padded, and is not lost
            stream = stream_of(recordings, framing, channels)
        times, half_s = middles(stream), _CENTRE * framing.seconds / 2
        cover, owner = np.zeros(len(stream)), np.full(len(stream), -1)
        by_recording = rows_by(stream.recordings)
        for number, (recording, _, _, start_s, end_s) in enumerate(events.to_numpy()):
            rows = by_recording.get(recording, np.empty(0, dtype=np.intp))
            shared_s = np.minimum(times[rows] + half_s, end_s) - np.maximum(
                times[rows] - half_s, start_s
            )
            own = shared_s / min(2 * half_s, (end_s - start_s) / _IS_EVENT) + 1e-9
            is_more = own > cover[rows]
            cover[rows[is_more]], owner[rows[is_more]] = own[is_more], number
        owner[cover < _IS_EVENT] = -1
        warn_of_events(events[~events.index.isin(owner)], recordings, are_hidden=True)
        windows = cut_as(stream, background=self.background, has_background=self.has_background)
        windows.labels = pd.Series([*events["activity"], self.background]).to_numpy()[owner]
        is_clear = (cover < _IS_UNCLEAR) | (cover >= _IS_EVENT)
        return Examples.of(windows[is_clear], stream=stream, events=events)

    def events_in(self, windows: Windows) -> pd.DataFrame:
        """Without the recordings, an event is a run of windows that have its label."""
        table = places(windows).assign(activity=windows.labels, stretch=stretches(windows))
        keys = table[["stretch", "activity"]]
        is_new = (keys != keys.shift()).any(axis=1) | (
            table["time_s"].diff() > 1.5 * windows.step_s
        )
        runs = table[table["activity"] != self.background].groupby(is_new.cumsum())
        spans = {"start_s": runs["time_s"].min(), "end_s": runs["time_s"].max()}
        return pd.DataFrame(runs[["recording", "subject", "activity"]].first().assign(**spans))

    def check(self, windows: Windows) -> None:
        super().check(windows)
        if self.steady:
            warn(f"Each event is reported once, so {option('steady')} has nothing to do.")

    def protocol(self, windows: Windows, folds: Any, seed: Any = None) -> Protocol:
        return protocol_for(windows, folds, seed, keeps_takes_whole=True)

    def test_times(
        self, recording: Recording, windows: Windows, is_held: Any
    ) -> list[tuple[float, float]]:
        """The folds meet end to end, and never within an event."""
        spans = [span for span in span_list(recording) if span.label in self.names]
        times = np.concatenate([[-np.inf], middles(windows)[1:], [np.inf]])

        def between_events(time_s: float) -> float:
            within = [span.start_s for span in spans if span.start_s < time_s < span.end_s]
            before = (span.end_s for span in spans if within and span.end_s <= within[0])
            return (max(before, default=-np.inf) + within[0]) / 2 if within else time_s

        edges = np.flatnonzero(np.diff(is_held, prepend=False, append=False)).reshape(-1, 2)
        return [(between_events(times[a]), between_events(times[b])) for a, b in edges]

    def thinned(self, windows: Windows, always: bool = True) -> Ints:
        return super().thinned(windows, always=True)

    def _varied(self, windows: Windows, rng: np.random.Generator) -> Windows:
        return retime(mix_in_background(windows, self.background, rng), rng)

    def _first_copy(self, windows: Windows, rng: np.random.Generator) -> Windows:
        quiet = quieten(windows, rng)
        quiet.labels = np.full(len(quiet), self.background, dtype=np.asarray(windows.labels).dtype)
        return quiet

    def balance(self, windows: Windows, balanced: bool = True) -> bool | dict[Any, float]:
        return {self.background: _BACKGROUND_SHARE} if balanced else super().balance(windows, False)

    def classifier(self, given: Any, windows: Windows) -> Any:
        is_net = given is None or (isinstance(given, str) and given == "net")
        return NetClassifier(balanced=self.balance(windows)) if is_net else given

    def decision(self, activities: Sequence[Any]) -> Decision:
        background = list(activities).index(self.background)
        return replace(super().decision(activities), switch_cost=0.0, background=background)

    def daily_windows(
        self, windows: Windows, n_rows: int, seed: int
    ) -> tuple[Windows, Ints] | None:
        if not self.daily_movement or not any(
            c[:-2].endswith(("acc", "gyro")) for c in windows.channels
        ):
            return None
        step = max(1, windows.n_samples // 4)
        per_piece = max(PIECE_S * windows.rate_hz - windows.n_samples, 2 * windows.n_samples) / step
        rows = np.flatnonzero(np.asarray(windows.labels) != self.background)
        rows = rows if len(rows) else np.arange(len(windows))
        if n_rows:
            daily, origins = daily_movement(
                windows[rows], ceil(n_rows / per_piece), step, seed, False
            )
        else:
            step = max(1, round(windows.step_s * windows.rate_hz))
            daily, origins = daily_movement(windows[rows], _TEST_PIECES, step, seed, True)
        daily.labels = np.full(len(daily), self.background, dtype=np.asarray(windows.labels).dtype)
        return daily, rows[origins]

    def _daily_test(self, test: Examples, seed: int) -> Windows | None:
        found = self.daily_windows(test.windows, 0, seed) if len(test.windows) else None
        return found[0] if found else None

    def _tally(
        self, model: Model, test: Examples, scores: Scores, factors: Floats, seed: int
    ) -> pd.DataFrame:
        daily = self._daily_test(test, seed)
        both = [scores, *([inference(model).window_scores(daily)] if daily else [])]
        return tally(
            test, is_background(test), daily, model.decision, both, model.activities, factors
        )

    def tuned(self, decision: Decision, folds: list[InnerFold], margin: float) -> Decision:
        """With a high one of the thresholds whose F1 is near the best.

        It is prompt and drops rebounds, unless that costs F1: as where one gesture begins like
        another, or where events really do follow each other without a pause.
        """
        counts: Any = 0
        for number, (model, unit, test, scores) in enumerate(folds):
            model = replace(model, decision=replace(model.decision, threshold=unit))
            counts += self._tally(model, test, scores, THRESHOLDS, seed=1 + number)
        f1, limit = f1_of(counts.assign(made_up=0)), self.max_false_alarms
        if limit is not None:
            rates = [counts[kind] / counts[f"{kind}_hours"] for kind in ("real", "made_up")]
            allowed = np.where((rates[0] > limit) | (rates[1] > limit), -1, f1)
            asked = option("max_false_alarms", limit)
            if allowed.max() < _LEAST_F1:
                warn(
                    f"{asked} cannot be met without missing most events, so the threshold is that of "
                    f"the best F1. Record more events and background, or allow more."
                )
            else:
                if allowed.max() < f1.max() - _DEAR_F1:
                    warn(
                        f"{asked} is met only by missing many events, and one that is like daily "
                        f"movement may never be reported. Check each event's recall, or allow more."
                    )
                f1 = allowed
        # Daily movement decides only among equals, so that an event which is like it is still found.
        is_near = f1 >= f1.max() - _NEAR_F1
        # Two thresholds higher must be as good, which leaves room for events that are a third weaker.
        has_room = is_near & np.append(is_near[2:], [False, False])
        quiet = np.where(has_room if has_room.any() else is_near, f1_of(counts), -1)
        best = float(
            np.quantile(THRESHOLDS[quiet >= quiet.max() - 2 * _NEAR_F1], 0.75, method="lower")
        )

        def f1_if(**options: Any) -> float:
            tables = []
            for model, unit, test, scores in folds:
                own = replace(model.decision, threshold=unit * best, **options)
                tables.append(outcomes(test, own, scores, model.activities)["outcome"])
            return EventScore(pd.concat(tables).to_frame(), np.nan).f1

        f1s = {drops: f1_if(drops_rebounds=drops) for drops in (True, False)}
        drops = f1s[True] >= f1s[False]
        is_prompt = f1_if(drops_rebounds=drops, is_prompt=True) >= f1s[drops] - _NEAR_F1
        return replace(decision, threshold=margin * best, is_prompt=is_prompt, drops_rebounds=drops)

    def search_score(
        self, test: Examples, balance: Any
    ) -> tuple[list[Windows], Callable[[list[Scores], Any], float]]:
        """The events' F1 at its best threshold."""
        daily, is_far = self._daily_test(test, seed=1), is_background(test)

        def score(scores: list[Scores], labels: Any) -> float:
            decision = replace(
                self.without_options().decision(labels.tolist()), threshold=usual_margin(scores[0])
            )
            return float(
                f1_of(tally(test, is_far, daily, decision, scores, labels, THRESHOLDS)).max()
            )

        assert test.stream is not None
        return [test.stream, *([daily] if daily else [])], score

    def stream_score(self, model: Model, test: Examples) -> dict[str, Any]:
        assert test.stream is not None
        scores = inference(model).window_scores(test.stream)
        hours = len(test.stream) * model.framing.step_s / 3600 if self.has_background else np.nan
        counts = self._tally(model, test, scores, 1 / _SENSITIVITIES, seed=0).set_axis(
            _SENSITIVITIES
        )
        counts[["real", "real_hours"]] *= self.has_background
        found = outcomes(test, model.decision, scores, model.activities)
        own = model.decision.sensitivities
        distinct = {value for k, value in enumerate(own) if k != model.decision.background}
        common = distinct.pop() if len(distinct) == 1 else 1.0
        return {"events": EventScore(found, hours, counts, common or 1.0)}

    def remarks(self, result: Evaluation) -> list[str]:
        if (limit := self.max_false_alarms) is None or result.events is None:
            return []
        table, asked = result.events.background, option("max_false_alarms", limit)
        if (most := table["per_hour"].max()) > limit:
            said = f"{asked} was not met on held-out background, which gave {most:.0f} an hour."
        elif not table["at_most"].get("real", np.inf) <= limit:
            said = _cannot_promise(limit)
        else:
            return []
        warn(said)
        return [said]
