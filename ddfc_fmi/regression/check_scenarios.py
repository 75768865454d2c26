"""Running scenarios against their stored references, and renewing those."""

import time
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ddfc_fmi import bundled
from ddfc_fmi.errors import DdfcError, InputError, RunError
from ddfc_fmi.input_files import unrecorded
from ddfc_fmi.regression.check_result import Check, ScenarioCheck
from ddfc_fmi.regression.comparison import Comparison, compare_traces
from ddfc_fmi.regression.junit import write_junit
from ddfc_fmi.regression.provenance import changes, provenance
from ddfc_fmi.regression.references import (
    CHECK_DEFAULTS,
    ROWS,
    Index,
    load_index,
    load_trace,
    store,
)
from ddfc_fmi.regression.tolerances import Tolerances
from ddfc_fmi.stages import begin_stage
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.study.results.result import IncompleteRunError, Result
from ddfc_fmi.study.run import run
from ddfc_fmi.study.scenario.schema import load_scenario
from ddfc_fmi.tables.read_trace import Trace, TraceFile


@dataclass(frozen=True)
class _Job:
    given: str  # the scenario as the user named it
    path: Path
    folder: Path
    settings: Mapping[str, object]
    index: Index | None
    tolerances: Tolerances


def check(
    scenarios: Iterable[str | Path] | str | Path = (),
    *,
    update: bool = False,
    references: str | Path | None = None,
    settings: Mapping[str, object] | None = None,
    tolerances: Mapping[str, float] | None = None,
    time_tolerance_s: float | None = None,
    rows: int | None = None,
    junit: str | Path | None = None,
    report: str | Path | None = None,
    progress: Progress | None = None,
) -> Check:
    """Run scenarios and compare each controller's trace with its stored reference.

    Args:
        scenarios: Bundled names or TOML files; by default, every bundled scenario.
        update: Write the references instead. Nothing else ever changes them.
        references: The folder with a subfolder for each scenario; by default `references`
            beside the scenario's file.
        settings: Scenario keys to override, as for `run`.
        tolerances: As for `compare`, on top of those stored. An update stores them.
        time_tolerance_s: Likewise.
        rows: How many rows of each trace an update keeps; 0 for all.
        junit: A JUnit XML file to write.
        report: An HTML file to write.
        progress: As for `run`.

    Raises:
        InputError: A scenario or an argument is wrong. A run that fails is part of the outcome.
    """
    given = [scenarios] if isinstance(scenarios, str | Path) else list(scenarios)
    if rows is not None and (not update or rows < 0 or rows == 1):
        raise InputError("rows goes with an update, and is 2 or more, or 0 for all")
    jobs: dict[Path, _Job] = {}
    for name in given or bundled.names(bundled.SCENARIOS):
        job = _plan(name, references, settings or {}, tolerances or {}, time_tolerance_s, update)
        other = jobs.setdefault(job.folder.resolve(), job)
        if other.path.resolve() != job.path.resolve():
            raise InputError(f"{other.path} and {job.path} would share {job.folder}; rename one")
    results = []
    for number, job in enumerate(jobs.values(), 1):
        begin_stage(progress, number, len(jobs))
        started = time.perf_counter()
        try:
            result = (
                _update(job, rows, progress or silent)
                if update
                else _check(job, progress or silent)
            )
        except DdfcError as error:
            result = ScenarioCheck(job.path.stem, error=error)
        results.append(replace(result, duration_s=time.perf_counter() - started))
    outcome = Check(tuple(results))
    if junit is not None:
        write_junit(outcome, Path(junit))
    if report is not None:
        _write_report(outcome, Path(report))
    return outcome


