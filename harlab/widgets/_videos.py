"""The video of each recording, and how the two are lined up."""

import csv
import io
import math
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from harlab._errors import HarlabError
from harlab._files import locked, spreadsheet_safe, write_atomically
from harlab.io import VIDEO_SUFFIXES, VIDEOS_FILE, detect_encoding, title_of, to_number
from harlab.recordings import Recording, history_of

_HEADER = ["recording", "video", "offset_s"]  # the last is the signal's time at the first frame


class Videos:
    """Each choice is kept in a table in the recording's own folder, however that is opened."""

    def __init__(self) -> None:
        self.server_root: str | None = None
        self._unkept: dict[str, tuple[str, float]] = {}  # where there is no folder to write to

    def about(self, recording: Recording, key: str) -> dict[str, Any]:
        """What the page needs to play it."""
        name, offset_s, choices, path = "", 0.0, [], None
        if origin := history_of(recording).origin:
            folder, own = origin.folder_and_name
            choices = _videos_near(folder, origin.home)
            titles = {title_of(own[:end]).lower() for end, c in enumerate(f"{own} ") if c == " "}
            alike = (v for v in choices if Path(v).stem.lower() in titles and v[:3] != "../")
            name, offset_s = _chosen(folder).get(own, (next(alike, ""), 0.0))
        name, offset_s = self._unkept.get(key, (name, offset_s))
        if origin and name and (folder / name).is_file():
            path = self._served(folder / name)
        choices += [name] * (bool(name) and name not in choices)
        return {"name": name, "offset_s": offset_s, "choices": choices, "path": path}

    def choose(self, recording: Recording, key: str, video: str, offset_s: float) -> str:
        """Gives what to tell the user."""
        self._unkept[key] = video, offset_s
        told = f"The video starts at {offset_s:.2f} s of the signal." if video else "No video."
        if (origin := history_of(recording).origin) is None:
            return f"{told} This recording has no folder in which to keep that."
        folder, own = origin.folder_and_name
        with locked(folder / VIDEOS_FILE):
            rows = (_chosen(folder) | {own: (video, offset_s)}).items()
            text = io.StringIO()
            cells = ([*map(spreadsheet_safe, (name, v)), f"{s:.3f}"] for name, (v, s) in rows)
            csv.writer(text, lineterminator="\n").writerows([_HEADER, *cells])
            write_atomically(folder / VIDEOS_FILE, text.getvalue())
        del self._unkept[key]
        return f"{told} That is kept in {folder / VIDEOS_FILE}."

    def _served(self, video: Path) -> str | None:
        """Its path on Jupyter's server, which serves only what is below its root."""
        root = Path(self.server_root or "").expanduser()
        for form in (os.path.abspath, os.path.realpath) if self.server_root else ():
            with suppress(ValueError):
                return Path(form(video)).relative_to(form(root)).as_posix()
        return None


def _videos_near(folder: Path, study: Path) -> list[str]:
    """In the recording's folder or the study's, or one level below either."""
    found = {p for top in {folder, study} for glob in ("*", "*/*") for p in top.glob(glob)}
    videos = (p for p in found if p.suffix.lower() in VIDEO_SUFFIXES and p.name[0] != ".")
    names = [Path(os.path.relpath(path, folder)).as_posix() for path in videos]
    return sorted(names, key=lambda name: (name.count("/"), name))


def _chosen(folder: Path) -> dict[str, tuple[str, float]]:
    chosen, path = {}, folder / VIDEOS_FILE
    content = path.read_bytes() if path.is_file() else b""
    lines = content.decode(detect_encoding(content), "replace").lstrip("\ufeff").splitlines()
    separator = max(",;\t", key="".join(lines[:1]).count)  # a spreadsheet may have saved it
    for row in csv.DictReader(lines, delimiter=separator, restval=""):
        name, video, offset = (re.sub("^'(?=[=+@-])", "", row.get(c, "?")) for c in _HEADER)
        if not math.isfinite(offset_s := to_number(offset or "0", ",")):
            raise HarlabError(f"{path} needs the columns {', '.join(_HEADER)}, the last a number.")
        chosen[name] = video, offset_s
    return chosen
