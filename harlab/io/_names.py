"""What the name of a column or file says about it."""

import re
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from harlab.io._spelling import plain, squash
from harlab.io._units import ACC_UNITS, GYRO_UNITS, TIME_SPELLINGS, split_unit, unit_named

# What a column measures, from its name without axis and unit. The first match counts.
SENSORS = (
    ("other", r"mag|compass|orient|quat|euler|jerk|bias|drift|angularacc|^(m|b|q|v|p)$"),
    ("gravity", r"^t?grav"),
    ("gyro", r"gyr|giro|rot(ation)?rate|angular|angvel|omega|^(w|ω|gy)$|陀螺|角速度|гироскоп"),
    ("linear", r"(lin(ear)?|user|free|dyn(amic)?)acc|acc.*(lin|without|nograv)|^la$|linearbeschl"),
    ("acc", r"acc|acel|beschleunig|versnelling|gforce|^gf$|^ac?\d?$|加速度|가속도|ускорен"),
    ("gravity", r"grav"),
    ("other", r"angle|attitude|vector|vel|pos|speed|gps|location"),
)
# The words to which an axis may be joined, as in accX or gyroRotationX.
JOINED = (
    r"a|ac|as|b|f|g|gf|gy|la|m|q|w|ω|.*(acc(?!ura)[a-z]*|acel[a-z]*|gyr[a-z]*|rate|rot|rotation|velocity|force"
    r"|grav(ity)?|mag[a-z]*|beschleunigung|速度)"
)
STEM_UNITS = {"gf": "g", "gforce": "g"}
SECOND_BEST = r"uncal|raw(?!data)"
NOT_POSITIONS = r"total|body|lin|user|free|dyn|raw|grav|cal|filt|motion"
POSITIONS = (
    r"left|right|wrist|hand|arm|chest|torso|trunk|waist|hip|belt|back|thigh|leg|knee|shank|shin"
    r"|ankle|foot|head|pocket|phone|watch"
)

# The same for the name of a file or sheet, whose columns may say only x, y and z.
FILE_SENSORS = (
    ("gyro", r"gyr|giroscop|rotation ?rate|angular"),
    ("linear", r"linear ?acc|user ?acc"),
    ("acc", r"accel|\bacc\b|aceler|beschleunig"),
    ("gravity", r"(?<!including )(?<!with )(?<!without )\bgrav(ity)?\b"),
    ("magnetometer", r"magnet|\bmagn?\b|compass"),
    ("other", r"orientation|rotation ?vector"),
)
# The whole name of a file that an app writes beside others in one export.
_EXPORT_MEMBER = (
    r"(watch)?((total|linear)?acc(el|elerometer|eleration)?(uncalibrated)?|gyro(scope)?(uncalibrated)?|gravity"
    r"|magnetometer(uncalibrated)?|orientation|compass|barometer|pressure|light|proximity"
    r"|location(gps|network)?|annotation|metadata|pedometer|battery|microphone|rawdata"
    r"|wristmotion|headphone|heartrate|tags)"
)

# What differs between the names of two files that hold the sensors of one capture.
SENSOR_IN_NAME = (
    r"(linear|user)[ _-]?|accel(erometer|eration)?|acc|gyro(scope)?|grav(ity)?|[\d.]+ ?hz"
)
ACTIVITIES = (
    r"walk|run|jog|sit|stand|lying|laying|l(ie|ay)\b|(up|down).?stairs|stairs|cycl|bik|jump|fall|sleep"
    r"|climb|squat|idle|rest(ing)?\b|still|(eat|drink|driv|typ|writ|row|swimm?)ing|(wlk|std|dws|ups)\b"
)

DESCRIPTION_FILE, MARKS_FILE = "harlab.toml", "harlab-labels.csv"  # read apart from the recordings
VIDEOS_FILE = "harlab-videos.csv"
VIDEO_SUFFIXES = (".mp4", ".webm", ".mov", ".m4v", ".mkv", ".ogv", ".avi")
_STRAY_NAMES = (
    r"[.~].*|harlab-(labels|videos)\.csv|__macosx|"
    r"(readme|licen[cs]e|changelog)(\W.*|_.*)?|(notes?|about)\.txt|thumbs\.db|desktop\.ini"
)
_STRAY_SUFFIXES = (
    ".md", ".rst", ".pdf", ".doc", ".docx", ".rtf", ".html", ".png", ".jpg", ".jpeg", ".gif",
    ".svg", ".heic", ".mp3", ".m4a", ".wav", ".py", ".pyc", ".ipynb", ".r", ".m",
    ".sh", ".ino", ".yml", ".yaml", ".toml", ".ini", ".labels", *VIDEO_SUFFIXES,
)  # fmt: skip

