import struct

import numpy as np
import pandas as pd
import pytest

from ddfc_fmi import InputError, compare

TIME = np.arange(201) / 10
AFTER = np.maximum(TIME - 2, 0)
REFERENCE = pd.DataFrame(
    {
        "time": TIME,
        "a.df_hz": -0.2 * np.sin(AFTER) * np.exp(-AFTER / 5),
        "a.tie_mw": 60 * (1 - np.exp(-AFTER)),
    }
)


def changed(column, rows, by, frame=REFERENCE):
    frame = frame.copy()
    frame.loc[rows, column] += by
    return frame


@pytest.mark.parametrize("nominal_hz", [0, 60])
@pytest.mark.parametrize("row", [0, 21, 100, 200])
def test_the_defaults_catch_two_millihertz_in_any_one_sample(nominal_hz, row):
    reference = changed("a.df_hz", slice(None), nominal_hz)
    assert compare(reference, changed("a.df_hz", row, 0.0009, reference))
    for change_hz in (0.002, -0.002):
        frequency, tie = compare(reference, changed("a.df_hz", row, change_hz, reference)).signals
        assert tie.passed
        assert frequency.first_time_s == TIME[row]
        assert frequency.excess == pytest.approx(0.001, abs=0.0002)


@pytest.mark.parametrize(("name", "size"), [("w", 1 / 60), ("w [rad/s]", 6.283), ("f_mhz", 1e3)])
def test_the_defaults_catch_two_millihertz_in_other_units(name, size):
    reference = pd.DataFrame({"time": TIME, name: (60 + REFERENCE["a.df_hz"]) * size})
    assert compare(reference, reference.astype({name: np.float32}))
    assert not compare(reference, changed(name, 150, 0.002 * size, reference))


def test_a_reference_without_units_takes_those_of_the_trace():
    reference = pd.DataFrame({"time": TIME, "f": 60.0})
    assert compare(reference, pd.DataFrame({"time": TIME, "f [Hz]": 60.0005}))
    assert "give them a tolerance" in compare(reference, reference.assign(f=60.0005)).notes[0]


def test_a_failure_names_the_signal_the_first_time_and_the_excess():
    trace = changed("a.tie_mw", 180, 2, changed("a.tie_mw", slice(150, None), 0.5))
    assert compare(REFERENCE, trace).failures == [
        "a.tie_mw: leaves the funnel at t = 15 s; the excess is up to 2.4 MW at t = 18 s "
        "(tolerance 0.1 MW)"
    ]


