"""What features are worth, and how they part the windows."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from harlab._errors import HarlabError, check_choice
from harlab.features import Prices
from harlab.model import Model, inference
from harlab.plots._style import BLUE, INK, axes, colours, literal
from harlab.recognition import BoundRecipe, Recipe, task_of
from harlab.recordings import Recording
from harlab.windows import Windows, rows_by

_MOST_WINDOWS, _N_SHUFFLES = 4000, 5


def feature_worth(
    model: Model, data: Windows | Iterable[Recording], ax: Axes | None = None
) -> Axes:
    """Draw what each of a model's features is worth against what it costs.

    Its worth is the fall in mean recall when its values are shuffled among the windows. Two features
    that say the same thing can both look worthless. Its cost is its share of the features'
    operations, with each shared step split among those that use it.

    Parameters
    ----------
    model : Model
        Whose features are drawn.
    data : recordings or Windows
        With labels, and best of people that the model has not seen.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on, with a numbered point for each feature and a key.
    """
    windows = BoundRecipe.of(
        Recipe(model.framing, channels=model.needs), data, task_of(model)
    ).windows()
    windows = windows[:: 1 + len(windows) // _MOST_WINDOWS]
    X, rng = inference(model).features(windows), np.random.default_rng(0)

    def recall(shuffled: int | None) -> float:
        own = X.copy()
        if shuffled is not None:
            rng.shuffle(own[:, shuffled])
        said = inference(model).stored.classes[
            inference(model).stored.score(own).evidence.argmax(axis=1)
        ]
        return float(
            np.mean([np.mean(said[k] == name) for name, k in rows_by(windows.labels).items()])
        )

    columns, whole = range(X.shape[1]), recall(None)
    worths = 100 * np.array(
        [whole - np.mean([recall(k) for _ in range(_N_SHUFFLES)]) for k in columns]
    )
    costs = Prices(model.features, model.framing.n_samples).shares(columns, 0)
    ax = axes(ax, 8.5, 4.4)
    ax.axhline(0, color="0.8", lw=0.8)
    ax.scatter(costs, worths, color=BLUE)
    key = []
    for rank, k in enumerate(np.argsort(-worths)[:20], 1):
        ax.annotate(
            str(rank), (costs[k], worths[k]), (4, 3), textcoords="offset points", fontsize=8
        )
        key.append(f"{rank:2}  {literal(model.features[k])}")
    ax.text(1.02, 1, "\n".join(key), transform=ax.transAxes, va="top", fontsize=8, color=INK)
    ax.set_xlim(left=0)
    ax.set(
        xlabel="Its share of the operations a window (counted)",
        ylabel="Mean recall lost without it (points)",
    )
    return ax


def scatter(
    X: pd.DataFrame, by: Any, features: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a point for each window, placed by two features or by a projection of all.

    Parameters
    ----------
    X : DataFrame of shape (n_windows, n_features)
        As from `FeatureExtractor`.
    by : array-like of shape (n_windows,)
        What colours each point, such as ``windows.labels`` or ``windows.subjects``.
    features : (str, str), optional
        The columns along x and y. By default, the first two principal components of all, scaled.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on. Of over 4,000 windows, an even sample is drawn.
    """
    if np.shape(by) != (len(X),) or len(X.columns if features is None else features) < 2:
        raise HarlabError(
            f"scatter needs two features, and a value of `by` for each of {len(X)} rows."
        )
    some = slice(None, None, 1 + len(X) // _MOST_WINDOWS)
    if features is None:
        projection = PCA(2, random_state=0)
        points = projection.fit_transform(scale(X.iloc[some]))
        shares = enumerate(projection.explained_variance_ratio_, 1)
        titles = [f"Component {k} ({share:.0%} of the variance)" for k, share in shares]
    else:
        for name in features:
            check_choice("feature", name, X.columns)
        points, titles = X[list(features)].to_numpy()[some], [literal(name) for name in features]
    ax, groups = axes(ax, 7.5, 4.6), rows_by(np.asarray(by)[some])
    dots = [
        ax.scatter(
            points[groups[name], 0],
            points[groups[name], 1],
            s=9,
            color=colour,
            alpha=0.6,
            lw=0,
            marker="os^"[k // 8 % 3],
        )
        for k, (name, colour) in enumerate(colours(groups).items())
    ]
    key = {"frameon": False, "markerscale": 2, "ncols": 1 + len(groups) // 16, "fontsize": "small"}
    ax.legend(dots, map(literal, groups), loc="upper left", bbox_to_anchor=(1, 1), **key)
    ax.set(xlabel=titles[0], ylabel=titles[1])
    return ax
