"""Events against closed forms."""

import math
import re
from pathlib import Path

import pytest
from fmpy import simulate_fmu
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from ddfc_fmi.export import build_fmu

approx = pytest.approx
MODELS = Path(__file__).parent / "Events.mo"


@pytest.fixture
def start(load):
    return lambda name, **values: load(build_fmu(MODELS, f"Events.{name}")).start(values)


@pytest.mark.parametrize("step_s", [0.005, 0.3])
def test_a_time_event_happens_at_its_time_whatever_the_step(start, step_s):
    model = start("Timed", ddfcSolverStep=step_s).advance(1)
    assert model["area"] == approx(0.5007 - 0.0123, abs=1e-13)
    assert model["sawArea"] == approx(3 * 0.045 + 0.005, abs=1e-6)


def test_a_time_event_follows_its_parameter_and_may_be_at_the_start(start):
    model = start("Timed", on=0, off=0.25)
    assert model["active"]
    assert model.advance(1)["area"] == approx(0.25, abs=1e-13)


def test_an_event_at_a_communication_point_has_happened_when_the_step_returns(start):
    model = start("Timed")
    assert [model.advance(0.1)["late"] for _ in range(16)] == [0] * 14 + [1] * 2


def test_a_ball_bounces_at_the_right_times(start):
    ball, fall_s = start("Ball").advance(2), math.sqrt(0.2)
    third_s = fall_s * (1 + 2 * 0.8 + 2 * 0.8**2)
    assert (ball["bounces"], ball["lastTime"]) == (3, approx(third_s, abs=1e-6))
    assert ball["speed"] == approx(10 * fall_s * 0.8**3 - 10 * (2 - third_s), abs=1e-5)


def test_hysteresis_keeps_its_period(start):
    model = start("Thermostat")
    model.advance(math.log(1.5) + 6 * math.log(2) + 0.3)
    assert model["x"] == approx(2 * math.exp(-0.3), abs=3e-5)
    assert (model["heating"], model["twin"]) == (False, False)
    assert (model.advance(0.5)["heating"], model["twin"]) == (True, True)


def test_an_input_sets_off_events_and_a_timer_can_be_cancelled(start):
    relay = start("Relay").advance(0.1)
    for u, span_s in ((2, 0.1), (0, 0.3), (2, 0.5)):
        assert not relay["tripped"]
        relay["u"] = u
        relay.advance(span_s)
    assert (relay["edges"], relay["since"]) == (3, approx(0.5 - 0.1234, abs=1e-12))


def test_a_sampler_ticks_from_the_start(start):
    model = start("Sampled")
    assert (model["ticks"], model["held"]) == (1, 0)
    assert (model.advance(1.3)["ticks"], model["held"]) == (101, approx(1.3))
    assert model["area"] == approx(0.013**2 * 4950, abs=1e-12)


def test_reinits_act_together_and_set_off_further_events(start):
    model = start("Cascade").advance(1)
    assert [model[name] for name in ("a", "b", "first", "second", "atStart")] == [2, 1, 1, 10, 3]


def test_a_limited_lag_does_not_wind_up(start):
    lag = start("LimitedLag", u=5).advance(2)
    lag["u"] = 0
    assert lag.advance(0.5)["y"] == approx(math.exp(-1), abs=1e-5)


def test_a_condition_in_a_loop_rectifies(start):
    assert start("Diode").advance(3 * math.pi / 5)["charge"] == approx(0.3, abs=1e-4)


def test_chattering_ends_within_a_step_of_the_surface(start):
    assert abs(start("Sliding").advance(100)["x"]) <= 0.005


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Endless", r"an event does not end: pre\(n\) keeps changing"),
        ("Paradox", r"the condition at Events.mo:\d+ is neither true nor false"),
    ],
)
def test_an_event_with_no_outcome_fails_and_says_why(start, name, cause):
    model = start(name)
    with pytest.raises(FMICallException):
        model.advance(1)
    assert re.match(f"at t = 0.5 s: {cause}", model.log[0])


def test_a_stored_state_holds_the_discrete_variables(start):
    ball = start("Ball").advance(0.6)
    state = ball.fmu.getFMUstate()
    expected = ball.advance(1.4)["height"], 3
    ball.fmu.setFMUstate(state)
    ball.fmu.freeFMUstate(state)
    ball.time_s = 0.6
    assert ball["bounces"] == 1
    assert (ball.advance(1.4)["height"], ball["bounces"]) == approx(expected, abs=1e-7)


def test_an_initial_algorithm_follows_the_parameters(start):
    assert (start("Started")["x"], start("Started", gain=1)["x"]) == (12, -6)


def test_another_tool_runs_the_declared_experiment():
    result = simulate_fmu(str(build_fmu(MODELS, "Events.Started")))
    assert result["time"].tolist() == [100 + k / 4 for k in range(13)]
    assert (result["began"][-1], result["x"][-1]) == approx((100, 14))


@pytest.mark.parametrize("name", ["Ball", "Relay", "Started"])
def test_fmpy_finds_no_fault(name):
    assert validate_fmu(str(build_fmu(MODELS, f"Events.{name}"))) == []