BROKEN = {
    "a.df_hz: the trace is NaN, infinite or empty in 1 of 201 rows, first at t = 5 s": changed(
        "a.df_hz", 50, np.nan
    ),
    "in 201 of 201 rows": changed("a.df_hz", slice(None), np.nan),
    "in 2 of 201 rows, first at t = 19.9 s": changed("a.tie_mw", [199, 200], np.inf),
    'a.df_hz: not in the trace; did you mean "b.df_hz"': REFERENCE.rename(
        columns={"a.df_hz": "b.df_hz"}
    ),
    "the trace is short: it ends at t = 19.9 s, not at 20 s": REFERENCE[:-1],
    "it ends at t = 0 s": REFERENCE[:1],
    "the trace starts at t = 0.1 s": REFERENCE[1:],
    "has no row within the reference's time": changed("time", slice(None), 100),
    "leaves the funnel at t = 3.1 s": REFERENCE.drop(range(31, 60)),
    "leaves the funnel at t = 0.1 s": REFERENCE.iloc[[0, -1]],
    "is in MW, the reference in Hz": REFERENCE.rename(columns={"a.df_hz": "a.df [MW]"}),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_trace_fails_as_a_frame_and_as_a_file(tmp_path, cause):
    BROKEN[cause].to_csv(tmp_path / "trace.csv", index=False)
    for trace in (BROKEN[cause], tmp_path / "trace.csv"):
        comparison = compare(REFERENCE, trace)
        assert not comparison
        assert cause in str(comparison)


def test_nan_in_the_reference_matches_nothing():
    holed = changed("a.df_hz", 50, np.nan)
    assert "the reference is NaN" in compare(holed, holed).failures[0]


def test_a_coarser_or_longer_trace_passes():
    assert compare(REFERENCE, REFERENCE[::5])
    comparison = compare(REFERENCE[:101], changed("a.df_hz", 150, 1))
    assert comparison
    assert comparison.notes == ("only t = 0 to 10 s was compared; the reference has no more",)


def test_the_time_tolerance_lets_a_trace_be_late():
    late = REFERENCE.shift(fill_value=0).assign(time=TIME)
    assert not compare(REFERENCE, late, time_tolerance_s=0.05)
    assert compare(REFERENCE, late, time_tolerance_s=0.1)


def test_a_signal_outranks_a_pattern_and_a_pattern_a_unit():
    def tolerances(**given):
        return [signal.tolerance for signal in compare(REFERENCE, REFERENCE, **given).signals]

    assert tolerances() == [0.001, 0.1]
    assert tolerances(tolerances={"mHz": 5, "kW": 2000}) == [0.005, 2]
    assert tolerances(tolerances={"a.tie_mw": 3, "a.*": 4, "MW": 5}) == [4, 3]
    assert tolerances(signals=["*.tie_mw"]) == [0.1]
    assert not compare(
        REFERENCE, changed("a.df_hz", 0, 1e-9), tolerances={"Hz": 0}, time_tolerance_s=0
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tolerances": {"a.df_hx": 1}}, 'did you mean "a.df_hz"'),
        ({"tolerances": {"Hz": -1}}, "must be 0 or more"),
        ({"tolerances": {"Hz": np.nan}}, "must be 0 or more"),
        ({"signals": ["b.*"]}, "no signal matches"),
        ({"columns": {"signals": {"a.df": "x"}}}, "not in the reference"),
        ({"columns": {"signals": {"a.df_hz": {"column": 2, "unit": "pu"}}}}, "needs nominal_hz"),
    ],
)
def test_a_wrong_option_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        compare(REFERENCE, REFERENCE, **options)


def test_cross_check_csv_with_jumps_booleans_and_indices(tmp_path):
    header = '"time","x[1]","x[2]","der(h)","h","on"\n'
    reference, trace = tmp_path / "ref.csv", tmp_path / "out.csv"
    reference.write_text(header + "0,0,1,0,0,0\n1,0,1,0,0,0\n1,5,1,0,0,1\n2,5,1,0,0,1\n")
    rows = "0,0,1,0,0,false\n1.0005,0,1,0,0,false\n1.0005,5,1,0,0,true\n2,5,1,0,0.1,true\n"
    trace.write_text(header + rows)
    assert [line[:2] for line in compare(reference, trace).failures] == ["h:"]
    assert compare(reference, trace, tolerances={"h": 0.2, "x[1]": 0.1})
    assert [signal.difference for signal in compare(reference, reference).signals] == [0] * 5
    assert len(compare(reference, trace, time_tolerance_s=0).failures) == 3
    trace.write_text(header + rows + "1.5,5,1,0,0,true\n")
    with pytest.raises(InputError, match=r"out\.csv: line 6: the time goes back"):
        compare(reference, trace)


def test_a_spreadsheet_with_other_spellings_and_units(tmp_path):
    saved = (REFERENCE * [1, 1e3, 1e3]).set_axis(["Time", "A df [mHz]", "A tie [kW]"], axis=1)
    text = saved.assign(Remark="fine").to_csv(index=False, sep=";", decimal=",")
    (tmp_path / "saved.csv").write_text(f"Run 7\n\n{text}", encoding="utf-16")
    assert compare(REFERENCE, tmp_path / "saved.csv")
    assert compare(tmp_path / "saved.csv", REFERENCE)
    assert not compare(tmp_path / "saved.csv", changed("a.df_hz", 100, 0.002))


