"""From the heads of the files to one job for each, with a key that tells if it is already done."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from harlab import __version__
from harlab._errors import FLAGS, HarlabError, check_positive, option
from harlab._fingerprint import digest, fingerprint
from harlab.cohort._cutting import Cut
from harlab.cohort._table import FORMAT, partition_name
from harlab.cohort._task import FileJob, TableSettings
from harlab.features import Plan, feature_names
from harlab.io import Survey, export_files
from harlab.windows import length_and_step


def settle_channels(files: Survey, wanted: Sequence[str] | None) -> list[str]:
    """The channels to use, by default those of most files. Files that lack one become unread."""
    if not wanted:
        counts = Counter(tuple(table.channels) for table in files.tables.values())
        wanted = max(counts, key=lambda found: (counts[found], len(found)), default=())
    wanted = [wanted] if isinstance(wanted, str) else list(wanted)
    for name, table in list(files.tables.items()):
        if missing := [channel for channel in wanted if channel not in table.channels]:
            del files.tables[name]
            files.unread[name] = (
                f"{name} lacks {', '.join(missing)}; it has {', '.join(table.channels)}. Pass "
                f"{option('channels')} with those that all share."
            )
    return wanted


def make_settings(features: str | Sequence[str], cut: Cut) -> TableSettings:
    """Check the settings here, once, and before any partition is taken to be out of date."""
    if cut.max_gap_s is not None:
        check_positive("max_gap_s", cut.max_gap_s)
    n_samples, _ = length_and_step(cut.seconds, cut.overlap, cut.rate_hz)
    if not (names := feature_names(features, cut.channels)):
        raise HarlabError(f"{features!r} names no feature. Give a set or a list of names.")
    used = (node.definition for node in Plan(names, n_samples, cut.channels).nodes)
    defined = {d.name: d for d in used if d is not None and not d.is_builtin}
    return TableSettings(cut, names, defined, __version__, FLAGS.get())


def make_jobs(files: Survey, settings: TableSettings, out: Path, reader: Any) -> list[FileJob]:
    shared = _digest(
        [
            FORMAT,
            settings.version,
            asdict(settings.cut),
            settings.features,
            fingerprint([settings.definitions, reader]),
        ]
    )
    jobs, saved = [], files.saved_labels()
    for name, table in files.tables.items():
        # Rotation from the same zip or workbook is not among these: opening that file finds it again.
        paths = {part: files.paths[part] for part in (name, *files.partners.get(name, []))}
        place = files.places[name]
        try:
            stamps = [[part, _stamp(path)] for part, path in paths.items()]
        except OSError as error:
            files.unread[name] = str(error)
            continue
        # Other files may settle this one's units, and an interval's line number changes nothing.
        units = [sensor.factors for t in (table, *table.partners) for sensor in t.layout.sensors]
        labels = [interval[1:] for interval in place.intervals]
        reading = [units, table.layout.clock, table.convention]
        options = replace(table.options, known_layouts=None, reader=reader)
        stated = asdict(replace(options, reader=None, lines={}, leave_out=(), rows=None))
        marks, whose = saved.get(name, {}), place._replace(intervals=(), pattern="", read_as="")
        key = _digest([shared, stamps, reading, stated, repr(options.rows), labels, marks, whose])
        target = out / partition_name(name)
        jobs.append(FileJob(name, paths, options, files.peers[name], place, marks, key, target))
    return jobs


def _stamp(path: Path) -> list[Any]:
    """What shows a change without reading the file. A copy can keep mtime, but not ctime."""
    stats = {p.name: p.stat() for p in (export_files(path) if path.is_dir() else [path])}
    return [[name, s.st_size, s.st_mtime_ns, s.st_ctime_ns] for name, s in stats.items()]


def _digest(content: Any) -> str:
    return digest(json.dumps(content, sort_keys=True, default=repr))
