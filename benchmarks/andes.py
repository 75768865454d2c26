"""Against ANDES."""

import importlib.util
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import Figure, UnavailableError, at_least, step_fmu

DURATION_S, SAMPLE_S, STEP_S = 20, 0.1, 0.005


def measure() -> Iterator[Figure]:
    """Time a load step on the case that both simulators hold, without loading or power flow."""
    if not importlib.util.find_spec("andes"):
        raise UnavailableError('ANDES is not installed; run pip install -e ".[dev]"')
    from validation.andes_case import EVENTS, MODEL, SPEEDS, andes_system, fmu_parameters
    from validation.open_loop import fmu_of

    event, fmu = EVENTS["load step"], fmu_of(MODEL)
    times_s = np.round(np.arange(round(DURATION_S / SAMPLE_S) + 1) * SAMPLE_S, 9)
    inputs = {event.input: [event.at(time_s) for time_s in times_s[:-1]]}
    parameters = fmu_parameters("load step") | {"ddfcSolverStep": STEP_S}
    runs = (step_fmu(fmu, inputs, SPEEDS, SAMPLE_S, parameters) for _ in range(5))
    ours = min(runs, key=lambda run: run.seconds)
    yield Figure("Builtin FMU, 5 ms step", f"{DURATION_S / ours.seconds:,.0f} times real time")

    for label, step_s in (("the same step", STEP_S), ("its default step of 33 ms", None)):
        seconds = []
        for _ in range(2):
            system = andes_system("load step", DURATION_S, step_s)
            started = time.process_time()
            if not system.TDS.run():
                raise RuntimeError(f"ANDES stopped at {float(system.dae.t):g} s")
            seconds.append(time.process_time() - started)
        yield Figure(f"ANDES at {label}", f"{DURATION_S / min(seconds):.1f} times real time")
        name, ratio = f"Builtin FMU against ANDES at {label}", min(seconds) / ours.seconds
        yield at_least(name, ratio, 50) if step_s else Figure(name, f"{ratio:,.0f} times")
        if step_s:
            series, columns = system.dae.ts, system.GENROU.omega.a
            speeds = np.array([np.interp(times_s[1:], series.t, series.x[:, k]) for k in columns])
            gap = np.abs(speeds.T - 1 - ours.outputs).max() / np.abs(speeds - 1).max()
            yield Figure("Largest difference in machine speed", f"{100 * gap:.2f} % of the peak")
