"""Imported cases against ANDES, which reads the same files with its own parser and models."""

import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import andes
import numpy as np
import pandas as pd

from validation import public_cases
from validation.andes_case import empty_system, generated_code
from validation.open_loop import Change, simulate

STEP_S = 0.005
TRIP_S = 0.1
LIMIT = 0.02
# The largest unit of each, but kundur11 loses synchronism without that one.
TRIPS = {"example": "301_1", "kundur11": "2_1", "npcc": "135_1", "wecc240": "4131_H"}

_SCRATCH = TemporaryDirectory()
DEVICES = (
    *("Bus", "Line", "PQ", "PV", "Slack", "Shunt", "Area", "Toggle", "BusFreq", "GENROU", "GENCLS"),
    *("SEXS", "IEEET1", "IEEEX1", "EXDC2", "EXST1", "TGOV1", "GAST", "HYGOV", "IEEEG1", "IEEEST"),
    *("REGCA1", "REECB1", "REPCA1"),
)
# Where ANDES departs from PSS/E: it takes the turbine's power for a torque, and leaves the
# temporary droop and the reset time out of HYGOV's integrator.
_SWING = "ue * ((tm - D * (omega - 1)) / (omega + 1 - u) - te)"
AS_IN_PSSE = (
    ("GENROU", "omega", _SWING),
    ("GENCLS", "omega", _SWING),
    ("HYGOV", "gtpos", "LG_y / tr"),
)


def speed_errors(name: str, duration_s: float = 5.0, *, as_in_psse: bool) -> "pd.Series[float]":
    """Return each running machine's largest speed error, as a share of its own peak in ANDES."""
    grid, fmu = public_cases.imported(*_files_of(name))
    labels = [plant.unit.label for plant in grid.plants if plant.is_machine]
    labels.remove(TRIPS[name])
    ours = simulate(
        fmu,
        [f"unit_{label}.machine.speedDeviation" for label in labels],
        duration_s,
        [Change(f"trip_{TRIPS[name]}", 1, TRIP_S)],
        parameters={"batteryScale": 1e-6},
        sample_s=0.01,
    ).set_axis(labels, axis=1)
    system = andes_system(name, as_in_psse=as_in_psse)
    settings = system.TDS.config
    settings.tf, settings.tstep, settings.no_tqdm, settings.criteria = duration_s, STEP_S, 1, 0
    if not system.TDS.run():
        raise RuntimeError(f"ANDES stopped at {float(system.dae.t):g} s of {name}")
    times_s, states, machines = system.dae.ts.t, system.dae.ts.x, machines_of(system)
    places = {label: system.SynGen.get("omega", machines[label], "a") for label in labels}
    theirs = pd.DataFrame(
        {k: np.interp(ours.index, times_s, states[:, int(at)]) - 1 for k, at in places.items()},
        index=ours.index,
    )
    return (ours - theirs).abs().max() / theirs.abs().max()


def andes_system(name: str, *, as_in_psse: bool) -> Any:
    """Return a case with its power flow solved and its trip set."""
    andes.config_logger(stream_level=50, file=False)
    raw, dyr = _files_of(name)
    system = empty_system(generated_code(DEVICES, AS_IN_PSSE if as_in_psse else ()).name)
    system.files.set(case=str(raw), addfile=str(dyr), no_output=True)
    if not andes.io.parse(system):
        raise RuntimeError(f"ANDES cannot read {name}")
    system.Toggle.u.v[:] = [0] * system.Toggle.n
    system.add("Toggle", t=TRIP_S, model="SynGen", dev=machines_of(system)[TRIPS[name]])
    loads = system.PQ.config
    loads.p2p, loads.p2i, loads.p2z = 0, 1, 0
    for units in (system.PV, system.Slack):  # it has no remote regulation, and ignores limits
        units.v0.v[:] = [system.Bus.get("v0", bus) for bus in units.bus.v]
    # The same filter with its poles in the other order: ANDES drops zeros that have no poles.
    poles = [getattr(system.IEEEST, f"A{number}").v for number in (1, 2, 3, 4)]
    poles[0][:], poles[1][:], poles[2][:], poles[3][:] = map(list, poles[2:] + poles[:2])
    system.setup()
    if as_in_psse:  # ANDES leaves these on the machine's base, in equations on the system's
        hydro, steam = system.HYGOV, system.IEEEG1
        if hydro.n:
            hydro.Tw.v[:] *= hydro.R.v / hydro.R.vin
        for rate in (steam.UO, steam.UC) if steam.n else ():
            rate.v[:] *= steam.K.v / steam.K.vin
    system.PFlow.config.tol = 1e-10
    if not system.PFlow.run():
        raise RuntimeError(f"ANDES found no power flow for {name}")
    return system


@cache
def _files_of(name: str) -> list[Path]:
    """Return a case's files. ANDES has no GENSAL, so the example's becomes a round rotor."""
    raw, dyr = public_cases.files_of(name)
    if name != "example":
        return [raw, dyr]
    round_rotor = "'GENROU' 1  6 0.05 0.5 0.08  4 0  1 0.65 0.32 0.5 0.24 0.15  0.1 0.3 "
    changed = Path(_SCRATCH.name) / dyr.name
    changed.write_text(re.sub(r"'GENSAL'[^/]*", round_rotor, dyr.read_text("utf-8")), "utf-8")
    return [raw, changed]


def machines_of(system: Any) -> dict[str, Any]:
    """Return each machine's index by our label."""
    return {
        f"{bus}_{str(system.StaticGen.get('subidx', gen)).strip().removesuffix('.0')}": index
        for model in (system.GENROU, system.GENCLS)
        for index, bus, gen in zip(model.idx.v, model.bus.v, model.gen.v, strict=True)
    }
