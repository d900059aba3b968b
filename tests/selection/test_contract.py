import numpy as np
import pandas as pd
import pytest
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    check_estimator,
    check_set_output_transform_pandas,
    check_transformer_get_feature_names_out_pandas,
)

from harlab import HarlabError, selection

pytestmark = [
    pytest.mark.parametrize("name", selection.__all__),
    # The checks use tiny random tables, on which the selectors rightly warn.
    pytest.mark.filterwarnings("ignore::harlab.HarlabWarning", "ignore:No features were selected"),
]


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_passes_scikit_learns_checks(name):
    selector = getattr(selection, name)()
    results = check_estimator(selector, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40
    check_dataframe_column_names_consistency(name, selector)
    check_transformer_get_feature_names_out_pandas(name, selector)
    check_set_output_transform_pandas(name, selector)


def test_keeps_names_and_leaves_its_input_alone(name, rng):
    y = np.repeat(["sit", "walk"], 50)
    X = pd.DataFrame(rng.normal(size=(100, 12)) + 9 * (y == "walk")[:, None]).add_prefix("f")
    before, selector = X.copy(), getattr(selection, name)()
    kept = selector.fit_transform(X, y)
    assert kept.equals(before[selector.get_feature_names_out()])
    assert X.equals(before)


def test_missing_labels_are_refused(name, rng):
    with pytest.raises(HarlabError, match="labels are missing"):
        getattr(selection, name)().fit(rng.normal(size=(9, 3)), ["a", "b", None] * 3)
