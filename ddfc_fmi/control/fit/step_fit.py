"""Fitting the seconds about one sudden step in an area's power: its size, and the area's response.

The power balance is integrated once, so that the noise of the frequency is not differentiated:

    integral of (net injection - K f) = size * (time since the step) + disturbances

The disturbances are meter noise, wandering load, swings between the meter and the rest of the area,
and reserves that K leaves out. Each is a Gaussian process whose strength is found from the record
(MacKay's evidence rule), so the intervals are as wide as this record calls for.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import LAGS_S, Response, Segment, regressors, sampling_map

BEFORE_S = 10.0  # a longer run-up says little more of the load's level at the step
WEIGHTS = 2 + len(LAGS_S)
"""K has this many weights in continuous time: inertia, damping, and one for each lag."""

RESPONSE_SPREAD = np.array([0.2, 0.15, 0.4, 1.0, 1.0])
"""How far the damping and each lag's weight may be from a guess, as shares of the whole response.

Little of a grid's response is prompt. At slow samples only that tells it from inertia.
"""
LEAST_RESPONSE_PER_S = 0.4
"""The scale of an unknown response, in MW/Hz for each MW s/Hz of inertia."""
SWING_SHARE = 0.85
"""In an area with ties, how much of a swing that K leaves out is taken to be the meter's own.

The rest is a true swing of the area's power. All of it would overstate the inertia, and none
would understate it. Without ties, everything is known through the frequency alone.
"""

_TIED_SIZE_ERROR = 0.1  # of a known size: the area's losses and voltages change with the trip
_FINEST_S = 0.1  # swings of up to 2 Hz are seen at this spacing
_THINNING_S = 2.5  # the spacing grows by `_FINEST_S` in this long, away from the step
_SWINGS_HZ = (0.25, 0.37, 0.55, 0.8, 1.2, 1.8)
_SWING_WIDTH = 0.15  # of each band, as a share of its frequency
_SWING_DECAY_S = 3.5
_BURST_S = 0.35  # a meter reads the jump of the voltage's phase as frequency for this long
_WAKING_S = 0.5  # the fastest reserves take about this long
_HANDOVER_S = 6.0  # in about this long, K's slow lags come to stand for a reserve
_ROUNDS = 8
_PRIOR_COUNT = 1.0  # the usual strength of a disturbance counts as this many observations of it
_FLOOR = 1e-4  # of the step's size, in MW s: keeps a record without noise solvable


class Window(NamedTuple):
    """Where a step is, in seconds from the segment's first row.

    Attributes:
        start_s, onset_s, end_s: The stretch to fit, and the step in it.
        scale_mw: The rough size of the step.
        stirred_mw: The size of an earlier step whose swings may still go on.
    """

    start_s: float
    onset_s: float
    end_s: float
    scale_mw: float
    stirred_mw: float = 0.0


class StepFit(NamedTuple):
    """The step's size, and what to add to the weights of K, with their joint covariance."""

    size_mw: float
    weights: Array
    covariance: Array
    """The size comes last."""
    jump_mws: float
    """The energy lost at once: a brief pulse's, or that of a step which came before `onset_s`."""
    jump_error_mws: float

    @property
    def size_error_mw(self) -> float:
        """The standard deviation of the size."""
        return float(np.sqrt(self.covariance[-1, -1]))


