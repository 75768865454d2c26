"""The power flow, the areas and the batteries of an import."""

import cmath
import math
import re

import numpy as np
import pytest

from ddfc_fmi import InputError
from ddfc_fmi.cases.importing import read_grid
from ddfc_fmi.cases.summary_text import WIDTH, rewrapped, summary_text
from tests.cases.support import (
    DYR,
    FILES,
    MATPOWER,
    RAW,
    edited,
    grid_of,
    summary_of,
    voltages,
    with_records,
)

SOLVED = read_grid(*FILES)
FLAT = re.sub(r"(?m)^(\d+, '[A-Z].*), [\d.]+, +[-\d.]+$", r"\1, 1.0, 0.0", RAW)
DC_LINK = (
    "'LINK', 1, 5.0, 40.0, 500.0, 0, 0, 0, 'I', 0, 20, 1.0",
    "102, 2, 30, 5, 0, 10, 230, 1, 1, 1.5, 0.5, 0.00625, 0, 0, 0, '1', 0",
    "302, 2, 30, 15, 0, 10, 230, 1, 1, 1.5, 0.5, 0.00625, 0, 0, 0, '1', 0",
)


def unit_of(grid, label):
    return next(unit for unit in grid.case.units if unit.label == label)


def test_a_flat_case_is_solved_to_its_set_points_and_reactive_limits(tmp_path):
    grid = grid_of(tmp_path, FLAT)
    assert "The case is NOT solved" in summary_of(grid)
    assert "The case is solved" in summary_of(SOLVED)
    assert abs(grid.case.buses[104].voltage_pu) == pytest.approx(1.02)  # held from bus 103
    assert unit_of(grid, "303_1").output_mva == pytest.approx(30 + 10j)
    assert abs(grid.case.buses[303].voltage_pu) < 1.03
    assert voltages(grid) == pytest.approx(voltages(SOLVED), abs=2e-5)


def test_a_matpower_case_balances_by_the_formulas_of_its_manual(tmp_path):
    grid = grid_of(tmp_path, MATPOWER, None, nominal_hz=50)
    one, two, three = voltages(grid)
    tap = cmath.rect(0.98, math.radians(3))
    leaving = (three - two) / 0.1j + 0.01j * three + (three - one / tap) / 0.1j + 0.1j * three
    assert 100 * three * leaving.conjugate() == pytest.approx(-150 - 40j)
    assert (abs(one), abs(two)) == pytest.approx((1.03, 1.02))
    outputs_mw = {unit.label: unit.output_mva.real for unit in grid.case.units}
    assert outputs_mw == pytest.approx({"1_1": 100, "2_1": 60, "2_2": 30})
    assert grid.case.nominal_hz == 50


def test_three_windings_meet_at_a_star_that_has_the_stated_impedances():
    (star,) = SOLVED.case.inner_buses
    own = {b.start: b.impedance_pu for b in SOLVED.case.branches if b.end == star}
    pairs = [own[202] + own[203], own[203] + own[204], own[204] + own[202]]
    assert pairs == pytest.approx([0.001 + 0.06j, 0.002 + 0.1j, 0.002 + 0.12j])


def test_a_winding_that_is_off_cuts_off_its_bus_and_the_summary_says_what_is_lost(tmp_path):
    grid = grid_of(tmp_path, edited(RAW, "2, 'CITY', 1,", "2, 'CITY', 3,"))
    assert "main grid: 1 bus (204) with 0 MW of load and 1 unit, 60 MW: 204_PV" in summary_of(grid)


def test_a_dc_link_of_an_unsolved_case_is_a_fixed_injection_of_its_schedule(tmp_path):
    grid = grid_of(tmp_path, with_records("TWO-TERMINAL DC", *DC_LINK, raw=FLAT))
    drawn_mw = [grid.case.loads[bus].converter_mva.real for bus in (102, 302)]
    assert drawn_mw == pytest.approx([40, -40], abs=0.1)
    assert "Each DC link, at 2 buses, by a fixed draw of its schedule" in summary_of(grid)


def test_a_device_with_no_model_draws_what_a_solved_case_leaves_at_its_bus(tmp_path):
    raw = edited(RAW, "205, '2', 1,", "205, '2', 0,")
    grid = grid_of(tmp_path, with_records("INDUCTION MACHINE", "205, '1', 1", raw=raw))
    assert grid.case.loads[205].converter_mva == pytest.approx(20 + 5j, abs=0.1)
    assert "Each induction machine, at 1 bus, by a fixed draw" in summary_of(grid)


