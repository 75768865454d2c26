"""Matching a grid map with an FMU's variables, before any of the FMU's code runs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from ddfc_fmi.errors import InputError
from ddfc_fmi.fmi.model_description import Description
from ddfc_fmi.fmi.variables import REAL_TYPES, Variable, element_range, find, nearest
from ddfc_fmi.plant import units
from ddfc_fmi.plant.gridmap import Frequency, GridMap, Input, Order, Power, Signal


@dataclass(frozen=True)
class Wiring:
    """The variables to read and drive, and the factors between them and hertz and megawatts."""

    parameters: list[tuple[Variable, Any]]
    read: list[Variable]
    """The variables that sum to a reading, then the voltages, IBRs' frequencies and shed load."""
    places: list[str]
    """Where in the map each variable read is named."""
    terms: list[tuple[int, float]]
    """For each variable of a reading: its place there, and its factor."""
    blank: list[float]
    """A reading at rest: 0, or NaN where nothing is mapped."""
    driven: list[Variable]
    """The IBRs' set-points, the scenario inputs, then the AGC inputs."""
    rest: list[float]
    gains: list[float]
    """FMU units per MW, or per unit of a scenario's value."""
    notes: list[str]


def wire(grid: GridMap, fmu: Description, parameters: Mapping[str, Any]) -> Wiring:
    """Check every name, type and causality, and report all that is wrong at once."""
    problems: list[str] = []
    notes: list[str] = []
    found: dict[int, Variable] = {}
    places = {id(signal): place for place, signal in grid.signals()}
    driven_by: dict[tuple[str, int, int | None], str] = {}
    for place, signal in grid.signals():
        try:
            variable = found[id(signal)] = _signal(fmu, signal)
            if isinstance(signal, Order | Input):
                first = driven_by.setdefault(_identity(variable), place)
                if first != place:
                    raise ValueError(f'"{variable.name}" is already driven by {first}')
            if _units_differ(signal, variable):
                notes.append(
                    f'{place}: the map says {signal.unit}, but the FMU declares "{variable.name}" '
                    f"in {variable.unit}; the map's unit is used"
                )
        except ValueError as error:
            problems.append(f"{grid.path}: {place}: {error}")
    settings: list[tuple[Variable, Any]] = []
    for name, value in {**grid.parameters, **parameters}.items():
        try:
            settings += _settings(fmu, name, value)
        except ValueError as error:
            source = "" if name in parameters else f"{grid.path}: "
            problems.append(f"{source}parameters.{name}: {error}")
    if problems:
        raise InputError("\n".join(problems))

    rows = list(_rows(grid))
    read: list[Signal] = [signal for row in rows for signal, _ in row]
    read += [signal for area in grid.areas.values() for signal in area.voltage]
    read += [ibr.frequency for ibr in grid.ibrs.values() if ibr.frequency]
    read += [signal for area in grid.areas.values() for signal in area.shed]
    preset = {_identity(variable): value for variable, value in settings}
    drivers: list[Order | Input] = [ibr.setpoint for ibr in grid.ibrs.values()]
    drivers += grid.inputs.values()
    drivers += [area.agc for area in grid.areas.values() if area.agc]
    driven = [found[id(signal)] for signal in drivers]
    gains = [1 / factor(grid, signal) for signal in drivers]
    rest = [float(preset.get(_identity(v), v.start_value())) for v in driven]
    for index, ibr in enumerate(grid.ibrs.values()):
        if ibr.setpoint.absolute:
            rest[index] = ibr.dispatch_mw * gains[index]
    return Wiring(
        parameters=settings,
        read=[found[id(signal)] for signal in read],
        places=[places[id(signal)] for signal in read],
        terms=[(index, gain) for index, row in enumerate(rows) for _, gain in row],
        # An area with no ties exports nothing; any other empty row is unknown.
        blank=[0.0 if row or i < 2 * len(grid.areas) else math.nan for i, row in enumerate(rows)],
        driven=driven,
        rest=rest,
        gains=gains,
        notes=notes,
    )


def factor(grid: GridMap, signal: Frequency | Power | Input) -> float:
    """Return the hertz or megawatts, with the map's sign, in one of the variable's units."""
    if isinstance(signal, Frequency):
        return units.hz_per(signal.unit, grid.nominal_hz)
    if signal.unit in units.POWER_UNITS:
        return signal.sign * units.mw_per(signal.unit, signal.base_mva or grid.base_mva)
    return signal.sign


def voltage_terms(
    grid: GridMap, wiring: Wiring, start_values: list[float]
) -> Iterator[list[tuple[int, float]]]:
    """Yield, for each area, its voltages' places among the values read and their factors to pu."""
    at = len(wiring.terms)
    for area in grid.areas.values():
        yield [
            (k, units.pu_per(signal.unit, signal.base_kv, start_values[k]))
            for k, signal in enumerate(area.voltage, at)
        ]
        at += len(area.voltage)


