"""The windows that a design chooses among: each length, at a few lowered rates."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, check_positive, check_rate, collected_warnings, warn
from harlab.model import Framing, recorded_hz, with_block
from harlab.recognition import Dataset, Examples, Task
from harlab.windows import NoWindowError, Windows, rows_by

_MOST_SAMPLES = 1024
MUCH_MOVEMENT = 0.5  # of an activity's, which a design may not leave out without a warning


class Framings:
    """The framings that suit some recordings. `examples` has those of each, with the usual one first."""

    def __init__(
        self,
        data: Dataset,
        task: Task,
        lengths: Sequence[float | None],
        overlap: float | None,
        channels: Sequence[str] | None,
        input_hz: float | None,
    ) -> None:
        """A length or an overlap of None is the task's own."""
        if not lengths:
            raise HarlabError("seconds is empty. Give the length of a window, such as 2.56.")
        self._recorded_hz = recorded_hz(data.recordings, can_choose=False)
        self._input_hz = input_hz or self._recorded_hz
        check_rate("input_hz", self._input_hz)
        self._least_block = ceil(
            self._recorded_hz / self._input_hz - 0.01
        )  # no model outruns its sensor
        cut = partial(data.examples, task, channels=channels, with_stream=task.is_tuned)
        found: dict[Framing, Examples] = {}
        self.at_usual_rate: list[Framing] = []  # one of each length
        for seconds in lengths:
            if seconds is not None:
                check_positive("seconds", seconds)
            lowered = task.lowered_framings(data.recordings, self._recorded_hz, seconds, overlap)
            own = [self._with_block(framing, framing.block) for framing in lowered]
            self.at_usual_rate.append(own[0])
            try:
                for framing in dict.fromkeys(own):
                    with nullcontext() if framing is own[0] else collected_warnings():
                        found[framing] = cut(framing)
            except NoWindowError as error:
                if seconds == lengths[-1] and not found:
                    raise
                warn(f"Windows of {seconds:g} s are not tried. {error}")
        usual = next(iter(found))
        with collected_warnings():
            whole = self._with_block(usual, 1, is_limited=False)
            self.movement_above = _movement_above(cut(whole, with_stream=False).windows)
            if faster := self._faster(usual):
                found[faster] = cut(faster)
        # A pipeline must not win by leaving out an activity that is too short for its windows.
        n_taught = {framing: len(rows_by(own.windows.labels)) for framing, own in found.items()}
        self.examples = {f: found[f] for f in found if n_taught[f] == max(n_taught.values())}

    def _with_block(self, framing: Framing, block: int, is_limited: bool = True) -> Framing:
        block = max(block, self._least_block * is_limited)
        return replace(with_block(framing, self._recorded_hz, block), input_rate_hz=self._input_hz)

    def _faster(self, usual: Framing) -> Framing | None:
        """One that keeps a vibration which the usual rate would average away."""
        most = self.movement_above.max(axis=1)
        if most[usual.rate_hz / 2 :].max() <= MUCH_MOVEMENT:
            return None
        top_hz = most.index[most > MUCH_MOVEMENT / 2].max()
        least = ceil(usual.seconds * self._recorded_hz / _MOST_SAMPLES)
        return self._with_block(usual, max(least, int(self._recorded_hz / (2.5 * top_hz))))


def _movement_above(windows: Windows) -> pd.DataFrame:
    """By frequency and activity, the share of a sensor's power that lies above it and is no noise."""
    sensors = pd.Index(windows.channels).str.replace(r"_[xyz]$", "", regex=True)
    shares = {}
    for name, rows in rows_by(windows.labels).items():
        values = windows[rows[:: 1 + len(rows) // 100]].values
        centred = (values - values.mean(axis=2, keepdims=True)) * np.hanning(windows.n_samples)
        power = (
            pd.DataFrame((np.abs(np.fft.rfft(centred)) ** 2).mean(axis=0)).groupby(sensors).sum().T
        )
        excess = (power - power.median()).clip(lower=0)  # noise is as strong at every frequency
        shares[name] = ((excess.sum() - excess.cumsum()) / power.sum()).fillna(0).max(axis=1)
    return pd.DataFrame(shares).set_axis(
        pd.Index(np.fft.rfftfreq(windows.n_samples, 1 / windows.rate_hz))
    )
