"""A first look at a folder: which description applies to each file, and what that makes of it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from harlab._errors import HarlabError, did_you_mean, warn
from harlab._labels import Span
from harlab.io._spelling import listing
from harlab.io.containers import export_files
from harlab.io.folders import _places
from harlab.io.folders._description import (
    Description,
    absolute,
    description_in,
    is_matched,
    options_from,
    renames_of,
    warn_of_idle_globs,
    warn_of_idle_renames,
)
from harlab.io.folders._doubts import column_doubts, copy_doubts, remedy
from harlab.io.folders._heads import Heads, entries, intervals_outside, open_all, pair_sensors
from harlab.io.folders._intervals import assign
from harlab.io.folders._labels_file import Saved, normal_name
from harlab.io.folders._places import Place
from harlab.io.folders._placing import find_places, unfitting_pattern, uses_labels
from harlab.io.folders._saved import Files, Origin, labels_files, listed_below
from harlab.io.tables import (
    Options,
    Peers,
    open_table,
)
from harlab.recordings import Recording, with_origin

_MOST_NAMED = 10  # files in one warning


@dataclass
class Survey(Heads):
    """A whole folder, which may hold several studies."""

    is_one_file: bool = False
    peers: dict[str, Peers] = field(default_factory=dict)
    homes: dict[str, Path] = field(default_factory=dict)  # the folder of each file's description
    studies: list[tuple[Options, list[str]]] = field(default_factory=list)  # wholly in the folder

    def origin(self, name: str, file: str) -> Origin:
        place = self.places[file]
        is_bare = "/" not in file and not place.is_by_pattern
        home = self.homes.get(file, self.folder)
        return Origin(self.folder, name, home, place.read_as, place.renames, may_have_own=is_bare)

    def saved_labels(self) -> dict[str, dict[str, Saved]]:
        """By file and recording, for a reader that has not yet parted the files into recordings."""
        found, known = dict[str, dict[str, Saved]](), Files()
        files = {normal_name(name): name for name in self.places}
        for name in dict.fromkeys(name for _, name in listed_below(self.folder, self.paths, known)):
            starts = (name[: gap.start()] for gap in re.finditer(" |$", name))
            for file in (files[start] for start in starts if start in files):
                if saved := self.origin(name, file).saved(known):
                    found.setdefault(file, {})[name] = saved
        return found

    def with_origin(self, recording: Recording, file: str, unrenamed: list[Span]) -> Recording:
        origin = self.origin(str(recording.name), file)
        return with_origin(recording, replace(origin, unrenamed=unrenamed))

    def warn_of_unmatched(
        self, recordings: Iterable[str], labels: Mapping[str, Iterable[str]]
    ) -> None:
        """Of saved labels whose recording is gone, and of renames that no file's `labels` need."""
        known, gone = set(map(normal_name, recordings)), dict[Path, list[str]]()
        # A recording's name starts with that of its file, or of its zip.
        others = tuple(normal_name(name) for name in [*self.left_out, *self.unread])
        files: Files = {}
        for path, name in listed_below(self.folder, self.paths, files):
            is_here = not self.is_one_file or name.startswith(tuple(self.paths))
            if is_here and name not in known and not name.startswith(others):
                gone.setdefault(path, []).append(name)
        for path, names in gone.items():
            warn(
                f"{path} labels {listing(sorted(names), 5)}, which the folder does not hold. Those "
                f"rows are kept. If a file has moved, correct its name there."
                + did_you_mean(min(names), known, 0.8)
            )
        for file in labels_files(self.folder.parent, files) if not self.is_one_file else ():
            tops = {
                top
                for top, _, rest in (name.partition("/") for name in file.saved)
                if rest in known
            }
            if self.folder.is_file() and file.path.parent == self.folder.parent:
                for name in sorted(known & file.saved.keys())[:1]:
                    warn(
                        f"{file.path} labels {name}, and those labels are not used for the zip. "
                        f"Write {self.folder.name}/{name} there, and likewise for the others."
                    )
            for top in sorted(tops):
                if top == f"{self.folder.name}.zip" or not (file.path.parent / top).exists():
                    warn(
                        f"{file.path} labels recordings like these in {top}, and those labels are not "
                        f"used. If that is now {self.folder.name}, correct the name in that file."
                    )
        every = {file.path: file for found in files.values() for file in found}.values()
        saved = [span.label for file in every for own in file.saved.values() for span in own.spans]
        for options, names in self.studies:
            warn_of_idle_renames(
                options, [*saved, *(n for name in names for n in labels.get(name, []))]
            )


def survey(root: Path, keywords: Mapping[str, Any], description: Description | None) -> Survey:
    """Look at the head of each file in a folder, or of one file, as the descriptions say."""
    root, reader = absolute(root), keywords.get("reader")
    if not root.is_dir() or (export_files(root) and not reader):
        return _survey_of_file(root, keywords, description)
    paths = {p.relative_to(root).as_posix(): p for p in entries(root, [], Counter(), not reader)}
    files = Survey(root, paths)
    _survey_study(files, list(paths), {"rate_is_fallback": True, **keywords}, description, root)
    files.tables = {name: files.tables[name] for name in paths if name in files.tables}
    files.doubts += copy_doubts(files.tables)
    if files.doubts:
        warn(f"{root.name}: {' '.join(files.doubts)} {remedy()}")
    return files


