"""One set of spans from several annotators' spans of the same recording."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from harlab._labels import INSTANT_S, Span, in_time_order

RULE = (
    "Each moment gets the label that most of those who labelled it chose, and none if they are tied"
)


def by_majority(annotators: Sequence[Sequence[Span]]) -> tuple[list[Span], float]:
    """The spans that `RULE` gives, and the seconds on which the annotators' labels differ."""
    lasting = [[span for span in spans if span.start_s < span.end_s] for spans in annotators]
    edges = np.unique([edge for spans in lasting for span in spans for edge in span[:2]])
    votes: list[dict[int, Span]] = [{} for _ in edges[1:]]  # between each two edges, by annotator
    for who, spans in enumerate(lasting):
        for span in spans:
            for k in range(*np.searchsorted(edges, span[:2])):
                votes[k][who] = span
    agreed: list[Span] = []
    disputed_s, backers = 0.0, dict[int, Span]()
    for (start_s, end_s), chosen in zip(pairwise(edges.tolist()), votes, strict=True):
        counts = Counter(span.label for span in chosen.values()).most_common(2)
        disputed_s += (end_s - start_s) * (len(counts) > 1)
        if not counts or (len(counts) > 1 and counts[0][1] == counts[1][1]):
            backers = {}
            continue
        now = {who: span for who, span in chosen.items() if span.label == counts[0][0]}
        # It goes on for as long as one of the spans that it began with does.
        if any(backers.get(who) == span for who, span in now.items()):
            agreed[-1] = agreed[-1]._replace(end_s=end_s)
            backers = now | backers
        else:
            agreed.append(Span(start_s, end_s, counts[0][0]))
            backers = now
    return in_time_order(agreed + _instants(annotators)), disputed_s


def _instants(annotators: Sequence[Sequence[Span]]) -> list[Span]:
    """Instants of one name, from different annotators and within `INSTANT_S`, become their mean."""
    groups: dict[object, list[dict[int, float]]] = {}
    marks = [
        (s, who) for who, spans in enumerate(annotators) for s in spans if s.start_s == s.end_s
    ]
    for span, who in sorted(marks):
        own = groups.setdefault(span.label, [])
        if not own or who in own[-1] or span.start_s - min(own[-1].values()) > INSTANT_S:
            own.append({})
        own[-1][who] = span.start_s
    means = ((sum(g.values()) / len(g), label) for label, own in groups.items() for g in own)
    return [Span(at_s, at_s, label) for at_s, label in means]
