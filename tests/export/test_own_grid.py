"""The guide's commands, run as written."""

import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


def test_the_guide_leads_to_a_restored_frequency(ddfc, tmp_path, load):
    shutil.copytree(ROOT / "examples" / "own-grid", tmp_path, dirs_exist_ok=True)
    guide = (ROOT / "docs" / "own-grid.md").read_text(encoding="utf-8")
    for command in guide.split("```console\n")[1].split("```")[0].splitlines():
        ddfc(*shlex.split(command)[1:])

    end = pd.read_csv(tmp_path / "results" / "load-step" / "data-driven.csv").tail(100).mean()
    assert abs(end["east.df_hz"]) < 0.005
    assert (end["east.estimate_mw"], end["west.estimate_mw"]) == pytest.approx((25, 0), abs=3)

    grid = load(tmp_path / "TwoAreas.fmu").start({"east.demandMw": 190})
    assert -grid["tie.to.vRe"] * grid["tie.to.iRe"] - grid["tie.to.vIm"] * grid["tie.to.iIm"] == (
        pytest.approx((190 - 150) / 100)
    )
    assert abs(grid.advance(60)["eastFrequency"]) < 1e-5
