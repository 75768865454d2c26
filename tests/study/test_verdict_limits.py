"""Each limit of a verdict, from either side, on traces given by a formula. The band is 15 mHz."""

import math

import numpy as np
import pandas as pd
import pytest

from ddfc_fmi.errors import Fault, SimulationError
from ddfc_fmi.study.results import swings
from ddfc_fmi.study.results.verdict import Verdict, of_finished, of_stopped
from ddfc_fmi.study.scenario.schema import load_scenario

SCENARIO, GRID = load_scenario("load-step-60", {"duration_s": 62})
T = 0.1 * np.arange(621)  # after the event at 2 s, four quarters of 15 s
WAVE = np.sin(2 * np.pi * 0.6 * T)
QUARTER = np.clip((np.arange(621) - 21) // 150, 0, 3)


def trace_of(**signals):
    columns = {f"{ibr}.setpoint_mw": 0 * T for ibr in GRID.ibrs}
    columns |= {f"{area}.{key}": 0 * T for area in GRID.areas for key in ("df_hz", "tie_mw")}
    named = {name.replace("_", ".", 1): values for name, values in signals.items()}
    return pd.DataFrame({"time": T} | columns | named)


def by_quarter(*sizes_mhz):
    return np.array(sizes_mhz)[QUARTER] / 1e3


def test_a_tone_is_measured_in_each_quarter_whatever_the_drift():
    df_hz = by_quarter(9, 10, 11, 12) * np.sin(2 * np.pi * 0.61 * T) + 0.002 * T
    tone = swings.late_tone(trace_of(area2_df_hz=df_hz), SCENARIO, GRID)
    assert (tone.area, tone.hz) == ("area2", pytest.approx(0.61, abs=0.002))
    assert tone.amplitudes_hz == pytest.approx((0.010, 0.011, 0.012), rel=0.005)
    assert 0.95 < tone.share <= 1


@pytest.mark.parametrize(
    "df_hz",
    [0.01 * np.sin(2 * np.pi * 0.12 * T), 0.01 * (WAVE + 0.7 * np.sin(2 * np.pi * 1.5 * T)), 0 * T],
    ids=["under five cycles", "two thirds of the power", "flat"],
)
def test_what_is_no_tone(df_hz):
    assert swings.late_tone(trace_of(area1_df_hz=df_hz), SCENARIO, GRID) is None


@pytest.mark.parametrize(
    ("sizes_mhz", "share", "lasts"),
    [
        ((30, 20, 18.2), 0.75, True),
        ((20, 30, 17.8), 0.75, False),
        ((1, 1.35, 1.8), 0.86, True),
        ((1, 1.35, 1.8), 0.84, False),
        ((1, 1.25, 1.8), 0.86, False),
        ((1, 1.45, 1.8), 0.86, False),
        ((0.5, 0.9, 1.4), 0.86, False),
        ((5.5, 5.3, 5.1), 0.86, True),
        ((5.8, 5.3, 5.1), 0.86, False),
        ((4.9, 4.9, 4.9), 0.86, False),
    ],
)
def test_a_tone_lasts_if_it_stays_beyond_the_band_or_is_steady_or_grows(sizes_mhz, share, lasts):
    tone = swings.Tone("area1", 0.6, tuple(size / 1e3 for size in sizes_mhz), share)
    assert tone.lasts(0.015) == lasts


@pytest.mark.parametrize(
    ("sizes_mhz", "wander_mhz", "found_mhz"),
    [
        ((63, 63, 63, 63), None, 63),
        ((57, 57, 57, 57), None, 0),
        ((100, 10, 500, 93), None, 93),
        ((500, 10, 100, 93), None, 93),
        ((100, 10, 100, 87), None, 0),
        ((85, 85, 85, 85), 20, 85),
        ((75, 75, 75, 75), 20, 0),
        ((125, 125, 125, 125), 500, 125),
    ],
)
def test_a_large_swing_lasts_above_four_bands_and_the_wander(sizes_mhz, wander_mhz, found_mhz):
    wave, scenario = np.cos(2 * np.pi * T), SCENARIO
    trace = trace_of(area1_df_hz=by_quarter(*sizes_mhz) * wave)
    if wander_mhz:
        scenario = SCENARIO.model_copy(update={"ambient": True})
        for area in GRID.areas:
            trace[f"{area}.wander_hz"] = wander_mhz / 1e3 * wave
            trace[f"{area}.df_hz"] += wander_mhz / 1e3 * wave
    assert 1e3 * swings.lasting_swing_hz(trace, scenario) == pytest.approx(found_mhz, rel=0.03)


@pytest.mark.parametrize(
    ("event", "quarter_s"),
    [({"ramp_s": 8}, 13), ({"until_s": 41}, 5.25), ({"until_s": 43}, 0), ({"until_s": 99}, 15)],
)
def test_a_quarter_counts_from_the_last_move_of_an_input(event, quarter_s):
    scenario = SCENARIO.model_copy(update={"events": [SCENARIO.events[0].model_copy(update=event)]})
    assert swings.quarter_s(trace_of(), scenario) == pytest.approx(quarter_s)
    assert ("too short" in of_finished(trace_of(), 3.0, scenario, GRID).cause) == (not quarter_s)


def apart_by(turns, flow_mw):
    """Area 3 runs ahead of the others, and exports to area 1."""
    df_hz = np.gradient(turns, T)
    return trace_of(area3_df_hz=df_hz, area3_tie_mw=flow_mw, area1_tie_mw=-flow_mw)


def test_areas_slip_when_their_angles_are_a_turn_apart_and_their_flows_turn_back():
    turns = 0.011 * T**2
    trace = apart_by(turns, np.sin(2 * np.pi * turns))
    assert swings.slip(trace, GRID) == ("area3", "area1", pytest.approx(9.6))
    assert swings.slip(trace[:96], GRID) is None
    assert of_stopped(trace, SimulationError("lost", 62), GRID).status == "out-of-step"


def test_one_slipped_pole_counts_though_the_areas_creep_back_into_step():
    turns = 0.95 / (1 + np.exp(4 * (5 - T))) + 0.002 * T
    assert swings.slip(apart_by(turns, np.sin(2 * np.pi * turns)), GRID)


def test_islands_and_a_meters_offset_do_not_slip():
    assert swings.slip(apart_by(0.011 * T**2, -30.0 * (T > 1)), GRID) is None
    assert swings.slip(apart_by(0.06 * T, WAVE), GRID) is None


@pytest.mark.parametrize(("share", "moves", "found"), [(0.51, 5, 5), (0.51, 4, 0), (0.49, 9, 0)])
def test_set_points_chatter_if_they_cross_half_their_range_five_times(share, moves, found):
    stairs = np.minimum(T // 5, moves) % 2 * share
    ibrs = {name: GRID.ibrs[name] for name in GRID.ibrs_in("area2")}
    moved = {f"{name}_setpoint_mw": stairs * (x.max_mw - x.min_mw) for name, x in ibrs.items()}
    assert swings.chatter(trace_of(**moved), SCENARIO, GRID) == (
        ("area2", found) if found else None
    )


@pytest.mark.parametrize(
    ("df_hz", "status", "words"),
    [
        (by_quarter(40, 20, 12, 8) * WAVE, "ringing", "by 8 mHz"),
        (by_quarter(40, 20, 12, 7) * WAVE - 0.02, "unsettled", "27.0 mHz off, and the band is 15"),
        (by_quarter(125, 125, 125, 125) * WAVE, "swinging", "by 125 mHz"),
        (0.1 * np.sin(np.pi * T / 5 + T**2), "swinging", "by 10"),
    ],
)
def test_a_run_that_does_not_settle_is_told_by_its_last_quarter(df_hz, status, words):
    verdict = of_finished(trace_of(area1_df_hz=df_hz), math.nan, SCENARIO, GRID)
    assert verdict.status == status
    assert words in verdict.cause


@pytest.mark.parametrize("trace", [None, trace_of()[:1], trace_of()], ids=["none", "a row", "all"])
def test_a_stopped_run_is_unstable_only_if_its_fault_says_so(trace):
    for fault, status in ((Fault.UNSTABLE, "unstable"), (Fault.CRASHED, "incomplete")):
        verdict = of_stopped(trace, SimulationError("the cause", 2, ("a log",), fault=fault), GRID)
        assert verdict.status == status
        assert verdict.cause.endswith("the cause")


def test_which_verdicts_alarm():
    statuses = "settled unsettled incomplete ringing chattering swinging out-of-step unstable"
    verdicts = [Verdict(status, "") for status in statuses.split()]
    assert [verdict.alarming for verdict in verdicts] == [False] * 3 + [True] * 5
    assert [verdict.unstable for verdict in verdicts] == [False] * 4 + [True] * 4
