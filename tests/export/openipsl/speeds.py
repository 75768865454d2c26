"""The machine speeds of an OpenIPSL model, from OpenModelica's own solver and from our FMU."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from fmpy import read_model_description, simulate_fmu

from ddfc_fmi import bundled
from ddfc_fmi.export.openmodelica.omc_export import find_omc
from ddfc_fmi.export.openmodelica.omc_process import omc_environment
from ddfc_fmi.export.openmodelica.omc_script import make_home, quoted

SAMPLE_S = 0.05
TOLERANCE = 1e-9
LIMIT_HZ = 0.5e-3
# OpenIPSL's machines call their per-unit speed w.
SIGNALS = r".*[.]w|pmu[.]deviationHz"
MISSING = "set MODELICAPATH to the folders that hold Modelica 4.0.0 and OpenIPSL 3.1.0"


def find_libraries():
    """Return the folders of the Standard Library and OpenIPSL, or None without both."""
    homes = [Path(home) for home in os.environ.get("MODELICAPATH", "").split(os.pathsep) if home]
    found = [
        next((home / name for home in homes if (home / name / "package.mo").is_file()), None)
        for name in ("Modelica", "OpenIPSL")
    ]
    return [folder.resolve() for folder in found] if all(found) else None


def omc_build(source, model, folder, stop_s, limit_s=None):
    """Have omc make its own simulator of `model` in `folder`. No FMU and no ddfc code is in it."""
    libraries = find_libraries()
    files = [*(path / "package.mo" for path in (*libraries, bundled.LIBRARY)), source]
    homes = os.pathsep.join(str(path.parent) for path in libraries)
    lines = [
        f"setModelicaPath({quoted(homes)});",
        'setCommandLineOptions("--numProcs=1"); setCFlags(getCFlags() + " -O0");',
        *(f"loadFile({quoted(str(file))});" for file in files),
        f'buildModel({model}, fileNamePrefix="simulator", outputFormat="csv",',
        f"  startTime=0, stopTime={stop_s}, numberOfIntervals={round(stop_s / SAMPLE_S)},",
        f"  tolerance={TOLERANCE},",
        f"  variableFilter={quoted(SIGNALS)}); getErrorString();",
    ]
    (folder / "build.mos").write_text("\n".join(lines), encoding="utf-8")
    make_home(folder)
    home = os.environ | dict.fromkeys(("HOME", "APPDATA"), str(folder))
    printed = _run([find_omc(), "build.mos"], folder, limit_s, home | omc_environment(find_omc()))
    if '"simulator_init.xml"' not in printed:
        raise RuntimeError(printed)


def omc_trace(folder, stop_s, parameters, limit_s=None):
    """Run the simulator in `folder` with DASSL."""
    options = ["-s=dassl", "-noEventEmit", "-emit_protected", "-r=out.csv"]
    if parameters:
        options.append("-override=" + ",".join(f"{k}={value}" for k, value in parameters.items()))
    printed = _run([folder / "simulator", *options], folder, limit_s)
    if "not possible to override" in printed or "not found in model" in printed:
        raise RuntimeError(printed)
    return _on_samples(pd.read_csv(folder / "out.csv"), stop_s)


def fmu_trace(fmu, stop_s, parameters):
    """Step an FMU with FMPy alone."""
    variables = read_model_description(fmu, validate=False).modelVariables
    result = simulate_fmu(
        str(fmu),
        validate=False,
        fmi_type="CoSimulation",
        start_time=0,
        stop_time=stop_s,
        output_interval=SAMPLE_S,
        start_values=parameters,
        output=[each.name for each in variables if re.fullmatch(SIGNALS, each.name)],
    )
    return _on_samples(pd.DataFrame(result), stop_s)


def difference_hz(reference, trace, nominal_hz=60):
    """Return the largest difference at any sample, over every signal of `reference`."""
    scale = [1 if name.endswith("Hz") else nominal_hz for name in reference]
    return float((np.abs(trace[reference.columns].to_numpy() - reference.to_numpy()) * scale).max())


def _on_samples(table, stop_s):
    times = np.round(np.arange(round(stop_s / SAMPLE_S) + 1) * SAMPLE_S, 9)
    if table.time.iloc[-1] < stop_s - 1e-6:
        raise RuntimeError(f"the run stopped at {table.time.iloc[-1]:g} s")
    names = sorted(name for name in table if re.fullmatch(SIGNALS, name) and "(" not in name)
    columns = {name: np.interp(times, table.time, table[name]) for name in names}
    return pd.DataFrame(columns, index=pd.Index(times, name="time"))


def _run(command, folder, limit_s, environment=None):
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=limit_s
    )
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    return done.stdout
