"""A recording played through the streaming recogniser, with Peng's calibration."""

import io
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import numpy as np
import pandas as pd
import traitlets
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from harlab._errors import HarlabError, check_positive
from harlab._signal import clock
from harlab._types import Array, Floats
from harlab.device import Device, as_device, cost_on, pipeline_parts, seconds_by_part
from harlab.model import Model, Recogniser, Step, inference
from harlab.plots import INK, axes, colours, literal, missing_glyphs_allowed
from harlab.recognition import Calibration, Calibrator, task_of
from harlab.recordings import STANDARD, Recording, as_read, check_has
from harlab.widgets._status import Outcome, Status, outcome_of_work
from harlab.widgets._still import display_with_picture

_FRAME_MS = 500
_NO_CALIBRATION = "Events cannot be calibrated. Add the wearer's takes, and train anew."
_COLUMNS = [*Step._fields, "true", "load", "n_calibrations"]


def replay(
    model: Model,
    recording: Recording,
    device: Device | str = "cortex-m4f",
    *,
    start_s: float = 30.0,
    span_s: float = 60.0,
    speed: float = 4.0,
    smooth: int = 1,
    **calibration: Any,
) -> "Replay":
    """Replay a recording, with its signal, the true and predicted activity and a device's load.

    Parameters
    ----------
    model : Model
        The model to start with.
    recording : Recording
        What to play. Calibration needs its labels.
    device : Device or str
        The device whose load is estimated, such as "cortex-m0+".
    start_s : float
        Seconds that have already been played when the widget opens.
    span_s : float
        Seconds that the picture shows.
    speed : float
        Times real time.
    smooth : int
        Give the commonest of this many latest labels, as in `Recogniser`.
    **calibration : keywords
        The options of `Calibrator`, such as ``features``, ``selector`` and ``base``.

    Returns
    -------
    widget
        It shows itself in a notebook. Its ``steps`` are the labels so far, and its ``model`` the
        one now in use.
    """
    check_positive("span_s", span_s)
    check_positive("speed", speed)
    check_has(recording.channels, model.needs)
    recording = as_read(recording, model.framing.reading or STANDARD)
    channels = [channel for channel in model.channels if channel in recording.channels]
    live = Recogniser(model, smooth=smooth, channels=channels)
    calibrator = Calibrator(live, **calibration) if task_of(model).can_calibrate else None
    return Replay(live, calibrator, recording, as_device(device), start_s, span_s, speed)


