"""harlab.toml, in which a study's owner says what its files are."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from harlab._defaults import UnnamedFlag
from harlab._errors import HarlabError, did_you_mean, warn
from harlab.io import _names
from harlab.io._names import DESCRIPTION_FILE
from harlab.io._spelling import listing, squash
from harlab.io.containers import detect_encoding
from harlab.io.folders._places import compile_glob, compile_pattern
from harlab.io.tables import Options, as_roles, single_roles

_NUMBER, _TEXT, _FLAG = (
    ((int, float), "a number"),
    ((str,), "text in quotes"),
    ((bool,), "true or false"),
)
_TABLE = (dict,), "a section, as in [{key}]"
KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    **dict.fromkeys(["pattern", "unit", "gyro_unit", "time_unit", "encoding", "part"], _TEXT),
    **dict.fromkeys(["rate_hz", "counts_per_g", "counts_per_dps", "counts_offset"], _NUMBER),
    **dict.fromkeys(["day_first", "as_logged", "same_rate"], _FLAG),
    **dict.fromkeys(["rows", "labels"], _TABLE),
    "columns": ((dict, list), _TABLE[1]),
    "leave_out": ((list, str), 'a list, as in ["archive/**"]'),
}
_RIVALS = {"unit": "counts_per_g", "gyro_unit": "counts_per_dps"}  # each pair says one thing
_OTHER_WORDS = {  # that people try, and that are too far from the right one for a spelling check
    r"exclude|ignore|skip|omit": "leave_out",
    r"fs|hz|.*(rate|freq\w*)(hz)?": "rate_hz",
    r"renames?|classes|activities": "labels",
}
_ROLE_WORDS = {
    _names.LABEL: "label",
    _names.SUBJECT: "subject",
    r"tak|taek|takes|trial|rep": "take",
}
_KEY = r"""\s*("[^"]*"|'[^']*'|[\w.-]+)\s*="""


class Description(NamedTuple):
    folder: Path  # from which its pattern and globs count
    settings: dict[str, Any]
    lines: dict[str, str]  # for each key, such as columns.acc, the file and line that state it

    def without_paths(self) -> "Description":
        """For files that the study leaves out, but that were asked for by name."""
        kept = {k: v for k, v in self.settings.items() if k not in ("pattern", "leave_out")}
        return self._replace(settings=kept)


def absolute(path: Path) -> Path:
    """Links are not followed, since a study may link to its files."""
    return Path(os.path.abspath(path.expanduser()))  # noqa: PTH100


def description_for(path: Path) -> Description | None:
    """The nearest one at or above a file or folder."""
    path = absolute(path)
    for folder in [path, *path.parents]:
        if description := description_in(folder):
            inner = path.relative_to(folder).as_posix()
            globs = Options(leave_out=description.settings.get("leave_out", ())).leave_out
            is_left_out = folder != path and is_matched(globs, inner)
            return description.without_paths() if is_left_out else description
    return None


def description_in(folder: Path) -> Description | None:
    if not os.path.isfile(path := folder / DESCRIPTION_FILE):  # noqa: PTH113
        return None
    content = path.read_bytes()
    return parse_description(folder, content.decode(detect_encoding(content), "replace"))


def is_matched(globs: Iterable[str], name: str) -> bool:
    return any(compile_glob(glob).fullmatch(f"{name}/") for glob in globs)


def parse_description(folder: Path, text: str) -> Description:
    rows = re.split(r"\r\n?|\n", text.replace("\ufeff", "").replace("\xa0", " "))
    name = f"{folder.name}/{DESCRIPTION_FILE}"
    try:
        settings = tomllib.loads("\n".join(rows))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = int(found[1]) if (found := re.search(r"line (\d+)", str(error))) else len(rows)
        raise HarlabError(
            f"{name}, line {number}: {rows[number - 1].strip()[:80]!r} is not TOML "
            f"({str(error).partition(' (at ')[0]}). Write key = value, each key once, with text in "
            f'straight quotes, as in unit = "g". Write / in paths, and false for a column that is '
            f"not there."
        ) from None
    lines = {key: f"{name}, line {n}" for key, n in _line_numbers(rows, settings).items()}
    for key, value in settings.items():
        with _at(lines[key]):
            _check(key, value, settings)
        for inner, given in value.items() if isinstance(value, dict) else ():
            with _at(lines[f"{key}.{inner}"]):
                _check_inner(key, inner, given)
    return Description(folder, settings, lines)


@contextmanager
def _at(line: str) -> Iterator[None]:
    try:
        yield
    except HarlabError as error:
        raise HarlabError(f"{line}: {error}") from None


def _line_numbers(rows: list[str], settings: dict[str, Any]) -> dict[str, int]:
    """Of every key, every key in a section, and every glob. The parser does not keep them."""
    found, section = dict[str, int](), ""
    for number, row in enumerate(rows, 1):
        if header := re.match(r"\s*\[+([\w. ]+)\]", row):
            section = header[1].replace(" ", "") + "."
            keys = section[:-1]
        else:
            keys = section + (named[1].strip("\"'") if (named := re.match(_KEY, row)) else "")
        for part in (keys, keys.partition(".")[0]):
            found.setdefault(part, number)
    numbers = {key: found.get(key, 1) for key in settings}
    for key, value in settings.items():
        for inner in (as_roles(value) or ()) if key == "columns" and _is_listed(value) else ():
            numbers[f"{key}.{inner}"] = numbers[key]
        for inner in value if isinstance(value, dict) else ():
            numbers[f"{key}.{inner}"] = found.get(f"{key}.{inner}", numbers[key])
    globs = settings.get("leave_out")
    for glob in globs if isinstance(globs, list) else [globs] * bool(globs):
        first = numbers["leave_out"]
        holding = (n for n, row in enumerate(rows[first - 1 :], first) if str(glob) in row)
        numbers[f"leave_out.{glob}"] = next(holding, first)
    return numbers


