"""The cost of everything from a sensor's rows to a label."""

from collections.abc import Sequence

from harlab._counting import Part, Parts
from harlab.features import MOST_COUNTS, Plan, features_part
from harlab.model._framing import Framing, sensor_hz
from harlab.signals import FASTER, FILTER_ORDER, ROUNDING


def whole_parts(
    framing: Framing, features: Sequence[str], classifier: Parts, step_s: float | None = None
) -> Parts:
    """All the work for one window. By default windows come as often as `framing` cuts them."""
    plan = Plan(features, framing.n_samples)
    n_channels = sum(node.definition is None for node in plan.nodes)
    step_s = step_s or framing.step_s
    n_rows, n_kept = sensor_hz(framing) * step_s, n_channels * framing.n_samples
    work = {"pushes": n_rows, "kept values": n_kept}
    fits_integers = framing.n_samples <= MOST_COUNTS
    return [
        *framing_parts(framing, n_channels, step_s),
        Part(
            "window buffer", 0, n_kept, 0, work, fits_integers, 2 * n_channels if classifier else 0
        ),
        features_part(plan, is_whole=bool(classifier)),
        *classifier,
    ]


def framing_parts(framing: Framing, n_channels: int, step_s: float) -> Parts:
    """What the filters and the resampling cost from one window to the next."""
    settings = framing.rate_hz, framing.median, framing.low_pass, framing.block
    parts, channel_s = [], n_channels * step_s
    for part in _causal_parts(sensor_hz(framing), *settings):
        work = part.work and {kind: count * channel_s for kind, count in part.work.items()}
        part = part._replace(fpo=part.fpo * channel_s, numbers=part.numbers * n_channels)
        parts.append(part._replace(work=work, spare_numbers=part.spare_numbers * n_channels))
    return parts


def _causal_parts(
    input_hz: float, rate_hz: float, median: int, low_pass: bool, block: int
) -> Parts:
    """What the exported C costs for each second of one channel, on a steady clock."""
    parts = []
    if median > 1:  # each row is compared with the others, which are kept in order
        fpo, work = input_hz * (median - 1), {"medians": input_hz * median**2}
        parts.append(Part("median filter", fpo, median, 0, work, True, median))
    ratio = input_hz / rate_hz
    is_whole = abs(ratio - round(ratio)) <= ROUNDING
    if block > 1 and ratio > 1 + ROUNDING:  # a row that ends a block is shared with the next
        fpo, work = input_hz + 2 * rate_hz * (not is_whole), {"block sums": input_hz}
        work["arithmetic"] = fpo - input_hz
        return [*parts, Part("block means", fpo, 1, 0, work, True)]
    if low_pass and input_hz > FASTER * rate_hz:
        sections = (
            FILTER_ORDER // 2
        )  # each takes five products and four sums; the level takes two sums
        parts.append(
            Part("low-pass", input_hz * (9 * sections + 2), FILTER_ORDER + 1, 5 * sections)
        )
    if not is_whole:  # a whole ratio only picks rows
        parts.append(Part("interpolation", 3 * rate_hz, 1, has_integers=True, spare_numbers=1))
    return parts
