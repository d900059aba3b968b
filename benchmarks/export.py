"""HAPT's design of 2,500 operations as C on emulated chips, beside an emlearn forest.

Sizes and instructions are those of the model that is trained on everyone. Accuracy and equal labels
come from each of four folds' models, run in the emulator on all that its held-out subjects did.
"""

from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import emlearn
import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier

from benchmarks._measure import Results, is_missing
from harlab import Framing, Model, datasets
from harlab.designing import Designer, Limits
from harlab.exporting import (
    Chip,
    ExportSettings,
    Program,
    python_answers,
    run_on_host,
    write_program,
)
from harlab.exporting._stages import stages_of
from harlab.recordings import IMU_CHANNELS, Recording
from harlab.signals import resample

# Instructions, those of the worst push, bytes of flash, bytes of RAM with the stack, and equal labels.
TARGETS = {
    ("cortex-m0+", "fixed"): (11_000, 7500, 5120, 1792, 0.99),
    ("cortex-m4f", "fixed"): (7500, None, None, None, 0.99),
    ("cortex-m4f", "float"): (12_000, None, 6144, 2560, 0.999),
}
SENSOR_RATES_HZ = (52, 100, 104, 119)
PEER = ExportSettings("peer", "fixed")
BUDGET = Limits(2500)


class Bout(NamedTuple):
    subject: int
    activity: str
    signals: pd.DataFrame


def bouts_of(recordings: list[Recording]) -> list[Bout]:
    """Each stretch of one activity that is long enough for a window."""
    bouts = []
    for recording in recordings:
        labels = recording.labels.astype(object).fillna("").to_numpy()
        for activity, places in groupby(range(len(labels)), labels.__getitem__):
            if activity and len(rows := list(places)) >= 128:
                bouts.append(Bout(recording.subject, activity, recording.signals.iloc[rows]))
    return bouts


def counts_of(bout: Bout, settings: ExportSettings, channels: tuple[str, ...]):
    return settings.samples(bout.signals[list(channels)].to_numpy(), channels)


def answers_of(chip: Chip, bouts: list[Bout], settings, channels, activities) -> pd.DataFrame:
    rows = []
    for bout in bouts:
        labels = chip.labels(counts_of(bout, settings, channels)[0])[0]
        rows += [(bout.subject, label, activities[label] == bout.activity) for label in labels]
    return pd.DataFrame(rows, columns=["subject", "label", "is_right"])


def accuracy(answers: list[pd.DataFrame]) -> float:
    return pd.concat(answers).groupby("subject").is_right.mean().mean()


def sizes(what: str, chip: Chip, runs: list, targets=(None,) * 4) -> Results:
    found = chip.measure(runs)
    yield f"{what}: instructions a window", found.instructions, "<=", targets[0]
    yield f"{what}: in the worst push", found.worst_push, "<=", targets[1]
    yield f"{what}: flash (bytes)", found.flash_bytes, "<=", targets[2]
    yield f"{what}: RAM with stack (bytes)", found.ram_bytes + found.stack_bytes, "<=", targets[3]


def other_rates(model: Model, recordings: list[Recording]) -> Results:
    """The same movement, as each sensor would sample it, against `Model.predict` at 50 Hz."""
    expected = [model.predict(recording).activity for recording in recordings]
    for core, numbers in (("cortex-m0+", "fixed"), ("cortex-m4f", "float")):
        costs, shares = {}, []
        for rate_hz in (50, *SENSOR_RATES_HZ):
            program = write_program(
                model, settings := ExportSettings(numbers=numbers, input_hz=rate_hz)
            )
            signals = (recording.signals[list(model.needs)] for recording in recordings)
            rows = (resample(own.index.to_numpy(), own.to_numpy().T, rate_hz).T for own in signals)
            runs = [settings.samples(own, model.needs)[0] for own in rows]
            costs[rate_hz] = Chip(program, core).measure(runs).instructions
            found = run_on_host(program, runs)
            said = np.array(model.activities)[found.labels]
            pairs = (
                zip(said[found.runs == k], own, strict=False) for k, own in enumerate(expected)
            )
            shares.append(np.mean([a == b for run in pairs for a, b in run]))
        what = f"harlab, {core}, {numbers}, from 52 to 119 Hz"
        yield (
            f"{what}: the most instructions, over those at 50 Hz",
            max(costs.values()) / costs[50],
            "<=",
            1.6,
        )
        yield f"{what}: the least share of labels equal to Python's", min(shares), ">=", 0.95


def peer_program(forest_c: str) -> Program:
    header, source = (Path(__file__).with_name(f"peer.{end}").read_text() for end in "hc")
    source = source.replace("/* forest */", forest_c)
    return Program(PEER, header, source, stages_of(Framing(50), PEER), np.ones(24))


def peer_trained_on(bouts: list[Bout]) -> tuple[Program, np.ndarray]:
    """Its forest learns from the features that its own C computes."""
    runs = [counts_of(bout, PEER, IMU_CHANNELS)[0] for bout in bouts]
    X = run_on_host(peer_program("#define forest_predict(features, n) 0"), runs).features
    y = np.repeat([bout.activity for bout in bouts], [len(rows) // 64 - 1 for rows in runs])
    forest = RandomForestClassifier(10, max_leaf_nodes=64, random_state=0).fit(X, y)
    code = emlearn.convert(forest, method="inline").save(name="forest", include_proba=False)
    return peer_program(code), forest.classes_


def run() -> Results:
    if is_missing("hapt"):
        return
    recordings = datasets.load_hapt(transitions=False)
    bouts, designer = bouts_of(recordings), Designer(recordings)
    found = designer.design(BUDGET)
    held_out = found.predictions.groupby("fold").subject.unique()
    tests = [[bout for bout in bouts if bout.subject in subjects] for subjects in held_out]
    models = list(found.fold_models.values())
    for (core, numbers), (*limits, least_share) in TARGETS.items():
        what, settings = f"harlab, {core}, {numbers}", ExportSettings(numbers=numbers)
        runs = [counts_of(bout, settings, found.model.needs)[0] for bout in bouts]
        yield from sizes(what, Chip(write_program(found.model, settings), core), runs, limits)
        answers, expected = [], []
        for model, test in zip(models, tests, strict=True):
            chip = Chip(program := write_program(model, settings), core)
            answers.append(answers_of(chip, test, settings, model.needs, model.activities))
            unrounded = [bout.signals[list(model.needs)].to_numpy() for bout in test]
            expected.append(python_answers(model, unrounded, program).labels)
        share = np.mean(pd.concat(answers).label == np.concatenate(expected))
        yield f"{what}: labels equal to Python's on the recordings", share, ">=", least_share
        yield f"{what}: held-out accuracy", accuracy(answers), ">=", None

    yield from other_rates(found.model, recordings)
    runs = [counts_of(bout, PEER, IMU_CHANNELS)[0] for bout in bouts]
    for core in dict(TARGETS.keys()):
        yield from sizes(f"emlearn, {core}", Chip(peer_trained_on(bouts)[0], core), runs)
    answers = []
    for subjects, test in zip(held_out, tests, strict=True):
        program, activities = peer_trained_on([b for b in bouts if b.subject not in subjects])
        answers.append(
            answers_of(Chip(program, "cortex-m0+"), test, PEER, IMU_CHANNELS, activities)
        )
    yield "emlearn: held-out accuracy", accuracy(answers), ">=", None
