"""Each run's lowest frequency against the threshold of load shedding."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.study.results.verdict import Verdict
from ddfc_fmi.study.scenario.schema import Scenario

# A stated default only: the first stage differs from one system to the next.
_USUAL_SHED_HZ = {60.0: 59.5, 50.0: 49.0}


def usual_shed_hz(nominal_hz: float) -> float:
    """Return a usual first stage of under-frequency load shedding."""
    return _USUAL_SHED_HZ.get(nominal_hz, 0.98 * nominal_hz)


def threshold_hz(scenario: Scenario, grid: GridMap) -> float:
    """Return the scenario's `shed_hz`, or else the usual one."""
    return scenario.shed_hz or usual_shed_hz(grid.nominal_hz)


@dataclass(frozen=True)
class Dip:
    """The extremes of a run's frequency. `doubt` says why `shedding` is unknown, if it is."""

    lowest_hz: float
    highest_hz: float
    area: str
    time_s: float
    shedding: Literal["sheds", "clear", "unknown"]
    doubt: str = ""


def dip_of(
    trace: pd.DataFrame, verdict: Verdict, grid: GridMap, shed_hz: float, relays_mw: float
) -> Dip:
    """Judge a trace, of which `relays_mw` were shed by the grid's own relays."""
    hz = grid.nominal_hz + trace[[f"{area}.df_hz" for area in grid.areas]].to_numpy()
    row, column = divmod(int(np.nanargmin(hz)), hz.shape[1])
    lowest_hz = float(hz[row, column])
    found = lowest_hz, float(np.nanmax(hz)), list(grid.areas)[column], float(trace["time"].iat[row])
    if lowest_hz <= shed_hz or relays_mw > 0:
        return Dip(*found, "sheds")
    if verdict.unstable or verdict.status == "incomplete":
        return Dip(*found, "unknown", f"the run is {verdict.status}")
    last_tenth = hz[-max(len(hz) // 10, 2) :].min(axis=1)
    # At this rate, a run of twice the length would reach the threshold.
    if row >= len(hz) - 2 and lowest_hz - 10 * (last_tenth[0] - lowest_hz) <= shed_hz:
        return Dip(*found, "unknown", "the frequency is still falling at the end; raise duration_s")
    return Dip(*found, "clear")
