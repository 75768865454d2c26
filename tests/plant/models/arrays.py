"""An FMI 3 co-simulation FMU whose outputs echo its arrays and its discrete inputs."""

from functools import partial

import numpy as np
from pythonfmu3 import (
    Boolean,
    Dimension,
    Float64,
    Fmi3Causality,
    Fmi3Slave,
    Fmi3Status,
    Fmi3StepResult,
    Fmi3Variability,
    Int32,
)


class Arrays(Fmi3Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.time, self.ending, self.trip, self.taps = 0.0, 0, False, 0
        self.u, self.gain = np.array([1.0, 2.0, 3.0]), np.ones(3)
        self.f, self.p = np.zeros(2), np.zeros((2, 3))
        cause, change = Fmi3Causality, Fmi3Variability
        three, two = Dimension("3"), Dimension("2")
        for variable in (
            Float64("time", causality=cause.independent, variability=change.continuous),
            Float64("u", causality=cause.input, dimensions=[three], unit="MW"),
            Float64(
                "gain", causality=cause.parameter, variability=change.fixed, dimensions=[three]
            ),
            Float64("f", causality=cause.output, dimensions=[two], unit="Hz"),
            Float64("p", causality=cause.output, dimensions=[two, three], unit="MW"),
            Boolean("trip", causality=cause.input, variability=change.discrete),
            Int32("taps", causality=cause.input, variability=change.discrete),
            Int32("ending", causality=cause.parameter, variability=change.fixed),
        ):
            self.register_variable(variable)
            if variable.name in ("u", "gain"):  # PythonFMU3's own setter fails on NumPy 2.4
                variable.setter = partial(np.copyto, getattr(self, variable.name))

    def exit_initialization_mode(self):
        self.do_step(0, 0)

    def do_step(self, now, step):
        self.p[:] = [self.u, self.gain * self.u]
        self.f[:] = [
            50 + 0.001 * self.u[0] * self.u[2] * (now + step),
            50 - self.trip + 0.01 * self.taps,
        ]
        ending = self.ending if now >= 0.2 else 0
        status = Fmi3Status.discard if ending == 2 else Fmi3Status.ok
        return Fmi3StepResult(status, terminateSimulation=ending == 1)
