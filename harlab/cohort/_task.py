"""What a worker does with one file: read it, cut it, and write its partition."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from harlab import __version__
from harlab._errors import HarlabError, collected_warnings, naming_flags, warn
from harlab.cohort._cutting import Cut, cut_windows
from harlab.cohort._spooling import Spooled, spool
from harlab.cohort._table import MANIFEST, Entry, Summary, write_partition
from harlab.features import DEFINITIONS, Definition, FeatureExtractor
from harlab.io import Options, Peers, Place, Saved, choose_table, unpack


@dataclass(frozen=True)
class TableSettings:
    """What is the same for every file."""

    cut: Cut
    features: list[str]
    definitions: dict[str, Definition]  # the user's own, which a worker has not imported
    version: str
    flags: frozenset[str]  # of the command that is running, for messages


@dataclass(frozen=True)
class FileJob:
    name: str
    paths: dict[str, Path]  # by name: its file, and any others with its rotation or gravity
    options: Options
    peers: Peers
    place: Place
    saved: dict[str, Saved]  # the labels of its recordings that were marked
    key: str
    target: Path


def check_worker(version: str, root: Path, out: Path) -> str | None:
    """Why this worker cannot do any job, if it cannot."""
    if version != __version__:
        return f"A worker has harlab {__version__}. Install {version} there."
    try:
        root.stat()
        (out / MANIFEST).stat()
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        return (
            f"A worker cannot read {root} or write to {out} ({error}). Use folders that all share."
        )
    return None


def run_job(job: FileJob, settings: TableSettings) -> Summary | str:
    """The summary of the file's partition, or why there is none."""
    try:
        with naming_flags(settings.flags):
            return _write(job, settings)
    except (HarlabError, OSError) as error:
        return str(error)
    except Exception as error:  # whatever one file sets off, the others go on
        return f"{type(error).__name__}: {error}"


def _write(job: FileJob, settings: TableSettings) -> Summary:
    """Nothing of an earlier table is touched until there are whole windows to put in its place."""
    DEFINITIONS.update(settings.definitions)
    with collected_warnings() as warnings:
        summary = Summary(job.name, job.key, [], warnings)
        reader = job.options.reader and cache(partial(job.options.reader))
        table, *others = (
            choose_table(unpack(path, name, reader), job.options, job.peers)
            for name, path in job.paths.items()
        )
        table = table._replace(partners=(*table.partners, *others))
        with closing(spool(table, job.name, job.place, job.saved)) as recordings:
            batches = chain.from_iterable(_batches(r, settings, summary) for r in recordings)
            write_partition(job.target, settings.features, batches, summary, if_empty=False)
    return summary


def _batches(
    recording: Spooled, settings: TableSettings, summary: Summary
) -> Iterator[dict[str, Any]]:
    """Yield a recording's rows by column, and then enter it in the summary."""
    counts: Counter[str] = Counter()
    texts = {"recording": recording.name, "subject": recording.subject, "source": recording.source}
    for windows in cut_windows(recording, settings.cut):
        X = FeatureExtractor(settings.features).fit_transform(windows)
        about = {name: np.full(len(X), text, dtype=object) for name, text in texts.items()}
        features = dict(zip(settings.features, X.to_numpy().T, strict=True))
        yield about | {"label": windows.labels, "start_s": windows.start_s} | features
        counts.update(windows.labels)
    if not counts:
        warn(f"{recording.name}: no window of {settings.cut.seconds:g} s fits.")
    labels = None if recording.labels is None else {name: counts[name] for name in recording.labels}
    summary.recordings.append(
        Entry(recording.name, recording.subject, labels, counts.total(), recording.losses.seconds)
    )
