"""The command line. A command's module loads only when it runs, so that --help is quick."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from harlab import __version__
from harlab._defaults import OVERLAP, SECONDS
from harlab._errors import HarlabError
from harlab.commands import console


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 1 if a study, file or check failed, and 2 for input that cannot be used."""
    arguments = _parser().parse_args(argv)
    try:
        with console(vars(arguments)):
            module, function = arguments.run
            return int(getattr(import_module(f"harlab.commands._{module}"), function)(arguments))
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (HarlabError, OSError) as error:
        for note in getattr(error, "__notes__", []):
            print(f"harlab: warning: {note}", file=sys.stderr)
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
    reproduce.set_defaults(run=("studies", "reproduce"))
    reproduce.add_argument("studies", nargs="*", metavar="STUDY", help="default: all")
    reproduce.add_argument(
        "--data",
        choices=["auto", "public", "sample"],
        help="auto (the default) uses public sets that are on disk, and the sample otherwise",
    )

    compare = commands.add_parser("compare", help="run every selector on some data, and report")
    compare.set_defaults(run=("studies", "compare"))
    compare.add_argument(
        "data", metavar="PATH|SET", help="labelled recordings, or sets: hapt,dsads"
    )
    compare.add_argument("--device", help="recommend a subset for it: cortex-m4f, cortex-m0+, ...")
    compare.add_argument("--max-load", metavar="SHARE", help="of its time, as in 0.01; default: 1")
    compare.add_argument("--features", metavar="SETS", help="default: peng")
    compare.add_argument("--sizes", metavar="N,N", help="default: 2,4,8,16")
    compare.add_argument("--classifiers", metavar="NAMES", help="as in svm,linear,forest,net")
    compare.add_argument("--save", type=Path, metavar="MODEL", help="write the recommendation")
    for command in (reproduce, compare):
        _add_notebook_options(command)

    data = commands.add_parser("data", help="list or download the public data sets")
    actions = data.add_subparsers(required=True, metavar="ACTION")
    listing = actions.add_parser("list", help="show which sets are on disk")
    listing.set_defaults(run=("data", "listing"))
    fetch = actions.add_parser("fetch", help="download sets")
    fetch.set_defaults(run=("data", "download"))
    fetch.add_argument("sets", nargs="*", metavar="SET", help="default: all but the large hhar")
    fetch.add_argument("--force", action="store_true", help="replace a set that is on disk")
    for action in (listing, fetch):
        action.add_argument("--data-dir", metavar="DIR", help="default: $HARLAB_DATA")

    inspect = commands.add_parser("inspect", help="show how your recordings are understood")
    inspect.set_defaults(run=("inspect", "run"))
    inspect.add_argument("path", type=Path, metavar="FILE|FOLDER")
    inspect.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="PNG",
        help="draw the signals; by default to <name>.png in the current folder",
    )
    inspect.add_argument("--write", action="store_true", help="draft the folder's harlab.toml")
    _add_reading_options(inspect)

    _add_train(commands.add_parser("train", help="train a model, and test it on held-out subjects"))
    _add_design(commands.add_parser("design", help="find the best whole pipeline for a budget"))
    _add_test(commands.add_parser("test", help="score a finished model on other recordings"))
    _add_predict(commands.add_parser("predict", help="label a recording, or rows as they arrive"))
    _add_export(commands.add_parser("export", help="write a model as C, and check it"))
    _add_extract(commands.add_parser("extract", help="write a cohort's features to Parquet"))

    lab = commands.add_parser("lab", help="copy the notebooks to a folder and open JupyterLab")
    lab.set_defaults(run=("studies", "lab"))
    lab.add_argument("folder", nargs="?", type=Path, default="notebooks", metavar="DIR")
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    return parser


def _add_study(add: Callable[..., object]) -> None:
    add("path", metavar="PATH|SET", help="labelled recordings, or a set such as hapt or watch")
    add("--subjects", nargs="+", metavar="NAME", help="names or ranges, as in 1-24; default: all")
    add("--align", metavar="LABEL", help="turn each wearer to one frame, by this label's walking")


