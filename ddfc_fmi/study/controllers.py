"""The controllers by name: the built-in ones, and those that other packages register."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.adaptive import AdaptiveEstimator
from ddfc_fmi.control.law.baselines import (
    DEFAULT_BANDWIDTH_HZ,
    AreaModel,
    KalmanEstimator,
    TieLineBiasControl,
)
from ddfc_fmi.control.law.estimator import Estimator
from ddfc_fmi.control.law.inverse import InverseEstimator
from ddfc_fmi.control.law.services import FastDroop, FrequencyRelay, droop_gain_mw_per_hz
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN
from ddfc_fmi.errors import InputError, RunError, suggestion
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.catalogue import BUILT_IN, registered
from ddfc_fmi.study.design.grid_design import Design, area_segments
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Scenario

DATA_CONTROLLERS = ("data-adaptive", "data-driven", "data-inverse")
LOCAL = ("fast-droop", "ffr-relay")
"""These act on a meter beside the IBRs, so they meet neither the channel nor the coordinator."""


@dataclass(frozen=True)
class AreaData:
    """All that a registered estimator is told about its area.

    Attributes:
        name: The area's name in the grid map.
        sample_s: The period at which `update` is called.
        delay_s: From a measurement to its set-point reaching the IBRs.
        net_injection_mw: The probing record: IBR set-points less tie export, shape (T - 1,),
            from each sample to the next.
        df_hz: The probing record's frequency deviation, shape (T,).
    """

    name: str
    sample_s: float
    delay_s: float
    net_injection_mw: Array
    df_hz: Array


class Told:
    """An estimator that repeats what it is told: the truth for `ideal`, nothing for `droop`."""

    imbalance_mw = 0.0

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        return self.imbalance_mw


def choose(scenario: Scenario, grid: GridMap, names: Sequence[str] | None = None) -> list[str]:
    """Return the runs to make, having checked that the grid map has what each one needs."""
    place = "controller" if names else f"{scenario.path}: controllers"
    for name in scenario.overlays:
        if name.casefold() in BUILT_IN:
            raise InputError(f"{scenario.path}: overlays.{name}: a controller has this name")
    if not names:
        overlays = [n for n, o in scenario.overlays.items() if o.controller in scenario.controllers]
        names = [*scenario.controllers, *overlays]
    for name in names:
        if name not in BUILT_IN and name not in scenario.overlays and name not in registered():
            known = [*BUILT_IN, *scenario.overlays, *registered()]
            raise InputError(f'{place}: no controller is named "{name}"{suggestion(name, known)}')
    for name, area in grid.areas.items():
        if "model-based" in names and area.model is None:
            raise InputError(
                f"{grid.path}: areas.{name}.model: model-based needs the area's aggregated "
                "parameters; add this table, or leave that controller out"
            )
    if "ideal" in names and not all(area.imbalance for area in grid.areas.values()):
        for event in scenario.events:
            entry = grid.inputs[event.input]
            if not (entry.area and (entry.is_power or grid.areas[entry.area].imbalance)):
                raise InputError(
                    f"{grid.path}: inputs.{event.input}: ideal must be told the true imbalance; "
                    "give each area an imbalance signal, or this input an area and a unit of power"
                )
    return list(dict.fromkeys(names))


def needs_design(name: str, scenario: Scenario, grid: GridMap) -> bool:
    """Tell whether a run uses the design; a baseline does if nothing else gives an area's size."""
    if name in LOCAL and _stated_size(name, scenario) is not None:
        return False
    if name in ("agc", *LOCAL):
        return any(area.model is None for area in grid.areas.values())
    return name in DATA_CONTROLLERS or name in scenario.overlays


def delays(name: str, scenario: Scenario) -> tuple[int, int]:
    """Return a run's measurement delay and command delay, in samples."""
    clock, channel = Clock(scenario.sample_s), scenario.channel
    if name in LOCAL:
        return 0, clock.samples(scenario.services.delay_s)
    return clock.samples(channel.measurement_delay_s), clock.samples(channel.command_delay_s)


def needs_record(name: str, scenario: Scenario) -> bool:
    """Tell whether a run learns from the record by itself."""
    return name not in BUILT_IN and name not in scenario.overlays


