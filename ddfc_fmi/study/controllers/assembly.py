"""Putting a controller together: its estimators, the devices' limits, and the delays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ddfc_fmi.control.fit.design import AreaDesign
from ddfc_fmi.control.fit.response import Segment
from ddfc_fmi.control.law.allocate import OptimalAllocator, ParticipationAllocator
from ddfc_fmi.control.law.coordinator import Coordinator
from ddfc_fmi.control.law.energy import Store
from ddfc_fmi.control.law.estimator import Estimator
from ddfc_fmi.control.law.guard import Guard, Log
from ddfc_fmi.control.law.hand_back import HandBack
from ddfc_fmi.control.law.islands import Islands
from ddfc_fmi.control.law.layered import LayeredScheme
from ddfc_fmi.control.law.local import LocalDroop
from ddfc_fmi.control.law.scheme import Scheme
from ddfc_fmi.errors import InputError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.kind import AreaSetup, ControllerKind
from ddfc_fmi.study.scenario.live_tables import Agc
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario


def delays(scenario: Scenario, kind: ControllerKind | None = None) -> tuple[int, int]:
    """Return a controller's measurement and command delays in samples, or else the channel's."""
    clock, channel = Clock(scenario.sample_s), scenario.channel
    if kind and kind.meters == "local":
        return 0, clock.samples(scenario.services.delay_s)
    return clock.samples(channel.measurement_delay_s), clock.samples(channel.command_delay_s)


def overlaid(
    name: str, scenario: Scenario, areas: Mapping[str, AreaDesign]
) -> Mapping[str, AreaDesign]:
    """Return the areas' designs, with the overlay's gain if `name` is an overlay."""
    if (overlay := scenario.overlays.get(name)) is None:
        return areas
    return {
        k: replace(own, gain=overlay.gain, inverse_gain=overlay.gain) for k, own in areas.items()
    }


def make_estimators(
    kind: ControllerKind,
    scenario: Scenario,
    grid: GridMap,
    designs: Mapping[str, AreaDesign],
    records: Mapping[str, Segment] | None = None,
) -> list[Estimator]:
    """Return a controller's estimator for each area, at rest."""
    delay = sum(delays(scenario, kind))
    return [
        kind.make(
            AreaSetup(
                area, scenario, grid, delay, designs.get(area), records[area] if records else None
            )
        )
        for area in grid.areas
    ]


def make_scheme(
    kind: ControllerKind, scenario: Scenario, grid: GridMap, estimators: Sequence[Estimator]
) -> Scheme:
    """Join a controller's estimators to the grid's device limits and the scenario's delays."""
    channel, areas, ibrs = scenario.channel, list(grid.areas), list(grid.ibrs)
    allocators = [area_allocator(scenario, grid, area) for area in areas]
    neighbours = [[areas.index(other) for other in grid.neighbours_of(area)] for area in areas]
    ranges_mw = [(allocator.low_mw, allocator.high_mw) for allocator in allocators]
    link_s = 2 * channel.command_delay_s if channel.link_delay_s is None else channel.link_delay_s
    by_default = kind.strict or channel.has_faults
    strict = channel.screening == "strict" if channel.screening else by_default
    coordinated = scenario.coordinator and kind.meters != "local"
    return Scheme(
        estimators,
        allocators,
        [[ibrs.index(ibr) for ibr in grid.ibrs_in(area)] for area in areas],
        loop_delay=sum(delays(scenario, kind)),
        coordinator=Coordinator(neighbours, ranges_mw, kind.layered) if coordinated else None,
        link_delay=Clock(scenario.sample_s).samples(link_s),
        stores=[_stores(grid, area, scenario.sample_s) for area in areas],
        sample_s=scenario.sample_s,
        nominal_hz=grid.nominal_hz,
        strict=strict and kind.meters == "channel",
        reads_voltage=kind.reads_voltage,
    )


def make_layers(
    scheme: Scheme,
    scenario: Scenario,
    grid: GridMap,
    designs: Mapping[str, AreaDesign],
    droops_mw_per_hz: Sequence[float],
    measurement_delay: float,
    log: Log,
    names: tuple[list[str], list[str]],
) -> LayeredScheme:
    """Put a local layer under a scheme. `names` are the areas' and the IBRs', for the log."""
    local, timing, sample_s = scenario.local, scenario.local_timing(), scenario.sample_s
    agc, noise_hz = scenario.agc or Agc(), scenario.channel.frequency_noise_hz
    limits_mw = [(x.min_mw - x.dispatch_mw, x.max_mw - x.dispatch_mw) for x in grid.ibrs.values()]
    ranges_mw = scheme.totals([high_mw - low_mw for low_mw, high_mw in limits_mw])
    steady_mw_per_hz = sum(designs[area].response.steady_mw_per_hz for area in grid.areas)
    return LayeredScheme(
        scheme,
        [Guard(sample_s, noise_hz, log, _guard_lines("estimator", name)) for name in names[0]],
        [
            LocalDroop(
                droop_mw_per_hz,
                local.deadband_hz,
                timing.period_s,
                grid.nominal_hz,
                Guard(timing.period_s, local.noise_hz, log, _guard_lines("droop", name)),
            )
            for droop_mw_per_hz, name in zip(droops_mw_per_hz, names[1], strict=True)
        ],
        limits_mw,
        # An island with no IBR still has its loss placed, for AGC to hear of.
        Islands([own_mw + 1e-9 for own_mw in ranges_mw], sample_s, log, _split_lines(names[0])),
        HandBack(ranges_mw, agc.time_s, sample_s, 0.0 if agc.relief else steady_mw_per_hz),
        ticks=timing.ticks,
        local_delay=timing.delay,
        loop_delay=sum(delays(scenario)),
        measurement_delay=measurement_delay,
    )


def _guard_lines(part: str, name: str) -> tuple[str, str]:
    return (
        f"the frequency kept swinging, so the guard halved the gain of the {part} of {name}",
        f"the {part} of {name} has its whole gain again",
    )


def _split_lines(names: list[str]) -> list[str]:
    return [
        f"{name} has not been synchronous with {names[0]} for over 10 s, and each island is "
        "making up the tie flow that it lost"
        for name in names
    ]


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
