"""What historians and recorders write reads like one plain table."""

import struct
import sys

import numpy as np
import pandas as pd
import pytest

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.load_recordings import read_recordings
from tests.recordings.field import F, P, U, changed, layout, record

PLAIN = record(seconds=12, probing_mw=3)
TIME, TAGS = PLAIN["time"], list(PLAIN)[1:]
NORTH, SOUTH = TAGS[:3], TAGS[3:]
TENTHS = np.arange(len(PLAIN))
UTC = pd.Timestamp("2025-10-26 00:59:55") + pd.to_timedelta(TENTHS * 100, "ms")
SOC = 1761440395 + TENTHS // 10


@pytest.fixture
def read(tmp_path):
    def read(*contents, names=None, **mapping):
        paths = [tmp_path / name for name in names or (f"{i}.csv" for i in range(len(contents)))]
        for path, content in zip(paths, contents, strict=True):
            text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
            path.write_text(text, encoding="utf-8")
        return read_recordings(paths, layout(), columns=mapping)

    return read


@pytest.fixture
def assert_plain(read):
    (expected,) = read(PLAIN, names=["plain.csv"]).segments

    def check(recordings, atol=1e-9):
        (segment,) = recordings.segments
        pd.testing.assert_frame_equal(segment, expected, rtol=0, atol=atol)

    return check


def long(frame=PLAIN, tag="Tag"):
    return frame.melt("time", var_name=tag, value_name="Value")


def with_own_times(time_name, after=False):
    pairs = [[TIME.rename(time_name(i)), PLAIN[tag]] for i, tag in enumerate(TAGS, 1)]
    return pd.concat([x for pair in pairs for x in pair[:: -1 if after else 1]], axis=1)


def clock(hours, zone):
    return (UTC + pd.Timedelta(hours=hours)).strftime(f"%Y-%m-%d %H:%M:%S.%f {zone}")


def split_seconds(fractions, seconds=SOC):
    return pd.concat([pd.DataFrame({"SOC": seconds, "FRACSEC": fractions}), PLAIN[TAGS]], axis=1)


def with_units_apart():
    rows = long()
    rows[["Tag", "Unit"]] = rows["Tag"].str.extract(r"(.*) \[(.*)\]")
    return rows


def in_per_unit(spelling):
    return changed(PLAIN, P, lambda v: v / 100).rename(columns={P: f"south tie {spelling}"})


SPELLINGS = {
    "tags one after another": long(),
    "tags by time": long().sort_values("time", kind="stable")[["Tag", "time", "Value"]],
    "tags under another heading": long(PLAIN.assign(time=UTC), "Point Name"),
    "tags with a column of units": with_units_apart(),
    "a tag retyped": long().to_csv(index=False).replace("tie [", "tie\N{NO-BREAK SPACE}[", 1),
    "a row for each PMU": pd.concat(
        PLAIN[["time", *own]].set_axis(["time", "frequency [Hz]", "tie [MW]", "P"], axis=1)
        .assign(PMU=name)
        .drop(columns="P")
        for name, own in (("north", NORTH), ("south", SOUTH))
    ),
    "numbered times": with_own_times("Time {}".format),
    "times of one name": with_own_times(lambda _: "Timestamp"),
    "times after their values": with_own_times("Time {}".format, after=True),
    "SOC and microseconds": split_seconds(TENTHS % 10 * 100_000),
    "SOC with a point": split_seconds(TENTHS % 10 * 100_000.0, SOC * 1.0),
    "SOC with commas": split_seconds(TENTHS % 10 * 100, [f"{x:,}" for x in SOC]),
    "FRACSEC of 2^24 under a quality byte": split_seconds(
        np.round(TENTHS % 10 * 2**24 / 10).astype(int) + 2**24 * 5
    ),
    ".NET ticks": PLAIN.assign(time=638970371950000000 + TENTHS * 10**6),
    "Windows file time": PLAIN.assign(time=134059139950000000 + TENTHS * 10**6),
    **{zone: PLAIN.assign(time=clock(0, zone)) for zone in ("CET", "EST", "IST", "Europe/Oslo")},
    "the end of summer time": PLAIN.assign(
        time=np.where(TIME < 5, clock(2, "CEST"), clock(1, "CET"))
    ),
    **{x: in_per_unit(x) for x in ("in p.u.", "in pu", "(per unit)", "/ p.u.")},
    "a count on top": f"{len(PLAIN)}\n{PLAIN.to_csv(index=False)}",
    "a count in a spreadsheet's row": f"7,,,,,,\n{PLAIN.to_csv(index=False)}",
}  # fmt: skip
SETPOINTS = PLAIN[["time", NORTH[2], U]]


