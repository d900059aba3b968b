from itertools import permutations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from harlab import HarlabError, plots


def test_split_plot_shows_each_class_on_its_side_and_blanks_the_insignificant(rng):
    X = pd.DataFrame(rng.normal(size=(80, 2)) @ rng.normal(size=(2, 6)) + rng.normal(size=(80, 6)))
    y = np.repeat(["up", "down"], 40)
    _, given = plt.subplots()
    assert plots.split_correlations(X, y, "up", "down", ax=given) is given
    circles = given.collections[0]
    drawn = dict(zip(map(tuple, circles.get_offsets()), circles.get_array(), strict=True))
    expected = {}
    for row, column in permutations(range(6), 2):
        own = X[y == ("up" if column > row else "down")]
        r, p = stats.pearsonr(own[row], own[column])
        if p < 0.05:
            expected[column, row] = r
    assert 0 < len(expected) < 30
    assert drawn == pytest.approx(expected)
    np.testing.assert_allclose((circles.get_widths() / 0.92) ** 2, np.abs(circles.get_array()))
    with pytest.raises(HarlabError, match="Did you mean 'down'"):
        plots.split_correlations(X, y, "up", "dwn")


def test_thirty_labels_do_not_touch_and_stay_text(rng):
    X = pd.DataFrame(rng.normal(size=(40, 30))).add_prefix(r"$\broken{$ tBodyGyroJerk-mean-")
    ax = plots.split_correlations(X, np.arange(40) % 2, 0, 1)
    ax.figure.canvas.draw()
    for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert [box.count_overlaps(boxes) for box in boxes] == [1] * 30


def test_a_name_keeps_its_colour_and_neighbours_differ():
    assert plots.colours(["CCBM 5"])["CCBM 5"] == plots.colours(["x", "CCBM 15"])["CCBM 15"]
    assert len(set(plots.colours(["walking", *"abcdefghijk"]).values())) == 12


def test_subject_scores_draws_every_subject():
    scores = pd.DataFrame({"method": list("aabbb"), "accuracy": [0.1, 0.2, 0.3, 0.4, 0.5]})
    dots = [list(dots.get_offsets()[:, 0]) for dots in plots.subject_scores(scores).collections]
    assert dots == [[0.1, 0.2], [0.3, 0.4, 0.5]]


def test_confusion_gives_shares_of_each_true_class():
    ax = plots.confusion(list("aaaab"), list("aaacb"))
    assert [text.get_text() for text in ax.texts] == ["75", "", "25", "", "100", ""]
