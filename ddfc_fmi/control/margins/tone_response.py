"""A grid's loop from a record in which each area played periodic tones of its own.

An area's tones give one column of the loop, but only at those tones, and a lightly damped swing
mode is narrower than the gap between them. So each gap is bridged by a line and a resonance,
fitted to the nearest tones of every signal at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.control.arrays import Array, ComplexArray
from ddfc_fmi.control.margins.pulse_response import frequencies_hz
from ddfc_fmi.control.margins.whole_loop import GridLoop

_LOWEST_HZ = 0.14  # below it the grid moves as one mass, and wander drowns a single tone
_LEAST_TOP_HZ = 1.4
_WIDEST_GAP_HZ = 0.13
_NEAREST = 5
_DAMPING_RATIOS = np.geomspace(0.004, 0.25, 13)
_DRAWS = 3
_SHORTEST_PERIOD = 16  # samples; with fewer it is one tone, not a period of many


class _Bridge(NamedTuple):
    """One area's tones about a gap, and the poles between which its record cannot choose."""

    tones: slice
    likeliest: complex | None
    sharpest: complex | None


def loop_from_tones(
    setpoints_mw: Array, df_hz: Array, tie_mw: Array, sample_s: float, players: NDArray[np.bool_]
) -> GridLoop | None:
    """Return the loop, or None unless each of `players` had close tones up to the swing modes.

    The signals have a column for each area, and a row for each sample.
    """
    period = _period(setpoints_mw)
    if period is None:
        return None
    areas, periods = len(players), int(len(df_hz) / period - 0.4)  # the start is left to settle
    signals = np.column_stack([df_hz, tie_mw])
    hz = np.asarray(np.fft.rfftfreq(period, sample_s), np.float64)

    def phasors(columns: Array) -> ComplexArray:
        spectrum = np.fft.rfft(columns[-periods * period :], axis=0)
        return np.asarray(spectrum[::periods] / np.sqrt(periods))

    # Differences keep drift out of the tones. They also flatten the frequency's slope.
    moves, answers = (phasors(np.diff(x, axis=0)) for x in (setpoints_mw, signals))
    rate = np.where(np.arange(2 * areas) < areas, 2j * np.pi * hz[:, None], 1)
    noise = _noise(np.diff(signals, axis=0), period, sample_s) * np.abs(rate)
    power = np.abs(moves) ** 2
    owned = (power > 0.9 * power.sum(axis=1, keepdims=True)) & (power > 1e-4 * power.max(axis=0))
    tones = {a: np.flatnonzero(owned[:, a] & (hz >= _LOWEST_HZ)) for a in np.flatnonzero(players)}
    for own in tones.values():
        gaps_hz = np.diff(hz[own], prepend=_LOWEST_HZ)
        if len(own) < _NEAREST or gaps_hz.max() > _WIDEST_GAP_HZ or hz[own[-1]] < _LEAST_TOP_HZ:
            return None
    values = {a: (answers * rate)[own] / moves[own, a, None] for a, own in tones.items()}
    errors = {a: noise[own] / np.abs(moves[own, a, None]) for a, own in tones.items()}
    bridges = {a: _bridges(hz[own], values[a], errors[a]) for a, own in tones.items()}
    poles = [p for own in bridges.values() for bridge in own for p in bridge[1:] if p is not None]
    low_hz, top_hz = _LOWEST_HZ, min(hz[own[-1]] for own in tones.values())
    dense_hz = frequencies_hz(2 * np.pi * np.unique(np.array(poles, complex)), low_hz, top_hz)

    def case(sharp: bool, rng: np.random.Generator | None) -> ComplexArray:
        loop = np.zeros((len(dense_hz), 2 * areas, areas), np.complex128)
        for area, own in tones.items():
            drawn = values[area]
            if rng is not None:
                drawn = drawn + errors[area] * (rng.standard_normal((*drawn.shape, 2)) @ [1, 1j])
            gap = np.clip(np.searchsorted(hz[own], dense_hz) - 1, 0, len(own) - 2)
            for index, (near, likeliest, sharpest) in enumerate(bridges[area]):
                pole, near_hz = sharpest if sharp else likeliest, hz[own][near]
                weights = np.linalg.pinv(_shapes(near_hz, near_hz, pole)) @ drawn[near]
                loop[gap == index, :, area] = (
                    _shapes(dense_hz[gap == index], near_hz, pole) @ weights
                )
        loop[:, :areas] /= 2j * np.pi * dense_hz[:, None, None]
        return loop

    def loop_of(cases: list[ComplexArray], doubted: GridLoop | None = None) -> GridLoop:
        frequency, tie = np.split(np.array(cases), 2, axis=2)
        return GridLoop("record", sample_s, dense_hz, frequency, tie, doubted=doubted)

    rng = np.random.default_rng(0)
    doubted = loop_of([case(False, None), *(case(True, rng) for _ in range(_DRAWS))])
    return loop_of([case(False, None)], doubted)


