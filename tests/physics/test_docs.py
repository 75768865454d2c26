import re
from pathlib import Path

import numpy as np
import pytest
from fmpy import simulate_fmu

from ddfc_fmi.export import build_fmu


def test_the_example_in_the_grids_page_settles_on_its_droop(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "grids.md").read_text("utf-8")
    source = tmp_path / "Island.mo"
    source.write_text(re.search(r"```modelica\n(.*?)```", page, re.DOTALL)[1], "utf-8")
    step = np.array([(0, 0), (1, 0), (1, 10), (90, 10)], dtype=[("time", float), ("step", float)])
    result = simulate_fmu(
        str(build_fmu(source)), stop_time=90, input=step, output=["df", "plant.machine.powerMw"]
    )
    added_mw = result["plant.machine.powerMw"][-1] - result["plant.machine.powerMw"][0]
    assert added_mw == pytest.approx(10, abs=1.5)
    assert result["df"][-1] == pytest.approx(-50 * 0.05 * added_mw / 200, rel=1e-3)
