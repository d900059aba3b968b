"""Two people's changes to one recording's spans, merged so that neither is lost."""

from collections import Counter
from collections.abc import Iterable, Sequence

from harlab._labels import Span, drawn_over, in_time_order
from harlab.io._spelling import listing


class _Changes:
    """What one person did to the spans that both started from."""

    def __init__(self, base: Sequence[Span], now: Sequence[Span]) -> None:
        self.removed, self.added = _without(base, now), _without(now, base)

    def _moved_edges(self, piece: Span, whole: Span) -> set[float]:
        """The edges that were put there on purpose, and not left by a span drawn over the whole."""
        drawn = {edge for span in self.added if span.label != whole.label for edge in span[:2]}
        return set(piece[:2]) - set(whole[:2]) - drawn

    def pieces_of(self, whole: Span) -> list[Span]:
        """What is left of a span. With both edges moved, it counts as newly drawn."""
        return [
            span
            for span in self.added
            if span.label == whole.label
            and whole.start_s <= span.start_s < span.end_s <= whole.end_s
            and len(self._moved_edges(span, whole)) < 2
        ]

    def has_deleted(self, whole: Span) -> bool:
        return not any(span.label == whole.label and span.overlaps(whole) for span in self.added)

    def endangered(self, whole: Span, others: Sequence[Span]) -> list[Span]:
        """The pieces with a moved edge that the other person's pieces do not reach."""
        return [
            piece
            for piece in self.pieces_of(whole)
            for edge in self._moved_edges(piece, whole)
            if not any(other.start_s <= edge <= other.end_s for other in others)
        ]


def merge_spans(
    base: Sequence[Span], mine: Sequence[Span], theirs: Sequence[Span]
) -> tuple[list[Span], list[Span]]:
    """Their spans with my changes since `base`, and the spans in which both changed one stretch.

    Where both cut into a span, it keeps what both left of it. All that either drew is kept.
    """
    my, their = _Changes(base, mine), _Changes(base, theirs)
    shared, clashes, remains = [span for span in my.removed if span in their.removed], [], []
    my_drawn, their_drawn = my.added, their.added
    my_deleted, their_deleted = [], []
    for whole in shared:
        my_pieces, their_pieces = my.pieces_of(whole), their.pieces_of(whole)
        my_drawn, their_drawn = _without(my_drawn, my_pieces), _without(their_drawn, their_pieces)
        my_deleted += [whole] * my.has_deleted(whole)
        their_deleted += [whole] * their.has_deleted(whole)
        kept = my.endangered(whole, their_pieces) + their.endangered(whole, my_pieces)
        clashes += kept
        remains += kept + [
            Span(max(a.start_s, b.start_s), min(a.end_s, b.end_s), whole.label)
            for a in my_pieces
            for b in their_pieces
            if a.overlaps(b) and not (a in kept or b in kept)
        ]
        my_drawn = _around(my_drawn, whole, their_pieces)
        their_drawn = _around(their_drawn, whole, my_pieces)
        remains += [p for p in my_pieces + their_pieces if _is_within_any(p, kept)]
    only_mine, only_theirs = _without(my_drawn, their_drawn), _without(their_drawn, my_drawn)
    for drawn, others in (only_mine, only_theirs), (only_theirs, only_mine):
        deleted = their_deleted if drawn is only_mine else my_deleted
        clashes += [span for span in drawn if any(map(span.overlaps, [*others, *deleted]))]
    untouched = _without(_without(theirs, their.added), my.removed)
    new = dict.fromkeys([*remains, *their_drawn, *only_mine])
    return in_time_order([*untouched, *new]), in_time_order(set(clashes))


def clash_notice(cause: str, clashes: Sequence[Span]) -> str:
    listed = listing([f"{s.label!r} from {s.start_s:g} to {s.end_s:g} s" for s in clashes], 6)
    return (
        f"{cause}. Both changes are kept: {listed}. To settle it, mark that stretch again with the "
        f"right label."
    )


def _around(drawn: list[Span], whole: Span, others: list[Span]) -> list[Span]:
    """A span that only lengthens the whole leaves room for what the other person cut out of it."""
    holes = [
        span._replace(label=None) for span in drawn_over([whole], others) if span not in others
    ]
    kept = []
    for span in drawn:
        lengthens = (
            span.label == whole.label and span.overlaps(whole) and not _is_within_any(span, [whole])
        )
        pieces = drawn_over([span], holes) if lengthens and others else [span]
        kept += [piece for piece in pieces if piece.label is not None]
    return kept


def _is_within_any(span: Span, others: Iterable[Span]) -> bool:
    return any(other.start_s <= span.start_s and span.end_s <= other.end_s for other in others)


def _without(spans: Iterable[Span], others: Iterable[Span]) -> list[Span]:
    return list((Counter(spans) - Counter(others)).elements())
