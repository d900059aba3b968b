"""Recordings by a set's name or a path, as commands take them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from harlab._errors import HarlabError, check_choice
from harlab.datasets._dsads import load_dsads
from harlab.datasets._hapt import load_hapt
from harlab.datasets._hhar import load_hhar
from harlab.datasets._postures import simulate_postures
from harlab.datasets._watch import load_watch
from harlab.io import read_folder
from harlab.recordings import Recording


def load_recordings(name: str, **reading: Any) -> list[Recording]:
    """A set with its usual options, or a labelled collection. HAPT's transitions have no labels."""
    loaders: dict[str, Callable[[], list[Recording]]] = {
        "watch": load_watch,
        "sample": load_watch,
        "hapt": lambda: load_hapt(transitions=False),
        "dsads": load_dsads,
        "hhar": load_hhar,
        "postures": lambda: simulate_postures(rate_hz=50),
    }
    if name == "uci_har":
        raise HarlabError("UCI HAR is published as features. Its raw signals are in hapt.")
    if name in loaders:
        return loaders[name]()
    path = Path(name).expanduser()
    if not path.exists() and len(path.parts) == 1 and not path.suffix:
        check_choice("data set or folder", name, loaders)
    return read_folder(path, **reading)
