"""The twin of `DDFC.Validation.NineMachines`, from the device models and power flow of ANDES."""

import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import andes
import numpy as np
import pandas as pd

from validation.open_loop import Change, simulate

MODEL = "Validation.NineMachines"
SPEEDS = [f"speed[{number}]" for number in range(1, 10)]
EVENTS = {
    "load step": Change("load8", 60, at_s=0.1),
    "trip": Change("trip_g4", 1, at_s=0.1),
    "fault": Change("fault10", 1, at_s=0.1, until_s=0.2),
    "open tie": Change("open_tie", 1, at_s=0.1),
}

_DEVICES = (
    *("Bus", "Line", "PQ", "PV", "Slack", "GENROU", "IEEET1", "AC8B", "EXST1", "IEEEST"),
    *("IEEEG1", "BusFreq", "Alter", "Toggle", "Fault"),
)
_RING_LINES = [  # r, x, b from each ring bus to the next
    (0.010, 0.085, 0.176),
    (0.032, 0.161, 0.306),
    (0.0085, 0.072, 0.149),
    (0.0119, 0.1008, 0.209),
    (0.039, 0.170, 0.358),
    (0.017, 0.092, 0.158),
]
_STEP_UPS = (0.0576, 0.0625, 0.0586)
_LOADS_PU = {2: (1.25, 0.5), 4: (1.0, 0.35), 6: (0.9, 0.3)}
_DISPATCH_PU = (0, 1.63, 1.15, 0.72, 1.33, 0.85, 0.9, 1.3, 1.0)

# GENROU becomes a two-axis machine as its damper time constants vanish.
_NO_DAMPERS = {"Sn": 100, "xl": 0.02, "xd2": 0.05, "xq2": 0.05, "Td20": 1e-4, "Tq20": 1e-4}
_MACHINE_247 = {"M": 47.28, "D": 2.475, "Td10": 8.96, "Tq10": 0.31, **_NO_DAMPERS}
_MACHINE_247 |= {"xd": 0.146, "xd1": 0.0608, "xq": 0.0969, "xq1": 0.0969}
_MACHINE_192 = {"M": 12.8, "D": 1.92, "Td10": 6, "Tq10": 0.535, **_NO_DAMPERS}
_MACHINE_192 |= {"xd": 0.8958, "xd1": 0.1198, "xq": 0.8645, "xq1": 0.1969}
_ROUND_ROTOR = {"Sn": 200, "M": 10, "D": 0, "ra": 0.003, "xl": 0.2}
_ROUND_ROTOR |= {"xd": 1.8, "xd1": 0.3, "xd2": 0.25, "Td10": 8, "Td20": 0.05}
_ROUND_ROTOR |= {"xq": 1.7, "xq1": 0.55, "xq2": 0.25, "Tq10": 0.4, "Tq20": 0.035}

_IEEET1 = {"TR": 0.02, "KA": 20, "TA": 0.2, "VRMAX": 5, "VRMIN": -5, "KE": 1, "TE": 0.314}
_IEEET1 |= {"KF": 0.063, "TF": 0.35, "E1": 2.3, "SE1": 0.1394, "E2": 3.1, "SE2": 0.4837}
_AC8B = {"TR": 0.01, "kP": 200, "kI": 50, "kD": 50, "Td": 0.01, "KA": 1, "TA": 0.02}
_AC8B |= {"KE": 1, "TE": 0.785, "KC": 0, "KD": 0}
_AC8B |= {"E1": 3.9267, "SE1": 0.07, "E2": 5.2356, "SE2": 0.91, "VPMAX": 1e5, "VPMIN": -1e5}
_EXST1 = {"TR": 0.01, "KA": 200, "TA": 1e-4, "TB": 1, "TC": 1, "KF": 0, "KC": 0}
_EXST1 |= {"VIMAX": 99, "VIMIN": -99, "VRMAX": 999, "VRMIN": -999}


