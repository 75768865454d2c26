"""The exported block, wired to the three-area grid and simulated by a real OpenModelica."""

import json
import os
import subprocess
from itertools import islice, product

import numpy as np
import pandas as pd

import ddfc_fmi
from ddfc_fmi.export.openmodelica.omc_process import omc_environment
from ddfc_fmi.export.openmodelica.omc_script import OPTIONS
from ddfc_fmi.study.scenario.channel import loop_noise
from tests.deploy.support import CONTROLLERS, ROOT
from tests.export.openmodelica.conftest import omc as omc

AREAS = (1, 2, 3)
# The block reads its inputs as they stood before a sample, so three registers delay by three.
CLOSED = """
model Closed
  DDFC.Grids.ThreeArea grid({bindings});
  Control0 control0(inner_delay_s = 0.3);
  Control1 control1(inner_delay_s = 0.3);
  Control2 control2(inner_delay_s = 0.3);
  parameter Real share0 = 0, share1 = 0, share2 = 0 "1 closes the loop through that block";
  constant Real noise[:, 6] = {noise};
  parameter Real rest[6](each fixed = false);
  Real measured[6] = cat(1, grid.df, grid.export);
  discrete Real late[3, 6](each start = 0, each fixed = true);
  Integer count(start = 0, fixed = true);
initial equation
  rest = measured;
equation
  when sample(0, 0.1) then
    count = pre(count) + 1;
    late[1, :] = pre(measured) - rest + noise[count, :];
    late[2:3, :] = pre(late[1:2, :]);
  end when;
  {wires}
  annotation(__OpenModelica_commandLineOptions = "{options}");
end Closed;
"""
SCRIPT = """
loadFile({library}); loadFile("Closed.mo");
for k in 0:2 loop loadFile("Control" + String(k) + ".mo"); end for;
buildModel(Closed, stopTime = 60, numberOfIntervals = 600, outputFormat = "csv",
  variableFilter = "grid.df.*");
for k in 0:2 loop
  system("./Closed -noEventEmit -override=share" + String(k) + "=1 -r=" + String(k) + ".csv");
end for;
print(getErrorString());
"""


def at_rest(study):
    """Bind the inputs that the grid has always had, as a user's model does."""
    return {name: "0" for name in study.grid.inputs if not name.startswith("open")}


def closed_loop(study):
    bound = at_rest(study)
    bound["load8"] = "if time >= 2 then 60 else 0"
    for ibr in range(1, 7):
        terms = [f"share{k} * control{k}.ibr{ibr}_setpoint_mw" for k in range(3)]
        bound[f"setpoint{ibr}"] = " + ".join(terms)
    wires = [f"control2.area{area}_voltage_pu = grid.voltage[{area}];" for area in AREAS]
    for k, area in product(range(3), AREAS):
        wires.append(f"control{k}.area{area}_df_hz = late[3, {area}];")
        wires.append(f"control{k}.area{area}_tie_mw = late[3, {3 + area}];")
    noise = list(islice(loop_noise(study.scenario.channel, study.grid, study.scenario.seed), 602))
    return CLOSED.format(
        bindings=", ".join(f"{variable} = {value}" for variable, value in bound.items()),
        noise=json.dumps(noise).replace("[", "{").replace("]", "}"),
        wires="\n  ".join(wires),
        options=" ".join(OPTIONS),
    )


