"""Sorting finished and stopped runs into a sweep's statuses."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ddfc_fmi.errors import Fault, RunError
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.results.findings import shed_mw
from ddfc_fmi.study.results.result import Result
from ddfc_fmi.study.results.scores import final_window
from ddfc_fmi.sweeps.job_outcome import JobOutcome, Status

_STATUSES: dict[Fault, Status] = {
    Fault.CRASHED: "crashed",
    Fault.HUNG: "hung",
    Fault.UNSTABLE: "unstable",
}


def of_run(result: Result, name: str, *, own_fmu: bool) -> JobOutcome:
    """Return a run's row. Lost synchronism is the cause of whatever failure followed it."""
    verdict, error = result.verdicts[name], result._errors.get(name)
    if verdict.status == "out-of-step":
        outcome = JobOutcome("unstable", verdict.cause, {"out_of_step": 1.0})
    elif error:
        outcome = stopped(error, own_fmu=own_fmu)
    elif verdict.status == "settled":
        outcome = JobOutcome("settled")
    else:
        outcome = JobOutcome("unstable" if verdict.unstable else "unsettled", verdict.cause)
    if error:
        return outcome
    trace = result.traces[name]
    numbers = {str(key): float(value) for key, value in result.scores.T[name].items()}
    numbers |= _measures(trace, result.grid) | {"shed_mw": shed_mw(result).get(name, 0.0)}
    return replace(outcome, numbers=outcome.numbers | numbers)


def stopped(error: RunError, *, own_fmu: bool) -> JobOutcome:
    """Make the row of a failure. Only our own FMUs' logs are the same on every try."""
    cause, log = str(error).partition("\n")[0], tuple(line.strip() for line in error.log)
    if own_fmu and log:
        cause = f"{cause}: {log[-1]}"
    return JobOutcome(_STATUSES.get(error.fault, "failed"), cause, log=log)


def _measures(trace: pd.DataFrame, grid: GridMap) -> dict[str, float]:
    """Return the lowest frequency, its fall at the end, and each area's estimate and IBRs' use."""
    time_s, final = trace["time"].to_numpy(), final_window(trace)
    df_hz = trace[[f"{area}.df_hz" for area in grid.areas]].to_numpy().min(axis=1)
    numbers = {
        "lowest_hz": grid.nominal_hz + df_hz.min(),
        "late_fall_hz": df_hz[~final].min(initial=0.0) - df_hz.min(),
    }
    for area in grid.areas:
        columns = [
            f"{ibr}.power_mw" if grid.ibrs[ibr].power else f"{ibr}.setpoint_mw"
            for ibr in grid.ibrs_in(area)
        ]
        power_mw = trace[columns].to_numpy().sum(axis=1)
        drawn_mws = np.cumsum(power_mw[1:] * np.diff(time_s))
        numbers[f"{area}.estimate_mw"] = trace[f"{area}.estimate_mw"][final].mean()
        numbers[f"{area}.peak_mw"] = np.abs(power_mw).max()
        numbers[f"{area}.energy_mwh"] = np.abs(drawn_mws).max(initial=0.0) / 3600
    return {key: float(value) for key, value in numbers.items()}
