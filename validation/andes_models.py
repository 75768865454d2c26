"""Each standard model that ANDES has too, against that, through a sag and the loss of a unit.

Every model is on a unit of its own, joined by a line to one hub. Both programs read the same RAW
and DYR text. The data is invented, with limits so tight that the events reach them. It avoids what
ANDES leaves out: the voltage sensor of its DC and AC exciters, and REECA1's table for the active
current under reactive priority.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import andes
import numpy as np
import pandas as pd

from ddfc_fmi.cases.importing import read_grid
from ddfc_fmi.cases.modelica_text import modelica_text
from validation import public_cases
from validation.andes_case import empty_system, generated_code
from validation.andes_trips import AS_IN_PSSE
from validation.open_loop import Change, simulate

STEP_S, SAMPLE_S, DURATION_S = 0.005, 0.02, 4.5
SAG_S, CLEARED_S, TRIP_S = 0.1, 0.7, 2.0
MOMENT_S = 0.05
FAULT_PU = 0.03
LIMITS = {"voltage": 0.002, "speed": 0.02, "output": 0.02}
LINE_MVA = 15  # a line's reactance in pu, times the rating of its unit
LOAD_EXPONENT = 6
FAR = 1e3  # a limit that is out of reach
DEVICES = (
    *("Bus", "Line", "PQ", "PV", "Slack", "Area", "Toggle", "Fault", "BusFreq", "FLoad", "GENROU"),
    *("GENCLS", "SEXS", "ESDC1A", "ESDC2A", "EXAC1", "EXAC2", "ESST3A", "ESST4B", "IEESGO"),
    *("ST2CUT", "REGCA1", "REECA1", "REECB1", "REPCA1"),
)


@dataclass(frozen=True)
class Rig:
    """A unit's records, the output that is compared, and the limits that the events reach."""

    records: tuple[str, ...]
    ours: str
    theirs: str
    limits: tuple[str, ...]


_MACHINE = "'GENROU' 1  7 0.03 0.75 0.05  4 2  1.8 1.7 0.3 0.55 0.25 0.2  0.08 0.35"
_CURVE = "2.2 0.1 3.2 0.35"
_CONVERTER = "'REGCA1' 1  0  0.02 10 0.9 0.4 1.22  1.2 0.2 0.1 -1.3  0.02 0.7  100 -100  0.7"


def _exciter(name: str, values: str, limits: str) -> Rig:
    records = (_MACHINE, f"'{name}' 1 {values}")
    lifted = tuple(f"exciter.{limit}" for limit in limits.split())
    return Rig(records, "machine.fieldVoltagePu", f"{name}.vout", lifted)


RIGS = {
    "ESDC1A": _exciter("ESDC1A", f"0 30 0.2 1 2  4 -3  1 0.46  0.05 1  0 {_CURVE}", "vrMax"),
    "ESDC2A": _exciter("ESDC2A", f"0 50 0.2 1 2  5 -3  1 0.8  0.06 0.7  0 {_CURVE}", "vrMax"),
    "EXAC1": _exciter("EXAC1", f"0 2 1 100 0.2  7 -5  0.8  0.03 1  0.2 0.38 1 {_CURVE}", "vrMax"),
    "EXAC2": _exciter(
        "EXAC2",
        f"0 2 1 100 0.2  30 -30  4  25 -25  0.6  4 4  0.03 1  0.2 0.35 1  3.8 {_CURVE}",
        "vlr",
    ),
    "ESST3A": _exciter(
        "ESST3A",
        "0.02 0.2 -0.2  8  1 5  100 0.02  10 -10  1  5 0.4 6.9  0.2 0.08 5.8 15  0.4 0.7 0",
        "vmMax",
    ),
    "ESST4B": _exciter(
        "ESST4B", "0.02  8 4  9 -9  0.02  0.3 2  0.6 -1  0.8  6 0.3 6  0.1 0.1 10", "vbMax"
    ),
    "IEESGO": Rig(
        (_MACHINE, "'IEESGO' 1  0.1 0.05 0.3 0.15 2 0.4  20 0.6 0.4  0.62 0"),
        "governor.powerPu",
        "IEESGO.pout",
        ("governor.pMax",),
    ),
    "ST2CUT": Rig(
        (
            _MACHINE,
            "'SEXS' 1  0.2 5 100 0.1 -9 9",
            "'ST2CUT' 1  1 0 3 0  10 -0.1  0.03 0.1  3 3"
            "  0.15 0.05 0.2 0.1 0.3 0.25  0.03 -0.03  0 0",
        ),
        "stabiliser.signalPu",
        "ST2CUT.vsout",
        ("stabiliser.lsMax", "stabiliser.lsMin"),
    ),
    "REECA1": Rig(
        (
            _CONVERTER,
            "'REECA1' 1  0  0 0 0 0 0  0.93 1.2 0  -0.02 0.02 5 0.45 -0.45 1  0 0 0  0.02 0.6 -0.6"
            "  1.1 0.9  0 0.1 0 40  0 0.02  99 -99  1 0  0.76 0.02"
            "  0.2 0.3 0.4 0.35 0.8 0.4 1.3 0.6  0.2 0.7 0.4 0.75 0.8 0.78 1.3 0.79",
        ),
        "converter.activeCurrentPu",
        "REGCA1.S0_y",
        ("electrical.iMax",),
    ),
    "REPCA1": Rig(
        (
            _CONVERTER,
            "'REECB1' 1  0  0 0 0 0  -99 99 0  0 0 0 1.1 -1.1 0  0.05 0.6 -0.6  1.1 0.9"
            "  0 0.1 0 40  0.02  99 -99  1 0  1.3 0.02",
            "'REPCA1' 1  0 1 {bus} '1'  0 0 1  0.02 0 0 0 0.1  0 0 0 0  0.1 -0.1 0 0  0.6 -0.6"
            "  0.5 1 0.25  -0.0006 0.0006  99 -99  1 -1  0.1 5 20",
        ),
        "converter.activeCurrentPu",
        "REGCA1.S0_y",
        (),
    ),
    "LDFR": Rig((_MACHINE, f"'LDFRBL' 1  0 0 {LOAD_EXPONENT} 0"), "", "GENROU.Pe", ()),
}
BUSES = {name: bus for bus, name in enumerate(RIGS, 3)}


