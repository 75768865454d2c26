"""Timing a build from an empty cache, in a process of its own."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_BUILD = "import sys, ddfc_fmi; print(ddfc_fmi.build(sys.argv[1]))"


class Built(NamedTuple):
    """An FMU, the wall time of its build, and the peak memory of all its processes."""

    fmu: Path
    seconds: float
    memory_mb: float


def cold_build(source: str | Path, cache: Path, python: str = sys.executable) -> Built:
    """Build a grid, a map or a Modelica file with the ddfc that `python` has installed."""
    environment = os.environ | {"DDFC_CACHE_DIR": str(cache)}
    started, peak = time.perf_counter(), 0
    command = [python, "-P", "-c", _BUILD, str(source)]
    with psutil.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
        seconds, printed = time.perf_counter() - started, process.stdout.read().strip()
    if not printed:
        raise RuntimeError(f"{source} did not build")
    return Built(Path(printed), seconds, peak / 1e6)
