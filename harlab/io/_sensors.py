"""Which columns become channels, and in what unit they are."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harlab._errors import HarlabError, option
from harlab._gravity import STANDARD_GRAVITY, as_spans, levels_and_movements
from harlab._types import Floats
from harlab.io import _columns
from harlab.io._cells import MISSING
from harlab.io._columns import Head, Triple
from harlab.io._names import SECOND_BEST
from harlab.io._options import NotARecordingError, Options
from harlab.io._units import ACC_UNITS, GYRO_UNITS, unit_named

FASTEST_RAD_S = 40.0  # gyroscopes end at 2000 °/s
_FACTORS = {name: factor for name, (factor, _) in (ACC_UNITS | GYRO_UNITS).items()}
BY_VALUES = "the values"


class Sensor(NamedTuple):
    """Three columns that become channels."""

    name: str  # acc, gyro or left_leg_acc
    columns: tuple[int, ...]
    units: tuple[str, ...]
    basis: str  # where the unit comes from
    has_gravity: bool = False

    @property
    def factors(self) -> list[float]:
        return [_FACTORS[unit] for unit in self.units]


def find_triples(head: Head, title: str, options: Options) -> list[Triple]:
    """The columns that may hold acceleration or rotation."""
    chosen = _columns.chosen_triples(head)
    named = _columns.named_triples(head, title)
    if not chosen and not any(head.names):
        named = _columns.unnamed_triples(head, title)
    named = [_with_preamble_unit(head, triple) for triple in named]
    settled = {role.split("_")[-2] for role in head.chosen if role[-2] == "_"}
    passed = {"other", *settled} | ({"linear", None} if "acc" in settled else set())
    triples = chosen + [triple for triple in named if triple.sensor not in passed]
    if not triples:
        raise NotARecordingError(
            f"Found no x, y and z of acceleration or rotation among the columns {head.listing()}. "
            f"Name them, as in {option('columns', {'acc': ['x', 'y', 'z'], 'time': 't'})}."
        )
    if not any(triple.stem for triple in triples):
        _columns.check_one_sensor(head)
    one_unit = (options.unit is None) != (options.gyro_unit is None)
    if len(triples) == 1 and triples[0].sensor is None and one_unit:
        triples = [triples[0]._replace(sensor="acc" if options.unit else "gyro")]
    return triples


def _with_preamble_unit(head: Head, triple: Triple) -> Triple:
    stated = re.findall(r"^\W*units?\s*[:=,;\t]\s*([^\s,;]+)", head.dialect.preamble, re.I | re.M)
    units = {unit for unit in map(unit_named, stated) if unit in ACC_UNITS}
    if len(units) == 1 and not any(triple.units) and triple.sensor in ("acc", "linear"):
        return triple._replace(units=(units.pop(),) * 3)
    return triple


class Chooser:
    """Settles the sensors of one table, and gathers what the user should be told."""

    def __init__(
        self, head: Head, options: Options, rate_hz: float, peers: Mapping[str, str]
    ) -> None:
        self.head, self.options, self.rate_hz, self.peers = head, options, rate_hz, peers
        self.cautions: list[str] = []
        self.notes: list[str] = []
        self.unsure = False  # a peer's unit would add a sensor

    def choose(self, triples: list[Triple]) -> list[Sensor]:
        filled = [t for t in triples if len(self._values(t))]
        if not filled or (triples[0].sensor == "acc" and {t.sensor for t in filled} == {"gyro"}):
            raise self._no_numbers(triples[0])
        for triple in triples:
            if triple not in filled:
                self.cautions.append(
                    f"Columns {self.head.listing(triple.columns)} hold no numbers in the first "
                    f"rows, and are left out."
                )
        accs = [triple for triple in filled if triple.sensor in ("acc", "linear")]
        gyros = [triple for triple in filled if triple.sensor == "gyro"]
        unknown = [triple for triple in filled if triple.sensor is None]
        if not accs and unknown:
            accs = self._identify(unknown, needed=not gyros)
        sensors = [self._acc(name, triple) for name, triple in self._best(accs, "acc")]
        for name, triple in self._best(gyros, "gyro"):
            if gyro := self._gyro(name, triple, sensors):
                sensors.append(gyro)
        return sensors

    def _values(self, triple: Triple | Sensor) -> Floats:
        values = np.column_stack([self.head.numbers(k) for k in triple.columns])
        return np.asarray(values[np.isfinite(values).all(axis=1)])

    def _no_numbers(self, triple: Triple) -> HarlabError:
        column = min(triple.columns, key=lambda k: np.isfinite(self.head.numbers(k)).sum())
        example = next((cell for cell in self.head.cells[column] if cell not in MISSING), None)
        holds = "is empty" if example is None else f"holds {example!r}, not plain numbers,"
        return HarlabError(
            f"Column {self.head.call(column)} {holds} in the first rows. Export it again, or "
            f"choose others with {option('columns')}."
        )

    def _gravity_unit(self, triple: Triple, strict: bool = False) -> str | None:
        """The unit in which the values, averaged over two seconds, stay near one g."""
        values = self._values(triple)
        values = values[values.any(axis=1)]  # loggers pad with zeros
        lengths = np.linalg.norm(values, axis=1)
        if len(values):  # one wild value must not decide
            sane = lengths < 20 * np.median(lengths)
            values, lengths = values[sane], lengths[sane]
        sizes, _ = levels_and_movements(as_spans(values, max(5, self.rate_hz)))
        if len(sizes) == 0:
            return None
        for unit in ("g", "m/s2", "mg"):
            one_g = STANDARD_GRAVITY / _FACTORS[unit]
            levels = sizes / one_g
            low, middle, high = np.percentile(levels, [25, 50, 75])
            # At rest, a gyroscope's bias may be near 1 or 10, but an accelerometer is nearer.
            slack = min(0.25, 0.06 + lengths.std() / one_g) if strict else 0.45
            steady = low > 0.5 and high < 1.5 and np.median(lengths) < 2.5 * one_g
            if steady and abs(middle - 1) < slack:
                return unit
        return None

    def _identify(self, triples: list[Triple], needed: bool) -> list[Triple]:
        """Columns that nothing names are acceleration only if they show gravity."""
        strict = not self.head.app.acc_unit
        able = [triple for triple in triples if triple.stem not in ("g", "r", "rot", "rotation")]
        found = [t for t in able if self._gravity_unit(t, strict) in ("g", "m/s2")]
        if not found or len({triple.position for triple in found}) < len(found):
            if not needed:
                return []
            raise HarlabError(
                f"Columns {self.head.listing(triples[0].columns)} may be acceleration or rotation: "
                f"no name says which, and the values do not settle it. Pass {option('unit')} (g or m/s2) for "
                f"acceleration or {option('gyro_unit')} (rad/s or deg/s) for rotation"
                + (f", with {option('columns')}." if len(triples) > 1 else ".")
            )
        self.notes.append("No name says what the columns are; they show gravity, so acceleration.")
        if others := [k for triple in triples if triple not in found for k in triple.columns]:
            self.cautions.append(
                f"Columns {self.head.listing(others)} are left out, since nothing says what they "
                f"are. If they hold rotation, pass {option('columns', {'gyro': ['x', 'y', 'z']})}."
            )
        return found

    def _best(self, triples: list[Triple], kind: str) -> list[tuple[str, Triple]]:
        def merit(triple: Triple) -> tuple[bool, ...]:
            gravity = kind == "acc" and self._gravity_unit(triple) is not None
            return triple.sensor != "linear", not re.search(SECOND_BEST, triple.stem), gravity

        if triples and not any(triple.stem for triple in triples) and triples[0].position:
            return [(triple.position + kind, triple) for triple in triples]  # as the user named
        by_position: dict[str, list[Triple]] = {}
        for triple in triples:
            by_position.setdefault(triple.position, []).append(triple)
        best = []
        for position, rivals in by_position.items():
            top = max(map(merit, rivals))
            first, *equal = [triple for triple in rivals if merit(triple) == top]
            best.append(((position if len(by_position) > 1 else "") + kind, first))
            if equal:
                (self.notes if self.head.app.first_of_several else self.cautions).append(
                    f"Read {self.head.listing(first.columns)} and not "
                    f"{self.head.listing(equal[0].columns)}. Choose with {option('columns')}."
                )
        return best

    def _stated(self, name: str, triple: Triple, given: str | None) -> Sensor | None:
        """The unit that the user or the header gives."""
        is_acc = name.endswith("acc")
        units = [unit for unit in triple.units if unit in (ACC_UNITS if is_acc else GYRO_UNITS)]
        if not units and set(triple.units) & set(_FACTORS):
            raise HarlabError(
                f"Columns {self.head.listing(triple.columns)} are in {triple.units[0]}, which is "
                f"no unit of {'acceleration' if is_acc else 'rotation'}. Correct {option('columns')}."
            )
        if given and not (units and self.options.rate_is_fallback):
            if units and units[0] != given:
                self.cautions.append(f"The header says {units[0]}; {given} is used, as asked.")
            return Sensor(name, triple.columns, (given,) * 3, "the option")
        if units:
            return Sensor(name, triple.columns, tuple((units * 3)[:3]), "the header")
        return None

    def _acc(self, name: str, triple: Triple) -> Sensor:
        seen = None if triple.sensor == "linear" else self._gravity_unit(triple)
        clear = seen and self._gravity_unit(triple, strict=True)
        sensor = self._stated(name, triple, self.options.unit)
        usual = self.head.app.acc_unit
        # If the values clearly show gravity, trust them over the app's usual unit.
        if sensor is None and usual and clear in (None, usual):
            sensor = Sensor(name, triple.columns, (usual,) * 3, "the format")
        if sensor is None and seen in ("g", "m/s2"):
            sensor = Sensor(name, triple.columns, (seen,) * 3, BY_VALUES)
        if sensor is None and name in self.peers:
            sensor = Sensor(name, triple.columns, (self.peers[name],) * 3, "files like it")
        if sensor is None:
            size = np.median(np.linalg.norm(self._values(triple), axis=1))
            raise HarlabError(
                f"Columns {self.head.listing(triple.columns)} state no unit, and values of about "
                f"{size:.3g} do not settle it. Pass {option('unit')} with one of {', '.join(ACC_UNITS)}."
            )
        if clear and not 0.5 < _FACTORS[clear] / sensor.factors[0] < 2:
            self.cautions.append(
                f"Acceleration is read in {sensor.units[0]}, from {sensor.basis}, but the values "
                f"look like gravity in {clear}. If so, pass {option('unit', clear)}."
            )
        return sensor._replace(has_gravity=seen is not None)

    def _gyro(self, name: str, triple: Triple, others: list[Sensor]) -> Sensor | None:
        if sensor := self._stated(name, triple, self.options.gyro_unit):
            return sensor
        if usual := self.head.app.gyro_unit:
            return Sensor(name, triple.columns, (usual,) * 3, "the format")
        peak = np.percentile(np.abs(self._values(triple)), 99.9)
        acc = next((sensor for sensor in others if sensor.name.endswith("acc")), None)
        moves = acc and np.linalg.norm((self._values(acc) * acc.factors).std(axis=0)) > 1
        is_gyro_x = self.head.names[triple.columns[0]].lower().endswith("gyro_x")
        if name in self.peers:
            return Sensor(name, triple.columns, (self.peers[name],) * 3, "files like it")
        if FASTEST_RAD_S < peak < 2300:
            return Sensor(name, triple.columns, ("deg/s",) * 3, BY_VALUES)
        if moves and peak < 10:  # a body that moves turns faster than 10 °/s
            return Sensor(name, triple.columns, ("rad/s",) * 3, BY_VALUES)
        self.unsure = True
        if is_gyro_x and acc and acc.units[0] == "m/s2" and peak <= FASTEST_RAD_S:
            return Sensor(name, triple.columns, ("rad/s",) * 3, "harlab's own names")
        message = (
            f"Columns {self.head.listing(triple.columns)} state no unit, and values up to "
            f"{peak:.3g} do not settle it. Pass {option('gyro_unit', 'rad/s')} or {option('gyro_unit', 'deg/s')}."
        )
        if acc is None:
            raise HarlabError(message)
        self.cautions.append(f"Rotation is left out. {message}")
        return None
