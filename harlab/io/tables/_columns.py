"""The first rows of a table, and the columns in them that may be a sensor's x, y and z."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute

from harlab._errors import HarlabError, check_choice, option
from harlab._types import Floats
from harlab.io import _names
from harlab.io._spelling import listing, plain, squash
from harlab.io._units import split_unit
from harlab.io.containers import MISSING, Dialect, NotARecordingError, text_columns, to_numbers
from harlab.io.tables._apps import App
from harlab.io.tables._options import ROLES, Options, is_other_channel

_ROWS = 10_000
_CHANNEL = r"(\w+_)?(acc|gyro)"
NOT_MOTION = ("gravity", "magnetometer", "other")
TEXT_ROLES = {"label": _names.LABEL, "subject": _names.SUBJECT, "source": _names.SOURCE}


class Triple(NamedTuple):
    sensor: str | None  # acc, linear, gravity, gyro, magnetometer, other, or None if nothing says
    columns: tuple[int, ...]
    units: tuple[str | None, ...]
    stem: str = ""
    position: str = ""
    has_gravity: bool | None = None  # where the app is known to say so


class Head:
    """The first rows of a table, by column, with the roles that the user chose."""

    def __init__(self, lines: list[str], dialect: Dialect, app: App, options: Options) -> None:
        self.app = app
        if not dialect.names and self.app.names:
            names = self.app.names + ("",) * dialect.width
            dialect = replace(dialect, names=names[: dialect.width])
        self.dialect = dialect
        self.names = dialect.names or ("",) * dialect.width
        self.texts = text_columns(lines[dialect.skip : dialect.skip + _ROWS], dialect)
        self.n_rows = len(self.texts[0])
        self.has_takes = dialect.spacing == 1 and "" in lines[dialect.skip : -2]
        if self.n_rows < 2:
            raise NotARecordingError("There are fewer than two rows of data. Export it again.")
        self._numbers: dict[int, Floats] = {}
        self.cautions: list[str] = []
        self.notes: list[str] = []
        self.chosen = {
            role: None if k is None else column_number(self.names, k, _line_of(role, options))
            for role, k in self._roles(options).items()
        }
        self.has_takes |= self.chosen.get("take") is not None
        wanted = {name: name for name in options.needs if is_other_channel(name)}
        # By channel. Another table of the export may hold the rest.
        self.others: dict[str, int] = {}
        for name, column in (wanted | options.named_channels).items():
            with suppress(HarlabError):
                self.others[name] = column_number(self.names, column)
        for column, count in Counter(self.chosen.values()).items():
            if column is not None and count > 1:
                raise HarlabError(
                    f"{options.where('columns')}columns gives {self.call(column)} more than one "
                    f"role. Keep one, or tell the sensors' rows apart with rows."
                )

    def _roles(self, options: Options) -> dict[str, Any]:
        roles = single_roles(options.roles)
        if options.reader and "take" in self.names and "take" not in roles.values():
            roles.setdefault("take", "take")
        if self.app.name == "Edge Impulse":  # there, these name keys in the export's list of labels
            return {role: k for role, k in roles.items() if role not in ("label", "subject")}
        return roles

    def cells(self, column: int, n_rows: int = _ROWS) -> list[str]:
        return list(self.texts[column][:n_rows].to_pylist())

    def distinct(self, column: int) -> list[str]:
        return list(self.texts[column].unique().to_pylist())

    def n_filled(self, column: int) -> int:
        is_missing = compute.is_in(self.texts[column], pa.array(MISSING))
        return self.n_rows - int(compute.sum(is_missing).as_py())

    def numbers(self, column: int) -> Floats:
        if column not in self._numbers:
            self._numbers[column] = to_numbers(self.texts[column], self.dialect.decimal)
        return self._numbers[column]

    def is_numeric(self, column: int) -> bool:
        some = self.texts[column][:: 1 + self.n_rows // 20].to_pylist()
        if all(":" in cell for cell in some):  # times of day need not be tried cell by cell
            return False
        return bool(2 * np.isfinite(self.numbers(column)).sum() > self.n_filled(column))

    def first_unreadable(self, column: int, values: Floats) -> str | None:
        """The first filled cell that gave no value."""
        pairs = zip(self.cells(column), np.isnan(values), strict=True)
        return next((cell for cell, is_bad in pairs if is_bad and cell not in MISSING), None)

    def _steps(self, column: int) -> Floats:
        values = self.numbers(column)
        return np.diff(values[np.isfinite(values)])

    def rises(self, column: int) -> bool:
        steps = self._steps(column)
        return bool((steps > 0).any() and (steps < 0).sum() <= 0.1 * (steps > 0).sum())

    def counts(self, column: int) -> bool:
        steps = self._steps(column)
        return bool(len(steps) and (steps == 1).mean() > 0.5)

    def call(self, column: int) -> str:
        """What messages call a column."""
        return repr(self.names[column]) if self.names[column] else str(column)

    def listing(self, columns: Any = None) -> str:
        return listing([self.call(k) for k in columns or range(len(self.names))], 20)

    def text_column(self, role: str) -> int | None:
        if role in self.chosen:
            return self.chosen[role]
        names = tuple("" if squash(n) == self.app.not_labels else n for n in self.names)
        found = _names.find(names, TEXT_ROLES[role])
        # Beside a column of class numbers there is often one of their names.
        if found is not None and role == "label" and self.is_numeric(found):
            others = tuple("" if self.is_numeric(k) else n for k, n in enumerate(names))
            named = _names.find(others, TEXT_ROLES[role])
            return found if named is None else named
        if found is not None and role == "source" and self.is_numeric(found):
            return found if "device" in self.names[found].lower() else None
        return None if found in self.chosen.values() else found


def column_number(names: Sequence[str], column: Any, where: str = "") -> int:
    """The column that a user means by a name or a number. `where` starts an error's message."""
    if isinstance(column, int | np.integer):
        check_choice("column number", column, range(len(names)), where)
        return int(column)
    for spell in (str, squash, lambda n: squash(split_unit(n)[0])):
        fitting = [k for k, name in enumerate(names) if spell(name) == spell(str(column))]
        if len(fitting) == 1:
            return fitting[0]
    if not any(names) or fitting:
        raise HarlabError(f"{where}No one column is named {column!r}. Give its number, from 0.")
    check_choice("column", column, names, where)
    return names.index(column)


