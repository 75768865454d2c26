"""Stepping a grid through a scenario's event while every set-point moves, as in a closed loop."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from benchmarks.measuring import Stepped, step_fmu
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.scenario.schema import Scenario

DURATION_S, SAMPLE_S, STEP_S = 20, 0.1, 0.005
SAMPLES = round(DURATION_S / SAMPLE_S)
FIXED = {"ddfcTolerance": 0, "ddfcSolverStep": STEP_S}
FINE = {"ddfcTolerance": 0, "ddfcSolverStep": 0.001}  # what errors are measured against
AS_IMPORTED = {"ddfcTolerance": 1e-3}
MOST_ERROR_MHZ = 0.2
_TOLERANCES = (1e-2, 5e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4)


def moving_setpoints(grid: GridMap) -> dict[str, list[float]]:
    """Return each set-point's variable, with a value about 1 MW from the last for each sample."""
    moves_mw = np.random.default_rng(0).normal(size=(len(grid.ibrs), SAMPLES)).tolist()
    return dict(zip((ibr.setpoint.variable for ibr in grid.ibrs.values()), moves_mw, strict=True))


def stepped(fmu: Path, scenario: Scenario, grid: GridMap, solver: Mapping[str, float]) -> Stepped:
    """Return the processor time and the areas' frequencies, with these settings of the solver."""
    times_s, inputs = SAMPLE_S * np.arange(SAMPLES), moving_setpoints(grid)
    for event in scenario.events:
        inputs[grid.inputs[event.input].variable] = (event.value * (times_s >= event.at_s)).tolist()
    outputs = [area.frequency[0].variable for area in grid.areas.values()]
    return step_fmu(fmu, inputs, outputs, SAMPLE_S, solver)


def error_mhz(run: Stepped, fine: Stepped) -> float:
    """Return the largest difference in any area's frequency."""
    return 1e3 * float(np.abs(run.outputs - fine.outputs).max())


def summary(run: Stepped, fine: Stepped) -> str:
    """Give a run's speed and its error."""
    return f"{DURATION_S / run.seconds:,.0f} times real time, error {error_mhz(run, fine):.2f} mHz"


def loosest(run: Callable[[Mapping[str, float]], Stepped], fine: Stepped) -> dict[str, float]:
    """Return the loosest tolerance that keeps the error under its limit, as all tighter ones do."""
    chosen = _TOLERANCES[-1]
    for tolerance in reversed(_TOLERANCES):
        if error_mhz(run({"ddfcTolerance": tolerance}), fine) >= MOST_ERROR_MHZ:
            break
        chosen = tolerance
    return {"ddfcTolerance": chosen}
