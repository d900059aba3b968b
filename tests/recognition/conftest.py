import pytest

from harlab import datasets
from harlab.recognition import train
from harlab.selection import TwoStageSelector


@pytest.fixture(scope="session")
def wearers():
    """The right wrists of four subjects to train on, and of a fifth."""
    own = [r for r in datasets.load_watch() if r.source == "right_wrist"]
    return [r for r in own if r.subject <= 4], [r for r in own if r.subject == 5]


@pytest.fixture(scope="session")
def model(wearers):
    return train(wearers[0], "tsanousa", TwoStageSelector(6, terms="linear"))
