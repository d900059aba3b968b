"""Extraction of a whole cohort's features into a table, in a way that survives being killed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from harlab._errors import HarlabError, option, warn
from harlab._files import PathLike
from harlab._labels import merge_spellings
from harlab._losses import Losses
from harlab._progress import ProgressBar
from harlab.cohort import _planning, _table
from harlab.cohort._cluster import check_cluster, connected, optional, result_of
from harlab.cohort._cutting import Cut
from harlab.cohort._table import FeatureTable, Summary
from harlab.cohort._task import FileJob, TableSettings, check_worker, run_job
from harlab.io import (
    Survey,
    description_for,
    report_unread,
    survey,
    warn_of_lacking,
    without_repeats,
)
from harlab.recordings import counted
from harlab.windows import common_rate_hz, length_and_step

_LOCK = "_lock"


def extract(
    path: PathLike,
    out: PathLike,
    features: str | Sequence[str] = "tsanousa",
    seconds: float = 2.56,
    overlap: float = 0.5,
    *,
    resample_hz: float | None = None,
    channels: Sequence[str] | None = None,
    max_gap_s: float | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = True,
    **reading: Any,
) -> FeatureTable:
    """Write the features of a folder's recordings to partitioned Parquet, one task for each file.

    Files are read in pieces, so they may be larger than memory. Run again, it computes only what is
    missing or out of date. A file that fails is named in a warning and in the table's `failed`.

    Parameters
    ----------
    path : path
        A folder as `read_folder` takes it, or one file. Labels are optional.
    out : path
        A new or empty folder, or the table of an earlier run.
    features : str or sequence of str
        Feature sets and single features, as in `FeatureExtractor`.
    seconds : float
        Window length, rounded to whole samples.
    overlap : float
        Share of a window that the next one repeats, from 0 to below 1.
    resample_hz : float, optional
        The rate of the windows. By default that of the slowest file, judged by its first rows.
    channels : sequence of str, optional
        Channels to keep. By default those of most files. A file that lacks one fails.
    max_gap_s : float, optional
        Longest step between samples that is interpolated over, as in `make_windows`.
    scheduler : str, optional
        The address of a running Dask scheduler, as in `cluster`.
    workers : int, optional
        Worker processes to start on this machine instead, as in `cluster`.
    progress : bool
        Show a progress bar, on a terminal.
    **reading : keywords
        The options of `read_folder`, such as ``unit`` or, for files without a clock, ``rate_hz``.

    Returns
    -------
    FeatureTable
        The finished table in `out`, with a row for each window.
    """
    check_cluster(scheduler, workers)
    root, out = (Path(given).expanduser().absolute() for given in (path, out))
    _check_destination(root, out)
    needs = [channels] if isinstance(channels, str) else list(channels or [])
    reader = reading.get("reader")
    # The heads of the files are looked at here, and no more than one of them is held.
    held = {"reader": lru_cache(1)(partial(reader))} if callable(reader) else {}
    keywords = reading | held | {"needs": needs, "rate_is_fallback": True}
    files = survey(root, keywords, description_for(root))
    channels = _planning.settle_channels(files, channels)
    if not files.tables:
        report_unread(root, files.unread, any_read=False)
    if resample_hz is None:
        rates = [table.layout.nominal_hz for table in files.tables.values()]
        resample_hz = common_rate_hz(rates, option("resample_hz"))
    n_samples, _ = length_and_step(seconds, overlap, resample_hz)
    cut = Cut(float(seconds), float(overlap), float(resample_hz), channels, max_gap_s)
    settings = _planning.make_settings(features, cut)
    jobs = _planning.make_jobs(files, settings, out, reader)

    with _locked(out):
        results: dict[str, Summary | str] = {**_finished(out, jobs, list(files.paths))}
        if waiting := [job for job in jobs if job.name not in results]:
            with connected(scheduler, workers) as client:
                if not (out / _table.MANIFEST).exists():
                    _table.write_manifest(out, complete=False)
                if not client.nthreads():
                    warn("The scheduler has no workers yet. The run waits for one.")
                    client.wait_for_workers(1)
                _check_workers(client, settings, root, out)
                running = _run(client, waiting, settings)
                hidden = None if progress else True  # None: shown on a terminal only
                results.update(
                    ProgressBar(running, "Files", len(jobs), initial=len(results), disable=hidden)
                )
                if any(isinstance(found, str) for found in results.values()):
                    _check_workers(client, settings, root, out)  # one may have joined meanwhile
        done = [found for job in jobs if isinstance(found := results[job.name], Summary)]
        reasons = {name: found for name, found in results.items() if isinstance(found, str)}
        failed = dict(sorted((files.unread | reasons).items()))
        if not done:
            report_unread(root, failed, any_read=False)
        if not any(summary.n_windows for summary in done):
            raise HarlabError(
                f"No window of {cut.seconds:g} s fits in any recording. Use shorter windows, or raise "
                f"{option('max_gap_s')}."
            )
        for job in waiting:
            if isinstance(empty := results[job.name], Summary) and not empty.n_windows:
                _table.write_partition(job.target, settings.features, [], empty, if_empty=True)
        spellings = _spellings(done)
        _sweep(out, {out / _table.partition_name(summary.input) for summary in done})
        _table.write_manifest(
            out,
            complete=True,
            harlab=settings.version,
            settings=asdict(cut) | {"n_samples": n_samples},
            features=settings.features,
            spellings=spellings,
            failed=failed,
            study=_study_line(files, done, spellings),
            partitions=[asdict(summary) for summary in done],
        )
    # The workers give the labels' new names, which is all that shows that an old one was there.
    labels = {s.input: {name for e in s.recordings for name in e.labels or {}} for s in done}
    for name, seen in labels.items():
        renames = files.places[name].renames
        seen |= {old for old, new in renames.items() if new in seen or not new}
    files.warn_of_unmatched((entry.name for s in done for entry in s.recordings), labels)
    _report(root, done, failed, spellings, cut.seconds)
    return FeatureTable(out)


def _check_destination(root: Path, out: Path) -> None:
    if out.resolve().is_relative_to(root.resolve()):
        raise HarlabError(
            f"{out} is within {root}, where its files would be taken for recordings. Choose a "
            f"folder outside it."
        )
    if (out / _table.MANIFEST).exists():
        _table.read_manifest(out)  # a newer format is not ours to overwrite
    elif out.is_file():
        raise HarlabError(f"{out} is a file. Choose a new or empty folder for the table.")
    elif out.exists():
        partitions, _ = _table.table_files(out)
        others = [p for p in out.iterdir() if p.name != _LOCK and not p.name.startswith(".")]
        if others and not any(map(_table.stored_summary, partitions)):
            raise HarlabError(
                f"{out} holds other files, such as {min(others).name}. Choose a new or empty "
                f"folder for the table."
            )


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    """Keep a second run out. The system frees the lock of a process that is killed."""
    out.mkdir(parents=True, exist_ok=True)
    lock = FileLock(out / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise HarlabError(f"Another run is writing to {out}. Wait for it, or stop it.") from None
    try:
        yield
    finally:
        lock.release()


def _finished(out: Path, jobs: list[FileJob], inputs: list[str]) -> dict[str, Summary]:
    """The partitions that are up to date. Only their footers are trusted: a run may have died."""
    summaries = {path: _table.stored_summary(path) for path in _table.table_files(out)[0]}
    earlier = {summary.input for summary in summaries.values() if summary}
    if earlier and earlier.isdisjoint(inputs):
        raise HarlabError(
            f"{out} holds the features of other files, such as {min(earlier)}. Choose another "
            f"folder, or delete that one."
        )
    stored = ((job, summaries.get(job.target)) for job in jobs)
    return {job.name: summary for job, summary in stored if summary and summary.key == job.key}


def _sweep(out: Path, kept: set[Path]) -> None:
    partitions, scratch = _table.table_files(out)
    for path in {*partitions, *scratch} - kept:
        path.unlink(missing_ok=True)


def _check_workers(client: Any, settings: TableSettings, root: Path, out: Path) -> None:
    answers = client.run(check_worker, settings.version, root, out, on_error="return").values()
    for answer in answers:
        if isinstance(answer, str | ImportError):  # a worker that is restarting is no obstacle
            raise HarlabError(str(answer))


def _run(
    client: Any, jobs: list[FileJob], settings: TableSettings
) -> Iterator[tuple[str, Summary | str]]:
    distributed = optional("distributed")
    # The settings is one task's result, so that it is sent once and can outlive a worker.
    shared = client.submit(_Sealed(settings), pure=False)
    futures = {client.submit(_Sealed(job), shared, pure=False): job for job in jobs}
    suspects = []
    try:
        for future in distributed.as_completed(futures):
            job = futures.pop(future)
            try:
                yield job.name, result_of(future)
            except distributed.KilledWorker:
                suspects.append(job)
    finally:
        client.cancel(list(futures))
    # Dask blames every task that a dead worker held, so each of them gets a turn alone.
    for job in suspects:
        try:
            yield job.name, result_of(client.submit(_Sealed(job), shared, pure=False))
        except distributed.KilledWorker:
            yield job.name, "Every worker that took it died. Look for lack of memory in their logs."


class _Sealed:
    """A task that Dask does not search for futures, which would cost time for every interval."""

    def __init__(self, content: FileJob | TableSettings) -> None:
        self.content, self.__name__ = content, type(content).__name__.lower()

    def __call__(self, *settings: TableSettings) -> Any:
        return (
            run_job(self.content, *settings) if isinstance(self.content, FileJob) else self.content
        )


def _spellings(done: list[Summary]) -> dict[str, dict[str, str]]:
    """Names that are one across files. They are merged on reading, so no partition is rewritten."""
    entries = [entry for summary in done for entry in summary.recordings]
    merged = {
        "label": merge_spellings([label for entry in entries for label in entry.labels or {}]),
        "subject": merge_spellings([entry.subject for entry in entries], "subjects"),
    }
    return {column: {a: b for a, b in names.items() if a != b} for column, names in merged.items()}


def _study_line(files: Survey, done: list[Summary], spellings: dict[str, dict[str, str]]) -> str:
    entries = [entry for summary in done for entry in summary.recordings]
    subjects = [spellings["subject"].get(entry.subject or "", entry.subject) for entry in entries]
    labels = [
        spellings["label"].get(name, name) for entry in entries for name in entry.labels or {}
    ]
    ways = dict.fromkeys(place.read_as for place in files.places.values() if place.read_as)
    return ", ".join([counted(subjects, labels), *list(ways)[:3]])


def _report(
    root: Path,
    done: list[Summary],
    failed: dict[str, str],
    spellings: dict[str, dict[str, str]],
    window_s: float,
) -> None:
    report_unread(root, failed, any_read=True)
    for message in without_repeats((s.input, message) for s in done for message in s.warnings):
        warn(message)
    entries = [entry for summary in done for entry in summary.recordings]
    losses = Losses()
    for entry in entries:
        for label, seconds in entry.seconds.items():
            losses.merge(spellings["label"].get(label, label), *seconds)
    losses.warn(
        window_s, {e.subject for e in entries} - {e.subject for e in entries if e.n_windows}
    )
    for what in ("labels", "subject"):
        warn_of_lacking(what, [e.name for e in entries if getattr(e, what) is None], len(entries))
