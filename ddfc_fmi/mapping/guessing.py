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
    """An area for each frequency, and the words that set its variables apart."""

    name: str
    frequency: Variable
    marks: set[str]
    ties: list[tuple[Variable, int]] = field(default_factory=list)


@dataclass
class Guesses:
    """A first reading of an FMU as a grid."""

    nominal_hz: float | None
    base_mva: float | None
    areas: list[AreaGuess]
    ibrs: list[tuple[Variable, Variable | None, str]]
    """Set-point, measured power and area."""
    inputs: list[Variable]
    unused: list[Variable]


def words(text: str) -> list[str]:
    """Split "area2.dPload" into area, 2, d, pload."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text)]


def guess(fmu: Description, start_values: Mapping[str, float]) -> Guesses:
    """Sort the inputs and outputs into frequencies, ties, IBRs and scenario inputs."""
    numbers = [v for v in fmu.variables.values() if v.is_number]
    inputs = [e for v in numbers if v.causality == "input" for e in v.elements()]
    outputs = [e for v in numbers if v.causality == "output" for e in v.elements()]
    frequencies = [v for v in outputs if _is_frequency(v)] or [
        v for v in numbers if v.variability == "continuous" and v.unit == "Hz" and not v.shape
    ]
    areas = _areas(frequencies[:MAX_AREAS])
    powers = [v for v in outputs if v not in frequencies and is_power(v)]
    ties = [v for v in powers if _about(v, _TIE)]
    for tie in ties if areas else []:
        _area_of(tie, areas).ties.append((tie, 1))
    if len(areas) == 2 and len(ties) == 1:  # one meter serves both ends
        areas[bool(areas[0].ties)].ties.append((ties[0], -1))
    meters = [v for v in powers if v not in ties]
    ibrs = []
    for setpoint in filter(_is_setpoint, inputs):
        meter = max(meters, key=lambda v: (_shared(v, setpoint), _is_named_power(v)), default=None)
        if meter and _shared(meter, setpoint) == 0 and len(meters) > 1:
            meter = None
        if meter:
            meters.remove(meter)
        ibrs.append((setpoint, meter, _area_of(setpoint, areas).name if areas else "area1"))
    starts = [start_values.get(v.name, math.nan) for v in frequencies]
    seen = [hz for hz in (50, 60) for x in starts if units.fitting_unit(x, hz) in ("Hz", "rad/s")]
    base = _parameter(numbers, _BASE)
    return Guesses(
        nominal_hz=seen[0] if seen else _parameter(numbers, _NOMINAL),
        base_mva=base / 1e6 if base and base >= 1e6 else base,
        areas=areas,
        ibrs=ibrs,
        inputs=[v for v in inputs if not _is_setpoint(v)],
        unused=frequencies[MAX_AREAS:] + meters,
    )


def is_power(variable: Variable) -> bool:
    if variable.type not in REAL_TYPES or _about(variable, _NOT_ACTIVE_POWER):
        return False
    unit = units.as_in_a_map(variable.unit)
    if unit in ("", "pu"):
        return _about(variable, _POWER | _TIE | _DISTURBANCE - {"trip", "fault"} | {"setpoint"})
    return unit in units.POWER_UNITS


def _is_frequency(variable: Variable) -> bool:
    unit = units.as_in_a_map(variable.unit)
    if unit in ("", "pu"):
        named = _FREQUENCY & set(words(variable.name.rpartition(".")[2]))
        described = "frequency" in words(variable.description)
        return variable.type in REAL_TYPES and bool(named or described)
    return unit in units.FREQUENCY_UNITS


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
        areas.append(AreaGuess(name, variable, set(marks)))
    return areas


def _area_of(variable: Variable, areas: list[AreaGuess]) -> AreaGuess:
    """Return the area whose mark comes first in the name, or else the first area."""
    for word in words(variable.name):
        for area in areas:
            if word in area.marks:
                return area
    return areas[0]


def _parameter(variables: list[Variable], names: set[str]) -> float | None:
    for variable in variables:
        if variable.causality == "parameter" and variable.type in REAL_TYPES:
            name = "".join(words(variable.name.rpartition(".")[2]))
            if name in names and variable.start_value() > 0:
                return variable.start_value()
    return None
