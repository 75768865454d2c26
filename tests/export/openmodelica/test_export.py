"""Small models through a real omc: by OMPython for a normal user, by a script for root."""

import math
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from fmpy import read_model_description, simulate_fmu

from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.export.build_warnings import stored_warnings
from ddfc_fmi.export.openmodelica.omc_export import export

pytestmark = pytest.mark.usefixtures("omc")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and file names")

PARTS = """package Parts
  model Lag
    parameter Real lagTime = 0.5;
    Real y(start=0, fixed=true);
  equation
    lagTime*der(y) = same(1 - y);
  end Lag;
  function same
    input Real u;
    output Real y;
  external "C" annotation (Include="static double same(double u) { return u; }");
  end same;
end Parts;"""
USES_PARTS = """model Rig
  Parts.Lag lag;
  output Real y = lag.y;
  output Real elapsed;
equation
  der(elapsed) = 1;
end Rig;"""
USES_MSL = """model Rig
  Modelica.Blocks.Sources.Step step(startTime=0.5);
  Modelica.Blocks.Continuous.FirstOrder lag(T=0.5, y(fixed=true));
  output Real y = lag.y;
equation
  connect(step.y, lag.u);
end Rig;"""
USES_C = """model Rig
  function scaled
    input Real u;
    output Real y;
  external "C" annotation (Include="static double scaled(double u) { return ANSWER*u; }");
  end scaled;
  parameter Real offset = 0;
  output Real y = scaled(time) + offset;
  annotation (__OpenModelica_simulationFlags(override="offset=3"),
    __OpenModelica_commandLineOptions="--daeMode");
end Rig;"""
# One machine on an infinite bus, with a fault at 2 s.
USES_OPENIPSL = """model Rig
  extends OpenIPSL.Tests.Machines.PSSE.GENROU;
  output Real y = gENROU.SPEED;
  output Real voltage = LOAD.v;
end Rig;"""


@pytest.fixture(autouse=True)
def unoptimised(tmp_path_factory, monkeypatch):
    """Save a third of each build."""
    toolchain = tmp_path_factory.mktemp("cmake") / "quick.cmake"
    toolchain.write_text('set(CMAKE_C_FLAGS_RELEASE "-O0" CACHE STRING "")')
    monkeypatch.setenv("CMAKE_TOOLCHAIN_FILE", str(toolchain))


def exported(folder, text, libraries=(), model="Rig"):
    (folder / "Rig.mo").write_text(text, encoding="utf-8")
    export(folder / "Rig.mo", model, libraries, folder / "Rig.fmu")
    return folder / "Rig.fmu"


def with_installed(folder, text, library):
    try:
        return exported(folder, text, [library])
    except InputError as error:
        if f"Failed to load package {library}" in str(error):
            pytest.skip(f"{library} is not installed in OpenModelica")
        raise


def response(fmu, stop_s, step_s=0.1):
    return simulate_fmu(str(fmu), fmi_type="CoSimulation", stop_time=stop_s, output_interval=step_s)


