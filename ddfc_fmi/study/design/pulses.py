"""Measuring a grid's loop on its FMU: a small pulse in each area in turn, with no noise."""

import threading
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.margins.pulse_response import at_longer_period, loop_from_pulses, pulse
from ddfc_fmi.control.margins.whole_loop import GridLoop
from ddfc_fmi.errors import InputError, SimulationError
from ddfc_fmi.plant import open_plant
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.assumptions import remedy_for_swings
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario
from ddfc_fmi.study.threads import as_finished, threads_for

_FIRST_PULSE = 0.02  # of the area's room
_LARGEST_PULSE = 0.8
# The answer should stand clear of the solver's error, and stay linear.
_LEAST_HZ, _AIM_HZ, _MOST_HZ = 0.001, 0.01, 0.03
_SHARED_AIM_HZ = 0.003  # for the whole grid; the area that is pulsed moves several times as far
_TRIES = 3
_STAGE, _LOCAL_STAGE = "Measuring the loop", "Measuring the local loop"
_MOST_REMEMBERED = 16
_DRIFT, _PILOT = b"drift", b"pilot"
_TOLERANCE = "ddfcTolerance"
_SIZED_KEYS = ("min_mw", "max_mw", "energy_mwh")
_SAME_ANSWER = 0.005  # the gap between two answers over their peak; the solver's error is less
_STEP_S = 15.0
_BEYOND_HZ = 0.06  # clear of any usual deadband
_STIFFER = 0.85  # the answer to each MW of a large step, over that of a small one

# The answers of the FMUs last measured. A sweep asks for them again with each seed and delay.
_remembered: dict[tuple[object, ...], dict[bytes, Array]] = {}
_lock = threading.Lock()


def refuse_if_unstable(scenario: Scenario, grid: GridMap, fmu: Path, progress: Progress) -> None:
    """Name the true cause of a useless record, if the grid swings by itself."""
    try:
        loop = measure_loop(scenario, grid, fmu, [_rooms_mw(grid)], progress)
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
    if _is_controlled(scenario, grid) and is_as_long:  # one set of runs then serves both layers
        fine = scenario.model_copy(update={"sample_s": period_s})
        (columns,) = _answers([fine], grid, fmu, moves, _STAGE, progress)
        columns = [at_longer_period(column, period_s, ticks) for column in columns]
    else:
        (columns,) = _answers([scenario], grid, fmu, moves, _STAGE, progress)
    answers = np.reshape(columns, (len(moves_mw), areas, len(columns[0]), -1)).transpose(2, 0, 3, 1)
    df_hz, tie_mw = answers[:, :, :areas], answers[:, :, areas : 2 * areas]
    return loop_from_pulses(df_hz, tie_mw, scenario.sample_s)


def fine_answers(
    scenarios: Sequence[Scenario], grid: GridMap, fmu: Path, shares: Array, progress: Progress
) -> list[list[Array]]:
    """Return `_answers` at the local period. `shares` has a column for each group of IBRs."""
    period_s = scenarios[0].local_timing().period_s
    fine = [scenario.model_copy(update={"sample_s": period_s}) for scenario in scenarios]
    fine, grid = _at_unit_size(fine, grid, fmu, progress)
    moves = [_farthest_mw(grid, column) for column in shares.round(9).T]
    return _answers(fine, grid, fmu, moves, _LOCAL_STAGE, progress)


def _farthest_mw(grid: GridMap, shares: Array) -> Array:
    """Return the largest rise or fall that IBRs can make in these shares, or else their rooms."""
    used, ibrs = shares > 0, grid.ibrs.values()
    rooms_mw = np.array([(x.max_mw - x.dispatch_mw, x.dispatch_mw - x.min_mw) for x in ibrs])
    rise_mw, fall_mw = (rooms_mw[used] / shares[used, None]).min(axis=0)
    if not rise_mw + fall_mw:
        return np.where(used, rooms_mw[:, 0], 0.0)
    return np.asarray(shares * (rise_mw if rise_mw >= fall_mw else -fall_mw))


