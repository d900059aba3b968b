"""``harlab design``."""

import shlex
from argparse import Namespace

import numpy as np
import pandas as pd

from harlab._errors import option
from harlab.commands._console import reading_options
from harlab.commands._learning import held_out_text, named_recordings, usage_options
from harlab.designing import design
from harlab.device import as_device, profile
from harlab.evaluation import HeldOut
from harlab.model import check_model_path

_MOST_ROWS = 8  # of the front, with a gyroscope and without
_HEADINGS = {"fpo": "operations", "accuracy": "score", "n_features": "features", "rate_hz": "Hz"}
_KEYWORDS = (
    "max_fpo", "device", "folds", "max_load", "seconds", "overlap", "channels", "augment", "seed",
    "balanced", "input_hz",
)  # fmt: skip


def run(arguments: Namespace) -> int:
    check_model_path(arguments.out)
    device, recordings = (
        as_device(arguments.device or "cortex-m4f"),
        named_recordings(arguments, arguments.events is not None),
    )
    keywords = {name: getattr(arguments, name) for name in _KEYWORDS} | usage_options(arguments)
    found = design(recordings, **keywords)
    found.model.save(arguments.out)

    model = found.model
    windows = model.framing.windows(max(recordings, key=len), model.needs, labelled=False)
    found_profile = profile(model, windows, device)
    next_step = _export_command(arguments, found_profile.cost.in_integers)
    print(f"{'On simulated data. ' if windows.simulated else ''}{found._text(next_step)}")
    if found.predictions is not None and found.confusion is not None:
        print(f"\n{held_out_text(HeldOut(found.predictions), found.events)}")
        if not found.events:
            print(f"\n{found.confusion.to_string()}")
    print(f"\n{len(model.features)} features:", *model.features, sep="\n  ")
    print(f"\nThe choices, scored inside the search:\n{_front(found.front)}")
    print("Scores that differ by a point or two are a tie.")
    others = shlex.join(channel for channel in model.channels if "gyro" not in channel)
    if others and any("gyro" in channel for channel in model.needs):
        print(f"To design without the gyroscope, add: --channels {others}")
    print(f"\n{found_profile}")
    print(
        "Flash counts the model's tables alone. Its code takes several kB more, which export's --device measures."
    )
    print(f"\nModel: {arguments.out}")
    return 0


def _export_command(arguments: Namespace, in_integers: bool) -> str:
    command = ["harlab", "export", str(arguments.out), "--out", "c", "--check", arguments.path]
    command += ["--device", arguments.device] * bool(
        arguments.device and as_device(arguments.device).core
    )
    reading = reading_options(arguments, of_one_file=False)
    flags = (option(name, value) for name, value in reading.items())
    return " ".join([shlex.join(command + ["--numbers", "fixed"] * in_integers), *flags])


def _front(front: pd.DataFrame) -> str:
    parts = [front[front["chosen"]]]
    for _, part in front.groupby("gyroscope"):
        parts.append(part.iloc[np.linspace(0, len(part) - 1, _MOST_ROWS).astype(int)])
    table = front[front.index.isin(pd.concat(parts).index)]
    table = table.assign(gyroscope=np.where(table["gyroscope"], "yes", "no"))
    shown = table[["gyroscope", "classifier", *_HEADINGS]].round({"accuracy": 3, "rate_hz": 1})
    shown[""] = np.where(table["chosen"], "<- chosen", "")
    return shown.rename(columns=_HEADINGS).to_string(index=False)
