"""A recording's saved labels: finding them, applying them, and saving changes to them."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from harlab._errors import HarlabError, warn
from harlab._files import cache_folder, locked, write_atomically
from harlab._labels import Span, drawn_over, renamed_spans
from harlab.io._names import MARKS_FILE
from harlab.io._spelling import listing
from harlab.io.folders._labels_file import LabelsFile, Saved, labels_file, normal_name
from harlab.io.folders._merging import clash_notice, merge_spans
from harlab.recordings import Recording, history_of, span_list, with_origin, with_spans

_NOTE = f"Its labels are those saved in {MARKS_FILE}. To go back to its own, delete its rows there."
Files = dict[Any, list[LabelsFile]]  # by folder: those in it and above it, the nearest first


def labels_files(folder: Path, known: Files) -> list[LabelsFile]:
    if folder not in known:
        above = [] if folder.parent == folder else labels_files(folder.parent, known)
        path = folder / MARKS_FILE
        known[folder] = [labels_file(path), *above] if os.path.isfile(path) else above  # noqa: PTH113
    return known[folder]


@dataclass(frozen=True)
class Origin:
    """Where a recording was read from, and what its labels file said then."""

    folder: Path  # that was opened; a zip counts as a folder
    name: str  # from there
    home: Path  # where a new labels file goes
    read_as: str = ""
    renames: Mapping[str, str] = field(default_factory=dict)
    may_have_own: bool = False  # read with the folders above it, it might be given labels
    unrenamed: Sequence[Span] = ()  # its own spans, if there are renames
    seen: Saved | None = None
    own: list[Span] | None = None  # kept once saved labels have replaced them

    @property
    def folder_and_name(self) -> tuple[Path, str]:
        """The nearest real folder, and its name from there. These do not depend on what was opened."""
        folder = next((p for p in (self.folder / self.name).parents if p.is_dir()), self.home)
        return folder, self._name_in(folder)

    def _name_in(self, folder: Path) -> str:
        return normal_name((self.folder / self.name).relative_to(folder).as_posix())

    def _listings(self, known: Files) -> list[tuple[Path, Saved]]:
        """The files that list it. The outermost in the opened folder counts, or else the nearest above."""
        files = labels_files((self.folder / self.name).parent, known)
        inside = [file for file in files if file.path.is_relative_to(self.folder)]
        files = inside[::-1] + files[len(inside) :]
        found = ((file.path, file.saved.get(self._name_in(file.path.parent))) for file in files)
        return [(path, saved) for path, saved in found if saved is not None]

    def _as_written(self, spans: list[Span], before: list[Span]) -> list[Span]:
        """The spans under the names that they had before renaming, so that a rename can be undone."""
        old = {new: span for span in before for new in renamed_spans([span], self.renames)}
        changed = [old[new] for new in old.keys() - set(spans)]
        inverse = {new: name for name, new in self.renames.items() if new in self.renames}

        def written(span: Span) -> Span:
            parents = (p.label for p in sorted(changed) if p.overlaps(span))
            same = (name for name in parents if self.renames.get(name, name) == span.label)
            return span._replace(label=next(same, inverse.get(span.label, span.label)))

        return [old.get(span) or written(span) for span in spans]

    def saved(self, known: Files) -> Saved | None:
        listings = self._listings(known)
        if not listings:
            return None
        (path, saved), *others = listings
        for other in (other for other, differing in others if differing != saved):
            warn(
                f"{self.name} has labels in both {path} and {other}, and only the first is used. "
                f"Move the rows that you want into one of them, and delete them from the other."
            )
        return saved._replace(spans=renamed_spans(saved.spans, self.renames))

    def refreshed(self, recording: Recording, files: Files) -> Recording:
        saved = self.saved(files)
        if saved == self.seen:
            return recording
        own = span_list(recording) if self.own is None else self.own
        spans = _laid_over(own, saved)
        if history_of(recording).is_relabelled and spans != span_list(recording):
            warn(
                f"{self.name}: {MARKS_FILE} has changed since this was read, but its labels were "
                f"also changed in memory, and those are used. To use the saved ones, read it again."
            )
            return recording
        warn_of_outside(f"{MARKS_FILE}, for {self.name}", spans, recording.duration_s)
        twin = with_origin(with_spans(recording, spans), replace(self, seen=saved, own=own))
        twin.notes = (*(n for n in twin.notes if n != _NOTE), *[_NOTE] * (saved is not None))
        return twin


def _laid_over(own: list[Span], saved: Saved | None) -> list[Span]:
    if saved is None:
        return own
    return drawn_over(own, saved.spans) if saved.keeps_own else saved.spans


def warn_of_outside(where: str, spans: Iterable[Span], duration_s: float) -> None:
    """A span may end a little after the last sample, as its length counts that sample's too."""
    outside = [
        f"{label!r} from {start_s:g} to {end_s:g} s"
        for start_s, end_s, label in spans
        if start_s > duration_s + 1e-3 or end_s < 0 or max(-start_s, end_s - duration_s) > 1.001
    ]
    if outside:
        warn(
            f"{where}: the recording lasts {duration_s:.1f} s, and these spans reach outside it: "
            f"{listing(outside, 3)}. They are kept, and label only the samples that they hold."
        )


