"""Daily movement, the stated rate of false alarms, and the trade against recall."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harlab
from harlab import HarlabError, HarlabWarning, Recipe, Recording, datasets, plots
from harlab.classifiers import Scores
from harlab.cli import main
from harlab.model import Decision, decide_in_order
from harlab.recognition._daily import daily_movement

TAKES = datasets.simulate_gestures(3, 6)


@pytest.fixture(scope="module")
def model():
    return Recipe(events=True).fit([take for take in TAKES if take.subject < 3])


def test_daily_movement_quietens_a_model_and_leaves_it_the_shake(model):
    taught, new = ([take for take in TAKES if (take.subject < 3) == own] for own in (True, False))
    arms = [Recording(r.signals) for r in datasets.load_watch() if r.subject > 7]  # never taught
    loud = Recipe(events=True, daily_movement=False).fit(taught)
    before, after = (own.evaluate(arms).events.false_alarms_per_hour for own in (loud, model))
    assert after < before / 5
    assert model.evaluate(new).events.by_event.recall.min() > 0.8


def test_an_event_that_is_like_daily_movement_is_still_found(rng):
    t = np.arange(100) / 50
    bump = np.sin(np.pi * np.clip((t - 0.5) / 1.0, 0, 1))
    lean = np.pi / 2 * np.clip((t - 0.6) / 0.6, 0, 1)
    forms = {
        "steps": [0 * t, 0 * t, 9.8 + 3 * (bump > 0.01) * np.sin(4 * np.pi * t)],
        "rising": [2 * bump, 0 * t, 9.8 + 2 * np.gradient(bump) * 16],
        "fall": [
            9.8 * np.sin(lean) + 20 * np.exp(-(((t - 1.25) / 0.05) ** 2)),
            0 * t,
            9.8 * np.cos(lean),
        ],
        "idle": [0 * t, 0 * t, 9.8 + 0 * t],
    }
    takes = [
        Recording(pd.DataFrame(rng.normal(form, 0.2).T, t, ["acc_x", "acc_y", "acc_z"]), name, who)
        for who in "ab" for name, form in forms.items() for _ in range(8)
    ]  # fmt: skip
    assert Recipe(events=True).evaluate(takes, 2).events.by_event.recall.min() > 0.9


@pytest.mark.parametrize("channels", [["acc_x", "acc_y", "acc_z", "gyro_x"], ["acc_y", "pressure"]])
@pytest.mark.parametrize("up", [0, 9.8])
def test_daily_movement_suits_the_channels_and_gravity(channels, up):
    levels = [{"acc_y": up, "pressure": 1000}.get(name, 0) for name in channels]
    like = harlab.Windows(np.tile(np.reshape(levels, (-1, 1)), (3, 1, 16)), channels, 7)
    windows, _ = daily_movement(like, 300, 8, 0, False)
    means = pd.DataFrame(windows.values.mean(axis=2), columns=channels).median()
    assert (windows.shape[1:], windows.rate_hz) == (like.shape[1:], 7)
    np.testing.assert_allclose(means, levels, atol=2)
    assert windows.channel("acc_y").std(axis=1).mean() > 0.3


def test_the_stated_rate_has_its_minutes_and_its_bound():
    recipe = Recipe(events=True, max_false_alarms=30)
    with pytest.warns(HarlabWarning, match="cannot be promised|was not met"):
        result = recipe.evaluate(TAKES, 2, repeats=2)
    real, curve = result.events.background.loc["real"], result.events.curve
    assert real.minutes == pytest.approx(3, abs=0.3)  # a repeat adds none
    assert (
        real.at_most
        >= stats.chi2.ppf(0.95, 2 * real.false_alarms + 2) / 2 / (real.minutes / 60)
        > 50
    )
    assert "minutes of made up background" in repr(result)
    assert (curve.diff().iloc[1:] >= 0).all(axis=None)
    assert len(plots.false_alarms(result.events).get_legend().texts) == 2
    with pytest.raises(HarlabError, match="is for events"):
        Recipe(max_false_alarms=2)


def test_fewer_false_alarms_take_a_higher_threshold():
    weak = {"events": True, "features": [f"{c}__log_std" for c in TAKES[0].channels]}
    loose = Recipe(**weak, max_false_alarms=9999).fit(TAKES)
    with pytest.warns(HarlabWarning, match="at least 18 minutes of real background"):
        strict = Recipe(**weak, max_false_alarms=10).fit(TAKES)
    assert strict.decision.threshold > loose.decision.threshold
    with pytest.warns(HarlabWarning) as said:
        Recipe(events=True, features=["acc_z__mean"], max_false_alarms=0.1).fit(TAKES)
    assert any("cannot be met" in str(warning.message) for warning in said)


def test_a_sensitivity_is_one_events_own(model):
    def found(own):
        return own.evaluate(TAKES).events.by_event.recall

    expected = found(model).mask(lambda recall: recall.index == "left", 0)
    assert found(model.with_sensitivity({"left": 0})).tolist() == pytest.approx(
        expected.tolist(), abs=0.06
    )
    with pytest.raises(HarlabError, match="Did you mean 'left'"):
        model.with_sensitivity({"lef": 2})


def test_a_long_recording_takes_a_chunks_memory_and_gives_the_same_events(model, monkeypatch):
    rows = np.vstack([take.signals for take in TAKES] * 8)
    recording = Recording(pd.DataFrame(rows, columns=TAKES[0].channels), rate_hz=50)
    expected = model.predict(recording)
    for module in ("_model", "_inference"):
        monkeypatch.setattr(f"harlab.model.{module}.CHUNK_ROWS", 2000)
    tracemalloc.start()
    found, peak = model.predict(recording), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    pd.testing.assert_frame_equal(found, expected)
    assert peak < rows.nbytes / 2


def test_the_command_says_what_a_change_of_movement_costs(model, tmp_path, capsys):
    model.save(tmp_path / "model")
    TAKES[-1].signals.to_csv(tmp_path / "day.csv")
    assert main(["test", str(tmp_path / "model"), str(tmp_path / "day.csv")]) == 0
    assert "0 false alarms an hour" in capsys.readouterr().out
    found = model.evaluate(TAKES, stress=True).stress.found
    assert found["as recorded"] == (model.evaluate(TAKES).events.outcomes.outcome == "hit").sum()
    assert found["1% of reads failed"] >= 0.95 * found["as recorded"]


@pytest.mark.parametrize(
    ("leads", "reported"),
    [
        ([(5, 0), (5, 0), (0, 2), (0, 2)], [1]),  # 4 is under half of 10
        ([(5, 0), (5, 0), (0, 3), (0, 3)], [1, 2]),
        ([(5, 0), (5, 0), (0, 0), (0, 2), (0, 2)], [1, 2]),  # after a pause
    ],
)
def test_a_weak_event_that_starts_as_another_ends_is_a_rebound(leads, reported):
    evidence = np.array([(0.0, *row) for row in leads])
    decision = Decision(background=0, threshold=1.0, drops_rebounds=True)
    rows = np.arange(len(evidence))
    verdicts = decide_in_order(decision, Scores(evidence, evidence), rows, 0 * rows)
    assert [verdict.label for verdict in verdicts] == reported


def test_fitting_alone_says_that_a_limit_cannot_be_promised():
    with pytest.warns(HarlabWarning) as caught:
        Recipe(events=True, max_false_alarms=0.5).fit(TAKES)
    assert any("at least 360 minutes" in str(warning.message) for warning in caught)


def test_a_model_shows_the_sensitivities_that_were_changed(model):
    assert "sensitivity" not in repr(model)
    assert repr(model.with_sensitivity({"left": 0})).endswith(", sensitivity 0 for left>")


def test_the_curve_is_on_the_scale_of_with_sensitivity(model):
    dull = model.with_sensitivity(1 / 16).evaluate(TAKES).events
    usual = model.evaluate(TAKES).events.curve.recall[[1 / 16, 1 / 2]]
    assert dull.curve.recall[usual.index].tolist() == pytest.approx(usual.tolist(), abs=0.05)
    assert usual.iloc[0] < usual.iloc[1] - 0.1
