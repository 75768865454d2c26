"""The paper's studies on the bundled grids. studies/paper.py runs all of them on 20 seeds."""

import numpy as np
import pandas as pd
import pytest

import ddfc_fmi

OURS = ["data-driven", "data-inverse"]


def mean_until(trace, end_s):
    return trace[trace["time"].between(end_s - 10, end_s)].mean()


@pytest.fixture(scope="module")
def yardsticks():
    return ddfc_fmi.run("load-step-60", controllers=["droop", "ideal"])


def test_load_step_60_on_twenty_seeds(yardsticks):
    """The nadirs are those of the disturbed area."""
    droop, ideal = (trace["area2.df_hz"].min() for trace in yardsticks.traces.values())
    for seed in range(20):
        result = ddfc_fmi.run("load-step-60", controllers=OURS, seed=seed)
        trace, inverse = result.traces.values()
        assert len(result.record) == 101
        assert result.record.filter(like="df_hz").abs().max().max() < 0.05
        assert trace["area2.df_hz"].min() > 0.88 * droop
        assert trace[trace["time"] >= 22].filter(like="df_hz").abs().max().max() < 0.015
        assert trace.filter(like="estimate_mw").iloc[-1].tolist() == pytest.approx(
            [0, 60, 0], abs=3
        )
        assert inverse["area2.df_hz"].min() > 1.15 * ideal
        iae = result.scores["iae_mhz_s"]
        assert iae["data-inverse"] <= 0.8 * iae["data-driven"]


@pytest.mark.parametrize(
    ("scenario", "estimates_mw", "within_mw", "within_mhz"),
    [
        ("renewables", [0, 0, 55], 3, 5),
        ("generator-trip", [0, 72, 0], 3, 5),
        ("fault", [0, 0, 0], 3, 5),
        ("ieee68-load-step", [0, 450, 0, 0, 0], 22.5, 1),  # 5 %, for losses and voltage
    ],
)
def test_frequency_returns_and_the_imbalance_is_placed(
    scenario, estimates_mw, within_mw, within_mhz
):
    result = ddfc_fmi.run(scenario, controllers=OURS, seed=1)
    assert result.scores["final_error_mhz"].abs().max() < within_mhz
    for trace in result.traces.values():
        found_mw = mean_until(trace, 60).filter(like="estimate_mw").tolist()
        assert found_mw == pytest.approx(estimates_mw, abs=within_mw)


@pytest.mark.parametrize("allocator", ["optimal", "participation"])
def test_neighbours_support_a_saturated_area_and_withdraw(allocator):
    result = ddfc_fmi.run("load-step-130", settings={"allocator": allocator})
    for name, trace in result.traces.items():
        for ibr, limits in result.grid.ibrs.items():
            whole_mw = trace[f"{ibr}.setpoint_mw"] + limits.dispatch_mw
            assert whole_mw.between(limits.min_mw, limits.max_mw).all()
        if name == "droop":
            continue
        loaded, after = mean_until(trace, 50), mean_until(trace, 100)
        assert loaded["ibr3.setpoint_mw"] + loaded["ibr4.setpoint_mw"] == pytest.approx(70)
        assert loaded.filter(like="estimate_mw").tolist() == pytest.approx([0, 130, 0], abs=6)
        assert loaded["area2.tie_mw"] == pytest.approx(-60, abs=6)
        assert loaded["area2.df_hz"] == pytest.approx(0, abs=0.01)
        assert after.filter(like="setpoint_mw").abs().max() < 1
        assert result.scores.loc[name, "settling_s"] < 20  # a wound-up integral would take longer


def test_without_the_coordinator_the_shortfall_stays():
    settings = {"coordinator": False, "duration_s": 40}
    result = ddfc_fmi.run("load-step-130", controllers=["data-driven"], settings=settings)
    assert result.scores["final_error_mhz"].item() < -80


def test_ideal_acts_exactly_both_delays_after_the_event(yardsticks):
    trace = yardsticks.traces["ideal"].set_index("time").filter(like="setpoint_mw").sum(axis=1)
    assert trace[:2.5].abs().max() < 1e-3
    assert trace[2.6] == pytest.approx(60, abs=1)


def test_a_measurement_reaches_the_ibrs_after_both_delays():
    settings = {"channel.measurement_delay_s": 0.2, "channel.command_delay_s": 0.45}
    settings |= {"channel.tie_noise_mw": 0, "channel.frequency_noise_hz": 0, "duration_s": 5}
    trace = ddfc_fmi.run("load-step-60", controllers=["agc"], settings=settings).traces["agc"]
    first = (trace.set_index("time").abs() > 1e-4).idxmax()
    assert first[["area2.df_hz", "area2.estimate_mw", "ibr3.setpoint_mw"]].tolist() == [
        2.1,
        2.3,
        2.8,
    ]


def test_the_seed_sets_every_draw_and_noise_stays_out_of_the_trace():
    def run(seed):
        names = ["droop", "data-driven"]
        return ddfc_fmi.run(
            "load-step-60", controllers=names, seed=seed, settings={"duration_s": 9}
        )

    first, again, other = run(3), run(3), run(4)
    pd.testing.assert_frame_equal(first.traces["data-driven"], again.traces["data-driven"])
    pd.testing.assert_frame_equal(first.traces["droop"], other.traces["droop"])
    assert not first.record.equals(other.record)
    ties_mw = first.record.filter(like="tie_mw").sum(axis=1)  # the true exports nearly cancel
    assert ties_mw.std() == pytest.approx(2 * np.sqrt(3), rel=0.25)


def test_the_printed_recipe_is_a_setting():
    quiet = {"channel.tie_noise_mw": 0, "channel.frequency_noise_hz": 0, "recipe": "printed"}
    result = ddfc_fmi.run("load-step-60", controllers=["data-driven"], settings=quiet)
    area = result.design.areas["area2"]
    assert (area.history, area.gain, area.evidence.rank) == (7, 0.1, 3)
    noise_mw = result.record["ibr1.setpoint_mw"] - np.sin(12 * np.pi * result.record["time"])
    assert noise_mw.std() == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize(("limit_hz", "inertia"), [(0.02, 1), (0.1, 0.5)])
def test_probing_is_sized_for_the_stated_limit(limit_hz, inertia):
    settings = {"probing.limit_hz": limit_hz, "parameters.inertiaScale": inertia}
    peak_hz = ddfc_fmi.collect("load-step-60", settings=settings).filter(like="df_hz").abs().max()
    assert 0.8 * limit_hz < peak_hz.max() < limit_hz


def test_a_long_record_finds_the_inertia_of_each_area():
    record = ddfc_fmi.collect("load-step-60", settings={"probing.duration_s": 120})
    found = ddfc_fmi.design(record, "three-area").diagnostics()
    assert found["inertia_mws"].tolist() == pytest.approx([640, 3004, 3004], abs=400)
    assert not found["doubts"].any()
