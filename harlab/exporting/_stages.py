"""From a sensor's steady rows to a model's samples, as the stages of input.c.jinja."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from harlab._errors import HarlabError, option, warn
from harlab._types import Floats
from harlab.exporting._settings import ExportSettings
from harlab.features import MOST_COUNTS
from harlab.model import Framer, Framing, n_padding, sensor_hz
from harlab.signals import CausalResampler, low_pass_sections
from harlab.windows import length_and_step

_MOST_KEPT = 4
_STEP_PARTS = 10**9  # a step is rounded to nine decimals
_TICKS_PER_ROW, _MOST_ROWS = 2**16, 2**14  # where blocks are not whole; and in one block


class InputStages(NamedTuple):
    framing: Framing
    input_hz: float
    constants: dict[str, Any]
    means: bool  # or else the rate changes as in Python: by a filter, and picking or interpolating
    has_median: bool
    has_low_pass: bool
    has_uneven_step: bool
    skips_samples: bool

    @property
    def ratio(self) -> float:
        """Rows for each sample."""
        return float(self.constants["TICKS_PER_SAMPLE"] / self.constants["TICKS_PER_ROW"])

    @property
    def changes_rate(self) -> bool:
        return self.ratio != 1

    @property
    def has_whole_blocks(self) -> bool:
        return self.ratio.is_integer()

    @property
    def keeps_rows(self) -> bool:
        """For small blocks that costs no more than to sum them as they come."""
        return (
            self.means
            and self.has_whole_blocks
            and self.ratio <= _MOST_KEPT
            and not self.has_median
        )

    @property
    def picks_rows(self) -> bool:
        return not self.means and self.changes_rate and self.has_whole_blocks

    @property
    def interpolates(self) -> bool:
        return not self.means and not self.has_whole_blocks

    @property
    def n_summed(self) -> float:
        return self.ratio if self.means else 1

    @property
    def sum_shift(self) -> int:
        """The bits that a very fast sensor's sums give up, so that a window fits 30."""
        return (math.ceil(self.framing.n_samples * self.n_summed / MOST_COUNTS) - 1).bit_length()

    def rows_for(self, n_windows: float) -> int:
        """So many rows just give that many windows. With a half, they end midway between two."""
        framing = self.framing
        n_samples = framing.n_samples - n_padding(framing)
        n_samples += math.floor((n_windows - 1) * framing.step_s * framing.rate_hz + 0.5 + 1e-9)
        n_rows = n_samples * self.ratio if self.means else (n_samples - 1) * self.ratio + 1
        return math.ceil(n_rows - 1e-9) + framing.median // 2

    def windows(self, rows: Floats, channels: tuple[str, ...]) -> list[Floats]:
        """The windows that these stages cut, from Python's own `Framer` wherever it does the same."""
        framing, rate_hz = self.framing, self.input_hz
        if not self.means:
            framing = replace(framing, block=1, low_pass=self.has_low_pass)
        elif self.ratio != framing.block:
            rows = (
                CausalResampler(0, 1, framing.median, None)
                .push(np.arange(len(rows), dtype=np.float64), rows)
                .T
            )
            sums = np.vstack([0 * rows[:1], rows.cumsum(axis=0)])
            ends = np.arange(len(rows) // self.ratio + 1) * self.ratio
            at_ends = np.column_stack([np.interp(ends, np.arange(len(sums)), s) for s in sums.T])
            rows, rate_hz = np.diff(at_ends, axis=0) / self.ratio, framing.rate_hz
            framing = replace(framing, block=1, median=1)
        return stream_windows(framing, rows, channels, rate_hz)


def stream_windows(
    framing: Framing, rows: Floats, channels: tuple[str, ...], rate_hz: float
) -> list[Floats]:
    frames = Framer(framing, channels).push(np.arange(len(rows)) / rate_hz, rows, is_last=True)
    return [found.values for found in frames]


def stages_of(framing: Framing, settings: ExportSettings) -> InputStages:
    input_hz, rate_hz = settings.input_hz or sensor_hz(framing), framing.rate_hz
    if input_hz * framing.step_s < 1 or input_hz > _MOST_ROWS * rate_hz:
        raise HarlabError(
            f"A sensor at {input_hz:g} Hz cannot feed a model at {rate_hz:g} Hz. Give "
            f"{option('input_hz', float(f'{rate_hz * framing.block:.8g}'))}."
        )
    if input_hz < 0.8 * rate_hz:
        warn(
            f"The sensor has {input_hz:g} Hz and the model takes {rate_hz:g} Hz. Samples are "
            f"interpolated, but a model trained at the sensor's rate would be more accurate."
        )
    ratio = Fraction(input_hz / rate_hz).limit_denominator(100_000)
    sections = low_pass_sections(input_hz, rate_hz) if framing.low_pass else None
    # A model without blocks gets just the stages that it was trained through, where they can run.
    is_as_trained = input_hz == sensor_hz(framing) and not (
        settings.is_fixed and sections is not None
    )
    means = ratio > 1 and (framing.block > 1 or (framing.low_pass and not is_as_trained))
    n, step = length_and_step(framing.seconds, framing.overlap, rate_hz)
    whole_step, rest = divmod(round(step * _STEP_PARTS), _STEP_PARTS)
    constants: dict[str, Any] = {
        "N_SAMPLES": n,
        "N_PADDING": n_padding(framing),
        "N_SUMMED": whole_step if 2 * step == n and not rest else n,
        "STEP": whole_step,
        "STEP_REST": rest,
        "STEP_PARTS": _STEP_PARTS,
        "MOST_FAILED": max(0, int(framing.max_gap_s * input_hz * (1 + 1e-9)) - 1),
        "MEDIAN": framing.median,
        "TICKS_PER_SAMPLE": ratio.numerator,
        "TICKS_PER_ROW": ratio.denominator,
    }
    if means and round(ratio * _TICKS_PER_ROW) % _TICKS_PER_ROW:
        constants |= {
            "TICKS_PER_SAMPLE": round(ratio * _TICKS_PER_ROW),
            "TICKS_PER_ROW": _TICKS_PER_ROW,
        }
    elif means:
        constants |= {"TICKS_PER_SAMPLE": round(ratio), "TICKS_PER_ROW": 1}
    if sections is not None and not means:
        constants |= {"N_SECTIONS": len(sections), "sections": sections[:, [0, 1, 2, 4, 5]]}
    return InputStages(
        framing,
        input_hz,
        constants,
        means=means and constants["TICKS_PER_SAMPLE"] > 1,
        has_median=framing.median > 1,
        has_low_pass="sections" in constants,
        has_uneven_step=rest > 0,
        skips_samples=step > n,
    )
