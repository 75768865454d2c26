"""Ordinary files read like clean ones; ambiguous ones get a message naming the cause."""

import tomllib
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.load_recordings import Layout, read_recordings
from ddfc_fmi.tables import rows
from ddfc_fmi.tables.column_mapping import load_mapping
from ddfc_fmi.tables.write_csv import write_csv

LAYOUT = Layout(50, 100, ["north"], ["north"], ["battery"])
NAMES = ["time", "north.df_hz", "north.tie_mw", "battery.setpoint_mw"]
TIME = np.arange(100) / 10
_MOVING = np.maximum(TIME - 1.5, 0)
CLEAN = pd.DataFrame(
    np.column_stack(
        [TIME, 0.03 * np.sin(_MOVING), 1500 * np.sin(_MOVING / 2), 2.5 * np.sin(3 * _MOVING)]
    ).round(5),
    columns=NAMES,
)
STAMPS = pd.Timestamp("2025-04-03 23:59:55") + pd.to_timedelta(np.arange(100) * 100, "ms")
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, BODY = TEXT.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def read(content, layout=LAYOUT, **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path = tmp_path / "record.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recordings([path], layout, **options)

    return read


def assert_clean(recordings, expected=CLEAN):
    (segment,) = recordings.segments
    assert recordings.sample_s == 0.1
    pd.testing.assert_frame_equal(segment, expected, rtol=0, atol=1e-9)


def with_cell(line, column, text):
    lines = [row.split(",") for row in TEXT.splitlines()]
    lines[line - 1][column] = text
    return "\n".join(map(",".join, lines))


def stamped(date_format):
    return CLEAN.assign(time=STAMPS.strftime(date_format))


@pytest.mark.parametrize("sample_s", [0.1, 0.025, 0.02, 0.01, 0.5])
def test_our_own_record_comes_back_unchanged(tmp_path, sample_s):
    rng = np.random.default_rng(1)
    for _ in range(5):
        noisy = np.column_stack([np.arange(100) * sample_s, rng.normal(size=(100, 3))])
        write_csv(pd.DataFrame(noisy * [1, 6e-5, 2, 1], columns=NAMES), tmp_path / "record.csv")
        recordings = read_recordings(tmp_path / "record.csv", LAYOUT)
        written = np.loadtxt(tmp_path / "record.csv", delimiter=",", skiprows=1)
        assert (recordings.sample_s, recordings.notes) == (sample_s, [])
        assert list(recordings.segments[0]) == NAMES
        np.testing.assert_array_equal(recordings.segments[0], written)


GERMAN = TEXT.replace(",", ";").replace(".", ",").replace("h,", "h.").replace("y,", "y.")
ORDINARY = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16 with tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "code page": f"Messung Süd\n{TEXT}".encode("cp1252"),
    "old line ends": TEXT.replace("\n", "\r"),
    "decimal comma": GERMAN,
    "quoted decimal comma": CLEAN.to_csv(index=False, decimal=","),
    "thousands points": CLEAN.map(lambda x: f"{x:_.5f}".replace(".", ",").replace("_", ".")).to_csv(
        index=False, sep=";"
    ),
    "thousands commas": CLEAN.map("{:,.5f}".format),
    "aligned with spaces": CLEAN.to_string(index=False),
    "bars": TEXT.replace(",", " | "),
    "trailing separator": TEXT.replace("\n", ",\n"),
    "typographic minus": TEXT.replace("-", "\N{MINUS SIGN}"),
    "title and details": f"sep=,\nTest 4, north\nRate,10\nExported,2025-04-03\n,,,\n{TEXT}",
    "comments": f"# made by a logger\n# {HEADER}\n{BODY}# end\n",
    "unit row": f"{HEADER}\ns,Hz,MW,MW\n{BODY}",
    "four header rows": f",Sub A,Sub A,Sub B\n{HEADER}\n,F,P,P\nID,101,102,103\n{BODY}",
    "total row": f"{TEXT}Total,1.5,2.5,3.5\n",
    "repeated header": TEXT.replace("\n5.0,", f"\n{HEADER}\n5.0,"),
    "retyped names": f"Time (s),North DF [Hz],NORTH_TIE_MW,Battery setpoint / MW\n{BODY}",
    "time last": CLEAN[NAMES[::-1]],
    "other columns": CLEAN.assign(status="OK", note="a, b", station="Alpha", kind="x", by="y"),
    "newest first": CLEAN[::-1],
    "late row": CLEAN.iloc[[*range(50), 51, 50, *range(52, 100)]],
    "repeated row": CLEAN.iloc[[*range(50), *range(49, 100)]],
    "iso": stamped("%Y-%m-%dT%H:%M:%S.%f+02:00"),
    "day first": stamped("%d/%m/%Y %H:%M:%S.%f"),
    "month first, 12 hours": stamped("%m/%d/%y %I:%M:%S.%f %p"),
    "month name": stamped("%d-%b-%Y %H:%M:%S.%f"),
    "comma in the seconds": stamped("%d.%m.%Y %H:%M:%S,%f"),
    "time of day": stamped("%H:%M:%S.%f"),
    "minutes, as Excel shows them": stamped("%M:%S.%f"),
    "date apart": stamped("%H:%M:%S.%f").assign(Date=STAMPS.strftime("%d.%m.%Y")),
    "epoch seconds": CLEAN.assign(time=1743724795 + TIME),
    "epoch milliseconds": CLEAN.assign(time=1743724795000 + np.arange(100) * 100),
    "unnamed nanoseconds": CLEAN.assign(time=1743724795 * 10**9 + np.arange(100) * 10**8).rename(
        columns={"time": ""}
    ),
    "spreadsheet days": CLEAN.assign(time=45750.5 + TIME / 86400),
    "milliseconds": CLEAN.assign(time=TIME * 1000).rename(columns={"time": "t [ms]"}),
    "jitter": CLEAN.assign(time=TIME + 0.004 * np.sin(np.arange(100) ** 2)),
    "absolute": CLEAN + np.array([0, 49.987, 420, 10]),
    "absolute rad/s": CLEAN.assign(**{NAMES[1]: (CLEAN[NAMES[1]] + 50) * 2 * np.pi}).rename(
        columns={NAMES[1]: "Frequency"}
    ),
    "unit in the header": (CLEAN * [1, 1e3, 1e3, 0.01]).set_axis(
        ["time", "north.df [mHz]", "north.tie_kw", "battery.setpoint (p.u.)"], axis=1
    ),
    "unit in the cells": CLEAN.assign(**{NAMES[2]: (CLEAN[NAMES[2]] * 1e3).map("{} kW".format)}),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(read, form):
    assert_clean(read(ORDINARY[form]))


def test_a_change_of_clocks_with_its_offset_is_no_gap(read):
    utc = pd.Timestamp("2025-10-26 00:59:55Z") + (STAMPS - STAMPS[0])
    for date_format in ("%Y-%m-%d %H:%M:%S.%f%z", "%d.%m.%Y %H:%M:%S.%f %z"):
        assert_clean(read(CLEAN.assign(time=utc.tz_convert("Europe/Berlin").strftime(date_format))))


def test_a_workbook_with_a_title_and_real_dates(tmp_path):
    book = Workbook()
    book.active.append(["Notes on the test"])
    data = book.create_sheet("Data")
    for row in (["Probing test"], [], [None, *NAMES, "remark"]):
        data.append(row)
    for stamp, row in zip(STAMPS, CLEAN.to_numpy().tolist(), strict=True):
        data.append([None, stamp.to_pydatetime(), *row[1:]])
    book.save(path := tmp_path / "record.xlsx")
    assert_clean(read_recordings(path, LAYOUT))

    book.copy_worksheet(data)
    book.save(path)
    with pytest.raises(InputError, match=r"several sheets hold a table \(Data, Data Copy\)"):
        read_recordings(path, LAYOUT)
    assert_clean(read_recordings(path, LAYOUT, columns={"sheet": "Data"}))
    with pytest.raises(InputError, match='did you mean "Data"'):
        read_recordings(path, LAYOUT, columns={"sheet": "Date"})
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="the workbook is damaged"):
        read_recordings(path, LAYOUT)


