"""Automatic design and control on other tools' FMUs of grids unlike the bundled ones."""

import pytest

from ddfc_fmi import run
from tests.plant.support import CHAIN, RIG


def final(trace):
    return trace[trace["time"] > trace["time"].iloc[-1] - 10].mean()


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
