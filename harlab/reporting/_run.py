"""Running the studies' notebooks through papermill."""

import os
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from harlab._errors import HarlabError, check_choice
from harlab._files import check_replaceable, checkout, write_atomically
from harlab.datasets import SETS, load_recordings
from harlab.recordings import Recording
from harlab.reporting import _parameters
from harlab.reporting._render import SUMMARY_TITLE, write_report, write_summary
from harlab.reporting._studies import (
    STUDIES,
    choose_data,
    notebook_path,
    notebooks_home,
    standing_of,
    study_named,
    title_of,
)

_SOCKET_FOLDER_BYTES = 85  # a socket's whole path may have about 100
# Jupyter interrupts a kernel to shut it down, which a busy machine's kernel logs as an error.
_QUIET = "--IPKernelApp.log_level=CRITICAL"


@dataclass
class _Job:
    study: str
    notebook: Any
    parameters: dict[str, Any]
    datasets: list[str]


def reproduce(
    studies: Sequence[str], out: Path, settings: Mapping[str, str], notebooks: Path | None = None
) -> list[str]:
    """Run studies and write their reports; return those that failed.

    Names, parameters and data are all checked before the first notebook starts.
    """
    jobs = _prepare(studies or list(STUDIES), settings, notebooks or notebooks_home())
    _check_output(out, [job.study for job in jobs])
    failed = [job.study for job in jobs if not _run(job, out)]
    write_summary(out, failed)
    print(f"Summary: {out / 'index.html'}")
    return failed


def _prepare(studies: Sequence[str], settings: Mapping[str, str], home: Path) -> list[_Job]:
    jobs = []
    collections: dict[str, list[Recording]] = {}
    for study in dict.fromkeys(studies):
        study_named(study)
        path = notebook_path(study, home)
        try:
            notebook = nbformat.read(path, as_version=4)
        except (OSError, ValueError) as error:
            raise HarlabError(
                f"Cannot read {path} ({error}). `harlab lab DIR` makes a folder of notebooks."
            ) from error
        jobs.append(_Job(study, notebook, _parameters.defaults(notebook), []))
    for name, text in settings.items():
        check_choice("parameter", name, dict.fromkeys(p for job in jobs for p in job.parameters))
        for job in jobs:
            if name in job.parameters:
                job.parameters[name] = _parameters.convert(name, text, job.parameters[name])
    for job in jobs:
        job.datasets = choose_data(job.study, job.parameters.get("dataset", "auto"))
        for folder in set(job.datasets) - SETS.keys():
            if folder not in collections:
                collections[folder] = load_recordings(folder, **job.parameters.get("reading", {}))
            study_named(job.study).needs.check(
                job.study, collections[folder], job.parameters.get("seconds", 0)
            )
    return jobs


def _check_output(out: Path, studies: list[str]) -> None:
    for name in ("README.md", "index.html"):
        check_replaceable(out / name, "summary", SUMMARY_TITLE[2:], "Choose another --out")
    for folder in (out / study for study in studies):
        marks = {
            "README.md": "Computed by this run",
            "results.csv": "table,dataset,",
            "verdicts.csv": "claim,verdict,",
        }
        if not (folder / "results.csv").exists():  # which every report has
            marks |= dict.fromkeys(("report.html", f"{folder.name}.ipynb"), marks["README.md"])
        for name, mark in marks.items():
            check_replaceable(folder / name, "report", mark, "Choose another --out")
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise HarlabError(
            f"Cannot write to {out} ({error.strerror}). Choose another --out."
        ) from None


def _run(job: _Job, out: Path) -> bool:
    used = [f"{title_of(d)} ({standing_of(job.study, d)})" for d in job.datasets]
    print(f"{job.study}: running on {', '.join(used)}", flush=True)
    if (
        study_named(job.study).without_download in job.datasets
        and job.parameters.get("dataset") == "auto"
    ):
        missing = " ".join(d for d in study_named(job.study).public if d not in job.datasets)
        print(f"  For the full study: harlab data fetch {missing}", flush=True)

    start, partial = time.perf_counter(), out / f"{job.study}.failed.ipynb"
    executed, error = _execute(job)
    seconds = time.perf_counter() - start
    if error is not None:
        write_atomically(partial, nbformat.writes(executed))
        print(f"{job.study}: FAILED. {error}\n  Partial notebook: {partial}", file=sys.stderr)
        return False
    folder = out / job.study
    for finding in write_report(job.study, executed, job.parameters, seconds, folder):
        print(f"  {finding}")
    write_atomically(folder / f"{job.study}.ipynb", nbformat.writes(executed))
    partial.unlink(missing_ok=True)
    print(f"{job.study}: done in {seconds:.0f} s, {folder / 'report.html'}", flush=True)
    return True


def _execute(job: _Job) -> tuple[Any, str | None]:
    """The notebook as far as it ran, and what stopped it."""
    with tempfile.TemporaryDirectory(prefix="harlab-") as scratch:
        source, target = Path(scratch, "source.ipynb"), Path(scratch, "executed.ipynb")
        for path in (source, target):
            nbformat.write(job.notebook, path)
        error = None
        try:
            papermill.execute_notebook(
                source,
                target,
                job.parameters,
                kernel_name="python3",
                language="python",
                progress_bar=sys.stderr.isatty(),
                kernel_manager_class=_private_kernel(Path(scratch)),
            )
        except papermill.PapermillExecutionError as failure:
            error = f"In cell {failure.exec_count}: {failure.ename}: {failure.evalue}"
        except RuntimeError as failure:  # the kernel died, or never started
            error = f"{failure}. If it ran out of memory, try `-p n_jobs 1`."
        executed = nbformat.read(target, as_version=4)
    # papermill takes sys.exit() for success, which would replace a whole report with part of one.
    outputs = [output for cell in executed.cells for output in cell.get("outputs", [])]
    if error is None and any(output.output_type == "error" for output in outputs):
        error = "A cell called exit() before the end."
    return executed, error


def _private_kernel(scratch: Path) -> type[AsyncKernelManager]:
    """A manager that starts this very interpreter, whatever kernels and profile the user has."""
    # A checkout may be run with `python -m harlab` without being the harlab that is installed.
    paths = [str(path) for path in (checkout(), os.environ.get("PYTHONPATH")) if path]
    spec = KernelSpec(
        argv=[sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}", _QUIET],
        language="python",
        display_name="harlab",
        env={
            "IPYTHONDIR": str(scratch),
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "PYTHONPATH": os.pathsep.join(paths),
            # joblib tidies up after a kernel that is shut down, and need not say so.
            "PYTHONWARNINGS": "ignore:resource_tracker",
            "TQDM_DISABLE": "1",
        },
    )

    class PrivateKernel(AsyncKernelManager):
        def __init__(self, **settings: Any) -> None:
            super().__init__(**settings)
            if os.name == "posix" and len(os.fsencode(scratch)) < _SOCKET_FOLDER_BYTES:
                # Sockets in a private folder are closed to other users, as TCP ports are not.
                self.transport, self.ip = "ipc", str(scratch / "kernel")

        @property
        def kernel_spec(self) -> KernelSpec:
            return spec

    return PrivateKernel
