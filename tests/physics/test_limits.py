"""Limits of the machine controls, against the closed-form response at the limit."""

import numpy as np
import pytest

from validation.open_loop import Change, simulate

FAULT = Change("fault10", 1, until_s=0.1)


def run(signal, duration_s, change, **parameters):
    trace = simulate(
        "Validation.NineMachines",
        [signal],
        duration_s,
        [change],
        parameters=parameters,
        sample_s=0.01,
    )
    return trace[signal]


def test_dc_exciter_rises_towards_its_ceiling_with_its_time_constant():
    field_pu = run("g7.exciter.fieldVoltagePu", 0.1, FAULT)
    assert field_pu[0.1] == pytest.approx(10 - (10 - field_pu[0.02]) * np.exp(-0.08 / 0.785), 1e-3)


def test_static_exciter_stops_at_its_limits():
    field_pu = simulate(
        "Grids.Ieee68", ["g9.exciter.fieldVoltagePu"], 2, [Change("load29", 800)], sample_s=0.01
    )
    assert field_pu.to_numpy().max() == 5


def test_valve_opens_at_its_rate_stops_when_open_and_does_not_wind_up():
    # A stiff governor asks for more than the valve can give.
    overload = Change("load8", 200, until_s=10)
    valve_pu = run("g2.governor.valvePu", 11.5, overload, **{"g2.governor.gain": 100})
    assert valve_pu.diff().max() / 0.01 == pytest.approx(0.2, rel=1e-3)
    assert valve_pu.max() == pytest.approx(1, abs=1e-5)
    assert valve_pu[10.0] == pytest.approx(1, abs=1e-5)
    assert valve_pu[11.5] < 0.99
