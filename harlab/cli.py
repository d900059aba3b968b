"""The command line. Commands import what they need when they run, so that --help is quick."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from harlab import __version__
from harlab._errors import HarlabError, check_choice


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 1 if a study failed, and 2 for input that cannot be used."""
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except (HarlabError, OSError) as error:
        print(f"harlab: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="harlab", description="Choose the few features that a wearable should compute."
    )
    parser.add_argument("--version", action="version", version=f"harlab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    reproduce = commands.add_parser("reproduce", help="run the studies and write their reports")
    reproduce.set_defaults(run=_reproduce)
    reproduce.add_argument("studies", nargs="*", metavar="STUDY", help="default: all")
    reproduce.add_argument(
        "--data",
        choices=["auto", "public", "sample"],
        help="auto (the default) uses public sets that are on disk, and the sample otherwise",
    )
    reproduce.add_argument(
        "--out", type=Path, default="reports/local", metavar="DIR", help="default: %(default)s"
    )
    reproduce.add_argument(
        "-p",
        dest="settings",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, as in -p sizes 10,5",
    )
    reproduce.add_argument(
        "--notebooks", type=Path, metavar="DIR", help="run your copies from `harlab lab DIR`"
    )

    data = commands.add_parser("data", help="list or download the public data sets")
    actions = data.add_subparsers(required=True, metavar="ACTION")
    listing = actions.add_parser("list", help="show which sets are on disk")
    listing.set_defaults(run=_list)
    fetch = actions.add_parser("fetch", help="download sets")
    fetch.set_defaults(run=_fetch)
    fetch.add_argument("sets", nargs="*", metavar="SET", help="default: all but the large hhar")
    fetch.add_argument("--force", action="store_true", help="replace a set that is on disk")
    for action in (listing, fetch):
        action.add_argument("--data-dir", metavar="DIR", help="default: $HARLAB_DATA")

    lab = commands.add_parser("lab", help="copy the notebooks to a folder and open JupyterLab")
    lab.set_defaults(run=_lab)
    lab.add_argument("folder", nargs="?", type=Path, default="notebooks", metavar="DIR")
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    return parser


def _reproduce(arguments: argparse.Namespace) -> int:
    from harlab.reporting._run import reproduce

    settings = dict(arguments.settings)
    if arguments.data and settings.setdefault("dataset", arguments.data) != arguments.data:
        raise HarlabError("--data and -p dataset both choose the data. Give one of them.")
    return 1 if reproduce(arguments.studies, arguments.out, settings, arguments.notebooks) else 0


def _list(arguments: argparse.Namespace) -> int:
    from harlab.datasets._locate import data_home, locate
    from harlab.datasets._registry import PUBLIC, SETS

    print(f"Data folder: {data_home(arguments.data_dir)}")
    for name, about in SETS.items():
        place = locate(name, arguments.data_dir) if name in PUBLIC else "embedded in harlab"
        print(f"\n{name:8} {about.title}: {about.summary}")
        print(f"{'':8} {place or f'missing; get it with `harlab data fetch {name}`'}")
    return 0


def _fetch(arguments: argparse.Namespace) -> int:
    from harlab.datasets import fetch, locate
    from harlab.datasets._registry import PUBLIC

    names = arguments.sets or [name for name in PUBLIC if name != "hhar"]
    for name in names:
        check_choice("data set", name, PUBLIC)
    status = 0
    for name in names:
        about = PUBLIC[name]
        print(f"{about.title}\n  Terms: {about.terms}\n  Cite: {about.citation}", flush=True)
        had = not arguments.force and locate(name, arguments.data_dir)
        try:
            path = fetch(name, arguments.data_dir, force=arguments.force)
            print(f"  {'Already at' if had else 'Checked and saved as'} {path}")
        except HarlabError as error:
            print(f"harlab: {error}", file=sys.stderr)
            status = 2
    return status


def _lab(arguments: argparse.Namespace) -> int:
    from harlab.reporting._lab import copy_notebooks, open_lab

    copy_notebooks(arguments.folder)
    return 0 if arguments.copy_only else open_lab(arguments.folder)
