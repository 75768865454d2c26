"""Small models that were once built wrongly, or refused for the wrong reason."""

import re
from pathlib import Path

import pytest
from fmpy.fmi1 import FMICallException

import ddfc_fmi
from ddfc_fmi.errors import InputError
from ddfc_fmi.export import build_fmu

SAMPLES = Path(__file__).parent / "samples"


def build(name):
    (path,) = (SAMPLES / name).glob("*.mo")
    return build_fmu(path, path.stem)


@pytest.mark.parametrize(
    ("name", "y"),
    [
        ("array-modifier-expression", 8),
        ("constrainedby-modifier", 25),
        ("else-in-brackets", 2),
        ("homotopy-skipped-low-root", 0.8),
        ("local-class-parameter", 3),
        ("record-binding", 3),
        ("redeclare-class-modifier", -25),
        ("redeclare-inherited", 200),
        ("rocof-of-scaled-state", -0.5),
        ("root-below-min", 2),
        ("same-outer-inherited-twice", 60),
        ("value-with-displayunit", 3),
    ],
)
def test_the_start_is_right(load, name, y):
    assert load(build(name)).start()["y"] == pytest.approx(y)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("misspelt-nested-modifier", r'M\.mo:3: .* has no "H" to modify; did you mean "h"'),
        ("msl-import-alias", r'M\.mo:2: "Modelica\.Units\.SI" .* not loaded.*--library'),
        ("pre-of-continuous", r"M\.mo:3: f is continuous, so pre\(\)"),
    ],
)
def test_a_mistake_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        build(name)


def test_a_parameter_without_a_value_is_reported_on_every_build(caplog):
    for _ in range(2):
        build("parameter-without-value")
    assert caplog.text.count("M.mo:2: the parameter load.demandMw has no value") == 2


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("function-value-never-set", 'M.mo:3: droop returns "power" without setting it'),
        ("real-equality-never-fires", 'M.mo:7: "==" compares a continuous Real'),
    ],
)
def test_what_would_mislead_is_reported(caplog, name, warning):
    build(name)
    assert warning in caplog.text


@pytest.mark.parametrize("name", ["pre-fixed-on-both-ends", "two-whens-one-variable"])
def test_a_relay_switches_at_its_time(load, name):
    model = load(build(name)).start()
    assert [model.advance(span_s)["y"] for span_s in (0.299, 0.002, 0.7)] == [0, 1, 1]


def test_an_assertion_under_initial_stops_the_start(load):
    model = load(build("assert-under-initial-skipped"))
    with pytest.raises(FMICallException):
        model.start()
    assert "the power flow starts at too low a voltage" in model.log[-1]


def test_an_assertion_of_warning_level_is_logged_once(load):
    model = load(build("assert-warning-dropped")).start().advance(0.39)
    assert not model.log
    assert model.advance(0.61)["y"] == pytest.approx(1.5)
    (message,) = model.log
    assert re.match(r"at t = 0\.4\d* s: the voltage is outside the model's range", message)


def test_a_matrix_equation_gives_each_row(load):
    model = load(build("matrix-equation")).start({"u": 2}).advance(1)
    assert model["x"] > 1
    assert (model["a"], model["b"]) == pytest.approx((model["x"] + 4, 3 * model["x"] + 8))


def test_a_tiny_value_needs_no_nominal(load):
    assert load(build("tiny-value-without-nominal")).start().advance(1)["y"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("name", "changes", "df_hz"),
    [
        ("real-parameter-in-if-equation", {"parameters.deadband": 0.1}, 0.2),
        ("start-time-ignored", {}, -0.2),
        ("voltage-stays-zero", {}, 0.0073),
    ],
)
def test_a_study_ends_at_the_right_frequency(name, changes, df_hz):
    result = ddfc_fmi.run(SAMPLES / name / "study.toml", settings=changes)
    assert result.traces["droop"]["a.df_hz"].iloc[-1] == pytest.approx(df_hz, abs=1e-4)


def test_a_lag_far_below_the_step_arrives(load):
    model = load(build("fast-lag-never-arrives")).start().advance(0.2)
    assert [model.advance(0.1)["y"] for _ in range(8)] == pytest.approx([1] * 8)
