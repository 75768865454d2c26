"""Events in time, and scores of traces whose answers are known."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest

from ddfc_fmi.study.results.scores import score
from ddfc_fmi.study.scenario.events import pieces
from ddfc_fmi.study.scenario.sample_times import Clock
from ddfc_fmi.study.scenario.schema import Event

TIME = np.arange(6001) / 100


def schedule(count, *events):
    found = pieces([Event(input="x", **event) for event in events], {"x": 1.0}, Clock(0.1))
    return [piece for sample in islice(found, count) for piece in sample]


def scored(df_hz, events_s=(0.0,)):
    trace = pd.DataFrame({"time": TIME, "a.df_hz": df_hz, "b.setpoint_mw": -2.0})
    return score(trace, events_s, 0.015)


def test_times_are_the_nearest_doubles():
    assert Clock(0.01).time(57) == 0.57 != 57 * 0.01
    assert [Clock(0.1).samples(span) for span in (0, 0.3, 0.31)] == [0, 3, 4]


def test_an_event_between_samples_happens_when_it_says():
    assert schedule(4, {"at_s": 0.15, "value": 5, "until_s": 0.3}) == [
        (0.1, None),
        (0.15, None),
        (0.2, {"x": 5}),
        (0.3, None),
        (0.4, {"x": 1}),
    ]


def test_a_ramp_is_held_at_its_mid_points():
    values = [
        inputs and inputs["x"] for _, inputs in schedule(5, {"at_s": 0, "value": 7, "ramp_s": 0.3})
    ]
    assert values == pytest.approx([2, 4, 6, 7, None])


def test_an_event_that_ends_gives_way_to_an_earlier_one():
    events = {"at_s": 0.2, "value": 9, "until_s": 0.3}, {"at_s": 0.1, "value": 5}
    assert [inputs["x"] for _, inputs in schedule(5, *events) if inputs] == [5, 9, 5]


@pytest.mark.parametrize("sign", [-1, 1])
def test_scores_of_a_decay(sign):
    assert scored(sign * 0.2 * np.exp(-TIME / 2)) == pytest.approx(
        {
            "nadir_mhz": sign * 200,
            "rocof_mhz_per_s": 400 * (1 - np.exp(-0.25)),
            "settling_s": 2 * np.log(200 / 15),
            "overshoot_mhz": 0,
            "final_error_mhz": 0,
            "iae_mhz_s": 400,
            "ibr_effort_mws": 120,
            "energy_mwh": 120 / 3600,
            "travel_mw": 2,
            "wander_mhz": 0,
            "event_nadir_mhz": sign * 200,
        },
        abs=0.01,
    )


def test_a_spike_of_a_bus_frequency_does_not_put_the_nadir_on_the_wrong_side():
    df_hz = -0.036 * np.sin(np.pi * np.minimum(TIME / 8, 1))
    df_hz[70:80] = 0.029
    assert scored(df_hz)["nadir_mhz"] == pytest.approx(-36)


def test_overshoot_follows_the_nadir():
    found = scored(-0.2 * np.exp(-TIME / 2) * np.sin(TIME))
    assert found["overshoot_mhz"] / -found["nadir_mhz"] == pytest.approx(
        np.exp(-np.pi / 2), rel=1e-3
    )


def test_a_swing_that_ends_at_a_zero_crossing_has_not_settled():
    assert np.isnan(scored(0.05 * np.sin(np.pi * TIME))["settling_s"])


def test_a_later_event_is_no_overshoot_and_settles_by_its_own_clock():
    df_hz = -0.2 * np.exp(-TIME) + 0.2 * np.exp(-(TIME - 30).clip(0) / 2) * (TIME > 30)
    found = scored(df_hz, (0.0, 30.0))
    assert found["overshoot_mhz"] == 0
    assert found["settling_s"] == pytest.approx(2 * np.log(200 / 15), abs=0.01)
