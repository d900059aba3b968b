"""What a notebook calls to put results in its report.

Each call shows its result in the notebook, and leaves the same result as data in the cell's
output. The report is built from those outputs, so running a cell twice does not double anything.
"""

import base64
import csv
import math
import numbers
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from harlab._errors import HarlabWarning, check_choice
from harlab.datasets import SETS, load_recordings
from harlab.evaluation import shuffled, splits_for
from harlab.plots import to_png
from harlab.recordings import Recording
from harlab.reporting._render import MIME
from harlab.reporting._studies import (
    STUDIES,
    about,
    choose_data,
    notebooks_home,
    standing_of,
    study_named,
    title_of,
)
from harlab.reporting._text import escape, markdown_table
from harlab.reporting._verdicts import (
    DOES_NOT_HOLD,
    HOLDS,
    INCONCLUSIVE,
    NOT_SEEN,
    OPEN_SETTING,
    UNTESTABLE,
    Criterion,
    Estimate,
    estimate_of,
    leaning,
    reason_for_doubt,
    weigh,
)


class Report:
    """The report of one study. Making one also routes harlab's warnings into it.

    Parameters
    ----------
    study : str
        The study's name, such as "peng".
    dataset : str or list of str
        "auto", "public", "sample", names of data sets, or the path of a labelled collection.
    **reading : keywords
        Options of `read_folder`, for such a collection.

    Attributes
    ----------
    datasets : list of str
        The sets to run on.
    """

    def __init__(self, study: str, dataset: str | list[str] = "auto", **reading: Any) -> None:
        self._study, self._reading = study, reading
        self.datasets = choose_data(study, dataset)
        path = notebooks_home() / "papers/published" / f"{study}.csv"
        rows = csv.DictReader(path.read_text("utf-8").splitlines() if study in STUDIES else [])
        self._printed = {(row["table"], row["row"], row["column"]): row["paper"] for row in rows}
        if not isinstance(warnings.showwarning, _Notices):
            warnings.showwarning = _Notices(warnings.showwarning)

    def title(self, dataset: str) -> str:
        """What readers call a data set.

        Parameters
        ----------
        dataset : str
            One of ``datasets``.

        Returns
        -------
        str
            Its title, such as "HAPT".
        """
        return title_of(dataset)

    def recordings(self, dataset: str, seconds: float = 0) -> list[Recording]:
        """The recordings of a set or a folder. HAPT's transitions are left without labels.

        Parameters
        ----------
        dataset : str
            One of ``datasets``.
        seconds : float
            The window that will be cut, in a study that lets you choose it.

        Returns
        -------
        list of Recording
            Your own are first checked for what the study needs.
        """
        recordings = load_recordings(dataset, **self._reading)
        if dataset not in SETS:
            study_named(self._study).needs.check(self._study, recordings, seconds)
        return recordings

    def new_people(self, y: Any, subjects: Any, folds: int, repeats: int) -> tuple[list[Any], str]:
        """Folds for a score that does not depend on one grouping of the subjects.

        Parameters
        ----------
        y, subjects : array-like of shape (n_windows,)
            Each window's activity, and who was recorded.
        folds, repeats : int
            The groupings are those of `harlab.benchmark` with these and ``seed=1``. One subject
            is left out at a time if that takes no more fits.

        Returns
        -------
        list of (train, test) rows, and str
            The folds, as `harlab.evaluate` takes them, and the protocol in words.
        """
        y, subjects = np.asarray(y), np.asarray(subjects)
        if len(set(subjects)) <= folds * repeats:
            return splits_for(None, y, y, subjects), "one subject held out at a time"
        groupings = (shuffled(folds, (1, repeat)) for repeat in range(repeats))
        splits = [split for cv in groupings for split in splits_for(cv, y, y, subjects)]
        return splits, f"{folds} folds of whole subjects, as a mean over {repeats} groupings"

    def difference(self, leads: Any) -> Estimate:
        """A paired difference, which prints with its 95% interval.

        Parameters
        ----------
        leads : array-like of shape (n_subjects,)
            Each subject's score with one method less that with the other, in points.

        Returns
        -------
        named tuple
            ``value``, ``low`` and ``high``. Its ``side`` is 1 if the whole interval is above
            zero, -1 if it is below, and otherwise 0.
        """
        return estimate_of(np.asarray(leads))

    def printed(self, table: str) -> pd.DataFrame:
        """One of the paper's tables, as numbers where it holds numbers.

        Parameters
        ----------
        table : str
            The paper's own number, such as "Table 1".

        Returns
        -------
        DataFrame
            The printed values, by row and column name.
        """
        check_choice("printed table", table, dict.fromkeys(key[0] for key in self._printed))
        columns: dict[str, dict[str, Any]] = {}
        for (name, row, column), text in self._printed.items():
            if name == table:
                columns.setdefault(column, {})[row] = _number_or_text(text)
        return pd.DataFrame(columns)

    def data(self, dataset: str, use: str) -> None:
        """Say how a data set is used. Its credit, terms and relation to the paper are added.

        Parameters
        ----------
        dataset : str
            One of ``datasets``.
        use : str
            A sentence or two of plain text.
        """
        known, standing = about(dataset), standing_of(self._study, dataset)
        markdown = f"**{escape(known.title)}** ({standing}): {known.summary}. {escape(use)}"
        if known.citation:
            markdown += f"  \n*{escape(known.citation)} {known.terms}*"
        _show(markdown, kind="data", dataset=known.title, standing=standing)

    def table(
        self,
        name: str,
        caption: str,
        values: pd.DataFrame,
        *,
        dataset: str,
        protocol: str | Mapping[str, str],
        printed: str | Sequence[str] = (),
        like: Mapping[str, str] | None = None,
        formats: str | Mapping[str, str] = ".3f",
    ) -> None:
        """Add a table, with the paper's value beside each of ours.

        Parameters
        ----------
        name : str
            The paper's own number, such as "Table 1".
        caption : str
            What the table shows, for its heading.
        values : DataFrame
            Our results. The index and columns name the rows and columns on the page.
        dataset : str
            The set that they were computed on.
        protocol : str or dict by column
            How the values were obtained.
        printed : str or list of str
            The paper's tables to compare with, matched by row and column name. With several, the
            page shows the range of their values.
        like : dict, optional
            For our rows and columns, the paper's that they match, where the names differ.
        formats : str or dict by column
            Format of the numbers on the page. The CSV file keeps six digits.
        """
        tables = [printed] if isinstance(printed, str) else list(printed)
        for table in tables:
            self.printed(table)
        how = dict.fromkeys(map(str, values), protocol) if isinstance(protocol, str) else protocol
        rows, records, like = [], [], like or {}
        for index, row_values in zip(values.index, values.itertuples(index=False), strict=True):
            parts = [str(part) for part in (index if isinstance(index, tuple) else [index])]
            row, cells = ", ".join(parts), [escape(part) for part in parts]
            for column, ours in zip(map(str, values.columns), row_values, strict=True):
                keys = [(table, like.get(row, row), like.get(column, column)) for table in tables]
                theirs = {key[0]: self._printed[key] for key in keys if key in self._printed}
                spec = formats if isinstance(formats, str) else formats.get(column, ".3f")
                cells.append(_cell(_format(ours, spec), list(theirs.values())))
                records += [
                    {"table": table, "dataset": title_of(dataset), "protocol": how[column]}
                    | {"row": row, "column": column, "paper": text, "ours": _format(ours, ".6g")}
                    for table, text in (theirs or {name: ""}).items()
                ]
            rows.append(cells)
        header = [escape(label or "") for label in [*values.index.names, *values.columns]]
        right = [False] * values.index.nlevels
        right += [not any(isinstance(v, str) for v in column) for _, column in values.items()]
        note = f"{escape(title_of(dataset))}; {escape('; '.join(dict.fromkeys(how.values())))}."
        if any(record["paper"] for record in records):
            what = "value" if len(tables) == 1 else "range"
            other = "" if dataset in study_named(self._study).own else ", from other data"
            note += f" In brackets: the paper's printed {what}{other}."
        body = markdown_table(header, rows, right)
        item = {"kind": "table", "name": name, "of": title_of(dataset), "records": records}
        _show(f"### {escape(name)}. {escape(caption)}\n\n{note}\n\n{body}", **item)

    def figure(
        self,
        name: str,
        caption: str,
        ax: Any,
        *,
        dataset: str | None = None,
        lead: bool = False,
        look: str = "",
    ) -> None:
        """Add the figure that holds `ax`, under the paper's own number.

        Parameters
        ----------
        name : str
            The paper's own number, such as "Fig. 2".
        caption : str
            What the figure shows, for its heading.
        ax : Axes or array of Axes
            Any axes of the figure, which is then closed.
        dataset : str, optional
            The set that it was computed on.
        lead : bool
            Whether the report shows it at the top, under the findings.
        look : str
            A sentence or two that tell the reader what to look at.
        """
        heading = f"### {escape(name)}. {escape(caption)}"
        if dataset is not None:
            heading += f"\n\n{escape(title_of(dataset))} ({standing_of(self._study, dataset)})."
        heading += f"\n\n{escape(look)}" if look else ""
        display({"text/markdown": heading}, raw=True)
        png = base64.b64encode(to_png(ax)).decode()
        item = {"kind": "figure", "name": name, "alt": caption, "of": dataset and title_of(dataset)}
        display({"image/png": png, MIME: {**item, "markdown": heading, "lead": lead}}, raw=True)

    def judge(
        self,
        claim: str,
        section: str | None,
        dataset: str | None,
        measure: str,
        values: Any,
        *,
        above: float = -math.inf,
        below: float = math.inf,
        turns_on: str = "a setting that the paper leaves open",
        remark: str = "",
        testable: bool = True,
        digits: int = 1,
    ) -> str:
        """Give a claim the verdict that an estimate and its interval earn.

        Parameters
        ----------
        claim : str
            The claim, as the paper makes it.
        section : str or None
            Where the paper makes it. None marks a question of our own.
        dataset : str or None
            The set that it is judged on. None for arithmetic.
        measure : str
            What is estimated, as the subject of a sentence. It also labels the evidence's plot.
        values : array-like, number, tuple, or a dict or DataFrame of them by open setting
            One value for each subject or seed, an exact number, or a (value, low, high). The first
            setting's estimate is the one that is recorded.
        above, below : float
            Where the claim puts the true value.
        turns_on : str
            What the settings differ in.
        remark : str
            A sentence to add to the evidence.
        testable : bool
            False if the data lacks what the claim is about. The estimate is still shown.
        digits : int
            Decimal places of the estimate on the page.

        Returns
        -------
        str
            The verdict, on which a finding can be made to depend.
        """
        by_setting = values if isinstance(values, Mapping | pd.DataFrame) else {"": values}
        estimates = {str(setting): estimate_of(found) for setting, found in by_setting.items()}
        criterion = Criterion(above, below)
        verdict, text = weigh(estimates, criterion, turns_on, digits)
        first = next(iter(estimates.values()))
        if not testable or math.isnan(first.value) or (section and dataset == "postures"):
            verdict = UNTESTABLE
        if verdict == DOES_NOT_HOLD and dataset not in (None, *study_named(self._study).own):
            verdict = NOT_SEEN
        data = "arithmetic"
        if dataset is not None:
            data = f"{title_of(dataset)} ({standing_of(self._study, dataset)})"
        if math.isnan(first.value):
            text = "cannot be estimated from this data."
        # Numbers travel as text, since a notebook's JSON has no infinity.
        settings = [[name, *map(str, e[:3]), e.is_exact] for name, e in estimates.items()]
        more = {"measure": measure, "remark": remark, "digits": digits, "settings": settings}
        more["needs"] = [str(above), str(below)]
        if verdict == INCONCLUSIVE:
            more["reason"] = reason_for_doubt(estimates.values(), criterion)
            more["turns_on"] = turns_on if more["reason"] == OPEN_SETTING else ""
            more["leans"] = leaning(estimates.values(), criterion)
        evidence = f"{measure} {text} {remark}".strip()
        _show_claim(claim, section, verdict, evidence, data, first, **more)
        return verdict

    def claim(
        self, claim: str, holds: bool | np.bool_ | None, evidence: str, *, section: str = ""
    ) -> None:
        """Record a verdict as given. `judge` works one out from an estimate.

        Parameters
        ----------
        claim : str
            The claim, as the paper makes it.
        holds : bool or None
            The verdict. None if it cannot be tested here.
        evidence : str
            Why, in plain text.
        section : str
            Where the paper makes it.
        """
        verdict = UNTESTABLE if holds is None else HOLDS if holds else DOES_NOT_HOLD
        _show_claim(claim, section, verdict, evidence, "none" if holds is None else "", None)

    def finding(self, text: str, detail: str = "") -> None:
        """Add a conclusion that heads the report, and that the command line prints.

        Parameters
        ----------
        text : str
            The conclusion, in plain text.
        detail : str
            The evidence for it. With this, `text` is a bold headline, which the index repeats.
        """
        markdown = f"- **{escape(text)}** {escape(detail)}" if detail else escape(text)
        _show(markdown, kind="finding", text=f"{text} {detail}".strip())

    def note(self, text: str, *, opening: bool = False) -> None:
        """Add a paragraph of plain text, such as a finding with numbers from this run.

        Parameters
        ----------
        text : str
            The paragraph. Markdown in it is shown as typed.
        opening : bool
            Whether it joins the report's opening, before the findings.
        """
        _show(escape(text), kind="opening" if opening else "text")


