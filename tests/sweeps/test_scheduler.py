"""A real Dask scheduler and two workers on loopback, each a process in an empty folder."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

import ddfc_fmi
from ddfc_fmi.errors import RunError
from ddfc_fmi.sweeps import cluster
from tests.sweeps.support import USUAL, USUAL_RUNS, entries, is_running, wait_until
from tests.sweeps.test_size import write_study

NO_DASHBOARD = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
LOOPBACK = ("--host", "127.0.0.1", *NO_DASHBOARD)


def test_the_manuals_commands_keep_the_dashboard_on_loopback():
    lines = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text("utf-8").splitlines()
    endings = [tuple(line.split()[-3:]) for line in lines if line.startswith("dask ")]
    assert endings == [NO_DASHBOARD] * 2


@pytest.fixture
def dask(tmp_path):
    """Start a Dask command that can find no compiler and no cached FMU."""
    with ExitStack() as stack:

        def start(name, command, *arguments):
            (home := tmp_path / name).mkdir()
            places = dict.fromkeys(("PATH", "HOME", "TMPDIR", "DDFC_CACHE_DIR"), str(home))
            process = subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.dask_{command}", *arguments, *LOOPBACK],
                cwd=home,
                env=os.environ | places,
                stderr=subprocess.DEVNULL,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        yield start


def test_a_killed_worker_and_a_lost_scheduler(dask, scenario, usual, tmp_path, monkeypatch):
    file, out = tmp_path / "scheduler.json", tmp_path / "out"
    # Dask then gives up on the killed worker's tasks at once, as it would after several kills.
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    scheduler = dask("scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    spare = shutil.copytree(scenario.parent, tmp_path / "spare") / scenario.name
    fmu = ddfc_fmi.run(scenario, controllers="droop").fmu
    own = shutil.copytree(fmu.parent, tmp_path / "cache" / "fmus" / fmu.parent.name)
    cache = os.environ["DDFC_CACHE_DIR"]
    monkeypatch.setenv("DDFC_CACHE_DIR", str(tmp_path / "cache"))
    workers, children = [], []

    def meddle(stage, share):
        if stage.startswith("Waiting") and not workers:  # by now the FMU has been sent
            shutil.rmtree(scenario.parent)
            shutil.rmtree(own)
            options = (address, "--no-nanny", "--nthreads", "1")
            workers.extend(dask(name, "worker", *options) for name in ("one", "two"))
            with cluster.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2)
        elif workers and not children and share > 0.1 and all(w.children() for w in workers):
            children.extend(child for worker in workers for child in worker.children())
            workers[0].kill()

    ddfc_fmi.sweep(scenario, **USUAL, scheduler=address, out=out, progress=meddle)
    assert (out / "results.csv").read_bytes() == (usual / "results.csv").read_bytes()
    assert len(entries(out)) == USUAL_RUNS
    assert [is_running(worker) for worker in workers] == [False, True]
    wait_until(lambda: not any(map(is_running, children)))
    assert not [*tmp_path.glob("one/ddfc*"), *tmp_path.glob("two/ddfc*")]

    monkeypatch.setenv("DDFC_CACHE_DIR", cache)
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 3)

    def cut(stage, share):
        if stage.startswith("Making") and share and is_running(scheduler):
            scheduler.kill()

    with pytest.raises(RunError, match="the connection to the scheduler was lost"):
        ddfc_fmi.sweep(spare, **USUAL, scheduler=address, out=tmp_path / "cut", progress=cut)
    assert entries(tmp_path / "cut")


def test_sizing_on_a_cluster_gives_the_answer_of_this_machine(dask, tmp_path):
    file, study = tmp_path / "scheduler.json", write_study(tmp_path)
    dask("scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    dask("one", "worker", address, "--no-nanny", "--nthreads", "2")
    for name, where in (("there", {"scheduler": address}), ("here", {"workers": 1})):
        sized = ddfc_fmi.size(study, shed_hz=49.5, out=tmp_path / name, **where)
        assert 30 <= sized.sizes["battery_mw"][0] <= 30.6
    for table in ("size.csv", "runs.csv"):
        assert (tmp_path / "there" / table).read_bytes() == (tmp_path / "here" / table).read_bytes()


def test_a_scheduler_that_does_not_answer_is_named(scenario, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(RunError, match=f"{address}: no Dask scheduler answers"):
            ddfc_fmi.sweep(scenario, scheduler=address)