def make_estimators(
    name: str,
    scenario: Scenario,
    grid: GridMap,
    design: Design | None,
    record: pd.DataFrame | None,
) -> list[Estimator]:
    """Return a run's estimator for each area, at rest."""
    sample_s, clock = scenario.sample_s, Clock(scenario.sample_s)
    delay = sum(delays(name, scenario))
    overlay = scenario.overlays.get(name)
    kind = overlay.controller if overlay else name

    def make(area: str) -> Estimator:
        given = scenario.design.of(area)
        if kind in ("droop", "ideal"):
            return Told()
        if kind == "model-based":
            bandwidth_hz = given.get("model_bandwidth_hz", DEFAULT_BANDWIDTH_HZ)
            return KalmanEstimator(_model(grid, area), sample_s, bandwidth_hz)
        if kind == "agc":
            margin = given.get("margin", DEFAULT_MARGIN)
            return TieLineBiasControl(_response(grid, design, area), sample_s, delay, margin)
        if kind in LOCAL:
            return _service(kind, scenario, grid, design, area)
        if kind not in BUILT_IN:
            assert record is not None
            (segment,) = area_segments([record], grid, area)
            data = AreaData(area, sample_s, clock.time(delay), *(a.copy() for a in segment))
            return _Guarded(kind, data)
        assert design is not None
        own = design.areas[area]
        if overlay:
            own = replace(own, gain=overlay.gain, inverse_gain=overlay.gain)
        if kind == "data-driven":
            return own.low_gain_estimator()
        shared = own.response, own.inverse_gain, sample_s, own.jump_mw
        if kind == "data-adaptive":
            return AdaptiveEstimator(*shared, _range_mw(grid, area), scenario.activation_mw)
        return InverseEstimator(*shared, clock.time(delay))

    return [make(area) for area in grid.areas]


def _range_mw(grid: GridMap, area: str) -> tuple[float, float]:
    ibrs = [grid.ibrs[ibr] for ibr in grid.ibrs_in(area)]
    return (
        sum(ibr.min_mw - ibr.dispatch_mw for ibr in ibrs),
        sum(ibr.max_mw - ibr.dispatch_mw for ibr in ibrs),
    )


def _stated_size(name: str, scenario: Scenario) -> float | None:
    return scenario.services.full_hz if name == "fast-droop" else scenario.services.block_share


def _service(
    name: str, scenario: Scenario, grid: GridMap, design: Design | None, area: str
) -> Estimator:
    settings, size = scenario.services, _stated_size(name, scenario)
    down_mw, up_mw = map(abs, _range_mw(grid, area))
    if name == "fast-droop":
        if size is None:
            margin = scenario.design.of(area).get("margin", DEFAULT_MARGIN)
            response, delay = _response(grid, design, area), sum(delays(name, scenario))
            gain_mw_per_hz = droop_gain_mw_per_hz(response, scenario.sample_s, delay, margin)
        else:
            gain_mw_per_hz = max(up_mw, down_mw) / (size - settings.deadband_hz)
        return FastDroop(gain_mw_per_hz, settings.deadband_hz)
    if size is None:  # the largest block that cannot drive the frequency to the opposite trigger
        most_mw = 2 * settings.trigger_hz * _response(grid, design, area).steady_mw_per_hz
        blocks_mw = min(up_mw, most_mw), min(down_mw, most_mw)
    else:
        blocks_mw = size * up_mw, size * down_mw
    return FrequencyRelay(*blocks_mw, settings.trigger_hz, settings.hold_s, scenario.sample_s)


def _model(grid: GridMap, area: str) -> AreaModel:
    model = grid.areas[area].model
    assert model is not None
    return AreaModel(
        2 * model.inertia_mws / grid.nominal_hz,
        model.damping_mw_per_hz,
        model.governor_mw_per_hz,
        model.reheat_s,
        model.high_pressure_share,
    )


def _response(grid: GridMap, design: Design | None, area: str) -> Response:
    if design is None or grid.areas[area].model:
        return _model(grid, area).response()
    return design.areas[area].response


class _Guarded:
    """Another package's estimator, whose failures are reported under its name."""

    def __init__(self, name: str, data: AreaData) -> None:
        entry = registered()[name]
        self._place = f'controller "{name}" ({entry.value}) in {data.name}'
        try:
            factory: Callable[[AreaData], Estimator] = entry.load()
            self._update = factory(data).update
        except Exception as error:
            raise RunError(f"{self._place}: {type(error).__name__}: {error}") from error

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        try:
            return float(self._update(net_injection_mw, df_hz))
        except Exception as error:
            raise RunError(f"{self._place}: {type(error).__name__}: {error}") from error
