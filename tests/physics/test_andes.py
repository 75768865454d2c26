import pytest


@pytest.mark.parametrize("event", ["load step", "trip", "fault", "open tie"])
def test_every_machine_speed_agrees_with_andes_within_2_percent_of_its_peak(event):
    from validation.andes_case import speed_errors  # ANDES is slow to import

    assert (speed_errors(event, duration_s=3) < 0.02).all()
