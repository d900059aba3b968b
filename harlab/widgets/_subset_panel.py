"""The controls and the summary of one subset."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from harlab._errors import HarlabError
from harlab.device import Profile
from harlab.io import plural
from harlab.selection import COUNT, SELECTORS
from harlab.widgets._status import Outcome, Status, notes_html, outcome_of_work
from harlab.widgets._workbench import (
    BUDGET,
    BY_HAND,
    DESIGN,
    METHODS,
    Result,
    SubsetChoice,
    Workbench,
)

_SIZED = [name for name, known in SELECTORS.items() if known.size == COUNT]
_SHOWN = 30  # checkboxes beyond the ticked ones; the search reaches the rest


class SubsetPanel:
    """One of the two subsets that the explorer holds side by side."""

    def __init__(self, name: str, colour: str, method: str, changed: Callable[[], None]) -> None:
        self.name, self.colour, self._changed = name, colour, changed
        self.result: Result | None = None
        self._bench: Workbench | None = None
        self._written: Any = None  # the model that was last saved, and the bytes of its file
        self._ticked: list[str] = []
        self._listed: list[str] = []
        self._listing = self._has_ticked = False

        wide = {"layout": {"width": "auto", "flex": "1 1 230px"}, "continuous_update": False}
        methods = [(METHODS[name][0], name) for name in (*SELECTORS, BY_HAND, DESIGN)]
        self._about = widgets.HTML()
        self.method = widgets.Dropdown(options=methods, value=method, layout={"width": "175px"})
        self.size = widgets.IntSlider(6, 1, 30, description="Features", **wide)
        percents = [(f"{n}%", n) for n in (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100)]
        self.budget = widgets.SelectionSlider(
            options=percents, value=10, description="Share", **wide
        )
        operations = [(f"{n:,}", n) for n in (500, 750, 1000, 1500, 2500, 3500, 5000, 10_000)]
        self.max_fpo = widgets.SelectionSlider(
            options=operations, value=2500, description="Operations", **wide
        )
        self.search = widgets.Text(placeholder="Search features", layout=wide["layout"])
        self.boxes: list[widgets.Checkbox] = []
        self._more, self.summary = widgets.HTML(), widgets.HTML()
        self._list = widgets.VBox(layout={"max_height": "150px"})
        title = widgets.HTML(
            f'<b class="harlab-side" style="color: {colour}; font-size: 1.3em">{name}</b>'
        )
        top = widgets.HBox([title, self.method, self.size, self.budget, self.max_fpo, self.search])
        layout = {"flex": "1 1 400px", "min_width": "0", "border_top": f"3px solid {colour}"}
        self.path = widgets.Text(f"model-{name.lower()}.json", layout={"width": "180px"})
        self.save_button = widgets.Button(description="Save model", layout={"width": "auto"})
        self.saved = Status(layout={"flex": "1"})
        saving = widgets.HBox([self.path, self.save_button, self.saved])
        self.widget = widgets.VBox(
            [top, self._about, self._list, self.summary, saving], layout=layout
        )
        self.widget.add_class("harlab-panel").add_class(f"harlab-{name}")

        self._show_controls()
        self.method.observe(self._method_changed, "value")
        self.save_button.on_click(lambda _: self._save())
        self.search.observe(lambda _: self._list_features(), "value")
        for control in (self.size, self.budget, self.max_fpo):
            control.observe(lambda _: changed(), "value")

    @property
    def choice(self) -> SubsetChoice:
        method = self.method.value
        if method == BY_HAND:
            return SubsetChoice(method, features=tuple(sorted(self._on_offer())))
        if method == BUDGET:
            return SubsetChoice(method, self.budget.value)
        if method == DESIGN:
            return SubsetChoice(method, self.max_fpo.value)
        return SubsetChoice(method, self.size.value if method in _SIZED else 0)

    def _on_offer(self) -> list[str]:
        """The ticked features that the current data and feature set have. The rest stay ticked."""
        return [name for name in self._ticked if self._bench and name in self._bench.X.columns]

    @property
    def shown(self) -> Result:
        if self.result is None:
            raise HarlabError(f"Subset {self.name} has no result. The widget says why.")
        return self.result

    def _save(self) -> None:
        path = Path(self.path.value).expanduser()
        with outcome_of_work() as outcome:
            if path.is_file() and self._written != (self.shown.model, path.read_bytes()):
                raise HarlabError(f"{path} exists. Type another name, or delete that file.")
            self.shown.model.save(path)
            self._written = self.shown.model, path.read_bytes()
        self.saved.show("" if outcome.error else f"Saved {path}.", outcome)

    def use(self, bench: Workbench) -> None:
        is_new, self._bench = bench is not self._bench, bench
        self._list_features(reorder=is_new)

    def _method_changed(self, change: Any) -> None:
        if change.new == BY_HAND and self.result is not None and not self._has_ticked:
            self._ticked = self.result.features  # start from what was on show
        self._show_controls()
        self._list_features()
        self._changed()

    def _show_controls(self) -> None:
        method = self.method.value
        self._about.value = f"<i>{METHODS[method][1]}</i>"
        self.size.layout.display = None if method in _SIZED else "none"
        self.budget.layout.display = None if method == BUDGET else "none"
        self.max_fpo.layout.display = None if method == DESIGN else "none"
        for control in (self.search, self._list):
            control.layout.display = None if method == BY_HAND else "none"

    def _box_changed(self, change: Any) -> None:
        if not self._listing:
            name = self._listed[self.boxes.index(change.owner)]
            others = [f for f in self._ticked if f != name]
            self._ticked = [*others, name] if change.new else others
            self._has_ticked = True
            self._changed()

    def _list_features(self, reorder: bool = True) -> None:
        """Show each matching feature with what it adds to the others that are ticked."""
        if self._bench is None or self.method.value != BY_HAND:
            return
        words, names, prices = (
            self.search.value.lower().split(),
            self._bench.X.columns,
            self._bench.prices,
        )
        matching = [name for name in names if all(word in name.lower() for word in words)]
        if reorder:  # but not on a tick, which would move the box from under the pointer
            n_shown = len(set(matching) & set(self._ticked)) + _SHOWN
            self._listed = sorted(matching, key=lambda name: name not in self._ticked)[:n_shown]
        while len(self.boxes) < len(self._listed):
            layout = {"width": "auto", "flex": "0 0 auto", "height": "22px"}
            self.boxes.append(widgets.Checkbox(layout=layout, indent=False))
            self.boxes[-1].observe(self._box_changed, "value")
        self._list.children = [*self.boxes, self._more]
        self._listing = True
        for number, box in enumerate(self.boxes):
            box.layout.display = None if number < len(self._listed) else "none"
            if number < len(self._listed):
                name = self._listed[number]
                others = self._bench.positions([f for f in self._on_offer() if f != name])
                extra = prices.marginal(others)[self._bench.positions([name])[0]]
                box.description = f"{name}  (+{plural(round(extra), 'operation')})"
                box.value = name in self._ticked
        self._listing = False
        hidden = len(matching) - len(self._listed)
        more = f"{hidden} more: search for them." if hidden else ""
        self._more.value = more if matching else "No match."

    def show(self, result: Result, profile: Profile) -> None:
        if result is not self.result:
            self.saved.value = ""
        self.result, held_out = result, result.held_out
        low, high = held_out.interval()
        memory = f"{profile.cost.ram_bytes / 1e3:,.1f} kB RAM"
        if profile.cost.flash_bytes:
            memory += f", {profile.cost.flash_bytes / 1e3:,.1f} flash"
        figures = [
            (f"{held_out.mean():.1%}", f"accuracy (95% interval {100 * low:.0f}–{100 * high:.0f})"),
            (f"{held_out.mean('macro_f1'):.1%}", "macro-F1"),
            (f"{profile.cost.fpo:,}", f"operations for {len(result.features)} features and model"),
            ("Fits" if profile.fits else "Too big", memory),
        ]
        cells = "".join(f"<div><b>{value}</b><br>{label}</div>" for value, label in figures)
        notes = list(result.notices)
        if result.choice.method == BY_HAND:
            notes.append("Picked by hand, having seen all the data: its scores are optimistic.")
        self.summary.value = f'<div class="harlab-figures">{cells}</div>{notes_html(notes)}'

    def wait(self) -> None:
        self.result, self.summary.value, self.saved.value = None, "Computing…", ""

    def add(self, outcome: Outcome) -> None:
        """Add what else the user should know of the last piece of work."""
        absent = sorted(set(self._ticked) - set(self._on_offer()))
        if absent and self.method.value == BY_HAND:
            outcome.warnings.append(
                f"These stay ticked, but are not used, since this data and feature set lack them: "
                f"{', '.join(absent)}."
            )
        if outcome.error:
            self.result, self.summary.value = None, ""
        self.summary.value += outcome.html
