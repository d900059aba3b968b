"""The subject and activity of each file in a folder, by a stated pattern or a guessed one."""

from collections.abc import Mapping

from harlab._errors import HarlabError, option, warn
from harlab.io._names import title_of
from harlab.io.folders import _places
from harlab.io.folders._description import renames_of
from harlab.io.folders._doubts import path_doubts
from harlab.io.folders._edge_impulse import edge_impulse_places
from harlab.io.folders._guess import guessed_pattern, nearest_pattern, offer, tried
from harlab.io.folders._heads import Heads
from harlab.io.folders._places import Place
from harlab.io.tables import (
    Layout,
    Options,
    Table,
)


def uses_labels(layout: Layout) -> bool:
    """Apps write a label column of zeros whether or not anyone used it."""
    return bool(layout.head_labels - {"0", "0.0", ""})


def find_places(
    files: Heads, paths: dict[str, str], options: Options, has_interval_table: bool
) -> None:
    """`paths` gives each table's path as a pattern sees it."""
    tables, patterns = files.tables, [options.pattern or ""]
    unlabelled = [name for name, table in tables.items() if not table.layout.texts]
    places = {}
    if options.pattern is not None:
        places = _places_by_pattern(files, paths, options)
        read_as = f"read as {options.pattern}"
    elif not has_interval_table and (places := edge_impulse_places(files.folder, tables)):
        read_as, unlabelled = "read as Edge Impulse's export", []
    else:
        seen = [paths[name] for name in unlabelled]
        guess = None if has_interval_table else guessed_pattern(seen)
        places = {name: _places.usual_place(paths[name], has_interval_table) for name in tables}
        patterns = (
            [guess] if guess else _places.usual_patterns([*paths.values()], has_interval_table)
        )
        if guess:
            for name in unlabelled:
                place = _places.place_by(_places.compile_pattern(guess), [paths[name]])
                places[name] = (place or Place())._replace(is_by_pattern=False)
            warn(
                f"{files.folder.name} is read as with {option('pattern', guess)}: "
                f"{tried(guess, seen)}. If that is wrong, pass another pattern, or write it in "
                f"harlab.toml."
            )
        patterns = [_as_it_applies(pattern, tables) for pattern in patterns]
        read_as = f"read as {' and '.join(patterns)}"
    if has_interval_table:
        read_as += " with labels from a table of intervals"
    elif tables and all(uses_labels(table.layout) for table in tables.values()):
        read_as += " with labels from a column" * ("{label}" not in read_as)
    in_use = {table.layout.header for table in tables.values() if uses_labels(table.layout)}
    renames = renames_of(options)
    for name, place in places.items():
        files.places[name] = place._replace(
            has_unused_labels=tables[name].layout.header not in in_use,
            renames=renames,
            pattern=patterns[0] if len(patterns) == 1 else "",
            read_as=read_as,
        )
    by_path = {paths[name]: files.places[name] for name in unlabelled if name in places}
    files.doubts += path_doubts(by_path, is_guessed=options.pattern is None)


def _as_it_applies(pattern: str, tables: Mapping[str, Table]) -> str:
    """A guessed pattern with the files' suffix, and without the fields that their columns overrule."""
    layouts = [table.layout for table in tables.values()]
    if all("subject" in layout.texts for layout in layouts):
        pattern = pattern.replace("{subject}", "*")
    if all(map(uses_labels, layouts)):
        pattern = pattern.replace("{label}", "*")
    suffixes = {name.rpartition("/")[2].removeprefix(title_of(name)) for name in tables}
    return pattern + (suffixes.pop() if len(suffixes) == 1 and pattern[-2:] != "**" else "")


def _places_by_pattern(files: Heads, paths: dict[str, str], options: Options) -> dict[str, Place]:
    pattern, places = _places.compile_pattern(options.pattern or ""), {}
    for name, table in list(files.tables.items()):
        member = paths[name] + table.name.removeprefix(name)  # as in export.zip:Accelerometer.csv
        if place := _places.place_by(pattern, [paths[name], member]):
            places[name] = place
            continue
        del files.tables[name]
        files.unread[name] = (
            f"{name}: its path does not fit {option('pattern', options.pattern)}. Write * for any "
            f"characters and ** for any folders, or name it in leave_out."
        )
    if paths and not places:
        raise unfitting_pattern(options, list(paths.values()))
    return places


def unfitting_pattern(options: Options, names: list[str]) -> HarlabError:
    nearest = nearest_pattern(options.pattern or "", names)
    hint = (
        f"Did you mean {nearest!r}? It gives {tried(nearest, names)}." if nearest else offer(names)
    )
    return HarlabError(
        f"{options.where('pattern')}{option('pattern', options.pattern)} does not fit any path, such "
        f"as {names[0]}. Write * for any characters, and ** for any folders. {hint}".strip()
    )
