"""Labels in their two forms: spans of time, and a label for each sample."""

import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harlab._errors import HarlabError, warn
from harlab._signal import clock
from harlab._types import Floats, Ints

INSTANT_S = 0.5  # how long an event is taken to last, if it was marked as an instant


class Span(NamedTuple):
    """In seconds since the recording's first sample. It includes its start and not its end.

    An instant ends where it starts, and labels the nearest sample.
    """

    start_s: float
    end_s: float
    label: Any

    def overlaps(self, other: "Span") -> bool:
        return max(self.start_s, other.start_s) < min(self.end_s, other.end_s)


def in_time_order(spans: Iterable[Span]) -> list[Span]:
    """A span comes after any that encloses it, so that it keeps its samples."""
    return sorted(spans, key=lambda span: (span.start_s, -span.end_s))


def spans_in(table: pd.DataFrame) -> list[Span]:
    """The rows of a table of start_s, end_s and label."""
    if not set(Span._fields) <= set(getattr(table, "columns", [])):
        raise HarlabError("Spans are a DataFrame with the columns start_s, end_s and label.")
    spans = [Span(float(a), float(b), name) for a, b, name in table[list(Span._fields)].to_numpy()]
    for span in spans:
        if not span.start_s <= span.end_s or pd.isna(span.label):
            raise HarlabError(f"{span} needs a label, and an end that is not before its start.")
    return spans


def renamed_spans(spans: Iterable[Span], names: Mapping[Any, Any]) -> list[Span]:
    """An empty name takes the span away."""
    spans = (span._replace(label=names.get(span.label, span.label)) for span in spans)
    return [span for span in spans if span.label != ""]


def drawn_over(spans: Sequence[Span], new: Sequence[Span]) -> list[Span]:
    """All the new spans, and what they leave uncovered of the others."""
    cover = in_time_order(span for span in new if span.start_s < span.end_s)
    reach = list(accumulate((span.end_s for span in cover), max))
    left = [span for span in spans if span.start_s == span.end_s]
    for start_s, end_s, label in spans:
        k = bisect_right(reach, start_s)
        while k < len(cover) and cover[k].start_s < end_s:
            if start_s < cover[k].start_s:
                left.append(Span(start_s, cover[k].start_s, label))
            start_s, k = reach[k], k + 1
        if start_s < end_s:
            left.append(Span(start_s, end_s, label))
    return in_time_order([*left, *new])


