"""Converting a column to a deviation in hertz or megawatts."""

import numpy as np

from ddfc_fmi.errors import InputError
from ddfc_fmi.tables.cells import Array
from ddfc_fmi.tables.column_mapping import ColumnTerm
from ddfc_fmi.tables.header_units import find_unit, unknown_unit
from ddfc_fmi.tables.units import frequency_unit

_PLAUSIBLE = 0.1  # a grid's frequency stays within this share of nominal


def unit_size(unit: str, base: str, per_unit: float | None, place: str) -> float:
    """Return the size of `unit` in `base`, which is "Hz" or "MW"; `per_unit` is that of 1 pu."""
    found = find_unit(unit)
    if found is None or found.base not in (base, "pu"):
        raise InputError(
            f"{place}: {unknown_unit(unit, base, 'pu')}. If the file is wrong, "
            "give the unit in a column mapping"
        )
    if found.base == base:
        return found.size
    if per_unit is None:
        key = "nominal_hz" if base == "Hz" else "base_mva"
        raise InputError(f"{place}: the unit is pu, so the column mapping needs {key}")
    return per_unit


def absolute_unit(values: Array, nominal_hz: float) -> str | None:
    """Return the unit in which `values` lie about the nominal frequency, if there is one."""
    return frequency_unit(float(np.nanmedian(values)), nominal_hz, _PLAUSIBLE)


def from_nominal_hz(values_hz: Array, nominal_hz: float, place: str) -> tuple[Array, bool]:
    """Return the deviation from nominal, NaN where implausible, and whether it was absolute."""
    level_hz = float(np.nanmedian(values_hz))
    absolute = abs(level_hz) > _PLAUSIBLE * nominal_hz
    if absolute and abs(level_hz / nominal_hz - 1) > _PLAUSIBLE:
        raise InputError(
            f"{place}: the values lie around {level_hz:.4g} Hz, which is neither a deviation nor "
            f"near the grid's {nominal_hz:g} Hz; check the column, its unit and the grid"
        )
    df_hz = values_hz - nominal_hz if absolute else values_hz
    return np.where(np.abs(df_hz) > _PLAUSIBLE * nominal_hz, np.nan, df_hz), absolute


def combine(terms: list[ColumnTerm], parts: list[Array], *, mean: bool) -> Array:
    """Add the parts of a signal with their signs and weights, or take their weighted mean."""
    total = np.sum([term.sign * term.weight * x for term, x in zip(terms, parts, strict=True)], 0)
    return np.asarray(total / sum(term.weight for term in terms) if mean else total)
