"""What ``train`` and ``design`` share."""

import re
from argparse import Namespace
from typing import Any

from harlab._errors import check_choice
from harlab.alignment import align
from harlab.commands._console import reading_options
from harlab.datasets import check_means_set, load_hapt, load_recordings
from harlab.evaluation import EventScore, HeldOut
from harlab.recordings import Recording, label_names, study_line


def named_recordings(arguments: Namespace, has_events: bool) -> list[Recording]:
    reading = reading_options(arguments, of_one_file=False)
    if arguments.path == "hapt" and has_events:  # its transitions are its events
        check_means_set("hapt")
        recordings = load_hapt()
    else:
        recordings = load_recordings(arguments.path, **reading, same_rate=False)
    recordings = of_subjects(recordings, arguments.subjects)
    if arguments.align:
        names = {str(name): name for recording in recordings for name in label_names(recording)}
        recordings = align(recordings, names.get(arguments.align, arguments.align))
    print(study_line(recordings), end="\n\n", flush=True)
    return recordings


def usage_options(arguments: Namespace) -> dict[str, Any]:
    """The keywords that `Recipe` and `design` share. A bare --events means all."""
    events = arguments.events is not None and (arguments.events or True)
    names = ("steady", "unknown", "turned", "max_false_alarms", "daily_movement")
    return {name: getattr(arguments, name) for name in names} | {"events": events}


def held_out_text(scores: HeldOut, events: EventScore | None) -> str:
    return (
        scores.recall_lines()
        if events is None
        else events.by_event.round(3).to_string(index_names=False)
    )


def of_subjects(recordings: list[Recording], wanted: list[str] | None) -> list[Recording]:
    """The recordings of some subjects, given as names or as ranges of numbers such as 1-24."""
    if wanted is None:
        return recordings
    known = list(dict.fromkeys(str(recording.subject) for recording in recordings))
    chosen: set[str] = set()
    for item in (
        part for text in wanted for part in ([text] if text in known else text.split(","))
    ):
        ends = re.fullmatch(r"(\d+)(?:[-–](\d+))?", item)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        found = {name for name in known if name.isdecimal() and int(name) in span}
        if item in known or not found:
            check_choice("subject", item, known)
            found = {item}
        chosen |= found
    return [recording for recording in recordings if str(recording.subject) in chosen]