def _raw_text() -> str:
    """The hub is bus 1, with a large machine and the load. The unit that trips is at bus 2."""
    units = {1: (1000, 3000), 2: (200, 300), **dict.fromkeys(BUSES.values(), (60, 100))}
    sections = [
        [f"{bus},'B{bus}',230,{3 if bus == 1 else 2},1,1,1,1.0,0.0" for bus in units],
        [
            f"1,'1',1,1,1,{sum(mw for mw, _ in units.values())},200,0,0,0,0,1,1",
            f"{BUSES['LDFR']},'1',1,1,1,40,0,0,0,0,0,1,1",
        ],
        [],
        [
            f"{bus},'1',{mw},0,9999,-9999,{1.0 + 0.02 * (bus > 1)},0,{mva},"
            f"0,0.25,0,0,1,1,100,{mva},0,1,1"
            for bus, (mw, mva) in units.items()
        ],
        [
            f"1,{bus},'1',0,{LINE_MVA / units[bus][1]},0,0,0,0,0,0,0,0,1,1,0,1,1"
            for bus in units
            if bus > 1
        ],
        *[[]] * 14,
    ]
    lines = [line for section in sections for line in (*section, "0 / END")]
    return "\n".join(["0, 100.0, 33, 0, 1, 60.0 /", "Rigs", "", *lines, "Q", ""])


def _dyr_text() -> str:
    records = ["1 'GENCLS' 1  4 10", "2 'GENCLS' 1  4 10"]
    for name, bus in BUSES.items():
        records += [f"{bus} {record.format(bus=bus)}" for record in RIGS[name].records]
    return " /\n".join([*records, ""])


_SCRATCH = TemporaryDirectory()


@cache
def _files() -> tuple[Path, Path]:
    raw, dyr = Path(_SCRATCH.name, "rigs.raw"), Path(_SCRATCH.name, "rigs.dyr")
    raw.write_text(_raw_text(), "utf-8")
    dyr.write_text(_dyr_text(), "utf-8")
    return raw, dyr


@cache
def _fmu() -> Path:
    return public_cases.fmu_of_text(modelica_text(read_grid(*_files(), batteries_mw={})))


def _signals(name: str) -> dict[str, str]:
    bus = BUSES[name]
    signals = {"voltage": f"bus{bus}.voltagePu", "output": f"unit_{bus}_1.{RIGS[name].ours}"}
    if name == "LDFR":
        signals["output"] = f"demand_{bus}_1.powerMw"
    if _MACHINE in RIGS[name].records:
        signals["speed"] = f"unit_{bus}_1.machine.speedDeviation"
    return signals