def extra_terms(
    grid: GridMap, wiring: Wiring
) -> tuple[list[tuple[int, float] | None], list[list[tuple[int, float]]]]:
    """Return the place and factor of each IBR's frequency, and of each area's shed loads."""
    places = count(len(wiring.terms) + sum(len(area.voltage) for area in grid.areas.values()))
    meters = [ibr.frequency for ibr in grid.ibrs.values()]
    own = [(next(places), factor(grid, x)) if x else None for x in meters]
    shed = [[(next(places), factor(grid, x)) for x in area.shed] for area in grid.areas.values()]
    return own, [terms for terms in shed if terms]


def _rows(grid: GridMap) -> Iterator[list[tuple[Frequency | Power, float]]]:
    """Yield the signals and factors that sum to each value of a reading."""
    areas = grid.areas.values()
    for area in areas:
        total = sum(signal.weight for signal in area.frequency)
        yield [(signal, factor(grid, signal) * signal.weight / total) for signal in area.frequency]
    groups = [area.ties for area in areas]
    groups += [(ibr.power,) if ibr.power else () for ibr in grid.ibrs.values()]
    groups += [area.imbalance for area in areas]
    for group in groups:
        yield [(signal, factor(grid, signal)) for signal in group]


def _identity(variable: Variable) -> tuple[str, int, int | None]:
    return variable.type, variable.reference, variable.index


def _signal(fmu: Description, signal: Signal) -> Variable:
    variable = find(fmu.variables, signal.variable)
    name = f'"{variable.name}"'
    if variable.shape and variable.index is None:
        raise ValueError(f"{name} is an array; {element_range(variable)}")
    is_event = isinstance(signal, Input) and not signal.is_power
    if variable.type not in REAL_TYPES and not (is_event and variable.is_number):
        needed = "a number or a Boolean" if is_event else "a real number"
        raise ValueError(f"{name} has type {variable.type}, but {needed} is needed")
    if isinstance(signal, Order | Input) and not variable.is_settable_while_running:
        inputs = [v.name for v in fmu.variables.values() if v.causality == "input"]
        hint = nearest(variable.name, inputs) if inputs else "; this FMU has no inputs"
        raise ValueError(f"{name} is not an input (its causality is {variable.causality}){hint}")
    return variable


def _units_differ(signal: Signal, variable: Variable) -> bool:
    if not signal.unit or not variable.unit:
        return False
    return units.as_in_a_map(signal.unit) != units.as_in_a_map(variable.unit)


def _settings(fmu: Description, name: str, value: Any) -> list[tuple[Variable, Any]]:
    """Pair each scalar that a parameter names with its checked value."""
    if isinstance(value, list | tuple):
        cells = list(_cells(value, ()))
        whole = fmu.variables.get(name)
        size = whole.size if whole else sum(other.startswith(f"{name}[") for other in fmu.variables)
        if whole and not whole.shape:
            raise ValueError(f'"{name}" takes one value, not a list')
        if size and size != len(cells):
            raise ValueError(f'"{name}" has {size} elements, not {len(cells)}')
        return [pair for at, cell in cells for pair in _settings(fmu, f"{name}[{at}]", cell)]
    variable = find(fmu.variables, name)
    if variable.shape and variable.index is None:
        raise ValueError(f'"{name}" is an array; give a list of {variable.size} values')
    if variable.causality == "calculatedParameter":
        raise ValueError("the FMU calculates this parameter from others; set those instead")
    if variable.causality == "structuralParameter" and variable.reference in fmu.array_sizes:
        raise ValueError("this parameter sizes an array; export the FMU with the size you need")
    has_start = variable.initial in ("exact", "approx") and variable.variability != "constant"
    if not has_start and variable.causality != "input":
        kind = "a constant" if variable.variability == "constant" else "a result"
        raise ValueError(f"this is {kind} of the FMU, not a parameter")
    return [(variable, checked_value(variable, value))]


def _cells(value: Any, place: tuple[int, ...]) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list | tuple):
        for index, inner in enumerate(value, 1):
            yield from _cells(inner, (*place, index))
    else:
        yield ",".join(map(str, place)), value


def checked_value(variable: Variable, value: Any) -> Any:
    """Return `value` as the variable's type, or raise a ValueError rather than change it."""
    kind = variable.type
    if kind == "String" and not variable.shape:
        if not isinstance(value, str):
            raise ValueError(f"text is needed, not {value!r}")
        return value
    if not variable.is_number:
        raise ValueError(f"{kind} {'arrays' if variable.shape else 'variables'} cannot be set")
    if kind == "Boolean":
        if value not in (0, 1):
            raise ValueError(f"a Boolean takes true or false (1 or 0), not {value!r}")
        return bool(value)
    if isinstance(value, str | bool) or not math.isfinite(value):
        raise ValueError(f"a finite number is needed, not {value!r}")
    if kind in REAL_TYPES:
        return float(value)
    bits = int("".join(filter(str.isdigit, kind)) or 32)
    low = 0 if kind.startswith("U") else -(2 ** (bits - 1))
    if value != int(value) or not low <= value < low + 2**bits:
        raise ValueError(f"a whole number that fits type {kind} is needed, not {value!r}")
    return int(value)
