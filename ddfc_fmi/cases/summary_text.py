"""The summary of an import: what came in, what was replaced, assumed and left out."""

import textwrap
from collections import defaultdict

from ddfc_fmi.cases.batteries import FORMING_DROOP
from ddfc_fmi.cases.imported_grid import ImportedGrid
from ddfc_fmi.cases.power_case import counted

WIDTH = 100
_ALWAYS = (
    "Active load is a constant current and reactive load an impedance, beyond what the case states"
    " as an impedance or a reactive current; see the parameter loadCurrentShare.",
    "Taps and phase shifts stay as in the case, and no relay trips a unit or a line. An exciter's"
    " limit is moved to a start that lies beyond it.",
)


def summary_text(grid: ImportedGrid) -> str:
    """Return the text that is printed and saved."""
    case, notes = grid.case, grid.notes
    counts = [
        counted(len(case.buses), "bus"),
        counted(len(case.branches), "branch"),
        f"{counted(len(case.loads), 'load')} ({sum(map(case.demand_mw, case.loads)):,.0f} MW)",
        f"{counted(len(case.units), 'unit')} ({sum(p.dispatch_mw for p in grid.plants):,.0f} MW)",
    ]
    blocks = [
        f"Imported {grid.source}, at {case.nominal_hz:g} Hz:\n  {', '.join(counts)}\n"
        f"  {100 * grid.typical_share:.3g} % of the generation is on typical or replaced models",
        _models(grid),
        _areas(grid),
        _sentences("Power flow", _power_flow(grid)),
        _sentences("Replaced", notes.replaced),
        _sentences("Assumed", [*notes.assumed, *battery_notes(grid), *_ALWAYS]),
        _sentences("Left out", notes.left_out),
    ]
    return "\n\n".join(blocks) + "\n"


def rewrapped(summary: str, width: int) -> str:
    """Return a summary with its sentences fitted to a narrower terminal."""
    lines = summary.replace("\n    ", " ").split("\n")
    return "\n".join(_item(x[4:], width) if x.startswith("  - ") else x for x in lines)


def battery_notes(grid: ImportedGrid) -> list[str]:
    """Say what the added batteries do when no controller moves them."""
    if not grid.batteries_mw:
        return []
    if grid.are_batteries_forming:
        return [
            f"The added batteries are grid-forming (REGFM_A1) with {100 * FORMING_DROOP:g} % droop,"
            " by which they stay in step. So they answer under every controller, droop included,"
            " and that power is not counted as effort; see the parameter batteryDroop."
        ]
    return ["The added batteries are grid-following, and idle until a controller moves them."]


def _models(grid: ImportedGrid) -> str:
    dispatches_mw = defaultdict(list)
    for plant in grid.plants:
        for part in plant.parts.values():
            dispatches_mw[part.model + ", typical" * part.is_typical].append(plant.dispatch_mw)
        if not plant.parts:
            dispatches_mw["Fixed injection"].append(plant.dispatch_mw)
    for one in grid.modelled_loads:
        drawn_mw = one.load.drawn_mva(abs(grid.case.buses[one.bus].voltage_pu)).real
        for record in filter(None, (one.relay, one.dependence)):
            dispatches_mw[f"{record.model}, on loads"].append(drawn_mw)
    rows = [(name, f"{len(mw):,}", f"{sum(mw):,.0f}") for name, mw in dispatches_mw.items()]
    return _table([("Model", "Units", "MW"), *rows])


def _areas(grid: ImportedGrid) -> str:
    rows: list[tuple[str, ...]] = [
        ("Area", "Buses", "Ties", "Load, MW", "Largest unit, MW", "Batteries", "Rated MW")
    ]
    for area in grid.areas:
        ratings_mw = [mw for bus, mw in grid.batteries_mw.items() if grid.area_of(bus) == area.name]
        demand_mw = sum(map(grid.case.demand_mw, area.buses))
        figures = len(area.buses), len(area.ties), demand_mw, area.largest_mw, len(ratings_mw)
        rows.append((area.name, *(f"{x:,.0f}" for x in (*figures, sum(ratings_mw)))))
    return _table(rows)


def _power_flow(grid: ImportedGrid) -> list[str]:
    mismatch = grid.mismatch
    verdict = (
        "The case is solved, and the grid starts from it."
        if mismatch.was_solved
        else "The case is NOT solved. It was solved from its voltage set-points and reactive"
        " limits, with taps and switched shunts as they stood."
    )
    return [
        verdict,
        f"The file's largest mismatch is {mismatch.power_mva:,.3f} MVA, at bus"
        f" {mismatch.power_bus}. Removing it moved the slack by {mismatch.slack_mw:+,.2f} MW, and"
        f" no voltage by more than {mismatch.voltage_pu:.2g} pu (bus {mismatch.voltage_bus}).",
    ]


def _sentences(title: str, sentences: list[str]) -> str:
    return "\n".join([title, *(_item(text, WIDTH) for text in sentences or ["Nothing."])])


def _item(text: str, width: int) -> str:
    return textwrap.fill(
        text, width, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
    )


def _table(rows: list[tuple[str, ...]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )
