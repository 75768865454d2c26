"""`ddfc size`."""

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from ddfc_fmi.cli import options
from ddfc_fmi.cli.prose import say
from ddfc_fmi.errors import InputError

_MOST_SENTENCES = 4


def size(
    scenario: options.Scenario,
    out: Annotated[
        Path, Option(metavar="DIR", help="Where to write. An interrupted search resumes from here.")
    ],
    shed_hz: Annotated[
        float | None,
        Option(
            metavar="HZ",
            help="The frequency that every event must stay above.  "
            "[default: the scenario's shed_hz, or else 59.5 or 49]",
        ),
    ] = None,
    events: Annotated[
        list[str] | None,
        Option(
            metavar="PATTERN",
            help="Inputs to put in the first event's place, such as 'trip_*'; repeatable.  "
            "[default: every trip if that event is one, or else that event]",
        ),
    ] = None,
    parameter: Annotated[
        str, Option(metavar="NAME", help="The FMU's parameter to size, such as inertiaScale.")
    ] = "batteryScale",
    span: Annotated[
        str | None,
        Option("--range", metavar="LOW,HIGH", help="The lowest and the highest value to try."),
    ] = None,
    controller: Annotated[
        list[str] | None, Option(metavar="NAME", help="Size only for this controller; repeatable.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C",
            help="Size at each value of a scenario key, such as parameters.inertiaScale=0.5,1, and "
            "draw the curve.",
        ),
    ] = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the least battery or inertia that avoids load shedding."""
    from ddfc_fmi.cli.terminal import print_table, progress
    from ddfc_fmi.study.scenario.settings import parse_settings
    from ddfc_fmi.sweeps.axes import parse_vary
    from ddfc_fmi.sweeps.sizing.result import table
    from ddfc_fmi.sweeps.sizing.run_size import size

    try:
        with progress() as report:
            result = size(
                scenario,
                shed_hz=shed_hz,
                events=[name for text in events or () for name in _names(text)],
                parameter=parameter,
                range=None if span is None else _span(span),
                controllers=controller,
                vary=parse_vary(vary or []),
                settings=parse_settings(settings or []),
                workers=workers,
                scheduler=scheduler,
                out=out,
                progress=report,
            )
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes the search.", file=sys.stderr)
        raise
    header, rows = table(result)
    print_table(header, rows, text_columns=header.index("Deciding event") + 1)
    for sentence, is_open in zip(result.sentences, result.sizes["value"].isna(), strict=True):
        if is_open or len(rows) <= _MOST_SENTENCES:
            say(sentence)
    for line in result.assumptions:
        say(f"Assumed: {line}")
    for line in result.warnings:
        say(f"warning: {line}", sys.stderr)
    print(f"Sizes: {out / 'size.csv'}")
    print(f"Report: {out / 'report.html'}")


def _names(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    return [name.strip() for name in re.split(r",(?![^\[]*\])", text)]


def _span(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(","))
    except ValueError:
        raise InputError(f'--range "{text}": write LOW,HIGH, such as 0.1,2') from None
    return low, high
