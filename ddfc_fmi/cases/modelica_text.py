"""An imported grid as one Modelica model of the library's components."""

import cmath
import math
from collections.abc import Iterable, Iterator, Mapping

from ddfc_fmi.cases.batteries import FORMING_DROOP
from ddfc_fmi.cases.imported_grid import MODEL, ImportedGrid
from ddfc_fmi.cases.power_case import Branch, Case, Load, identifier
from ddfc_fmi.cases.power_plant import PowerPlant

WIDTH = 110
# A source that holds its power at once, with no voltage control, undamps the swings of a weak grid.
INJECTION_RESTORE_S = 5.0
Arguments = Mapping[str, float | str]


def modelica_text(grid: ImportedGrid) -> str:
    """Return the model, whose names carry the case's bus numbers and IDs."""
    case, names = grid.case, branch_names(grid.case)
    metered = [bus for area in grid.areas for bus in area.meters]
    frame = max(grid.plants, key=lambda plant: (plant.unit.bus in metered, plant.inertia_mws))
    frame_bus = frame.unit.bus if frame.unit.bus in metered else metered[0]
    system: Arguments = {
        "baseMva": case.base_mva,
        "nominalHz": case.nominal_hz,
        "deadbandHz": "deadbandHz",
        "frameSpeedDeviation": f"pmu{frame_bus}.pll.speedDeviation",
    }
    declarations = {
        "Inputs: changes from the start": _inputs(grid),
        "Outputs, by area: " + ", ".join(area.name for area in grid.areas): _outputs(grid),
        "Bases and the frame of the phasors": [_component("inner DDFC.System", "system", system)],
        "Batteries": _batteries(grid),
        "Frequency meters": (f"  Sensors.Pmu pmu{bus};" for bus in metered),
        "Generators": _plants(grid),
        "Loads": _loads(grid),
        "Buses": _buses(case),
        "Lines and transformers": (
            _branch(branch, names[index], grid.tie_inputs.get(index))
            for index, branch in enumerate(case.branches)
        ),
    }
    lines = [f"model {MODEL} {_quoted(f'Imported from {grid.source}')}"]
    lines += [f"  import DDFC.{name};" for name in ("Sensors", "Sources", "Standard", "Types")]
    lines.append("  extends DDFC.Standard.Parts.PartialCase(ibrDroopGain=0);")
    lines.append(
        '  parameter Real ddfcTolerance = 0 "Of the builtin FMU\'s solver; 0 keeps its step fixed";'
    )
    for title, group in declarations.items():
        lines += ["", f"  // {title}", *group]
    lines += ["equation", *_area_equations(grid, names), "", *_connections(grid, names, metered)]
    lines += [
        "  annotation (",
        "    experiment(StopTime=60, Tolerance=1e-8),",
        "    __OpenModelica_commandLineOptions="
        '"--tearingStrictness=veryStrict --maxSizeLinearTearing=5000");',
        f"end {MODEL};",
        "",
    ]
    return "\n".join(lines)


