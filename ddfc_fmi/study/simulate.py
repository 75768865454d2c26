"""The closed loop: read, delay, estimate, allocate, delay, step."""

import math
from array import array
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddfc_fmi.control.law.adaptive import AdaptiveEstimator
from ddfc_fmi.control.law.allocate import OptimalAllocator, ParticipationAllocator
from ddfc_fmi.control.law.coordinator import Coordinator
from ddfc_fmi.control.law.energy import Store
from ddfc_fmi.control.law.estimator import Estimator
from ddfc_fmi.control.law.scheme import Scheme
from ddfc_fmi.errors import Fault, InputError, RunError, SimulationError
from ddfc_fmi.plant import open_plant
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers import LOCAL, Told, delays
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.scenario.ambient import wander
from ddfc_fmi.study.scenario.channel import Meters, Stream
from ddfc_fmi.study.scenario.events import check_events, pieces, with_wander
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario

_OFF_THE_CHANNEL = ("droop", "ideal", *LOCAL)


class Outcome(NamedTuple):
    """A trace, the error if the run stopped early, and the plant's warnings."""

    trace: pd.DataFrame
    failure: RunError | None
    notes: list[str]


def make_scheme(
    scenario: Scenario, grid: GridMap, estimators: Sequence[Estimator], name: str = ""
) -> Scheme:
    """Join a run's estimators to the grid's device limits and the scenario's delays."""
    channel, areas, ibrs = scenario.channel, list(grid.areas), list(grid.ibrs)
    allocators = [area_allocator(scenario, grid, area) for area in areas]
    neighbours = [[areas.index(other) for other in grid.neighbours_of(area)] for area in areas]
    ranges_mw = [(allocator.low_mw, allocator.high_mw) for allocator in allocators]
    link_s = 2 * channel.command_delay_s if channel.link_delay_s is None else channel.link_delay_s
    adaptive = isinstance(estimators[0], AdaptiveEstimator)
    strict = channel.screening == "strict" if channel.screening else adaptive or channel.has_faults
    coordinated = scenario.coordinator and name not in LOCAL
    return Scheme(
        estimators,
        allocators,
        [[ibrs.index(ibr) for ibr in grid.ibrs_in(area)] for area in areas],
        loop_delay=sum(delays(name, scenario)),
        coordinator=Coordinator(neighbours, ranges_mw) if coordinated else None,
        link_delay=Clock(scenario.sample_s).samples(link_s),
        stores=[_stores(grid, area, scenario.sample_s) for area in areas],
        sample_s=scenario.sample_s,
        nominal_hz=grid.nominal_hz,
        strict=strict and name not in _OFF_THE_CHANNEL,
    )


def _stores(grid: GridMap, area: str, sample_s: float) -> list[Store]:
    ibrs = [grid.ibrs[name] for name in grid.ibrs_in(area)]
    if not any(ibr.energy_mwh for ibr in ibrs):
        return []
    return [
        Store(
            ibr.energy_mwh or math.inf,
            ibr.min_mw - ibr.dispatch_mw,
            ibr.max_mw - ibr.dispatch_mw,
            sample_s,
        )
        for ibr in ibrs
    ]


def area_allocator(
    scenario: Scenario, grid: GridMap, area: str
) -> OptimalAllocator | ParticipationAllocator:
    """Return the scenario's allocator for an area's IBRs."""
    ibrs = {name: grid.ibrs[name] for name in grid.ibrs_in(area)}
    weights = [ibr.participation for ibr in ibrs.values() if ibr.participation is not None]
    if 0 < len(weights) < len(ibrs):
        missing = next(name for name, ibr in ibrs.items() if ibr.participation is None)
        raise InputError(
            f"{grid.path}: ibrs.{missing}.participation: give it for all IBRs of {area} or none"
        )
    kind = OptimalAllocator if scenario.allocator == "optimal" else ParticipationAllocator
    return kind(
        [ibr.min_mw - ibr.dispatch_mw for ibr in ibrs.values()],
        [ibr.max_mw - ibr.dispatch_mw for ibr in ibrs.values()],
        weights or None,
    )


