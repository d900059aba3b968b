"""Accuracy against cost."""

import re
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from harlab.comparison import on_front
from harlab.plots._style import GREY, INK, axes, colours, literal

_COSTS = {
    "fpo": "Operations per window; points are the features alone (counted)",
    "total_fpo": "Operations per window, whole pipeline (counted)",
    "ram_bytes": "RAM for the features (bytes, counted)",
    "total_ram_bytes": "RAM, whole pipeline (bytes, counted)",
}
_MARKERS = "osD^vPX<>h"


def front(table: pd.DataFrame, cost: str = "fpo", *, ax: Axes | None = None) -> Axes:
    """Draw accuracy against cost, and the front through the candidates that nothing cheaper matches.

    Each point on the front has a number, by which a key gives its size and classifier. It also
    has its interval, if the table has ``accuracy_low`` and ``accuracy_high``.

    Parameters
    ----------
    table : DataFrame
        Rows of `Comparison.table`, or any with ``method``, ``accuracy`` (0 to 1) and the cost.
    cost : str
        The column for the x axis. ``"total_fpo"`` is the operations per window that a device pays.
        With ``"fpo"``, the features' part, the whole pipeline's front is drawn too.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    ax = axes(ax, 7.5, 4.6)
    if cost == "fpo" and "total_fpo" in table:
        _draw_front(ax, table, cost, color=INK, label="Front, features alone")
        _draw_front(ax, table, "total_fpo", color=GREY, ls="--", label="Front, whole pipeline")
    else:
        _draw_front(ax, table, cost, color=INK, label="The front")
    table = table[table[cost] > 0]
    families = table["method"].str.replace(r" [\d.]+%?$", "", regex=True)
    # The colour tells the method, and the marker the feature set and classifier, if those vary.
    varying = [
        name for name in ("features", "classifier") if name in table and table[name].nunique() > 1
    ]
    kinds = families
    if varying:
        kinds = table[varying].apply(lambda row: ", ".join(map(str, row.dropna())), axis=1)
    markers: dict[Any, str] = dict(zip(sorted(set(kinds)), cycle(_MARKERS)))
    palette = colours(sorted(set(families)))
    for (name, kind), rows in table.groupby([families, kinds]):
        label = None if varying else literal(name)
        ax.scatter(
            rows[cost],
            100 * rows["accuracy"],
            42,
            palette[name],
            marker=markers[kind],
            label=label,
            edgecolors="white",
            linewidths=0.5,
            zorder=3,
        )
    for name in [*palette, *markers] if varying else []:
        ax.scatter(
            [], [], 42, palette.get(name, GREY), marker=markers.get(name, "8"), label=literal(name)
        )
    points = enumerate(_best(table, cost).iterrows(), start=1)
    names = [_marked(ax, row.dropna(), cost, number) for number, (_, row) in points]
    key = "\n".join(";   ".join(names[k : k + 3]) for k in range(0, len(names), 3))
    under: dict[str, Any] = {"xycoords": ax.xaxis.label, "textcoords": "offset points", "va": "top"}
    ax.annotate(literal(key), (0.5, 0), (0, -6), ha="center", size=8, **under)
    ax.set(xscale="log", xlabel=_COSTS.get(cost, literal(cost)), ylabel="Held-out accuracy (%)")
    wide = ax.get_xlim()[1] > 200 * ax.get_xlim()[0]
    ax.xaxis.set_major_locator(LogLocator(subs=[1] if wide else [1, 3]))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(color="0.92")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return ax


def _best(table: pd.DataFrame, cost: str) -> pd.DataFrame:
    table = table[table[cost] > 0].sort_values(cost)
    return table[on_front(table[cost], table["accuracy"])]  # type: ignore[no-any-return]


def _draw_front(ax: Axes, table: pd.DataFrame, cost: str, **style: Any) -> None:
    best = _best(table, cost)
    ax.step(best[cost], 100 * best["accuracy"], where="post", lw=1, **style)


def _marked(ax: Axes, row: "pd.Series[Any]", cost: str, number: int) -> str:
    """Draw a point's number and interval, and give its entry in the key."""
    if "accuracy_low" in row:
        ax.vlines(row[cost], 100 * row["accuracy_low"], 100 * row["accuracy_high"], GREY, lw=0.8)
    # Nothing lies above and to the left of the front. Two heights keep close numbers apart.
    place, offset = (row[cost], 100 * row["accuracy"]), (-4, 3 if number % 2 == 0 else 10)
    ax.annotate(str(number), place, offset, textcoords="offset points", ha="right", size=8)
    parts = [row["method"], row.get("classifier")]
    if "n_features" in row:
        parts[:1] = re.sub(r" \d+$", "", row["method"]), f"{row['n_features']:.0f} features"
    return f"{number}: {', '.join(map(str, filter(None, parts)))}"
