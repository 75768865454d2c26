"""Measuring a grid's loop on its FMU: a small pulse in each area in turn, with no noise."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.margins.pulse_response import at_longer_period, loop_from_pulses, pulse
from ddfc_fmi.control.margins.whole_loop import GridLoop
from ddfc_fmi.errors import InputError, SimulationError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.assumptions import remedy_for_swings
from ddfc_fmi.study.design.pulse_answers import (
    AIM_HZ,
    FIRST_PULSE,
    LARGEST_PULSE,
    answers_to,
    drift_of,
    free_mw,
    is_controlled,
    one_way_mw,
    response_to,
)
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario
from ddfc_fmi.study.threads import as_finished, threads_for

_STAGE, _LOCAL_STAGE = "Measuring the loop", "Measuring the local loop"
_SIZED_KEYS = ("min_mw", "max_mw", "energy_mwh")
_SAME_ANSWER = 0.005  # the gap between two answers over their peak; the solver's error is less
_STEP_S = 15.0
_BEYOND_HZ = 0.06  # clear of any usual deadband
_STIFFER = 0.85  # the answer to each MW of a large step, over that of a small one


def refuse_if_unstable(scenario: Scenario, grid: GridMap, fmu: Path, progress: Progress) -> None:
    """Name the true cause of a useless record, if the grid swings by itself."""
    try:
        loop = measure_loop(scenario, grid, fmu, [free_mw(grid)], progress)
    except SimulationError:
        return
    if not loop.stable_under_droop:
        raise InputError(
            f"{scenario.path}: probing: the grid is unstable under droop alone, so its record "
            "supports no design (see the swing with --controller droop); " + remedy_for_swings(grid)
        ) from None


def measure_loop(
    scenario: Scenario, grid: GridMap, fmu: Path, moves_mw: Sequence[Array], progress: Progress
) -> GridLoop:
    """Return the loop, with a case for each of `moves_mw`.

    A move holds a set-point for each IBR: the farthest that its area may go in that direction.

    Raises:
        SimulationError: The FMU failed.
    """
    area_of, areas = np.array([ibr.area for ibr in grid.ibrs.values()]), len(grid.areas)
    moves = [np.where(area_of == area, move_mw, 0.0) for move_mw in moves_mw for area in grid.areas]
    period_s, ticks = scenario.local_timing()[:2]
    is_as_long = ticks * len(pulse(scenario.sample_s)) == len(pulse(period_s))
    if is_controlled(scenario, grid) and is_as_long:  # one set of runs then serves both layers
        fine = scenario.model_copy(update={"sample_s": period_s})
        (columns,) = answers_to([fine], grid, fmu, moves, _STAGE, progress)
        columns = [at_longer_period(column, period_s, ticks) for column in columns]
    else:
        (columns,) = answers_to([scenario], grid, fmu, moves, _STAGE, progress)
    answers = np.reshape(columns, (len(moves_mw), areas, len(columns[0]), -1)).transpose(2, 0, 3, 1)
    df_hz, tie_mw = answers[:, :, :areas], answers[:, :, areas : 2 * areas]
    return loop_from_pulses(df_hz, tie_mw, scenario.sample_s)


def fine_answers(
    scenarios: Sequence[Scenario], grid: GridMap, fmu: Path, shares: Array, progress: Progress
) -> list[list[Array]]:
    """Return `answers_to` at the local period. `shares` has a column for each group of IBRs."""
    period_s = scenarios[0].local_timing().period_s
    fine = [scenario.model_copy(update={"sample_s": period_s}) for scenario in scenarios]
    fine, grid = _at_unit_size(fine, grid, fmu, progress)
    moves = [_farthest_mw(grid, column) for column in shares.round(9).T]
    return answers_to(fine, grid, fmu, moves, _LOCAL_STAGE, progress)


def _farthest_mw(grid: GridMap, shares: Array) -> Array:
    """Return the largest rise or fall that IBRs can make in these shares, or else their rooms."""
    used, ibrs = shares > 0, grid.ibrs.values()
    rooms_mw = np.array([(x.max_mw - x.dispatch_mw, x.dispatch_mw - x.min_mw) for x in ibrs])
    rise_mw, fall_mw = (rooms_mw[used] / shares[used, None]).min(axis=0)
    if not rise_mw + fall_mw:
        return np.where(used, rooms_mw[:, 0], 0.0)
    return np.asarray(shares * (rise_mw if rise_mw >= fall_mw else -fall_mw))


def _at_unit_size(
    scenarios: list[Scenario], grid: GridMap, fmu: Path, progress: Progress
) -> tuple[list[Scenario], GridMap]:
    """Set each `scale` of the IBRs to 1, if the grid answers a pulse alike at both sizes.

    Batteries with no droop of their own pass this test, and so all their sizes share one
    measurement. The limits are rounded so that every size leads to the very same map.
    """
    unit = {ibr.scale: 1.0 for ibr in grid.ibrs.values() if ibr.scale}
    if all(grid.parameters[name] == 1 for name in unit):
        return scenarios, grid
    others = [x.model_copy(update={"parameters": x.parameters | unit}) for x in scenarios]
    try:
        whole = grid.sized(unit)
        ibrs = {
            name: ibr.model_copy(update={key: _rounded(getattr(ibr, key)) for key in _SIZED_KEYS})
            for name, ibr in whole.ibrs.items()
        }
        whole = whole.model_copy(update={"ibrs": ibrs})
        rooms_mw = free_mw(grid)
        size_mw = np.minimum(FIRST_PULSE * abs(free_mw(whole)), LARGEST_PULSE * abs(rooms_mw))
        wave = np.outer(pulse(scenarios[0].sample_s), np.sign(rooms_mw) * size_mw)
        drift = drift_of(others[0], whole, fmu, _LOCAL_STAGE, progress)
        pairs = (scenarios[0], grid), (others[0], whole)
        works = [partial(response_to, *pair, fmu, wave) for pair in pairs]
        played = dict(as_finished(works, threads_for(grid, fmu), progress, _LOCAL_STAGE))
    except (InputError, SimulationError):
        return scenarios, grid
    areas = len(grid.areas)
    gaps, sizes = (
        np.array([abs(kind).max() for kind in np.split(x - played[1], [areas, 2 * areas], axis=1)])
        for x in (played[0], drift)
    )
    return (others, whole) if np.all(gaps <= _SAME_ANSWER * sizes) else (scenarios, grid)


def _rounded(value: float | None) -> float | None:
    return value and float(f"{value:.12g}")


def has_deadband(scenario: Scenario, grid: GridMap, fmu: Path) -> bool | None:
    """Tell whether the grid resists a large step of power more than a small one.

    Return None if its IBRs cannot move the frequency far enough to tell.
    """
    step = np.ones(Clock(scenario.sample_s).samples(_STEP_S))
    rooms_mw = one_way_mw(grid)

    def df_hz(share: float) -> Array:
        played = response_to(scenario, grid, fmu, np.outer(step, share * rooms_mw))
        return np.asarray(played[:, : len(grid.areas)].mean(axis=1))

    try:
        drift_hz, share = df_hz(0.0), FIRST_PULSE
        small_hz = df_hz(share) - drift_hz
        if (peak_hz := np.abs(small_hz).max()) > AIM_HZ:
            share *= AIM_HZ / peak_hz / 2
            small_hz = df_hz(share) - drift_hz
        times = min(4 * _BEYOND_HZ / max(np.abs(small_hz).max(), 1e-12), LARGEST_PULSE / share)
        large_hz = df_hz(times * share) - drift_hz
    except SimulationError:
        return None
    if abs(large_hz.mean()) < _STIFFER * times * abs(small_hz.mean()):
        return True
    return False if np.abs(large_hz).max() > _BEYOND_HZ else None
