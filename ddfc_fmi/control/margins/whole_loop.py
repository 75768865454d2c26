"""The margin of the whole scheme on a measured grid, and gains that keep it.

An estimator is `d = a v - b f`, and the grid answers every area's set-points `u` with every area's
`v` and `f`. With the delay, `u = L u`. `L` would vanish if each area's response were known exactly;
what is left is the misfit, magnified by the grid's swing modes.

The margin is the least singular value of `I - L` over frequency, with the areas scaled to a like
size: no change of each area's loop by less than this makes the scheme unstable. It is zero if an
eigenvalue of `L` crosses the real axis beyond 1, even where it crosses back, since a saturated IBR
or an activation threshold may leave any share of the gain.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddfc_fmi.control.arrays import Array, ComplexArray
from ddfc_fmi.control.law.estimator import Estimator

SAFE_MARGIN = 0.3

_IMPULSE_S = 200.0  # ten times the slowest estimator that is of use
_STEP = 0.85
_MOST_STEPS = 30
_WORTH_A_STEP = 0.02  # of margin
_PRICE_OF_SPEED = 0.15  # halving a gain must add 0.1 to a margin that is already safe

Filters = tuple[ComplexArray, ComplexArray]
"""`a` and `b`, each of shape (frequencies, areas)."""


@dataclass(frozen=True)
class GridLoop:
    """How a grid under droop answers each area's set-points.

    Attributes:
        hz: Rising frequencies, close enough to follow every swing mode.
        frequency_hz_per_mw: Shape (cases, frequencies, answering area, moved area). A margin is
            the least over the cases, such as a rise and a fall of power.
        tie_mw_per_mw: The same for each area's export.
        doubted: The same loop as noise might have it, if it was measured in noise.
        undamped_hz: A swing that takes minutes to calm under droop alone.
    """

    source: Literal["fmu", "record"]
    sample_s: float
    hz: Array
    frequency_hz_per_mw: ComplexArray
    tie_mw_per_mw: ComplexArray
    stable_under_droop: bool = True
    doubted: "GridLoop | None" = None
    undamped_hz: float | None = None

    @cached_property
    def z(self) -> ComplexArray:
        """The frequencies on the unit circle."""
        return np.asarray(np.exp(2j * np.pi * self.hz * self.sample_s))

    @cached_property
    def net_mw_per_mw(self) -> ComplexArray:
        """Each area's net injection over the period that led to a sample."""
        back = 1 / self.z[:, None, None]
        moved = np.diag(np.abs(self.frequency_hz_per_mw).any(axis=(0, 1, 2)))
        return np.asarray(back * moved - (1 + back) / 2 * self.tie_mw_per_mw)


class Margin(NamedTuple):
    """A margin, the frequency that sets it, and the areas most to blame."""

    size: float
    hz: float
    blamed: NDArray[np.bool_]


class ClosedLoop:
    """Estimators on a measured grid, for any delay."""

    def __init__(self, loop: GridLoop, filters: Filters) -> None:
        a, b = filters[0][..., None], filters[1][..., None]
        gain = _balanced(a * loop.net_mw_per_mw - b * loop.frequency_hz_per_mw)
        self._loop, self._a, self._gain = loop, filters[0], gain
        self._sizes = np.linalg.norm(gain, axis=(-1, -2))
        large = self._sizes >= 1
        self._pairs = large[:, 1:] | large[:, :-1]
        near = np.pad(self._pairs, ((0, 0), (1, 0))) | np.pad(self._pairs, ((0, 0), (0, 1)))
        self._eigenvalues = np.zeros(gain.shape[:-1], np.complex128)
        self._eigenvalues[near] = np.linalg.eigvals(gain[near])

    def margin(self, delay: int, most: float = 1.0) -> Margin:
        """Return the margin, up to `most`, with `delay` samples from measurement to set-point."""
        z, gain = self._loop.z, self._gain
        late = z**-delay
        # Where an estimator integrates, a small I - L means slow, not fragile: the return
        # difference at the set-points is larger by the integrator's gain.
        integrating = np.minimum(np.abs(1 - self._a * (late / z)[:, None]), 1)
        distances = (1 - self._sizes) / integrating.max(axis=1)  # at least
        cases, lines = np.nonzero(distances < most)
        difference = np.eye(gain.shape[-1]) - late[lines, None, None] * gain[cases, lines]
        values = np.linalg.svd(difference / integrating[lines, :, None], compute_uv=False)
        distances[cases, lines] = values[:, -1]
        # The sum of the angles needs no tracking of eigenvalues, and jumps only where one of them
        # crosses the real axis beyond 1.
        angles = np.angle(1 - late[:, None] * self._eigenvalues).sum(axis=-1)
        distances[:, :-1][self._pairs & (np.abs(np.diff(angles)) > np.pi)] = 0
        case, line = np.unravel_index(distances.argmin(), distances.shape)
        shares = np.linalg.norm(gain[case, line], axis=1)
        size = min(float(distances[case, line]), most)
        return Margin(size, float(self._loop.hz[line]), shares >= 0.7 * shares.max())


