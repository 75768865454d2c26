"""The example case, imported and simulated."""

import json

import numpy as np
import pytest

from ddfc_fmi import import_case
from ddfc_fmi.export import build_fmu
from tests.cases.support import FILES, RAW, edited, written
from tests.export.openmodelica.conftest import omc as omc
from validation import public_cases
from validation.open_loop import Change, simulate

AREAS = ["df[1]", "df[2]", "df[3]"]
TRIP = [Change("trip_301_1", 1)]


@pytest.fixture
def fmu():
    return public_cases.imported(*FILES)[1]


def test_it_starts_from_the_files_voltages_and_stays_at_rest():
    start = public_cases.start_of("example")
    assert start.voltage_error_pu < 2e-5
    assert start.drift_mhz < 1e-3


def test_its_power_flow_and_its_speeds_after_a_trip_agree_with_andes():
    from validation.andes_trips import LIMIT, andes_system, speed_errors  # ANDES is slow to import

    theirs = andes_system("example", as_in_psse=True).Bus
    voltages = dict(zip(theirs.idx.v, theirs.v.v * np.exp(1j * theirs.a.v), strict=True))
    case = public_cases.imported(*FILES)[0].case
    for bus in case.buses.keys() - case.inner_buses.keys():
        assert case.buses[bus].voltage_pu == pytest.approx(voltages[bus], abs=2e-5)
    assert speed_errors("example", 3, as_in_psse=True).max() < LIMIT


def test_each_area_knows_its_imbalance_and_the_ties_sum_to_nothing(fmu):
    signals = [f"{kind}[{area}]" for kind in ("imbalance", "export") for area in (1, 2, 3)]
    rows = simulate(fmu, signals, 2, [*TRIP, Change("load205", 30)]).to_numpy()
    assert rows[-1, :3] == pytest.approx([0, 30, 200])
    assert rows[:, 3:].sum(axis=1) == pytest.approx(0, abs=1e-9)
    assert rows[-1, 5] < rows[0, 5] - 100


def test_the_parameters_do_what_their_names_say(fmu):
    def fall_hz(duration_s, changes=TRIP, **parameters):
        return -simulate(fmu, AREAS, duration_s, changes, parameters=parameters).iloc[-1].mean()

    alone, small = {"ibrDroopGain": 0}, [Change("load205", 5)]
    assert fall_hz(0.5, inertiaScale=0.5, **alone) / fall_hz(0.5, **alone) == pytest.approx(2, 0.15)
    assert fall_hz(3, batteryScale=0.5, ibrDroopGain=20) == pytest.approx(
        fall_hz(3, ibrDroopGain=10), 1e-3
    )
    assert fall_hz(3, loadCurrentShare=0) < fall_hz(3)
    widened_hz = fall_hz(60, small, deadbandHz=0.036) - fall_hz(60, small)
    assert widened_hz == pytest.approx(0.036, 0.05)


def test_the_batteries_are_idle_and_each_meters_its_own_bus(fmu):
    trace = simulate(fmu, ["power102", "frequency102", "df[1]"], 20, TRIP)
    assert trace["power102"].abs().max() < 1e-6
    assert trace["frequency102"].iloc[-1] == pytest.approx(trace["df[1]"].iloc[-1], abs=1e-3)


def test_agc_raises_an_areas_running_governors_by_its_order_in_all(fmu):
    turbines = {"101_1": 300, "101_2": 300, "103_1": 220}
    signals = [f"unit_{label}.governor.powerPu" for label in turbines]
    for trips in ([], [Change("trip_101_2", 1)]):
        order_mw = 20 + 146.68 * len(trips)  # what keeps the frequency where it was
        changes = [*trips, Change("agc1", order_mw), Change("load102", 20)]
        trace = simulate(fmu, [*signals, "df[1]"], 400, changes, parameters={"loadPowerShare": 1})
        assert abs(trace["df[1]"].iloc[-1]) < 0.006
        if not trips:
            rises_pu = (trace.iloc[-1] - trace.iloc[0])[signals].to_numpy()
            assert rises_pu == pytest.approx(20 / sum(turbines.values()), rel=0.03)


def test_an_area_whose_ties_are_opened_exports_nothing_and_keeps_its_own_frequency(fmu):
    opened = [Change("open_205_302_1", 1), Change("open_104_304_1", 1)]
    end = simulate(fmu, ["export[3]", "df[1]", "df[3]"], 30, opened).iloc[-1]
    assert end["export[3]"] == pytest.approx(0, abs=1e-6)
    assert end["df[3]"] < -0.1 < 0 < end["df[1]"]  # it was importing 30 MW


def test_the_grid_rides_through_a_fault(fmu):
    fault = [Change("fault202", 1, 0.1, 0.2)]
    trace = simulate(fmu, ["voltage[2]", *AREAS], 15, fault, sample_s=0.05)
    assert trace["voltage[2]"].min() < 0.5
    assert (trace.iloc[-1] - trace.iloc[0]).abs().max() < 0.01


def test_two_commands_take_the_files_to_a_report(ddfc, tmp_path):
    printed = ddfc("import", *FILES, "--out", "grid").stdout
    assert (tmp_path / "grid" / "summary.txt").read_text("utf-8") in printed
    assert "largest mismatch is 0.067 MVA" in printed
    ddfc("run", "grid/study.toml", "--out", "out")
    scores = json.loads((tmp_path / "out" / "metrics.json").read_text("utf-8"))["controllers"]
    assert {name: one["verdict"] for name, one in scores.items()} == {
        "droop": "unsettled",
        "data-layered": "settled",
    }
    assert scores["droop"]["nadir_mhz"] < 2 * scores["data-layered"]["nadir_mhz"]
    placed_mw = list(scores["data-layered"]["final_estimate_mw"].values())
    assert placed_mw == pytest.approx([0, 0, 200], abs=20)


def test_one_area_with_the_users_batteries_runs(ddfc, tmp_path):
    options = ["--area", "all=1-3", "--battery", "102=150", "--battery", "302=120"]
    ddfc("import", *FILES, "--out", "grid", *options)
    ddfc("run", "grid/study.toml", "--out", "out", "--controller", "data-adaptive")
    scores = json.loads((tmp_path / "out" / "metrics.json").read_text("utf-8"))["controllers"]
    assert scores["data-adaptive"]["verdict"] == "settled"
    assert "battery302.setpoint_mw" in (tmp_path / "out" / "data-adaptive.csv").read_text("utf-8")


def test_a_wrong_option_ends_with_status_2(ddfc):
    done = ddfc("import", *FILES, "--out", "grid", "--battery", "102=big", status=2)
    assert "write BUS=MW" in done.stderr


def test_names_stay_text_in_the_modelica(tmp_path):
    raw, dyr = written(tmp_path, edited(RAW, "VALLEY", '"; end Grid; \\'))
    imported = import_case(raw.rename(tmp_path / "a's {b}.raw"), dyr, out=tmp_path / "grid")
    start = simulate(build_fmu(imported.modelica, "Grid"), ["bus104.voltagePu"])
    assert start.iloc[0, 0] == pytest.approx(1.02, abs=1e-4)


def test_openmodelica_builds_it_and_agrees_after_a_trip(omc, fmu, tmp_path):
    modelica = import_case(*FILES, out=tmp_path).modelica
    theirs = build_fmu(modelica, "Grid", exporter="openmodelica")
    traces = [simulate(one, AREAS, 5, [Change("trip_301_1", 1, 1)]) for one in (fmu, theirs)]
    assert (traces[0] - traces[1]).abs().max().max() < 1e-3
