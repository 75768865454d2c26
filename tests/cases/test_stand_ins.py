"""A stand-in keeps what its record states, invents no response, and is named."""

import re
import tomllib

import pytest

from ddfc_fmi import InputError
from ddfc_fmi.cases.modelica_text import modelica_text
from ddfc_fmi.cases.study_text import map_text, scenario_text, settled_fall_hz
from tests.cases.small_case import (
    GENROU,
    GOVERNED,
    MACHINE,
    SEXS,
    TGOV1,
    TRIPPED,
    Generator,
    texts_of,
)
from tests.cases.support import DYR, MATPOWER, MODELICA, edited, grid_of, summary_of

# With the governed unit alone, (150 + 400 x 20 f - 50) / (1 - f) = 200 MW, if both others spin.
ALONE_HZ = 60 * 100 / 8200


def third_unit(folder, *records, stand_ins=True, **details):
    third = Generator(50, 400, records, **details)
    grid = grid_of(folder, *texts_of(TRIPPED, GOVERNED, third), stand_ins=stand_ins)
    return grid, grid.plants[2]


def test_unknown_models_are_refused_together_with_their_counts_and_megawatts(tmp_path):
    dyr = DYR.replace("'TGOV1'", "'TGOV5'").replace("'IEEEST'", "'PSS4B'") + "102 'LVSHBL' 1 0 /"
    with pytest.raises(InputError) as caught:
        grid_of(tmp_path, dyr=dyr)
    lines = [line.strip() for line in str(caught.value).splitlines()]
    assert lines[1:-1] == [
        "PSS4B: 1 unit, 147 MW: 101_1",
        "TGOV5: 2 units, 347 MW: 101_2, 301_1",
        "LVSHBL: 1 record",
    ]
    assert "--stand-ins" in lines[-1]
    grid = grid_of(tmp_path, dyr=dyr, stand_ins=True)
    summary, assumed = summary_of(grid), tomllib.loads(map_text(grid))["assumptions"]
    assert "TGOV5, from which no droop can be read" in summary
    assert "PSS4B, which has no stand-in" in summary
    assert "LVSHBL, which has no stand-in (1 record)" in summary
    assert assumed["typical_share"] == pytest.approx((2 * 146.68 + 200) / 883.36, abs=1e-3)
    assert assumed["lost_damping"] == ["the stabiliser PSS4B (1 unit, 147 MW: 101_1)"]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("303 'GENCLS' 1", "303 'GENCLS' 9", "units that the case lacks: GENCLS on line 25"),
        ("'IEEEG1' 1   0 0", "'IEEEG1' 1   101 2", "IEEEG1 with a second shaft"),
        ("'SEXS'   2 ", "'USRMDL' 2 'MYAVR' ", "MYAVR (a user's model): 1 unit, 147 MW"),
    ],
)
def test_what_the_library_cannot_model_is_refused(tmp_path, old, new, named):
    with pytest.raises(InputError, match=re.escape(named)):
        grid_of(tmp_path, dyr=edited(DYR, old, new))


@pytest.mark.parametrize(
    "record",
    [
        "'GENQEC' ID 1 6 0.04 0.8 0.06 2 1.5 1.8 1.7 0.3 0.5 0.25 0.25 0.15 0 0 0",
        "'USRMDL' ID 'GENQECU' 1 1 1 16 6 1 1 6 .04 0 .06 2 1.5 1 .7 .3 .7 .25 .25 .15 0 0 0",
        "'GENDCO' ID 6 0.04 0.8 0.06 2 1.5 1.8 1.7 0.3 0.5 0.25 0.15 0 0 0.1",
        "'GENTRA' ID 6 2 1.5 1.8 1.7 0.3 0 0 0",
    ],
)
def test_a_machine_keeps_its_inertia_and_damping(tmp_path, record):
    grid, plant = third_unit(tmp_path, record)
    assert (plant.inertia_mws, plant.response_of("machine").damping_pu) == (800, 1.5)
    assert "by a typical GENROU with its inertia" in summary_of(grid)


