"""A sweep from end to end: plan, resume, dispatch, tabulate and report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from ddfc_fmi.files import check_folder
from ddfc_fmi.output_folder import OutputFolder
from ddfc_fmi.stages import begin_stage
from ddfc_fmi.study.design.grid_design import Design
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.study.results.shedding import threshold_hz
from ddfc_fmi.sweeps.cluster import Cluster, check_count
from ddfc_fmi.sweeps.dispatch import Dispatcher, missing_tasks
from ddfc_fmi.sweeps.identity import identify
from ddfc_fmi.sweeps.job_outcome import JobOutcome
from ddfc_fmi.sweeps.journal import open_journal
from ddfc_fmi.sweeps.patterns import varies_input
from ddfc_fmi.sweeps.plan import MAX_RUNS, Plan, make_plan
from ddfc_fmi.sweeps.ranking import checked_shed_hz, may_shed_later, rank, worst_table
from ddfc_fmi.sweeps.sweep_result import Sweep, tabulate
from ddfc_fmi.tables.write_csv import write_csv

_OUTPUTS = ("results.csv", "ranking.csv", "report.html")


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
        shed_hz: Rank the runs against load shedding at this frequency. By default it is the
            scenario's `shed_hz`, or 59.5 Hz or 49 Hz if an event's input is varied.
        workers: How many processes to run on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        out: A folder for results.csv and the report. An interrupted sweep resumes from it.
        progress: Called with a stage and the share of it that is done, or None.

    Raises:
        InputError: A file or a value is wrong, or `out` holds other results. Nothing has run.
        RunError: The build or the cluster failed. Finished runs are kept in `out`.
    """
    progress = progress or silent
    check_count("seeds", seeds, MAX_RUNS)
    cluster = Cluster(workers, scheduler)
    if out is not None:
        check_folder(Path(out))
    names = [controllers] if isinstance(controllers, str) else controllers
    begin_stage(progress, 1, 3)
    plan = make_plan(scenario, vary or {}, int(seeds), names, settings or {}, design, progress)
    shed_hz = _threshold_hz(plan, shed_hz)
    with open_journal(out, identify(plan), _OUTPUTS) as journal:

        def entries() -> Iterator[tuple[int, JobOutcome]]:
            known = journal.read()
            return ((run, x) for run, x in known if isinstance(run, int) and 0 <= run < len(plan))

        done, total = {run for run, _ in entries()}, len(plan)
        if tasks := missing_tasks(plan, done):
            stage = f"Making {total:,} run{'s' * (total > 1)}"
            if done:
                stage = f"Resuming after {len(done):,} of {total:,} runs"
            begin_stage(progress, 2, 3)
            with (
                cluster.connect(progress, len(tasks)) as client,
                Dispatcher(client, plan) as dispatcher,
            ):
                dispatcher.complete(tasks, journal.add, progress, stage, len(done))
        by_relays = [run for run, outcome in entries() if outcome.numbers.get("shed_mw", 0) > 0]
        notes = list(journal.notes)
        if shed_hz and (falling := len({k for k, x in entries() if may_shed_later(x, shed_hz)})):
            notes.append(
                f"in {falling:,} of the runs that are clear of {shed_hz:g} Hz, the frequency is "
                "still falling at the end and may yet reach it; raise duration_s"
            )
        result = _result(plan, tabulate(plan, entries()), notes, shed_hz, by_relays)
        if out is not None:
            from ddfc_fmi.sweeps.sweep_report import write_report

            begin_stage(progress, 3, 3)
            progress("Writing the report", None)
            logs = {run: outcome.log for run, outcome in entries() if outcome.log}
            with OutputFolder(Path(out), ["report.html"], lambda: ["ranking.csv"]) as output:
                write_csv(result.runs, output.stage / "results.csv")
                if result.ranking is not None:
                    write_csv(result.ranking, output.stage / "ranking.csv")
                write_report(result, plan, logs, output.stage / "report.html")
    return result


def _threshold_hz(plan: Plan, shed_hz: object) -> float | None:
    if shed_hz is not None:
        return checked_shed_hz(shed_hz, {case.grid.nominal_hz for case in plan.cases})
    first, *others = {threshold_hz(case.scenario, case.grid) for case in plan.cases}
    is_asked = plan.cases[0].scenario.shed_hz or any(map(varies_input, plan.axes))
    return first if is_asked and not others else None


def _result(
    plan: Plan,
    runs: pd.DataFrame,
    notes: Sequence[str],
    shed_hz: float | None,
    by_relays: Sequence[int],
) -> Sweep:
    if shed_hz is None:
        return Sweep(runs, (*plan.notes, *notes))
    keys = [key for axis in plan.axes for key in axis.keys]
    places = [key for axis in plan.axes if varies_input(axis) for key in axis.keys]
    each = len(plan) // len(plan.cases)
    nominal_hz = [case.grid.nominal_hz for case in plan.cases for _ in range(each)]
    ranking = rank(runs, keys, nominal_hz, shed_hz, by_relays)
    worst = worst_table(ranking, places, plan.controllers)
    return Sweep(runs, (*plan.notes, *notes), ranking, shed_hz, worst)
