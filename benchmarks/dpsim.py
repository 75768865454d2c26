"""Against DPsim."""

import importlib.metadata
import importlib.util
import math
import re
import time
from collections.abc import Iterator
from contextlib import chdir
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.measuring import Figure, Stepped, UnavailableError, at_least, best_runs, under
from benchmarks.moving_setpoints import (
    DURATION_S,
    FINE,
    FIXED,
    MOST_ERROR_MHZ,
    STEP_S,
    error_mhz,
    loosest,
    stepped,
    summary,
)
from ddfc_fmi.study.scenario.schema import Event, load_scenario
from validation.ieee68 import MODEL
from validation.open_loop import description_of, fmu_of, simulate

VOLTS, WATTS, HZ = 345e3, 100e6, 60
OHMS, OMEGA = VOLTS**2 / WATTS, 2 * math.pi * HZ
_MACHINE = ("h", "xd", "xq", "xl", "xd1", "xq1", "td01", "tq01", "xd2", "xd2", "td02", "tq02")
_EXCITER = {"Tr": 0.02, "Ta": 0.2, "Ka": 20, "Tef": 0.314, "Kef": 1, "Tf": 0.35, "Kf": 0.063}
_EXCITER |= {"Aef": 0, "Bef": 0, "MaxVa": 10, "MinVa": -10}


def measure() -> Iterator[Figure]:
    """Time a load step on the 68-bus network in both."""
    if not importlib.util.find_spec("dpsimpy"):
        raise UnavailableError("DPsim is not installed; run pip install dpsim")
    scenario, grid = load_scenario("ieee68-load-step")
    names = [variable.name for variable in description_of(MODEL).modelVariables]
    start = simulate(MODEL, [name for name in names if "." in name]).iloc[0].to_dict()
    ours = partial(stepped, fmu_of(MODEL), scenario, grid)
    fine = ours(FINE)
    solver = loosest(ours, fine)
    with TemporaryDirectory() as folder, chdir(folder):  # DPsim makes a folder for its logs
        fixed, controlled, theirs = best_runs(
            partial(ours, FIXED),
            partial(ours, solver),
            lambda: Stepped(_run(start, *scenario.events), np.empty(0)),
        )
    title = f"DPsim {importlib.metadata.version('dpsim')}"
    yield Figure("Builtin FMU, fixed step", summary(fixed, fine))
    yield Figure(f"Builtin FMU at {solver['ddfcTolerance']:g}", summary(controlled, fine))
    yield Figure(title, f"{DURATION_S / theirs.seconds:,.0f} times real time")
    yield Figure("Fixed step against DPsim", f"{theirs.seconds / fixed.seconds:.1f} times")
    yield at_least("Error control against DPsim", theirs.seconds / controlled.seconds, 10)
    yield under("Its error", error_mhz(controlled, fine), MOST_ERROR_MHZ, "mHz")


def _run(start: dict[str, float], event: Event) -> float:
    """Return the processor time of DPsim's stepping, from the FMU's own data and power flow."""
    import dpsimpy as dp

    off, parts = dp.LogLevel.off, []
    nodes = {str(bus): dp.sp.SimNode(f"bus{bus}") for bus in range(1, 69)}
    volts = {}
    for bus, node in nodes.items():
        volts[bus] = VOLTS * complex(*(start[f"bus{bus}.terminal.{x}"] for x in ("vRe", "vIm")))
        node.set_initial_voltage(volts[bus])

    def add(kind: Any, name: str, ends: list[Any], *values: Any) -> Any:
        parts.append(part := kind(name, off))
        if values:
            part.set_parameters(*values)
        part.connect(ends)
        return part

    def shunt(name: str, bus: str, admittance_pu: complex) -> None:
        power = WATTS * admittance_pu.conjugate()
        add(dp.sp.ph1.Load, name, [nodes[bus]], power.real, power.imag, VOLTS)

    for key in start:
        name = key.partition(".")[0]
        if found := re.fullmatch(r"(?:line|transformer)(\d+)_(\d+)\w*\.x", key):
            r, x, tap = start[f"{name}.r"], start[key], start.get(f"{name}.tap", 1)
            ends, farads = found.groups(), start.get(f"{name}.b", 0) / OHMS / OMEGA
            series = max(r, 1e-7) * tap * OHMS, x * tap * OHMS / OMEGA
            add(dp.sp.ph1.PiLine, name, [nodes[end] for end in ends], *series, farads, 0)
            if tap != 1:  # as its pi section, which adds no node
                shunt(f"{name}a", ends[0], (1 - tap) / tap**2 / complex(r, x))
                shunt(f"{name}b", ends[1], (tap - 1) / tap / complex(r, x))
        elif found := re.fullmatch(r"consumer(\d+)\.demandMw", key):
            power_pu = complex(start[key], start[f"{name}.demandMvar"]) / 100
            shunt(name, found[1], power_pu.conjugate() / abs(volts[found[1]] / VOLTS) ** 2)
        elif found := re.fullmatch(r"g(\d+)\.ratingMva", key):
            prefix = f"{name}.machine."
            own = {x.removeprefix(prefix): start[x] for x in start if x.startswith(prefix)}
            unit = add(dp.sp.ph1.SynchronGenerator6aOrderVBR, name, [nodes[found[1]]])
            data = (own[x] for x in _MACHINE)
            unit.set_operational_parameters_per_unit(1e6 * own["baseMva"], VOLTS, HZ, *data, 0)
            current = -complex(*(start[f"{name}.terminal.{x}"] for x in ("iRe", "iIm")))
            power = WATTS * volts[found[1]] / VOLTS * current.conjugate()
            unit.set_initial_values(power, power.real, volts[found[1]])
            rating = start[key] / own["baseMva"]
            unit.add_governor(0, 1.25, 5, 0.5, 0.1, 0.04 / rating, 0, rating, 1, own["torquePu"])
            if int(found[1]) < 13:
                settings = dp.signal.ExciterDC1SimpParameters()
                for setting, value in _EXCITER.items():
                    setattr(settings, setting, value)
                unit.add_exciter(dp.signal.ExciterDC1Simp(f"{name}_exciter", off), settings)

    bus = event.input.removeprefix("load")
    ohms = abs(volts[bus]) ** 2 / (1e6 * event.value)
    switch = add(dp.sp.ph1.Switch, "step", [dp.sp.SimNode.gnd, nodes[bus]], 1e12, ohms)
    simulation = dp.Simulation("ieee68", off)
    simulation.set_system(dp.SystemTopology(HZ, list(nodes.values()), parts))
    simulation.set_domain(dp.Domain.SP)
    simulation.set_direct_solver_implementation(dp.DirectLinearSolverImpl.KLU)
    simulation.do_system_matrix_recomputation(True)  # which its machine model requires
    simulation.set_time_step(STEP_S)
    simulation.set_final_time(DURATION_S)
    simulation.add_event(dp.event.SwitchEvent(event.at_s, switch, True))
    simulation.start()
    started = time.process_time()
    for _ in range(round(DURATION_S / STEP_S)):
        simulation.next()
    seconds = time.process_time() - started
    speeds = [part.attr("w_r").get() for part in parts if re.fullmatch(r"g\d+", part.name())]
    simulation.stop()
    if not all(0.99 < speed < 1 for speed in speeds):
        raise RuntimeError(f"DPsim's machines did not follow the load step: {speeds}")
    return seconds
