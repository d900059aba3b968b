"""``harlab inspect``."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from harlab._errors import HarlabError
from harlab._files import write_atomically
from harlab.commands._console import check_png, reading_options
from harlab.io import inspect, write_draft

_MOST_PLOTTED = 12


def run(arguments: Namespace) -> int:
    png = Path(arguments.plot or f"{arguments.path.resolve().stem}.png")
    check_png(png)
    reading = reading_options(arguments)
    try:
        found = inspect(arguments.path, **reading)
    except HarlabError as error:
        if arguments.write and arguments.path.is_dir():
            with suppress(HarlabError):  # there is one already
                print(f"Say what is missing in {write_draft(arguments.path, reading, error)}")
        raise
    print(found)
    if arguments.write:
        print(f"\nDrafted {found.write()}. Correct what is wrong in it, and inspect again.")
    if arguments.plot is not None:
        from harlab.plots import overview_png

        recordings = found.recordings
        shown = recordings[:: -(-len(recordings) // _MOST_PLOTTED)]
        write_atomically(png, overview_png(shown))
        some = f" ({len(shown)} of {len(recordings)} recordings)"
        print(f"\nPlot: {png}{some if len(shown) < len(recordings) else ''}")
    return 0
