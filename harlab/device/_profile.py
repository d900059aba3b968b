"""A job's cost set against a device, beside what it takes on this machine."""

import html
import timeit
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from harlab._counting import Cost, Device, as_device, core_of, cost_on, seconds_by_part
from harlab._errors import HarlabError, check_positive
from harlab.device._pipelines import pipeline_parts, used_features
from harlab.device._selectors import selector_cost
from harlab.exporting import FIXED, FLOAT, Chip, Emulated, ExportSettings, write_program
from harlab.features import FeatureExtractor
from harlab.model import Model, checked_steps, framing_of, inference, whole_parts
from harlab.signals import interpolate_linearly
from harlab.windows import Windows


@dataclass(frozen=True, repr=False)
class Profile:
    """Whether a job fits a device. Made by `profile` and `profile_selection`.

    Attributes
    ----------
    device : Device
        What the job is set against.
    cost : Cost
        The job's operations and bytes on that device.
    step_s : float or None
        Seconds between windows; None for a job with no deadline.
    measured_s : float
        Seconds that harlab's NumPy code takes on this machine.
    measured_bytes : int
        Its peak memory beyond the input.
    emulated : Emulated or None
        The instructions and bytes of the exported C, if they were asked for.
    """

    device: Device
    cost: Cost
    step_s: float | None
    measured_s: float
    measured_bytes: int
    emulated: Emulated | None = None

    @property
    def estimated_s(self) -> float:
        """The estimated seconds that the job takes on the device."""
        return float(seconds_by_part(self.cost, self.device).sum(skipna=False))

    @property
    def load(self) -> float | None:
        """The estimated share of real time that the device spends on the job."""
        return None if self.step_s is None else self.estimated_s / self.step_s

    @property
    def problems(self) -> list[str]:
        """What is too big for the device."""
        return problems(self.cost, self.device, self.step_s)

    @property
    def fits(self) -> bool | None:
        """Whether the job keeps within the device's RAM, flash and time; None if its cost is unknown."""
        return None if np.isnan(self.cost.fpo) and not self.problems else not self.problems

    @property
    def table(self) -> pd.DataFrame:
        """The figures, in a column for each way of knowing them."""
        columns: dict[str, dict[str, float]] = {
            "counted": {"RAM (bytes)": self.cost.ram_bytes},
            "estimated": {},
        }
        columns[self.cost.basis]["operations"] = self.cost.fpo
        columns["estimated"]["time (ms)"] = 1e3 * self.estimated_s
        limits = {"RAM (bytes)": float(self.device.ram_bytes)}
        measured = {"RAM (bytes)": self.measured_bytes, "time (ms)": 1e3 * self.measured_s}
        rows = ["operations", "RAM (bytes)", "time (ms)"]
        if self.cost.flash_bytes and self.device.flash_bytes:
            rows.insert(2, "flash (bytes)")
            columns["counted"][rows[2]] = self.cost.flash_bytes
            limits[rows[2]] = self.device.flash_bytes
        if self.cost.instructions:
            rows.insert(1, "instructions")
            columns["estimated"]["instructions"] = self.cost.instructions
        if self.emulated:
            columns["emulated"] = {
                "instructions": self.emulated.instructions,
                "RAM (bytes)": self.emulated.ram_bytes + self.emulated.stack_bytes,
                "flash (bytes)": self.emulated.flash_bytes,
            }
        if self.step_s is not None:
            rows.append("share of real time (%)")
            columns["estimated"][rows[-1]] = 100 * self.estimated_s / self.step_s
            limits |= {"time (ms)": 1e3 * self.step_s, rows[-1]: 100}
        columns |= {"device's limit": limits, "measured on this machine": measured}
        return pd.DataFrame(columns, index=rows, dtype=float)

    def _verdict(self) -> str:
        if self.fits is None:
            return f"The classifier's cost is unknown, so it may or may not fit the {self.device.name}."
        verdict = "Fits" if self.fits else "Does not fit"
        how = ", in integers" if self.cost.in_integers else ""
        return " ".join([f"{verdict} the {self.device.name}{how}.", *self.problems])

    def __repr__(self) -> str:
        return f"{self._verdict()}\n{self.table.to_string(na_rep='', float_format=_readable)}"

    def _repr_html_(self) -> str:
        table = self.table.to_html(na_rep="", float_format=_readable)
        verdict, basis = html.escape(self._verdict()), html.escape(self.device.basis)
        return f"<p><b>{verdict}</b></p>{table}<p><small>{basis}</small></p>"


def problems(cost: Cost, device: Device, max_s: float | None) -> list[str]:
    """What is too big for a device that has `max_s` seconds for the job."""
    found = []
    for name, field in {"RAM": "ram_bytes", "flash": "flash_bytes"}.items():
        needed, limit = getattr(cost, field), getattr(device, field)
        if limit is not None and needed > limit:
            sizes = cost.breakdown[field]
            found.append(
                f"It needs {needed:,} bytes of {name}, and has {limit:,}; the largest part is the "
                f"{sizes.idxmax()} ({sizes.max():,})."
            )
    seconds = seconds_by_part(cost, device)
    if max_s is not None and seconds.sum() > max_s:
        found.append(
            f"It needs an estimated {seconds.sum():.3g} s for a window that comes every "
            f"{max_s:.3g} s; the slowest part is the {seconds.idxmax()}."
        )
    return found


