"""The explorer: two subsets side by side."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
from sklearn.pipeline import Pipeline

from harlab import plots
from harlab._defaults import OF_EXPLORER
from harlab._errors import check_choice
from harlab._spans import fitting_seconds
from harlab.classifiers import CLASSIFIERS
from harlab.datasets import load_dsads, load_hapt, load_recordings, load_watch, locate
from harlab.device import DEVICES, Device, as_device
from harlab.features import SETS, feature_names
from harlab.model import Model
from harlab.plots import PURPLE, TEAL, to_png
from harlab.recordings import Recording, as_recordings, by_position
from harlab.widgets import _views
from harlab.widgets._status import Status, outcome_of_work
from harlab.widgets._still import display_with_picture
from harlab.widgets._subset_panel import SubsetPanel
from harlab.widgets._workbench import ALL, BUDGET, SubsetChoice, Workbench

_TABS = {
    "Subjects": "Each held-out person's accuracy.",
    "Confusion": "Which activities are taken for which, on held-out people.",
    "Cost": "Where the operations, the memory and the time go on the device.",
    "Features": "Which features each side has chosen.",
    "Trade-off": "Accuracy against the whole cost, for some budgets and for all that you have tried.",
    "Correlations": "How features go together in one activity, above the diagonal, and in another, below.",
    "Quality": "How well each feature alone parts each pair of activities, by the overlap of their ranges.",
    "Signals": "One recording, with its labels. harlab.browse can zoom into it.",
    "Code": "Python that scores each side as above, and rebuilds its model.",
}
_DECISIONS: dict[str, dict[str, Any]] = {
    "Each window": {},
    "Steady": {"steady": True},
    "With unknown": {"unknown": 0.05},
    "Steady, with unknown": {"steady": True, "unknown": 0.05},
}
_CONTROLS = {"seconds": "Window (s)", "features": "Features", "classifier": "Classifier"}
_FRONT_PERCENTS = (2, 5, 10, 20, 50)


def explore(data: Any = None, *, device: Device | str = "cortex-m4f") -> "Explorer":
    """Compare two subsets of features side by side, in a widget.

    Parameters
    ----------
    data : recordings, a set's name or a path, optional
        By default the sample. The sample and the public sets on disk can always be chosen.
    device : Device or str
        The device that costs are first set against, such as "cortex-m0+".

    Returns
    -------
    Explorer
        The widget. It shows itself as the last line of a notebook's cell.

    Examples
    --------
    >>> from harlab import datasets
    >>> explorer = explore([r for r in datasets.load_watch() if r.subject <= 2])
    >>> len(explorer.model("B").activities)
    7
    """
    return Explorer(data, as_device(device))


class Explorer:
    """The widget that `explore` makes. Its subsets are called "A" and "B".

    Parameters
    ----------
    data : recordings, a set's name, a path or None
        What to show first. None means the sample.
    device : Device
        The device that costs are first set against.
    """

    def __init__(self, data: Any, device: Device) -> None:
        self._sources = _sources(data)
        self._recordings: dict[str, list[Recording]] = {}
        self._benches: dict[tuple[Any, ...], Workbench] = {}
        self._bench: Workbench | None = None
        self._pictures: dict[tuple[Any, ...], tuple[bytes, list[str]]] = {}  # with their notes
        self._busy = True

        sets = [name for name in SETS if name != "custom" or feature_names(name, ["x"])]
        devices = list((DEVICES | {device.name: device}).items())
        self.dataset = _dropdown("Data", list(self._sources))
        self.seconds = widgets.BoundedFloatText(
            2.56,
            min=0.05,
            max=600,
            step=0.01,
            description="Window (s)",
            layout={"width": "150px"},
            style={"description_width": "initial"},
        )
        self.feature_set = _dropdown("Features", sets, OF_EXPLORER.features)
        self.classifier = _dropdown("Classifier", list(CLASSIFIERS))
        self.device = _dropdown("Device", devices, device)
        self.decision = _dropdown("Decision", list(_DECISIONS))
        self._settings = (
            self.dataset,
            self.seconds,
            self.feature_set,
            self.classifier,
            self.decision,
            self.device,
        )
        self._opened: str | None = None  # the data that the window was last fitted to
        self.upper, self.lower = _dropdown("Above", []), _dropdown("Below", [])
        self.recording = _dropdown("Recording", [])
        self.threshold = widgets.FloatSlider(
            0.3, min=0, max=1, step=0.01, description="Threshold", continuous_update=False
        )
        self.panels = {
            "A": SubsetPanel("A", PURPLE, BUDGET, self._refresh),
            "B": SubsetPanel("B", TEAL, "TSM", self._refresh),
        }
        self.widget = self._lay_out()

        for control in (*self._settings, self.upper, self.lower, self.recording, self.threshold):
            control.observe(lambda _: self._refresh(), "value")
        self.tabs.observe(lambda _: self._refresh(), "selected_index")
        self._busy = False
        self._refresh()

    def pipeline(self, subset: str = "A") -> Pipeline:
        """One side's features and classifier as scikit-learn steps, fitted on all windows.

        Parameters
        ----------
        subset : "A" or "B"
            The side.

        Returns
        -------
        Pipeline
            It takes `Windows`, and predicts their labels.
        """
        check_choice("subset", subset, self.panels)
        return self.panels[subset].shown.pipeline

    def model(self, subset: str = "A") -> Model:
        """One side as a model, fitted on all windows.

        Parameters
        ----------
        subset : "A" or "B"
            The side.

        Returns
        -------
        Model
            It takes recordings, has the chosen decision, and can be saved and exported.
        """
        check_choice("subset", subset, self.panels)
        return self.panels[subset].shown.model

    def _lay_out(self) -> widgets.Widget:
        self.status = Status(layout={"flex": "1"})
        self.retry = widgets.Button(description="Try again", layout={"display": "none"})
        self.retry.on_click(lambda _: self._refresh())
        self.texts = {tab: widgets.HTML() for tab in _TABS}
        self.images = {
            tab: widgets.Image(layout={"max_width": "900px", "width": "100%"}) for tab in _TABS
        }
        controls = {
            "Correlations": [self.upper, self.lower],
            "Quality": [self.threshold],
            "Signals": [self.recording],
        }
        pages = [
            widgets.VBox(
                [
                    widgets.HTML(f"<i>{_TABS[t]}</i>"),
                    widgets.HBox(controls.get(t, [])),
                    self.images[t],
                    self.texts[t],
                ]
            )
            for t in _TABS
        ]
        self.tabs = widgets.Tab(pages, titles=list(_TABS))
        rows = [
            widgets.HBox(self._settings),
            widgets.HBox([self.status, self.retry]),
            widgets.HBox([panel.widget for panel in self.panels.values()]),
            self.tabs,
        ]
        return widgets.VBox(rows, layout={"max_width": "1100px"}).add_class("harlab-explorer")

    def _refresh(self) -> None:
        """Bring everything on show up to date."""
        if self._busy:
            return
        self._busy, self.retry.layout.display, summary = True, "none", ""
        with outcome_of_work(_CONTROLS) as outcome:
            self._reload()
            self._clear_what_is_stale()
            bench = self._prepare()
            outcome.warnings += bench.notices
            size = f"{len(bench.X):,} {'simulated ' if bench.windows.simulated else ''}windows"
            summary = f"{size}, {bench.X.shape[1]} features; {bench.protocol}."
            for panel in self.panels.values():
                self._update(panel, bench)
            self._draw(list(_TABS)[self.tabs.selected_index or 0], bench)
        for panel in self.panels.values():
            if outcome.error and panel.result is None:
                panel.summary.value = ""
        self.status.show(summary, outcome)
        self._busy, self.retry.layout.display = False, None if outcome.error else "none"

    def _reload(self) -> None:
        """Forget the results of recordings whose labels have been saved anew."""
        name = self.dataset.value
        if (old := self._recordings.get(name)) and (new := as_recordings(old)) != old:
            self._recordings[name], self._pictures = new, {}
            self._benches = {key: bench for key, bench in self._benches.items() if key[0] != name}

    def _bench_key(self) -> tuple[Any, ...]:
        return self.dataset.value, self.seconds.value, self.feature_set.value, self.decision.value

    def _clear_what_is_stale(self) -> None:
        """No number of an earlier setting may stand while the new one is computed."""
        bench = self._benches.get(self._bench_key())
        for panel in self.panels.values():
            result = bench and bench.known(panel.choice, self.classifier.value)
            if (
                result is None
                or result is not panel.result
                or self.device.value not in result.profiles
            ):
                panel.wait()
        for tab in _TABS:
            self._put(tab, "")

    def _prepare(self) -> Workbench:
        name = self.dataset.value
        if name not in self._recordings:
            self.status.progress(0.1, f"Reading {name}")
            self._recordings[name] = as_recordings(self._sources[name][0]())
        if name != self._opened:
            self._opened, self.seconds.value = name, fitting_seconds(self._recordings[name])
        if (key := self._bench_key()) not in self._benches:
            self.status.progress(0.2, f"Extracting the features of {name}")
            self._benches[key] = Workbench(
                self._recordings[name], key[1], key[2], _DECISIONS[key[3]]
            )
        bench = self._benches[key]
        if bench is not self._bench:
            self._bench, classes = bench, sorted(set(np.asarray(bench.windows.labels)))
            self.upper.options = self.lower.options = [(str(c), c) for c in classes]
            self.upper.index, self.lower.index = 0, len(classes) - 1
            recordings = enumerate(self._recordings[name])
            self.recording.options = [(f"{n + 1}: {r.name or r.subject}", n) for n, r in recordings]
            self.recording.index = 0
        return bench

    def _update(self, panel: SubsetPanel, bench: Workbench) -> None:
        with outcome_of_work(_CONTROLS) as outcome:
            panel.use(bench)
            result = bench.result(panel.choice, self.classifier.value, self.status.progress)
            panel.show(result, bench.profile(result, self.device.value))
        if outcome.was_interrupted:
            raise KeyboardInterrupt
        panel.add(outcome)

    def _shown(self) -> list[_views.Shown]:
        return [_views.Shown(p.name, p.colour, p.result) for p in self.panels.values() if p.result]

    def _draw(self, tab: str, bench: Workbench) -> None:
        shown, name = self._shown(), self.dataset.value
        if not shown and tab not in ("Quality", "Signals"):
            return self._put(tab, "")
        subsets = tuple((one.name, id(one.result)) for one in shown)
        device, classes = self.device.value, (self.upper.value, self.lower.value)
        threshold, recording = self.threshold.value, self._recordings[name][self.recording.value]
        # What each view depends on, and how it is made.
        views: dict[str, tuple[Any, Callable[[], Any]]] = {
            "Subjects": (subsets, lambda: _views.subjects(shown)),
            "Confusion": (subsets, lambda: _views.confusions(shown)),
            "Cost": ((subsets, device), lambda: _views.costs(shown, bench, device)),
            "Features": (None, lambda: _views.features(shown)),
            "Trade-off": ((subsets, len(bench.results)), lambda: self._front(shown, bench)),
            "Correlations": (
                (subsets, classes),
                lambda: _views.correlations(shown, bench, *classes),
            ),
            "Quality": (threshold, lambda: _views.quality(bench, threshold)),
            "Signals": (
                id(recording),
                lambda: plots.recording_signals(recording, ax=plots.panels(size=(9, 3.8))),
            ),
            "Code": (None, lambda: _views.code(shown, self._sources[name][1], bench)),
        }
        inputs, make = views[tab]
        key = tab, id(bench), inputs
        with outcome_of_work(_CONTROLS) as outcome:
            if inputs is not None and key not in self._pictures:
                self._pictures[key] = to_png(make(), small=False), outcome.warnings
            content, outcome.warnings = (make(), []) if inputs is None else self._pictures[key]
            self._put(tab, content)
        if outcome.was_interrupted:
            raise KeyboardInterrupt
        self.texts[tab].value += outcome.html

    def _front(self, shown: list[_views.Shown], bench: Workbench) -> Any:
        cheapest = bench.prices.marginal(()).min()
        budgets = [SubsetChoice(BUDGET, p) for p in _FRONT_PERCENTS if bench.max_fpo(p) >= cheapest]
        for choice in [*budgets, SubsetChoice(ALL)]:
            bench.result(choice, self.classifier.value, self.status.progress)
        return _views.front(shown, bench, self.classifier.value)

    def _put(self, tab: str, content: bytes | str) -> None:
        is_picture = isinstance(content, bytes)
        self.images[tab].layout.display = None if is_picture else "none"
        self.images[tab].value = content if is_picture else b""
        self.texts[tab].value = "" if is_picture else content

    def _ipython_display_(self) -> None:
        ax = plots.panels(size=(9, 3.2))
        if shown := self._shown():
            _views.subjects(shown, ax)
        scores = [
            f"{s.name}: {s.result.scores['accuracy'].mean():.1%} for {s.result.model.fpo:,} operations"
            for s in shown
        ]
        ax.set_title("; ".join(scores) or "No result", loc="right", fontsize=10)
        display_with_picture(self.widget, to_png(ax), "The explorer. Run the notebook to use it.")


def _dropdown(description: str, options: list[Any], value: Any = None) -> widgets.Dropdown:
    chosen = {} if value is None else {"value": value}
    layout = {"width": "auto", "max_width": "340px", "flex": "1 1 auto"}
    style = {"description_width": "initial"}
    return widgets.Dropdown(
        options=options, description=description, layout=layout, style=style, **chosen
    )


def _sources(data: Any) -> dict[str, tuple[Callable[[], list[Recording]], str]]:
    """How to get each data set on offer, `data` first, and the same as a line of code."""
    sources: dict[str, Any] = {
        "watch": (load_watch, "harlab.datasets.load_watch()"),
        "hapt": (
            partial(load_hapt, transitions=False),
            "harlab.datasets.load_hapt(transitions=False)",
        ),
        "dsads": (
            lambda: by_position(load_dsads(positions="right_arm")),
            'harlab.recordings.by_position(harlab.datasets.load_dsads(positions="right_arm"))',
        ),
    }
    sources = {name: source for name, source in sources.items() if name == "watch" or locate(name)}
    if data is None or isinstance(data, str | os.PathLike):
        name = "watch" if data in (None, "sample") else os.fspath(data)
        if isinstance(data, os.PathLike):
            name = os.path.join(os.curdir, name)  # noqa: PTH118  # a Path would drop the dot
        code = f"harlab.datasets.load_recordings({name!r}, same_rate=False)"
        source = partial(load_recordings, name, same_rate=False), code
        return sources if data in (None, "sample") else {name: source} | sources
    given = list(data) if isinstance(data, Iterable) else [data]
    return {"your recordings": (lambda: given, "...  # your recordings")} | sources
