"""Verdicts on traces whose fault is known, and on grids that really have it."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.study.results.scores import score
from ddfc_fmi.study.results.verdict import of_finished
from ddfc_fmi.study.scenario.schema import load_scenario

T = 0.1 * np.arange(601)
SINCE = np.maximum(T - 2, 0)
WAVE = np.sin(2 * np.pi * 0.6 * SINCE)


def judge(df_hz, other_hz=None, tie_mw=0 * T, setpoint_mw=0 * T):
    scenario, grid = load_scenario("load-step-60")
    noise_hz = np.random.default_rng(0).normal(0, 3e-4, len(T))
    columns = {"time": T} | {f"{ibr}.setpoint_mw": setpoint_mw for ibr in grid.ibrs}
    for area in grid.areas:
        own_hz = df_hz if area == "area1" or other_hz is None else other_hz
        columns |= {f"{area}.df_hz": own_hz + noise_hz, f"{area}.tie_mw": tie_mw}
    trace = pd.DataFrame(columns)
    return of_finished(trace, score(trace, [2], 0.015)["settling_s"], scenario, grid)


@pytest.mark.parametrize(
    ("status", "words", "signals"),
    [
        ("settled", "within 15 mHz", [0.2 * WAVE * np.exp(-SINCE / 3)]),
        ("unsettled", "10[01].. mHz off", [-0.1 * (T > 2)]),
        ("ringing", "calms only slowly", [0.1 * WAVE * np.exp(-SINCE / 40)]),
        ("swinging", "by 700 mHz each way at 0.60 Hz", [0.7 * WAVE]),
        ("swinging", "does not calm", [1e-4 * WAVE * np.exp(SINCE / 14)]),
        ("out-of-step", "area1 is a whole turn ahead", [0.1 * SINCE, 0 * T, 100 * WAVE]),
        ("unstable", "run away, and ends 7.0 Hz off", [0.12 * SINCE]),
        ("unsettled", "mHz off", [0.05 * (T > 2), 0 * T, WAVE]),
        ("chattering", "cross half", [0 * T, None, 0 * T, 25 * np.sign(WAVE)]),
    ],
)
def test_each_kind_of_trace_gets_its_verdict(status, words, signals):
    verdict = judge(*signals)
    assert verdict.status == status
    assert re.search(words, verdict.cause), verdict.cause


def test_a_gain_that_swings_is_named_everywhere_and_not_trusted(ddfc, tmp_path):
    settings = ["--set", "design.inverse_gain=1", "--set", "design.jump_mw=1e9"]
    settings += ["--set", "sample_s=0.05", "--set", "duration_s=30"]
    done = ddfc("run", "load-step-60", "--controller", "data-inverse", *settings, "--out", "out")
    judged = json.loads((tmp_path / "out" / "metrics.json").read_text())["controllers"]
    status = judged["data-inverse"]["verdict"]
    assert status in ("swinging", "chattering")
    assert f"warning: data-inverse is {status}" in done.stderr
    assert "droop alone" not in done.stderr
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    for text in (done.stdout, report):
        assert f"The design is not trusted: in this run data-inverse is {status}" in text
    headings = ["Verdict", "The first ten seconds", "Scores", "Measured response and fit"]
    places = [report.index(f"<h2>{heading}</h2>") for heading in headings]
    assert places == sorted(places)


def test_the_bundled_step_is_no_cause_for_alarm():
    verdicts = ddfc_fmi.run("load-step-60", controllers=["droop", "data-adaptive"]).verdicts
    assert [verdict.status for verdict in verdicts.values()] == ["unsettled", "settled"]