def close_loop(
    name: str,
    estimators: Sequence[Estimator],
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    progress: Progress,
) -> Outcome:
    """Run one controller, up to the end or to a failure."""
    clock, areas = Clock(scenario.sample_s), len(grid.areas)
    steps = clock.samples(scenario.duration_s)
    update = make_scheme(scenario, grid, estimators, name).update
    measurement_delay, command_delay = delays(name, scenario)
    measure = Meters(scenario, grid, measurement_delay, faulty=name not in _OFF_THE_CHANNEL).measure
    commands = deque([[0.0] * len(grid.ibrs)] * command_delay)
    watches_voltage = name == "data-adaptive" and any(area.voltage for area in grid.areas.values())
    no_voltages = [math.nan] * areas
    stage, rows, failure = f"Running {name}", array("d"), None
    notes: list[str] = []
    try:
        with open_plant(grid, fmu, parameters=scenario.parameters) as plant:
            check_events(scenario, plant)
            reading, advance = plant.initialize(), plant.advance
            notes += plant.notes
            schedule = pieces(scenario.events, plant.rest_inputs, clock)
            if scenario.ambient:
                offsets = wander(scenario, grid, Stream.LOOP, dict.fromkeys(grid.inputs, 0.0))
                schedule = with_wander(schedule, offsets, plant.rest_inputs)
            oracle = None
            if name == "ideal":
                oracle = _Oracle(grid, estimators, plant.rest_inputs, measurement_delay)
            for step in range(steps + 1):
                if not step % 64:
                    progress(stage, step / steps)
                if oracle:
                    oracle.tell(reading)
                measured = measure(reading, plant.voltages_pu() if watches_voltage else no_voltages)
                estimates_mw, requested_mw = update(
                    measured[:areas], measured[areas:-areas], measured[-areas:]
                )
                if not math.isfinite(sum(estimates_mw)):
                    raise SimulationError(
                        "an estimate is not finite", clock.time(step), fault=Fault.UNSTABLE
                    )
                commands.append(requested_mw)
                setpoints_mw = commands.popleft()
                rows.fromlist(reading + estimates_mw + setpoints_mw)
                if step < steps:
                    for until_s, inputs in next(schedule):
                        reading = advance(until_s, setpoints_mw, inputs)
                        if oracle and inputs:
                            oracle.inputs.update(inputs)
    except RunError as error:
        failure = error
    return Outcome(_trace(rows, grid, clock), failure, notes)


class _Oracle:
    """Tells the `ideal` controller each area's true imbalance, after the measurement delay."""

    def __init__(
        self, grid: GridMap, estimators: Sequence[Estimator], rest: dict[str, float], delay: int
    ) -> None:
        self._listeners = [estimator for estimator in estimators if isinstance(estimator, Told)]
        self._rest, self.inputs = dict(rest), dict(rest)
        self._loads = [
            None
            if area.imbalance
            else [
                key for key, entry in grid.inputs.items() if entry.area == name and entry.is_power
            ]
            for name, area in grid.areas.items()
        ]
        # A reading first shows an event one sample after it, which counts towards the delay.
        self._truths = deque([[0.0] * len(grid.areas)] * max(delay - 1, 0))

    def tell(self, reading: list[float]) -> None:
        self._truths.append(
            [
                mapped if loads is None else sum(self.inputs[k] - self._rest[k] for k in loads)
                for mapped, loads in zip(reading[-len(self._loads) :], self._loads, strict=True)
            ]
        )
        for listener, truth_mw in zip(self._listeners, self._truths.popleft(), strict=True):
            listener.imbalance_mw = truth_mw


def _trace(rows: "array[float]", grid: GridMap, clock: Clock) -> pd.DataFrame:
    def named(owners: Sequence[str], *signals: str) -> list[str]:
        return [f"{owner}.{signal}" for signal in signals for owner in owners]

    areas, ibrs = list(grid.areas), list(grid.ibrs)
    stored = named(areas, "df_hz", "tie_mw") + named(ibrs, "power_mw")
    stored += named(areas, "imbalance_mw", "estimate_mw") + named(ibrs, "setpoint_mw")
    columns = dict(zip(stored, np.frombuffer(rows).reshape(-1, len(stored)).T, strict=True))
    kept = [f"{area}.{signal}" for area in areas for signal in ("df_hz", "tie_mw", "estimate_mw")]
    for name, ibr in grid.ibrs.items():
        kept += named([name], "setpoint_mw", *(["power_mw"] if ibr.power else []))
    time_s = clock.times(len(rows) // len(stored))
    return pd.DataFrame({"time": time_s} | {name: columns[name] for name in kept}, copy=False)
