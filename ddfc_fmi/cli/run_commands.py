"""`ddfc run` and `ddfc collect`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ddfc_fmi.cli import options
from ddfc_fmi.cli.prose import say

if TYPE_CHECKING:
    from ddfc_fmi.study.results.result import Result


def run(
    scenario: options.Scenario,
    controller: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only this controller; repeatable.")
    ] = None,
    seed: options.Seed = None,
    design: Annotated[
        Path | None, Option(metavar="FILE", help="Use a stored design instead of probing.")
    ] = None,
    settings: options.Settings = None,
    exporter: options.Exporter = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write.  [default: results/SCENARIO]")
    ] = None,
) -> None:
    """Probe, design, close the loop and write a report."""
    from ddfc_fmi.cli.default_folder import scenario_folder
    from ddfc_fmi.cli.terminal import progress
    from ddfc_fmi.study.results.result import IncompleteRunError, Interrupted
    from ddfc_fmi.study.run import run
    from ddfc_fmi.study.scenario.settings import parse_settings

    try:
        with scenario_folder(out, scenario) as out, progress() as report:
            result = run(
                scenario,
                controllers=controller,
                seed=seed,
                design=design,
                settings=parse_settings(settings or []),
                exporter=exporter,
                out=out,
                progress=report,
            )
    except (IncompleteRunError, Interrupted) as error:
        if out and error.result is not None:
            _summarise(error.result, out)
        raise
    _summarise(result, out)


def _summarise(result: "Result", out: Path) -> None:
    from ddfc_fmi.cli.terminal import print_table
    from ddfc_fmi.study.results.findings import judged_table, statement
    from ddfc_fmi.study.results.scores import LEAST_NEEDED

    print_table(*judged_table(result), text_columns=2, optional=LEAST_NEEDED)
    for paragraph in filter(None, [result.conclusion, statement(result)]):
        say(f"\n{paragraph}")
    for line in result.assumptions:
        say(f"Assumed: {line}")
    for line in result.warnings:
        say(f"warning: {line}", file=sys.stderr)
    for name in filter(result.traces.__contains__, result.failures):
        print(f"Incomplete trace: {out / f'{name}.incomplete.csv'}")
    print(f"Report: {out / 'report.html'}")


def collect(
    scenario: options.Scenario,
    out: Annotated[Path, Option(metavar="RECORD.csv", help="Where to write the record.")],
    schedule: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Also write the probing signal for an operator to play."),
    ] = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    exporter: options.Exporter = None,
) -> None:
    """Probe a scenario's grid and write the record."""
    from ddfc_fmi.cli.terminal import progress
    from ddfc_fmi.study.probing.probe import peak_hz
    from ddfc_fmi.study.run import collect
    from ddfc_fmi.study.scenario.settings import parse_settings

    with progress() as report:
        record = collect(
            scenario,
            seed=seed,
            settings=parse_settings(settings or []),
            exporter=exporter,
            out=out,
            schedule=schedule,
            progress=report,
        )
    duration_s, peak_mhz = record["time"].iloc[-1], 1e3 * peak_hz(record)
    print(f"Probed for {duration_s:g} s; the frequency moved by at most {peak_mhz:.1f} mHz.")
    print(f"Record: {out}")
    if schedule:
        print(f"Schedule: {schedule}")
