"""Events, sampled blocks and the start of an OpenModelica FMU, against values found by hand."""

import json
import math
import os
from pathlib import Path

import pytest
from fmpy import simulate_fmu
from fmpy.validation import validate_fmu

import ddfc_fmi
from ddfc_fmi.export import build_fmu
from ddfc_fmi.export.build_warnings import stored_warnings
from ddfc_fmi.export.openmodelica.omc_trial import try_fmu
from ddfc_fmi.fmi.instance import Setup
from ddfc_fmi.fmi.model_description import describe
from ddfc_fmi.fmi.worker_runner import RemoteRunner

SOURCE = Path(__file__).parent / "models" / "Traps.mo"
GRID = """
nominal_hz = 50
[areas.a]
frequency = { variable = "y", unit = "Hz" }
[ibrs.b]
area = "a"
setpoint = { variable = "setMw", unit = "MW" }
min_mw = -100
max_mw = 100
"""
PULSE = {"pulseMw": 300}
SAMPLED = {"steadyMw": 20, "sampled": 1}


@pytest.fixture(scope="module")
def fmu(omc):
    """Built with OPENMODELICAHOME alone: the compiler and CMake beside omc are off the PATH."""
    folders = [x for x in os.get_exec_path() if x == "/usr/bin" or Path(x) != omc.parent]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENMODELICAHOME", str(omc.parents[1]))
        patch.setenv("PATH", os.pathsep.join(folders))
        return build_fmu(SOURCE, exporter="openmodelica")


def outputs(fmu, until_s, kind=None):
    """Start the FMU as a run does, and take a single step."""
    description = describe(fmu)
    read = [v for v in description.variables.values() if v.causality == "output"]
    setup = Setup.of(description, description.interface(kind), read=read)
    runner = RemoteRunner(description, setup, 120)
    try:
        values = runner.start()
        values = runner.step(setup.timebase.ticks(until_s), None) if until_s else values
    finally:
        runner.close()
    return dict(zip((v.name for v in read), values, strict=True))


def study(folder, source, parameters):
    settings = "".join(f"{name} = {json.dumps(value)}\n" for name, value in parameters.items())
    (folder / "grid.toml").write_text(f"{source}\n{GRID}[parameters]\n{settings}")
    (folder / "study.toml").write_text(
        'grid = "grid.toml"\ncontrollers = ["droop"]\nduration_s = 10'
    )
    return folder / "study.toml"


@pytest.mark.parametrize("kind", [None, "co-simulation"])
def test_it_starts_on_the_solution(fmu, kind):
    start = outputs(fmu, 0, kind)
    assert (start["voltage"], start["damper"], start["two"]) == pytest.approx((0.9, 0.5, 2))
    assert stored_warnings(fmu) == []


def test_a_discrete_output_is_listed(fmu):
    assert validate_fmu(str(fmu)) == []


def test_every_event_within_one_long_sample_is_located(fmu):
    end = outputs(fmu, 1.01)
    assert end["blip"] == pytest.approx(1, abs=1e-4)
    assert end["crossedAt"] == pytest.approx(math.log(2), abs=1e-6)
    assert end["ticks"] == 51


@pytest.mark.parametrize("exporter", ["builtin", "openmodelica"])
@pytest.mark.parametrize(("parameters", "nadir_mhz"), [(PULSE, -102.7), (SAMPLED, -198.7)])
def test_the_nadir_is_the_same_under_both_exporters(fmu, tmp_path, exporter, parameters, nadir_mhz):
    scenario = study(tmp_path, f"modelica = {json.dumps(str(SOURCE))}", parameters)
    scores = ddfc_fmi.run(scenario, exporter=exporter).scores
    assert scores["nadir_mhz"]["droop"] == pytest.approx(nadir_mhz, abs=0.05)


@pytest.mark.parametrize(("parameters", "low_hz"), [(PULSE, -0.1027), (SAMPLED, -0.1987)])
def test_another_importer_may_take_long_steps_in_co_simulation(fmu, parameters, low_hz):
    result = simulate_fmu(
        str(fmu),
        fmi_type="CoSimulation",
        stop_time=10,
        output_interval=0.1,
        start_values=parameters,
    )
    # There an event is seen up to 5 ms late, which is 7 % of the pulse.
    assert result["y"].min() == pytest.approx(low_hz, rel=0.08 if parameters is PULSE else 1e-3)


def test_a_warning_of_the_fmu_is_shown_once(fmu, ddfc, tmp_path):
    scenario = study(tmp_path, f"fmu = {json.dumps(str(fmu))}", PULSE)
    assert ddfc("run", scenario).stderr.count("the clock is past half") == 1


def test_a_start_that_differs_from_openmodelicas_is_named(fmu, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    own = tmp_path / "own.csv"
    own.write_text('"time","voltage","two"\n0,0.1,2\n')
    assert "simulation does: voltage is 0.9, not 0.1. " in try_fmu(str(fmu), own)
