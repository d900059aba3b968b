import warnings

import numpy as np
import pandas as pd
import pytest

import harlab
from harlab import cohort, datasets


@pytest.fixture(scope="package")
def client():
    """Two worker processes on loopback, which every call without a scheduler then uses."""
    with cohort.cluster(workers=2) as client:
        yield client


@pytest.fixture(scope="session")
def save():
    """A function that writes a CSV file of someone moving, at 50 Hz unless times are given."""

    def write(path, n_rows=600, seed=0, times=None, level=9.81, **columns):
        times = np.arange(n_rows) / 50 if times is None else times
        values = np.random.default_rng(seed).normal([0, 0, level], 1, (len(times), 3)).round(4)
        frame = pd.DataFrame(values, columns=[f"acc_{axis} (m/s2)" for axis in "xyz"])
        frame.insert(0, "time (s)", times)
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.assign(**columns).to_csv(path, index=False)
        return path

    return write


@pytest.fixture(scope="session")
def in_memory():
    """A function that gives the rows of a table without `harlab.cohort`, and the warnings."""

    def rows(path, features="tsanousa", *cut, reading=None, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", harlab.HarlabWarning)
            recordings = harlab.read_folder(path, same_rate=False, **reading or {})
            w = harlab.make_windows(recordings, *cut, **options)
        about = {
            "recording": [recordings[number].name for number in w.recordings],
            "subject": w.subjects,
            "source": w.sources,
            "label": w.labels,
        }
        texts = pd.DataFrame(about).astype("string")
        X = harlab.FeatureExtractor(features).fit_transform(w)
        joined = texts.assign(start_s=w.start_s).join(X)
        joined.attrs = X.attrs
        return joined, {str(own.message) for own in caught}

    return rows


@pytest.fixture(scope="session")
def same_rows():
    def check(found, expected):
        texts = dict.fromkeys(["recording", "subject", "source", "label"], "string")
        found, expected = found.astype(texts), expected.astype(texts)
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=1e-9)

    return check


@pytest.fixture(scope="session")
def people(tmp_path_factory):
    """A file for each of five people in the embedded sample. They do not all do everything."""
    folder = tmp_path_factory.mktemp("people")
    recordings = datasets.load_watch()
    for number, subject in enumerate(sorted({r.subject for r in recordings})[:5]):
        own = [r for r in recordings if r.subject == subject][number:]
        rows = pd.concat(r.signals.iloc[:, :3].assign(label=r.labels.astype(str)) for r in own)
        rows = rows.set_axis(pd.Index(np.arange(len(rows)) / 50, name="time (s)"))
        rows.iloc[:300, 3] = None
        (folder / f"p{number}").mkdir()
        rows.assign(device="ab"[number % 2]).to_csv(folder / f"p{number}/day.csv")
    return folder
