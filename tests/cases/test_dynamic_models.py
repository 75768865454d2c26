"""Every row of the DYR table has its class, which starts at rest and answers as declared."""

import re
from functools import cache

import pytest

from ddfc_fmi.cases.model_table import LOAD_MODELS, MODELS
from validation.open_loop import Change, description_of, simulate
from validation.public_cases import fmu_of_text

HOLDERS = {"converter": "Renewable", "electrical": "Renewable", "plant": "Renewable"}


def unit_text(name):
    row = MODELS[name]
    parts = {"stabiliser": {"exciter": "SEXS"}, "plant": {"electrical": "REECB1"}}.get(row.role, {})
    parts = {**parts, row.role: name}
    redeclared = ", ".join(f"redeclare Standard.{part} {role}" for role, part in parts.items())
    holder = row.wrapper or HOLDERS.get(row.role, "Unit")
    return f"Standard.{holder} {name}(dispatchMw=60, dispatchMvar=10, {redeclared});"


@cache
def every_model():
    """One unit of each model, with its defaults, on one bus with a load."""
    count = len(MODELS)
    return fmu_of_text(f"""
        model Grid
          import DDFC.Standard;
          extends DDFC.Standard.Parts.PartialCase;
          inner DDFC.System system(frameSpeedDeviation=GENROU.machine.speedDeviation);
          input Real fault(start=0);
          Standard.Bus bus(fault=fault, xFault=0.002);
          Standard.LDFR LDFR(demandMw={60 * count}, demandMvar={10 * count});
          Standard.LDSHBL LDSHBL;
          {" ".join(map(unit_text, MODELS))}
        equation
          {" ".join(f"connect({name}.terminal, bus.terminal);" for name in MODELS | LOAD_MODELS)}
        end Grid;""")


@pytest.mark.parametrize("name", MODELS | LOAD_MODELS)
def test_each_column_that_is_passed_on_is_a_parameter_of_the_class(name):
    row = (MODELS | LOAD_MODELS)[name]
    prefix = f"{name}.{row.role}." if name in MODELS else f"{name}."
    known = {variable.name for variable in description_of(every_model()).modelVariables}
    passed = [*re.findall(r"\b[a-z]\w*", row.columns), *row.adds]
    assert [column for column in passed if prefix + column not in known] == []
    assert len(set(row.columns.split())) == len(row.columns.split())


def test_every_model_starts_at_rest_and_comes_back_after_a_fault():
    powers = [f"{name}.powerMw" for name in MODELS]
    trace = simulate(every_model(), powers, 60, [Change("fault", 1, 10, 10.1)])
    assert (trace.loc[:10] - 60).abs().max().max() < 1e-6
    assert (trace.loc[10:] - 60).abs().max().min() > 5
    assert (trace.iloc[-1] - 60).abs().max() < 3