TIME = r"time|epoc|elapsed|date|clock|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|yyyy|^ts?$"
LABEL = r"(activity|class|gesture|exercise|posture)(name|label|type|id)?|labels?|gt|act|annotation|target"
SUBJECT = r"(subject|subj|user|participant|person|volunteer|patient)(id|name|no|number)?|pid"
SOURCE = r"device(id|name)?|position|placement"


class Axis(NamedTuple):
    """A column such as "Left wrist acc X (g)"."""

    axis: str
    stem: str  # leftwristacc
    position: str  # left_wrist_
    unit: str | None


@lru_cache(1024)
def parse_axis(name: str) -> Axis | None:
    bare, unit = split_unit(name)
    words = re.findall(r"[^\W_]+", re.sub(r"axis|achse|[轴軸]", " ", bare))
    words = words if not re.search(r"\([xyz]\)|\[[xyz]\]", name, re.I) else [*words, _inner(name)]
    for pattern in (
        r"(?P<axis>[xyz])(?P<rest>\d*)",
        rf"(?P<rest>{JOINED})(?P<axis>[xyz])\d*",
        rf"(?P<axis>[xyz])(?P<rest>{JOINED})",
    ):
        for k, word in enumerate(words):
            if match := re.fullmatch(pattern, word):
                others = [*words[:k], match["rest"], *words[k + 1 :]]
                stem = "".join(others)
                if match.start("rest") == 0:  # a number after the axis, as in accX2
                    stem += word[match.end("axis") :]
                places = re.findall(POSITIONS, "_".join(others))
                position = "".join(f"{place}_" for place in places)
                ours = re.fullmatch(r"(\w+_)(acc|gyro)_[xyz]", bare)
                if ours and not re.search(NOT_POSITIONS, ours[1]) and "__" not in bare:
                    position = ours[1]
                return Axis(match["axis"], stem, position, unit or STEM_UNITS.get(stem))
    return None


def _inner(name: str) -> str:
    return str(re.findall(r"[(\[]([xyz])[)\]]", name.lower())[0])


def sensor_of(stem: str, unit: str | None) -> str | None:
    """One of acc, linear, gravity, gyro and other, or None where name and unit do not tell."""
    kind = next((kind for kind, pattern in SENSORS if re.search(pattern, stem)), None)
    if unit in GYRO_UNITS and kind not in ("other", "gravity"):
        return "gyro"
    if unit in ACC_UNITS and kind is None:
        return "acc"
    return kind


def is_time(name: str) -> bool:
    bare = squash(split_unit(name)[0])
    return bool(re.search(TIME, bare)) or (len(bare) > 1 and time_unit_of(bare) is not None)


def time_unit_of(name: str) -> str | None:
    bare, unit = split_unit(name)
    if unit is None:
        # As in timeMs, seconds_elapsed or millis.
        unit = unit_named(re.sub(r"time(stamp)?|elapsed|epoch|[\W_]", "", bare))
    return unit if unit in TIME_SPELLINGS and bare not in ("h", "min", "times") else None


def find(names: tuple[str, ...], pattern: str) -> int | None:
    """The first column whose whole name, without its unit, fits a pattern."""
    bare = (squash(split_unit(name)[0]) for name in names)
    return next((k for k, name in enumerate(bare) if re.fullmatch(pattern, name)), None)


def file_sensor(name: str) -> str | None:
    """The one sensor that the name of a file or sheet speaks of."""
    words = re.sub(r"[\W_\d]+", " ", re.sub("^watch", "watch ", plain(name))).strip()
    kinds = [kind for kind, pattern in FILE_SENSORS if re.search(pattern, words)]
    return None if not kinds or {"gyro", "acc"} <= set(kinds) else kinds[0]


def is_stray(name: str) -> bool:
    """Whether a relative path is one of the files that gather beside recordings."""
    path = PurePosixPath(name.lower())
    hidden = any(part.startswith((".", "__macosx")) for part in path.parts)
    return hidden or path.suffix in _STRAY_SUFFIXES or bool(re.fullmatch(_STRAY_NAMES, path.name))


def title_of(name: str) -> str:
    path = PurePosixPath(name)
    return PurePosixPath(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def is_export_member(path: Path) -> bool:
    return bool(re.fullmatch(_EXPORT_MEMBER, squash(title_of(path.name))))


def device_of(title: str) -> str:
    """Which device a table of an export is from. Sensor Logger puts all of them in one zip."""
    if not re.fullmatch(_EXPORT_MEMBER, name := squash(title)):
        return "phone"
    if name.startswith(("watch", "wrist")):
        return "watch"
    return "headphone" if name == "headphone" else "phone"
