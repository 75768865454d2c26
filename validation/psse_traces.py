"""Imported cases against traces from PSS/E, which PowerSimulationsDynamics.jl publishes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ddfc_fmi.cases.importing import read_grid
from ddfc_fmi.cases.modelica_text import branch_names, modelica_text
from validation import public_cases
from validation.open_loop import Change, simulate

STEP_S = 0.005
EVENT_S = 1.0
LIMITS = {"voltage": 0.002, "speed": 0.02, "angle": 0.02}
IMPEDANCE = {"loadCurrentShare": 0.0}

# A line is opened by putting its negative beside it. PSS/E's angles are in the nominal frame.
_HARNESS = """
model Harness
  model Negative
    extends DDFC.Interfaces.TwoTerminals;
    parameter Real g;
    parameter Real b;
    parameter Real charging;
    input Real share;
  equation
    from.iRe = -share*(g*(from.vRe - to.vRe) - b*(from.vIm - to.vIm) - charging/2*from.vIm);
    from.iIm = -share*(g*(from.vIm - to.vIm) + b*(from.vRe - to.vRe) + charging/2*from.vRe);
    to.iRe = -share*(g*(to.vRe - from.vRe) - b*(to.vIm - from.vIm) - charging/2*to.vIm);
    to.iIm = -share*(g*(to.vIm - from.vIm) + b*(to.vRe - from.vRe) + charging/2*to.vRe);
  end Negative;
  extends Grid;
  input Real opened(start=0);
  input Real stepped(start=0);
  inner Real referenceStep = {step!r}*stepped;
  Negative negative(g={g!r}, b={b!r}, charging={charging!r}, share=opened);
  Real frameAngle(start=0, fixed=true);
equation
  der(frameAngle) = system.nominalSpeed*system.frameSpeedDeviation;
  connect(negative.from, bus{start}.terminal);
  connect(negative.to, bus{end}.terminal);
end Harness;
"""


# A step of the voltage reference reaches SEXS beside the stabiliser's signal. The source gives the
# new reference; the old one is the voltage plus the field voltage over the gain.
_STEPPED = """
model Stepped
  extends DDFC.Standard.Parts.PartialExciter;
  outer Real referenceStep;
  DDFC.Standard.SEXS regulator({data});
equation
  regulator.voltagePu = voltagePu;
  regulator.fieldCurrentPu = fieldCurrentPu;
  regulator.stabiliserPu = stabiliserPu + referenceStep;
  fieldVoltagePu = regulator.fieldVoltagePu;
end Stepped;
"""


@dataclass(frozen=True)
class Trace:
    """A file of PSS/E's results, with our name for each column that is compared."""

    folder: str
    dyr: str
    csv: str
    columns: Mapping[int, str]
    line: str = "line_101_102_1"
    trip: str | None = None  # the input that moves, if the line stays closed
    parameters: Mapping[str, float] = field(default_factory=lambda: IMPEDANCE)
    raw: str = "ThreeBusMulti.raw"
    reference_step_pu: float = 0.0
    records: str = ""  # in place of the DYR file, where the source's tests hold the data
    limits: Mapping[str, float] = field(default_factory=dict)  # that it reaches, and values beyond


def _machine(label: str, variable: str) -> str:
    return f"unit_{label}.machine.{variable}"


ANGLE, SPEED = _machine("102_1", "rotorAngle"), _machine("102_1", "speedDeviation")
VOLTAGE = "bus102.voltagePu"
_LOAD = {1: VOLTAGE, 2: "bus102.angle", 3: "bus103.voltagePu", 4: "bus103.angle"}
_MACHINES = {
    0: "101_1",
    1: "102_EG",
    2: "102_ND",
    3: "102_RG",
    5: "102_SG",
    6: "102_SH",
    8: "102_WG",
}
_MULTI = {
    **{1 + 5 * place: _machine(label, "rotorAngle") for place, label in _MACHINES.items()},
    **{4 + 5 * place: _machine(label, "speedDeviation") for place, label in _MACHINES.items()},
    **{46 + 2 * place: f"bus{101 + place}.voltagePu" for place in range(4)},
    **{47 + 2 * place: f"bus{101 + place}.angle" for place in range(4)},
}


