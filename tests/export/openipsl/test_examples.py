"""The builtin exporter on OpenIPSL's examples, against stored OpenModelica traces."""

import pandas as pd
import pytest

from ddfc_fmi.export import build_fmu
from tests.export.openipsl import speeds
from tests.export.openipsl.record_openipsl import (
    DURATION_S,
    EVENTS,
    GRIDS,
    SOURCE,
    parameters,
    stored,
)


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("grid", GRIDS)
def test_every_speed_agrees_with_openmodelica(libraries, grid, event):
    reference = pd.read_csv(stored(grid, event), index_col="time")
    assert reference["pmu.deviationHz"].abs().max() > 100 * speeds.LIMIT_HZ
    fmu = build_fmu(SOURCE, f"Events.{grid}", libraries=libraries)
    trace = speeds.fmu_trace(fmu, DURATION_S, parameters(grid, event))
    apart_hz = speeds.difference_hz(reference, trace)
    print(f"{grid}, {event}: {1e3 * apart_hz:.3f} mHz")
    assert apart_hz < speeds.LIMIT_HZ
