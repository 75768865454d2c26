"""data-layered over the life of an event, on nonlinear grids."""

from pathlib import Path

import numpy as np
import pytest

import ddfc_fmi
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.run import execute
from ddfc_fmi.study.scenario.schema import load_scenario

ROOT = Path(__file__).parents[2]
CHAIN = ROOT / "studies" / "chain" / "study.toml"
NAME = "data-layered"


@pytest.fixture(scope="module")
def demo():
    return ddfc_fmi.run("demo", controllers=["droop", "data-adaptive", NAME])


@pytest.fixture(scope="module")
def chain():
    return ddfc_fmi.run(CHAIN, settings={"duration_s": 1})


def again(made, scenario, *events, names=(NAME,), **settings):
    """Run a finished design with no new measurement. An event is a time, an input and a value."""
    if events:
        settings["events"] = [dict(zip(("at_s", "input", "value"), x, strict=True)) for x in events]
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return execute(*load_scenario(scenario, settings), made.fmu, names, made.design)


def last(result, signal):
    return result.traces[NAME].filter(like=f".{signal}").tail(100).mean().to_numpy()


def test_the_demo_is_trusted_over_its_range_and_beats_data_adaptive(demo):
    assert demo.trusted
    assert demo.warnings == []
    assert demo.design.layers.inertia_range == (0.6, 1.5)
    ours, other = demo.scores.loc[NAME], demo.scores.loc["data-adaptive"]
    assert abs(ours["nadir_mhz"]) < 0.75 * abs(other["nadir_mhz"])
    assert ours["overshoot_mhz"] < abs(ours["nadir_mhz"]) / 4
    assert ours["iae_mhz_s"] < other["iae_mhz_s"]
    assert last(demo, "estimate_mw") == pytest.approx([0, 72, 0], abs=1.5)
    assert last(demo, "local_mw") == pytest.approx(np.zeros(6), abs=1e-9)


def test_the_local_layer_alone_sets_the_nadir(demo):
    outages = [{"area": area, "at_s": 0} for area in demo.grid.areas]
    cut = again(demo, "demo", duration_s=15, channel__outages=outages)
    assert cut.scores.loc[NAME, "nadir_mhz"] == pytest.approx(
        demo.scores.loc[NAME, "nadir_mhz"], rel=0.1
    )
    assert last(cut, "setpoint_mw") == pytest.approx(last(cut, "local_mw"))


def test_a_fault_is_no_worse_than_under_droop_and_no_split(demo):
    fault = again(demo, "fault", names=["droop", NAME], duration_s=30)
    droop, ours = (x.filter(like=".df_hz").abs().max().max() for x in fault.traces.values())
    assert ours < 1.05 * droop
    assert fault.notes == ()


@pytest.mark.parametrize(("scale", "guarded"), [(0.6, False), (0.35, None), (0.3, True)])
def test_it_settles_at_an_inertia_far_below_the_designs(demo, scale, guarded):
    light = again(demo, "load-step-60", names=["droop", NAME], parameters__inertiaScale=scale)
    droop, ours = (x.filter(like=".df_hz").abs().max().max() for x in light.traces.values())
    assert ours < droop
    assert light.verdicts[NAME].status == "settled"
    assert guarded in (None, any("the guard halved" in note for note in light.notes))


def test_a_stored_design_keeps_its_gains_and_is_doubted_beyond_its_range(demo, tmp_path):
    demo.design.save(tmp_path / "design.json")
    assert Design.load(tmp_path / "design.json") == demo.design
    settings = {"parameters.inertiaScale": 0.3, "duration_s": 3}
    light = ddfc_fmi.run(
        "demo", controllers=NAME, design=tmp_path / "design.json", settings=settings
    )
    assert light.design.layers.droops_mw_per_hz == demo.design.layers.droops_mw_per_hz
    assert not light.trusted
    assert "0.3 times the inertia" in " ".join(light.warnings)


def test_both_layers_together_keep_to_the_power_and_energy_limits(demo, tmp_path):
    text = demo.grid.path.read_text().replace("../modelica", (ROOT / "modelica").as_posix())
    (tmp_path / "grid.toml").write_text(
        text.replace("max_mw = 50", "max_mw = 50\nenergy_mwh = 0.1")
    )
    result = again(demo, "load-step-130", grid=str(tmp_path / "grid.toml"), duration_s=49)
    for name, ibr in result.grid.ibrs.items():
        told_mw = result.traces[NAME][f"{name}.setpoint_mw"]
        assert told_mw.between(-ibr.dispatch_mw, 50 - ibr.dispatch_mw).all()
        assert told_mw.cumsum().max() * 0.1 / 3600 == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize(
    ("events", "apart"),
    [
        ([(2, "open2", 1)], 3),
        ([(2, "open4", 1)], 1),
        ([(2, "open1", 1), (5, "open3", 1)], 4),
        ([(2, f"open{k}", 1) for k in (1, 2, 3, 4)], 4),
        ([(2, "load4", 50), (20, "open3", 1)], 2),
    ],
    ids=str,
)
def test_islands_settle(chain, events, apart):
    result = again(chain, CHAIN, *events)
    assert result.verdicts[NAME].status == "settled"
    assert sum("not been synchronous" in note for note in result.notes) == apart


def test_islands_that_are_stable_apart_are_not_out_of_step(chain):
    result = again(chain, CHAIN, (2, "open2", 1), names=["droop"], duration_s=30)
    assert np.ptp(result.traces["droop"].filter(like=".df_hz").iloc[-1]) > 0.1
    assert result.verdicts["droop"].status == "unsettled"


@pytest.mark.parametrize("offset_hz", [0.02, -0.1])
def test_a_meters_offset_is_no_split(chain, offset_hz):
    result = again(chain, CHAIN, (2, "offset", offset_hz), (40, "load2", 10))
    assert result.notes == ()
    assert result.traces[NAME].filter(regex="area[^2].df_hz").abs().max().max() < 0.05


def test_the_loss_of_one_tie_among_several_is_no_split():
    events = [{"at_s": 2, "input": "open23", "value": 1}]
    result = ddfc_fmi.run(
        "system-split", controllers=NAME, settings={"events": events, "duration_s": 40}
    )
    assert result.warnings == []
    assert np.abs(last(result, "setpoint_mw")).max() < 2


def test_the_generators_take_over_with_no_second_dip(demo):
    result = again(demo, "hand-back", duration_s=900)
    assert result.scores.loc[NAME, "settling_s"] < 10
    assert last(result, "agc_mw") == pytest.approx([0, 61, 0], abs=2)
    assert last(result, "setpoint_mw") == pytest.approx(np.zeros(6), abs=1)
    drawn_mws = result.traces[NAME].filter(like="setpoint_mw").sum(axis=1).cumsum()
    assert abs(drawn_mws.iloc[-1]) < 0.05 * drawn_mws.max()


def test_a_release_shows_agc_a_steady_error_inside_the_band(demo):
    result = again(demo, "hand-back", agc__relief=False, duration_s=200)
    assert result.scores.loc[NAME, "settling_s"] < 10
    orders_mw = result.traces[NAME].filter(like="agc_mw").sum(axis=1)
    shown_mw = 0.007 * sum(x.response.steady_mw_per_hz for x in demo.design.areas.values())
    assert orders_mw[2000] - orders_mw[1000] == pytest.approx(shown_mw * 100 / 60, rel=0.15)


def test_a_map_without_the_ibrs_frequencies_is_said_to_flatter(demo, tmp_path):
    lines = demo.grid.path.read_text().replace("../modelica", (ROOT / "modelica").as_posix())
    kept = [line for line in lines.splitlines() if "ibrDf" not in line and "agc" not in line]
    (tmp_path / "grid.toml").write_text("\n".join(kept))
    settings = {"grid": str(tmp_path / "grid.toml"), "duration_s": 3}
    result = ddfc_fmi.run("demo", controllers=NAME, design=demo.design, settings=settings)
    assert "That flatters it" in " ".join(result.warnings)
    with pytest.raises(ddfc_fmi.InputError, match=r"agc: grid\.toml names no input for it"):
        ddfc_fmi.run("hand-back", settings=settings)


def test_the_local_period_must_fit_the_sample():
    with pytest.raises(ddfc_fmi.InputError, match=r"local.sample_s: sample_s \(0.1\) must be"):
        load_scenario("demo", {"local.sample_s": 0.03})
    assert load_scenario("demo", {"sample_s": 0.025})[0].local_timing() == (0.0125, 2, 1)