def test_a_step_up_transformer_in_a_generators_record_becomes_a_branch(tmp_path):
    grid = grid_of(tmp_path, edited(RAW, "0.30, 0.0, 0.0, 1.0", "0.30, 0.0, 0.1, 1.0"))
    unit, outer = unit_of(grid, "303_1"), abs(grid.case.buses[303].voltage_pu)
    loss_mvar = 0.1 * abs(30 + 10j) ** 2 / 60 / outer**2
    assert unit.output_mva == pytest.approx(30 + (10 + loss_mvar) * 1j, abs=0.05)
    assert grid.area_of(unit.terminal_bus) == "area3"


@pytest.mark.parametrize(
    ("members", "buses"),
    [
        ({"west": "1,3"}, {"area2": 6, "west": 8}),
        ({"all": "1-3"}, {"all": 14}),
        ({"area1": "zone:4"}, {"area1": 5, "area2": 5, "area3": 4}),
        ({"all": "1-3", "city": "bus:201-204"}, {"all": 9, "city": 5}),
    ],
)
def test_areas_are_merged_and_redrawn_with_their_ties(members, buses):
    grid = read_grid(*FILES, areas=members)
    assert {area.name: len(area.buses) for area in grid.areas} == buses
    for area in grid.areas:
        crossing = [(b.start in area.buses) - (b.end in area.buses) for b in grid.case.branches]
        assert area.ties == [(index, sign) for index, sign in enumerate(crossing) if sign]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"areas": {"west": "7"}}, "the case has no area 7"),
        ({"areas": {"west": "owner:1"}}, "cannot read"),
        ({"areas": {"a b": "1"}}, "a name is a letter"),
        ({"areas": {"one": "1", "two": "1,2"}}, "later areas take all of its buses"),
        ({"batteries_mw": {999: 10}}, "no such bus"),
        ({"batteries_mw": {102: np.nan}}, "above 0 MW"),
        ({"nominal_hz": 0}, "above 0 Hz"),
    ],
)
def test_a_wrong_option_is_explained(options, cause):
    with pytest.raises(InputError, match=cause):
        read_grid(*FILES, **options)


def test_default_batteries_cover_each_areas_largest_unit_from_load_buses(tmp_path):
    grid = grid_of(tmp_path, RAW, DYR)
    assert grid.batteries_mw.keys() <= grid.case.loads.keys()
    for area, largest_mw in zip(grid.areas, (146.7, 180, 200), strict=True):
        total_mw = sum(grid.batteries_mw.get(bus, 0) for bus in area.buses)
        assert total_mw == pytest.approx(1.25 * largest_mw, rel=0.01)
    assert grid.batteries_mw[202] > grid.batteries_mw[203]  # which is behind a transformer


def test_batteries_are_shared_by_short_circuit_power_until_it_is_ten_times_their_own(tmp_path):
    lines_pu = {2: 0.25, 3: 0.75, 4: 1.75, 5: 2.25, 6: 3.75}  # each from a machine of 0.25 pu
    buses = "".join(f"{bus} 1 6 0 0 0 1 1 0 230 1 1.1 0.9;" for bus in lines_pu)
    branches = "".join(f"1 {bus} 0 {x} 0 0 0 0 0 0 1 -360 360;" for bus, x in lines_pu.items())
    case = f"""function mpc = star
    mpc.version = '2';
    mpc.baseMVA = 100;
    mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; {buses}];
    mpc.gen = [1 30 0 100 -100 1 100 1 90 0];
    mpc.branch = [{branches}];
    """
    strengths_mva = {2: 200, 3: 100, 4: 50, 5: 40}  # three would have under 10 x 37.5 MW
    shares_mw = {bus: 37.5 * mva / 390 for bus, mva in strengths_mva.items()}
    assert grid_of(tmp_path, case, None).batteries_mw == pytest.approx(shares_mw, rel=0.04)


def test_units_at_a_bus_stand_at_the_same_point_of_their_reactive_ranges(tmp_path):
    case = edited(MATPOWER, "2  60  0   50   -50", "2  60  0   150  -10")
    wide, narrow = (
        unit_of(grid_of(tmp_path, case, None), x).output_mva.imag for x in ("2_1", "2_2")
    )
    assert (wide + 10) / 160 == pytest.approx((narrow + 50) / 100)


def test_an_areas_frequency_is_weighted_by_inertia_or_else_read_at_its_largest_load(tmp_path):
    assert SOLVED.areas[0].meters == pytest.approx({101: 3000 / 3880, 103: 880 / 3880})
    areas = grid_of(tmp_path, areas={"town": "bus:202-205"}).areas
    assert areas[-1].meters == {203: 1}  # 102 MW at its solved voltage, to 205's 100


def test_the_summary_is_fitted_to_a_narrow_terminal_with_no_word_lost():
    summary = summary_text(SOLVED)
    narrow = rewrapped(summary, 79)
    assert max(map(len, narrow.splitlines())) <= 79
    assert (narrow.split(), rewrapped(summary, WIDTH)) == (summary.split(), summary)
