"""A sweep from end to end: plan, resume, dispatch, tabulate and report."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path

from dask.system import CPU_COUNT

from ddfc_fmi.errors import InputError
from ddfc_fmi.files import check_folder
from ddfc_fmi.study.grid_design import Design
from ddfc_fmi.study.progress import Progress, silent
from ddfc_fmi.sweeps.cluster import check_address, local_client, remote_client
from ddfc_fmi.sweeps.dispatch import dispatch
from ddfc_fmi.sweeps.identity import identify
from ddfc_fmi.sweeps.journal import open_journal
from ddfc_fmi.sweeps.plan import MAX_RUNS, make_plan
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
        seeds: How many, counting up from the scenario's seed.
        controllers: Run these instead of the scenario's.
        design: Use this design, or design file, instead of probing.
        settings: Scenario keys to override in every run.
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
        result = Sweep(tabulate(plan, journal.read()), plan.notes)
        if out is not None:
            from ddfc_fmi.sweeps.sweep_report import write_report

            progress("Writing the report", None)
            write_csv(result.runs, folder / "results.csv")
            logs = {run: outcome.log for run, outcome in journal.read() if outcome.log}
            write_report(result, plan, logs, folder / "report.html")
    return result


def _check_count(name: str, count: object, most: int) -> None:
    if not isinstance(count, Integral) or not 1 <= int(count) <= most:
        raise InputError(f"{name}: a whole number from 1 to {most:,} is needed, not {count!r:.60}")
