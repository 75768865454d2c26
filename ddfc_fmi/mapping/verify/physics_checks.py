"""Judging a grid map by what physics requires of the responses that it gives."""

import math

import numpy as np

from ddfc_fmi.mapping.verify.experiments import DURATION_S, Array, StepResponse
from ddfc_fmi.plant import units
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.plant.start_checks import MapCheck

_STEADY_HZ = 1e-3
_STEADY_MW = 0.5
_POWER_SHARE = (0.5, 1.5)
_EXPORT_SHARE = (0.005, 2.2)  # an undamped swing doubles the share
_TIE_MISMATCH = 0.2  # leaves room for the change in losses
_STIFFEST_MW_PER_HZ = 2e5  # several times the largest interconnection
_FIRST_SWING_S = 0.4
_CLEAR_LEAD = 1.25
_IN_STEP = 1.5


def _judged(holds: bool, subject: str, finding: str, remedy: str) -> MapCheck:
    return (
        MapCheck("ok", subject, finding)
        if holds
        else MapCheck("failed", subject, f"{finding}; {remedy}")
    )


def check_rest(grid: GridMap, rest: StepResponse) -> MapCheck:
    """With nothing applied, nothing should move."""
    drift_hz = float(np.abs(rest.df_hz).max())
    drift_mw = float(np.nanmax(np.abs(np.hstack([rest.tie_mw, rest.power_mw]))))
    return _judged(
        drift_hz <= _STEADY_HZ and drift_mw <= _STEADY_MW,
        "start",
        f"left alone for {DURATION_S:g} s, frequency moves by {drift_hz * 1e3:.3f} mHz "
        f"and power by {drift_mw:.2f} MW",
        f"the start is not steady: raise settle_s (now {grid.settle_s:g}), and check the "
        "dispatch_mw and unit of absolute set-points",
    )


def check_power(grid: GridMap, name: str, step_mw: float, unit: StepResponse) -> MapCheck:
    """The measured power follows the set-point. `unit` is the response to 1 MW."""
    subject, names = f"ibrs.{name}", list(grid.ibrs)
    shares = np.nan_to_num(_peaks(unit.power_mw))
    share, (low, high) = float(shares[names.index(name)]), _POWER_SHARE
    finding = f"a step of {step_mw:+.3g} MW moves its power by {share * step_mw:+.3g} MW"
    # Droop takes power back and a swing overshoots: the peak must be enough, the mean not too much.
    held = abs(unit.mean(unit.power_mw, 0, DURATION_S)[names.index(name)]) < high
    follower = int(shares.argmax())
    if names[follower] != name and low < shares[follower] < high:
        remedy = f"{names[follower]}'s power follows instead: their variables are swapped"
    elif low < -share and held:
        remedy = "the sign of the set-point or of the power is flipped"
    else:
        remedy = "check the units of the set-point and the power, dispatch_mw and the limits"
    return _judged(low < share and held, subject, finding, remedy)


def check_frequency(grid: GridMap, name: str, step_mw: float, unit: StepResponse) -> MapCheck:
    """More power raises frequency, by an amount that some real grid could show."""
    ibr = grid.ibrs[name]
    column = list(grid.areas).index(ibr.area)
    rise = float(unit.mean(unit.df_hz, 0, DURATION_S / 2)[column])
    peak = math.copysign(float(np.abs(unit.df_hz[:, column]).max()), rise)
    finding = f"it moves the frequency of {ibr.area} by {peak * step_mw * 1e3:+.3g} mHz"
    if peak:
        finding += f" (1 Hz for {float(f'{1 / abs(peak):.3g}'):g} MW)"
    if not 1 / _STIFFEST_MW_PER_HZ < abs(peak) < grid.nominal_hz / (ibr.max_mw - ibr.min_mw):
        remedy = "no grid responds like that: check the units, min_mw and max_mw"
        return _judged(False, f"ibrs.{name}", finding, remedy)
    remedy = "that is the wrong way: the sign of the set-point is flipped"
    return _judged(rise > 0, f"ibrs.{name}", finding, remedy)


