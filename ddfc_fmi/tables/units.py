"""The table of units: each as a size and a product of base units, so that any two compare."""

import math
import re
import unicodedata
from collections import Counter
from functools import cache
from typing import NamedTuple


class Quantity(NamedTuple):
    """A unit's size in its base units, and their exponents."""

    size: float
    powers: frozenset[tuple[str, int]]


def _of(size: float = 1.0, **powers: int) -> Quantity:
    return Quantity(size, frozenset(powers.items()))


_MICRO = "\N{GREEK SMALL LETTER MU}"
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, _MICRO: -6, "m": -3, "c": -2, "h": 2}
_PREFIXES |= {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
# Active, reactive and apparent power are kept apart, as are peak and rms values. Angles are turns.
_PREFIXABLE = {
    **{name: _of(**{name: 1}) for name in ("s", "W", "var", "VA", "V", "A", "Vrms", "Arms")},
    **{name: _of(**{name: 1}) for name in ("m", "g", "N", "Pa", "K", "F", "H", "Wb", "C")},
    **{f"{name}h": _of(3600, s=1, **{name: 1}) for name in ("W", "var", "VA", "A")},
    **dict.fromkeys(("J", "Ws"), _of(W=1, s=1)),
    **dict.fromkeys(("Ohm", "\N{GREEK CAPITAL LETTER OMEGA}"), _of(V=1, A=-1)),
    "S": _of(A=1, V=-1),
    "Nm": _of(N=1, m=1),
    "bar": _of(1e5, Pa=1),
    "Hz": _of(turn=1, s=-1),
    "rad": _of(1 / (2 * math.pi), turn=1),
}
_PLAIN = {
    **dict.fromkeys(("deg", "degree", "degrees", "\N{DEGREE SIGN}"), _of(1 / 360, turn=1)),
    **dict.fromkeys(("radian", "radians", "rads"), _PREFIXABLE["rad"]),
    **dict.fromkeys(("degC", "\N{DEGREE SIGN}C"), _of(degC=1)),
    **dict.fromkeys(("degF", "\N{DEGREE SIGN}F"), _of(degF=1)),
    **dict.fromkeys(("1", "pu"), _of()),
    **dict.fromkeys(("volt", "volts"), _of(V=1)),
    **dict.fromkeys(("amp", "amps"), _of(A=1)),
    "%": _of(0.01),
    "rev": _of(turn=1),
    "rpm": _of(1 / 60, turn=1, s=-1),
    "psi": _of(6894.757293168, Pa=1),
    "sec": _of(s=1),
    "ticks": _of(1e-7, s=1),  # as .NET and Windows count
    "min": _of(60, s=1),
    "h": _of(3600, s=1),
    "d": _of(86400, s=1),
}
_SYMBOLS = {
    prefix + name: Quantity(10.0**power * unit.size, unit.powers)
    for name, unit in _PREFIXABLE.items()
    for prefix, power in (*_PREFIXES.items(), ("", 0))
} | _PLAIN
# Typed all in one case, these can mean only one thing on a grid.
_CARELESS = {
    name.casefold(): _SYMBOLS[name]
    for name in (
        *(prefix + name for prefix in ("", "k", "M", "G") for name in ("var", "VA", "Wh", "varh")),
        *("kW", "MW", "GW", "MWs", "GWs", "kV", "kA", "Vrms", "Arms", "Hz", "mHz", "kHz"),
        *("Ohm", "rad", *(name for name in _PLAIN if len(name) > 1)),
    )
}
# What a time, a frequency and a power may be given in, under the unit that ddfc works in.
GRID_UNITS = {
    "s": ("s", "ms", "us", "ns", "ticks", "min", "h", "d"),
    "Hz": ("Hz", "mHz", "rad/s"),
    "MW": ("W", "kW", "MW", "GW"),
    "pu": ("pu",),
}
_FACTOR = re.compile(r"(?P<symbol>1|[^\d^+-]+)(?:\^?(?P<power>[+-]?\d))?")


@cache
def quantity(unit: str) -> Quantity | None:
    """Read a unit such as kV, Mvar, deg/s, MW.s/Hz or kg.m2; None if a part of it is unknown."""
    text = unicodedata.normalize("NFKC", unit).replace("\N{MINUS SIGN}", "-").strip("[] ")
    text = re.sub(r"(?i)p\.u\.?|per[ -]unit", "pu", text)
    size, powers = 1.0, Counter[str]()
    for place, group in enumerate(text.split("/")):
        for factor in re.split(r"[.*\s\N{MIDDLE DOT}]+", group.strip("() ")):
            match = _FACTOR.fullmatch(factor)
            known = _symbol(match["symbol"]) if match else None
            if match is None or known is None:
                return None
            power = int(match["power"] or 1) * (-1 if place else 1)
            size *= known.size**power
            powers.update({base: power * own for base, own in known.powers})
    found = frozenset((base, power) for base, power in powers.items() if power)
    return Quantity(size, _SYMBOLS["Hz"].powers if found == {("s", -1)} else found)


def _symbol(text: str) -> Quantity | None:
    careless = _CARELESS.get(text.casefold())
    return (careless if text.islower() else None) or _SYMBOLS.get(text) or careless


def size_in(unit: str, base: str, per_unit: float = math.nan) -> float:
    """Return the size in `base` of a unit of the same quantity. That of "pu" is `per_unit`."""
    one, other = quantity(unit), quantity(base)
    return one.size / other.size if one and other and unit != "pu" else per_unit


def frequency_unit(value: float, nominal_hz: float, within: float = 0.04) -> str | None:
    """Return the unit in which `value` is `within` a share of nominal frequency, if any."""
    shares = {
        x: value * size_in(x, "Hz", nominal_hz) / nominal_hz for x in (*GRID_UNITS["Hz"], "pu")
    }
    return next((unit for unit, share in shares.items() if abs(share - 1) < within), None)


def si_ratio(unit: str, target: str) -> float | None:
    """Return how many of `target` make one `unit`, or None unless they are known to be alike."""
    one, other = quantity(unit), quantity(target)
    if one and other:
        return float(f"{one.size / other.size:.15g}") if one.powers == other.powers else None
    if one or other or not (unit and target):
        return None
    # A unit that is not known here is still itself, and takes prefixes.
    for own, rest in _readings(unit):
        for theirs, their_rest in _readings(target):
            if rest == their_rest:
                return 10.0 ** (own - theirs)
    return None


def _readings(unit: str) -> list[tuple[int, str]]:
    """Return a unit whole, and as a prefix before a word. "km2" is no thousand "m2"."""
    prefixed = unit[0] in f"kMGmu{_MICRO}" and re.match(r"[^\W\d]{2,}($|[./])", unit[1:])
    return [(0, unit), *([(_PREFIXES[unit[0]], unit[1:])] if prefixed else [])]
