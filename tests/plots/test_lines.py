import matplotlib.pyplot as plt
import pandas as pd

from harlab import plots


def test_names_on_the_x_axis_stay_names():
    ax = plots.lines(pd.DataFrame({"CFS": [60, 50, 40]}, ["1 / features", "0.3", "5"]), "Accuracy")
    ax.figure.canvas.draw()
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["1 / features", "0.3", "5"]
    plt.close(ax.figure)


def test_the_front_is_named_even_where_a_row_has_no_classifier():
    rows = [
        ("TSM 4", "linear", 4, 100, 0.7),
        ("TSM 8", "svm", 8, 900, 0.6),
        ("Design", None, 9, 500, 0.9),
    ]
    table = pd.DataFrame(
        rows, columns=["method", "classifier", "n_features", "total_fpo", "accuracy"]
    )
    ax = plots.front(table.assign(accuracy_low=0.5, accuracy_high=0.95), "total_fpo")
    assert ax.texts[-1].get_text() == "1: TSM, 4 features, linear;   2: Design, 9 features"
    plt.close(ax.figure)
