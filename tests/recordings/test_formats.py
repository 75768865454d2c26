"""Files as PMUs, recorders, historians and PSS/E write them."""

import shutil
import struct
import tracemalloc
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import csv, parquet

import ddfc_fmi
from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.load_recordings import Layout, read_recordings
from ddfc_fmi.tables.header_units import split_unit
from tests.recordings.field import layout, record

SAMPLES = Path(__file__).parent / "misread"
ISLE = Layout(50, None, ["isle"], [], ["bess"])
ALONE = Layout(50, None, ["system"], [], [], need_setpoints=False)
TWO = layout(probing=False)


def assert_alike(found, expected, atol=1e-9):
    (one,), (other,) = found.segments, expected.segments
    pd.testing.assert_frame_equal(one, other, atol=atol, rtol=0)


def test_a_psse_channel_export_is_read_like_its_csv():
    folder = SAMPLES / "psse-channel-export"
    clean = read_recordings(folder / "clean.csv", ALONE, columns=folder / "columns.toml")
    for mapping in (folder / "columns.toml", {"signals": {"system.df_hz": "FREQ 1"}}):
        assert_alike(read_recordings(folder / "channels.xlsx", ALONE, columns=mapping), clean)
    trace = ddfc_fmi.replay(
        *(folder / name for name in ("channels.xlsx", "design.json", "grid.toml")),
        columns=folder / "columns.toml",
    )
    assert [x["size_mw"] for x in trace.attrs["events"]] == [pytest.approx(1000, rel=0.1)]


@pytest.mark.parametrize("numbers", [",1,2\n", ",7,12\n", "0,1,2\n", ""])
def test_psse_text_with_chosen_channels_and_a_doubled_time(tmp_path, numbers):
    head = f"C:\\a.out\nTITLE\n{numbers}Time(s),FREQ 151 [NUCPANT 500.00],POWR 1 TO 2 CKT '1 '\n"
    rows = [(-0.02, 0), (-0.01, 0), (0, 0), (0, -1e-4), (0.01, -2e-4), (0.02, -3e-4)]
    (path := tmp_path / "a.csv").write_text(head + "".join(f"{t},{f},450\n" for t, f in rows))
    expected = pd.DataFrame(rows, columns=["time", "FREQ 151 [pu]"])
    expected["POWR 1 TO 2 CKT '1 ' [kW]"] = 450e3
    assert ddfc_fmi.compare(expected, path, time_tolerance_s=0)


def test_a_psse_table_that_does_not_start_in_the_first_column(tmp_path):
    rows = "".join(f",,{k / 10},{k / 1e4}\n" for k in range(5))
    (path := tmp_path / "a.csv").write_text(f",,TITLE,\n,,,1\n,,Time(s),FREQ 1 [A 230.00]\n{rows}")
    found = read_recordings(path, ALONE, columns={"signals": {"system.df_hz": "FREQ 1"}})
    assert list(found.segments[0]["system.df_hz"]) == pytest.approx(0.005 * np.arange(5))


def test_a_slow_record_of_a_large_event_loses_its_start_level(tmp_path):
    df_hz = 0.04 + 0.002 * np.sin(np.arange(120)) - 0.1 * np.clip(np.arange(120) - 60, 0, 8)
    pd.DataFrame({"time": range(120), "f": 50 + df_hz}).to_csv(tmp_path / "a.csv", index=False)
    assert read_recordings(tmp_path / "a.csv", ALONE).levels[0]["system.df_hz"] == pytest.approx(
        0.04
    )


def test_the_units_of_psse_channels():
    names = ["SPD 101[NUC-A 21.600]1", "ANGL 101[NUC-A 21.600]1", "POWR 101[NUC-A 21.600]1"]
    assert [split_unit(name)[1] for name in names] == ["pu", "deg", ""]


def test_a_binary_channel_file_is_named(tmp_path):
    (tmp_path / "a.out").write_bytes(b"FuP_pHySPCD%" + bytes(200))
    with pytest.raises(InputError, match="PSS/E's binary channel file"):
        read_recordings(tmp_path / "a.out", ALONE)