def _survey_of_file(path: Path, keywords: Mapping[str, Any], about: Description | None) -> Survey:
    options = file_options(about, keywords)
    table = open_table(path, options)
    files = Survey(path.parent, {path.name: path}, {path.name: table}, is_one_file=True)
    place: Place | None = Place()
    if keywords.get("pattern"):
        place = _places.place_by(_places.compile_pattern(keywords["pattern"]), [path.name])
        if place is None:
            raise unfitting_pattern(options, [path.name])
    elif about and options.pattern:
        inner = path.relative_to(about.folder).as_posix()
        place = _places.place_by(_places.compile_pattern(options.pattern), [inner])
    read_as = f"read as {options.pattern}" if place and place.is_by_pattern else ""
    files.places[path.name] = (place or Place())._replace(
        has_unused_labels=not uses_labels(table.layout),
        intervals=intervals_outside(path, about).get(path, ()),
        renames=renames_of(options),
        read_as=read_as,
    )
    files.peers[path.name], files.homes[path.name] = {}, about.folder if about else path.parent
    if keywords.get("labels"):
        files.studies.append((options, [path.name]))
    return files


def file_options(description: Description | None, keywords: Mapping[str, Any]) -> Options:
    """For one file. A described rate or unit means what it does in the folder, and a passed one rules."""
    passed = (keywords.get(key) for key in ("rate_hz", "unit", "gyro_unit", "counts_per_g"))
    is_described = description is not None and not any(passed)
    return options_from(description, {"rate_is_fallback": is_described, **keywords})


def _survey_study(
    files: Survey,
    names: list[str],
    keywords: Mapping[str, Any],
    description: Description | None,
    top: Path,
) -> None:
    """Add the files below `top`. Those in a folder with its own description are a study apart."""
    options = options_from(description, keywords)

    def inner(name: str, key: str) -> str:
        """A pattern or glob counts from the folder that was opened, or from its description's."""
        if description is None or keywords.get(key) or description.folder == files.folder:
            return name
        return files.paths[name].relative_to(description.folder).as_posix()

    is_whole = description is None or description.folder == top
    if is_whole and (top == files.folder or not keywords.get("leave_out")):
        warn_of_idle_globs(options, top, (inner(name, "leave_out") for name in names))
    left_out = {n for n in names if is_matched(options.leave_out, inner(n, "leave_out"))}
    files.left_out += left_out
    names = [name for name in names if name not in left_out]
    folders = {files.folder / name.rpartition("/")[0] for name in names}
    below = {f for folder in folders for f in [folder, *folder.parents] if top in f.parents}
    for folder in sorted(below):
        start = f"{folder.relative_to(files.folder).as_posix()}/"
        if (own := description_in(folder)) and (held := [n for n in names if n.startswith(start)]):
            _survey_study(files, held, keywords, own, folder)
            names = [name for name in names if not name.startswith(start)]

    part = Heads(files.folder, {name: files.paths[name] for name in names})
    interval_tables, peers = open_all(part, replace(options, known_layouts={}))
    pair_sensors(part)
    intervals = assign(interval_tables, [*part.tables, *part.unread, *left_out])
    outside = intervals_outside(top, description)
    for name in (name for name in part.tables if part.paths[name] in outside):
        intervals[name] = [*intervals.get(name, []), *outside[part.paths[name]]]
    has_table = bool(interval_tables or outside)
    find_places(part, {n: inner(n, "pattern") for n in part.tables}, options, has_table)
    if description is None and not (options.columns or options.rows):
        part.doubts += column_doubts(list(part.tables.values()))
    for name, place in part.places.items():
        files.places[name] = place._replace(intervals=intervals.get(name, place.intervals))
        files.peers[name], files.homes[name] = peers, description.folder if description else top
    files.tables |= part.tables
    files.partners |= part.partners
    files.unread |= part.unread
    files.left_out += part.left_out
    files.doubts += part.doubts
    files.studies += [(options, names)] * is_whole


def report_unread(root: Path, unread: dict[str, str], any_read: bool) -> None:
    reasons = without_repeats(
        (name, why if why.startswith(name) else f"{name}: {why}") for name, why in unread.items()
    )
    if not any_read:
        listed = "".join(f"\n  {reason}" for reason in reasons[:10])
        advice = f"\n{remedy()}" if reasons and "harlab.toml" not in listed else ""
        raise HarlabError(f"{root} holds no recording that can be read.{listed}{advice}")
    for reason in reasons:
        warn(f"Left out {reason}")


def without_repeats(messages: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a file and a message: one of each kind, with the other files that it is true of."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, message in messages:
        text = message[len(name) :] if message.startswith(name) else message.split(": ", 1)[-1]
        kind = re.sub(r"such as .*, on line|(?<![\w'])[-\d][\d.,e+ ]*(\.\.\.)?|s\b", "", text)
        kinds.setdefault(kind, []).append((name, message))
    merged = []
    for (first, message), *rest in kinds.values():
        others = [name for name, _ in rest]
        if first in others:  # they are about different things in one file
            merged += [message, *(text for _, text in rest)]
        elif others:
            listed = listing(others, _MOST_NAMED)
            merged.append(f"{message} This concerns {len(others) + 1} files, also {listed}.")
        else:
            merged.append(message)
    return merged
