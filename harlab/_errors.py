"""What harlab raises and warns, and the checks whose wording is shared."""

import difflib
import math
import numbers
import shlex
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
        return f"--{flag} {' '.join(roles)}"
    return f"--{flag} {shlex.quote(str(value))}"


def _as_list(names: str | list[object] | None) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names or []]


def check_choice(kind: str, name: object, valid: Iterable[object]) -> None:
    """Refuse a name that is not among the valid ones, and suggest the nearest."""
    valid = list(valid)
    if name in valid:
        return
    names = {str(choice).lower(): str(choice) for choice in valid}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.4)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(map(str, valid[:20])) + (", ..." if len(valid) > 20 else "")
    raise HarlabError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed}.")


def check_positive(name: str, value: object) -> None:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise HarlabError(f"{name} must be a positive number, not {value!r}.")


def check_count(name: str, value: object, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise HarlabError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