class _Position(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("position.js")
    value, shown, min, max, step = (traitlets.CInt().tag(sync=True) for _ in range(5))
    interval_ms = traitlets.Int(_FRAME_MS).tag(sync=True)

    @traitlets.validate("value")
    def _within_the_recording(self, proposal: Any) -> int:
        return int(np.clip(proposal["value"], 0, self.max))


class Replay(ipywidgets.VBox):  # type: ignore[misc]
    """Made by `replay`. Going back shows what was said then; nothing is recognised twice.

    Attributes
    ----------
    position : widget
        Its ``value`` is the seconds played, up to its ``max``.
    button : Button
    """

    def __init__(
        self,
        live: Recogniser,
        calibrator: Calibrator | None,
        recording: Recording,
        device: Device,
        start_s: float,
        span_s: float,
        speed: float,
    ) -> None:
        self._calibrator, self._live = calibrator, live
        self._recording, self._device, self._span_s = recording, device, span_s
        self._times = clock.spread(recording.signals.index.to_numpy())
        self._reached = np.maximum.accumulate(self._times)  # sorted, though a clock may step back
        self._values = recording.signals[list(self._live.channels)].to_numpy()
        self._truth = np.full(len(recording), None, dtype=object)
        if recording.labels is not None:
            known = recording.labels.notna().to_numpy()
            self._truth[known] = recording.labels.to_numpy(object)[known]
        names = [*inference(self.model).labels, *self._truth[pd.notna(self._truth)]]
        self._colours = colours(dict.fromkeys(names))
        self._rows: list[tuple[Any, ...]] = []
        self._n_played = self._n_taught = self._n_calibrations = 0

        end_s, step = int(self._reached[-1]) + 1, max(1, round(speed * _FRAME_MS / 1000))
        self.position = _Position(max=end_s, step=step)
        self.position.value = start_s
        self.button = ipywidgets.Button(
            description="Calibrate on what was seen",
            disabled=recording.labels is None or calibrator is None,
            layout={"width": "auto"},
        )
        self._picture = ipywidgets.Image(format="png", layout={"max_width": "100%"})
        self._score, self._message = Status(), Status()
        if calibrator is None:
            self._message.show(_NO_CALIBRATION)
        elif recording.labels is None:
            self._message.show("The recording has no labels to calibrate on.")
        controls = ipywidgets.HBox([self.position, self.button])
        body = [controls, self._picture, self._score, self._message]
        super().__init__(body, layout={"max_width": "1000px"})
        self._show()
        self.position.observe(lambda _: self._show(), "value")
        self.button.on_click(lambda _: self.calibrate())

    @property
    def model(self) -> Model:
        """The model now in use."""
        return self._live.model

    @property
    def steps(self) -> pd.DataFrame:
        """The steps so far, with the truth at each, the estimated load and the calibrations made."""
        return pd.DataFrame(self._rows, columns=_COLUMNS)

    def calibrate(self) -> Future[Calibration]:
        """Teach the labelled signal that has been played, and retrain in the background."""
        if self._calibrator is None:
            raise HarlabError(_NO_CALIBRATION)
        self.button.disabled = True
        self._message.progress(0.5, "Calibrating")
        rows = slice(self._n_taught, self._n_played)
        if rows.stop - rows.start > 1:
            signals = self._recording.signals.iloc[rows]
            try:
                seen = Recording(signals, self._truth[rows], has_gravity=self.model.has_gravity)
                windows = self.model.framing.windows(seen, self._live.channels)
            except HarlabError:
                pass  # no labelled window is whole yet, so these rows wait for the next click
            else:
                self._calibrator.teach(windows)
                self._n_taught = rows.stop
        done: Future[Calibration] = Future()
        self._calibrator.calibrate().add_done_callback(lambda run: self._report(run.result(), done))
        return done

    def _report(self, result: Calibration, done: Future[Calibration]) -> None:
        if result.error is None:
            self._n_calibrations += 1
            features = ", ".join(result.model.features)
            self._message.show(f"Calibrated on {result.n_windows} windows: {features}.")
        else:
            self._message.show(
                "Calibration failed, and the old model goes on.", Outcome([], result.error)
            )
        self.button.disabled = self._recording.labels is None
        done.set_result(result)

    def _show(self) -> None:
        now_s, summary = self.position.value, ""
        with outcome_of_work() as outcome:
            summary = self._play_until(now_s)
        self._score.show(summary, outcome)
        self.position.shown = now_s

    def _play_until(self, now_s: int) -> str:
        stop = int(np.searchsorted(self._reached, now_s))
        if stop > self._n_played:
            rows, self._n_played = slice(self._n_played, stop), stop
            cost = cost_on(pipeline_parts(self.model), self._device)
            load = seconds_by_part(cost, self._device).sum() / self.model.framing.step_s
            said = self._live.push(self._times[rows], self._values[rows])
            for step in said + (self._live.flush() if stop == len(self._times) else []):
                true = self._truth[min(int(np.searchsorted(self._reached, step.time_s)), stop - 1)]
                self._rows.append((*step, true, load, self._n_calibrations))
        steps = self.steps
        steps = steps[steps["end_s"] < now_s]
        with missing_glyphs_allowed():
            png = io.BytesIO()
            self._figure(steps, now_s).savefig(png, format="png", dpi=100)
        self._picture.value = png.getvalue()
        return _summary(steps) if self._calibrator else _event_summary(steps)

    def _figure(self, steps: pd.DataFrame, now_s: float) -> Figure:
        left_s = max(0.0, now_s - self._span_s)
        rows = slice(*np.searchsorted(self._reached, [left_s, now_s]))
        steps, times = steps[steps["end_s"] >= left_s], self._times[rows]
        # Fixed margins keep the frames from shifting, and are quicker than a layout engine.
        margins = {"left": 0.09, "right": 0.8, "top": 0.94, "bottom": 0.11, "hspace": 0.25}
        figure = Figure((10, 4.4))
        grid = figure.subplots(3, sharex=True, height_ratios=[3, 1.5, 1.2], gridspec_kw=margins)
        signal, lanes, load = (axes(ax, 0, 0) for ax in grid)

        shown = self._live.channels[:3]
        gaps = np.flatnonzero(np.abs(np.diff(times)) > self.model.framing.max_gap_s) + 1
        x, y = (np.insert(part, gaps, np.nan, axis=0) for part in (times, self._values[rows]))
        for column, (name, colour) in enumerate(colours(shown).items()):
            signal.plot(x, y[:, column], color=colour, lw=0.6, label=literal(name))
        signal.set_ylabel("m/s²" if "acc" in shown[0] else "rad/s" if "gyro" in shown[0] else "")
        title = f"{self._recording.name or ''}{' (simulated)' if self._recording.simulated else ''}"
        signal.set_title(literal(title), loc="left", fontsize="medium")
        place: dict[str, Any] = {"loc": "upper left", "frameon": False, "fontsize": "small"}
        handles = signal.get_legend_handles_labels()[0]
        handles += [Patch(color=c, label=literal(name)) for name, c in self._colours.items()][:18]
        figure.legend(handles=handles, bbox_to_anchor=(0.8, 0.96), **place)

        step_s, middles = self.model.framing.step_s, steps["time_s"].to_numpy(np.float64)
        self._lane(lanes, 1, times, 1 / self._recording.rate_hz, self._truth[rows])
        step_s = step_s if self._calibrator else max(step_s, self._span_s / 100)  # a visible mark
        self._lane(lanes, 0, middles - step_s / 2, step_s, steps["activity"].to_numpy())
        lanes.set_yticks([0, 1], ["Predicted", "True"])
        lanes.set_ylim(-0.5, 1.5)

        share = 100 * steps["load"].to_numpy(np.float64)
        load.plot(middles, share, color=INK, drawstyle="steps-mid")
        load.set(xlabel="Time (s)", ylabel="Load (%)", xlim=(left_s, left_s + self._span_s))
        load.set_ylim(0, 2 * share.max() if len(share) else 1)
        note = f"Estimated for the {literal(self._device.name)}"
        load.text(0.005, 0.98, note, transform=load.transAxes, va="top", fontsize="small")
        return figure

    def _lane(self, ax: Axes, row: int, starts: Floats, length_s: float, names: Array) -> None:
        if len(names) == 0:
            return
        breaks = (names[1:] != names[:-1]) | (np.diff(starts) > max(1.5 * length_s, 0.5))
        for run in np.split(np.arange(len(names)), np.flatnonzero(breaks) + 1):
            if (name := names[run[0]]) is not None:
                span = starts[run[0]], starts[run[-1]] + length_s - starts[run[0]]
                ax.broken_barh([span], (row - 0.42, 0.84), color=self._colours[name], lw=0)

    def _ipython_display_(self) -> None:
        display_with_picture(self, self._picture.value, "The replay. Run the notebook to use it.")


def _summary(steps: pd.DataFrame) -> str:
    if len(steps) == 0:
        return "No window is full yet."
    parts = [f"Now: {steps['activity'].iloc[-1]} (confidence {steps['confidence'].iloc[-1]:.2f})."]
    for number, scored in steps[steps["true"].notna()].groupby("n_calibrations"):
        which = f"After calibration {number!s}" if number else "First model"
        right = (scored["activity"] == scored["true"]).mean()
        parts.append(f"{which}: {right:.0%} of {len(scored)} labelled steps right.")
    return " ".join(parts)


def _event_summary(steps: pd.DataFrame) -> str:
    if len(steps) == 0:
        return "No event yet."
    last = steps.iloc[-1]
    return (
        f"Events so far: {len(steps)}. The last was {last['activity']}, at {last['time_s']:.1f} s."
    )
