"""`ddfc verify`."""

from typing import Annotated

import typer

from ddfc_fmi.cli.prose import say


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
    from ddfc_fmi.mapping.verify.verification import outcome, table, verify_grid

    with progress() as report:
        result = verify_grid(grid, exporter=exporter, progress=report)
    print_table(*table(result.checks), text_columns=3)
    say(f"\n{grid} {outcome(result)}.")
    if not result.passed:
        raise typer.Exit(1)
