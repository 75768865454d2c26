"""How the headers of files spell units."""

import re
from typing import NamedTuple

from ddfc_fmi.errors import suggestion
from ddfc_fmi.tables.units import GRID_UNITS, quantity, si_ratio, size_in


class ColumnUnit(NamedTuple):
    """A unit, and its size in the `base` unit of its quantity."""

    symbol: str
    base: str
    size: float


UNITS = [ColumnUnit(x, base, size_in(x, base, 1)) for base, own in GRID_UNITS.items() for x in own]
# Case is ignored: a grid has no use for milliwatts or megahertz. `ratio` tells them apart.
_SPELLINGS = {unit.symbol.casefold(): unit for unit in UNITS}
_SPELLINGS |= {
    other: _SPELLINGS[symbol]
    for symbol, others in {
        "s": ("sec", "secs", "second", "seconds"),
        "ms": ("msec", "milliseconds"),
        "us": ("\N{GREEK SMALL LETTER MU}s", "microseconds"),
        "ns": ("nanoseconds",),
        "min": ("minutes",),
        "h": ("hours",),
        "d": ("days",),
        "hz": ("hertz",),
        "pu": ("p.u.", "p.u", "per unit", "per-unit"),
    }.items()
    for other in others
}
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_SPELT_OUT = re.compile(r"(.+?),?\s+(?:in|/)\s+(\S+|per unit)", re.DOTALL | re.IGNORECASE)
_SUFFIXED = re.compile(
    r"(.+?)(?:\s*/\s*|,?[_\s]+)(rad/s|p\.u\.?|per[ -]unit|[^\W_]+)", re.DOTALL | re.IGNORECASE
)
# At the end of a name, other units are as likely words: "fan_amp", "phase_A", "x_max_rev".
_OTHER_SUFFIXES = re.compile(r"(?i:k[va]|[kmg]?var|[kmg](va|wh)|deg|rad|rpm)|V|mV|MV|mA")
# PSS/E names a channel by its quantity, its bus and the bus's name in brackets, and states no unit.
_PSSE_CHANNEL = re.compile(
    r"((?:\d+ - )?([A-Z]{3,4}) *\d+) *(\[.*\d\.\d+ *\]([\w ]{0,3})|TO +\d+ +CKT[\w ']{1,6})"
)
_PSSE_UNITS = dict.fromkeys(("FREQ", "SPD", "VOLT", "ETRM"), "pu") | {"ANGL": "deg"}
_PSSE_UNITS |= dict.fromkeys(("POWR", "VARS", "PMEC", "PLOD"), "")  # the name shows no base
_PSSE_BRANCH_UNITS = {"POWR": "MW", "VARS": "Mvar"}


def find_unit(text: str) -> ColumnUnit | None:
    """Look a unit up in any usual spelling."""
    return _SPELLINGS.get(text.strip("[]() ").casefold())


def is_unit(text: str) -> bool:
    """Tell whether `text` is a known unit of any quantity."""
    return find_unit(text) is not None or (text != "1" and quantity(text) is not None)


def ratio(unit: str, target: str) -> float | None:
    """Return how many of `target` make one `unit`, if they are known to be of one quantity."""
    if quantity(unit) and quantity(target):
        return si_ratio(unit, target)
    one, other = find_unit(unit), find_unit(target)
    return si_ratio(one.symbol if one else unit, other.symbol if other else target)


def unknown_unit(text: str, *bases: str) -> str:
    """Say that `text` is not a unit of the quantities measured in `bases`."""
    known = [unit.symbol for unit in UNITS if unit.base in bases or not bases]
    return f'"{text}" is not a unit for it{suggestion("", known)}'


def split_unit(header: str) -> tuple[str, str]:
    """Split "P [kW]", "P (kW)", "P / kW" or "p_kw" into the name and the unit, if it has one.

    An array index, as in "x[2]", and the argument of "der(x)" stay in the name.
    """
    if match := _PSSE_CHANNEL.fullmatch(header):
        units = _PSSE_BRANCH_UNITS if match[4] is None else _PSSE_UNITS
        if match[2] in units:
            return match[1] if match[4] == "" else header, units[match[2]]
    if match := _BRACKETED.fullmatch(header):
        name, inside = match[1], match[2] or match[3] or ""
        spaced, square = header[len(name) :].startswith(" "), match[2] is not None
        known = find_unit(inside) or (is_unit(inside) and (spaced or square or len(inside) > 1))
        if (known and name != "der") or (spaced and square and not inside.isdigit()):
            return name, inside
    if (match := _SPELT_OUT.fullmatch(header)) and is_unit(match[2]):
        return match[1], match[2]
    match = _SUFFIXED.fullmatch(header)
    if not match or match[1].endswith("_per"):  # "mw_per_hz" is no frequency
        return header, ""
    # One letter is as likely an axis or a speed, as in "gen_w".
    if (unit := find_unit(match[2])) and (len(match[2]) > 1 or match[2] in ("s", "W")):
        return match[1], unit.symbol if ratio(match[2], unit.symbol) == 1 else match[2]
    return (match[1], match[2]) if _OTHER_SUFFIXES.fullmatch(match[2]) else (header, "")
