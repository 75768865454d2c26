"""Sample times that are the doubles nearest their exact values."""

import math

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.fmi.exact_time import exact


class Clock:
    """Counts samples. Some FMUs miss an event at 0.57 s when they are asked for 57 * 0.01."""

    def __init__(self, sample_s: float, parts: int = 1) -> None:
        self._numerator, self._denominator = (exact(sample_s) / parts).as_integer_ratio()
        self.sample_s = self.time(1)

    def time(self, sample: int) -> float:
        return sample * self._numerator / self._denominator

    def times(self, count: int) -> Array:
        """Return the times of the first `count` samples."""
        return np.fromiter(map(self.time, range(count)), np.float64, count)

    def samples(self, span_s: float) -> int:
        """Count the samples needed to cover a span; a part of one counts in full."""
        return math.ceil(span_s / self.sample_s - 1e-6)
