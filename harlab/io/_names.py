"""What a column's name says about it."""

import re
from typing import NamedTuple

from harlab.io import _known


class Axis(NamedTuple):
    """A column such as "Left wrist acc X (g)"."""

    axis: str
    stem: str  # leftwristacc
    position: str  # left_wrist_
    unit: str | None


def parse_axis(name: str) -> Axis | None:
    bare, unit = _known.split_unit(name)
    words = re.findall(r"[^\W_]+", re.sub(r"axis|achse|[轴軸]", " ", bare))
    words = words if not re.search(r"\([xyz]\)|\[[xyz]\]", name, re.I) else [*words, _inner(name)]
    for pattern in (
        r"(?P<axis>[xyz])(?P<rest>\d*)",
        rf"(?P<rest>{_known.JOINED})(?P<axis>[xyz])\d*",
        rf"(?P<axis>[xyz])(?P<rest>{_known.JOINED})",
    ):
        for k, word in enumerate(words):
            if match := re.fullmatch(pattern, word):
                others = [*words[:k], match["rest"], *words[k + 1 :]]
                stem = "".join(others) + word[match.end("axis") :] * (match.start("rest") == 0)
                places = re.findall(_known.POSITIONS, "_".join(others))
                position = "".join(f"{place}_" for place in places)
                own = re.fullmatch(r"(\w+_)(acc|gyro)_[xyz]", bare)
                if own and not re.search(_known.NOT_POSITIONS, own[1]) and "__" not in bare:
                    position = own[1]
                return Axis(match["axis"], stem, position, unit or _known.STEM_UNITS.get(stem))
    return None


def _inner(name: str) -> str:
    return str(re.findall(r"[(\[]([xyz])[)\]]", name.lower())[0])


def sensor_of(stem: str, unit: str | None) -> str | None:
    """One of acc, linear, gyro and other, or None where name and unit do not tell."""
    kind = next((kind for kind, pattern in _known.SENSORS if re.search(pattern, stem)), None)
    if unit in _known.GYRO_UNITS and kind != "other":
        return "gyro"
    if unit in _known.ACC_UNITS and kind is None:
        return "acc"
    return kind


def is_time(name: str) -> bool:
    bare = _known.squash(_known.split_unit(name)[0])
    return bool(re.search(_known.TIME, bare)) or (len(bare) > 1 and time_unit_of(bare) is not None)


def time_unit_of(name: str) -> str | None:
    bare, unit = _known.split_unit(name)
    if unit is None:
        # As in timeMs, seconds_elapsed or millis.
        unit = _known.unit_named(re.sub(r"time(stamp)?|elapsed|epoch|[\W_]", "", bare))
    return unit if unit in _known.TIME_SPELLINGS and bare not in ("h", "min", "times") else None


def find(names: tuple[str, ...], pattern: str) -> int | None:
    """The first column whose whole name, without its unit, fits a pattern."""
    bare = (_known.squash(_known.split_unit(name)[0]) for name in names)
    return next((k for k, name in enumerate(bare) if re.fullmatch(pattern, name)), None)
