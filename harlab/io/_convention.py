"""One convention for acceleration: it includes gravity, and a device lying face up has z = +1 g.

That is Android's, and most sensors'. Apple's Core Motion has the opposite sign on all three axes,
and the same sign for rotation.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple, Self

import pandas as pd

from harlab.io._dialect import SEPARATORS, split
from harlab.io._layout import Layout
from harlab.io._options import Options
from harlab.io._text import squash

LOGGED = "logged "  # before a channel's name, for its values as they were in the file
_IS_APPLE = {"ios": True, "ipados": True, "watchos": True, "android": False, "wearos": False}


class Convention(NamedTuple):
    """What one table's acceleration needs."""

    channels: list[str]
    is_apple: bool | None  # None if that is not known
    adds_gravity: bool
    scale: float
    as_logged: bool

    @classmethod
    def of(
        cls, layout: Layout, options: Options, metadata: str = "", has_gravity_apart: bool = False
    ) -> Self:
        """`metadata` is the text of any Metadata.csv beside the table."""
        is_apple = layout.app.is_apple
        if layout.app.name.startswith("Sensor Logger"):
            said = _fields(metadata)
            if is_apple is None:
                is_apple = _IS_APPLE.get(squash(said.get("platform", "")))
            if said.get("standardisation") in ("true", "1"):
                is_apple = False
        channels = [channel for channel in layout.channels if channel[:-2].endswith("acc")]
        scale = format_1_scale(layout) if options.is_for_format_1 else 1
        adds_gravity = has_gravity_apart or bool(layout.gravities)
        return cls(
            channels, is_apple if channels else False, adds_gravity, scale, options.as_logged
        )

    @property
    def changes_values(self) -> bool:
        return bool(self.is_apple or self.adds_gravity)

    def apply(self, piece: pd.DataFrame) -> pd.DataFrame:
        """Bring acceleration to the convention, and keep the logged values beside it."""
        for channel in self.channels if self.changes_values or self.scale != 1 else []:
            values = piece[LOGGED + channel] = piece[channel]
            if self.as_logged:
                piece[channel] = values * self.scale
                continue
            gravity = piece.get(f"{channel[:-5]}gravity_{channel[-1]}", 0)
            piece[channel] = -(values + gravity) if self.is_apple else values + gravity
        return piece

    def notes(self) -> Iterator[str]:
        if self.as_logged:
            return
        if self.adds_gravity:
            yield "Gravity is logged apart, and is added to the acceleration."
        if self.is_apple:
            yield "Acceleration has Apple's sign, which is reversed to match Android's."
        if self.is_apple is None:
            yield "No Metadata.csv says if this is from an iPhone, whose sign would need reversing."


def format_1_scale(layout: Layout) -> float:
    return layout.app.format_1_scale if layout.sensors[0].basis == "the format" else 1


def _fields(metadata: str) -> dict[str, str]:
    lines = [line for line in metadata.lower().split("\n") if line.strip()]
    for number, line in enumerate(lines[:-1]):
        if re.search("platform", line):
            separator = max(list(SEPARATORS)[:-1], key=line.count)
            names, cells = split(line, separator), split(lines[number + 1], separator)
            return dict(zip(map(squash, names), cells, strict=False))
    return {}
