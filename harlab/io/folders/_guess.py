"""What a folder's names mean, where no pattern says: activities, people or takes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath

from harlab._errors import HarlabError, option
from harlab.io._names import ACTIVITIES, title_of
from harlab.io._spelling import listing
from harlab.io.folders._places import NUMBER, compile_pattern, place_by
from harlab.recordings import counted

Paths = list[tuple[str, ...]]  # each ends with its file's name, without the suffix
_BY_PERSON, _BY_ACTIVITY = "{subject}/{label}", "{label}/*"
_PERSON = r"(s|p|u|id|sub|subj|subject|user|participant|person|volunteer|patient)[ _-]?\d+"
_NUMBERED_ACTIVITY = r"(a|act|activity|class|ex|exercise|gesture|task)[ _-]?\d+"
_OCCASIONS = {"day", "night", "session", "visit", "week"}  # numbered, but a person's
SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}


def guessed_pattern(names: Sequence[str]) -> str | None:
    """None for <subject>/<activity>.csv and <subject>/<activity>/*.csv, or if there are no folders."""
    paths = [(*PurePosixPath(name).parts[:-1], title_of(name)) for name in names]
    paths = [path for path in paths if len(path) > 1]
    patterns = _patterns(paths) if paths else [_BY_PERSON]
    if len(patterns) > 1:
        ways = (
            f"{option('pattern', pattern)} gives {tried(pattern, names)}" for pattern in patterns
        )
        raise HarlabError(
            f"It is unclear whether the folders {listing(sorted({p[-2] for p in paths}), 3)} are people "
            f"or activities. Say which, here or in harlab.toml: {'; '.join(ways)}."
        )
    return None if patterns[0] in (_BY_PERSON, "{subject}/{label}/**") else patterns[0]


def _patterns(paths: Paths) -> list[str]:
    """One, or both that are likely."""
    if (depth := min(map(len, paths))) == 2:
        return _of_files_in_folders(paths) if max(map(len, paths)) == 2 else [_BY_PERSON]
    tops, inner = {path[0] for path in paths}, [path[1:] for path in paths]
    if {top.lower() for top in tops} <= SPLITS or (len(tops) == 1 and depth > 3):
        return [f"*/{pattern}" for pattern in _patterns(inner)]
    seconds = {path[1] for path in paths}
    holds_people = _are_people(seconds) or are_activities({path[-1] for path in paths})
    if len(tops) == 1 and holds_people and not are_activities(seconds):  # it only wraps theirs
        return [f"*/{pattern}" for pattern in _patterns(inner)]
    is_swapped = _are_people(seconds) or (are_activities(tops) and not are_activities(seconds))
    return [
        "{label}/{subject}/**" if is_swapped and not _are_people(tops) else "{subject}/{label}/**"
    ]


def _of_files_in_folders(paths: Paths) -> list[str]:
    """Names that recur across folders are activities. Numbered or unique ones are takes."""
    folders, names = {folder for folder, _ in paths}, [name for _, name in paths]
    if all(name.lower().startswith(f"{folder.lower()}_") for folder, name in paths):
        shorter: Paths = [(folder, name[len(folder) + 1 :]) for folder, name in paths]
        if any(without_number(name) for _, name in shorter):
            return [
                re.sub(r"^(\{\w+\})/(?=\{)", r"\1/\1_", p) for p in _of_files_in_folders(shorter)
            ]
    kinds, homes = defaultdict(set), defaultdict(set)
    for folder, name in paths:
        kinds[folder].add(without_number(name))
        homes[without_number(name)].add(folder)
    take = "{take}" if sum(map(len, kinds.values())) < len(paths) else ""
    by_person = _BY_PERSON + (take if "" not in homes else "")
    is_numbered = all(len(own) == 1 for own in kinds.values()) and all(
        n != without_number(n) for n in names
    )
    recurs = 2 * sum(len(homes[without_number(name)]) > 1 for name in names) > len(names)
    is_by_person = _are_people(folders) or (
        set(homes) <= _OCCASIONS and not are_activities(folders)
    )
    if _are_numbered_activities(names) or (is_numbered and is_by_person):
        return [by_person if are_activities(set(homes)) else _BY_PERSON]
    if are_activities(folders) and _are_people(names):
        return ["{label}/{subject}"]
    if are_activities(folders) and not (recurs and are_activities(set(homes))):
        is_of_people = recurs and not is_numbered and len(homes) > 1
        starts = {name.partition("_")[0] for name in names}
        if is_of_people and all("_" in name for name in names) and len(starts) > 1:
            return ["{label}/{subject}_*"]
        return ["{label}/{subject}" + take if is_of_people else _BY_ACTIVITY]
    if len(folders) == 1 or _are_people(folders) or (recurs and not is_numbered):
        return [by_person]
    if are_activities(set(homes)):
        return [by_person]
    is_unclear = len(folders) == len(paths) and len(homes) > 1 and not is_numbered
    if is_unclear or (all(map(str.isdecimal, folders)) and all(map(str.isdecimal, names))):
        return [_BY_PERSON, _BY_ACTIVITY]
    return [_BY_ACTIVITY]