def branch_names(case: Case) -> list[str]:
    """Name each branch by its kind, its ends and its circuit."""
    names: dict[str, None] = {}
    for branch in case.branches:
        kind = "line" if branch.ratio == 1 else "transformer"
        name = f"{kind}_{branch.start}_{branch.end}_{identifier(branch.circuit)}"
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def _quoted(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return '"' + printable.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _number(value: float) -> str:
    return f"{value + 0.0:.10g}"


def _listed(arguments: Arguments) -> list[str]:
    return [f"{k}={v if isinstance(v, str) else _number(v)}" for k, v in arguments.items()]


def _stated(**arguments: float) -> Arguments:
    """Leave out what is 0, as the classes' defaults are."""
    return {name: value for name, value in arguments.items() if value}


def _passed(values: Mapping[str, float]) -> Arguments:
    return {name: value for name, value in values.items() if not name.startswith("_")}


def _wrapped(start: str, items: Iterable[str], end: str, joint: str = ",") -> str:
    indent = " " * (len(start) - len(start.lstrip()) + 2)
    lines, separator = [start], ""
    for item in items:
        if separator and len(lines[-1]) + len(item) > WIDTH:
            lines[-1] += joint
            lines.append(indent + item)
        else:
            lines[-1] += separator + item
        separator = joint + " "
    return "\n".join(lines) + end


def _component(kind: str, name: str, arguments: Arguments, description: str = "") -> str:
    end = f") {_quoted(description)};" if description else ");"
    return _wrapped(f"  {kind} {name}(", _listed(arguments), end)


def _start(case: Case, bus: int) -> Arguments:
    size, angle = cmath.polar(case.buses[bus].voltage_pu)
    return {"voltageStartPu": size, "angleStartDeg": math.degrees(angle)}


def _inputs(grid: ImportedGrid) -> Iterator[str]:
    yield from (f"  input Types.ActivePower setpoint{bus}(start=0);" for bus in grid.batteries_mw)
    yield from (f"  input Types.PerUnit trip_{p.unit.label}(start=0);" for p in grid.plants)
    yield from (f"  input Types.ActivePower load{bus}(start=0);" for bus in grid.case.loads)
    yield from (f"  input Types.PerUnit fault{bus}(start=0);" for bus in grid.case.buses)
    yield from (f"  input Types.PerUnit {name}(start=0);" for name in grid.tie_inputs.values())
    for index, area in enumerate(grid.areas, 1):
        if area.regulating:
            yield f"  input Types.ActivePower agc{index}(start=0);"


def _outputs(grid: ImportedGrid) -> Iterator[str]:
    count = len(grid.areas)
    yield f'  output Types.Frequency df[{count}] "Deviation, weighted by inertia";'
    yield f'  output Types.ActivePower export[{count}] "Flow out over the ties";'
    yield f'  output Types.ActivePower imbalance[{count}] "Deficit that the inputs cause";'
    yield f'  output Types.PerUnit voltage[{count}] "The lowest at a meter";'
    if grid.relays:
        yield f'  output Types.ActivePower shed[{count}] "Load that relays have shed";'
    for bus in grid.batteries_mw:
        yield f"  output Types.ActivePower power{bus} = battery{bus}.powerMw;"
        speed = f"battery{bus}.pll.speedDeviation"
        yield f"  output Types.Frequency frequency{bus} = system.nominalHz*{speed};"


def _batteries(grid: ImportedGrid) -> Iterator[str]:
    if grid.are_batteries_forming:
        yield f'  parameter Types.PerUnit batteryDroop(min=1e-4) = {FORMING_DROOP} "Of frequency";'
    for bus, mw in grid.batteries_mw.items():
        rating = f"{_number(mw)}*batteryScale"
        own: Arguments = {"minMw": f"-{rating}", "droopGain": "ibrDroopGain", "supportGain": 0}
        kind = "Sources.Inverter"
        if grid.are_batteries_forming:
            kind = "Standard.GridFormingBattery"
            own = {"droop": "batteryDroop", **_start(grid.case, bus)}
        arguments = {"ratingMva": rating, **own, "setpointMw": f"setpoint{bus}"}
        yield _component(kind, f"battery{bus}", arguments)


def _plants(grid: ImportedGrid) -> Iterator[str]:
    """Yield the units, of which those still running share their area's AGC order by rating."""
    orders: dict[str, str] = {}
    for index, area in enumerate(grid.areas, 1):
        ratings = {plant.unit.label: _number(plant.base_mva) for plant in area.regulating}
        orders |= {label: f"{mva}*agcPerMva{index}" for label, mva in ratings.items()}
        if ratings:
            start = f"  Real agcPerMva{index} = agc{index}/max(1e-6, sum({{"
            yield _wrapped(start, (f"{mva}*(1 - trip_{k})" for k, mva in ratings.items()), "}));")
    for plant in grid.plants:
        yield _plant(grid.case, plant, orders.get(plant.unit.label))


def _plant(case: Case, plant: PowerPlant, agc_order: str | None) -> str:
    unit = plant.unit
    arguments = {
        "baseMva": plant.base_mva,
        "dispatchMw": unit.output_mva.real,
        "dispatchMvar": unit.output_mva.imag,
        **_start(case, unit.terminal_bus or unit.bus),
        "trip": f"trip_{unit.label}",
    }
    if not plant.parts:
        arguments["restoreTime"] = INJECTION_RESTORE_S
    if agc_order:
        arguments["setpointMw"] = agc_order
    remote = plant.parts["plant"].values["_remoteBus"] if "plant" in plant.parts else 0
    if remote in case.buses:
        arguments["regulatedPu"] = f"bus{int(remote)}.voltagePu"
    kind = "Unit" if plant.is_machine else "Injection"
    if plant.is_converter:
        kind = plant.parts["converter"].row.wrapper or "Renewable"
    pieces = [_wrapped(f"  Standard.{kind} unit_{unit.label}(", _listed(arguments), "")]
    for role, part in plant.parts.items():
        values = _listed({**_passed(part.values), **part.row.adds})
        start = f"    redeclare Standard.{part.model} {role}"
        text = _wrapped(f"{start}(", values, ")") if values else start
        pieces.append(text + (' "Typical"' if part.is_typical else ""))
    return ",\n".join(pieces) + ");"


def _loads(grid: ImportedGrid) -> Iterator[str]:
    """Yield each bus's load, which takes the step, and apart from it those with DYR records."""
    case, rest = grid.case, dict(grid.case.loads)
    for one in grid.modelled_loads:
        rest[one.bus] -= one.load
        arguments = _demand(case, one.bus, one.load)
        if one.relay:
            relay = {"loadMw": arguments["demandMw"], **one.relay.values}
            yield _component("Standard.LDSHBL", f"relay_{one.label}", relay)
            arguments["shedShare"] = f"relay_{one.label}.share"
        kind = "Standard.LDFR" if one.dependence else "Standard.Load"
        arguments |= one.dependence.values if one.dependence else {}
        yield _component(kind, f"demand_{one.label}", arguments)
    for bus, load in rest.items():
        arguments = _demand(case, bus, load) | {"stepMw": f"load{bus}"}
        yield _component("Standard.Load", f"demand{bus}", arguments)


def _demand(case: Case, bus: int, load: Load) -> dict[str, float | str]:
    voltage_pu = abs(case.buses[bus].voltage_pu)
    demand, impedance = load.drawn_mva(voltage_pu), load.impedance_mva * voltage_pu**2
    return {
        "demandMw": demand.real,
        "demandMvar": demand.imag,
        **_stated(
            impedanceMw=impedance.real,
            impedanceMvar=impedance.imag,
            currentMvar=load.current_mva.imag * voltage_pu,
            fixedMw=load.converter_mva.real,
        ),
        "voltageStartPu": voltage_pu,
    }


def _buses(case: Case) -> Iterator[str]:
    for number, bus in case.buses.items():
        shunt = _stated(shuntMw=bus.shunt_mva.real, shuntMvar=bus.shunt_mva.imag)
        arguments = {**_start(case, number), **shunt, "fault": f"fault{number}"}
        yield _component("Standard.Bus", f"bus{number}", arguments, bus.name)


def _branch(branch: Branch, name: str, opened_by: str | None) -> str:
    series = branch.impedance_pu
    arguments = {"r": series.real, "x": series.imag, **_stated(b=branch.charging_pu)}
    if branch.ratio != 1:
        tap, shift = cmath.polar(branch.ratio)
        arguments |= {"tap": tap, **_stated(shiftDeg=math.degrees(shift))}
    if opened_by:
        return _component("Standard.Tie", name, {**arguments, "open": opened_by})
    kind = "Standard.Line" if branch.ratio == 1 else "Standard.Transformer"
    return _component(kind, name, arguments)


def _area_equations(grid: ImportedGrid, names: list[str]) -> Iterator[str]:
    for index, area in enumerate(grid.areas, 1):
        flows = [f"{'-' * (sign < 0)}{names[tie]}.powerMw" for tie, sign in area.ties]
        deficits = [f"load{bus}" for bus in area.buses if bus in grid.case.loads]
        deficits += [f"unit_{plant.unit.label}.lostMw" for plant in area.plants]
        if grid.relays:
            deficits.append(f"-shed[{index}]")
        readings = (f"{_number(share)}*pmu{bus}.deviationHz" for bus, share in area.meters.items())
        yield f"  // {area.name}"
        yield _wrapped(f"  df[{index}] = ", readings, ";", " +")
        yield _wrapped(f"  export[{index}] = sum({{", flows or ["0"], "});")
        yield _wrapped(f"  imbalance[{index}] = sum({{", deficits or ["0"], "});")
        if grid.relays:
            own = [
                f"relay_{x.label}.shedMw" for x in grid.relays if grid.area_of(x.bus) == area.name
            ]
            yield _wrapped(f"  shed[{index}] = sum({{", own or ["0"], "});")
        yield _wrapped(
            f"  voltage[{index}] = min({{", (f"pmu{b}.voltagePu" for b in area.meters), "});"
        )


def _connections(grid: ImportedGrid, names: list[str], metered: list[int]) -> Iterator[str]:
    ends = [(f"battery{bus}.terminal", bus) for bus in grid.batteries_mw]
    ends += [(f"pmu{bus}.terminal", bus) for bus in metered]
    units = [plant.unit for plant in grid.plants]
    ends += [(f"unit_{unit.label}.terminal", unit.terminal_bus or unit.bus) for unit in units]
    ends += [(f"demand{bus}.terminal", bus) for bus in grid.case.loads]
    ends += [(f"demand_{one.label}.terminal", one.bus) for one in grid.modelled_loads]
    ends += [(f"relay_{one.label}.terminal", one.bus) for one in grid.relays]
    for branch, name in zip(grid.case.branches, names, strict=True):
        ends += [(f"{name}.from", branch.start), (f"{name}.to", branch.end)]
    return (f"  connect({connector}, bus{bus}.terminal);" for connector, bus in ends)