def test_a_mapping_saved_on_windows_adds_signs_and_averages(read, tmp_path):
    df_hz, tie_mw, setpoint_mw = CLEAN.to_numpy().T[1:]
    field = pd.DataFrame(
        {
            "Zeit A": STAMPS,
            "Zeit B": STAMPS + pd.Timedelta("2h"),
            "f Süd": 50 + 2.5 * df_hz,
            "w": 1 + df_hz / 100,
            "P1": (300 + 2 * tie_mw) * 1e3,
            "P2 [MW]": 80 + tie_mw,
            "Pref": 12 + setpoint_mw,
        }
    )
    with pytest.raises(InputError, match='"Zeit A" and column "Zeit B" could each be the time'):
        read(field)
    mapping = """
        time = "Zeit A"
        [signals]
        north.df_hz = ["f Süd", { column = 4, unit = "pu", weight = 3 }]
        "north.tie_mw" = [{ column = "P1", unit = "kW" }, { column = "P2", sign = -1 }]
        battery.setpoint_mw = { column = "pref", unit = "MW", baseline = 11 }
    """
    (tmp_path / "columns.toml").write_bytes(mapping.replace("\n", "\r\n").encode("utf-16"))
    recordings = read(field, columns=tmp_path / "columns.toml")
    assert_clean(recordings, CLEAN + np.array([0, 0, 0, 1]))
    assert recordings.notes == [
        "record.csv: subtracted the levels at the start: north.tie_mw 220 MW"
    ]


