"""Which columns become channels."""

import re
from collections.abc import Sequence

import numpy as np

from harlab._errors import HarlabError, option
from harlab.io._names import SECOND_BEST, file_sensor
from harlab.io._spelling import squash
from harlab.io._units import ACC_UNITS, UNITS, Unit, unit_named
from harlab.io.containers import NotARecordingError
from harlab.io.tables import _columns
from harlab.io.tables._columns import NOT_MOTION, Head, Triple
from harlab.io.tables._options import Options
from harlab.io.tables._scales import Sensor, UnitFinder


def find_triples(head: Head, title: str, options: Options) -> list[Triple]:
    """The columns that may hold acceleration, gravity or rotation."""
    chosen = _columns.chosen_triples(head)
    named = _columns.named_triples(head, title)
    if not any(head.names) and all(triple.sensor == "gyro" for triple in chosen):
        named = _columns.unnamed_triples(head, title)
    named = [_as_the_app_means(head, title, _with_preamble_unit(head, t)) for t in named]
    settled = {role.split("_")[-2] for role in head.chosen if role[-2] == "_"}
    passed: set[str | None] = {"magnetometer", "other", *settled}
    if "acc" in settled:
        passed |= {"linear", "gravity", None}
    triples = chosen + [triple for triple in named if triple.sensor not in passed]
    if not triples and head.others:
        return []
    if not triples and any(triple.sensor == "magnetometer" for triple in named):
        raise NotARecordingError(
            "It holds a magnetometer's field, and no x, y and z of acceleration or rotation. Use "
            "the accelerometer's file."
        )
    if not triples:
        raise NotARecordingError(
            f"Found no x, y and z of acceleration or rotation among the columns {head.listing()}. "
            f"Name them, as in {option('columns', {'acc': ['x', 'y', 'z'], 'time': 't'})}."
        )
    if not any(triple.stem for triple in triples):
        _columns.check_one_sensor(head)
    for triple in triples:
        _columns.check_no_thousands(head, triple)
    given = [sensor for sensor in ("acc", "gyro") if options.unit_of(sensor)]
    if len(triples) == 1 and triples[0].sensor is None and len(given) == 1:
        triples = [triples[0]._replace(sensor=given[0])]
    return triples


def _with_preamble_unit(head: Head, triple: Triple) -> Triple:
    stated = re.findall(r"^\W*units?\s*[:=,;\t]\s*([^\s,;]+)", head.dialect.preamble, re.I | re.M)
    units = {unit for unit in map(unit_named, stated) if unit in ACC_UNITS}
    if len(units) == 1 and not any(triple.units) and triple.sensor in ("acc", "linear"):
        return triple._replace(units=(units.pop(),) * 3)
    return triple


def _as_the_app_means(head: Head, title: str, triple: Triple) -> Triple:
    """What an app's names say of gravity holds, however the wearer moves."""
    name = triple.stem or squash(title)
    if head.app.name == "phyphox" and file_sensor(title) == "gravity":
        return triple._replace(sensor="gravity")  # on Android it heads that "Acceleration x" too
    if triple.sensor in ("acc", "linear") and head.app.linear and re.search(head.app.linear, name):
        return triple._replace(sensor="linear", has_gravity=False)
    if triple.sensor == "acc" and head.app.name and re.search("total|^gf$", name):
        return triple._replace(has_gravity=True)
    return triple


