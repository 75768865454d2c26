"""The short open-loop runs behind `ddfc verify`."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.plant.gridmap import GridMap, Ibr
from ddfc_fmi.plant.start_checks import MapCheck
from ddfc_fmi.plant.stepping import open_plant

DURATION_S = 6.0
SAMPLE_S = 0.05
_LARGEST_STEP_MW = 20.0

Array = NDArray[np.float64]


@dataclass(frozen=True)
class StepResponse:
    """One run, a row a sample and a column an area or IBR, and what is amiss at its start."""

    time_s: Array
    df_hz: Array
    tie_mw: Array
    power_mw: Array
    start_checks: list[MapCheck]

    def per_mw(self, rest: "StepResponse", step_mw: float) -> "StepResponse":
        """Return what one megawatt of the step did, free of any drift at rest."""
        return StepResponse(
            self.time_s,
            (self.df_hz - rest.df_hz) / step_mw,
            (self.tie_mw - rest.tie_mw) / step_mw,
            (self.power_mw - rest.power_mw) / step_mw,
            self.start_checks,
        )

    def mean(self, signal: Array, from_s: float, until_s: float) -> Array:
        """Average each column over a window, or over the first sample after its start."""
        first, last = np.searchsorted(self.time_s, [from_s, until_s], side="right")
        first = min(first, len(signal) - 1)
        result: Array = signal[first : max(last, first + 1)].mean(axis=0)
        return result


def trial_step_mw(ibr: Ibr) -> float:
    """Choose a small step, towards the limit that is further away."""
    size_mw = min(0.1 * (ibr.max_mw - ibr.min_mw), _LARGEST_STEP_MW)
    return size_mw if ibr.max_mw - ibr.dispatch_mw >= ibr.dispatch_mw - ibr.min_mw else -size_mw


def respond(
    grid: GridMap, fmu: Path, steps_mw: dict[str, float], sample_s: float = SAMPLE_S
) -> StepResponse:
    """Start the grid afresh, and hold the named IBRs' set-points away from dispatch."""
    setpoints_mw = [steps_mw.get(name, 0.0) for name in grid.ibrs]
    with open_plant(grid, fmu) as plant:
        if fixed_s := plant.fixed_step_s:
            sample_s = fixed_s * math.ceil(sample_s / fixed_s - 1e-6)
        time_s = sample_s * np.arange(1.0, math.ceil(DURATION_S / sample_s - 1e-6) + 1)
        plant.initialize(strict=False)
        rows = np.array([plant.advance(until_s, setpoints_mw) for until_s in time_s.tolist()])
    areas = len(grid.areas)
    df_hz, tie_mw, power_mw, _ = np.hsplit(rows, [areas, 2 * areas, 2 * areas + len(grid.ibrs)])
    return StepResponse(time_s, df_hz, tie_mw, power_mw, plant.start_checks)
