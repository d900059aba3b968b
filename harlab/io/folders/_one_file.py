"""One file as a recording, read as its study's description says."""

from pathlib import Path

import pandas as pd

from harlab._defaults import NO
from harlab._errors import HarlabError, warn
from harlab._files import PathLike
from harlab.io._names import MARKS_FILE
from harlab.io.containers import unpack, unpack_frame
from harlab.io.folders._description import absolute, description_for, options_from
from harlab.io.folders._labelling import describe
from harlab.io.folders._saved import listed_below
from harlab.io.folders._survey import survey
from harlab.io.tables import Columns, TableReader, open_table, recordings_in
from harlab.recordings import Recording, with_saved_labels


def read_recording(
    path: PathLike | pd.DataFrame,
    rate_hz: float | None = None,
    unit: str | None = None,
    columns: Columns | None = None,
    *,
    gyro_unit: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    part: str | None = None,
    counts_per_g: float | None = None,
    counts_per_dps: float | None = None,
    counts_offset: float | None = None,
    as_logged: bool = NO,
) -> Recording:
    """Read what a phone or logger saved, with its rows as logged.

    No option is needed unless the file leaves something open, and then the error names the option.
    A ``harlab.toml`` in the file's folder, or above it, gives the options that are not passed, and
    labels that `browse` has saved replace the file's own.

    Parameters
    ----------
    path : path or DataFrame
        Delimited text, gzip, a workbook, Parquet, a logger's own file, or an app's zip, packed or
        unpacked. The content decides, not the suffix.
    rate_hz : float, optional
        The rate of rows without a clock, in Hz. It replaces, with a warning, a clock that is over
        10% off.
    unit : {"m/s2", "g", "mg", "cm/s2", "ft/s2"}, optional
        The unit of acceleration in the file. It also marks unnamed columns as acceleration.
    columns : list or dict, optional
        The x, y and z of acceleration, by name or by number from 0. A dict may give "acc", "gyro"
        (three each, or singly as "acc_x"), "time", "label", "subject", "source" and "take". None
        for a role leaves it out, and roles that are not given are detected. Any other key keeps
        one more column under that name, in its own unit, as in ``{"pressure": "Baro (hPa)"}``.
    gyro_unit : {"rad/s", "deg/s", "mdps"}, optional
        The unit of rotation in the file. It also marks unnamed columns as rotation.
    time_unit : {"s", "ms", "us", "ns", "min", "h", "days"}, optional
        The unit of a clock of numbers.
    day_first : bool, optional
        Whether 01/02/2024 is in February. It matters only where the recording skips days.
    encoding : str, optional
        Of the text, such as "cp1250". By default it is detected.
    part : str, optional
        The sheet of a workbook, or the member of a zip, where there are several recordings.
    counts_per_g : float, optional
        For an accelerometer's raw counts: how many make one g.
    counts_per_dps : float, optional
        For a gyroscope's raw counts: how many make one degree per second.
    counts_offset : float, optional
        For unsigned counts: the count that means zero, such as 512. It goes with `counts_per_g`.
    as_logged : bool, default False
        Leave Apple's sign of acceleration as it is, and do not add gravity that is logged apart.

    Returns
    -------
    Recording
        Its ``signals`` have shape (n_samples, n_channels), and are indexed by seconds since the
        first sample. ``acc_x``, ``acc_y`` and ``acc_z`` are in m/s², and ``gyro_x``, ... in rad/s.

    Examples
    --------
    >>> logged = pd.DataFrame({"Time (ms)": [0, 20, 40], "Z (g)": 1.0, "Y (g)": 0.0, "X (g)": 0.0})
    >>> recording = read_recording(logged)
    >>> recording.rate_hz, recording.signals.iloc[0].to_dict()
    (50.0, {'acc_x': 0.0, 'acc_y': 0.0, 'acc_z': 9.80665})
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    if isinstance(path, pd.DataFrame):
        table = open_table(unpack_frame(path), options_from(None, keywords))
        return _only(TableReader(table), None)
    path = absolute(Path(path))
    if path.is_dir():
        unpack(path)  # refuses any folder but an app's export
    files = survey(path, keywords, description_for(path))
    reader = TableReader(files.tables[path.name])
    recording = _only(reader, path.name)
    unrenamed = describe(recording, files.places[path.name], reader)
    if any(name.startswith(f"{path.name} ") for _, name in listed_below(path.parent, [], {})):
        warn(f"{MARKS_FILE} labels the takes of {path.name} one by one. Read it with read_folder.")
    return with_saved_labels([files.with_origin(recording, path.name, unrenamed)])[0]


def _only(reader: TableReader, name: str | None) -> Recording:
    recordings = list(recordings_in(reader, name))
    if len(recordings) != 1:
        raise HarlabError(
            f"{reader.table.name} holds {len(recordings)} recordings, of different subjects or "
            f"devices. Pass it to read_folder, which gives one for each."
        )
    return recordings[0]
