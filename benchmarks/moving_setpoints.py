"""Stepping a grid through a scenario's event while every set-point moves, as in a closed loop."""

from pathlib import Path

import numpy as np

from benchmarks.measuring import step_fmu
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.scenario.schema import Scenario

DURATION_S, SAMPLE_S, STEP_S = 20, 0.1, 0.005
SAMPLES = round(DURATION_S / SAMPLE_S)


def moving_setpoints(grid: GridMap) -> dict[str, list[float]]:
    """Return each set-point's variable, with a value about 1 MW from the last for each sample."""
    moves_mw = np.random.default_rng(0).normal(size=(len(grid.ibrs), SAMPLES)).tolist()
    return dict(zip((ibr.setpoint.variable for ibr in grid.ibrs.values()), moves_mw, strict=True))


def stepped(fmu: Path, scenario: Scenario, grid: GridMap) -> float:
    """Return the processor time."""
    times_s, inputs = SAMPLE_S * np.arange(SAMPLES), moving_setpoints(grid)
    for event in scenario.events:
        inputs[grid.inputs[event.input].variable] = (event.value * (times_s >= event.at_s)).tolist()
    outputs = [area.frequency[0].variable for area in grid.areas.values()]
    return step_fmu(fmu, inputs, outputs, SAMPLE_S, {"ddfcSolverStep": STEP_S}).seconds
