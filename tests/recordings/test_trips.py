"""Designs from trips of known size, and what a replay says of a trip.

The samples are of one linear grid: 170,000 MW s and 4,600 MW/Hz, which loses 1,000 MW.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lsim

from ddfc_fmi import Design, InputError, design, replay
from ddfc_fmi.control.fit.response import LAGS_S, response_of, sampling_map
from ddfc_fmi.study.design.grid_design import inertia_range
from ddfc_fmi.study.replay_summary import headlines
from ddfc_fmi.study.scenario.schema import Tuning
from studies import simulated_trips, trips

SAMPLES = Path(__file__).parent / "samples" / "trips"
ISLAND, UTILITY, BATTERY = (SAMPLES / f"{x}.toml" for x in ("island", "utility", "battery"))
SLOW, FAST = SAMPLES / "design-1s.json", SAMPLES / "design-100ms.json"
LOSS, OUTSIDE = (pd.read_csv(SAMPLES / f"{x}.csv") for x in ("known-loss", "outside"))


def linear(*losses, inertia_mws=170_000, seconds=90, sample_s=0.1):
    """Record losses, each a time and its MW, on K = M s + 800 + 3800 / (1 + 6 s)."""
    time_s, inertia = np.arange(0, seconds, 0.05), inertia_mws / 25
    loss_mw = sum(size_mw * (time_s > at_s - 1e-9) for at_s, size_mw in losses)
    system = [-6, -1], [6 * inertia, inertia + 4800, 4600]
    hz = lsim(system, loss_mw, time_s, interp=False)[1]
    hz += 50 + 3e-4 * np.random.default_rng(0).standard_normal(len(hz))
    return pd.DataFrame({"time": time_s.round(2), "frequency [Hz]": hz})[:: round(sample_s / 0.05)]


def assert_holds(made, inertia_mws, response, share):
    row = made.diagnostics().iloc[0]
    assert row["inertia_low_mws"] < inertia_mws < row["inertia_high_mws"]
    assert row["response_low_mw_per_hz"] < response < row["response_high_mw_per_hz"]
    assert row["inertia_mws"] == pytest.approx(inertia_mws, rel=share)
    assert row["response_mw_per_hz"] == pytest.approx(response, rel=share)


def events_of(record, stored=FAST):
    return replay(record, stored, ISLAND).attrs["events"]


@pytest.mark.parametrize("sample_s", [0.1, 0.5, 1, 2])
def test_a_response_is_sampled_exactly_for_a_frequency_that_runs_straight(sample_s):
    weights, fine = np.array([500.0, 40, 30, 20, 100, 60]), 400
    df_hz = np.append(0, np.random.default_rng(0).standard_normal(12))
    time_s = np.arange(12 * fine + 1) * sample_s / fine
    wave = np.interp(time_s, time_s[::fine], df_hz)
    power = sum(
        weight * lsim(([1], [lag_s, 1]), wave, time_s)[1]
        for weight, lag_s in zip(weights[2:], LAGS_S, strict=True)
    )
    power = power + weights[1] * wave
    means = ((power[1:] + power[:-1]) / 2).reshape(12, fine).mean(axis=1)
    response = response_of(sampling_map(LAGS_S, sample_s) @ weights)
    expected = means + weights[0] * np.diff(df_hz) / sample_s
    assert response.reconcile(df_hz, sample_s).net_injection_mw == pytest.approx(expected, abs=0.01)


def test_a_known_loss_gives_a_design_and_its_replay_says_what_happened(ddfc, tmp_path):
    clock = pd.Timestamp("2024-03-01 12:00:00") + pd.to_timedelta(LOSS["time"], "s")
    LOSS.assign(time=clock.dt.round("ms")).to_csv(tmp_path / "trip.csv", index=False)
    given = ["trip.csv", "--grid", ISLAND]
    ddfc("design", *given, "--event-in", "system", "--event-mw", "1000", "--out", "d.json")
    assert_holds(Design.load(tmp_path / "d.json"), 170_000, 4600, 0.08)
    printed = ddfc("replay", *given, "--design", "d.json").stdout
    page = (tmp_path / "results" / "replay" / "replay.html").read_text("utf-8")
    for text in (printed, page):
        assert "Event at 2024-03-01 12:00:10 (t = 10 s) in system: a deficit of" in text
        assert "Response, MW per 0.1 Hz" in text


@pytest.mark.parametrize("start", range(0, 10, 3))
def test_one_sample_a_second_gives_a_design_wherever_the_trip_falls(start):
    assert_holds(design(LOSS[start::10], ISLAND, event_mw=1000), 170_000, 4600, 0.15)


def test_a_loss_of_load_gives_the_same_design():
    rising = LOSS.assign(**{"frequency [Hz]": 100 - LOSS["frequency [Hz]"]})
    assert_holds(design(rising, ISLAND, event_mw=-1000), 170_000, 4600, 0.08)


def test_a_neighbours_trip_shows_a_utility_its_own_area():
    assert_holds(design(OUTSIDE, UTILITY, event_in="outside"), 5000, 230, 0.05)


def test_only_the_stretch_before_the_next_event_is_used():
    made = design(linear((15, 1000), (40, 1500)), ISLAND, event_mw=1000)
    assert "used 25 s of the event at t = 15.0 s, up to the next one" in " ".join(made.notes)
    assert_holds(made, 170_000, 4600, 0.15)


def test_days_that_disagree_are_reported_and_designed_for():
    days = [linear((15, 1000), inertia_mws=x) for x in (80_000, 200_000, 220_000)]
    made = design(days, BATTERY, event_mw=[1000] * 3)
    fitted_mws = made.diagnostics()["inertia_mws"].iloc[0]
    shown = np.array(made.inertia_shown["system"])
    assert shown * fitted_mws == pytest.approx([80_000, 220_000], rel=0.1)
    assert "the events disagree on the inertia of system" in " ".join(made.notes)
    assert made.layers.inertia_range[0] == shown[0] < 0.6
    assert inertia_range(made, Tuning(inertia_range=(0.9, 1.1))) == (0.9, 1.1)
    (event,) = events_of(days[0], made)
    assert event["size_low_mw"] < 1000 < event["size_high_mw"]
    assert design(days[1:], ISLAND, event_mw=[1000] * 2).inertia_shown == {}


def test_a_slow_design_is_carried_over_to_a_faster_period():
    made = design(LOSS[::10], ISLAND, event_mw=1000, sample_s=0.1)
    assert made.sample_s == 0.1
    assert "could show nothing above 0.5 Hz" in made.notes[-1]
    for stored in (made, Design.load(SLOW).at_period(0.1)):
        assert events_of(LOSS, stored)[0]["size_mw"] == pytest.approx(1000, rel=0.1)
    estimates = replay(LOSS, made, ISLAND).set_index("time")
    assert estimates["system.inverse_estimate_mw"].loc[13:].to_numpy() == pytest.approx(
        1000, rel=0.15
    )
    assert estimates["system.estimate_mw"].iloc[-1] == pytest.approx(1000, rel=0.1)
    assert events_of(LOSS[::10], made)[0]["size_mw"] == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize(
    ("record", "grid", "given", "cause"),
    [
        (LOSS, ISLAND, {"event_in": "system"}, "give its size with --event-mw"),
        (LOSS, ISLAND, {"event_mw": -1000}, "the frequency falls at t = 10.0 s"),
        (LOSS, ISLAND, {"event_mw": 0}, "give the MW that were lost"),
        (LOSS, ISLAND, {"event_mw": float("nan")}, "give the MW that were lost"),
        (LOSS, ISLAND, {"event_mw": [1, 2], "event_in": "system"}, "one of each for each event"),
        (LOSS, ISLAND, {"event_in": "outside"}, "no area of island.toml has ties"),
        (LOSS[:130], ISLAND, {"event_mw": 1000}, "too short"),
        (LOSS[97:], ISLAND, {"event_mw": 1000}, "starts too late"),
        (LOSS[:95], ISLAND, {"event_mw": 1000}, "no event stands out"),
        (OUTSIDE, UTILITY, {"event_mw": 50}, "put this event outside the grid map, not in south"),
        (OUTSIDE * [1, 1, -1], UTILITY, {"event_in": "outside"}, "export-positive|sign"),
    ],
)
def test_a_mistake_about_a_trip_is_named(record, grid, given, cause):
    with pytest.raises(InputError, match=cause):
        design(record, grid, **given)


@pytest.mark.parametrize(
    ("name", "stored", "time_s"),
    [("slow-loss", SLOW, 10.5), ("reserve", SLOW, 30.5), ("swing", FAST, 9)],
)
def test_a_loss_is_found_once_beside_a_swing_or_a_reserve(name, stored, time_s):
    first, *later = events_of(SAMPLES / f"{name}.csv", stored)
    assert first["time_s"] == pytest.approx(time_s, abs=0.25)
    assert first["size_mw"] == pytest.approx(1000, rel=0.1)
    assert all(name == "slow-loss" and abs(x["time_s"] - 19) < 1.5 for x in later)


def test_the_frequency_is_measured_in_the_stated_windows():
    record = linear((20, 1000))
    record["frequency [Hz]"] += 0.03
    hz = record.set_index("time")["frequency [Hz]"]
    (event,) = events_of(record)
    assert event["before_hz"] == pytest.approx(50.03, abs=2e-4)
    assert event["nadir_hz"] == pytest.approx(hz.min(), abs=1e-3)
    assert event["nadir_after_s"] == pytest.approx(hz.idxmin() - 20, abs=0.5)
    assert event["rocof_hz_per_s"] == pytest.approx((hz[20.5] - hz[20.0]) / 0.5, rel=0.03)
    assert event["settled_hz"] == pytest.approx(hz.loc[40:72].mean(), abs=2e-4)
    assert event["response_mw_per_tenth_hz"] == pytest.approx(460, rel=0.06)
    assert event["inertia_low_mws"] < 170_000 < event["inertia_high_mws"]
    cut, _ = events_of(linear((20, 1000), (35, 600)))
    assert cut["settled_hz"] is cut["response_mw_per_tenth_hz"] is None


def test_shedding_is_an_answer_and_a_later_surplus_is_an_event():
    first, second = events_of(linear((20, 1000), (32, -600), (110, -500), seconds=130))
    assert np.ravel(first["answers"]) == pytest.approx([32, 600], rel=0.15)
    assert second["size_mw"] == pytest.approx(-500, rel=0.1)
    assert "answered it after 12 s" in headlines([first])[0]


def test_a_fall_of_frequency_with_no_event_listed_is_noted():
    made = design(OUTSIDE, UTILITY, event_in="outside")
    found = replay(OUTSIDE, made, UTILITY).attrs
    assert found["events"] == []
    assert "an event beyond the ties" in found["notes"][-1]
    assert "at the record's edge" in " ".join(replay(LOSS[103:], FAST, ISLAND).attrs["notes"])
    assert "no event is listed" not in " ".join(replay(LOSS, FAST, ISLAND).attrs["notes"])


@pytest.mark.parametrize("first", [0, 50, 80, 90])
def test_a_loss_is_found_wherever_the_file_starts(first):
    (event,) = events_of(LOSS[first:180])
    assert event["time_s"] == pytest.approx(10, abs=0.15)
    assert event["size_mw"] == pytest.approx(1000, rel=0.1)


def test_a_pulse_is_not_called_a_fault():
    (line,) = headlines(events_of(linear((20, 3000), (20.1, -3000))))
    assert line.endswith("a brief disturbance that left no imbalance.")


def test_simulated_trips_are_found_and_sized():
    grids, losses = trips.measure(range(12))
    assert grids["refused"].isna().all()
    assert not grids["false"].any()
    assert losses["found"].mean() >= 0.9
    assert losses["size_held"].mean() >= 0.8


def test_wander_alone_is_no_event_however_short_the_record():
    day = trips.draw(0)[-1]
    grid = replace(day.grid, tied=False, sample_s=0.1)
    (record,) = simulated_trips.records([replace(day, grid=grid, losses=(), seconds=600)])
    pieces = [record, record[::10], *(record[x : x + 300] for x in range(0, 6000, 600))]
    assert [events_of(piece) for piece in pieces] == [[]] * 12


@pytest.mark.parametrize(
    ("every", "sample_s"), [(1, None), (1, 0.02), (2, None), (10, 0.2), (25, 0.5)]
)
def test_a_clean_step_test_gives_one_design_at_any_rate(every, sample_s):
    record = pd.read_csv(SAMPLES / "step.csv")[::every]
    row = design(record, BATTERY, sample_s=sample_s).diagnostics().iloc[0]
    assert row["response_mw_per_hz"] == pytest.approx(3600, rel=0.01)
    assert row["inertia_mws"] == pytest.approx(25_000, rel=0.06)
    assert 0.9 < row["held_out_fit"] <= 1
    assert not row["doubts"]
