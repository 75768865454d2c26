"""Timing builds and commands in processes of their own."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import psutil

from benchmarks.measuring import UnavailableError
from validation import public_cases

RELEASE_PYTHON = os.environ.get("DDFC_RELEASE_PYTHON")  # one with an earlier release installed
RELEASED_CONTROLLERS = ("droop", "data-driven", "data-adaptive")  # which every release has
_BUILD = "import sys, ddfc_fmi; print(ddfc_fmi.build(sys.argv[1]))"


class Built(NamedTuple):
    """An FMU, the wall time of its build, and the peak memory of all its processes."""

    fmu: Path
    seconds: float
    memory_mb: float


class Timed(NamedTuple):
    """The wall time of a process, the peak memory of its family, and what it printed."""

    seconds: float
    memory_mb: float
    printed: str


def case_files(name: str) -> list[Path]:
    """Return the files of a public case."""
    if not public_cases.IS_PRESENT:
        raise UnavailableError(f"DDFC_CASES names no folder with {name} in it")
    return [path.resolve() for path in public_cases.files_of(name)]


def timed(python: str, cache: Path, *arguments: object, may_fail: bool = False) -> Timed:
    """Run Python with a cache of its own."""
    environment = os.environ | {"DDFC_CACHE_DIR": str(cache)}
    command = [python, "-P", *map(str, arguments)]
    started, peak = time.perf_counter(), 0
    with TemporaryFile("w+") as out, TemporaryFile("w+") as errors:
        with subprocess.Popen(command, env=environment, stdout=out, stderr=errors) as process:
            main = psutil.Process(process.pid)
            while process.poll() is None:
                with suppress(psutil.Error, subprocess.TimeoutExpired):
                    family = [main, *main.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                    process.wait(0.25)
        seconds = time.perf_counter() - started
        out.seek(0)
        errors.seek(0)
        if process.returncode and not may_fail:
            raise RuntimeError(f"{' '.join(command)} failed:\n{errors.read()}")
        return Timed(seconds, peak / 1e6, out.read())


def ddfc(python: str, folder: Path, *arguments: object, may_fail: bool = False) -> Timed:
    """Run a command of the ddfc that `python` has installed, with its cache in `folder`."""
    return timed(python, folder / "cache", "-m", "ddfc_fmi", *arguments, may_fail=may_fail)


def cold_build(source: str | Path, cache: Path, python: str = sys.executable) -> Built:
    """Build a grid, a map or a Modelica file with the ddfc that `python` has installed."""
    seconds, memory_mb, printed = timed(python, cache, "-c", _BUILD, source)
    return Built(Path(printed.strip()), seconds, memory_mb)