@posix
def test_the_command_that_a_refusal_gives_works_in_an_awkward_folder(ddfc, tmp_path):
    folder = tmp_path / 'réseau "A" $HOME;\\ 1:2'
    folder.mkdir()
    (folder / "Parts.mo").write_text(PARTS)
    (folder / "Rig.mo").write_text(USES_PARTS)
    temporary = tmp_path / "my temporary files"
    temporary.mkdir()
    env = {"DDFC_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(temporary)}
    typed = ("build", folder / "Rig.mo", "--library", folder / "Parts.mo", "--out", "Rig.fmu")
    refusal = ddfc(*typed, status=2, env=env).stderr
    program, *advised = shlex.split(refusal.split("so run:\n")[1].splitlines()[0])
    assert program == "ddfc"
    done = ddfc(*advised, env=env)
    assert stored_warnings(tmp_path / "Rig.fmu") == []
    assert "initial conditions are not fully specified" in done.stderr
    assert "LOG_" not in done.stdout + done.stderr
    assert not list(temporary.iterdir())
    assert {path.name for path in folder.iterdir()} == {"Parts.mo", "Rig.mo"}
    assert read_model_description(tmp_path / "Rig.fmu").modelExchange
    # One explicit Euler step would give 2.
    assert response(tmp_path / "Rig.fmu", 1, 1)["y"][-1] == pytest.approx(1 - math.exp(-2), 1e-4)


def test_a_build_reports_its_stages_and_another_start_and_uses_cc(tmp_path, monkeypatch):
    monkeypatch.setenv(
        "CC", f"{shutil.which('gcc') or 'clang'} -DANSWER=42 -I{tmp_path.as_posix()}"
    )
    (tmp_path / "Rig.mo").write_text(USES_C)
    reports = []
    export(tmp_path / "Rig.mo", "Rig", [], tmp_path / "Rig.fmu", lambda *r: reports.append(r))
    assert response(tmp_path / "Rig.fmu", 1, 1)["y"][-1] == pytest.approx(42)
    # Only OpenModelica's own simulation heeds the model's simulation flags.
    assert "does: y is 0, not 3." in stored_warnings(tmp_path / "Rig.fmu")[0]
    labels = list(dict.fromkeys(label for label, _ in reports))
    assert re.fullmatch(r"OpenModelica, step 1 of 4 after 0:0\d: loading the libraries", labels[0])
    assert [label.split(": ")[1] for label in labels[-2:]] == ["compiling C", "trying the FMU"]
    shares = [share for _, share in reports if share is not None]
    assert 0 <= shares[0] < shares[-1] <= 1


def test_a_model_of_the_standard_library(tmp_path):
    fmu = with_installed(tmp_path, USES_MSL, "Modelica")
    assert response(fmu, 1, 0.001)["y"][-1] == pytest.approx(1 - math.exp(-1), abs=2e-3)


def test_a_model_of_openipsl(tmp_path):
    result = response(with_installed(tmp_path, USES_OPENIPSL, "OpenIPSL"), 3, 0.01)
    assert result["voltage"][0] == pytest.approx(0.992, abs=1e-3)
    assert abs(result["y"][result["time"] < 1.9]).max() < 1e-5
    assert abs(result["y"][result["time"] > 2]).max() > 1e-4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("model Rig\n  Real x\nequation x = 1; end Rig;", r"Rig.mo:3:1.*Missing token"),
        ("model Rig\n  Real x = y; end Rig;", r"Rig.mo:2:3.*Variable y not found"),
        ("model Rig Real x, y; equation x = 1; end Rig;", "Too few equations"),
        ("model Other end Other;", "Class Rig not found"),
        ("model Rig Absent.Part part; end Rig;", "Absent.Part not found"),
    ],
)
def test_diagnostics_are_passed_on(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        exported(tmp_path, text)
    assert not (tmp_path / "Rig.fmu").exists()


@posix
def test_diagnostics_name_the_users_own_package_in_an_awkward_folder(tmp_path):
    package = tmp_path / 'the "new" one' / "Lib"
    package.mkdir(parents=True)
    (package / "package.mo").write_text("package Lib end Lib;")
    (package / "Rig.mo").write_text("within Lib; model Rig Real x = y; end Rig;")
    with pytest.raises(InputError, match=r'"new" one/Lib/Rig.mo:1:.*Variable y not found'):
        export(package / "package.mo", "Lib.Rig", [], tmp_path / "Rig.fmu")


def test_a_missing_library_is_named_and_nothing_is_downloaded(tmp_path):
    with pytest.raises(InputError, match=r"(?s)package Absent \(2.1\).*--library") as caught:
        exported(tmp_path, "model Rig end Rig;", ["Absent 2.1"])
    assert "index" not in str(caught.value)


def test_an_fmu_that_cannot_start_is_refused_and_the_old_one_is_kept(tmp_path):
    (tmp_path / "Rig.fmu").write_text("old")
    text = """model Rig
      parameter Real limit = 1;
      Real x(start=2, fixed=true);
    equation
      der(x) = -x;
      assert(x < limit, "x starts too high");
    end Rig;"""
    with pytest.raises(RunError, match=r"(?s)does not work.*x starts too high") as caught:
        exported(tmp_path, text)
    assert "LOG_SOLVER" not in str(caught.value)
    assert (tmp_path / "Rig.fmu").read_text() == "old"


@pytest.fixture
def building(tmp_path):
    """Start a build, and return it with its descendants once it has reached the C compiler."""
    (tmp_path / "Rig.mo").write_text("model Rig output Real y = time; end Rig;")
    (tmp_path / "tmp").mkdir()
    with psutil.Popen(
        [sys.executable, "-m", "ddfc_fmi", "build", "Rig.mo", "--exporter", "openmodelica"],
        cwd=tmp_path,
        env=os.environ | {"DDFC_CACHE_DIR": "cache", "TMPDIR": str(tmp_path / "tmp")},
        stderr=subprocess.PIPE,
        text=True,
        # A suite that runs in the background has Ctrl-C switched off, and would hand that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as build:
        while not list(tmp_path.glob("tmp/*/*.fmutmp/sources/build*/Makefile")):
            assert build.poll() is None, build.stderr.read()
            time.sleep(0.05)
        yield build, build.children(recursive=True)
        if build.poll() is None:
            build.kill()


def assert_all_end(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 3
    while any(map(alive, processes)):
        assert time.monotonic() < deadline, [process for process in processes if alive(process)]
        time.sleep(0.05)


@posix
def test_ctrl_c_leaves_no_process_and_no_folder(building, tmp_path):
    build, family = building
    build.send_signal(signal.SIGINT)
    assert "Traceback" not in build.communicate(timeout=30)[1]
    assert_all_end(family)
    assert not list((tmp_path / "tmp").iterdir())


@posix
def test_a_killed_caller_leaves_no_process(building):
    build, family = building
    build.kill()
    assert_all_end(family)


@posix
def test_a_compiler_that_dies_is_reported(building):
    build, family = building
    next(process for process in family if process.name() == "omc").kill()
    assert "omc ended early" in build.communicate(timeout=30)[1]
    assert build.returncode == 1
    assert_all_end(family)
