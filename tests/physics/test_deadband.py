"""The deadband of governors and IBR droop."""

import pytest

from validation.open_loop import Change, simulate

SIGNALS = ["df[2]", "g2.governor.valvePu", "ibr4.powerMw"]


def moved(load_mw, duration_s):
    trace = simulate(
        "Grids.ThreeArea",
        SIGNALS,
        changes=[Change("load8", load_mw)],
        duration_s=duration_s,
        parameters={"deadbandHz": 0.036},
    )
    return trace.iloc[-1] - trace.iloc[0]


def test_inside_the_deadband_no_unit_responds():
    df_hz, valve_pu, ibr_mw = moved(1, 5)
    assert -0.036 < df_hz < -0.005
    assert (valve_pu, ibr_mw) == pytest.approx((0, 0), abs=1e-4)


def test_beyond_it_droop_acts_on_the_excess():
    df_hz, valve_pu, ibr_mw = moved(40, 80)
    excess_pu = -(df_hz + 0.036) / 60
    assert (valve_pu, ibr_mw) == pytest.approx((20 * excess_pu, 20 * 50 * excess_pu), rel=5e-3)
