"""How well an area's response is known: its intervals, and the measurements beside the fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddfc_fmi.control.arrays import Array, ComplexArray, lag_gain, lag_response
from ddfc_fmi.control.fit.field_fit import FieldFit, FitProblem, Stretch, shape_error
from ddfc_fmi.control.fit.response import LAGS_S, ResponseFit, sampling_map
from ddfc_fmi.control.fit.spectral_lines import fourier, probed_lines

_DEVIATIONS = 1.96  # for 95 %
_RADIUS = 2.45  # the same for a complex number, in deviations of either part
# Errors that no length of record averages out, as standard deviations.
_SCALE_ERROR = 0.05  # losses and voltage-dependent load, as a share
_PROMPT_LAG_S = 0.1  # a prompt response that lags looks like less inertia
_WIDEST = 100.0  # times the estimate; stands for no bound
_BANDS_PER_DECADE = 12


@dataclass(frozen=True)
class Point:
    """The response measured about one frequency. Errors are radii of 95 %."""

    hz: float
    real_mw_per_hz: float
    imaginary_mw_per_hz: float
    error_mw_per_hz: float
    fit_error_mw_per_hz: float


@dataclass(frozen=True)
class Confidence:
    """What was measured of an area, before any stated bias. Intervals are of 95 %."""

    inertia_mws_per_hz: tuple[float, float]
    response_mw_per_hz: tuple[float, float]
    fitted_mw_per_hz: float
    excursion_hz: float
    """The rms frequency deviation of the stretch that moved it most."""
    points: tuple[Point, ...]


def summary(fit: FieldFit, sample_s: float) -> ResponseFit:
    """Return a field fit in the terms of a plain one."""
    rows, targets, shapes = fit.problem
    signal = float(np.linalg.norm(rows @ fit.weights))
    error = np.sqrt(np.count_nonzero(fit.weights) * _misfit_scale(fit))
    # Every third pair of lines is held out in turn; the last row is the prior.
    folds, errors = np.append(np.arange(len(rows) - 1) // 2 % 3, -1), 0.0
    for held in (folds == fold for fold in range(3)):
        weights, _ = FitProblem(rows[~held], targets[~held], shapes).solve()
        errors += np.sum((targets[held] - rows[held] @ weights) ** 2)
    return ResponseFit(
        fit.response,
        float(_inertia_row(fit, sample_s) @ fit.weights),
        float(error / signal) if signal else np.inf,
        max(float(1 - np.sqrt(errors) / (np.linalg.norm(targets) or 1)), 0.0),
    )


def confidence(
    fit: FieldFit, used: ResponseFit, stretches: Sequence[Stretch], sample_s: float, band_hz: float
) -> Confidence:
    """Return the confidence in `used`: the same fit, or a plain one of a quiet record."""
    scale = np.sqrt(_misfit_scale(fit))
    # The same least squares in a few rows, since it is solved many times.
    square = np.linalg.qr(np.column_stack(fit.problem[:2]) / scale).R
    problem = FitProblem(square[:, :-1], square[:, -1], fit.problem.shapes)
    steady, inertia = used.response.steady_mw_per_hz, used.inertia_mws_per_hz
    lagging = _PROMPT_LAG_S * np.abs(fit.weights[1:3].sum())
    inertia_error = float(np.hypot(_SCALE_ERROR * inertia, lagging))
    steady_row = np.append(0.0, np.ones(len(fit.weights) - 1))
    size = steady + inertia / sample_s
    inertias = _interval(
        problem, _inertia_row(fit, sample_s), inertia, inertia_error, size * sample_s
    )
    if fit.meter_error and inertia > 0:  # too large a share to be the same either way
        logs = np.log(np.maximum(np.divide(inertias, inertia), 1 / _WIDEST))
        low, high = inertia * np.exp([-1, 1] * np.hypot(logs, _DEVIATIONS * fit.meter_error))
        inertias = float(low), float(high)
    return Confidence(
        inertias,
        _interval(problem, steady_row, steady, _SCALE_ERROR * steady, size),
        steady,
        max(float(np.sqrt(np.mean(s.segment.df_hz**2))) for s in stretches),
        _points(fit, problem, stretches, sample_s, band_hz),
    )


def _inertia_row(fit: FieldFit, sample_s: float) -> Array:
    if fit.meter_error:
        return np.asarray(np.linalg.inv(sampling_map(LAGS_S, sample_s))[0])
    # Damping acts at the end of each period, which hides half a period of it in the inertia.
    return np.array([1.0, sample_s / 2, *[0.0] * len(LAGS_S)])


def _misfit_scale(fit: FieldFit) -> float:
    """Return how much larger the squared errors are than the noise accounts for, at least 1."""
    rows, targets, _ = fit.problem
    freedom = max(len(rows) - int(np.count_nonzero(fit.weights)), 1)
    return max(float(np.sum((targets - rows @ fit.weights) ** 2)) / freedom, 1.0)


def _interval(
    problem: FitProblem, row: Array, used: float, lasting_error: float, size: float
) -> tuple[float, float]:
    """Return the values of `row @ weights` that the data allow, by its profile likelihood."""
    weights, least = problem.solve()
    best, stiffness = float(row @ weights), 1e4 / max(abs(used), 1e-3 * size)
    rows = np.vstack([problem.rows, stiffness * row])

    def reach(farthest: float) -> float:
        near, far = 1e-3 * farthest, farthest
        for _ in range(10):
            middle = np.sign(farthest) * np.sqrt(near * far)
            held = FitProblem(rows, np.append(problem.targets, stiffness * (best + middle)), shapes)
            allowed = held.solve()[1] - least < _DEVIATIONS**2
            near, far = (middle, far) if allowed else (near, middle)
        return float(np.hypot(far, _DEVIATIONS * lasting_error))

    shapes = problem.shapes
    low, high = best - reach(-best), best + reach(_WIDEST * max(best, used, 1e-3 * size))
    return max(min(low, used), 0.0), max(high, used)


def _points(
    fit: FieldFit,
    problem: FitProblem,
    stretches: Sequence[Stretch],
    sample_s: float,
    band_hz: float,
) -> tuple[Point, ...]:
    """Return the ratio of power to frequency in narrow bands, where it stands out from noise."""
    parts = []
    for stretch, noise in zip(stretches, fit.noises, strict=True):
        net_mw, df_hz = stretch.segment
        misfit_mw = net_mw - fit.response.reconcile(df_hz, sample_s).net_injection_mw
        table = np.column_stack([df_hz[1:], misfit_mw])
        if stretch.probing_mw is None:
            hz, phasors = fourier(table, sample_s, band_hz)
        else:
            lines, _ = probed_lines(table, stretch.probing_mw, sample_s, band_hz)
            hz, phasors = lines.hz[::2], lines.table[::2] + 1j * lines.table[1::2]
        if not stretch.inertia_only:
            parts.append((hz, phasors / np.sqrt(noise.variance(hz))[:, None]))
    hz = np.concatenate([part[0] for part in parts])
    moved, misfit = np.vstack([part[1] for part in parts]).T
    rng = np.random.default_rng(0)
    errors = rng.standard_normal((60, len(problem.targets)))
    others = [problem._replace(targets=problem.targets + error).solve()[0] for error in errors]
    bands, points = np.floor(_BANDS_PER_DECADE * np.log10(hz) + 1e-6), []
    for inside in (bands == band for band in np.unique(bands)):
        if not (power := float(np.sum(np.abs(moved[inside]) ** 2))):
            continue
        centre_hz = hz[inside] @ np.abs(moved[inside]) ** 2 / power
        terms = _terms(centre_hz, sample_s)
        fitted, error = terms @ fit.weights, _RADIUS / np.sqrt(power)
        if error < 1.5 * abs(fitted):
            value = fitted + np.vdot(moved[inside], misfit[inside]) / power
            spread = np.quantile(np.abs((others - fit.weights) @ terms), 0.95)
            band = np.hypot(spread, _DEVIATIONS * shape_error(centre_hz) * abs(fitted))
            numbers = (centre_hz, value.real, value.imag, error, band)
            points.append(Point(*(float(f"{number:.5g}") for number in numbers)))
    return tuple(points)


def _terms(hz: float, sample_s: float) -> ComplexArray:
    """Return the response of each of K's regressors."""
    z = np.exp(np.array(2j * np.pi * hz * sample_s))
    lags = [lag_response(lag_gain(lag_s, sample_s), z) for lag_s in LAGS_S]
    return np.array([(1 - 1 / z) / sample_s, 1, *lags], dtype=np.complex128)
