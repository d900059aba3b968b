"""What is known about apps, column names and units. Teach the reader a new app here."""

import math
import re
import unicodedata
from typing import NamedTuple

from harlab.recordings import STANDARD_GRAVITY


class App(NamedTuple):
    """How to recognise an export, and what it leaves unsaid."""

    name: str
    header: str = ""  # pattern in the squashed column names, joined by commas
    preamble: str = ""  # pattern in the lines above the table
    row: str = ""  # pattern of a data line, for exports without a header
    names: tuple[str, ...] = ()  # their columns
    acc_unit: str | None = None
    gyro_unit: str | None = None
    time: str | None = None
    time_unit: str | None = None
    first_of_several: bool = False  # it logs a sensor twice, and the first is the main one
    not_labels: str | None = None  # a column that only looks like labels


_UPTIME = r"^\d+,[A-Za-z]\w*,\d+(,[-\d.Ee]+){3},?;$"
_GENEACTIV = ("time", "acc x", "acc y", "acc z", "lux", "button", "temperature")
APPS = (
    App("Sensor Logger", "secondselapsed", acc_unit="m/s2", gyro_unit="rad/s"),
    App("Physics Toolbox", r"\bgfx|\bat\b|\btime,wx,wy,wz", acc_unit="m/s2", gyro_unit="rad/s"),
    App(
        "SensorLog",
        "loggingtime|timestampsincereboot",
        acc_unit="g",
        gyro_unit="rad/s",
        first_of_several=True,
        not_labels="activitytxt",  # the phone's own guess
    ),
    App("AndroSensor", "timesincestartinms"),
    App("MetaWear", r"\bepoch?ms\b.*\bxaxis"),
    App("ActiGraph", preamble="actigraph", acc_unit="g", gyro_unit="deg/s"),
    App("GENEActiv", preamble="geneactiv", names=_GENEACTIV, acc_unit="g"),
    App("Xsens MT", "packetcounter", "^//", acc_unit="m/s2", gyro_unit="rad/s", time_unit="100us"),
    App("Xsens DOT", "sampletimefine", acc_unit="m/s2", gyro_unit="deg/s", time_unit="us"),
    App("Shimmer", "shimmer|accel(ln|wr)x", first_of_several=True),
    App(
        "HHAR", "arrivaltime.*creationtime", acc_unit="m/s2", gyro_unit="rad/s", time="creationtime"
    ),
    App(
        "WISDM",
        row=_UPTIME,
        names=("user", "activity", "timestamp", "x", "y", "z"),
        acc_unit="m/s2",
        gyro_unit="rad/s",
    ),
    App("Core Motion", r"attitude.*useraccelerationx", acc_unit="g", gyro_unit="rad/s"),
    App("ROS", r"angularvelocityx.*linearaccelerationx", acc_unit="m/s2", gyro_unit="rad/s"),
    App("phyphox", r"^times,(linear)?(acceleration|gyroscope)x"),
)
NO_APP = App("")

# A unit's factor to m/s² or rad/s, and its spellings. A code page may have mangled ² or °.
ACC_UNITS = {
    "m/s2": (1.0, r"m/s(ec)?(\^?2|\*\*2|/s|[^ -~]+2?|\?)|m[.·*_]?s\^?[-−]?2|mps2|m/?ss|m_s_?2"),
    "g": (STANDARD_GRAVITY, r"g|g'?s|g-?force"),
    "mg": (STANDARD_GRAVITY / 1000, r"mg|milli-?g"),
    "cm/s2": (0.01, r"cm/s\^?2"),
    "ft/s2": (0.3048, r"ft/s\^?2"),
}
GYRO_UNITS = {
    "rad/s": (1.0, r"rad(ian)?s?(/|_|per)?s(ec(ond)?)?|rad[.·*]?s\^?[-−]1"),
    "deg/s": (math.pi / 180, r"(deg(rees?)?|d|o|[^ -~]+|\?)(/|_|per)s(ec(ond)?)?|dps|degs"),
    "mdps": (math.pi / 180_000, r"mdps|mdeg/s"),
}
TIME_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis(ec(ond)?s?)?",
    "us": r"[uμ]s(ec)?|micros(ec(ond)?s?)?",
    "ns": r"ns(ec)?|nanos(ec(ond)?s?)?",
    "min": r"min(ute)?s?",
    "h": r"h|hours?",
}

