"""Error control, lags far below the step, wide vectors, and states that are stored as bytes."""

import math
from pathlib import Path

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.integrate import solve_ivp

from ddfc_fmi.export import build_fmu
from ddfc_fmi.plant import fmu_for, open_plant
from ddfc_fmi.plant.gridmap import load_grid

approx = pytest.approx
EITHER_WAY = pytest.mark.parametrize("tolerance", [0, 1e-4])


@pytest.fixture
def start(load):
    def started(model, **values):
        fmu = build_fmu(Path(__file__).parent / "Stepping.mo", f"Stepping.{model}")
        return load(fmu).start(values)

    return started


@EITHER_WAY
@pytest.mark.parametrize("lag_s", [1e-9, 1e-6, 1e-4, 3e-4])
def test_a_lag_far_below_the_step_arrives_and_stays(start, lag_s, tolerance):
    model = start("Lags", fastTime=lag_s, ddfcTolerance=tolerance).advance(0.15)
    model["u"] = 2
    for _ in range(30):  # single steps, so that both sides of any ringing are seen
        model.advance(0.005)
        assert (model["timed"], model["driven"]) == approx((1, 2), rel=1e-3)
        assert model["charge"] == approx(2 * (model.time_s - 0.15), rel=1e-6)
    assert lag_s * model["washedOut"] == approx(0, abs=1e-5)
    assert model["small"] == approx(model["large"], abs=2 * lag_s + 1e-6)
    assert model["slow"] == approx(2 - 2 * math.exp(-0.15) / (1 - lag_s), abs=1e-5)


def test_a_lag_near_the_step_keeps_the_trapezoidal_rule(start):
    model = start("Decay", lagTime=0.001)
    per_step = (1 - 2.5) / (1 + 2.5)
    found = [model.advance(0.005)["x"] for _ in range(6)]
    assert found == approx([per_step**k for k in range(1, 7)], abs=1e-6)


@pytest.mark.parametrize("span_s", [0.02, 0.1, 1])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-5, 1e-8])
def test_the_error_follows_the_tolerance(start, tolerance, span_s):
    model = start("Swings", ddfcTolerance=tolerance)
    errors = [
        model.advance(span_s)["x"] - math.cos(6 * model.time_s) for _ in range(int(3 / span_s))
    ]
    assert np.abs(errors).max() < 100 * tolerance  # the errors of all steps add up
    assert not model.log


def test_a_step_can_span_the_communication_step_and_is_of_order_4(start):
    # Five stages with the diagonal 1/4 and order 4 allow only this rational function of z = -h/T.
    below = np.polynomial.Polynomial([1, -1 / 4]) ** 5
    above = (below * np.polynomial.Polynomial([1, 1, 1 / 2, 1 / 6, 1 / 24])).cutdeg(4)
    model = start("Decay", ddfcTolerance=0.01).advance(0.7)
    assert model["x"] == approx(above(-0.7) / below(-0.7), abs=1e-12)


def test_states_meet_and_leave_their_limits_in_long_steps(start):
    gains, times_s = np.arange(1, 6), 0.1 * np.arange(1, 31)

    def rates(t, valve):
        return np.minimum((gains * math.sin(math.cos(6 * t)) - valve) / 0.2, (0.5 - valve) / 0.0025)

    exact = solve_ivp(rates, (0, 3.01), 0.0 * gains, "LSODA", times_s, rtol=1e-9, atol=1e-9).y.T
    model = start("Swings", ddfcTolerance=1e-4)
    found = [model.advance(0.1) and [model[f"valve[{k}]"] for k in gains] for _ in times_s]
    assert np.array(found) == approx(exact, abs=2e-3)


@pytest.mark.parametrize("span_s", [0.1, 0.25, math.pi])
def test_long_steps_pass_over_no_event(start, span_s):
    model = start("Windows", ddfcTolerance=1e-4)
    while model.time_s < math.pi - 1e-9:
        model.advance(min(span_s, math.pi - model.time_s))
    assert model["lit"] == approx(math.pi / 3, abs=1e-5)


