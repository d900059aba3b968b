import pytest

from harlab.features._graph import DEFINITIONS


@pytest.fixture(autouse=True)
def _forget_new_features():
    before = dict(DEFINITIONS)
    yield
    DEFINITIONS.clear()
    DEFINITIONS.update(before)
