"""Designs under wandering load, their intervals, and whether the advice on them is true."""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.control.fit import periodic
from ddfc_fmi.study.design import trust
from studies import random_grids
from studies.field_designs import (
    CONTROLLERS,
    EVENTS,
    GRID,
    NO_DEADBAND,
    SCENARIO,
    event_records,
    quiet_values,
    replayed_mw,
    true_values,
)

WEAK_TIE = Path(__file__).parent / "weak-tie" / "study.toml"
LARGE = ["area2", "area3"]
TRUE = true_values()


@cache
def probed(seed, duration_s, signal="periodic"):
    given = {"probing.duration_s": duration_s, "probing.signal": signal}
    return ddfc_fmi.collect(SCENARIO, seed=seed, settings=NO_DEADBAND | given)


@cache
def fitted(*record):
    return ddfc_fmi.design(probed(*record), GRID).diagnostics()


def share_of_truth(diagnostics):
    return diagnostics["response_mw_per_hz"] / TRUE["response_mw_per_hz"]


def test_wander_does_not_bias_the_field_fit_and_its_intervals_hold_the_truth():
    fits = pd.concat([fitted(seed, 600) for seed in range(7)])
    medians = fits.groupby("area")[list(TRUE)].median()
    assert (medians / quiet_values(0)).loc[LARGE].to_numpy() == pytest.approx(1, abs=0.2)
    true = TRUE.loc[fits.index].to_numpy()
    low = fits[["inertia_low_mws", "response_low_mw_per_hz"]].to_numpy()
    high = fits[["inertia_high_mws", "response_high_mw_per_hz"]].to_numpy()
    assert ((low <= true) & (true <= high)).mean(axis=0).min() >= 0.9


def test_design_sees_wander_in_a_multisine_record_which_biases_the_plain_fit():
    record = probed(0, 600, "multisine")
    chosen = ddfc_fmi.design(record, GRID)
    plain = ddfc_fmi.design(record, GRID, settings={"design.fit": "plain"})
    assert "the load wanders, so" in " ".join(chosen.notes)
    assert "leave design.fit out" in " ".join(plain.notes)
    off, plain_off = ((share_of_truth(x.diagnostics()) - 1).abs().mean() for x in (chosen, plain))
    assert off < plain_off / 2


@pytest.mark.parametrize("duration_s", [80, 100, 130])
def test_rounding_does_not_change_the_probing(duration_s, monkeypatch):
    def setpoints_mw(scale):
        given = {"probing.duration_s": duration_s, "parameters.inertiaScale": scale}
        return ddfc_fmi.collect(SCENARIO, settings=given).filter(like="setpoint").to_numpy()

    usual_mw = setpoints_mw(1)
    monkeypatch.setattr(periodic, "_FAST_SHARE", periodic._FAST_SHARE * (1 + 1e-15))
    assert setpoints_mw(1 + 1e-7) == pytest.approx(usual_mw, abs=1e-3)


def test_probing_longer_helps_as_advised():
    short, long = (pd.concat([fitted(seed, s) for seed in range(3)]) for s in (80, 600))
    doubted = short["doubts"].str.contains("probe longer").to_numpy()
    assert doubted.any()
    assert (long["uncertainty"] < short["uncertainty"])[doubted].all()
    assert long["doubts"].str.contains("probe longer").sum() < doubted.sum()


def test_events_in_other_areas_give_a_design_and_more_of_them_help():
    records = [record for seed in range(3) for record in event_records(seed, NO_DEADBAND)]
    two = ddfc_fmi.design(records[:2], GRID, event_in=list(EVENTS))
    six = ddfc_fmi.design(records, GRID, event_in=3 * list(EVENTS))
    assert (six.diagnostics()["uncertainty"] < two.diagnostics()["uncertainty"]).all()
    assert share_of_truth(six.diagnostics())[LARGE].to_numpy() == pytest.approx(1, abs=0.25)
    assert not trust.is_trusted(six)
    assert "was not measured" in trust.statement(six)
    run = ddfc_fmi.run(SCENARIO, controllers=CONTROLLERS[:1], design=two, settings=NO_DEADBAND)
    assert run.verdicts["data-driven"].status == "settled"

    with pytest.raises(ddfc_fmi.InputError, match="tie flows put this event in area1, not in"):
        ddfc_fmi.design(records[:2], GRID, event_in=["area3", "area1"])
    with pytest.raises(ddfc_fmi.InputError, match="area1: every event is in this area"):
        ddfc_fmi.design(records[0], GRID, event_in=["area1"])


def test_a_deadband_is_warned_of_and_events_help_a_replay_as_advised():
    record = ddfc_fmi.collect(SCENARIO)
    alone = ddfc_fmi.design(record, GRID)
    assert "deadband" in trust.warnings(alone)[-1]
    assert "deadband" not in " ".join(trust.warnings(ddfc_fmi.design(probed(0, 600), GRID)))
    biases = {f"design.areas.{a}.bias_mw_per_hz": x for a, x in TRUE["response_mw_per_hz"].items()}
    stated = ddfc_fmi.design(record, GRID, settings=biases)
    events = ddfc_fmi.design([record, *event_records(0, {})], GRID, event_in=list(EVENTS))
    assert share_of_truth(stated.diagnostics()).to_numpy() == pytest.approx(1, abs=0.02)
    step = ddfc_fmi.run(SCENARIO, controllers=["droop"]).traces["droop"]
    before_mw, after_mw = (abs(replayed_mw(x, step) - 60) for x in (alone, events))
    assert after_mw < before_mw


def test_on_a_weak_tie_a_gain_is_lowered_and_every_data_controller_settles():
    result = ddfc_fmi.run(WEAK_TIE, controllers=CONTROLLERS)
    assert [verdict.status for verdict in result.verdicts.values()] == 3 * ["settled"]
    assert "lowered the gain of data-inverse" in " ".join(result.design.notes)
    assert result.trusted


def test_a_grid_that_is_unstable_by_itself_is_blamed(ddfc):
    options = ["--set", "parameters.stabiliserGain=0"]
    done = ddfc("run", WEAK_TIE, *options, status=0)
    assert "unstable under droop alone" in done.stdout + done.stderr
    assert "is trusted" not in done.stdout


def test_a_design_for_a_grid_that_hardly_calms_by_itself_is_not_trusted():
    result = ddfc_fmi.run(
        random_grids.SCENARIO, controllers=CONTROLLERS[:1], settings=random_grids.draw(1020)
    )
    assert "swings for minutes at 0.35 Hz" in " ".join(trust.warnings(result.design))
    assert not trust.is_trusted(result.design)
