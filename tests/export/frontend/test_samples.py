"""Small models that were once built wrongly, or refused for the wrong reason."""

from pathlib import Path

import pytest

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
        ("local-class-parameter", 3),
        ("record-binding", 3),
        ("redeclare-class-modifier", -25),
        ("redeclare-inherited", 200),
        ("root-below-min", 2),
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
    ],
)
def test_a_mistake_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        build(name)


def test_a_parameter_without_a_value_is_reported_on_every_build(caplog):
    for _ in range(2):
        build("parameter-without-value")
    assert caplog.text.count("M.mo:2: the parameter load.demandMw has no value") == 2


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
