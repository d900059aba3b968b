"""The browser: zoom through recordings, mark spans, and go to a model's mistakes.

browser.js draws. All else is here, and the two talk in messages.
"""

import hashlib
import os
import secrets
from functools import lru_cache
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any

import anywidget
import numpy as np

from harlab import plots
from harlab._errors import HarlabError
from harlab._signal import clock
from harlab._types import Floats
from harlab.datasets import load_recordings
from harlab.io import Span, read_folder
from harlab.model import Model
from harlab.recordings import Recording, RecordingList, as_recordings, history_of, label_names
from harlab.widgets._answers import Predictions
from harlab.widgets._marking import Marking
from harlab.widgets._status import outcome_of_work
from harlab.widgets._still import display_with_picture
from harlab.widgets._videos import Videos

_MOST_BANDS, _MOST_PIXELS = 3000, 12_000  # that one view is sent
_NO_VIDEO = {"name": "", "offset_s": 0, "choices": [], "path": None}
_AROUND_S = 5.0  # shown on each side of a mistake


def browse(data: Any, model: Model | None = None) -> "Browser":
    """Zoom through recordings, label them beside their video, and see where a model goes wrong.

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
        if data._recordings is None or data.predictions is None:
            raise HarlabError(
                "This result has no held-out recordings to show. Browse one from Recipe.evaluate "
                "on recordings, or from design with folds."
            )
        return Browser(as_recordings(data._recordings), model or data)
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

    def __init__(self, recordings: list[Recording], answering: Any) -> None:
        self._recordings, self._marking, self._videos = recordings, Marking(recordings), Videos()
        self._answers = (
            None if answering is None else Predictions(recordings, self._marking, answering)
        )
        self._id, self._keys = secrets.token_hex(4), list(map(_key, recordings))
        self._rows, self._video = lru_cache(1)(self._rows_of), lru_cache(1)(self._video_of)
        self._names = {str(name): name for r in recordings for name in label_names(r)}
        self._number, self._notice = 0, ""
        self._range: tuple[float, float] | None = None  # all of it
        if not isinstance(answering, Model | None):
            self._notice = self._go_to_mistake(1)
        self.widget = _Canvas()
        self.widget.on_msg(lambda _, message, __: self.widget.send(*self._answer(message)))

    @property
    def recordings(self) -> list[Recording]:
        return RecordingList(self._marking.recordings())

    def _answer(self, message: dict[str, Any]) -> tuple[dict[str, Any], list[bytes]]:
        """Do what the page asks, and give it all that is now to be shown."""
        if message["do"] == "library":  # asked for once a page, so that no notebook stores it
            script = files("plotly") / "package_data/plotly.min.js"
            return {"library": True}, [script.read_bytes()]
        before, told, video = (self._number, self._range), "", _NO_VIDEO
        with outcome_of_work() as acted:
            told = self._act(message)
        with outcome_of_work() as shown:
            video = self._video(self._number)
        with outcome_of_work() as drawn:
            view, signals = self._view(min(int(message["pixels"]), _MOST_PIXELS // 3))
        if drawn.error:  # the page still needs its answer
            view, signals = self._view(_MOST_PIXELS // 10)
        texts = [told, acted.text, shown.text, drawn.text]
        if any(texts) or message["do"] not in ("show", "look"):
            self._notice = " ".join(filter(None, texts))
        view |= {
            "id": message.get("id"),
            "browser": self._id,
            "video": video,
            "notice": self._notice,
        }
        view["is_look"] = message["do"] == "look"
        if message["do"] == "show":
            titles = [_title(k, recording) for k, recording in enumerate(self._recordings)]
            view |= {"titles": titles, "keys": self._keys}
        elif view["is_look"] or (before == (self._number, self._range) and message["do"] != "open"):
            view["range"] = None  # the user may have moved on since asking
        return view, signals

    def _span(self, start_s: float, end_s: float, text: str) -> Span:
        text = " ".join(text.split())
        return Span(start_s, end_s, self._names.setdefault(text, text) if text else "")

    def _act(self, message: dict[str, Any]) -> str:
        """Gives what to tell the user. An edit is of the recording that was on the page."""
        number, marking = message.get("recording", self._number), self._marking
        if isinstance(replaced := message.get("replaced"), list):
            replaced = self._span(*replaced)
        match message:
            case {"do": "show"}:
                self._videos.server_root = message.get("server_root")
                self._video.cache_clear()
                marking.reload([self._number])
            case {"do": "look", "range": [start_s, end_s]} if number == self._number:
                self._range = start_s, end_s
            case {"do": "open", "number": number}:
                self._number, self._range = number % len(self._recordings), None
                self._video.cache_clear()
                marking.reload([self._number])
            case {"do": "name", "label": text}:
                self._span(0, 0, text)
            case {"do": "put", "span": span}:
                marking.put(number, self._span(*span), replaced)
            case {"do": "event", "time_s": time_s, "label": text}:
                half_s = marking.usual_length_s(self._span(0, 0, text).label) / 2
                end_s = min(time_s + half_s, self._recordings[number].duration_s + 1e-3)
                marking.put(number, self._span(max(time_s - half_s, 0), end_s, text))
            case {"do": "delete"}:
                marking.put(number, None, replaced)
            case {"do": "restore", "removed": removed, "added": added}:
                self._show_recording(number)
                changes = ([self._span(*s) for s in own] for own in (removed, added))
                return marking.restore(number, *changes)
            case {"do": "undo" | "redo" as way}:
                self._show_recording(marking.undo() if way == "undo" else marking.redo())
            case {"do": "save"}:
                return " ".join(marking.save())
            case {"do": "mistake"}:
                return self._go_to_mistake(message.get("by", 1))
            case {"do": "video", "video": video, "offset_s": offset_s}:
                self._video.cache_clear()
                return self._videos.choose(
                    self._recordings[number], self._keys[number], video, offset_s
                )
        return ""

    def _show_recording(self, number: int | None) -> None:
        if number is not None and number != self._number:
            self._number, self._range = number, None

    def _go_to_mistake(self, by: int) -> str:
        if not (mistake := self._answers and self._answers.step(by, self._number)):
            return "There is no mistake to show."
        self._number, (times, _) = mistake.recording, self._rows(mistake.recording)
        start_s, end_s = np.clip(
            [mistake.start_s - _AROUND_S, mistake.end_s + _AROUND_S], *times[[0, -1]]
        )
        self._range = float(start_s), float(end_s)
        return ""

    def _video_of(self, number: int) -> dict[str, Any]:
        return self._videos.about(self._recordings[number], self._keys[number])

    def _rows_of(self, number: int) -> tuple[Floats, Floats]:
        """Times in order, and values of shape (n_channels, n_rows)."""
        signals = self._recordings[number].signals
        times, values = clock.spread(signals.index.to_numpy()), signals.to_numpy().T
        order = clock.in_order(times)
        return times[order], values[:, order]

    def _view(self, n_pixels: int) -> tuple[dict[str, Any], list[bytes]]:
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
        number, marking, answers = self._number, self._marking, self._answers
        saved = set(marking.saved(number))
        spans = [
            [*s[:2], str(s.label), k, s not in saved] for k, s in enumerate(marking.spans(number))
        ]
        self._names |= {str(span.label): span.label for span in saved}
        gaps = [[times[rows][k - 1], times[rows][k], "", None, False] for k in after_gaps]
        said, mistake = answers and answers.runs(number), answers and answers.current
        names = [*self._names, *(run[2] for run in said or [])]
        view = {
            "number": number,
            "range": [start_s, end_s],
            "whole": [float(times[0]), float(times[-1])],
            "channels": [[name, plots.unit_of(name)] for name in recording.channels],
            "gaps": [gap[:2] for gap in _within(gaps, low, high, pixel_s)],
            "spans": _within(spans, low, high, pixel_s),
            "said": said and _within(said, low, high, pixel_s),
            "mistake": mistake[1:3] if mistake and mistake.recording == number else None,
            "about_mistake": answers.about_current() if answers else "",
            "names": list(self._names),
            "colours": plots.colours(dict.fromkeys(names)),
            "n_unsaved": len(marking.unsaved),
            "unsaved": {self._keys[k]: _as_draft(*marking.changes(k)) for k in marking.unsaved},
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


def _within(bands: list[list[Any]], low_s: float, high_s: float, pixel_s: float) -> list[list[Any]]:
    """Of very many bands, those that share two pixels are sent as one, which says how many it holds."""
    bands = [band for band in bands if band[1] >= low_s and band[0] <= high_s]
    if len(bands) <= _MOST_BANDS:
        return bands
    merged = []
    for _, group in groupby(
        bands, lambda b: b[0] // (2 * pixel_s) if b[1] - b[0] < 2 * pixel_s else b
    ):
        first, *rest = crowd = list(group)
        end_s, is_marked = max(band[1] for band in crowd), any(band[4] for band in crowd)
        merged.append([first[0], end_s, first[2], None, is_marked, len(crowd)] if rest else first)
    return merged


def _as_draft(removed: list[Span], added: list[Span]) -> dict[str, list[Any]]:
    changes = {"removed": removed, "added": added}
    return {kind: [[*s[:2], str(s.label)] for s in spans] for kind, spans in changes.items()}


def _key(recording: Recording) -> str:
    """What tells a recording from all others, also in a later kernel."""
    place = (origin := history_of(recording).origin) and origin.folder_and_name
    about = place or (
        recording.name,
        recording.subject,
        recording.signals.iloc[:9].to_numpy().tolist(),
    )
    return hashlib.sha256(repr(about).encode()).hexdigest()[:16]


def _title(number: int, recording: Recording) -> str:
    who = None if recording.subject is None else f"subject {recording.subject}"
    unnamed = ", ".join(filter(None, [who, *map(str, label_names(recording)[:2])]))
    return f"{number + 1}: {recording.name or unnamed}"
