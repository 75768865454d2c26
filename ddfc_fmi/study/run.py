"""Running a scenario from end to end: export, probe, design, close the loop, score."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from ddfc_fmi.errors import InputError, RunError
from ddfc_fmi.files import check_folder
from ddfc_fmi.input_files import check_not_input
from ddfc_fmi.plant import fmu_for
from ddfc_fmi.plant.gridmap import GridMap
from ddfc_fmi.stages import begin_stage
from ddfc_fmi.study.assumptions import remedy_for_swings
from ddfc_fmi.study.controllers.assembly import delays
from ddfc_fmi.study.controllers.choosing import choose, needs_design, needs_record
from ddfc_fmi.study.controllers.table import BASELINE, BUILT_IN, kind_of
from ddfc_fmi.study.design.grid_design import Design, check_fits, with_gains
from ddfc_fmi.study.design.measured_design import (
    checked_on,
    design_for,
    linear_margin,
    measuring_ahead,
)
from ddfc_fmi.study.probing.probe import ProbingStoppedError, make_record
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.study.results.files import RunFolder, write_trace
from ddfc_fmi.study.results.result import IncompleteRunError, Interrupted, Result
from ddfc_fmi.study.results.scores import HEADINGS, score
from ddfc_fmi.study.scenario.schema import Scenario, load_scenario
from ddfc_fmi.study.simulate import Simulated, estimators_for, simulate
from ddfc_fmi.study.threads import as_finished, threads_for

_STAGES = 5  # the grid, probing, the design, the closed loops, the report


def run(
    scenario: str | Path,
    *,
    controllers: Sequence[str] | None = None,
    seed: int | None = None,
    design: Design | str | Path | None = None,
    settings: Mapping[str, object] | None = None,
    exporter: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario under each of its controllers.

    Args:
        scenario: A bundled name or a TOML file.
        controllers: Run these instead of the scenario's.
        seed: Sets every random draw, in probing and in the loop.
        design: Use this design, or design file, instead of probing.
        settings: Scenario keys to override, such as `{"channel.tie_noise_mw": 1}`.
        exporter: "builtin" or "openmodelica", for a grid given as Modelica.
        out: A folder to save the result and its report in.
        progress: Called with a stage and the share of it that is done, or None.

    Raises:
        InputError: A file or a setting is wrong, or the record supports no design.
        IncompleteRunError: The FMU failed in a run. What there is has been saved to `out`.
        RunError: Anything else failed.
        KeyboardInterrupt: The controllers that had finished have been saved to `out`.
    """
    progress = progress or silent
    study, grid = _load(scenario, settings, seed, exporter)
    names = choose(study, grid, [controllers] if isinstance(controllers, str) else controllers)
    stored = None if design is None else stored_design(design, study, grid)
    given = Design.load(design) if isinstance(design, str | Path) else design
    retuned = stored != given
    if out is not None:
        check_folder(Path(out))
        if retuned:
            check_not_input(Path(out, "design.json"))
    begin_stage(progress, 1, _STAGES, "Preparing the grid")
    fmu = fmu_for(grid, exporter=study.exporter, progress=progress)
    if stored and any(needs_design(name, study, grid) for name in names):
        begin_stage(progress, 3, _STAGES)
        stored = checked_on(stored, study, grid, fmu, progress, names)
    interrupted = False
    with nullcontext() if out is None else RunFolder(Path(out)) as output:
        record = None
        if _needs_probing(names, study, grid, stored):
            begin_stage(progress, 2, _STAGES)
            path, folder = (output.stage / "record.csv", output.folder) if output else (None, None)
            with measuring_ahead(study, grid, fmu, progress, () if stored else names):
                record = _record(study, grid, fmu, progress, path, folder)
        try:
            result = execute(study, grid, fmu, names, stored, record, progress)
        except Interrupted as interruption:
            result, interrupted = interruption.result, True
        if retuned and stored and given and stored.sample_s == given.sample_s:
            note = f"the design table of {study.path.name} replaced the gains of the stored design"
            result = replace(result, notes=(*result.notes, note))
        if output:
            begin_stage(progress, 5, _STAGES)
            progress("Writing the report", None)
            output.write(result)
    if output and output.set_aside:
        note = f"files of an earlier run are now {', '.join(output.set_aside)}"
        result = replace(result, notes=(*result.notes, note))
    if interrupted:
        raise Interrupted(result)
    if result.failures:
        lines = [f"{grid.path}: {name} stopped {cause}" for name, cause in result.failures.items()]
        raise IncompleteRunError("\n".join(lines), result)
    return result


