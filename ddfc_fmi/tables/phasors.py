"""Active power from a voltage and a current phasor, and frequency from an angle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.header_units import ratio

# The power of all phases, over the product of one voltage and one current.
PHASOR_FACTORS = {"phase-to-neutral": 3.0, "line-to-line": 3**0.5, "single-phase": 1.0}
_SLOWEST_ANGLE_S = 0.25  # at 2 Hz off nominal, an angle turns by half a turn in this time


class PhasorPart(NamedTuple):
    """One column of a phasor, and how a message names it."""

    values: Array
    unit: str
    place: str


def is_angle(unit: str) -> bool:
    """Tell whether `unit` is one of angle."""
    return ratio(unit, "rad") is not None


def active_power(parts: Sequence[PhasorPart], phasors: str) -> tuple[Array, str]:
    """Return the power in the current's direction, in "MW" or "pu".

    `parts` are the voltage's two columns and then the current's. In a line-to-line voltage only
    the magnitude is that between lines: its angle is the positive sequence's, as a PMU gives it.
    """
    is_per_unit = ratio(parts[0].unit, "pu") == ratio(parts[2].unit, "pu") == 1
    voltage = _phasor(parts[0], parts[1], "pu" if is_per_unit else "kV")
    current = _phasor(parts[2], parts[3], "pu" if is_per_unit else "kA")
    product = (voltage * current.conj()).real
    return (product, "pu") if is_per_unit else (PHASOR_FACTORS[phasors] * product, "MW")


def _phasor(first: PhasorPart, second: PhasorPart, unit: str) -> NDArray[np.complex128]:
    """Join a magnitude and an angle, or a real and an imaginary part."""

    def size(part: PhasorPart, expected: str) -> float:
        if found := ratio(part.unit, unit) or ratio(part.unit, f"{unit}rms"):
            return found
        stated = f'"{part.unit}" is the wrong unit' if part.unit else "no unit is given"
        raise InputError(
            f"{part.place}: {stated}; this part of a phasor needs {expected}. Say which in the "
            'header, or in the column mapping: { column = "...", unit = "..." }'
        )

    units = unit if unit == "pu" else f"{unit[1]} or {unit}"
    real = first.values * size(first, f"{units} (or pu, for both voltage and current)")
    if radians := ratio(second.unit, "rad"):
        return np.asarray(real * np.exp(1j * radians * second.values))
    return np.asarray(real + 1j * second.values * size(second, f"deg or rad, or else {units}"))


def frequency_hz(angle: PhasorPart, time_s: Array) -> Array:
    """Return the deviation from nominal: how fast a synchrophasor's angle turns.

    Each row takes the mean of the slopes before and after it, which adds no delay. No slope is
    taken across a gap, in which the angle may have made whole turns.
    """
    steps_s = np.diff(time_s)
    step_s = float(np.median(steps_s)) if len(steps_s) else np.inf
    if not 0 < step_s <= _SLOWEST_ANGLE_S:
        raise InputError(
            f"{angle.place}: an angle gives the frequency only if it has a row at least every "
            f"{_SLOWEST_ANGLE_S} s; with fewer, whole turns go unseen. Map a frequency instead"
        )
    turns = np.diff(angle.values) * (ratio(angle.unit, "rev") or np.nan)
    # Stamps are often rounded, as in 33 and 34 ms, and a PMU's frames are evenly spaced.
    is_single = np.abs(steps_s / step_s - 1) < 0.1
    steps_s = np.where(is_single, steps_s[is_single].mean() if is_single.any() else 0, steps_s)
    is_near = (steps_s > 0) & (steps_s < 1.5 * step_s)
    slopes = (turns - np.round(turns)) / np.where(is_near, steps_s, np.nan)
    before, after = np.append(np.nan, slopes), np.append(slopes, np.nan)
    return np.where(
        np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2)
    )
