"""Choosing a gain for a stated stability margin.

Every estimator here amounts to `estimate = Q (net injection - K f)` for some low-pass filter Q.
Two things can make it unstable, and its margin is the smaller distance from either:

- its own loop L, whose margin is the least distance of L from -1;
- the loop through the grid, whose gain is Q times the relative error of K. Its margin is
  1 - max |Q * error|, which holds for any delay. The error is taken as `_ERROR_IN_BAND` at low
  frequency and twice that at the top of the probed band. It goes on growing with the square of
  frequency, since the machines of an area swing against each other there. Where the governors
  cancel the inertia, K is a small difference of large terms, and its error grows accordingly.
"""

from collections.abc import Callable

import numpy as np

from ddfc_fmi.control.arrays import ComplexArray
from ddfc_fmi.control.fit.response import Response

DEFAULT_MARGIN = 0.6
DEFAULT_BAND_HZ = 0.6

_ERROR_IN_BAND = 0.2
_ERROR_GROWS_UNTIL = 4.0  # times the top of the band; converter lags take over from there


class Margins:
    """Evaluates margins on a grid of frequencies, `z`, for a response trusted up to `band_hz`."""

    def __init__(self, response: Response, sample_s: float, band_hz: float) -> None:
        hz = np.geomspace(1e-4, 0.5 / sample_s, 500)
        self.z: ComplexArray = np.exp(2j * np.pi * hz * sample_s)
        self.response = response.at(self.z, sample_s)
        inertial = 2 * np.pi * hz * response.inertia_mws_per_hz
        resonance = np.maximum(inertial / np.abs(self.response), 1)
        self._error = (
            _ERROR_IN_BAND * resonance * (1 + np.minimum(hz / band_hz, _ERROR_GROWS_UNTIL) ** 2)
        )

    def of_loop(self, loop: ComplexArray) -> float:
        """Return the least distance of a loop gain from -1."""
        return float(np.abs(1 + loop).min())

    def of_filter(self, q: ComplexArray) -> float:
        """Return the margin of the loop through the grid."""
        return float(1 - (np.abs(q) * self._error).max())


def highest_gain(
    margin_at: Callable[[float], float], margin: float, low: float = 1e-6, high: float = 1.0
) -> float:
    """Raise the gain from `low` until its margin falls to `margin`, or it reaches `high`.

    A margin can recover beyond a stretch of unstable gains, so the search climbs before it bisects.
    """
    while low < high and margin_at(above := min(1.5 * low, high)) >= margin:
        low = above
    high = min(1.5 * low, high)
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if margin_at(middle) >= margin else (low, middle)
    return low