def _renewable(flags: str, csv: str, columns: Mapping[int, str]) -> Trace:
    dyr = f"ThreeBus_REN_A_{flags}.dyr"
    return Trace("RENA", dyr, csv, columns, "line_101_103_1", raw="ThreeBusRenewable.raw")


def _plant(csv: str, line: str, trip: str | None = None) -> Trace:
    return Trace(
        "MultiGen", "FourBus_multigen.dyr", csv, _MULTI, line, trip, raw="FourBusMulti.raw"
    )


def _stabilised(folder: str, records: str, limits: Mapping[str, float]) -> Trace:
    """One machine on an infinite bus, whose voltage reference steps."""
    columns = {2: "bus1.voltagePu", 3: _machine("1_1", "speedDeviation")}
    machine = "1 'GENROU' 1  7 999 0.4 999 4 0 2.2 2.2 0.3 0.3 0.3 0.2 0 0 /"
    shared = f"{machine}\n2 'GENCLS' 1 0 0 /\n1 'SEXS' 1  1 1 120 0.4 -10 10 /\n"
    return Trace(
        folder,
        "",
        "results_PSSe.csv",
        columns,
        "line_1_2_1",
        "stepped",
        raw="../PSS2A/OMIB.raw",
        reference_step_pu=1.04691 - (1 + 2.58379 / 120),
        records=shared + records,
        limits=limits,
    )


def _hydro(folder: str, columns: Mapping[int, str], **more: Any) -> Trace:
    return Trace(
        folder,
        "TVC_System.dyr",
        "results_PSSe.csv",
        columns,
        "line_1_4_1",
        raw="TVC_System_32.raw",
        **more,
    )


