"""Probing signals: the default multisine, and the paper's sine with noise."""

from collections.abc import Sequence

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.margins.tuning import DEFAULT_BAND_HZ

_TONES = 10
_FADE_S = 0.5


def multisine(time_s: Array, top_hz: float) -> Array:
    """Return ten equal tones from one cycle a record up to `top_hz`, with an rms of 1.

    Schroeder's phases keep the crest low. The signal fades in, so that a record starts at rest.
    """
    lowest_hz = min(1 / time_s[-1], top_hz / 2)
    tones_hz = np.linspace(lowest_hz, top_hz, _TONES)
    index = np.arange(_TONES)
    phases = -np.pi * index * (index + 1) / _TONES
    wave = np.sin(2 * np.pi * np.outer(time_s, tones_hz) + phases).sum(axis=1)
    wave *= np.minimum(time_s / _FADE_S, 1.0)
    return np.asarray(wave / np.sqrt(np.mean(wave**2)))


def printed_probing(time_s: Array, noise_psd: float, rng: np.random.Generator) -> Array:
    """Return the paper's signal in MW: sin(12 pi t) plus white noise of the given density."""
    noise = rng.standard_normal(len(time_s)) * np.sqrt(noise_psd / (time_s[1] - time_s[0]))
    return np.asarray(np.sin(12 * np.pi * time_s) + noise)


def probed_band_hz(setpoints_mw: Sequence[Array], sample_s: float) -> float | None:
    """Return the top of the band that records' set-points, each (T, IBRs), excite; None if flat.

    It is held at or under the default band: beyond that an area no longer moves as one mass,
    however well it is probed.
    """
    hz, power = [], []
    for signal in setpoints_mw:
        if signal.size and np.ptp(signal, axis=0).max() > 1e-9:
            spectrum = np.fft.rfft(signal - signal.mean(axis=0), 4 * len(signal), axis=0)
            hz.append(np.fft.rfftfreq(4 * len(signal), sample_s))
            power.append((np.abs(spectrum) ** 2).sum(axis=1) / len(signal))
    if not hz:
        return None
    # Four fifths of the power of an even band lie below four fifths of its top.
    top_hz = np.quantile(np.hstack(hz), 0.8, weights=np.hstack(power), method="inverted_cdf") / 0.8
    return float(np.clip(np.ceil(top_hz * 10 - 0.25) / 10, 0.1, DEFAULT_BAND_HZ))
