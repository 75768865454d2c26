"""Every row of the DYR table has its class, which starts at rest, and rules for its records."""

import re
from functools import cache

import pytest

from ddfc_fmi.cases.model_table import ALIASES, LOAD_MODELS, MODELS
from validation import every_model
from validation.open_loop import Change, description_of, simulate


@pytest.mark.parametrize("name", MODELS | LOAD_MODELS)
def test_each_column_that_is_passed_on_is_a_parameter_of_the_class(name):
    row = (MODELS | LOAD_MODELS)[name]
    prefix = f"{name}.{row.role}." if name in MODELS else f"{name}."
    known = {variable.name for variable in description_of(every_model.fmu()).modelVariables}
    passed = [*re.findall(r"\b[a-z]\w*", row.columns), *row.adds]
    assert [column for column in passed if prefix + column not in known] == []
    assert len(set(row.columns.split())) == len(row.columns.split())


def test_every_model_starts_at_rest_and_comes_back_after_a_fault():
    trace = simulate(every_model.fmu(), every_model.POWERS, 60, [Change("fault", 1, 10, 10.1)])
    assert (trace.loc[:10] - 60).abs().max().max() < 1e-6
    assert (trace.loc[10:] - 60).abs().max().min() > 5
    assert (trace.iloc[-1] - 60).abs().max() < 3


def test_every_alias_names_a_row():
    assert set(ALIASES.values()) <= set(MODELS)


@cache
def defaults_of(name):
    """Return the class's defaults as a record."""
    row = MODELS[name]
    passed = re.findall(r"\b[a-z]\w*", row.columns)
    signals = [f"{name}.{row.role}.{column}" for column in passed]
    defaults = dict(zip(passed, simulate(every_model.fmu(), signals).iloc[0], strict=True))
    unused = dict.fromkeys(row.columns.split(), 0) | {"_rUp": 99, "_rDown": -99}
    return unused | defaults


@pytest.mark.parametrize("name", MODELS)
def test_the_defaults_of_a_class_are_a_record_that_needs_no_remark(name):
    row, values = MODELS[name], defaults_of(name)
    assert [*row.unmet(values), *row.departures(values)] == []
    assert not any(is_used(values) for is_used in row.lacks.values())


@pytest.mark.parametrize(
    ("name", "changes", "said"),
    [
        ("GENROE", {"s10": 0.3, "s12": 0.1}, "S(1.2) of at least"),
        ("GENTPJ", {"xq2": 2}, "Xq above X''q"),
        ("ESST4B", {"kp": 0}, "KP or KI above 0"),
        ("ESST4B", {"kpm": 0}, "KPM or KIM above 0"),
        ("ESST1A", {"vos": 3}, "VOS of 1 or 2"),
        ("EXAC1", {"e1": 2, "se1": 0.4, "e2": 3, "se2": 0.1}, "runs unsaturated"),
        ("EXAC2", {"kl": 0}, "no field current limit"),
        ("GGOV1", {"rSelect": 2}, "Rselect of 1, 0, -1 or -2"),
        ("GGOV1", {"tEng": 0.1}, "Teng"),
        ("GGOV1", {"_rUp": 0.1}, "Rup and Rdown"),
        ("IEEEG1", {"_k4": 0.2}, "K2, K4, K6 and K8"),
        ("WSIEG1", {"_secondBus": 7}, "with a second shaft"),
        ("WSIEG1", {"db1": 0.001, "_err": 0.0005}, "no hysteresis"),
        ("WSIEG1", {"gv2": 0.5, "pgv2": 0.6, "gv3": 0.8, "pgv3": 0.4}, "curve that rises"),
        ("WSIEG1", {"gv2": 0.5, "pgv2": 0.6, "gv4": 1, "pgv4": 1}, "unused points last"),
        ("PSS2A", {"mode2": 6}, "with input 6"),
        ("PSS2B", {"m": 2.5}, "whole numbers M and N"),
        ("ST2CUT", {"mode1": 2, "_firstBus": 7}, "its own bus"),
        ("REECA1", {"_pFlag": 1}, "rotor speed held"),
        ("REECA1", {"vp1": 0.9, "vp2": 0.5}, "VDL tables"),
        ("REGCA1", {"iqrMax": 0}, "for no limit"),
    ],
)
def test_what_a_class_does_not_do_as_asked_is_refused_or_named(name, changes, said):
    row, values = MODELS[name], defaults_of(name) | changes
    lacking = [option for option, is_used in row.lacks.items() if is_used(values)]
    (remark,) = [*row.unmet(values), *lacking, *row.departures(values)]
    assert said in remark
