"""Accuracy against cost."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from harlab.comparison import on_front
from harlab.plots._style import INK, axes, colours, literal

_COSTS = {
    "fpo": "Operations per window for the features (counted)",
    "total_fpo": "Operations per window with the classifier (counted)",
    "ram_bytes": "RAM for the features (bytes, counted)",
    "total_ram_bytes": "RAM with the classifier (bytes, counted)",
}
_MARKERS = "osD^vPX<>h"


def front(table: pd.DataFrame, cost: str = "fpo", *, ax: Axes | None = None) -> Axes:
    """Draw accuracy against cost for rows of `Comparison.table`, and the front through the best."""
    table = table[table[cost] > 0].sort_values(cost)
    families = table["method"].str.replace(r" [\d.]+%?$", "", regex=True)
    ax = axes(ax, 7.5, 4.2)
    best = table[on_front(table[cost], table["accuracy"])]
    ax.step(best[cost], 100 * best["accuracy"], where="post", color=INK, lw=1, label="The front")
    for number, (name, colour) in enumerate(colours(sorted(set(families))).items()):
        own, marker = table[families == name], _MARKERS[number % len(_MARKERS)]
        ax.scatter(
            own[cost], 100 * own["accuracy"], 42, colour, marker=marker,
            edgecolors="white", linewidths=0.5, label=literal(name), zorder=3,
        )  # fmt: skip
    ax.set(xscale="log", xlabel=_COSTS.get(cost, literal(cost)), ylabel="Held-out accuracy (%)")
    wide = table[cost].max() > 100 * table[cost].min()
    ax.xaxis.set_major_locator(LogLocator(subs=[1] if wide else [1, 3]))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(color="0.92")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return ax
