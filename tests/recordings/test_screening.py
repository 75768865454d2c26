"""A meter's faults are left out or refused, and what the grid did is kept."""

import numpy as np
import pytest

from ddfc_fmi.errors import InputError
from ddfc_fmi.recordings.load_recordings import read_recordings
from tests.recordings.field import (
    BAD_COLUMNS,
    BAD_VALUES,
    F,
    P,
    U,
    changed,
    held,
    layout,
    random_record,
    record,
)

PROBED = {
    "two areas": (record(probing_mw=3), layout()),
    "three areas of PMUs": (record(1, areas=3, rate=30, probing_mw=3, wander_mw=1), layout(3)),
    "slow probing": (record(2, rate=25, probing_mw=3, hold_s=1, noise=0.1), layout()),
}
PLAIN = PROBED["two areas"][0]


@pytest.fixture
def read(tmp_path):
    def read(table, expected=None, sample_s=None, **mapping):
        table.to_csv(tmp_path / "r.csv", index=False)
        return read_recordings(tmp_path / "r.csv", expected or layout(), sample_s, mapping)

    return read


def findings(recordings):
    return [x for x in recordings.notes if "subtracted" not in x and "resampled" not in x]


@pytest.mark.parametrize("grid", PROBED)
@pytest.mark.parametrize("fault", BAD_VALUES)
def test_bad_values_are_named_and_reach_no_result(read, grid, fault):
    table, expected = PROBED[grid]
    recordings = read(BAD_VALUES[fault](table, 20), expected)
    assert 'column "south ' in findings(recordings)[0]
    (clean,) = read(table, expected).segments
    assert sum(map(len, recordings.segments)) > 0.85 * len(clean)
    for segment in recordings.segments:
        for name, most in (("south.df_hz", 0.004), ("south.tie_mw", 4)):
            errors = segment[name] - np.interp(segment["time"], clean["time"], clean[name])
            assert errors.abs().max() < most


CAUSES = {
    "tie held for 2 s": "a new value only every 2 s",
    "tie flipped": "another sign on south.tie_mw",
    "all ties flipped": "all their signs are flipped",
    "tie in kW": "do not sum to zero",
    "all ties in kW": "check the units of ties",
    "frequency in pu": "one of them has the wrong unit",
    "set-point flipped": "another sign on south_battery.setpoint_mw",
    "set-point in kW": "the grid map gives it a range of 120 MW",
}


@pytest.mark.parametrize("grid", PROBED)
@pytest.mark.parametrize("fault", BAD_COLUMNS)
def test_a_column_that_defies_physics_is_refused(read, grid, fault):
    table, expected = PROBED[grid]
    with pytest.raises(InputError, match=CAUSES[fault]):
        read(BAD_COLUMNS[fault](table), expected)


@pytest.mark.parametrize("probing", [True, False])
def test_good_records_of_any_meter_pass_untouched(read, probing):
    for seed in range(25):
        table, made = random_record(seed, probing)
        assert findings(read(table, layout(made["areas"], probing))) == [], made


@pytest.mark.parametrize("rate", [10, 50])
@pytest.mark.parametrize(("size_mw", "until_s"), [(25, 99), (-200, 99), (400, 5.1), (60, 7)])
def test_a_real_event_survives_even_beside_a_spike(read, rate, size_mw, until_s):
    table = record(rate=rate, seconds=20, events=[(1, size_mw, 5, until_s)])
    notes = findings(read(changed(table, F, lambda v: v + 0.5, 3, 0), layout(probing=False)))
    assert notes[0].endswith("left out 1 value in spikes, at t = 3 s")
    assert len(notes) == 2


def test_a_fault_that_makes_the_meters_jump_survives(read):
    table = record(rate=50, seconds=20, events=[(1, 300, 5, 5.1)])
    table = changed(table, F, lambda v: v + 0.8, 5, 0.04)
    table = changed(table, P, lambda v: v - 250, 5, 0.1)
    table = changed(table, "north tie [MW]", lambda v: v + 300, 5, 0.1)
    assert findings(read(table, layout(probing=False))) == []
    assert (
        findings(read(table[(table["time"] > 4.4) & (table["time"] < 6)], layout(2, False))) == []
    )


def test_a_tie_that_trips_to_zero_is_no_dead_meter(read):
    table = record(seconds=20, events=[(1, 100, 5, 99)])
    tripped = changed(table, [P, "north tie [MW]"], lambda v: 0, 5)
    assert findings(read(tripped, layout(probing=False))) == []


def test_lines_drawn_between_slow_values_are_no_measurements(read):
    drawn = PLAIN.assign(**{P: np.interp(PLAIN["time"], PLAIN["time"][::20], PLAIN[P][::20])})
    with pytest.raises(InputError, match="only every 2 s, and the rows between are filled in"):
        read(drawn)


def test_the_period_that_is_advised_for_a_held_meter_works(read):
    table = held(record(rate=50, probing_mw=3, noise=0.1), P, 0.2)
    with pytest.raises(InputError, match=r"design with --sample-s 0\.2"):
        read(table)
    assert read(table, sample_s=0.2).sample_s == 0.2


def unlabelled(column, change):
    return changed(PLAIN, column, change).rename(columns={column: column.split(" [")[0]})


ASKED = {
    "could be in Hz or pu": unlabelled(F, lambda v: v / 50 - 1),
    "could be in Hz, mHz or rad/s": unlabelled(F, lambda v: 1e3 * (v - 50)),
    "could be in MW or pu": unlabelled(P, lambda v: v / 100),
    "could be in kW or W": unlabelled(U, lambda v: v * 1e3),
    "most of it is unusable": changed(PLAIN, F, lambda v: np.nan, 15),
    "most of it is unusable, 249 of 400": changed(PLAIN, F, lambda v: v[0], 15),
    "its value never changes while the grid moves": changed(PLAIN, F, lambda v: 50),
    "south.tie_mw would fit the frequencies best about 1 s": PLAIN.assign(
        **{P: PLAIN[P].shift(10).bfill()}
    ),
}


@pytest.mark.parametrize("cause", ASKED)
def test_a_doubtful_column_stops_the_work(read, cause):
    with pytest.raises(InputError, match=cause):
        read(ASKED[cause])


def test_a_check_can_be_waived_and_that_is_noted(read):
    spiked = BAD_VALUES["tie spike of 50 MW"](PLAIN, 20)
    assert findings(read(spiked, unchecked=["spikes"])) == ["column mapping: not checked: spikes"]
    assert read(BAD_COLUMNS["tie flipped"](PLAIN), unchecked=["balance", "signs"]).segments


@pytest.mark.parametrize("level_mw", [5, 100])
def test_a_columns_name_does_not_decide_its_level(read, level_mw):
    table = changed(PLAIN, P, lambda v: v + 100 - level_mw)
    (own,), (other,) = (
        read(x).segments for x in (table.rename(columns={P: "south.tie_mw"}), table)
    )
    assert own.equals(other)
    assert abs(own["south.tie_mw"][:10].mean()) < 1e-9
