"""The studies: their papers, their data and their notebooks."""

from dataclasses import dataclass
from pathlib import Path

from harlab._errors import HarlabError, check_choice
from harlab._files import checkout
from harlab.datasets._locate import locate, require
from harlab.datasets._registry import PUBLIC, SETS

SAMPLE = "watch"


@dataclass(frozen=True)
class Study:
    title: str
    public: tuple[str, ...]  # what a full run needs
    optional: tuple[str, ...] = ()  # added where it is on disk
    own: tuple[str, ...] = ()  # the paper's own data; the rest stands in
    also: tuple[str, ...] = ()  # what else it can run on when asked


STUDIES = {
    "tsanousa": Study(
        "Tsanousa et al. (2020): comparing correlations",
        public=("uci_har", "hapt"),
        optional=("hhar",),
        own=("uci_har", "hhar"),
    ),
    "peng": Study("Peng et al. (2011): two-stage selection", public=("dsads", "hapt")),
    "banos": Study("Banos et al.: quality groups", public=("dsads",), also=("hapt",)),
}


def notebooks_home() -> Path:
    return (checkout() or Path(__file__).resolve().parent.parent) / "notebooks"


def choose_data(name: str, dataset: str | list[str]) -> list[str]:
    """The sets that a study runs on, given "auto", "public", "sample" or the names of sets."""
    study = STUDIES[name]
    if dataset == "sample":
        return [SAMPLE]
    if dataset in ("auto", "public"):
        chosen = [s if dataset == "public" or locate(s) else SAMPLE for s in study.public]
        chosen += [s for s in study.optional if locate(s)]
    else:
        chosen = dataset.replace(",", " ").split() if isinstance(dataset, str) else dataset
        usable = [*study.public, *study.optional, *study.also, SAMPLE]
        for one in chosen or [""]:
            if one not in SETS:
                check_choice("data set", one, [*usable, "auto", "public", "sample"])
            if one not in usable:
                raise HarlabError(f"{name} cannot run on {one}. Choose from: {', '.join(usable)}.")
    for one in chosen:
        if one in PUBLIC:
            require(one, None)
    return list(dict.fromkeys(chosen))


def title_of(dataset: str) -> str:
    return SETS[dataset].title


def standing_of(name: str, dataset: str) -> str:
    """How a set relates to the paper."""
    if dataset in STUDIES[name].own:
        return "the paper's own data"
    return "the embedded sample, a real stand-in" if dataset == SAMPLE else "a real stand-in"
