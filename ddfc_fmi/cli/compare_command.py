"""`ddfc compare`, and the options that `ddfc check` shares with it."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ddfc_fmi.cli.prose import say
from ddfc_fmi.errors import InputError

Tolerance = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=VALUE",
        help="An absolute tolerance for a unit, a signal or a pattern, such as mHz=0.5 or "
        "'*.tie_mw=2'; repeatable.",
    ),
]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Draw the funnels in this file.")]


def compare(
    reference: Annotated[Path, Argument(metavar="REFERENCE", help="A CSV, Excel or .mat file.")],
    trace: Annotated[Path, Argument(metavar="TRACE", help="The file to judge.")],
    tolerance: Tolerance = None,
    time_tolerance_s: Annotated[
        float, Option(metavar="S", help="How early or late the trace may be.")
    ] = 0.001,
    signal: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Compare only this signal or pattern; repeatable."),
    ] = None,
    columns: Annotated[
        Path | None, Option(metavar="FILE", help="A TOML file that maps the trace's columns.")
    ] = None,
    reference_columns: Annotated[
        Path | None, Option(metavar="FILE", help="The same for the reference.")
    ] = None,
    report: Report = None,
    align: Annotated[
        str,
        Option(
            metavar="auto|clock|first-row",
            help="What puts the files on one time axis; auto takes their clocks if they overlap.",
        ),
    ] = "auto",
) -> None:
    """Check that a trace stays inside a funnel around a reference.

    By default the funnel reaches 1 mHz, 0.1 MW and 1 ms to each side.
    """
    from ddfc_fmi.regression.compare_traces import compare as compare_files

    comparison = compare_files(
        reference,
        trace,
        tolerances=parse_tolerances(tolerance),
        time_tolerance_s=time_tolerance_s,
        signals=signal or (),
        columns=columns,
        reference_columns=reference_columns,
        report=report,
        align=align,
    )
    finish([str(comparison), *(f"note: {note}" for note in comparison.notes)], report)
    if not comparison:
        raise Exit(1)


def parse_tolerances(items: list[str] | None) -> dict[str, float]:
    """Turn KEY=VALUE options into a dictionary."""
    tolerances = {}
    for item in items or ():
        key, _, value = item.rpartition("=")
        try:
            tolerances[key.strip()] = float(value if key else "")
        except ValueError:
            raise InputError(
                f'--tolerance "{item}": write a unit or a signal, then = and a number: mHz=0.5'
            ) from None
    return tolerances


def finish(lines: list[str], report: Path | None) -> None:
    """Print the outcome. Names from files cannot steer the terminal."""
    text = "\n".join([*lines, *([f"Report: {report}"] if report else [])])
    say("".join(c if c.isprintable() or c == "\n" else " " for c in text))
