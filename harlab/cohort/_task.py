"""What a worker does with one file: read it, cut it, and write its partition."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harlab import __version__
from harlab._errors import HarlabError, collected_warnings, warn
from harlab.cohort._cutting import Cut, cut_windows
from harlab.cohort._spooling import Spooled, spool
from harlab.cohort._table import MANIFEST, Entry, PartitionWriter, Summary, writing_partition
from harlab.features import FeatureExtractor
from harlab.features._graph import DEFINITIONS, Definition
from harlab.io._intervals import Interval
from harlab.io._layout import Peers
from harlab.io._options import Options
from harlab.io._recording import open_table


@dataclass(frozen=True)
class Recipe:
    """What is the same for every file."""

    options: Options
    cut: Cut
    features: list[str]
    definitions: dict[str, Definition]  # the user's own, which a worker has not imported
    version: str


@dataclass(frozen=True)
class Input:
    path: Path
    name: str
    peers: Peers | None


@dataclass(frozen=True)
class Job:
    inputs: list[Input]  # a table, and perhaps another with its rotation
    intervals: list[Interval] | None
    has_interval_table: bool
    key: str
    target: Path

    @property
    def name(self) -> str:
        return self.inputs[0].name


def run_job(job: Job, recipe: Recipe) -> Summary | str:
    """The summary of the partition that was written, or why there is none."""
    try:
        return _write(job, recipe)
    except (HarlabError, OSError) as error:
        return str(error)
    except Exception as error:  # whatever one file sets off, the others go on
        return f"{type(error).__name__}: {error}"


def _write(job: Job, recipe: Recipe) -> Summary:
    if recipe.version != __version__:
        raise HarlabError(f"A worker has harlab {__version__}. Install {recipe.version} there.")
    if not (job.target.parent / MANIFEST).exists():
        raise HarlabError(f"A worker cannot see {job.target.parent}. Use a folder that all share.")
    DEFINITIONS.update(recipe.definitions)
    with collected_warnings() as warnings, writing_partition(job.target, recipe.features) as writer:
        table, *gyro = (open_table(i.path, recipe.options, i.name, i.peers) for i in job.inputs)
        table.gyro = gyro[0] if gyro else table.gyro
        recordings = spool(table, job.name, job.intervals, job.has_interval_table)
        try:
            entries = [_add(recording, recipe, writer) for recording in recordings]
        finally:
            recordings.close()
        summary = Summary(job.name, job.key, entries, warnings)
        writer.finish(summary)
    return summary


def _add(recording: Spooled, recipe: Recipe, writer: PartitionWriter) -> Entry:
    counts: Counter[str] = Counter()
    texts = {"recording": recording.name, "subject": recording.subject, "source": recording.source}
    for windows in cut_windows(recording, recipe.cut):
        X = FeatureExtractor(recipe.features).fit_transform(windows)
        about = {name: np.full(len(X), text, dtype=object) for name, text in texts.items()}
        features = dict(zip(recipe.features, X.to_numpy().T, strict=True))
        writer.add(about | {"label": windows.labels, "start_s": windows.start_s} | features)
        counts.update(windows.labels)
    if not counts:
        warn(f"{recording.name}: no window of {recipe.cut.seconds:g} s fits.")
    labels = None if recording.labels is None else {name: counts[name] for name in recording.labels}
    return Entry(recording.name, recording.subject, labels, counts.total())
