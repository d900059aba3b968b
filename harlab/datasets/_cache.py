"""Parsed sets, kept as plain arrays outside the data folder, which may be read-only."""

import hashlib
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from harlab._errors import warn
from harlab._files import PathLike, cache_folder, replacing
from harlab._types import Array
from harlab.datasets._archive import Archive, files_below, opened
from harlab.datasets._locate import require
from harlab.datasets._registry import PUBLIC

Arrays = dict[str, Array]
_LAYOUT = 1  # raise when a parser's output changes


def parsed(
    name: str, data_dir: PathLike | None, parse: Callable[[Archive], Arrays], part: str = "all"
) -> Arrays:
    """The arrays that `parse` makes of a set, from the cache unless its files have changed."""
    source = require(name, data_dir).resolve()
    place = hashlib.sha256(os.fsencode(source)).hexdigest()[:12]
    cache = cache_folder() / f"{name}-{part}-{place}.npz"
    fingerprint = _fingerprint(source)
    try:
        with cache.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            if str(stored["fingerprint"]) == fingerprint:
                return dict(stored)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        pass  # absent or damaged, and made anew below

    problem = f"{source} is not a sound copy of {PUBLIC[name].title}"
    with opened(source, problem, f"Replace it: `harlab data fetch {name} --force`.") as archive:
        arrays = parse(archive)
    try:
        with replacing(cache) as scratch, scratch.open("wb") as target:
            np.savez(target, allow_pickle=False, fingerprint=fingerprint, **arrays)
    except OSError as error:
        warn(
            f"{PUBLIC[name].title} could not be cached ({error}), so it will be parsed again. Set "
            f"HARLAB_CACHE to a folder that can be written."
        )
    return arrays


def _fingerprint(source: Path) -> str:
    files = files_below(source) if source.is_dir() else [source]
    stamps = [(str(file), (stat := file.stat()).st_size, stat.st_mtime_ns) for file in files]
    return hashlib.sha256(repr((_LAYOUT, stamps)).encode()).hexdigest()
