"""Against OpenModelica's FMU of the same source."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.measuring import Figure, UnavailableError, at_least, best_runs, step_fmu, under
from benchmarks.moving_setpoints import (
    FINE,
    FIXED,
    MOST_ERROR_MHZ,
    SAMPLE_S,
    SAMPLES,
    error_mhz,
    loosest,
    moving_setpoints,
    summary,
)
from ddfc_fmi.errors import RunError
from ddfc_fmi.export import build_fmu
from ddfc_fmi.export.openmodelica.omc_export import version
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.plant.gridmap import load_grid

TOLERANCES = ("1e-4", "1e-5")  # the first is the loosest that stays within 1 mHz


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
        run, *peers = (partial(step_fmu, fmu, inputs, outputs, SAMPLE_S) for fmu in fmus)
        fine = run(FINE)
        solver = loosest(run, fine)
        ours = partial(run, FIXED), partial(run, solver)
        with _quiet():
            fixed, controlled, *others = best_runs(*ours, *peers)
        yield Figure(f"{label}: builtin FMU, fixed step", summary(fixed, fine))
        name = f"{label}: builtin FMU at {solver['ddfcTolerance']:g}"
        yield Figure(name, summary(controlled, fine))
        for tolerance, theirs in zip(TOLERANCES, others, strict=True):
            yield Figure(f"{label}: {title} at {tolerance}", summary(theirs, fine))
        theirs_s = min(other.seconds for other in others)
        name = f"{label}: fixed step against the faster"
        yield Figure(name, f"{theirs_s / fixed.seconds:,.0f} times")
        name, ratio = f"{label}: error control against the faster", theirs_s / controlled.seconds
        if inputs is load:  # which a closed loop never is, so it has no target
            yield Figure(name, f"{ratio:,.0f} times")
        else:
            yield at_least(name, ratio, 120)
            yield under("Its error", error_mhz(controlled, fine), MOST_ERROR_MHZ, "mHz")


def _at_tolerance(model: str, tolerance: str) -> Path:
    """OpenModelica takes its tolerance from the model's annotation.

    The exporter would cut its steps short to see events, which this grid does not need.
    """
    uncut = patch.dict(os.environ, CFLAGS="-DDDFC_LONGEST_STEP_S=1e9")
    with TemporaryDirectory() as folder, uncut:
        source = Path(folder, "Fast.mo")
        annotation = f"annotation(experiment(Tolerance={tolerance}));"
        source.write_text(f"model Fast extends {model}; {annotation} end Fast;")
        return build_fmu(source, exporter="openmodelica")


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
