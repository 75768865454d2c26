"""Load relays, grid-forming batteries, and what a result says of the import."""

import html
import json

import pytest

import ddfc_fmi
from ddfc_fmi import InputError
from ddfc_fmi.cases.modelica_text import modelica_text
from tests.cases.small_case import GENROU, GOVERNED, SEXS, TGOV1, TRIPPED, Generator, imported
from tests.cases.support import DYR, FILES, grid_of, summary_of

STAGES = "59.3 0.1 0.1  59.1 0.1 0.05  50 0.1 0.3  0.05"
POWER = {"parameters.loadPowerShare": 1}


def test_each_load_takes_the_most_particular_record_that_reaches_it(tmp_path):
    records = {
        "0 'LDSHAL' *": 59.1,
        "2 'LDSHAR' *": 59.2,
        "4 'LDSHZN' *": 59.3,
        "205 'LDSHBL' 2": 59.4,
        "777 'LDSHBL' 1": 59.5,
    }
    dyr = DYR + "".join(f"{who} {hz} 0.1 0.1 0 0 0 0 0 0 0 /\n" for who, hz in records.items())
    grid = grid_of(tmp_path, dyr=dyr + "3 'LDFRAR' * 1 0 2 0 /")
    found = {load.label: load.relay.values["f1"] for load in grid.relays}
    assert found == {
        **dict.fromkeys(["102_1", "104_1", "302_1", "303_1"], 59.1),
        **dict.fromkeys(["202_1", "203_1"], 59.2),
        "205_1": 59.3,
        "205_2": 59.4,
    }
    assert [load.bus for load in grid.modelled_loads if load.dependence] == [302, 303]
    assert "Standard.LDSHBL relay_205_2(loadMw=20, f1=59.4" in modelica_text(grid)
    assert "of no load in service: LDSHBL on line 30" in summary_of(grid)
    assert "loadPowerShare is set" in summary_of(grid)


def test_a_run_reports_the_shed_load_and_what_was_assumed_everywhere(ddfc, tmp_path):
    loads = f"2 'LDSHBL' 1 {STAGES} /\n2 'LDFRBL' 1 2 0 0 0 /"
    case = imported(tmp_path, TRIPPED, GOVERNED, Generator(50, 400, ()), more_dyr=loads)
    settings = {**POWER, "parameters.batteryScale": 0.5}
    result = ddfc_fmi.run(
        case.scenario, controllers=["droop"], settings=settings, out=tmp_path / "out"
    )

    # Two stages shed 30 MW. The rest, 170 MW, goes with the square of the frequency.
    speed = 1 + result.traces["droop"]["area1.df_hz"].iloc[-1] / 60
    assert (50 + 8000 * (1 - speed)) / speed + 50 == pytest.approx(170 * speed**2, abs=0.2)
    said = [
        "25 % of the generation is on typical or replaced models.",
        "The import added 62.5 MW of batteries to the case.",
        "Units with no model are fixed injections (1 unit, 50 MW: 2_3).",
    ]
    assert result.assumptions == said
    metrics = json.loads((tmp_path / "out" / "metrics.json").read_text("utf-8"))
    assert metrics["assumptions"] == {
        "typical_share": 0.25,
        "added_battery_mw": 62.5,
        "notes": said,
    }
    assert metrics["controllers"]["droop"]["shed_mw"] == pytest.approx(30)
    options = [word for pair in settings.items() for word in ("--set", "{}={}".format(*pair))]
    done = ddfc("run", case.scenario, "--controller", "droop", *options, "--out", "again")
    report = html.unescape((tmp_path / "out" / "report.html").read_text("utf-8"))
    for text in (done.stdout + done.stderr, report):
        assert all(line in text for line in [*said, "under droop, relays shed 30 MW of load"])
    assert "Trip of unit 1 at PLANT (bus 1), 100 MW" in report


def test_grid_forming_batteries_answer_with_their_droop_and_the_result_says_so(tmp_path):
    case = imported(tmp_path, TRIPPED, GOVERNED, battery_kind="grid-forming")
    result = ddfc_fmi.run(case.scenario, controllers=["droop"], settings=POWER)
    by_hand_mhz = 60_000 * 100 / (8000 + 125 / 0.01 + 89)  # the last is the turbine's torque
    assert result.scores.loc["droop", "final_error_mhz"] == pytest.approx(-by_hand_mhz, abs=1)
    assert f"about {by_hand_mhz:.0f} mHz low" in case.scenario.read_text("utf-8")
    assert "answer under every controller" in result.assumptions[-1]
    with pytest.raises(InputError, match='"grid-following" or "grid-forming", not "forming"'):
        ddfc_fmi.import_case(*FILES, out=tmp_path / "other", battery_kind="forming")


def test_a_grid_that_swings_without_its_stabiliser_is_not_blamed(tmp_path):
    exciter = "'EXST1' ID 0.02 9 -9 1 1 200 0.02 7 -7 0 0 1"
    remote = [Generator(400, 480, (GENROU, exciter, "'PSS4B' ID 1 2 3")), Generator(0, 1, ())]
    town = [Generator(500, 1500, (GENROU, SEXS, TGOV1))] * 4
    case = imported(tmp_path, *remote, *town, reactance_pu=0.16, stand_ins=True)
    cause = r"likely cause is that the import could not model the stabiliser PSS4B \(1 unit"
    with pytest.raises(InputError, match=cause):
        ddfc_fmi.run(case.scenario)
    said = ddfc_fmi.run(
        case.scenario, controllers=["droop"], settings={"duration_s": 3}
    ).assumptions
    assert "stabiliser PSS4B (1 unit, 400 MW: 1_1), so this grid may swing more" in said[-1]
