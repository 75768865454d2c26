"""Guessing from names, units and start values what an FMU's variables mean."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ddfc_fmi.fmi.model_description import Description
from ddfc_fmi.fmi.variables import REAL_TYPES, Variable
from ddfc_fmi.plant import units

MAX_AREAS = 12

_FREQUENCY = {"f", "df", "freq", "frequency", "w", "dw", "omega", "hz"}
_NOT_FREQUENCY = {"wind", "rocof", "dfdt"}
_POWER = {"p", "dp", "pe", "pref", "pset", "pload", "power", "mw", "kw"}
_TIE = {"tie", "ties", "ptie", "line", "flow", "export", "import", "interchange", "intertie"}
_DISTURBANCE = {"load", "pload", "pl", "demand", "disturbance", "trip", "fault"}
_REFERENCE = {"ref", "pref", "reference", "set", "pset", "setpoint", "sp", "cmd", "order"}
_INVERTER = {"ibr", "bess", "battery", "pv", "solar", "inverter", "storage", "hvdc"}
_NOT_ACTIVE_POWER = {"q", "qref", "reactive", "v", "vref", "voltage", "current", "soc"}
_NOMINAL = {"f0", "fn", "fnom", "fnominal", "fbase", "nominalfrequency", "nominalhz"}
_BASE = {"sb", "sbase", "basemva", "basepower"}


@dataclass
class AreaGuess:
    """An area's frequencies with their weights, and the words that set its variables apart."""

    name: str
    frequencies: list[tuple[Variable, float]]
    marks: set[str]
    ties: list[tuple[Variable, int]] = field(default_factory=list)


@dataclass
class IbrGuess:
    """An input that sets a power. `area` is empty if nothing tells which it is in."""

    setpoint: Variable
    unit: str
    power: Variable | None
    area: str


@dataclass
class Guesses:
    """A first reading of an FMU as a grid."""

    nominal_hz: float | None
    base_mva: float | None
    areas: list[AreaGuess]
    ibrs: list[IbrGuess]
    inputs: list[Variable]
    flows: list[Variable]
    """Lines that may be ties, of areas that nothing tells."""
    unused: list[Variable]