def _line_of(role: str, options: Options) -> str:
    """A role such as acc_x may have been stated as acc, or as x."""
    spellings = (key for key in (role, role[:-2], role[-1]) if key in options.roles)
    return options.where("columns", next(spellings, role))


def single_roles(columns: Mapping[str, Any]) -> dict[str, Any]:
    """With a role for each axis, and without the channels other than motion."""
    roles: dict[str, Any] = {}
    for role, given in columns.items():
        if is_other_channel(role):
            if not isinstance(given, str | int | np.integer | None):
                raise HarlabError(f"Unknown role {role!r} for several columns. Use acc or gyro.")
            continue
        role = f"acc_{role}" if role in ("x", "y", "z") else role
        if re.fullmatch(_CHANNEL, str(role)):
            is_three = isinstance(given, Sized) and not isinstance(given, str) and len(given) == 3
            if given is not None and not is_three:
                raise HarlabError(f"columns[{role!r}] must list three columns: x, y and z.")
            roles |= {
                f"{role}_{a}": None if given is None else given[k] for k, a in enumerate("xyz")
            }
            continue
        if not re.fullmatch(f"{_CHANNEL}_[xyz]", str(role)):
            check_choice("role in columns", role, [*ROLES, "take"])
        roles[role] = given
    return roles


def chosen_triples(head: Head) -> list[Triple]:
    """The sensors that the user named."""
    triples = []
    for group in dict.fromkeys(role[:-2] for role in head.chosen if role[-2] == "_"):
        given = [head.chosen.get(f"{group}_{axis}") for axis in "xyz"]
        columns = tuple(k for k in given if k is not None)
        if 0 < len(columns) < 3:
            raise HarlabError(f"columns must give all three of {group}_x, y and z, or none.")
        if columns:
            sensor = group.rpartition("_")[2]
            axes = [_names.parse_axis(head.names[k]) for k in columns]
            stated = [split_unit(head.names[k])[1] for k in columns]
            units = tuple(a.unit if a else u for a, u in zip(axes, stated, strict=True))
            triples.append(Triple(sensor, columns, units, position=group.removesuffix(sensor)))
    return triples


