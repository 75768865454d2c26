"""Stepping an exported controller with FMPy alone."""

from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from fmpy import calloc, extract, fmi2, free, read_model_description

ROOT = Path(__file__).parents[2]
RELEASED_DESIGN = ROOT / "tests" / "study" / "design-v1.json"
CONTROLLERS = ("data-driven", "data-inverse", "data-adaptive")


class Stepped:
    """An instance that is read and set by name, and keeps its log."""

    def __init__(self, path, parameters=None, stop_s=None, step_s=0.1):
        description = read_model_description(path)
        self.references = {v.name: v.valueReference for v in description.modelVariables}
        self.setpoints = [r for name, r in self.references.items() if name.endswith("setpoint_mw")]
        self.log, self.time_s, self.step_s = [], 0.0, step_s
        self.callbacks = fmi2.fmi2CallbackFunctions(
            logger=fmi2.fmi2CallbackLoggerTYPE(lambda *given: self.log.append(given[4].decode())),
            allocateMemory=fmi2.fmi2CallbackAllocateMemoryTYPE(calloc),
            freeMemory=fmi2.fmi2CallbackFreeMemoryTYPE(free),
        )
        self.fmu = fmi2.FMU2Slave(
            guid=description.guid,
            unzipDirectory=extract(path, mkdtemp(dir=path.parent)),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate(callbacks=self.callbacks)
        self.fmu.setupExperiment(startTime=0, stopTime=stop_s)
        self.set(parameters or {})

    def start(self):
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        return self

    def set(self, values):
        self.fmu.setReal([self.references[name] for name in values], list(values.values()))

    def step(self, df_hz, tie_mw, voltage_pu=None, enable=True, step_s=None):
        step_s = step_s or self.step_s
        given = {"df_hz": df_hz, "tie_mw": tie_mw, "voltage_pu": voltage_pu or {}}
        inputs = {f"{area}.{key}": x for key, own in given.items() for area, x in own.items()}
        self.set({name: x for name, x in inputs.items() if name in self.references})
        self.fmu.setBoolean([self.references["enable"]], [enable])
        self.fmu.doStep(self.time_s, step_s)
        self.time_s += step_s
        return self.fmu.getReal(self.setpoints)


def rough_samples(count, areas=("area1", "area2", "area3"), seed=0):
    """Make measurements with jumps each way, lost and wrong samples, an outage and a sag."""
    rng, level = np.random.default_rng(seed), np.zeros((2, len(areas)))
    for sample in range(count):
        if sample % 80 == 20:
            level = rng.normal(0, [[0.1], [60]], level.shape)
        df_hz, tie_mw = level + rng.normal(0, [[1e-4], [1]], level.shape)
        df_hz[rng.random(len(areas)) < 0.05] = np.nan
        tie_mw[rng.random(len(areas)) < 0.01] = 5e3
        if 200 < sample < 260:
            df_hz[0] = np.nan
        voltage_pu = np.full(len(areas), 0.4 if sample % 150 == 99 else 1.0)
        yield [dict(zip(areas, x.tolist(), strict=True)) for x in (df_hz, tie_mw, voltage_pu)]


def setpoints(controller, samples):
    rows = [controller.step(*sample) for sample in samples]
    return np.array([list(row.values()) if isinstance(row, dict) else row for row in rows])
