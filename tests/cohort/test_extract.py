"""Extraction on a cluster of worker processes, against the path that holds everything in memory."""

import json
import os
import subprocess
import sys
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest

from harlab import HarlabError, HarlabWarning, cohort
from harlab.cli import main
from harlab.cohort._extract import _locked
from harlab.features import feature
from harlab.selection import TwoStageSelector

pytestmark = pytest.mark.usefixtures("client")
MARKED = 50  # the level of acc_z in a file at which a test's feature acts


@pytest.fixture
def folder(tmp_path, save):
    for seed, name in enumerate(["ana/sit", "ana/walk", "bo/sit", "bo/walk"]):
        save(tmp_path / f"in/{name}.csv", seed=seed)
    return tmp_path / "in"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my table"


def versions(out):
    return {p.name: (p.stat().st_ino, p.stat().st_mtime_ns) for p in out.glob("*.parquet")}


def n_written(folder, out, *settings, **more):
    before = versions(out)
    cohort.extract(folder, out, *settings, **more)
    return len(versions(out).items() - before.items())


def extract_noting_warnings(*arguments, **more):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HarlabWarning)
        table = cohort.extract(*arguments, **more)
    return table, {str(own.message) for own in caught if own.category is HarlabWarning}


def test_a_folder_is_understood_as_read_folder_does(folder, out, save, in_memory, same_rows):
    save(folder / "Bo/Walk/1.csv.gz", times=np.arange(900) / 100)
    save(folder / "cy/own.csv", label=["run"] * 200 + [None] * 100 + ["Run"] * 300)
    save(folder / "cy/lie/zeros.csv", label=0)
    save(folder / "cy/lie/short.csv", 20)
    save(folder / "loose.csv")
    two = {"subject": ["di", *[None] * 599, "ed", *[None] * 599], "device": ["a", "b"] * 600}
    save(folder / "several.csv", times=np.arange(1200) / 100, label="sit", **two)
    (folder / "README.md").write_text("Our study")
    (folder / "ana/broken.csv").write_bytes(b"\x1f\x8b and then nothing")
    table, said = extract_noting_warnings(folder, out, resample_hz=50)
    expected, expected_said = in_memory(folder, rate_hz=50)
    same_rows(table.read(), expected)
    assert said == expected_said | {"cy/lie/short.csv: no window of 2.56 s fits."}
    assert list(table.failed) == ["ana/broken.csv"]
    assert set(expected.query("subject == 'ed'").source) == {"a", "b"}
    assert len(pd.read_parquet(out)) == len(table) == len(expected)


def test_intervals_and_files_of_rotation_are_followed(tmp_path, out, save, in_memory, same_rows):
    folder = tmp_path / "in"
    for name in ("ana", "bo"):
        gyro = pd.read_csv(save(folder / f"{name}/day_acc.csv", 1000)) / [1, 9, 9, 9]
        gyro.columns = ["time (s)", *(f"gyro_{axis} (rad/s)" for axis in "xyz")]
        gyro.to_csv(folder / f"{name}/day_gyro.csv", index=False)
    rows = "file,start,end,label,subject\nana/day_acc.csv,1,8,walk,A\nana/day_acc.csv,9,{},sit,A\n"
    (folder / "labels.csv").write_text(rows.format(15))
    table, said = extract_noting_warnings(folder, out, "khan")
    expected, expected_said = in_memory(folder, "khan")
    same_rows(table.read(), expected)
    assert said == expected_said
    assert len(table.settings["channels"]) == 6

    before = versions(out)
    (folder / "labels.csv").write_text(rows.format(19))
    same_rows(extract_noting_warnings(folder, out, "khan")[0].read(), in_memory(folder, "khan")[0])
    assert len(versions(out).items() - before.items()) == 1
    gyro[:500].to_csv(folder / "bo/day_gyro.csv", index=False)
    same_rows(extract_noting_warnings(folder, out, "khan")[0].read(), in_memory(folder, "khan")[0])


