import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.tree import DecisionTreeClassifier

import harlab
from harlab import HarlabError, Recording, datasets, device, plots
from harlab.evaluation import svm
from harlab.recognition import (
    HierarchicalClassifier,
    MotionRule,
    Node,
    posture_signals,
    separation,
    zhang_hierarchy,
)

AXES, ANGLES = ["acc_x", "acc_y", "acc_z"], ["acc_pitch", "acc_roll", "acc_theta"]


def test_signals_of_known_vectors():
    values = pd.DataFrame(
        [[10, 0, 0], [0, -6, 6], [3, 4, 12], [0, 0, 10]], [0, 0.1, 0.2, 9.0], AXES
    )
    found = posture_signals(Recording(values, list("aabb"), has_gravity=True))
    np.testing.assert_allclose(found.acc_magnitude, [10, 72**0.5, 13, 10])
    np.testing.assert_allclose(found.acc_change, [0, 10 - 72**0.5, 13 - 72**0.5, 0])
    np.testing.assert_allclose(found[ANGLES].iloc[:2], [[90, 0, 0], [0, -45, 45]])
    assert list(found.label) == list("aabb")
    with pytest.raises(HarlabError, match="read from gravity"):
        posture_signals(Recording(values, has_gravity=False))


@given(st.lists(st.tuples(st.sampled_from([0.1, 0.6, 2.0]), st.integers(1, 8)), min_size=1))
def test_the_rule_at_1_hz_equals_a_plain_loop(spells):
    changes = [change for change, length in spells for _ in range(length)]
    size = 10 + np.cumsum([0, *(change * (-1) ** i for i, change in enumerate(changes))])
    expected = ["still"]
    for i in range(len(changes)):
        expected.append(expected[-1])
        for state, last, inside in (
            ("moving", 3, lambda c: c > 0.8),
            ("still", 6, lambda c: c < 0.4),
        ):
            if i + 1 >= last and all(map(inside, changes[i + 1 - last : i + 1])):
                expected[-last:] = [state] * last
    X = pd.DataFrame({"time_s": np.arange(len(size)), "acc_magnitude": size})
    for per_second in (True, False):
        assert list(MotionRule(per_second=per_second).predict(pd.concat([X, X]))) == expected * 2


def test_the_rule_on_hapt_matches_an_independent_implementation(public):
    recordings = datasets.load_hapt(public("hapt"), transitions=False)

    def right(rate_hz, **settings):
        rows = pd.concat([posture_signals(r, rate_hz) for r in recordings], ignore_index=True)
        rows = rows.assign(found=MotionRule(**settings).predict).dropna()
        moves = rows.label.isin(["walking", "upstairs", "downstairs"])
        return (rows.found[moves] == "moving").mean(), (rows.found[~moves] == "still").mean()

    assert right(1) == pytest.approx((0.99, 0.99), abs=0.01)
    assert right(10, per_second=False)[0] == pytest.approx(0.54, abs=0.05)
    assert min(right(10)) > 0.9


@pytest.fixture(scope="module")
def subjects():
    return [posture_signals(recording) for recording in datasets.simulate_postures(2)]


def test_the_preset_equals_its_three_layers_run_by_hand(subjects):
    train, test = subjects
    still = train.dropna().query("label != 'walk'").astype({"label": str})
    sits = still.label.str.startswith("sit")
    coarse = svm().fit(still[AXES], still.label.mask(sits, "sit postures")).predict(test[AXES])
    fine = svm().fit(still.loc[sits, ANGLES], still.label[sits]).predict(test[ANGLES])
    moving = MotionRule().predict(test) == "moving"
    expected = np.select([moving, coarse == "sit postures"], ["walk", fine], coarse)

    model = clone(zhang_hierarchy(moving="walk")).fit(train, train.label)
    assert list(model.predict(test)) == list(expected)
    assert model.score(test, test.label) == (expected == test.label)[test.label.notna()].mean()
    assert set(model.models_) == {"motion", "still", "sit postures"}
    paths = dict(zip(expected, model.decision_path(test), strict=True))
    assert paths["walk"] == ("motion", "moving", "walk")
    assert paths["sit-R"] == ("motion", "still", "sit postures", "sit-R")