def named_triples(head: Head, title: str) -> list[Triple]:
    """Every x, y and z that the header names, with the sensor that it or the title gives."""
    groups: dict[tuple[str, int], dict[str, tuple[int, _names.Axis]]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for k, name in enumerate(head.names):
        if (axis := _names.parse_axis(name)) and k not in head.chosen.values():
            key = axis.stem, seen[axis.stem, axis.axis]
            seen[axis.stem, axis.axis] += 1
            groups.setdefault(key, {})[axis.axis] = k, axis
    triples, lacking = [], []
    for (stem, _), group in groups.items():
        columns, axes = zip(*(group[letter] for letter in sorted(group)), strict=True)
        sensor = _names.sensor_of(stem, axes[0].unit)
        spelt = " ".join(plain(head.names[k]) for k in columns)
        is_field = not stem and axes[0].unit and axes[0].unit == head.app.magnetometer
        if is_field or stem.startswith("mag") or re.search(r"[(\[](.?t|m?gauss|m?ga)[)\]]", spelt):
            sensor = "magnetometer"
        elif re.search(r"[(\[](m|m/s|deg|°|rad)[)\]]", spelt):
            sensor = "other"  # a length, a speed or an angle
        if len(group) == 3:
            units = tuple(axis.unit for axis in axes)
            triples.append(Triple(sensor, columns, units, stem, axes[0].position))
        elif sensor in ("acc", "linear") or (not stem and len(group) == 2):
            lacking.append(columns)
        elif sensor == "gyro" and "gyro_x" not in head.chosen:
            head.cautions.append(
                f"Found {head.listing(columns)}, but not all of x, y and z, so that rotation is "
                f"left out. Export all three, or name them with {option('columns')}."
            )
    if lacking and not head.chosen and all(t.sensor in ("gyro", *NOT_MOTION) for t in triples):
        raise HarlabError(
            f"Found {head.listing(lacking[0])}, but not all of x, y and z. Export all three, or "
            f"name them with {option('columns')}."
        )
    has_acc = any(triple.sensor in ("acc", "linear") for triple in triples)
    for number, triple in enumerate(triples):
        sensor = triple.sensor
        if sensor is None and triple.stem in ("g", "r", "rot", "rotation") and has_acc:
            sensor = "gyro"
        elif len(triples) == 1 and (sensor is None or not triple.stem):
            # Gravity.csv is in m/s² too, so the title may overrule what a unit suggests.
            hint = _hint(head, title)
            sensor = hint if sensor is None or hint in ("linear", *NOT_MOTION) else sensor
        triples[number] = triple._replace(sensor=sensor)
    return triples


def _hint(head: Head, title: str) -> str | None:
    """The sensor that the title, a column of one repeated word, or the preamble speaks of."""
    names = {head.text_column(role) for role in TEXT_ROLES}
    constants = [c[0].as_py() for k, c in enumerate(head.texts) if k not in names and c[0] == c[-1]]
    kinds = [_names.file_sensor(text) for text in [title, *constants, head.dialect.preamble]]
    if kinds[-1] == "gravity":  # a preamble may only be saying whether it is included
        kinds.pop()
    return next(filter(None, kinds), None)


def unnamed_triples(head: Head, title: str) -> list[Triple]:
    """Without a header: the columns that are no clock, counter or constant, in threes."""
    columns = [k for k in range(len(head.names)) if k not in head.chosen.values()]
    columns = [k for k in columns if k not in head.others.values()]
    columns = [k for k in columns if head.is_numeric(k)]
    for needless in (
        head.rises,
        lambda k: np.nanmin(head.numbers(k)) == np.nanmax(head.numbers(k)),
    ):
        for k in list(columns):
            if len(columns) % 3 and len(columns) > 3 and needless(k):
                columns.remove(k)
    if len(columns) % 3:
        return []
    sensor = _hint(head, title) if len(columns) == 3 else None
    starts = range(0, len(columns), 3)
    return [Triple(sensor, tuple(columns[k : k + 3]), (None,) * 3) for k in starts]


def check_no_thousands(head: Head, triple: Triple) -> None:
    """Refuse whole numbers that were saved as 998 and 1.003, since the second reads as a decimal."""
    values = np.abs([head.numbers(k) for k in triple.columns])
    has_fraction = values > np.floor(values)
    if not has_fraction.any() or values[has_fraction].min() < 1:
        return
    if not (values[~has_fraction] >= 20).any():  # as in 0, 0 and 9.807
        return
    cells = {cell for k in triple.columns for cell in head.distinct(k)} - set(MISSING)
    if all(re.fullmatch(r"[-+]?\d{1,3}([.,]\d{3})?", cell) for cell in cells):
        raise HarlabError(
            f"Columns {head.listing(triple.columns)} mix whole numbers with ones such as "
            f"{max(sorted(cells), key=len)!r}, whose mark looks like a thousands separator. Save "
            f"them without thousands separators, or all with the same number of decimals."
        )


def check_one_sensor(head: Head) -> None:
    """Refuse a table whose rows take turns among sensors."""
    for k in range(len(head.names)):
        if 1 < len(head.texts[k].unique()) < 20:
            values = head.distinct(k)
            kinds = {_names.file_sensor(value) for value in values} - {None}
            if len(kinds) > 1 or (kinds and squash(head.names[k]).startswith("sensor")):
                acc = next((v for v in values if _names.file_sensor(v) == "acc"), values[0])
                raise HarlabError(
                    f"Column {head.call(k)} shows that the rows mix sensors "
                    f"({', '.join(sorted(values))}). Say which rows are which in harlab.toml, under "
                    f"[rows], as in acc = {{ {head.call(k)} = {acc!r} }}."
                )


def whole_columns(head: Head, triple: Sequence[int]) -> list[int]:
    """The columns if they hold counts without any mark, so that a later one would be a surprise."""
    if not any((np.abs(head.numbers(k)) >= 20).any() for k in triple):
        return []
    marked = (compute.match_substring_regex(head.texts[k], "[.,eE]") for k in triple)
    return [] if any(compute.any(cells).as_py() for cells in marked) else list(triple)
