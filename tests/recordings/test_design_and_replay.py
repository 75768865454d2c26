"""From a control room's files to a design and a list of events.

The samples are the utility example's, with a design that release 0.1 made of them. The event is
25 MW in the south at t = 5 s.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ddfc_fmi import Design, InputError, design, replay
from tests.recordings.field import BAD_VALUES, GOVERNORS, INERTIA, F, changed, record

SAMPLES = Path(__file__).parent / "samples"
GRID, STORED = SAMPLES / "grid.toml", SAMPLES / "design.json"
PROBING, EVENT = (pd.read_csv(SAMPLES / name) for name in ("probing.csv", "event.csv"))
FOUND = ["inertia_mws", "response_mw_per_hz", "gain"]
CLEAN = [[5893, 141.4, 0.0437], [3195, 406.4, 0.0488]]


@pytest.mark.parametrize("fault", [x for x in BAD_VALUES if "spike" in x or "first" in x])
def test_a_bad_sample_does_not_move_the_design(fault):
    made = design(BAD_VALUES[fault](PROBING, 20.2), GRID)
    assert "left out 1 value" in made.notes[0]
    np.testing.assert_allclose(made.diagnostics()[FOUND], CLEAN, rtol=0.03)


def test_a_file_for_each_pmu_gives_the_design_of_one_file():
    files = [PROBING.filter(regex=x) for x in ("time|north", "time|south|solar")]
    np.testing.assert_allclose(design(files, GRID).diagnostics()[FOUND], CLEAN, rtol=2e-3)


@pytest.mark.parametrize("factor", [1e3, 1e-4])
def test_one_wrong_unit_on_every_frequency_gives_no_design(factor):
    columns = PROBING.filter(like="frequency").columns
    table = changed(PROBING, columns, lambda v: factor * (v - 50))
    with pytest.raises(InputError, match="unit"):
        design(table, GRID)


def test_replay_headlines_the_event_and_keeps_the_final_values(ddfc, tmp_path):
    printed = ddfc("replay", SAMPLES / "event.csv", "--design", STORED, "--grid", GRID).stdout
    headline = "Event at t = 5 s in south: a deficit of 25.5 MW (95 % interval 19.6 to 33.2)."
    assert headline in printed
    assert headline in (tmp_path / "results" / "replay" / "replay.html").read_text("utf-8")
    assert printed.splitlines()[-2].split() == ["south", "23.5", "25.0"]


def test_slow_rows_name_their_remedy_and_it_works():
    with pytest.raises(InputError, match="design again with --sample-s 1"):
        replay(EVENT[::10], STORED, GRID)
    trace = replay(EVENT[::10], design(PROBING, GRID, sample_s=1), GRID)
    assert trace["south.inverse_estimate_mw"].iloc[-3:].mean() == pytest.approx(25, abs=4)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """The map of the two areas that `record` simulates."""
    path = tmp_path_factory.mktemp("chain") / "grid.toml"
    path.write_text(GRID.read_text().split("[ibrs.solar]")[0])
    return path


@pytest.fixture(scope="module")
def chain_design(chain):
    return design(record(probing_mw=5, seconds=60, noise=0.1), chain)


@pytest.mark.parametrize("rate", [10, 50])
def test_each_event_is_listed_with_its_time_area_and_size(chain, chain_design, rate):
    events = [(1, 40, 10, 999), (0, -60, 40, 999), (1, 400, 70, 70.1), (0, 30, 100, 999)]
    trace = replay(
        record(3, rate=rate, seconds=120, wander_mw=1, events=events), chain_design, chain
    )
    found = pd.DataFrame(trace.attrs["events"])
    assert found["area"].tolist() == ["south", "north", "south", "north"]
    assert found["lasting"].tolist() == [True, True, False, True]
    assert found["time_s"].tolist() == pytest.approx([10, 40, 70, 100], abs=0.21)
    assert found["size_mw"].tolist() == pytest.approx([40, -60, 0, 30], abs=3)


def test_wander_probing_and_a_spike_are_no_events(chain, chain_design):
    for seed in range(5):
        table = record(seed, seconds=120, wander_mw=3, probing_mw=3 * (seed % 2))
        spiked = changed(table, F, lambda v: v - 0.4, 30, 0)
        assert replay(spiked, chain_design, chain).attrs["events"] == []


def event_in(area):
    table = record(area, seconds=60, wander_mw=0.5, noise=0.3, events=[(area, 60, 10, 999)])
    return table.filter(regex="time|frequency|tie")


def assert_true_to_the_chain(made):
    found = made.diagnostics()
    np.testing.assert_allclose(found["inertia_mws"], 25 * INERTIA[:2], rtol=0.2)
    responses = GOVERNORS + 0.4 * INERTIA
    np.testing.assert_allclose(found["response_mw_per_hz"], responses[:2], rtol=0.1)


def test_a_design_from_events_alone(ddfc, chain, tmp_path):
    for area in (0, 1):
        event_in(area).to_csv(tmp_path / f"{area}.csv", index=False)
    command = ["design", "1.csv", "0.csv", "--grid", chain, "--out", "d.json"]
    printed = ddfc(*command, "--event-in", "south", "--event-in", "north").stdout
    assert "The whole loop was not measured" in printed
    assert "trusted" not in printed
    assert_true_to_the_chain(Design.load(tmp_path / "d.json"))


def test_an_event_beside_probing_counts_only_if_its_area_is_named(chain):
    records = [record(probing_mw=5, seconds=60, noise=0.3), record(events=[(1, 60, 10, 999)])]
    assert_true_to_the_chain(design(records, chain, event_in="south"))
    made = design(records, chain)
    assert made.notes[0].startswith("frame 1: left out, since no set-point moves in it")
    assert made.areas == design(records[0], chain).areas


@pytest.mark.parametrize(
    ("records", "areas", "cause"),
    [
        ([event_in(0)], [], "name its area with --event-in"),
        ([event_in(0), event_in(1)], ["south", "north"], "^frame 0: the tie flows put this event"),
        ([event_in(0), event_in(1)], ["north"], "give it once for each file"),
        ([event_in(0)], ["nord"], 'has no area "nord"'),
        ([record(probing_mw=3).iloc[:, :-1], event_in(0)], ["north"], "no column for south_batt"),
    ],
)
def test_a_mistake_about_events_is_named(chain, records, areas, cause):
    with pytest.raises(InputError, match=cause):
        design(records, chain, event_in=areas)


def test_a_record_with_wander_gets_the_fit_that_wander_does_not_bias(chain):
    made = design(record(probing_mw=5, seconds=300, wander_mw=4), chain)
    assert {area.fit for area in made.areas.values()} == {"field"}
    low, high = made.diagnostics().filter(regex="response_(low|high)").to_numpy().T
    true = (GOVERNORS + 0.4 * INERTIA)[:2]
    assert ((low < true) & (true < high)).all()
