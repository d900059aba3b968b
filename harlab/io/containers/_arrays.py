"""Files of bare arrays. Nothing in them says what the axes are, so the error shows the way on."""

import re
from pathlib import Path

from harlab.io.containers._raw import NotARecordingError

_UEA = """
    from pathlib import Path
    import harlab, numpy as np
    lines = Path({file!r}).read_text("utf-8").splitlines()
    rows = [line.split(":") for line in lines if line.strip() and line[0] not in "#@%"]
    values = np.array([[axis.split(",") for axis in row[:-1]] for row in rows], float)
    channels = [f"channel_{{k}}" for k in range(len(values[0]))]
    windows = harlab.Windows(values, channels, 50, [row[-1] for row in rows])"""


def refuse_arrays(path: Path, name: str, start: bytes) -> None:
    """Raise if a file's first bytes are those of a UEA .ts file, or of MATLAB's or NumPy's arrays."""
    if re.search(rb"^@(problemname|univariate|classlabel)\b", start, re.I | re.M):
        raise NotARecordingError(
            f"{name} holds windows that are already cut, in the .ts format of the UEA archive and "
            f"sktime. Make Windows in Python, with your channels' names, such as acc_x, and your "
            f"rate in place of 50 Hz:{_UEA.format(file=str(path))}"
        )
    is_numpy = start.startswith(b"\x93NUMPY") or (start[:2] == b"PK" and b".npy" in start[:300])
    if is_numpy or start.startswith(b"MATLAB "):
        maker, load = ("NumPy", "numpy.load") if is_numpy else ("MATLAB", "scipy.io.loadmat")
        raise NotARecordingError(
            f"{name} holds {maker} arrays, and only you know what their axes are. In Python, pass "
            f"read_folder reader=, a function that opens a path with {load} and returns a DataFrame "
            f"with a row for each sample. Name its columns acc_x, acc_y, acc_z and so on, and add "
            f"label, subject or take if the file has several."
        )