def test_columns_by_group_by_number_and_in_another_code_page(read):
    grouped = f",Частота,Line,\ntime,value,value,value\n{BODY}".encode("cp1251")
    signals = {NAMES[1]: "Частота value", NAMES[2]: 3, NAMES[3]: 4}
    assert_clean(read(grouped, columns={"encoding": "cp1251", "signals": signals}))
    assert_clean(read(BODY, columns={"time": 1, "signals": signals | {NAMES[1]: 2}}))


def test_guessed_and_overridden_units_are_reported(read):
    signals = {NAMES[2]: "P", NAMES[3]: {"column": "Q", "unit": "MW"}}
    notes = "\n".join(read(f"t,f,P,Q [kW]\n{BODY}", columns={"signals": signals}).notes)
    assert 'column "f": no unit is given; read as a deviation in Hz' in notes
    assert 'column "P": no unit is given; read as MW' in notes
    assert "the file says kW, but the mapping's MW was used" in notes


@pytest.mark.parametrize("mark", ["", ".", "NA", "#VALUE!", "NaN", "inf", "Bad", "-777"])
def test_a_marked_gap_is_bridged_and_reported(read, mark):
    recordings = read(with_cell(42, 2, mark), columns={"missing": [-777]})
    expected = CLEAN.copy()
    expected.iloc[40, 2] = CLEAN.iloc[[39, 41], 2].mean()
    assert_clean(recordings, expected)
    assert recordings.notes == ["record.csv: bridged 1 gap: 0.2 s from t = 3.9 s"]


@pytest.mark.parametrize("mark", ["-9999", "3.4e38"])
def test_a_loggers_mark_is_a_gap_unless_it_could_be_a_value(read, mark):
    recordings = read(with_cell(5, 2, mark))
    assert_clean(recordings)
    assert "for a logger's mark of a gap" in recordings.notes[0]
    assert len(read(CLEAN + np.array([0, 0, 9999, 0])).notes) == 1


def test_a_dropout_to_zero_hertz_and_a_cut_off_row_are_gaps(read):
    field = CLEAN + np.array([0, 50, 0, 0])
    field.iloc[5, 1] = 0
    recordings = read(field.to_csv(index=False) + "10.0,50.0")
    assert_clean(recordings)
    assert "1 row with too few cells, first on line 102" in recordings.notes[0]
    assert "took 1 value over 10 % from nominal as missing" in recordings.notes[1]


def test_a_long_gap_splits_the_record(read):
    blanked = CLEAN.copy()
    blanked.iloc[[*range(40, 46), *range(80, 90)], 1] = np.nan
    for holed in (blanked, blanked.dropna()):
        recordings = read(holed)
        for segment, kept in zip(recordings.segments, (CLEAN[:40], CLEAN[46:80]), strict=True):
            np.testing.assert_array_equal(segment, kept)
        assert recordings.notes == [
            "record.csv: split the record at 2 gaps; the longest is 1.1 s from t = 7.9 s",
            "record.csv: left out 1 piece under 2 s",
        ]
        assert len(read(holed, columns={"max_gap_s": 1.1}).segments) == 1


def test_several_files_take_the_slowest_period(tmp_path):
    write_csv(CLEAN, tmp_path / "a.csv")
    write_csv(CLEAN[::2], tmp_path / "b.csv")
    recordings = read_recordings([tmp_path / "a.csv", tmp_path / "b.csv"], LAYOUT)
    assert recordings.sample_s == 0.2
    assert [len(segment) for segment in recordings.segments] == [50, 50]
    assert recordings.notes[0].startswith("a.csv: filtered and resampled from 10 samples a second")


def test_a_replay_needs_neither_set_points_nor_ties_of_an_island(read):
    layout = replace(LAYOUT, tied_areas=[], need_setpoints=False)
    misspelt = CLEAN.drop(columns=NAMES[2]).rename(columns={NAMES[3]: "batery.setpoint_mw"})
    recordings = read(misspelt, layout)
    assert_clean(recordings, CLEAN * [1, 1, 0, 0])
    assert 'did you mean "batery.setpoint_mw"?); taken as unchanged' in recordings.notes[0]


def mapped(**signals):
    return {"columns": {"signals": {"north": signals}}}