def test_openmodelica_repeats_the_load_step(omc, tmp_path):
    study = ddfc_fmi.run("load-step-60", controllers=CONTROLLERS)
    for k, name in enumerate(CONTROLLERS):
        out = tmp_path / f"Control{k}.mo"
        ddfc_fmi.export_controller(study.design, "three-area", controller=name, out=out)
    (tmp_path / "Closed.mo").write_text(closed_loop(study))
    library = json.dumps((ROOT / "modelica" / "DDFC" / "package.mo").as_posix())
    (tmp_path / "run.mos").write_text(SCRIPT.format(library=library))
    env = os.environ | omc_environment(omc)
    done = subprocess.run([omc, "run.mos"], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.stdout.count("simulation finished successfully") == 3, done.stdout[-3000:]
    for k, name in enumerate(CONTROLLERS):
        found, wanted = pd.read_csv(tmp_path / f"{k}.csv"), study.traces[name]
        assert found.time.iloc[-1] == 60
        apart_hz = [
            np.interp(wanted.time, found.time, found[f"grid.df[{n}]"]) - wanted[f"area{n}.df_hz"]
            for n in AREAS
        ]
        print(f"OpenModelica, {name}: {1e3 * np.abs(apart_hz).max():.2g} mHz")
        assert np.abs(apart_hz).max() < 5e-4


LAYERED = """
model Closed
  DDFC.Grids.ThreeArea grid({bindings});
  Control control(inner_delay_s = 0.6);
  parameter Real rest[3](each fixed = false);
  discrete Real late[6](each start = 0, each fixed = true) "The local power, one period on";
initial equation
  rest = grid.export;
equation
  when sample(0, 0.02) then
    late = {{{local}}};
  end when;
  {wires}
  annotation(__OpenModelica_commandLineOptions = "{options}");
end Closed;
"""


def test_openmodelica_repeats_both_layers(omc, tmp_path):
    settings = {"channel.measurement_delay_s": 0, "channel.command_delay_s": 0.6, "duration_s": 12}
    settings |= {"channel.tie_noise_mw": 0, "channel.frequency_noise_hz": 0, "local.noise_hz": 0}
    settings |= {"channel.screening": "basic"}  # strict screening would judge the solver's error
    study = ddfc_fmi.run("load-step-60", controllers="data-layered", settings=settings)
    options = {"controller": "data-layered", "settings": {"channel.screening": "basic"}}
    ddfc_fmi.export_controller(study.design, "three-area", **options, out=tmp_path / "Control.mo")
    bound = at_rest(study) | {"load8": "if time >= 2 then 60 else 0"}
    bound |= {f"setpoint{k}": f"control.ibr{k}_setpoint_mw + late[{k}]" for k in range(1, 7)}
    wires = [f"control.ibr{k}_df_hz = grid.ibrDf[{k}];" for k in range(1, 7)]
    for k in AREAS:
        wires.append(f"control.area{k}_df_hz = grid.df[{k}];")
        wires.append(f"control.area{k}_tie_mw = grid.export[{k}] - rest[{k}];")
        wires.append(f"control.area{k}_voltage_pu = grid.voltage[{k}];")
    (tmp_path / "Closed.mo").write_text(
        LAYERED.format(
            bindings=", ".join(f"{variable} = {value}" for variable, value in bound.items()),
            local=", ".join(f"pre(control.ibr{k}_local_mw)" for k in range(1, 7)),
            wires="\n  ".join(wires),
            options=" ".join(OPTIONS),
        )
    )
    library = json.dumps((ROOT / "modelica" / "DDFC" / "package.mo").as_posix())
    (tmp_path / "run.mos").write_text(
        f'loadFile({library}); loadFile("Closed.mo"); loadFile("Control.mo");'
        'simulate(Closed, stopTime = 12, numberOfIntervals = 120, outputFormat = "csv",'
        ' variableFilter = "grid.df.*"); print(getErrorString());'
    )
    env = os.environ | omc_environment(omc)
    done = subprocess.run([omc, "run.mos"], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert "simulation finished successfully" in done.stdout, done.stdout[-3000:]
    found, wanted = pd.read_csv(tmp_path / "Closed_res.csv"), study.traces["data-layered"]
    apart_hz = [
        np.interp(wanted.time, found.time, found[f"grid.df[{n}]"]) - wanted[f"area{n}.df_hz"]
        for n in AREAS
    ]
    print(f"OpenModelica, data-layered: {1e3 * np.abs(apart_hz).max():.2g} mHz")
    assert np.abs(apart_hz).max() < 5e-4