def test_a_teacher_who_never_moved_still_gives_a_model(subjects):
    train = subjects[0].query("label in ['sta-U', 'lyi-B']")
    model = zhang_hierarchy(moving=[]).fit(train, train.label)
    assert set(model.predict(subjects[1])) == {"sta-U", "lyi-B"}


def test_expected_cost_weighs_each_node_by_its_rows():
    X = pd.DataFrame({"acc_x__mean": [0, 0, 0, 0, 0, 0, 1, 1], "acc_x__std": range(8)})
    below = Node("active", ["acc_x__std"], DecisionTreeClassifier(), [1, 2])
    root = Node("all", ["acc_x__mean"], DecisionTreeClassifier(), [0, below])
    model = HierarchicalClassifier(root).fit(X, [0] * 6 + [1, 2])
    assert list(model.predict(X)) == [0] * 6 + [1, 2]
    extra = device.feature_cost(["acc_x__std"], 100).fpo - 100
    assert device.hierarchy_cost(model, n_samples=100).fpo == 101 + round((extra + 1) / 4)


def test_faulty_trees_are_named(subjects):
    train = subjects[0]
    with pytest.raises(HarlabError, match="Unknown class in this hierarchy: 'walk'"):
        zhang_hierarchy(moving=["walking"]).fit(train, train.label)
    with pytest.raises(HarlabError, match="answer from node 'all': 'c'"):
        HierarchicalClassifier(Node("all", AXES, lambda X: ["c"] * len(X), "ab")).fit(
            train.iloc[:2], [*"ab"]
        )


def test_separation_is_the_auc(subjects):
    rows = subjects[0].query("label in ['sta-U', 'walk']")
    auc = roc_auc_score(rows.label == "walk", rows.acc_y)
    table = separation(subjects[0][AXES], subjects[0].label)
    assert (len(table), table.acc_y["sta-U", "walk"]) == (45, pytest.approx(abs(2 * auc - 1)))


def test_the_simulator_is_seeded_physical_and_the_same_at_any_rate():
    slow, fast = (datasets.simulate_postures(13, rate_hz) for rate_hz in (1, 10))
    assert slow[0].signals.equals(datasets.simulate_postures(1)[0].signals)
    assert not slow[0].signals.equals(datasets.simulate_postures(1, seed=1)[0].signals)
    np.testing.assert_allclose(fast[4].signals[::10], slow[4].signals, atol=0.4)
    means = (
        pd.concat(map(posture_signals, slow)).groupby("label", observed=True)[AXES].mean() / 9.81
    )
    expected = {"sta-U": [1, 0, 0], "lyi-B": [0, 1, 0], "lyi-Fd": [0, -1, 0], "lyi-R": [0, 0, 1]}
    np.testing.assert_allclose(means.loc[[*expected]], [*expected.values()], atol=0.15)
    assert means.acc_z["sit-R"] > 0.2 > -0.2 > means.acc_z["sit-L"]


def test_what_is_made_from_the_simulator_says_so(subjects):
    w = harlab.make_windows(datasets.simulate_postures(2, rate_hz=10), overlap=0)
    X = harlab.FeatureExtractor().fit_transform(w)
    assert "simulated" in repr(w)
    assert "simulated" in repr(harlab.evaluate(X, w.labels, w.subjects, n_jobs=1, progress=False))
    assert (
        plots.recording_signals(subjects[0], ANGLES, labels="label").get_title("left")
        == "Simulated"
    )


def test_a_jittery_log_at_the_wanted_rate_keeps_every_row(rng):
    signals = pd.DataFrame(
        9.8 * np.eye(3)[[0] * 600], np.arange(600) + rng.normal(0, 0.01, 600), AXES
    )
    assert len(posture_signals(Recording(signals), rate_hz=1)) == 600
