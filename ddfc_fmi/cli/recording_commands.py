"""`ddfc design` and `ddfc replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ddfc_fmi.cli import options
from ddfc_fmi.cli.prose import say


def design(
    records: Annotated[
        list[Path], Argument(metavar="RECORD...", help="CSV, Excel, Parquet or COMTRADE files.")
    ],
    grid: options.Grid,
    out: Annotated[Path, Option(metavar="DESIGN.json", help="Where to write the design.")],
    columns: options.Columns = None,
    sample_s: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="The controller's period.  [default: the record's, or 0.1 for PMU rates]",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A design key, such as design.margin=0.7."),
    ] = None,
    event_in: Annotated[
        list[str] | None,
        Option(
            metavar="AREA",
            help='Where the event was, or "outside": once for each record of an event, in order.',
        ),
    ] = None,
    event_mw: Annotated[
        list[float] | None,
        Option(metavar="MW", help="The size of each event, in order. A deficit is positive."),
    ] = None,
) -> None:
    """Design each area's estimators from records of probing or of events."""
    from ddfc_fmi.cli.terminal import print_table, progress
    from ddfc_fmi.study.design import trust
    from ddfc_fmi.study.design.from_recordings import design
    from ddfc_fmi.study.scenario.settings import parse_settings

    given = parse_settings(settings or [])
    with progress() as report:
        made = design(
            records,
            grid,
            columns=columns,
            sample_s=sample_s,
            settings=given,
            out=out,
            event_in=event_in or (),
            event_mw=event_mw or (),
            progress=report,
        )
    for note in made.notes:
        say(f"note: {note}")
    print_table(*trust.table(made.diagnostics()))
    for name, area in made.areas.items():
        values = area.evidence.singular_values
        shown = " ".join(f"{value / values[0]:.2g}" for value in values[:16])
        say(f"Singular values of {name}: {shown}{' ...' * (len(values) > 16)}")
    say("\n".join([*trust.warnings(made), trust.statement(made)]))
    if made.layers:
        say(made.layers.basis())
    say(f"Design, for samples of {made.sample_s:g} s: {out}")


def replay(
    records: Annotated[
        list[Path],
        Argument(metavar="RECORD...", help="The event, as one file or as several to join by time."),
    ],
    design: Annotated[Path, Option(metavar="DESIGN.json", help="A stored design.")],
    grid: options.Grid,
    columns: options.Columns = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write.  [default: results/replay]")
    ] = None,
    controller: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Replay this controller's estimator. Repeat for several."),
    ] = None,
) -> None:
    """Find the events in a record, estimate their imbalance, and plot it."""
    from ddfc_fmi.cli.default_folder import results_folder
    from ddfc_fmi.cli.terminal import print_table, progress
    from ddfc_fmi.study.replay import final_table, replay
    from ddfc_fmi.study.replay_summary import event_tables, headlines

    with (
        results_folder(out, records, "replay", f"replay-{records[0].stem}") as out,
        progress() as report,
    ):
        trace = replay(
            records,
            design,
            grid,
            columns=columns,
            out=out,
            controllers=controller or None,
            progress=report,
        )
    for note in trace.attrs["notes"]:
        say(f"note: {note}")
    say("\n".join(headlines(trace.attrs["events"])))
    for table in (*event_tables(trace.attrs["events"]), final_table(trace)):
        print_table(*table)
    say(f"Report: {out / 'replay.html'}")
