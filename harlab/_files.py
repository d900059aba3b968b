"""Where harlab keeps files, and how it writes them."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import platformdirs
from filelock import FileLock, Timeout

from harlab._errors import HarlabError

PathLike = str | os.PathLike[str]
PNG_MARK = "Drawn by harlab"
_MARK_BYTES = 4096
_WAIT_S = 20  # for another writer, which takes milliseconds
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


def checkout() -> Path | None:
    """The source checkout that this package runs from, or None for a plain installation."""
    root = Path(__file__).resolve().parent.parent
    return root if (root / "notebooks/papers").is_dir() and (root / "Makefile").is_file() else None


def cache_folder() -> Path:
    given = os.environ.get("HARLAB_CACHE")
    return Path(given).expanduser() if given else platformdirs.user_cache_path("harlab", False)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` in one step, if the block succeeds and keeps it.

    A link stays a link, and its target is replaced. A pipe or a device is itself written to.
    """
    if path.exists() and not path.is_file():
        yield path
        return
    path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        yield scratch
        if scratch.exists():
            if path.exists():
                shutil.copymode(path, scratch)
            scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers of a file waiting. The system frees the lock of a process that is killed."""
    try:
        with FileLock(path.with_name(f".{path.name}.lock"), _WAIT_S, mode=0o666):
            yield
    except Timeout:
        raise HarlabError(f"Someone else is saving {path}. Save again in a moment.") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    write_together({path: content})


def write_together(files: Mapping[Path, str | bytes]) -> None:
    """Replace no file until all are written, so that a full disk leaves the old ones as a set."""
    with ExitStack() as stack:
        for path, content in files.items():
            scratch = stack.enter_context(replacing(path))
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def is_users_file(path: Path, mark: str) -> bool:
    """Whether a file holds something without the `mark` that harlab puts near the start of its own."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_MARK_BYTES)
    return bool(start.strip()) and mark.encode() not in start


def check_replaceable(path: Path, kind: str, mark: str, remedy: str = "Name another file") -> None:
    if path.is_dir():
        raise HarlabError(f"{path} is a folder. Name a file for the {kind}.")
    if is_users_file(path, mark):
        raise HarlabError(
            f"{path} is not harlab's {kind}: it was not written by harlab as one, and to overwrite "
            f"it would lose it. {remedy}, or delete it first."
        )


def spreadsheet_safe(value: object) -> str:
    """A CSV cell that a spreadsheet will not run as a formula, or split in two."""
    # A writer that ends rows with a line feed quotes those, but not a carriage return.
    text = re.sub(r"\r\n?", "\n", "" if value is None else str(value))
    risky = text.startswith(("=", "+", "-", "@", "\t", "\n")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if risky else text
