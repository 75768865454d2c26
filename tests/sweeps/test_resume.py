"""An interrupted sweep resumes, and no folder is taken from another."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest
from filelock import FileLock

import ddfc_fmi
from ddfc_fmi.errors import InputError
from tests.portability import posix_only
from tests.sweeps.support import USUAL, USUAL_FLAGS, USUAL_RUNS, entries, is_running, wait_until


@contextmanager
def sweeping(command, folder):
    (folder / "temp").mkdir(exist_ok=True)
    environment = os.environ | {"TMPDIR": str(folder / "temp")}
    with subprocess.Popen(
        [sys.executable, *command],
        cwd=folder,
        env=environment,
        stderr=subprocess.PIPE,
        text=True,
        # Tests that run in a shell's background would hand down a Ctrl-C that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@posix_only
def test_a_sweep_survives_ctrl_c_and_kills(scenario, usual, tmp_path):
    out = tmp_path / "out"
    command = ["-m", "ddfc_fmi", "sweep", scenario, *USUAL_FLAGS, "--workers", "1", "--out", "out"]
    with sweeping(command, tmp_path) as process:
        wait_until(lambda: entries(out))
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert errors.splitlines()[-2:] == [
        "[2/3] Making 120 runs",
        "Interrupted. The same command resumes the sweep.",
    ]
    assert not any(map(is_running, children))
    assert not list((tmp_path / "temp").iterdir())

    before = entries(out)
    with sweeping(command, tmp_path) as process:
        wait_until(lambda: len(entries(out)) > len(before))
        children = psutil.Process(process.pid).children(recursive=True)
    wait_until(lambda: not any(map(is_running, children)))
    before = entries(out)
    assert len(before) < USUAL_RUNS
    assert not (out / "results.csv").exists()
    with (out / "sweep.jsonl").open("ab") as file:
        file.write(b'{"run": 119, "status": "sett')

    # The rest is made by a script with no __main__ guard, whose workers get killed.
    (tmp_path / "script.py").write_text(
        f"import ddfc_fmi\nddfc_fmi.sweep({str(scenario)!r}, **{USUAL}, workers=2, out='out')"
    )
    with sweeping(["script.py"], tmp_path) as process:
        wait_until(lambda: len(entries(out)) > len(before) + 1)
        main = psutil.Process(process.pid)
        children = main.children()
        sockets = [one for each in (main, *children) for one in each.net_connections()]
        children[0].kill()
        errors = process.communicate()[1]
    assert (process.returncode, errors, len(children)) == (0, "", 2)
    assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}
    assert entries(out)[: len(before)] == before
    assert len(entries(out)) == USUAL_RUNS + 1
    assert (out / "results.csv").read_bytes() == (usual / "results.csv").read_bytes()


@pytest.fixture
def out(usual, tmp_path):
    return shutil.copytree(usual, tmp_path / "out")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


def test_a_finished_sweep_is_only_written_again_wherever_it_is_moved(scenario, usual, out):
    (out / "results.csv").unlink()
    stages = set()
    result = ddfc_fmi.sweep(scenario, **USUAL, out=out, progress=lambda name, _: stages.add(name))
    assert stages == {"Checking the cases", "Writing the report"}
    assert contents(out) == contents(usual)
    assert result.summary()[["runs", "settled"]].to_numpy().tolist() == [[60, 0], [60, 60]]


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"seeds": 11}, "seeds: 0 to 9, not 0 to 10"),
        ({"controllers": "droop"}, "controllers: droop, data-driven, not droop"),
        ({"vary": {"events.0.value": [1]}}, "value=10,20,30, not events.0.value=1$"),
        ({"settings": {"duration_s": 41}}, "the scenario differs"),
        (("pair.toml", "max_mw = 90", "max_mw = 91"), "the grid map differs"),
        (("Pair.mo", "1500", "1400"), "the FMU differs"),
    ],
)
def test_another_sweep_is_never_mixed_in(scenario, usual, out, change, difference):
    if isinstance(change, tuple):
        name, old, new = change
        path, change = scenario.with_name(name), {}
        path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"(?s)holds a different sweep.*{difference}"):
        ddfc_fmi.sweep(scenario, **USUAL | change, out=out)
    assert contents(out) == contents(usual)


@pytest.mark.parametrize(
    ("journal", "cause"),
    [
        (None, "its results.csv is not this sweep's"),
        ("time,df\n", "no sweep's journal"),
        (json.dumps({"format": "ddfc-sweep", "format_version": 2}), "upgrade ddfc-fmi"),
    ],
)
def test_other_results_are_never_overwritten(scenario, out, journal, cause):
    (out / "sweep.jsonl").unlink()
    if journal:
        (out / "sweep.jsonl").write_text(journal)
    before = contents(out)
    with pytest.raises(InputError, match=cause):
        ddfc_fmi.sweep(scenario, **USUAL, out=out)
    assert contents(out) == before


def test_two_sweeps_do_not_share_a_folder(scenario, out):
    with FileLock(out / ".sweep.lock"), pytest.raises(InputError, match="another sweep is running"):
        ddfc_fmi.sweep(scenario, **USUAL, out=out)