GAS = (
    "25 0 0.05 1 0.04 0.2 200 0.25 1.0 -0.1 0.01 0.77 1 0.05 1 0.4 0 0.2 0.8 15 2.5 450 3.3 700 550"
)


@pytest.mark.parametrize(
    ("record", "model", "gain", "most_mw"),
    [
        ("'TGOV2' ID 0.04 0.4 0.8 0 0.3 6 0 0.1 0.1 1 2", "TGOV1", 25, 320),
        ("'TGOV3' ID 20 0 0 0.2 0.1 -0.1 0.9 0 0.3 0.2 7 0.3 0.5 0.3 1 2 3 1", "TGOV1", 16, 288),
        ("'IEEEG2' ID 10 20 4 0.5 0.7 0 1.5", "HYGOV", 10, 280),
        ("'IEEEG3' ID 0.2 0.04 0.2 -0.2 0.5 0 0.06 0.3 4 1 0.5 1 1.5 1.2", "HYGOV", 20, 240),
        ("'DEGOV1' ID 0 0.01 0.02 0.2 20 0.25 0.01 0.04 0.02 0.6 0 0.1 0.1", "TGOV1", 10, 240),
        (f"'GAST2A' ID {GAS} -0.3 1.3 0.5 950 0.23 950", "TGOV1", 12.5125, 200),
        ("'TGOV1D' ID 0.05 0.4 0.9 0 2 6 0 0.001 -0.001 300", "TGOV1", 15, 270),
        ("'HYGOVD' ID 0.05 0.3 4 0.05 0.4 0.2 0.9 0 1 1 0 0.1 0.001 -0.001 0", "HYGOV", 20, 320),
        (
            "'IEEEG1' ID 1 2 20 0 0 0.2 0.1 -0.1 0.9 0 0.3 0.3 0.2 7 0.3 0.2 0 0 0 0 0 0",
            "TGOV1",
            12,
            216,
        ),
    ],
)
def test_a_governor_keeps_its_droop_and_limit(tmp_path, record, model, gain, most_mw):
    _, plant = third_unit(tmp_path, *MACHINE, record)
    assert plant.parts["governor"].model == model
    assert plant.response_of("governor").gain_pu == pytest.approx(gain)
    assert plant.dispatch_mw + plant.headroom_mw == pytest.approx(most_mw)


@pytest.mark.parametrize(
    "record",
    [
        "'IEEEG2' ID 0 20 4 0.5 0.7 0 1.5",
        "'TGOV2' ID 0 0.4 0.8 0 0.3 6 0 0.1 0.1 1 2",
        "'WEHGOV' ID 1 2 3",
        "'USRMDL' ID 'OURS' 5 0 0 1 1 0 0.05",
        "'IEESGO' ID 0.1 0 0.2 0.25 7 0.5 0 0.7 0.4 1 0",
        "'TGOV1' ID 0.05 0.4 0.125 0 2 6 0",
    ],
)
def test_a_governor_with_no_gain_or_headroom_to_show_gives_no_response(tmp_path, record):
    grid, _ = third_unit(tmp_path, *MACHINE, record)
    assert settled_fall_hz(grid) == pytest.approx(ALONE_HZ, 1e-4)
    assert [plant.unit.label for plant in grid.areas[0].regulating] == ["1_2"]


@pytest.mark.parametrize(
    ("records", "options"),
    [
        ((), {"wind": 1, "stand_ins": False}),
        ((SEXS, TGOV1), {"stand_ins": False}),
        (("'WT3G1' ID 30 0.8 30 0 0.1 1.5", "'WT3E1' ID 0 1"), {}),
        (("'CSVGN1' ID 150 0 0 0 0 0.05 0 1 0 100",), {}),
        (("'USRMDL' ID 'OURS' 1 1 0 1 1 0 5", TGOV1), {}),
    ],
)
def test_a_converter_a_compensator_or_a_unit_with_no_model_is_a_fixed_injection(
    tmp_path, records, options
):
    grid, plant = third_unit(tmp_path, *records, **options)
    assert (plant.parts, plant.inertia_mws, plant.rise_mw(0.01)) == ({}, 0, 0)
    assert "Standard.Injection unit_2_3" in modelica_text(grid)
    assert re.search(r"fixed injection.*1 unit, 50 MW: 2_3", summary_of(grid))
    assert grid.typical_share == pytest.approx(0.25)


