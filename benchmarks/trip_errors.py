"""The solver's error in every trip of WECC 240.

Each closed loop runs for 20 s as imported, and again with the same design and steps of 1 ms. A run
that loses synchronism ends about a second after the slip, and is counted apart.
"""

import os
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

import ddfc_fmi
from benchmarks.building import case_files
from benchmarks.measuring import Figure, Stepped, at_most, under
from benchmarks.moving_setpoints import AS_IMPORTED, DURATION_S, FINE, SAMPLES
from ddfc_fmi.study.progress import silent
from ddfc_fmi.study.simulate import simulate

_SLIPS, _HOLDS = "trip_7031_G", "trip_2030_G"


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        study = ddfc_fmi.run(ddfc_fmi.import_case(*case_files("wecc240"), out=folder).scenario)
    trips = [name for name in study.grid.inputs if name.startswith("trip_")]
    for controller in study.traces:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            found = list(pool.map(partial(_error_mhz, study, controller), trips))
        held = [error_mhz for error_mhz, is_whole in found if is_whole]
        slipped = [error_mhz for error_mhz, is_whole in found if not is_whole]
        yield Figure(f"`{controller}`, median of {len(held)} trips", f"{np.median(held):.3f} mHz")
        yield under("The largest", max(held), 0.5, "mHz")
        yield under(f"The largest of {len(slipped)} that slip", max(slipped), 0.5, "mHz")
    slips, holds = (_run(study, "droop", x, AS_IMPORTED, stops=False) for x in (_SLIPS, _HOLDS))
    name = f"Running on through `{_SLIPS}`'s slipping, against `{_HOLDS}`"
    yield at_most(name, slips.seconds / holds.seconds, 30)


def _error_mhz(study: ddfc_fmi.Result, controller: str, trip: str) -> tuple[float, bool]:
    """Return the largest difference in any area's frequency, and whether the run was whole."""
    ours, fine = (_run(study, controller, trip, solver).outputs for solver in (AS_IMPORTED, FINE))
    count = min(len(ours), len(fine))
    return 1e3 * float(np.abs(ours[:count] - fine[:count]).max()), count > SAMPLES


def _run(
    study: ddfc_fmi.Result,
    controller: str,
    trip: str,
    solver: Mapping[str, float],
    stops: bool = True,
) -> Stepped:
    events = (study.scenario.events[0].model_copy(update={"input": trip}),)
    changes = {"duration_s": DURATION_S, "parameters": solver, "events": events}
    scenario = study.scenario.model_copy(update=changes | {"stop_out_of_step": stops})
    started = time.thread_time()
    trace = simulate(controller, scenario, study.grid, study.fmu, study.design, None, silent).trace
    return Stepped(time.thread_time() - started, trace.filter(regex=r"\.df_hz$").to_numpy())
