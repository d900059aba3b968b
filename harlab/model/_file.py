"""The model file: JSON with a version and a checksum. docs/real-time.md describes it."""

import hashlib
import json
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from harlab._errors import HarlabError, warn
from harlab._files import check_replaceable, is_users_file, write_atomically
from harlab._frames import check_channels
from harlab._types import Floats, Ints
from harlab.classifiers import KINDS, kind_of, require
from harlab.model._decision import Decision
from harlab.model._framing import Framing
from harlab.model._inference import inference
from harlab.recordings import FORMAT_1

if TYPE_CHECKING:
    from harlab.model._model import Model

NAME, VERSION = "harlab model", 4
_MARK = f'"{NAME}"'
_NOT_IN_EVERY_FORMAT = (
    "block",
    "input_rate_hz",
    "reading",
    "counts",
    "padded",
    "is_prompt",
    "drops_rebounds",
    "sensitivities",
)


def save(path: Path, model: "Model") -> None:
    write(path, _content(model))


def model_hash(model: "Model") -> str:
    return _checksum(_content(model))


def _content(model: "Model") -> dict[str, Any]:
    content = {field.name: getattr(model, field.name) for field in fields(model)}
    content["framing"], content["decision"] = _packed(model.framing), _packed(model.decision)
    content["classifier"] = {"kind": kind_of(model.classifier), **_packed(model.classifier)}
    content["wearing"] = model.wearing.tolist()
    for name in ("centre", "scale"):
        content[name] = content[name].tolist() if inference(model).stored.is_scaled else None
    return content


def write(path: Path, content: dict[str, Any], version: int = VERSION) -> None:
    if not (held_other := is_users_file(path, _MARK)):
        check_model_path(path)
    whole = {"format": NAME, "version": version, "sha256": _checksum(content), "model": content}
    write_atomically(path, _text(whole) + "\n")
    if held_other:  # a command refuses, but a program may mean it
        warn(f"{path} held something other than a model, which is now replaced.")


def check_model_path(path: Path) -> None:
    check_replaceable(path, "model", _MARK)


def load(path: Path) -> dict[str, Any]:
    """The fields of the `Model` in a file."""
    if not path.is_file():
        raise HarlabError(
            f"There is no model file {path}. Make one with `harlab design` or `harlab train`."
        )
    with path.open("rb") as file:
        start = file.read(4096)
        if _MARK.encode() not in start:
            raise HarlabError(
                f"{path} is not a harlab model, or its start is damaged. Make one with `harlab "
                f"design` or `harlab train`. Pickles are never opened."
            )
        text = start + file.read()
    try:
        whole = json.loads(text)
        version = whole["version"]
        require(whole["format"] == NAME and type(version) is int and version > 0, "no version")
        if version <= VERSION:
            require(whole["sha256"] == _checksum(whole["model"]), "its checksum does not match")
            return _model_fields(whole["model"], version)
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        cause = "it is cut short or garbled" if isinstance(error, json.JSONDecodeError) else cause
        raise HarlabError(f"{path} is damaged: {cause}. Copy it again, or train anew.") from None
    raise HarlabError(
        f"{path} has format {version}, and this harlab reads up to {VERSION}. Upgrade harlab."
    )


def _model_fields(content: dict[str, Any], version: int) -> dict[str, Any]:
    lists = ("channels", "features", "activities")
    found: dict[str, Any] = {name: tuple(_typed(name, content[name], list)) for name in lists}
    n_features, n_classes = len(found["features"]), len(found["activities"])
    check_channels(found["channels"])
    require(all(isinstance(name, str) for name in found["features"]), "a feature has no name")
    named = all(isinstance(name, str | int | float) for name in found["activities"])
    require(named and n_classes > 1, "the activities are not named")
    require(content["has_gravity"] in (True, False, None), "has_gravity is unclear")
    for name, unscaled in {"centre": 0, "scale": 1}.items():
        values = [unscaled] * n_features if content[name] is None else content[name]
        found[name] = _typed(name, values, Floats)
        require(found[name].shape == (n_features,), "bad scaling")
    require(found["scale"].all(), "bad scaling")

    kind = KINDS[content["classifier"]["kind"]]
    arrays = _unpacked(kind, content["classifier"])
    classifier = kind.from_format_1(arrays, n_classes) if version == 1 else kind(**arrays)
    classifier.check(n_features, n_classes)
    framing = _unpacked(Framing, content["framing"])
    if version == 1:
        framing["reading"] = FORMAT_1
    if version >= 3:
        found["decision"] = Decision(**_unpacked(Decision, content["decision"]))
        found["decision"].check(n_features, n_classes)
        found["wearing"] = _typed("wearing", content["wearing"], Floats).reshape(-1, 6)
    if version >= 4:
        found["largest_acc"] = _typed("largest_acc", content["largest_acc"], float)
    return found | {
        "framing": Framing(**framing),
        "has_gravity": content["has_gravity"],
        "fpo": _typed("fpo", content["fpo"], int),
        "classifier": classifier,
    }


def _text(content: Any, **options: Any) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False, **options)


def _checksum(content: Any) -> str:
    return hashlib.sha256(_text(content, sort_keys=True).encode()).hexdigest()


def _packed(item: Any) -> dict[str, Any]:
    """A dataclass of numbers, text and arrays as JSON's types."""
    return {field.name: np.asarray(getattr(item, field.name)).tolist() for field in fields(item)}


def _unpacked(kind: Any, content: dict[str, Any]) -> dict[str, Any]:
    """The reverse of `_packed`. Each field is checked against its annotation."""
    stored = [f for f in fields(kind) if f.name in content or f.name not in _NOT_IN_EVERY_FORMAT]
    return {f.name: _typed(f.name, content[f.name], f.type) for f in stored}


def _typed(name: str, value: Any, kind: Any) -> Any:
    if kind in (Floats, Ints):
        array = np.array(value)
        is_numeric = value == [] or array.dtype.kind in ("if" if kind == Floats else "i")
        require(is_numeric and np.isfinite(array).all(), f"{name} holds no numbers")
        return array.astype(np.float64 if kind == Floats else np.intp)
    is_whole_float = type(value) is int and isinstance(1.0, kind)
    require(isinstance(value, kind) or is_whole_float, f"{name} has the wrong type")
    return value
