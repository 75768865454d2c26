"""A run that loses synchronism ends soon after, if it is asked to."""

from pathlib import Path

import pandas as pd

import ddfc_fmi

WEAK_TIE = Path(__file__).with_name("weak-tie") / "study.toml"
TOO_MUCH = {"events.0.value": 1500, "duration_s": 12}


def test_the_run_ends_with_the_verdict_that_the_whole_run_has():
    whole, short = (
        ddfc_fmi.run(WEAK_TIE, controllers="droop", settings=TOO_MUCH | more)
        for more in ({}, {"stop_out_of_step": True})
    )
    assert short.verdicts == whole.verdicts
    assert short.verdicts["droop"].status == "out-of-step"
    slip_s = float(short.verdicts["droop"].cause.split("by ")[1].split()[0])
    trace = short.traces["droop"]
    assert trace["time"].iloc[-1] <= slip_s + 1
    assert whole.traces["droop"]["time"].iloc[-1] == 12
    pd.testing.assert_frame_equal(trace, whole.traces["droop"][: len(trace)])
    assert "stop_out_of_step" in short.warnings[0]


def test_islands_run_to_the_end():
    settings = {"stop_out_of_step": True}
    result = ddfc_fmi.run("system-split", controllers="droop", settings=settings)
    assert result.verdicts["droop"].status == "unsettled"
    assert result.traces["droop"]["time"].iloc[-1] == result.scenario.duration_s
