"""One run of a grid under probing set-points, which a longer record can continue."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.errors import SimulationError
from ddfc_fmi.plant import open_plant
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.scenario.ambient import wander
from ddfc_fmi.study.scenario.channel import Stream, noise_sizes
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario

_STEADY = 0.25  # of a meter's noise: the most by which two periods of a steady answer differ
_LOOKS = 4  # in each period, for whether the answer has become steady


class Playback:
    """A running plant, and its frequencies and tie flows so far, free of noise."""

    def __init__(self, scenario: Scenario, grid: GridMap, fmu: Path, stream: Stream) -> None:
        self.plant = open_plant(grid, fmu, parameters=scenario.parameters)
        self._stream, self._clock = stream, Clock(scenario.sample_s)
        rest = self.plant.rest_inputs
        self._inputs = wander(scenario, grid, stream, rest) if scenario.ambient else None
        self._noise = noise_sizes(scenario.channel, grid)
        self._played_mw: Array = np.zeros((0, len(grid.ibrs)))
        self._rows: list[list[float]] = []

    def leads_to(self, setpoints_mw: Array, stream: Stream) -> bool:
        """Tell whether what has been played is the beginning of these set-points."""
        beginning_mw = setpoints_mw[:-1][: len(self._played_mw)]
        return stream is self._stream and np.array_equal(beginning_mw, self._played_mw)

    def play(
        self, setpoints_mw: Array, period: int | None, report: Callable[[float], None]
    ) -> tuple[Array, SimulationError | None]:
        """Return a reading for each row of set-points, or those up to a failure.

        If the set-points repeat after `period` samples, the run ends once the readings do too,
        and its last period stands for the rest.
        """
        rows, width, count = self._rows, len(self._noise), len(setpoints_mw)
        times_s, failure = self._clock.times(count).tolist(), None
        try:
            if not rows:
                rows.append(self.plant.initialize()[:width])
            while (left := count - len(rows)) and not (period and self._is_steady(period, left)):
                until_s = times_s[len(rows) : len(rows) + (period // _LOOKS if period else left)]
                for row in self.plant.play(until_s, setpoints_mw[len(rows) - 1 :], self._inputs):
                    if len(rows) % 16 == 1:
                        report(len(rows) / count)
                    rows.append(row[:width])
        except SimulationError as error:
            failure = error
        self._played_mw = setpoints_mw[: max(len(rows) - 1, 0)]
        readings = np.reshape(rows, (len(rows), width))
        if period and not failure:
            rest = np.resize(readings[-period:], (count - len(rows), width))
            readings = np.vstack([readings, rest])
        return readings, failure

    def _is_steady(self, period: int, left: int) -> bool:
        """Tell whether the last two periods agree, with no drift that `left` samples would show."""
        if len(self._rows) <= 2 * period:
            return False
        changes = np.subtract(self._rows[-period:], self._rows[-2 * period : -period])
        drift = np.abs(changes.mean(axis=0)) * math.ceil(left / period)
        return bool(np.all(np.maximum(np.abs(changes).max(axis=0), drift) <= _STEADY * self._noise))
