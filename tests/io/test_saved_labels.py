"""Nothing that was saved, and not deleted, is ever missing."""

import errno
import multiprocessing
import shutil
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

import harlab
from harlab import HarlabError, HarlabWarning, Recording, cohort, read_folder, read_recording
from harlab._errors import collected_warnings
from harlab._labels import drawn_over
from harlab.io import Span, merge_spans
from harlab.io.folders import _saved
from harlab.recognition._true_events import true_events
from harlab.widgets._marking import Marking

ROWS = "time,acc_x,acc_y,acc_z\n" + "".join(f"{k / 50},0,0,9.8\n" for k in range(500))
NAMES = ["ana/sit.csv", "ana/walk.csv", "bén/sit.csv", "bén/walk.csv"]
HEADER = "recording,start_s,end_s,label\n"


def make_study(folder):
    for name in NAMES:
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(ROWS)
    return folder


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path / "study")


def spans(recording):
    return [Span(*row) for row in recording.spans.to_numpy().tolist()]


def marked(recordings, number, *span):
    marking = Marking(recordings)
    marking.put(number, Span(*span))
    return marking.save()


def test_format_1_keeps_its_meaning(study):
    """The file, and these counts, are what release 0.3.0 gave."""
    shutil.copy(Path(__file__).parents[1] / "released/labels_1/harlab-labels.csv", study)
    with pytest.warns(HarlabWarning, match="Nothing gives the labels of ana/walk.csv"):
        found = read_folder(study)
    assert [None if r.labels is None else r.labels.value_counts().to_dict() for r in found] == [
        {"sit": 333, "nod": 117, '=wave, "big"': 50},
        None,
        {"lie": 425},
        {"walk": 500},
    ]


class Labellers(RuleBasedStateMachine):
    """Three people open one recording in different ways. Every span that they draw has its own name."""

    who = st.integers(0, 2)

    def __init__(self):
        super().__init__()
        self.home = tempfile.TemporaryDirectory()
        self.study = make_study(Path(self.home.name))
        self.early = read_folder(self.study)[:1]
        self.people = [Marking(self.early) for _ in range(3)]
        self.n_drawn = 0
        self.owed = {("sit", second) for second in range(10)}  # saved, and not knowingly removed

    @staticmethod
    def seconds(spans):
        return {(s.label, k) for s in spans for k in range(round(s.start_s), round(s.end_s))}

    @rule(who=who, way=st.sampled_from(["study", "subject", "file", "list"]))
    def reopen(self, who, way):
        opened = {
            "study": lambda: read_folder(self.study)[:1],
            "subject": lambda: read_folder(self.study / "ana")[:1],
            "file": lambda: [read_recording(self.study / NAMES[0])],
            "list": lambda: harlab.recordings.as_recordings(self.early),
        }
        with collected_warnings():  # every label of it may have been removed
            self.people[who] = Marking(opened[way]())

    @rule(who=who, start=st.integers(0, 8), length=st.integers(1, 4))
    def draw(self, who, start, length):
        self.n_drawn += 1
        self.people[who].put(0, Span(start, min(start + length, 10), f"mark {self.n_drawn}"))

    @rule(who=who, which=st.integers(0, 9), shift=st.sampled_from([None, -1, 1]))
    def delete_or_move_an_edge(self, who, which, shift):
        if now := self.people[who].spans(0):
            old = now[which % len(now)]
            new = shift and old._replace(end_s=min(10, max(old.end_s + shift, old.start_s + 1)))
            self.people[who].put(0, new, which % len(now))

    @rule(who=who)
    def undo(self, who):
        self.people[who].undo()

    @rule(who=who)
    def save(self, who):
        marking = self.people[who]
        before, after = self.seconds(marking.saved(0)), self.seconds(marking.spans(0))
        marking.save()
        assert marking.unsaved == []
        # Someone who opened the file alone cannot see the path's label, and draws over it.
        covered = {("sit", second) for label, second in after - before if label != "sit"}
        self.owed = (self.owed - (before - after) - covered) | (after - before)

    @invariant()
    def nothing_is_missing(self):
        with harlab._errors.collected_warnings() as said:
            found = self.seconds(spans(read_folder(self.study)[0]))
        assert all("Nothing gives the labels" in message for message in said)
        assert self.owed <= found
        assert len(list(self.study.rglob("harlab-labels.csv"))) <= 1

    def teardown(self):
        self.home.cleanup()


TestLabellers = Labellers.TestCase
TestLabellers.settings = settings(max_examples=25, stateful_step_count=20, deadline=None)

STROKES = st.lists(st.tuples(st.integers(0, 9), st.integers(1, 5)), max_size=4)


