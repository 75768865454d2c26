"""RAW files of every version, with fields left out, and cases that do not balance."""

import cmath
import json
import math
import re

import powerio
import pytest

from ddfc_fmi import InputError, RunError
from ddfc_fmi.cases.modelica_text import modelica_text
from tests.cases.small_case import GOVERNED, TRIPPED, Generator, texts_of
from tests.cases.support import (
    MATPOWER,
    MODELICA,
    RAW,
    as_version,
    edited,
    grid_of,
    line_of,
    summary_of,
    with_records,
)

SPARSE = """\
0, 100, 33
three buses

1, 'A', 230, 3
2, 'B', 115, 2
3, 'LOAD', 230
0
3, '1', , , , 150, 20
0
0
1, '1', 90
2, , 60
0
1, 3, , , 0.05
0
3, 2, 0, '1', 2
, 0.08
{winding}
{second}
0
Q
"""


def without_version(raw):
    return re.sub(r"^0, 100.0, \d\d, 0, 1, 60.0 .*", "0, 100.0", raw)


@pytest.mark.parametrize("version", range(30, 37))
def test_every_version_gives_the_same_model(tmp_path, version):
    assert modelica_text(grid_of(tmp_path, as_version(version))) == MODELICA


@pytest.mark.parametrize("version", range(30, 37))
def test_a_file_that_states_no_version_is_read_by_its_layout(tmp_path, version):
    grid = grid_of(tmp_path, without_version(as_version(version)))
    assert modelica_text(grid) == MODELICA
    assert "first line has no version" in summary_of(grid)


def test_a_file_that_two_versions_read_differently_is_refused_unless_its_comment_says(tmp_path):
    raw = edited(
        without_version(RAW),
        "205, 1, 0, 1, 1.05, 0.98, 0, 100.0, '', 20.0, 3, 10.0",
        "205, 1, 0, 1, 1, 1, , 100, , 20",
    )
    with pytest.raises(InputError, match=r"line 1: .* as version 31 or 32 or 33; write the right"):
        grid_of(tmp_path, raw)
    stated = raw.replace("0, 100.0", "0, 100.0 / PSS(R)E-33.4  WED", 1)
    assert modelica_text(grid_of(tmp_path, stated)) == MODELICA


def test_fields_that_are_left_out_take_the_formats_defaults(tmp_path):
    grid = grid_of(tmp_path, SPARSE.format(winding=", 0, 0", second=", 0"), None)
    assert [area.name for area in grid.areas] == ["area1"]
    assert [plant.unit.label for plant in grid.plants] == ["1_1", "2_1"]
    assert all(plant.parts["governor"].values["vMax"] == 1 for plant in grid.plants)
    assert [(b.circuit, b.impedance_pu, b.ratio) for b in grid.case.branches] == [
        ("1", 0.05j, 1),
        ("1", 0.08j, 1),
    ]
    assert grid.case.loads[3].power_mva == 150 + 20j


def test_a_transformers_ratio_steps_the_voltage_as_its_windings_say(tmp_path):
    """With no current, the second bus is at the first's voltage times t2 / t1, and lags by ANG1."""
    raw = SPARSE.format(winding="241.5, 0, 30", second="110.4, 0")
    raw = edited(edited(raw, "'B', 115, 2", "'B', 115, 1"), "2, , 60\n", "")
    grid = grid_of(tmp_path, raw, None)
    stepped = grid.case.buses[2].voltage_pu / grid.case.buses[3].voltage_pu
    assert stepped == pytest.approx(cmath.rect(0.96 / 1.05, math.radians(-30)))
    assert "tap=1.09375, shiftDeg=30" in modelica_text(grid)


@pytest.mark.parametrize(("control", "factor"), [(1, 1.15), (3, 1.5)])
@pytest.mark.parametrize("version", [33, 35])
def test_a_correction_table_scales_the_impedance_by_ratio_or_by_angle(
    tmp_path, version, control, factor
):
    old = "1.000, 0.0, -2.0, 0.0, 0.0, 0.0, 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0,"
    raw = edited(RAW, old, f"1.025, 0.0, -2.0, 0, 0, 0, {control}, 0, 1.1, 0.9, 1.1, 0.9, 33, 7,")
    with pytest.raises(InputError, match="no impedance correction table 7"):
        grid_of(tmp_path, raw)
    points = [(-4, 2), (0, 1), (1, 1.1), (1.1, 1.3)]
    table = ", ".join(f"{at}, {x}" + ", 0" * (version > 33) for at, x in points)
    raw = as_version(version, with_records("IMPEDANCE CORRECTION", f"7, {table}", raw=raw))
    branch = next(b for b in grid_of(tmp_path, raw).case.branches if b.start == 304)
    assert branch.impedance_pu == pytest.approx(factor * (0.002 + 0.08j) / 3)


@pytest.mark.parametrize("name", ["KING'S GAP", "O'HARE'S", "JONES'", "KINGS' GAP, N"])
def test_a_name_may_hold_an_apostrophe(tmp_path, name):
    grid = grid_of(tmp_path, edited(RAW, "VALLEY", name))
    assert grid.case.buses[104].name == name
    assert modelica_text(grid) == MODELICA.replace("VALLEY", name)