def test_long_steps_pass_over_no_broken_bound(start):
    model = start("Throw", ddfcTolerance=1e-4)
    with pytest.raises(FMICallException):
        model.advance(2)
    assert model.log[0].startswith("at t = 0.7 s: height must be at most 0.9")


def test_a_jump_within_very_short_communication_steps_is_followed(start):
    model = start("Swings", ddfcTolerance=1e-6)
    for k in range(300):
        model["push"] = 1000 * (k >= 200)
        model.advance(1e-4)
    assert model["x"] == approx(math.cos(0.18) + 1000 * (1 - math.cos(0.06)), abs=1e-4)


def test_it_warns_once_if_the_shortest_steps_miss_the_tolerance(start):
    model = start("Swings", ddfcTolerance=1e-6, speed=3000).advance(0.2)
    (message,) = model.log
    assert "lower ddfcSolverStep" in message
    model = start("Swings", ddfcTolerance=1e-6, speed=3000, ddfcSolverStep=1e-4).advance(0.02)
    assert model["x"] == approx(math.cos(60), abs=1e-3)
    assert not model.log


def _frequencies_hz(parameters):
    grid = load_grid("three-area")
    moves_mw = np.random.default_rng(0).normal(size=(60, len(grid.ibrs))).tolist()
    with open_plant(grid, fmu_for(grid, "builtin"), parameters) as plant:
        plant.initialize()
        rows = [
            plant.advance((k + 1) / 10, moves, {"load8": 60 * (k >= 10)})[:3]
            for k, moves in enumerate(moves_mw)
        ]
    return np.array(rows)


def test_a_grid_under_error_control_agrees_with_short_fixed_steps():
    fine = _frequencies_hz({"ddfcSolverStep": 0.0005})
    assert _frequencies_hz({"ddfcTolerance": 5e-4}) == approx(fine, abs=2e-4)


@EITHER_WAY
def test_wide_and_narrow_vectors_give_the_same_bits(monkeypatch, tolerance):
    chosen = _frequencies_hz({"ddfcTolerance": tolerance})
    monkeypatch.setenv("DDFC_VECTORS", "narrow")
    assert np.array_equal(_frequencies_hz({"ddfcTolerance": tolerance}), chosen)


@EITHER_WAY
@pytest.mark.parametrize(("name", "push"), [("Swings", "push"), ("Delayed", "u")])
def test_a_serialised_state_goes_on_alike_in_any_instance(start, name, push, tolerance):
    def go_on(model, state=None):
        if state:
            model.fmu.setFMUstate(state)
        model.time_s, model[push] = 1.5, 0.3
        return [model.advance(0.1)["x"] for _ in range(15)]

    first, other = start(name, ddfcTolerance=tolerance).advance(1.5), start(name).advance(0.7)
    state = first.fmu.getFMUstate()
    copied = other.fmu.deSerializeFMUstate(first.fmu.serializeFMUstate(state))
    unbroken, restored = go_on(first), go_on(first, state)
    assert go_on(other, copied) == restored
    assert restored == approx(unbroken, abs=3e-5 + tolerance)  # 300 steps of 1e-7 each
    first.fmu.freeFMUstate(state)
    other.fmu.freeFMUstate(copied)


def test_bytes_that_are_not_its_own_state_are_refused(start):
    model, other = start("Swings"), start("Lags")
    good, foreign = (x.fmu.serializeFMUstate(x.fmu.getFMUstate()) for x in (model, other))
    for bad in (good[:-8], good[:-1] + b"\x01", b"x", foreign):
        with pytest.raises(FMICallException):
            model.fmu.deSerializeFMUstate(bad)
    assert set(model.log) == {"these bytes are damaged, or are not a state of this FMU"}
