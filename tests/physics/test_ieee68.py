import pytest

from validation import ieee68


def test_power_flow_is_the_published_one():
    error_pu, error_deg = ieee68.power_flow_errors()
    assert error_pu < 2e-5
    assert error_deg < 0.002


def test_the_four_inter_area_modes_are_the_benchmarks():
    modes = ieee68.inter_area_modes()
    assert modes.frequency_hz.tolist() == pytest.approx(
        ieee68.MODES.frequency_hz.tolist(), abs=0.005
    )
    assert modes.damping.tolist() == pytest.approx(ieee68.MODES.damping.tolist(), abs=0.005)