def loop_margin(loop: GridLoop, filters: Filters, delay: int) -> Margin:
    """Return the margin with `delay` samples from a measurement to its set-point."""
    return ClosedLoop(loop, filters).margin(delay)


def filters_of(make: Callable[[], Sequence[Estimator]], loop: GridLoop) -> Filters:
    """Return `a` and `b` of linear estimators, from their answers to a small impulse."""
    count = round(_IMPULSE_S / loop.sample_s)
    back = loop.z[:, None] ** -np.arange(count)

    def spectra(net_mw: float, df_hz: float) -> ComplexArray:
        answers = [
            [own.update(net_mw, df_hz), *(own.update(0.0, 0.0) for _ in range(count - 1))]
            for own in make()
        ]
        return np.asarray(back @ np.transpose(answers) / (net_mw + df_hz))

    return spectra(1e-3, 0.0), -spectra(0.0, 1e-6)


def lowered_gains(
    margin_at: Callable[[Array], Margin], gains: Array, free: NDArray[np.bool_], target: float
) -> Array:
    """Lower the gains of the `free` areas that are to blame, until the margin reaches `target`.

    Once the margin is safe, more of it must be worth the speed that it costs. If it never is safe,
    return the highest gains that come close to the best margin met.
    """
    first, tried = gains, []
    worth, chosen = -np.inf, None
    for _ in range(_MOST_STEPS):
        cost = _PRICE_OF_SPEED * np.log(first / gains).max()
        if target - cost <= worth:
            break
        margin = margin_at(gains)
        tried.append((margin.size, gains))
        if margin.size >= min(SAFE_MARGIN, target) and min(margin.size, target) - cost > worth:
            worth, chosen = min(margin.size, target) - cost, gains
        if margin.size >= target or not (margin.blamed & free).any():
            break
        gains = np.where(margin.blamed & free, _STEP * gains, gains)
    if chosen is not None:
        return chosen
    best = max(size for size, _ in tried)
    if not best:  # still unstable: the lowest gains do the least harm
        return tried[-1][1]
    return next(gains for size, gains in tried if size >= max(best - _WORTH_A_STEP, best / 2))


def _balanced(gain: ComplexArray) -> ComplexArray:
    """Scale the areas so that each gives as much as it takes. No eigenvalue changes."""
    areas = gain.shape[-1]
    power = np.abs(gain) ** 2 * (1 - np.eye(areas))
    floor = 1e-12 * power.sum(axis=(-1, -2))[..., None] + 1e-300
    scales = np.ones(gain.shape[:-1])
    for _ in range(6):
        taken = np.einsum("...ij,...j->...i", power, 1 / scales) + floor
        given = np.einsum("...ij,...i->...j", power, scales) + floor
        scales = np.sqrt(scales * np.sqrt(given / taken))
    scales = np.sqrt(scales)
    return np.asarray(scales[..., None] * gain / scales[..., None, :])
