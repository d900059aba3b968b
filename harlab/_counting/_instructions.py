"""What the exported C takes on a Cortex-M, estimated from the kinds of work in a pipeline."""

from dataclasses import replace

import numpy as np
import pandas as pd

from harlab._counting._cost import Cost, Part, Parts, add_up
from harlab._counting._devices import Device, core_of

# Instructions for one piece of each kind of work. `python -m benchmarks.cost_model` fits them to
# the emulator, with arm-none-eabi-gcc 12 at -O2. A 0 stands for work that the fit could not tell
# from another kind.
INSTRUCTIONS = pd.DataFrame.from_dict(
    {
        "pushes": (20.2, 56.1, 17.8),  # rows from the sensor
        "medians": (6.2, 21.5, 7.4),  # the square of the filter's length, for each value
        "block sums": (2.9, 76.6, 3.9),
        "kept values": (5.8, 25.0, 5.7),  # in the window
        "steps": (26.7, 196.4, 5.4),  # nodes of the feature graph
        "sums": (3.2, 100.3, 3.1),  # operations towards one number
        "passes": (4.3, 101.1, 1.2),  # operations towards an array
        "comparisons": (5.4, 14.1, 0.0),
        "signs": (4.4, 25.5, 1.2),  # absolute values
        "sorting": (23.2, 74.9, 0.0),
        "transforms": (6.4, 102.6, 0.0),  # FFTs
        "wavelets": (9.5, 146.9, 0.0),
        "roots": (0.0, 498.6, 225.2),  # and divisions
        "logs": (92.2, 2998.9, 276.9),  # and exponentials and arctangents
        "arithmetic": (3.0, 97.4, 3.9),  # of classifiers and filters
        "splits": (6.0, 0.0, 18.1),  # on the longest path of each tree
        "votes": (3.7, 66.9, 3.1),
    },
    orient="index",
    columns=["cortex-m4f", "cortex-m0+", "cortex-m0+ in integers"],
)
_FRAME_NUMBERS = 176  # the stack's frames, the state's counters and the runtime's variables


def cost_on(parts: Parts, device: Device, allow_integers: bool = True) -> Cost:
    """Memory in the device's numbers and, if its core is known, instructions.

    A core without an FPU is taken to use integers wherever the whole pipeline can.
    """
    if device.core and (spare := sum(part.spare_numbers for part in parts)):
        parts = [*parts, Part("stack and state", 0, spare + _FRAME_NUMBERS, has_integers=True)]
    cost = add_up(parts, device.bytes_per_number, has_flash=bool(device.flash_bytes))
    if device.core is None or np.isnan(cost.fpo):
        return cost
    column = f"{device.core} in integers"
    in_integers = allow_integers and column in INSTRUCTIONS and all(p.has_integers for p in parts)
    weights = INSTRUCTIONS[column if in_integers else device.core].to_dict()
    by_part = [round(sum(weights[k] * count for k, count in work_of(p).items())) for p in parts]
    breakdown = cost.breakdown.assign(instructions=by_part)
    return replace(cost, breakdown=breakdown, instructions=sum(by_part), in_integers=in_integers)


def work_of(part: Part) -> dict[str, float]:
    return part.work or {"arithmetic": part.fpo}


def seconds_by_part(cost: Cost, device: Device) -> "pd.Series[float]":
    if device.core is None or "instructions" not in cost.breakdown:
        return cost.breakdown["fpo"] / device.fpo_per_s
    return cost.breakdown["instructions"] / instructions_per_s(device)


def instructions_per_s(device: Device) -> float:
    """A device's speed is stated for plain arithmetic in floating point."""
    return float(INSTRUCTIONS[core_of(device)]["arithmetic"]) * device.fpo_per_s
