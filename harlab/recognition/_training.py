"""From labelled recordings to a model."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import has_fit_parameter

from harlab import _clock
from harlab._errors import HarlabError, check_count, check_positive
from harlab._svm import svm
from harlab._types import Array, Ints
from harlab.features import FeatureExtractor
from harlab.recognition._framing import Framing
from harlab.recognition._model import Model
from harlab.recognition._postures import AXES
from harlab.recordings import Recording
from harlab.windows import Windows, common_rate_hz

# Khan et al., section III.E. They give neither the median's length nor the step.
KHAN = Framing(25.0, seconds=5.0, overlap=0.8, median=3, low_pass=False, max_gap_s=1.0)


def train(
    recordings: Recording | Iterable[Recording],
    features: str | Sequence[str] = "peng",
    selector: Any = None,
    classifier: Any = None,
    *,
    framing: Framing | None = None,
    channels: Sequence[str] | None = None,
) -> Model:
    """Train a model on labelled recordings, through the filters that its stream will use.

    Parameters
    ----------
    recordings : Recording or iterable of Recording
    features : str or sequence of str
        The candidates, as for `FeatureExtractor`.
    selector : estimator, optional
        One whose ``fit`` takes ``groups`` or ``sources`` is given the subjects or the sources.
    classifier : estimator, optional
        By default an RBF SVM on standardised inputs.
    framing : Framing, optional
        By default the usual windows, at the rate of the slowest recording.
    channels : sequence of str, optional

    Examples
    --------
    >>> from harlab import datasets
    >>> train(datasets.load_watch()[:14], "khan")
    <Model: 6 activities from 6 features, 2.56 s at 50 Hz>
    """
    recordings = [recordings] if isinstance(recordings, Recording) else list(recordings)
    framing = framing or (framing_for(recordings) if recordings else Framing())
    windows = labelled(framing.windows(recordings, channels))
    return Model.from_pipeline(fitted(windows, features, selector, classifier), framing, windows)


def train_khan(recordings: Recording | Iterable[Recording], n_examples: int = 3) -> Model:
    """The phone application of Khan et al., taught with a few examples of each activity.

    It has a median filter, 25 Hz, a 5 s window every second, their six features and the three
    nearest neighbours. The examples are spread evenly over each activity's windows.
    """
    windows = labelled(KHAN.windows(recordings, AXES))
    windows = windows[examples(windows.labels, n_examples)]
    return Model.from_pipeline(fitted(windows, "khan", None, khan_classifier()), KHAN, windows)


def khan_classifier() -> Pipeline:
    return make_pipeline(StandardScaler(), KNeighborsClassifier(3))


def rows_by_activity(labels: Any) -> dict[Any, Ints]:
    groups = pd.Series(labels).groupby(labels).indices
    return {name: np.asarray(rows) for name, rows in groups.items()}


def examples(labels: Any, n_examples: int = 3) -> Ints:
    """The rows of some windows of each activity."""
    check_count("n_examples", n_examples)
    chosen = []
    for name, rows in rows_by_activity(labels).items():
        if len(rows) < n_examples:
            raise HarlabError(
                f"{name!r} has {len(rows)} of the {n_examples} examples that are needed. Record "
                f"it for at least {KHAN.seconds + n_examples * KHAN.step_s:g} s without a break."
            )
        chosen.append(rows[((np.arange(n_examples) + 0.5) * len(rows) / n_examples).astype(int)])
    return np.concatenate(chosen)


def framing_for(recordings: list[Recording], rate_hz: float | None = None, **more: Any) -> Framing:
    rate_hz = common_rate_hz([r.rate_hz for r in recordings]) if rate_hz is None else rate_hz
    check_positive("rate_hz", rate_hz)
    return Framing(rate_hz, max_gap_s=max(Framing.max_gap_s, _clock.gap_limit_s(rate_hz)), **more)


def labelled(windows: Windows) -> Windows:
    if windows.labels is None:
        raise HarlabError("These windows have no labels. Give each recording its activities.")
    missing = pd.isna(windows.labels)
    return windows[~missing] if missing.any() else windows


def targets(labels: Any) -> Array:
    """Labels in a type that scikit-learn takes, and of at least two activities."""
    labels = pd.Series(labels).infer_objects().to_numpy()
    if len(names := pd.unique(labels)) < 2:
        found = f"only {str(names[0])!r}" if len(names) else "none"
        raise HarlabError(f"A model needs at least two activities, and there is {found}. Add more.")
    return np.asarray(labels)


def fresh(classifier: Any) -> Any:
    return svm() if classifier is None else clone(classifier)


def fitted(
    windows: Windows, features: str | Sequence[str], selector: Any, classifier: Any
) -> Pipeline:
    """A pipeline of the selected features alone, and the classifier."""
    y, extractor = targets(windows.labels), FeatureExtractor(features)
    X = extractor.fit_transform(windows)
    if selector is not None:
        known = {"groups": windows.subjects, "sources": windows.sources}
        extra = {k: v for k, v in known.items() if v is not None and has_fit_parameter(selector, k)}
        X = X.loc[:, clone(selector).fit(X, y, **extra).get_support()]
        if X.shape[1] == 0:
            raise HarlabError("The selector chose no feature. Loosen it, or use another.")
        extractor = FeatureExtractor(list(X.columns)).fit(windows)
    return make_pipeline(extractor, fresh(classifier).fit(X, y))