def phasors(area, **more):
    voltage, current = ([f"{area} {x} mag", f"{area} {x} angle"] for x in "VI")
    return {"voltage": voltage, "current": current, **more}


def test_phasors_give_the_ties(tmp_path):
    folder = SAMPLES / "phasors-not-mw"
    with pytest.raises(InputError, match="Phasors can give a power"):
        read_recordings(folder / "event.csv", TWO)
    (mapping := tmp_path / "columns.toml").write_text(
        "[signals]\n"
        + "".join(
            f'{x}.tie_mw = {{ voltage = ["{x} V mag", "{x} V angle"], '
            f'current = ["{x} I mag", "{x} I angle"] }}\n'
            for x in TWO.areas
        )
    )
    found = read_recordings(folder / "event.csv", TWO, columns=mapping)
    assert_alike(found, read_recordings(folder / "clean.csv", TWO), atol=0.02)
    assert "phase-to-neutral" in found.notes[0]
    paths = (folder / name for name in ("event.csv", "design.json", "grid.toml"))
    (event,) = ddfc_fmi.replay(*paths, columns=mapping).attrs["events"]
    assert (event["area"], event["size_mw"]) == ("south", pytest.approx(80, rel=0.1))
    ties = pd.read_csv(folder / "clean.csv").iloc[:, [0, 3, 4]]
    ties.columns = ["time", "north.tie_mw", "south.tie_mw"]
    assert ddfc_fmi.compare(ties, folder / "event.csv", columns=mapping)


# A line of 400 kV that carries 500 A at a power factor of 0.8 delivers 277.1 MW.
PHASE_KV, LAG = 400 / 3**0.5, np.arccos(0.8)
FORMS = {
    "polar": ({"kV": PHASE_KV, "deg": 170, "A": 500, "rad": np.radians(170) - LAG}, {}),
    "rectangular": ({"V": 0, "Vrms": 1e3 * PHASE_KV, "kA": 0.3, "Arms": 400}, {}),
    "between lines": (
        {"kV": 400, "deg": 0, "A": 500, "Rads": LAG},
        {"phasors": "line-to-line"},
    ),
    "one phase": (
        {"kV": 3 * PHASE_KV, "deg": 0, "A": 500, "rad": LAG},
        {"phasors": "single-phase"},
    ),
    "per unit": ({"pu": 1, "deg": 0, "p.u.": 2 * 3**0.5, "rad": LAG}, {}),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("tagged", [False, True])
def test_forms_of_phasors(tmp_path, form, tagged):
    cells, more = FORMS[form]
    table = pd.DataFrame({"time": np.arange(30) / 10, "a frequency [Hz]": 50.0})
    table = table.assign(**{f"c{i} [{unit}]": x for i, (unit, x) in enumerate(cells.items())})
    table = table.melt("time", var_name="Tag").sort_values("time") if tagged else table
    table.to_csv(tmp_path / "a.csv", index=False)
    tie = {"voltage": ["c0", "c1"], "current": ["c2", "c3"], **more}
    expected = Layout(50, 100, ["a"], ["a"], [], need_setpoints=False)
    found = read_recordings(tmp_path / "a.csv", expected, columns={"signals": {"a.tie_mw": tie}})
    assert found.levels[0]["a.tie_mw"] == pytest.approx(277.128, abs=1e-3)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ({"voltage": ["north V mag", "north V angle"]}, "takes voltage = .* and current"),
        (phasors("north", voltage=["north I mag", "north V angle"]), '"A" is the wrong unit'),
        (phasors("north", voltage=["north V mag", "north V angel"]), 'did you mean "north V angle'),
    ],
)
def test_faults_in_a_mapping_of_phasors(term, message):
    signals = {"north.tie_mw": term, "south.tie_mw": phasors("south")}
    with pytest.raises(InputError, match=message):
        read_recordings(SAMPLES / "phasors-not-mw/event.csv", TWO, columns={"signals": signals})


