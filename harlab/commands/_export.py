"""``harlab export``."""

import sys
import zipfile
from argparse import Namespace
from pathlib import Path
from typing import Any

from harlab._errors import HarlabError, collected_warnings, option, warn
from harlab.commands._console import reading_options
from harlab.datasets import load_recordings
from harlab.exporting import export
from harlab.io import read_recording
from harlab.model import Model
from harlab.recordings import Recording, study_line

_SCALES = ("counts_per_g", "counts_per_dps")
_SETTINGS = (
    "name",
    "numbers",
    "input_hz",
    *_SCALES,
    "counts_per_unit",
    "arduino",
    "device",
    "input_units",
    "axes",
    "mirror",
)
_LEAST_SHARE = 0.95  # of equal labels; rounding alone changes far fewer


def run(arguments: Namespace) -> int:
    model = Model.load(arguments.model)
    options = reading_options(arguments)
    check = _recordings(arguments.check, options) if arguments.check else None
    if check is None:
        _warn_of_idle_flags(options, arguments.numbers)
    else:
        print(study_line(check), end="\n\n")
    given = {name: value for name in _SETTINGS if (value := getattr(arguments, name)) is not None}
    result = export(model, arguments.out, check=check, **given)
    print(result)
    if result.agreement and not result.agreement.n_windows:
        print(
            "harlab: the check had no event to compare. Give a recording with some.",
            file=sys.stderr,
        )
        return 1
    shares = [result.agreement.share] if result.agreement else []
    if result.emulated_matches is not None and len(result.emulated_matches):
        shares.append(result.emulated_matches.mean())
    if min(shares, default=1) < _LEAST_SHARE:
        print(
            "harlab: the C does not agree with Python. Look for the features that differ most; with "
            "--numbers fixed, try float.",
            file=sys.stderr,
        )
        return 1
    return 0


def _warn_of_idle_flags(options: dict[str, Any], numbers: str | None) -> None:
    for name in options:
        if name not in _SCALES:
            hint = " For the sensor's rate, give --input-hz." * (name == "rate_hz")
            hint += " For samples in g and °/s, give --input-units g." * name.endswith("unit")
            warn(
                f"{option(name)} is for reading a recording, and does nothing without --check.{hint}"
            )
        elif numbers != "fixed":
            warn(
                f"This C takes m/s² and rad/s, so {option(name)} does nothing. Add --numbers fixed."
            )


def _recordings(path: str, options: dict[str, Any]) -> list[Recording]:
    """The scales are the sensor's. They are the recording's too only if it cannot do without them."""
    unscaled = {name: value for name, value in options.items() if name not in _SCALES}
    try:
        with collected_warnings() as notices:
            recordings = _read(path, unscaled)
    except HarlabError:
        if unscaled == options:
            raise
        return _read(path, options)
    for notice in notices:
        warn(notice)
    return recordings


def _read(path: str, options: dict[str, Any]) -> list[Recording]:
    if Path(path).is_file() and not zipfile.is_zipfile(path) and "pattern" not in options:
        return [read_recording(path, **options)]
    return load_recordings(path, **options, same_rate=False)