# What a column measures, from its name without axis and unit. The first match counts.
SENSORS = (
    ("other", r"mag|compass|orient|quat|euler|jerk|bias|drift|angularacc|^t?grav|^(m|b|q|v|p)$"),
    ("gyro", r"gyr|giro|rot(ation)?rate|angular|angvel|omega|^(w|ω|gy)$|陀螺|角速度|гироскоп"),
    ("linear", r"(lin(ear)?|user|free|dyn(amic)?)acc|acc.*(lin|without|nograv)|^la$|linearbeschl"),
    ("acc", r"acc|acel|beschleunig|versnelling|gforce|^gf$|^ac?\d?$|加速度|가속도|ускорен"),
    ("other", r"grav|angle|attitude|vector|vel|pos|speed|gps|location"),
)
# The words to which an axis may be joined, as in accX or gyroRotationX.
JOINED = (
    r"a|ac|as|b|f|g|gf|gy|la|m|q|w|ω|.*(acc(?!ura)[a-z]*|acel[a-z]*|gyr[a-z]*|rate|rot|rotation|velocity|force"
    r"|gravity|mag[a-z]*|beschleunigung|速度)"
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
    ("other", r"magnet|\bmag\b|^gravity|orientation|compass|rotation ?vector"),
)
# The whole name of a file that an app writes beside others in one export.
EXPORT_MEMBER = (
    r"(total|linear)?acc(el|elerometer|eleration)?(uncalibrated)?|gyro(scope)?(uncalibrated)?|gravity"
    r"|magnetometer(uncalibrated)?|orientation|compass|barometer|pressure|light|proximity"
    r"|location(gps|network)?|annotation|metadata|pedometer|battery|microphone|rawdata"
)

# What differs between the names of two files that hold the sensors of one capture.
SENSOR_IN_NAME = r"accel(erometer|eration)?|acc|gyro(scope)?|[\d.]+ ?hz"
ACTIVITIES = r"walk|run|jog|sit|stand|lying|laying|stairs|cycl|bik|jump"

TIME = r"time|epoc|elapsed|date|clock|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|yyyy|^ts?$"
LABEL = r"(activity|class|gesture|exercise|posture)(name|label|type|id)?|labels?|gt|act|annotation"
SUBJECT = r"(subject|subj|user|participant|person|volunteer|patient)(id|name|no|number)?|pid"
SOURCE = r"device(id|name)?|position|placement"
INTERVALS = {
    "file": r"file(name|path)?|path|recording",
    "start": r"(start|begin|from|onset)(time)?",
    "end": r"(end|stop|to|offset)(time)?",
    "label": LABEL,
    "subject": SUBJECT,
}
# Spellings of a time without colons, and how to put them in.
TIME_REWRITES = (
    (
        r"^(20[0-4]\d)([01]\d)([0-3]\d)[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)[._,]?(\d*)",
        r"\1-\2-\3 \4:\5:\6.\7",
    ),
    (r"(^|[ T_])([0-2]\d)[-.]([0-5]\d)[-.]([0-5]\d)(?:[-_.,](\d{1,9}))?$", r"\1\2:\3:\4.\5"),
)
# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|ene|gen", "fe[bv]", "maa?r|mrz|mrt", "a[pvb]r", "ma[yig]|mei", "jui?n|giu",
    "jui?l|lug", "aug|aou|ago", "se[pt]", "o[cktu]t", "nov", "d[ei][cz]",
)  # fmt: skip
MISSING = ("", "nan", "NaN", "NAN", "NA", "null", "NULL", "None")
SUMMARY_ROW = r"(grand )?totals?|sum|mean|average"

STRAY_NAMES = (
    r"[.~].*|__macosx|(readme|licen[cs]e|changelog)(\W.*|_.*)?|notes?\.txt|thumbs\.db|desktop\.ini"
)
STRAY_SUFFIXES = (
    ".md", ".rst", ".pdf", ".doc", ".docx", ".rtf", ".html", ".png", ".jpg", ".jpeg", ".gif",
    ".svg", ".heic", ".mp3", ".mp4", ".m4a", ".mov", ".wav", ".py", ".pyc", ".ipynb", ".r", ".m",
    ".sh", ".ino", ".yml", ".yaml", ".toml", ".ini",
)  # fmt: skip


def plain(text: str) -> str:
    """Lower case without accents, and with full-width forms and superscripts made ordinary."""
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters)).strip()


def squash(text: str) -> str:
    return re.sub(r"[\W_]+", "", plain(text))


def unit_named(text: str) -> str | None:
    """The acceleration, rotation or time unit that some text spells."""
    text = re.sub(r"^in |[\s()\[\]]", "", plain(text))
    spellings = {name: own for name, (_, own) in (ACC_UNITS | GYRO_UNITS).items()} | TIME_SPELLINGS
    return next((name for name, own in spellings.items() if re.fullmatch(own, text)), None)


def split_unit(name: str) -> tuple[str, str | None]:
    """Part a column's name from the unit in its brackets or at its end."""
    name = plain(name)
    bare = re.sub(r"[(\[].*[)\]]", " ", name).strip()
    for mark in re.finditer(r"[(\[]|[\s_/,]", name):
        if mark.start() and (unit := unit_named(name[mark.end() :])):
            return re.sub(r"[\s_]in$", "", name[: mark.start()].strip()), unit
    units = filter(None, map(unit_named, re.findall(r"[(\[]([^)\]]*)", name)))
    return bare or name, next(units, None)


def file_sensor(name: str) -> str | None:
    """The one sensor that the name of a file or sheet speaks of."""
    words = re.sub(r"[\W_\d]+", " ", plain(name)).strip()
    kinds = [kind for kind, pattern in FILE_SENSORS if re.search(pattern, words)]
    return None if not kinds or {"gyro", "acc"} <= set(kinds) else kinds[0]
