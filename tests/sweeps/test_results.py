"""Each row is what `run` gives, or says why there is none."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.errors import InputError
from ddfc_fmi.study.results.scores import HEADINGS
from ddfc_fmi.study.results.swings import lasting_swing_hz
from ddfc_fmi.study.scenario.schema import Scenario
from ddfc_fmi.sweeps import dispatch
from ddfc_fmi.sweeps.sweep_result import Sweep
from tests.plant.support import MODELS, RIG
from tests.portability import CRASH_CAUSE, needs_pythonfmu
from tests.sweeps.support import DELAYS, write_study

ESTIMATORS = """
import ctypes, os, time

class Odd:
    def __init__(self, act):
        self.act, self.samples = act, 0
    def update(self, net_injection_mw, df_hz):
        self.samples += 1
        return self.act(df_hz) if self.samples > 100 else 0.0

def crash(data):  # on Windows ctypes would catch an access violation, so its status stands in
    return Odd(lambda df_hz: ctypes.string_at(0) if os.name != "nt" else os._exit(0xC0000005-2**32))
def hang(data): return Odd(lambda df_hz: time.sleep(600))
def eager(data): return Odd(lambda df_hz: -5000 * df_hz)
def wrong(data): return Odd(lambda df_hz: 1 / 0)
"""


def test_rows_come_by_case_then_seed_then_controller(usual):
    runs = pd.read_csv(usual / "results.csv")
    keys = [*DELAYS.split("+"), "events.0.value", "seed", "controller"]
    assert list(runs.columns[:6]) == [*keys, "status"]
    assert runs[keys].to_numpy().tolist() == [
        [delay_s, delay_s, step_mw, seed, name]
        for delay_s in (0.1, 0.4)
        for step_mw in (10, 20, 30)
        for seed in range(10)
        for name in ("droop", "data-driven")
    ]
    droop, driven = (runs[runs["controller"] == name] for name in ("droop", "data-driven"))
    assert set(droop["status"]) == {"unsettled"}
    assert np.allclose(droop["final_error_mhz"], -1e3 * droop["events.0.value"] / 300, rtol=1e-3)
    assert set(driven["status"]) == {"settled"}
    assert np.allclose(driven["west.estimate_mw"], driven["events.0.value"], atol=1)
    report = (usual / "report.html").read_text("utf-8")
    assert report.count("<img") == 4
    assert "10 of 10" in report


def test_shared_records_and_designs_change_no_result(scenario, monkeypatch):
    jobs, submit = Counter(), dispatch.Dispatcher._submit

    def counting(self, kind, batch):
        jobs[kind] += len(batch)
        return submit(self, kind, batch)

    monkeypatch.setattr(dispatch.Dispatcher, "_submit", counting)
    shared = f"{DELAYS}+events.0.input+duration_s+allocator+coordinator+settling_band_hz"
    vary = {
        shared: [
            (0.3, 0.3, "west_load", 40, "optimal", True, 0.015),
            (0.9, 0.1, "east_load", 25, "participation", False, 0.03),
        ],
        "design.margin": [0.4, 0.6],
        "channel.tie_noise_mw+parameters.inertia": [(0.5, 200), (0.1, 200), (0.5, 400)],
    }
    options = {"controllers": ["data-driven", "agc"]}
    runs = ddfc_fmi.sweep(scenario, vary=vary, settings={"seed": 7}, workers=1, **options).runs
    assert jobs == {"record": 3, "design": 12, "run": 24}  # margins depend on the delays
    keys = list(runs.columns[: runs.columns.get_loc("controller")])
    for _, rows in runs.groupby(keys):
        alone = ddfc_fmi.run(scenario, settings=rows[keys].to_dict("records")[0], **options).scores
        assert rows["seed"].tolist() == [7, 7]
        np.testing.assert_allclose(rows[alone.columns], alone, rtol=1e-6, atol=1e-6)


def test_a_stored_design_takes_each_cases_gain(scenario, tmp_path):
    ddfc_fmi.run(scenario, seed=5).design.save(design := tmp_path / "design.json")
    options = {"controllers": "data-driven", "design": design}
    runs = ddfc_fmi.sweep(scenario, vary={"design.gain": [0.01, 0.02]}, workers=1, **options).runs
    alone = ddfc_fmi.run(scenario, settings={"design.gain": 0.02}, **options).scores
    assert runs["iae_mhz_s"][1] == pytest.approx(alone["iae_mhz_s"].item())
    assert runs["iae_mhz_s"][0] > 1.3 * runs["iae_mhz_s"][1]
    with pytest.raises(InputError, match="a stored design fixes this"):
        ddfc_fmi.sweep(scenario, vary={"design.history": [3, 5]}, **options)


def test_what_goes_wrong_is_a_row_with_its_cause(ddfc, tmp_path):
    """The estimators run in the same process as a builtin FMU, so they can stand for its faults."""
    names = ["crash", "hang", "eager", "wrong"]
    (tmp_path / "odd.py").write_text(ESTIMATORS)
    (info := tmp_path / "odd-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: odd\nVersion: 1\n")
    points = "".join(f"{name} = odd:{name}\n" for name in names)
    (info / "entry_points.txt").write_text(f"[ddfc_fmi.estimators]\n{points}")
    scenario = write_study(tmp_path / "study", timeout_s=3)
    chosen = [word for name in [*names, "data-driven", "ideal"] for word in ("--controller", name)]
    command = ("sweep", scenario, *chosen, "--set", "design.history=400", "--out", "out")
    done = ddfc(*command, "--workers", 1)
    runs = pd.read_csv(tmp_path / "out" / "results.csv", index_col="controller")
    assert runs["status"].tolist() == [
        "crashed",
        "hung",
        "unstable",
        "failed",
        "refused",
        "settled",
    ]
    assert runs["cause"]["crash"].startswith(f"after t = 6.4 s: the run crashed ({CRASH_CAUSE}")
    assert runs["cause"]["hang"].startswith("after t = 6.4 s: the run hung: no progress in 3 s")
    assert "does not calm" in runs["cause"]["eager"]
    assert "ZeroDivisionError" in runs["cause"]["wrong"]
    assert "too short" in runs["cause"]["data-driven"]
    assert runs["nadir_mhz"].isna().tolist() == [True, True, False, True, True, False]
    assert "Crashed" in done.stdout
    assert CRASH_CAUSE in (tmp_path / "out" / "report.html").read_text("utf-8")
    (tmp_path / "odd.py").write_text(ESTIMATORS.replace("1 / 0", "0"))
    assert "the Python code differs" in ddfc(*command, status=2).stderr


def test_medians_leave_out_unstable_runs():
    statuses = ["settled", "unsettled", "unstable", "unstable"]
    scores = dict.fromkeys(HEADINGS, (10.0, 30.0, 900.0, 900.0))
    result = Sweep(pd.DataFrame({"controller": "agc", "status": statuses, **scores}), notes=())
    summary = result.summary().loc["agc"]
    assert summary[["runs", "unstable", "iae_mhz_s"]].tolist() == [4, 2, 20]
    assert result.runs["iae_mhz_s"].tolist() == [10, 30, 900, 900]


@needs_pythonfmu
def test_another_tools_fmu_fails_in_its_own_rows(tmp_path):
    build = "import sys, pythonfmu; pythonfmu.FmuBuilder.build_FMU(*sys.argv[1:])"
    command = [sys.executable, "-c", build, MODELS / "rig.py", "rig.fmu"]
    subprocess.run(command, cwd=tmp_path, check=True)
    (tmp_path / "grid.toml").write_text("timeout_s = 3" + RIG)
    (scenario := tmp_path / "rest.toml").write_text('grid = "grid.toml"\nduration_s = 2')
    faults = ["crash", "hang", "1e160", "raise", "=<b>$x^$"]
    out = tmp_path / "out"
    vary = {"parameters.fault": faults}
    runs = ddfc_fmi.sweep(scenario, vary=vary, controllers="droop", workers=1, out=out).runs
    assert runs["status"].tolist() == ["crashed", "hung", "unstable", "failed", "settled"]
    assert runs["cause"][0].startswith("at t = 1 s: the FMU crashed")
    report, results = ((out / name).read_text("utf-8") for name in ("report.html", "results.csv"))
    assert "breaker 7 is stuck" in report
    assert "breaker 7" not in results
    assert "=&lt;b&gt;$x^$" in report
    assert "\n'=<b>$x^$," in results


@pytest.mark.parametrize(
    ("envelope", "drift_hz_per_s", "event_s", "swing_hz"),
    [
        (lambda t: 0.1, 0, 1, 0.1),
        (lambda t: 0.1, 0.05, 1, 0.1),
        (lambda t: np.select([t < 20, t < 45], [0.1, 2], 1), 0, 1, 1),
        (lambda t: 0.4 * np.exp(-t / 40), 0, 1, 0),
        (lambda t: 0.02, 0.05, 1, 0),
        (lambda t: 0.1 * (t > 50), 0, 50, 0),
    ],
)
def test_only_a_large_undamped_swing_is_unstable(envelope, drift_hz_per_s, event_s, swing_hz):
    time_s = np.arange(601) / 10
    df_hz = envelope(time_s) * np.sin(5 * time_s) + drift_hz_per_s * time_s
    scenario = Scenario(grid="any", events=[{"at_s": event_s, "input": "load", "value": 1}])
    trace = pd.DataFrame({"time": time_s, "a.df_hz": df_hz})
    assert lasting_swing_hz(trace, scenario) == pytest.approx(swing_hz, rel=0.1)
