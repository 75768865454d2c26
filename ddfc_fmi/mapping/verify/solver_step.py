"""Running a grid again with half its solver's step, to see whether the results depend on it."""

from pathlib import Path

import numpy as np

from ddfc_fmi.errors import SimulationError
from ddfc_fmi.fmi.instance import default_step_s
from ddfc_fmi.fmi.model_description import Description, describe
from ddfc_fmi.mapping.verify.experiments import (
    SAMPLE_S,
    Array,
    StepResponse,
    respond,
    trial_step_mw,
)
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.plant.start_checks import MapCheck

BUILTIN_STEP, BUILTIN_TOLERANCE = "ddfcSolverStep", "ddfcTolerance"

_USUAL_SAMPLE_S = 0.1
"""The step that a run asks of an FMU, unless the map or the scenario has a shorter one."""
_WARNING_SHARE, _FAILING_SHARE = 0.02, 0.1
# Movements smaller than these are judged as if they were this large.
_LEAST_HZ, _LEAST_MW = 1e-3, 0.05
_TIGHTER, _TIGHTEST = 16, 1e-10  # a sixteenth of the tolerance halves a step of order 4
_SUBJECT = "solver step"


def check_solver_step(grid: GridMap, fmu: Path) -> MapCheck:
    """Step every IBR at once, with the solver's step as it is and halved, and compare."""
    description = describe(fmu)
    if description.interface(grid.interface).has_fixed_step:
        advice = "export it with half that step too, and compare the two"
        return MapCheck(
            "warning", _SUBJECT, f"the FMU's step is fixed, so it is not tried; {advice}"
        )
    if tolerance := _own(grid, description, BUILTIN_TOLERANCE):
        key, finer, sample_s = BUILTIN_TOLERANCE, max(tolerance / _TIGHTER, _TIGHTEST), SAMPLE_S
        finding = f"tightening {key} from {tolerance:g} to {finer:.3g}"
    else:
        step_s, key = _step(grid, description)
        # Ringing changes sign with each step, so it shows between an odd and an even number.
        finer, sample_s = step_s / 2, step_s * (round(SAMPLE_S / step_s) | 1)
        finding = f"halving it from {step_s * 1e3:.4g} ms"
    change = {key: finer} if key == "step_s" else {"parameters": grid.parameters | {key: finer}}
    halved = grid.model_copy(update=change)
    # Unequal steps make the areas swing, and together they stay small.
    steps_mw = {
        name: trial_step_mw(ibr) / (len(grid.ibrs) if k else 1)
        for k, (name, ibr) in enumerate(grid.ibrs.items())
    }
    remedy = f"set {key if key == 'step_s' else f'parameters.{key}'} = {finer:.6g} or less"
    try:
        coarse, fine = (respond(one, fmu, steps_mw, sample_s) for one in (grid, halved))
    except SimulationError as error:
        return MapCheck("failed", _SUBJECT, f"{finding} could not be tried: {error}")
    change_hz = np.abs(coarse.df_hz - fine.df_hz).max()
    change_mw = np.nanmax(np.abs(_powers(coarse) - _powers(fine)))
    share = _largest_share(coarse, fine)
    finding += (
        f" changes frequency by {change_hz * 1e3:.3f} mHz and power by {change_mw:.3f} MW, "
        f"at most {share * 100:.1f} % of a response"
    )
    if share <= _WARNING_SHARE:
        return MapCheck("ok", _SUBJECT, finding)
    finding += f"; the step is too long, or rings: {remedy}"
    return MapCheck("warning" if share <= _FAILING_SHARE else "failed", _SUBJECT, finding)


def _own(grid: GridMap, fmu: Description, name: str) -> float:
    """Return a setting of the builtin solver, or 0 in an FMU that has another."""
    if name not in fmu.variables or not fmu.tool.startswith("ddfc"):
        return 0.0
    return float(grid.parameters.get(name, fmu.variables[name].start_value()))


def _step(grid: GridMap, fmu: Description) -> tuple[float, str]:
    """Return the longest step that the solver takes, and the setting that decides it."""
    own_s = _own(grid, fmu, BUILTIN_STEP)
    if own_s > 0 and not (grid.step_s and grid.step_s < own_s):
        return min(own_s, _USUAL_SAMPLE_S), BUILTIN_STEP
    step_s = grid.step_s or default_step_s(fmu, fmu.interface(grid.interface))
    return min(step_s or _USUAL_SAMPLE_S, _USUAL_SAMPLE_S), "step_s"


def _powers(response: StepResponse) -> Array:
    return np.hstack([response.tie_mw, response.power_mw])


def _largest_share(coarse: StepResponse, fine: StepResponse) -> float:
    """Compare frequencies and ties with the largest of their kind, and each IBR with itself."""
    shares = [
        np.abs(one - other).max(axis=0) / np.maximum(np.abs(other).max(axis=axis), least)
        for one, other, axis, least in (
            (coarse.df_hz, fine.df_hz, None, _LEAST_HZ),
            (coarse.tie_mw, fine.tie_mw, None, _LEAST_MW),
            (coarse.power_mw, fine.power_mw, 0, _LEAST_MW),
        )
    ]
    return float(np.nanmax(np.concatenate(shares)))
