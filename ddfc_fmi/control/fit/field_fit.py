"""Fitting an area's response K on a grid whose load wanders.

The area's own wander moves its frequency, so a plain regression of power on frequency shrinks K.
Here only those lines of the spectrum count in which something else moved the frequency: the
probing, or an event in another area. Each is weighted by the noise found in the lines about it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddfc_fmi.control.arrays import Array
from ddfc_fmi.control.fit.response import (
    LAGS_S,
    RESISTING,
    Response,
    Segment,
    regressors,
    response_of,
)
from ddfc_fmi.control.fit.spectral_lines import Lines, Noise, every_line, probed_lines

# The columns of a stretch's table: K's regressors, two more derivatives of the frequency, the
# area's set-points with two derivatives, and its net injection.
_K = 2 + len(LAGS_S)
_SECOND, _THIRD, _OWN, _OWN_FIRST, _OWN_SECOND, _NET = range(_K, _K + 6)

_UNIT = np.eye(_K)
_STEAM = np.vstack([RESISTING, _UNIT[2]])
_HYDRO = np.vstack([_STEAM, _UNIT[3] - _UNIT[2]])  # the first move is the wrong way

# What K leaves out, as standard deviations.
_LAG_S = 0.07  # of the frequency meter, and of the IBRs
_LOSSES = 0.03  # of the set-points
_SPRING_HZ = 1.0  # at which the rotors would swing against the place where frequency is measured
_SHAPE_ERROR = 0.04  # of K on any one line, at low frequency
_ONE_MASS_HZ = 0.3  # where that error has doubled, as the area's machines part
# Wander hides how slow the slow response is, so its two lags are taken to weigh about the same.
_SLOW_SPREAD = 0.35  # of the whole response

_LEAST_CLEARANCE = 8.0  # of the frequency's power on a probed line, over the median nearby
_FEWEST_LINES = 20  # from which to tell the noise


class Stretch(NamedTuple):
    """An area's part of an unbroken record.

    Attributes:
        segment: Its net injection and frequency.
        own_mw: The sum of its set-points, shape (T - 1,).
        probing_mw: The sum of each area's set-points, shape (T - 1, areas). None lets every line
            count, as when an event elsewhere moves the frequency, or nothing wanders.
        inertia_only: The governors were asleep, so the stretch says nothing of them.
    """

    segment: Segment
    own_mw: Array
    probing_mw: Array | None
    inertia_only: bool = False


class FitProblem(NamedTuple):
    """Least squares for K's weights, scaled so that each row's error has a variance of one."""

    rows: Array
    targets: Array
    shapes: Array
    """The weights are a non-negative sum of these."""

    def solve(self) -> tuple[Array, float]:
        """Return the weights and the sum of squared errors."""
        from scipy.optimize import nnls

        data = self.rows @ self.shapes.T
        scales = np.linalg.norm(data, axis=0) + 1e-300
        solution, residual = nnls(data / scales, self.targets, maxiter=1000)
        return solution / scales @ self.shapes, float(residual**2)


class FieldFit(NamedTuple):
    """K's weights on the `regressors`, and what is needed to say how well they are known."""

    weights: Array
    problem: FitProblem
    noises: list[Noise]
    """One for each stretch."""
    wander: bool
    """Whether the probing stretches show slow noise that would bias a plain fit."""
    meter_error: float | None = None
    """Set in a fit of trips: the deviation of its inertia, as a share, that no record removes."""

    @property
    def response(self) -> Response:
        """The fitted K."""
        return response_of(self.weights)


def fit_field(stretches: Sequence[Stretch], sample_s: float, band_hz: float) -> FieldFit:
    """Fit K below `band_hz`. Each stretch has its own offsets."""
    moved, rests = zip(*(_split(stretch, sample_s, band_hz) for stretch in stretches), strict=True)
    # Stretches of probing are alike, and may be short, so they share a spectrum of noise.
    groups = [index if s.probing_mw is None else -1 for index, s in enumerate(stretches)]
    pooled = {
        group: _joined([rest for rest, own in zip(rests, groups, strict=True) if own == group])
        for group in groups
    }
    hz, table = _joined(moved)
    table = np.vstack([np.minimum(hz / _ONE_MASS_HZ, 1)[:, None] * table, np.zeros(_NET + 1)])
    weights, _ = FitProblem(table[:, :_K], table[:, _NET], RESISTING).solve()
    for _ in range(3):
        noises = {g: Noise.fitted(rest.hz, _misfit(rest, weights)) for g, rest in pooled.items()}
        tables = [
            _scaled(lines, noises[group], weights, stretch.inertia_only)
            for lines, group, stretch in zip(moved, groups, stretches, strict=True)
        ]
        weights, problem = _best(_without_nuisances(np.vstack(tables), weights), weights, sample_s)
    wander = -1 in pooled and _shows_wander(pooled[-1], weights)
    return FieldFit(weights, problem, [noises[group] for group in groups], wander)


def shape_error(hz: Array) -> Array:
    """Return the share by which an area's true response may differ from any K."""
    return _SHAPE_ERROR * (1 + (hz / _ONE_MASS_HZ) ** 2)