def test_only_what_changed_is_computed_again(folder, out, save, in_memory, same_rows):
    assert [n_written(folder, out), n_written(folder, out)] == [4, 0]
    path = folder / "ana/sit.csv"
    old = path.stat()
    path.write_bytes(path.read_bytes().replace(b",9.", b",8."))
    os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))  # the same size and date
    assert n_written(folder, out) == 1
    (folder / "bo/sit.csv").rename(folder / "bo/lie.csv")
    (out / "notes.txt").write_text("mine")
    assert n_written(folder, out) == 1
    next(out.glob("*.parquet")).write_bytes(b"PAR1")
    (out / "_table.json").unlink()
    assert n_written(folder, out) == 1
    same_rows(cohort.FeatureTable(out).read(), in_memory(folder)[0])
    assert len(versions(out)) == 4
    assert (out / "notes.txt").read_text() == "mine"
    settings = {}
    changes = {"features": "peng", "seconds": 2, "overlap": 0, "resample_hz": 25, "max_gap_s": 1}
    for name, value in (changes | {"channels": ["acc_x"], "labels": {"sit": "rest"}}).items():
        settings[name] = value
        assert n_written(folder, out, **settings) == 4, name


def test_a_users_feature_reaches_the_workers_and_its_edit_is_noticed(folder, out):
    def peaks():
        return cohort.extract(folder, out, ["acc_x__max", "acc_x__own"]).read().iloc[:, -2:].T

    feature(fpo=lambda n: 1, name="own")(lambda max: 2 * max)
    np.testing.assert_array_equal(peaks().iloc[1], 2 * peaks().iloc[0])
    feature(fpo=lambda n: 1, name="own")(lambda max: 3 * max)
    np.testing.assert_array_equal(peaks().iloc[1], 3 * peaks().iloc[0])


def test_bad_files_are_reported_and_the_rest_is_done(folder, out, save, client, capsys):
    command = ["extract", str(folder), "--out", str(out), "--scheduler", client.scheduler.address]
    assert main(command) == 0
    with save(folder / "ana/sit.csv", 30_000).open("a") as file:  # its head is sound
        file.write("600,x,y,z\n" * 9000)
    (folder / "bo/empty.csv").touch()
    assert main(command) == 1
    said = capsys.readouterr()
    assert "Left out ana/sit.csv" in said.err
    assert "Left out bo/empty.csv" in said.err
    assert "24 windows at 50 Hz, 18 features. Files left out: 2." in said.out
    assert set(pd.read_parquet(out).recording) == {"ana/walk.csv", "bo/sit.csv", "bo/walk.csv"}


@pytest.mark.filterwarnings("ignore:.*g at rest")  # the level that marks the file
def test_a_worker_that_is_killed_midway_is_replaced(folder, out, save, in_memory, same_rows):
    save(folder / "ana/long.csv", times=np.arange(9000) / 50, level=MARKED)
    deaths, parent = folder.parent / "deaths", os.getpid()

    @feature(fpo=lambda n: 1)
    def fatal_once(mean):
        written = any(part.stat().st_size > 9999 for part in out.glob(".part-*"))
        if os.getpid() != parent and mean[0] > MARKED - 1 and written and not deaths.exists():
            deaths.touch()
            psutil.Process().kill()
        return mean

    features = ["acc_z__fatal_once", "acc_x__std"]
    table = cohort.extract(folder, out, features, 0.2, 0.9)
    assert deaths.exists()
    same_rows(table.read(), in_memory(folder, features, 0.2, 0.9)[0])
    assert len(list(out.iterdir())) == 5 + 2  # with the manifest and the lock


def test_a_file_that_kills_every_worker_fails_alone(folder, out, save, client, monkeypatch):
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)  # fewer restarts to await
    save(folder / "ana/fatal.csv", level=MARKED)

    @feature(fpo=lambda n: 1)
    def fatal(mean):
        return psutil.Process().kill() if mean[0] > MARKED - 1 else mean

    with pytest.warns(HarlabWarning, match="ana/fatal.csv: Every worker that took it died"):
        table = cohort.extract(folder, out, ["acc_z__fatal"])
    assert table.read().recording.nunique() == 4


KILLED_RUN = """
import os, sys, threading
from pathlib import Path
from harlab import cohort
from harlab.features import feature

@feature(fpo=lambda n: 1)
def stalling(mean):
    if "STALL" in os.environ and len(list(Path(sys.argv[2]).glob("*.parquet"))) == 2:
        print("stalled", flush=True)
        threading.Event().wait(300)
    return mean

if __name__ == "__main__":
    cohort.extract(sys.argv[1], sys.argv[2], ["acc_z__stalling"], workers=1)
"""