class _Notices:
    """Shows harlab's warnings as part of the report, and others as before."""

    def __init__(self, others: Any) -> None:
        self._others = others

    def __call__(self, message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if issubclass(category, HarlabWarning):
            _show(f"> **Notice.** {escape(message)}", kind="text")
        else:
            self._others(message, category, *args, **kwargs)


def _show(markdown: str, **item: Any) -> None:
    display({"text/markdown": markdown, MIME: {"markdown": markdown, **item}}, raw=True)


def _show_claim(
    claim: str,
    section: str | None,
    verdict: str,
    evidence: str,
    data: str,
    found: Estimate | None,
    **more: Any,
) -> None:
    figures = ["", "", ""]
    if found is not None:
        figures = [f"{x:.6g}" if math.isfinite(x) else "" for x in found[:3]]
        figures = [figures[0], "", ""] if found.is_exact else figures
    item = dict(zip(("estimate", "low", "high"), figures, strict=True))
    item |= {"origin": "ours" if section is None else "paper", "section": section or ""}
    item |= {"claim": claim, "verdict": verdict, "evidence": evidence, "data": data}
    item |= {"reason": "", "turns_on": "", "leans": ""} | more
    _show(f"{escape(claim)}: **{verdict}**. {escape(evidence)}", kind="claim", **item)


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _format(value: Any, spec: str) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, numbers.Integral):
        return format(value, "," if "," in spec else "")
    return format(value, spec) if isinstance(value, numbers.Real) else str(value)


def _cell(ours: str, printed: list[str]) -> str:
    if len(printed) > 1:
        printed = [f"{min(printed, key=float)}–{max(printed, key=float)}"]
    return " ".join([escape(ours) or "–", *(f"*({escape(text)})*" for text in printed)])