def test_an_apostrophe_is_read_between_spaces_too(tmp_path):
    raw = edited(RAW, "VALLEY", "KING'S GAP").replace(",", " ")
    assert grid_of(tmp_path, raw).case.buses[104].name == "KING'S GAP"


def test_an_idle_branch_may_name_a_missing_bus(tmp_path):
    record = "102, 7, '1', 0, 0.05, 0, 0, 0, 0, 0, 0, 0, 0, 0"
    raw = with_records("BRANCH", record)
    grid = grid_of(tmp_path, raw)
    assert modelica_text(grid) == MODELICA
    assert f"at a bus that the case lacks: line {line_of(raw, record)}" in summary_of(grid)
    with pytest.raises(InputError, match="names bus 7"):
        grid_of(tmp_path, with_records("BRANCH", record[:-1] + "1"))


def test_a_bypassed_branch_has_no_impedance(tmp_path):
    raw = re.sub(r"(202, 205,.* 0.0, 1),0", r"\1,1", as_version(36))
    branch = next(b for b in grid_of(tmp_path, raw).case.branches if b.end == 205)
    assert (branch.impedance_pu, branch.charging_pu) == (1e-4j, 0)


@pytest.mark.parametrize("added_mw", [0, 60])
def test_a_statcom_gives_reactive_power_alone(tmp_path, added_mw):
    raw = edited(
        RAW, "203, '1', 1, 0.0, 15.0", "203, '1', 0, 0.0, 15.0"
    )  # it takes this one's place
    raw = edited(raw, "203, '1', 1, 2, 3,  50.0", f"203, '1', 1, 2, 3, {50 + added_mw}")
    grid = grid_of(
        tmp_path, with_records("FACTS DEVICE", "'S', 203, 0, 1, 0, 0, 1.0223, 50", raw=raw)
    )
    assert grid.mismatch.was_solved == (not added_mw)
    assert grid.mismatch.slack_mw == pytest.approx(added_mw, rel=0.1, abs=0.1)
    assert grid.case.loads[203].converter_mva.real == 0
    assert abs(grid.case.buses[203].voltage_pu) == pytest.approx(1.0223, abs=1e-4)
    if not added_mw:
        assert grid.case.loads[203].converter_mva.imag == pytest.approx(-15 * 1.0223**2, abs=0.1)
    assert len(grid.plants) == 7


def test_a_series_facts_device_makes_no_active_power(tmp_path):
    raw = with_records("FACTS DEVICE", "'S', 202, 205, 1")
    assert grid_of(tmp_path, raw).mismatch.was_solved
    with pytest.raises(InputError, match=r"not solved.*series FACTS device"):
        grid_of(tmp_path, edited(raw, "1, 2, 4,  80.0", "1, 2, 4, 140.0"))


@pytest.mark.parametrize(
    ("load_mw", "outputs_mw", "said"),
    [
        (700, [100, 250, 350], "the other units took +400 MW"),
        (100, [0, 50, 50], "the other units took -100 MW"),
        (1200, [200, 400, 600], "Dispatched above their own Pmax: 1 unit, 200 MW: 1_1"),
    ],
)
def test_what_the_slack_cannot_give_is_shared_by_room(tmp_path, load_mw, outputs_mw, said):
    case = f"""function mpc = small
    mpc.version = '2';
    mpc.baseMVA = 100;
    mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 {load_mw} 0 0 0 1 1 0 230 1 1.1 0.9];
    mpc.gen = [1 50 0 100 -100 1 100 1 100 0
               2 100 0 200 -200 1 100 1 400 0
               2 100 0 200 -200 1 100 1 600 0];
    mpc.branch = [1 2 0 0.02 0 0 0 0 0 0 1 -360 360];
    """
    grid = grid_of(tmp_path, case, None)
    assert [plant.dispatch_mw for plant in grid.plants] == pytest.approx(outputs_mw, abs=1e-3)
    assert said in summary_of(grid)


def test_the_island_with_the_load_is_kept_rather_than_one_that_only_generates(tmp_path):
    raw, dyr = texts_of(TRIPPED, GOVERNED, Generator(50, 400))
    raw = edited(raw, "2, 'TOWN', 230, 2", "2, 'TOWN', 230, 2\n3, 'FAR', 230, 3")
    grid = grid_of(tmp_path, edited(raw, "1, '1', 100", "3, '1', 300\n1, '1', 100"), dyr)
    assert list(grid.case.buses) == [1, 2]


@pytest.mark.parametrize(
    ("raw", "key"),
    [(RAW, key) for key in ("in_service", "tap", "shift", "charging", "mag_b", "mbase")]
    + [(MATPOWER, "pmax"), (MATPOWER, "name")],
    ids=lambda value: value[:12].strip(),
)
def test_a_key_that_powerio_renames_stops_the_import(tmp_path, monkeypatch, raw, key):
    serialize = powerio.serialize

    def renamed(module):
        text = serialize(module).text.replace(json.dumps(key), '"renamed"')
        return type("Serialised", (), {"text": text})

    monkeypatch.setattr(powerio, "serialize", renamed)
    with pytest.raises(RunError, match=f'gives no "{key}"'):
        grid_of(tmp_path, raw, None)
