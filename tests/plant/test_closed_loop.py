"""Automatic design and control on other tools' FMUs of grids unlike the bundled ones."""

import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from ddfc_fmi import run
from tests.plant.support import CHAIN, EXAMPLE, RIG, block


def final(trace):
    return trace[trace["time"] > trace["time"].iloc[-1] - 10].mean()


def test_the_guide_leads_from_the_utility_fmu_to_a_report(ddfc, tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.fmu"))
    script, *commands = map(shlex.split, block("fmus.md", "sh").splitlines())
    subprocess.run([sys.executable, *script[1:]], cwd=tmp_path, check=True)
    printed = "".join(ddfc(*command[1:]).stdout for command in commands)
    assert "passes: of 12 checks, 0 failed, 0 with a warning" in printed
    out = tmp_path / "results" / "load-step"
    assert (out / "report.html").is_file()
    droop, controlled = (pd.read_csv(out / f"{name}.csv") for name in ("droop", "data-driven"))
    assert controlled["north.df_hz"].min() > droop["north.df_hz"].min()
    assert final(droop)["north.df_hz"] < -0.03
    assert final(controlled)["north.df_hz"] == pytest.approx(0, abs=0.005)
    assert final(controlled)["north.estimate_mw"] == pytest.approx(40, abs=3)
    assert final(controlled)["south.estimate_mw"] == pytest.approx(0, abs=3)


@pytest.mark.parametrize(
    ("text", "event", "area"),
    [(RIG, '"trip"\nvalue = true', "island"), (CHAIN, '"load_c"\nvalue = 30', "c")],
    ids=["single area", "an area with no IBR"],
)
def test_a_loss_of_30_mw_is_found_and_covered(grid_file, tmp_path, text, event, area):
    grid_file(text)
    (tmp_path / "study.toml").write_text(
        f'grid = "grid.toml"\ncontrollers = ["data-driven"]\n[[events]]\nat_s = 1\ninput = {event}'
    )
    end = final(run(tmp_path / "study.toml").traces["data-driven"])
    assert end[f"{area}.df_hz"] == pytest.approx(0, abs=0.005)
    assert end[f"{area}.estimate_mw"] == pytest.approx(30, abs=3)
    assert end.filter(like="setpoint_mw").sum() == pytest.approx(30, abs=3)