@dataclass(frozen=True)
class Balance:
    """An area's record as energies in MW s, from its first row.

    Attributes:
        unexplained: The integral of the net injection less K f, shape (T,).
        terms: The integral of the power that each weight of K takes, shape (T, `WEIGHTS`).
        inertia_mws_per_hz: The physical inertia in K.
        tied: The area's power is metered at ties. If not, all is known through the frequency.
    """

    sample_s: float
    unexplained: Array
    terms: Array
    inertia_mws_per_hz: float
    tied: bool

    @classmethod
    def of(
        cls, segment: Segment, sample_s: float, response: Response, inertia: float, tied: bool
    ) -> "Balance":
        """Return the balance of a segment under `response`, whose physical inertia is given."""
        net_mw, df_hz = segment
        left_mw = net_mw - response.reconcile(df_hz, sample_s).net_injection_mw
        powers = regressors(df_hz, sample_s, LAGS_S) @ sampling_map(LAGS_S, sample_s)
        energies = np.cumsum(np.column_stack([left_mw, powers]), axis=0) * sample_s
        energies = np.vstack([np.zeros(1 + WEIGHTS), energies])
        return cls(sample_s, energies[:, 0], energies[:, 1:], inertia, tied)

    @property
    def df_hz(self) -> Array:
        """The frequency, from that of the first row."""
        return self.terms[:, 0]

    def rows(self, start_s: float, end_s: float) -> slice:
        """Return the rows between two times."""
        first = max(int(np.ceil(start_s / self.sample_s - 1e-6)), 0)
        return slice(first, min(int(end_s / self.sample_s + 1e-6) + 1, len(self.unexplained)))


def fit_step(
    balance: Balance,
    window: Window,
    means: Array,
    deviations: Array,
    size_mw: float | None = None,
    swing_share: float = SWING_SHARE,
) -> StepFit:
    """Fit one step. `size_mw` is its size, if that is known.

    `means` and `deviations` are a Gaussian prior on what to add to the weights of K.
    `swing_share` matters only in an area with ties.
    """
    from scipy.linalg import cho_factor, cho_solve

    rows, scale = _thinned(balance, window), window.scale_mw
    time_s = rows * balance.sample_s - window.onset_s
    after_s = np.maximum(time_s, 0)
    energy = (balance.unexplained[rows] - balance.unexplained[rows[0]]) / scale
    terms = (balance.terms[rows] - balance.terms[rows[0]]) * deviations / scale
    energy = energy - terms @ (means / deviations) - (size_mw or 0.0) / scale * after_s
    kernels, usual, in_frequency = _disturbances(time_s, balance, window, swing_share)
    # The unknowns, each with a prior of 0 +- 1: the weights, the size, a level and a slope.
    size_spread = (
        30.0 if size_mw is None else _TIED_SIZE_ERROR if balance.tied and size_mw else 1e-6
    )
    known = np.column_stack([terms, size_spread * after_s, np.full(len(rows), 1e3), 1e2 * time_s])
    strengths, found, basis = usual.copy(), np.zeros(known.shape[1]), known.copy()
    identity, flat = np.eye(len(rows)), kernels.reshape(len(kernels), -1)
    for last in np.arange(_ROUNDS) == _ROUNDS - 1:
        covariance = (strengths @ flat).reshape(identity.shape) + _FLOOR**2 * identity
        inverse = cho_solve(cho_factor(covariance, check_finite=False), identity)
        for _ in range(3):
            # The frequency is a regressor, yet holds noise and swings. With those taken out of it
            # this is total least squares, which does not shrink the inertia.
            weighted = inverse @ basis
            posterior = np.linalg.inv(basis.T @ weighted + np.eye(len(found)))
            found = posterior @ (weighted.T @ (energy - known @ found + basis @ found))
            pull = inverse @ (energy - known @ found)
            inertia = balance.inertia_mws_per_hz + means[0] + deviations[0] * found[0]
            in_meter = (strengths * in_frequency) @ (kernels @ pull)
            basis[:, 0] = known[:, 0] + in_meter * deviations[0] / max(inertia, deviations[0] / 10)
        projector = inverse - weighted @ posterior @ weighted.T
        if not last:
            seen = strengths**2 * (kernels @ pull @ pull) + _PRIOR_COUNT * usual
            strengths = seen / (strengths * (flat @ projector.ravel()) + _PRIOR_COUNT)
    units = np.append(deviations, size_spread * scale)
    values = found[: WEIGHTS + 1] * units + np.append(means, size_mw or 0.0)
    jump = strengths[0] * (time_s > 0)
    return StepFit(
        float(values[-1]),
        values[:-1],
        posterior[: WEIGHTS + 1, : WEIGHTS + 1] * np.outer(units, units),
        float(scale * jump @ pull),
        float(scale * np.sqrt(max(strengths[0] - jump @ projector @ jump, 0))),
    )


