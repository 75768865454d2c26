"""Couple the three-area grid's FMU and a controller's in libcosim, with no ddfc code.

Usage: python couple.py GRID.fmu CONTROLLER.fmu OUT.csv. Needs `pip install libcosimpy`.
"""

import csv
import sys
from pathlib import Path

from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

SAMPLE_S, DELAY_S, AREAS = 0.1, 0.6, (1, 2, 3)


class Coupling:
    """FMUs by name, stepped side by side. Each connection so delays its signal by one step."""

    def __init__(self, **fmus):
        self.execution = CosimExecution.from_step_size(round(SAMPLE_S * 1e9))
        self.slaves = [CosimLocalSlave(str(path), name) for name, path in fmus.items()]
        self.places = {}
        for name, slave in zip(fmus, self.slaves, strict=True):
            index = self.execution.add_local_slave(slave)
            for variable in self.execution.slave_variables(index):
                self.places[name, variable.name.decode()] = index, variable.reference

    def set(self, variable, value):
        self.execution.real_initial_value(*self.places[variable], value)

    def connect(self, output, target):
        self.execution.connect_real_variables(*self.places[output], *self.places[target])

    def load_step(self):
        """Add 60 MW at bus 8 at 2 s, and return rows of the time and each area's frequency."""
        observer, events = CosimObserver.create_last_value(), CosimManipulator.create_override()
        self.execution.add_observer(observer)
        self.execution.add_manipulator(events)
        grid, load = self.places["grid", "load8"]
        frequencies = [self.places["grid", f"df[{area}]"][1] for area in AREAS]
        rows = [[0.0] * 4]
        for step in range(600):
            if step == 20:
                events.slave_real_values(grid, [load], [60.0])
            if not self.execution.step():
                raise RuntimeError(f"libcosim stopped at step {step}")
            rows.append([(step + 1) / 10, *observer.last_real_values(grid, frequencies)])
        return rows


def exports_at_rest_mw(grid):
    alone, observer = Coupling(grid=grid), CosimObserver.create_last_value()
    alone.execution.add_observer(observer)
    alone.execution.step()
    return observer.last_real_values(0, [alone.places["grid", f"export[{k}]"][1] for k in AREAS])


def connect_setpoints(coupling):
    for fmu, name in list(coupling.places):
        if name.endswith(".setpoint_mw"):
            number = name.removeprefix("ibr").partition(".")[0]
            coupling.connect((fmu, name), ("grid", f"setpoint{number}"))


def main(grid, controller, out):
    coupling = Coupling(grid=grid, controller=controller)
    for area, rest_mw in zip(AREAS, exports_at_rest_mw(grid), strict=True):
        coupling.set(("controller", f"area{area}.rest_mw"), rest_mw)
        coupling.connect(("grid", f"df[{area}]"), ("controller", f"area{area}.df_hz"))
        coupling.connect(("grid", f"export[{area}]"), ("controller", f"area{area}.tie_mw"))
    connect_setpoints(coupling)
    # The set-points reach the grid one step late, and there is no channel to make the rest.
    coupling.set(("controller", "inner_delay_s"), DELAY_S - SAMPLE_S)
    with Path(out).open("w", newline="") as file:
        header = ["time", *(f"area{area}.df_hz" for area in AREAS)]
        csv.writer(file).writerows([header, *coupling.load_step()])


if __name__ == "__main__":
    log_output_level(CosimLogLevel.WARNING)
    main(*sys.argv[1:])
