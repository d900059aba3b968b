"""A benchmark's figures, each as wide as a paper's column."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from harlab._errors import check_choice
from harlab.plots._style import GREY, axes, colours, literal

_WIDTH, _POINTS = 3.4, 7  # inches, and the size of the text


def differences(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw paired differences with their 95% intervals. A filled point has a corrected p under 0.05.

    Parameters
    ----------
    table : DataFrame
        From `Benchmark.against` or `Comparison.against`.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure, which ``ax.figure.savefig`` saves as PDF or SVG.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    ax = axes(ax, _WIDTH, 0.7 + 0.14 * (len(table) + table["data"].nunique()))
    baseline, names = table.attrs.get("baseline", "the baseline"), list[str]()
    palette = colours([baseline, *table["method"]])
    for data, rows in table.groupby("data", sort=False):
        ax.text(
            0.01,
            len(names),
            literal(data),
            transform=ax.get_yaxis_transform(),
            size=_POINTS,
            weight="bold",
            va="center",
        )
        names.append("")
        for _, row in rows.iterrows():
            colour, place = palette[row["method"]], len(names)
            ax.hlines(place, 100 * row["low"], 100 * row["high"], colour, lw=1)
            ax.plot(
                100 * row["difference"],
                place,
                "o",
                ms=3.5,
                color=colour,
                mfc=colour if row["p_holm"] < 0.05 else "white",
            )
            names.append(literal(row["method"]) + " (failed)" * bool(np.isnan(row["difference"])))
    ax.axvline(0, color=GREY, lw=0.7, zorder=0)
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.7)
    ax.tick_params(axis="y", length=0)
    unit = "points of macro-F1" if table.attrs.get("metric") == "macro_f1" else "points"
    return _finished(ax, f"Lead over {literal(baseline)} ({unit})\nFilled: corrected p < 0.05", "")


def costs(summary: pd.DataFrame, data: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw each method's accuracy, with its interval and name, against its operations.

    A method whose cost is unknown is a dashed line across the figure.

    Parameters
    ----------
    summary : DataFrame
        From `Benchmark.summary`.
    data : str, optional
        The set to show. By default the first.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    data = summary["data"].iloc[0] if data is None else data
    check_choice("data set", data, summary["data"].unique())
    ax, palette = axes(ax, _WIDTH, 2.6), colours(summary["method"])
    rows = summary[summary["data"] == data].dropna(subset="accuracy").sort_values("accuracy")
    # The names stand in a column on the right, in the order of the points, so that none hides another.
    for height, (_, row) in zip(
        np.linspace(0, 1, len(rows) + 2)[1:], rows.iterrows(), strict=False
    ):
        colour, (mean, low, high) = (
            palette[row["method"]],
            100 * row[["accuracy", "accuracy_low", "accuracy_high"]],
        )
        name: dict[str, Any] = {
            "text": literal(row["method"]),
            "xytext": (1.06, height),
            "textcoords": "axes fraction",
            "size": _POINTS,
        }
        name |= {
            "color": colour,
            "va": "center",
            "arrowprops": {
                "arrowstyle": "-",
                "lw": 0.4,
                "ls": ":",
                "color": GREY,
                "relpos": (0, 0.5),
            },
        }
        if np.isnan(row["fpo"]):
            ax.axhline(mean, color=colour, ls="--", lw=1)
            name["text"] += "\n(cost unknown)"
            ax.annotate(xy=(1, mean), xycoords=ax.get_yaxis_transform(), **name)
        else:
            ax.errorbar(
                row["fpo"],
                mean,
                [[mean - low], [high - mean]],
                fmt="o",
                ms=3.5,
                lw=0.8,
                color=colour,
            )
            ax.annotate(xy=(row["fpo"], mean), **name)
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    if high < 10 * low:  # a narrower axis would get ticks that collide
        ax.set_xlim(np.sqrt(low * high / 10), np.sqrt(low * high * 10))
    ax.xaxis.set_major_locator(LogLocator(subs=[1] if high > 30 * low else [1, 2, 5]))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter("")
    ax.set_title(literal(data), size=_POINTS + 1)
    return _finished(ax, "Operations per window (counted)", "Held-out accuracy (%)")


def transfer(table: pd.DataFrame, method: Any, *, ax: Axes | None = None) -> Axes:
    """Draw a method's accuracy from each set to each other. The diagonal is new people of the same set.

    Parameters
    ----------
    table : DataFrame
        The ``transfer`` of a `Benchmark` that was made with ``across=True``.
    method : str
        The method to show.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    check_choice("method", method, table["method"].unique())
    names = table["trained_on"].unique()
    means = table[table["method"] == method].pivot_table("accuracy", "trained_on", "data")
    percent = 100 * means.reindex(index=names, columns=names).to_numpy()
    ax = axes(ax, _WIDTH, 2.8)
    ax.imshow(percent, cmap="Blues", vmin=0, vmax=100)
    for (row, column), value in np.ndenumerate(percent):
        text = "failed" if np.isnan(value) else f"{value:.0f}"
        ax.text(
            column,
            row,
            text,
            ha="center",
            va="center",
            size=_POINTS,
            color="white" if value > 60 else "black",
        )
    ax.set_xticks(range(len(names)), map(literal, names), rotation=30, ha="right")
    ax.set_yticks(range(len(names)), map(literal, names))
    ax.set_title(f"{literal(method)}: accuracy (%)", size=_POINTS + 1)
    return _finished(ax, "Tested on", "Trained on")


def _finished(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set_xlabel(xlabel, size=_POINTS)
    ax.set_ylabel(ylabel, size=_POINTS)
    ax.tick_params(which="both", labelsize=_POINTS)
    return ax
