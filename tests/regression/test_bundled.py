"""Every bundled scenario matches its reference, and small changes do not."""

import pytest

from ddfc_fmi import bundled, check

NAMES = bundled.names(bundled.SCENARIOS)


@pytest.mark.parametrize("name", NAMES)
def test_a_bundled_scenario_matches_its_reference(name):
    outcome = check(name)
    assert outcome, str(outcome)


def test_the_references_are_compact_and_each_has_a_scenario():
    folders = sorted((bundled.SCENARIOS / "references").iterdir())
    assert [folder.name for folder in folders] == NAMES
    for folder in folders:
        assert sum(file.stat().st_size for file in folder.iterdir()) < 150_000


def failed_controllers(settings):
    (outcome,) = check("load-step-60", settings=settings).scenarios
    failed = {
        name
        for name, comparison in outcome.comparisons.items()
        if any(signal.excess > 0 for signal in comparison.signals if signal.unit == "Hz")
    }
    return failed, outcome


@pytest.mark.parametrize("machine", ["G1", "G2", "G5"])  # one in each area
def test_five_percent_of_one_machines_inertia_fails_the_check(machine):
    failed, outcome = failed_controllers({f"parameters.inertiaScale{machine}": 1.05})
    assert {"droop", "data-driven"} <= failed
    assert f"scenario.parameters.inertiaScale{machine}: not set -> 1.05" in str(outcome)


@pytest.mark.parametrize("delay", ["measurement_delay_s", "command_delay_s"])
def test_one_more_sample_of_delay_fails_the_check(delay):
    failed, outcome = failed_controllers({f"channel.{delay}": 0.4})
    assert failed == set(outcome.comparisons) - {"droop"}
    assert f"scenario.channel.{delay}: 0.3 -> 0.4" in str(outcome)