def words(text: str) -> list[str]:
    """Split "area2.dPload" into area, 2, d, pload."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text)]


def guess(fmu: Description, start_values: Mapping[str, float]) -> Guesses:
    """Sort the variables into frequencies, ties, IBRs and scenario inputs.

    Outputs come first. A model from a library such as OpenIPSL often has none.
    """
    # OpenModelica gives any derivative in 1/s the unit Hz.
    numbers = [v for v in fmu.variables.values() if v.is_number and not v.name.startswith("der(")]
    inputs = [e for v in numbers if v.causality == "input" for e in v.elements()]
    outputs = [e for v in numbers if v.causality == "output" for e in v.elements()]
    inner = [v for v in numbers if (v.causality, v.variability) == ("local", "continuous")]
    inner = [v for v in inner if v.type in REAL_TYPES and not v.shape]
    speeds = _machine_speeds(inner)
    frequencies = [v for v in outputs if _is_frequency(v)] or _inner_meters(inner)
    if 0 < len(frequencies) <= MAX_AREAS:
        areas = _areas(frequencies)
    else:  # which machines or buses swing together is not in their names
        frequencies, speeds = frequencies or speeds, speeds if frequencies else []
        areas = [AreaGuess("area1", _weighted(frequencies, fmu), set())] * bool(frequencies)
    powers = [v for v in outputs if v not in frequencies and is_power(v)]
    ties = [v for v in powers if _about(v, _TIE) or _is_line_flow(v)]
    lines = [] if ties else [v for v in inner if _is_line_flow(v)]
    flows = _assign(ties, areas) + lines
    meters = [v for v in powers if v not in ties]
    ibrs = [x for v in inputs if (x := _ibr(v, inner, meters, areas))]
    starts = [start_values.get(v.name, math.nan) for v in frequencies]
    seen = [hz for hz in (50, 60) for x in starts if units.fitting_unit(x, hz) in ("Hz", "rad/s")]
    base = _parameter(numbers, _BASE)
    return Guesses(
        nominal_hz=seen[0] if seen else _parameter(numbers, _NOMINAL),
        base_mva=base / 1e6 if base and base >= 1e6 else base,
        areas=areas,
        ibrs=ibrs,
        inputs=[v for v in inputs if all(v is not ibr.setpoint for ibr in ibrs)],
        flows=flows,
        unused=meters + speeds,
    )


def stated_unit(variable: Variable) -> str:
    """Return the unit that is declared, or else one that ends the description, as in "[pu]"."""
    described = re.search(r"[\[(](p\.?u\.?|Hz|rad/s|[kM]?W)[\])]$", variable.description)
    return units.as_in_a_map(variable.unit or (described[1] if described else ""))


def is_power(variable: Variable) -> bool:
    if variable.type not in REAL_TYPES or _about(variable, _NOT_ACTIVE_POWER):
        return False
    unit = units.as_in_a_map(variable.unit)
    if unit in ("", "pu"):
        return _about(variable, _POWER | _TIE | _DISTURBANCE - {"trip", "fault"} | {"setpoint"})
    return unit in units.POWER_UNITS


def _is_frequency(variable: Variable) -> bool:
    unit = units.as_in_a_map(variable.unit)
    if _about(variable, _NOT_FREQUENCY):
        return False
    if unit in ("", "pu"):
        named = (_FREQUENCY | {"speed"}) & set(words(_leaf(variable)))
        described = "frequency" in words(variable.description)
        return variable.type in REAL_TYPES and bool(named or described)
    return unit in units.FREQUENCY_UNITS


def _inner_meters(inner: Sequence[Variable]) -> list[Variable]:
    """Return the outermost variables that both their unit and their words call a frequency."""
    found = [
        v
        for v in inner
        if stated_unit(v) in ("Hz", "mHz") and _about(v, _FREQUENCY) and _is_frequency(v)
    ]
    depth = min((v.name.count(".") for v in found), default=0)
    return list({v.reference: v for v in found if v.name.count(".") == depth}.values())


def _machine_speeds(inner: Sequence[Variable]) -> list[Variable]:
    """Return a speed for each machine: PSS/E's models call it SPEED, and PSAT's w."""
    # Governors and stabilisers have inputs of these names too, but no rotor angle.
    machines = {_parent(v) for v in inner if _leaf(v) in ("delta", "ANGLE")}
    found: dict[str, Variable] = {}
    for variable in sorted(inner, key=lambda v: _leaf(v) != "SPEED"):
        if _leaf(variable) in ("SPEED", "w", "omega") and _parent(variable) in machines:
            found.setdefault(_parent(variable), variable)
    return list(found.values()) or [v for v in inner if _leaf(v) == "SPEED"]


def _weighted(speeds: Sequence[Variable], fmu: Description) -> list[tuple[Variable, float]]:
    """Weigh machines by their inertia in MW s, if each states its constant and its rating."""
    weights = []
    for speed in speeds:
        stated = (fmu.variables.get(_parent(speed) + name) for name in ("H", "M_b"))
        weights.append(math.prod(x.start_value() if x else 0.0 for x in stated) / 1e6)
    return [(v, x if all(weights) else 1) for v, x in zip(speeds, weights, strict=True)]


def _is_line_flow(variable: Variable) -> bool:
    return _leaf(variable) == "P12"


def _assign(ties: list[Variable], areas: list[AreaGuess]) -> list[Variable]:
    """Give each tie to its area, and return those that name none."""
    if len(areas) == 2 and len(ties) == 1:  # one meter serves both ends
        own = _area_of(ties[0], areas) or areas[0]
        for area in areas:
            area.ties.append((ties[0], 1 if area is own else -1))
        return []
    homes = [_area_of(tie, areas) for tie in ties]
    for tie, home in zip(ties, homes, strict=True):
        if home:
            home.ties.append((tie, 1))
    return [tie for tie, home in zip(ties, homes, strict=True) if not home]


def _ibr(
    variable: Variable, inner: Sequence[Variable], meters: list[Variable], areas: list[AreaGuess]
) -> IbrGuess | None:
    """Read an input as a set-point, by its name or by that of the device's input that it feeds.

    The meter that goes with it is taken out of `meters`.
    """
    aliases = [v for v in inner if (v.reference, v.type) == (variable.reference, variable.type)]
    if _DISTURBANCE & set(words(variable.name)):
        return None
    aliases.sort(key=lambda v: v.name.count("."))
    named = next(filter(_is_setpoint, [variable, *aliases]), None)
    if named is None:
        return None
    meter = max(meters, key=lambda v: (_shared(v, variable), _is_named_power(v)), default=None)
    if meter and (_shared(meter, variable) or len(meters) == 1):
        meters.remove(meter)
    else:
        device = (v for v in inner if _parent(named) and _parent(v) == _parent(named))
        meter = next((v for v in device if _leaf(v) in ("P", "Pe", "power", "powerMw")), None)
    area = _area_of(variable, areas) or _area_of(named, areas)
    unit = stated_unit(variable) or stated_unit(named)
    return IbrGuess(variable, unit, meter, area.name if area else "" if areas else "area1")


def _leaf(variable: Variable) -> str:
    return variable.name.rpartition(".")[2]


def _parent(variable: Variable) -> str:
    return variable.name.removesuffix(_leaf(variable))


def _is_setpoint(variable: Variable) -> bool:
    if _DISTURBANCE & set(words(variable.name)) or not _about(variable, _REFERENCE | _INVERTER):
        return False
    return is_power(variable) or (not variable.unit and bool(_INVERTER & set(words(variable.name))))


def _is_named_power(variable: Variable) -> bool:
    return not (_POWER | _INVERTER).isdisjoint(words(variable.name))


def _about(variable: Variable, topic: set[str]) -> bool:
    return not topic.isdisjoint(words(f"{variable.name} {variable.description}"))


def _shared(one: Variable, other: Variable) -> int:
    return len(set(words(one.name)) & set(words(other.name)) - _POWER)


def _areas(frequencies: Sequence[Variable]) -> list[AreaGuess]:
    names = [words(variable.name) for variable in frequencies]
    areas: list[AreaGuess] = []
    for number, (variable, own) in enumerate(zip(frequencies, names, strict=True), 1):
        marks = [word for word in own if not all(word in other for other in names)]
        name = "_".join(marks)
        if not name[:1].isalpha():
            name = f"area{name or number}"
        while any(area.name == name for area in areas):
            name += "_"
        areas.append(AreaGuess(name, [(variable, 1)], set(marks)))
    return areas


def _area_of(variable: Variable, areas: list[AreaGuess]) -> AreaGuess | None:
    """Return the area whose mark comes first in the name, or else the only one."""
    for word in words(variable.name):
        for area in areas:
            if word in area.marks:
                return area
    return areas[0] if len(areas) == 1 else None


def _parameter(variables: list[Variable], names: set[str]) -> float | None:
    for variable in variables:
        if variable.causality == "parameter" and variable.type in REAL_TYPES:
            name = "".join(words(_leaf(variable)))
            if name in names and variable.start_value() > 0:
                return variable.start_value()
    return None