def fmu_parameters(event: str) -> dict[str, float]:
    """Return the settings that both simulators take for an event.

    In a fault, an algebraic current load has no solution, and the amplifier of ANDES' AC8B acts
    beyond its limit by an amount that depends on the step.
    """
    if event == "fault":
        return {"loadCurrentShare": 0, "amplifierLimitG7": 1e4}
    return {"loadCurrentShare": 1, "amplifierLimitG7": 10}


def andes_system(event: str, duration_s: float, step_s: float | None = 0.005) -> Any:
    """Return the initialised case, ready for `.TDS.run()`; `None` keeps ANDES' default step."""
    system = empty_system(generated_code(_DEVICES).name)
    _add_network(system)
    settings = fmu_parameters(event)
    for number in range(1, 10):
        _add_plant(system, number, settings["amplifierLimitG7"])
    _add_event(system, event)
    current_share = settings["loadCurrentShare"]
    # ANDES weights all loads alike: half of each is set aside as constant power, for the step.
    loads = system.PQ.config
    loads.p2p, loads.p2i, loads.p2z = 0.5, current_share / 2, (1 - current_share) / 2
    system.setup()
    system.PFlow.config.tol = 1e-10
    if not system.PFlow.run():
        raise RuntimeError("ANDES found no power flow")
    system.TDS.config.tf = duration_s
    system.TDS.config.no_tqdm = 1
    system.TDS.config.criteria = 0  # a tripped rotor stands still, which looks like a pole slip
    if step_s is not None:
        system.TDS.config.tstep = step_s
    with np.errstate(invalid="ignore"):  # AC8B evaluates branches that it does not take
        system.TDS.init()
    system.PQ.Ppf.v[:] = 0
    system.PQ.Ipeq.v[:] *= 2
    system.PQ.Req.v[:] *= 2
    return system


def speed_errors(event: str, duration_s: float = 5.0) -> "pd.Series[float]":
    """Return each running machine's largest speed error, as a share of its own peak in ANDES."""
    ours = simulate(
        MODEL, SPEEDS, duration_s, [EVENTS[event]], parameters=fmu_parameters(event), sample_s=0.01
    )
    theirs = andes_speeds(event, duration_s, ours.index.to_numpy())
    errors = (ours - theirs).abs().max() / theirs.abs().max()
    return errors.drop("speed[4]") if event == "trip" else errors


def andes_speeds(event: str, duration_s: float, times_s: Any) -> pd.DataFrame:
    """Run the case and return the speed deviations at `times_s`."""
    system = andes_system(event, duration_s)
    if not system.TDS.run():
        raise RuntimeError(f"ANDES stopped at {float(system.dae.t):g} s of the {event}")
    series = system.dae.ts
    speeds = (np.interp(times_s, series.t, series.x[:, at]) - 1 for at in system.GENROU.omega.a)
    return pd.DataFrame(dict(zip(SPEEDS, speeds, strict=True)), index=times_s)


def empty_system(code_folder: str, *, load_code: bool = True) -> Any:
    # ANDES would go on with the code that it imported first, whatever the folder.
    for name in [name for name in sys.modules if name.partition(".")[0] == "pycode"]:
        del sys.modules[name]
    return andes.System(
        default_config=True,
        no_output=True,
        no_undill=not load_code,
        autogen_stale=False,
        pycode_path=code_folder,
    )


@cache
def generated_code(
    devices: tuple[str, ...], equations: tuple[tuple[str, str, str], ...] = ()
) -> TemporaryDirectory[str]:
    """Have ANDES generate code for the devices in use; its whole library takes far longer.

    Each of `equations` is a device, one of its variables, and a new equation for that.
    """
    folder = TemporaryDirectory()
    system = empty_system(folder.name, load_code=False)
    for name, variable, equation in equations:
        getattr(system.models[name], variable).e_str = equation
    for name in devices:
        system.models[name].prepare(quick=True, pycode_path=folder.name)
    Path(folder.name, "__init__.py").write_text(f"from . import {', '.join(devices)}\n")
    return folder


