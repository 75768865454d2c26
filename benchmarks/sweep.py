"""A sweep of 2,000 runs.

The same command runs with one worker and then with two. These are wall times, so the machine
must be otherwise idle.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from benchmarks.measuring import Figure, UnavailableError

RUNS = 2000
_COMMAND = (
    *(sys.executable, "-m", "ddfc_fmi", "sweep", "load-step-60", "--seeds", "20"),
    *("--vary", "channel.measurement_delay_s+channel.command_delay_s=0.1,0.3,0.5,1"),
    *("--vary", "channel.tie_noise_mw=0,0.5,1,1.5,2"),
    *("--controller=droop", "--controller=agc", "--controller=model-based"),
    *("--controller=data-driven", "--controller=data-inverse"),
)
_SPEED_UP = 1.7
_GROWTH = 1.05
_WARM_RUNS = 200


class _Timed(NamedTuple):
    wall_s: float
    processor_s: float
    memory_mb: list[float]
    """Of all its processes, each second from the first `_WARM_RUNS` runs to the last run."""
    results: bytes


def measure() -> Iterator[Figure]:
    from dask.system import CPU_COUNT

    import ddfc_fmi

    if CPU_COUNT < 2:
        raise UnavailableError("this needs two cores")
    ddfc_fmi.build("three-area")
    one, two = _sweep(1), _sweep(2)
    for name, timed in (("one worker", one), ("two workers", two)):
        times = f"{timed.wall_s:.0f} s; {timed.processor_s:.0f} s of processor time"
        yield Figure(f"Whole command, {name}", times)
    ratio = one.wall_s / two.wall_s
    yield Figure(
        "Two workers against one", f"{ratio:.2f} times", f"at least {_SPEED_UP}", ratio >= _SPEED_UP
    )
    first_mb, most_mb = two.memory_mb[0], max(two.memory_mb)
    yield Figure(
        f"Memory with two workers, after {_WARM_RUNS} runs and at its highest from then on",
        f"{first_mb:.0f} MB and {most_mb:.0f} MB",
        f"at most {_GROWTH} times",
        most_mb <= _GROWTH * first_mb,
    )
    same = one.results == two.results
    yield Figure("results.csv of the two", "identical" if same else "different", "identical", same)


def _sweep(workers: int) -> _Timed:
    with TemporaryDirectory() as name:
        out = Path(name)
        memory_mb: list[float] = []
        processor_s: dict[int, float] = {}
        command = [*_COMMAND, "--workers", str(workers), "--out", name]
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as sweep:
            main = psutil.Process(sweep.pid)
            while sweep.returncode is None:
                with suppress(psutil.Error, FileNotFoundError):
                    family = [main, *main.children(recursive=True)]
                    processor_s |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
                    size_mb = sum(each.memory_info().rss for each in family) / 1e6
                    if _WARM_RUNS < (out / "sweep.jsonl").read_bytes().count(b"\n") <= RUNS:
                        memory_mb.append(size_mb)
                with suppress(subprocess.TimeoutExpired):
                    _, errors = sweep.communicate(timeout=1)
        wall_s = time.perf_counter() - started
        if sweep.returncode:
            raise RuntimeError(errors.decode())
        results = (out / "results.csv").read_bytes()
    assert results.count(b"\n") == RUNS + 1
    return _Timed(wall_s, sum(processor_s.values()), memory_mb, results)
