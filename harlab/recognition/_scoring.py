"""The one place where a model is scored. `Model.evaluate` calls it."""

import time
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, check_choice, option
from harlab._shown import listed
from harlab.evaluation import Evaluation, subject_scores
from harlab.exporting import ExportSettings
from harlab.model import Model, decide_each, inference
from harlab.recognition._events import task_of
from harlab.recognition._examples import Dataset, Examples, WindowSet
from harlab.recognition._stress import stress_table
from harlab.recognition._tasks import Task, labelled, places
from harlab.recordings import (
    STANDARD,
    Recording,
    as_read,
    as_recordings,
    at_position,
    by_position,
    check_has,
    label_names,
    rename_labels,
    with_signals,
)
from harlab.windows import Windows

METHOD = "model"


def evaluate_model(
    model: Model,
    data: Any,
    labels: Mapping[Any, Any] | None,
    position: str | None,
    axes: str | None,
    mirror: str | None,
    stress: bool,
) -> Evaluation:
    if not isinstance(labels, Mapping | None):
        raise HarlabError(
            f"labels maps their names to the model's, as in {{'WALK': 'walking'}}. Got {labels!r}."
        )
    task = task_of(model)
    if isinstance(data, tuple) and isinstance(data[-1], Examples):  # a fold, whose task is known
        return _scored(model, *data)
    dataset: Dataset | WindowSet
    if isinstance(data, Windows):
        if position or axes or stress:
            raise HarlabError(
                "A position, other axes and stress need the recordings, and not their windows."
            )
        model.predict(data[:1])  # refuses windows that do not suit it
        windows = data[:]
        names = _new_names(model, pd.unique(np.asarray(labelled(data).labels)).tolist(), labels)
        windows.labels = np.array(
            [None if (new := names.get(n, "")) == "" else new for n in np.asarray(data.labels)],
            dtype=object,
        )
        dataset, task, found = (
            WindowSet(labelled(windows)),
            task.for_data(windows),
            set(names.values()),
        )
    else:
        recordings = [
            _as_worn(model, r, ExportSettings(axes=axes, mirror=mirror))
            for r in at_position(as_recordings(data), position)
        ]
        names = _new_names(model, [name for r in recordings for name in label_names(r)], labels)
        for recording in recordings:
            rename_labels(recording, names)
        dataset, found = Dataset(recordings), set(names.values())
        task = task.for_data(dataset.recordings)
    examples, theirs = _shared(model, task, dataset, found - {""})
    result = _scored(model, task, examples)
    if stress:
        theirs["stress"] = stress_table(model, recordings)
    return replace(
        result, scores=subject_scores(result.predictions), _recordings=dataset.originals, **theirs
    )


def _as_worn(model: Model, recording: Recording, settings: ExportSettings) -> Recording:
    """A copy whose axes are the model's."""
    if (
        not set(model.needs) <= set(recording.channels)
        and len(parts := by_position([recording])) > 1
    ):
        raise HarlabError(
            f"These recordings have the positions {listed(part.source for part in parts)}. Choose one, as "
            f"in {option('position', parts[0].source)}."
        )
    check_has(recording.channels, channels := settings.channels(model.needs))
    if settings.axes is None:
        return copy(recording)
    signals = as_read(recording, model.framing.reading or STANDARD).signals
    values = settings.as_models(signals[list(channels)].to_numpy(), model.needs)
    return with_signals(recording, pd.DataFrame(values, signals.index, list(model.needs)))


def _new_names(model: Model, found: list[Any], labels: Mapping[Any, Any] | None) -> dict[Any, Any]:
    """Each label as the model knows it. The number 1 and the text "1" are one label."""
    given = {str(old): new for old, new in (labels or {}).items()}
    for old in given:
        check_choice("label to rename", old, dict.fromkeys(map(str, found)))
    known = {str(name): name for name in model.activities}
    for new in (new for new in given.values() if new not in (None, "")):
        check_choice("activity of the model", str(new), known)
    renamed = {name: given.get(str(name), name) for name in found}
    return {old: "" if new is None else known.get(str(new), new) for old, new in renamed.items()}


def _shared(
    model: Model, task: Task, dataset: Dataset | WindowSet, found: set[Any]
) -> tuple[Examples, dict[str, Any]]:
    """The examples of the activities that both sides have, and what to say of the others."""
    untaught = sorted(found - set(model.activities), key=str)
    absent = [name for name in model.activities if name not in found and name != task.background]
    remarks = [f"The recordings have no {listed(absent)}, which the model knows."] * bool(absent)
    if task.background is not None:
        remarks += [f"These count as background: {listed(untaught)}."] * bool(untaught)
        untaught = []
    elif len(untaught) == len(found):
        example = {untaught[0]: model.activities[0]}
        raise HarlabError(
            f"None of these labels is one of the model's. They are {listed(untaught)}, and it knows "
            f"{listed(model.activities)}. If any is the same activity, say so as in "
            f"{option('labels', example)}. To see what it says of others, use predict."
        )
    examples = dataset.examples(task, model.framing, model.needs, with_stream=True)
    inference(model).check_gravity(examples.windows, set())
    scored = set(np.asarray(examples.windows.labels))
    if lost := [name for name in model.activities if name in found - scored]:
        remarks.append(f"No whole window is left of {listed(lost)}, so the score leaves that out.")
    if not untaught:
        return examples, {"remarks": tuple(remarks)}
    is_untaught = pd.Series(examples.windows.labels).isin(untaught).to_numpy()
    others = examples.windows[is_untaught]
    apart = pd.crosstab(
        pd.Series(others.labels, name="true"), model.predict(others)["activity"].rename("predicted")
    )
    if examples.stream is not None:
        stream = examples.stream[:]
        stream.labels = (
            pd.Series(stream.labels).mask(lambda own: own.isin(untaught), None).to_numpy()
        )
        examples = replace(examples, stream=stream)
    remarks.append(f"The model was not taught {listed(untaught)}, which are scored apart.")
    return examples.thinned_to(np.flatnonzero(~is_untaught)), {
        "remarks": tuple(remarks),
        "apart": apart,
    }


def _scored(model: Model, task: Task, test: Examples) -> Evaluation:
    """Each window that lies within one activity is decided alone, and the stream as it is worn."""
    windows, machine = test.windows, inference(model)
    features = (
        test.features(model.features).to_numpy()
        if model.features and len(windows)
        else machine.features(windows)
    )
    start = time.perf_counter()
    best, confidence = decide_each(machine.scores(features))
    seconds = {"select_s": np.nan, "train_s": np.nan, "predict_s": time.perf_counter() - start}
    where = places(windows)
    said = pd.Series(np.array(machine.labels, dtype=object)[best]).infer_objects()
    columns = {
        "method": METHOD,
        "fold": 0,
        "row": test.rows,
        "subject": where["subject"],
        "true": windows.labels,
    }
    predictions = pd.DataFrame(
        columns | {"predicted": said, **where[["recording", "time_s"]], "confidence": confidence}
    )
    return Evaluation(
        pd.DataFrame(),  # a fold's scores are computed with those of the other folds
        pd.DataFrame({"method": METHOD, "fold": 0, "feature": list(model.features)}),
        pd.DataFrame([{"method": METHOD, "fold": 0, "n_features": len(model.features)} | seconds]),
        predictions,
        simulated=windows.simulated,
        fold_models={(METHOD, 0): model},
        **(task.stream_score(model, test) if test.stream else {}),
    )
