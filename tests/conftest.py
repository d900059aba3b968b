import os

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

import harlab
from harlab import datasets
from harlab.features._graph import DEFINITIONS

matplotlib.use("agg")
settings.register_profile("harlab", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("harlab")

# Tests see the public sets only through the `public` fixture.
PUBLIC_DATA = os.path.abspath(os.environ.get("HARLAB_DATA") or "data")  # noqa: PTH100


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="treat a skipped test as failed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--fail-on-skip"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session", autouse=True)
def _private_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HARLAB_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("HARLAB_DATA", str(tmp_path_factory.mktemp("no-data")))
        patch.setenv("HARLAB_MIRROR", "file:///no-mirror")
        yield


@pytest.fixture(autouse=True)
def _forget_new_features():
    before = dict(DEFINITIONS)
    yield
    DEFINITIONS.clear()
    DEFINITIONS.update(before)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def public():
    """A function that gives the folder with a public set, or skips the test."""

    def folder(name):
        if datasets.locate(name, PUBLIC_DATA) is None:
            pytest.skip(f"needs {name}: run `harlab data fetch {name}`, or set HARLAB_DATA")
        return PUBLIC_DATA

    return folder


@pytest.fixture(scope="session")
def uci_gyro(public):
    """The 30 features of UCI HAR that Tsanousa et al. use."""
    X, y, subjects = datasets.load_uci_har(public("uci_har"))
    return X.filter(regex=r"^tBodyGyro(Jerk)?-(mean|std|mad|max|min)\(\)-"), y, subjects


@pytest.fixture(scope="session")
def watch():
    return harlab.make_windows(datasets.load_watch(), seconds=2.56, overlap=0)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
