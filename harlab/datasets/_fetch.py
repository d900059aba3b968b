"""Downloading a public set: the only place where harlab uses the network."""

import http.client
import os
import socket
import ssl
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

from harlab._errors import HarlabError, check_choice
from harlab._files import PathLike, replacing
from harlab._progress import ProgressBar
from harlab.datasets import _dsads, _gestures, _hapt, _hhar, _uci_har
from harlab.datasets._archive import opened
from harlab.datasets._locate import data_home, locate
from harlab.datasets._registry import PUBLIC, UCI_DOWNLOADS

_CHECKS = {
    "uci_har": _uci_har.parse,
    "hapt": _hapt.parse,
    "dsads": _dsads.parse,
    "hhar": _hhar.check,
    "gestures": _gestures.parse,
}
_TIMEOUT_S = 60
_PAUSES_S = (1, 2, 4)  # before each further try


def fetch(name: str, data_dir: PathLike | None = None, *, force: bool = False) -> Path:
    """Download a public set, unless it is on disk, and return its path.

    A broken connection or a busy server gets three more tries. The file gets its name only after it
    has been parsed without fault, so a failed download leaves nothing behind and harms no earlier
    copy. ``$HARLAB_MIRROR`` replaces UCI's address.

    Parameters
    ----------
    name : "uci_har", "hapt", "dsads", "gestures" or "hhar"
        The set.
    data_dir : path, optional
        The data folder. By default ``$HARLAB_DATA``, else ``data/`` in a clone, else the user's
        data folder.
    force : bool
        Download it even if it is on disk.

    Returns
    -------
    Path
        The zip file, or the copy that was already there.
    """
    check_choice("data set", name, PUBLIC)
    if not force and (present := locate(name, data_dir)):
        return present
    url, mirror = PUBLIC[name].download, os.environ.get("HARLAB_MIRROR")
    if mirror or "://" not in url:
        url = f"{(mirror or UCI_DOWNLOADS).rstrip('/')}/{url.removeprefix('https://')}"
    target = data_home(data_dir) / f"{name}.zip"
    remedy = f"Nothing was saved. Try again, or download it in a browser into {target.parent}."
    try:
        with replacing(target) as scratch:
            scratch.touch()
            _download(url, scratch, name, remedy)
            with opened(scratch, f"{url} did not deliver {PUBLIC[name].title}", remedy) as archive:
                _CHECKS[name](archive)
    except OSError as error:
        raise HarlabError(
            f"Cannot write to {target.parent} ({error.strerror}). Choose another folder with "
            f"--data-dir or HARLAB_DATA."
        ) from error
    return target


def _download(url: str, path: Path, name: str, remedy: str) -> None:
    for pause_s in (*_PAUSES_S, None):
        try:
            return _download_once(url, path, name)
        except (OSError, http.client.HTTPException) as error:
            if pause_s is None or not _may_pass(error):
                raise HarlabError(f"The download of {url} failed ({error}). {remedy}") from error
            ProgressBar.write(
                f"The download failed ({error}). Trying again in {pause_s:g} s.", sys.stderr
            )
            time.sleep(pause_s)


def _download_once(url: str, path: Path, name: str) -> None:
    with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response, path.open("wb") as file:
        size = int(response.headers.get("Content-Length") or 0)
        with ProgressBar(
            desc=name, total=size or None, unit="B", unit_scale=True, leave=True
        ) as bar:
            while chunk := response.read(1 << 18):
                bar.update(file.write(chunk))
    if (received := path.stat().st_size) < size:
        raise ConnectionError(f"it was cut off after {received:,} of {size:,} bytes")


def _may_pass(error: Exception) -> bool:
    """A busy server or a broken connection may mend; a missing file or a full disk will not."""
    if isinstance(error, urllib.error.HTTPError):
        error.close()
        return error.code in (408, 429) or error.code >= 500
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    passing = (
        ConnectionError,
        TimeoutError,
        socket.gaierror,
        ssl.SSLEOFError,
        http.client.HTTPException,
    )
    return isinstance(cause, passing)
