"""`ddfc import`."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from ddfc_fmi.errors import InputError


def import_case(
    case: Annotated[
        Path,
        typer.Argument(
            metavar="CASE.raw|CASE.m",
            help="A PSS/E RAW file of version 30 to 36, or a MATPOWER case.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder to write.", show_default=False)
    ],
    dyr: Annotated[
        Path | None,
        typer.Argument(metavar="[CASE.dyr]", help="Its dynamic data. Default: typical machines."),
    ] = None,
    area: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=MEMBERS",
            help="Merge or redraw areas: west=1,2 or north=zone:3,4 or city=bus:101-120,130."
            " Repeatable; the last wins.",
        ),
    ] = None,
    battery: Annotated[
        list[str] | None,
        typer.Option(metavar="BUS=MW", help="A battery. Repeatable. Default: some in every area."),
    ] = None,
    battery_kind: Annotated[
        str, typer.Option(metavar="KIND", help="grid-following, or grid-forming for REGFM_A1.")
    ] = "grid-following",
    stand_ins: Annotated[
        bool,
        typer.Option(
            "--stand-ins",
            help="Replace models that the library lacks, keeping their inertia, droop and limits.",
        ),
    ] = False,
    nominal_hz: Annotated[
        float | None, typer.Option(metavar="HZ", help="Default: the file's, or 60.")
    ] = None,
) -> None:
    """Turn a PSS/E or MATPOWER case into Modelica, a grid map and a scenario."""
    from ddfc_fmi.cases import importing, summary_text

    imported = importing.import_case(
        case,
        dyr,
        out=out,
        areas=_pairs("--area", area or [], "NAME=MEMBERS, such as west=1,2"),
        batteries_mw=_ratings_mw(battery) if battery else None,
        stand_ins=stand_ins,
        nominal_hz=nominal_hz,
        battery_kind=battery_kind,
    )
    width = shutil.get_terminal_size((summary_text.WIDTH + 1, 24)).columns - 1
    print(summary_text.rewrapped(imported.summary, min(max(width, 40), summary_text.WIDTH)))
    for path in imported.kept:
        print(f"Kept {path}, which you have edited.")
    print(f"Wrote {out}. Next: ddfc run {shlex.quote(imported.scenario.as_posix())}")


def _pairs(option: str, given: list[str], form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{option} {text}: write {form}")
        if key in pairs:
            raise InputError(f"{option} {text}: {key} is given twice")
        pairs[key] = value
    return pairs


def _ratings_mw(given: list[str]) -> dict[int, float]:
    form, ratings_mw = "BUS=MW, such as 101=50", {}
    for bus, mw in _pairs("--battery", given, form).items():
        try:
            ratings_mw[int(bus)] = float(mw)
        except ValueError:
            raise InputError(f"--battery {bus}={mw}: write {form}") from None
    return ratings_mw
