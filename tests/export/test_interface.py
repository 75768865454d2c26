"""The FMU as other tools see it."""

import ctypes
import math
import zipfile
from pathlib import Path

import pytest
from fmpy import simulate_fmu
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from ddfc_fmi.compiler import LIBRARY_SUFFIX, compile_library, fmi_headers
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


def test_a_step_past_the_stop_time_is_an_error(load):
    circuit = load("Circuit")
    circuit.fmu.setupExperiment(startTime=0, stopTime=0.3)
    circuit.fmu.enterInitializationMode()
    circuit.fmu.exitInitializationMode()
    circuit.advance(0.1).advance(0.2)
    with pytest.raises(FMICallException):
        circuit.advance(0.1)
    assert circuit.log == ["a step to t = 0.4 s passes the stop time of 0.3 s"]


def test_each_output_lists_what_it_follows_at_once(load):
    description = load("Circuit").description
    found = {x.variable.name: {v.name for v in x.dependencies} for x in description.outputs}
    assert found == {"y": {"capacitor.v"}, "loss": {"u", "capacitor.v"}}
    assert float(description.defaultExperiment.startTime) == 0


def test_directional_derivatives_are_given_from_initialisation_to_the_end(load):
    def slope():
        rows, columns = machine.references("der(slip)"), machine.references("angle")
        return machine.fmu.getDirectionalDerivative(rows, columns, [1.0])[0]

    machine, expected = load("Swing"), pytest.approx(-math.cos(math.asin(0.4)) / 4)
    machine.fmu.setupExperiment(startTime=0)
    machine.fmu.enterInitializationMode()
    assert slope() == expected
    machine.fmu.exitInitializationMode()
    assert slope() == expected
    machine.advance(0.1).fmu.terminate()
    assert slope() == expected


def test_directional_derivatives_are_given_after_a_failure(load):
    model = load("Collapse").start({"ramp": -0.1, "highest": 1})
    with pytest.raises(FMICallException):
        model.advance(2)
    rows, columns = model.references("v"), model.references("p")
    expected = 1 / (1 - 2 * model["v"])
    assert model.fmu.getDirectionalDerivative(rows, columns, [1.0]) == pytest.approx([expected])


def test_the_sources_prefix_their_functions_so_that_two_fmus_link_together(tmp_path, unpack):
    # FMPy's copy of the standard's header is changed to ignore the prefix.
    header = (fmi_headers() / "fmi2Functions.h").read_text()
    (tmp_path / "fmi2Functions.h").write_text(
        "#define PASTE(a, b) a##b\n#define JOIN(a, b) PASTE(a, b)\n"
        + header.replace("FullName(name) name", "FullName(name) JOIN(FMI2_FUNCTION_PREFIX, name)")
    )
    main = tmp_path / "main.c"
    main.write_text(
        "const char *Cases_Circuit_fmi2GetVersion(void), *Cases_Swing_fmi2GetVersion(void);\n"
        "int both(void) { return *Cases_Circuit_fmi2GetVersion() + *Cases_Swing_fmi2GetVersion(); }"
    )
    folders = [unpack(build_fmu(MODELS, f"Cases.{name}")) for name in ("Circuit", "Swing")]
    library = tmp_path / f"both{LIBRARY_SUFFIX}"
    sources = [main, *(Path(folder, "sources", "all.c") for folder in folders)]
    compile_library(sources, library, include_dirs=[tmp_path], flags=["-O0"])
    assert ctypes.CDLL(str(library)).both() == 2 * ord("2")
