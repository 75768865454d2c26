"""The units of time, frequency and power that files use, and how headers spell them."""

import math
import re
from typing import NamedTuple

from ddfc_fmi.errors import suggestion


class Unit(NamedTuple):
    """A unit, and its size in the `base` unit of its quantity."""

    symbol: str
    base: str
    size: float


UNITS = (
    Unit("s", "s", 1),
    Unit("ms", "s", 1e-3),
    Unit("us", "s", 1e-6),
    Unit("ns", "s", 1e-9),
    Unit("min", "s", 60),
    Unit("h", "s", 3600),
    Unit("d", "s", 86400),
    Unit("Hz", "Hz", 1),
    Unit("mHz", "Hz", 1e-3),
    Unit("rad/s", "Hz", 1 / (2 * math.pi)),
    Unit("W", "MW", 1e-6),
    Unit("kW", "MW", 1e-3),
    Unit("MW", "MW", 1),
    Unit("GW", "MW", 1e3),
    Unit("pu", "pu", 1),
)
# Case is ignored: a grid has no use for milliwatts or megahertz.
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
        "pu": ("p.u.", "p.u", "per unit"),
    }.items()
    for other in others
}
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*/\s*|[_\s]+)(rad/s|[^\W_]+)", re.DOTALL)


def find_unit(text: str) -> Unit | None:
    """Look a unit up in any usual spelling."""
    return _SPELLINGS.get(text.strip("[]() ").casefold())


def ratio(unit: str, target: str) -> float | None:
    """Return how many of `target` make one `unit`, if both are known and of one quantity."""
    one, other = find_unit(unit), find_unit(target)
    return one.size / other.size if one and other and one.base == other.base else None


def unknown_unit(text: str, *bases: str) -> str:
    """Say that `text` is not a unit of the quantities measured in `bases`."""
    known = [unit.symbol for unit in UNITS if unit.base in bases or not bases]
    return f'"{text}" is not a unit for it{suggestion("", known)}'


def split_unit(header: str) -> tuple[str, str]:
    """Split "P [kW]", "P (kW)", "P / kW" or "p_kw" into the name and the unit, if it has one.

    An array index, as in "x[2]", and the argument of "der(x)" stay in the name.
    """
    if match := _BRACKETED.fullmatch(header):
        name, inside = match[1], match[2] or match[3] or ""
        spaced = header[len(name) :].startswith(" ") and match[2] is not None
        if (find_unit(inside) and name != "der") or (spaced and not inside.isdigit()):
            return name, inside
    match = _SUFFIXED.fullmatch(header)
    # One letter is as likely an axis or a speed, as in "gen_w"; "mw_per_hz" is no frequency.
    unit = find_unit(match[2]) if match and not match[1].endswith("_per") else None
    if match and unit and (len(match[2]) > 1 or match[2] in ("s", "W")):
        return match[1], unit.symbol
    return header, ""
