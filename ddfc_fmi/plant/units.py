"""The units a grid map may state, and their factors to hertz, megawatts and per unit."""

import math

FREQUENCY_UNITS = ("Hz", "mHz", "rad/s", "pu")
POWER_UNITS = ("W", "kW", "MW", "GW", "pu")
VOLTAGE_UNITS = ("V", "kV", "pu")

_HZ = {"Hz": 1.0, "mHz": 1e-3, "rad/s": 1 / math.tau}
_KV = {"V": 1e-3, "kV": 1.0}
_MW = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
# How FMUs spell these units. Active power is often declared with the unit of apparent power.
_SPELLINGS = {
    "1": "pu",
    "p.u.": "pu",
    "PU": "pu",
    "hz": "Hz",
    "rad.s-1": "rad/s",
    "rad/sec": "rad/s",
    "V.A": "W",
    "VA": "W",
    "kVA": "kW",
    "kV.A": "kW",
    "MVA": "MW",
    "MV.A": "MW",
}


def hz_per(unit: str, nominal_hz: float) -> float:
    """Return the hertz in one `unit`."""
    return nominal_hz if unit == "pu" else _HZ[unit]


def mw_per(unit: str, base_mva: float | None) -> float:
    """Return the megawatts in one `unit`; "pu" needs a base."""
    return base_mva if unit == "pu" and base_mva else _MW[unit]


def pu_per(unit: str, base_kv: float | None, start: float) -> float:
    """Return the per unit in one `unit` of voltage. With no base, `start` counts as 1 pu."""
    if unit == "pu":
        return 1.0
    return _KV[unit] / base_kv if base_kv else 1 / (start or 1.0)


def as_in_a_map(declared: str) -> str:
    """Spell a unit that an FMU declares the way a grid map would."""
    return _SPELLINGS.get(declared, declared)


def fitting_unit(value: float, nominal_hz: float) -> str | None:
    """Return the unit in which `value` is close to nominal frequency, if there is one."""
    for unit in FREQUENCY_UNITS:
        if abs(value * hz_per(unit, nominal_hz) / nominal_hz - 1) < 0.04:
            return unit
    return None
