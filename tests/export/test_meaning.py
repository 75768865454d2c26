"""Valid models that must not be blamed, and doubtful ones that must not pass in silence."""

import math

import pytest
from fmpy.fmi1 import FMICallException

from ddfc_fmi.errors import InputError
from ddfc_fmi.export import build_fmu


@pytest.fixture
def built(load, source):
    return lambda body: load(build_fmu(source(body)))


def test_when_statements_act_in_their_order(built):
    model = built("""
        Integer n(start=0, fixed=true); Real x(start=1, fixed=true), twice; Boolean open[2];
    algorithm
        when sample(0.1, 0.2) then n := n + 1; end when;
        when n >= 3 then n := 0; x := 10*x; elsewhen time > 0.2 then x := x + 1; end when;
        twice := 2*x;
        for k in 1:2 loop when time > 0.25*k then open[k] := true; end when; end for;
    """).start()
    names = ("n", "x", "twice", "open[1]", "open[2]")
    model.advance(0.4)
    assert [model[name] for name in names] == [2, 2, 4, 1, 0]
    model.advance(0.4)
    assert [model[name] for name in names] == [1, 20, 40, 1, 1]


def test_connected_discrete_variables_keep_their_own_past(built):
    model = built("""
        Integer a(start=1, fixed=true) = 7, b(start=2, fixed=true) = a, c(start=3, fixed=true) = 0;
        Integer unused(start=4, fixed=true) = a, before[3];
    equation
        when initial() then before = {pre(a), pre(b), pre(c)}; end when;
    """).start()
    assert [model[f"before[{k}]"] for k in (1, 2, 3)] == [1, 2, 3]


def test_derivatives_of_what_follows_from_states(built):
    model = built("""
        Real w(start=0, fixed=true), f, speed = der(f), jerk = der(speed);
        Real g(start=1), rate = der(g), a(start=1, fixed=true), b, i;
    equation
        der(w) = 2; f = sin(w); g + g^3 = 2 + w;
        der(a) = i; 3*der(b) = 1 - i; a = b;
    """)
    model.start().advance(0.5)
    expected = {
        "speed": 2 * math.cos(1),
        "jerk": -4 * math.sin(1),
        "rate": 2 / (1 + 3 * model["g"] ** 2),
        "b": 1.125,
        "i": 0.25,
    }
    assert {name: model[name] for name in expected} == pytest.approx(expected)


def test_a_derivative_follows_a_factor_that_an_event_changes(built):
    model = built("""
        Real w(start=1, fixed=true), k(start=1, fixed=true), f = k*w, y = der(f);
    equation
        der(w) = 1;
        when time > 0.5 then k = 3; end when;
    """)
    assert (model.start()["y"], model.advance(1)["y"]) == pytest.approx((1, 3))


def test_a_derivative_through_an_input_is_refused(source):
    with pytest.raises(InputError, match=r"A\.mo:2: .*der\(\) of f, which follows the input u"):
        build_fmu(source("input Real u; Real f = 50*u + time, y = der(f);"))


def test_homotopy_is_followed_where_the_actual_form_has_no_value_at_first(built):
    model = built("Real v; equation homotopy(1 - v - 0.16/v, 1 - v) = 0;").start()
    assert (model["v"], model.log) == (pytest.approx(0.8), [])


def test_a_homotopy_that_leads_nowhere_is_reported(built):
    model = built("Real v(start=1); equation homotopy(v - 2, v^2 + 1) = 0;").start()
    assert model["v"] == pytest.approx(2)
    assert "homotopy() could not be followed" in model.log[0]


@pytest.mark.parametrize(
    "body",
    [
        'Boolean first = initial(); equation assert(not first or time > 1, "stop");',
        'algorithm if initial() then assert(time > 1, "stop"); end if;',
        'algorithm when time > 0.5 then assert(time > 1, "stop"); end when;',
        'equation when terminal() then assert(time > 1, "stop"); end when;',
        'equation assert(time < 0.1, "stop", if time > 0.5 then AssertionLevel.error'
        " else AssertionLevel.warning);",
    ],
)
def test_an_assertion_is_checked_at_its_instant(built, body):
    model = built(body)
    with pytest.raises(FMICallException):
        model.start().advance(0.75).fmu.terminate()
    assert "stop" in model.log[-1]


def test_a_value_that_one_branch_leaves_unset_is_reported_when_it_is_taken(built, caplog):
    model = built("""
        function f input Real x; output Real y; algorithm if x < 1 then y := 2; end if; end f;
        Real y = f(time);
    """)
    assert not model.start().advance(0.9).log
    assert 'A.f returns "y" without setting it' in model.advance(0.2).log[0]
    assert not caplog.text


def test_each_unset_part_of_a_function_is_reported(source, caplog):
    body = """
        record R Real a, b; Real c = 0; end R;
        function f input Real x; output Real y[2]; algorithm y[1] := x; end f;
        function g input Real x; output R r; algorithm r.a := x; end g;
        function h input Real x; output Real y; protected Real k; algorithm y := k*x; end h;
        function whole input Real x; output R r(b=0); algorithm r.a := x; end whole;
        Real y[2] = f(time), z = h(time); R r = g(time), s = whole(time);
    """
    build_fmu(source(body))
    found = [message.split(": ")[2].split(" without")[0] for message in caplog.messages]
    assert sorted(found) == ['A.f returns "y"', 'A.g returns "r"', 'A.h reads "k"']


def test_values_that_change_only_at_events_may_be_compared_and_remembered(built, caplog):
    model = built("""
        parameter Real k = 1; input Real u; Real stage, copy = stage;
        Real y = if copy == 2 and k == 1 and u == 0 then pre(copy) else -1;
    equation
        when time > 0.5 then stage = 2; end when;
    """)
    assert (model.start()["y"], model.advance(1)["y"], caplog.text) == (-1, 2, "")


def test_a_variable_that_is_bound_to_constants_may_shape_a_loop(built):
    model = built("""
        parameter Real at = 0.5; Integer n = 3; Real total;
        Real y = ({10, 20})[if time > at then 2 else 1];
    algorithm
        total := 0;
        for k in 1:n loop total := total + k; end for;
    """)
    assert (model.start({"at": 0.1})["total"], model.advance(0.2)["y"]) == (6, 20)


def test_elements_of_one_name_and_different_classes_are_still_refused(source):
    body = "model B Real x; end B; model C extends B; Integer x; end C; C c;"
    with pytest.raises(InputError, match="two different elements named x"):
        build_fmu(source(body))


def test_a_calculated_parameter_beyond_a_pole_and_its_min_is_found_and_reported(built):
    """As a damper's resistance is, where a machine's x'' exceeds its x'."""
    model = built("""
        parameter Real l(fixed=false, min=1e-3, start=0.1), r(fixed=false, min=1e-5, start=0.001);
    initial equation
        (l + 0.2)/r = 30; (l + 0.1)/r = 40;
    """).start()
    assert (model["l"], model["r"]) == pytest.approx((-0.5, -0.01))
    assert "r must be at least 1e-05" in model.log[1]


@pytest.mark.parametrize(
    "body",
    [
        "discrete Real x = 2*time;",
        "Boolean late = noEvent(time > 1);",
        "function f input Real t; output Boolean b = t > 1; end f; Boolean late = f(time);",
    ],
)
def test_a_discrete_variable_that_changes_with_no_event_is_reported(source, caplog, body):
    build_fmu(source(body))
    assert "A.mo:2: a discrete variable follows a continuous value" in caplog.text
