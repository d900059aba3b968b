"""``harlab inspect``."""

from argparse import Namespace
from pathlib import Path

from harlab._files import write_atomically
from harlab.commands._console import check_png, reading_options
from harlab.io import Options, inspect

_MOST_PLOTTED = 12


def run(arguments: Namespace) -> int:
    png = Path(arguments.plot or f"{arguments.path.resolve().stem}.png")
    check_png(png)
    text, recordings = inspect(arguments.path, Options(**reading_options(arguments)))
    print(text)
    if arguments.plot is not None:
        from harlab.plots import overview_png

        shown = recordings[:: -(-len(recordings) // _MOST_PLOTTED)]
        write_atomically(png, overview_png(shown))
        some = f" ({len(shown)} of {len(recordings)} recordings)"
        print(f"\nPlot: {png}{some if len(shown) < len(recordings) else ''}")
    return 0
