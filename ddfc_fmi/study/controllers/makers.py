"""Making each built-in controller's estimator for an area."""

from ddfc_fmi.control.fit.design import AreaDesign
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.adaptive import AdaptiveEstimator
from ddfc_fmi.control.law.baselines import (
    DEFAULT_BANDWIDTH_HZ,
    KalmanEstimator,
    SwingModel,
    TieLineBiasControl,
    Told,
)
from ddfc_fmi.control.law.estimator import Estimator
from ddfc_fmi.control.law.inverse import InverseEstimator
from ddfc_fmi.control.law.restore import RestoringEstimator
from ddfc_fmi.control.law.services import FastDroop, FrequencyRelay, droop_gain_mw_per_hz
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.controllers.kind import AreaSetup, Need
from ddfc_fmi.study.scenario.sample_times import Clock


def told(area: AreaSetup) -> Estimator:
    return Told()


def low_gain(area: AreaSetup) -> Estimator:
    return _designed(area).low_gain_estimator()


def inverse(area: AreaSetup) -> Estimator:
    own, sample_s = _designed(area), area.scenario.sample_s
    delay_s = Clock(sample_s).time(area.delay)
    return InverseEstimator(own.response, own.inverse_gain, sample_s, own.jump_mw, delay_s)


def adaptive(area: AreaSetup) -> Estimator:
    own, scenario = _designed(area), area.scenario
    shared = own.response, own.inverse_gain, scenario.sample_s, own.jump_mw
    return AdaptiveEstimator(*shared, _range_mw(area), scenario.activation_mw)


def restoring(area: AreaSetup) -> Estimator:
    own = _designed(area)
    return RestoringEstimator(own.response, own.restore_s, area.scenario.sample_s)


def kalman(area: AreaSetup) -> Estimator:
    given = area.scenario.design.of(area.name)
    bandwidth_hz = given.get("model_bandwidth_hz", DEFAULT_BANDWIDTH_HZ)
    return KalmanEstimator(swing_model(area.grid, area.name), area.scenario.sample_s, bandwidth_hz)


def tie_line_bias(area: AreaSetup) -> Estimator:
    return TieLineBiasControl(_response(area), area.scenario.sample_s, area.delay, _margin(area))


def fast_droop(area: AreaSetup) -> Estimator:
    settings, sample_s = area.scenario.services, area.scenario.sample_s
    if settings.full_hz is None:
        gain_mw_per_hz = droop_gain_mw_per_hz(_response(area), sample_s, area.delay, _margin(area))
    else:
        gain_mw_per_hz = max(map(abs, _range_mw(area))) / (settings.full_hz - settings.deadband_hz)
    return FastDroop(gain_mw_per_hz, settings.deadband_hz)


def relay(area: AreaSetup) -> Estimator:
    settings, (down_mw, up_mw) = area.scenario.services, map(abs, _range_mw(area))
    if settings.block_share is None:
        # The largest block that cannot drive the frequency to the opposite trigger.
        most_mw = 2 * settings.trigger_hz * _response(area).steady_mw_per_hz
        blocks_mw = min(up_mw, most_mw), min(down_mw, most_mw)
    else:
        blocks_mw = settings.block_share * up_mw, settings.block_share * down_mw
    return FrequencyRelay(*blocks_mw, settings.trigger_hz, settings.hold_s, area.scenario.sample_s)


def to_size(grid: GridMap, stated: float | None = None) -> Need:
    """Tell what sizes a baseline: a stated setting, the map's parameters, or else a design."""
    has_models = all(area.model for area in grid.areas.values())
    return "nothing" if stated is not None or has_models else "design"


def swing_model(grid: GridMap, area: str) -> SwingModel:
    """Return the aggregated parameters that the map states for an area."""
    model = grid.areas[area].model
    assert model is not None
    return SwingModel(
        2 * model.inertia_mws / grid.nominal_hz,
        model.damping_mw_per_hz,
        model.governor_mw_per_hz,
        model.reheat_s,
        model.high_pressure_share,
    )


def _designed(area: AreaSetup) -> AreaDesign:
    assert area.design is not None
    return area.design


def _margin(area: AreaSetup) -> float:
    return float(area.scenario.design.of(area.name).get("margin", DEFAULT_MARGIN))


def _response(area: AreaSetup) -> Response:
    if area.grid.areas[area.name].model:
        return swing_model(area.grid, area.name).response()
    return _designed(area).response


def _range_mw(area: AreaSetup) -> tuple[float, float]:
    ibrs = [area.grid.ibrs[ibr] for ibr in area.grid.ibrs_in(area.name)]
    return (
        sum(ibr.min_mw - ibr.dispatch_mw for ibr in ibrs),
        sum(ibr.max_mw - ibr.dispatch_mw for ibr in ibrs),
    )
