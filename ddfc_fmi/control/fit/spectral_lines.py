"""Splitting a stretch of record into lines: what the experiment moved, and what it left alone.

A table has a column for each signal. Its lines are orthonormal combinations of its rows, each about
one frequency, so a linear relation between the columns holds on every line, and noise is
independent from line to line.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ddfc_fmi.control.arrays import Array, ComplexArray

_END_S = 1.0
_NEAR_HZ = 0.04
_PEAK_SHARE = 0.03  # of the set-points' greatest power nearby
_FAINTEST = 1e-5  # of their greatest power anywhere
_WIDEST_HZ = 0.05
_WANDER_TIMES_S = (2.0, 10.0, 50.0)


class Lines(NamedTuple):
    """Real rows of a table's spectrum, each with its frequency."""

    hz: Array
    table: Array


def every_line(table: Array, sample_s: float, band_hz: float) -> Lines:
    """Return the cosine components up to `band_hz`, without the mean."""
    from scipy.fft import dct

    hz = np.arange(len(table)) / (2 * len(table) * sample_s)
    kept = (hz > 0) & (hz <= max(band_hz, hz[4]))
    return Lines(hz[kept], dct(table, axis=0, norm="ortho")[kept])


def fourier(table: Array, sample_s: float, band_hz: float) -> tuple[Array, ComplexArray]:
    """Return frequencies and phasors, whose real and imaginary parts are lines.

    The drift from end to end is taken out first, since it would leak into every line.
    """
    count = len(table)
    end = max(min(round(_END_S / sample_s), count // 20), 1)
    drift = (table[-end:].mean(axis=0) - table[:end].mean(axis=0)) / (count - end)
    spectrum = np.fft.rfft(table - np.outer(np.arange(count), drift), axis=0) * np.sqrt(2 / count)
    hz = np.asarray(np.fft.rfftfreq(count, sample_s), np.float64)
    kept = (hz > 0) & (hz <= band_hz) & (hz < 0.5 / sample_s)
    return hz[kept], spectrum[kept]


def probed_lines(
    table: Array, setpoints_mw: Array, sample_s: float, band_hz: float
) -> tuple[Lines, Lines]:
    """Return the lines that lie along the set-points' spectra, and all the others.

    The set-points, one column for each area, serve as instruments: whatever else disturbs the grid
    does not know of them. Whole periods give a line for each tone. A tone that leaks into its
    neighbours is gathered from them, and a broad spectrum gives a few lines in each narrow band.
    """
    hz, spectrum = fourier(table, sample_s, max(band_hz, 2.5 / (len(table) * sample_s)))
    moves = np.fft.rfft(setpoints_mw, axis=0)[1 : len(hz) + 1]
    power = np.sum(np.abs(moves) ** 2, axis=1)
    step_hz = 1 / (len(table) * sample_s)
    near = max(int(_NEAR_HZ / step_hz), 1)
    nearby = sliding_window_view(np.pad(power, near), 2 * near + 1).max(axis=1)
    excited = (power > _PEAK_SHARE * nearby) & (power > _FAINTEST * power.max())
    along, across = [(hz[:0], spectrum[:0])], [(hz[~excited], spectrum[~excited])]
    indices = np.flatnonzero(excited)
    for run in np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1):
        widest = max(_WIDEST_HZ / step_hz, 2)
        for band in np.array_split(run, max(round(len(run) / widest), 1)) if len(run) else ():
            shapes, sizes, _ = np.linalg.svd(moves[band])
            count = np.count_nonzero(sizes**2 > _PEAK_SHARE * sizes[0] ** 2)
            centres_hz, turned = hz[band] @ np.abs(shapes) ** 2, shapes.conj().T @ spectrum[band]
            along.append((centres_hz[:count], turned[:count]))
            across.append((centres_hz[count:], turned[count:]))
    return _real(along), _real(across)


def _real(parts: list[tuple[Array, ComplexArray]]) -> Lines:
    hz, spectrum = np.concatenate([p[0] for p in parts]), np.vstack([p[1] for p in parts])
    rows = np.stack([spectrum.real, spectrum.imag], axis=1).reshape(-1, spectrum.shape[1])
    return Lines(np.repeat(hz, 2), rows)


class Noise(NamedTuple):
    """The variance of a line: meter noise, noise in a rate of change, and wandering load."""

    weights: Array

    @classmethod
    def fitted(cls, hz: Array, residuals: Array) -> "Noise":
        """Return the likeliest spectrum of `residuals`, which are lines."""
        from scipy.optimize import nnls

        shapes = _noise_shapes(hz)
        power = residuals**2 + 1e-12 * np.mean(residuals**2) + 1e-100
        variance = np.full(len(hz), power.mean())
        for _ in range(8):
            rows = shapes / variance[:, None]
            scales = np.linalg.norm(rows, axis=0) + 1e-300
            weights = nnls(rows / scales, power / variance, maxiter=1000)[0] / scales
            variance = variance**0.2 * (shapes @ weights) ** 0.8
        return cls(weights)

    def variance(self, hz: Array) -> Array:
        """Return the variance of a line at each frequency."""
        return np.asarray(_noise_shapes(hz) @ self.weights)


def _noise_shapes(hz: Array) -> Array:
    slow = [1 / (1 + (2 * np.pi * hz * time_s) ** 2) for time_s in _WANDER_TIMES_S]
    return np.column_stack([np.ones(len(hz)), hz**2, *slow])
