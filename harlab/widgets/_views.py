"""What the explorer's tabs show: a figure's axes, or HTML."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harlab import plots
from harlab._errors import warn
from harlab.device import Device
from harlab.plots import axes, literal
from harlab.widgets._workbench import BUDGET, BY_HAND, DESIGN, FOLDS, Result, Workbench

_WIDTH = 9.0
_MOST_CORRELATED = 40


class Shown(NamedTuple):
    name: str
    colour: str
    result: Result

    @property
    def title(self) -> str:
        return f"{self.name}: {self.result.choice.in_words}"


def subjects(shown: Sequence[Shown], ax: Any = None) -> Any:
    ax = axes(ax, _WIDTH, 2.9)
    width = 0.8 / len(shown)
    for number, one in enumerate(shown):
        scores = one.result.scores.sort_values("subject")
        places = np.arange(len(scores)) - 0.4 + (number + 0.5) * width
        ax.bar(places, 100 * scores["accuracy"], width, color=one.colour, label=one.title)
    names = [literal(name) for name in scores["subject"]]
    ax.set_xticks(range(len(names)), names, rotation=90 if sum(map(len, names)) > 90 else 0)
    ax.set(xlabel="Held out", ylabel="Accuracy (%)", ylim=(0, 100))
    ax.grid(axis="y", color="0.92")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    return ax


def _side_by_side(shown: Sequence[Shown], height: float, **sharing: Any) -> Any:
    return plots.panels(1, len(shown), size=(_WIDTH, height), squeeze=False, **sharing)[0]


def confusions(shown: Sequence[Shown]) -> Any:
    grid = _side_by_side(shown, 1.9 + 0.24 * shown[0].result.held_out.predictions["true"].nunique())
    for ax, one in zip(grid, shown, strict=True):
        plots.confusion(
            one.result.held_out.predictions["true"],
            one.result.held_out.predictions["predicted"],
            ax=ax,
        )
        ax.set_title(one.title, color=one.colour, fontsize=11)
    return grid


def costs(shown: Sequence[Shown], bench: Workbench, device: Device) -> Any:
    grid = _side_by_side(shown, 3.8)
    for ax, one in zip(grid, shown, strict=True):
        plots.device_profile(bench.profile(one.result, device), ax=ax)
        ax.get_legend().remove()
        ax.set_title(one.title, color=one.colour, fontsize=11)
    legend = grid[0].get_legend_handles_labels()
    grid[0].figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)
    return grid


def features(shown: Sequence[Shown]) -> str:
    subsets = [one.result.features for one in shown]
    common = [name for name in subsets[0] if all(name in subset for subset in subsets)]
    columns = [
        (f"Only in {one.name}", [f for f in one.result.features if f not in common])
        for one in shown
    ]
    columns.insert(1, ("In common", common))
    cells = "".join(
        f"<div><b>{title} ({len(names)})</b><br>{'<br>'.join(map(escape, names))}</div>"
        for title, names in (columns if len(shown) > 1 else [(shown[0].name, common)])
    )
    note = "Selected on all windows. For the scores, a selector chose again in each fold."
    return f'<div class="harlab-columns">{cells}</div><div class="harlab-note">{note}</div>'


def front(shown: Sequence[Shown], bench: Workbench, classifier: str) -> Any:
    tried = [r for r in bench.results.values() if r.classifier in (classifier, "")]
    rows = [(str(r.choice), r.model.fpo, r.scores["accuracy"].mean()) for r in tried]
    ax = plots.panels(size=(_WIDTH, 3.4))
    plots.front(pd.DataFrame(rows, columns=["method", "total_fpo", "accuracy"]), "total_fpo", ax=ax)
    for one, side in zip(shown, (-1, 1), strict=False):
        point = one.result.model.fpo, 100 * one.result.scores["accuracy"].mean()
        ax.scatter(*point, s=240, facecolors="none", edgecolors=one.colour, linewidths=2)
        place = {"xytext": (16 * side, -16), "textcoords": "offset points", "ha": "center"}
        ax.annotate(one.name, point, color=one.colour, weight="bold", **place)
    ax.margins(0.08, 0.15)
    return ax


def correlations(shown: Sequence[Shown], bench: Workbench, upper: Any, lower: Any) -> Any:
    names = list(dict.fromkeys(name for one in shown for name in one.result.features))
    drawn = [name for name in names if name in bench.X][:_MOST_CORRELATED]
    if left := [name for name in names if name not in drawn]:
        warn(
            f"It draws up to {_MOST_CORRELATED} features, of the chosen set only. These are not "
            f"drawn: {', '.join(left)}."
        )
    X = bench.X[drawn or list(bench.X.columns[:_MOST_CORRELATED])]
    ax = plots.panels(size=(_WIDTH, max(4.6, 0.19 * X.shape[1])))
    plots.split_correlations(X, bench.windows.labels, upper, lower, ax=ax)
    # Numbers along the bottom leave the height to the circles.
    numbers = range(1, X.shape[1] + 1)
    ax.set_xticklabels(map(str, numbers), rotation=0, fontsize=8)
    ax.set_yticklabels([f"{literal(name)}  {n:2}" for name, n in zip(X, numbers, strict=True)])
    return ax


def quality(bench: Workbench, threshold: float) -> Any:
    selector = bench.quality.set_params(threshold=threshold)
    height = max(3.2, 1 + 0.3 * len(selector.classes_))
    left, right = plots.panels(1, 2, size=(_WIDTH, height), width_ratios=[2, 3])
    plots.quality_grid(selector, threshold=threshold, ax=left)
    plots.group_sizes(selector, ax=right).set_xlabel("Overlap threshold")
    return left


def code(shown: Sequence[Shown], loading: str, bench: Workbench) -> str:
    blocks = []
    for one in shown:
        lines = ["import harlab", "", f"recordings = {loading}", *_code_lines(one.result, bench)]
        text = escape("\n".join(lines))
        blocks.append(f"<div><b>{escape(one.title)}</b><pre>{text}</pre></div>")
    return f'<div class="harlab-columns tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _code_lines(result: Result, bench: Workbench) -> list[str]:
    choice, usage = result.choice, "".join(f", {k}={v}" for k, v in bench.options.items())
    window = f"seconds={bench.seconds:g}, overlap=0{usage}"
    if choice.method == DESIGN:
        settings = f"{choice.size}, folds={FOLDS}, {window}"
        return [f"found = harlab.design(recordings, {settings})", 'print(f"{found.accuracy:.1%}")']
    features, selector = repr(bench.features), repr(str(choice))
    if choice.method == BY_HAND:
        features, selector = repr(list(choice.features)), "None"
    elif choice.method == BUDGET:
        selector = f"harlab.selection.{bench.selector(choice)!r}"
    return [
        "recipe = harlab.Recipe(",
        f"    features={features},",
        f"    selector={selector},",
        f"    classifier={result.classifier!r}, {window},",
        ")",
        f"result = recipe.evaluate(recordings, folds={FOLDS})",
        """print(f"{result.scores['accuracy'].mean():.1%}")""",
        "model = recipe.fit(recordings)  # then: model.save('model.json')",
    ]
