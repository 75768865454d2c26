"""From 3 areas to 60."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.building import Built, cold_build
from benchmarks.measuring import Figure, at_most, fastest, step_fmu

SIZES = (3, 10, 30, 60)
SAMPLES, SAMPLE_S, STEPS_PER_SAMPLE = 200, 0.1, 20


def measure() -> Iterator[Figure]:
    """Build rings of equal areas from an empty cache, and step each through the same events."""
    with TemporaryDirectory() as folder:
        fmus, build_s, build_mb = zip(*(_build(Path(folder), n) for n in SIZES), strict=True)
        runs = (partial(_step, fmu, n) for fmu, n in zip(fmus, SIZES, strict=True))
        step_s = fastest(*runs)
    for n, step, seconds, memory in zip(SIZES, step_s, build_s, build_mb, strict=True):
        value = f"{1e6 * step:.1f} µs a step; built in {seconds:.1f} s and {memory:,.0f} MB"
        yield Figure(f"{n} areas, {9 * n} buses", value)
    for name, costs in (("Time per step", step_s), ("Build memory", build_mb)):
        per_area = costs[-1] / SIZES[-1] / (costs[0] / SIZES[0])
        yield at_most(f"{name} for each area, at 60 areas against 3", per_area, 1.5)


def _build(folder: Path, areas: int) -> Built:
    source = folder / f"Ring{areas}.mo"
    source.write_text(f"model Ring{areas} extends DDFC.Grids.Ring(n={areas}); end Ring{areas};")
    return cold_build(source, folder / f"cache{areas}")


def _step(fmu: Path, areas: int) -> float:
    """Every third area takes a load step, and every set-point moves at every sample."""
    moves_mw = np.random.default_rng(0).normal(size=(areas, SAMPLES)).tolist()
    inputs = {f"setpoint[{k + 1}]": moves for k, moves in enumerate(moves_mw)}
    inputs |= {f"load[{k + 1}]": [30.0] * SAMPLES for k in range(0, areas, 3)}
    outputs = [f"df[{k + 1}]" for k in range(areas)]
    return step_fmu(fmu, inputs, outputs, SAMPLE_S).seconds / (SAMPLES * STEPS_PER_SAMPLE)