@pytest.mark.parametrize("form", SPELLINGS)
def test_a_historians_spelling_reads_like_a_plain_table(read, assert_plain, form):
    assert_plain(read(SPELLINGS[form], *[SETPOINTS] * (form == "a row for each PMU")))


@pytest.mark.parametrize(
    "dress",
    [lambda x: x, lambda x: x.reset_index(names="Row"), lambda x: x.assign(**{"Time 7": TIME})],
)
def test_each_tag_goes_by_its_own_times(read, dress):
    table = with_own_times("Time {}".format)
    late = ["Time 4", F, "Time 5", P]
    table[late] = table[late].shift(-10)
    (segment,) = read(dress(table)).segments
    assert segment["time"].iloc[0] == 1
    moved_hz = np.diff(segment["south.df_hz"])
    np.testing.assert_allclose(moved_hz, np.diff(PLAIN[F][10:]), atol=1e-9)


@pytest.mark.parametrize("word", ["Intf Shut", "Comm Fail", "I/O Timeout", "Pt Created", "No Data"])
def test_a_state_word_is_a_lost_sample(read, word):
    table = PLAIN.astype({P: object})
    table.loc[60, P] = word
    for form in (table, long(table)):
        assert "0.csv: bridged 1 gap: 0.2 s from t = 5.9 s" in read(form).notes


def test_files_of_single_pmus_are_joined_by_time(read, assert_plain):
    north = PLAIN[["time", *NORTH]].assign(time=clock(1, "CET"))
    south = PLAIN[["time", *SOUTH]].assign(time=SOC + TENTHS % 10 / 10)
    assert_plain(read(north, south))
    assert_plain(read(south[60:], north, south[:60]))
    (segment,) = read(north[:-20], south[10:]).segments
    assert segment["time"].iloc[[0, -1]].tolist() == [1, 9.9]
    with pytest.raises(InputError, match=r"starts 3,5\d\d s after .* in one time zone"):
        read(north.assign(time=clock(1, "")), south)
    with pytest.raises(InputError, match="cannot be joined by time"):
        read(north, south.assign(time=TIME))


def test_a_files_name_can_say_whose_columns_they_are(read, assert_plain):
    titles = ["time", "Frequency [Hz]", "Tie [MW]"]
    pmus = [PLAIN[["time", *own[:2]]].set_axis(titles, axis=1) for own in (NORTH, SOUTH)]
    assert_plain(read(*pmus, SETPOINTS, names=["north.csv", "pmu_south.csv", "ems.csv"]))
    signals = {
        f"{area}.{signal}": {"column": column, "file": f"{number}.*"}
        for number, area in enumerate(("north", "south"))
        for signal, column in (("df_hz", "Frequency"), ("tie_mw", "Tie"))
    }
    assert_plain(read(*pmus, SETPOINTS, signals=signals))


def test_set_points_that_are_logged_on_change_hold(read):
    table = record(seconds=12, probing_mw=3, hold_s=1)
    rows = long(table)
    rows = rows[~rows["Tag"].str.contains("setpoint") | (rows["Value"].diff() != 0)]
    pd.testing.assert_frame_equal(read(rows).segments[0], read(table).segments[0], atol=1e-9)


def test_files_that_each_hold_every_signal_stay_apart(read):
    recordings = read(PLAIN, record(1, seconds=12, probing_mw=3))
    assert [len(segments) for _, segments in recordings.records] == [1, 1]


def test_parquet(tmp_path, assert_plain):
    path = tmp_path / "record.parquet"
    zoned = UTC.tz_localize("UTC").tz_convert("Europe/Oslo")
    for table in (PLAIN, PLAIN.assign(time=zoned).set_index("time"), long(PLAIN.assign(time=UTC))):
        table.to_parquet(path)
        assert_plain(read_recordings(path, layout()))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="this Parquet file is damaged"):
        read_recordings(path, layout())


