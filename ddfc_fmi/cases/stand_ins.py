"""What takes the place of a model that the library lacks.

A stand-in keeps the inertia, droop and limits that its record states, and has typical values for
the rest. Where they cannot be read there is no stand-in, so that no response is invented.
"""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from ddfc_fmi.cases.dyr_model import SteadyResponse, Values
from ddfc_fmi.cases.dyr_reader import DynamicRecord
from ddfc_fmi.cases.model_table import MODELS
from ddfc_fmi.cases.power_case import NO_LIMIT_MW, Unit
from ddfc_fmi.cases.power_plant import PlantPart, PowerPlant

TYPICAL_INERTIA_S = 4.0
TYPICAL_DROOP = 0.05
TYPICAL_POWER_FACTOR = 0.9
LARGEST_LIMIT_PU = 99.0

_ROUND_ROTOR = "td01 td02 tq01 tq02 h d xd xq xd1 xq1 xd2"
# The columns of other machines, under GENROU's names.
_MACHINES = {
    "GENDCO": f"{_ROUND_ROTOR} xl s10 s12 _ta",
    "GENQEC": f"_curve {_ROUND_ROTOR} _xq2 xl s10 s12 _kw",
    "GENQEJ": f"_curve {_ROUND_ROTOR} _xq2 xl s10 s12 _kis",
    "GENTRA": "_td01 h d _xd _xq _xd1 _s10 _s12 _af",
}


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf


def _scaled(response: SteadyResponse, share: float) -> SteadyResponse:
    lowest, highest = share * response.lowest_pu, share * response.highest_pu
    return SteadyResponse(share * response.gain_pu, lowest, highest, share * response.damping_pu)


def _gas_turbine(gain: float, v: Values) -> SteadyResponse:
    """At rest the fuel is K6 + K3 times the order, and the torque is af2 + bf2 times the fuel."""
    share = v["rating"] / v["baseMva"] or 1
    lowest, highest = (v["af2"] + v["bf2"] * (v["k6"] + v["k3"] * v[x]) for x in ("min", "max"))
    return _scaled(SteadyResponse(v["bf2"] * v["k3"] * gain, lowest, highest), share)


_FUEL_SYSTEM = "_ _ rating _ max min _ k3 _ _ _ _ _ _ _ _ _ _ _ _ _ af2 bf2 _ _ k6 _"
# The columns of other governors, and their steady response. `tw` is a water starting time.
_GOVERNORS: dict[str, tuple[str, Callable[[Values], SteadyResponse]]] = {
    "TGOV2": (
        "r _ max min _ _ dt _ _ _ _",
        lambda v: SteadyResponse(_ratio(1, v["r"]), v["min"], v["max"], v["dt"]),
    ),
    "TGOV3": (
        "k _ _ _ _ _ max min _ k1 _ k2 _ k3 _ _ _ _",
        lambda v: _scaled(SteadyResponse(v["k"], v["min"], v["max"]), v["k1"] + v["k2"] + v["k3"]),
    ),
    "IEEEG2": ("k _ _ _ max min tw", lambda v: SteadyResponse(v["k"], v["min"], v["max"])),
    "IEEEG3": (
        "_ _ _ _ max min r rTemporary tr tw _ _ _ a23",
        lambda v: _scaled(SteadyResponse(_ratio(1, v["r"]), v["min"], v["max"]), v["a23"]),
    ),
    "DEGOV1": (
        "_ _ _ _ _ _ _ _ _ max min r _",
        lambda v: SteadyResponse(_ratio(1, v["r"]), v["min"], v["max"]),
    ),
    "GAST2A": (f"w _ _ z {_FUEL_SYSTEM}", lambda v: _gas_turbine(_ratio(v["w"], v["z"]), v)),
}
# A governor's name with D or DU is the same model with a deadband and a turbine rating in MW.
_WITH_DEADBAND = re.compile(r"(\w+?)DU?")


def typical_plant(unit: Unit, system_mva: float) -> PowerPlant:
    """Make a unit of a case with no dynamic data a steam unit, unless it cannot be one."""
    is_compensator = unit.output_mva.real == 0 and not 0 < unit.max_mw < NO_LIMIT_MW
    if unit.is_renewable or is_compensator:
        return PowerPlant(unit, unit.base_mva, {}, is_assumed=True)
    base_mva = _rating_mva(unit, system_mva)
    steam = SteadyResponse(1 / TYPICAL_DROOP, 0.0, max(min(unit.max_mw / base_mva, 1.0), 0.0))
    parts = {
        "machine": PlantPart("GENROU", {"h": TYPICAL_INERTIA_S, "d": 0}, is_typical=True),
        "exciter": PlantPart("SEXS", is_typical=True),
        "governor": _steam(steam),
    }
    return PowerPlant(unit, base_mva, parts, is_assumed=True)