def _readable(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def profile(
    job: Any,
    windows: Windows,
    device: Device | str = "cortex-m4f",
    *,
    step_s: float | None = None,
    emulate: bool = False,
) -> Profile:
    """Find whether a device can handle one window in time, and within its memory.

    Parameters
    ----------
    job : Model, fitted Pipeline, feature set or list of feature names
        A pipeline runs from a `FeatureExtractor` to a classifier.
    windows : Windows
        The first is used for the measurement.
    device : Device or str
        A `Device`, or one of "cortex-m0+", "cortex-m4f", "phone" and "ipaq".
    step_s : float, optional
        Seconds between windows. By default that of `windows`.
    emulate : bool
        Also build a model's C, and run it on some of the windows in an emulator of the device.

    Returns
    -------
    Profile
        Whether it ``fits``, any ``problems``, and a ``table`` of the figures.
    """
    device = as_device(device)
    if not isinstance(windows, Windows) or len(windows) == 0:
        raise HarlabError("profile needs Windows to measure on, at least one of them.")
    step_s = windows.step_s if step_s is None else step_s
    check_positive("step_s", step_s)
    window = windows[:1]
    run: Callable[[], Any]
    if isinstance(job, Model):
        parts, run = pipeline_parts(job, step_s), partial(inference(job).window_scores, window)
    elif hasattr(job, "fit"):
        parts, run = pipeline_parts(job, step_s), _pruned(checked_steps(job), window)
    else:
        extractor = FeatureExtractor(job).fit(window)
        parts = whole_parts(framing_of(windows), extractor.names_, [], step_s)
        run = partial(extractor.transform, window)
    cost = cost_on(parts, device)
    if emulate and not isinstance(job, Model):
        raise HarlabError("Only a Model has C to emulate. Make one with Recipe.fit.")
    emulated = _emulated(job, windows, device, cost) if emulate else None
    return Profile(device, cost, step_s, *_measure(run, repeats=5), emulated)


def _emulated(model: Model, windows: Windows, device: Device, cost: Cost) -> Emulated:
    # The scale of another sensor's counts is not known, and hardly changes the work.
    settings = ExportSettings(numbers=FIXED if cost.in_integers else FLOAT, counts_per_unit=1000)
    program, some = write_program(model, settings), windows[:: max(1, len(windows) // 50)]
    joined = np.array([some.channel(name).ravel() for name in model.needs])
    n_rows = max(
        program.stream.rows_for(2.5), round(joined.shape[1] * program.input_hz / some.rate_hz)
    )
    places = np.arange(n_rows) * some.rate_hz / program.input_hz % joined.shape[1]
    rows = interpolate_linearly(places, np.arange(float(joined.shape[1])), joined).T
    return Chip(program, core_of(device)).measure([settings.samples(rows, model.needs)[0]])


def profile_selection(selector: Any, X: Any, y: Any, device: Device | str = "ipaq") -> Profile:
    """Profile fitting one of harlab's selectors on the device itself.

    Parameters
    ----------
    selector : selector from `harlab.selection`
        A copy of it is fitted.
    X : DataFrame or array-like of shape (n_windows, n_features)
        The features, a row for each window.
    y : array-like of shape (n_windows,)
        The class of each row, such as its activity.
    device : Device or str
        A `Device`, or one of "cortex-m0+", "cortex-m4f", "phone" and "ipaq".

    Returns
    -------
    Profile
        The cost of the whole selection. It has no deadline, so only memory decides whether it fits.
    """
    device, selector = as_device(device), clone(selector)
    measured = _measure(lambda: selector.fit(X, y), repeats=1)
    n_rows, n_features = np.shape(X)
    cost = selector_cost(
        selector, n_rows, n_features, len(np.unique(y)), bytes_per_number=device.bytes_per_number
    )
    return Profile(device, cost, None, *measured)


def _pruned(steps: list[Any], window: Windows) -> Callable[[], Any]:
    """A pipeline's work on a window, with zeros for the features that its selectors drop."""
    extractor, *rest = steps
    extractor.transform(window)  # refuses windows other than those it was fitted on
    small = FeatureExtractor(used_features(extractor, rest)).fit(window)
    predict = make_pipeline(*rest).predict
    return lambda: predict(
        small.transform(window).reindex(columns=extractor.names_, fill_value=0.0)
    )


def _measure(run: Callable[[], Any], repeats: int) -> tuple[float, int]:
    """The best time on one thread, and the peak memory from another run, as tracing is slow."""
    with threadpool_limits(1):
        peak = _peak_bytes(run)
        return min(timeit.repeat(run, repeat=repeats, number=1)), peak


def _peak_bytes(run: Callable[[], Any]) -> int:
    tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        run()
        return tracemalloc.get_traced_memory()[1] - before
    finally:
        if not tracing:
            tracemalloc.stop()
