"""Against OpenModelica's FMU of the same source."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import Figure, Stepped, UnavailableError, at_least, step_fmu
from benchmarks.moving_setpoints import SAMPLE_S, SAMPLES, moving_setpoints
from ddfc_fmi.errors import RunError
from ddfc_fmi.export import build_fmu
from ddfc_fmi.export.openmodelica.omc_export import version
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.plant.gridmap import load_grid

TOLERANCES = ("1e-4", "1e-5")  # the first is the loosest that stays within 1 mHz
LONG_STEP_S = 0.0125  # a builtin step that is still more accurate than that


def measure() -> Iterator[Figure]:
    """Time FMUs of the three-area grid, with set-points that move and that stand still."""
    try:
        title = f"OpenModelica {version()}"
    except RunError as error:
        raise UnavailableError(str(error)) from None
    grid = load_grid("three-area")
    fmus = [fmu_for(grid, "builtin"), *(_at_tolerance(str(grid.model), t) for t in TOLERANCES)]
    outputs = [area.frequency[0].variable for area in grid.areas.values()]
    load = {grid.inputs["load8"].variable: [0.0] * 20 + [60.0] * (SAMPLES - 20)}
    moving = moving_setpoints(grid)

    for label, inputs in (("Moving set-points", load | moving), ("Held set-points", load)):
        run = partial(step_fmu, inputs=inputs, outputs=outputs, sample_s=SAMPLE_S)
        with _quiet():
            rounds = [
                [run(fmus[0], parameters={"ddfcSolverStep": LONG_STEP_S}), *map(run, fmus)]
                for _ in range(5)
            ]
        best = (min(runs, key=lambda r: r.seconds) for runs in zip(*rounds, strict=True))
        coarse, ours, *others = best
        fine = run(fmus[0], parameters={"ddfcSolverStep": 0.0005})
        long_step = f"{1e3 * LONG_STEP_S:g} ms"
        yield Figure(f"{label}: builtin FMU", _summary(ours, fine))
        yield Figure(f"{label}: builtin FMU at {long_step}", _summary(coarse, fine))
        for tolerance, theirs in zip(TOLERANCES, others, strict=True):
            yield Figure(f"{label}: {title} at {tolerance}", _summary(theirs, fine))
        theirs_s = min(other.seconds for other in others)
        name, ratio = f"{label}: builtin against the faster", theirs_s / ours.seconds
        is_held = inputs is load  # which a closed loop never is, so it has no target
        yield Figure(name, f"{ratio:,.0f} times") if is_held else at_least(name, ratio, 100)
        name = f"{label}: builtin at {long_step} against the faster"
        yield Figure(name, f"{theirs_s / coarse.seconds:,.0f} times")


def _at_tolerance(model: str, tolerance: str) -> Path:
    """OpenModelica takes its tolerance from the model's annotation."""
    with TemporaryDirectory() as folder:
        source = Path(folder, "Fast.mo")
        annotation = f"annotation(experiment(Tolerance={tolerance}));"
        source.write_text(f"model Fast extends {model}; {annotation} end Fast;")
        return build_fmu(source, exporter="openmodelica")


def _summary(run: Stepped, fine: Stepped) -> str:
    error_mhz = 1e3 * np.abs(run.outputs - fine.outputs).max()
    return f"{SAMPLES * SAMPLE_S / run.seconds:,.0f} times real time, error {error_mhz:.2f} mHz"


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep the solver's lines, which it prints itself, out of the table."""
    kept, sink = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, 1)
    try:
        yield
    finally:
        if sys.platform != "win32":
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(sink)
