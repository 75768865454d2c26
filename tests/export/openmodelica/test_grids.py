"""The bundled grids through a real omc."""

import pandas as pd
import pytest

from ddfc_fmi import bundled
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.study.scenario.schema import load_scenario
from tests.export.openmodelica import open_loop

pytestmark = pytest.mark.usefixtures("omc")


@pytest.mark.parametrize("name", bundled.names(bundled.SCENARIOS))
def test_both_exporters_agree_over_a_whole_scenario(name):
    scenario, grid = load_scenario(name)
    traces = [
        open_loop.run(grid, fmu_for(grid, exporter), scenario.events, scenario.duration_s)
        for exporter in ("builtin", "openmodelica")
    ]
    frequency_hz, power_mw = open_loop.differences(*traces)
    print(f"{name}: {1e3 * frequency_hz:.3f} mHz, {power_mw:.3f} MW")
    open_loop.assert_agree(*traces)


def test_the_loop_closes_on_an_openmodelica_fmu(ddfc, tmp_path):
    traces = {}
    for exporter in ("builtin", "openmodelica"):
        done = ddfc(
            *("run", "load-step-60", "--controller", "data-driven"),
            *("--exporter", exporter, "--out", exporter),
        )
        assert "LOG_" not in done.stdout + done.stderr
        traces[exporter] = pd.read_csv(tmp_path / exporter / "data-driven.csv")
    frequency_hz, _ = open_loop.differences(*traces.values())
    print(f"closed loop: {1e3 * frequency_hz:.3f} mHz")
    assert 0 < frequency_hz < open_loop.FREQUENCY_TOLERANCE_HZ
    assert traces["openmodelica"]["area2.estimate_mw"].iloc[-1] == pytest.approx(60, abs=3)
