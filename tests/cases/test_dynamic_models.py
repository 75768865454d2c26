"""Nothing in a DYR file is dropped without a word."""

import re

import pytest

from ddfc_fmi import InputError
from ddfc_fmi.bundled import LIBRARY
from ddfc_fmi.cases.model_table import MODELS
from tests.cases.support import DYR, MODELICA, edited, grid_of, summary_of

FOREIGN = (
    edited(DYR, "'TGOV1'  2", "'GGOV1'  2")
    .replace("'TGOV1'", "'GGOV1'")
    .replace("'IEEEST'", "'PSS2A'")
    .replace("301 'GENROU'", "301 'GENROE'")
    + "102 'LDSHBL' 1  59.3 0.1 0.1 /\n"
)


def parts_of(grid, label):
    return next(plant.parts for plant in grid.plants if plant.unit.label == label)


def test_the_example_uses_every_model_and_the_library_has_each():
    assert set(re.findall(r"redeclare Standard\.(\w+)", MODELICA)) == set(MODELS)
    assert all((LIBRARY / "Standard" / f"{name}.mo").is_file() for name in MODELS)


def test_unknown_models_are_refused_together_with_their_counts_and_megawatts(tmp_path):
    with pytest.raises(InputError) as caught:
        grid_of(tmp_path, dyr=FOREIGN)
    lines = [line.strip() for line in str(caught.value).splitlines()]
    assert lines[1:-1] == [
        "PSS2A: 1 unit, 147 MW: 101_1",
        "GGOV1: 2 units, 347 MW: 101_2, 301_1",
        "GENROE: 1 unit, 200 MW: 301_1",
        "LDSHBL: 1 record",
    ]
    assert "--stand-ins" in lines[-1]


def test_stand_ins_are_named_in_the_summary(tmp_path):
    grid = grid_of(tmp_path, dyr=FOREIGN, stand_ins=True)
    summary = summary_of(grid)
    assert "GGOV1, by a typical TGOV1 (2 units, 347 MW: 101_2, 301_1)" in summary
    assert "GENROE, by GENROU with the same data" in summary
    assert "PSS2A, which has no stand-in" in summary
    assert "LDSHBL, which has no stand-in (1 record)" in summary
    assert "stabiliser" not in parts_of(grid, "101_1")
    assert parts_of(grid, "301_1")["machine"].values["h"] == 4.5
    assert parts_of(grid, "301_1")["governor"].values["vMax"] == pytest.approx(380 / 420)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("303 'GENCLS' 1   3.0 4.0 /", "", "no machine or converter model: 1 unit, 30 MW: 303_1"),
        ("303 'GENCLS' 1", "303 'GENCLS' 9", "units that the case lacks: GENCLS on line 25"),
        ("'IEEEG1' 1   0 0", "'IEEEG1' 1   101 2", "IEEEG1 with a second shaft"),
        ("'IEEEST' 1   1 0", "'IEEEST' 1   2 0", "IEEEST with input 2 or 6"),
        ("'SEXS'   2 ", "'USRMDL' 2 'MYAVR' ", "MYAVR (as USRMDL): 1 unit, 147 MW"),
    ],
)
def test_what_the_library_cannot_model_is_refused(tmp_path, old, new, named):
    with pytest.raises(InputError, match=re.escape(named)):
        grid_of(tmp_path, dyr=edited(DYR, old, new))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("101 'SEXS'   2", "101 'SEXS'   3", "units that the case lacks: SEXS on line 8"),
        ("301 'IEEEX1'", "303 'IEEEX1'", "IEEEX1, where it has nothing to act on"),
        ("0.05 0.5  0.9", "0.05 0.5  0.3", "governor's limit is moved"),
        ("1   3.0 4.0", "1   0 0", "infinite bus"),
        ("PV  0 0 0 '0'", "PV  0 202 205 '1'", "REPCA1 meters its own output, not a branch"),
    ],
)
def test_a_record_that_is_not_used_as_it_stands_is_in_the_summary(tmp_path, old, new, said):
    assert said not in summary_of(grid_of(tmp_path))
    assert said in summary_of(grid_of(tmp_path, dyr=edited(DYR, old, new)))


def test_a_case_with_no_dyr_gets_typical_machines_and_says_so(tmp_path):
    grid = grid_of(tmp_path, dyr=None)
    assert "There is no DYR file, so all 7 units are typical machines" in summary_of(grid)
    assert all(part.is_typical for plant in grid.plants for part in plant.parts.values())
