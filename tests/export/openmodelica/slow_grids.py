"""Every bundled scenario in open loop through a real omc. Only `make exporters` runs this."""

import pytest

from ddfc_fmi.plant import fmu_for
from ddfc_fmi.study.scenario.schema import load_scenario
from tests.export.openmodelica import open_loop
from tests.export.openmodelica.record import distinct_scenarios

pytestmark = pytest.mark.usefixtures("omc")


@pytest.mark.parametrize("name", distinct_scenarios())
def test_both_exporters_agree_over_a_whole_scenario(name):
    scenario, grid = load_scenario(name)
    traces = [
        open_loop.run(
            grid, fmu_for(grid, exporter), scenario.events, scenario.duration_s, scenario.parameters
        )
        for exporter in ("builtin", "openmodelica")
    ]
    frequency_hz, power_mw = open_loop.differences(*traces)
    print(f"{name}: {1e3 * frequency_hz:.3f} mHz, {power_mw:.3f} MW")
    open_loop.assert_agree(*traces)
