"""A broken file is refused by its line, and nothing is written."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ddfc_fmi import InputError, import_case
from ddfc_fmi.cases.power_case import BUS_LIMIT
from tests.cases.support import DYR, FILES, MATPOWER, RAW, edited, line_of, with_records, written


def refusal(folder, raw=RAW, dyr=DYR):
    with pytest.raises(InputError) as caught:
        import_case(*written(folder, raw, dyr), out=folder / "grid")
    assert not (folder / "grid").exists()
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0, 100.0, 33,", "0, 100.0, 29,", "version 29"),
        ("0, 100.0, 33,", "1, 100.0, 33,", "changes to another case"),
        ("'VALLEY'", "'VALLEY", "quote is not closed"),
        ("104, 'VALLEY'", "103, 'VALLEY'", "bus 103 is on line 6 already"),
        ("230.0, 1, 1, 2,", "230.0, 7, 1, 2,", "type"),
        ("230.0, 1, 1, 2,", "230.0, 1, -1, 2,", 'field 5 of this bus record cannot be "-1"'),
        ("201, 0, '1', 1, 2,", "201, 0, '1', 1, 4,", "CZ is 4"),
        ("190.0", "19O.0", '"19O.0", which is not a number'),
        ("190.0", "nan", "not a number"),
        ("190.0", "1e300", "not a number"),
        ("302, '1', 1, 3", "309, '1', 1, 3", "names bus 309"),
        ("101, '2 '", "101, '1 '", 'generator "1" of bus 101'),
        ("102, 104, '1'", "102, 102, '1'", "bus 102 to itself"),
        ("202, 205, '1', 0.004, 0.04,", "202, 205, '1', 0.004 /", "field 5 of this branch"),
        ("0.002, 0.13, 420.0", "0.002, x, 420.0", "field 2 of this transformer"),
        ("0.990, 0.0,", "O.990, 0.0,", "field 1 of this transformer"),
        ("'', 20.0,", "'', twenty,", "switched shunt"),
        ("1.0, 0, 100.0, 100.0", "1.0, off, 100.0, 100.0", "field 15 of this generator"),
    ],
)
def test_a_broken_raw_record_is_named_by_its_line(tmp_path, old, new, cause):
    message = refusal(tmp_path, edited(RAW, old, new))
    assert message.startswith(f"{tmp_path / 'case.raw'}: line {line_of(RAW, old)}: ")
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("100 0.1  -3.0 5.0 /", "100 0.1  -3.0 /", "SEXS takes 6 values after its ID, and has 5"),
        ("100 0.1  -3.0 5.0 /", "100 0.1  -3.0 5.0", "is its slash missing?"),
        ("100 0.1  -3.0 5.0 /", "100 0.1  5.0 -3.0 /", "eMax of at least eMin"),
        ("100 0.1  -3.0 5.0 /", "100 -0.1  -3.0 5.0 /", "te of 0 or more"),
        ("0.5 0.3 0  0.0", "0.5 O.3 0  0.0", 'value 18 of IEEEG1 (k5) is "O.3"'),
        ("'TGOV1'  2   0.05", "'TGOV1'  2   0", "needs r above 0"),
        ("0.32 0.24 0.15", "0.32 0.24 0.45", "above Xl"),
        ("PV  0  0 1 0 0", "PV  0  0 2 0 0", "vFlag of 0 or 1"),
        ("101 'TGOV1'  2", "101 'TGOV1'  1", "has IEEEG1 on line 4 already"),
        ("303 'GENCLS' 1   3.0 4.0 /", "303 'GENCLS' 1   3.0 4.0", "does not end with a slash"),
        ("303 'GENCLS' 1", "303 1", "must begin with a bus"),
    ],
)
def test_a_broken_dyr_record_is_named_by_its_line(tmp_path, old, new, cause):
    message = refusal(tmp_path, dyr=edited(DYR, old, new))
    assert message.startswith(f"{tmp_path / 'case.dyr'}: line {line_of(DYR, old)}: ")
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("150  40", "150  4o", '"4o", which is not a number'),
        ("3  1  150  40  0  10", "3  1", "needs 13 columns"),
        ("3  1  150  40", "3  1  150  1  40", "14 columns, and the first has 13"),
        ("2  3  0  0.1", "2  4  0  0.1", "no bus 4"),
        ("3  1  150", "2  1  150", "bus 2 is given twice"),
        ("mpc.gen = [", "mpc.bus(:, 3) = 0;\nmpc.gen = [", "MATLAB code"),
    ],
)
def test_a_broken_matpower_row_is_named_by_its_line(tmp_path, old, new, cause):
    message = refusal(tmp_path, edited(MATPOWER, old, new), None)
    assert message.startswith(f"{tmp_path / 'case.m'}: line {line_of(MATPOWER, old)}: ")
    assert cause in message


def test_a_raw_file_cut_short_anywhere_is_refused(tmp_path):
    for end in range(0, RAW.index("0 / END OF SWITCHED"), 97):
        assert refusal(tmp_path, RAW[:end]).startswith(str(tmp_path / "case.raw"))


def test_a_case_with_no_solution_is_refused(tmp_path):
    raw = with_records("LOAD", "304, '1', 1, 3, 5, 9000, 0")
    assert "no solution near the file's voltages, which fit worst at bus 304" in refusal(
        tmp_path, raw
    )


def test_the_size_limits_are_stated(tmp_path):
    extra = [f"{bus}, 'B', 230, 1" for bus in range(1000, 1000 + BUS_LIMIT)]
    message = refusal(tmp_path, with_records("BUS", *extra, "'a broken line that is never read"))
    assert "line 10004: the case has more than 10,000 buses" in message
    rows = "".join(f"{bus} 1 0 0 0 0 1 1 0 230 1 1.1 0.9;\n" for bus in range(4, 2 + BUS_LIMIT))
    text = edited(MATPOWER, "];\nmpc.gen", f"{rows}broken];\nmpc.gen")
    assert "more than 10,000 buses" in refusal(tmp_path, text, None)
    with (tmp_path / "huge.raw").open("wb") as file:
        file.truncate(60_000_000)
    with pytest.raises(InputError, match=r"huge.raw.*50 MB"):
        import_case(tmp_path / "huge.raw", out=tmp_path / "grid")


def test_files_in_the_wrong_order_or_format_are_explained(tmp_path):
    with pytest.raises(InputError, match="power flow case first"):
        import_case(*reversed(FILES), out=tmp_path)
    with pytest.raises(InputError, match=r"save the case as \.raw"):
        import_case("case.sav", out=tmp_path)


@given(st.data())
def test_any_wrong_field_gives_a_model_or_an_input_error(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("case")
    texts = data.draw(st.sampled_from([[RAW, DYR], [MATPOWER]])).copy()
    which = data.draw(st.integers(0, len(texts) - 1))
    words = texts[which].split(" ")
    place = data.draw(st.sampled_from([at for at, word in enumerate(words) if word]))
    wrong = data.draw(st.sampled_from(["", "0", "-1", "1e300", "1e-300", "0.5", "'", "x", "/"]))
    words[place] = wrong + "," * words[place].endswith(",")
    texts[which] = " ".join(words)
    try:
        text = import_case(*written(folder, *[*texts, None][:2]), out=folder / "grid").modelica
    except InputError as error:
        assert str(folder) in str(error)  # noqa: PT017
    else:
        assert "=nan" not in text.read_text("utf-8").replace("=inf", "=nan")
