"""A grid's loop from its answers to a pulse in each area, free of noise.

A lightly damped swing outlasts any affordable run, and cutting it off would blunt the very peak
that matters. So the modes that still ring late in the run are fitted, and continued for ever.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ddfc_fmi.control.arrays import Array, ComplexArray
from ddfc_fmi.control.margins.whole_loop import GridLoop

_RUN_S = 25.0
_LEAST_SAMPLES = 100
_PULSE_SHARE = 1 / 50  # of the run: the time in which the pulse decays
_LATE_SHARE = 0.6  # of the run: the end, in which modes are fitted
_MODE_SAMPLE_S = 0.1
_FAINTEST_MODE = 3e-4  # of the whole answer; fainter ones are the solver's error
_MOST_MODES = 30
_SLOWEST_DECAY_PER_S = 1e-3
_LEAST_DECAY_PER_S = 0.01  # of a swing that an event does not leave for minutes
SWING_TOP_HZ = 3.0


def pulse(sample_s: float) -> Array:
    """Return the pulse for each sample of a run. It starts at 1, and its spectrum has no zero."""
    count = max(round(_RUN_S / sample_s), _LEAST_SAMPLES)
    wave = np.exp(-np.arange(count) / (_PULSE_SHARE * count))
    return np.where(wave > 1e-3, wave, 0.0)


def at_longer_period(answer: Array, sample_s: float, ticks: int) -> Array:
    """Turn the answer to a `pulse` into that to the pulse of a period `ticks` times as long.

    `answer` has a row for the start and for each sample, and the two runs must be equally long.
    """
    size = 2 * len(answer)  # so that the end does not wrap round to the start
    wanted, given = np.repeat(pulse(ticks * sample_s), ticks), pulse(sample_s)
    ratio = np.fft.rfft(wanted, size) / np.fft.rfft(given, size)
    whole = np.fft.irfft(np.fft.rfft(answer, size, axis=0) * ratio[:, None], size, axis=0)
    return np.asarray(whole[: len(answer) : ticks])


class Spectra(NamedTuple):
    """Answers for each MW, each kind with the frequencies on its first axis."""

    hz: Array
    kinds: list[ComplexArray]
    stable: bool
    undamped_hz: float | None


def loop_from_pulses(df_hz: Array, tie_mw: Array, sample_s: float) -> GridLoop:
    """Return the loop, from the answers to a `pulse` of 1 MW.

    Both have shape (samples + 1, cases, answering area, moved area), and start with the pulse.
    """
    hz, kinds, stable, undamped_hz = spectra_of_pulses([df_hz, tie_mw], sample_s)
    frequency, tie = (np.moveaxis(kind, 0, 1) for kind in kinds)
    return GridLoop("fmu", sample_s, hz, frequency, tie, stable, undamped_hz=undamped_hz)


def spectra_of_pulses(kinds: Sequence[Array], sample_s: float, more_hz: ArrayLike = ()) -> Spectra:
    """Transform answers of shape (samples + 1, ..., answering, moved), also at `more_hz`."""
    count = len(kinds[0])
    # Each kind of answer to each pulse has its own size, which is shared by all that answer.
    sizes = [np.abs(kind).max(axis=(0, -2), keepdims=True) + 1e-300 for kind in kinds]
    signals = np.hstack(
        [(x / size).reshape(count, -1) for x, size in zip(kinds, sizes, strict=True)]
    )
    late = signals[round((1 - _LATE_SHARE) * count) :]
    rates = _rates_per_s(late, sample_s, float(np.linalg.norm(signals, 2)))
    modes = np.exp(np.outer(np.arange(-len(late), 0) * sample_s, rates))
    scales = np.linalg.norm(modes, axis=0)
    ends = np.linalg.lstsq(modes / scales, late.astype(np.complex128))[0] / scales[:, None]
    # A grid without governors keeps a frequency error, which is a rate of zero but no instability.
    growing = rates.real > np.where(rates.imag, _SLOWEST_DECAY_PER_S, 1 / _RUN_S)
    clear = np.abs(ends).max(axis=1, initial=0) > 0.02
    stable = not np.any(growing & clear)
    lasting = rates[clear & (rates.imag > 0.1) & (rates.real > -_LEAST_DECAY_PER_S)]
    undamped_hz = float(lasting.imag[lasting.real.argmax()] / (2 * np.pi)) if lasting.size else None
    rates = np.minimum(rates.real, -_SLOWEST_DECAY_PER_S) + 1j * rates.imag

    hz = np.union1d(frequencies_hz(rates, 1e-3, 0.5 / sample_s), np.asarray(more_hz, np.float64))
    back = np.exp(-2j * np.pi * hz * sample_s)[:, None]
    powers = np.exp(-2j * np.pi * sample_s * np.outer(hz, np.arange(count + 1)))
    tails = powers[:, -1:] / (1 - np.exp(rates * sample_s) * back)
    spectra = powers[:, :-1] @ signals + tails @ ends
    spectra /= (powers[:, :-2] @ pulse(sample_s))[:, None]
    parts = np.split(spectra, np.cumsum([kind[0].size for kind in kinds[:-1]]), axis=1)
    shaped = [
        part.reshape(-1, *kind.shape[1:]) * size
        for part, kind, size in zip(parts, kinds, sizes, strict=True)
    ]
    return Spectra(hz, shaped, stable, undamped_hz)


def frequencies_hz(rates_per_s: ComplexArray, low_hz: float, top_hz: float) -> Array:
    """Return frequencies that cover a band, and crowd about each lightly damped mode."""
    sharp = rates_per_s[(rates_per_s.imag > 0) & (rates_per_s.real > -0.3)]
    about = sharp.imag[:, None] + np.outer(sharp.real, np.tan(np.linspace(-1.45, 1.45, 21)))
    parts = [np.geomspace(low_hz, top_hz, 100), np.arange(0.1, SWING_TOP_HZ, 0.0125)]
    hz = np.unique(np.concatenate([*parts, about.ravel() / (2 * np.pi)]))
    return np.asarray(hz[(hz >= low_hz) & (hz <= top_hz)])


def _rates_per_s(signals: Array, sample_s: float, whole: float) -> ComplexArray:
    """Return the complex rates of the modes that the columns share, by the matrix pencil."""
    stride = max(round(_MODE_SAMPLE_S / sample_s), 1)
    signals = signals[len(signals) % stride :]
    signals = signals.reshape(-1, stride, signals.shape[1]).mean(axis=1) * np.sqrt(stride)
    left, values, _ = np.linalg.svd(signals, full_matrices=False)
    signals = (left * values)[:, :_MOST_MODES]
    depth = len(signals) // 2
    windows = sliding_window_view(signals, depth, axis=0).reshape(-1, depth)
    powers, shapes = np.linalg.eigh(windows.T @ windows / depth)
    count = min(int(np.sum(powers > (_FAINTEST_MODE * whole) ** 2)), _MOST_MODES, depth - 1)
    shapes = shapes[:, depth - count :]
    poles = np.linalg.eigvals(np.linalg.lstsq(shapes[:-1], shapes[1:])[0]).astype(np.complex128)
    return np.asarray(np.log(poles[np.abs(poles) > 0.5]) / (stride * sample_s))
