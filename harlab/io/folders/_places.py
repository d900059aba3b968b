"""What a file's path says of its subject, activity and device."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from harlab._errors import HarlabError, check_choice, warn
from harlab._labels import merge_spellings
from harlab.io._names import title_of
from harlab.io.folders._interval_tables import Interval
from harlab.io.folders._labels_file import normal_name

_FIELDS = ("subject", "label", "source")
NUMBER = r"[ _.#(-]*\d[\d _.:()T-]*"  # of a take, or its date
_ID = r"[_.-](?=[a-z]*\d)[a-z\d]{6,}"
_OVERRULED = (
    "{name}: the pattern overrules its column of {role}s. Write * for {{{role}}} to use that."
)
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}


class Place(NamedTuple):
    """What a folder says of one of its files, by its path or in a table of intervals."""

    subject: str | None = None
    label: str | None = None
    source: str | None = None
    is_by_pattern: bool = False  # and so it overrules the file's columns
    has_unused_labels: bool = False  # its label column holds only 0, as in all files like it
    intervals: Sequence[Interval] = ()
    renames: Mapping[str, str] = {}
    pattern: str = ""  # that was stated or guessed, if one describes all the files
    read_as: str = ""  # the same in words

    def renamed(self, label: str) -> str:
        return self.renames.get(label, label)

    @property
    def has_takes(self) -> bool:
        """Whether blank lines may part the file. The times of intervals count through all of it."""
        return not self.intervals

    def subject_given(self, name: str, logged: Any) -> Any:
        """The subject that the intervals give, else a pattern, else the file's column, else its folder."""
        named = [interval.subject for interval in self.intervals if interval.subject]
        if subjects := set(merge_spellings(named, "subjects").values()):
            if len(subjects) > 1:
                raise HarlabError(
                    f"{self.intervals[0].where}: {name} is given several subjects. Keep one."
                )
            return subjects.pop()
        if logged is None or self.subject is None:
            return self.subject if logged is None else logged
        if self.is_by_pattern and self.subject != logged:
            warn(_OVERRULED.format(name=name, role="subject"))
        return self.subject if self.is_by_pattern else logged

    def label_given(self, name: str, logged: list[str]) -> str | None:
        """The label that a file's path gives, unless the file's own labels overrule it."""
        if not logged or (self.has_unused_labels and logged == ["0"]):
            return self.label
        if self.is_by_pattern and self.label is not None and logged != [self.label]:
            warn(_OVERRULED.format(name=name, role="label"))
            return self.label
        return None

    def check_one_owner(self, name: str, n_owners: int) -> None:
        if self.intervals and n_owners > 1:
            raise HarlabError(
                f"{self.intervals[0].where} labels {name}, which holds several subjects or devices. Save "
                f"each in a file of its own."
            )


def usual_place(name: str, has_interval_table: bool) -> Place:
    """By <subject>/<activity>/*.csv or <subject>/<activity>.csv."""
    parts = PurePosixPath(name).parts
    if len(parts) > 2:
        return Place(parts[0], parts[1])
    if len(parts) == 2:
        # Beside an interval table, a file's name is more likely a date than an activity.
        return Place(parts[0], None if has_interval_table else title_of(parts[1]))
    return Place()


def usual_patterns(names: Sequence[str], has_interval_table: bool) -> list[str]:
    """The patterns that `usual_place` amounts to for these files."""
    by_depth = ["*", "{subject}/*" if has_interval_table else "{subject}/{label}"]
    by_depth += ["{subject}/{label}/*", "{subject}/{label}/**/*"]
    depths = sorted({min(name.count("/"), 3) for name in names})
    return [by_depth[depth] for depth in depths if depth != 2 or 3 not in depths]


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """A pattern such as {label}/{subject}_*.csv. A field takes as few characters as it can."""
    text, expression, seen = normal_name(str(pattern)), "", set()
    if "}{" in text.replace("}{take}", "}"):
        raise HarlabError(
            f"In {pattern!r}, nothing parts two fields. Put in what lies between them."
        )
    for token in re.split(r"([ _.-]?\{take\}|\{[^{}]*\}|\*\*/?|[*?])", text):
        if token.endswith("{take}"):
            expression += _take(token.removesuffix("{take}"), expression.endswith("+?)"))
        elif token.startswith("{") and token.endswith("}"):
            check_choice("field in the pattern", field := token[1:-1], [*_FIELDS, "take"])
            expression += f"(?P={field})" if field in seen else f"(?P<{field}>[^/]+?)"
            seen.add(field)
        else:
            expression += _WILDCARDS.get(token, re.escape(token))
    if not seen and not re.search(r"[*?]|\{take\}", text):
        raise HarlabError(
            f"The pattern {pattern!r} has none of {{subject}}, {{label}} and {{source}}, and no *."
        )
    return re.compile(expression, re.IGNORECASE)


@cache
def compile_glob(glob: str) -> re.Pattern[str]:
    """It is to match a path with a slash added. As in .gitignore, a bare name fits at any depth."""
    text = normal_name(glob).rstrip("/")
    parts = [
        # fnmatch knows sets such as [1-3], and wraps its answer as (?s:...)\Z.
        fnmatch.translate(token)[:-2]
        if token[:1] == "["
        else _WILDCARDS.get(token, re.escape(token))
        for token in re.split(r"(\*\*/?|[*?]|\[[^\]/]+\])", text.lstrip("/"))
    ]
    return re.compile(f"{'' if '/' in text else '(?:.*/)?'}{''.join(parts)}(?:(?<=/)|/.*)", re.I)


def _take(mark: str, follows_field: bool) -> str:
    """A take may be absent, and so may the mark before it. Right after a field, it needs a digit."""
    if mark:
        return rf"(?:{re.escape(mark)}(?:{NUMBER}|[^/{re.escape(mark)}]*))?"
    return f"(?:{NUMBER}|{_ID})?" if follows_field else "[^/]*"


def place_by(pattern: re.Pattern[str], names: Sequence[str]) -> Place | None:
    """From the first of a recording's paths that fits, with or without its suffix."""
    names = list(map(normal_name, names))
    bare = [str(PurePosixPath(name).with_name(title_of(name))) for name in names]
    for name in [*names, *bare] if "\\." in pattern.pattern else bare:
        if match := pattern.fullmatch(name):
            subject, label, source = map(match.groupdict().get, _FIELDS)
            return Place(subject, label, source, is_by_pattern=True)
    return None
