"""The browser: zoom through recordings, mark spans, and go to a model's mistakes.

browser.js draws. All else is here, and the two talk in messages.
"""

import os
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import pandas as pd

from harlab import plots
from harlab._errors import HarlabError, collected_warnings
from harlab._signal import clock
from harlab._types import Floats
from harlab.datasets import load_recordings
from harlab.io import Span, read_folder
from harlab.model import Model
from harlab.recordings import Recording, RecordingList, as_recordings
from harlab.widgets._answers import event_runs, held_out_steps, label_runs
from harlab.widgets._marking import Marking
from harlab.widgets._still import display_with_picture

_MOST_BANDS, _MOST_PIXELS = 600, 12_000  # that one view is sent
_AROUND_S = 5.0  # shown on each side of a mistake


def browse(data: Any, model: Model | None = None) -> "Browser":
    """Zoom through recordings, mark spans with the mouse, and see where a model goes wrong.

    Parameters
    ----------
    data : recordings, a folder, a file, a set's name, an Evaluation or a Design
        The last two open at their worst held-out mistake, and go on to the next worst.
    model : Model, optional
        Its labels or events run under the true ones.

    Returns
    -------
    Browser
        The widget. It shows itself as the last line of a notebook's cell. Its ``recordings`` have
        the labels as they are now marked.

    Examples
    --------
    >>> len(browse("watch").recordings)
    140
    """
    if not isinstance(model, Model | None):
        raise HarlabError(
            "model is a Model, such as a design's .model. Pass a Design itself as data."
        )
    if hasattr(data, "predictions"):
        held_out = held_out_steps(data)
        events = data.events and set(data.events.outcomes["activity"].astype(str))
        return Browser(as_recordings(data._recordings), model, None if model else held_out, events)
    if isinstance(data, os.PathLike):
        data = read_folder(data, same_rate=False)
    elif isinstance(data, str):
        data = load_recordings(data, same_rate=False)
    return Browser(as_recordings(data), model)


