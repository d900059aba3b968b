"""What all commands share: the reader's flags, and how they speak."""

import io
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harlab._errors import READING_KEYS, HarlabError, HarlabWarning, naming_flags, warn
from harlab._files import PNG_MARK, is_users_file


@contextmanager
def console(flags: Iterable[str]) -> Iterator[None]:
    """Within it, messages name these flags, warnings take one line, and any text can be printed."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # as standard error already does
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, HarlabWarning):
            print(f"harlab: warning: {' '.join(str(message).split())}", file=sys.stderr)
        else:
            usual(message, category, *rest, **more)

    with warnings.catch_warnings(), naming_flags(flags):
        warnings.showwarning = show
        warnings.simplefilter("default", HarlabWarning)
        yield


def reading_options(arguments: Namespace, *, of_one_file: bool = True) -> dict[str, Any]:
    """The keywords of `read_recording`, or else of `read_folder`, that were given as flags."""
    from harlab.io import is_other_channel  # here, so that --help starts without pandas

    if arguments.part is not None and not of_one_file:
        raise HarlabError("--part picks from one file. Save each recording as a file of its own.")
    columns: dict[str, Any] = {}
    for setting in arguments.columns or []:
        role, given = setting.split("=", 1) if "=" in setting else ("acc", setting)
        names = [int(name) if name.isdecimal() else name or None for name in given.split(",")]
        names = [None] if given == "false" else names
        columns[role] = names[0] if len(names) == 1 else names
    for channel in getattr(arguments, "channels", None) or []:
        if is_other_channel(channel):  # such as pressure, which is read only if it is named
            columns.setdefault(channel, channel)
    options = {name: getattr(arguments, name, None) for name in READING_KEYS} | {
        "columns": columns or None
    }
    return {name: value for name, value in options.items() if value is not None}


def check_png(path: Path | None) -> None:
    if path is not None and path.suffix.lower() != ".png":
        raise HarlabError(f"--plot writes a PNG file, and {path} is not named like one.")
    if path is not None and is_users_file(path, PNG_MARK):
        warn(f"{path} is replaced by the plot.")  # earlier releases left no mark on theirs