def check_area(grid: GridMap, name: str, unit: StepResponse, *, in_step: bool) -> MapCheck:
    """An IBR's own area exports more, and its frequency is the first to move."""
    areas, own = list(grid.areas), grid.ibrs[name].area
    column = areas.index(own)
    exports = unit.mean(unit.tie_mw, 0, DURATION_S)
    swings = unit.mean(unit.df_hz, 0, _FIRST_SWING_S)
    exporter = areas[int(exports.argmax())] if exports.max() > 0 else None
    leads = in_step and swings.max() > _CLEAR_LEAD * abs(swings[column])
    leader = areas[int(swings.argmax())] if leads else own
    finding = f"{own} exports {exports[column] * 100:.3g} % of the step"
    low, high = _EXPORT_SHARE
    remedy = ""
    if leader != own and leader == exporter:
        remedy = f"both frequency and ties place this IBR in {leader}: the areas are swapped"
    elif leader != own:
        remedy = f"but the frequency of {leader} moves first: the areas' frequencies are swapped"
    elif not low < np.abs(unit.tie_mw[:, column]).max() < high:
        remedy = f"check the variables and units of areas.{own}.ties"
    elif exports[column] <= 0:
        remedy = f"the sign of areas.{own}.ties is flipped, or they are swapped with another area's"
    return _judged(not remedy, f"ibrs.{name}", finding, remedy)


def check_balance(grid: GridMap, responses: list[StepResponse]) -> MapCheck:
    """What one area exports, the others import."""
    exports = np.array([unit.mean(unit.tie_mw, 0, DURATION_S) for unit in responses])
    mismatch = _mismatch(exports)
    remedy = "a tie is missing, or has the wrong sign or unit"
    for fault, scales in (("sign", [-1.0]), ("unit", [1e2, 1e-2, 1e3, 1e-3, 1e6, 1e-6])):
        suspects = [
            f"areas.{area}.ties"
            for area, only in zip(grid.areas, np.eye(len(grid.areas)), strict=True)
            if any(_mismatch(exports * scale**only) < _TIE_MISMATCH for scale in scales)
        ]
        if suspects:
            remedy = f"they would balance with another {fault} on {' or '.join(suspects)}"
            break
    finding = f"the areas' exports sum to {mismatch * 100:.1f} % of the largest"
    return _judged(mismatch < _TIE_MISMATCH, "ties", finding, remedy)


def check_in_step(grid: GridMap, responses: list[StepResponse]) -> MapCheck:
    """Areas joined by AC lines end at one frequency, which exposes a unit even in a deviation."""
    tied = [index for index, area in enumerate(grid.areas.values()) if area.ties]
    late = [np.abs(unit.mean(unit.df_hz, DURATION_S / 3, DURATION_S)) for unit in responses]
    moves = np.sum(late, axis=0)[tied] + 1e-300
    ratio = float(moves.max() / moves.min())
    if ratio < _IN_STEP:
        return MapCheck(
            "ok", "frequencies", f"the areas move together, within {(ratio - 1) * 100:.1f} %"
        )
    most, least = (list(grid.areas)[tied[int(i)]] for i in (moves.argmax(), moves.argmin()))
    finding = f"{most} moves {ratio:.3g} times as far as {least}"
    factors = [units.hz_per(unit, grid.nominal_hz) for unit in units.FREQUENCY_UNITS]
    if any(0.85 < ratio * a / b < 1.15 for a in factors for b in factors):
        return MapCheck("failed", "frequencies", f"{finding}; one of them has the wrong unit")
    return MapCheck("warning", "frequencies", f"{finding}; this is right only across a DC link")


def _peaks(signal: Array) -> Array:
    """Return each column's value of largest size, with its sign."""
    return np.take_along_axis(signal, np.abs(signal).argmax(axis=0, keepdims=True), 0).ravel()


def _mismatch(exports: Array) -> float:
    return float((np.abs(exports.sum(axis=1)) / (np.abs(exports).max(axis=1) + 1e-12)).max())