class SensorChooser:
    """Settles the sensors of one table."""

    def __init__(self, scales: UnitFinder) -> None:
        self.scales, self.head, self.cautions = scales, scales.head, scales.cautions
        self.notes = scales.notes
        self.gravities: list[Sensor] = []  # to be added to linear acceleration

    def choose(self, triples: list[Triple]) -> list[Sensor]:
        others = [self._other(name, column) for name, column in self.head.others.items()]
        return (self._motion(triples) if triples else []) + others

    def _other(self, name: str, column: int) -> Sensor:
        if self.head.n_filled(column) and not self.head.is_numeric(column):
            raise self._no_numbers([column])
        return Sensor(name, (column,), (Unit("as logged", 1),), "the file")

    def _motion(self, triples: list[Triple]) -> list[Sensor]:
        filled = [self._unless_renamed(t) for t in triples if len(self.scales.values(t))]
        if not filled or (triples[0].sensor == "acc" and {t.sensor for t in filled} == {"gyro"}):
            raise self._no_numbers(triples[0].columns)
        for triple in triples:
            if not len(self.scales.values(triple)) and triple.sensor not in NOT_MOTION:
                self.cautions.append(
                    f"Columns {self.head.listing(triple.columns)} hold no numbers in the first "
                    f"rows, and are left out."
                )
        accs = [triple for triple in filled if triple.sensor in ("acc", "linear")]
        gyros = [triple for triple in filled if triple.sensor == "gyro"]
        unknown = [triple for triple in filled if triple.sensor is None]
        gravities = {t.position: self.scales.gravity(t) for t in filled if t.sensor == "gravity"}
        if not accs and unknown:
            accs = self._identify(unknown, needed=not gyros)
        sensors = []
        for name, triple in self._best(accs, "acc", triples):
            gravity = gravities.get(triple.position)
            sensors.append(self.scales.acceleration(name, triple, gravity))
            if gravity and sensors[-1].is_linear:
                self.gravities.append(gravity._replace(name=name.removesuffix("acc") + "gravity"))
        acc = sensors[0] if sensors else None
        for name, triple in self._best(gyros, "gyro", triples):
            if gyro := self.scales.rotation(name, triple, acc):
                sensors.append(gyro)
        sensors = sensors or [gravity for gravity in gravities.values() if gravity][:1]
        if not sensors:
            raise NotARecordingError("It holds only gravity. Use the accelerometer's file.")
        return sensors

    def _unless_renamed(self, triple: Triple) -> Triple:
        """Bare x, y and z that plainly show gravity have it, whatever their file is called."""
        is_by_title = triple.has_gravity is False and not triple.stem
        if is_by_title and self.scales.gravity_unit(triple, strict=True) == UNITS["m/s2"]:
            return triple._replace(sensor="acc", has_gravity=None)
        return triple

    def _no_numbers(self, columns: Sequence[int]) -> HarlabError:
        column = min(columns, key=lambda k: np.isfinite(self.head.numbers(k)).sum())
        example = self.head.first_unreadable(column, self.head.numbers(column))
        holds = "is empty" if example is None else f"holds {example!r}, not plain numbers,"
        return HarlabError(
            f"Column {self.head.call(column)} {holds} in the first rows. Export it again, or "
            f"choose others with {option('columns')}."
        )

    def _identify(self, triples: list[Triple], needed: bool) -> list[Triple]:
        """Columns that nothing names are acceleration if they show gravity, here or in files alike."""
        strict = not (self.head.app.acc_unit or self.scales.options.counts_per_g)
        able = [triple for triple in triples if triple.stem not in ("g", "r", "rot", "rotation")]
        units = [self.scales.gravity_unit(triple, strict) for triple in able]
        found = [t for t, unit in zip(able, units, strict=True) if unit and unit.name != "mg"]
        if not found or len({triple.position for triple in found}) < len(found):
            found = self._acceleration_of_peers(able)
        if not found and not needed:
            return []
        if not found and self.scales.options.unit_of("acc") and self.scales.options.unit_of("gyro"):
            raise HarlabError(
                f"Nothing says which columns are acceleration and which rotation. Name them with "
                f"{option('columns')}, and if the sensors share them, add [rows] to harlab.toml."
            )
        if not found:
            raise HarlabError(
                f"Columns {self.head.listing(triples[0].columns)} may be acceleration or rotation: "
                f"no name says which, and the values do not settle it. "
                f"{self.scales.remedy(triples[0])}. For rotation, pass {option('gyro_unit')}."
                + (f" Name the columns with {option('columns')}." if len(triples) > 1 else "")
            )
        self.notes.append("No name says what the columns are; they show gravity, so acceleration.")
        if others := [k for triple in triples if triple not in found for k in triple.columns]:
            self.cautions.append(
                f"Columns {self.head.listing(others)} are left out, since nothing says what they "
                f"are. If they hold rotation, pass {option('columns', {'gyro': others[:3]})}."
            )
        return found

    def _acceleration_of_peers(self, triples: list[Triple]) -> list[Triple]:
        for triple in triples:
            if peer := self.scales.peers.get(("acc", triple.columns)):
                if not self.scales.shows_gravity(triple, peer.units[0]):
                    self.cautions.append(
                        "It is read as acceleration, like the files with the same header, but shows "
                        "no gravity. If it holds rotation, put gyro in its name."
                    )
                return [triple]
        return []

    def _best(
        self, triples: list[Triple], kind: str, every: list[Triple]
    ) -> list[tuple[str, Triple]]:
        """The triple to read at each position, and its name. `every` also has the empty ones."""

        def merit(triple: Triple) -> tuple[bool, ...]:
            gravity = kind == "acc" and len(triples) > 1 and bool(self.scales.gravity_unit(triple))
            return triple.sensor != "linear", not re.search(SECOND_BEST, triple.stem), gravity

        if triples and not any(triple.stem for triple in triples) and triples[0].position:
            return [(triple.position + kind, triple) for triple in triples]  # as the user named
        by_position: dict[str, list[Triple]] = {}
        for triple in triples:
            by_position.setdefault(triple.position, []).append(triple)
        best, needed = [], {name[:-2] for name in self.scales.options.needs}
        positions = {triple.position for triple in every if triple.sensor not in NOT_MOTION} - {""}
        for position, rivals in by_position.items():
            top = max(map(merit, rivals))
            first, *equal = [triple for triple in rivals if merit(triple) == top]
            is_named = len(by_position) > 1 or position + kind in needed
            is_named |= len(positions) > 1 and kind not in needed
            best.append((position * is_named + kind, first))
            if equal:
                (self.notes if self.head.app.first_of_several else self.cautions).append(
                    f"Read {self.head.listing(first.columns)} and not "
                    f"{self.head.listing(equal[0].columns)}. Choose with {option('columns')}."
                )
        return best
