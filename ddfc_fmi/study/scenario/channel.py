"""The channel from the meters, with its noise and bad samples, and a seed's random streams."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from enum import IntEnum
from operator import add

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Channel, Scenario

_CHUNK = 1024
_FAULT_DRAWS = 2  # keeps bad samples apart from the noise and the wander of the same stream
_LEAST_WRONG_HZ = 0.01
_WRONG_MW = (10.0, 10_000.0)


class Stream(IntEnum):
    """Independent draws. The values are part of what a seed means, so they never change."""

    PROBING = 0
    PILOT = 1
    RECORD = 2
    RUN = 3


def generator(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, int(stream)])


def noise_sizes(channel: Channel, grid: GridMap) -> Array:
    """Return the standard deviation of each area's frequency, then of each area's tie flow."""
    ties_mw = [channel.tie_noise_mw if area.ties else 0.0 for area in grid.areas.values()]
    return np.array([channel.frequency_noise_hz] * len(grid.areas) + ties_mw)


def noise(channel: Channel, grid: GridMap, rng: np.random.Generator, count: int) -> Array:
    """Draw rows of noise, in the order of `noise_sizes`."""
    deviations = noise_sizes(channel, grid)
    return np.asarray(rng.standard_normal((count, len(deviations))) * deviations)


def loop_noise(channel: Channel, grid: GridMap, seed: int) -> Iterator[list[float]]:
    """Yield rows of `noise` for ever. Every controller of a run meets the same ones."""
    rng = generator(seed, Stream.RUN)
    while True:
        yield from noise(channel, grid, rng, _CHUNK).tolist()


class Meters:
    """What reaches the controller: each area's frequency, then its tie flow, then its voltage.

    An area's three values travel together, and are NaN in a sample in which none of its arrives.
    """

    def __init__(self, scenario: Scenario, grid: GridMap, delay: int, *, faulty: bool) -> None:
        areas = len(grid.areas)
        self._errors = loop_noise(scenario.channel, grid, scenario.seed)
        self._on_the_way = deque([[0.0] * 2 * areas + [math.nan] * areas] * delay)
        self._faults = _Faults(scenario, grid) if faulty and scenario.channel.has_faults else None

    def measure(self, reading: Sequence[float], voltages_pu: Sequence[float]) -> list[float]:
        """Take a sample of the grid, and return the one that arrives now."""
        sample = [*map(add, reading, next(self._errors)), *voltages_pu]
        self._on_the_way.append(self._faults.spoil(sample) if self._faults else sample)
        return self._on_the_way.popleft()


class _Faults:
    """Loses, delays and falsifies samples. Each kind has its own draws, whatever the others do."""

    def __init__(self, scenario: Scenario, grid: GridMap) -> None:
        self._channel = channel = scenario.channel
        clock, names = Clock(scenario.sample_s), list(grid.areas)
        self._rng = np.random.default_rng([scenario.seed, int(Stream.RUN), _FAULT_DRAWS])
        self._tied = [bool(area.ties) for area in grid.areas.values()]
        self._wrong_hz = (_LEAST_WRONG_HZ, grid.nominal_hz)
        self._jitter = channel.jitter_s / scenario.sample_s
        self._outages = [
            (
                names.index(outage.area),
                clock.samples(outage.at_s),
                clock.samples(outage.until_s) if outage.until_s else math.inf,
            )
            for outage in channel.outages
        ]
        self._outliers = [(names.index(o.area), clock.samples(o.at_s), o) for o in channel.outliers]
        self._late: list[list[tuple[int, list[float]]]] = [[] for _ in names]
        self._step = -1

    def spoil(self, sample: list[float]) -> list[float]:
        self._step += 1
        step, areas, channel = self._step, len(self._tied), self._channel
        for area, at, outlier in self._outliers:
            if at == step:
                sample[area] += outlier.frequency_hz
                sample[areas + area] += outlier.tie_mw
        silent = {area for area, start, end in self._outages if start <= step < end}
        for area, draws in enumerate(self._rng.random((areas, 7)).tolist()):
            lost, lateness, rounding, wrong_hz, size_hz, wrong_mw, size_mw = draws
            values = sample[area::areas]
            if wrong_hz < channel.outlier_share:
                values[0] += _error(size_hz, *self._wrong_hz)
            if wrong_mw < channel.outlier_share and self._tied[area]:
                values[1] += _error(size_mw, *_WRONG_MW)
            if lost >= channel.loss_share and area not in silent:
                self._late[area].append((step + int(lateness * self._jitter + rounding), values))
            sample[area::areas] = self._newest(self._late[area])
        return sample

    def _newest(self, late: list[tuple[int, list[float]]]) -> list[float]:
        """Deliver the newest sample that is due, and drop those that it has overtaken."""
        for index in reversed(range(len(late))):
            due, values = late[index]
            if due <= self._step:
                del late[: index + 1]
                return values
        return [math.nan] * 3


def _error(draw: float, least: float, most: float) -> float:
    """Turn a uniform draw into an error of either sign, equally likely in each decade."""
    return math.copysign(least * (most / least) ** abs(2 * draw - 1), draw - 0.5)
