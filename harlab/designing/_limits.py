"""What a design may cost."""

from typing import NamedTuple

from harlab._counting import Cost, Parts, add_up, fpo_of
from harlab.device import Device, cost_on, problems


class Limits(NamedTuple):
    max_fpo: float | None = None
    device: Device | None = None
    max_load: float = 1.0

    @property
    def are_set(self) -> bool:
        return self.max_fpo is not None or self.device is not None

    def cost(self, parts: Parts) -> Cost:
        if self.device is None:
            return add_up(parts, 4, has_flash=True)
        return cost_on(parts, self.device)

    def problems(self, parts: Parts, step_s: float) -> list[str]:
        """What is too big about a pipeline that takes a window every `step_s`."""
        found, fpo = [], fpo_of(parts)
        if self.max_fpo is not None and fpo > self.max_fpo:
            found.append(f"It needs {fpo:,} operations a window, and may take {self.max_fpo:,g}.")
        if self.device is not None:
            found += problems(self.cost(parts), self.device, step_s * self.max_load)
        return found
