"""Sorting finished and stopped runs into a sweep's statuses."""

import math

import numpy as np
import pandas as pd

from ddfc_fmi.errors import Fault, RunError
from ddfc_fmi.study.run_result import Result
from ddfc_fmi.study.scenario import Scenario
from ddfc_fmi.study.scores import final_window
from ddfc_fmi.sweeps.job_outcome import Outcome, Status

_STATUSES: dict[Fault, Status] = {
    Fault.CRASHED: "crashed",
    Fault.HUNG: "hung",
    Fault.UNSTABLE: "unstable",
}
_SWING_BANDS = 4  # heavy measurement noise alone gives two
_UNDAMPED_SHARE = 0.9
_SHORTEST_QUARTER_S = 5.0


def finished(result: Result, name: str) -> Outcome:
    """Return the scores of a run that reached its end, and say why if it did not settle."""
    trace, scenario = result.traces[name], result.scenario
    final = trace[final_window(trace)]
    numbers = {str(key): float(value) for key, value in result.scores.T[name].items()}
    for area in result.grid.areas:
        numbers[f"{area}.estimate_mw"] = float(final[f"{area}.estimate_mw"].mean())
    if not math.isnan(numbers["settling_s"]):
        return Outcome("settled", "", numbers)
    if swing_hz := lasting_swing_hz(trace, scenario):
        cause = f"the frequency swings by {1e3 * swing_hz:.0f} mHz each way, and does not calm"
        return Outcome("unstable", cause, numbers)
    off_mhz = 1e3 * np.abs(final.filter(regex=r"\.df_hz$").to_numpy()).max()
    band_mhz = 1e3 * scenario.settling_band_hz
    cause = f"the frequency ends up to {off_mhz:.1f} mHz off, and the band is {band_mhz:g} mHz"
    return Outcome("unsettled", cause, numbers)


def stopped(error: RunError, *, own_fmu: bool) -> Outcome:
    """Make the row of a failure. Only our own FMUs' logs are the same on every try."""
    cause, log = str(error).partition("\n")[0], tuple(line.strip() for line in error.log)
    if own_fmu and log:
        cause = f"{cause}: {log[-1]}"
    return Outcome(_STATUSES.get(error.fault, "failed"), cause, log=log)


def lasting_swing_hz(trace: pd.DataFrame, scenario: Scenario) -> float:
    """Return the amplitude of a large oscillation that does not die away, or else 0.

    The time since the last event is cut in four. The last quarter is compared with the third,
    and also with the first, since the size of a violent oscillation is irregular.
    """
    time_s = trace["time"].to_numpy()
    df_hz = trace.filter(regex=r"\.df_hz$").to_numpy()
    ends_s = [
        start_s + event.ramp_s
        for event in scenario.events
        for start_s in (event.at_s, event.until_s)
        if start_s is not None and start_s < scenario.duration_s
    ]
    quarter_s = (time_s[-1] - max(ends_s, default=0.0)) / 4
    if quarter_s < max(_SHORTEST_QUARTER_S, 4 * scenario.sample_s):
        return 0.0

    def swing_hz(until_s: float) -> float:
        inside = (time_s > until_s - quarter_s) & (time_s <= until_s)
        slope, level = np.polyfit(time_s[inside] - until_s, df_hz[inside], 1)
        about_trend_hz = df_hz[inside] - np.outer(time_s[inside] - until_s, slope) - level
        return float(np.ptp(about_trend_hz, axis=0).max()) / 2

    first_hz, third_hz, last_hz = (swing_hz(time_s[-1] - k * quarter_s) for k in (3, 1, 0))
    before_hz = min(first_hz, third_hz)
    least_hz = max(_SWING_BANDS * scenario.settling_band_hz, _UNDAMPED_SHARE * before_hz)
    return last_hz if last_hz > least_hz else 0.0