def _rating_mva(unit: Unit, system_mva: float) -> float:
    """Take the unit's base as its rating only if it can be one. Many cases leave it at 100 MVA."""
    most_mw = unit.max_mw if unit.max_mw < NO_LIMIT_MW else 0.0
    needed_mva = max(abs(unit.output_mva), most_mw)
    rated_mva = needed_mva / TYPICAL_POWER_FACTOR
    if unit.base_mva < needed_mva:
        return rated_mva
    is_too_large = unit.base_mva > 2 * needed_mva and (most_mw > 0 or unit.base_mva >= NO_LIMIT_MW)
    return (
        min(unit.base_mva, rated_mva)
        if is_too_large or unit.base_mva == system_mva
        else unit.base_mva
    )


def stand_in(record: DynamicRecord, unit: Unit) -> PlantPart | None:
    """Return what stands in for a record, if anything can.

    A stabiliser that is not tuned to its machine can do harm, so none stands in for one.
    """
    if record.role == "machine":
        return _machine(record)
    if record.role == "governor":
        return _governor(record, unit)
    if record.role == "exciter":
        return PlantPart("SEXS", is_typical=True)
    if record.role == "electrical":  # it passes the plant control's orders on to the converter
        limits = {"pMin": 0.0, "pMax": max(min(unit.max_mw / unit.base_mva, 1.0), 0.0)}
        return PlantPart("REECB1", limits, is_typical=True)
    return None


def _machine(record: DynamicRecord) -> PlantPart | None:
    if not (
        columns := _MACHINES.get(record.model) or _MACHINES.get(record.model.removesuffix("U"))
    ):
        return None
    values = {name: x for name, x in record.read(columns).items() if not name.startswith("_")}
    if values["h"] < 0:
        raise record.start.error(f"{record.model} at bus {record.bus} needs H of 0 or more")
    row = MODELS["GENROU"]
    if values.keys() != set(row.columns.split()) or not values["tq01"] or any(row.unmet(values)):
        values = {"h": values["h"], "d": values["d"]}  # it is no round rotor
    return PlantPart("GENROU", values, is_typical=True)


def _governor(record: DynamicRecord, unit: Unit) -> PlantPart | None:
    name, extra = record.model, ""
    if name not in MODELS | _GOVERNORS and (found := _WITH_DEADBAND.fullmatch(name)):
        name, extra = found[1], " highBand lowBand turbineMw"
    if name in MODELS:
        columns, steady = MODELS[name].columns, MODELS[name].response
    elif name in _GOVERNORS:
        columns, steady = _GOVERNORS[name]
    else:
        return None
    if extra and len(record.words) == len(columns.split()) + 2:  # its base model has a rating
        extra = " highBand lowBand"
    values = record.read(columns + extra)
    if name in MODELS and (need := next(MODELS[name].unmet(values), None)):
        raise record.start.error(f"{record.model} at bus {record.bus} needs {need}")
    share = values.pop("turbineMw", 0) / unit.base_mva or 1.0
    band_pu = max(abs(values.pop(edge, 0)) for edge in ("highBand", "lowBand"))
    band = {"ownDeadbandPu": band_pu} if band_pu else {}
    if extra and name in MODELS and share == 1:
        lacking = [option for option, is_used in MODELS[name].lacks.items() if is_used(values)]
        if not lacking:
            return PlantPart(name, values | band, is_typical=True)
    dispatch_pu = unit.output_mva.real / unit.base_mva / share
    stated = steady({**values, "baseMva": unit.base_mva, "dispatchPu": dispatch_pu})
    response = _scaled(stated, share)
    if not 0 < response.gain_pu < math.inf or response.lowest_pu > response.highest_pu:
        return None
    part = _hydro(response, values) if values.get("tw", 0) > 0 else _steam(response)
    return replace(part, values=part.values | band)


def _limits(response: SteadyResponse) -> tuple[float, float]:
    return max(response.lowest_pu, -LARGEST_LIMIT_PU), min(response.highest_pu, LARGEST_LIMIT_PU)


def _steam(response: SteadyResponse) -> PlantPart:
    lowest, highest = _limits(response)
    values = {"r": 1 / response.gain_pu, "vMax": highest, "vMin": lowest, "dt": response.damping_pu}
    return PlantPart("TGOV1", values, is_typical=True)


def _hydro(response: SteadyResponse, stated: Values) -> PlantPart:
    """Keep the water column, which first moves the power the wrong way.

    A transient droop and a reset time that the record lacks follow the usual rule for tuning them.
    """
    lowest, highest = _limits(response)
    water_s = stated["tw"]
    values = {
        "r": 1 / response.gain_pu,
        "rTemporary": max(stated.get("rTemporary", 0), 0) or 1.25 * water_s / TYPICAL_INERTIA_S,
        "tr": max(stated.get("tr", 0), 0) or 5 * water_s,
        "gMax": highest,
        "gMin": lowest,
        "tw": water_s,
        "at": 1.0,
        "dTurb": 0.0,
        "qNl": 0.0,
    }
    return PlantPart("HYGOV", values, is_typical=True)