def test_an_angle_gives_the_frequency_through_wraps_gaps_and_rounded_stamps(tmp_path):
    time_s = np.delete(np.arange(600) / 30, range(300, 306))
    turns = 0.4 * time_s + 0.05 * np.sin(time_s)
    table = pd.DataFrame({"time": time_s.round(3), "V [deg]": (360 * turns + 180) % 360 - 180})
    table.to_csv(path := tmp_path / "a.csv", index=False)
    mapping = {"signals": {"system.df_hz": "V"}}
    found = read_recordings(path, ALONE, 1 / 30, mapping)
    (segment,) = found.segments
    df_hz = segment["system.df_hz"] + found.levels[0]["system.df_hz"]
    np.testing.assert_allclose(df_hz, 0.4 + 0.05 * np.cos(segment["time"]), atol=1e-3)
    table[::30].to_csv(path, index=False)
    with pytest.raises(InputError, match="whole turns go unseen"):
        read_recordings(path, ALONE, columns=mapping)


def test_an_empty_comtrade_field_is_a_missing_value():
    found = read_recordings(SAMPLES / "comtrade-2013-missing-value/a.cfg", ISLE)
    assert "a.cfg: bridged 1 gap: 0.2 s from t = 9.9 s" in found.notes
    assert found.segments[0]["isle.df_hz"][100] == pytest.approx((4172 - 753) / 2e6)
    assert found.clock_time(10.5) == "2025-02-01 12:00:10.5 UTC"


def test_each_pmu_has_its_own_status_word(tmp_path):
    shutil.copytree(SAMPLES / "comtrade-stat-words-added", tmp_path, dirs_exist_ok=True)
    cfg = tmp_path / "a.cfg"
    plain = read_recordings(cfg, ISLE)
    assert [x.split('"')[1] for x in plain.notes if "status" in x] == ["EAST STAT", "WEST STAT"]
    assert not any("as bad" in note for note in plain.notes)
    assert_alike(read_recordings(cfg, ISLE, columns={"status": "EAST STAT"}), plain)
    header = cfg.read_text().replace("WEST:PMUTR,SB", "WEST:SYNC,SD")
    cfg.write_text(header.replace("isle frequency", "EAST:F").replace("bess setpoint", "WEST:P"))
    signals = {"isle.df_hz": "EAST:F", "bess.setpoint_mw": "WEST:P"}
    notes = read_recordings(cfg, ISLE, columns={"status": "STAT", "signals": signals}).notes
    (note,) = (x for x in notes if "as bad" in x)
    assert '"WEST:P": left out 20 values that column "WEST STAT"' in note


@pytest.mark.parametrize(
    ("kind", "code", "mark"),
    [("BINARY", "h", -(2**15)), ("BINARY32", "i", -(2**31)), ("FLOAT32", "f", -3.4e38)],
)
def test_binary_comtrade_with_stamps_a_missing_value_and_nameless_pmus(tmp_path, kind, code, mark):
    bits = [f"{i + 1},BIT{i % 16},S{i % 16:X},,0" for i in range(32)]
    lines = ["S,1,2013", "33,1A,32D", "1,Frequency,F,,Hz,0.001,50,0,-999,999,1,1,P", *bits, "50"]
    lines += ["0", "0,60", *["01/02/2025,12:00:00.000000"] * 2, kind, "1000", "0,0", "0,0"]
    (cfg := tmp_path / "a.cfg").write_text("\n".join(lines))
    rows = ((k + 1, 100 * k, mark if k == 20 else k, 0, 0x8000 * (k == 40)) for k in range(60))
    (tmp_path / "a.dat").write_bytes(b"".join(struct.pack(f"<2I{code}2H", *x) for x in rows))
    found = read_recordings(cfg, ALONE, columns={"status": "STAT 2"})
    np.testing.assert_allclose(found.segments[0]["system.df_hz"], np.arange(60) / 1e3, atol=1e-9)
    assert any("bridged 2 gaps" in note for note in found.notes)


