"""Downloading a public set: the only place where harlab uses the network."""

import http.client
import os
import urllib.request
from pathlib import Path

from tqdm.auto import tqdm

from harlab._errors import HarlabError, check_choice
from harlab._files import PathLike, replacing
from harlab.datasets import _dsads, _hapt, _hhar, _uci_har
from harlab.datasets._archive import opened
from harlab.datasets._locate import data_home, locate
from harlab.datasets._registry import PUBLIC, UCI_DOWNLOADS

_CHECKS = {
    "uci_har": _uci_har.parse,
    "hapt": _hapt.parse,
    "dsads": _dsads.parse,
    "hhar": _hhar.check,
}
_TIMEOUT_S = 60


def fetch(name: str, data_dir: PathLike | None = None, *, force: bool = False) -> Path:
    """Download a public set, unless it is on disk, and return its path.

    The file gets its name only after it has been parsed without fault, so a failed download
    leaves nothing behind and harms no earlier copy. ``$HARLAB_MIRROR`` replaces UCI's address.
    """
    check_choice("data set", name, PUBLIC)
    if not force and (present := locate(name, data_dir)):
        return present
    url = f"{os.environ.get('HARLAB_MIRROR', UCI_DOWNLOADS).rstrip('/')}/{PUBLIC[name].download}"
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
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response, path.open("wb") as file:
            size = int(response.headers.get("Content-Length") or 0)
            with tqdm(desc=name, total=size or None, unit="B", unit_scale=True) as bar:
                while chunk := response.read(1 << 18):
                    bar.update(file.write(chunk))
    except (OSError, http.client.HTTPException) as error:
        raise HarlabError(f"The download of {url} failed ({error}). {remedy}") from error
    if (received := path.stat().st_size) < size:
        raise HarlabError(
            f"The download of {url} was cut off after {received:,} of {size:,} bytes. {remedy}"
        )