def _add_train(train: argparse.ArgumentParser) -> None:
    train.set_defaults(run=("train", "run"))
    add = train.add_argument
    _add_study(add)
    add("--out", type=Path, required=True, metavar="MODEL")
    add("--folds", type=int, default=4, metavar="N", help="of subjects; default: 4, and 0 for none")
    add("--device", default="cortex-m4f", help="to profile for; default: %(default)s")
    add("--preset", choices=["khan"], help="Khan's phone application, in place of what follows")
    add = train.add_argument_group("the model").add_argument
    add("--features", nargs="+", metavar="NAME", help="sets or single features; default: peng")
    add("--selector", help="as in tsm (the default), 'fou 8' or 'budget 10%%'; none keeps all")
    add("--n-features", type=int, metavar="N", help="default: 12")
    add("--max-feature-fpo", type=int, metavar="N", help="select within N operations for features")
    add("--max-fpo", type=int, metavar="N", help=argparse.SUPPRESS)  # an earlier name of that
    add("--max-ram-bytes", type=int, metavar="N", help="and within this RAM for the features")
    add("--classifier", help="svm (the default), linear, knn, tree, forest or net")
    add("--channels", nargs="+", metavar="NAME", help="default: all")
    add("--seconds", type=float, metavar="S", help="of a window; default: 2.56")
    add("--overlap", type=float, metavar="SHARE", help="default: 0.5")
    add("--resample-hz", type=float, metavar="HZ", help="default: the slowest recording's rate")
    add("--median", type=int, metavar="ROWS", help="length of a median filter; default: none")
    _add_usage_options(train)
    _add_reading_options(train)


def _add_design(design: argparse.ArgumentParser) -> None:
    design.set_defaults(run=("design", "run"))
    add, usual = design.add_argument, "default: %(default)s"
    _add_study(add)
    add("--out", type=Path, required=True, metavar="MODEL")
    add("--max-fpo", type=int, metavar="N", help="operations a window, everything counted")
    add("--device", help="fit its RAM, flash and time: cortex-m4f, cortex-m0+, ...")
    add("--max-load", type=float, default=1.0, metavar="SHARE", help="of its time, as in 0.01")
    add("--seconds", type=float, nargs="+", default=SECONDS, metavar="S", help=f"to try; {usual}")
    add("--overlap", type=float, default=OVERLAP, metavar="SHARE", help=usual)
    add("--input-hz", type=float, metavar="HZ", help="the device's sensor's; default: as recorded")
    add("--channels", nargs="+", metavar="NAME", help="default: all")
    add("--folds", type=int, default=4, metavar="N", help="of subjects; default: 4, and 0 for none")
    add("--no-augment", dest="augment", action="store_false", help="where small tilts matter")
    add(
        "--no-balanced",
        dest="balanced",
        action="store_false",
        help="if the activities' shares in use are those recorded",
    )
    add("--seed", type=int, default=0, metavar="N")
    _add_usage_options(design)
    _add_reading_options(design)


def _add_usage_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("how it will be worn and used").add_argument
    add("--steady", action="store_true", help="change the label only on enough evidence")
    add(
        "--unknown",
        type=float,
        metavar="SHARE",
        help="say 'unknown', and lose this share, as in 0.05",
    )
    add("--turned", choices=["x", "y", "z", "any"], help="may be worn half a turn about this axis")
    add("--events", nargs="*", metavar="LABEL", help="report each once; default: all but 'idle'")
    add("--max-false-alarms", type=float, metavar="N", help="an hour, for events")
    why = "for events: do not learn to ignore built-in daily movement"
    add("--no-daily-movement", dest="daily_movement", action="store_false", help=why)


def _add_test(test: argparse.ArgumentParser) -> None:
    test.set_defaults(run=("test", "run"))
    add = test.add_argument
    add("model", type=Path, metavar="MODEL")
    _add_study(add)
    add("--labels", nargs="+", default=[], metavar="THEIRS=OURS", help="as in WALK=walking")
    add("--position", help="where the recordings have several, as in torso")
    add("--no-stress", dest="stress", action="store_false", help="skip the changed recordings")
    _add_axes(test)
    _add_reading_options(test)