@given(STROKES, STROKES)
def test_marks_in_different_stretches_merge_as_if_made_in_turn(first, second):
    base = [Span(0, 40, "walk")]
    mine, theirs = base, base
    for k, (start, length) in enumerate(first):
        mine = drawn_over(mine, [Span(start, start + length, f"a{k}")])
    in_turn = mine
    for k, (start, length) in enumerate(second):
        new = [Span(20 + start, 20 + start + length, f"b{k}")]
        theirs, in_turn = drawn_over(theirs, new), drawn_over(in_turn, new)
    assert merge_spans(base, mine, theirs) == merge_spans(base, theirs, mine) == (in_turn, [])


def test_two_changes_to_one_stretch_are_both_kept_and_told(study):
    recordings = read_folder(study)
    first, second = Marking(recordings), Marking(recordings)
    first.put(0, Span(1, 3, "nod"))
    second.put(0, Span(2, 4, "wave"))
    assert len(first.save()) == 1
    assert "'nod' from 1 to 3 s, 'wave' from 2 to 4 s" in second.save()[1]
    expected = [(0, 1, "sit"), (1, 3, "nod"), (2, 4, "wave"), (4, 10, "sit")]
    assert spans(read_folder(study)[0]) == second.spans(0) == expected


def test_a_file_opened_alone_keeps_the_label_that_its_study_gives_it(study):
    marked([read_recording(study / NAMES[0])], 0, 1, 2, "nod")
    assert spans(read_recording(study / NAMES[0])) == [(1, 2, "nod")]
    assert spans(read_folder(study)[0]) == [(0, 1, "sit"), (1, 2, "nod"), (2, 10, "sit")]


def test_what_people_add_to_the_file_is_kept(study):
    text = (
        "Labels of the pilot\r\nNote;Label;Recording;start_s;end_s\r\n"
        "on video;nod;ana\\sit.csv;1,5;4\r\nlost;nod;cy/sit.csv;1;2\r\nlate;nod;ana/sit.csv;50;60\r\n"
    )
    (study / "harlab-labels.csv").write_bytes(text.encode("utf-16"))
    with pytest.warns(HarlabWarning) as said:
        recordings = read_folder(study)
    assert ["cy/sit.csv" in str(said[0].message), "outside" in str(said[1].message)] == [True] * 2
    marked(recordings, 0, 2, 3, "wave")
    assert (study / "harlab-labels.csv").read_text("utf-8-sig").splitlines() == [
        "Labels of the pilot",
        "Note;Label;Recording;start_s;end_s",
        "on video;nod;ana/sit.csv;1,500000;2,000000",
        ";wave;ana/sit.csv;2,000000;3,000000",
        "on video;nod;ana/sit.csv;3,000000;4,000000",
        "late;nod;ana/sit.csv;50;60",
        "lost;nod;cy/sit.csv;1;2",
    ]


def mark_many(study, number, together):
    marking = Marking(read_folder(study if number else study / "ana"))
    for k in range(5):
        marking.put(0, Span(2 * k + number, 2 * k + number + 0.5, f"by {number}"))
        together.wait(60)
        marking.save()


def test_two_processes_save_at_once(study):
    context = multiprocessing.get_context("spawn")
    together = context.Barrier(2)
    both = [context.Process(target=mark_many, args=(study, k, together)) for k in (0, 1)]
    for process in both:
        process.start()
    for process in both:
        process.join()
    saved = read_folder(study)[0]
    assert saved.spans["label"].value_counts()[["by 0", "by 1"]].tolist() == [5, 5]
    # Whether a mark cuts "sit" or lies over it depends on who saves first. Each sample's label does not.
    halves = (int(2 * time_s + 1e-6) for time_s in saved.signals.index)
    assert saved.labels.tolist() == [("by 0", "sit", "by 1", "sit")[k % 4] for k in halves]


def test_a_folder_that_cannot_be_written_leaves_a_copy(study, monkeypatch):
    def write(path, content, usual=_saved.write_atomically):
        if path.is_relative_to(study):
            raise PermissionError(errno.EACCES, "Permission denied")
        usual(path, content)

    monkeypatch.setattr(_saved, "write_atomically", write)
    marking = Marking(read_folder(study))
    marking.put(0, Span(1, 2, "nod"))
    with pytest.raises(HarlabError, match="Permission denied") as refusal:
        marking.save()
    assert marking.unsaved == [0]
    shutil.copy(str(refusal.value).split("marks is in ")[1].split(". Save")[0], study)
    assert (1, 2, "nod") in spans(read_folder(study)[0])


def test_marks_in_a_zip_are_saved_beside_it(study, tmp_path):
    (study / "harlab-labels.csv").write_text(HEADER + "ana/sit.csv,5,6,wave\n")
    archive = Path(shutil.make_archive(tmp_path / "zipped/all", "zip", study))
    assert "harlab-labels.csv" in zipfile.ZipFile(archive).namelist()
    marked(read_folder(archive), 0, 1, 2, "nod")
    for path in (archive, archive.parent):
        assert spans(read_folder(path)[0]) == [(1, 2, "nod"), (5, 6, "wave")]


