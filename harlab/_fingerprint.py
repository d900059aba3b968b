"""Text that changes whenever an object would behave differently. Caches use it in their keys."""

import dis
import hashlib
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_BOOKKEEPING = ("_abc", "__slot", "__first", "__dict", "__weak")  # in a class


def digest(content: str | bytes) -> str:
    return hashlib.sha256(
        content.encode(errors="replace") if isinstance(content, str) else content
    ).hexdigest()


def fingerprint(item: Any, within: tuple[int, ...] = ()) -> str:
    """Installed code counts by its version. A user's counts by its instructions and the values they read."""
    if isinstance(item, str | int | float | None) or id(item) in within:
        return "again" if id(item) in within else repr(item)
    if isinstance(item, bytes):
        return digest(item)
    parts = [fingerprint(part, (*within, id(item))) for part in _parts(item)]
    return f"{type(item).__name__}({', '.join(sorted(parts) if isinstance(item, set | frozenset) else parts)})"


def _parts(item: Any) -> Any:
    if isinstance(item, list | tuple | set | frozenset | dict):
        return item.items() if isinstance(item, dict) else item
    if isinstance(item, CodeType):  # without the file and the line that it came from
        imported = (
            step.argval for step in dis.get_instructions(item) if step.opname == "IMPORT_NAME"
        )
        return item.co_code, item.co_names, item.co_consts, list(map(_source_of, imported))
    if isinstance(item, ModuleType):
        return [
            _release(item.__name__) or [pair for pair in vars(item).items() if pair[0][:2] != "__"]
        ]
    if isinstance(item, FunctionType | type) and (release := _release(item.__module__)):
        held = [cell.cell_contents for cell in getattr(item, "__closure__", None) or ()]
        return item.__qualname__, release, held if "<locals>" in item.__qualname__ else ()
    if isinstance(item, FunctionType):
        read = {name: item.__globals__.get(name) for name in _names(item.__code__)}
        held = [cell.cell_contents for cell in item.__closure__ or ()]
        return item.__code__, item.__defaults__, item.__kwdefaults__, held, read, vars(item)
    if isinstance(item, type):
        return item.__bases__, [
            pair for pair in vars(item).items() if not pair[0].startswith(_BOOKKEEPING)
        ]
    if inner := getattr(item, "fget", None) or getattr(item, "__wrapped__", None):
        return [inner]
    try:  # what pickling would keep of it, though nothing is pickled
        return item.__reduce_ex__(4)[:3]
    except TypeError:
        return [repr(item)]


def _source_of(module: str) -> bytes:
    """Of a module that a function imports only when it runs. A package counts with all its files."""
    spec = find_spec(module.partition(".")[0]) if module and module != "__main__" else None
    path = Path((spec and spec.origin) or "")
    if path.name == "__init__.py" and not any(path.parent.parent.glob("*.dist-info")):
        return b"".join(file.read_bytes() for file in sorted(path.parent.rglob("*.py")))
    return path.read_bytes() if path.is_file() else b""


def _names(code: CodeType) -> list[str]:
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part))
    return [*code.co_names, *inner]


@cache
def _release(module: str | None) -> str | None:
    """None for a module of the user's. harlab may be edited in place, so its files count."""
    package = sys.modules.get(name := str(module).partition(".")[0])
    if name == "harlab":
        return digest(
            b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
        )
    path = Path(getattr(package, "__file__", None) or ".")
    is_installed = name in sys.stdlib_module_names or any(path.parent.parent.glob("*.dist-info"))
    return f"{name} {getattr(package, '__version__', '')}" if is_installed else None