@pytest.mark.parametrize(
    ("counts", "data", "message"),
    [
        ("200,200A,0D", "1", "no column for isle.df_hz"),
        ("200,900000000A,0D", "1", "line 2 counts 900,000,000 channels"),
        ("200,200A,0D", "x", "sample 1, field 3: 'x' is not a number"),
    ],
)
def test_memory_follows_the_size_of_a_comtrade_record(tmp_path, counts, data, message):
    lines = ["S,1,1999", counts] + [f"{i},c{i},,,MW,1,0,0,-1,1,1,1,P" for i in range(200)]
    lines += ["50", "1", "10,4999999", *["01/01/2025,00:00:00.0"] * 2, "ASCII", "1", ""]
    (tmp_path / "a.cfg").write_text("\n".join(lines))
    (tmp_path / "a.dat").write_text("".join(f"{k},0" + f",{data}" * 200 + "\n" for k in (1, 2, 3)))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_recordings(tmp_path / "a.cfg", ISLE)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_parquet_columns_that_are_not_used_do_no_harm(tmp_path):
    plain = SAMPLES / "parquet-unused-uuid-column/probe.csv"
    table = csv.read_csv(plain)
    odd = [
        (
            "id",
            uuid.UUID(int=2**128 - 1).bytes,
            pa.uuid() if hasattr(pa, "uuid") else pa.binary(16),
        ),
        ("id", [1, 2], None),
        ("isle", {"a": 1}, None),
        ("bytes", b"\xff", pa.dictionary(pa.int32(), pa.binary())),
        ("saved", 0, pa.timestamp("ms")),
        ("nothing", None, None),
    ]
    for name, value, kind in odd:
        table = table.add_column(2, name, pa.array([value] * len(table), kind))
    parquet.write_table(table, path := tmp_path / "a.parquet")
    assert_alike(read_recordings(path, ISLE), read_recordings(plain, ISLE))
    with pytest.raises(InputError, match=r'column "bytes": .*neither text nor a number'):
        read_recordings(path, ISLE, columns={"signals": {"isle.df_hz": "bytes"}})


@pytest.mark.parametrize(
    ("word", "base", "is_bad"),
    [
        *((word, None, True) for word in ("2000", "4000", "8000", "2010", "8192", "A000", "2000h")),
        *((word, None, False) for word in ("2048", "800", "0800", "2.048e3", "2049")),
        *((word, None, True) for word in ("2000.0", "2,000", "2 000", "8,192")),
        ("2050", 16, True),
        ("2050", 10, False),
        ("2050", None, None),
    ],
)
def test_status_words_that_could_be_hexadecimal(tmp_path, word, base, is_bad):
    table = record(seconds=3).assign(STAT=["0"] * 15 + [word] + ["0"] * 14)
    table.to_csv(path := tmp_path / "a.csv", index=False)
    mapping = {"status": "STAT", "status_base": base}
    if is_bad is None:
        with pytest.raises(InputError, match=r"line 17.*put status_base = 16"):
            read_recordings(path, TWO, columns=mapping)
    else:
        notes = read_recordings(path, TWO, columns=mapping).notes
        assert any("marks as bad" in note for note in notes) == is_bad


def test_unmapped_columns_are_named_first(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,PMU 7 F,Pref\n0,50,1\n1,50,2\n2,50,3\n")
    with pytest.raises(InputError) as error:
        read_recordings(path, ISLE)
    first, second, third = str(error.value).splitlines()
    assert first.endswith("a.csv: no column for isle.df_hz, bess.setpoint_mw")
    assert second.startswith("Not mapped: PMU 7 F, Pref.")
    assert "holds no probing signal" in third


def test_the_only_area_and_the_only_ibr_need_no_names(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,f,tie [MW],setpoint [MW]\n0,50,0,0\n1,50,2,3\n")
    (segment,) = read_recordings(path, Layout(50, None, ["a"], ["a"], ["b"])).segments
    assert list(segment.iloc[1]) == [1, 0, 2, 3]


def test_only_a_long_file_shows_progress(tmp_path):
    for rows, shares in ((100, []), (41_000, [0.49, 0.98, None])):
        table = pd.DataFrame(
            {"time": np.arange(rows), "Value": 50 + np.sin(np.arange(rows) / 9) / 9}
        )
        table.to_csv(tmp_path / "a.csv", index=False)
        heard = []
        read_recordings(tmp_path / "a.csv", ALONE, progress=lambda _, x, to=heard: to.append(x))
        assert [x and round(x, 2) for x in heard] == shares
