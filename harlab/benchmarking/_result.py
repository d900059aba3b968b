"""What `benchmark` returns."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from harlab._errors import check_choice
from harlab._shown import as_html
from harlab.evaluation import DIGITS, mean_and_interval, paired_tests

COSTS = ("fpo", "ram_bytes", "flash_bytes")
_TITLES = {
    "accuracy": "Accuracy (%)", "macro_f1": "Macro-F1 (%)",
    "fpo": "Operations", "ram_bytes": "RAM (B)", "flash_bytes": "Flash data (B)",
}  # fmt: skip
_LEAST_RANKED = 3  # methods and sets, for Friedman's test
_LATEX = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "−": "$-$",
}  # fmt: skip
_LATEX_TAKES = "ßæÆøØłŁ–—±×µ°‘’“”"  # noqa: RUF001
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


@dataclass(frozen=True, repr=False)
class Benchmark:
    """The results of `benchmark`.

    Attributes
    ----------
    scores : DataFrame
        data, method, repeat, subject, accuracy and macro_f1, of each held-out subject.
    costs : DataFrame
        data, method, fpo, ram_bytes and flash_bytes: the whole pipeline's, counted, as means over
        the folds, and NaN where they are unknown. The flash is that of the model's data, without code.
        ``error`` says why a method failed, or is empty.
    transfer : DataFrame
        As `scores`, with the set that each model was ``trained_on``. With ``across=True`` it also has
        the scores on other sets, of the activities that both have.
    protocol : str
        A paragraph for a methods section, with the versions and the seed.
    """

    scores: pd.DataFrame
    costs: pd.DataFrame
    transfer: pd.DataFrame
    protocol: str

    def summary(self) -> pd.DataFrame:
        """Sum up each method on each set.

        Returns
        -------
        DataFrame
            ``accuracy`` and ``macro_f1`` are means over subjects, each with the ``_low`` and ``_high``
            end of Student's 95% interval. ``repeat_sd`` is the deviation of the accuracy from one
            split to another. The columns of `costs` follow.
        """
        rows = []
        for data, method in self.costs[["data", "method"]].to_numpy():
            own = self.scores[(self.scores["data"] == data) & (self.scores["method"] == method)]
            row: dict[str, float] = {}
            for metric in ("accuracy", "macro_f1"):
                mean, low, high = np.clip(
                    mean_and_interval(own.groupby("subject", sort=False)[metric].mean()), 0, 1
                )
                row |= {metric: mean, f"{metric}_low": low, f"{metric}_high": high}
            rows.append(row | {"repeat_sd": own.groupby("repeat")["accuracy"].mean().std()})
        return pd.concat(
            [self.costs.iloc[:, :2], pd.DataFrame(rows), self.costs.iloc[:, 2:]], axis=1
        )

    def against(self, baseline: Any, metric: str = "accuracy") -> pd.DataFrame:
        """Test each method against one, paired by subject. A subject's score is their mean over repeats.

        It warns if there are too few subjects for any result to be significant.

        Parameters
        ----------
        baseline : str
            The name of one of the methods.
        metric : "accuracy" or "macro_f1"
            What to compare.

        Returns
        -------
        DataFrame
            For each ``data`` and ``method``: the mean ``difference``, which is positive where the method
            is better; the ``low`` and ``high`` end of Student's 95% interval; Wilcoxon's two-sided
            ``p``; and ``p_holm``, which is corrected for all the tests in this table.
        """
        return paired_tests(
            self.scores, self.costs[["data", "method"]].to_numpy().tolist(), baseline, metric
        )

    def ranks(self, metric: str = "accuracy") -> pd.DataFrame:
        """Rank the methods on each set. The best has rank 1, and one that failed comes last.

        Parameters
        ----------
        metric : "accuracy" or "macro_f1"
            What to rank by.

        Returns
        -------
        DataFrame
            Each method's ``mean_rank`` over the sets, best first. ``friedman_p`` tests whether any
            of them differ. It leaves out methods that failed on any set, and is NaN for those, or
            with under three other methods or three sets.
        """
        check_choice("metric", metric, ("accuracy", "macro_f1"))
        table = self.summary().pivot(index="data", columns="method", values=metric)
        table = table.round(DIGITS)
        ranks, whole = table.rank(axis=1, ascending=False, na_option="bottom"), table.dropna(axis=1)
        can_test = min(whole.shape) >= _LEAST_RANKED and whole.nunique(axis=1).max() > 1
        p = stats.friedmanchisquare(*whole.to_numpy().T).pvalue if can_test else np.nan
        means = ranks.mean().sort_values().to_frame("mean_rank")
        return means.assign(friedman_p=pd.Series(p, whole.columns))

    def to_latex(
        self, baseline: Any = None, metric: str = "accuracy", costs: Sequence[str] = ("fpo",)
    ) -> str:
        """Write the summary as a ``tabular``, which needs the booktabs package.

        Parameters
        ----------
        baseline : str, optional
            Add each method's lead over this one, and its corrected p.
        metric : "accuracy" or "macro_f1"
            The score to show, with its 95% interval in brackets.
        costs : sequence of str
            From "fpo", "ram_bytes" and "flash_bytes".

        Returns
        -------
        str
            The LaTeX. With a baseline it needs the width of two columns, and perhaps ``\\footnotesize``.
        """
        table = self._readable([metric], [costs] if isinstance(costs, str) else costs, baseline)
        rows = [
            " & ".join(f"{{{_as_latex(cell)}}}" for cell in row) + r" \\"
            for row in [table.columns, *table.to_numpy()]
        ]
        is_new = table["Data"] != table["Data"].shift()
        body = [
            line
            for row, new in zip(rows[1:], is_new, strict=True)
            for line in [r"\midrule"] * new + [row]
        ]
        layout = "ll" + "r" * (table.shape[1] - 2)
        return "\n".join(
            [
                rf"\begin{{tabular}}{{{layout}}}",
                r"\toprule",
                rows[0],
                *body,
                r"\bottomrule",
                r"\end{tabular}",
                "",
            ]
        )

    def _readable(
        self,
        metrics: Sequence[str] = ("accuracy", "macro_f1"),
        costs: Sequence[str] = COSTS,
        baseline: Any = None,
    ) -> pd.DataFrame:
        def text(layout: str, values: Any) -> list[str]:
            rows = values.to_numpy(float)
            return [
                "–" if np.isnan(row[0]) else layout.format(*row).replace("-", "−") for row in rows
            ]

        table, interval = self.summary(), "{:z.1f} [{:z.1f}, {:z.1f}]"
        failed = np.where(table["error"] == "", "", " (failed)")
        columns: dict[str, Any] = {
            "Data": table["data"].astype(str),
            "Method": table["method"].astype(str) + failed,
        }
        for name in (*metrics, *costs):
            check_choice("column", name, _TITLES)
            is_cost = name in COSTS
            columns[_TITLES[name]] = (
                text("{:,.0f}", table[[name]])
                if is_cost
                else text(interval, 100 * table.filter(like=name))
            )
        if baseline is not None:
            tests = table[["data", "method"]].merge(self.against(baseline, metrics[0]), how="left")
            columns[f"Lead over {baseline}"] = text(
                interval, 100 * tests[["difference", "low", "high"]]
            )
            columns["p (Holm)"] = text("{:.2g}", tests[["p_holm"]])
        return pd.DataFrame(columns)

    def _failures(self) -> list[str]:
        rows = self.costs[["method", "data", "error"]].to_numpy()
        return [f"{method} on {data} failed. {error}" for method, data, error in rows if error]

    def _repr_html_(self) -> str:
        return as_html(
            "Held-out scores, with 95% intervals", {}, self._readable(), *self._failures()
        )

    def __repr__(self) -> str:
        return "\n".join([self._readable().to_string(index=False), *self._failures()])


def _as_latex(text: str) -> str:
    """A character that plain pdfLaTeX cannot set is given by its code point."""
    parts: list[str] = []
    for mark in unicodedata.normalize("NFD", " ".join(text.split())):
        if mark in _ACCENTS and parts and parts[-1].isalpha():
            parts[-1] = f"\\{_ACCENTS[mark]}{{{parts[-1]}}}"
        elif mark in _LATEX or (mark.isascii() and mark.isprintable()) or mark in _LATEX_TAKES:
            parts.append(_LATEX.get(mark, mark))
        else:
            parts.append(f"[U+{ord(mark):04X}]")
    return "".join(parts)
