"""What each app or logger writes, a row for each. Teach the reader a new one here."""

import re
from typing import NamedTuple

from harlab.io._dialect import Dialect
from harlab.io._text import squash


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


def app_of(dialect: Dialect) -> App:
    header = ",".join(map(squash, dialect.names))
    row = "" if dialect.names else dialect.first_row
    for app in APPS:
        clues = ((app.header, header), (app.preamble, dialect.preamble.lower()), (app.row, row))
        if all(re.search(pattern, text) for pattern, text in clues):
            return app
    return NO_APP
