"""``harlab train``."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from harlab._defaults import OF_COMMAND, OF_EVENTS
from harlab._errors import HarlabError, check_count, collected_warnings, warn
from harlab.classifiers import make_classifier
from harlab.commands._learning import held_out_text, named_recordings, usage_options
from harlab.device import Device, as_device, profile
from harlab.evaluation import HeldOut
from harlab.features import feature_names
from harlab.model import check_model_path, recorded_hz
from harlab.recognition import KHAN, BoundRecipe, Recipe, task_for
from harlab.recordings import Recording
from harlab.selection import USUAL_SIZE, BudgetSelector
from harlab.windows import common_channels

_FRAMING = ("seconds", "overlap", "median")
_SELECTING = ("selector", "n_features")
_BUDGET = ("max_fpo", "max_feature_fpo", "max_ram_bytes")
_MODEL = (*_FRAMING, *_SELECTING, *_BUDGET, "features", "classifier", "channels", "resample_hz")


def run(arguments: Namespace) -> int:
    _check(arguments)
    device, recordings = (
        as_device(arguments.device),
        named_recordings(arguments, arguments.events is not None),
    )
    recipe = KHAN if arguments.preset else _recipe(arguments, recordings, device)
    recipe = replace(recipe, **usage_options(arguments))
    bound = BoundRecipe.of(recipe, recordings)
    windows, model = bound.windows(), bound.fit()[0]
    model.save(arguments.out)
    n_windows = recipe.n_examples * len(model.activities) if recipe.n_examples else len(windows)
    print(
        f"Trained on {n_windows:,} {'simulated ' if windows.simulated else ''}windows of "
        f"{model.framing.seconds:g} s at {model.framing.rate_hz:g} Hz: "
        f"{', '.join(map(str, model.activities))}."
    )
    n_candidates = len(feature_names(bound.features, windows.channels))
    shown = model.features if len(model.features) < n_candidates or not recipe.events else []
    heading = f"\n{len(model.features)} of {n_candidates} features{':' if shown else '.'}"
    print(heading, *shown, sep="\n  ", flush=True)
    print(f"\n{_held_out(bound, arguments.folds)}")
    print(f"\n{profile(model, windows, device)}")
    print(f"\nModel: {arguments.out}")
    return 0


def _given(arguments: Namespace, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(arguments, name) is not None]


def _check(arguments: Namespace) -> None:
    """Refuse options that clash, before any slow work."""
    for these, others in (
        (("preset",), _MODEL),
        (_BUDGET, _SELECTING),
        (_BUDGET[:1], _BUDGET[1:2]),
    ):
        if (first := _given(arguments, these)) and (second := _given(arguments, others)):
            flags = " and ".join(f"--{names[0].replace('_', '-')}" for names in (first, second))
            raise HarlabError(f"{flags} both say how to build the model. Give one of them.")
    if arguments.n_features and len((arguments.selector or "").split()) > 1:
        raise HarlabError("--selector and --n-features both give a size. Keep one of them.")
    if arguments.folds:
        check_count("--folds", arguments.folds, minimum=2)
    if arguments.n_features is not None:
        check_count("--n-features", arguments.n_features)
    if arguments.max_fpo is not None:
        warn(
            f"In train, --max-fpo limits the features alone, so write --max-feature-fpo. To limit the "
            f"whole pipeline, run `harlab design --max-fpo {arguments.max_fpo}`."
        )
    check_model_path(arguments.out)
    make_classifier(arguments.classifier)


def _recipe(arguments: Namespace, recordings: list[Recording], device: Device) -> Recipe:
    rate_hz = recorded_hz(recordings) if arguments.resample_hz is None else arguments.resample_hz
    with collected_warnings():  # the recipe will give them
        task = task_for(**usage_options(arguments)).for_data(recordings)
    framing = task.framing(recordings, rate_hz, arguments.seconds, arguments.overlap)
    framing = framing if arguments.median is None else replace(framing, median=arguments.median)
    defaults = OF_COMMAND if arguments.events is None else OF_EVENTS
    channels = common_channels(recordings, arguments.channels)
    names = feature_names(arguments.features or defaults.features, channels)
    selector: Any = None
    if _given(arguments, _BUDGET):
        # With a limit on RAM alone, the operations are those that the device does in a second.
        given = arguments.max_feature_fpo, arguments.max_fpo, device.fpo_per_s
        max_fpo = next(limit for limit in given if limit is not None)
        limits = int(max_fpo), framing.n_samples, arguments.max_ram_bytes
        selector = BudgetSelector(*limits, bytes_per_number=device.bytes_per_number)
    elif (len(names) > USUAL_SIZE and defaults.selector) or _given(arguments, _SELECTING):
        selector = f"{arguments.selector or 'tsm'} {arguments.n_features or ''}"
    return Recipe(
        framing, names, selector, arguments.classifier or defaults.classifier, channels=channels
    )


def _held_out(bound: BoundRecipe, folds: int) -> str:
    untested, windows = "Accuracy on held-out subjects: not measured.", bound.windows()
    if not folds:
        return untested
    try:
        with collected_warnings():
            protocol = bound.task.protocol(windows, folds)
        if protocol.is_by_time and not bound.recipe.events:
            takes = ", or two takes of each activity" * (windows.subjects is None)
            return f"{untested} It needs at least two subjects{takes}."
        result = bound.evaluate(folds)[0]
    except HarlabError as error:
        return f"{untested} {error}"
    scores, is_by_subject = HeldOut(result.predictions), protocol.groups is windows.subjects
    if result.events:
        good = repr(result.events)
    else:
        good = f"Accuracy on held-out {'subjects' if is_by_subject else 'takes'}: {scores}"
    where = (
        f"{len(scores.scores)} subjects in {len(result.folds)} folds"
        if is_by_subject
        else protocol.description
    )
    lines = [
        good,
        f"(measured on {where}, with selection inside each)",
        result.worn,
        *result.remarks,
    ]
    table = held_out_text(scores, result.events)
    return "\n".join([*(str(line) for line in lines if line), "", table])
