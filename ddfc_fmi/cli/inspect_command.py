"""`ddfc inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from ddfc_fmi.cli.prose import say

_SHOWN = 60


def inspect(
    fmu: Annotated[Path, typer.Argument(metavar="FILE.fmu", show_default=False)],
    search: Annotated[
        str,
        typer.Option(
            metavar="WORDS",
            help="List variables with all these words in their name, description, unit or "
            "causality. * and ? make a pattern for the name.",
            show_default=False,
        ),
    ] = "",
    every: Annotated[bool, typer.Option("--all", help="List every match, however many.")] = False,
    start: Annotated[
        bool, typer.Option("--start", help="Run the FMU's code: start it and read its outputs.")
    ] = False,
    draft: Annotated[
        Path | None, typer.Option(metavar="GRID.toml", help="Write a guessed grid map.")
    ] = None,
) -> None:
    """Show what an FMU is, whether it runs here, and its signals."""
    from ddfc_fmi.cli.terminal import print_table, progress
    from ddfc_fmi.mapping.inspection import inspect_fmu

    with progress() as report:
        result = inspect_fmu(fmu, search=search, start=start, draft=draft, progress=report)
    for label, text in {**result.facts, "Runs here": result.verdict}.items():
        say(f"{label:<12} {_printable(text)}")
    shown = result.variables
    if not every:
        ports = [v for v in shown if search or v.causality in ("input", "output", "parameter")]
        shown = ports[:_SHOWN]
    rows = []
    for v in shown:
        values = [result.start_values.get(element.name) for element in v.elements()]
        first = " ".join(f"{value:.6g}" for value in values if value is not None) or v.start or ""
        kind = v.type + (f"[{','.join(map(str, v.shape))}]" if v.shape else "")
        cells = (v.name, v.causality, kind, v.unit, first[:40], v.description)
        rows.append([_printable(cell) for cell in cells])
    print()
    if rows:
        header = ("Variable", "Causality", "Type", "Unit", "Start", "Description")
        print_table(header, rows, text_columns=len(header))
    elif search:
        print(f'No variable matches "{search}".')
    if hidden := len(result.variables) - len(shown):
        say(f"{hidden:,} more; narrow the list with --search WORDS, or see it with --all.")
    if draft:
        say(f"Wrote {draft}. Check the lines marked GUESS, then run: ddfc verify {draft}")
    if start and not result.can_run:
        raise typer.Exit(1)


def _printable(text: str) -> str:
    """Keep an FMU's text from steering the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
