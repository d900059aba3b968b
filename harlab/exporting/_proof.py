"""The same rows through the C and through Python."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, check_rate, warn
from harlab._types import Bools, Floats, Ints
from harlab.exporting._host import Answers, run_on_host
from harlab.exporting._program import Program
from harlab.exporting._stages import stream_windows
from harlab.model import Model, decide_in_order, inference, match_events, n_padding
from harlab.recordings import STANDARD, Recording, as_read, check_has, complete_runs
from harlab.signals import resample
from harlab.windows import Windows, check_rows_are_close


class Agreement(NamedTuple):
    """Of the C on this machine with Python, when both get the same samples."""

    n_windows: int  # or events
    share: float  # of equal labels, or events
    share_unrounded: float  # the same, with Python's stream on the values before they were rounded
    differences: "pd.Series[float]"  # the largest in each feature, in its own unit
    passes_self_test: bool = True


def steady_runs(model: Model, recordings: list[Recording], program: Program) -> list[Floats]:
    """Each stretch between gaps as a sensor would give it: rows of the C's channels, evenly."""
    runs, channels = [], program.settings.channels(model.needs)
    for recording in recordings:
        check_has(recording.channels, channels)
        check_rate("The sensor's rate", program.input_hz, recording.rate_hz)
        check_rows_are_close(recording.rate_hz, model.framing.max_gap_s)
        recording = as_read(recording, model.framing.reading or STANDARD)
        for _, times, values in complete_runs(recording, channels, model.framing.max_gap_s):
            runs.append(resample(times, values, program.input_hz).T)
    return runs


def python_answers(
    model: Model, runs: Sequence[Floats], program: Program, *, as_stream: bool = False
) -> Answers:
    """For rows of the C's channels. The rate is lowered as the C does it, or else as a stream does."""
    cuts = []
    for rows in (program.settings.as_models(rows, model.needs) for rows in runs):
        if as_stream:
            cuts.append(stream_windows(model.framing, rows, model.needs, program.input_hz))
        else:
            cuts.append(program.stream.windows(rows, model.needs))
    if not any(cuts):
        raise HarlabError(
            f"The recording has no {model.framing.seconds:g} s without a gap, so there is no label "
            f"to compare. Check a longer one."
        )
    windows = Windows(np.concatenate(list(chain(*cuts))), model.needs, model.framing.rate_hz)
    inference(model).check_gravity(windows, set())
    features = inference(model).features(windows)
    scores = inference(model).scores(features)
    counts, framing = [sum(map(len, cut)) for cut in cuts], model.framing
    numbers = np.repeat(np.arange(len(runs)), counts)
    verdicts = decide_in_order(model.decision, scores, np.arange(len(numbers)), numbers)
    labels, _, _, last = np.reshape(verdicts, (-1, 4)).astype(np.intp).T
    # An event is told when a window is full, or else when its run ends.
    place = last - np.searchsorted(numbers, numbers[last]) + model.decision.windows_waited
    full_s = place * framing.step_s + (framing.n_samples - n_padding(framing)) / framing.rate_hz
    told_s = np.minimum(
        full_s, np.array([len(rows) for rows in runs])[numbers[last]] / program.input_hz
    )
    return Answers(
        features, numbers[last], labels, np.array([v.confidence for v in verdicts]), told_s
    )


def matches(model: Model, found: Sequence[tuple[Ints, Floats]], expected: Answers) -> Bools:
    """Whether each run's labels, with their times, are Python's. An event that one side lacks is not."""
    equal: list[bool] = []
    for number, (own, told_s) in enumerate(found):
        wanted, wanted_s = (
            column[expected.runs == number] for column in (expected.labels, expected.told_s)
        )
        if model.decision.has_events:
            places = match_events(
                zip(own, told_s, strict=True), zip(wanted, wanted_s, wanted_s, strict=True)
            )
            equal += [k < (places >= 0).sum() for k in range(max(len(own), len(wanted)))]
        else:  # at another rate, a run's last window may fall on either side of its end
            equal += [a == b for a, b in zip(own, wanted, strict=False)] + [False] * (
                abs(len(own) - len(wanted)) - 1
            )
    return np.array(equal, dtype=bool)


def agreement(model: Model, program: Program, runs: list[Floats]) -> Agreement:
    channels = program.settings.channels(model.needs)
    samples, values = zip(*(program.settings.samples(r, channels) for r in runs), strict=True)
    expected = python_answers(model, values, program)
    unrounded = python_answers(model, runs, program, as_stream=True)
    if program.settings.is_fixed:
        _warn_of_clipping(np.concatenate(samples), channels)
    found = run_on_host(program, samples)
    if len(found.features) != len(expected.features):
        raise HarlabError(
            f"The C cut {len(found.features):,} windows, and Python {len(expected.features):,}. Look "
            f"for values from 16 million up, which the C takes for failed reads."
        )
    by_run = [
        (found.labels[found.runs == k], found.told_s[found.runs == k]) for k in range(len(runs))
    ]
    same, unrounded_same = (matches(model, by_run, other) for other in (expected, unrounded))
    differences = pd.Series(np.abs(found.features - expected.features).max(axis=0), model.features)
    shares = (float(equal.mean()) if len(equal) else np.nan for equal in (same, unrounded_same))
    return Agreement(len(same), next(shares), next(shares), differences, found.passes_self_test)


def _warn_of_clipping(counts: Floats, channels: Sequence[str]) -> None:
    shares = ((counts == 2**15 - 1) | (counts == -(2**15))).mean(axis=0)
    if shares.max() > 0.001:
        warn(
            f"At this scale, {shares.max():.1%} of {channels[shares.argmax()]} lies beyond 16 bits "
            f"and is clipped. Set the sensor to a wider range, and give its fewer counts."
        )
