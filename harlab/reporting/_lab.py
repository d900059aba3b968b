"""Handing the notebooks to the user."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from harlab._files import write_atomically
from harlab.datasets import data_home
from harlab.reporting._studies import notebooks_home


def copy_notebooks(folder: Path) -> None:
    """Copy the notebooks that `folder` lacks. A file that is there is never replaced."""
    home = notebooks_home()
    for source in sorted(home.rglob("*")):
        name = source.relative_to(home)
        if source.suffix not in (".ipynb", ".csv") or ".ipynb_checkpoints" in name.parts:
            continue
        target = folder / name
        if not target.exists():
            write_atomically(target, source.read_bytes())
        elif target.read_bytes() != source.read_bytes():
            print(f"Kept your {target}. Move it away to get harlab's version.")
    print(f"The notebooks are in {folder}", flush=True)


def open_lab(folder: Path) -> int:
    """Run JupyterLab on `folder` until the user stops it."""
    # Kernels start in each notebook's folder, where a relative HARLAB_DATA would lead nowhere.
    settings = {"HARLAB_DATA": str(data_home()), "JUPYTER_PREFER_ENV_PATH": "1"}
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder.resolve()}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # as in a container; Jupyter would refuse to start
    with subprocess.Popen(command, env=os.environ | settings) as lab:
        signal.signal(signal.SIGTERM, lambda *_: lab.terminate())
        while True:
            try:
                return lab.wait()
            except KeyboardInterrupt:  # JupyterLab gets it too, and asks before it stops
                continue