def listed_below(root: Path, names: Iterable[str], known: Files) -> Iterator[tuple[Path, str]]:
    """Each labels file for these files, with each recording that it lists, named from the root."""
    folders = {root, *(root / parent for parent in {n.rpartition("/")[0] for n in names})}
    files = {file.path: file for folder in folders for file in labels_files(folder, known)}
    start = normal_name(root.as_posix()).rstrip("/") + "/"
    for path, file in sorted(files.items()):
        folder = normal_name(path.parent.as_posix()).rstrip("/")
        listed = (f"{folder}/{name}" for name in file.saved)
        yield from ((path, name.removeprefix(start)) for name in listed if name.startswith(start))


class Edit(NamedTuple):
    """A recording as someone first saw it, and the spans that they have given it since."""

    recording: Recording
    spans: list[Span]


def save_edits(edits: Sequence[Edit]) -> tuple[list[Recording], list[str]]:
    """Apply edits to the labels files as they are now.

    Gives each recording with what is now saved, and what to tell the user.
    """
    origins = [history_of(edit.recording).origin for edit in edits]
    if not all(isinstance(origin, Origin) for origin in origins):
        raise HarlabError(
            "These recordings are not from a folder of yours, so there is nowhere to save. The "
            "browser's .recordings have the new labels, and each one's .spans is a table of them."
        )
    done, told = dict[int, Recording](), list[str]()
    with ExitStack() as stack:
        # Two notebooks, on a study and on one of its folders, must not each start a labels file.
        with suppress(OSError):
            stack.enter_context(locked(cache_folder() / "labels"))
        targets: dict[Path, dict[int, Edit]] = {}
        known: Files = {}
        for k, origin in enumerate(origins):
            assert isinstance(origin, Origin)
            path = next((path for path, _ in origin._listings(known)), origin.home / MARKS_FILE)
            targets.setdefault(path, {})[k] = edits[k]
        for path, own_edits in targets.items():
            done |= _save_in(path, own_edits, told)
    return [done[k] for k in range(len(edits))], told


def _save_in(path: Path, edits: Mapping[int, Edit], told: list[str]) -> dict[int, Recording]:
    try:
        path.parent.stat()  # a folder that has been moved must not be made anew
        with locked(path):
            content, done, clashes = _merged(labels_file(path), edits)
            write_atomically(path, content)
    except OSError as error:
        place = hashlib.sha256(os.fsencode(path)).hexdigest()[:8]
        rescue = cache_folder() / "labels" / f"{path.parent.name}-{place}" / MARKS_FILE
        remedy = (
            "The browser's .recordings have your marks, and each one's .spans is a table of them."
        )
        with suppress(OSError):
            write_atomically(rescue, _merged(labels_file(path), edits)[0])
            remedy = (
                f"A copy with your marks is in {rescue}. Save again once the folder can be "
                f"written, or put that file in a copy of the folder, or where the folder has gone."
            )
        raise HarlabError(
            f"{path} cannot be written ({error.strerror or error}). {remedy}"
        ) from None
    told += [f"Saved in {path}.", *clashes]
    return done


def _merged(
    file: LabelsFile, edits: Mapping[int, Edit]
) -> tuple[bytes, dict[int, Recording], list[str]]:
    changed, done, told = dict[str, Saved](), {}, []
    for k, (recording, mine) in edits.items():
        origin, base = history_of(recording).origin, span_list(recording)
        assert isinstance(origin, Origin)
        name = origin._name_in(file.path.parent)
        own, saved = (
            base if origin.own is None else origin.own,
            changed.get(name, file.saved.get(name)),
        )
        theirs, rows = base if origin.seen is None else own, [] if saved is None else saved.spans
        if saved is not None:
            theirs = _laid_over(own, saved._replace(spans=renamed_spans(rows, origin.renames)))
        spans, clashes = merge_spans(base, mine, theirs)
        keeps_own = not own and (origin.may_have_own if saved is None else saved.keeps_own)
        hidden = [span for span in rows if origin.renames.get(span.label) == ""]
        written = origin._as_written(spans, [*origin.unrenamed, *rows])
        changed[name] = Saved(hidden + written, keeps_own)
        if (seen := renamed_spans(written, origin.renames)) != spans:
            told.append("Some of these labels are saved as typed, and then renamed by [labels].")
        now = replace(origin, seen=Saved(seen, keeps_own), own=own)
        done[k] = with_origin(with_spans(recording, seen), now)
        if clashes:
            cause = f"Someone else changed the same stretch of {origin.name}"
            told.append(clash_notice(cause, clashes))
    return file.with_changes(changed), done, told
