"""An FMU that fails ends its run with a cause, and leaves no process or folder behind."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import pandas as pd
import psutil
import pytest

from ddfc_fmi.errors import SimulationError
from tests.plant.support import RIG, repack, simulate
from tests.portability import CRASH_CAUSE, posix_only

TIMES_S = [k / 10 for k in range(1, 21)]


@pytest.fixture
def temp(tmp_path, monkeypatch):
    """The temporary folder of this process and its children."""
    folder = tmp_path / "temp"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.chdir(tmp_path)
    return folder


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def assert_nothing_is_left(temp):
    pids = [int(word) for word in (temp.parent / "pids").read_text().split()]
    assert eventually(lambda: not any(map(is_alive, pids)))
    assert not list(temp.iterdir())
    assert not (temp.parent / "litter.txt").exists()


@pytest.mark.parametrize(
    ("fault", "time_s", "cause"),
    [
        ("crash", 1.0, rf"the FMU crashed \({CRASH_CAUSE}"),
        ("exit", 1.0, "ended its process with exit status 3"),
        ("hang", 1.0, "the FMU hung: no answer in 3 s"),
        ("raise", 1.0, r'fmi2DoStep returned "fatal"(.|\n)*singular matrix'),
        ("stop", 1.0, "the FMU (asked to end|discarded)"),
        ("nan", 1.1, 'the FMU gave nan for "f_Hz"'),
        ("1e160", 1.1, r"the frequency of island has moved by 1e\+160 Hz"),
    ],
)
def test_a_failure_gives_the_time_the_cause_and_the_log(grid_of, temp, fault, time_s, cause):
    grid = grid_of("timeout_s = 3\nsettle_s = 0.5" + RIG)
    parameters = {"fault": fault, "at": 1.5, "pids": str(temp.parent / "pids")}
    with pytest.raises(SimulationError, match=cause) as caught:
        simulate(grid, TIMES_S, [0], parameters=parameters)
    assert caught.value.time_s == time_s
    assert "breaker 7 is stuck" in caught.value.log
    assert_nothing_is_left(temp)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("licence", r"while starting(.|\n)*no licence for GridTool"),
        ("crash", "while settling, after 1 s: the FMU crashed"),
        ("1e160", r'"f_Hz" is 1e\+160, which is no frequency'),
    ],
)
def test_a_failure_before_time_zero_says_so(grid_of, fault, cause):
    with pytest.raises(SimulationError, match=cause):
        simulate(grid_of("settle_s = 2" + RIG), TIMES_S, [0], parameters={"fault": fault})


def test_a_binary_that_cannot_be_loaded_is_named(grid_of, fmus, temp):
    grid = grid_of(RIG)
    repack(fmus / "rig.fmu", grid.fmu, lambda n, d: (n, b"?" if n.startswith("binaries") else d))
    with pytest.raises(SimulationError, match=r"binary cannot be loaded: binaries/.*Rig"):
        simulate(grid, TIMES_S, [0])
    assert not list(temp.iterdir())


@posix_only
@pytest.mark.parametrize("blow", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_stopping_ddfc_during_a_hang_leaves_nothing(grid_file, temp, blow):
    pids = temp.parent / "pids"
    path = grid_file(RIG + f'[parameters]\nfault = "hang"\npids = "{pids}"')
    with subprocess.Popen(
        [sys.executable, "-m", "ddfc_fmi", "verify", path],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as ddfc:
        started = eventually(pids.exists)
        os.killpg(ddfc.pid, signal.Signals[blow])  # the whole group, as a terminal does
        assert "Traceback" not in ddfc.communicate(timeout=60)[1]
    assert started
    assert ddfc.returncode != 0
    assert_nothing_is_left(temp)


def test_a_crash_in_a_run_keeps_the_trace_so_far(grid_file, ddfc, tmp_path):
    grid_file(RIG + '[parameters]\nfault = "crash"\nat = 3')
    (tmp_path / "study.toml").write_text('grid = "grid.toml"\ncontrollers = ["droop"]')
    done = ddfc("run", "study.toml", "--out", "out", status=1)
    assert "at t = 3 s: the FMU crashed" in done.stderr
    assert "breaker 7 is stuck" in done.stderr
    assert not (tmp_path / "out" / "droop.csv").exists()
    assert pd.read_csv(tmp_path / "out" / "droop.incomplete.csv")["time"].iloc[-1] == 3
