"""The closed loop against bare stepping."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measuring import Figure, at_most, fastest, step_fmu
from benchmarks.studies import CONTROLLERS, Study


def measure() -> Iterator[Figure]:
    """Time a closed loop, and the FMU alone as it is fed the very same inputs."""
    for name in ("load-step-60", "ieee68-load-step"):
        study = Study(name)
        for controller in CONTROLLERS:
            bare_s, loop_s = fastest(
                partial(_bare, study, controller), partial(_closed, study, controller), rounds=7
            )
            if controller == CONTROLLERS[0]:
                speed = study.scenario.duration_s / bare_s
                yield Figure(f"`{name}`, FMU alone", f"{speed:,.0f} times real time")
            yield at_most(f"`{name}`, `{controller}` against the FMU alone", loop_s / bare_s, 2)


def _closed(study: Study, controller: str) -> float:
    """The loop reports progress at its first sample, which is when the clock starts."""
    marks: list[float] = []
    study.run(controller, lambda stage, share: marks.append(time.process_time()))
    return time.process_time() - marks[0]


def _bare(study: Study, controller: str) -> float:
    grid, trace = study.grid, study.result.traces[controller]
    held, (event,) = trace.iloc[:-1], study.scenario.events
    inputs = {
        ibr.setpoint.variable: held[f"{name}.setpoint_mw"].tolist()
        for name, ibr in grid.ibrs.items()
    }
    inputs[grid.inputs[event.input].variable] = ((held.time >= event.at_s) * event.value).tolist()
    outputs = [signal.variable for area in grid.areas.values() for signal in area.frequency]
    outputs += [signal.variable for area in grid.areas.values() for signal in area.ties]
    outputs += [ibr.power.variable for ibr in grid.ibrs.values() if ibr.power]
    stepped = step_fmu(study.fmu, inputs, outputs, study.scenario.sample_s)
    last_ibr = trace[f"{list(grid.ibrs)[-1]}.power_mw"].to_numpy()
    np.testing.assert_allclose(np.diff(stepped.outputs[:, -1]), np.diff(last_ibr)[1:], atol=1e-3)
    return stepped.seconds
