"""A table's columns as lines."""

import pandas as pd
from matplotlib.axes import Axes

from harlab.plots._style import axes, colours, literal


def lines(table: pd.DataFrame, ylabel: str, *, log: str = "", ax: Axes | None = None) -> Axes:
    """Draw each column against the index, in the colour of the selector or activity it names.

    `log` names the logarithmic axes: "x", "y" or "xy".
    """
    ax = axes(ax, 6.5, 3.8)
    for name, colour in colours(table.columns).items():
        values = table[name].dropna()
        ax.plot(values.index, values, marker="o", markersize=4, color=colour, label=literal(name))
    ax.set_xscale("log" if "x" in log else "linear")
    ax.set_yscale("log" if "y" in log else "linear")
    if "x" not in log and len(table) <= 10:
        ax.set_xticks(table.index)
    ax.set(xlabel=literal(table.index.name or ""), ylabel=literal(ylabel))
    ax.grid(color="0.92")
    ax.legend(frameon=False, fontsize=9)
    return ax