def test_training_uses_labels_that_are_newer_than_the_recordings(study):
    recordings, changed = read_folder(study), read_folder(study)
    changed[0].labels = "lie"
    marked(read_folder(study), 0, 0, 5, "nod")
    assert "nod" in harlab.make_windows(recordings).labels
    assert "nod" not in set(recordings[0].labels)
    with pytest.warns(HarlabWarning, match="also changed in memory"):
        assert "lie" in harlab.make_windows(changed).labels


@pytest.mark.filterwarnings("ignore::harlab.HarlabWarning")
def test_extract_sees_what_read_folder_sees(study, tmp_path):
    (study / "ana/takes.csv").write_text(ROWS + "\n" + ROWS.partition("\n")[2])
    (study / "harlab.toml").write_text('[labels]\nwalk = "stroll"')
    marked([read_recording(study / "bén/sit.csv")], 0, 2, 6, "nod")
    marked(read_folder(study), 2, 0, 4, "wave")
    table = cohort.extract(study, tmp_path / "out", "acc_x__mean", 1, workers=1, progress=False)
    expected = pd.Series(harlab.make_windows(read_folder(study), 1).labels).value_counts()
    assert table.read()["label"].value_counts().to_dict() == expected.to_dict()
    assert set(expected.index) == {"sit", "stroll", "takes", "nod", "wave"}


def test_spans_that_touch_and_instants_are_events_of_their_own():
    table = pd.DataFrame({"start_s": [1, 2, 6], "end_s": [2, 3, 6], "label": "nod"})
    recording = Recording(pd.DataFrame({"acc_z": np.full(500, 9.8)}), table, rate_hz=50)
    assert recording.labels.count() == 101
    for form in (recording, harlab.recordings.resampled(recording, 25)):
        assert spans(form) == [(1, 2, "nod"), (2, 3, "nod"), (6, 6, "nod")]
        assert len(list(true_events(form, ["nod"]))) == 3


def test_annotators_are_reconciled_by_majority(study):
    rows = [
        *("a,0,4,nod", "a,4,6,nod", "a,8,8,tap"),
        *("b,0,4,nod", "b,4,5,nod", "b,5,7,wave", "b,8.2,8.2,tap"),
        *("c,0,3,nod", "c,3,4,wave"),
    ]
    text = "file,annotator,start,end,label\n" + "".join(f"ana/sit.csv,{row}\n" for row in rows)
    (study / "marks.csv").write_text(text)
    with pytest.warns(HarlabWarning) as said:
        found = spans(read_folder(study)[0])
    assert "3 annotators differ on 2 s" in str(said[0].message)
    assert found == [(0, 4, "nod"), (4, 5, "nod"), (6, 7, "wave"), (8.1, 8.1, "tap")]


def test_a_rename_can_be_corrected_after_a_save(study):
    marked(read_folder(study), 0, 1, 2, "nod")
    (study / "harlab.toml").write_text('[labels]\nnod = "sit"\nsit = "walk"\nwalk = "sit"')
    for number in (0, 1):
        marked(read_folder(study), number, 4, 5, "walk")
    assert [span.label for span in spans(read_folder(study)[1])] == ["sit", "walk", "sit"]
    (study / "harlab.toml").unlink()
    first, second = ([span.label for span in spans(r)] for r in read_folder(study)[:2])
    assert (first, second) == (["sit", "nod", "sit", "sit", "sit"], ["walk", "sit", "walk"])


def test_an_undo_leaves_room_for_what_another_has_saved(study):
    first, second = Marking(read_folder(study)), Marking(read_folder(study))
    first.put(0, Span(1, 2, "nod"))
    first.save()
    second.put(0, Span(5, 6, "wave"))
    second.save()
    first.undo()
    assert len(first.save()) == 1
    assert spans(read_folder(study)[0]) == [(0, 5, "sit"), (5, 6, "wave"), (6, 10, "sit")]


def test_rows_that_were_deleted_by_hand_stay_deleted(study):
    marked(read_folder(study), 0, 1, 2, "nod")
    recordings = read_folder(study)
    (study / "harlab-labels.csv").write_text(HEADER)
    marked(recordings, 0, 5, 6, "wave")
    assert spans(read_folder(study)[0]) == [(0, 5, "sit"), (5, 6, "wave"), (6, 10, "sit")]


def test_a_folder_that_has_moved_is_noticed(study, tmp_path):
    recordings = read_folder(study)
    (tmp_path / "harlab-labels.csv").write_text(HEADER + "study/bén/sit.csv,1,2,nod\n")
    study.rename(tmp_path / "moved")
    with pytest.raises(HarlabError, match="A copy with your marks"):
        marked(recordings, 0, 1, 2, "nod")
    assert not study.exists()
    with pytest.warns(HarlabWarning, match="If that is now moved"):
        read_folder(tmp_path / "moved")
