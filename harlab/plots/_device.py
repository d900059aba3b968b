"""Costs against a device's limits."""

import numpy as np
from matplotlib.axes import Axes

from harlab.device import Profile
from harlab.plots._style import BLUE, INK, ORANGE, axes, literal


def device_profile(profile: Profile, *, ax: Axes | None = None) -> Axes:
    """Draw each part's share of the device's RAM and, for a job with a deadline, of its time."""
    parts = profile.cost.breakdown[["fpo", "ram_bytes"]].copy()
    parts.loc["total"] = profile.cost.fpo, profile.cost.ram_bytes
    shares = {"RAM (counted)": 100 * parts.ram_bytes / profile.device.ram_bytes}
    if profile.step_s is not None:
        shares["Time (estimated)"] = 100 * parts.fpo / profile.device.fpo_per_s / profile.step_s

    ax = axes(ax, 7, 1.5 + 0.45 * len(parts))
    rows, height = np.arange(len(parts)), 0.8 / len(shares)
    for number, (label, values) in enumerate(shares.items()):
        offset = (number + 0.5) * height - 0.4
        bars = ax.barh(rows + offset, values, height, color=(BLUE, ORANGE)[number], label=label)
        texts = [f"{value:.2g}%" if value < 10 else f"{value:,.0f}%" for value in values]
        texts = ["<0.0001%" if "e" in text else text * (text != "0%") for text in texts]
        ax.bar_label(bars, texts, padding=2, fontsize=8)
    ax.axvline(100, color=INK, linestyle="--", linewidth=1, label="The limit")
    drawn = np.concatenate([values[values > 0] for values in shares.values()])
    ax.set(xscale="log", xlim=(drawn.min() / 3, 4 * max(drawn.max(), 100)))
    ax.set_yticks(rows, [literal(name) for name in parts.index])
    ax.set_ylim(len(parts) - 0.5, -0.5)
    ax.set_xlabel(f"Share of what the {literal(profile.device.name)} has (%)")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0)
    return ax