def write_result(path, transposed, kind):
    """Write a level-4 MAT-file as the Modelica tools do, with an alias and a parameter."""

    def matrix(name, values, code, turn=transposed):
        values = values.T if turn else values
        head = struct.pack("<5i", code, *values.shape, 0, len(name) + 1)
        return head + name.encode() + b"\0" + values.tobytes("F")

    def text(name, lines, turn=transposed):
        padded = np.array([line.encode() for line in lines])
        return matrix(name, padded.view(np.uint8).reshape(len(lines), -1), 51, turn)

    variables = {
        "Time": ("Time [s]", 0, 1),
        "gen.ω": ("Speed [rad/s|rpm]", 2, 2),
        "line.P": ("Power [1] into the line [W]", 2, 3),
        "line.Pback": ("[W:#(type=Power)]", 2, -3),
        "gen.H": ("Inertia", 1, 2),
    }
    columns = [TIME, (60 + REFERENCE["a.df_hz"]) * 2 * np.pi, -1e6 * (400 + REFERENCE["a.tie_mw"])]
    code = 10 if kind == np.float32 else 0
    layout = "binTrans" if transposed else "binNormal"
    path.write_bytes(
        text("Aclass", ["Atrajectory", "1.1", "", layout], turn=False)
        + text("name", list(variables))
        + text("description", [entry[0] for entry in variables.values()])
        + matrix("dataInfo", np.int32([[*entry[1:], 0, -1] for entry in variables.values()]), 20)
        + matrix("data_1", kind([[0, 6.5], [20, 6.5]]), code)
        + matrix("data_2", kind(np.column_stack(columns)), code)
    )


@pytest.mark.parametrize(("transposed", "kind"), [(True, np.float64), (False, np.float32)])
def test_a_mat_result_on_either_side_through_a_mapping(tmp_path, transposed, kind):
    write_result(result := tmp_path / "res.mat", transposed, kind)
    tie = {"column": "line.Pback", "baseline": 400e6}
    mapping = {"nominal_hz": 60, "signals": {"a.df_hz": "gen.ω", "a.tie_mw": tie}}
    assert compare(REFERENCE, result, columns=mapping)
    assert compare(result, REFERENCE, reference_columns=mapping)
    assert not compare(result, changed("a.df_hz", 100, 0.002), reference_columns=mapping)
    assert compare(pd.DataFrame({"time": [0, 20], "gen.H": 6.5}), result)
    assert [signal.unit for signal in compare(result, result).signals] == ["rad/s", "W", "W", ""]
    result.write_bytes(result.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"res\.mat: this MAT-file is damaged, cut off"):
        compare(result, result)


def test_the_command_and_its_report(ddfc, tmp_path):
    name = "<b>$x^$.df_hz"
    reference = REFERENCE.rename(columns={"a.df_hz": name})
    reference.to_csv(tmp_path / "ref.csv", index=False)
    trace = changed("a.tie_mw", 9, np.nan, changed(name, 100, 0.002, reference))
    trace.to_csv(tmp_path / "new.csv", index=False)
    done = ddfc("compare", "ref.csv", "new.csv", "--report", "report.html", status=1)
    assert f"{name}: leaves the funnel at t = 10 s" in done.stdout
    page = (tmp_path / "report.html").read_text("utf-8").partition("<script>")[0]
    assert '<div class="chart"' in page
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    done = ddfc("compare", "ref.csv", "new.csv", "--tolerance", "mHz=3", "--signal", "*_hz")
    assert done.stdout.startswith("passed")
    assert "rev.csv: no such file" in ddfc("compare", "rev.csv", "new.csv", status=2).stderr
    with pytest.raises(InputError, match="would be lost"):
        compare(tmp_path / "ref.csv", trace, report=tmp_path / "ref.csv")
