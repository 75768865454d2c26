"""The FMU's answers against closed forms."""

import math
import re

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

approx = pytest.approx


def test_a_capacitor_charges_exponentially(load):
    circuit = load("Circuit").start()
    circuit["u"] = 2
    for _ in range(20):
        circuit.advance(0.1)
        left = math.exp(-circuit.time_s)
        assert circuit["y"] == approx(2 * (1 - left), abs=3e-6)
        assert circuit["resistor[2].p.i"] == approx(left, abs=3e-6)
        assert circuit["der(capacitor.v)"] == approx(2 * left, abs=3e-6)


def test_the_error_is_that_of_the_trapezoidal_rule_at_the_chosen_step(load):
    for step_s in (0.1, 0.05):
        circuit = load("Circuit").start({"ddfcSolverStep": step_s, "u": 1}).advance(1)
        per_step = (1 - step_s / 2) / (1 + step_s / 2)
        assert circuit["y"] == approx(1 - per_step ** round(1 / step_s), abs=1e-9)


def test_uneven_communication_steps_give_the_same_answer(load):
    circuit = load("Circuit").start({"u": 1})
    for span_s in (0.013, 0, 1e-7, 0.4, 1e-16, 1 / 3):
        circuit.advance(span_s)
    assert circuit["y"] == approx(1 - math.exp(-circuit.time_s), abs=2e-6)


def test_an_input_reaches_algebraic_variables_at_once_and_states_later(load):
    circuit = load("Circuit").start()
    circuit["u"] = 4
    assert (circuit["y"], circuit["loss"]) == approx((0, 4 * 2 / 1000))


def test_parameters_can_be_set_at_any_depth(load):
    circuit = load("Circuit").start({"capacitance": 2, "resistor[2].r": 8 / 3, "u": 1}).advance(1)
    assert circuit["tau"] == approx(8)
    assert circuit["y"] == approx(1 - math.exp(-1 / 8), abs=1e-7)


@pytest.mark.parametrize("power", [0.8, 1.9, -0.5])
def test_each_dispatch_gives_a_steady_start_on_the_branch_of_the_start_value(load, power):
    machine = load("Swing").start({"power": power})
    assert machine["angle"] == approx(2 * math.pi + math.asin(power * 0.5), abs=1e-10)
    assert machine["torque"] == approx(power)
    assert abs(machine.advance(60)["slip"]) < 1e-12


def test_a_fault_accelerates_the_rotor_and_the_swing_keeps_its_energy(load):
    machine = load("Swing").start()
    machine["faulted"] = True
    assert machine.advance(0.1)["slip"] == approx(0.8 / 8 * 0.1)
    machine["faulted"] = False

    def energy():
        angle, rest = machine["angle"] - 2 * math.pi, math.asin(0.4)
        potential = -0.8 * (angle - rest) - 2 * (math.cos(angle) - math.cos(rest))
        return 400 * machine["slip"] ** 2 + potential

    before = energy()
    assert [machine.advance(0.7) and energy() for _ in range(8)] == approx([before] * 8, rel=1e-3)


def test_directional_derivatives_give_the_linear_model(load):
    machine = load("Swing").start()
    rows = machine.references("der(angle)", "der(slip)", "electrical")
    columns = machine.references("angle", "slip", "load")
    found = [machine.fmu.getDirectionalDerivative(rows, [column], [1.0]) for column in columns]
    stiffness = 2 * math.cos(math.asin(0.4))
    expected = [[0, 100, 0], [-stiffness / 8, 0, -1 / 8], [stiffness, 0, 0]]
    assert np.transpose(found) == approx(np.array(expected), abs=1e-7)
    assert abs(machine.advance(1)["slip"]) < 1e-12


def test_a_power_flow_is_solved_from_a_flat_start(load):
    feeder = load("Feeder").start()
    assert feeder["angle"] == approx(-sum(math.asin(0.02 * k) for k in range(1, 13)), abs=1e-9)


def test_a_nonlinear_constraint_is_followed(load):
    model = load("Collapse").start({"ramp": 0.1}).advance(1.4)
    assert model["v"] == approx(0.5 + math.sqrt(0.25 - 0.24), abs=1e-6)


def test_homotopy_leads_out_of_a_limit(load):
    assert load("Saturated").start()["x"] == approx(0.5)


def test_stiff_tiny_and_switched_states(load):
    model = load("Stiff").start().advance(1)
    assert (model["slow"], model["fast"]) == approx((0.5, 0.5), abs=1e-4)
    assert model["tiny"] * 1e9 == approx(1 / 11, rel=1e-3)
    assert model["limited"] == approx(0.5, abs=0.005)


def test_a_failed_step_names_its_time_and_cause(load):
    model = load("Collapse").start({"ramp": 0.1})
    with pytest.raises(FMICallException):
        model.advance(2)
    time_s, cause = model.log[0].removeprefix("at t = ").split(" s: ")
    assert float(time_s) == approx(1.5, abs=1e-3)
    assert cause.endswith("for v")
    with pytest.raises(FMICallException):
        model.advance(0.1)


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        ("Collapse", {"initialPower": 0.3}, "initialisation failed: .* for v "),
        ("Collapse", {"initialPower": -1}, r"must not generate \(the assertion at Cases.mo:\d+"),
        ("Collapse", {"highest": 0.5}, r'100%% "high" \?\?/ voltage'),
        ("Swing", {"power": 3}, "no solution was found for angle"),
        ("Swing", {"h": 0}, r"no finite value.*slip|slip.*no finite value"),
        ("Circuit", {"resistor[1].r": 0}, r"resistor\[1\].r must be at least 0.001"),
        ("Circuit", {"ddfcSolverStep": 0}, "ddfcSolverStep must be at least"),
        ("Circuit", {"tau": 2}, "tau cannot be set"),
        ("Circuit", {"n": 2}, "n cannot be set"),
        ("Circuit", {"u": math.nan}, "u cannot be set to nan"),
    ],
)
def test_a_start_that_cannot_work_says_why(load, model, values, message):
    running = load(model)
    with pytest.raises(FMICallException):
        running.start(values)
    assert re.search(message, running.log[0])


def test_an_assertion_stops_the_run_when_it_fails(load):
    model = load("Collapse").start({"highest": 1, "ramp": -0.1})
    with pytest.raises(FMICallException):
        model.advance(2)
    assert re.match(r"at t = 1(\.005)? s: 100", model.log[0])