def _add_axes(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--axes", metavar="X,Y,Z", help="the sensor's that are the model's, as in --axes=-y,x,z")
    why = "allow mirrored --axes: a left-handed sensor, or the other side of the body"
    add("--mirror", choices=["sensor", "body"], help=why)


def _add_predict(predict: argparse.ArgumentParser) -> None:
    predict.set_defaults(run=("predict", "run"))
    add = predict.add_argument
    add("model", type=Path, metavar="MODEL")
    add("file", metavar="FILE|-", help="- reads standard input, and prints each label at once")
    add("--out", type=Path, metavar="CSV", help="default: standard output")
    add("--plot", nargs="?", const="timeline.png", type=Path, metavar="PNG", help="draw it too")
    add(
        "--smooth", type=int, default=1, metavar="N", help="give the commonest of the last N labels"
    )
    _add_reading_options(predict, of_folders=False)


def _add_export(export: argparse.ArgumentParser) -> None:
    export.set_defaults(run=("export", "run"))
    add = export.add_argument
    add("model", type=Path, metavar="MODEL")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--name", help="of the files, and the prefix of their functions; default: model")
    add(
        "--numbers",
        choices=["float", "fixed"],
        help="default: float. fixed takes 16-bit counts, at --counts-per-g (default: 4096) and "
        "--counts-per-dps (default: 16.4)",
    )
    add("--counts-per-unit", type=float, metavar="N", help="for fixed: of any other channel")
    add("--input-hz", type=float, metavar="HZ", help="the sensor's; default: as in training")
    add("--input-units", choices=["si", "g"], help="for float: m/s² and rad/s, or g and °/s")
    _add_axes(export)
    add("--arduino", action="store_true", help="write a library for Arduino, PlatformIO and CMake")
    add("--check", metavar="RECORDING", help="compare with Python on a file, a folder or a set")
    add("--device", help="run it on an emulated cortex-m0+ or cortex-m4f")
    _add_reading_options(export)


def _add_extract(command: argparse.ArgumentParser) -> None:
    command.set_defaults(run=("extract", "run"))
    add, usual = command.add_argument, "default: %(default)s"
    add("path", type=Path, metavar="PATH", help="a folder of recordings, or one file")
    add("--out", type=Path, required=True, metavar="DIR", help="new, or a table to update")
    add("--features", nargs="+", default="tsanousa", metavar="NAME", help=f"or sets; {usual}")
    add("--seconds", type=float, default=2.56, help=f"of a window; {usual}")
    add("--overlap", type=float, default=0.5, metavar="SHARE", help=usual)
    add("--resample-hz", type=float, metavar="HZ", help="default: the slowest file's rate")
    add("--channels", nargs="+", metavar="NAME", help="default: those of most files")
    add("--max-gap-s", type=float, metavar="S", help="the longest step to interpolate over")
    where = command.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="default: one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a running Dask cluster")
    _add_reading_options(command)


def _add_reading_options(command: argparse.ArgumentParser, of_folders: bool = True) -> None:
    group = command.add_argument_group("for what the files and their harlab.toml leave open")
    group.add_argument("--rate-hz", type=float, metavar="HZ", help="for rows without a clock")
    group.add_argument("--unit", help="of acceleration: m/s2, g, mg, ...")
    group.add_argument("--gyro-unit", metavar="UNIT", help="rad/s or deg/s")
    group.add_argument("--counts-per-g", type=float, metavar="N", help="for raw counts: 16384, ...")
    group.add_argument(
        "--counts-per-dps", type=float, metavar="N", help="of the gyroscope: 131, ..."
    )
    group.add_argument("--counts-offset", type=float, metavar="N", help="zero of unsigned counts")
    group.add_argument("--time-unit", metavar="UNIT", help="s, ms, us, ns, ...")
    group.add_argument(
        "--columns",
        nargs="+",
        action="extend",
        metavar="ROLE=NAMES",
        help="names or numbers from 0, as in --columns acc=1,2,3 time=t pressure=4",
    )
    group.add_argument("--day-first", action=argparse.BooleanOptionalAction, help="of 01/02/2024")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--part", help="the sheet of a workbook, or the member of a zip")
    group.add_argument(
        "--as-logged",
        action="store_true",
        default=None,
        help="keep Apple's sign, and add no gravity",
    )
    if of_folders:
        group.add_argument("--pattern", help="of the files' paths, as in '{label}/{subject}_*.csv'")
        group.add_argument("--leave-out", nargs="+", metavar="GLOB", help="as in 'archive/**'")


def _add_notebook_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out", type=Path, default="reports/local", metavar="DIR", help="default: %(default)s"
    )
    command.add_argument(
        "-p",
        dest="settings",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, as in -p sizes 10,5",
    )
    command.add_argument(
        "--notebooks", type=Path, metavar="DIR", help="run your copies from `harlab lab DIR`"
    )
    _add_reading_options(command)
