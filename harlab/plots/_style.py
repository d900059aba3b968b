"""The look that all figures share."""

import io
import re
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from harlab._files import PNG_MARK

# Okabe and Ito's palette, then Tol's muted one: both are made for colour-blind readers.
BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#DDCC77",
)  # fmt: skip
INDIGO, WINE, OLIVE, TEAL, PURPLE = "#332288", "#882255", "#999933", "#44AA99", "#AA4499"
INK, GREY = "#333333", "#999999"
_PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW, INDIGO, WINE, OLIVE, TEAL, PURPLE)

_ACTIVITIES = {
    "walking": BLUE,
    "upstairs": SKY,
    "downstairs": INDIGO,
    "sitting": ORANGE,
    "standing": GREEN,
    "lying": PINK,
    "running": RED,
    "jumping": WINE,
    "cycling": OLIVE,
    "pendulum": BLUE,
    "abduction": ORANGE,
    "forward elevation": GREEN,
    "internal rotation": RED,
    "external rotation": SKY,
    "trapezius extension": PINK,
    "upright row": INDIGO,
    "walk": BLUE,
    "sit-n": ORANGE,
    "sit-r": RED,
    "sit-l": YELLOW,
    "sit-b": OLIVE,
    "sta-u": GREEN,
    "sta-f": SKY,
    "lyi-r": INDIGO,
    "lyi-b": PINK,
    "lyi-fd": WINE,
    "sitting upright": ORANGE,
    "sitting right": RED,
    "sitting left": YELLOW,
    "sitting back": OLIVE,
    "standing upright": GREEN,
    "standing forward": SKY,
    "lying right": INDIGO,
    "lying on back": PINK,
    "lying face down": WINE,
    "moving": BLUE,
    "still": ORANGE,
}
_SELECTORS = {
    "all": INK,
    "random": GREY,
    "ccbm": BLUE,
    "cfs": ORANGE,
    "tsm": GREEN,
    "fou": PINK,
    "f-test": SKY,
    "budget": RED,
    "quality": INDIGO,
    "mi": OLIVE,
    "design": WINE,
}
_FILTERS = {"unfiltered": GREY, "mean filter": ORANGE, "band-pass": BLUE}
_AXES = {"acc_x": BLUE, "acc_y": ORANGE, "acc_z": GREEN}


def colours(names: Iterable[Any]) -> dict[Any, str]:
    """A colour for each activity or selector, the same in every figure.

    A selector's size is ignored, so "CCBM 5" and "CCBM 15" match. A name that harlab does not
    know gets a colour from its spelling, or the next free one if that is taken.

    Parameters
    ----------
    names : iterable
        Activities or selectors.

    Returns
    -------
    dict
        Each name's colour, such as ``"#0072B2"``.
    """
    known = _ACTIVITIES | _SELECTORS | _FILTERS | _AXES
    keys = {name: re.sub(r" [\d.]+%?$", "", str(name).lower()) for name in names}
    chosen = {name: known[key] for name, key in keys.items() if key in known}
    for name in sorted(keys.keys() - chosen.keys(), key=str):
        start = zlib.crc32(str(name).encode()) % len(_PALETTE)
        wheel = _PALETTE[start:] + _PALETTE[:start]
        chosen[name] = min(wheel, key=list(chosen.values()).count)
    return {name: chosen[name] for name in keys}


def literal(name: Any) -> str:
    """A user's text, safe from matplotlib's maths mode and its hiding of names like ``_a``."""
    text = str(name).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    if ax is None:
        _, ax = plt.subplots(figsize=(width, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def to_png(drawing: Any, *, small: bool = True) -> bytes:
    """Render the figure that holds some axes, and close it."""
    first = np.ravel(drawing)[0]
    figure: Figure = first.get_figure(root=True)
    png = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "constrained_layout not applied"
        )  # the usual layout serves
        figure.savefig(
            png, format="png", dpi=120, facecolor="white", metadata={"Software": PNG_MARK}
        )
    plt.close(figure)
    if not small:
        return png.getvalue()
    packed = io.BytesIO()  # a palette of 256 colours makes the file a third of the size
    about = PngInfo()
    about.add_text("Software", PNG_MARK)
    with Image.open(png) as image:
        image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
            packed, "png", pnginfo=about
        )
    return packed.getvalue()


def panels(rows: int = 1, columns: int = 1, *, size: tuple[float, float], **sharing: Any) -> Any:
    """Make a grid of axes in one figure, to pass on as ``ax``.

    Parameters
    ----------
    rows, columns : int
        The shape of the grid.
    size : (float, float)
        The figure's width and height, in inches.
    **sharing : keywords
        Passed to matplotlib's ``subplots``, such as ``sharex=True``.

    Returns
    -------
    Axes or ndarray of Axes
        A single one for a grid of one, and otherwise an array.
    """
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **sharing)[1]


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    """A script that the font lacks is drawn as boxes, which the picture itself shows."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
