"""`ddfc build`."""

from pathlib import Path
from typing import Annotated

import typer


def build(
    source: Annotated[
        str,
        typer.Argument(
            metavar="GRID|FILE.mo",
            help="A bundled grid, a grid map, a Modelica file or a package folder.",
            show_default=False,
        ),
    ],
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The model's full name, if there are several."),
    ] = None,
    exporter: Annotated[
        str | None,
        typer.Option(metavar="builtin|openmodelica", help="Default: the grid map's, or builtin."),
    ] = None,
    library: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH", help="Another Modelica file or package to load. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.fmu", help="Copy the FMU here from the cache.")
    ] = None,
    platform: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Add a binary for windows, linux, linux-arm, macos or all, through ziglang. "
            "Repeatable. The source may then be an FMU with C sources.",
        ),
    ] = None,
) -> None:
    """Export a Modelica grid as an FMU, and print its path."""
    from ddfc_fmi.cli.terminal import progress
    from ddfc_fmi.plant import build_fmu

    with progress() as report:
        fmu = build_fmu.build(
            source,
            model=model,
            exporter=exporter,
            libraries=library or (),
            out=out,
            platforms=platform or (),
            progress=report,
        )
    print(fmu)
