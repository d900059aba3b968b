"""A folder of files as labelled recordings."""

from dataclasses import dataclass, field
from pathlib import Path

from harlab import _clock
from harlab._errors import HarlabError, warn
from harlab._files import PathLike
from harlab.io._labelling import check_one_owner, describe, unify
from harlab.io._options import Columns, Options
from harlab.io._recording import recordings_in
from harlab.io._survey import report_unread, survey
from harlab.io._tables import Table
from harlab.recordings import Recording, resampled


@dataclass
class Collection:
    """What was found, with rows as logged."""

    recordings: list[Recording] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)  # file: why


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
    same_rate: bool = True,
) -> list[Recording]:
    """Read a collection of recordings, with the subject and labels of each.

    These come from ``<subject>/<activity>/*.csv`` or ``<subject>/<activity>.csv``, from columns
    of the files, or from a table with the columns file, start, end and label; each of those
    overrules the ones before. A file that cannot be read is named in a warning.

    Parameters
    ----------
    path : path
        A folder, or one file with a column of subjects.
    rate_hz, unit, gyro_unit
        For the files that state none.
    columns, time_unit, day_first, encoding
        As in `read_recording`, for every file.
    same_rate : bool
        Whether recordings over 5% faster than the slowest are resampled to its rate, with a
        warning. If not, all keep their rows as logged. A `Recipe` filters the logged rows either way.
    """
    options = Options(rate_hz, unit, columns, gyro_unit, time_unit, day_first, encoding)
    options.rate_is_fallback = True
    recordings = read_collection(Path(path), options).recordings
    return _at_one_rate(recordings) if same_rate else recordings


def read_collection(root: Path, options: Options) -> Collection:
    root = root.expanduser()
    files = survey(root, options)
    found = Collection(unread=files.unread)
    for name, table in files.tables.items():
        try:
            recordings = list(recordings_in(table, name))
        except (HarlabError, OSError) as error:
            if files.is_one_file:
                raise
            found.unread[name] = str(error)
            continue
        intervals = files.intervals.get(name)
        check_one_owner(name, intervals, len(recordings))
        for recording in recordings:
            describe(recording, name, intervals, table, files.has_interval_table)
        found.recordings += recordings
        found.tables.append(table)
    report_unread(root, found.unread, bool(found.recordings))
    unify(found.recordings)
    return found


def _at_one_rate(recordings: list[Recording]) -> list[Recording]:
    slowest = min(recordings, key=lambda recording: recording.rate_hz)
    fast = [recording.rate_hz > 1.05 * slowest.rate_hz for recording in recordings]
    if not any(fast):
        return recordings
    rate_hz = _clock.nominal_rate_hz(slowest.rate_hz)
    warn(
        f"The rates run up to {max(r.rate_hz for r in recordings):.4g} Hz; all are brought to the "
        f"{rate_hz:.4g} Hz of {slowest.name}. Pass same_rate=False to keep them as logged."
    )
    return [resampled(r, rate_hz) if f else r for r, f in zip(recordings, fast, strict=True)]
