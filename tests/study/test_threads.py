"""Runs made side by side, and measurements that are not made twice."""

import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ddfc_fmi
from ddfc_fmi.control.margins.pulse_response import pulse
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.study.design import pulse_answers, pulses
from ddfc_fmi.study.progress import silent
from ddfc_fmi.study.scenario.schema import load_scenario
from ddfc_fmi.study.threads import as_finished, meanwhile

WEAK_TIE = Path(__file__).with_name("weak-tie") / "study.toml"


def test_a_study_is_the_same_to_the_bit_on_one_thread_and_on_three(monkeypatch):
    results, callers, stages = [], set(), set()

    def progress(stage, share):
        callers.add(threading.current_thread())
        stages.add(stage)

    for threads in "13":
        monkeypatch.setenv("DDFC_THREADS", threads)
        monkeypatch.setattr(pulse_answers, "_remembered", {})
        names, settings = ["data-layered", "droop"], {"duration_s": 10}
        results.append(
            ddfc_fmi.run(WEAK_TIE, controllers=names, settings=settings, progress=progress)
        )
    one, three = results
    assert "Running data-layered, droop" in stages
    assert callers == {threading.current_thread()}
    assert one.design.model_dump_json() == three.design.model_dump_json()
    assert list(three.traces) == names
    for name in names:
        pd.testing.assert_frame_equal(one.traces[name], three.traces[name], check_exact=True)


def endless(report):
    while True:
        report("", 0.5)
        time.sleep(0.001)


def test_the_first_failure_in_order_is_raised_and_ends_the_others():
    second_failed = threading.Event()

    def first(_):
        second_failed.wait()
        time.sleep(0.05)
        raise KeyError

    def second(_):
        second_failed.set()
        raise ValueError

    with pytest.raises(KeyError):
        list(as_finished([first, second, endless], 3, silent, ""))
    assert not any(thread.name.startswith("ddfc_") for thread in threading.enumerate())


def test_an_interruption_ends_all_threads_and_keeps_what_had_finished():
    finished = []

    def progress(*_):
        if finished:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        finished.extend(as_finished([endless, lambda _: "done"], 2, progress, ""))
    assert finished == [(1, "done")]


ISLE = """
model Isle
  parameter Real size = 1, droop = 0;
  input Real u;
  output Real f(start = 0, fixed = true);
equation
  200 * der(f) = u - (100 + droop * size) * f;
end Isle;
"""
MAP = """
modelica = "Isle.mo"
nominal_hz = 50
parameters.size = 1.0
areas.isle.frequency = { variable = "f", unit = "Hz" }
[ibrs.bess]
area = "isle"
setpoint = { variable = "u", unit = "MW" }
min_mw = -70
max_mw = 70
scale = "size"
"""


@pytest.mark.parametrize("droop", [0, 50])
def test_sizes_share_their_pulses_only_if_the_grid_answers_alike(tmp_path, droop):
    for name, text in {"Isle.mo": ISLE, "isle.toml": MAP, "s.toml": 'grid = "isle.toml"'}.items():
        (tmp_path / name).write_text(text)
    answers = []
    for size in (0.3, 2.9):
        settings = {"parameters.size": size, "parameters.droop": droop}
        scenario, grid = load_scenario(tmp_path / "s.toml", settings)
        shares = np.ones((1, 1))
        ((answer,),) = pulses.fine_answers([scenario], grid, fmu_for(grid), shares, silent)
        answers.append(answer)
        steady_hz_per_mw = answer[:, 0].sum() / pulse(scenario.local_timing().period_s).sum()
        assert steady_hz_per_mw == pytest.approx(1 / (100 + droop * size), rel=0.01)
    assert np.array_equal(*answers) == (droop == 0)


def test_work_done_meanwhile_is_awaited_or_stopped_and_keeps_its_errors():
    done = []
    with meanwhile(lambda _: time.sleep(0.05) or done.append(1), silent):
        pass
    assert done == [1]
    with meanwhile(lambda _: 1 / 0, silent):
        done.append(2)
    with pytest.raises(KeyError), meanwhile(endless, silent):
        raise KeyError
    assert not any(thread.name.startswith("ddfc_") for thread in threading.enumerate())


@pytest.mark.parametrize("room_mw", [0.7, 70, 70_000])
def test_under_error_control_a_pilot_sizes_the_pulse_at_once(tmp_path, monkeypatch, room_mw):
    texts = {"Isle.mo": ISLE, "isle.toml": MAP.replace("70", str(room_mw))}
    for name, text in (texts | {"s.toml": 'grid = "isle.toml"'}).items():
        (tmp_path / name).write_text(text)
    scenario, grid = load_scenario(tmp_path / "s.toml", {"parameters.ddfcTolerance": 1e-3})
    runs, read = [], pulse_answers._readings
    monkeypatch.setattr(pulse_answers, "_readings", lambda *given: runs.append(1) or read(*given))
    loop = pulses.measure_loop(scenario, grid, fmu_for(grid), [np.array([room_mw])], silent)
    assert len(runs) == 3  # the drift, the pilot and the pulse
    assert abs(loop.frequency_hz_per_mw[0, 0]).item() == pytest.approx(1 / 100, rel=0.01)


def test_the_loop_from_the_local_layers_pulses_is_the_loop_at_its_own_period():
    loops = []
    for tolerance in (0, 1e-4):
        scenario, grid = load_scenario("load-step-60", {"parameters.ddfcTolerance": tolerance})
        rooms_mw = np.array([ibr.max_mw - ibr.dispatch_mw for ibr in grid.ibrs.values()])
        loops.append(pulses.measure_loop(scenario, grid, fmu_for(grid), [rooms_mw], silent))
    common_hz = np.intersect1d(*(loop.hz for loop in loops))
    assert common_hz[-1] == pytest.approx(5)
    for kind in ("frequency_hz_per_mw", "tie_mw_per_mw"):
        direct, derived = (getattr(x, kind)[0, np.isin(x.hz, common_hz)] for x in loops)
        assert np.all(abs(derived - direct) <= 0.02 * abs(direct).max(axis=(1, 2), keepdims=True))
