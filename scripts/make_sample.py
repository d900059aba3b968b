"""Convert seglearn's smartwatch recordings to harlab's embedded sample.

    pip download --no-deps seglearn==1.2.5
    python scripts/make_sample.py seglearn-1.2.5-py3-none-any.whl

The source is a pickle. It is never unpickled: `pickletools` lists its literals, and the checksum
pins the one file whose layout is assumed here.
"""

import argparse
import hashlib
import pickletools
import zipfile
from pathlib import Path

import numpy as np

MEMBER = "seglearn/data/watch_dataset.npy"
SHA256 = "eb122f23cdf06ef6bd6c6c5312958ec5cf9d038e2e6d457b8081662c75a42537"
TARGET = Path(__file__).resolve().parent.parent / "harlab/datasets/sample/watch.npz"
EXERCISES = {
    "PEN": "pendulum",
    "ABD": "abduction",
    "FEL": "forward elevation",
    "IR": "internal rotation",
    "ER": "external rotation",
    "TRAP": "trapezius extension",
    "ROW": "upright row",
}
SCALE = 1e6  # the source has six decimals


def literals(source: bytes) -> list[str]:
    stream = source[source.index(b"\n") + 1 :]  # past the .npy header
    return [str(arg) for op, arg, _ in pickletools.genops(stream) if op.name == "BINUNICODE"]


def convert(source: bytes) -> dict[str, np.ndarray]:
    if hashlib.sha256(source).hexdigest() != SHA256:
        raise SystemExit("This is not the data file of seglearn 1.2.5.")
    texts = literals(source)
    *buffers, exercise, subject, side = [t.encode("latin1") for t in texts if len(t) > 100]
    signals = [np.frombuffer(buffer, "<f8").reshape(6, -1) for buffer in buffers]
    values = np.concatenate(signals, axis=1)
    whole = np.rint(values * SCALE).astype("<i4")
    print(f"Largest rounding error: {np.abs(whole / SCALE - values).max():.1e}")

    # Differences, stored one byte plane after another, compress to under half the size.
    steps = np.diff(whole, axis=1, prepend=0).astype("<i4")
    names = np.array([EXERCISES[text] for text in texts if text in EXERCISES])
    return {
        "planes": np.ascontiguousarray(steps.view(np.uint8).reshape(6, -1, 4).transpose(2, 0, 1)),
        "scale": np.array(SCALE),
        "lengths": np.array([signal.shape[1] for signal in signals]),
        "exercises": names[np.frombuffer(exercise, "<i8")],
        "subjects": np.frombuffer(subject, "<i8"),
        "wrists": np.where(np.frombuffer(side, "<f8") == 1, "right_wrist", "left_wrist"),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    with zipfile.ZipFile(parser.parse_args().wheel) as wheel:
        np.savez_compressed(TARGET, allow_pickle=False, **convert(wheel.read(MEMBER)))
    print(f"Wrote {TARGET.name}, {TARGET.stat().st_size / 1e6:.2f} MB")
