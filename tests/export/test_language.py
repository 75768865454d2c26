"""The Modelica that the builtin exporter accepts, and what it says of the rest."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ddfc_fmi.errors import InputError
from ddfc_fmi.export import build_fmu


def test_expressions_functions_records_and_arrays(load):
    model = load("Language").start({"a[1,2]": 5, "gain": 3, "count": 2})

    @given(st.floats(-3, 3))
    def check(u):
        model["u"] = u
        value = u * u - 2
        expected = {
            "high": int(u > 1),
            "product_[1]": u + 5,
            "product_[2]": 3 * u + 4,
            "column[1]": 5 * 3,
            "column[2]": 4 * 6,
            "total": 6 * u + 2,
            "chosen": max(u, 0.7),
            "root": math.sqrt(u) if u > 0 else -1,
            "wrapped": 2 * u - 0.3 * (math.floor(u * (1 / 0.3)) + int(u * (1 / 0.3))),
            "value": value,
            "side": 1 if value > 0 else -1 if value < -1 else 0,
            "point.x": math.cos(u),
            "point.y": math.sin(u),
        }
        assert {name: model[name] for name in expected} == pytest.approx(expected)

    check()


def test_start_values_follow_parameters_and_loops_hold_derivatives(load):
    model = load("Language")
    assert model["u"] == 0.5
    model.start({"gain": 5}).advance(2)
    assert (model["start_"], model["open"], model["clock"]) == (10, 3, 2)
    expected = [2**k / math.factorial(k) for k in range(1, 6)]
    assert [model[f"chain[{k}]"] for k in range(1, 6)] == pytest.approx(expected, rel=1e-4)
    assert "unused.u" not in model.variables


def test_a_parameter_that_shaped_the_model_is_not_offered_for_setting(load, source):
    body = """
        parameter Real span = 2; parameter Integer n = integer(span); parameter Real gain = 1;
        Real x[n] = fill(gain*time, n);
    """
    variables = load(build_fmu(source(body))).variables
    assert variables["span"].variability == "constant"
    assert variables["gain"].causality == "parameter"


def test_every_settable_parameter_has_an_effect(load, source):
    body = """
        record Data Real h; end Data;
        model Part parameter Data data; parameter Real k; Real y = data.h*k*time; end Part;
        final parameter Data shared(h=2); final parameter Real base = 3;
        Part part(data=shared, k=base);
    """
    fmu = build_fmu(source(body))
    for name, variable in load(fmu).variables.items():
        if variable.causality == "parameter" and not name.startswith("ddfc"):
            doubled = load(fmu).start({name: 2 * float(variable.start)})
            assert doubled.advance(1)["part.y"] == 12
    assert load(fmu).start().advance(1)["part.y"] == 6


def test_a_model_may_declare_its_own_solver_step(load, source):
    body = "parameter Real ddfcSolverStep = 1; Real x(start=1); equation der(x) = -x;"
    assert load(build_fmu(source(body))).start().advance(1)["x"] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("body", "construct"),
    [
        ('equation\nwhen time > 1 then terminate("done"); end when;', r"terminate\(\)"),
        ("Real x, y, f; equation der(x) = f*x; der(y) = f*y - 1;\nx^2 + y^2 = 1;", "index above 1"),
        (
            'function f input Real u; output Real y; external "C" y=g(u);end f;\nReal x = f(time);',
            "the external function",
        ),
    ],
)
def test_what_is_beyond_the_exporter_is_named_with_its_line(source, body, construct):
    with pytest.raises(InputError, match=rf"A\.mo:3: .*{construct}.*--exporter openmodelica"):
        build_fmu(source(body))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("Real x; equation\nx = (1 + ;", r"A\.mo:3: syntax error"),
        ("Real speed; // sped\nequation speed = sped;", r'A\.mo:3: "sped" .*did you mean "speed"'),
        ("\nModelica.Blocks.Sources.Step s;", r"A\.mo:3: .*not loaded.*--library"),
        ("Real y = b.v;\nDDFC.Network.Buss b;", r'A\.mo:3: "DDFC.Network.Buss" .*mean "Bus"'),
        ("model B parameter Real k = 1; end B;\nB b(kk=2);", r'A\.mo:3: .* no "kk".* mean "k"'),
        ("Real x, y; equation x = 1;", r"A\.mo:1: A needs as many equations .* 1 for 2"),
        (
            "Real x(fixed=true); equation der(x) = -x;\ninitial equation der(x) = 1;",
            r"A\.mo:\d: the start is overdetermined.*A\.mo:\d",
        ),
        (
            "Real x(fixed=true);\nparameter Real k(fixed=false); equation der(x) = k;",
            r"A\.mo:3: no initial equation is left for k",
        ),
    ],
)
def test_a_mistake_is_placed_in_the_users_file(source, body, message):
    path = source(body)
    with pytest.raises(InputError, match=message) as caught:
        build_fmu(path)
    assert str(caught.value).startswith(str(path))
