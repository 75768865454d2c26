"""A scenario's design, with the whole loop measured on its FMU at the scenario's delays."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.law.estimator import Estimator
from ddfc_fmi.control.margins.whole_loop import filters_of, loop_margin
from ddfc_fmi.errors import Fault, InputError, SimulationError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.assembly import area_allocator, delays
from ddfc_fmi.study.controllers.table import kind_of
from ddfc_fmi.study.design.grid_design import Design, make_design, with_margins
from ddfc_fmi.study.design.measured_layers import measure_ahead, with_layers
from ddfc_fmi.study.design.pulses import has_deadband, measure_loop, refuse_if_unstable
from ddfc_fmi.study.design.trust import suspects_deadband
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.scenario.schema import Scenario
from ddfc_fmi.study.threads import meanwhile, threads_for


def design_for(
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    record: pd.DataFrame,
    source: str,
    progress: Progress,
    names: Sequence[str] = (),
) -> Design:
    """Design for the controllers `names` from a probing record; `source` names it in errors."""
    tuning = scenario.design
    if scenario.ambient and tuning.fit is None:  # a short record would not show the wander
        tuning = tuning.model_copy(update={"fit": "field"})
    try:
        design = make_design([record], scenario.sample_s, grid, tuning, source)
    except InputError:
        refuse_if_unstable(scenario, grid, fmu, progress)
        raise
    design = _measured(design, scenario, grid, fmu, progress, _policy(scenario))
    return _layered(design, scenario, grid, fmu, progress, names, keep=False)


def measuring_ahead(
    scenario: Scenario, grid: GridMap, fmu: Path, progress: Progress, names: Sequence[str]
) -> AbstractContextManager[None]:
    """Return a context in which the cores that probing leaves idle measure the local loop."""
    if not (grid.ibrs and _has_layers(names, scenario)) or threads_for(grid, fmu) == 1:
        return nullcontext()
    work = partial(measure_ahead, scenario, grid, fmu, _moves_mw(scenario, grid))
    return meanwhile(work, progress)


def checked_on(
    design: Design,
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    progress: Progress,
    names: Sequence[str] = (),
) -> Design:
    """Return a stored design with its margins on this grid.

    Its gains are what its owner would deploy, so they are kept unless the scenario states a margin.
    """
    asked = any("margin" in scenario.design.of(area) for area in grid.areas)
    design = _measured(
        design, scenario, grid, fmu, progress, _policy(scenario) if asked else "kept"
    )
    return _layered(design, scenario, grid, fmu, progress, names, keep=not asked)


def linear_margin(
    make: Callable[[], Sequence[Estimator]],
    delay: int,
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    progress: Progress,
) -> float:
    """Return the margin of any linear estimators on the FMU; 0 if it fails under a small pulse."""
    try:
        loop = measure_loop(scenario, grid, fmu, _moves_mw(scenario, grid), progress)
    except SimulationError:
        return 0.0
    return loop_margin(loop, filters_of(make, loop), delay).size * loop.stable_under_droop


def design_key(scenario: Scenario) -> str:
    """Return what two scenarios have in common if one record gives them the same design."""
    delays = {"measurement_delay_s", "command_delay_s"}
    whole = dict.fromkeys(("design", "allocator", "local"), True)
    return scenario.model_dump_json(include={**whole, "channel": delays})


def _layered(
    design: Design,
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    progress: Progress,
    names: Sequence[str],
    *,
    keep: bool,
) -> Design:
    if not _has_layers(names, scenario):
        return design
    return with_layers(design, scenario, grid, fmu, _moves_mw(scenario, grid), progress, keep=keep)


def _has_layers(names: Sequence[str], scenario: Scenario) -> bool:
    return any(kind_of(name, scenario).layered for name in names)


def _policy(scenario: Scenario) -> Literal["chosen", "safe"]:
    return "chosen" if scenario.recipe == "field" else "safe"


def _measured(
    design: Design,
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    progress: Progress,
    gains: Literal["chosen", "safe", "kept"],
) -> Design:
    delay = sum(delays(scenario))
    try:
        loop = measure_loop(scenario, grid, fmu, _moves_mw(scenario, grid), progress)
    except SimulationError as error:
        if error.fault is Fault.MACHINE:
            raise
        note = f"the loop could not be measured: under a small pulse the FMU stopped {error}"
        return design.model_copy(update={"loop": None, "notes": (*design.notes, note)})
    in_order = design.model_copy(
        update={"areas": {name: design.areas[name] for name in grid.areas}}
    )
    design = with_margins(in_order, loop, delay, scenario.design, gains)
    if design.loop and suspects_deadband(design):
        found = has_deadband(scenario, grid, fmu) if loop.stable_under_droop else False
        return design.model_copy(update={"loop": replace(design.loop, deadband=found)})
    return design


def _moves_mw(scenario: Scenario, grid: GridMap) -> list[Array]:
    """Return how the allocators share a rise of power, and a fall, each as far as it stays so."""
    moves_mw, places = np.zeros((2, len(grid.ibrs))), list(grid.ibrs)
    for area in filter(grid.ibrs_in, grid.areas):
        allocator = area_allocator(scenario, grid, area)
        own = [places.index(ibr) for ibr in grid.ibrs_in(area)]
        reach_mw = allocator.high_mw or allocator.low_mw, allocator.low_mw or allocator.high_mw
        moves_mw[:, own] = [allocator.allocate(total_mw) for total_mw in reach_mw]
    return list(moves_mw)