def _plan(
    name: str | Path,
    references: str | Path | None,
    settings: Mapping[str, object],
    tolerances: Mapping[str, float],
    time_tolerance_s: float | None,
    update: bool,
) -> _Job:
    path = load_scenario(name, settings)[0].path
    folder = Path(path.parent / "references" if references is None else references, path.stem)
    if update and Path(bundled.__file__).resolve().parent in folder.resolve().parents:
        raise InputError(
            f"{name}: its reference is part of the installed package; "
            "keep your own elsewhere with --references FOLDER"
        )
    with unrecorded() if update else nullcontext():
        index = load_index(folder)
    stored = index.tolerances if index else {}
    merged = {key: value for key, value in stored.items() if key not in tolerances} | {**tolerances}
    if time_tolerance_s is None:
        time_tolerance_s = index.time_tolerance_s if index else 0.0
    allowed = Tolerances(merged, CHECK_DEFAULTS, time_tolerance_s)
    return _Job(str(name), path, folder, settings, index, allowed)


def _run(job: _Job, progress: Progress) -> Result:
    def named(stage: str, share: float | None) -> None:
        progress(f"{job.path.stem}: {stage}", share)

    result = run(job.path, settings=job.settings, progress=named)
    job.tolerances.check_keys(next(iter(result.traces.values())).columns)
    return result


def _as_trace(frame: pd.DataFrame) -> Trace:
    file = TraceFile(frame)
    return file.read(file.names)


def _check(job: _Job, progress: Progress) -> ScenarioCheck:
    if job.index is None:
        raise RunError(
            f"no reference is stored in {job.folder}; once you trust the result, store it "
            f"with: ddfc check {job.given} --update"
        )
    stored = {name: load_trace(job.folder, job.index, name) for name in job.index.slack}
    try:
        result = _run(job, progress)
    except IncompleteRunError as error:
        if error.result is None:
            raise
        result = error.result
    comparisons = {}
    for name in {**stored, **result.traces}:
        problems = [f"the run stopped {result.failures[name]}"] if name in result.failures else []
        if name not in stored:
            comparison = Comparison((), ("this controller has no reference; update to store one",))
        elif name not in result.traces:
            comparison = Comparison((), ("the reference has this controller, but it was not run",))
        elif result.traces[name].empty:
            comparison = Comparison(())
        else:
            trace = _as_trace(result.traces[name])
            comparison = compare_traces(stored[name], trace, job.tolerances)
            end_s = stored[name].time_s[-1]
            if trace.time_s[-1] > end_s + job.tolerances.time_s:
                problems.append(f"the trace is long: the reference ends at t = {end_s:g} s")
        comparisons[name] = replace(comparison, problems=(*problems, *comparison.problems))
    changed = changes(job.index.made_by, provenance(result))
    return ScenarioCheck(job.path.stem, comparisons, tuple(changed))


def _update(job: _Job, rows: int | None, progress: Progress) -> ScenarioCheck:
    result = _run(job, progress)
    traces = {name: _as_trace(frame) for name, frame in result.traces.items()}
    if rows is None:
        rows = job.index.rows if job.index else ROWS
    made_by = provenance(result)
    store(job.folder, traces, made_by, job.tolerances, rows, job.index)
    changed = changes(job.index.made_by, made_by) if job.index else []
    return ScenarioCheck(job.path.stem, changes=tuple(changed), updated=str(job.folder))


def _write_report(outcome: Check, path: Path) -> None:
    from ddfc_fmi.regression.comparison_report import Section, write_comparisons

    sections = []
    for scenario in outcome.scenarios:
        if scenario.error:
            sections.append(Section(scenario.name, failures=[str(scenario.error)]))
        elif scenario.updated:
            sections.append(Section(scenario.name, notes=[str(scenario)]))
        for name, comparison in scenario.comparisons.items():
            notes = [] if comparison else [scenario.explanation]
            sections.append(Section(f"{scenario.name}, {name}", comparison, notes=notes))
    failed = [scenario.name for scenario in outcome.scenarios if not scenario.passed]
    summary = f"FAILED: {', '.join(failed)}" if failed else "Every scenario passed."
    write_comparisons(path, "Scenarios against their references", summary, sections)
