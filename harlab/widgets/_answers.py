"""What a model or an evaluation said of a recording, as runs that are right or wrong."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, collected_warnings, warn
from harlab._shown import listed
from harlab.evaluation import MISS
from harlab.io import Span
from harlab.model import NEAR_S, Model, match_events
from harlab.plots import step_s
from harlab.recordings import Recording
from harlab.widgets._marking import Marking

_COLUMNS = ["start_s", "end_s", "label", "confidence", "is_wrong"]


class Mistake(NamedTuple):
    recording: int
    start_s: float
    end_s: float
    said: str
    weight: float  # its length times the model's confidence


class Predictions:
    """A model's labels, or held-out ones, beside the spans as they are now marked."""

    def __init__(self, recordings: list[Recording], marking: Marking, source: Any) -> None:
        self._recordings, self._marking, self._steps = recordings, marking, cache(self._steps_of)
        self._model = source if isinstance(source, Model) else None
        self._events: set[str] = set()
        self.current: Mistake | None = None
        self._worst_first: list[Mistake] = []
        if self._model is None:
            self._held_out = held_out_steps(source)
            if source.events:
                self._events = set(source.events.outcomes["activity"].astype(str))
            found = (mistake for k in range(len(recordings)) for mistake in self._mistakes(k))
            # The list is fixed, so that correcting one leaves the others their places.
            self._worst_first = sorted(found, key=lambda mistake: -mistake.weight)
        elif (background := self._model.decision.background) is not None:
            self._events = {str(a) for k, a in enumerate(self._model.activities) if k != background}

    def _steps_of(self, number: int) -> pd.DataFrame:
        if self._model is None:
            return pd.DataFrame(self._held_out[self._held_out["recording"] == number])
        try:
            with collected_warnings():
                return self._model.predict(self._recordings[number])
        except HarlabError as error:
            warn(f"The model cannot label this recording. {error}")
            return pd.DataFrame(columns=["time_s", "activity", "confidence"])

    def runs(self, number: int) -> list[list[Any]]:
        """Each has a start, an end, a label, a confidence, and whether it is wrong."""
        steps, spans = self._steps(number), self._marking.spans(number)
        runs = event_runs(steps, spans, self._events) if self._events else label_runs(steps, spans)
        return list(
            runs.assign(label=runs["label"].astype(str)).fillna(1).to_numpy(object).tolist()
        )

    def _mistakes(self, number: int) -> list[Mistake]:
        wrong = (run for run in self.runs(number) if run[4])
        return [Mistake(number, a, b, said, (b - a) * sure) for a, b, said, sure, _ in wrong]

    def _stands(self, mistake: Mistake) -> bool:
        others = self._mistakes(mistake.recording)
        return any(m.start_s < mistake.end_s and mistake.start_s < m.end_s for m in others)

    def step(self, by: int, shown: int) -> Mistake | None:
        """Go forward or back. A model's mistakes come in order, so that none waits for them all."""
        later: Iterator[Mistake]
        at, n = self.current, len(self._recordings)
        if self._model is None:
            ordered = self._worst_first[::by]
            after = ordered.index(at) + 1 if at in ordered else 0
            later = filter(self._stands, ordered[after:] + ordered[:after])
        else:
            from_s = by * at.start_s if at and at.recording == shown else -np.inf
            each = (
                (k, m) for k in range(n + 1) for m in self._mistakes((shown + by * k) % n)[::by]
            )
            later = (mistake for k, mistake in each if k or by * mistake.start_s > from_s)
        self.current = next(later, None)
        return self.current

    def about_current(self) -> str:
        if (at := self.current) is None:
            return ""
        rank = "Mistake"
        if self._worst_first:
            rank += f" {self._worst_first.index(at) + 1} of {len(self._worst_first)}, worst first"
        spans, stands = self._marking.spans(at.recording), self._stands(at)
        labels = (s.label for s in spans if s.start_s < at.end_s and at.start_s < s.end_s)
        true = listed(label for label in labels if label != at.said or not stands)
        said = at.said if at.said.startswith("missed ") else f"says {at.said}"
        return (
            f"{rank}: {max(at.start_s, 0):.1f} to {at.end_s:.1f} s is labelled {true or 'nothing'}, and "
            f"the model {said}.{'' if stands else ' It is now corrected.'}"
        )


def held_out_steps(result: Any) -> pd.DataFrame:
    """From an `Evaluation` or a `Design`: time_s, activity and confidence, by recording."""
    if result.events:
        return pd.DataFrame(result.events.outcomes[result.events.outcomes["outcome"] != MISS])
    steps = result.worn.steps if result.worn else result.predictions
    return pd.DataFrame(steps.rename(columns={"predicted": "activity"}))


def label_runs(steps: pd.DataFrame, spans: list[Span]) -> pd.DataFrame:
    """Consecutive steps with one label. One is wrong only where there is a true label."""
    if len(steps) == 0:
        return pd.DataFrame(columns=_COLUMNS)
    steps = steps.sort_values("time_s")
    times, said = steps["time_s"].to_numpy(), steps["activity"].to_numpy(object)
    true, half_s = np.full(len(times), None), step_s(times) / 2
    for start_s, end_s, label in spans:
        true[slice(*np.searchsorted(times, [start_s, end_s]))] = str(label)
    is_wrong = pd.notna(true) & (true != said.astype(str))
    is_new = (
        (said[1:] != said[:-1]) | (is_wrong[1:] != is_wrong[:-1]) | (np.diff(times) > 3 * half_s)
    )
    columns = times - half_s, times + half_s, said, steps["confidence"].to_numpy(), is_wrong
    table = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))).groupby(
        np.append(0, is_new.cumsum())
    )
    return table.agg(
        {name: {"end_s": "last", "confidence": "mean"}.get(name, "first") for name in _COLUMNS}
    )


def event_runs(reports: pd.DataFrame, spans: list[Span], events: set[str]) -> pd.DataFrame:
    """A mark for each report, and one for each true event that none has found."""
    true = [span for span in spans if str(span.label) in events]
    said = reports.sort_values("confidence", ascending=False)[
        ["activity", "time_s", "confidence"]
    ].to_numpy()
    found = match_events(
        ((str(name), time_s) for name, time_s, _ in said),
        ((str(name), a, b) for a, b, name in true),
    )
    rows = [
        (t - NEAR_S, t + NEAR_S, name, sure, k < 0)
        for (name, t, sure), k in zip(said, found, strict=True)
    ]
    rows += [
        (a, b, f"missed {name}", 1.0, True) for k, (a, b, name) in enumerate(true) if k not in found
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values("start_s")