@pytest.mark.parametrize("flag", [1, 2])
def test_a_baseloaded_unit_does_not_raise_its_power(tmp_path, flag):
    grid, _ = third_unit(tmp_path, *MACHINE, TGOV1, baseload=flag, stand_ins=False)
    assert settled_fall_hz(grid) == pytest.approx(ALONE_HZ, 1e-4)
    assert f"baseload={flag}" in modelica_text(grid)
    assert "baseload flag" in summary_of(grid)


def test_a_case_with_nothing_to_set_its_frequency_is_refused(tmp_path):
    with pytest.raises(InputError, match="nothing would set the frequency"):
        grid_of(tmp_path, *texts_of(Generator(100, 200, (SEXS,))))


def test_with_no_dyr_the_units_are_typical_but_wind_and_solar_stay_fixed(tmp_path):
    grid = grid_of(tmp_path, dyr=None)
    assert "There is no DYR file, so all 7 units are typical machines" in summary_of(grid)
    assert all(part.is_typical for plant in grid.plants for part in plant.parts.values())
    assert grid.typical_share == 1
    fuels = "mpc.genfuel = {\n 'coal';\n 'wind'; % it's a farm\n 'ng';\n 'solar';\n};\n"
    matpower = grid_of(tmp_path, MATPOWER + fuels, None)
    assert [plant.is_machine for plant in matpower.plants] == [True, False, True]
    raw, _ = texts_of(TRIPPED, GOVERNED, Generator(50, 400, wind=1), Generator(0, 80, most_mw=9999))
    assert [p.is_machine for p in grid_of(tmp_path, raw, None).plants] == [True, True, False, False]


@pytest.mark.parametrize(
    ("base_mva", "most_mw", "rating_mva"),
    [(100, 9, 10), (100, 450, 500), (12, 9, 12), (9999, 9, 10), (400, 9, 10), (400, 9999, 400)],
)
def test_a_typical_machine_is_rated_by_the_unit_and_not_by_a_placeholder(
    tmp_path, base_mva, most_mw, rating_mva
):
    raw, _ = texts_of(TRIPPED, GOVERNED, Generator(5, base_mva, most_mw=most_mw))
    raw = re.sub(r"(2, '3', 5, 0), \S+, \S+,", r"\1, 0, 0,", raw)  # it makes no reactive power
    plant = grid_of(tmp_path, raw, None).plants[2]
    assert plant.inertia_mws == pytest.approx(4 * rating_mva)
    assert plant.dispatch_mw + plant.headroom_mw == pytest.approx(min(most_mw, rating_mva))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("101 'SEXS'   2", "101 'SEXS'   3", "units that the case lacks: SEXS on line 8"),
        ("301 'IEEEX1'", "303 'IEEEX1'", "IEEEX1, where it has nothing to act on"),
        (
            "0.05 0.5  0.9",
            "0.05 0.5  0.3",
            "limit is moved to a dispatch that lies beyond it (1 unit",
        ),
        ("3.0  0.9 2.0", "3.0  0.5 2.0", "beyond it (1 unit, 180 MW: 201_1)"),
        (
            "0.9 0.0\n                 0.3 0.3 0",
            "0.6 0.0 0.3 0 0",
            "beyond it (1 unit, 147 MW: 101_1)",
        ),
        ("7.0 0.4 0 ", "7.0 0.4 0.2 ", "K2, K4, K6 and K8 give no power"),
        ("1   3.0 4.0", "1   0 0", "infinite bus"),
        ("PV  0 0 0 '0'", "PV  0 202 205 '1'", "REPCA1 meters its own output, not a branch"),
    ],
)
def test_a_record_that_is_not_used_as_it_stands_is_in_the_summary(tmp_path, old, new, said):
    assert said not in summary_of(grid_of(tmp_path))
    assert said in summary_of(grid_of(tmp_path, dyr=edited(DYR, old, new)))


