"""The studies: their papers, their data and their notebooks."""

from dataclasses import dataclass
from pathlib import Path

from harlab._errors import HarlabError, check_choice
from harlab._files import checkout
from harlab.datasets import PUBLIC, SETS, DataSet, check_means_set, locate, require
from harlab.reporting._needs import Needs

SAMPLE = "watch"


@dataclass(frozen=True)
class Study:
    title: str
    public: tuple[str, ...]  # what a full run needs
    needs: Needs  # of a user's recordings
    always: tuple[str, ...] = ()  # simulated, and so always at hand
    optional: tuple[str, ...] = ()  # added where it is on disk
    own: tuple[str, ...] = ()  # the paper's own data; the rest stands in
    also: tuple[str, ...] = ()  # what else it can run on when asked
    without_download: str = SAMPLE


STUDIES = {
    "tsanousa": Study(
        "Tsanousa et al. (2020): comparing correlations",
        public=("uci_har", "hapt"),
        optional=("hhar",),
        own=("uci_har", "hhar"),
        needs=Needs(window_s=2),
    ),
    "peng": Study(
        "Peng et al. (2011): two-stage selection",
        public=("dsads", "hapt"),
        needs=Needs(window_s=2.56),
    ),
    "banos": Study(
        "Banos et al.: quality groups",
        public=("dsads", "hapt"),
        needs=Needs(window_s=5, accelerometer=True),
    ),
    "khan": Study(
        "Khan et al.: tilt-invariant features",
        public=("dsads", "hapt"),
        needs=Needs(window_s=5, accelerometer=True, gravity=True),
    ),
    "zhang": Study(
        "Zhang et al.: a hierarchy of small subsets",
        public=("hapt",),
        always=("postures",),
        needs=Needs(window_s=2, accelerometer=True, gravity=True),
    ),
}
_ANY_DATA = ("hapt", "dsads"), Needs(window_s=0, subjects=False)
BEYOND_PAPERS = {
    "compare": Study(
        "Every selector: accuracy against cost", *_ANY_DATA, also=("hhar", "postures")
    ),
    "design": Study("The best whole pipeline for a budget", *_ANY_DATA, also=("hhar", "postures")),
    "benchmark": Study("Every pipeline on every set", *_ANY_DATA),
    "gestures": Study(
        "Gestures, from takes to a board",
        ("gestures",),
        Needs(0, windows=False),
        without_download="flicks",
    ),
}


def study_named(name: str) -> Study:
    """A paper's study, or another notebook that is run and reported in the same way."""
    check_choice("study", name, STUDIES | BEYOND_PAPERS)
    return (STUDIES | BEYOND_PAPERS)[name]


def notebook_path(name: str, home: Path) -> Path:
    return home / ("papers" if name in STUDIES else "") / f"{name}.ipynb"


def notebooks_home() -> Path:
    return (checkout() or Path(__file__).resolve().parent.parent) / "notebooks"


def choose_data(name: str, dataset: str | list[str]) -> list[str]:
    """The data that a study runs on, given "auto", "public", "sample", names of sets, or a path."""
    study = study_named(name)
    usable = [*study.public, *study.optional, *study.also, *study.always, study.without_download]
    chosen = dataset.replace(",", " ").split() if isinstance(dataset, str) else dataset
    if dataset == "sample":
        chosen = [study.without_download]
    elif dataset in ("auto", "public"):
        chosen = [
            s if dataset == "public" or locate(s) else study.without_download for s in study.public
        ]
        chosen += [s for s in study.optional if locate(s)]
    elif isinstance(dataset, str) and not (chosen and set(chosen) <= SETS.keys()):
        path = Path(dataset).expanduser()
        if dataset and path.exists():
            return [*study.always, str(path.absolute())]
        if len(path.parts) > 1 or path.suffix or (chosen[1:] and SETS.keys().isdisjoint(chosen)):
            raise HarlabError(f"There is no file or folder {dataset}. Check the path.")
    for one in chosen or [""]:
        if one not in SETS:
            check_choice("data set or folder", one, [*usable, "auto", "public", "sample"])
        if one not in usable:
            raise HarlabError(f"{name} cannot run on {one}. Choose from: {', '.join(usable)}.")
        if dataset not in ("auto", "public", "sample"):
            check_means_set(one)
        if one in PUBLIC:
            require(one, None)
    return list(dict.fromkeys([*study.always, *chosen]))


def about(dataset: str) -> DataSet:
    return SETS.get(dataset) or DataSet(Path(dataset).name, "read from disk", "", "")


def title_of(dataset: str) -> str:
    return about(dataset).title


def standing_of(name: str, dataset: str) -> str:
    """How a set relates to the paper."""
    if dataset in study_named(name).own:
        return "the paper's own data"
    if name not in STUDIES and dataset in (*PUBLIC, SAMPLE):
        return "the embedded sample, real" if dataset == SAMPLE else "real recordings"
    special = {
        SAMPLE: "the embedded sample, a real stand-in",
        "postures": "simulated",
        "flicks": "simulated",
    }
    return special.get(dataset, "a real stand-in" if dataset in SETS else "your own recordings")
