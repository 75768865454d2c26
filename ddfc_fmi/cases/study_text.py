"""The grid map and the scenario of an imported grid."""

from bisect import bisect_left
from collections.abc import Iterator

from ddfc_fmi.cases.batteries import FORMING_DROOP
from ddfc_fmi.cases.imported_grid import MODEL, ImportedGrid
from ddfc_fmi.cases.power_plant import PowerPlant
from ddfc_fmi.cases.summary_text import battery_notes
from ddfc_fmi.toml_text import toml, toml_lines

MAP_FILE = "grid.toml"
CONTROLLERS = ("droop", "data-layered")
TOLERANCE = 0.001  # keeps large grids within about 0.1 mHz of their traces with steps of 1 ms
DEEPEST_FALL_PU = 0.05  # units would trip before the frequency settled any lower
_FALL_STEP_PU = 1e-9
SCALE_RANGE_HZ = (0.01, 1.0)  # of the fall to which the band, the noise and the probing are scaled


def map_text(grid: ImportedGrid) -> str:
    """Return the grid map, with an input for every unit's trip, every load, fault and tie."""
    heading = {
        "title": _plain(grid.title),
        "description": _plain(f"Imported from {grid.source}"),
        "modelica": f"{MODEL}.mo",
        "model": MODEL,
        "nominal_hz": grid.case.nominal_hz,
    }
    lines = [*toml_lines(heading), "", "[parameters]"]
    lines.append("batteryScale = 1.0  # multiplies every battery, in the model and in this map")
    lines.append(
        f"ddfcTolerance = {TOLERANCE}  # lets the solver lengthen its step; 0 keeps it fixed"
    )
    lines += _assumptions(grid)
    for index, area in enumerate(grid.areas, 1):
        table = {
            "description": _plain(grid.case.area_titles.get(area.name, "")) or None,
            "frequency": _signal(f"df[{index}]", "Hz"),
            "voltage": [_signal(f"voltage[{index}]", "pu")],
            "imbalance": [_signal(f"imbalance[{index}]", "MW")],
            "shed": [_signal(f"shed[{index}]", "MW")] if grid.relays else None,
            "agc": _signal(f"agc{index}", "MW") if area.regulating else None,
            "ties": [_signal(f"export[{index}]", "MW")] if area.ties else None,
            "neighbours": sorted(area.neighbours) or None,
        }
        lines += toml_lines(table, "areas", area.name)
    for bus, mw in grid.batteries_mw.items():
        battery = {
            "area": grid.area_of(bus),
            "setpoint": _signal(f"setpoint{bus}", "MW"),
            "power": _signal(f"power{bus}", "MW"),
            "frequency": _signal(f"frequency{bus}", "Hz"),
            "min_mw": -_rounded(mw, 10),
            "max_mw": _rounded(mw, 10),
            "scale": "batteryScale",
        }
        lines += toml_lines(battery, "ibrs", f"battery{bus}")
    inputs = {
        name: {
            "variable": name,
            "unit": "MW" if name.startswith("load") else None,
            "area": None if bus is None else grid.area_of(bus),
            "description": _plain(description),
        }
        for name, bus, description in _inputs(grid)
    }
    return "\n".join([*lines, *toml_lines(inputs, "inputs"), ""])


def _assumptions(grid: ImportedGrid) -> Iterator[str]:
    """Yield the table that every result of this grid repeats."""
    table = {
        "typical_share": _rounded(grid.typical_share, 4),
        "added_ibrs": [f"battery{bus}" for bus in grid.batteries_mw],
        "lost_damping": [_plain(text) for text in grid.notes.lost_damping] or None,
    }
    yield from toml_lines(table, "assumptions")
    notes = grid.notes.headlines + (battery_notes(grid) if grid.are_batteries_forming else [])
    if notes:
        yield from ("notes = [", *(f"    {toml(_plain(note))}," for note in notes), "]")


