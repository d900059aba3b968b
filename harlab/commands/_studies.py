"""``harlab reproduce``, ``compare`` and ``lab``."""

from argparse import Namespace
from typing import Any

from harlab._choices import CLASSIFIERS
from harlab._errors import HarlabError, check_choice
from harlab.commands._console import reading_options
from harlab.device import DEVICES
from harlab.features._sets import SETS
from harlab.reporting import _lab, _run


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
    settings = {name: text for name, text in given.items() if text} | dict(arguments.settings)
    return _report(["compare"], settings, arguments)


def lab(arguments: Namespace) -> int:
    _lab.copy_notebooks(arguments.folder)
    return 0 if arguments.copy_only else _lab.open_lab(arguments.folder)


def _report(studies: list[str], settings: dict[str, Any], arguments: Namespace) -> int:
    if arguments.part is not None:
        raise HarlabError("--part picks from one file. Save each recording as a file of its own.")
    if reading := {k: v for k, v in reading_options(arguments).items() if v is not None}:
        settings["reading"] = repr(reading)
    return 1 if _run.reproduce(studies, arguments.out, settings, arguments.notebooks) else 0
