"""One unit of every standard model, with its defaults, on one bus with a load and its relay."""

from functools import cache
from pathlib import Path

import pandas as pd

from ddfc_fmi.cases.model_table import CONVERTER_ROLES, LOAD_MODELS, MODELS
from validation.open_loop import Change, simulate
from validation.public_cases import fmu_of_text

DISPATCH_MW = 60
POWERS = [f"{name}.powerMw" for name in MODELS]
EXPORTERS_LIMIT = 0.01


def _unit_text(name: str) -> str:
    row = MODELS[name]
    needed = {"stabiliser": {"exciter": "SEXS"}, "plant": {"electrical": "REECB1"}}
    parts = {**needed.get(row.role, {}), row.role: name}
    redeclared = ", ".join(f"redeclare Standard.{part} {role}" for role, part in parts.items())
    holder = row.wrapper or ("Renewable" if row.role in CONVERTER_ROLES else "Unit")
    return f"Standard.{holder} {name}(dispatchMw={DISPATCH_MW}, dispatchMvar=10, {redeclared});"


@cache
def fmu(exporter: str = "builtin") -> Path:
    """Each component has its model's name."""
    load_mw = DISPATCH_MW * len(MODELS)
    names = [*MODELS, *LOAD_MODELS]
    text = f"""
        model Grid
          import DDFC.Standard;
          extends DDFC.Standard.Parts.PartialCase;
          inner DDFC.System system(frameSpeedDeviation=GENROU.machine.speedDeviation);
          input Real fault(start=0);
          input Real step(start=0);
          Standard.Bus bus(fault=fault, xFault=0.002);
          Standard.LDFR LDFR(demandMw={load_mw}, demandMvar={load_mw / 6}, r=1, stepMw=step,
            shedShare=LDSHBL.share);
          Standard.LDSHBL LDSHBL(loadMw={load_mw}, f1=59.4, t1=0.1, frac1=0.04, tb=0.08);
          {" ".join(map(_unit_text, MODELS))}
        equation
          {" ".join(f"connect({name}.terminal, bus.terminal);" for name in names)}
          annotation (experiment(Tolerance=1e-8), __OpenModelica_commandLineOptions=
            "--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");
        end Grid;"""
    return fmu_of_text(text, exporter=exporter)


def exporters_gap() -> "pd.Series[float]":
    """Return how far OpenModelica's powers are from ours, over the dispatch, as a relay sheds.

    The converters hold their power, so a share of its peak change would say nothing of them.
    """
    signals, changes = [*POWERS, "LDSHBL.shedMw"], [Change("step", 400, 0.2)]
    ours, theirs = (
        simulate(fmu(exporter), signals, 2.5, changes) for exporter in ("builtin", "openmodelica")
    )
    return (ours - theirs).abs().max() / DISPATCH_MW
