"""Built-in daily movement, which a model of events learns to ignore.

A third is cut from the embedded sample, and the rest is made up. Most pieces are held in the pose of
some event, since that is where false alarms arise.
"""

from functools import cache
from math import ceil
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import expit

from harlab._signal.gravity import STANDARD_GRAVITY
from harlab._types import Floats, Ints
from harlab.datasets import load_watch
from harlab.features import position_of
from harlab.windows import Windows, sliding

PIECE_S = 10.0
_SAMPLE_HZ, _SAMPLE_SHARE, _POSED_SHARE = 50, 1 / 3, 0.7
_LAST_TAUGHT_SUBJECT = 7  # the sample's other three people are kept for testing
_RADIANS_PER_METRE = 0.3  # an arm's rotation in rad/s, for each m/s² of its acceleration


def daily_movement(
    like: Windows, n_pieces: int, step: int, seed: int, is_for_testing: bool
) -> tuple[Windows, Ints]:
    """Windows with the channels, rate and gravity of `like`, and the one whose pose each has."""
    rng = np.random.default_rng([seed, 2 + is_for_testing])
    n, block = max(round(PIECE_S * like.rate_hz), 3 * like.n_samples), ceil(25 / like.rate_hz)
    times = np.arange(n * block) / (like.rate_hz * block)
    origins = rng.integers(len(like), size=n_pieces)
    poses = like[origins].values.mean(axis=2)
    pieces = np.repeat(poses[..., None], n, axis=2)  # a channel that is no motion keeps its level
    for device in dict.fromkeys(map(position_of, like.channels)):
        names = [f"{device}{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"]
        own = [k for k, name in enumerate(names) if name in like.channels]
        columns = [like.channels.index(names[k]) for k in own]
        n_real = round(_SAMPLE_SHARE * n_pieces)
        motion = np.vstack(
            [
                _from_sample(n_real, times, rng, is_for_testing),
                _made_up(n_pieces - n_real, times, rng),
            ]
        )
        motion, up = motion.reshape(n_pieces, 6, n, block).mean(axis=3), poses[:, columns[:3]]
        if own[:3] == [0, 1, 2] and np.median(np.linalg.norm(up, axis=1)) > STANDARD_GRAVITY / 4:
            motion = _posed(motion, up, rng)
        else:  # there is no gravity to turn, so the movement lies about each channel's own level
            motion = _posed(motion, rng.normal(size=(n_pieces, 3)), rng)
            motion -= motion.mean(axis=2, keepdims=True)
            motion[:, own] += pieces[:, columns]
        pieces[:, columns] = motion[:, own]
    starts = np.arange(0, n - like.n_samples + 1, step)
    windows = sliding(
        list(pieces), [starts] * n_pieces, like.channels, like.n_samples, like.rate_hz
    )
    windows.has_gravity, windows.recordings = (
        like.has_gravity,
        np.repeat(np.arange(n_pieces), len(starts)),
    )
    windows.step_s = step / like.rate_hz
    return windows, np.repeat(origins, len(starts))


@cache
def _sample(is_for_testing: bool) -> Floats:
    own = (r for r in load_watch() if (r.subject > _LAST_TAUGHT_SUBJECT) == is_for_testing)
    return np.vstack([recording.signals.to_numpy() for recording in own]).T


def _from_sample(
    n_pieces: int, times: Floats, rng: np.random.Generator, is_for_testing: bool
) -> Floats:
    rows = _sample(is_for_testing)
    places = rng.integers(rows.shape[1], size=(n_pieces, 1)) + np.rint(times * _SAMPLE_HZ).astype(
        int
    )
    return np.asarray(rows.take(places, axis=1, mode="wrap").transpose(1, 0, 2))


def _made_up(n_pieces: int, times: Floats, rng: np.random.Generator) -> Floats:
    """Noise and swings of any pace and size, under a tilt that wanders. Gravity is along z."""

    def each(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(np.log(low), np.log(high), (n_pieces, 1, 1)))

    def noise(n_channels: int, top_hz: Any) -> Floats:
        gains = 1 / (1 + (np.fft.rfftfreq(len(times), times[1]) / top_hz) ** 4)
        white = rng.standard_normal((n_pieces, n_channels, len(times)), np.float32)
        slow = np.fft.irfft(np.fft.rfft(white) * gains, len(times))
        return np.asarray(slow / np.sqrt((gains**2).mean(axis=-1, keepdims=True)))

    phase = 2 * np.pi * each(0.5, 3) * times + noise(1, 0.3)
    swings = sum(
        rng.normal(size=(n_pieces, 6, 2)) / k @ np.hstack([np.sin(k * phase), np.cos(k * phase)])
        for k in (1, 2, 3)
    )
    is_swung = rng.random((n_pieces, 1, 1)) < 0.6
    motion = np.where(is_swung, 0.8 * swings + 0.4 * (rough := noise(6, each(1, 8))), rough)
    envelope = expit(each(0.5, 6) * (noise(1, each(0.2, 0.8)) + 0.3))  # some start and stop sharply
    motion *= each(0.3, 8) * envelope * rng.lognormal(0, 0.6, (n_pieces, 6, 1))
    motion[:, 3:] *= _RADIANS_PER_METRE * each(0.5, 2)
    up = each(0.02, 0.5) * noise(3, 0.3) + [[0], [0], [1]]
    motion[:, :3] += STANDARD_GRAVITY * up / np.linalg.norm(up, axis=1, keepdims=True)
    return np.asarray(motion)


def _posed(motion: Floats, up: Floats, rng: np.random.Generator) -> Floats:
    """Most pieces' gravity is turned to about `up`, with any spin about it. The rest point anywhere."""

    def frames(z: Floats) -> Floats:
        z = z / (np.linalg.norm(z, axis=1, keepdims=True) + 1e-12)
        x = np.cross(z, rng.normal(size=z.shape))
        x /= np.linalg.norm(x, axis=1, keepdims=True) + 1e-12
        return np.stack([x, np.cross(z, x), z], axis=2)

    up = Rotation.from_rotvec(rng.normal(0, 15, up.shape), degrees=True).apply(np.array(up))
    up = np.where(rng.random((len(up), 1)) < _POSED_SHARE, up, rng.normal(size=up.shape))
    turns = frames(up) @ frames(motion[:, :3].mean(axis=2)).transpose(0, 2, 1)
    return np.hstack([turns @ motion[:, :3], turns @ motion[:, 3:]])
