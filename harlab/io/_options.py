"""What a user may say about a file, and the errors that callers of the reader tell apart."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from harlab._clock import TIME_UNITS
from harlab._errors import HarlabError, check_choice, check_positive
from harlab.io._units import ACC_UNITS, GYRO_UNITS, unit_named

Columns = Mapping[str, Any] | Sequence[str | int]


class NotARecordingError(HarlabError):
    """A table without acceleration or rotation, such as an export's metadata."""


@dataclass
class Options:
    """The options of `read_recording`, checked."""

    rate_hz: float | None = None
    unit: str | None = None
    columns: Columns | None = None
    gyro_unit: str | None = None
    time_unit: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    part: str | None = None
    # In a collection, rate_hz is only for the files that state none.
    rate_is_fallback: bool = False

    def __post_init__(self) -> None:
        if self.rate_hz is not None:
            check_positive("rate_hz", self.rate_hz)
        if self.gyro_unit is None and unit_named(str(self.unit)) in GYRO_UNITS:
            self.unit, self.gyro_unit = None, self.unit
        self.unit = _unit("unit", self.unit, ACC_UNITS)
        self.gyro_unit = _unit("gyro_unit", self.gyro_unit, GYRO_UNITS)
        self.time_unit = _unit("time_unit", self.time_unit, TIME_UNITS)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise HarlabError(
                    f"Unknown encoding {self.encoding!r}. Use a name such as 'cp1250'."
                ) from None


def _unit(kind: str, given: str | None, valid: Mapping[str, Any]) -> str | None:
    if given is None:
        return None
    unit = unit_named(str(given)) or given
    check_choice(kind, unit, valid)
    return unit
