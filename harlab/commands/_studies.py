"""``harlab reproduce``, ``compare`` and ``lab``."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from harlab import reporting
from harlab._errors import HarlabError, check_choice
from harlab.classifiers import CLASSIFIERS
from harlab.commands._console import reading_options
from harlab.datasets import load_recordings
from harlab.device import DEVICES
from harlab.features import SETS
from harlab.model import check_model_path
from harlab.recordings import study_line


def reproduce(arguments: Namespace) -> int:
    settings = dict(arguments.settings)
    if arguments.data and settings.setdefault("dataset", arguments.data) != arguments.data:
        raise HarlabError("--data and -p dataset both choose the data. Give one of them.")
    return _report(arguments.studies, settings, arguments)


def compare(arguments: Namespace) -> int:
    for kind, text, known in [
        ("device", arguments.device, [*DEVICES]),
        ("feature set", arguments.features, [*SETS]),
        ("classifier", arguments.classifiers, [*CLASSIFIERS]),
    ]:
        for name in text.split(",") if text else []:
            check_choice(kind, name.strip(), known)
    given = {
        name: getattr(arguments, name) for name in ("features", "sizes", "classifiers", "max_load")
    }
    given |= {"dataset": arguments.data, "device_name": arguments.device or "none"}
    if arguments.save is not None:
        if not arguments.device:
            raise HarlabError(
                "--save writes the choice for a device. Give it a file, and --device."
            )
        check_model_path(arguments.save)
        given["model_path"] = str(arguments.save.absolute())
    if Path(arguments.data).exists():
        reading = reading_options(arguments, of_one_file=False)
        with suppress(HarlabError):  # the report's notebook will say why
            print(study_line(load_recordings(arguments.data, **reading)), flush=True)
    settings = {name: text for name, text in given.items() if text} | dict(arguments.settings)
    return _report(["compare"], settings, arguments)


def lab(arguments: Namespace) -> int:
    reporting.copy_notebooks(arguments.folder)
    return 0 if arguments.copy_only else reporting.open_lab(arguments.folder)


def _report(studies: list[str], settings: dict[str, Any], arguments: Namespace) -> int:
    if reading := reading_options(arguments, of_one_file=False):
        settings["reading"] = repr(reading)
    return 1 if reporting.reproduce(studies, arguments.out, settings, arguments.notebooks) else 0
