"""``harlab predict``."""

import csv
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from io import BufferedIOBase
from itertools import chain
from pathlib import Path
from typing import TextIO, cast

import numpy as np
import pandas as pd

from harlab import _clock
from harlab._errors import HarlabError, warn
from harlab._files import replacing, write_atomically
from harlab._types import Floats
from harlab.commands._console import reading_options
from harlab.io._options import Options
from harlab.io._recording import open_table
from harlab.io._tables import Stream
from harlab.recognition import Model, Recogniser
from harlab.recognition._model import Step
from harlab.recognition._signal import check_has
from harlab.reporting._text import _inert

_HEAD_ROWS = 50  # settle the layout before the first window is full, at the usual rates
Chunks = Iterator[tuple[Floats, Floats]]


def run(arguments: Namespace) -> int:
    reading = reading_options(arguments)
    is_live, out, png = arguments.file == "-", arguments.out, arguments.plot
    if png is not None and png.suffix.lower() != ".png":
        raise HarlabError(f"--plot writes a PNG file, and {png} is not named like one.")
    if out is not None and out.resolve() in (
        Path(arguments.file).resolve(),
        arguments.model.resolve(),
    ):
        raise HarlabError(f"--out would overwrite the input {out}. Name another file.")
    model = Model.load(arguments.model)
    live = Recogniser(model, smooth=arguments.smooth, channels=model.needs)
    pieces = _open(arguments.file, Options(**reading), model)

    kept: list[Step] = []
    with ExitStack() as stack:
        files = [sys.stdout] if is_live or out is None else []
        if out is not None:
            scratch = stack.enter_context(replacing(out))
            files.insert(0, stack.enter_context(scratch.open("w", encoding="utf-8", newline="")))
        n_steps = 0
        # A serial port never ends, so Ctrl-C is the way to finish, and the files are still written.
        with suppress(*[KeyboardInterrupt] * is_live):
            for times, values in _own_times(_chunks(pieces, model)):
                if steps := live.push(times, values):
                    kept += steps if png else []
                    n_steps += len(steps)
                    files = [f for f in files if _write(f, steps, n_steps == len(steps))]
                    if not files:
                        break
        if n_steps == 0:
            raise HarlabError(
                f"The input has no {model.framing.seconds:g} s without a gap of over "
                f"{model.framing.max_gap_s:g} s, so there is no label. Record for longer."
            )
    if png:
        from harlab.plots._style import missing_glyphs_allowed, to_png
        from harlab.plots._timeline import timeline

        with missing_glyphs_allowed():
            write_atomically(png, to_png(timeline(kept)))
        print(f"Plot: {png}", file=sys.stderr)
    return 0


def _open(file: str, options: Options, model: Model) -> Iterable[pd.DataFrame]:
    pieces: Iterable[pd.DataFrame]
    if file == "-":
        pieces = Stream(cast(BufferedIOBase, sys.stdin.buffer), options, head_rows=_HEAD_ROWS)
        layouts = [pieces.layout]
    else:
        table = open_table(Path(file), options)
        pieces, layouts = table.pieces(), [own.layout for own in (table, table.gyro) if own]
    found = [channel for layout in layouts for channel in layout.channels]
    if not set(model.needs) <= set(found):
        for caution in layouts[0].cautions:  # they may say why a sensor was left out
            warn(caution)
    check_has(found, model.needs)
    return pieces


def _write(file: TextIO, steps: list[Step], with_header: bool) -> bool:
    """Write steps at once, and say whether anyone still reads them."""
    rows = [
        (f"{time_s:.3f}", _inert(activity), f"{confidence:.3f}", f"{start_s:.3f}", f"{end_s:.3f}")
        for time_s, activity, confidence, start_s, end_s in steps
    ]
    encoding = file.encoding or "utf-8"
    shown = [[cell.encode(encoding, "replace").decode(encoding) for cell in row] for row in rows]
    try:
        csv.writer(file, lineterminator="\n").writerows([Step._fields] * with_header + shown)
        file.flush()
    except BrokenPipeError:  # as after `| head`; Python would fail again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), file.fileno())
        return False
    return True


def _chunks(pieces: Iterable[pd.DataFrame], model: Model) -> Chunks:
    owners: dict[str, set[str]] = {"subject": set(), "source": set()}
    for number, piece in enumerate(pieces):
        times = piece.index.to_numpy()
        if number == 0:
            rate_hz = _clock.median_rate_hz(times) if len(np.unique(times)) > 3 else np.inf
            if rate_hz < 0.8 * model.framing.rate_hz:
                warn(
                    f"The input has {rate_hz:.3g} Hz and the model {model.framing.rate_hz:g} Hz. It "
                    f"is interpolated, but a model trained with --resample-hz {rate_hz:.3g} would "
                    f"suit it better."
                )
        for role in owners.keys() & set(piece.columns):
            owners[role] |= set(piece[role].dropna())
            if len(owners[role]) > 1:
                raise HarlabError(
                    f"The input holds more than one {role}. Give one at a time, or pass "
                    f"columns={{'{role}': None}} to read the rows as one stream."
                )
        yield times, piece[list(model.needs)].to_numpy()


def _own_times(chunks: Chunks) -> Chunks:
    """Share out each tick among its rows, if the clock ticks more slowly than rows arrive.

    A tick's rows then wait for the next tick, since only that tells how many they are.
    """
    if (head := next(chunks, None)) is None:
        return
    times, values = head
    if len(np.unique(times)) > 0.75 * len(times):
        yield head
        yield from chunks
        return
    tick_s = np.inf
    for more in chain([(times[:0], values[:0])], chunks, [None]):
        if more is not None:
            times, values = np.append(times, more[0]), np.vstack([values, more[1]])
        firsts = _clock.changes(times)
        steps = np.diff(times[firsts])
        tick_s = steps[steps > 0].min(initial=tick_s)
        counts = np.diff(firsts, append=len(times))
        shares = (np.arange(len(times)) - np.repeat(firsts, counts)) / np.repeat(counts, counts)
        stop = len(times) if more is None else firsts[-1]
        if np.isfinite(tick_s):
            yield (times + tick_s * shares)[:stop], values[:stop]
        times, values = times[stop:], values[stop:]
