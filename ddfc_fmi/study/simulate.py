"""Simulating one controller on the grid: read, delay, estimate, allocate, delay, step."""

import math
import time
from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddfc_fmi.control.law.baselines import Told
from ddfc_fmi.control.law.estimator import Estimator
from ddfc_fmi.errors import Fault, RunError, SimulationError
from ddfc_fmi.plant import open_plant
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.assembly import (
    delays,
    make_estimators,
    make_layers,
    make_scheme,
    overlaid,
)
from ddfc_fmi.study.controllers.table import kind_of
from ddfc_fmi.study.design.area_records import area_segments
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.progress import Progress
from ddfc_fmi.study.results.swings import SlipWatch
from ddfc_fmi.study.scenario.agc import SlowAgc
from ddfc_fmi.study.scenario.ambient import wander
from ddfc_fmi.study.scenario.channel import Meters, Stream
from ddfc_fmi.study.scenario.events import Piece, check_events, pieces, with_wander
from ddfc_fmi.study.scenario.local_link import LocalLink
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario

_REPORT_S = 1.0


class Simulated(NamedTuple):
    """A trace, the error if the run stopped early, and the plant's warnings."""

    trace: pd.DataFrame
    failure: RunError | None
    notes: list[str]


def estimators_for(
    name: str, scenario: Scenario, grid: GridMap, design: Design | None, record: pd.DataFrame | None
) -> list[Estimator]:
    """Return a run's estimators, each given only what its controller needs."""
    kind, designs, records = kind_of(name, scenario), design.areas if design else {}, {}
    if kind.needs == "record":
        assert record is not None
        designs, records = {}, {area: area_segments([record], grid, area)[0] for area in grid.areas}
    return make_estimators(kind, scenario, grid, overlaid(name, scenario, designs), records)


