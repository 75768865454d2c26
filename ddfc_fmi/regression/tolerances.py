"""Absolute tolerances, by unit or by signal."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ddfc_fmi.errors import InputError, suggestion
from ddfc_fmi.tables.header_units import is_unit, ratio
from ddfc_fmi.tables.read_trace import Signal

COMPARE_DEFAULTS = {"Hz": 1e-3, "MW": 0.1}
TIME_TOLERANCE_S = 1e-3
_OTHER = 2e-5  # an unknown unit may be a per-unit frequency, where 2 mHz is 3.3e-5
_FINEST = 1e6  # a default in MW suits a signal in W, but says nothing of one in mW
_ROUNDING = 1e-6  # of the peak: single precision, as results are often stored, with a margin


def matches(pattern: str, name: str) -> bool:
    """Match a name, where only * and ? are wild: brackets are array indices."""
    if "*" not in pattern and "?" not in pattern:
        return pattern == name
    wild = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    return re.fullmatch(wild, name, re.DOTALL) is not None


@dataclass(frozen=True)
class Tolerances:
    """`given` by signal name, pattern or unit, in that order of precedence, then `defaults`."""

    given: Mapping[str, float]
    defaults: Mapping[str, float]
    time_s: float = TIME_TOLERANCE_S

    def __post_init__(self) -> None:
        for key, value in [*self.given.items(), ("the time", self.time_s)]:
            if not (isinstance(value, int | float) and 0 <= value < math.inf):
                raise InputError(f"the tolerance for {key} must be 0 or more, not {value!r}")

    def check_keys(self, names: Iterable[str], units: Iterable[str] = ()) -> None:
        """Refuse a key that applies to nothing, since it is most likely misspelt."""
        known = [*names, *filter(None, units)]
        for key in self.given:
            if not (is_unit(key) or any(matches(key, name) for name in known)):
                hint = suggestion(key, [*known, *self.defaults])
                raise InputError(f'tolerance "{key}": no signal or unit has this name{hint}')

    def of(self, name: str, signal: Signal, names: Mapping[str, object]) -> float:
        """Return a signal's tolerance in its own unit."""
        stated = self.stated(name, signal.unit, names)
        if stated is not None:
            return stated
        finite = signal.values[np.isfinite(signal.values)]
        return max(_OTHER, _ROUNDING * float(np.abs(finite).max(initial=0)))

    def stated(self, name: str, unit: str, names: Mapping[str, object]) -> float | None:
        """Return the tolerance that some key sets. A key among `names` is never a unit."""
        if name in self.given:
            return self.given[name]
        latest_first = list(self.given.items())[::-1]
        for key, value in latest_first:
            if matches(key, name):
                return value
        by_unit = [(key, value) for key, value in latest_first if key not in names]
        for key, value in by_unit:
            if size := ratio(key, unit):
                return value * size
        for key, value in self.defaults.items():
            if (size := ratio(key, unit)) and size <= _FINEST:
                return value * size
        return None
