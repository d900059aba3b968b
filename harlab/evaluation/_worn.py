"""What a wearer would have met: the scores of whole held-out recordings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from harlab.model import Model, length_s

HIT, MISS, FALSE_ALARM = "hit", "miss", "false alarm"


@dataclass(frozen=True, repr=False)
class WornScore:
    """The labels that `Model.predict` gives for held-out recordings, against the true ones.

    Attributes
    ----------
    steps : DataFrame
        fold, subject, recording, time_s, stretch, true, predicted and confidence of each window.
        The true label is that at its middle; a window without one is not scored.
    accuracy : float
        The share of right labels, as a mean over subjects.
    false_changes_per_hour : float
        How often the label changes to a wrong one while the activity stays the same.
    delay_s : float
        The mean time from a true change to the first right label, with the half window that must
        fill. NaN if no recording holds a change.
    lost : float or None
        With ``unknown``, the share of the labelled windows that were called so.
    """

    steps: pd.DataFrame
    accuracy: float
    false_changes_per_hour: float
    delay_s: float
    lost: float | None

    def __repr__(self) -> str:
        text = (
            f"As worn, on whole held-out recordings: {self.accuracy:.1%}, with "
            f"{self.false_changes_per_hour:.0f} false changes an hour."
        )
        if np.isfinite(self.delay_s):
            text += f" A true change shows after {self.delay_s:.1f} s."
        return text if self.lost is None else f"{text} {self.lost:.1%} is lost to unknown."


@dataclass(frozen=True, repr=False)
class EventScore:
    """The events that `Model.predict` reports in held-out recordings, against the true ones.

    An event is found if it is named rightly within 0.5 s of its span. Any other report, a second
    one too, is a false alarm.

    Attributes
    ----------
    outcomes : DataFrame
        fold, subject, recording, time_s, activity, outcome ("hit", "miss" or "false alarm") and
        confidence, with the true span's start_s and end_s, and a hit's delay_s.
    hours : float
        Of the recordings. NaN if they hold no background, so that false alarms cannot be judged.
    counts : DataFrame or None
        What `background` and `curve` are computed from.
    sensitivity : float
        That of the model as it was scored. It is 1 if the events have different ones, and the
        `curve` is then by multiples of those.
    """

    outcomes: pd.DataFrame
    hours: float
    counts: pd.DataFrame | None = None
    sensitivity: float = 1.0

    @property
    def background(self) -> pd.DataFrame:
        """The false alarms in held-out background: a row for the "real", and one for the "made up".

        It has their ``minutes``, ``false_alarms``, ``per_hour``, and ``at_most``, which is the one-sided
        95% upper bound for a Poisson process.
        """
        own = pd.Series() if self.counts is None else self.counts.loc[1.0]
        kinds = [kind for kind in ("real", "made_up") if own.get(f"{kind}_hours", 0) > 0]
        n, hours = (own[[kind + end for kind in kinds]].to_numpy(float) for end in ("", "_hours"))
        columns = {"minutes": 60 * hours, "false_alarms": n, "per_hour": n / hours}
        columns["at_most"] = np.ceil(stats.gamma.ppf(0.95, n + 1) / hours)
        return pd.DataFrame(columns, [kind.replace("_", " ") for kind in kinds])

    @property
    def curve(self) -> pd.DataFrame:
        """By ``sensitivity``: the ``recall``, and the false alarms an hour in each kind of background."""
        assert self.counts is not None
        own = self.counts.set_axis(self.counts.index * self.sensitivity).rename_axis("sensitivity")
        rates = {
            f"{kind}_per_hour": own[kind] / own[f"{kind}_hours"] for kind in ("real", "made_up")
        }
        return pd.DataFrame({"recall": own["hits"] / own["events"], **rates})

    @property
    def f1(self) -> float:
        """Twice the hits, over the true events and the reports together."""
        n_hits = int((self.outcomes["outcome"] == HIT).sum())
        return 2 * n_hits / max(1, len(self.outcomes) + n_hits)

    @property
    def by_event(self) -> pd.DataFrame:
        """A row for each kind: its number, recall, precision, F1 and false alarms."""
        counts = pd.crosstab(self.outcomes["activity"], self.outcomes["outcome"])
        hits, misses, false = (counts.get(name, 0) for name in (HIT, MISS, FALSE_ALARM))
        return pd.DataFrame(index=counts.index).assign(
            n=hits + misses,
            recall=lambda table: hits / table["n"],
            precision=hits / pd.Series(hits + false, counts.index),
            f1=lambda table: 2 * hits / (table["n"] + hits + false),
            false_alarms=false,
        )

    @property
    def false_alarms_per_hour(self) -> float:
        """NaN if there is no background to judge them on."""
        return int((self.outcomes["outcome"] == FALSE_ALARM).sum()) / self.hours

    @property
    def delay_s(self) -> float:
        """The mean time from an event's end to its report."""
        return float(self.outcomes["delay_s"].astype(float).mean())

    def __repr__(self) -> str:
        outcomes = self.outcomes["outcome"]
        n_hits, n_events = (outcomes == HIT).sum(), (outcomes != FALSE_ALARM).sum()
        score = f"F1 {self.f1:.3f}, with {n_hits} of {n_events} found"
        lines = [f"Events, on whole held-out recordings: {score}."]
        if not n_events:
            lines = ["No event is labelled in these recordings, so every report is a false alarm."]
        if n_hits:
            lines[0] += f" On average, a report comes {self.delay_s:.1f} s after its event's end."
        for kind, (minutes, _, rate, most) in zip(
            self.background.index, self.background.to_numpy(), strict=True
        ):
            lines.append(
                f"In {minutes:.3g} minutes of {kind} background that was not trained on: {rate:.0f} false "
                f"alarms an hour, and with 95% confidence at most {most:.0f}."
            )
        if "real" not in self.background.index:
            lines.append("There is no real background to judge false alarms on.")
        return "\n".join(lines)


def worn_score(steps: pd.DataFrame, models: Mapping[int, Model]) -> WornScore:
    """Of the steps that each fold's model gave."""
    model, step_s = next(iter(models.values())), {k: m.framing.step_s for k, m in models.items()}
    hours = steps["fold"][steps["true"].notna()].map(step_s).sum() / 3600
    true, said, stretch = steps["true"], steps["predicted"], steps[["fold", "stretch"]]
    goes_on = (stretch == stretch.shift()).all(axis=1) & (true == true.shift())
    n_false = int((goes_on & (said != said.shift()) & (said != true)).sum())
    known = steps[true.notna()]
    is_right = known["true"] == known["predicted"]
    lost = float((known["predicted"] == model.decision.unknown_label).mean())
    return WornScore(
        steps,
        float(is_right.groupby(known["subject"]).mean().mean()),
        n_false / hours if hours else np.nan,
        _mean_lag_s(known) + length_s(model.framing) / 2,
        lost if model.decision.has_unknown else None,
    )


def _mean_lag_s(steps: pd.DataFrame) -> float:
    """From the first step of each new activity to its first right label, where there is one."""
    stretch = steps[["fold", "stretch"]]
    is_new_stretch = (stretch != stretch.shift()).any(axis=1)
    span = (is_new_stretch | (steps["true"] != steps["true"].shift())).cumsum()
    right_s = steps["time_s"].where(steps["true"] == steps["predicted"])
    lags = right_s.groupby(span).min() - steps["time_s"].groupby(span).min()
    return float(lags[~is_new_stretch.groupby(span).first()].mean())
