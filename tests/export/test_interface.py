"""The FMU as other tools see it."""

import math
import zipfile
from pathlib import Path

import pytest
from fmpy import simulate_fmu
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from ddfc_fmi.export import build_fmu

MODELS = Path(__file__).parent / "Cases.mo"


@pytest.mark.parametrize("model", ["Circuit", "Swing", "Language"])
def test_fmpy_finds_no_fault(model):
    assert validate_fmu(str(build_fmu(MODELS, f"Cases.{model}"))) == []


def test_fmpy_simulates_it():
    fmu = build_fmu(MODELS, "Cases.Circuit")
    result = simulate_fmu(str(fmu), stop_time=1, start_values={"u": 1, "capacitance": 0.25})
    assert result["y"][-1] == pytest.approx(1 - math.exp(-2), abs=1e-5)


def test_the_description_has_units_texts_and_the_exporters_name(load):
    circuit = load("Circuit")
    description, variables = circuit.description, circuit.variables
    assert description.generationTool.startswith("ddfc-fmi builtin exporter")
    assert description.description.endswith('<tau> = "n r c"')
    assert variables["capacitance"].description == "Settable"
    kinds = [variables[name].causality for name in ("u", "y", "capacitance", "tau", "supply.u")]
    assert kinds == ["input", "output", "parameter", "calculatedParameter", "local"]
    base = {unit.name: unit.baseUnit for unit in description.unitDefinitions}[
        variables["loss"].unit
    ]
    assert (base.kg, base.m, base.s, base.factor) == (1, 2, -3, 1000)


def test_it_holds_no_path_of_the_machine_that_built_it():
    with zipfile.ZipFile(build_fmu(MODELS, "Cases.Collapse")) as archive:
        assert not any(str(MODELS.parent).encode() in archive.read(n) for n in archive.namelist())


def test_two_instances_are_independent(load):
    alone = load("Swing").start()
    alone["load"] = 0.3
    expected = [alone.advance(0.1)["slip"] for _ in range(10)]
    first, second = load("Swing").start(), load("Swing").start({"h": 2, "power": 0.1})
    first["load"], second["faulted"] = 0.3, True
    found = [(second.advance(0.07), first.advance(0.1)["slip"])[1] for _ in range(10)]
    assert found == expected
    assert second["slip"] == pytest.approx(0.1 / 4 * 0.7)


def test_reset_restores_the_defaults_and_repeats_a_run_exactly(load):
    def swing(machine):
        machine["load"] = 0.3
        return machine.advance(1)["slip"]

    used = load("Swing").start({"power": 1.5})
    swing(used)
    used.fmu.reset()
    assert swing(used.start()) == swing(load("Swing").start())


def test_a_stored_state_takes_a_run_back_even_after_a_failure(load):
    model = load("Collapse").start({"ramp": 0.1}).advance(1)
    state = model.fmu.getFMUstate()
    with pytest.raises(FMICallException):
        model.advance(1)
    model.fmu.setFMUstate(state)
    model.fmu.freeFMUstate(state)
    assert model.advance(0.4)["v"] == pytest.approx(0.6, abs=1e-6)


def test_calls_out_of_order_are_refused_and_change_nothing(load):
    circuit = load("Circuit")
    with pytest.raises(FMICallException):
        circuit.advance(1)
    circuit.start({"u": 1})
    for call in (
        lambda: circuit.__setitem__("capacitance", 1),
        lambda: circuit.fmu.doStep(5, 0.1),
        lambda: circuit.fmu.doStep(0, -1),
        lambda: circuit.fmu.getReal([10**6]),
    ):
        with pytest.raises(FMICallException):
            call()
    assert len(circuit.log) == 5
    assert circuit.advance(1)["y"] == pytest.approx(1 - math.exp(-1), abs=1e-5)