@pytest.mark.slow
def test_a_run_that_was_killed_resumes(folder, out, tmp_path, in_memory, same_rows):
    (tmp_path / "run.py").write_text(KILLED_RUN)
    command = [sys.executable, tmp_path / "run.py", folder, out]
    env = os.environ | {"STALL": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=env) as run:
        line = run.stdout.readline()
        for process in [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):  # a worker follows its parent
                process.kill()
    assert line.strip() == b"stalled"
    assert list(out.glob(".*.part"))
    with pytest.raises(HarlabError, match="has not finished"):
        cohort.FeatureTable(out)

    before = versions(out)
    exec(compile(KILLED_RUN, "run.py", "exec"), {"__name__": "again"})
    table = cohort.extract(folder, out, ["acc_z__stalling"])
    assert before.items() < versions(out).items()
    same_rows(table.read(), in_memory(folder, ["acc_z__stalling"])[0])
    assert (len(before), len(list(out.iterdir()))) == (2, 4 + 2)


def test_nothing_of_the_users_is_overwritten(folder, out, tmp_path, save):
    cohort.extract(folder, out)
    before = versions(out)
    other = save(tmp_path / "other/cy/sit.csv").parent.parent
    refused = {
        "is within": (folder, folder / "features"),
        "holds other files": (folder, other),
        "is a file": (folder, other / "cy/sit.csv"),
        "features of other files": (other, out),
        "Unknown feature set": (folder, out, "pang"),
        "overlap is a share": (folder, out, "peng", 2, 50),
        "does not exist": (tmp_path / "typo", out),
    }
    for message, arguments in refused.items():
        with pytest.raises(HarlabError, match=message):
            cohort.extract(*arguments)
    with pytest.raises(HarlabError, match="lacks gyro_x"):
        cohort.extract(folder, out, channels=["gyro_x"])
    with pytest.raises(HarlabError, match="No Dask scheduler answers"):
        cohort.extract(folder, out, "peng", scheduler="nonsense://127.0.0.1:1")
    with _locked(out), pytest.raises(HarlabError, match="Another run"):
        cohort.extract(folder, out, "peng")
    assert len(cohort.FeatureTable(out)) == 32
    (out / "_table.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(HarlabError, match="Upgrade harlab"):
        cohort.extract(folder, out, "peng")
    assert versions(out) == before


def test_the_cluster_listens_on_loopback_and_serves_no_pages(client):
    client.wait_for_workers(2, timeout=60)
    pids = {os.getpid(), *client.run(os.getpid).values()}
    assert len(pids) == 3
    sockets = [own for pid in pids for own in psutil.Process(pid).net_connections()]
    assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}
    assert not client.cluster.scheduler.http_application.applications
    assert not client.cluster.scheduler.http_application.wildcard_router.rules


def test_a_finished_table_outlives_a_run_that_cannot_replace_it(folder, out, client):
    expected, before = cohort.extract(folder, out).read(), versions(out)

    def blind(is_blind):
        from harlab.cohort import _task

        _task.MANIFEST = "nowhere/_table.json" if is_blind else "_table.json"

    one_worker = list(client.nthreads())[:1]
    client.run(blind, True, workers=one_worker)
    try:
        with pytest.raises(HarlabError, match="A worker cannot read"):
            cohort.extract(folder, out, "peng")
    finally:
        client.run(blind, False, workers=one_worker)
    feature(fpo=lambda n: 1, name="failing")(lambda mean: 1 / 0)
    with pytest.raises(HarlabError, match="ZeroDivisionError"):
        cohort.extract(folder, out, ["acc_x__failing"])
    with pytest.raises(HarlabError, match="No window of 99 s"):
        cohort.extract(folder, out, seconds=99)
    assert versions(out) == before
    assert cohort.FeatureTable(out).read().equals(expected)


def test_a_killed_worker_in_selection_is_explained(folder, out):
    class Fatal(TwoStageSelector):
        def partial_fit(self, X, y):
            psutil.Process().kill()

    table = cohort.extract(folder, out)
    with cohort.cluster(workers=1) as doomed:  # a worker that dies while starting stays dead
        doomed.cluster.scheduler.allowed_failures = 0
        with pytest.raises(HarlabError, match="died, most likely for lack of memory"):
            cohort.fit_selector(Fatal(2), table)
