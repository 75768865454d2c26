"""Imports of the cases in $DDFC_CASES. `python -m validation.imports` checks the larger ones."""

import pytest

from ddfc_fmi.cases.study_text import TOLERANCE
from validation import psse_traces, public_cases
from validation.open_loop import Change, simulate
from validation.psse_traces import LIMITS, TRACES

pytestmark = pytest.mark.skipif(not public_cases.IS_PRESENT, reason="DDFC_CASES names no folder")

LOAD, LINE = "Constant-power load", "Nine units, a line opens"


@pytest.mark.parametrize("name", ["kundur11", "npcc", "wecc240", "activsg500"])
def test_a_case_starts_from_its_solved_power_flow_and_stays_at_rest(name):
    start = public_cases.start_of(name)
    assert start.voltage_error_pu < 0.001
    assert start.drift_mhz < 1


@pytest.mark.parametrize("name", [name for name in psse_traces.TRACES if name not in (LOAD, LINE)])
def test_a_trace_of_psse_is_followed(name):
    assert all(error < LIMITS[kind] for kind, error in psse_traces.errors(name).items())


@pytest.mark.parametrize("name", [name for name, trace in TRACES.items() if trace.limits])
def test_a_trace_is_missed_without_the_limit_or_saturation_that_it_reaches(name):
    errors = psse_traces.errors(name, lifted=True)
    assert any(error > LIMITS[kind] for kind, error in errors.items())


def test_a_constant_power_load_misses_psses_angles_in_the_first_step_alone():
    assert psse_traces.errors(LOAD)["voltage"] < LIMITS["voltage"]
    from_s = psse_traces.EVENT_S + 1.5 * psse_traces.STEP_S
    assert psse_traces.errors(LOAD, from_s)["angle"] < LIMITS["angle"]


def test_the_line_opening_is_too_slight_for_psse_to_balance_so_only_its_voltages_count():
    assert psse_traces.errors(LINE)["voltage"] < LIMITS["voltage"]
    unbalanced_mw, moved_mw = psse_traces.line_opening_balance_mw()
    assert unbalanced_mw > 10 * LIMITS["speed"] * moved_mw


@pytest.mark.parametrize("name", ["kundur11", "npcc"])
def test_speeds_after_a_trip_agree_with_andes(name):
    from validation.andes_trips import LIMIT, speed_errors  # ANDES is slow to import

    assert speed_errors(name, 3, as_in_psse=True).max() < LIMIT


@pytest.mark.parametrize("unit", ["2030_G", "5032_C", "4131_H"])
def test_error_control_follows_steps_of_1_ms_through_a_severe_trip(unit):
    """Converters meet their limits after the first two, and the third is the largest unit."""
    _, fmu = public_cases.imported(*public_cases.files_of("wecc240"))
    names, trip = [f"df[{area}]" for area in range(1, 5)], Change(f"trip_{unit}", 1, 2)
    ours, fine = (
        simulate(fmu, names, 12, [trip], parameters=solver, sample_s=0.1)
        for solver in ({"ddfcTolerance": TOLERANCE}, {"ddfcSolverStep": 0.001})
    )
    assert fine.min().min() < -0.15
    assert (ours - fine).abs().max().max() < 0.5e-3
