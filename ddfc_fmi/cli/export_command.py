"""`ddfc export`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ddfc_fmi.cli.prose import say


def export(
    design: Annotated[
        Path, Argument(metavar="DESIGN.json", help="A stored design.", show_default=False)
    ],
    grid: Annotated[str, Option("--grid", metavar="GRID", help="The grid map, for its IBRs.")],
    out: Annotated[
        Path, Option(metavar="FILE.fmu|FILE.mo", help="An FMU, or a Modelica block, to write.")
    ],
    controller: Annotated[
        str, Option(metavar="NAME", help="data-layered is recommended; ddfc list shows the others.")
    ] = "data-adaptive",
    delay_s: Annotated[
        float | None,
        Option(
            metavar="S",
            help="The whole delay outside the controller, measurement plus command.  "
            "[default: the design's, or 0.6]",
        ),
    ] = None,
    area: Annotated[
        str | None, Option(metavar="NAME", help="Hold only this area, with no support.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A scenario key, such as allocator; repeatable."),
    ] = None,
    platform: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Add a binary for windows, linux, linux-arm, macos or all; repeatable.",
        ),
    ] = None,
) -> None:
    """Export a designed controller as an FMU or a Modelica block."""
    from ddfc_fmi.cli.terminal import progress
    from ddfc_fmi.deploy.deployment import deployment
    from ddfc_fmi.deploy.droop_table import droop_table_beside
    from ddfc_fmi.deploy.export_controller import write_controller
    from ddfc_fmi.study.scenario.settings import parse_settings

    plan = deployment(design, grid, controller, delay_s, area, parse_settings(settings or []))
    with progress() as report:
        write_controller(plan, out, platform or (), report)
    for note in plan.notes:
        say(f"warning: {note}", file=sys.stderr)
    say(f"{plan.describe()}: {out}")
    if plan.droops_mw_per_hz:
        print(f"Droop settings: {droop_table_beside(out)}")
