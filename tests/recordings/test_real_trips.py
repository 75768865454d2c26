"""Real British and Nordic events, against their published sizes."""

import pytest

from studies.real_trips import FOLDER, GB_2019, GB_2023, KNOWN, NORDIC, events_of, first_loss

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="DDFC_EVENTS names no folder")


@pytest.mark.parametrize("lead_s", [None, 10])
@pytest.mark.parametrize(("name", "source"), [(GB_2019, GB_2023), (GB_2023, GB_2019)])
def test_a_design_from_one_british_event_sizes_the_other(name, source, lead_s):
    events = events_of(name, source, lead_s)
    assert first_loss(name, events)["size_mw"] == pytest.approx(KNOWN[name].loss_mw, rel=0.15)
    assert all(event["lasting"] for event in events)
    for surplus in (event for event in events if event["size_mw"] < 0):
        # The only true one: 76 s into the event of 2019, 892 MW were shed and 550 MW lost.
        assert name == GB_2019
        assert surplus["time_s"] - events[0]["time_s"] == pytest.approx(76, abs=1.5)
        assert surplus["size_low_mw"] < 550 - 892 < surplus["size_high_mw"]


def test_the_published_inertia_sizes_the_nordic_event():
    event = first_loss(NORDIC, events_of(NORDIC, NORDIC))
    assert event["size_mw"] == pytest.approx(KNOWN[NORDIC].loss_mw, rel=0.25)
