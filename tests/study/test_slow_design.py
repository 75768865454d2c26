"""A design from samples of 1 s, run and deployed at a faster period."""

from pathlib import Path

import pandas as pd
import pytest

import ddfc_fmi

SAMPLES = Path(__file__).parents[1] / "recordings" / "samples" / "trips"


def test_a_slow_design_runs_at_the_scenarios_period_with_a_note():
    record = ddfc_fmi.collect("load-step-60", settings={"probing.duration_s": 120})
    slow = ddfc_fmi.design(record, "three-area", sample_s=1)
    result = ddfc_fmi.run("load-step-60", controllers=["data-inverse"], design=slow)
    assert result.design.sample_s == 0.1
    assert result.verdicts["data-inverse"].status == "settled"
    assert "could show nothing above 0.5 Hz" in " ".join(result.warnings)
    assert "replaced the gains" not in " ".join(result.warnings)


def test_a_slow_design_is_deployed_at_a_faster_period():
    grid, record = SAMPLES / "battery.toml", pd.read_csv(SAMPLES / "known-loss.csv")
    slow = ddfc_fmi.design(record[::10], grid, event_mw=1000)
    controller = ddfc_fmi.Controller(
        slow, grid, controller="data-inverse", settings={"sample_s": 0.1}
    )
    assert controller.sample_s == pytest.approx(0.1)
