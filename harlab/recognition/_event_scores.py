"""A stream's reports against its true events, and their trade against false alarms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harlab._types import Floats, Ints
from harlab.classifiers import Scores
from harlab.evaluation import FALSE_ALARM, HIT, MISS
from harlab.model import NEAR_S, Decision, decide_in_order, length_s, match_events
from harlab.recognition._examples import Examples
from harlab.recognition._tasks import places
from harlab.windows import Windows, cutting, middles, rows_by, stretches

THRESHOLDS = np.geomspace(0.05, 30, 30)  # in units of `usual_margin`


def outcomes(
    test: Examples, decision: Decision, scores: Scores, labels: Sequence[Any]
) -> pd.DataFrame:
    """A row for each hit, false alarm and miss. The surest report of an event is its hit."""
    stream, events = test.stream, test.events
    assert stream is not None and events is not None  # noqa: PT018
    first, last, names, confidences, found = _reports(test, decision, scores, labels)
    times, spans = (
        middles(stream),
        np.vstack([events[["start_s", "end_s"]].to_numpy(float), [np.nan] * 2])[found],
    )
    told_s = (
        times[last]
        + decision.windows_waited * stream.step_s
        + length_s(cutting(stream).framing) / 2
    )
    reports = places(stream[first]).assign(
        time_s=(times[first] + times[last]) / 2,
        activity=names,
        outcome=np.where(found >= 0, HIT, FALSE_ALARM),
        confidence=confidences,
        start_s=spans[:, 0],
        end_s=spans[:, 1],
        delay_s=told_s - spans[:, 1],
    )
    missed = events[~np.isin(np.arange(len(events)), found)]
    missed = missed.assign(fold=0, time_s=(missed["start_s"] + missed["end_s"]) / 2, outcome=MISS)
    parts = [part for part in (reports, missed.fillna({"subject": "all"})) if len(part)]
    table = pd.concat(parts or [reports]).reindex(columns=reports.columns)
    return table.sort_values(["recording", "time_s"], ignore_index=True)


def _reports(
    test: Examples, decision: Decision, scores: Scores, labels: Sequence[Any]
) -> tuple[Ints, Ints, list[Any], Floats, Ints]:
    """Each report's first and last window, name and confidence, and the event that it finds, or -1."""
    stream, events = test.stream, test.events
    assert stream is not None and events is not None  # noqa: PT018
    verdicts = decide_in_order(decision, scores, np.arange(len(stream)), stretches(stream))
    verdicts.sort(key=lambda verdict: -verdict.confidence)
    first, last = np.array([v[2:] for v in verdicts], dtype=np.intp).reshape(-1, 2).T
    times, names = middles(stream), [labels[verdict.label] for verdict in verdicts]
    keys = zip(np.asarray(stream.recordings)[first], names, strict=True)
    rows = events[["recording", "activity", "start_s", "end_s"]].to_numpy()
    true = (((recording, name), start_s, end_s) for recording, name, start_s, end_s in rows)
    found = match_events(zip(keys, (times[first] + times[last]) / 2, strict=True), true)
    return first, last, names, np.array([verdict.confidence for verdict in verdicts]), found


def is_background(test: Examples) -> Any:
    """For each of the stream's windows, whether its middle is far from every event."""
    assert test.stream is not None and test.events is not None  # noqa: PT018
    times, rows = middles(test.stream), rows_by(test.stream.recordings)
    is_far = np.ones(len(times), dtype=bool)
    for recording, start_s, end_s in test.events[["recording", "start_s", "end_s"]].to_numpy():
        own = rows.get(recording, np.arange(0))
        is_far[own] &= (times[own] < start_s - NEAR_S) | (times[own] > end_s + NEAR_S)
    return is_far


def tally(
    test: Examples,
    is_far: Any,
    daily: Windows | None,
    decision: Decision,
    scores: Sequence[Scores],
    labels: Sequence[Any],
    factors: Floats,
) -> pd.DataFrame:
    """Counts and hours, at some multiples of the threshold. `scores` are the stream's, and `daily`'s.

    One pass gives them all, so an event has the name that leads at its end, as if it were not prompt.
    """
    assert test.stream is not None and test.events is not None  # noqa: PT018
    lowest = replace(decision, threshold=decision.threshold * factors.min(), is_prompt=False)
    least = (factors / (factors + factors.min()))[:, None]  # the confidence at each threshold
    first, last, _, confidences, found = _reports(test, lowest, scores[0], labels)
    is_kept, step_h = confidences > least, test.stream.step_s / 3600
    counts = {
        "events": len(test.events),
        "hits": (is_kept & (found >= 0)).sum(axis=1),
        "reports": is_kept.sum(axis=1),
        "real": (is_kept & (found < 0) & is_far[(first + last) // 2]).sum(axis=1),
        "real_hours": is_far.sum() * step_h,
        "made_up": 0,
        "made_up_hours": 0.0,
    }
    if daily is not None:
        alarms = decide_in_order(
            lowest, scores[1], np.arange(len(daily)), np.asarray(daily.recordings)
        )
        counts["made_up"] = (np.array([alarm.confidence for alarm in alarms]) > least).sum(axis=1)
        counts["made_up_hours"] = len(daily) * daily.step_s / 3600
    return pd.DataFrame(counts)


def f1_of(counts: pd.DataFrame) -> Floats:
    """An alarm in the daily movement counts as any other."""
    return np.asarray(
        2 * counts["hits"] / np.maximum(1, counts["events"] + counts["reports"] + counts["made_up"])
    )
