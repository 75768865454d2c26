"""`compare` passes nothing that it did not really compare."""

import math

import pytest

from ddfc_fmi import InputError, compare


@pytest.fixture
def judge(tmp_path):
    def judge(reference, trace, **options):
        for name, text in (("ref.csv", reference), ("new.csv", trace)):
            (tmp_path / name).write_text(text, encoding="utf-8")
        return compare(tmp_path / "ref.csv", tmp_path / "new.csv", **options)

    return judge


def tagged(header, row, hz):
    values = {"TIE.MW": 100, "FREQ.HZ": hz, "BESS.MW": 10}
    rows = (
        row.format(tag=tag, number=number, time=time, value=value)
        for time in range(8)
        for number, (tag, value) in enumerate(values.items())
    )
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Tag,Time,Value", "{tag},{time},{value}"),
        ("time,what,x", "{time},{tag},{value}"),
        ("time,id,value", "{time},{number},{value}"),
    ],
)
def test_tags_at_one_time_are_compared_one_by_one(judge, header, row):
    assert judge(tagged(header, row, 50.0), tagged(header, row, 50.0))
    comparison = judge(tagged(header, row, 50.0), tagged(header, row, 49.2))
    assert [signal.passed for signal in comparison.signals] == [True, False, True]


@pytest.mark.parametrize(("header", "row"), [("time,x", ""), ("time,x,k", ",{number}")])
def test_rows_of_unnamed_sources_are_refused(judge, header, row):
    with pytest.raises(InputError, match="several tags seem to share each time"):
        judge(*(tagged(header, "{time},{value}" + row, hz) for hz in (50.0, 49.2)))


def test_a_header_with_more_cells_than_its_rows(judge):
    rows = "\n0,1,2,3\n1,1,2,3\n"
    for name in ("der(w,1)", "x[1,2]"):
        assert not judge("time,b\n0,3\n1,3\n", f"time,{name},b,c{rows}")
        assert judge("time,b\n0,2\n1,2\n", f"time,{name},b,c{rows}")
    with pytest.raises(InputError, match="the header has 5 cells, but the rows have 4"):
        judge("time,b\n0,3\n1,3\n", f"time,Bus 1, north,b,c{rows}")


def level(unit, value):
    return f"time,x [{unit}]\n0,{value}\n1,{value}\n"


@pytest.mark.parametrize(
    ("unit", "other", "factor"),
    [
        ("kV", "V", 1e3),
        ("kA", "mA", 1e6),
        ("MW", "mW", 1e9),
        ("Mvar", "kVAr", 1e3),
        ("rad", "deg", 180 / math.pi),
        ("rad/s", "deg/s", 180 / math.pi),
        ("Hz/s", "mHz/s", 1e3),
        ("Hz", "rpm", 60),
        ("MWh", "kJ", 3.6e6),
        ("kOhm", "\N{GREEK CAPITAL LETTER OMEGA}", 1e3),
        ("pu", "%", 100),
        ("kfoo", "foo", 1e3),
    ],
)
def test_prefixes_and_angles_are_converted_in_any_unit(judge, unit, other, factor):
    pair = level(unit, 230), level(other, 230 * factor)
    assert judge(*pair)
    assert judge(*pair[::-1])
    assert not judge(level(unit, 230), level(other, 230))
    assert not judge(level(other, 230), level(unit, 230))


@pytest.mark.parametrize(
    ("unit", "other"), [("kV", "pu"), ("MW", "Mvar"), ("V", "A"), ("degC", "K"), ("foo", "bar")]
)
def test_units_that_are_not_known_to_be_alike_fail(judge, unit, other):
    assert "not known to be alike" in judge(level(unit, 1), level(other, 1)).failures[0]


def test_a_count_line_above_rows_without_a_header(judge):
    text, mapping = "1\n0.00 ,50.00\n0.02 ,50.01\n0.04 ,50.02\n", {"time": 1, "signals": {"f": 2}}
    assert judge(text, text, columns=mapping, reference_columns=mapping)
    assert not judge(
        text, text.replace("50.00", "50.1"), columns=mapping, reference_columns=mapping
    )


def test_a_header_past_the_limit_names_it(judge):
    text = "a title\n" * 310 + level("V", 1)
    with pytest.raises(InputError, match="first 300 rows, the limit"):
        judge(text, text)