def _thinned(balance: Balance, window: Window) -> np.ndarray:
    """Return the rows to fit: every one near the step, and ever fewer away from it."""
    growth = np.expm1(np.arange(400) * _FINEST_S / _THINNING_S) * _THINNING_S
    time_s = window.onset_s + np.concatenate([-growth[::2], growth])
    rows, inside = np.round(time_s / balance.sample_s), balance.rows(window.start_s, window.end_s)
    return np.unique(np.clip(rows, inside.start, inside.stop - 1).astype(int))


def _disturbances(
    time_s: Array, balance: Balance, window: Window, swing_share: float
) -> tuple[Array, Array, Array]:
    """Return each disturbance's covariance, usual strength, and share that is in the frequency.

    Strengths are variances for a step of 1 MW, and were chosen on simulated trips. The first
    disturbance is a jump at the step.
    """
    after_s, since_s = np.maximum(time_s, 0), time_s - time_s[0]
    later, stirred = (time_s > 0) * 1.0, window.stirred_mw / window.scale_mw
    woken_s = np.maximum(time_s[:, None] - _wakings_s(balance, window), 0)
    woken = _HANDOVER_S * np.expm1(-woken_s / _HANDOVER_S)
    swing, load = (swing_share, 0.0) if balance.tied else (1.0, 1.0)
    parts = [
        (np.outer(later, later), 0.2 * balance.sample_s + 0.03, load),  # its time is not exact
        (np.eye(len(time_s)), 0.005 + 0.02 * stirred, 1.0),  # meter noise
        (np.diag(later), 0.02, 1.0),  # which may grow after the step
        (np.diag(np.abs(time_s) < _BURST_S) * 1.0, 0.05, 1.0),
        (_walk_energy(since_s), 0.005 + 0.02 * stirred, load),  # wander
        (_walk_energy(after_s), 0.02, load),  # limits, and governors unlike K
        (woken @ woken.T / woken.shape[1], 0.3, load),  # deadbands and fast reserves
    ]
    if balance.tied:  # the noise of the ties' meters
        parts.append((np.minimum.outer(since_s, since_s), 0.01, 0.0))
    fading = later * np.exp(-after_s / _SWING_DECAY_S)
    for turn in 2 * np.pi * np.array(_SWINGS_HZ):
        going, at_step = _band(turn * (time_s[:, None] - time_s)), _band(turn * time_s)
        from_rest = (going - np.outer(at_step, at_step)) * np.outer(fading, fading)
        parts += [(going, (0.003 + 0.05 * stirred) / turn, swing), (from_rest, 0.3 / turn, swing)]
    kernels, sizes, shares = zip(*parts, strict=True)
    return np.array(kernels), np.array(sizes) ** 2, np.array(shares)


def _band(angle: Array) -> Array:
    """Return the correlation of a swing with itself, `angle` radians later."""
    return np.asarray(np.cos(angle) * np.exp(-((_SWING_WIDTH * angle) ** 2) / 2))


def _wakings_s(balance: Balance, window: Window) -> Array:
    """Return when reserves may have set in: soon after the frequency passed each of ten levels."""
    rows = balance.rows(window.onset_s - balance.sample_s, window.end_s)
    time_s = np.arange(rows.start, rows.stop) * balance.sample_s - window.onset_s
    moved_hz = np.abs(balance.df_hz[rows] - balance.df_hz[rows.start]) * (time_s > _BURST_S)
    reached_hz = np.maximum.accumulate(moved_hz)
    levels_hz = np.linspace(0.15, 0.95, 10) * reached_hz[-1]
    return np.asarray(np.interp(levels_hz, reached_hz, time_s) + _WAKING_S)


def _walk_energy(time_s: Array) -> Array:
    """Return the covariance of the integral of a random walk that starts at time 0."""
    first, second = np.minimum.outer(time_s, time_s), np.maximum.outer(time_s, time_s)
    return np.asarray(first**2 * (3 * second - first) / 6)
