import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def motion():
    """A function that gives noisy walking in SI units, indexed by seconds."""

    def frame(rows=200, rate_hz=50, seed=0, gyro=False):
        rng = np.random.default_rng(seed)
        seconds = np.arange(rows) / rate_hz
        swing = 2 * np.sin(2 * np.pi * 2 * seconds)[:, None]
        values = swing * [1, 0.5, -1] + [0.5, -1, 9.7] + rng.normal(0, 0.2, (rows, 3))
        names = ["acc_x", "acc_y", "acc_z"]
        if gyro:
            values = np.hstack([values, swing * [0.7, -0.4, 0.2] + rng.normal(0, 0.1, (rows, 3))])
            names += ["gyro_x", "gyro_y", "gyro_z"]
        return pd.DataFrame(values.round(4), pd.Index(seconds, name="time"), names)

    return frame


@pytest.fixture
def save(tmp_path):
    """A function that writes text, bytes or a frame below tmp_path, and gives the path."""

    def write(content, name="a.csv"):
        content = content.to_csv(lineterminator="\n") if hasattr(content, "to_csv") else content
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
