"""Runs that share a saved start and an instance, and many steps in one call."""

import numpy as np
import pytest

from ddfc_fmi.errors import Fault, SimulationError
from ddfc_fmi.fmi import builtin_instance
from ddfc_fmi.fmi.instance import Instance
from ddfc_fmi.plant import fmu_for, open_plant
from ddfc_fmi.plant.gridmap import load_grid
from tests.fmi.test_local import island  # noqa: F401

TIMES_S = [k / 10 for k in range(1, 101)]


@pytest.fixture(scope="module")
def three_area():
    grid = load_grid("three-area")
    return grid, fmu_for(grid)


@pytest.fixture
def afresh(monkeypatch):
    monkeypatch.setattr(builtin_instance, "_starts", {})
    monkeypatch.setattr(builtin_instance, "_spares", [])


def setpoints_mw(grid):
    return np.random.default_rng(0).normal(size=(len(TIMES_S), len(grid.ibrs)))


def stepped(grid, fmu, parameters, load_mw=0):
    with open_plant(grid, fmu, parameters) as plant:
        plant.initialize()
        rows = []
        for time_s, row in zip(TIMES_S, setpoints_mw(grid).tolist(), strict=True):
            reading = plant.advance(time_s, row, {"load8": load_mw} if time_s == 1 else None)
            rows.append(reading[: 2 * len(grid.areas)] + plant.ibr_df_hz(reading))
    return rows


@pytest.mark.parametrize("tolerance", [0, 1e-3])
def test_a_run_is_the_same_to_the_bit_whatever_ran_before(
    three_area, afresh, monkeypatch, tolerance
):
    solved, initialize = [], Instance._initialize
    monkeypatch.setattr(Instance, "_initialize", lambda own: solved.append(1) or initialize(own))
    usual, light = ({"ddfcTolerance": tolerance, "inertiaScale": x} for x in (1, 0.6))
    first = stepped(*three_area, usual, 60)
    for parameters, load_mw in ((usual, 200), (light, 60), (light, -100)):
        assert stepped(*three_area, parameters, load_mw) != first
        assert stepped(*three_area, usual, 60) == first
    assert len(solved) == 2


@pytest.mark.parametrize("tolerance", [0, 1e-3])
def test_playing_equals_stepping_and_stepping_can_follow(three_area, tolerance):
    grid, fmu = three_area
    parameters, played_mw = {"ddfcTolerance": tolerance}, setpoints_mw(grid)
    expected = stepped(grid, fmu, parameters)
    with open_plant(grid, fmu, parameters) as plant:
        plant.initialize()
        assert list(plant.play(TIMES_S[:-1], played_mw)) == expected[:-1]
        assert plant.advance(TIMES_S[-1], played_mw[-1].tolist())[:6] == expected[-1][:6]


@pytest.mark.parametrize(
    ("power_mw", "cause", "fault", "rows"),
    [
        (90, "over 100 % of the limit", Fault.OTHER, 16),  # 0.9 (1 - exp(-t / 2)) = 0.5
        (-2000, "the frequency of a has moved", Fault.UNSTABLE, 13),  # 20 (1 - exp(-t / 2)) = 10
    ],
)
def test_a_failure_comes_after_the_rows_before_it(island, power_mw, cause, fault, rows):  # noqa: F811
    played = []
    with open_plant(*island) as plant:
        plant.initialize()
        with pytest.raises(SimulationError, match=cause) as caught:
            played.extend(plant.play(TIMES_S, np.full((len(TIMES_S), 1), power_mw)))
    assert (len(played), caught.value.fault) == (rows, fault)
    assert caught.value.time_s == pytest.approx(rows / 10, abs=0.11)
