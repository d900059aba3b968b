"""What all commands share: the reader's flags, and how they speak."""

import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from harlab._errors import HarlabWarning


@contextmanager
def plain_warnings(spell: Callable[[str], str]) -> Iterator[None]:
    """Print harlab's warnings as one line each, without the place in the source."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, HarlabWarning):
                print(f"harlab: warning: {spell(' '.join(str(message).split()))}", file=sys.stderr)
            else:
                usual(message, category, *rest, **more)

        warnings.showwarning = show
        warnings.simplefilter("default", HarlabWarning)
        yield


def reading_options(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `read_recording` that `_add_reading_options` gathered."""
    columns: dict[str, Any] = {}
    for setting in arguments.columns or []:
        role, given = setting.split("=", 1) if "=" in setting else ("acc", setting)
        own = [int(name) if name.isdecimal() else name or None for name in given.split(",")]
        columns[role] = own[0] if len(own) == 1 else own
    names = ("rate_hz", "unit", "gyro_unit", "time_unit", "day_first", "encoding", "part")
    return {name: getattr(arguments, name) for name in names} | {"columns": columns or None}


def with_flags(message: str) -> str:
    """Spell the reader's options in a message as the command line takes them."""

    def roles(match: re.Match[str]) -> str:
        settings = (re.sub(r"[\[\]' ]", "", own) for own in match[1].split(", '"))
        return "--columns " + " ".join(settings).replace(":", "=").replace("None", "")

    def flag(match: re.Match[str]) -> str:
        return f"--{match[1].replace('_', '-')}" + (" " if match[2] else "")

    message = re.sub(r"columns=\{(.*?)\}", roles, message)
    message = message.replace("day_first=True", "--day-first")
    message = message.replace("day_first=False", "--no-day-first")
    return re.sub(
        r"\b((?:rate|resample)_hz|(?:gyro_|time_)?unit|channels|columns|encoding|part)=(?=(['\d])?)",
        flag,
        message,
    )


def say(text: str) -> None:
    """Print users' text even where the console's encoding lacks its letters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
