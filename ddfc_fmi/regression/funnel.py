"""The funnel around a reference: everything within a time and a value of some point of it."""

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.tables.cells import Array

_LEAST_WIDTH_S = 1e-8  # so that a jump belongs to a time that differs only by rounding


def funnel(
    time_s: Array, values: Array, at_s: Array, tolerance_s: float, tolerance: float
) -> tuple[Array, Array]:
    """Return the lower and upper edge at the times `at_s`."""
    reach_s = max(tolerance_s, _LEAST_WIDTH_S)
    ends = [np.interp(at_s + side * reach_s, time_s, values) for side in (-1, 1)]
    first = np.searchsorted(time_s, at_s - reach_s)
    end = np.searchsorted(time_s, at_s + reach_s, side="right")
    lower = np.minimum(np.minimum(*ends), -_highest(-values, first, end))
    upper = np.maximum(np.maximum(*ends), _highest(values, first, end))
    return lower - tolerance, upper + tolerance


def _highest(values: Array, first: NDArray[np.intp], end: NDArray[np.intp]) -> Array:
    """Return the highest of each `values[first:end]`, which two spans of a power of two cover."""
    highest, lengths, span = np.full(len(first), -np.inf), end - first, 1
    while span <= lengths.max(initial=0):
        rows = (lengths >= span) & (lengths < 2 * span)
        highest[rows] = np.maximum(values[first[rows]], values[end[rows] - span])
        values, span = np.maximum(values[:-span], values[span:]), 2 * span
    return highest
