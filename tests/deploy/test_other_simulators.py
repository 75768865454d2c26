"""The exported controller in closed loop, in programs that we did not write."""

import json
import re
import subprocess
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fmpy import simulate_fmu

import ddfc_fmi
from ddfc_fmi.study.scenario.channel import loop_noise
from tests.deploy.support import CONTROLLERS, ROOT

FREQUENCIES = ["area1.df_hz", "area2.df_hz", "area3.df_hz"]
QUIET = {"channel.frequency_noise_hz": 0, "channel.tie_noise_mw": 0}
WITH_CHANNEL = """
import json, sys
from couple import Coupling, connect_setpoints
coupling = Coupling(grid=sys.argv[1], controller="control.fmu", channel="channel.fmu")
pairs = [("df", "df_hz"), ("export", "tie_mw")]
for k, (source, target, area) in enumerate((*pair, area) for pair in pairs for area in (1, 2, 3)):
    coupling.connect(("grid", f"{source}[{area}]"), ("channel", f"u{k}"))
    coupling.connect(("channel", f"y{k}"), ("controller", f"area{area}.{target}"))
connect_setpoints(coupling)
coupling.set(("controller", "inner_delay_s"), 0.2)
with open("rows.json", "w") as file:
    json.dump(coupling.load_step(), file)
"""


@pytest.fixture(scope="module")
def study():
    return ddfc_fmi.run("load-step-60", controllers=CONTROLLERS)


def noise_of(study):
    return list(islice(loop_noise(study.scenario.channel, study.grid, study.scenario.seed), 602))


def python(folder, *arguments):
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, timeout=300)


def test_libcosim_couples_the_two_fmus_as_the_manual_says(study, ddfc, tmp_path):
    pytest.importorskip("libcosimpy")
    study.design.save(tmp_path / "design.json")
    ddfc("export", "design.json", "--grid", "three-area", "--delay-s", 0.6, "--out", "c.fmu")
    python(tmp_path, ROOT / "examples/cosim/couple.py", study.fmu, "c.fmu", "out.csv")
    quiet = {"controllers": ["data-adaptive"], "design": study.design, "settings": QUIET}
    wanted = ddfc_fmi.run("load-step-60", **quiet).traces["data-adaptive"][FREQUENCIES]
    worst_hz = (pd.read_csv(tmp_path / "out.csv")[FREQUENCIES] - wanted).abs().max().max()
    print(f"libcosim with no channel: {1e3 * worst_hz:.2g} mHz")
    assert worst_hz < 1e-4


@pytest.mark.parametrize("name", CONTROLLERS)
def test_libcosim_repeats_the_load_step_with_its_noise(study, name, tmp_path, monkeypatch):
    pytest.importorskip("libcosimpy")
    outputs = [f"{signal}[{area}]" for signal in ("df", "export") for area in (1, 2, 3)]
    rests = list(simulate_fmu(study.fmu, stop_time=0.1, output=outputs)[outputs][0])
    (tmp_path / "noise.json").write_text(json.dumps(np.subtract(noise_of(study), rests).tolist()))
    build = "import sys, pythonfmu; pythonfmu.FmuBuilder.build_FMU(*sys.argv[1:], ['noise.json'])"
    python(tmp_path, "-c", build, Path(__file__).with_name("channel_fmu.py"), "channel.fmu")
    out = tmp_path / "control.fmu"
    ddfc_fmi.export_controller(study.design, "three-area", controller=name, delay_s=0.6, out=out)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "examples" / "cosim"))
    python(tmp_path, "-c", WITH_CHANNEL, study.fmu)
    found = np.array(json.loads((tmp_path / "rows.json").read_text()))[:, 1:]
    worst_hz = np.abs(found - study.traces[name][FREQUENCIES].to_numpy()).max()
    print(f"libcosim, {name}: {1e3 * worst_hz:.2g} mHz")
    assert worst_hz < 1e-4


def test_the_python_controller_restores_andes_kundur_case(tmp_path):
    command = [sys.executable, ROOT / "examples" / "andes" / "kundur.py"]
    printed = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    figures = [float(x) for x in re.findall(r"(-?[\d.]+) (?:mHz|MW)", printed.stdout)]
    droop_nadir, droop_final, nadir, final, west_mw, east_mw = figures
    assert droop_nadir < 2 * nadir < 0
    assert droop_final < -50
    assert abs(final) < 5
    assert (west_mw, east_mw) == pytest.approx((0, 100), abs=8)
