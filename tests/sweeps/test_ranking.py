import numpy as np
import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.sweeps.axes import Axis
from ddfc_fmi.sweeps.patterns import expanded
from ddfc_fmi.sweeps.ranking import rank


def test_every_input_that_matches_is_tried_and_ranked(ddfc, scenario, tmp_path):
    vary = ("--vary", "events.0.input=*_load", "--vary", "events.0.value=10,40")
    flags = ("--controller", "droop", "--shed-hz", 49.9, "--workers", 1, "--out", "out")
    assert "load shedding at 49.9 Hz" in ddfc("sweep", scenario, *vary, *flags).stdout
    ranking = pd.read_csv(tmp_path / "out" / "ranking.csv")
    assert sorted(ranking["events.0.input"]) == ["east_load"] * 2 + ["west_load"] * 2
    assert ranking["shedding"].tolist() == ["sheds", "sheds", "clear", "clear"]
    assert ranking["lowest_hz"].is_monotonic_increasing
    west = ranking[ranking["events.0.input"] == "west_load"]
    assert west["lowest_hz"].tolist() == pytest.approx([50 - 40 / 300, 50 - 10 / 300], abs=1e-3)
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "49.867 sheds" in report
    assert "Load is shed at 49.9 Hz in 2 of 4 runs." in report


def test_a_run_with_no_answer_is_never_clear_and_a_rise_is_no_dip():
    runs = pd.DataFrame(
        {
            "status": ["settled", "settled", "failed", "unstable"],
            "nadir_mhz": [700, -600, np.nan, -100],
            "overshoot_mhz": [50, 0, np.nan, 90],
        }
    ).assign(seed=range(4), controller="droop")
    ranking = rank(runs, [], [60] * 4, 59.5)
    assert ranking["seed"].tolist() == [2, 1, 3, 0]
    assert ranking["shedding"].tolist() == ["unknown", "sheds", "unknown", "clear"]
    assert ranking["margin_mhz"][3] == pytest.approx(450)
    assert "clear" not in set(rank(runs, [], [60] * 4, 59.5, by_relays=[0])["shedding"])


def test_patterns_keep_their_partners_and_take_brackets_as_they_are():
    axis = Axis(("events.0.input", "events.0.value"), (("load[?]", 5), ("load[1]", 5)))
    points = expanded(axis, ["load[1]", "load1", "load[2]"]).points
    assert points == (("load[1]", 5), ("load[2]", 5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"events.0.input": ["trip_*"]}}, 'no input of the grid map matches "trip_'),
        ({"shed_hz": 59.5}, "a little under the grid's 50 Hz"),
    ],
)
def test_refusals(scenario, options, message):
    with pytest.raises(ddfc_fmi.InputError, match=message):
        ddfc_fmi.sweep(scenario, **options)
