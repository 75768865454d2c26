"""The units a grid map may state, and their factors to hertz, megawatts and per unit."""

from ddfc_fmi.tables.units import GRID_UNITS, frequency_unit, size_in

FREQUENCY_UNITS = (*GRID_UNITS["Hz"], "pu")
POWER_UNITS = (*GRID_UNITS["MW"], "pu")
VOLTAGE_UNITS = ("V", "kV", "pu")
fitting_unit = frequency_unit

# How FMUs spell these units. Active power is often declared with the unit of apparent power.
_DECLARED = {
    **dict.fromkeys(("1", "p.u.", "PU"), "pu"),
    **dict.fromkeys(("rad.s-1", "rad/sec"), "rad/s"),
    **{prefix + x: f"{prefix}W" for prefix in ("", "k", "M") for x in ("VA", "V.A")},
    "hz": "Hz",
}


def hz_per(unit: str, nominal_hz: float) -> float:
    """Return the hertz in one `unit`."""
    return size_in(unit, "Hz", nominal_hz)


def mw_per(unit: str, base_mva: float | None) -> float:
    """Return the megawatts in one `unit`; "pu" needs a base."""
    return base_mva if unit == "pu" and base_mva else size_in(unit, "MW")


def pu_per(unit: str, base_kv: float | None, start: float) -> float:
    """Return the per unit in one `unit` of voltage. With no base, `start` counts as 1 pu."""
    if unit == "pu":
        return 1.0
    return size_in(unit, "kV") / base_kv if base_kv else 1 / (start or 1.0)


def as_in_a_map(declared: str) -> str:
    """Spell a unit that an FMU declares the way a grid map would."""
    return _DECLARED.get(declared, declared)
