"""Sorting finished and stopped runs into a sweep's statuses."""

from ddfc_fmi.errors import Fault, RunError
from ddfc_fmi.study.results.result import Result
from ddfc_fmi.study.results.scores import final_window
from ddfc_fmi.sweeps.job_outcome import JobOutcome, Status

_STATUSES: dict[Fault, Status] = {
    Fault.CRASHED: "crashed",
    Fault.HUNG: "hung",
    Fault.UNSTABLE: "unstable",
}


def finished(result: Result, name: str) -> JobOutcome:
    """Return the scores of a run that reached its end, and say why if it did not settle."""
    trace = result.traces[name]
    final = trace[final_window(trace)]
    numbers = {str(key): float(value) for key, value in result.scores.T[name].items()}
    for area in result.grid.areas:
        numbers[f"{area}.estimate_mw"] = float(final[f"{area}.estimate_mw"].mean())
    verdict = result.verdicts[name]
    if verdict.status == "settled":
        return JobOutcome("settled", "", numbers)
    return JobOutcome("unstable" if verdict.unstable else "unsettled", verdict.cause, numbers)


def stopped(error: RunError, *, own_fmu: bool) -> JobOutcome:
    """Make the row of a failure. Only our own FMUs' logs are the same on every try."""
    cause, log = str(error).partition("\n")[0], tuple(line.strip() for line in error.log)
    if own_fmu and log:
        cause = f"{cause}: {log[-1]}"
    return JobOutcome(_STATUSES.get(error.fault, "failed"), cause, log=log)