def _add_network(system: Any) -> None:
    for bus in (*range(1, 20), *range(101, 110)):  # 19 is behind the breaker, 101 is G1's
        system.add("Bus", idx=bus)
    for first in (0, 6, 12):
        for k, (r, x, b) in enumerate(_RING_LINES, 1):
            system.add("Line", bus1=first + k, bus2=first + k % 6 + 1, r=r, x=x, b=b)
        for k, (p, q) in _LOADS_PU.items():
            system.add("PQ", idx=first + k, bus=first + k, p0=p, q0=q)
    for k in range(9):
        tap = 1.02 if k == 7 else 1
        system.add("Line", bus1=101 + k, bus2=2 * k + 1, r=0, x=_STEP_UPS[k % 3], tap=tap)
    system.add("Line", idx="breaker", bus1=4, bus2=19, r=0, x=1e-4)
    for start, end in ((19, 12), (10, 18), (16, 6)):
        system.add("Line", bus1=start, bus2=end, r=0.032, x=0.161, b=0.306)


def _add_plant(system: Any, number: int, pid_limit_pu: float) -> None:
    large, round_rotor = number in (1, 4), number > 6
    machine = _ROUND_ROTOR if round_rotor else _MACHINE_247 if large else _MACHINE_192
    rating_mva = 200 if round_rotor else 247.5 if large else 192
    flow = {"bus": 100 + number, "v0": 1.04 if large else 1.025, "p0": _DISPATCH_PU[number - 1]}
    system.add("Slack" if number == 1 else "PV", idx=number, **flow)
    system.add("GENROU", idx=number, gen=number, bus=100 + number, **machine)

    servo_s, chest_s, reheat_s, share = (0.1, 0.5, 5, 0.25) if round_rotor else (0.2, 0.3, 8, 0.3)
    governor = {"K": 20, "T1": 1, "T2": 1, "T3": servo_s, "T4": chest_s, "T5": reheat_s}
    governor |= {"K1": share, "K3": 1 - share, "PMAX": 1, "PMIN": 0}
    # Unlike the other limits, ANDES takes the valve's rates on the system base.
    governor |= {"UO": 0.2 * rating_mva / 100, "UC": -rating_mva / 100}
    system.add("IEEEG1", syn=number, Tn=rating_mva, **governor)
    if number == 9:
        return

    pid = _AC8B | {"VRMAX": pid_limit_pu, "VRMIN": -pid_limit_pu}
    kind, exciter = {7: ("AC8B", pid), 8: ("EXST1", _EXST1)}.get(number, ("IEEET1", _IEEET1))
    system.add(kind, idx=number, syn=number, **exciter)
    gain = 20 if round_rotor else 25 if large else 5
    washout_s, lead_s, lag_s = (15, 0.15, 0.04) if round_rotor else (10, 0.5, 0.02)
    upper, lower = (0.2, -0.05) if round_rotor else (0.1, -0.1)
    stabiliser: dict[str, float] = {"MODE": 1, "KS": gain, "T5": washout_s, "T6": washout_s}
    stabiliser |= {"T1": lead_s, "T2": lag_s, "T3": lead_s, "T4": lag_s}
    stabiliser |= {"LSMAX": upper, "LSMIN": lower, "VCU": 999, "VCL": -999}
    # The two filters multiply to a third lead-lag stage for G7, and to 1 for the others.
    first_s = lead_s if number == 7 else lag_s
    stabiliser |= {"A1": 0, "A2": 0, "A3": lag_s + 1, "A4": lag_s, "A5": first_s + 1, "A6": first_s}
    system.add("IEEEST", avr=number, **stabiliser)


def _add_event(system: Any, event: str) -> None:
    change = EVENTS[event]
    if event == "load step":
        step = {"src": "Ppf", "method": "+", "amount": 2 * change.value / 100}
        system.add("Alter", t=change.at_s, model="PQ", dev=8, **step)
    elif event == "trip":
        system.add("Toggle", t=change.at_s, model="SynGen", dev=4)
    elif event == "fault":
        system.add("Fault", bus=10, tf=change.at_s, tc=change.until_s, xf=0.02)
    else:
        system.add("Toggle", t=change.at_s, model="Line", dev="breaker")
