"""Labels for a live stream."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from harlab._errors import HarlabError, check_count, warn
from harlab._types import Floats
from harlab.model._decision import decider_for
from harlab.model._framing import Framer
from harlab.model._inference import Step, inference
from harlab.model._model import Model
from harlab.recordings import check_has
from harlab.windows import Windows


class Recogniser:
    """Turn chunks of samples into labels, in constant memory.

    How the stream is cut changes no label. After a gap there is none until a window is full again.
    One thread pushes; any thread may set `model`.

    Parameters
    ----------
    model : Model
        What labels each window. One with events gives a step for each event, once it has ended.
    smooth : int
        Give the commonest of this many last labels, and the latest among equals.
    channels : sequence of str, optional
        The columns that will be pushed. By default all that the model was trained from.

    Examples
    --------
    >>> from harlab import Recipe, datasets
    >>> recordings = datasets.load_watch()[:14]
    >>> live, rows = Recogniser(Recipe(features="khan").fit(recordings)), recordings[0].signals
    >>> [len(live.push(rows.index[i : i + 100], rows.iloc[i : i + 100])) for i in (0, 100, 200)]
    [0, 2, 1]
    """

    def __init__(
        self, model: Model, *, smooth: int = 1, channels: Sequence[str] | None = None
    ) -> None:
        if not isinstance(model, Model):
            raise HarlabError("A Recogniser takes a Model, from train or Model.load.")
        check_count("smooth", smooth)
        self.channels = tuple(model.channels if channels is None else channels)
        self._framer = Framer(model.framing, self.channels)
        if smooth > 1 and model.decision.has_events:
            warn("This model reports each event once, so there are no labels to smooth.")
        # The model whose classes the decider holds evidence for.
        self._deciding, self._smooth = model, smooth
        self._decider = decider_for(model.decision, smooth)
        self._checked: set[str] = set()
        self._warned = False
        self.model = model

    @property
    def model(self) -> Model:
        """The model in use. One that is set takes over at the next window, and none is lost."""
        return self._model

    @model.setter
    def model(self, model: Model) -> None:
        if model.framing != self._framer.framing:
            raise HarlabError("This model filters or cuts differently. Start a new Recogniser.")
        check_has(self.channels, model.needs)
        self._model = model

    @property
    def n_dropped(self) -> int:
        """Rows that were left out because their time was no later than an earlier row's."""
        return self._framer.runs.n_dropped

    def push(self, times: Any, values: Any) -> list[Step]:
        """Take any number of rows, and return a step for each window that they complete.

        Parameters
        ----------
        times : array-like of shape (n_rows,)
            Seconds, from any origin.
        values : DataFrame or array-like of shape (n_rows, n_channels)
            In m/s² and rad/s.

        Returns
        -------
        list of Step
            In order of time; often empty.
        """
        steps = self._label(*checked_rows(times, values, self.channels))
        n_untimed = self.n_dropped + self._framer.menders[0].n_spread
        if not self._warned and n_untimed > max(100, self._framer.runs.n_rows / 4):
            self._warned = True
            warn(
                "Over a quarter of the rows repeat or precede an earlier time. Rows that share a time "
                "wait for the next one, or for flush(), and earlier ones are left out. To have every "
                "label at once, give each row a time of its own."
            )
        return steps

    def flush(self) -> list[Step]:
        """End the stream.

        Returns
        -------
        list of Step
            Those of rows that were waiting for later ones, and any event that was under way.
        """
        return self._label(np.empty(0), np.empty((0, len(self.channels))), is_last=True)

    def _label(self, times: Floats, values: Floats, is_last: bool = False) -> list[Step]:
        steps = []
        for frames in self._framer.push(times, values, is_last):
            model = self._model  # read once, so that a swap never splits a window's work
            if frames.is_first or not _decide_alike(model, self._deciding):
                steps += inference(self._deciding).steps(self._decider.close())
                self._deciding, self._decider = model, decider_for(model.decision, self._smooth)
            windows = Windows(frames.values, self.channels, model.framing.rate_hz)
            inference(model).check_gravity(windows, self._checked)
            steps += inference(model).steps(
                self._decider.push(inference(model).window_scores(windows), frames.start_s)
            )
        return steps + inference(self._deciding).steps(self._decider.close()) if is_last else steps


def _decide_alike(model: Model, other: Model) -> bool:
    """Whether what was gathered for one holds for the other. Votes do, and evidence does not."""
    gathers = any(m.decision.switch_cost or m.decision.has_events for m in (model, other))
    return model is other or (inference(model).labels == inference(other).labels and not gathers)


def label_stream(live: Recogniser, chunks: Iterable[tuple[Floats, Floats]]) -> Iterator[list[Step]]:
    """The steps of each chunk of a stream that ends, so that no row is left waiting."""
    for times, values in chunks:
        yield live._label(times, values)
    yield live.flush()
    if live.n_dropped > max(100, live._framer.runs.n_rows / 4):
        warn(f"{live.n_dropped:,} rows are no later than an earlier row, and are left out.")


def checked_rows(times: Any, values: Any, channels: tuple[str, ...]) -> tuple[Floats, Floats]:
    """A chunk as arrays of shapes (n,) and (n, n_channels). A DataFrame is read by name."""
    if hasattr(values, "columns"):
        check_has(list(values.columns), channels)
        values = values[list(channels)]
    try:
        if np.asarray(times).dtype.kind in "mM":
            raise TypeError
        times = np.atleast_1d(np.asarray(times, dtype=np.float64))
        values = np.atleast_2d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError):
        raise HarlabError("times and values must be numbers, with times in seconds.") from None
    if times.size == values.size == 0:
        return np.empty(0), np.empty((0, len(channels)))
    if times.ndim != 1 or values.shape != (len(times), len(channels)):
        raise HarlabError(
            f"For times of shape {times.shape}, values has shape {values.shape}. Give one row per "
            f"time, with the columns {', '.join(channels)}."
        )
    return times, values
