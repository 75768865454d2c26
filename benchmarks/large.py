"""An imported grid of 2,000 buses."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from fmpy import read_model_description

import ddfc_fmi
from benchmarks.building import cold_build
from benchmarks.measuring import Figure, UnavailableError, at_most, fastest
from benchmarks.moving_setpoints import DURATION_S, STEP_S, stepped
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.study.scenario.schema import load_scenario
from validation import public_cases


def measure() -> Iterator[Figure]:
    """Build ACTIVSg2000 and step it through its largest trip, beside the bundled grids."""
    if not public_cases.IS_PRESENT:
        raise UnavailableError("DDFC_CASES names no folder with activsg2000 in it")
    with TemporaryDirectory() as name:
        folder = Path(name)
        case = ddfc_fmi.import_case(*public_cases.files_of("activsg2000"), out=folder / "grid")
        small = cold_build("three-area", folder / "small")
        large = cold_build(case.grid, folder / "large")
        studies = [load_scenario(study) for study in ("ieee68-load-step", case.scenario)]
        fmus = [fmu_for(studies[0][1], "builtin"), large.fmu]
        runs = (partial(stepped, fmu, *study) for fmu, study in zip(fmus, studies, strict=True))
        seconds = fastest(*runs, rounds=3)
        states = [len(read_model_description(fmu, validate=False).derivatives) for fmu in fmus]
    yield Figure("Build", f"{large.seconds:.1f} s, and {small.seconds:.1f} s for `three-area`")
    yield at_most("Build time against `three-area`", large.seconds / small.seconds, 15)
    yield Figure("Build memory", f"{large.memory_mb:,.0f} MB", "under 2,000", large.memory_mb < 2e3)
    costs_s = [own * STEP_S / DURATION_S / n for own, n in zip(seconds, states, strict=True)]
    for buses, own, n, cost_s in zip(("68", "2,000"), seconds, states, costs_s, strict=True):
        value = f"{DURATION_S / own:,.1f} times real time; {1e9 * cost_s:.0f} ns a step and state"
        yield Figure(f"{buses} buses, {n:,} states", value)
    yield at_most("A step for each state, against 68 buses", costs_s[1] / costs_s[0], 2)