def _split(stretch: Stretch, sample_s: float, band_hz: float) -> tuple[Lines, Lines]:
    """Return the lines to fit, and those in which to measure the noise."""
    net_mw, df_hz = stretch.segment
    columns = regressors(df_hz, sample_s, LAGS_S)
    once = np.gradient(np.column_stack([columns[:, 0], stretch.own_mw]), sample_s, axis=0)
    twice = np.gradient(once, sample_s, axis=0)
    own = [stretch.own_mw, once[:, 1], twice[:, 1]]
    table = np.column_stack([columns, once[:, 0], twice[:, 0], *own, net_mw])
    if stretch.probing_mw is None:
        lines = every_line(table, sample_s, band_hz)
        return lines, lines
    moved, rest = probed_lines(table, stretch.probing_mw, sample_s, band_hz)
    if len(rest.hz) < _FEWEST_LINES:
        return moved, _joined([moved, rest])
    # A line that the probing hardly moved holds little but wander, and would bring back the bias.
    power = np.mean(moved.table[:, 1].reshape(-1, 2) ** 2, axis=1)
    near = np.argsort(np.abs(np.log(moved.hz[::2, None] / rest.hz)), axis=1, kind="stable")[:, :12]
    clear = np.repeat(power > _LEAST_CLEARANCE * np.median(rest.table[near, 1] ** 2, axis=1), 2)
    return Lines(moved.hz[clear], moved.table[clear]), rest


def _joined(parts: Sequence[Lines]) -> Lines:
    return Lines(np.concatenate([p.hz for p in parts]), np.vstack([p.table for p in parts]))


def _misfit(lines: Lines, weights: Array) -> Array:
    return np.asarray(lines.table[:, _NET] - lines.table[:, :_K] @ weights)


def _signal(lines: Lines, weights: Array) -> Array:
    """Return the square of the power that K takes on each line, before its terms cancel."""
    return np.asarray(np.sum((lines.table[:, :_K] * weights) ** 2, axis=1))


def _scaled(lines: Lines, noise: Noise, weights: Array, inertia_only: bool) -> Array:
    variance = noise.variance(lines.hz) + shape_error(lines.hz) ** 2 * _signal(lines, weights)
    table = lines.table / np.sqrt(variance)[:, None]
    if inertia_only:
        governors, _ = np.linalg.qr(table[:, [1, *range(3, _K)]])
        table -= governors @ (governors.T @ table)
    return np.asarray(table)


def _without_nuisances(table: Array, weights: Array) -> Array:
    """Shrink the table in the directions that what K leaves out could explain."""
    inertia, prompt = weights[0], max(weights[1] + weights[2], 0)
    rate = min(prompt / (inertia + 1e-300), 2 * np.pi * _ONE_MASS_HZ)
    late = inertia * table[:, _SECOND] + prompt * table[:, 0]
    later = inertia * table[:, _THIRD] + prompt * table[:, _SECOND]
    spring_s2 = 1 / (2 * np.pi * _SPRING_HZ) ** 2
    nuisances = [
        _LAG_S * late,
        _LAG_S * table[:, _OWN_FIRST],
        _LOSSES * table[:, _OWN],
        spring_s2 * (later + rate * late),
        spring_s2 * (table[:, _OWN_SECOND] + rate * table[:, _OWN_FIRST]),
    ]
    shapes, sizes, _ = np.linalg.svd(np.column_stack(nuisances), full_matrices=False)
    return np.asarray(table - shapes * (1 - 1 / np.hypot(1, sizes)) @ (shapes.T @ table))


def _best(table: Array, last: Array, sample_s: float) -> tuple[Array, FitProblem]:
    """Return the likeliest fit to the table. Its last row is the prior."""
    size = np.abs(last[1:]).sum()
    prior = (_UNIT[-2] - _UNIT[-1]) / (_SLOW_SPREAD * size) if size else np.zeros(_K)
    rows, targets = np.vstack([table[:, :_K], prior]), np.append(table[:, _NET], 0)
    return likeliest(rows, targets, sample_s)


def likeliest(
    rows: Array, targets: Array, sample_s: float, basis: Array = _UNIT
) -> tuple[Array, FitProblem]:
    """Return the likeliest stable fit by Schwarz's criterion. `basis` maps shapes to weights."""
    steam, hydro = (FitProblem(rows, targets, shapes @ basis.T) for shapes in (_STEAM, _HYDRO))
    (plain, misfit), (rich, less) = steam.solve(), hydro.solve()
    if misfit - less > np.log(len(rows)) + 2 and response_of(rich).is_stable(sample_s):
        return rich, hydro
    return plain, steam


def _shows_wander(rest: Lines, weights: Array) -> bool:
    """Tell whether the slow lines hold far more than meter noise or a poor K could put there."""
    power, fast = _misfit(rest, weights) ** 2, rest.hz > 0.1
    if np.count_nonzero(fast) < _FEWEST_LINES / 2:
        return False
    excess = power / (power[fast].mean() + 0.3**2 * _signal(rest, weights) + 1e-300)
    slow = (excess[rest.hz <= top_hz] for top_hz in (0.02, 0.05, 0.1))
    return any(lines.sum() > 3 * len(lines) + 25 for lines in slow)
