"""Write the files, make the checks that this machine can, and say what was found."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harlab._counting import Device, as_device, core_of, instructions_per_s
from harlab._errors import HarlabError, option, warn
from harlab._files import PathLike, check_replaceable, write_together
from harlab._shown import as_html, listed
from harlab._signal.gravity import STANDARD_GRAVITY
from harlab._types import Floats
from harlab.exporting._board import board_findings
from harlab.exporting._builds import is_unedited, library_files
from harlab.exporting._compilers import MissingToolError
from harlab.exporting._emulator import Chip, Emulated
from harlab.exporting._program import Program, write_program
from harlab.exporting._proof import Agreement, agreement, matches, python_answers, steady_runs
from harlab.exporting._settings import ExportSettings
from harlab.model import Model
from harlab.recordings import Recording, as_recordings

_MOST_LISTED = 40  # features
_MOST_EMULATED_ROWS, _MOST_EMULATED_INSTRUCTIONS = 300_000, 1e9  # each takes about ten seconds


@dataclass(repr=False)
class Export:
    """What `export` wrote and found.

    Attributes
    ----------
    files : list of Path
        The files that were written.
    agreement : Agreement or None
        ``share`` of the ``n_windows`` labels or events equals Python's, and ``differences`` has the largest in
        each feature. With no event on either side, it is NaN. Both get the same samples;
        ``share_unrounded`` is for Python's own stream on the recording, so it also shows what another rate changes.
    emulated : Emulated or None
        ``instructions`` a window, ``worst_push``, ``flash_bytes``, ``ram_bytes`` and ``stack_bytes``.
    load : float or None
        The share of the device's time that those instructions take, estimated.
    emulated_matches : ndarray of bool, or None
        Whether each label from the emulated chip equals Python's.
    unchecked : list of str
        The checks that this machine has no tool for.
    board : list of str
        If one recording was checked: whether its rate, scale and mounting fit the C, and the options
        that would mend them.
    """

    files: list[Path]
    agreement: Agreement | None = None
    emulated: Emulated | None = None
    load: float | None = None
    emulated_matches: np.ndarray | None = None
    unchecked: list[str] = field(default_factory=list)
    board: list[str] = field(default_factory=list)
    _noun: str = "labels"

    def _equal(self, share: float, n: int) -> str:
        if not n:
            return f"neither the C nor Python gave any {self._noun}, so nothing is proven. Check a recording with some."
        return f"{share:.2%} of {n:,} {self._noun} equal Python's."

    def _findings(self) -> list[str]:
        parts = []
        if found := self.agreement:
            parts.append(f"On this machine, {self._equal(found.share, found.n_windows)}")
            if found.n_windows and found.share_unrounded != found.share:
                parts[-1] += (
                    f" Against Python's own stream, on the unrounded values: {found.share_unrounded:.2%}."
                )
            parts[-1] += f" The self-test {'passes' if found.passes_self_test else 'FAILS'}."
        if chip := self.emulated:
            there = "Its input was noise, since no recording was given to check."
            if (equal := self.emulated_matches) is not None:
                there = f"There, {self._equal(equal.sum() / max(1, len(equal)), len(equal))}"
            parts.append(
                f"Emulated on a {chip.core} with {chip.compiler}, not measured on hardware:\n  {chip}.\n"
                f"  That is an estimated {100 * (self.load or 0):.3g}% of the device's time.\n  {there}"
            )
        if self.board:
            parts.append("\n  ".join(["If the recording is a capture of your board:", *self.board]))
        return parts + self.unchecked

    def _repr_html_(self) -> str:
        furthest = self.agreement and self.agreement.differences.nlargest(1).to_string(
            float_format="by {:.1e}".format
        )
        return as_html(
            "Export",
            {"Written": listed(self.files), "Furthest feature": furthest},
            *self._findings(),
        )

    def __repr__(self) -> str:
        parts = ["\n  ".join(["Written:", *map(str, self.files)])]
        if found := self.agreement:
            shown = found.differences.nlargest(_MOST_LISTED)
            which = "each feature" if len(shown) == len(found.differences) else "the worst features"
            table = shown.to_string(float_format="{:.1e}".format)
            parts.append(f"The largest difference from Python in {which}:\n{table}")
        return "\n\n".join(parts + self._findings())


def export(
    model: Model,
    out: PathLike,
    *,
    name: str = ExportSettings.name,
    numbers: str = ExportSettings.numbers,
    input_hz: float | None = None,
    counts_per_g: float = ExportSettings.counts_per_g,
    counts_per_dps: float = ExportSettings.counts_per_dps,
    counts_per_unit: float | None = None,
    arduino: bool = False,
    check: Recording | Iterable[Recording] | None = None,
    device: Device | str | None = None,
    input_units: str = ExportSettings.input_units,
    axes: str | None = None,
    mirror: str | None = None,
) -> Export:
    """Write a model as one header and one source file in C99, from raw samples to the label.

    Parameters
    ----------
    model : Model
        From `Recipe.fit`, `Model.load` or `design`.
    out : path
        The folder to write into. Files there that harlab did not write are never replaced.
    name : str
        Of the two files, and the prefix of all that they declare.
    numbers : "float" or "fixed"
        "fixed" takes a sensor's 16-bit counts, and uses no floating point.
    input_hz : float, optional
        The sensor's rate. By default, that of the training recordings.
    counts_per_g, counts_per_dps, counts_per_unit : float
        For "fixed": the sensor's counts for 1 g of acceleration, for one degree a second of
        rotation, and for one unit of any other channel.
    arduino : bool
        Lay the folder out as a library for Arduino, PlatformIO and CMake, with example sketches.
    check : recordings, optional
        Build the C for this machine, and compare it with Python on these. They are in the sensor's
        own axes. A single one is also judged as a capture of the board.
    device : Device or str, optional
        Build it for this device's core, and run it in an emulator.
    input_units : "si" or "g"
        For "float": m/s² and rad/s, or g and °/s, as Arduino's libraries give.
    axes : str, optional
        The sensor's axes that are the model's x, y and z, as in ``"-y,x,z"``.
    mirror : "sensor" or "body", optional
        Allows `axes` that are a mirror image. With "sensor", its own axes are left-handed, and the
        gyroscope's are mapped alike. With "body", it is worn on the other side, where turns reverse.

    Returns
    -------
    Export
        The files, and the results of the checks that were asked for. Print it for a summary.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from harlab import Recipe, datasets
    >>> model = Recipe(features=["acc_x__std"], classifier="tree").fit(datasets.load_watch()[:14])
    >>> with TemporaryDirectory() as folder:
    ...     sorted(path.name for path in export(model, folder, name="walker").files)
    ['walker.c', 'walker.h']
    """
    if not isinstance(model, Model):
        raise HarlabError("export takes a Model. Use Recipe.fit, Model.load or design(...).model.")
    if device is not None:
        core_of(device)  # refuses it before anything is written
    scales = counts_per_g, counts_per_dps, counts_per_unit, input_units
    program = write_program(model, ExportSettings(name, numbers, input_hz, *scales, axes, mirror))
    recordings = [] if check is None else as_recordings(check, labelled=False)
    runs = None if check is None else steady_runs(model, recordings, program)
    files = library_files(model, program) if arduino else program.files
    noun = "labels" if model.decision.background is None else "events"
    result = Export(_write(Path(out).expanduser(), files), _noun=noun)
    if (other := Path(out, "" if arduino else "src", f"{name}.c").expanduser()).is_file():
        warn(
            f"{other} is from an export {'without' if arduino else 'with'} {option('arduino', True)}, "
            f"and was not renewed. Export in that form too, or delete it."
        )
    if len(recordings) == 1:
        result.board = board_findings(model, program, recordings[0])
    try:
        result.agreement = None if runs is None else agreement(model, program, runs)
    except MissingToolError as error:
        result.unchecked.append(f"Not compared with Python on this machine: {error}")
    try:
        if device is not None:
            _emulate(result, model, program, as_device(device), runs)
    except MissingToolError as error:
        result.unchecked.append(f"Not emulated: {error}")
    return result


def _write(folder: Path, files: dict[str, str]) -> list[Path]:
    if folder.is_file():
        raise HarlabError(f"{folder} is a file. Name a folder for the C.")
    texts = {folder / name: text for name, text in files.items()}
    for path in list(texts):
        if path.suffix != ".ino":
            remedy = f"Choose another folder or {option('name')}"
            check_replaceable(path, "code", "Written by harlab", remedy)
        elif path.is_file() and not is_unedited(path.read_text("utf-8", "replace")):
            warn(f"{path} is kept, since it may hold your changes. Delete it to get a new one.")
            del texts[path]
    write_together(texts)
    return list(texts)


def _emulate(
    result: Export, model: Model, program: Program, device: Device, runs: list[Floats] | None
) -> None:
    chip, settings = Chip(program, core_of(device)), program.settings
    channels, n_rows = settings.channels(model.needs), chip.clip_rows
    measured = runs or [_noise(model, channels, 12 * n_rows)]
    if max(map(len, measured)) < n_rows:  # counting needs two windows in a row
        measured = [np.resize(np.concatenate(measured), (n_rows, len(channels)))]
    result.emulated = chip.measure([settings.samples(rows, channels)[0] for rows in measured])
    result.load = result.emulated.instructions / instructions_per_s(device) / model.framing.step_s
    if runs is None:
        return
    per_row = result.emulated.instructions / (program.input_hz * model.framing.step_s)
    n_left = min(_MOST_EMULATED_ROWS, int(_MOST_EMULATED_INSTRUCTIONS / per_row))
    n_left, taken = max(n_left, n_rows), []
    for rows in sorted(runs, key=len, reverse=True):
        if n_left > 0:
            taken.append(settings.samples(rows[:n_left], channels))
        n_left -= len(rows)
    expected = python_answers(model, [values for _, values in taken], program)
    said = (chip.labels(samples) for samples, _ in taken)
    result.emulated_matches = matches(
        model, [(own, n / program.input_hz) for own, n in said], expected
    )


def _noise(model: Model, channels: tuple[str, ...], n_rows: int) -> Floats:
    rows = np.random.default_rng(0).normal(size=(n_rows, len(channels)))
    is_up = [bool(model.has_gravity) and name.endswith("acc_z") for name in channels]
    rows[:, is_up] += STANDARD_GRAVITY
    return rows
