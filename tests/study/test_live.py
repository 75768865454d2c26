"""The controllers in closed loop with wander, failing meters and limited energy."""

from pathlib import Path

import numpy as np
import pytest

import ddfc_fmi
from ddfc_fmi import InputError, bundled
from ddfc_fmi.study.scenario.ambient import wander
from ddfc_fmi.study.scenario.channel import Meters, Stream
from ddfc_fmi.study.scenario.schema import load_scenario

RELEASED_DESIGN = Path(__file__).with_name("design-v1.json")
NO_EVENTS = {"events": [], "duration_s": 15}


def run(*controllers, scenario="load-step-60", design=RELEASED_DESIGN, **settings):
    return ddfc_fmi.run(scenario, controllers=controllers, design=design, settings=settings)


def frequencies(result):
    (trace,) = result.traces.values()
    return trace.filter(like=".df_hz").to_numpy()


def test_wander_has_its_stated_size_and_time():
    scenario, grid = load_scenario("live-grid", {"sample_s": 2})
    draws = wander(scenario, grid, Stream.RUN, dict.fromkeys(grid.inputs, 0.0))
    loads_mw = np.array([list(next(draws).values()) for _ in range(20_000)])
    assert loads_mw.std(axis=0) == pytest.approx([2.5, 2, 1.8] * 3, rel=0.06)
    assert np.corrcoef(loads_mw[10:, 0], loads_mw[:-10, 0])[0, 1] == pytest.approx(0.37, abs=0.06)


def test_the_channel_loses_delays_and_falsifies_its_stated_shares():
    def received(**channel):
        quiet = {"frequency_noise_hz": 0, "tie_noise_mw": 0, **channel}
        meters = Meters(*load_scenario("load-step-60", {"channel": quiet}), 0, faulty=True)
        sent = np.arange(5000.0)
        return np.array([meters.measure([k] * 6, [1] * 3)[:6] for k in sent]) - sent[:, None]

    assert np.isnan(received(loss_share=0.1)).mean() == pytest.approx(0.1, abs=0.01)
    assert (received(outlier_share=0.05) != 0).mean() == pytest.approx(0.05, abs=0.005)
    late = received(jitter_s=0.2)
    assert set(late[~np.isnan(late)]) == {0, -1, -2}


def test_scores_under_wander_are_those_of_the_event_alone():
    quiet = run("droop").scores.loc["droop"]
    live = run("droop", ambient={"inputs": "load*", "mw": 2}).scores.loc["droop"]
    assert live.wander_mhz > 5
    assert live.event_nadir_mhz == pytest.approx(quiet.nadir_mhz, rel=0.02)
    assert live.iae_mhz_s == pytest.approx(quiet.iae_mhz_s, rel=0.03)


def test_live_grid_is_controlled():
    result = ddfc_fmi.run("live-grid", controllers=["droop", "data-driven", "data-adaptive"])
    droop, driven, adaptive = (result.scores.loc[name] for name in result.traces)
    assert droop.nadir_mhz < driven.nadir_mhz < adaptive.nadir_mhz
    assert adaptive.iae_mhz_s < driven.iae_mhz_s < droop.iae_mhz_s / 5
    assert not any(verdict.alarming for verdict in result.verdicts.values())


@pytest.mark.parametrize(
    ("scenario", "most"), [("load-step-60", 1.1), ("generator-trip", 1.1), ("renewables", 1.2)]
)
def test_data_adaptive_is_near_ideal_and_calmer_than_data_inverse(scenario, most):
    scores = run("ideal", "data-inverse", "data-adaptive", scenario=scenario, design=None).scores
    assert scores.nadir_mhz["data-adaptive"] / scores.nadir_mhz["ideal"] < most
    assert scores.travel_mw["data-adaptive"] < scores.travel_mw["data-inverse"]


def test_neither_fast_controller_chatters_at_a_short_delay():
    channel = {"measurement_delay_s": 0.04, "command_delay_s": 0.04}
    names = "data-inverse", "data-adaptive", "ideal"
    scores = run(*names, design=None, sample_s=0.02, duration_s=12, channel=channel).scores
    assert scores.nadir_mhz.tolist() == pytest.approx([-37] * 3, rel=0.1)


