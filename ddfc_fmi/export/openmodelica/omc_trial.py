"""Trying a new FMU: is it valid, does it step, and does it start where OpenModelica's own run does?

This runs in the worker process, since the FMU may crash.
"""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fmpy
from fmpy.validation import validate_fmu

_STEP_S = 0.01
# Two solutions of one start differ by the solvers' tolerances, and two roots by far more.
_SHARE_OF_VALUE = 1e-5
_SHARE_OF_NOMINAL = 1e-4
_SHOWN = 3


def try_fmu(fmu: str, own_result: Path) -> str:
    """Raise an error if the FMU does not work. Return a warning if it starts elsewhere, or ""."""
    if problems := validate_fmu(fmu):
        raise ValueError("\n".join(["It is not a valid FMU:", *problems]))
    model = fmpy.read_model_description(fmu, validate=False)
    folder = fmpy.extract(fmu)
    start_s = float(getattr(model.defaultExperiment, "startTime", None) or 0)
    result = fmpy.simulate_fmu(
        folder,
        validate=False,
        model_description=model,
        fmi_type="CoSimulation",
        start_time=start_s,
        stop_time=start_s + _STEP_S,
        output_interval=_STEP_S,
    )
    if broken := [name for name in result.dtype.names if not math.isfinite(result[name][-1])]:
        raise ValueError(f"After one step these outputs are not finite: {', '.join(broken)}.")
    if not own_result.exists():
        return ""
    return _warning(list(_differences(folder, model, start_s, _first_row(own_result))))


def _first_row(result: Path) -> dict[str, float]:
    with result.open(encoding="utf-8", errors="replace", newline="") as file:
        rows = csv.reader(file)
        return {name: float(x) for name, x in zip(next(rows), next(rows), strict=False) if name}


def _differences(
    folder: str, model: Any, start_s: float, own: dict[str, float]
) -> Iterator[tuple[Any, float, float]]:
    """Yield each variable that starts elsewhere, with the FMU's value and OpenModelica's."""
    variables = [v for v in model.modelVariables if v.type == "Real" and v.name in own]
    fmu = fmpy.instantiate_fmu(folder, model, "ModelExchange")
    fmu.setupExperiment(startTime=start_s)
    fmu.enterInitializationMode()  # like the first row, this is before any event at the start
    for variable, value in zip(
        variables, fmu.getReal([v.valueReference for v in variables]), strict=True
    ):
        nominal = abs(float(variable.nominal or 1))
        if not math.isclose(
            value, own[variable.name], rel_tol=_SHARE_OF_VALUE, abs_tol=_SHARE_OF_NOMINAL * nominal
        ):
            yield variable, value, own[variable.name]


def _warning(differences: list[tuple[Any, float, float]]) -> str:
    if not differences:
        return ""
    differences.sort(key=lambda found: (found[0].causality != "output", "(" in found[0].name))
    shown = [f"{v.name} is {ours:.6g}, not {own:.6g}" for v, ours, own in differences[:_SHOWN]]
    more = len(differences) - len(shown)
    return (
        f"the FMU does not start where OpenModelica's own simulation does: {'; '.join(shown)}"
        + (f"; and {more} more differ" if more else "")
        + ". The start has several solutions. Choose one with start values or initial equations"
    )
