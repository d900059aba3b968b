"""What a design has left out, and what else its data calls for."""

import numpy as np
import pandas as pd

from harlab._errors import option, warn
from harlab._shown import listed
from harlab._spans import activity_spans
from harlab.designing._configurations import needs_floats
from harlab.designing._framings import MUCH_MOVEMENT
from harlab.designing._limits import Limits
from harlab.evaluation import Evaluation, HeldOut, WornScore
from harlab.model import Model, inference
from harlab.recognition import Task
from harlab.recordings import Recording
from harlab.windows import Windows

_MANY_FALSE_CHANGES = 30  # an hour
_MUCH_UNLABELLED = 0.1


def warn_of_lone_activities(windows: Windows) -> None:
    if windows.subjects is None or len(set(windows.subjects)) < 2:
        return
    n_subjects = pd.Series(windows.subjects).groupby(np.asarray(windows.labels)).nunique()
    if len(lone := n_subjects.index[n_subjects < 2]):
        warn(
            f"Only one subject did {', '.join(map(str, lone))}. No fold can test that on another "
            f"person, so the search cannot tell whether a pipeline keeps it. Record a second person."
        )


def omissions(model: Model, taught: Evaluation, above: pd.DataFrame, limits: Limits) -> list[str]:
    """Remarks on what the model cannot see or do. What is likely to matter is a warning too."""
    recall = HeldOut(taught.predictions).recall
    if len(missed := recall.index[recall < 0.5]):
        warn(
            f"The design of {model.fpo:,} operations misses most of {', '.join(map(str, missed))}, even in "
            f"the recordings that it learnt from. Allow more operations, or record more of it."
        )
    remarks, top_hz = [], model.framing.rate_hz / 2
    if model.framing.block > 1:
        lost = above[above.index >= top_hz].max()
        remarks.append(
            f"At {model.framing.rate_hz:.3g} Hz it leaves out movement above {top_hz:.3g} Hz: up to "
            f"{lost.max():.0%} of a sensor's power, in {lost.idxmax()}."
        )
        if lost.max() > MUCH_MOVEMENT:
            warn(f"{remarks[-1]} A faster rate did not fit the limits, or did no better.")
    if not all(part.has_integers for part in inference(model).parts()):
        why = "its window holds too many of the sensor's samples. A lower sensor rate or a shorter window may give one"
        if floats := listed(
            name for name in model.features if needs_floats(name, min(model.framing.n_samples, 64))
        ):
            why = f"these need floating point: {floats}"
        remarks.append(f"It has no integer form, since {why}.")
        if limits.device is not None and limits.device.core != "cortex-m4f":
            warn(remarks[-1])
    return remarks


def suggestions(
    recordings: list[Recording], seconds: float, task: Task, worn: WornScore | None
) -> list[str]:
    if task.background is not None:
        return []
    spans, found = activity_spans(recordings), []
    medians = spans["median_span_s"]
    if len(short := medians.index[medians < 1.5 * seconds]):
        found.append(
            f"Spans of {', '.join(map(str, short))} last about a window or less. To report each once, "
            f"try {option('events', True if len(short) == len(medians) else list(short))}."
        )
    if worn and not task.steady and worn.false_changes_per_hour > _MANY_FALSE_CHANGES:
        found.append(f"The label often changes falsely. To calm it, try {option('steady', True)}.")
    share = 1 - spans["seconds"].sum() / sum(len(r) / r.rate_hz for r in recordings)
    if share > _MUCH_UNLABELLED and not task.unknown:
        found.append(
            f"{share:.0%} of the time has no label, and will be given one all the same. To say "
            f"'unknown' there, try {option('unknown', 0.05)}."
        )
    return found
