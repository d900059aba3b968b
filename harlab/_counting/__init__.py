"""Operations, bytes and the devices that they are set against, as plain values."""

from harlab._counting._cost import Cost, Part, Parts, add_up, fpo_of
from harlab._counting._devices import CORES, DEVICES, Device, as_device, core_of
from harlab._counting._instructions import (
    INSTRUCTIONS,
    cost_on,
    instructions_per_s,
    seconds_by_part,
    work_of,
)

__all__: list[str] = []
