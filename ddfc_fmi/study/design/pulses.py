"""Measuring a grid's loop on its FMU: a small pulse in each area in turn, with no noise."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.margins.pulse_response import loop_from_pulses, pulse
from ddfc_fmi.control.margins.whole_loop import GridLoop
from ddfc_fmi.errors import InputError, SimulationError
from ddfc_fmi.plant import open_plant
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario

_FIRST_PULSE = 0.02  # of the area's room
_LARGEST_PULSE = 0.8
# The answer should stand clear of the solver's error, and stay linear.
_LEAST_HZ, _AIM_HZ, _MOST_HZ = 0.001, 0.01, 0.03
_TRIES = 3
_STEP_S = 15.0
_BEYOND_HZ = 0.06  # clear of any usual deadband
_STIFFER = 0.85  # the answer to each MW of a large step, over that of a small one

# The answers of the FMU last measured. A sweep asks for them again with each seed and delay.
_remembered: dict[tuple[object, ...], dict[bytes, Array]] = {}


def refuse_if_unstable(scenario: Scenario, grid: GridMap, fmu: Path, progress: Progress) -> None:
    """Name the true cause of a useless record, if the grid swings by itself."""
    try:
        loop = measure_loop(scenario, grid, fmu, [_rooms_mw(grid)], progress)
    except SimulationError:
        return
    if not loop.stable_under_droop:
        raise InputError(
            f"{scenario.path}: probing: the grid is unstable under droop alone, so its record "
            "supports no design; see the swing with --controller droop, and mend the grid's "
            "damping or its operating point"
        ) from None


def measure_loop(
    scenario: Scenario, grid: GridMap, fmu: Path, moves_mw: Sequence[Array], progress: Progress
) -> GridLoop:
    """Return the loop, with a case for each of `moves_mw`.

    A move holds a set-point for each IBR: the farthest that its area may go in that direction.

    Raises:
        SimulationError: The FMU failed.
    """
    status = fmu.stat()
    settings = scenario.model_dump_json(include={"parameters", "sample_s"})
    key = (fmu, status.st_mtime_ns, status.st_size, grid.model_dump_json(), settings)
    if key not in _remembered:
        _remembered.clear()
    known = _remembered.setdefault(key, {})
    areas, wave = len(grid.areas), pulse(scenario.sample_s)
    area_of = np.array([ibr.area for ibr in grid.ibrs.values()])

    def play(peaks_mw: Array) -> Array:
        return _played(scenario, grid, fmu, np.outer(wave, peaks_mw))

    def answer(move_mw: Array) -> Array:
        if not move_mw.any():
            return np.zeros((len(wave) + 1, 2 * areas))
        if b"" not in known:
            known[b""] = play(0 * move_mw)  # an FMU may drift by itself
        name = np.round(move_mw / move_mw.sum() + 0.0, 6).tobytes()
        share = _FIRST_PULSE
        for _ in range(0 if name in known else _TRIES):
            moved = play(share * move_mw) - known[b""]
            found = moved / (share * move_mw.sum())
            # Only the start counts, since an unstable grid grows whatever the size.
            peak_hz = np.abs(moved[: len(wave) // 4, :areas]).max()
            if peak_hz < _MOST_HZ and (peak_hz > _LEAST_HZ or share == _LARGEST_PULSE):
                break
            share = min(share * _AIM_HZ / max(peak_hz, 1e-12), _LARGEST_PULSE)
        if name not in known:
            known[name] = found
        return known[name]

    columns: list[Array] = []
    for move_mw in moves_mw:
        for area in grid.areas:
            progress("Measuring the loop", len(columns) / (len(moves_mw) * areas))
            columns.append(answer(np.where(area_of == area, move_mw, 0.0)))
    answers = np.reshape(columns, (len(moves_mw), areas, -1, 2 * areas)).transpose(2, 0, 3, 1)
    return loop_from_pulses(answers[:, :, :areas], answers[:, :, areas:], scenario.sample_s)


def has_deadband(scenario: Scenario, grid: GridMap, fmu: Path) -> bool | None:
    """Tell whether the grid resists a large step of power more than a small one.

    Return None if its IBRs cannot move the frequency far enough to tell.
    """
    step = np.ones(Clock(scenario.sample_s).samples(_STEP_S))
    rooms_mw = _rooms_mw(grid)
    rooms_mw = np.maximum(rooms_mw, 0) if rooms_mw.sum() > 0 else np.minimum(rooms_mw, 0)

    def df_hz(share: float) -> Array:
        played = _played(scenario, grid, fmu, np.outer(step, share * rooms_mw))
        return np.asarray(played[:, : len(grid.areas)].mean(axis=1))

    try:
        drift_hz, share = df_hz(0.0), _FIRST_PULSE
        small_hz = df_hz(share) - drift_hz
        if (peak_hz := np.abs(small_hz).max()) > _AIM_HZ:
            share *= _AIM_HZ / peak_hz / 2
            small_hz = df_hz(share) - drift_hz
        times = min(4 * _BEYOND_HZ / max(np.abs(small_hz).max(), 1e-12), _LARGEST_PULSE / share)
        large_hz = df_hz(times * share) - drift_hz
    except SimulationError:
        return None
    if abs(large_hz.mean()) < _STIFFER * times * abs(small_hz.mean()):
        return True
    return False if np.abs(large_hz).max() > _BEYOND_HZ else None


def _rooms_mw(grid: GridMap) -> Array:
    """Return how far each IBR can rise, or else fall."""
    ibrs = grid.ibrs.values()
    return np.array([i.max_mw - i.dispatch_mw or i.min_mw - i.dispatch_mw for i in ibrs])


def _played(scenario: Scenario, grid: GridMap, fmu: Path, setpoints_mw: Array) -> Array:
    """Return the frequencies and ties at the start, and after each row of set-points."""
    times_s = Clock(scenario.sample_s).times(len(setpoints_mw) + 1)[1:].tolist()
    with open_plant(grid, fmu, parameters=scenario.parameters) as plant:
        rows = [plant.initialize()]
        rows += map(plant.advance, times_s, setpoints_mw.tolist())
    return np.array(rows)[:, : 2 * len(grid.areas)]