def collect(
    scenario: str | Path,
    *,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    exporter: str | None = None,
    out: str | Path | None = None,
    schedule: str | Path | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Probe a scenario's grid, without its events, and return the noisy record.

    `out` is a CSV file for the record, and `schedule` one for the probing signal as an operator
    would play it. The other arguments are those of `run`.
    """
    from ddfc_fmi.study.probing.schedule import write_schedule

    progress = progress or silent
    study, grid = _load(scenario, settings, seed, exporter)
    if out is not None and schedule is not None and Path(out).resolve() == Path(schedule).resolve():
        raise InputError(f"{out}: the record and the schedule need a file each")
    for path in filter(None, (out, schedule)):
        check_folder(Path(path).parent)
    begin_stage(progress, 1, 2, "Preparing the grid")
    fmu = fmu_for(grid, exporter=study.exporter, progress=progress)
    begin_stage(progress, 2, 2)
    record = _record(study, grid, fmu, progress, None if out is None else Path(out))
    if schedule is not None:
        write_schedule(record, grid, Path(schedule))
    return record


def execute(
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    names: Sequence[str],
    design: Design | None = None,
    record: pd.DataFrame | None = None,
    progress: Progress = silent,
    *,
    explain: bool = True,
) -> Result:
    """Run controllers on a finished FMU, probing and designing first if they need it.

    It touches no file but the FMU. A run that stops early is entered in the result's `failures`.
    With `explain`, an unstable run is followed by one under droop, to tell if the grid is at fault.
    """
    if record is None and _needs_probing(names, scenario, grid, design):
        record = make_record(scenario, grid, fmu, progress)
    if design is None and any(needs_design(name, scenario, grid) for name in names):
        assert record is not None
        begin_stage(progress, 3, _STAGES)
        progress("Designing", None)
        source = f"{scenario.path}: probing"
        design = design_for(scenario, grid, fmu, record, source, progress, names)
    begin_stage(progress, 4, _STAGES)
    outcomes: dict[str, Simulated] = {}
    margins, interrupted = {}, False
    try:
        for name, outcome in _loops(names, scenario, grid, fmu, design, record, progress):
            outcomes[name] = outcome
            if (kind := kind_of(name, scenario)).linear:
                make = partial(estimators_for, name, scenario, grid, design, record)
                delay = sum(delays(scenario, kind))
                margins[name] = linear_margin(make, delay, scenario, grid, fmu, progress)
    except KeyboardInterrupt:
        if not outcomes:
            raise
        interrupted = True
    traces = {name: outcomes[name].trace for name in names if name in outcomes}
    notes = dict.fromkeys(note for name in traces for note in outcomes[name].notes)
    errors = {name: failure for name in traces if (failure := outcomes[name].failure)}
    errors |= {name: RunError("at an interruption") for name in names if name not in traces}
    times_s, band_hz = scenario.event_times_s(), scenario.settling_band_hz
    scores = {name: score(traces[name], times_s, band_hz) for name in names if name not in errors}
    table = pd.DataFrame(
        [scores.get(name, {}) for name in names],
        index=pd.Index(names, name="controller"),
        columns=list(HEADINGS),
        dtype=float,
    )
    failures = {name: str(error) for name, error in errors.items()}
    result = Result(
        traces, table, failures, tuple(notes), design, record, scenario, grid, fmu, errors, margins
    )
    if interrupted:
        raise Interrupted(result)
    if not explain:
        return result
    try:
        return replace(result, notes=(*result.notes, *_droop_notes(result, progress)))
    except KeyboardInterrupt:
        raise Interrupted(result) from None


def _loops(
    names: Sequence[str],
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    design: Design | None,
    record: pd.DataFrame | None,
    progress: Progress,
) -> Iterator[tuple[str, Simulated]]:
    """Yield each controller's run as it ends. A plug-in's code may not be safe in threads."""
    works = [partial(_with_twin, name, scenario, grid, fmu, design, record) for name in names]
    threads = threads_for(grid, fmu)
    if threads == 1 or not {*BUILT_IN, *scenario.overlays}.issuperset(names):
        yield from zip(names, (work(progress) for work in works), strict=True)
        return
    if len(works) < 2 * threads:  # sharing the cores ends sooner than leaving one run for last
        threads = len(works)
    for place, outcome in as_finished(works, threads, progress, f"Running {', '.join(names)}"):
        yield names[place], outcome


def _with_twin(
    name: str,
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    design: Design | None,
    record: pd.DataFrame | None,
    progress: Progress,
) -> Simulated:
    """Run a controller. With ambient load, a twin run with no events gives the wander alone."""

    def once(study: Scenario) -> Simulated:
        return simulate(name, study, grid, fmu, design, record, progress)

    outcome = once(scenario)
    if scenario.ambient is None or outcome.failure:
        return outcome
    twin = once(scenario.model_copy(update={"events": ()})) if scenario.events else outcome
    if twin.failure or len(twin.trace) < len(outcome.trace):
        return twin
    wander = pd.DataFrame({f"{area}.wander_hz": twin.trace[f"{area}.df_hz"] for area in grid.areas})
    return outcome._replace(trace=pd.concat([outcome.trace, wander], axis=1, join="inner"))


def _droop_notes(result: Result, progress: Progress) -> list[str]:
    """Say so if the grid itself is at fault. Droop is run for that if another controller failed."""
    verdict = result.verdicts.get(BASELINE)
    if verdict is None and any(other.unstable for other in result.verdicts.values()):
        alone = execute(result.scenario, result.grid, result.fmu, [BASELINE], progress=progress)
        return [note for note in alone.notes if note not in result.notes]
    if verdict is None or not verdict.unstable:
        return []
    return [
        f"the grid is unstable under droop alone ({verdict.cause}), so no design for it can be "
        f"trusted; {remedy_for_swings(result.grid)}"
    ]


def _load(
    scenario: str | Path,
    settings: Mapping[str, object] | None,
    seed: int | None,
    exporter: str | None,
) -> tuple[Scenario, GridMap]:
    flags = {k: v for k, v in (("seed", seed), ("exporter", exporter)) if v is not None}
    return load_scenario(scenario, {**(settings or {}), **flags})


def stored_design(design: Design | str | Path, scenario: Scenario, grid: GridMap) -> Design:
    source = "design" if isinstance(design, Design) else str(design)
    design = design if isinstance(design, Design) else Design.load(design)
    check_fits(design, grid, source)
    if design.sample_s / scenario.sample_s > 1 + 1e-4:
        design = design.at_period(scenario.sample_s)
    elif design.sample_s / scenario.sample_s < 1 - 1e-4:
        raise InputError(
            f"{source}: sample_s: the design is for {design.sample_s:g} s but {scenario.path.name} "
            f"samples every {scenario.sample_s:g} s; design again with --sample-s "
            f"{scenario.sample_s:g}, or run with --set sample_s={design.sample_s:g}"
        )
    return with_gains(design, scenario.design)


def _needs_probing(
    names: Sequence[str], scenario: Scenario, grid: GridMap, design: Design | None
) -> bool:
    return any(
        needs_record(name, scenario) or (design is None and needs_design(name, scenario, grid))
        for name in names
    )


def _record(
    scenario: Scenario,
    grid: GridMap,
    fmu: Path,
    progress: Progress,
    path: Path | None,
    final_folder: Path | None = None,
) -> pd.DataFrame:
    """Probe, and save the record at once: it is worth keeping even if what follows fails."""
    try:
        record = make_record(scenario, grid, fmu, progress)
    except ProbingStoppedError as error:
        if path is None or error.record.empty:
            raise
        saved = write_trace(error.record, path, complete=False)
        message = (
            f"{error}\nThe incomplete record is in {(final_folder or path.parent) / saved.name}"
        )
        raise ProbingStoppedError(message, error.record, error) from None
    if path is not None:
        write_trace(record, path, complete=True)
    return record
