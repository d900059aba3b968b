"""Recordings by a set's name or a path, as commands take them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from harlab._errors import HarlabError, did_you_mean
from harlab.datasets._dsads import load_dsads
from harlab.datasets._gestures import load_gestures
from harlab.datasets._hapt import load_hapt
from harlab.datasets._hhar import load_hhar
from harlab.datasets._locate import locate
from harlab.datasets._made_gestures import simulate_gestures
from harlab.datasets._postures import simulate_postures
from harlab.datasets._registry import PUBLIC
from harlab.datasets._watch import load_watch
from harlab.io import read_folder
from harlab.recordings import Recording, RecordingList

_DATA_ENDINGS = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xls",
    ".zip",
    ".gz",
    ".json",
    ".gt3x",
    ".bin",
    ".cwa",
)


def load_recordings(name: str, **reading: Any) -> list[Recording]:
    """Load a set by its name, or your own recordings by their path, as the commands do.

    Parameters
    ----------
    name : str
        "watch" (or "sample"), "hapt", "dsads", "gestures", "hhar", the simulated "postures" and
        "flicks", or the path of a labelled collection. HAPT's transitions are left without labels.
    **reading : keywords
        For a path, the options of `read_folder`, such as ``unit``.

    Returns
    -------
    list of Recording
        The recordings, with their labels and subjects.
    """
    loaders: dict[str, Callable[[], list[Recording]]] = {
        "watch": load_watch,
        "sample": load_watch,
        "hapt": lambda: load_hapt(transitions=False),
        "dsads": load_dsads,
        "gestures": load_gestures,
        "flicks": simulate_gestures,
        "hhar": load_hhar,
        "postures": lambda: simulate_postures(rate_hz=50),
    }
    if name == "uci_har":
        raise HarlabError("UCI HAR is published as features. Its raw signals are in hapt.")
    if name in loaders:
        check_means_set(name)
        return RecordingList(loaders[name]())
    path = Path(name).expanduser()
    if not path.exists():
        near = [str(other) for other in path.parent.glob("*")]
        sets = f" The data sets are {', '.join(loaders)}." * (len(path.parts) == 1)
        raise HarlabError(
            f"Unknown data set or folder {name!r}: it does not exist in {path.parent.absolute()}."
            f"{did_you_mean(name, [*near, *loaders], 0.7)}{sets}"
        )
    return read_folder(path, **reading)


def check_means_set(name: str) -> None:
    """Refuse a set's name where a folder of that name holds what may be the user's recordings."""
    folder, own = Path(name), locate(name) if name in PUBLIC else None
    if not folder.is_dir() or (own and Path(own).resolve().is_relative_to(folder.resolve())):
        return
    is_report = (folder / "results.csv").exists()
    if not is_report and any(map(_may_be_recording, folder.rglob("*"))):
        raise HarlabError(
            f"{name!r} names both one of harlab's sets and a folder here. Write ./{name} for the "
            f"folder. For the set, run from another folder."
        )


def _may_be_recording(path: Path) -> bool:
    if path.suffix.lower() not in _DATA_ENDINGS or not path.is_file():
        return False
    with path.open("rb") as file:
        return b"harlab" not in file.read(100)  # as in a model that was saved there
