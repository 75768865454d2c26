"""TimeTable and CombiTimeTable. With MODELICAPATH, also as the Standard Library declares them."""

import os
from pathlib import Path

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

from ddfc_fmi.errors import InputError
from ddfc_fmi.export import build_fmu

HERE = Path(__file__).parent
HOMES = [Path(home, "Modelica") for home in os.environ.get("MODELICAPATH", "").split(os.pathsep)]
LIBRARIES = [HERE / "Interfaces.mo", *[x for x in HOMES if (x / "package.mo").is_file()][:1]]
TIMES, FIRST, SECOND = np.array(
    [[0.1, 0.5, 0.8, 1.3, 1.4, 2], [1, 3, 3, -1, 0, 2.5], [5, 4, 4, 2, 7, 7.5]]
)
# OpenModelica 1.27.1 with the Standard Library 4.0.0, at 0.33, 0.99, 1.32, 1.65 and 2.31 s.
SPLINES = {
    "akima": [2.361948, 1.471292, -0.883059, 1.340352, 2.8875],
    "makima": [2.355699, 1.510869, -0.905841, 1.372645, 2.790625],
    "fritsch": [2.431031, 1.706176, -0.91687, 1.242011, 3.791667],
    "steffen": [2.431031, 1.706176, -0.922667, 1.396123, 3.791667],
}


@pytest.fixture(params=LIBRARIES, ids=lambda path: path.name)
def library(request):
    return request.param


@pytest.fixture
def profiles(load, library):
    return load(build_fmu(HERE / "Profiles.mo", libraries=[library]))


def test_lines_and_stairs_follow_their_rows_and_a_parameter(profiles):
    profiles.start({"peak": 4})
    for _ in range(120):
        t = profiles.advance(0.0371).time_s
        plain, slope = (0, 0) if t < 0.5 else (4 * (t - 0.5), 4) if t < 1.5 else (t - 2.5, 1)
        row = np.searchsorted(TIMES, 0.1 + (t - 0.1) % 1.9) - 1
        expected = {
            "plain.y": 10 + plain,
            "slope": slope,
            "held.y[1]": 1 + np.interp(t, 0.6 + 0.7 * TIMES, FIRST),
            "held.y[2]": 2 + np.interp(t, 0.6 + 0.7 * TIMES, SECOND),
            "stairs.y[1]": SECOND[row],
        }
        assert {name: profiles[name] for name in expected} == pytest.approx(expected)


def test_a_pulse_shorter_than_the_step_is_integrated_exactly(profiles):
    assert profiles.start().advance(1)["energy"] == pytest.approx(1)


def test_splines_agree_with_openmodelica(profiles):
    profiles.start()
    for k, span_s in enumerate([0.33, 0.66, 0.33, 0.33, 0.66]):
        profiles.advance(span_s)
        for name, values in SPLINES.items():
            assert profiles[f"{name}.y[1]"] == pytest.approx(values[k], abs=1e-6)


def test_a_table_without_extrapolation_ends_the_run(profiles):
    assert profiles.start().advance(5)["strict.y[1]"] == pytest.approx(1)
    with pytest.raises(FMICallException):
        profiles.advance(0.1)
    assert "The time is outside the table" in profiles.log[-1]
    assert "in strict" in profiles.log[-1]


def test_times_that_a_parameter_puts_out_of_order_stop_the_start(load, source, library):
    body = "parameter Real t = 1; Modelica.Blocks.Sources.TimeTable a(table=[0,0; t,1; 2,0]);"
    model = load(build_fmu(source(body), libraries=[library]))
    with pytest.raises(FMICallException):
        model.start({"t": 3})
    assert "must increase" in model.log[-1]


@pytest.mark.parametrize(
    ("modifiers", "message"),
    [
        ("tableOnFile=true", r"table of load being in a file; write it as table=.*openmodelica"),
        ("table=[0, 1], columns={3}", "load.columns has 3"),
        ("table=fill(0.0, 0, 2)", "load.table needs at least one row"),
    ],
)
def test_a_table_that_cannot_be_played_is_named(source, library, modifiers, message):
    path = source(f"Modelica.Blocks.Sources.CombiTimeTable load({modifiers});")
    with pytest.raises(InputError, match=message):
        build_fmu(path, libraries=[library])