def has_own_tones(setpoints_mw: Array) -> bool:
    """Tell periodic probing on each area's own tones from a multisine that all areas share."""
    waves = setpoints_mw[:, np.ptp(setpoints_mw, axis=0) > 1e-9]
    if not waves.size or _period(waves) is None:
        return False
    if waves.shape[1] > 1:
        return bool(np.abs(np.triu(np.corrcoef(waves.T), 1)).max() < 0.5)
    power = np.abs(np.fft.rfft(waves[:, 0] - waves.mean())) ** 2
    return bool(power.max() > 0.25 * power.sum())  # the multisine's ten tones are equal


def _period(setpoints_mw: Array) -> int | None:
    """Return the fewest samples after which the set-points repeat, if they do so at least once."""
    steps = np.diff(setpoints_mw, axis=0)
    count = len(steps)
    spectrum = np.sum(np.abs(np.fft.rfft(steps, 2 * count, axis=0)) ** 2, axis=1)
    shifts = np.arange(min(round(0.51 * count) + 1, count))
    likeness = np.fft.irfft(spectrum)[shifts] / (count - shifts)
    alike = likeness > 0.85 * likeness[0]
    repeats = np.flatnonzero(alike & np.logical_or.accumulate(~alike))
    if not len(repeats) or repeats[0] < _SHORTEST_PERIOD:
        return None
    first = repeats[repeats < 1.5 * repeats[0]]
    return int(first[likeness[first].argmax()])


def _noise(signals: Array, period: int, sample_s: float) -> Array:
    """Return the deviation of either part of each harmonic, from what does not repeat."""
    changes = (signals[period:] - signals[:-period])[period // 2 :]
    window = np.hanning(len(changes) + 2)[1:-1, None]
    power = np.abs(np.fft.rfft(window * changes, axis=0)) ** 2 * period / (4 * np.sum(window**2))
    hz, own_hz = np.fft.rfftfreq(period, sample_s), np.fft.rfftfreq(len(changes), sample_s)
    low, high = np.searchsorted(own_hz, hz - 0.1), np.searchsorted(own_hz, hz + 0.1)
    sums = np.vstack([0 * power[0], np.cumsum(power, axis=0)])
    return np.asarray(np.sqrt((sums[high] - sums[low]) / np.maximum(high - low, 1)[:, None]))


def _shapes(hz: Array, near_hz: Array, pole: complex | None) -> ComplexArray:
    """Return a constant, a slope and a resonance; without a pole, which is in hertz, a bend."""
    x = (hz - near_hz.mean()) / np.ptp(near_hz)
    return (
        np.column_stack([np.ones(len(x)), x, x**2 if pole is None else 1 / (1j * hz - pole)]) + 0j
    )


def _bridges(hz: Array, values: ComplexArray, errors: Array) -> list[_Bridge]:
    bridges = []
    for gap in range(len(hz) - 1):
        first = min(max(gap - _NEAREST // 2, 0), len(hz) - _NEAREST)
        near = slice(first, first + _NEAREST)
        # No bridge is exact, so no signal counts as better known than to a few per cent.
        sizes = np.sqrt(np.mean(errors[near] ** 2 + np.abs(0.02 * values[near]) ** 2, axis=0))
        scaled = values[near] / (sizes + 1e-300)
        places_hz = np.linspace(hz[near][0], hz[near][-1], 12 * (_NEAREST - 1) + 1)
        poles = np.outer(1j - _DAMPING_RATIOS, places_hz).ravel()
        plain = _shapes(hz[near], hz[near], None)
        shapes = np.repeat(plain[None], len(poles) + 1, axis=0)
        shapes[1:, :, 2] = 1 / (1j * hz[near] - poles[:, None])
        bases = np.linalg.qr(shapes).Q
        misfits = np.sum(np.abs(scaled - bases @ (bases.conj().mT @ scaled)) ** 2, axis=(1, 2))
        misfits /= max(misfits.min() / (2 * (_NEAREST - 3) * scaled.shape[1]), 1)
        if misfits[0] - misfits.min() < 12 + 2 * scaled.shape[1]:
            bridges.append(_Bridge(near, None, None))
            continue
        allowed = poles[misfits[1:] < misfits.min() + 4]
        bridges.append(_Bridge(near, poles[misfits[1:].argmin()], allowed[allowed.real.argmax()]))
    return bridges