_FOUR_BUSES = {
    **{bus: f"bus{bus}.voltagePu" for bus in (1, 2, 3, 4)},
    5: _machine("2_1", "speedDeviation"),
}
_ESST1A = """
1 'GENCLS' 1  0 0 /
2 'GENSAL' 1  8 999 999 3.5 4 2.1 2.1 0.4 0.4 0.1 0 0 /
2 'HYGOV' 1  0.04 0.5 1 0.05 0.2 0.1 1 0 1 1 0 0 /
2 'ESST1A' 1  1 1 0.01 5 -5 14.142135 20 14.142135 20 200 0.1 6.3 2.1 6 0 0.5 0.01 0.01 0.01 2.8 /
"""
_PSS2 = "1 0 3 0 5 1  1.5 1.5 0 1.5 0 1.5 0.1875 1 0.5 0.1 2 0.59451 0.0447 0.59451 0.0447"
_REGULATED = {1: "bus103.angle", 2: "bus103.voltagePu"}
TRACES = {
    "GENROU": Trace("GENROU", "ThreeBus_GENROU.dyr", "TEST_GENROU.csv", {1: ANGLE}),
    "GENROU, no saturation": Trace(
        "GENROU", "ThreeBus_GENROU_NO_SAT.dyr", "TEST_GENROU_NO_SAT.csv", {1: ANGLE}
    ),
    "GENROU, high saturation": Trace(
        "GENROU", "ThreeBus_GENROU_HIGH_SAT.dyr", "TEST_GENROU_HIGH_SAT.csv", {1: ANGLE}
    ),
    "GENSAL": Trace("GENSAL", "ThreeBus_GENSAL.dyr", "TEST_GENSAL.csv", {1: ANGLE}),
    "GENROE": Trace("GENROE", "ThreeBus_GENROE.dyr", "TEST_GENROE.csv", {1: ANGLE}),
    "GENROE, high saturation": Trace(
        "GENROE",
        "ThreeBus_GENROE_HIGH_SAT.dyr",
        "TEST_GENROE_HIGH_SAT.csv",
        {1: ANGLE},
        limits={"unit_102_1.machine.s12": 0},
    ),
    "GENSAE": Trace(
        "GENSAE",
        "ThreeBus_GENSAE.dyr",
        "TEST_GENSAE.csv",
        {1: ANGLE},
        limits={"unit_102_1.machine.s12": 0},
    ),
    "ESAC1A": Trace("AC1A", "ThreeBus_ESAC1A.dyr", "TEST_ESAC1A.csv", {1: ANGLE, 2: VOLTAGE}),
    "ESAC1A, saturated": Trace(
        "AC1A", "ThreeBus_ESAC1A_SAT.dyr", "TEST_ESAC1A_SAT.csv", {1: ANGLE, 2: VOLTAGE}
    ),
    "EXAC1": _hydro("EXAC1", _FOUR_BUSES),
    "ESST1A": _hydro(
        "ESST1A",
        {1: "bus2.voltagePu", 2: "bus3.voltagePu", 3: _machine("2_1", "speedDeviation")},
        records=_ESST1A,
        limits={
            "unit_2_1.exciter.vrMax": 99,
            "unit_2_1.exciter.vaMax": 99,
            "unit_2_1.exciter.vaMin": -99,
        },
    ),
    "STAB1": Trace(
        "STAB1",
        "OMIB_SSS.dyr",
        "results_PSSe.csv",
        {1: "bus1.voltagePu", 2: _machine("1_1", "speedDeviation")},
        "line_1_2_1",
        "stepped",
        parameters={"system.nominalHz": 60},  # PSS/E ran at 60 Hz, though the RAW file says 50
        raw="OMIB_SSS.raw",
        reference_step_pu=1.0472 - (1 + 2.58379 / 130),
    ),
    "PSS2A": _stabilised("PSS2A", f"1 'PSS2A' 1  {_PSS2}  0.1 -0.1 /", {}),
    "PSS2B": _stabilised(
        "PSS2B",
        f"1 'PSS2B' 1  {_PSS2}  1 1  0.00035 -0.00055 0.915 0.895  0.1 -0.1 /",
        {
            f"unit_1_1.stabiliser.vs{n}{end}": far
            for n in (1, 2)
            for end, far in (("Max", 9), ("Min", -9))
        },
    ),
    "SEXS": Trace("SEXS", "ThreeBus_SEXS.dyr", "SEXS_RESULTS.csv", {1: VOLTAGE}),
    "SEXS, no lag": Trace("SEXS", "ThreeBus_SEXS_noTE.dyr", "SEXS_RESULTS_NoTE.csv", {1: VOLTAGE}),
    "EXST1": _hydro("EXST1", _FOUR_BUSES),
    "TGOV1": Trace("TGOV1", "ThreeBus_TGOV1.dyr", "TEST_TGOV1.csv", {1: ANGLE}),
    "GAST": Trace("GAST", "ThreeBus_GAST.dyr", "GAST_TEST.csv", {1: ANGLE}),
    "HYGOV": Trace(
        "HYGOV", "ThreeBus_HYGOV.dyr", "HYGOV_RESULTS.csv", {1: VOLTAGE, 2: ANGLE, 3: SPEED}
    ),
    "IEEEST": Trace(
        "IEEEST", "ThreeBus_IEEEST.dyr", "IEEEST_SEXS_RESULTS_NOFILT.csv", {2: VOLTAGE}
    ),
    "IEEEST, with its filter": Trace(
        "IEEEST", "ThreeBus_IEEEST_with_filter.dyr", "IEEEST_SEXS_RESULTS_FILT.csv", {2: VOLTAGE}
    ),
    "Constant-current load": Trace(
        "LOAD",
        "ThreeBus_GENROU.dyr",
        "constantcurrent.csv",
        _LOAD,
        parameters={"loadReactiveCurrentShare": 1},
    ),
    "Constant-power load": Trace(
        "LOAD",
        "ThreeBus_GENROU.dyr",
        "constantpower.csv",
        _LOAD,
        parameters={"loadPowerShare": 1, "loadReactivePowerShare": 1},
    ),
    "Converter": _renewable("DEFAULT_FLAG", "TEST_RENA_DEFAULT_FLAGS.csv", {3: "bus103.voltagePu"}),
    "Converter, power control": _renewable(
        "FREQ_FLAG", "TEST_RENA_FREQ_FLAG.csv", {3: "bus103.voltagePu"}
    ),
    "Converter, voltage control": _renewable(
        "NOFREQFLAG_with_REF_FLAG", "TEST_RENA_NOFREQ_REF_FLAG.csv", _REGULATED
    ),
    "Converter, both regulators": _renewable(
        "NOFREQFLAG_with_REF_FLAG_Q_FLAG", "TEST_RENA_NOFREQ_REF_FLAG_Q_FLAG.csv", _REGULATED
    ),
    "Nine units, one trips": _plant("gen_trip_results.csv", "line_101_103_1", "trip_102_SW"),
    "Nine units, a line opens": _plant("line_trip_results.csv", "line_101_103_1"),
}


