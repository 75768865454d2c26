"""From 3 areas to 30."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import Figure, UnavailableError, at_most, fastest, step_fmu

SIZES = (3, 10, 30)
SAMPLES, SAMPLE_S, STEPS_PER_SAMPLE = 200, 0.1, 20

# Run in a new process, so that its peak memory is that of one build.
_BUILD = """
import json, resource, sys, time
import ddfc_fmi.export.builtin.package
from ddfc_fmi.export import build_fmu

def peak_mb(who):
    return resource.getrusage(who).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)

def own_peak_mb():  # on Linux, ru_maxrss starts from the parent's memory
    if sys.platform != "linux":
        return peak_mb(resource.RUSAGE_SELF)
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1e3

before_mb, started = own_peak_mb(), time.perf_counter()
fmu = build_fmu(sys.argv[1])
print(json.dumps([str(fmu), time.perf_counter() - started, own_peak_mb() - before_mb]))
"""


def measure() -> Iterator[Figure]:
    """Build rings of equal areas from an empty cache, and step each through the same events."""
    if sys.platform == "win32":
        raise UnavailableError("peak memory is read on Linux and macOS only")
    with TemporaryDirectory() as folder:
        fmus, build_s, build_mb = zip(*(_build(Path(folder), n) for n in SIZES), strict=True)
        runs = (partial(_step, Path(fmu), n) for fmu, n in zip(fmus, SIZES, strict=True))
        step_s = fastest(*runs)
    for n, step, seconds, memory in zip(SIZES, step_s, build_s, build_mb, strict=True):
        value = f"{1e6 * step:.1f} µs a step; built in {seconds:.0f} s and {memory:,.0f} MB"
        yield Figure(f"{n} areas, {9 * n} buses", value)
    for name, costs in (("Time per step", step_s), ("Build memory", build_mb)):
        per_area = costs[-1] / SIZES[-1] / (costs[0] / SIZES[0])
        yield at_most(f"{name} for each area, at 30 areas against 3", per_area, 1.5)


def _build(folder: Path, areas: int) -> tuple[str, float, float]:
    source = folder / f"Ring{areas}.mo"
    source.write_text(f"model Ring{areas} extends DDFC.Grids.Ring(n={areas}); end Ring{areas};")
    environment = os.environ | {"DDFC_CACHE_DIR": str(folder / f"cache{areas}")}
    output = subprocess.check_output([sys.executable, "-c", _BUILD, source], env=environment)
    fmu, seconds, memory_mb = json.loads(output)
    return fmu, seconds, memory_mb


def _step(fmu: Path, areas: int) -> float:
    """Every third area takes a load step, and every set-point moves at every sample."""
    moves_mw = np.random.default_rng(0).normal(size=(areas, SAMPLES)).tolist()
    inputs = {f"setpoint[{k + 1}]": moves for k, moves in enumerate(moves_mw)}
    inputs |= {f"load[{k + 1}]": [30.0] * SAMPLES for k in range(0, areas, 3)}
    outputs = [f"df[{k + 1}]" for k in range(areas)]
    return step_fmu(fmu, inputs, outputs, SAMPLE_S).seconds / (SAMPLES * STEPS_PER_SAMPLE)