@pytest.mark.parametrize(
    ("extra", "said"),
    [
        ("301 'TGOV1' '1' .05 .5 .9 0 2.4 8 0 /", "repeating another: TGOV1 on line 26"),
        (
            "201 'TGOV1' 2 0 0 0 /\n201 'TGOV5' 2 /",
            "3 DYR records of units that are out of service",
        ),
        ("999 'GENROU' 1 0 /", "of units that the case lacks: GENROU on line 26"),
        ("Line 'Toggle' Line_1 1.0 /", "1 Toggle record"),
        ("# it's the end\n0 /", "Left out"),
    ],
)
def test_an_untidy_dyr_file_gives_the_same_model(tmp_path, extra, said):
    grid = grid_of(tmp_path, dyr=DYR + extra)
    assert modelica_text(grid) == MODELICA
    assert said in summary_of(grid)


def test_two_records_that_differ_are_refused_by_line_or_else_the_last_is_taken(tmp_path):
    records = (GENROU, TGOV1, TGOV1.replace("0.05", "0.1"))
    with pytest.raises(InputError, match=r"line 8: unit 2_3 has TGOV1 on line 7 already"):
        third_unit(tmp_path, *records, stand_ins=False)
    grid, plant = third_unit(tmp_path, *records)
    assert plant.response_of("governor").gain_pu == 10
    assert "overruled by a later one: TGOV1 on line 7" in summary_of(grid)


def test_a_standard_model_written_as_a_users_model_is_that_model(tmp_path):
    dyr = edited(DYR, "'REGCA1' PV ", "'USRMDL' PV 'REGCAU1' 101 1 1 14 3 4")
    assert modelica_text(grid_of(tmp_path, dyr=dyr)) == MODELICA


@pytest.mark.parametrize(
    ("record", "water_s", "transient_droop", "reset_s"),
    [
        ("'IEEEG3' ID 0.2 0.04 0.2 -0.2 0.5 0 0.06 0.3 4 1.1 0.5 1 1.5 1.2", 1.1, 0.3, 4),
        ("'IEEEG2' ID 10 20 4 0.5 0.7 0 1.6", 1.6, 2.5 * 1.6 / 8, 5 * 1.6),
    ],
)
def test_a_water_turbine_keeps_its_water_column(
    tmp_path, record, water_s, transient_droop, reset_s
):
    values = third_unit(tmp_path, *MACHINE, record)[1].parts["governor"].values
    found = values["tw"], values["rTemporary"], values["tr"]
    assert found == pytest.approx((water_s, transient_droop, reset_s))


def test_typical_units_answer_with_five_per_cent_droop(tmp_path):
    raw, _ = texts_of(TRIPPED, GOVERNED, Generator(50, 400))
    assert settled_fall_hz(grid_of(tmp_path, raw, None)) == pytest.approx(60 * 100 / 16_200, 1e-4)


def test_a_solar_plant_answers_a_fall_with_its_upward_droop_beyond_its_deadband(tmp_path):
    dyr = edited(edited(DYR, "'0'  0 1 0", "'0'  0 1 1"), "0.1 20 0 /", "0.1 20 5 /")
    solar = next(plant for plant in grid_of(tmp_path, dyr=dyr).plants if plant.is_converter)
    assert solar.rise_mw(0.01) == pytest.approx(100 * 5 * (0.01 - 0.0006))
    assert (solar.rise_mw(0.0005), solar.rise_mw(0.5)) == pytest.approx((0, 40))


def test_a_trip_beyond_the_headroom_has_no_settled_frequency(tmp_path):
    tight = Generator(50, 400, (*MACHINE, "'TGOV1' ID 0.05 0.4 0.25 0 2 6 0"))
    grid = grid_of(tmp_path, *texts_of(TRIPPED, tight))
    assert "lack the headroom" in scenario_text(grid)
