"""Python's values as C source. Users' text reaches it only as escaped strings or plain identifiers."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from harlab._errors import HarlabError
from harlab._types import Array

WIDTH = 100
_TYPES = {
    "float32": "float",
    "uint8": "uint8_t",
    "uint16": "uint16_t",
    "int16": "int16_t",
    "int32": "int32_t",
}


class Names:
    """Gives each text an identifier that no other has, even in capitals."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {name.lower() for name in taken}

    def new(self, text: str) -> str:
        stem = name = identifier(text)
        number = 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name


def identifier(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    name = "_".join(re.findall("[a-z0-9]+", plain.lower(), re.ASCII))
    return name if name[:1].isalpha() else f"c_{name}".rstrip("_")


def spelt_out(text: str) -> str:
    """Letters outside the Latin alphabet become code points, so that a name depends on no other."""
    letters = unicodedata.normalize("NFKD", text)
    return "".join(f" u{ord(c):04x} " if c.isalnum() and not c.isascii() else c for c in letters)


def string(text: str) -> str:
    """UTF-8, in a literal of plain ASCII. Two question marks could start a trigraph."""
    data = text.encode("utf-8", "replace")
    is_plain = [32 <= byte < 127 and chr(byte) not in '"\\?*' for byte in data]
    parts = (chr(b) if plain else f"\\{b:03o}" for b, plain in zip(data, is_plain, strict=True))
    return f'"{"".join(parts)}"'


def literal(value: Any) -> str:
    if isinstance(value, int | np.integer):
        return str(value)
    if not abs(float(value)) <= float(np.finfo(np.float32).max):
        raise HarlabError(
            f"The model holds the number {value:g}, which single precision cannot. Put a "
            f"StandardScaler before its classifier, and train again."
        )
    return f"{np.float32(value)!s}f"


def table(name: str, values: Any) -> str:
    """A constant array in one dimension. The rows of a matrix each start a line."""
    values = np.asarray(values)
    if values.size == 0:  # C has no empty array
        values = np.zeros(1, values.dtype)
    rows = values.reshape(-1, values.shape[-1] if values.shape[-1] > 2 else values.size)
    lines = [wrapped(", ".join(map(literal, row)) + ",", "    ", "    ") for row in rows]
    size = " * ".join(map(str, values.shape))
    start = f"static const IN_FLASH {_TYPES[stored_type(values).name]} {name}[{size}] = {{"
    return "\n".join([start, *lines, "};"])


def listed(values: Any) -> str:
    """The braces that start a short array."""
    return "{" + wrapped(", ".join(map(literal, values)), "") + "}"


def stored_type(values: Array) -> "np.dtype[Any]":
    """Positions and counts take the smallest type that holds them. Sized integers keep theirs."""
    if values.dtype.kind == "f":
        return np.dtype(np.float32)
    if values.dtype.itemsize <= 4:
        return values.dtype
    limits = (np.iinfo(kind) for kind in (np.uint8, np.int16, np.int32))
    low, high = values.min(initial=0), values.max(initial=0)
    return next(np.dtype(limit.dtype) for limit in limits if limit.min <= low and high <= limit.max)


def define(name: str, value: Any) -> str:
    text = value if isinstance(value, str) else literal(value)
    return f"#define {name} ({text})" if text.startswith("-") else f"#define {name} {text}"


def wrapped(text: str, first: str = "    ", rest: str = "        ") -> str:
    indents = {"initial_indent": first, "subsequent_indent": rest}
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False, **indents)  # type: ignore[arg-type]