class _Canvas(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("browser.js")
    _css = Path(__file__).with_name("browser.css")


class Browser:
    """What `browse` makes."""

    def __init__(
        self,
        recordings: list[Recording],
        model: Model | None,
        held_out: pd.DataFrame | None = None,
        events: set[str] | None = None,
    ) -> None:
        self._recordings, self._marking = recordings, Marking(recordings)
        self._model, self._held_out, self._events = model, held_out, events
        if model and model.decision.has_events:
            self._events = {
                str(a) for k, a in enumerate(model.activities) if k != model.decision.background
            }
        self._steps, self._rows = cache(self._steps_of), lru_cache(1)(self._rows_of)
        labelled = (r.labels.cat.categories for r in recordings if r.labels is not None)
        self._names = {str(name): name for names in labelled for name in names.tolist()}
        self._number, self._notice = 0, ""
        self._range: tuple[float, float] | None = None  # all of it
        self._mistake: tuple[int, float] | None = None  # the recording and start of the one on show
        if held_out is not None:
            self._next_mistake()
        self.widget = _Canvas()
        self.widget.on_msg(lambda _, message, __: self.widget.send(*self._answer(message)))

    @property
    def recordings(self) -> list[Recording]:
        return RecordingList(self._marking.recordings())

    def _answer(self, message: dict[str, Any]) -> tuple[dict[str, Any], list[bytes]]:
        """Do what the page asks, and give it all that is now to be shown."""
        if message["do"] == "library":  # asked for once a page, so that no notebook stores it
            return {"library": True}, [
                (files("plotly") / "package_data/plotly.min.js").read_bytes()
            ]
        if message["do"] not in ("show", "look"):
            self._notice = ""
        try:
            self._act(message)
        except (HarlabError, OSError) as error:
            self._notice = str(error)
        return self._view(min(int(message["pixels"]), _MOST_PIXELS // 3), message["do"] == "look")

    def _act(self, message: dict[str, Any]) -> None:
        match message:
            case {"do": "look", "range": [start_s, end_s]}:
                self._range = start_s, end_s
            case {"do": "open", "number": number}:
                self._number, self._range = number % len(self._recordings), None
                self._marking.reload([self._number])
            case {"do": "put", "span": [start_s, end_s, text], "replaced": replaced}:
                text = " ".join(text.split())
                self._marking.put(
                    self._number, Span(start_s, end_s, self._names.get(text, text)), replaced
                )
                self._names.setdefault(text, text)
            case {"do": "delete", "replaced": replaced}:
                self._marking.put(self._number, None, replaced)
            case {"do": "undo"}:
                if (number := self._marking.undo()) not in (None, self._number):
                    self._number, self._range = number or 0, None
            case {"do": "save"}:
                self._notice = " ".join(self._marking.save())
            case {"do": "mistake"}:
                self._next_mistake()

    def _steps_of(self, number: int) -> pd.DataFrame:
        if self._model is None:
            assert self._held_out is not None
            return pd.DataFrame(self._held_out[self._held_out["recording"] == number])
        try:
            with collected_warnings():
                return self._model.predict(self._recordings[number])
        except HarlabError as error:
            self._notice = f"The model cannot label this recording. {error}"
            return pd.DataFrame(columns=["time_s", "activity", "confidence"])

    def _runs(self, number: int) -> pd.DataFrame | None:
        if self._model is None and self._held_out is None:
            return None
        steps, spans = self._steps(number), self._marking.spans(number)
        return event_runs(steps, spans, self._events) if self._events else label_runs(steps, spans)

    def _mistakes(self, number: int) -> list[tuple[float, int, float, float]]:
        """How bad each is, by its length and confidence; and its recording, start and end."""
        runs = self._runs(number)
        rows: Any = [] if runs is None else runs[runs["is_wrong"].astype(bool)].to_numpy()
        return [((b - a) * np.nan_to_num(sure, nan=1), number, a, b) for a, b, _, sure, _ in rows]

    def _next_mistake(self) -> None:
        """Held-out ones come worst first. A model's come in order, so that none waits for them all."""
        n = len(self._recordings)
        if self._held_out is not None:
            tested = (
                map(int, self._held_out["recording"].unique()) if not self._events else range(n)
            )
            ahead = sorted((m for k in tested for m in self._mistakes(k)), reverse=True)
            places = [mistake[1:3] for mistake in ahead]
            rank = (places.index(self._mistake) + 1) % len(ahead) if self._mistake in places else 0
            found, about = (
                next(iter(ahead[rank:]), None),
                f"Mistake {rank + 1} of {len(ahead)}, worst first.",
            )
        else:
            is_shown = self._mistake is not None and self._mistake[0] == self._number
            after_s = self._mistake[1] if self._mistake and is_shown else -np.inf
            later = (
                m
                for k in range(n + 1)
                for m in self._mistakes((self._number + k) % n)
                if k or m[2] > after_s
            )
            found, about = next(later, None), ""
        if found is None:
            self._notice = "There is no mistake to show."
            return
        _, self._number, start_s, end_s = found
        self._mistake, self._notice = (self._number, start_s), about
        times, _ = self._rows(self._number)
        self._range = (
            float(max(start_s - _AROUND_S, times[0])),
            float(min(end_s + _AROUND_S, times[-1])),
        )

    def _rows_of(self, number: int) -> tuple[Floats, Floats]:
        """Times in order, and values of shape (n_channels, n_rows)."""
        signals = self._recordings[number].signals
        times, values = clock.spread(signals.index.to_numpy()), signals.to_numpy().T
        order = clock.in_order(times)
        return times[order], values[:, order]

    def _view(self, n_pixels: int, keeps_range: bool) -> tuple[dict[str, Any], list[bytes]]:
        """What lies in the range and a range's width to each side, so that panning finds it drawn."""
        recording, (times, values) = self._recordings[self._number], self._rows(self._number)
        start_s, end_s = self._range or (float(times[0]), float(times[-1]))
        low, high = 2 * start_s - end_s, 2 * end_s - start_s
        first, stop = np.searchsorted(times, [low, high])
        rows = slice(max(0, first - 1), stop + 1)
        pixel_s = (end_s - start_s) / max(n_pixels, 1)
        steps_s = np.diff(times[rows])
        after_gaps = (
            np.flatnonzero(steps_s > max(clock.gap_limit_s(recording.rate_hz), pixel_s)) + 1
        )
        n_bins = int(min(np.ptp(times[rows]) / pixel_s, _MOST_PIXELS)) + 1
        lines = [plots.envelope(times[rows], own[rows], after_gaps, n_bins) for own in values]
        saved, runs = set(self._marking.saved(self._number)), self._runs(self._number)
        spans = [
            [*s[:2], str(s.label), k, s not in saved]
            for k, s in enumerate(self._marking.spans(self._number))
        ]
        said = (
            None
            if runs is None
            else runs.assign(label=runs["label"].astype(str)).fillna(1).to_numpy(object).tolist()
        )
        names = [*self._names, *(run[2] for run in said or [])]

        def near(bands: list[Any]) -> list[Any]:
            within = [band for band in bands if band[1] > low and band[0] < high]
            return within[:: 1 + len(within) // _MOST_BANDS]

        view = {
            "number": self._number,
            "titles": None
            if keeps_range
            else [_title(k, r) for k, r in enumerate(self._recordings)],
            "range": None if keeps_range else [start_s, end_s],
            "whole": [float(times[0]), float(times[-1])],
            "channels": [[name, plots.unit_of(name)] for name in recording.channels],
            "gaps": near(
                np.column_stack([times[rows][after_gaps - 1], times[rows][after_gaps]]).tolist()
            ),
            "spans": near(spans),
            "said": said and near(said),
            "names": list(self._names),
            "colours": plots.colours(dict.fromkeys(names)),
            "n_unsaved": len(self._marking.unsaved),
            "notice": self._notice,
        }
        return view, [lines[0][0].tobytes(), *(y.astype(np.float32).tobytes() for _, y in lines)]

    def _ipython_display_(self) -> None:
        ax = plots.recording_signals(self.recordings[self._number])
        if self._range:
            ax.set_xlim(*self._range)
        with plots.missing_glyphs_allowed():
            display_with_picture(
                self.widget, plots.to_png(ax), "The browser. Run the notebook to use it."
            )


def _title(number: int, recording: Recording) -> str:
    labels: Any = [] if recording.labels is None else recording.labels.cat.categories[:2]
    who = None if recording.subject is None else f"subject {recording.subject}"
    return f"{number + 1}: {recording.name or ', '.join(filter(None, [who, *map(str, labels)]))}"