def _answers(
    scenarios: Sequence[Scenario],
    grid: GridMap,
    fmu: Path,
    moves_mw: Sequence[Array],
    stage: str,
    progress: Progress,
) -> list[list[Array]]:
    """Return, for each scenario and move, what `_readings` gives for a pulse of 1 MW in all."""
    known = _groundwork(scenarios, grid, fmu, stage, progress)
    names = [_shares(x).tobytes() if x.any() else None for x in moves_mw]
    moves = {name: x for name, x in reversed(list(zip(names, moves_mw, strict=True))) if name}
    missing = [
        (scenario, own, name)
        for scenario, own in zip(scenarios, known, strict=True)
        for name in reversed(moves)
        if name not in own
    ]
    works = [partial(_answer, x, grid, fmu, moves[name], own) for x, own, name in missing]
    for place, answer in as_finished(works, threads_for(grid, fmu), progress, stage):
        _, own, name = missing[place]
        own[name] = answer
    return [[own[name] if name else 0 * own[_DRIFT] for name in names] for own in known]


def _is_controlled(scenario: Scenario, grid: GridMap) -> bool:
    """Tell whether the solver has error control, under which the measurement takes short cuts.

    With a fixed step it does not, since users' stored traces rest on the gains that it gives.
    """
    return bool({**grid.parameters, **scenario.parameters}.get(_TOLERANCE))


def _memory(scenario: Scenario, grid: GridMap, fmu: Path) -> dict[bytes, Array]:
    """Return the answers known for a scenario, by the direction of their move."""
    status = fmu.stat()
    parameters = sorted({**grid.parameters, **scenario.parameters}.items())
    settings = grid.model_dump_json(exclude={"parameters"}), repr(parameters), scenario.sample_s
    key = (fmu, status.st_mtime_ns, status.st_size, *settings)
    with _lock:
        _remembered[key] = known = _remembered.pop(key, {})
        if len(_remembered) > _MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]
    return known


