"""``harlab predict``."""

import csv
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from io import BufferedIOBase
from pathlib import Path
from typing import TextIO, cast

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, option, warn
from harlab._files import check_replaceable, replacing, spreadsheet_safe, write_atomically
from harlab._signal import clock
from harlab._types import Floats
from harlab.commands._console import check_png, reading_options
from harlab.io import Options, PipeReader, TableReader, description_for, file_options, open_table
from harlab.model import Model, Recogniser, Step, label_stream
from harlab.recordings import AS_LOGGED, FORMAT_1, check_has
from harlab.windows import check_rows_are_close

_HEAD_ROWS = 50  # settle the layout before the first window is full, at the usual rates


def run(arguments: Namespace) -> int:
    is_live, out, png = arguments.file == "-", arguments.out, arguments.plot
    check_png(png)
    if out and out.resolve() in (Path(arguments.file).resolve(), arguments.model.resolve()):
        raise HarlabError(f"--out would overwrite the input {out}. Name another file.")
    if out:
        check_replaceable(out, "table of labels", ",".join(Step._fields))
    model = Model.load(arguments.model)
    live = Recogniser(model, smooth=arguments.smooth, channels=model.needs)
    description = None if is_live else description_for(Path(arguments.file))
    options = file_options(description, reading_options(arguments) | {"needs": model.needs})
    if description:  # a new recording need not have the study's labels
        options.columns = {k: v for k, v in options.roles.items() if k not in ("label", "take")}
    options.is_for_format_1 = model.framing.reading == FORMAT_1
    options.as_logged |= model.framing.reading in (AS_LOGGED, FORMAT_1)
    try:
        pieces = _open(arguments.file, options, model)
    except HarlabError as error:
        if is_live or description or not Path(arguments.file).exists():
            raise
        raise HarlabError(
            f"{error} If a harlab.toml describes such files, copy it beside this one."
        ) from None

    kept: list[Step] = []
    rates: list[float] = []
    with ExitStack() as stack:
        files = [sys.stdout] if is_live or out is None else []
        if out is not None:
            scratch = stack.enter_context(replacing(out))
            files.insert(0, stack.enter_context(scratch.open("w", encoding="utf-8", newline="")))
        n_steps = 0
        try:
            for steps in filter(None, label_stream(live, _chunks(pieces, model, rates))):
                files = [file for file in files if _write(file, steps, with_header=n_steps == 0)]
                n_steps += len(steps)
                if png:
                    kept += steps
                if not files:
                    break
        except KeyboardInterrupt:
            if not is_live:  # a serial port never ends, so there Ctrl-C is the way to finish
                raise
        if n_steps == 0 and live._framer.has_cut:  # no event is an answer too
            for file in files:
                _write(file, [], with_header=True)
        elif n_steps == 0:
            check_rows_are_close(min(rates, default=np.inf), model.framing.max_gap_s)
            raise HarlabError(
                f"The input has no {model.framing.seconds:g} s without a gap of over "
                f"{model.framing.max_gap_s:g} s, so there is no label. Record for longer."
            )
    if png and not kept:
        warn(f"There is no event to draw, so {png} is not written.")
    elif png:
        from harlab.plots import missing_glyphs_allowed, timeline, to_png

        with missing_glyphs_allowed():
            write_atomically(png, to_png(timeline(kept)))
        print(f"Plot: {png}", file=sys.stderr)
    return 0


def _open(file: str, options: Options, model: Model) -> Iterable[pd.DataFrame]:
    pieces: Iterable[pd.DataFrame]
    if file == "-":
        pieces = PipeReader(cast(BufferedIOBase, sys.stdin.buffer), options, head_rows=_HEAD_ROWS)
        layout, found = pieces.layout, pieces.layout.channels
    else:
        table = open_table(Path(file), options)
        pieces, layout, found = TableReader(table), table.layout, table.channels
    if not set(model.needs) <= set(found):
        for caution in layout.cautions:  # they may say why a sensor was left out
            warn(caution)
    check_has(found, model.needs)
    return pieces


def _write(file: TextIO, steps: list[Step], with_header: bool) -> bool:
    """Write steps at once, and say whether anyone still reads them."""
    writer = csv.writer(file, lineterminator="\n")
    try:
        if with_header:
            writer.writerow(Step._fields)
        for time_s, activity, *numbers in steps:
            writer.writerow(
                [f"{time_s:.3f}", spreadsheet_safe(activity), *(f"{x:.3f}" for x in numbers)]
            )
        file.flush()
    except BrokenPipeError:  # as after `| head`; Python would fail again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), file.fileno())
        return False
    return True


def _chunks(
    pieces: Iterable[pd.DataFrame], model: Model, rates: list[float]
) -> Iterator[tuple[Floats, Floats]]:
    """The times and rows of each piece. The rate of the first is added to `rates`."""
    owners: dict[str, set[str]] = {"subject": set(), "source": set()}
    for number, piece in enumerate(pieces):
        times = piece.index.to_numpy()
        if number == 0:
            rate_hz = clock.rate_of(times).hz if len(np.unique(times)) > 3 else np.inf
            rates.append(rate_hz)
            if rate_hz < 0.8 * (wanted_hz := model.framing.rate_hz * model.framing.block):
                warn(
                    f"The input has {rate_hz:.3g} Hz and the model {wanted_hz:g} Hz. It "
                    f"is interpolated, but a model trained with --resample-hz {rate_hz:.3g} would "
                    f"suit it better."
                )
        for role in owners.keys() & set(piece.columns):
            owners[role] |= set(piece[role].dropna())
            if len(owners[role]) > 1:
                raise HarlabError(
                    f"The input holds more than one {role}. Give one at a time, or pass "
                    f"{option('columns', {role: None})} to read the rows as one stream."
                )
        yield times, piece[list(model.needs)].to_numpy()
