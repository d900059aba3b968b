"""The README's figures are those of the committed reports and benchmarks."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BENCHMARKS = "docs/benchmarks.md"
TSANOUSA, PENG, BANOS, KHAN, ZHANG, DESIGN, GESTURES = (
    f"reports/{name}/README.md"
    for name in ("tsanousa", "peng", "banos", "khan", "zhang", "design", "gestures")
)
# The README's words, the source, and its words. # is a figure to compare, and ~ one to pass over.
FIGURES = [
    ("picks # of the # features", TSANOUSA, "CCBM chooses # of the # features"),
    ("where chance gives #", TSANOUSA, "the paper prints, where chance gives #"),
    ("Its #% on the people trained on falls to #%", PENG, "#% under the paper's protocol falls to #%"),
    ("HAPT loses # to # points", PENG, "HAPT loses # to # points"),
    ("that we tried reaches #% to #%", BANOS, "features it reaches #% to #% over the positions"),
    ("of DSADS they reach #%", KHAN, "On DSADS the six reach #%"),
    ("cost the same and reach #%", KHAN, "and the ten #%"),
    ("own model reaches #%", KHAN, "own model is #% accurate on their later data"),
    ("signals, at #% against #%", ZHANG, "all the signals, at #% against #%"),
    ("`harlab design` | #%", DESIGN, "HAPT, new people: a design of ~ operations a window reaches #%"),
    ("`harlab design` | ~% | # |", DESIGN, "HAPT, new people: a design of # operations"),
    ("All # of Peng's features, and a linear", DESIGN, "That one has # features (All)"),
    ("a linear model | #% | # |", DESIGN, "All with the linear classifier comes within a point of it, at #% for #"),
    ("from # an hour to #", DESIGN, "HAPT, new people: a steady label takes the false changes from # an hour to #"),
    ("takes # instructions a window and # bytes", BENCHMARKS, "M0+: harlab, `fixed` | # | ~ | # |"),
    ("statistics takes # and #", BENCHMARKS, "M0+: emlearn | # | ~ | # |"),
    ("an F1 of #", GESTURES, "with an F1 of #"),
    ("# times as fast as in TSFEL", BENCHMARKS, "TSFEL (on 50 windows) | # |"),
    ("# to # times as fast as in seglearn", BENCHMARKS, "faster than seglearn | # to # |"),
]  # fmt: skip
NUMBER = r"\d+(?:[.,]\d+)*"


def text_of(path):
    return " ".join((ROOT / path).read_text(encoding="utf-8").split())


def pattern_of(words):
    return re.escape(words).replace(r"\#", f"({NUMBER})").replace(r"\~", NUMBER)


def figures_in(path, words):
    found = re.search(pattern_of(words), text_of(path))
    assert found, f"{path} no longer says {words!r}"
    return [float(figure.replace(",", "")) for figure in found.groups()]


@pytest.mark.parametrize(("ours", "source", "theirs"), FIGURES)
def test_a_figure_is_that_of_its_source(ours, source, theirs):
    pairs = zip(figures_in("README.md", ours), figures_in(source, theirs), strict=True)
    assert all(shown in (found, round(100 * found, 6)) for shown, found in pairs)


def test_every_figure_has_a_source():
    text = text_of("README.md")
    sections = re.findall(r"## (?:Reproduce and compare methods|What it reaches)(.*?)## ", text)
    assert len(sections) == 2
    for section in sections:
        covered = {
            found.start(k)
            for words, _, _ in FIGURES
            for found in re.finditer(pattern_of(words), section)
            for k in range(1, found.re.groups + 1)
        }
        figures = re.finditer(rf"(?<![\w.,]){NUMBER}", section)
        assert [found[0] for found in figures if found.start() not in covered] == []
