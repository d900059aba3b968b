"""A table's columns as lines or bars."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from harlab.plots._style import BLUE, ORANGE, axes, colours, literal


def lines(table: pd.DataFrame, ylabel: str, *, log: str = "", ax: Axes | None = None) -> Axes:
    """Draw each column against the index, in the colour of the selector or activity it names.

    Parameters
    ----------
    table : DataFrame
        A column for each line. The index holds x, and its name labels that axis.
    ylabel : str
        The label of the y axis, with its unit.
    log : "", "x", "y" or "xy"
        The axes that are logarithmic.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    ax = axes(ax, 6.5, 3.8)
    for name, colour in colours(table.columns).items():
        values = table[name].dropna()
        ax.plot(values.index, values, marker="o", markersize=4, color=colour, label=literal(name))
    ax.set(**{f"{axis}scale": "log" for axis in log})  # setting a scale would drop names as ticks
    if "x" not in log and len(table) <= 10:
        ax.set_xticks(table.index)
    ax.set(xlabel=literal(table.index.name or ""), ylabel=literal(ylabel))
    ax.grid(color="0.92")
    ax.legend(frameon=False, fontsize=9)
    return ax


def false_alarms(events: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the share of events that are found against false alarms, as the sensitivity changes.

    Parameters
    ----------
    events : EventScore
        The ``events`` of a design or an evaluation. A ring marks the model as it is.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    ax, curve = axes(ax, 5.5, 3.4), events.curve
    for kind, minutes in events.background["minutes"].items():
        rates, colour = (
            curve[f"{kind.replace(' ', '_')}_per_hour"],
            BLUE if kind == "real" else ORANGE,
        )
        ax.plot(
            rates,
            100 * curve["recall"],
            ".-",
            color=colour,
            label=f"In {minutes:.3g} minutes of {kind} background",
        )
        now = events.sensitivity
        ax.plot(rates[now], 100 * curve["recall"][now], "o", ms=11, mfc="none", color=colour)
    ax.set_xscale("symlog", linthresh=10)
    ax.xaxis.set_major_locator(FixedLocator([0, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000]))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlim=(-0.5, None), xlabel="False alarms an hour", ylabel="Events found (%)")
    ax.grid(color="0.92")
    ax.legend(handles=ax.lines[::2], frameon=False, fontsize=9)
    return ax


def bars(table: pd.DataFrame, ylabel: str, *, ax: Axes | None = None) -> Axes:
    """Draw a group of bars for each row, with one bar for each column.

    Parameters
    ----------
    table : DataFrame
        The bars' heights. The index names the groups.
    ylabel : str
        The label of the y axis, with its unit.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    ax = axes(ax, 6.5, 3.6)
    width = 0.8 / table.shape[1]
    for number, (name, colour) in enumerate(colours(table.columns).items()):
        places = np.arange(len(table)) - 0.4 + (number + 0.5) * width
        ax.bar(places, table[name], width, color=colour, label=literal(name))
    ax.set_xticks(range(len(table)), [literal(name) for name in table.index])
    ax.set(xlabel=literal(table.index.name or ""), ylabel=literal(ylabel))
    ax.grid(axis="y", color="0.92")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return ax
