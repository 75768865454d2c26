"""How steadily the bundled grids start, and how little their results owe to the solver step."""

import tomllib
from collections.abc import Mapping

from ddfc_fmi import bundled
from ddfc_fmi.plant.gridmap import GridMap, load_grid
from validation.open_loop import Change, simulate

GRIDS = bundled.names(bundled.GRIDS)
SCENARIOS = bundled.names(bundled.SCENARIOS)
STEP = "ddfcSolverStep"


def model_of(grid: GridMap) -> str:
    return str(grid.model).removeprefix("DDFC.")


def frequencies_of(grid: GridMap) -> list[str]:
    return [area.frequency[0].variable for area in grid.areas.values()]


def drift_mhz(name: str, parameters: Mapping[str, float] | None = None) -> float:
    """Return the largest frequency deviation of an undisturbed grid in 60 s."""
    grid = load_grid(name)
    trace = simulate(model_of(grid), frequencies_of(grid), 60, parameters=parameters)
    return 1000 * float(abs(trace.to_numpy()).max())


def step_halving_mhz(name: str) -> float:
    """Return the largest change of frequency under a scenario's events when the step is halved."""
    scenario = tomllib.loads((bundled.SCENARIOS / f"{name}.toml").read_text("utf-8"))
    grid = load_grid(scenario["grid"])
    changes = [Change(**event) for event in scenario["events"]]
    model, duration_s = model_of(grid), scenario.get("duration_s", 60)
    step_s = float(simulate(model, [STEP]).to_numpy()[0, 0])
    whole, halved = (
        simulate(
            model, frequencies_of(grid), duration_s, changes, parameters={STEP: s}, sample_s=0.025
        ).to_numpy()
        for s in (step_s, step_s / 2)
    )
    return 1000 * float(abs(whole - halved).max())
