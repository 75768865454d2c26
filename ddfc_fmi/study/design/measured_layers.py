"""Choosing or checking the layered scheme's gains on a scenario's FMU."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.law.restore import FASTEST_RESTORE_S
from ddfc_fmi.control.margins.layer_gains import AreaLoops, FineLoop, Groups, LocalLoops
from ddfc_fmi.control.margins.pulse_response import SWING_TOP_HZ, spectra_of_pulses
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN
from ddfc_fmi.errors import Fault, SimulationError
from ddfc_fmi.fmi.model_description import describe
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.assembly import delays
from ddfc_fmi.study.design.grid_design import Design, inertia_range, with_assumed_layers
from ddfc_fmi.study.design.layers import Layers, stiffest_droops_mw_per_hz
from ddfc_fmi.study.design.pulses import fine_answers
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario

_INERTIA = "inertiaScale"
_LOCAL_TOP_HZ = 12.0  # the lags of a meter and a converter leave a droop no gain beyond this
_MOST_ALONE = 12  # each group costs a run at each inertia, so more IBRs move area by area


def with_layers(
    design: Design,
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    moves_mw: list[Array],
    progress: Progress,
    *,
    keep: bool,
) -> Design:
    """Return the design with both layers' margins over its range of inertia.

    With `keep`, the gains that it holds for this map's IBRs stay. `moves_mw` are as for
    `measure_loop`.
    """
    held = design.layers if keep and design.has_layers_for(grid) else None
    if not grid.ibrs:
        return with_assumed_layers(design, grid, scenario)
    stiffest = stiffest_droops_mw_per_hz(grid)
    droops = np.array([(held.droops_mw_per_hz if held else stiffest)[ibr] for ibr in grid.ibrs])
    groups = _groups(grid, droops, moves_mw)
    span = inertia_range(design, scenario.design)
    if held and "inertia_range" not in scenario.design.model_fields_set:
        span = held.inertia_range
    present = _inertia_scale(scenario, grid, fmu)
    designed = (held and held.inertia_scale) or present
    try:
        loops = _loops(scenario, grid, fmu, groups, span, present, designed, progress)
    except SimulationError as error:
        if error.fault is Fault.MACHINE:
            raise
        note = f"the local loop could not be measured: under a small pulse the FMU stopped {error}"
        design = with_assumed_layers(design, grid, scenario) if held is None else design
        assert design.layers is not None
        layers = replace(design.layers, source="assumed", local_margin=None, area_margin=None)
        return design.model_copy(update={"layers": layers, "notes": (*design.notes, note)})
    # No gain makes up for a grid that is unstable by itself, so gains are chosen where it is not.
    restless = [x.inertia for x in loops if x.undamped_hz or not x.stable_under_droop]
    loops = [loop for loop in loops if loop.inertia not in restless] or loops
    timing, (measurement_delay, command_delay) = scenario.local_timing(), delays(scenario)
    local, totals = LocalLoops(loops, groups, timing.delay), droops @ (groups.shares > 0)
    totals = totals if held else local.lowered(totals)
    areas, delay = [design.areas[name] for name in grid.areas], measurement_delay + command_delay
    responses = [area.response for area in areas]
    wide = AreaLoops(loops, groups, totals, timing.delay, responses, scenario.sample_s, delay)
    restores_s = np.array([area.restore_s if held else FASTEST_RESTORE_S for area in areas])
    if not held:
        target = min(scenario.design.of(name).get("margin", DEFAULT_MARGIN) for name in grid.areas)
        restores_s, droops = wide.slowed(restores_s, target), groups.shares @ totals
    clock = Clock(scenario.sample_s)
    layers = Layers(
        dict(zip(grid.ibrs, droops.tolist(), strict=True)),
        "scaled" if present is None else "measured",
        span,
        scenario.local,
        clock.time(measurement_delay),
        clock.time(delay),
        designed,
        local.margin(totals),
        wide.margin(restores_s),
        min(restless, default=None),
        tuple(name for name, ibr in grid.ibrs.items() if not ibr.frequency),
    )
    slowed = {
        name: replace(area, restore_s=own_s)
        for name, area, own_s in zip(grid.areas, areas, restores_s.tolist(), strict=True)
    }
    return design.model_copy(update={"areas": slowed, "layers": layers})


def measure_ahead(
    scenario: Scenario, grid: GridMap, fmu: Path, moves_mw: list[Array], progress: Progress
) -> None:
    """Play the pulses at other inertias that `with_layers` will ask for once there is a design."""
    droops = np.array(list(stiffest_droops_mw_per_hz(grid).values()))
    groups, present = _groups(grid, droops, moves_mw), _inertia_scale(scenario, grid, fmu)
    scenarios = _at_inertias(scenario, scenario.design.inertia_range, present, present)
    if others := [x for x in scenarios.values() if x is not scenario]:
        fine_answers(others, grid, fmu, groups.shares, progress)


def _inertia_scale(scenario: Scenario, grid: GridMap, fmu: Path) -> float | None:
    variable = describe(fmu).variables.get(_INERTIA)
    if variable is None or variable.causality != "parameter" or variable.shape:
        return None
    value = {**grid.parameters, **scenario.parameters}.get(_INERTIA, variable.start_value())
    return float(value) if isinstance(value, int | float) and value > 0 else None


def _loops(
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    groups: Groups,
    span: tuple[float, float],
    present: float | None,
    designed: float | None,
    progress: Progress,
) -> list[FineLoop]:
    """Return the loop at both ends of the range, and at this scenario's own inertia."""
    scenarios = _at_inertias(scenario, span, present, designed)
    answers = fine_answers(list(scenarios.values()), grid, fmu, groups.shares, progress)
    period_s, areas = scenario.local_timing().period_s, len(grid.areas)
    more_hz = np.arange(SWING_TOP_HZ, min(_LOCAL_TOP_HZ, 0.5 / period_s), 0.1)
    loops = []
    for inertia, columns in zip(scenarios, answers, strict=True):
        kinds = np.split(np.stack(columns, axis=-1), [areas, 2 * areas], axis=1)
        hz, (df_hz, tie_mw, own_hz), stable, undamped_hz = spectra_of_pulses(
            kinds, period_s, more_hz
        )
        loops.append(FineLoop(inertia, period_s, hz, df_hz, tie_mw, own_hz, stable, undamped_hz))
    if present is None or designed is None:
        loops += [loops[0].scaled(end) for end in span if end != 1]
    return loops