def _is_listed(columns: Any) -> bool:
    return isinstance(columns, list) and len(columns) in (3, 4)


def _check(key: str, value: Any, settings: dict[str, Any]) -> None:
    if key == "reader":
        raise HarlabError("This file runs no code. Pass reader= to read_folder, in Python.")
    if key not in KEYS:
        if key in ("time", "acc", "gyro", "label", "subject", "source", "take"):
            raise HarlabError(f"{key} names a column, so write it below a line [columns].")
        meant = (k for words, k in _OTHER_WORDS.items() if re.fullmatch(words, squash(key)))
        hint = did_you_mean(next(meant, key), KEYS)
        raise HarlabError(f"Unknown key {key!r}.{hint} The keys are {', '.join(KEYS)}.")
    kinds, wanted = KEYS[key]
    if type(value) not in kinds:
        raise HarlabError(f"{key} must be {wanted.format(key=key)}, not {value!r}.")
    if key == "pattern":
        compile_pattern(value)
    elif not isinstance(value, dict):
        related = [*_RIVALS.values()] if key == "counts_offset" else [_RIVALS.get(key, "")]
        others = {k: settings[k] for k in related if type(settings.get(k)) in _NUMBER[0]}
        Options(**{key: value} | others)


def _check_inner(section: str, key: str, value: Any) -> None:
    # An activity may be called "part", but nobody renames one to a number or to a pattern.
    may_be_label = section == "labels" and isinstance(value, str) and "{" not in value
    if key in KEYS and not may_be_label and not (section == "columns" and key == "labels"):
        raise HarlabError(f"{key} is not part of [{section}]. Move it above the first [section].")
    Options(**{section: {key: value}})  # type: ignore[arg-type]
    if section != "columns":
        return
    for words, role in _ROLE_WORDS.items():
        if key != role and re.fullmatch(words, squash(key)):
            raise HarlabError(f"Unknown role {key!r} in columns. Did you mean {role!r}?")
    for column in single_roles(as_roles({key: value}) or {}).values() or [value]:
        if column is True or not isinstance(column, str | int | None):
            raise HarlabError(
                f"{key} takes a column's name in quotes, its number from 0, or false."
            )


def options_from(description: Description | None, keywords: Mapping[str, Any]) -> Options:
    """What the description says, except where a keyword says otherwise."""
    given = {k: v for k, v in keywords.items() if v is not None and not isinstance(v, UnnamedFlag)}
    for key in given:
        if key not in Options.__dataclass_fields__:
            raise TypeError(f"Unknown keyword {key!r}.{did_you_mean(key, [*KEYS, 'reader'])}")
    if description is None:
        return Options(**given)
    beaten = {rival for pair in _RIVALS.items() if given.keys() & pair for rival in pair}
    stated = {k: v for k, v in description.settings.items() if k not in beaten}
    if not (stated | given).keys() & _RIVALS.values():
        stated.pop("counts_offset", None)
    lines = {k: v for k, v in description.lines.items() if k.partition(".")[0] not in given}
    for section in {"columns", "labels"} & stated.keys() & given.keys():
        first, second = (
            getattr(Options(**{section: s[section]}), section) for s in (stated, given)
        )
        # --channels asks for a channel by its name, which the description may give a column.
        second = {
            k: v for k, v in second.items() if k != v or section == "labels" or k not in first
        }
        given[section] = first | second
        kept = (f"{section}.{key}" for key in first if key not in second)
        lines |= {key: description.lines[key] for key in kept}
    return Options(**stated | given, lines=lines)


def warn_of_idle_globs(options: Options, folder: Path, names: Iterable[str]) -> None:
    names = list(names)
    for glob in options.leave_out:
        every = (path.relative_to(folder).as_posix() for path in folder.rglob("*"))
        if any(is_matched([glob], name) for found in (names, every) for name in found):
            continue
        parts = [name.split("/") for name in names]
        forms = {f"{'/'.join(p[:k])}/**" for p in parts for k in range(1, len(p))}
        forms |= {f"**/{part}/**" for p in parts for part in p[1:-1]} | {*names[:2000]}
        hint = did_you_mean(glob, sorted(forms), 0.6) or f" The files are like {listing(names, 2)}."
        warn(f"{options.where('leave_out', glob)}{glob!r} in leave_out matches no file.{hint}")


def renames_of(options: Options) -> dict[str, str]:
    stated = dict(options.labels or {})
    return {form: new for old, new in stated.items() for form in sorted(_forms(old))} | stated


def _forms(label: str) -> set[str]:
    """A spreadsheet saves the code 01 as 1, and pandas may save it as 1.0."""
    return {label, str(int(label)), f"{int(label)}.0"} if label.isdecimal() else {label}


def warn_of_idle_renames(options: Options, seen: Iterable[str]) -> None:
    names = sorted(set(seen))
    for old in (name for name in options.labels or {} if _forms(name).isdisjoint(names)):
        hint = did_you_mean(old, names, 0.6) or f" The labels are {listing(names, 12) or 'none'}."
        hint += " If it is a key, move it above the first [section]." * (old in KEYS)
        warn(f"{options.where('labels', old)}No recording has the label {old!r} to rename.{hint}")
