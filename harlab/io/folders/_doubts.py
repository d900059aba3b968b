"""What a guess about a folder leaves unexplained. Each is a sign that it is misread."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from harlab._errors import HarlabError
from harlab.io._names import is_time
from harlab.io._spelling import listing, plural, squash
from harlab.io.containers import HEAD_BYTES, MISSING, text_columns, to_numbers
from harlab.io.folders._guess import SPLITS, are_activities, offer, without_number
from harlab.io.folders._places import Place
from harlab.io.tables import Table, head_of

_OCCASION = (
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|morning|afternoon|evening|\d+|.*\d{4}.*"
    r"|(day|night|session|visit|week|trial|take|rec|recording|log|data|file|part|test)\d+"
)
_COPY = r"copy|kopie|copie|copia|backup|\bbak\b|\bold\b|\(\d+\)"
_TAKE = r"(take|trial|rep|repetition|segment|session|sequence|seq|window|recording|sensor|node)(id|no|number|type)?"


def path_doubts(places: Mapping[str, Place], is_guessed: bool) -> Iterator[str]:
    """For the files whose paths give their labels."""
    labels = [place.renamed(place.label) for place in places.values() if place.label is not None]
    names = sorted(set(labels))
    is_numbered = len(set(map(without_number, names))) < len(names)
    is_strange = is_guessed and len(labels) > 3 and not are_activities(set(names))
    occasions = [name for name in names if re.fullmatch(_OCCASION, squash(name))]
    if len(names) == len(places) and (is_numbered or is_strange):
        yield f"Each file is an activity of its own. {offer(list(places))}".strip()
    elif is_guessed and 2 * len(occasions) > len(names):
        yield f"The activities {listing(occasions, 4)} are named like days, takes or numbers."
    if not is_guessed:
        return
    if splits := sorted({p.subject for p in places.values() if str(p.subject).lower() in SPLITS}):  # type: ignore[type-var]
        yield f"The folders {listing(splits, 3)} are taken for people."
    depths = {name: name.count("/") for name in places}
    usual = Counter(depths.values()).most_common(1)[0][0] if depths else 0
    known = {place.label for name, place in places.items() if depths[name] == usual}
    # One activity may have a file, and another a folder of files.
    odd = [
        name
        for name, place in places.items()
        if depths[name] != usual
        and not ({depths[name], usual} == {1, 2} and place.label and _fits(place.label, known))
    ]
    if odd:
        yield f"{plural(len(odd), 'file')} at another depth than the rest: {listing(odd, 3)}."


def _fits(label: str, known: set[str | None]) -> bool:
    return label in known or are_activities({label})


def column_doubts(tables: Sequence[Table]) -> Iterator[str]:
    """The columns that are not read, but that look like labels, takes or kinds of row."""
    alike: dict[tuple[str, ...], list[Table]] = {}
    for table in tables:
        if not table.layout.app.name:  # an app's other columns are known
            alike.setdefault(table.layout.header, []).append(table)
    for group in list(alike.values())[:5]:
        for table in [group[0], group[-1]][: len(group)]:
            if spare := _telling_columns(table):
                yield (
                    f"In {table.name}, these columns are not used, but look like labels, takes or "
                    f"kinds of row: {listing([table.layout.call(k) for k in spare], 8)}."
                )
                break


def _telling_columns(table: Table) -> list[int]:
    layout, wanted = table.layout, table.layout.wanted
    unused = [k for k in range(len(layout.header)) if k not in {*wanted.numbers, *wanted.texts}]
    unused = [k for k in unused if not is_time(layout.header[k])]
    if not unused:
        return []
    try:
        start = table.raw.first_bytes()
        dialect, lines = head_of(start, len(start) <= HEAD_BYTES, layout.encoding)
    except HarlabError:
        return []
    columns, telling, switches = text_columns(lines[dialect.skip :], dialect), [], []
    for k in (k for k in unused if k < len(columns)):
        name, cells = layout.header[k], np.array(columns[k].to_pylist())
        distinct = set(cells.tolist()) - set(MISSING)
        if not distinct or len(distinct) > len(cells) / 5 or any(":" in c for c in distinct):
            continue
        values = to_numbers(columns[k], dialect.decimal)
        is_text, varies = not np.isfinite(values).any(), len(distinct) > 1
        n_runs = 1 + int((cells[1:] != cells[:-1]).sum())
        is_in_runs = (
            varies and n_runs < len(cells) / 5 and (values[np.isfinite(values)] % 1 == 0).all()
        )
        is_in_turn = varies and len(distinct) < 6 and n_runs > 0.9 * len(cells)
        if is_text and (varies or not (name or "label" in layout.texts)):
            telling += [k] * ("label" not in layout.texts or is_in_turn)
        elif is_in_turn or (is_in_runs and (not name or re.fullmatch(_TAKE, squash(name)))):
            telling.append(k)
        elif is_in_runs and distinct == {"0", "1"} and "label" not in layout.texts:
            switches.append(k)
    return sorted(telling + switches * (len(switches) > 1))


def copy_doubts(tables: Mapping[str, Table]) -> Iterator[str]:
    """Files that start with the same rows. `inspect` also finds excerpts, which takes longer."""
    firsts: dict[bytes, str] = {}
    pairs = []
    for name, table in tables.items():
        if (rows := table.layout.first_rows) and firsts.setdefault(rows, name) != name:
            pairs.append(f"{name} repeats {firsts[rows]}")
    # If many files are alike, they are a demonstration, and were meant to be.
    if pairs and (3 * len(pairs) < len(tables) or re.search(_COPY, " ".join(pairs), re.I)):
        yield f"Some files are copies, which flatter every score: {listing(pairs, 3)}."


def remedy() -> str:
    return (
        "Say what the files are in harlab.toml, which `harlab inspect --write` drafts: it takes "
        "pattern, leave_out, [columns], [rows] and [labels]. For any other format, pass "
        "reader= to read_folder."
    )
