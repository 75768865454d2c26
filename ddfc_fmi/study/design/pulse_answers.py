"""A grid's answers to small pulses of its IBRs, each sized to stay linear and played only once."""

import threading
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.margins.pulse_response import pulse
from ddfc_fmi.plant import open_plant
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario
from ddfc_fmi.study.threads import as_finished, threads_for

FIRST_PULSE = 0.02  # of the area's room
LARGEST_PULSE = 0.8
# The answer should stand clear of the solver's error, and stay linear.
_LEAST_HZ, AIM_HZ, _MOST_HZ = 0.001, 0.01, 0.03
_SHARED_AIM_HZ = 0.003  # for the whole grid; the area that is pulsed moves several times as far
_TRIES = 3
_MOST_REMEMBERED = 16
_DRIFT, _PILOT = b"drift", b"pilot"
_TOLERANCE = "ddfcTolerance"

# The answers of the FMUs last measured. A sweep asks for them again with each seed and delay.
_remembered: dict[tuple[object, ...], dict[bytes, Array]] = {}
_lock = threading.Lock()


def answers_to(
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


def drift_of(scenario: Scenario, grid: GridMap, fmu: Path, stage: str, progress: Progress) -> Array:
    """Return what `response_to` gives with no pulse."""
    return _groundwork([scenario], grid, fmu, stage, progress)[0][_DRIFT]


def is_controlled(scenario: Scenario, grid: GridMap) -> bool:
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
        _PILOT: np.outer(wave[: len(wave) // 4], FIRST_PULSE * one_way_mw(grid)),
    }
    missing = [
        (scenario, own, name)
        for name in played
        for scenario, own in zip(scenarios, known, strict=True)
        if name not in own and (name == _DRIFT or is_controlled(scenario, grid))
    ]
    works = [partial(response_to, x, grid, fmu, played[name]) for x, _, name in missing]
    for place, answer in as_finished(
        works, threads_for(grid, fmu), lambda *_: progress(stage, 0.0), stage
    ):
        _, own, name = missing[place]
        own[name] = answer
    return known


def _answer(
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    move_mw: Array,
    known: dict[bytes, Array],
    progress: Progress,
) -> Array:
    """Size a pulse until the frequency moves by a fitting amount, and return its answer."""
    wave, share, drift = pulse(scenario.sample_s), FIRST_PULSE, known[_DRIFT]
    early = len(wave) // 4  # only the start counts, since an unstable grid grows whatever the size

    def peak_of(rows: ArrayLike) -> float:
        return float(np.abs((np.asarray(rows)[:early] - drift[:early])[:, : len(grid.areas)]).max())

    if _PILOT in known:
        move_mw = _in_full_mw(grid, move_mw)  # so that the answer is the same whoever asks first
        alike = abs(one_way_mw(grid).sum() / move_mw.sum()) * FIRST_PULSE
        share = min(alike * _SHARED_AIM_HZ / max(peak_of(known[_PILOT]), 1e-12), LARGEST_PULSE)
    for tries_left in reversed(range(_TRIES)):
        setpoints_mw = np.outer(wave, share * move_mw)
        with closing(_readings(scenario, grid, fmu, setpoints_mw, progress)) as readings:
            rows = list(islice(readings, early))
            peak_hz = peak_of(rows)
            fits = peak_hz < _MOST_HZ and (peak_hz > _LEAST_HZ or share == LARGEST_PULSE)
            if fits or not tries_left:
                rows += readings
                break
        share = min(share * AIM_HZ / max(peak_hz, 1e-12), LARGEST_PULSE)
    return np.asarray((rows - drift) / (share * move_mw.sum()))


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


def free_mw(grid: GridMap) -> Array:
    """Return how far each IBR can rise, or else fall."""
    ibrs = grid.ibrs.values()
    return np.array([i.max_mw - i.dispatch_mw or i.min_mw - i.dispatch_mw for i in ibrs])


def one_way_mw(grid: GridMap) -> Array:
    """Return the rooms of the IBRs that can move the way that most can."""
    rooms_mw = free_mw(grid)
    return np.maximum(rooms_mw, 0) if rooms_mw.sum() > 0 else np.minimum(rooms_mw, 0)


def response_to(
    scenario: Scenario, grid: GridMap, fmu: Path, setpoints_mw: Array, progress: Progress = silent
) -> Array:
    """Return the rows of `_readings`."""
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
