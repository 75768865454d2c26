"""The builtin FMUs against stored OpenModelica traces. These need no omc."""

import json

import pandas as pd
import pytest

from ddfc_fmi import bundled
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.plant.gridmap import load_grid
from ddfc_fmi.study.scenario.schema import Event
from tests.export.openmodelica import open_loop
from tests.export.openmodelica.record import DURATION_S, FOLDER, FORMAT_VERSION, distinct_scenarios

SCENARIOS = distinct_scenarios()


def origin_of(name):
    origin = json.loads((FOLDER / f"{name}.json").read_text("utf-8"))
    assert origin["format_version"] == FORMAT_VERSION
    return origin


def both_traces(name, **parameters):
    origin = origin_of(name)
    grid = load_grid(origin["grid"])
    events = [Event(**event) for event in origin["events"]]
    parameters = origin.get("parameters", {}) | parameters
    builtin = open_loop.run(grid, fmu_for(grid, "builtin"), events, DURATION_S, parameters)
    return builtin, pd.read_csv(FOLDER / f"{name}.csv")


@pytest.mark.parametrize("name", SCENARIOS)
def test_builtin_fmu_matches_the_stored_openmodelica_trace(name):
    builtin, stored = both_traces(name)
    assert stored.filter(like="df_hz").abs().max(axis=None) > 5 * open_loop.FREQUENCY_TOLERANCE_HZ
    open_loop.assert_agree(builtin, stored)


def test_every_bundled_grid_has_a_trace():
    assert {origin_of(name)["grid"] for name in SCENARIOS} == set(bundled.names(bundled.GRIDS))


def test_five_percent_more_inertia_in_one_machine_is_noticed():
    frequency_hz, _ = open_loop.differences(*both_traces("load-step-60", inertiaScaleG2=1.05))
    assert frequency_hz > open_loop.FREQUENCY_TOLERANCE_HZ
