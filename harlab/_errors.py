"""What harlab raises and warns, and the checks whose wording is shared."""

import difflib
import math
import numbers
import shlex
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Far above real use. docs/data.md lists them.
MOST_HZ, MOST_UPSAMPLING, MOST_WINDOW_SAMPLES, MOST_MEDIAN = 100_000, 200, 2**20, 1001

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
# The options that the running command takes as flags. Messages spell them that way.
FLAGS: ContextVar[frozenset[str]] = ContextVar("flags", default=frozenset())


class HarlabError(ValueError):
    """Input that harlab cannot use. The message names the cause and the remedy."""


class HarlabWarning(UserWarning):
    """The work went on, but the result needs a caveat."""


def warn(message: str) -> None:
    if (messages := _collected.get()) is None:
        warnings.warn(message, HarlabWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather what `warn` is told. Unlike `catch_warnings`, it leaves other threads alone."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def naming_flags(flags: Iterable[str]) -> Iterator[None]:
    token = FLAGS.set(frozenset(flags))
    try:
        yield
    finally:
        FLAGS.reset(token)


def option(name: str, value: object = ..., *, flag: str | None = None) -> str:
    """An option as the user would write it: ``unit='g'`` in Python, ``--unit g`` in a command."""
    flag = flag or name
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
