"""The funnel around a reference: everything within a time and a value of some point of it."""

import tempfile
from pathlib import Path

import numpy as np

from ddfc_fmi.errors import RunError
from ddfc_fmi.tables.cells import Array

_WINDOW_ROWS = 1000  # pyfunnel's work grows with the square of the length
_LEAST_WIDTH_S = 1e-8


def funnel(
    time_s: Array, values: Array, at_s: Array, tolerance_s: float, tolerance: float
) -> tuple[Array, Array]:
    """Return the lower and upper edge at the rising times `at_s`."""
    lower, upper = np.empty(len(at_s)), np.empty(len(at_s))
    tolerance_s = max(tolerance_s, _LEAST_WIDTH_S)
    # pyfunnel takes numbers under 1e-10 for zero, so it works in multiples of the tolerance.
    scale = max(tolerance, 1e-9 * float(np.abs(values).max()), 1e-300)
    cuts = np.searchsorted(at_s, time_s[_WINDOW_ROWS::_WINDOW_ROWS])
    with tempfile.TemporaryDirectory(prefix="ddfc-funnel-") as folder:
        for rows in np.split(np.arange(len(at_s)), cuts):
            if not len(rows):
                continue
            first = max(int(np.searchsorted(time_s, at_s[rows[0]] - tolerance_s)) - 1, 0)
            end = int(np.searchsorted(time_s, at_s[rows[-1]] + tolerance_s, side="right")) + 1
            # Level stretches at both ends make a curve even of a single point.
            x = np.pad(time_s[first:end] - time_s[first], 1, mode="edge")
            x[[0, -1]] += -1, 1
            y = np.pad(values[first:end] - values[first], 1, mode="edge") / scale
            for edge, curve in zip((lower, upper), _edges(x, y, tolerance_s, folder), strict=True):
                edge[rows] = values[first] + scale * np.interp(at_s[rows] - time_s[first], *curve.T)
    return lower + (scale - tolerance), upper - (scale - tolerance)


def _edges(x: Array, y: Array, tolerance_s: float, folder: str) -> list[Array]:
    import pyfunnel

    ends = [0, -1]
    try:
        status = pyfunnel.compareAndReport(
            x.tolist(), y.tolist(), x[ends], y[ends], folder, atolx=tolerance_s, atoly=1
        )
    except RuntimeError as error:
        raise RunError(f"pyfunnel cannot run here: {error}") from None
    if status:
        raise RunError(f"pyfunnel could not build the funnel (status {status})")
    files = (Path(folder, f"{side}Bound.csv") for side in ("lower", "upper"))
    return [np.loadtxt(file, delimiter=",", skiprows=1, ndmin=2) for file in files]
