"""The unit of a sensor's columns: from an option, the header, the app, the values or other files."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harlab._errors import HarlabError, option
from harlab._signal.gravity import (
    STANDARD_GRAVITY,
    as_spans,
    levels_and_movements,
    mostly_has_gravity,
)
from harlab._types import Floats
from harlab.io._units import ACC_UNITS, GYRO_UNITS, UNITS, Unit, counts, split_unit
from harlab.io.tables._columns import Head, Triple
from harlab.io.tables._options import Options

FASTEST_RAD_S = 40.0  # gyroscopes end at 2000 °/s
BY_VALUES, BY_PEERS, BY_NAMES = "the values", "files like it", "harlab's own names"
BY_OPTION, DISPUTED = "the option", "the header, though another is stated"
_MOST_SUSTAINED = 8 * STANDARD_GRAVITY  # no body keeps this up for two seconds
_AT_REST = 1 / 6  # movement, as a share of the mean acceleration


class Sensor(NamedTuple):
    """Three columns that become channels, or one that the user named."""

    name: str  # acc, gyro, gravity, left_leg_acc or pressure
    columns: tuple[int, ...]
    units: tuple[Unit, ...]
    basis: str  # where the unit comes from
    has_gravity: bool = False
    is_linear: bool = False  # so gravity that is logged apart may be added
    said_gravity: bool | None = None  # whether it is included, where the app's columns say
    zero: float = 0  # the count for no motion

    @property
    def kind(self) -> str:
        """One of acc, gyro, gravity and other."""
        return self.name.rpartition("_")[2] if len(self.columns) == 3 else "other"

    @property
    def channels(self) -> list[str]:
        return [self.name] if self.kind == "other" else [f"{self.name}_{axis}" for axis in "xyz"]

    @property
    def factors(self) -> list[float]:
        return [unit.factor for unit in self.units]


PeerSensors = Mapping[tuple[str, tuple[int, ...]], Sensor]  # by acc or gyro, and columns


class UnitFinder:
    """Settles the units of one table, and gathers what the user should be told."""

    def __init__(self, head: Head, options: Options, rate_hz: float, peers: PeerSensors) -> None:
        self.head, self.options, self.rate_hz, self.peers = head, options, max(5, rate_hz), peers
        self.cautions, self.notes = head.cautions, head.notes
        self.unsure = False  # a peer's unit would add a sensor
        self._values: dict[tuple[int, ...], Floats] = {}
        self._sizes: dict[tuple[int, ...], tuple[Floats, Floats, Floats]] = {}

    def zero(self, triple: Triple | Sensor) -> float:
        """The offset that was given, for columns that are never negative and state no unit."""
        offset = self.options.counts_offset
        if not offset or any((self.head.numbers(k) < 0).any() for k in triple.columns):
            return 0
        states_unit = any(split_unit(self.head.names[k])[1] for k in triple.columns)
        return 0 if states_unit and self.options.rate_is_fallback else offset

    def values(self, triple: Triple | Sensor) -> Floats:
        if triple.columns not in self._values:
            values = np.array([self.head.numbers(k) for k in triple.columns]) - self.zero(triple)
            self._values[triple.columns] = values[:, np.isfinite(values).all(axis=0)].T
        return self._values[triple.columns]

    def _measures(self, triple: Triple | Sensor) -> tuple[Floats, Floats, Floats]:
        """The length of each row, and the level and movement of each two seconds."""
        if triple.columns not in self._sizes:
            lengths = np.linalg.norm(values := self.values(triple), axis=1)
            is_sane = lengths > 0  # loggers pad with zeros
            if is_sane.any():  # and one wild value must not decide
                is_sane &= lengths < 20 * np.median(lengths[is_sane])
            spans = as_spans(values[is_sane], self.rate_hz)
            self._sizes[triple.columns] = lengths[is_sane], *levels_and_movements(spans)
        return self._sizes[triple.columns]

    def gravity_unit(self, triple: Triple, strict: bool = False) -> Unit | None:
        """The unit in which the values, averaged over two seconds, stay near one g."""
        lengths, sizes, _ = self._measures(triple)
        if len(sizes) == 0:
            return None
        quartiles = np.percentile(sizes, [25, 50, 75])
        length, spread = np.median(lengths), lengths.std()
        for unit in filter(None, [self._counts(), UNITS["g"], UNITS["m/s2"], UNITS["mg"]]):
            one_g = STANDARD_GRAVITY / unit.factor
            low, middle, high = quartiles / one_g
            # At rest, a gyroscope's bias may be near 1 or 10, but an accelerometer is nearer.
            slack = min(0.25, 0.06 + spread / one_g) if strict else 0.45
            if low > 0.5 and high < 1.5 and length < 2.5 * one_g and abs(middle - 1) < slack:
                return unit
        return None

    def shows_gravity(self, triple: Triple | Sensor, unit: Unit) -> bool:
        return mostly_has_gravity([as_spans(self.values(triple) * unit.factor, self.rate_hz)])

    def moves(self, sensor: Sensor) -> bool:
        spread = np.linalg.norm(self.values(sensor).std(axis=0) * sensor.factors)
        return sensor.kind == "acc" and bool(spread > 1)

    def _counts(self) -> Unit | None:
        per_g = self.options.counts_per_g or self.head.app.counts_per_g
        return counts(per_g) if per_g else None

    def _is_whole(self, triple: Triple) -> bool:
        return bool((self.values(triple) % 1 == 0).all())

    def _stated(self, name: str, triple: Triple, shown: Unit | None) -> Sensor | None:
        """The unit that the user or the header gives. If they differ, the one `shown` by the values."""
        is_acc = name.endswith("acc")
        given = self.options.unit_of("acc" if is_acc else "gyro")
        units = [UNITS[u] for u in triple.units if u in (ACC_UNITS if is_acc else GYRO_UNITS)]
        if not units and set(triple.units) & set(UNITS):
            raise HarlabError(
                f"Columns {self.head.listing(triple.columns)} are in {triple.units[0]}, which is "
                f"no unit of {'acceleration' if is_acc else 'rotation'}. Correct {option('columns')}."
            )
        if given and not (units and self.options.rate_is_fallback):
            if units and units[0] != given:
                self.cautions.append(
                    f"The header says {units[0].name}; {given.name} is used, as asked."
                )
            return Sensor(name, triple.columns, (given,) * 3, BY_OPTION, zero=self.zero(triple))
        if not units:
            return None
        sensor = Sensor(name, triple.columns, tuple((units * 3)[:3]), "the header")
        if not given or units[0] == given:
            return sensor
        peer = self.peers.get((name.rpartition("_")[2], triple.columns))
        shown = shown or (peer.units[0] if peer else None)
        if shown and 0.5 < shown.factor / given.factor < 2:
            self.notes.append(
                f"The header says {units[0].name}, but the values are in {given.name}."
            )
            return sensor._replace(units=(given,) * 3, basis=BY_OPTION)
        (self.notes if shown and self.options.unit_is_for_others else self.cautions).append(
            f"The header says {units[0].name}, which is used, since the values do not bear out the "
            f"stated {given.name}."
        )
        self.unsure |= shown is None
        return sensor if shown else sensor._replace(basis=DISPUTED)

    def gravity(self, triple: Triple) -> Sensor | None:
        """Gravity that is logged apart shows its own unit, as its length is always one g."""
        lengths = self._measures(triple)[0]
        for unit in (UNITS["g"], UNITS["m/s2"], UNITS["mg"]) if len(lengths) else ():
            if abs(np.median(lengths) * unit.factor / STANDARD_GRAVITY - 1) < 0.1:
                return Sensor("gravity", triple.columns, (unit,) * 3, BY_VALUES)
        return None

    def acceleration(self, name: str, triple: Triple, gravity: Sensor | None) -> Sensor:
        seen = clear = None
        if triple.sensor != "linear":
            clear = self.gravity_unit(triple, strict=True)
            seen = clear or self.gravity_unit(triple)
        sensor = self._stated(name, triple, seen)
        sensor = sensor or self._unstated(name, triple, seen, clear, gravity)
        unit = sensor.units[0]
        is_linear = triple.sensor == "linear" or (not seen and not self.shows_gravity(triple, unit))
        is_off = (
            clear and not 0.5 < clear.factor / unit.factor < 2 and not self.options.counts_per_g
        )
        may_differ = self.options.rate_is_fallback and not self.options.unit_is_firm
        if clear and is_off and sensor.basis == BY_OPTION and may_differ:
            self.cautions.append(
                f"Its values are gravity in {clear.name}, so it is read in that, and "
                f"{option('unit', unit.name)} is for the other files."
            )
            sensor = sensor._replace(units=(clear,) * 3, basis=BY_VALUES)
        elif clear and is_off:
            self.cautions.append(
                f"Acceleration is read in {unit.name}, from {sensor.basis}, but the values "
                f"look like gravity in {clear.name}. If so, pass {option('unit', clear.name)}, "
                f"or state it in harlab.toml."
            )
        elif (
            self.options.counts_per_g
            and (middle := self._middle(triple))
            and middle.bit_count() == 1
        ):
            self.cautions.append(f"It is read as signed counts. {self.remedy(triple)}.")
        elif triple.sensor != "linear" and not (gravity and is_linear):
            self._check_size_at_rest(triple, sensor)
        said = triple.has_gravity
        return sensor._replace(has_gravity=bool(seen), is_linear=is_linear, said_gravity=said)

    def _unstated(
        self,
        name: str,
        triple: Triple,
        seen: Unit | None,
        clear: Unit | None,
        gravity: Sensor | None,
    ) -> Sensor:
        usual = self._counts() or UNITS.get(self.head.app.acc_unit or "")
        peer = self.peers.get(("acc", triple.columns))
        # If the values clearly show gravity, trust them over the app's usual unit.
        if usual and clear in (None, usual):
            unit, basis = usual, "the format"
            if gravity and gravity.units[0] != usual:
                self.cautions.append(
                    f"Gravity is in {gravity.units[0].name}, but acceleration is read in {usual.name}, "
                    f"as the app documents. If it is not, pass {option('unit', gravity.units[0].name)}."
                )
        elif seen and seen.name in ("g", "m/s2"):
            unit, basis = seen, BY_VALUES
        elif gravity:
            unit, basis = gravity.units[0], "the gravity beside it"
        elif peer and seen and seen != peer.units[0] and not self._middle(triple):
            unit, basis = seen, BY_VALUES
            self.cautions.append(
                f"It is read in {seen.name}, as its gravity shows, though files like it are in "
                f"{peer.units[0].name}."
            )
        elif peer and self._level(triple) * peer.units[0].factor < _MOST_SUSTAINED:
            unit, basis = peer.units[0], BY_PEERS
        else:
            raise HarlabError(
                f"Columns {self.head.listing(triple.columns)} state no unit, and values of about "
                f"{np.median(np.linalg.norm(self.values(triple), axis=1)):.3g} do not settle it. "
                f"{self.remedy(triple)}."
            )
        return Sensor(name, triple.columns, (unit,) * 3, basis)

    def _level(self, triple: Triple) -> float:
        levels = self._measures(triple)[1]
        return float(np.median(levels)) if len(levels) else 0

    def _middle(self, triple: Triple) -> int | None:
        """The likely zero of unsigned counts: all three axes stay near it, and two are often on it."""
        values = self.values(triple)
        low, middle, high = np.sort(values.mean(axis=0))
        if values.min() < 0 or low < max(10, 0.4 * high) or not self._is_whole(triple):
            return None
        power = 2 ** round(math.log2(middle))
        return int(power if abs(middle / power - 1) < 0.1 else round(middle))

    def remedy(self, triple: Triple) -> str:
        """The option that would give acceleration its unit."""
        units = f"{option('unit')} with one of {', '.join(ACC_UNITS)}"
        if (level := self._level(triple)) < 20:
            return f"Pass {units}"
        per_g = 2 ** round(math.log2(level))  # the ranges of most sensors are powers of two
        if middle := self._middle(triple):
            size = round(np.median(np.linalg.norm(self.values(triple) - middle, axis=1)))
            return (
                f"None is negative, so they may be counts with an offset. If so, pass the data "
                f"sheet's figures, perhaps {option('counts_offset', middle)} and "
                f"{option('counts_per_g', size)}; for signed counts, pass {option('counts_per_g')} alone"
            )
        return (
            f"If they are a sensor's raw counts, pass its data sheet's figure, perhaps "
            f"{option('counts_per_g', per_g)}; otherwise pass {units}"
        )

    def _check_size_at_rest(self, triple: Triple, sensor: Sensor) -> None:
        _, levels, movements = self._measures(triple)
        levels_g = levels * sensor.factors[0] / STANDARD_GRAVITY
        is_telling = (movements < _AT_REST * levels) | (levels_g > 8)
        if 4 * is_telling.sum() < max(1, len(levels)):
            return
        size_g = np.median(levels_g[is_telling])
        # A small steady value is the bias of linear acceleration, which raw counts never are.
        is_bias = size_g < 0.06 and not self.options.counts_per_g
        if not is_bias and not 0.7 < size_g < 1.4:
            self.cautions.append(
                f"Acceleration is read in {sensor.units[0].name}, from {sensor.basis}, and is then "
                f"{size_g:.3g} g at rest, where gravity is 1 g. Check that these columns are an "
                f"accelerometer's. {self.remedy(triple)}."
            )

    def rotation(self, name: str, triple: Triple, acc: Sensor | None) -> Sensor | None:
        peak = np.percentile(np.abs(self.values(triple)), 99.9)
        moves = self.moves(acc) if acc else self.options.device_moves
        shown = None
        if FASTEST_RAD_S < peak < 2300:
            shown = UNITS["deg/s"]
        elif moves and peak < 10:  # a body that moves turns faster than 10 °/s
            shown = UNITS["rad/s"]
        if sensor := self._stated(name, triple, shown):
            return sensor
        if usual := self.head.app.gyro_unit:
            return Sensor(name, triple.columns, (UNITS[usual],) * 3, "the format")
        if peer := self.peers.get(("gyro", triple.columns)):
            return Sensor(name, triple.columns, peer.units, BY_PEERS)
        if shown and not (self._counts() and self._is_whole(triple)):
            return Sensor(name, triple.columns, (shown,) * 3, BY_VALUES)
        self.unsure = True
        is_gyro_x = self.head.names[triple.columns[0]].lower().endswith("gyro_x")
        if is_gyro_x and acc and acc.units[0].name == "m/s2" and peak <= FASTEST_RAD_S:
            return Sensor(name, triple.columns, (UNITS["rad/s"],) * 3, BY_NAMES)
        message = (
            f"Columns {self.head.listing(triple.columns)} state no unit, and values up to "
            f"{peak:.3g} do not settle it. Pass {option('gyro_unit', 'rad/s')} or "
            f"{option('gyro_unit', 'deg/s')}, or {option('counts_per_dps')} for raw counts."
        )
        if acc is None:
            raise HarlabError(message)
        self.cautions.append(f"Rotation is left out. {message}")
        return None
