"""`ddfc verify`."""

from typing import Annotated

import typer


def verify(
    grid: Annotated[
        str, typer.Argument(metavar="GRID", help="A grid map, or a bundled grid's name.")
    ],
    exporter: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="builtin or openmodelica, for a Modelica grid."),
    ] = None,
) -> None:
    """Check a grid map's signs, units and areas, and the solver's step, by short experiments."""
    from ddfc_fmi.cli.terminal import print_table, progress
    from ddfc_fmi.mapping.verify.verification import verify_grid

    with progress() as report:
        result = verify_grid(grid, exporter=exporter, progress=report)
    rows = [
        (check.status.replace("failed", "FAILED"), check.subject, check.message)
        for check in result.checks
    ]
    print_table(("Result", "Subject", "Finding"), rows, text_columns=3)
    statuses = [check.status for check in result.checks]
    counts = f"{statuses.count('failed')} failed, {statuses.count('warning')} with a warning"
    verdict = "passes" if result.passed else "does not pass"
    print(f"\n{grid} {verdict}: of {len(rows)} checks, {counts}.")
    if not result.passed:
        raise typer.Exit(1)
