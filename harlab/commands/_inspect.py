"""``harlab inspect``."""

from argparse import Namespace
from pathlib import Path

from harlab._errors import HarlabError
from harlab._files import write_atomically
from harlab.commands._console import reading_options, say
from harlab.io._inspect import inspect
from harlab.io._options import Options

_MOST_PLOTTED = 12


def run(arguments: Namespace) -> int:
    png = Path(arguments.plot or f"{arguments.path.resolve().stem}.png")
    if png.suffix.lower() != ".png":
        raise HarlabError(f"--plot writes a PNG file, and {png} is not named like one.")
    text, recordings = inspect(arguments.path, Options(**reading_options(arguments)))
    say(text)
    if arguments.plot is not None:
        from harlab.plots._recording import overview_png

        shown = recordings[:: -(-len(recordings) // _MOST_PLOTTED)]
        write_atomically(png, overview_png(shown))
        some = f" ({len(shown)} of {len(recordings)} recordings)" * (len(shown) < len(recordings))
        print(f"\nPlot: {png}{some}")
    return 0
