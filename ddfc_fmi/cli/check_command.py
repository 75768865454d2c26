"""`ddfc check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ddfc_fmi.cli.compare_command import Report, Tolerance, finish, parse_tolerances
from ddfc_fmi.cli.options import Settings
from ddfc_fmi.errors import InputError


def check(
    scenarios: Annotated[
        list[str] | None,
        Argument(metavar="[SCENARIO]...", help="Bundled names or TOML files; else all bundled."),
    ] = None,
    update: Annotated[
        bool, Option("--update", help="Store the results as the new references.")
    ] = False,
    junit: Annotated[Path | None, Option(metavar="FILE.xml", help="Write JUnit XML.")] = None,
    report: Report = None,
    references: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Use this instead of references/ beside each scenario."),
    ] = None,
    settings: Settings = None,
    tolerance: Tolerance = None,
    time_tolerance_s: Annotated[
        float | None, Option(metavar="S", help="How early or late a trace may be.")
    ] = None,
    rows: Annotated[
        int | None,
        Option(metavar="N", help="With --update: the rows to keep of each trace; 0 for all."),
    ] = None,
) -> None:
    """Run scenarios and compare them with their stored references.

    By default the tolerances are 0.1 mHz, 0.02 MW and 0 s. Those given with --update are stored.
    """
    from ddfc_fmi.cli.terminal import progress
    from ddfc_fmi.regression.check_scenarios import check as check_scenarios
    from ddfc_fmi.study.scenario.settings import parse_settings

    with progress() as show:
        outcome = check_scenarios(
            scenarios or (),
            update=update,
            references=references,
            settings=parse_settings(settings or []),
            tolerances=parse_tolerances(tolerance),
            time_tolerance_s=time_tolerance_s,
            rows=rows,
            junit=junit,
            report=report,
            progress=show,
        )
    finish([str(outcome)], report)
    if not outcome:
        raise Exit(2 if any(isinstance(s.error, InputError) for s in outcome.scenarios) else 1)
