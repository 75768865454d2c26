"""The grid map and the scenario of an imported grid."""

import json

from ddfc_fmi.cases.dynamics import Plant
from ddfc_fmi.cases.imported_grid import MODEL, ImportedGrid

MAP_FILE = "grid.toml"
TYPICAL_DROOP = 0.05


def map_text(grid: ImportedGrid) -> str:
    """Return the grid map, with an input for every unit's trip, every load and every fault."""
    lines = [
        f"description = {_string(f'Imported from {grid.source}')}",
        f'modelica = "{MODEL}.mo"',
        f'model = "{MODEL}"',
        f"nominal_hz = {grid.case.nominal_hz:g}",
        "",
        "[parameters]",
        "batteryScale = 1.0  # multiplies every battery, in the model and in this map",
    ]
    for index, area in enumerate(grid.areas, 1):
        lines += ["", f"[areas.{area.name}]", f"frequency = {_signal(f'df[{index}]', 'Hz')}"]
        lines.append(f"voltage = [{_signal(f'voltage[{index}]', 'pu')}]")
        lines.append(f"imbalance = [{_signal(f'imbalance[{index}]', 'MW')}]")
        if area.regulating:
            lines.append(f"agc = {_signal(f'agc{index}', 'MW')}")
        if area.ties:
            lines.append(f"ties = [{_signal(f'export[{index}]', 'MW')}]")
            lines.append(f"neighbours = {json.dumps(sorted(area.neighbours))}")
    for bus, mw in grid.batteries_mw.items():
        lines += [
            "",
            f"[ibrs.battery{bus}]",
            f'area = "{grid.area_of(bus)}"',
            f"setpoint = {_signal(f'setpoint{bus}', 'MW')}",
            f"power = {_signal(f'power{bus}', 'MW')}",
            f"frequency = {_signal(f'frequency{bus}', 'Hz')}",
            f"min_mw = {-mw:.10g}",
            f"max_mw = {mw:.10g}",
            'scale = "batteryScale"',
        ]
    inputs = [(f"trip_{plant.unit.label}", "", plant.unit.bus) for plant in grid.plants]
    inputs += [(f"load{bus}", ' unit = "MW",', bus) for bus in grid.case.loads]
    inputs += [(f"fault{bus}", "", bus) for bus in grid.case.buses]
    lines += ["", "[inputs]"]
    lines += [
        f'{name} = {{ variable = "{name}",{unit} area = "{grid.area_of(bus)}" }}'
        for name, unit, bus in inputs
    ]
    lines += [f'{name} = {{ variable = "{name}" }}' for name in grid.tie_inputs.values()]
    return "\n".join([*lines, ""])


def scenario_text(grid: ImportedGrid) -> str:
    """Return a scenario that trips the largest unit, scaled by where droop would leave that."""
    largest = grid.largest
    lost_mw, area = largest.dispatch_mw, grid.area_of(largest.unit.bus)
    steady_hz = _steady_hz(grid)
    what = f"Unit {largest.unit.label} in {area}, the largest, trips with {lost_mw:,.0f} MW"
    return f"""\
description = {_string(what)}
grid = "{MAP_FILE}"
duration_s = 60
controllers = ["droop", "data-driven", "data-adaptive"]
recipe = "field"

# Droop alone would settle about {1000 * steady_hz:.0f} mHz low. The band, the noise and the
# probing are in proportion to that and to the unit; put your own figures in their place.
settling_band_hz = {_rounded(steady_hz / 10)}

[channel]
frequency_noise_hz = {_rounded(min(steady_hz / 500, 0.001))}
tie_noise_mw = {_rounded(max(lost_mw, 1) / 200)}

[probing]
limit_hz = {_rounded(min(steady_hz / 4, 0.05))}

[[events]]
at_s = 2
input = "trip_{largest.unit.label}"
value = 1
"""


def _steady_hz(grid: ImportedGrid) -> float:
    """Estimate the fall of frequency that the largest trip leaves under droop."""
    others = [plant for plant in grid.plants if plant is not grid.largest]
    response_mw = sum(map(_gain_mw, others))
    share = max(grid.largest.dispatch_mw, 1) / max(response_mw, 1)
    return grid.case.nominal_hz * min(share, TYPICAL_DROOP)


def _gain_mw(plant: Plant) -> float:
    """Return a unit's steady response to 1 pu of speed, limits aside."""
    damping = plant.parts["machine"].values.get("d", 0) if "machine" in plant.parts else 0
    if "governor" not in plant.parts:
        return plant.base_mva * damping
    values = plant.parts["governor"].values
    return plant.base_mva * (damping + values.get("k", 1 / (values.get("r") or TYPICAL_DROOP)))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _signal(variable: str, unit: str) -> str:
    return f'{{ variable = "{variable}", unit = "{unit}" }}'


def _string(text: str) -> str:
    return json.dumps("".join(c if c.isprintable() else " " for c in text), ensure_ascii=False)