def row_ranges(times: Floats, spans: Sequence[Span], rate_hz: float) -> Ints:
    """Each span's start and stop among sorted times, of shape (n_spans, 2)."""
    bounds = np.array([span[:2] for span in spans], dtype=np.float64).reshape(-1, 2)
    ranges = np.searchsorted(times, bounds - 1e-6)  # files give times to six decimals
    is_instant = bounds[:, 0] == bounds[:, 1]
    at, after = bounds[is_instant, 0], np.minimum(ranges[is_instant, 0], len(times) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(at - times[before] < times[after] - at, before, after)
    is_near = np.abs(times[nearest] - at) <= clock.gap_limit_s(rate_hz) / 2
    ranges[is_instant] = np.column_stack([nearest, nearest + is_near])
    return ranges


def label_codes(times: Floats, spans: Sequence[Span], rate_hz: float) -> tuple[Ints, list[Any]]:
    """Each sample's position among the spans' names, or -1; and those names.

    Where spans overlap, an instant labels its sample, and otherwise the later span does.
    """
    numbers = {name: k for k, name in enumerate(dict.fromkeys(span.label for span in spans))}
    spans = sorted(spans, key=lambda span: span.start_s == span.end_s)
    order, codes = np.argsort(times, kind="stable"), np.full(len(times), -1)
    for (start, stop), span in zip(row_ranges(times[order], spans, rate_hz), spans, strict=True):
        codes[order[start:stop]] = numbers[span.label]
    return codes, list(numbers)


def label_runs(labels: "pd.Series[Any]", rows: Ints) -> Iterator[tuple[int, int, Any]]:
    """The first and last position in `rows` of each stretch with one label, and that label."""
    codes, names = labels.cat.codes.to_numpy()[rows], labels.cat.categories.tolist()
    for first, stop in pairwise([*clock.changes(codes), len(rows)]):
        if codes[first] >= 0:
            yield first, stop - 1, names[codes[first]]


def spans_of_samples(labels: "pd.Series[Any]", times: Floats, rate_hz: float) -> list[Span]:
    """A span for each run of one label. It ends where the next row starts, unless a gap comes first."""
    order = np.argsort(times, kind="stable")
    times, spans = np.append(times[order], np.inf), []
    for first, last, label in label_runs(labels, order):
        end_s = min(times[last + 1], times[last] + 1 / rate_hz)
        spans.append(Span(round(float(times[first]), 6), round(float(end_s), 6), label))
    return spans


def per_sample(labels: Any, index: pd.Index) -> "pd.Series[Any] | None":
    """Labels in the form in which a recording keeps them."""
    if labels is None:
        return None
    if np.ndim(labels) == 0:
        codes = np.zeros(len(index), dtype=np.int8)
        same = pd.Categorical.from_codes(
            codes, dtype=_only_category(np.asarray(labels).item()), validate=False
        )
        return pd.Series(same, index, name="label", copy=False)
    if len(labels) != len(index):
        raise HarlabError(
            f"There are {len(labels)} labels for {len(index)} samples. Give one name for the whole "
            f"recording, or one label per sample."
        )
    return pd.Series(_merged(pd.Categorical(labels)), index, name="label")


@lru_cache(256, typed=True)  # a folder's many files share a few labels
def _only_category(label: Any) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index([label]))


def _merged(labels: "pd.Categorical[Any]") -> "pd.Categorical[Any]":
    """Without unused or blank names, and with one spelling of each."""
    counts = np.bincount(labels.codes.astype(np.intp) + 1, minlength=len(labels.categories) + 1)[1:]
    kept, codes = merge_labels(list(labels.categories), counts)
    renumbered = np.array([*codes, -1])[labels.codes]
    return pd.Categorical.from_codes(renumbered, pd.Index(kept), labels.ordered)


def merge_labels(names: list[Any], counts: Iterable[int]) -> tuple[list[Any], list[int]]:
    """The labels to keep, and each name's position among them, or -1."""
    used = {n: c for n, c in zip(names, counts, strict=True) if c and str(n).strip()}
    merged = merge_spellings(sorted(used, key=used.__getitem__, reverse=True))
    kept = {name: k for k, name in enumerate(dict.fromkeys(merged[name] for name in used))}
    return list(kept), [kept[merged[name]] if name in used else -1 for name in names]


def spelling_key(name: Any) -> Any:
    """Equal for names that differ only in case or spaces."""
    if not isinstance(name, str):
        return name
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def spellings_among(names: Iterable[Any], kept: Iterable[Any]) -> dict[Any, Any]:
    """Each name as it is spelt among those that were kept."""
    by_key = {spelling_key(name): name for name in kept}
    return {name: by_key.get(spelling_key(name), name) for name in names}


def merge_spellings(names: Iterable[Any], kind: str = "labels") -> dict[Any, Any]:
    """Map names that differ only in case or spaces to their commonest spelling, and say so."""
    groups: dict[Any, list[Any]] = {}
    for name, _ in Counter(names).most_common():
        groups.setdefault(spelling_key(name), []).append(name)
    merged: dict[Any, Any] = {}
    for group in groups.values():
        kept = " ".join(group[0].split()) if isinstance(group[0], str) else group[0]
        merged |= dict.fromkeys(group, kept)
        if len(group) > 1:
            warn(f"The {kind} {', '.join(map(repr, group))} are taken as one: {kept!r}.")
    return merged
