"""The browser's half in Python, and how results show themselves."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harlab
from harlab import HarlabError, Recipe, Recording, datasets, plots
from harlab.io import Span
from harlab.widgets._marking import Marking

AWKWARD = '=<img src=x>, "$a$"'


def ask(browser, do, **more):
    return browser._answer({"do": do, "pixels": 500} | more)


def still(seconds, labels=None, rate_hz=50):
    return Recording(
        pd.DataFrame({"acc_z": np.full(seconds * rate_hz, 9.8)}), labels, rate_hz=rate_hz
    )


@pytest.fixture(scope="module")
def people():
    return [r for r in datasets.load_watch() if r.subject <= 3]


@given(
    st.lists(st.tuples(st.integers(0, 20), st.integers(1, 9), st.sampled_from("ab")), max_size=6)
)
def test_each_sample_has_the_last_label_drawn_over_it(strokes):
    marking, expected = Marking([still(30, "rest", 2)]), np.full(60, "rest", dtype=object)
    for start, length, label in strokes:
        marking.put(0, Span(start + length, start, label))
        expected[2 * start : 2 * (start + length)] = label
    assert marking.recordings()[0].labels.tolist() == expected.tolist()
    for _ in strokes:
        marking.undo()
    assert (marking.unsaved, marking.undo()) == ([], None)


def test_saved_marks_change_only_their_own_recordings(tmp_path, people):
    take = people[0].signals[:150].to_csv(index=False)
    for name in ("ana/nod.csv", "ana/wave.csv", "ben/nod.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"{take}\n{take.partition(chr(10))[2]}")
    for number, action in [
        (1, {"do": "put", "span": [1, 2, AWKWARD], "replaced": None}),
        (2, {"do": "delete", "replaced": 0}),
    ]:
        browser = harlab.browse(harlab.read_folder(tmp_path, rate_hz=50))
        ask(browser, "open", number=number)
        assert ask(browser, **action)[0]["n_unsaved"] == 1
        assert ask(browser, "save")[0]["n_unsaved"] == 0
    with pytest.warns(match="Nothing gives the labels of ana/wave.csv take 1"):
        found = [
            None if r.labels is None else r.labels.value_counts().to_dict()
            for r in harlab.read_folder(tmp_path, rate_hz=50)
        ]
    assert found == [
        {"nod": 150},
        {"nod": 100, AWKWARD: 50},
        None,
        {"wave": 150},
        {"nod": 150},
        {"nod": 150},
    ]
    text = (tmp_path / "harlab-labels.csv").read_text()
    assert ",=" not in text.replace('"', "")
    for backwards_or_nameless in ("ben/nod.csv take 1,2,1,x\n", ",1,2,x\n"):
        (tmp_path / "harlab-labels.csv").write_text(text + backwards_or_nameless)
        with pytest.raises(HarlabError, match="line 6"):
            harlab.read_folder(tmp_path, rate_hz=50)
    rearranged = ";;;;\nLabel;;End_s;Start_s;Recording\ntap;;1,5;1;ana/nod.csv take 1\n"
    (tmp_path / "harlab-labels.csv").write_text(rearranged)
    assert harlab.read_folder(tmp_path, rate_hz=50)[0].labels.value_counts()["tap"] == 25


def test_marks_that_have_no_folder_are_not_lost():
    browser = harlab.browse(still(10))
    ask(browser, "put", span=[1, 2, "nod"], replaced=None)
    view, _ = ask(browser, "save")
    assert (view["n_unsaved"], "nowhere to save" in view["notice"]) == (1, True)
    assert browser.recordings[0].labels.count() == 50


def test_a_long_recording_sends_few_points_and_keeps_its_peaks_and_gaps(rng):
    rows = pd.DataFrame({"acc_z": rng.normal(size=360_000)}, np.arange(360_000) / 100)
    rows.iloc[123_457] = 99
    browser = harlab.browse(Recording(rows.drop(rows.index[200_000:210_000])))
    view, (times, values) = ask(browser, "show")
    values = np.frombuffer(values, np.float32)
    assert len(values) < 1100
    assert (np.nanmax(values), np.isnan(values).sum(), view["gaps"]) == (99, 1, [[1999.99, 2100]])
    _, (times, values) = ask(browser, "look", range=[1234, 1235])
    np.testing.assert_allclose(
        np.frombuffer(values, np.float32), rows.acc_z[np.frombuffer(times)], rtol=1e-6
    )


def test_an_evaluation_opens_at_its_worst_mistake(people):
    result = Recipe(features="khan", classifier="linear").evaluate(people, 3)
    steps = result.worn.steps
    runs = steps.groupby(
        ((steps.predicted != steps.predicted.shift()) | (steps.recording.diff() != 0)).cumsum()
    )
    worst = sorted(
        (run for _, run in runs if (run.true != run.predicted).all()),
        key=lambda run: -run.confidence.sum(),
    )
    browser = harlab.browse(result)
    for action, run in zip(["show", "mistake"], worst, strict=False):
        view, _ = ask(browser, action)
        assert view["number"] == run.recording.iloc[0]
        margin_s = 5 + 1.28 / 2  # a label stands for half a step on each side
        around = [run.time_s.min() - margin_s, run.time_s.max() + margin_s]
        assert view["range"] == pytest.approx(np.clip(around, *view["whole"]), abs=0.1)
        assert "worst first" in view["about_mistake"]
    with pytest.raises(HarlabError, match="no held-out recordings"):
        harlab.browse(
            harlab.evaluate(np.eye(4), [0, 1, 0, 1], [0, 0, 1, 1], progress=False, n_jobs=1)
        )


def test_a_missed_event_and_a_false_alarm_are_mistakes():
    takes = datasets.simulate_gestures(2, 5)
    browser = harlab.browse(
        [takes[0], Recording(takes[0].signals, "twist")], Recipe(events=True).fit(takes)
    )
    view, _ = ask(browser, "mistake")
    assert view["number"] == 1
    assert {(run[2], run[4]) for run in view["said"]} == {("left", True), ("missed twist", True)}


def test_everything_shows_itself_with_text_as_text(people, tmp_path):
    own = [
        Recording(r.signals, f"{AWKWARD} {r.labels.iloc[0]}", r.subject, name=AWKWARD)
        for r in people
    ]
    recipe = Recipe(features="khan", classifier="tree")
    model, listed = recipe.fit(own), harlab.browse(own).recordings
    assert isinstance(listed, list)
    for shown in (own[0], listed, recipe.windows(own), model):
        assert "&lt;img src=x&gt;" in (html := shown._repr_html_())
        assert "<img" not in html
    assert "As worn" in recipe.evaluate(own, 2)._repr_html_()
    assert "model.h" in harlab.export(model, tmp_path)._repr_html_()


def test_a_useless_feature_is_worth_nothing_and_windows_scatter(people):
    noisy = [
        Recording(r.signals.assign(noise=np.random.default_rng(k).normal(size=len(r))), r.labels)
        for k, r in enumerate(people)
    ]
    recipe = Recipe(features=["acc_y__mean", "gyro_y__std", "noise__mean"], classifier="linear")
    windows = recipe.windows(noisy)
    costs, worths = plots.feature_worth(recipe.fit(windows), windows).collections[0].get_offsets().T
    assert (costs[0], costs[2]) == (128, 128)
    assert abs(worths[2]) < 2 < 10 < min(worths[:2])
    X = harlab.FeatureExtractor(recipe.features).fit_transform(windows)
    first, *others = plots.scatter(X, windows.labels, recipe.features[:2]).collections
    np.testing.assert_allclose(first.get_offsets(), X.iloc[windows.labels == "abduction", :2])
    assert len(others) == 6
    assert plots.scatter(X, windows.labels).get_xlabel().startswith("Component 1")


def test_correcting_a_mistake_keeps_the_place(people):
    browser = harlab.browse(Recipe(features="khan", classifier="linear").evaluate(people, folds=3))
    for _ in range(6):
        view, _ = ask(browser, "mistake")
    assert view["about_mistake"].startswith("Mistake 7 of")
    said = view["about_mistake"].split("the model says ")[1][:-1]
    view, _ = ask(browser, "put", span=[*view["mistake"], said])
    assert f"is labelled {said}, and the model says {said}. It is now corr" in view["about_mistake"]
    assert ask(browser, "mistake")[0]["about_mistake"].startswith("Mistake 8 of")
    assert ask(browser, "mistake", by=-1)[0]["about_mistake"].startswith("Mistake 6 of")


@pytest.mark.parametrize("n_spans", [2000, 9000])
def test_every_span_is_drawn_or_counted(n_spans):
    recording = still(n_spans)
    recording.spans = pd.DataFrame({"start_s": range(n_spans), "label": "a"}).eval(
        "end_s = start_s + 0.5"
    )
    spans = ask(harlab.browse(recording), "show")[0]["spans"]
    assert sum(1 if span[3] is not None else span[5] for span in spans) == n_spans
    assert len(spans) <= 2000


def test_unsaved_marks_stay_unsaved_in_the_next_browser(tmp_path):
    still(100).signals.assign(acc_x=0.1, acc_y=0.2).to_csv(tmp_path / "walk.csv")
    first = Marking(harlab.read_folder(tmp_path, pattern="{label}.csv"))
    first.put(0, Span(45, 50, "hop"))
    second = Marking(first.recordings())
    second.put(0, Span(47, 48, "jog"))
    assert not any("Someone else" in text for text in second.save())
    (saved,) = harlab.read_folder(tmp_path, pattern="{label}.csv")
    assert list(saved.spans.label) == ["walk", "hop", "jog", "hop", "walk"]


def test_restored_marks_that_overlap_newer_ones_are_named():
    browser = harlab.browse(still(100))
    ask(browser, "put", span=[84, 96, "new"])
    assert not ask(browser, "restore", removed=[], added=[[10, 20, "old"]])[0]["notice"]
    view, _ = ask(browser, "restore", removed=[], added=[[87, 93, "old"]])
    assert "'new' from 84 to 96 s, 'old' from 87 to 93 s" in view["notice"]
