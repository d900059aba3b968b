"""Spans that the user marks, with undo. It knows nothing of widgets."""

from harlab._errors import HarlabError
from harlab._labels import Span, drawn_over
from harlab.io import Edit, merge_spans, save_edits
from harlab.recordings import Recording, span_list, with_saved_labels, with_spans


class Marking:
    """The recordings that it is given are never changed."""

    def __init__(self, recordings: list[Recording]) -> None:
        self._recordings = list(recordings)  # with their labels as last read or saved
        self._saved: dict[int, list[Span]] = {}  # by recording, once it has been looked at
        self._edited: dict[int, list[Span]] = {}
        self._history: list[tuple[int, list[Span], list[Span]]] = []  # before and after each edit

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

    def put(self, number: int, new: Span | None, replaced: int | None = None) -> None:
        """Add, change or delete a span. A sample has one label, so others give way to it."""
        spans = [span for k, span in enumerate(self.spans(number)) if k != replaced]
        if new is not None:
            start_s, end_s = sorted(round(float(s), 6) for s in new[:2])
            if new.label == "":
                raise HarlabError("A span needs a name. Type a name, and drag again.")
            new = Span(start_s, end_s, new.label)
            spans = drawn_over([span for span in spans if span != new], [new])
        self._history.append((number, self.spans(number), spans))
        self._edited[number] = spans

    def undo(self) -> int | None:
        """Reverse the last edit, and nothing that others have saved since. Gives its recording."""
        if not self._history:
            return None
        number, before, after = self._history.pop()
        self._edited[number] = merge_spans(after, before, self.spans(number))[0]
        return number

    def save(self) -> list[str]:
        """Gives what to tell the user."""
        numbers = self.unsaved
        saved, told = save_edits([Edit(self._recordings[k], self.spans(k)) for k in numbers])
        self._replace(numbers, saved)
        return told

    def recordings(self) -> list[Recording]:
        """With the labels as they are now."""
        self.reload(list(range(len(self._recordings))))
        pairs = enumerate(self._recordings)
        return [with_spans(r, self._edited[k]) if k in self._edited else r for k, r in pairs]
