"""Time as whole ticks, so that steps such as 0.01 s and 1/240 s add up with no rounding."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Self

_COARSE_TICKS_PER_S = 36_000_000_000
"""Whole for every nanosecond, and for every usual part of a cycle at 50 and 60 Hz."""
_LEAST_DIGITS = 6
_CHANCE = 0.01


def exact(seconds: float) -> Fraction:
    """Return the fraction that a number stands for: 0.1 is 1/10, and 0.00416667 is 1/240.

    Six digits or more are taken for a simple fraction if it gives them all, and is so simple that
    this would hardly happen by chance.
    """
    written = Decimal(repr(float(seconds))).normalize()
    _, digits, exponent = written.as_tuple()
    value = Fraction(written)
    if len(digits) >= _LEAST_DIGITS and int(exponent) < 0:
        doubt = max(Fraction(10) ** int(exponent), Fraction(4 * math.ulp(seconds)))
        # Fractions with denominators up to q lie about 1 / q^2 apart.
        most = math.sqrt(_CHANCE / doubt)
        simple = value.limit_denominator(max(int(most), 1))
        if abs(simple - value) < doubt:
            return simple
    return value


@dataclass(frozen=True)
class Timebase:
    """Whole ticks. Each time given to an FMU is then the double nearest its exact value."""

    ticks_per_s: int = _COARSE_TICKS_PER_S

    @classmethod
    def fitting(cls, step_s: float | None) -> Self:
        """Return a timebase in which a step is whole, however odd it is."""
        return cls(math.lcm(_COARSE_TICKS_PER_S, exact(step_s or 0).denominator))

    def step_ticks(self, step_s: float) -> int:
        """Convert the step that this timebase fits."""
        return round(exact(step_s) * self.ticks_per_s)

    def ticks(self, seconds: float) -> int:
        """Convert any time, to the nearest 36th of a nanosecond."""
        return round(seconds * _COARSE_TICKS_PER_S) * (self.ticks_per_s // _COARSE_TICKS_PER_S)

    def seconds(self, ticks: int) -> float:
        return ticks / self.ticks_per_s


def from_fraction(value: object) -> object:
    """Let a settings file give a time as text, such as "1/120"; pass anything else on."""
    if not isinstance(value, str) or "/" not in value:
        return value
    above, _, below = value.partition("/")
    try:
        return float(above) / float(below)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f'"{value}" is not a number, or a fraction such as "1/120"') from None
