"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Scenario = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled name (see ddfc list) or a TOML file.")
]
Grid = Annotated[str, Option("--grid", metavar="GRID", help="A bundled name or a grid map.")]
Seed = Annotated[
    int | None, Option(min=0, metavar="N", help="Sets every random draw.  [default: 0]")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a scenario key, such as channel.tie_noise_mw=1; repeatable.",
    ),
]
Exporter = Annotated[
    str | None, Option(metavar="builtin|openmodelica", help="Export a Modelica grid with this.")
]
Columns = Annotated[
    Path | None, Option(metavar="FILE", help="A TOML file that maps columns to signals.")
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Processes on this machine.  [default: one a core]")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers instead.")
]
