"""An area that is all converters does not stop the study, and a wrong tie is not taken for one."""

import pytest

import ddfc_fmi
from ddfc_fmi.control.fit.field_fit import fit_field
from ddfc_fmi.plant.gridmap import load_grid
from ddfc_fmi.study.design.area_records import area_stretches
from ddfc_fmi.study.design.faint_areas import faintness
from tests.cases.small_case import GOVERNED, TRIPPED, Generator, imported


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    farms = [Generator(40, 50, (), wind=1)] * 2
    folder = tmp_path_factory.mktemp("case")
    return imported(folder, TRIPPED, GOVERNED, *farms, areas={"wind": "bus:2"})


def test_a_trip_in_the_area_is_placed_there_and_the_frequency_is_restored(case):
    settings = {"events.0.input": "trip_2_3", "parameters.loadPowerShare": 1, "duration_s": 30}
    result = ddfc_fmi.run(case.scenario, settings=settings | {"probing.duration_s": 80})
    assert result.verdicts["data-layered"].status == "settled"
    end = result.traces["data-layered"].tail(50).mean()
    assert (end["wind.estimate_mw"], end["area1.estimate_mw"]) == pytest.approx((40, 0), abs=2)
    assert result.trusted
    assert any(line.startswith("wind has at most") for line in result.warnings)


def test_a_tie_with_the_wrong_sign_or_a_missing_one_makes_no_such_area(case):
    record = ddfc_fmi.collect(case.scenario, settings={"probing.duration_s": 80})
    grid = load_grid(case.grid)
    machines = area_stretches([record], [], grid, "area1")
    fits = [fit_field(machines, 0.1, 1.5)]

    def faintness_with(factor):
        scaled = record.assign(**{"wind.tie_mw": factor * record["wind.tie_mw"]})
        return faintness(area_stretches([scaled], [], grid, "wind"), fits)

    assert faintness_with(1).most_share < 0.05
    assert [faintness_with(-1), faintness_with(0.5), faintness(machines, fits)] == [None] * 3