def _groundwork(
    scenarios: Sequence[Scenario], grid: GridMap, fmu: Path, stage: str, progress: Progress
) -> list[dict[bytes, Array]]:
    """Return each scenario's known answers, among them its drift and, if it takes one, its pilot.

    The drift is what the FMU does with no pulse. The pilot is the start of a pulse of all IBRs,
    which tells how large the others should be.
    """
    known = [_memory(scenario, grid, fmu) for scenario in scenarios]
    wave = pulse(scenarios[0].sample_s)
    played = {
        _DRIFT: np.zeros((len(wave), len(grid.ibrs))),
        _PILOT: np.outer(wave[: len(wave) // 4], _FIRST_PULSE * _one_way_mw(grid)),
    }
    missing = [
        (scenario, own, name)
        for name in played
        for scenario, own in zip(scenarios, known, strict=True)
        if name not in own and (name == _DRIFT or _is_controlled(scenario, grid))
    ]
    works = [partial(_played, x, grid, fmu, played[name]) for x, _, name in missing]
    for place, answer in as_finished(
        works, threads_for(grid, fmu), lambda *_: progress(stage, 0.0), stage
    ):
        _, own, name = missing[place]
        own[name] = answer
    return known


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
        rooms_mw = _rooms_mw(grid)
        size_mw = np.minimum(_FIRST_PULSE * abs(_rooms_mw(whole)), _LARGEST_PULSE * abs(rooms_mw))
        wave = np.outer(pulse(scenarios[0].sample_s), np.sign(rooms_mw) * size_mw)
        drift = _groundwork(others[:1], whole, fmu, _LOCAL_STAGE, progress)[0][_DRIFT]
        pairs = (scenarios[0], grid), (others[0], whole)
        works = [partial(_played, *pair, fmu, wave) for pair in pairs]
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


def _answer(
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    move_mw: Array,
    known: dict[bytes, Array],
    progress: Progress,
) -> Array:
    """Size a pulse until the frequency moves by a fitting amount, and return its answer."""
    wave, share, drift = pulse(scenario.sample_s), _FIRST_PULSE, known[_DRIFT]
    early = len(wave) // 4  # only the start counts, since an unstable grid grows whatever the size

    def peak_of(rows: ArrayLike) -> float:
        return float(np.abs((np.asarray(rows)[:early] - drift[:early])[:, : len(grid.areas)]).max())

    if _PILOT in known:
        move_mw = _in_full_mw(grid, move_mw)  # so that the answer is the same whoever asks first
        alike = abs(_one_way_mw(grid).sum() / move_mw.sum()) * _FIRST_PULSE
        share = min(alike * _SHARED_AIM_HZ / max(peak_of(known[_PILOT]), 1e-12), _LARGEST_PULSE)
    for tries_left in reversed(range(_TRIES)):
        setpoints_mw = np.outer(wave, share * move_mw)
        with closing(_readings(scenario, grid, fmu, setpoints_mw, progress)) as readings:
            rows = list(islice(readings, early))
            peak_hz = peak_of(rows)
            fits = peak_hz < _MOST_HZ and (peak_hz > _LEAST_HZ or share == _LARGEST_PULSE)
            if fits or not tries_left:
                rows += readings
                break
        share = min(share * _AIM_HZ / max(peak_hz, 1e-12), _LARGEST_PULSE)
    return np.asarray((rows - drift) / (share * move_mw.sum()))


def has_deadband(scenario: Scenario, grid: GridMap, fmu: Path) -> bool | None:
    """Tell whether the grid resists a large step of power more than a small one.

    Return None if its IBRs cannot move the frequency far enough to tell.
    """
    step = np.ones(Clock(scenario.sample_s).samples(_STEP_S))
    rooms_mw = _one_way_mw(grid)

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


def _in_full_mw(grid: GridMap, move_mw: Array) -> Array:
    """Return a move's direction, as far as the IBRs can follow it."""
    direction = np.sign(move_mw.sum()) * _shares(move_mw)
    rooms_mw = [
        (x.max_mw - x.dispatch_mw if part > 0 else x.min_mw - x.dispatch_mw) / part
        for x, part in zip(grid.ibrs.values(), direction, strict=True)
        if part
    ]
    return np.asarray(min(filter(None, rooms_mw), default=abs(move_mw.sum())) * direction)


def _shares(move_mw: Array) -> Array:
    return np.asarray(np.round(move_mw / move_mw.sum() + 0.0, 6))


def _rooms_mw(grid: GridMap) -> Array:
    """Return how far each IBR can rise, or else fall."""
    ibrs = grid.ibrs.values()
    return np.array([i.max_mw - i.dispatch_mw or i.min_mw - i.dispatch_mw for i in ibrs])


def _one_way_mw(grid: GridMap) -> Array:
    """Return the rooms of the IBRs that can move the way that most can."""
    rooms_mw = _rooms_mw(grid)
    return np.maximum(rooms_mw, 0) if rooms_mw.sum() > 0 else np.minimum(rooms_mw, 0)


def _played(
    scenario: Scenario, grid: GridMap, fmu: Path, setpoints_mw: Array, progress: Progress = silent
) -> Array:
    return np.array(list(_readings(scenario, grid, fmu, setpoints_mw, progress)))


def _readings(
    scenario: Scenario, grid: GridMap, fmu: Path, setpoints_mw: Array, progress: Progress
) -> Generator[list[float], None, None]:
    """Yield the areas' frequencies and ties, and the IBRs' own frequencies, at the start and
    after each row of set-points."""
    times_s = Clock(scenario.sample_s).times(len(setpoints_mw) + 1)[1:].tolist()
    with open_plant(grid, fmu, parameters=scenario.parameters) as plant:
        plant.initialize()
        yield [0.0] * (2 * len(grid.areas) + len(grid.ibrs))
        for step, row in enumerate(plant.play(times_s, setpoints_mw)):
            if not step % 64:
                progress("", step / len(times_s))
            yield row
