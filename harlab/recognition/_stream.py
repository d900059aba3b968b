"""Labels for a live stream."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

from harlab._errors import HarlabError, check_count, warn
from harlab.recognition._framing import Framer
from harlab.recognition._model import Model, Step
from harlab.recognition._signal import check_has, checked_rows
from harlab.windows import Windows


class Recogniser:
    """Turn chunks of samples into labels, in constant memory.

    How the stream is cut changes no label. After a gap there is none until a window is full again.
    One thread pushes; any thread may set `model`.

    Parameters
    ----------
    model : Model
    smooth : int
        Give the commonest of this many last labels, and the latest among equals.
    channels : sequence of str, optional
        The columns that will be pushed. By default all that the model was trained from.

    Examples
    --------
    >>> from harlab import datasets
    >>> from harlab.recognition import train
    >>> recordings = datasets.load_watch()[:14]
    >>> live, rows = Recogniser(train(recordings, "khan")), recordings[0].signals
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
        self._framer = Framer(model.framing)
        self._recent: deque[Step] = deque(maxlen=smooth)
        self._checked = self._warned = False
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
        """
        steps = []
        for frames in self._framer.push(*checked_rows(times, values, self.channels)):
            model = self._model  # read once, so that a swap never splits a window's work
            windows = Windows(frames.values, self.channels, model.framing.rate_hz)
            self._checked = self._checked or model._check_gravity(windows)
            if frames.is_first:
                self._recent.clear()
            steps += [self._smoothed(step) for step in model._steps(windows, frames.start_s)]
        if not self._warned and self.n_dropped > max(100, self._framer.runs.n_rows / 4):
            self._warned = True
            warn(
                "Over a quarter of the rows repeat or precede an earlier time, and are left out. "
                "If the clock ticks more slowly than rows arrive, give each row a time of its own."
            )
        return steps

    def _smoothed(self, step: Step) -> Step:
        self._recent.appendleft(step)
        activity = Counter(own.activity for own in self._recent).most_common(1)[0][0]
        support = sum(own.confidence for own in self._recent if own.activity == activity)
        return step._replace(activity=activity, confidence=support / len(self._recent))
