"""Periodic probing, in which each area plays tones of its own.

Load wanders most at the lowest frequencies, where the steady response is read, so most of the
allowed excursion goes to the first harmonics. The others show the inertia and the swing modes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.control.arrays import Array, ComplexArray
from ddfc_fmi.control.margins.whole_loop import GridLoop

PERIOD_S = 40.0
TOP_HZ = 2.0

_SLOW_HARMONICS = (1, 3, 5)  # a square wave's, whose first is larger than its peak
_FAST_SHARE = 0.04  # the excursion of each other tone, against the first's
_EVEN_POWER_FROM_HZ = 0.6
_MOST_BOOST = 2.0  # of the other tones, where the first is held back by its area's room
_FADE_S = 1.0
_STEPS = 20  # of the search for phases; with twice as many, rounding decides where it ends


@dataclass(frozen=True)
class Tones:
    """Harmonics of a period of `samples`, each with the area that plays it and its phasor."""

    samples: int
    harmonics: NDArray[np.int64]
    owners: NDArray[np.int64]
    phasors_mw: ComplexArray

    def waves_mw(self, time_s: Array, areas: int) -> Array:
        """Return each area's total, shape (T, areas). It fades in, so a record starts at rest."""
        shares = self.owners[:, None] == np.arange(areas)
        period = _period(self.samples, self.harmonics, self.phasors_mw[:, None] * shares)
        fade = np.minimum(time_s / _FADE_S, 1.0)
        return np.asarray(period[np.arange(len(time_s)) % self.samples] * fade[:, None])


def plan_tones(
    loop: GridLoop, samples: int, top_hz: float, rooms_mw: Array, peak_hz: float
) -> Tones:
    """Return tones that move no frequency by more than `peak_hz`, and no area beyond its room."""
    period_s = samples * loop.sample_s
    players = np.argsort(-rooms_mw, kind="stable")[: np.count_nonzero(rooms_mw)]
    highest = max(int(top_hz * period_s + 1e-9), len(players) + 2)
    harmonics = np.array([h for h in range(1, highest + 1) if h % 2 or h > _SLOW_HARMONICS[-1]])
    harmonics = harmonics[2 * harmonics < samples]
    hz = harmonics / period_s
    owners = players[np.arange(len(hz)) % len(players)]
    nearest = np.abs(loop.hz[:, None] - hz).argmin(axis=0)
    answers = loop.frequency_hz_per_mw[0][nearest, :, owners]

    slow = np.isin(harmonics, _SLOW_HARMONICS)
    wanted_hz = np.where(slow, 1 / harmonics, _FAST_SHARE * np.minimum(_EVEN_POWER_FROM_HZ / hz, 1))
    sizes_mw = wanted_hz / (np.abs(answers).max(axis=1) + 1e-300)
    for area in players:  # a tone that the grid hardly answers is not worth much more power
        if (own := ~slow & (owners == area)).any():
            sizes_mw[own] = np.minimum(sizes_mw[own], 1.5 * np.median(sizes_mw[own]))
    # The search for phases magnifies rounding, so it sees nothing that was measured: a record
    # must come out the same on every machine.
    lags = np.angle(answers[np.arange(len(hz)), owners])
    phases = _flat_phases(samples, harmonics, wanted_hz) * np.exp(-1j * lags)

    def peaks(sizes_mw: Array, gains: ComplexArray | NDArray[np.bool_]) -> Array:
        waves = _period(samples, harmonics, (sizes_mw * phases)[:, None] * gains)
        return np.asarray(np.abs(waves).max(axis=0))

    def within_room(sizes_mw: Array) -> Array:
        shares = owners[:, None] == np.arange(len(rooms_mw))
        while (over := peaks(sizes_mw, shares) > rooms_mw).any():  # the largest tones give way
            most_mw = np.where(over, 0.9, 1) * (sizes_mw[:, None] * shares).max(axis=0)
            sizes_mw = np.minimum(sizes_mw, most_mw[owners])
        return sizes_mw

    sizes_mw = within_room(sizes_mw * peak_hz / peaks(sizes_mw, answers).max())
    sizes_mw = within_room(sizes_mw * min(peak_hz / peaks(sizes_mw, answers).max(), _MOST_BOOST))
    # Start where the first tone's frequency passes through zero, which is nearest to rest.
    turn = np.pi / 2 - np.angle(phases[0] * answers[0].mean())
    start = round(turn / (2 * np.pi) * samples)
    phasors_mw = sizes_mw * phases * np.exp(2j * np.pi * harmonics * start / samples)
    return Tones(samples, harmonics, owners, phasors_mw)


def _period(samples: int, harmonics: NDArray[np.int64], phasors: ComplexArray) -> Array:
    spectrum = np.zeros((samples // 2 + 1, phasors.shape[1]), np.complex128)
    spectrum[harmonics] = phasors
    return np.asarray(np.fft.irfft(spectrum, samples, axis=0) * samples / 2)


def _flat_phases(samples: int, harmonics: NDArray[np.int64], sizes: Array) -> ComplexArray:
    """Return unit phasors for the tones that keep the crest of their sum low."""
    from scipy.optimize import minimize

    samples = min(samples, 8 * int(harmonics[-1]))

    def crest(angles: Array, order: int) -> tuple[float, Array]:
        phasors = (np.exp(1j * angles) * sizes)[:, None]
        waves = _period(samples, harmonics, phasors)
        peak = np.abs(waves).max()
        slopes = (waves / peak) ** (order - 1)
        total = float(np.sum(slopes * waves / peak))
        pulls = np.fft.rfft(slopes, axis=0)[harmonics].conj() * 1j * phasors
        return np.log(peak) + np.log(total) / order, pulls.real.sum(axis=1) / (total * peak)

    index = np.arange(len(harmonics))
    angles = -np.pi * index * (index + 1) / len(index)  # Schroeder's
    for order in (4, 16, 64):
        found = minimize(crest, angles, (order,), "L-BFGS-B", jac=True, options={"maxiter": _STEPS})
        angles = found.x
    return np.asarray(np.exp(1j * angles))
