"""`ddfc sweep`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from ddfc_fmi.cli import options
from ddfc_fmi.cli.prose import say

_MOST_ROWS = 40


def sweep(
    scenario: options.Scenario,
    out: Annotated[
        Path, Option(metavar="DIR", help="Where to write. An interrupted sweep resumes from here.")
    ],
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C",
            help="Try each value of a scenario key; repeat it for every combination. "
            "KEY+KEY=A,B moves keys together, and KEY+KEY=A:B,C:D gives each its own value. "
            "An event's input may be a pattern, as in 'events.0.input=trip_*'.",
        ),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="How many seeds each case gets.")] = 1,
    controller: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only this controller; repeatable.")
    ] = None,
    settings: options.Settings = None,
    design: Annotated[
        Path | None, Option(metavar="FILE", help="Use a stored design instead of probing.")
    ] = None,
    shed_hz: Annotated[
        float | None,
        Option(
            metavar="HZ",
            help="Rank the runs against load shedding at this frequency.  "
            "[default: the scenario's shed_hz; 59.5 or 49 if an event's input is varied]",
        ),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run a scenario over many values, seeds and controllers."""
    from ddfc_fmi.cli.terminal import print_table, progress
    from ddfc_fmi.study.scenario.settings import parse_settings
    from ddfc_fmi.sweeps.axes import parse_vary
    from ddfc_fmi.sweeps.run_sweep import sweep
    from ddfc_fmi.sweeps.sweep_result import table

    try:
        with progress() as report:
            result = sweep(
                scenario,
                vary=parse_vary(vary or []),
                seeds=seeds,
                controllers=controller,
                design=design,
                settings=parse_settings(settings or []),
                shed_hz=shed_hz,
                workers=workers,
                scheduler=scheduler,
                out=out,
                progress=report,
            )
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes the sweep.", file=sys.stderr)
        raise
    print_table(*table(result.summary()))
    say("Scores are medians over the stable runs that have them.")
    if result._worst:
        header, rows = result._worst
        print(f"\nAgainst load shedding at {result.shed_hz:g} Hz:")
        print_table(header, rows[:_MOST_ROWS], text_columns=header.index("Lowest, Hz"))
        more = f", with {len(rows) - _MOST_ROWS:,} more" if len(rows) > _MOST_ROWS else ""
        print(f"Ranking{more}: {out / 'ranking.csv'}")
    for note in result.notes:
        say(f"warning: {note}", sys.stderr)
    print(f"Results: {out / 'results.csv'}")
    print(f"Report: {out / 'report.html'}")
