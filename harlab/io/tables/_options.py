"""What a user may say about a file."""

import codecs
import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harlab._errors import HarlabError, check_choice, check_positive, option
from harlab._signal.clock import TIME_UNITS
from harlab.io._names import is_time
from harlab.io._units import ACC_UNITS, GYRO_UNITS, UNITS, Unit, counts, unit_named

Columns = Mapping[str, Any] | Sequence[str | int]

ROLES = ("time", "acc", "gyro", "label", "subject", "source")


@dataclass
class Options:
    """The options of `read_folder`, checked."""

    rate_hz: float | None = None
    unit: str | None = None
    columns: Columns | None = None
    gyro_unit: str | None = None
    time_unit: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    part: str | None = None
    counts_per_g: float | None = None
    counts_per_dps: float | None = None
    as_logged: bool = False
    pattern: str | None = None
    counts_offset: float | None = None
    same_rate: bool = True
    leave_out: Sequence[str] = ()
    rows: Mapping[str, Mapping[Any, Any]] | None = None
    labels: Mapping[Any, Any] | None = None
    reader: Callable[[Path], Any] | None = None
    lines: Mapping[str, str] = field(default_factory=dict)  # where the description states each key
    needs: Sequence[str] = ()  # channels to read if they are there, as those of a model
    rate_is_fallback: bool = False  # in a collection, rates and units are for files that state none
    unit_is_firm: bool = False  # even where the values look like another
    rate_is_for_others: bool = False  # which have no clock, so this file's is no disagreement
    unit_is_for_others: bool = False  # likewise
    device_moves: bool = False  # as the acceleration in another table shows
    is_for_format_1: bool = False  # keep the units that such a model has learnt
    known_layouts: dict[Any, Any] | None = None  # by header, for the files of a folder to share

    def __post_init__(self) -> None:
        for name in ("rate_hz", "counts_per_g", "counts_per_dps", "counts_offset"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))
        if self.counts_offset and not (self.counts_per_g or self.counts_per_dps):
            raise HarlabError(f"{option('counts_offset')} needs {option('counts_per_g')} too.")
        if self.gyro_unit is None and unit_named(str(self.unit)) in GYRO_UNITS:
            self.unit, self.gyro_unit = None, self.unit
        self.unit = _unit("unit", self.unit, ACC_UNITS)
        self.gyro_unit = _unit("gyro_unit", self.gyro_unit, GYRO_UNITS)
        self.time_unit = _unit("time_unit", self.time_unit, TIME_UNITS)
        for unit, scale in {"unit": "counts_per_g", "gyro_unit": "counts_per_dps"}.items():
            if getattr(self, unit) and getattr(self, scale):
                raise HarlabError(
                    f"{option(unit)} and {option(scale)} both give the unit. Keep one."
                )
        self.columns = as_roles(self.columns)
        self.leave_out = (
            [self.leave_out] if isinstance(self.leave_out, str) else self.leave_out or ()
        )
        self._check_tables()
        if self.reader is not None and not callable(self.reader):
            raise HarlabError("reader is a function that takes a Path and gives a DataFrame.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise HarlabError(
                    f"Unknown encoding {self.encoding!r}. Use a name such as 'cp1250'."
                ) from None

    def _check_tables(self) -> None:
        if not all(isinstance(glob, str) for glob in self.leave_out):
            raise HarlabError('leave_out is a list of globs, as in ["archive/**", "*merged*"].')
        names = self.labels or {}
        if not isinstance(names, Mapping) or not all(
            isinstance(new, str | int | None) and new is not True for new in names.values()
        ):
            raise HarlabError('labels gives each old name a new one, as in 1 = "sitting".')
        self.labels = {str(a): "" if b is False or b is None else str(b) for a, b in names.items()}
        rows = self.rows or {}
        for sensor, tests in rows.items() if isinstance(rows, Mapping) else [("acc", None)]:
            if not is_other_channel(sensor) and not re.fullmatch(r"(\w+_)?(acc|gyro)", sensor):
                check_choice("sensor in rows", sensor, ["acc", "gyro"])
            if not isinstance(tests, Mapping) or not all(
                isinstance(value, str | int | float) for value in tests.values()
            ):
                raise HarlabError(
                    'rows gives each sensor the values that mark its rows, as in acc = { Kind = "ACC" }.'
                )

    def where(self, *keys: object) -> str:
        """The start of a message about a key that the description states, or else nothing."""
        line = self.lines.get(".".join(map(str, keys)))
        return f"{line}: " if line else ""

    @property
    def roles(self) -> Mapping[str, Any]:
        return as_roles(self.columns) or {}

    @property
    def named_channels(self) -> dict[str, Any]:
        """The column of each channel, other than motion, that `columns` names."""
        return {
            name: k for name, k in self.roles.items() if is_other_channel(name) and k is not None
        }

    def unit_of(self, sensor: str) -> Unit | None:
        """The unit that was given for acceleration or rotation."""
        if sensor == "gyro" and self.counts_per_dps:
            factor = UNITS["deg/s"].factor / self.counts_per_dps
            return Unit(f"counts, {self.counts_per_dps:g} per deg/s", factor)
        if sensor == "acc" and self.counts_per_g:
            return counts(self.counts_per_g)
        return UNITS.get((self.unit if sensor == "acc" else self.gyro_unit) or "")


def as_roles(columns: Columns | None) -> dict[str, Any] | None:
    """Columns by their role. None or False says that there is no such column."""
    if columns is None:
        return None
    if isinstance(columns, Mapping):
        return {role: None if given is False else given for role, given in columns.items()}
    listed = [] if isinstance(columns, str | int | float) else list(columns)
    if len(listed) not in (3, 4):
        raise HarlabError(
            f"columns must list x, y and z of acceleration, perhaps after the time, or map "
            f"roles to columns, as in {{'acc_x': 'a1', ..., 'time': 't'}}; got {columns!r}."
        )
    return {"acc": listed[-3:]} | ({"time": listed[0]} if len(listed) == 4 else {})


def _unit(kind: str, given: str | None, valid: Mapping[str, Any]) -> str | None:
    if given is None:
        return None
    unit = unit_named(str(given)) or given
    check_choice(kind, unit, valid)
    return unit


def is_other_channel(name: Any) -> bool:
    """Whether a name is neither motion's nor a role's, and no slip for one of those."""
    if not isinstance(name, str) or re.fullmatch(r"(\w+_)?(acc|gyro)(_\w)?|[xyz]|take", name):
        return False
    return not is_time(name) and not difflib.get_close_matches(name.lower(), ROLES, cutoff=0.75)
