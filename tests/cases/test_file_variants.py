"""Files that say the same thing in different ways give the same model."""

import re

import numpy as np
import pytest

from ddfc_fmi.cases.importing import read_grid
from ddfc_fmi.cases.modelica_text import modelica_text
from tests.cases.support import DYR, FILES, MODELICA, RAW, as_version, edited, grid_of, voltages

STYLES = {
    "spaces": lambda text: text.replace(",", " "),
    "tabs and commas": lambda text: text.replace(", 1,", "\t1\t,"),
    "double quotes": lambda text: text.replace("'", '"'),
    "bare IDs": lambda text: re.sub(r"'(\d|PV) ?'", r"\1", text),
    "padded IDs": lambda text: re.sub(r"'(\d) ?'", r"' \1 '", text),
    "lower-case IDs": lambda text: text.replace("PV", "pv"),
    "no comments": lambda text: re.sub(r"/.*", "/", text),
    "comment lines": lambda text: re.sub(r"\n(?=20)", "\n@! it's a, comment / of PSS/E\n", text),
    "Fortran's exponents": lambda text: text.replace(" 0.12,", " 1.2D-1,").replace(
        " 7.0 ", " 0.7D1 "
    ),
    "Windows line ends": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("style", STYLES)
def test_the_style_of_a_file_changes_nothing(tmp_path, style):
    raw, dyr = STYLES[style](RAW), STYLES[style](DYR)
    assert (raw, dyr) != (RAW, DYR)
    assert modelica_text(grid_of(tmp_path, raw, dyr)) == MODELICA


def test_a_dyr_record_may_have_commas_a_quoted_id_and_any_line_breaks(tmp_path):
    records = [record.split() for record in DYR.split("\n", 1)[1].split("/")[:-1]]
    dyr = "".join(
        f"{bus}, {model.lower()}, '{unit} ',\n" + ",\n".join(values) + "/ a remark\n/\n"
        for bus, model, unit, *values in records
    )
    assert modelica_text(grid_of(tmp_path, dyr=dyr)) == MODELICA


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_name_reads_alike_in_any_usual_encoding(tmp_path, encoding):
    grid = grid_of(tmp_path, edited(RAW, "'VALLEY'", "'VALLÉE, A/B'"), encoding=encoding)
    assert modelica_text(grid) == MODELICA.replace("VALLEY", "VALLÉE, A/B")


@pytest.mark.parametrize(("name", "encoding"), [("ДОЛИНА…", "cp1251"), ("谷間、ソ", "shift_jis")])
def test_another_code_page_changes_the_names_alone(tmp_path, name, encoding):
    grid = grid_of(tmp_path, edited(RAW, "VALLEY", name), encoding=encoding)
    assert (voltages(grid) == voltages(read_grid(*FILES))).all()


@pytest.mark.parametrize("version", [34, 35])
@pytest.mark.parametrize(("is_on", "load"), [(1, "220.0, 50.0"), (0, "190.0, 45.0")])
def test_generation_within_a_load_counts_while_it_is_on(tmp_path, version, is_on, load):
    old = "190.0, 45.0,  0.0,  0.0,  0.0,   0.0, 1, 1"
    new = f"{load}, 0, 0, 0, 0, 1, 1, 0, 30.0, 5.0, {is_on}"
    grid = grid_of(tmp_path, edited(as_version(version), old, new))
    assert grid.case.loads[102].power_mva == 190 + 45j
    assert any("30 MW" in note for note in grid.notes.replaced) == is_on


REST = ", 0.0, 0.0, 0.0, 0.0, 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0.0, 0.0, 0.0"
STEP_UP = f"1, 2, 1, 0.0, 0.0, 2, 'STEAM', 1, 1, 1.0\n0.002, 0.12, 600.0\n1.025, 0.0{REST}\n1.000"


@pytest.mark.parametrize(
    ("codes", "impedance", "first", "second"),
    [
        ("1, 1", f"{0.002 / 6}, 0.02, 100", "1.025, 0", "1"),
        ("1, 3", f"1.2E6, {np.hypot(0.002, 0.12)}, 600", "1.025, 0", "1"),
        ("2, 2", "0.002, 0.12, 600", "235.75, 0", "20"),
        ("3, 2", "0.002, 0.12, 600", "1.025, 230", "1"),
        # The impedance lies between the taps, so the second one scales it.
        ("1, 2", f"{0.002 / 1.21}, {0.12 / 1.21}, 600", f"{1.025 * 1.1}, 0", "1.1"),
    ],
)
def test_a_transformer_is_the_same_in_any_of_its_units(tmp_path, codes, impedance, first, second):
    record = f"{codes}, 1, 0, 0, 2, 'STEAM', 1, 1, 1\n{impedance}\n{first}{REST}\n{second}"
    branches = grid_of(tmp_path, edited(RAW, STEP_UP, record)).case.branches
    branch = next(branch for branch in branches if branch.end == 101)
    assert (branch.impedance_pu, branch.ratio) == pytest.approx(((0.002 + 0.12j) / 6, 1.025))