@cache
def _fmu(name: str) -> Path:
    trace = TRACES[name]
    folder = public_cases.FOLDER / "psse-traces" / trace.folder
    with TemporaryDirectory() as scratch:
        dyr = Path(scratch) / "case.dyr"
        dyr.write_text(trace.records or (folder / trace.dyr).read_text("utf-8"), "utf-8")
        grid = read_grid(folder / trace.raw, dyr, batteries_mw={})
    line = grid.case.branches[branch_names(grid.case).index(trace.line)]
    series = 1 / line.impedance_pu
    text = modelica_text(grid) + _HARNESS.format(
        g=series.real,
        b=series.imag,
        charging=line.charging_pu,
        start=line.start,
        end=line.end,
        step=trace.reference_step_pu,
    )
    if trace.reference_step_pu:
        exciter = re.search(r"Standard\.SEXS exciter\(([^)]*)\)", text)
        text = text.replace(exciter[0], "Stepped exciter") + _STEPPED.format(data=exciter[1])
    return public_cases.fmu_of_text(text, "Harness")


def _table(trace: Trace) -> pd.DataFrame:
    """Read a trace at all times but the event's own."""
    path = public_cases.FOLDER / "psse-traces" / trace.folder / trace.csv
    table = pd.read_csv(path, header=None, dtype=str)
    table = table.apply(pd.to_numeric, errors="coerce").dropna(subset=[0])
    table.index = np.round(np.round(table[0] / STEP_S) * STEP_S, 9)
    return table[(table.index >= 0) & (table.index != EVENT_S) & ~table.index.duplicated()]


@cache
def both(name: str, lifted: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return our signals and PSS/E's, with angles in degrees; `lifted` takes our limits away."""
    trace = TRACES[name]
    theirs = _table(trace)[list(trace.columns)].rename(columns=trace.columns)
    ours = simulate(
        _fmu(name),
        [*theirs.columns, "frameAngle"],
        theirs.index[-1],
        [Change(trace.trip or "opened", 1, EVENT_S)],
        parameters={**trace.parameters, **(trace.limits if lifted else {})},
        sample_s=STEP_S,
    )
    for signal in filter(lambda signal: kind_of(signal) == "angle", theirs.columns):
        ours[signal] = np.degrees(np.unwrap(ours[signal]) + ours["frameAngle"])
        theirs[signal] = np.unwrap(theirs[signal], period=360)
    for signal in filter(lambda signal: kind_of(signal) == "speed", theirs.columns):
        theirs[signal] -= theirs[signal].iloc[0].round()  # some files hold the whole speed
    return ours.loc[theirs.index, theirs.columns], theirs


def kind_of(signal: str) -> str:
    return next(kind for kind in LIMITS if kind in signal.lower())


def errors(name: str, from_s: float = 0.0, *, lifted: bool = False) -> dict[str, float]:
    """Return the worst voltage's error in pu, and the worst speed's and angle's over its peak."""
    ours, theirs = both(name, lifted)
    worst: dict[str, float] = {}
    for signal in theirs.columns:
        kind, error = kind_of(signal), (ours[signal] - theirs[signal]).loc[from_s:].abs().max()
        if kind != "voltage":
            error /= (theirs[signal] - theirs[signal].iloc[0]).abs().max()
        worst[kind] = max(worst.get(kind, 0.0), float(error))
    return worst


def line_opening_balance_mw() -> tuple[float, float]:
    """Return how far PSS/E's own generation is from its load, and how far that load moves.

    The network of the nine units has no losses, and its one load is an impedance of 4,700 MW.
    """
    table = _table(TRACES["Nine units, a line opens"])
    generation_mw = 100 * table[list(range(2, 45, 5))].sum(axis=1)
    load_mw = 4700 * (table[52] / table[52].iloc[0]) ** 2
    return float((generation_mw - load_mw).abs().max()), float((load_mw - 4700).abs().max())