def _inputs(grid: ImportedGrid) -> Iterator[tuple[str, int | None, str]]:
    case = grid.case
    for plant in grid.plants:
        yield f"trip_{plant.unit.label}", plant.unit.bus, f"Trip of {_unit_text(grid, plant)}"
    yield from ((f"load{bus}", bus, f"Added load at {case.place(bus)}") for bus in case.loads)
    yield from ((f"fault{bus}", bus, f"Fault at {case.place(bus)}") for bus in case.buses)
    for index, name in grid.tie_inputs.items():
        tie = case.branches[index]
        ends = f"{case.place(tie.start)} to {case.place(tie.end)}"
        yield name, None, f"Opening of tie {tie.circuit} from {ends}"


def _unit_text(grid: ImportedGrid, plant: PowerPlant) -> str:
    return f"unit {plant.unit.id} at {grid.case.place(plant.unit.bus)}, {plant.dispatch_mw:,.0f} MW"


def scenario_text(grid: ImportedGrid) -> str:
    """Return a scenario that trips the largest unit, scaled by where droop would leave that."""
    largest, fall_hz = grid.largest, settled_fall_hz(grid)
    what = f"{grid.title}: trip of the largest unit, {_unit_text(grid, largest)}"
    if fall_hz is None:
        outlook = (
            "The governors lack the headroom for this trip, so droop alone cannot stop the fall."
        )
    else:
        outlook = f"Droop alone would settle about {1000 * fall_hz:.0f} mHz low."
    if any(plant.is_infinite for plant in grid.plants):
        outlook = "An infinite bus holds the frequency."
    scale_hz = min(
        max(SCALE_RANGE_HZ[1] if fall_hz is None else fall_hz, SCALE_RANGE_HZ[0]), SCALE_RANGE_HZ[1]
    )
    return f"""\
description = {toml(_plain(what))}
grid = "{MAP_FILE}"
duration_s = 60
controllers = {toml(CONTROLLERS)}
recipe = "field"
stop_out_of_step = true

# {outlook}
# The band, the noise and the probing are scaled to the trip; put your own figures in their place.
settling_band_hz = {_rounded(scale_hz / 10)}

[channel]
frequency_noise_hz = {_rounded(min(scale_hz / 500, 0.001))}
tie_noise_mw = {_rounded(max(largest.dispatch_mw, 1) / 200)}

[probing]
limit_hz = {_rounded(min(scale_hz / 4, 0.05))}
reuse_periods = true  # stops simulating once the grid's answer repeats itself

[[events]]
at_s = 2
input = "trip_{largest.unit.label}"
value = 1
"""


def settled_fall_hz(grid: ImportedGrid) -> float | None:
    """Return where droop leaves the frequency after the largest trip, if it stops the fall.

    Losses, relays and the loads' answer to voltage and frequency are left out.
    """
    others = [plant for plant in grid.plants if plant is not grid.largest]
    forming_mw = sum(grid.batteries_mw.values()) if grid.are_batteries_forming else 0.0

    def shortfall_mw(fall_pu: float) -> float:
        batteries_mw = forming_mw * min(fall_pu / FORMING_DROOP, 1)
        return grid.largest.dispatch_mw - batteries_mw - sum(p.rise_mw(fall_pu) for p in others)

    if shortfall_mw(0) <= 0:
        return 0.0
    if shortfall_mw(DEEPEST_FALL_PU) > 0:
        return None
    steps = range(round(DEEPEST_FALL_PU / _FALL_STEP_PU))  # SciPy's solvers take long to import
    count = bisect_left(steps, True, key=lambda k: shortfall_mw(k * _FALL_STEP_PU) <= 0)
    return grid.case.nominal_hz * count * _FALL_STEP_PU


def _rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def _signal(variable: str, unit: str) -> dict[str, str]:
    return {"variable": variable, "unit": unit}


def _plain(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