def test_data_adaptive_holds_through_a_fault():
    trace = run("data-adaptive", scenario="fault", design=None).traces["data-adaptive"]
    assert trace.filter(like=".setpoint_mw").abs().max().max() < 5


@pytest.mark.parametrize(
    "error", [{"frequency_hz": 0.05}, {"frequency_hz": -60}, {"tie_mw": 15}, {"tie_mw": -1e4}]
)
def test_one_wrong_sample_does_not_move_the_grid(error):
    channel = {"outliers": [{"area": "area2", "at_s": 5, **error}]}
    spoilt, clean = (run("data-adaptive", channel=x, **NO_EVENTS) for x in (channel, {}))
    assert np.abs(frequencies(spoilt) - frequencies(clean)).max() < 0.005


@pytest.mark.parametrize("name", ["data-driven", "data-inverse", "model-based", "agc"])
def test_every_controller_rides_through_a_zero_and_an_outage(name):
    channel = {
        "outliers": [{"area": "area1", "at_s": 12, "frequency_hz": -60}],
        "outages": [{"area": "area2", "at_s": 20, "until_s": 40}],
    }
    result = run(name, channel=channel, duration_s=80)
    trace = result.traces[name].set_index("time")
    assert trace.loc[12:20].filter(like=".df_hz").abs().max().max() < 0.03
    assert (trace.loc[32:40, "area2.estimate_mw"] == 0).all()
    assert trace.loc[20:].filter(like=".df_hz").abs().max().max() < 0.2  # droop's nadir is 0.207
    assert trace.loc[75:, "area2.estimate_mw"].mean() == pytest.approx(61, abs=3)


def test_a_battery_that_runs_out_hands_over_smoothly(tmp_path):
    text = (bundled.GRIDS / "three-area.toml").read_text()
    for ibr in ("ibr3", "ibr4"):
        text = text.replace(f"[ibrs.{ibr}]", f"[ibrs.{ibr}]\nenergy_mwh = 0.3")
    (tmp_path / "grid.toml").write_text(
        text.replace('"../modelica', f'"{bundled.GRIDS}/../modelica')
    )
    result = run("data-adaptive", grid=str(tmp_path / "grid.toml"), duration_s=100)
    trace = result.traces["data-adaptive"].set_index("time")
    own = trace[["ibr3.setpoint_mw", "ibr4.setpoint_mw"]]
    assert (own.sum() / 36_000).tolist() == pytest.approx([0.3, 0.3])
    assert trace.filter(like=".setpoint_mw").iloc[-1].sum() == pytest.approx(61, abs=4)
    assert trace.loc[10:].filter(like=".df_hz").abs().max().max() < 0.015
    assert result.scores.energy_mwh.iloc[0] == pytest.approx(61 * 98 / 3600, rel=0.05)


def test_the_local_services_act_sooner_but_leave_an_error():
    scores = run("droop", "fast-droop", "ffr-relay", "data-adaptive").scores
    for name in ("fast-droop", "ffr-relay"):
        assert scores.nadir_mhz[name] > scores.nadir_mhz["data-adaptive"]
        errors_mhz = scores.final_error_mhz[["data-adaptive", name, "droop"]].abs()
        assert errors_mhz.is_monotonic_increasing


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ambient": {"inputs": "lod*", "mw": 1}}, r'ambient.inputs: "lod\*" matches no power'),
        ({"ambient": {"inputs": "wind1", "mw": 1}}, '"wind1" has no unit of power'),
        ({"ambient": {"inputs": ["load2"], "mw": [1, 2]}}, "give one number, or one for each"),
        ({"channel": {"loss_share": 2}}, "channel.loss_share"),
        (
            {"channel": {"outages": [{"area": "area4", "at_s": 1}]}},
            r"outages\[0\].area: .* no area",
        ),
        ({"services": {"full_hz": 0.01}}, "full_hz must be above deadband_hz"),
    ],
)
def test_bad_keys_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        run("droop", **settings)