def without_number(name: str) -> str:
    return re.sub(f"{NUMBER}$", "", name).lower()


def _are_people(names: Iterable[str]) -> bool:
    return all(re.fullmatch(_PERSON, name.lower()) for name in names)


def _are_numbered_activities(names: Sequence[str]) -> bool:
    return len(set(names)) < len(names) and all(
        re.fullmatch(_NUMBERED_ACTIVITY, n.lower()) for n in names
    )


def are_activities(names: set[str]) -> bool:
    words = [re.sub(r"[\W\d_]+", " ", name.lower()).strip() for name in names]
    n_known = sum(bool(re.search(rf"\b({ACTIVITIES})", text)) for text in words)
    return 2 * n_known > len(names) or (n_known > 2 and 4 * n_known > len(names))


def tried(pattern: str, names: Sequence[str]) -> str:
    """What a pattern makes of these files."""
    places = [place for name in names if (place := place_by(compile_pattern(pattern), [name]))]
    return counted([p.subject for p in places], [p.label for p in places])


def offer(names: Sequence[str]) -> str:
    """A pattern that finds several activities in these files' paths, and what it finds."""
    folders = "**/" if any("/" in name for name in names) else ""
    patterns = [
        f"{folders}{{label}}{{take}}",
        f"{folders}{{label}}/*",
        f"{folders}{{label}}_*",
        "{label}",
    ]
    for pattern in patterns:
        places = [place_by(compile_pattern(pattern), [name]) for name in names]
        n_labels = len({place.label for place in places if place})
        if all(places) and 1 < n_labels < len(names) + (pattern == "{label}"):
            return f"With {option('pattern', pattern)}, the paths give {tried(pattern, names)}."
    return ""


def alternatives(names: Sequence[str], pattern: str) -> list[str]:
    """A few other patterns that fit all these files, and that make something else of them."""
    swapped = re.sub(
        "subject|label", lambda m: "label" if m[0] == "subject" else "subject", pattern
    )
    stems = ("{label}", "{subject}", "{label}{take}", "{label}_*", "{subject}_{label}")
    folders = "**/" if any("/" in name for name in names) else ""
    likely = [swapped, "{subject}/**", "**/{label}/*", *(folders + stem for stem in stems)]
    found: dict[tuple[object, ...], str] = {}
    for other in [pattern, *likely]:
        places = [place_by(compile_pattern(other), [name]) for name in names]
        if all(places):
            found.setdefault(tuple(place[:2] for place in places if place), other)
    return [other for other in found.values() if other != pattern][:4]


def nearest_pattern(pattern: str, names: Sequence[str]) -> str | None:
    """A small change to a pattern that fits no file, after which it fits most."""
    bare = re.sub(r"(\.\w+)+$", "", pattern)
    last = bare.rpartition("/")[2]
    forms = [bare, f"{bare}/*", f"**/{bare}", bare.partition("/")[2], last, f"**/{last}"]
    forms += [bare.replace(a, b) for a in "_-. " for b in "_- " if a != b]
    for form in (form for form in forms if "{" in form and "}{" not in form):
        if 2 * sum(bool(place_by(compile_pattern(form), [n])) for n in names) > len(names):
            return form
    return None
