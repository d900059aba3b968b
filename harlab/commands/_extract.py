"""``harlab extract``."""

from argparse import Namespace

from harlab.cohort import extract
from harlab.commands._console import reading_options


def run(arguments: Namespace) -> int:
    names = ("features", "seconds", "overlap", "resample_hz", "channels", "max_gap_s")
    settings = {name: getattr(arguments, name) for name in (*names, "scheduler", "workers")}
    table = extract(arguments.path, arguments.out, **settings, **reading_options(arguments))
    print(
        f"{table._study_line}\n{arguments.out}: {len(table):,} windows at {table.settings['rate_hz']:g} Hz, "
        f"{len(table.features):,} features. Files left out: {len(table.failed)}."
    )
    return 1 if table.failed else 0