@cache
def ours(lifted: str = "") -> pd.DataFrame:
    """Return our signals, with the limits of one rig out of reach if it is named."""
    parameters = {"bus1.xFault": FAULT_PU}
    for limit in RIGS[lifted].limits if lifted else ():
        parameters[f"unit_{BUSES[lifted]}_1.{limit}"] = -FAR if limit.endswith("Min") else FAR
    return simulate(
        _fmu(),
        [signal for name in RIGS for signal in _signals(name).values()],
        DURATION_S,
        [Change("fault1", 1, SAG_S, CLEARED_S), Change("trip_2_1", 1, TRIP_S)],
        parameters=parameters,
        sample_s=SAMPLE_S,
    )


def _andes_system() -> Any:
    andes.config_logger(stream_level=50, file=False)
    system = empty_system(generated_code(DEVICES, AS_IN_PSSE).name)
    raw, dyr = _files()
    system.files.set(case=str(raw), addfile=str(dyr), no_output=True)
    if not andes.io.parse(system):
        raise RuntimeError("ANDES cannot read the rigs")
    system.add("Fault", bus=1, tf=SAG_S, tc=CLEARED_S, xf=FAULT_PU)
    system.add("Toggle", t=TRIP_S, model="SynGen", dev=system.GENCLS.idx.v[1])
    for model in system.models.values():  # or it moves limits to its own first guess of the start
        model.config.allow_adjust = 0
    system.add("FLoad", pq=system.PQ.idx.v[1], ap=1, bp=LOAD_EXPONENT)
    loads = system.PQ.config
    loads.p2p, loads.p2i, loads.p2z = 0, 1, 0
    system.setup()
    # It leaves the limits of ESDC1A at 0.
    system.ESDC1A.LA_lim.upper, system.ESDC1A.LA_lim.lower = (
        system.ESDC1A.VRMAX,
        system.ESDC1A.VRMIN,
    )
    system.BusFreq.Tw.v[:], system.BusFreq.Tf.v[:] = 0.04, 0.001  # our meter of frequency
    system.PFlow.config.tol = 1e-10
    settings = system.TDS.config
    settings.tf, settings.tstep, settings.no_tqdm, settings.criteria = DURATION_S, STEP_S, 1, 0
    if not (system.PFlow.run() and system.TDS.run()):
        raise RuntimeError(f"ANDES stopped at {float(system.dae.t):g} s of the rigs")
    return system


@cache
def theirs() -> pd.DataFrame:
    """Return ANDES' signals under our names."""
    system, times_s = _andes_system(), ours().index
    stored = system.dae.ts

    def read(device: str, variable: str, bus: int) -> Any:
        model = system.models[device]
        if device == "Bus":
            buses = model.idx.v
        elif hasattr(model, "bus"):
            buses = model.bus.v
        else:
            buses = system.SynGen.get("bus", model.syn.v)
        found = getattr(model, variable)
        values = getattr(stored, found.v_code)[:, found.a[list(buses).index(bus)]]
        return np.interp(times_s, stored.t, values)

    table = {}
    for name, bus in BUSES.items():
        signals = _signals(name)
        table[signals["voltage"]] = read("Bus", "v", bus)
        table[signals["output"]] = read(*RIGS[name].theirs.split("."), bus)
        if "speed" in signals:
            table[signals["speed"]] = read("GENROU", "omega", bus) - 1
    # ANDES does not store a load's power, but it is what the line takes less what the unit gives.
    bus = BUSES["LDFR"]
    sine = np.sin(read("Bus", "a", bus) - read("Bus", "a", 1))
    sent_pu = read("Bus", "v", bus) * read("Bus", "v", 1) * sine * 100 / LINE_MVA
    table[_signals("LDFR")["output"]] = 100 * (sent_pu - read("GENROU", "Pe", bus))
    return pd.DataFrame(table, index=times_s)


def errors(name: str, *, lifted: bool = False) -> dict[str, float]:
    """Return the voltage's error in pu, and the speed's and the output's over their peak change.

    The output's leaves out a moment after each switching, where our lags of 2.5 ms show.
    """
    gaps = (ours(name if lifted else "") - theirs()).abs()
    output = _signals(name)["output"]
    for at_s in (SAG_S, CLEARED_S, TRIP_S):
        gaps.loc[at_s : at_s + MOMENT_S, output] = 0
    gaps = gaps.max()
    peaks = (theirs() - theirs().iloc[0]).abs().max()
    return {
        kind: float(gaps[signal] / (1 if kind == "voltage" else peaks[signal]))
        for kind, signal in _signals(name).items()
    }