REFUSED = {
    "the file is empty": ("", {}),
    "found no rows with a time and numbers": (HEADER, {}),
    "has no header row": (BODY, {}),
    "not a text file": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), {}),
    "save it as .xlsx or CSV": (b"\xd0\xcf\x11\xe0", {}),
    'line 30, column "north.tie_mw": "about 3" is not a number': (with_cell(30, 2, "about 3"), {}),
    'line 2, column "north.tie_mw": "1_0" is not a number': (with_cell(2, 2, "1_0"), {}),
    'line 2, column "time": "about 0" is not a number': (with_cell(2, 0, "about 0"), {}),
    "line 30 has 5 cells, but the table has 4": (with_cell(30, 2, "1,5"), {}),
    "line 30: a cell does not end": (with_cell(30, 2, '"1.5'), {}),
    '"1,5" is not a number with the decimal mark "."': (with_cell(30, 2, '"1,5"'), {}),
    '"1,234" could hold a decimal comma or a thousands comma': (
        "time;north.df_hz;north.tie_mw;battery.setpoint_mw\n0;0;1,234;0\n1;0;1,250;1\n",
        {},
    ),
    'column "north.tie_mw" has no values': (CLEAN.assign(**{NAMES[2]: np.nan}), {}),
    "the decimals of the seconds lost": (stamped("%Y-%m-%d %H:%M:%S"), {}),
    "has no seconds": (stamped("%d/%m/%Y %H:%M"), {}),
    "line 52: the time goes back by 3599.9 s; did the clocks change": (
        CLEAN.assign(time=TIME + 4000 - 3600 * (TIME >= 5)),
        {},
    ),
    "around 60 Hz, which is neither a deviation nor near the grid's 50 Hz": (
        CLEAN + np.array([0, 60, 0, 0]),
        {},
    ),
    '"MVAr" is not a unit for it': (f"{HEADER}\ns,Hz,MVAr,MW\n{BODY}", {}),
    'no column for north.tie_mw (did you mean "nort.tie_mw"?)': (
        TEXT.replace("north.tie", "nort.tie"),
        {},
    ),
    'columns 3 and 5 all answer to "north.tie_mw"': (CLEAN[[*NAMES, NAMES[2]]], {}),
    "setpoint_mw\nWithout set-points the record holds no probing signal": (CLEAN[NAMES[:3]], {}),
    "holds no probing signal, and a design needs one: no IBR set-point ever changes": (
        CLEAN.assign(**{NAMES[3]: 10.1}),
        {"sample_s": 0.3},
    ),
    "a sample every 0.1 s, too few for a sample period of 0.05 s": (TEXT, {"sample_s": 0.05}),
    "must be a positive number": (TEXT, {"sample_s": float("nan")}),
    'the grid has no such signal; did you mean "north.tie_mw"': (TEXT, mapped(tie_mv="a")),
    'no column "nrth.df_hz" for north.df_hz; did you mean': (TEXT, mapped(df_hz="nrth.df_hz")),
    'unknown key; did you mean "sign"': (TEXT, mapped(tie_mw={"column": 3, "sing": -1})),
    '"Hz" is not a unit for it': (TEXT, mapped(tie_mw={"column": 3, "unit": "Hz"})),
    "no column 9 for north.tie_mw": (TEXT, mapped(tie_mw=9)),
    '"klingon" is not an encoding': (TEXT, {"columns": {"encoding": "klingon"}}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(read, cause):
    content, options = REFUSED[cause]
    with pytest.raises(InputError) as caught:
        read(content, **options)
    assert cause in str(caught.value)


@pytest.mark.parametrize("page", ["recordings.md", "regression.md"])
def test_the_documented_mapping_is_valid(page, pytestconfig):
    text = (pytestconfig.rootpath / "docs" / page).read_text(encoding="utf-8")
    mapping, _ = load_mapping(tomllib.loads(text.split("```toml")[1].split("```")[0]))
    assert any(term.sign == -1 for terms in mapping.signals.values() for term in terms)


def test_size_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501_000_000)
    with pytest.raises(InputError, match="the file has 501 MB; the limit is 500 MB"):
        read_recordings(tmp_path / "huge.csv", LAYOUT)
    monkeypatch.setattr(rows, "ROW_LIMIT", 99)
    with pytest.raises(InputError, match="the limit is 99 rows"):
        read(TEXT)
    monkeypatch.setattr(rows, "FILE_LIMIT_MB", 1)
    with zipfile.ZipFile(tmp_path / "dense.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(3_000_000))
    with pytest.raises(InputError, match="unpacks to 3 MB"):
        read_recordings(tmp_path / "dense.xlsx", LAYOUT)