def comtrade(binary):
    """Return the header and the data as IEEE C37.111-1999 lays them out."""
    values = PLAIN[TAGS].to_numpy()
    offsets, scales = values[0], np.ptp(values, axis=0) / 30000
    counts = np.round((values - offsets) / scales).astype(int).tolist()
    lines = ["Station,1,1999", "6,6A,0D"]
    for number, (tag, scale, offset) in enumerate(zip(TAGS, scales, offsets, strict=True), 1):
        name, unit = tag[:-1].split(" [")
        ratio, side = (100, "S") if tag == P else (1, "P")
        scaling = f"{scale / ratio},{offset / ratio},0,-32767,32767,{ratio},1,{side}"
        lines.append(f"{number},{name},,,{unit},{scaling}")
    lines += ["50", "1", f"10,{len(counts)}", *["26/10/2025,00:59:55.000000"] * 2]
    header = "\r\n".join([*lines, "BINARY" if binary else "ASCII", "1", ""]).encode()
    rows = [(number + 1, number * 100_000, *row) for number, row in enumerate(counts)]
    if binary:
        return header, b"".join(struct.pack("<2I6h", *row) for row in rows)
    return header, "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()


@pytest.mark.parametrize("binary", [False, True])
def test_comtrade(tmp_path, assert_plain, binary):
    header, data = comtrade(binary)
    (cfg := tmp_path / "a.cfg").write_bytes(header)
    with pytest.raises(InputError, match=r"a\.dat, must be in the same folder"):
        read_recordings(cfg, layout())
    (dat := tmp_path / "a.dat").write_bytes(data)
    kind = f"BINARY: {len(data)}" if binary else "ASCII"
    sections = [
        b"--- file type: CFG ---\r\n",
        header,
        f"--- file type: DAT {kind} ---\r\n".encode(),
    ]
    (cff := tmp_path / "b.cff").write_bytes(b"".join([*sections, data]))
    for paths in ([cfg], [dat], [cfg, dat], [cff]):
        assert_plain(read_recordings(paths, layout()), atol=0.005)
    cfg.write_bytes(header[:150])
    with pytest.raises(InputError, match="this COMTRADE record is damaged"):
        read_recordings(cfg, layout())


@pytest.mark.parametrize(("name", "package"), [("a.parquet", "pyarrow"), ("a.cfg", "comtrade")])
def test_a_missing_reader_names_its_extra(tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    (tmp_path / name).write_text("x")
    with pytest.raises(InputError, match=rf"{package}; .*ddfc-fmi\[formats\]"):
        read_recordings(tmp_path / name, layout())


def flagged(good, bad):
    return np.where((TIME > 5.95) & (TIME < 6.25), bad, good)


FLAGS = {
    "words": ("quality", flagged("Good", "Bad"), {}),
    "OPC codes": ("quality", flagged(192, 24), {}),
    "own codes": ("quality", flagged(3, 7), {"good": [3]}),
    "data error": ("status", flagged(0, 0x8000), {}),
    "lost clock, beside a trigger": ("status", flagged("0x0800", "0x2000"), {}),
    "a signed word": ("status", flagged(0, -32768), {}),
}


@pytest.mark.parametrize("form", FLAGS)
def test_flagged_rows_are_left_out_or_the_flag_is_mentioned(read, form):
    key, flags, more = FLAGS[form]
    table = PLAIN.assign(**{f"PMU {key}": flags})
    assert f'put {key} = "PMU {key}" in a column mapping' in read(table).notes[0]
    notes = read(table, **{key: f"PMU {key}"}, **more).notes
    assert sum("left out 3 values that column" in note for note in notes) == len(TAGS)
    own = {"south.df_hz": {"column": F, key: f"PMU {key}"}}
    notes = read(table, signals=own, **more).notes
    assert notes[:2] == [
        f'0.csv: column "{F}": left out 3 values that column "PMU {key}" marks as bad, '
        "first at t = 6 s",
        "0.csv: bridged 1 gap: 0.4 s from t = 5.9 s",
    ]


def test_a_quality_beside_each_tags_value(read):
    rows = long().assign(Quality="Good")
    rows.loc[(rows["Tag"] == P) & (rows["time"] == 6), "Quality"] = "Questionable"
    assert "though it marks 1 row as bad" in read(rows).notes[0]
    assert f'"{P}": left out 1 value that' in read(rows, quality="Quality").notes[0]


def test_codes_that_could_be_good_or_bad_are_asked_for(read):
    with pytest.raises(InputError, match="could be good or bad; list the good values"):
        read(PLAIN.assign(Q=flagged(0, 1)), quality="Q")
