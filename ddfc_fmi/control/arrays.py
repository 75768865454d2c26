"""Array types and the first-order filter that the control modules share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]


def as_columns(signal: ArrayLike) -> Array:
    """Return a signal with shape (samples, channels); a vector is one channel."""
    values = np.asarray(signal, dtype=np.float64)
    return values[:, None] if values.ndim == 1 else values


def lag_gain(time_constant_s: float, sample_s: float) -> float:
    """Return the share of the gap that a first-order lag closes in one sample."""
    return float(-np.expm1(-sample_s / time_constant_s))


def lag(signal: Array, gain: float) -> Array:
    """Filter along the first axis, from rest: y[k] = y[k-1] + gain * (x[k] - y[k-1])."""
    from scipy.linalg import solve_banded  # scipy.signal would add half a second to each command

    bands = np.repeat([[1.0], [gain - 1.0]], len(signal), axis=1)
    return np.asarray(solve_banded((1, 0), bands, gain * signal), dtype=np.float64)


def lag_response(gain: float, z: ComplexArray) -> ComplexArray:
    """Evaluate the transfer function of `lag`."""
    return np.asarray(gain / (1 - (1 - gain) / z), dtype=np.complex128)
