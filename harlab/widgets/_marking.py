"""Spans that the user marks, with undo. It knows nothing of widgets."""

from statistics import median
from typing import Any

from harlab._errors import HarlabError
from harlab._labels import Span, drawn_over, in_time_order
from harlab.io import Edit, clash_notice, merge_spans, save_edits
from harlab.recordings import (
    Recording,
    history_of,
    label_names,
    span_list,
    with_saved_labels,
    with_spans,
)

_Change = tuple[int, list[Span], list[Span]]  # a recording, and its spans before and after
_LONGEST_EVENT_S = 15


class Marking:
    """The recordings that it is given are never changed."""

    def __init__(self, recordings: list[Recording]) -> None:
        self._recordings = list(recordings)  # with their labels as last read or saved
        self._saved: dict[int, list[Span]] = {}  # by recording, once it has been looked at
        self._edited: dict[int, list[Span]] = {}
        self._done: list[_Change] = []
        self._undone: list[_Change] = []
        for number, recording in enumerate(recordings):
            # Marks that another browser has not saved are not saved here either.
            if (saved := history_of(recording).before_marks) and saved.signals is recording.signals:
                self._recordings[number], self._edited[number] = saved, span_list(recording)

    def spans(self, number: int) -> list[Span]:
        return self._edited.get(number, self.saved(number))

    def saved(self, number: int) -> list[Span]:
        if number not in self._saved:
            self._saved[number] = span_list(self._recordings[number])
        return self._saved[number]

    @property
    def unsaved(self) -> list[int]:
        return [k for k, spans in self._edited.items() if set(spans) != set(self.saved(k))]

    def reload(self, numbers: list[int]) -> None:
        """Take up what others have saved, except where marks are waiting to be merged with it."""
        numbers = sorted(set(numbers) - set(self.unsaved))
        self._replace(numbers, with_saved_labels([self._recordings[k] for k in numbers]))

    def _replace(self, numbers: list[int], recordings: list[Recording]) -> None:
        for number, recording in zip(numbers, recordings, strict=True):
            if recording is not self._recordings[number]:
                self._saved.pop(number, None)
            self._recordings[number] = recording
            self._edited.pop(number, None)

    def changes(self, number: int) -> tuple[list[Span], list[Span]]:
        """The saved spans that are gone, and those that are new."""
        saved, now = set(self.saved(number)), set(self.spans(number))
        return in_time_order(saved - now), in_time_order(now - saved)

    def put(self, number: int, new: Span | None, replaced: Span | int | None = None) -> None:
        """Add, change or delete a span. A sample has one label, so others give way to it."""
        spans = list(self.spans(number))
        if replaced is not None:
            if (old := spans[replaced] if isinstance(replaced, int) else replaced) not in spans:
                raise HarlabError("That span has already been changed, so nothing was done.")
            spans.remove(old)
        if new is not None:
            start_s, end_s = sorted(round(float(s), 6) for s in new[:2])
            if new.label == "":
                raise HarlabError("A span needs a name. Type a name, and drag again.")
            new = Span(start_s, end_s, new.label)
            spans = drawn_over([span for span in spans if span != new], [new])
        self._edit(number, spans)

    def restore(self, number: int, removed: list[Span], added: list[Span]) -> str:
        """Make another browser's `changes` again, on the spans as they are now. Tells of overlaps."""
        spans, clashes = merge_spans(removed, added, self.spans(number))
        self._edit(number, spans)
        return clash_notice("Newer marks lie where some were restored", clashes) if clashes else ""

    def _edit(self, number: int, spans: list[Span]) -> None:
        if spans == self.spans(number):  # as after a double click
            return
        self._done.append((number, self.spans(number), spans))
        self._undone, self._edited[number] = [], spans

    def undo(self) -> int | None:
        """Reverse the last edit, and nothing that others have saved since. Gives its recording."""
        return self._reverse(self._done, self._undone)

    def redo(self) -> int | None:
        return self._reverse(self._undone, self._done)

    def _reverse(self, source: list[_Change], target: list[_Change]) -> int | None:
        if not source:
            return None
        number, before, after = source.pop()
        target.append((number, after, before))
        self._edited[number] = merge_spans(after, before, self.spans(number))[0]
        return number

    def usual_length_s(self, label: Any) -> float:
        """The median length of the short spans with a label, or else one second."""
        having = (
            k
            for k, r in enumerate(self._recordings)
            if k in self._edited or label in label_names(r)
        )
        lengths = [s.end_s - s.start_s for k in having for s in self.spans(k) if s.label == label]
        return median([length for length in lengths if length < _LONGEST_EVENT_S] or [1.0])

    def save(self) -> list[str]:
        """Gives what to tell the user."""
        numbers = self.unsaved
        saved, told = save_edits([Edit(self._recordings[k], self.spans(k)) for k in numbers])
        self._replace(numbers, saved)
        return told

    def recordings(self) -> list[Recording]:
        """With the labels as they are now."""
        self.reload(list(range(len(self._recordings))))
        marked = list(self._recordings)
        for number, spans in self._edited.items():
            marked[number] = with_spans(self._recordings[number], spans)
            history_of(marked[number]).before_marks = self._recordings[number]
        return marked
