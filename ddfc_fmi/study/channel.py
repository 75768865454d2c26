"""The measurement noise of the channel, and the random streams that one seed gives."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.scenario import Channel

_CHUNK = 1024


class Stream(IntEnum):
    """Independent draws. The values are part of what a seed means, so they never change."""

    PROBING = 0
    PILOT = 1
    RECORD = 2
    LOOP = 3


def generator(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, int(stream)])


def noise(channel: Channel, grid: GridMap, rng: np.random.Generator, count: int) -> Array:
    """Draw rows of noise for each area's frequency, then for each area's tie flow."""
    ties_mw = [channel.tie_noise_mw if area.ties else 0.0 for area in grid.areas.values()]
    deviations = [channel.frequency_noise_hz] * len(grid.areas) + ties_mw
    return np.asarray(rng.standard_normal((count, len(deviations))) * deviations)


def loop_noise(channel: Channel, grid: GridMap, seed: int) -> Iterator[list[float]]:
    """Yield rows of `noise` for ever. Every controller of a run meets the same ones."""
    rng = generator(seed, Stream.LOOP)
    while True:
        yield from noise(channel, grid, rng, _CHUNK).tolist()