def _at_inertias(
    scenario: Scenario, span: tuple[float, float], present: float | None, designed: float | None
) -> dict[float, Scenario]:
    """Return the scenarios to measure, by their multiple of the design's inertia."""
    if present is None or designed is None:
        return {1.0: scenario}
    scenarios = {round(present / designed, 9): scenario}
    for x in {*span} - scenarios.keys():
        parameters = scenario.parameters | {_INERTIA: designed * x}
        scenarios[x] = scenario.model_copy(update={"parameters": parameters})
    return dict(sorted(scenarios.items()))


def _groups(grid: GridMap, droops: Array, moves_mw: list[Array]) -> Groups:
    areas = [[ibr.area == area for ibr in grid.ibrs.values()] for area in grid.areas]
    in_area = np.array(areas, float)
    in_group = np.eye(len(droops)) if len(droops) <= _MOST_ALONE else in_area[in_area.any(axis=1)].T
    weights = in_group * (droops[:, None] + 1e-12)
    members = (in_area @ in_group > 0).astype(float)
    moves = np.array([(members * (move_mw @ in_group)).T for move_mw in moves_mw])
    totals = moves.sum(axis=1, keepdims=True)
    moves = np.unique((moves / np.where(totals, totals, 1)).round(9) + 0.0, axis=0)
    return Groups(weights / weights.sum(axis=0), members, moves)
