"""Change what a fold holds out, and that fold's model must stay the same to the byte."""

import pickle

import numpy as np
import pandas as pd
import pytest

import harlab
from harlab import Recipe, Recording
from harlab.designing import _pruning, _search
from harlab.widgets._workbench import SubsetChoice, Workbench

pytestmark = pytest.mark.filterwarnings("ignore::harlab.HarlabWarning")
FEATURES = [f"acc_{axis}__{name}" for axis in "xyz" for name in ("mean", "std")]
QUIET = {"n_jobs": 1, "progress": False}
OPTIONS = {
    "plain": {},
    "steady": {"steady": True},
    "unknown": {"unknown": 0.1},
    "turned": {"turned": "z"},
    "events": {"events": True},
    "events with all": {"events": True, "unknown": 0.1, "turned": "any"},
}


def study(n_subjects, has_events):
    rng, recordings = np.random.default_rng(0), []
    kinds = [None, None, None, 1, None, None, None, 2] * 12 if has_events else [1] * 48 + [2] * 48
    for subject in range(n_subjects):
        sizes = np.repeat(
            [[0.5 + 2 * (kind == axis) for axis in range(3)] for kind in kinds], 25, 0
        )
        rows = pd.DataFrame(rng.normal([0, 0, 9.8], sizes), columns=["acc_x", "acc_y", "acc_z"])
        labels = np.repeat([kind and f"move {kind}" for kind in kinds], 25)
        recordings.append(Recording(rows, labels, subject, rate_hz=25))
    return recordings


def disturbed(recordings, held_out, seconds):
    """With other values in all that the first fold has scored."""
    changed = []
    for number, recording in enumerate(recordings):
        times, rows = (
            held_out.time_s[(held_out.recording == number) & (held_out.fold == 0)],
            recording.signals.copy(),
        )
        is_held = (np.abs(rows.index.to_numpy()[:, None] - times.to_numpy()) < seconds / 4).any(
            axis=1
        )
        rows[is_held] += np.random.default_rng(1).normal(0, 1.5, (is_held.sum(), 3))
        changed.append(Recording(rows, recording.labels, recording.subject))
    return changed


def check(run, n_subjects, has_events=False):
    """`run` gives the held-out predictions and the folds' models."""
    recordings = study(n_subjects, has_events)
    predictions, before = run(recordings)
    after = run(disturbed(recordings, predictions, next(iter(before.values())).framing.seconds))[1]
    is_same = {key: pickle.dumps(before[key]) == pickle.dumps(after[key]) for key in before}
    assert is_same == {key: key[1] == 0 for key in before}  # the other folds learn from the change


def found(result):
    return result.predictions, result.fold_models


@pytest.mark.parametrize("n_subjects", [1, 3])
@pytest.mark.parametrize(
    "options",
    [*OPTIONS.values(), {"selector": "f-test 3", "n_copies": 2}, {"n_examples": 9}],
    ids=[*OPTIONS, "selector and copies", "examples"],
)
def test_a_recipe(n_subjects, options):
    recipe = Recipe(features=FEATURES, classifier="linear", **options)
    check(lambda data: found(recipe.evaluate(data, 2)), n_subjects, "events" in options)


@pytest.mark.parametrize("n_subjects", [1, 3])
@pytest.mark.parametrize("options", ["steady", "events"])
def test_a_recipe_on_windows(n_subjects, options):
    recipe = Recipe(features=FEATURES, classifier="linear", **OPTIONS[options])
    check(
        lambda data: found(recipe.evaluate(recipe.windows(data), 2)),
        n_subjects,
        options == "events",
    )


@pytest.mark.slow
@pytest.mark.parametrize("n_subjects", [1, 3])
@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_design(n_subjects, options, monkeypatch):
    for name in ("_FIRST_STEPS", "_MENDING_STEPS", "_LAST_STEPS"):
        monkeypatch.setattr(_pruning, name, 20)
    monkeypatch.setattr(_search, "_COPIES", (1, 1))
    settings = {"folds": 2, "features": FEATURES} | options | QUIET
    check(lambda data: found(harlab.design(data, **settings)), n_subjects, "events" in options)


@pytest.mark.parametrize("n_subjects", [1, 3])
def test_compare(n_subjects):
    def run(data):
        result = harlab.compare(
            data, FEATURES, sizes=[2], budgets=[0.5], classifiers="linear", folds=2, **QUIET
        )
        return found(result.evaluations["listed", "linear"])

    check(run, n_subjects)


@pytest.mark.parametrize("n_subjects", [1, 3])
def test_the_explorer(n_subjects):
    def run(data):
        bench = Workbench(data, 2, "tsanousa", {"steady": True, "unknown": 0.05})
        result = bench.result(SubsetChoice("TSM", 3), "linear", lambda *progress: None)
        return result.held_out.predictions, result.fold_models

    check(run, n_subjects)
