"""A sweep from end to end: plan, resume, dispatch, tabulate and report."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from numbers import Integral, Real
from pathlib import Path

import pandas as pd
from dask.system import CPU_COUNT

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder
from ddfc_fmi.output_folder import OutputFolder
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.sweeps.cluster import check_address, local_client, remote_client
from ddfc_fmi.sweeps.dispatch import dispatch
from ddfc_fmi.sweeps.identity import identify
from ddfc_fmi.sweeps.journal import open_journal
from ddfc_fmi.sweeps.patterns import varies_input
from ddfc_fmi.sweeps.plan import MAX_RUNS, Plan, make_plan
from ddfc_fmi.sweeps.ranking import rank, usual_shed_hz, worst_table
from ddfc_fmi.sweeps.sweep_result import Sweep, tabulate
from ddfc_fmi.tables.write_csv import write_csv

MAX_WORKERS = 256


def sweep(
    scenario: str | Path,
    *,
    vary: Mapping[str, Iterable[object]] | None = None,
    seeds: int = 1,
    controllers: Sequence[str] | None = None,
    design: Design | str | Path | None = None,
    settings: Mapping[str, object] | None = None,
    shed_hz: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run a scenario for every combination of some values, seeds and controllers.

    A run that is refused, unstable, crashed or hung is a row with its cause, not an error.

    Args:
        scenario: A bundled name or a TOML file.
        vary: Values by scenario key, such as `{"channel.tie_noise_mw": [0, 2, 4]}`. Keys joined by
            "+" move together: each value goes to all of them, or a tuple has one for each.
            An event's input may be a pattern, such as "trip_*".
        seeds: How many, counting up from the scenario's seed.
        controllers: Run these instead of the scenario's.
        design: Use this design, or design file, instead of probing.
        settings: Scenario keys to override in every run.
        shed_hz: Rank the runs against load shedding at this frequency. If an event's input is
            varied they are ranked anyway, against 59.5 Hz or 49 Hz.
        workers: How many processes to run on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        out: A folder for results.csv and the report. An interrupted sweep resumes from it.
        progress: Called with a stage and the share of it that is done, or None.

    Raises:
        InputError: A file or a value is wrong, or `out` holds other results. Nothing has run.
        RunError: The build or the cluster failed. Finished runs are kept in `out`.
    """
    progress = progress or silent
    _check_count("seeds", seeds, MAX_RUNS)
    if workers is not None and scheduler is not None:
        raise InputError("give either workers, for a local cluster, or a scheduler's address")
    if workers is not None:
        _check_count("workers", workers, MAX_WORKERS)
    if scheduler is not None:
        check_address(scheduler)
    if out is not None:
        check_folder(Path(out))
    names = [controllers] if isinstance(controllers, str) else controllers
    plan = make_plan(scenario, vary or {}, int(seeds), names, settings or {}, design, progress)
    shed_hz = _threshold_hz(plan, shed_hz)
    with ExitStack() as stack:
        folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="ddfc-sweep-"))
            if out is None
            else out
        )
        journal = stack.enter_context(open_journal(folder, identify(plan), len(plan)))
        if missing := journal.done.count(0):
            progress("Connecting to the scheduler" if scheduler else "Starting the workers", None)
            processes = min(int(workers or CPU_COUNT), missing, MAX_WORKERS)
            with remote_client(scheduler) if scheduler else local_client(processes) as client:
                dispatch(client, plan, journal, progress)
        result = _result(plan, tabulate(plan, journal.read()), journal.notes, shed_hz)
        if out is not None:
            from ddfc_fmi.sweeps.sweep_report import write_report

            progress("Writing the report", None)
            logs = {run: outcome.log for run, outcome in journal.read() if outcome.log}
            with OutputFolder(folder, ["report.html"], lambda: ["ranking.csv"]) as output:
                write_csv(result.runs, output.stage / "results.csv")
                if result.ranking is not None:
                    write_csv(result.ranking, output.stage / "ranking.csv")
                write_report(result, plan, logs, output.stage / "report.html")
    return result


def _threshold_hz(plan: Plan, shed_hz: object) -> float | None:
    nominals_hz = {case.grid.nominal_hz for case in plan.cases}
    if shed_hz is None:
        is_ranked = len(nominals_hz) == 1 and any(map(varies_input, plan.axes))
        return usual_shed_hz(*nominals_hz) if is_ranked else None
    for nominal_hz in nominals_hz:
        if not isinstance(shed_hz, Real) or not 0.9 * nominal_hz <= float(shed_hz) < nominal_hz:
            raise InputError(
                f"shed_hz: a frequency a little under the grid's {nominal_hz:g} Hz is needed, such "
                f"as {usual_shed_hz(nominal_hz):g}, not {shed_hz!r:.60}"
            )
    assert isinstance(shed_hz, Real)
    return float(shed_hz)


def _result(plan: Plan, runs: pd.DataFrame, notes: Sequence[str], shed_hz: float | None) -> Sweep:
    if shed_hz is None:
        return Sweep(runs, (*plan.notes, *notes))
    keys = [key for axis in plan.axes for key in axis.keys]
    places = [key for axis in plan.axes if varies_input(axis) for key in axis.keys]
    each = len(plan) // len(plan.cases)
    nominal_hz = [case.grid.nominal_hz for case in plan.cases for _ in range(each)]
    ranking = rank(runs, keys, nominal_hz, shed_hz)
    worst = worst_table(ranking, places, plan.controllers)
    return Sweep(runs, (*plan.notes, *notes), ranking, shed_hz, worst)


def _check_count(name: str, count: object, most: int) -> None:
    if not isinstance(count, Integral) or not 1 <= int(count) <= most:
        raise InputError(f"{name}: a whole number from 1 to {most:,} is needed, not {count!r:.60}")
