"""Stepping imported grids of 240 and 2,000 buses."""

import ctypes
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from fmpy import extract

import ddfc_fmi
from benchmarks.building import case_files
from benchmarks.measuring import Figure, Stepped, at_most, best_runs, under
from benchmarks.moving_setpoints import AS_IMPORTED, FINE, FIXED, error_mhz, stepped, summary
from ddfc_fmi.compiler import LIBRARY_SUFFIX, compile_library
from ddfc_fmi.export.builtin.package import FLAGS
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.study.scenario.schema import load_scenario


def measure() -> Iterator[Figure]:
    """Step each through its largest trip, and time the parts of the larger one's solver."""
    for name in ("wecc240", "activsg2000"):
        with TemporaryDirectory() as folder:
            case = ddfc_fmi.import_case(*case_files(name), out=Path(folder, "grid"))
            scenario, grid = load_scenario(case.scenario)
            fmu = fmu_for(grid)
        run = partial(stepped, fmu, scenario, grid)
        contenders = partial(run, FIXED), partial(run, AS_IMPORTED), partial(_narrow, run)
        fixed, controlled, narrow = best_runs(*contenders, rounds=2)
        fine = run(FINE)
        yield Figure(f"`{name}`, fixed step", summary(fixed, fine))
        yield Figure(f"`{name}`, error control", summary(controlled, fine))
        yield under("Its error", error_mhz(controlled, fine), 0.5, "mHz")
        same = bool((narrow.outputs == controlled.outputs).all())
        value = f"{narrow.seconds / controlled.seconds:.2f} times as long"
        yield Figure("With narrow vectors", value, "the same results", same)
    iteration_s, factorisation_s = _solver_parts(fmu)
    value = f"{1e3 * iteration_s:.2f} ms and {1e3 * factorisation_s:.1f} ms"
    yield Figure(f"`{name}`, an iteration and a factorisation", value)
    yield at_most("A factorisation against an iteration", factorisation_s / iteration_s, 40)


def _narrow(run: partial[Stepped]) -> Stepped:
    with patch.dict(os.environ, DDFC_VECTORS="narrow"):
        return run(AS_IMPORTED)


def _solver_parts(fmu: Path) -> tuple[float, float]:
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        sources = Path(extract(fmu, folder), "sources")
        library = Path(folder, f"timed{LIBRARY_SUFFIX}")
        timer = Path(__file__).with_name("factor_cost.c")
        compile_library([timer], library, include_dirs=[sources], flags=FLAGS)
        times_s = ctypes.c_double(), ctypes.c_double()
        if not ctypes.CDLL(str(library)).time_solver(*map(ctypes.byref, times_s)):
            raise RuntimeError(f"{fmu} did not start")
    return times_s[0].value, times_s[1].value
