"""Clocks that are odd or offset, and meters that do not fit each other."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.load_recordings import Layout, read_recordings
from tests.recordings.field import (
    BAD_METERS,
    F,
    P,
    U,
    interpolated,
    late,
    layout,
    like,
    random_record,
    record,
    scaled,
    with_inertias,
)
from tests.recordings.test_formats import ALONE, SAMPLES, assert_alike

RECORDS = {
    "probing": (record(probing_mw=8, noise=0.1), layout()),
    "an event": (
        record(1, areas=3, rate=30, events=[(1, 80, 9, np.inf)], noise=0.3),
        layout(3, probing=False),
    ),
}
CAUSES = {
    "ties interpolated over 1 s": "a new value only every 1 s",
    "powers 0.2 s late": r"tie_mw would fit the frequencies best about 0\.2 s earlier",
    "one area's meter 1 s late": r"south\S+ would .* 1 s earlier|north\S+ would .* 1 s later",
    "one frequency 0.2 s early": r"df_hz would fit .* best about 0\.2 s",
    "one frequency doubled": r"fit the ties: it moves (2|1\.99|2\.01|0\.5\d*|0\.49\d) times",
    "all frequencies in rad/s": r"does not fit the ties: it moves (5\.9|6\.)\d+ times",
}


@pytest.fixture
def read(tmp_path):
    def read(table, expected=ALONE, **mapping):
        table.to_csv(tmp_path / "r.csv", index=False)
        return read_recordings(tmp_path / "r.csv", expected, columns=mapping)

    return read


@pytest.mark.parametrize("kind", RECORDS)
@pytest.mark.parametrize("fault", BAD_METERS)
def test_meters_that_disagree_are_refused_with_the_cause(read, kind, fault):
    table, expected = RECORDS[kind]
    with pytest.raises(InputError, match=CAUSES[fault]):
        read(BAD_METERS[fault](table), with_inertias(expected))


@pytest.mark.parametrize("seed", range(10))
def test_good_meters_agree(read, seed):
    table, made = random_record(seed, probing=seed % 2)
    found = read(table, with_inertias(layout(made["areas"], probing=bool(seed % 2))))
    assert not any("column" in note for note in found.notes)


def test_a_frequency_in_per_unit_does_not_fit_the_ties(read):
    table, expected = RECORDS["an event"]
    with pytest.raises(InputError, match=r"does not fit the ties: it moves 0\.0(2|19)"):
        read(scaled(table, like(table, "frequency"), 1 / 50), with_inertias(expected))


@pytest.mark.parametrize(("every_s", "from_s"), [(0.5, 0), (2, 0.37), (4, 1)])
def test_other_scan_periods(read, every_s, from_s):
    table, expected = RECORDS["an event"]
    with pytest.raises(InputError, match=f"a new value only every {every_s} s"):
        read(interpolated(table, P, every_s, from_s), expected)


def test_the_sample_of_interpolated_ties():
    folder, rest = SAMPLES / "interpolated-ties", (SAMPLES / "phasors-not-mw/design.json",)
    with pytest.raises(InputError, match="a new value only every 1 s"):
        ddfc_fmi.replay(folder / "event.csv", *rest, folder / "grid.toml")
    (event,) = ddfc_fmi.replay(folder / "clean.csv", *rest, folder / "grid.toml").attrs["events"]
    assert (event["area"], event["size_mw"]) == ("south", pytest.approx(80, rel=0.1))


def test_an_offset_is_named_and_late_s_mends_it(tmp_path):
    folder = SAMPLES / "clock-skew-design"
    with pytest.raises(InputError, match=r"clocks seem to be offset.*late_s = 0\.2 "):
        ddfc_fmi.design(folder / "probing.csv", folder / "grid.toml")
    powers = ["north.tie", "south.tie", "north_battery.setpoint", "south_battery.setpoint"]
    lines = (f'{x}_mw = {{ column = "{x}", late_s = 0.2 }}\n' for x in powers)
    (mapping := tmp_path / "columns.toml").write_text("[signals]\n" + "".join(lines))
    made = ddfc_fmi.design(folder / "probing.csv", folder / "grid.toml", columns=mapping)
    assert list(made.diagnostics()["inertia_mws"]) == pytest.approx([12000, 5000], rel=0.05)


def test_gps_time_taken_for_utc(read):
    table = late(record(seconds=120, probing_mw=8, noise=0.1), [F, P], 18)
    with pytest.raises(InputError, match="best about 18 s"):
        read(table, layout())
    assert read(table, layout(), unchecked=["clocks", "balance", "signs", "sizes"]).segments


def test_set_points_may_seem_early_but_not_late(read):
    table, expected = RECORDS["probing"]
    assert read(late(table, like(table, "setpoint"), -0.3), expected).segments
    with pytest.raises(InputError, match=r"setpoint_mw would fit the frequency best about 0\.3 s"):
        read(late(table, like(table, "setpoint"), 0.3), expected)


def test_two_ibrs_that_share_one_probing_signal(read):
    table, expected = RECORDS["probing"]
    half = table[U] / 2
    table = table.assign(**{U: half, "twin setpoint [MW]": half})
    owners = {**expected.ibr_areas, "twin": "south"}
    expected = replace(expected, ibrs=list(owners), ibr_areas=owners)
    assert read(table, expected).segments
    with pytest.raises(InputError, match=r"another sign on (south_battery|twin)\.setpoint_mw"):
        read(table.assign(**{U: -half}), expected)


def test_the_clock_of_a_lone_tie(read):
    table = record(events=[(0, 80, 9, np.inf)], noise=0.1)
    expected = Layout(50, 100, ["south"], ["south"], [], need_setpoints=False)
    assert read(table, expected).segments
    with pytest.raises(InputError, match="tie_mw would fit the frequency best about 1 s earlier"):
        read(late(table, [P], 1), expected)


SECONDS = np.arange(180) / 30
PLAIN = pd.DataFrame({"time": SECONDS, "f [Hz]": 50 + 0.05 * np.sin(SECONDS)})


def stamped(minute, then):
    """Return rows from second 57 of a minute that has 61 of them."""
    ends = [f"{minute}:{57 + x:06.3f}" if x < 4 else f"{then}:{x - 4:06.3f}" for x in SECONDS]
    return PLAIN.assign(time=ends)


def moved(rows, by_s, start_s=1.7e9):
    return PLAIN.assign(time=start_s + SECONDS + by_s * np.isin(np.arange(180), rows))


ODD = {
    "a leap second": (stamped("2016-12-31 23:59", "2017-01-01 00:00"), "leap second"),
    "a leap second in local time": (stamped("01.01.2017 00:59", "01.01.2017 01:00"), "leap second"),
    "a leap second in Unix time": (moved(range(90, 180), -1, 1483228797), "leap second"),
    "a second that turns late": (moved([60, 120], -1), "corrected 2 times"),
    "a second that turns early": (moved([58, 59], 1), "corrected 2 times"),
    "a stray hour": (moved([70], 3600), "corrected 1 time"),
    "milliseconds without zeros": (
        PLAIN.assign(time=[f"2025-01-01 10:00:0{int(x)}.{round(x % 1 * 1e3)}" for x in SECONDS]),
        "read .33 as .033",
    ),
}


@pytest.mark.parametrize("form", ODD)
def test_odd_seconds_are_mended(read, form):
    table, note = ODD[form]
    found = read(table)
    assert note in found.notes[0]
    assert_alike(found, read(PLAIN), atol=1e-6)


def test_seconds_that_cannot_be_mended_are_refused(read):
    with pytest.raises(InputError, match="line 92: the clock steps back"):
        read(moved(range(90, 180), -1))
    with pytest.raises(InputError, match="a second 60 where no leap second can be"):
        read(stamped("2025-03-04 10:15", "2025-03-04 10:16"))


def test_exports_that_overlap_and_late_frames_are_no_odd_seconds(read):
    overlapping = pd.concat([PLAIN[:90], PLAIN[60:]])
    late_frames = pd.concat([PLAIN[:60], PLAIN[70:80], PLAIN[60:70], PLAIN[80:]])
    for table in (overlapping, late_frames):
        assert_alike(read(table), read(PLAIN))


def test_a_record_keeps_its_clock(read):
    found = read(ODD["a leap second"][0])
    assert [found.clock_time(x) for x in (0, 5.5)] == [
        "2016-12-31 23:59:57",
        "2017-01-01 00:00:01.5",
    ]
    assert read(PLAIN).clock_time(1) == ""
    either_way = PLAIN.assign(time=[f"03/04/2025 10:00:{x:06.3f}" for x in SECONDS])
    assert read(either_way).clock_time(2) == "10:00:02"


def test_a_slow_record_keeps_its_period_only_if_it_may(tmp_path):
    PLAIN.assign(time=np.arange(180)).to_csv(path := tmp_path / "a.csv", index=False)
    assert read_recordings(path, replace(ALONE, may_be_slower=True), 0.1).sample_s == 1
    with pytest.raises(InputError, match="too few for a sample period"):
        read_recordings(path, ALONE, 0.1)
