"""``harlab train``."""

import re
import sys
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from harlab._choices import make_classifier, make_selector
from harlab._errors import HarlabError, check_choice, check_count
from harlab.commands._console import reading_options, say
from harlab.datasets._named import load_recordings
from harlab.device import Device, profile
from harlab.device._devices import as_device
from harlab.evaluation import evaluate
from harlab.features import FeatureExtractor, feature_names
from harlab.recognition import Model, _training
from harlab.recognition._postures import AXES
from harlab.recordings import Recording
from harlab.selection import BudgetSelector
from harlab.windows import Windows

_N_FEATURES = 12
_FRAMING = ("seconds", "overlap", "median")
_SELECTING = ("selector", "n_features")
_BUDGET = ("max_fpo", "max_ram_bytes")
_MODEL = (*_FRAMING, *_SELECTING, *_BUDGET, "features", "classifier", "channels", "resample_hz")


def run(arguments: Namespace) -> int:
    reading = reading_options(arguments)
    _check(arguments, reading)
    device, is_khan = as_device(arguments.device), arguments.preset == "khan"
    classifier = make_classifier(arguments.classifier or "svm")
    recordings = load_recordings(
        arguments.path, **{k: v for k, v in reading.items() if k != "part"}
    )
    recordings = of_subjects(recordings, arguments.subjects)
    if is_khan:
        framing, channels, classifier = _training.KHAN, AXES, _training.khan_classifier()
    else:
        settings = {name: getattr(arguments, name) for name in _given(arguments, _FRAMING)}
        framing = _training.framing_for(recordings, arguments.resample_hz, **settings)
        channels = arguments.channels
    windows = _training.labelled(framing.windows(recordings, channels))
    names = feature_names("khan" if is_khan else arguments.features or "peng", windows.channels)
    selector = _selector(arguments, len(names), framing.n_samples, device)

    taught = windows[_training.examples(windows.labels)] if is_khan else windows
    pipeline = _training.fitted(taught, names, selector, classifier)
    model = Model.from_pipeline(pipeline, framing, taught)
    say(
        f"Trained on {len(taught):,} {'simulated ' * windows.simulated}windows of "
        f"{framing.seconds:g} s at {framing.rate_hz:g} Hz: {', '.join(map(str, model.activities))}."
    )
    say(f"\n{len(model.features)} of {len(names)} features:\n  " + "\n  ".join(model.features))
    say("\n" + _held_out(windows, names, selector, classifier, arguments.folds, is_khan))
    say(f"\n{profile(pipeline, taught, device, step_s=framing.step_s)}")
    model.save(arguments.out)
    say(f"\nModel: {arguments.out}")
    return 0


def _given(arguments: Namespace, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(arguments, name) is not None]


def _check(arguments: Namespace, reading: dict[str, Any]) -> None:
    """Refuse options that clash, before any slow work."""
    for these, others in ((("preset",), _MODEL), (_BUDGET, _SELECTING)):
        if (first := _given(arguments, these)) and (second := _given(arguments, others)):
            flags = " and ".join(f"--{own[0].replace('_', '-')}" for own in (first, second))
            raise HarlabError(f"{flags} both say how to build the model. Give one of them.")
    if arguments.folds:
        check_count("--folds", arguments.folds, minimum=2)
    if arguments.n_features is not None:
        check_count("--n-features", arguments.n_features)
    if arguments.out.is_dir():
        raise HarlabError(f"{arguments.out} is a folder. Give --out the name of a file.")
    if reading["part"] is not None:
        raise HarlabError("--part picks from one file. Save each recording as a file of its own.")


def of_subjects(recordings: list[Recording], wanted: list[str] | None) -> list[Recording]:
    """The recordings of some subjects, given as names or as ranges of numbers such as 1-24."""
    if wanted is None:
        return recordings
    known = list(dict.fromkeys(str(recording.subject) for recording in recordings))
    chosen: set[str] = set()
    for item in (part for own in wanted for part in ([own] if own in known else own.split(","))):
        ends = re.fullmatch(r"(\d+)(?:[-–](\d+))?", item)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        found = {name for name in known if name.isdecimal() and int(name) in span}
        if item in known or not found:
            check_choice("subject", item, known)
            found = {item}
        chosen |= found
    return [recording for recording in recordings if str(recording.subject) in chosen]


def _selector(arguments: Namespace, n_candidates: int, n_samples: int, device: Device) -> Any:
    if _given(arguments, _BUDGET):
        # With a limit on RAM alone, the operations are those that the device does in a second.
        max_fpo = device.fpo_per_s if arguments.max_fpo is None else arguments.max_fpo
        return BudgetSelector(
            int(max_fpo),
            n_samples,
            arguments.max_ram_bytes,
            bytes_per_number=device.bytes_per_number,
        )
    few = n_candidates <= _N_FEATURES and not _given(arguments, _SELECTING)
    if few or (arguments.selector or "").lower() == "none":
        return None
    size = min(arguments.n_features or _N_FEATURES, n_candidates)
    return make_selector(arguments.selector or "tsm", size)


def _held_out(
    windows: Windows, names: list[str], selector: Any, classifier: Any, folds: int, is_khan: bool
) -> str:
    untested = "Accuracy on held-out subjects: not measured."
    subjects, y = windows.subjects, _training.targets(windows.labels)
    if not folds:
        return untested
    if subjects is None or pd.isna(subjects).any() or len(set(subjects)) < 2:
        return f"{untested} It needs at least two subjects, and one named for every recording."
    X, groups = FeatureExtractor(names).fit_transform(windows), pd.factorize(subjects)[0]
    cv = list(GroupKFold(min(folds, groups.max() + 1)).split(X, groups=groups))
    try:
        if is_khan:
            cv = [(rows[_training.examples(y[rows])], test) for rows, test in cv]
        result = evaluate(
            X, y, subjects, selector, classifier,
            cv=cv, sources=windows.sources, n_jobs=1, progress=sys.stderr.isatty(),
        )  # fmt: skip
    except HarlabError as error:
        return f"{untested} {error}"
    scores = result.scores.accuracy
    return (
        f"Accuracy on held-out subjects: {np.mean(scores):.1%}, from {scores.min():.1%} to "
        f"{scores.max():.1%}\n(measured on {len(scores)} subjects in {len(cv)} folds, with "
        f"selection inside each)"
    )
