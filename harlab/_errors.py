"""What harlab raises and warns, and the checks whose wording is shared."""

import difflib
import json
import math
import numbers
import re
import shlex
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from itertools import takewhile
from typing import Any

# Far above real use. docs/data.md lists them.
MOST_HZ, MOST_UPSAMPLING, MOST_WINDOW_SAMPLES, MOST_MEDIAN = 100_000, 200, 2**20, 1001

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
# The options that the running command takes as flags. Messages spell them that way.
FLAGS: ContextVar[frozenset[str]] = ContextVar("flags", default=frozenset())
_controls: ContextVar[Mapping[str, str] | None] = ContextVar("controls", default=None)
READING_KEYS = (
    "rate_hz", "unit", "gyro_unit", "counts_per_g", "counts_per_dps", "counts_offset", "time_unit",
    "day_first", "encoding", "part", "as_logged", "pattern", "leave_out", "columns",
)  # fmt: skip


class HarlabError(ValueError):
    """Input that harlab cannot use. The message names the cause and the remedy."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback."""
        earlier = [f"Warning: {note}" for note in getattr(self, "__notes__", [])]
        return [*earlier, f"\x1b[31mHarlabError\x1b[0m: {self}"]


class HarlabWarning(UserWarning):
    """The work went on, but the result needs a caveat."""


def notebook_shell() -> Any:
    """IPython's shell, if this runs in a notebook's kernel."""
    shell = sys.modules["IPython"].get_ipython() if "ipykernel" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


@lru_cache(1)
def _warned_in(cell: int) -> set[str]:
    return set()


def warn(message: str) -> None:
    if (messages := _collected.get()) is not None:
        messages += [message] * (message not in messages)
    elif shell := notebook_shell():  # with no path, and once each time that a cell is run
        if message not in (warned := _warned_in(shell.execution_count)):
            warnings.warn_explicit(message, HarlabWarning, "harlab", 0, "harlab")
            warned.add(message)
    else:
        callers = (
            frame.f_globals.get("__name__", "")
            for frame, _ in traceback.walk_stack(sys._getframe())
        )
        n_ours = sum(1 for _ in takewhile(lambda name: name.startswith("harlab."), callers))
        warnings.warn(message, HarlabWarning, stacklevel=1 + n_ours)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather what `warn` is told. Unlike `catch_warnings`, it leaves other threads alone."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    except HarlabError as error:  # they may explain it, and would otherwise be lost
        for message in (m for m in messages if m not in getattr(error, "__notes__", [])):
            error.add_note(message)
        raise
    finally:
        _collected.reset(token)


@contextmanager
def naming_flags(flags: Iterable[str]) -> Iterator[None]:
    token = FLAGS.set(frozenset(flags))
    try:
        yield
    finally:
        FLAGS.reset(token)


@contextmanager
def naming_controls(controls: Mapping[str, str]) -> Iterator[None]:
    token = _controls.set(controls)
    try:
        yield
    finally:
        _controls.reset(token)


def option(name: str, value: object = ..., *, flag: str | None = None) -> str:
    """An option as the user would write it: ``unit='g'`` in Python, ``--unit g`` in a command."""
    flag = flag or name
    if (controls := _controls.get()) is not None:  # a widget takes no keywords
        stated = name if value is ... else f"{name} = {toml_value(value)}"
        if name in READING_KEYS:
            return f"{stated} in harlab.toml"
        return controls.get(name) or f"{name}= to a Recipe, in Python"
    if flag not in FLAGS.get():
        return f"{name}=" if value is ... else f"{name}={value!r}"
    flag = flag.replace("_", "-")
    if value is ... or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    if isinstance(value, dict):
        roles = (f"{role}={','.join(_as_list(given))}" for role, given in value.items())
        return f"--{flag} {shlex.join(roles)}"
    text = shlex.join(_as_list(value))
    return f"--{flag}{'=' if text.startswith('-') else ' '}{text}"


def toml_key(name: Any) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else toml_value(str(name))


def toml_value(value: Any) -> str:
    """As harlab.toml takes it. Text, numbers and lists are written as in JSON."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{toml_key(k)} = {toml_value(v)}' for k, v in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    value = value.item() if hasattr(value, "item") else False if value is None else value
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _as_list(names: object) -> list[str]:
    listed = names if isinstance(names, list | tuple) else [names]
    return ["" if name is None else str(name) for name in listed]


def did_you_mean(name: object, valid: Iterable[object], cutoff: float = 0.4) -> str:
    """A sentence with the nearest valid name, after a space; or nothing if none is near."""
    names = {str(choice).lower(): str(choice) for choice in valid}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=cutoff)
    return f" Did you mean {names[nearest[0]]!r}?" if nearest else ""


def check_choice(kind: str, name: object, valid: Iterable[object], where: str = "") -> None:
    """Refuse a name that is not among the valid ones, and suggest the nearest."""
    valid = list(valid)
    if name in valid:
        return
    hint = did_you_mean(name, valid)
    listed = ", ".join(map(str, valid[:20])) + (", ..." if len(valid) > 20 else "")
    raise HarlabError(f"{where}Unknown {kind} {name!r}.{hint} Choose from: {listed}.")


def reason_of(error: Exception) -> str:
    """Another library's error is named by its type."""
    return str(error) if isinstance(error, HarlabError) else f"{type(error).__name__}: {error}"


def check_positive(name: str, value: object) -> None:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise HarlabError(f"{name} must be a positive number, not {value!r}.")


def check_rate(name: str, rate_hz: float, recorded_hz: float = math.inf) -> None:
    """Refuse a slip, which would otherwise fill the memory with interpolated samples."""
    check_positive(name, rate_hz)
    if rate_hz > (most := min(MOST_HZ, MOST_UPSAMPLING * recorded_hz)):
        why = "the limit" if most == MOST_HZ else f"{MOST_UPSAMPLING} times the recording's rate"
        raise HarlabError(
            f"{name} of {rate_hz:g} Hz is above {most:,g} Hz, which is {why}. Check the number and "
            f"its unit."
        )


def check_count(name: str, value: object, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise HarlabError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
