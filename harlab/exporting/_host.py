"""Running the C on this machine."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harlab._types import Array, Floats, Ints
from harlab.exporting._compilers import host_compiler, run
from harlab.exporting._program import TEMPLATES, Program


class Answers(NamedTuple):
    features: Floats  # (n_windows, n_features), in Python's units
    runs: Ints  # for each label or event, the run that it is from
    labels: Ints
    confidences: Floats
    told_s: Floats  # when each was given, from the start of its run
    passes_self_test: bool = True


def run_on_host(
    program: Program, runs: Sequence[Array], flags: Sequence[str] = ("-O2",)
) -> Answers:
    """Push each run of samples through a fresh state."""
    compiler = host_compiler()
    with program.in_a_folder() as folder:
        with (folder / "runs").open("wb") as file:
            for samples in runs:
                file.write(np.int32(len(samples)).tobytes() + samples.tobytes())
        driver = str(TEMPLATES / "on-host.c")
        run([*compiler, "-std=c99", *flags, "-I.", driver, "-o", "driver.exe", "-lm"], folder)
        run([str(folder / "driver.exe"), "runs", "features", "labels"], folder)
        features = np.fromfile(folder / "features").reshape(-1, len(program.feature_units))
        said = np.fromfile(folder / "labels")
    numbers, labels, confidences, rows = said[:-1].reshape(-1, 4).T
    wholes = numbers.astype(np.intp), labels.astype(np.intp)
    return Answers(
        features * program.feature_units,
        *wholes,
        confidences,
        rows / program.input_hz,
        bool(said[-1]),
    )