def simulate(
    name: str,
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    design: Design | None,
    record: pd.DataFrame | None,
    progress: Progress,
) -> Simulated:
    """Run one controller, up to the end or a failure, or to lost synchronism if asked."""
    clock, areas = Clock(scenario.sample_s), len(grid.areas)
    steps = clock.samples(scenario.duration_s)
    kind, estimators = kind_of(name, scenario), estimators_for(name, scenario, grid, design, record)
    scheme = make_scheme(kind, scenario, grid, estimators)
    measurement_delay, command_delay = delays(scenario, kind)
    update, relief_mw, link, ticks, step = scheme.update, [0.0] * areas, None, 1, 0
    logged: dict[str, list[float]] = {}
    if kind.layered:
        assert design is not None
        assert design.layers is not None
        layers = make_layers(
            scheme,
            scenario,
            grid,
            design.areas,
            [design.layers.droops_mw_per_hz[ibr] for ibr in grid.ibrs],
            measurement_delay,
            lambda line: logged.setdefault(line, []).append(clock.time(step)),
            (list(grid.areas), list(grid.ibrs)),
        )
        update, relief_mw = layers.update, layers.relief_mw
        link, ticks = LocalLink(scenario, grid, layers.arrest), scenario.local_timing().ticks
    agc = None
    if scenario.agc:
        agc = SlowAgc(scenario.agc, grid, design.areas if design else {}, scenario.sample_s)
    orders_mw = agc.orders_mw if agc else []
    measure = Meters(scenario, grid, measurement_delay, faulty=kind.meters == "channel").measure
    commands = deque([[0.0] * len(grid.ibrs)] * command_delay)
    watches_voltage = kind.reads_voltage and any(area.voltage for area in grid.areas.values())
    sheds = [f"{area}.shed_mw" for area, own in grid.areas.items() if own.shed]
    no_voltages = [math.nan] * areas
    stage, rows, failure = f"Running {name}", array("d"), None
    notes: list[str] = []
    watch, report_at_s = SlipWatch(grid, clock) if scenario.stop_out_of_step else None, 0.0
    try:
        with open_plant(grid, fmu, parameters=scenario.parameters) as plant:
            check_events(scenario, plant)
            reading, advance = plant.initialize(), plant.advance
            notes += plant.notes
            schedule = _schedule(scenario, grid, plant.rest_inputs, ticks)
            oracle = None
            if kind.needs == "truth":
                oracle = _Oracle(grid, estimators, plant.rest_inputs, measurement_delay)
            for step in range(steps + 1):
                # A solver in trouble slows down by far, which must not pass for a hang.
                if not step % 64 or time.monotonic() > report_at_s:
                    progress(stage, (step - step % 64) / steps)
                    report_at_s = time.monotonic() + _REPORT_S
                if watch and watch.has_slipped(rows, step):
                    notes.append(
                        f"{name} lost synchronism, so its run and its scores end at "
                        f"{clock.time(step - 1):g} s; to go on, set stop_out_of_step = false"
                    )
                    break
                if oracle:
                    oracle.tell(reading)
                measured = measure(reading, plant.voltages_pu() if watches_voltage else no_voltages)
                df_hz, tie_mw = measured[:areas], measured[areas:-areas]
                estimates_mw, requested_mw = update(df_hz, tie_mw, measured[-areas:])
                if not math.isfinite(sum(estimates_mw)):
                    raise SimulationError(
                        "an estimate is not finite", clock.time(step), fault=Fault.UNSTABLE
                    )
                if agc:
                    agc.update(df_hz, tie_mw, relief_mw)
                commands.append(requested_mw)
                told_mw = arrived_mw = commands.popleft()
                for tick in range(ticks if step < steps else 1):
                    if link:
                        told_mw = link.added_to(arrived_mw, plant.ibr_df_hz(reading))
                    if not tick:
                        rows.fromlist(reading + estimates_mw + told_mw + orders_mw)
                        rows.fromlist(
                            (link.local_mw if link else []) + (plant.shed_mw() if sheds else [])
                        )
                    for until_s, inputs in next(schedule) if step < steps else ():
                        reading = advance(until_s, told_mw, inputs, orders_mw)
                        if oracle and inputs:
                            oracle.inputs.update(inputs)
    except RunError as error:
        failure = error
    more = [f"{area}.agc_mw" for area, own in grid.areas.items() if agc and own.agc]
    more += [f"{ibr}.local_mw" for ibr in grid.ibrs if link]
    notes += [
        f"{name}, at {', '.join(f'{time_s:g}' for time_s in times_s[:5])} s: {line}"
        for line, times_s in logged.items()
    ]
    return Simulated(_trace(rows, grid, clock, more + sheds), failure, notes)


def _schedule(
    scenario: Scenario, grid: GridMap, rest: dict[str, float], ticks: int
) -> Iterator[Sequence[Piece]]:
    """Yield the pieces of each of the `ticks` in every sample. The wander moves once a sample."""
    schedule = pieces(scenario.events, rest, Clock(scenario.sample_s, ticks))
    if not scenario.ambient:
        return schedule
    offsets = wander(scenario, grid, Stream.RUN, dict.fromkeys(grid.inputs, 0.0))
    return with_wander(schedule, (own for own in offsets for _ in range(ticks)), rest)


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


def _trace(rows: "array[float]", grid: GridMap, clock: Clock, more: list[str]) -> pd.DataFrame:
    def named(owners: Sequence[str], *signals: str) -> list[str]:
        return [f"{owner}.{signal}" for signal in signals for owner in owners]

    areas, ibrs = list(grid.areas), list(grid.ibrs)
    stored = named(areas, "df_hz", "tie_mw") + named(ibrs, "power_mw")
    stored += named(areas, "imbalance_mw", "estimate_mw") + named(ibrs, "setpoint_mw") + more
    columns = dict(zip(stored, np.frombuffer(rows).reshape(-1, len(stored)).T, strict=True))
    kept = [f"{area}.{signal}" for area in areas for signal in ("df_hz", "tie_mw", "estimate_mw")]
    for name, ibr in grid.ibrs.items():
        kept += named([name], "setpoint_mw", *(["power_mw"] if ibr.power else []))
    time_s = clock.times(len(rows) // len(stored))
    return pd.DataFrame(
        {"time": time_s} | {name: columns[name] for name in kept + more}, copy=False
    )
