"""A folder of files as labelled recordings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from harlab._defaults import NO, YES
from harlab._errors import HarlabError, collected_warnings, warn
from harlab._files import PathLike
from harlab.io._names import is_export_member, is_stray
from harlab.io.containers import has_description, unzipped, zipped_files
from harlab.io.folders._description import (
    Description,
    absolute,
    description_for,
    description_in,
    options_from,
)
from harlab.io.folders._guess import offer
from harlab.io.folders._labelling import describe, unify
from harlab.io.folders._places import Place
from harlab.io.folders._saved import Origin
from harlab.io.folders._survey import Survey, report_unread, survey, without_repeats
from harlab.io.tables import Columns, TableReader, open_table, recordings_in
from harlab.recordings import (
    Recording,
    RecordingList,
    history_of,
    nominal_hz,
    resampled,
    with_origin,
    with_saved_labels,
)


@dataclass
class FolderContents:
    """What was found, with rows as logged."""

    unread: dict[str, str]  # file: why
    places: dict[str, Place]
    doubts: list[str]
    same_rate: bool = True
    recordings: list[Recording] = field(default_factory=list)
    readers: list[TableReader] = field(default_factory=list)

    @property
    def n_warnings(self) -> int:
        return len(self.unread) + sum(reader.n_warnings for reader in self.readers)


def read_folder(
    path: PathLike,
    rate_hz: float | None = None,
    unit: str | None = None,
    columns: Columns | None = None,
    *,
    gyro_unit: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    part: str | None = None,
    same_rate: bool = YES,
    counts_per_g: float | None = None,
    counts_per_dps: float | None = None,
    counts_offset: float | None = None,
    as_logged: bool = NO,
    pattern: str | None = None,
    leave_out: Sequence[str] | None = None,
    rows: Mapping[str, Mapping[Any, Any]] | None = None,
    labels: Mapping[Any, str] | None = None,
    reader: Callable[[Path], pd.DataFrame | None] | None = None,
) -> list[Recording]:
    """Read a collection of recordings, with the subject and labels of each.

    Every option but `reader` can be stated once, in a ``harlab.toml`` in the folder. A keyword
    overrules that file, and both overrule every guess.

    Subjects and labels come from the folders' and files' names, from columns of the files, from
    `pattern`, or from a table of intervals. Each of those overrules the ones before, and what
    `browse` has saved overrules them all. The usual names are ``<subject>/<activity>.csv`` and
    ``<subject>/<activity>/*.csv``, and Edge Impulse's export is recognised. Any other layout is
    told in a warning, and so is a file that cannot be read.

    Parameters
    ----------
    path : path
        A folder, a zip of one, or one file with several subjects or takes.
    rate_hz : float, optional
        The rate, in Hz, of the files that have no clock and state none.
    unit : {"m/s2", "g", "mg", "cm/s2", "ft/s2"}, optional
        The unit of acceleration, for the files that state none, or whose values bear it out.
    columns : list or dict, optional
        Which columns are which in every file, as in `read_recording`.
    gyro_unit : {"rad/s", "deg/s", "mdps"}, optional
        The unit of rotation, likewise.
    time_unit : {"s", "ms", "us", "ns", "min", "h", "days"}, optional
        The unit of every clock of numbers.
    day_first : bool, optional
        Whether 01/02/2024 is in February.
    encoding : str, optional
        Of every text file, such as "cp1250". By default it is detected for each.
    part : str, optional
        The sheet or member to read in each workbook or export, such as "WristMotion".
    same_rate : bool, default True
        Whether recordings over 5% faster than the slowest are resampled to its rate, with a
        warning. If not, all keep their rows as logged. A `Recipe` filters the logged rows either way.
    counts_per_g : float, optional
        How many of an accelerometer's raw counts make one g, for the files that state no unit.
    counts_per_dps : float, optional
        How many of a gyroscope's raw counts make one degree per second, likewise.
    counts_offset : float, optional
        For unsigned counts: the count that means zero, such as 512. It goes with `counts_per_g`.
    as_logged : bool, default False
        Leave Apple's sign of acceleration as it is, and do not add gravity that is logged apart.
    pattern : str, optional
        Of the files' paths from the folder, such as ``"{label}/{subject}_*.csv"``. It may hold
        ``{subject}``, ``{label}``, ``{source}``, ``{take}`` for a take's number or id if there is one,
        and ``*``, ``?`` or ``**`` for what does not matter.
    leave_out : sequence of str, optional
        Globs of the files that are not part of the study, such as ``"archive/**"``.
    rows : dict, optional
        Where sensors or devices share the columns: the values that mark each sensor's rows, as in
        ``{"acc": {"Kind": "ACC"}, "gyro": {"Kind": "GYR"}}``.
    labels : dict, optional
        New names for labels, as in ``{1: "sitting", 0: ""}``. An empty name is no label.
    reader : callable, optional
        For any other format: it takes a file's Path, and returns a DataFrame with a row for each
        sample, or None to pass the file over. The frame is read like any table, and a new value
        in a column named ``take`` starts a new recording.

    Returns
    -------
    list of Recording
        One for each take, in the order of their paths. A blank line or a line of dashes between
        blocks of rows ends a take. Each has ``signals`` of shape (n_samples, n_channels), with
        acceleration in m/s² and rotation in rad/s. Its ``subject`` and ``labels`` are None where
        nothing gives them.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> rows = "x (g),y (g),z (g)\\n" + "0,0,1\\n" * 100
    >>> with TemporaryDirectory() as folder:
    ...     for subject in ("ana", "ben"):
    ...         Path(folder, subject).mkdir()
    ...         _ = Path(folder, subject, "sitting.csv").write_text(rows)
    ...     recordings = read_folder(folder, rate_hz=50)
    >>> [(r.subject, r.labels.iloc[0], r.duration_s) for r in recordings]
    [('ana', 'sitting', 1.98), ('ben', 'sitting', 1.98)]
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    root = absolute(Path(path))
    found = read_contents(root, keywords | {"rate_is_fallback": True}, description_for(root))
    return RecordingList(_at_one_rate(found.recordings) if found.same_rate else found.recordings)


def read_contents(
    root: Path, keywords: Mapping[str, Any], description: Description | None
) -> FolderContents:
    if archive := _zipped_study(root, keywords, description):
        return _read_zip(archive, keywords, description)
    if callable(reader := keywords.get("reader")):
        keywords = {**keywords, "reader": cache(lambda path: reader(path))}
    files = survey(root, keywords, description)
    same_rate = bool(options_from(description, keywords).same_rate)
    found = FolderContents(files.unread, files.places, files.doubts, same_rate)
    said, labels = [], {}
    for name in files.tables:
        with collected_warnings() as messages:
            labels[name] = _read_file(name, files, found)
        said += [(name, message) for message in messages]
    for message in without_repeats(said):
        warn(message)
    report_unread(root, found.unread, bool(found.recordings))
    files.warn_of_unmatched((str(r.name) for r in found.recordings), labels)
    _apply_saved_labels(found)
    unify(found.recordings)
    if not any(r.labels is not None for r in found.recordings) and (
        hint := offer(list(files.tables))
    ):
        for recording in found.recordings:
            recording.notes += (hint,)
    return found


def _apply_saved_labels(found: FolderContents) -> None:
    with collected_warnings() as messages:
        found.recordings = with_saved_labels(found.recordings)
    for message in messages[:10] + [f"And {len(messages) - 10} more like it."] * (
        len(messages) > 10
    ):
        warn(message)


def _zipped_study(
    path: Path, keywords: Mapping[str, Any], description: Description | None
) -> Path | None:
    """The zip of many recordings that a path is, or that is all it holds. One app's export is none."""
    if path.is_dir():
        entries = list(islice((p for p in path.iterdir() if not is_stray(p.name)), 2))
        path = entries[0] if len(entries) == 1 else path
    options, names = options_from(description, keywords), zipped_files(path)
    if names and has_description(path):
        return path
    if len(names) < 2 or options.part is not None:
        return None
    if len({Path(name).parent for name in names if Path(name).parent.name != "meta"}) > 1:
        return path
    try:
        open_table(path, options)
    except HarlabError:
        return None if any(is_export_member(Path(name)) for name in names) else path
    return None


def _read_zip(path: Path, keywords: Mapping[str, Any], outer: Description | None) -> FolderContents:
    """Labels that are marked in its recordings are saved beside it."""
    with unzipped(path) as folder:
        if outer is not None:
            outer = outer if outer.folder == path.parent else outer.without_paths()
            outer = outer._replace(folder=folder)
        keywords = {**keywords, "rate_is_fallback": True}
        found = read_contents(folder, keywords, description_in(folder) or outer)
    for recording in found.recordings:
        origin = history_of(recording).origin
        assert isinstance(origin, Origin)
        moved = replace(origin, folder=path, home=path.parent, seen=None, own=None)
        with_origin(recording, replace(moved, may_have_own=False))
    Survey(path, {}).warn_of_unmatched((str(r.name) for r in found.recordings), {})
    _apply_saved_labels(found)
    return found


def _read_file(name: str, files: Survey, found: FolderContents) -> list[str]:
    """Add a file's recordings, and return its labels as they were before renaming."""
    place = files.places[name]
    reader = TableReader(files.tables[name], place.has_takes)
    try:
        recordings = list(recordings_in(reader, name))
    except (HarlabError, OSError) as error:
        if files.is_one_file:
            raise
        found.unread[name] = str(error)
        return []
    place.check_one_owner(name, len(recordings))
    labels = [interval.label for interval in place.intervals]
    for recording in recordings:
        unrenamed = describe(recording, place, reader)
        found.recordings.append(files.with_origin(recording, name, unrenamed))
        labels += [span.label for span in unrenamed]
    found.readers.append(reader)
    return labels


def _at_one_rate(recordings: list[Recording]) -> list[Recording]:
    slowest = min(recordings, key=lambda recording: recording.rate_hz)
    fast = [recording.rate_hz > 1.05 * slowest.rate_hz for recording in recordings]
    if not any(fast):
        return recordings
    rate_hz = nominal_hz(slowest)
    warn(
        f"The rates run up to {max(r.rate_hz for r in recordings):.4g} Hz; all are brought to the "
        f"{rate_hz:.4g} Hz of {slowest.name}. Pass same_rate=False to keep them as logged."
    )
    return [resampled(r, rate_hz) if f else r for r, f in zip(recordings, fast, strict=True)]
