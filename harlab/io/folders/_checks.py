"""Signs that signals are not what they should be: clipping, flat stretches and copies."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from harlab._signal import clock
from harlab._types import Array, Bools, Floats, Ints
from harlab.io._spelling import plural
from harlab.io.tables import is_other_channel, lost_samples
from harlab.recordings import STANDARD_GRAVITY, Recording, history_of

FLAT_S = 2.0
_LEAST_RANGE = {"acc": 1.1 * STANDARD_GRAVITY, "gyro": 1.0}  # no sensor ends below these
_PHRASE = 16  # rows that must agree, in order, to count as copied
_MIX = np.uint64(0x9E3779B97F4A7C15)


def suspicions(recording: Recording) -> list[str]:
    """What a user should look at before trusting a recording."""
    faults = recording.faults
    counted = {
        "repeated timestamp": faults.repeated,
        "backward timestamp": faults.backward,
        "missing cell": faults.missing,
    }
    found = [*_gaps(recording)]
    found += [plural(count, noun) for noun, count in counted.items() if count]
    times = recording.signals.index.to_numpy()
    if history_of(recording).n_lost:
        found.append(lost_samples(recording))
    for sensor in dict.fromkeys(c[:-2] for c in recording.channels if not is_other_channel(c)):
        channels = [f"{sensor}_{axis}" for axis in "xyz"]
        values = recording.signals[channels].to_numpy()
        found += _flat(sensor, times, values)
        for channel, column in zip(channels, values.T, strict=True):
            found += _clipping(channel, column[np.isfinite(column)])
    return found


def _gaps(recording: Recording) -> Iterator[str]:
    """The gaps of `make_windows`, and those of a model where it has others."""
    times, n_gaps = recording.signals.index.to_numpy(), recording.faults.gaps
    limit_s = clock.model_gap_limit_s(recording.rate_hz)
    n_splits = int((np.diff(clock.spread(times)) > limit_s * (1 + 1e-9)).sum())
    if not n_gaps and not n_splits:
        return
    row = int(np.argmax(np.diff(times)))
    longest = f"the longest {times[row + 1] - times[row]:.2f} s at {times[row]:.1f} s"
    text = f"{plural(max(n_gaps, n_splits), 'gap')}, {longest}"
    if n_splits != n_gaps:
        text += (
            f"; training bridges steps up to {limit_s:.3g} s and splits at {n_splits or 'none'}, "
            f"while make_windows splits at {n_gaps or 'none'}"
        )
    yield text


def _runs(mask: Bools) -> tuple[Ints, Ints]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _flat(sensor: str, times: Floats, values: Floats) -> Iterator[str]:
    same = values[1:] == values[:-1]
    starts, stops = _runs(same.all(axis=1))
    lengths_s = times[stops] - times[starts]
    flat = (lengths_s >= FLAT_S) & (stops - starts >= 5)
    if flat.any():
        longest = np.argmax(lengths_s * flat)
        yield (
            f"{sensor} has {plural(int(flat.sum()), 'flat stretch')}, the longest "
            f"{lengths_s[longest]:.1f} s at {times[starts[longest]]:.1f} s"
        )
    if not same.all() and len(same) >= 20:
        for axis in np.flatnonzero(same.all(axis=0)):
            yield f"{sensor}_{'xyz'[axis]} is flat throughout"
    if (share := (stops - starts)[~flat].sum() / len(times)) > 0.25:
        yield f"{sensor} repeats the row before in {share:.0%} of rows; it may be slower than them"


def _clipping(channel: str, values: Floats) -> Iterator[str]:
    """A sensor at the end of its range gives one extreme value far more often than the next."""
    kind = channel.split("_")[-2]
    for sign in (1, -1):
        signed = sign * values
        top = signed.max(initial=0)
        below = signed[signed < top]
        if top < _LEAST_RANGE[kind] or len(below) == 0:
            continue
        starts, stops = _runs(signed == top)
        count = int((stops - starts).sum())
        if len(starts) >= 2 and count >= 5 and count > 3 * (below == below.max()).sum():
            unit = "m/s²" if kind == "acc" else "rad/s"
            yield f"{channel} is clipped at {sign * top:.4g} {unit} in {plural(count, 'sample')}"


def duplicates(recordings: Sequence[Recording]) -> list[str]:
    """Pairs that share samples, even where one is a shifted excerpt of the other."""
    prints = [_fingerprints(recording) for recording in recordings]
    owners = defaultdict(list)
    for number, hashes in enumerate(prints):
        for fingerprint in hashes.tolist():
            owners[fingerprint].append(number)
    shared: Counter[tuple[int, int]] = Counter()
    for group, count in Counter(map(tuple, owners.values())).items():
        shared.update(dict.fromkeys(combinations(group[:20], 2), count))
    found = []
    for (a, b), count in sorted(shared.items()):
        share = count / min(len(prints[a]), len(prints[b]))
        first, second = recordings[a], recordings[b]
        if share > 0.05:
            across = first.subject != second.subject
            whose = f", across subjects {first.subject} and {second.subject}" if across else ""
            found.append(
                f"{second.name} duplicates {first.name} (about {share:.0%} of the shorter){whose}"
            )
    return found


def _fingerprints(recording: Recording) -> Array:
    """Hashes of short runs of rows, thinned by their own value so that a shift changes none."""
    values = recording.signals.iloc[:, :3].dropna().to_numpy()
    rows = np.zeros(len(values), np.uint64)
    for column in np.rint(np.clip(values.T, -1e9, 1e9) * 1000).astype(np.int64):
        rows = (rows ^ column.view(np.uint64)) * _MIX
    rows = rows[np.diff(rows, prepend=np.uint64(1)) != 0]  # flat stretches agree by chance
    if len(rows) < _PHRASE:
        return np.zeros(0, np.uint64)
    phrases = np.zeros(len(rows) - _PHRASE + 1, np.uint64)
    for k in range(_PHRASE):
        phrases = (phrases ^ (phrases >> 29) ^ rows[k : k + len(phrases)]) * _MIX
    kept: Array = np.unique(phrases[phrases >> 61 == 0])
    return kept
