"""The model file: JSON with a version and a checksum. docs/real-time.md describes it."""

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from harlab._errors import HarlabError
from harlab._files import write_atomically
from harlab._types import Floats, Ints
from harlab.recognition._plain import require

NAME, VERSION = "harlab model", 1


def _text(content: Any, **options: Any) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False, **options)


def _checksum(content: Any) -> str:
    return hashlib.sha256(_text(content, sort_keys=True).encode()).hexdigest()


def write(path: Path, content: dict[str, Any]) -> None:
    if path.is_dir():
        raise HarlabError(f"{path} is a folder. Name a file, such as {path / 'model.json'}.")
    whole = {"format": NAME, "version": VERSION, "sha256": _checksum(content), "model": content}
    write_atomically(path, _text(whole) + "\n")


@contextmanager
def reading(path: Path) -> Iterator[dict[str, Any]]:
    """Yield a file's model. Whatever the block then finds amiss in it is reported as damage."""
    if not path.is_file():
        raise HarlabError(f"There is no model file {path}. Make one with `harlab train`.")
    with path.open("rb") as file:
        start = file.read(4096)
        if f'"{NAME}"'.encode() not in start:
            raise HarlabError(
                f"{path} is not a harlab model, or its start is damaged. Make one with `harlab "
                f"train`. Pickles are never opened."
            )
        text = start + file.read()
    try:
        whole = json.loads(text)
        version = whole["version"]
        require(whole["format"] == NAME and type(version) is int and version > 0, "no version")
        if version <= VERSION:
            require(whole["sha256"] == _checksum(whole["model"]), "its checksum does not match")
            yield whole["model"]
            return
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        cause = "it is cut short or garbled" if isinstance(error, json.JSONDecodeError) else cause
        raise HarlabError(f"{path} is damaged: {cause}. Copy it again, or train anew.") from None
    raise HarlabError(
        f"{path} has format {version}, and this harlab reads up to {VERSION}. Upgrade harlab."
    )


def packed(item: Any) -> dict[str, Any]:
    """A dataclass of numbers, text and arrays as JSON's types."""
    return {field.name: np.asarray(getattr(item, field.name)).tolist() for field in fields(item)}


def unpacked(kind: Any, content: dict[str, Any]) -> Any:
    """The reverse of `packed`, with each field checked against its annotation."""
    return kind(**{f.name: typed(f.name, content[f.name], f.type) for f in fields(kind)})


def typed(name: str, value: Any, kind: Any) -> Any:
    if kind in (Floats, Ints):
        array = np.array(value)
        numeric = array.dtype.kind in ("if" if kind == Floats else "i")
        require(numeric and array.size and np.isfinite(array).all(), f"{name} holds no numbers")
        return array.astype(np.float64 if kind == Floats else np.intp)
    is_number = kind is float and type(value) in (int, float) and math.isfinite(value)
    require(is_number or (kind is not float and type(value) is kind), f"{name} has the wrong type")
    return value
