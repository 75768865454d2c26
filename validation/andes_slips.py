"""WECC 240's trips that lose synchronism, against ANDES: `python -m validation.andes_slips`.

Both run the case as it is, with no battery. A slip is the time from the trip until one machine
has gained a whole turn on another.
"""

import math

import numpy as np
import pandas as pd

from validation import andes_trips, public_cases
from validation.open_loop import Change, simulate

CASE = "wecc240"
SLIPPING = ("5031_H", "7031_G", "7031_C", "7031_W", "7032_C")
HOLDING = ("7032_G",)  # the next largest unit of those two plants
DURATION_S = 7.0
_STEP_S = 0.01
_NOMINAL_HZ = 60


def slip_s(speeds_pu: pd.DataFrame) -> float:
    """Return when machines with these speeds, by time, have slipped; NaN if they have not."""
    times_s, speeds = speeds_pu.index.to_numpy(), speeds_pu.to_numpy()
    gains = _NOMINAL_HZ * np.diff(times_s)[:, None] * (speeds[1:] + speeds[:-1]) / 2
    late = np.flatnonzero(np.ptp(np.cumsum(gains, axis=0), axis=1) > 1)
    return float(times_s[late[0] + 1]) - andes_trips.TRIP_S if late.size else math.nan


def ours_s(unit: str) -> float:
    grid, fmu = public_cases.imported(*public_cases.files_of(CASE))
    labels = [plant.unit.label for plant in grid.plants if plant.is_machine]
    speeds = [f"unit_{label}.machine.speedDeviation" for label in labels if label != unit]
    trip = Change(f"trip_{unit}", 1, andes_trips.TRIP_S)
    idle = {"batteryScale": 1e-6}
    return slip_s(simulate(fmu, speeds, DURATION_S, [trip], parameters=idle, sample_s=_STEP_S))


def theirs_s(unit: str) -> tuple[float, float]:
    """Return the slip in ANDES, and how long after the trip its run ended."""
    system = andes_trips.andes_system(CASE, as_in_psse=True)
    machines = andes_trips.machines_of(system)
    if unit in machines:
        system.Toggle.dev.v[-1] = machines.pop(unit)
    else:  # a converter, the only one at its bus
        converters = system.REGCA1
        system.Toggle.model.v[-1] = "REGCA1"
        system.Toggle.dev.v[-1] = converters.idx.v[converters.bus.v.index(int(unit.split("_")[0]))]
    settings = system.TDS.config
    settings.tstep, settings.no_tqdm, settings.criteria = _STEP_S, 1, 0
    system.TDS.init()
    running = [index for index in machines.values() if system.SynGen.get("u", index)]
    places = [int(system.SynGen.get("omega", index, "a")) for index in running]
    for settings.tf in np.arange(0.25, DURATION_S + 0.1, 0.1):
        went_on = system.TDS.run()
        system.dae.ts.unpack()
        found_s = slip_s(pd.DataFrame(system.dae.ts.x[:, places], system.dae.ts.t))
        if not (went_on and math.isnan(found_s)):
            break
    return found_s, float(system.dae.t) - andes_trips.TRIP_S


def main() -> None:
    print(f"{'Trip':10}{'Slip, s':>10}{'In ANDES':>10}{'which ran to':>14}")
    for unit in (*SLIPPING, *HOLDING):
        found_s, end_s = theirs_s(unit)
        print(f"{unit:10}{ours_s(unit):10.2f}{found_s:10.2f}{end_s:14.2f}", flush=True)


if __name__ == "__main__":
    main()
