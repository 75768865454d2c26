"""An area's frequency response K, the power it takes up when its frequency moves, from a record.

Frequency is measured almost exactly and power is not, so power is regressed on frequency. The
weights are kept non-negative. That is a prior about the physics: an area resists a change of
frequency. It also makes the forward model 1 / K stable. The fast weights are let go negative only
where the record clearly calls for it, as under a hydro governor, whose first move is the wrong way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ddfc_fmi.control.arrays import Array, ComplexArray, lag, lag_gain, lag_response

LAGS_S = (0.3, 1.0, 4.0, 12.0)

# K is a non-negative sum of shapes, each a row of weights on df/dt, f, and f behind each lag.
# Inertia comes with a trace of damping, less than any load gives, so that 1 / K always settles.
_UNIT = np.eye(2 + len(LAGS_S))
RESISTING = np.vstack([_UNIT[0] + _UNIT[1] / 30, _UNIT[1], _UNIT[3:]])
_FAMILIES = (  # each with the number of unknowns that it adds
    (0, RESISTING),
    (1, np.vstack([RESISTING, _UNIT[2], -_UNIT[2]])),
    (3, np.vstack([RESISTING, _UNIT[2], -_UNIT[1:4]])),
)
_PROMPT_SHARE = 0.3  # of a reheat turbine's response; the rest takes 4 to 12 s
_LEAST_FREEDOM = 20  # with less, a richer fit cannot be told from a fit of the noise
# With less uncertainty than this, a record began at rest. Unknown lag states would only fit its
# rounding, and after a single step they can stand in for the slow response itself.
_EXACT = 0.002
_CALMEST = 0.25  # of the whole record's power; its last 30 % usually hold twice that


class Segment(NamedTuple):
    """An unbroken stretch of one area's record."""

    net_injection_mw: Array
    """Shape (T - 1,): IBR set-points less tie export, from each sample to the next."""
    df_hz: Array
    """Shape (T,)."""


@dataclass(frozen=True)
class Response:
    """Power = inertia * df/dt + damping * f + the sum of weight * f behind a first-order lag."""

    inertia_mws_per_hz: float
    damping_mw_per_hz: float
    lags_s: tuple[float, ...]
    lag_weights_mw_per_hz: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.lags_s) != len(self.lag_weights_mw_per_hz) or min(self.lags_s, default=1) <= 0:
            raise ValueError("each lag needs a time above zero and a weight")

    @property
    def steady_mw_per_hz(self) -> float:
        """The power taken up per hertz once every lag has settled."""
        return self.damping_mw_per_hz + sum(self.lag_weights_mw_per_hz)

    def at_least(self, steady_mw_per_hz: float) -> "Response":
        """Return the response with what it lacks of a steady response added, as steam governors."""
        lacking = steady_mw_per_hz - self.steady_mw_per_hz
        if lacking <= 0:
            return self
        lags = dict(zip(self.lags_s, self.lag_weights_mw_per_hz, strict=True))
        for lag_s in LAGS_S[-2:]:
            lags[lag_s] = lags.get(lag_s, 0.0) + (1 - _PROMPT_SHARE) / 2 * lacking
        damping = self.damping_mw_per_hz + _PROMPT_SHARE * lacking
        lags_s, weights = zip(*sorted(lags.items()), strict=True)
        return Response(self.inertia_mws_per_hz, damping, lags_s, weights)

    def resampled(self, sample_s: float, new_s: float) -> "Response":
        """Return the same K for another sample period."""
        weights = (self.inertia_mws_per_hz, self.damping_mw_per_hz, *self.lag_weights_mw_per_hz)
        physical = np.linalg.solve(sampling_map(self.lags_s, sample_s), weights)
        inertia, damping, *lags = (sampling_map(self.lags_s, new_s) @ physical).tolist()
        return Response(inertia, damping, self.lags_s, tuple(lags))

    def at(self, z: ComplexArray, sample_s: float) -> ComplexArray:
        """Evaluate K, from frequency to the net injection over the period that led to it."""
        total = self.inertia_mws_per_hz * (1 - 1 / z) / sample_s + self.damping_mw_per_hz
        for lag_s, weight in zip(self.lags_s, self.lag_weights_mw_per_hz, strict=True):
            total = total + weight * lag_response(lag_gain(lag_s, sample_s), z)
        return np.asarray(total, dtype=np.complex128)

    def is_stable(self, sample_s: float) -> bool:
        """Tell whether 1 / K, from power to frequency, settles."""
        if self.inertia_mws_per_hz < 0 or self.steady_mw_per_hz <= 0:
            return False
        inertia = self.inertia_mws_per_hz / sample_s
        gains = np.array([lag_gain(lag_s, sample_s) for lag_s in self.lags_s])
        weights = np.array(self.lag_weights_mw_per_hz)
        at_once = inertia + self.damping_mw_per_hz + weights @ gains
        if at_once <= 0:
            return False
        # One step of the frequency and the lags when no power is injected.
        frequency = np.append(inertia, weights * (gains - 1)) / at_once
        step = np.outer(np.append(1, gains), frequency) + np.diag(np.append(0, 1 - gains))
        return bool(np.abs(np.linalg.eigvals(step)).max() < 1)

    def reconcile(self, df_hz: Array, sample_s: float) -> Segment:
        """Return the record as it would read, from rest, with a perfect power meter."""
        weights = (self.inertia_mws_per_hz, self.damping_mw_per_hz, *self.lag_weights_mw_per_hz)
        return Segment(regressors(df_hz, sample_s, self.lags_s) @ weights, df_hz - df_hz[0])


class ResponseFit(NamedTuple):
    """A response, and how far to trust it."""

    response: Response
    inertia_mws_per_hz: float
    """That of the plainest fit, since a richer one trades inertia against its fast weights."""
    uncertainty: float
    """Standard error of the fitted power over its size."""
    held_out_fit: float
    """1 - |error| / |signal|, or 0, on the last 30 % of the record for a fit made without it."""


def fit_response(segments: Sequence[Segment], sample_s: float, band_hz: float) -> ResponseFit:
    """Fit K below `band_hz`. Each segment has its own offsets and need not start at rest."""
    tables = [
        np.column_stack([regressors(df_hz, sample_s, LAGS_S), net_mw]) for net_mw, df_hz in segments
    ]
    weights, plain, uncertainty = _fit(tables, sample_s, band_hz)
    splits = [round(0.7 * len(table)) for table in tables]
    early, _, _ = _fit(
        [t[:split] for t, split in zip(tables, splits, strict=True)], sample_s, band_hz
    )
    late = np.vstack(
        [
            _in_band(t[split:], sample_s, band_hz)[1:]
            for t, split in zip(tables, splits, strict=True)
        ]
    )
    # After a step the last rows hardly move, and are judged against the record's usual power.
    usual = np.vstack([_in_band(table, sample_s, band_hz)[1:, -1:] for table in tables])
    signal = np.maximum(np.linalg.norm(late[:, -1]), _CALMEST * np.linalg.norm(usual))
    error = min(float(np.linalg.norm(late[:, -1] - late[:, :-1] @ early) / (signal or 1)), 1)
    # Damping acts at the end of each period, which hides half a period of it in the inertia.
    inertia = float(plain[0] + plain[1] * sample_s / 2)
    return ResponseFit(response_of(weights), inertia, uncertainty, float(1 - error))


def regressors(df_hz: Array, sample_s: float, lags_s: Sequence[float]) -> Array:
    """Return the columns df/dt, f, and f behind each lag, for each period between samples."""
    # Damping acts on the end of each period, not its middle. The span is the same, but the pole
    # of 1 / K then stays positive, so the predictor of an area without inertia does not ring.
    moved_hz = df_hz[1:] - df_hz[0]
    lagged = [lag(moved_hz, lag_gain(lag_s, sample_s)) for lag_s in lags_s]
    return np.column_stack([np.diff(df_hz) / sample_s, moved_hz, *lagged])


def _in_band(table: Array, sample_s: float, band_hz: float) -> Array:
    """Keep the columns' cosine components up to `band_hz`. White noise stays white in them."""
    from scipy.fft import dct

    count = int(np.ceil(2 * band_hz * len(table) * sample_s)) + 1
    return np.asarray(dct(table, axis=0, norm="ortho")[:count], dtype=np.float64)


def _fit(tables: Sequence[Array], sample_s: float, band_hz: float) -> tuple[Array, Array, float]:
    """Return the likeliest stable fit by Schwarz's criterion, the plainest, and the uncertainty."""
    from scipy.optimize import nnls

    count = sum(len(_in_band(table[:, :1], sample_s, band_hz)) for table in tables)
    candidates: list[tuple[float, Array, Array, float]] = []
    for decays_s in ((np.inf,), (np.inf, *LAGS_S[1:])):  # from rest, or from unknown lag states
        if candidates and min(candidate[-1] for candidate in candidates) < _EXACT:
            break
        rows = np.vstack([_without(decays_s, table, sample_s, band_hz) for table in tables])
        for extra, shapes in _FAMILIES:
            unknowns = len(decays_s) * len(tables) + extra
            freedom = count - unknowns - len(RESISTING)
            if candidates and freedom < _LEAST_FREEDOM:
                break
            data = rows[:, :-1] @ shapes.T
            scales = np.linalg.norm(data, axis=0) + 1e-300
            solution, residual = nnls(data / scales, rows[:, -1], maxiter=1000)
            weights = solution / scales @ shapes
            if extra and not response_of(weights).is_stable(sample_s):
                continue
            if not extra:
                plain = weights
            signal = float(np.linalg.norm(rows[:, :-1] @ weights))
            error = residual * np.sqrt(np.count_nonzero(solution) / max(freedom, 1))
            score = count * np.log(residual**2 + 1e-300) + unknowns * np.log(count)
            candidates.append((score, weights, plain, float(error / signal) if signal else np.inf))
    return min(candidates, key=lambda candidate: candidate[0])[1:]


def response_of(weights: Array) -> Response:
    """Return the response with these weights on the `regressors` of `LAGS_S`."""
    inertia, damping, *lag_weights = weights.tolist()
    lags = {lag_s: weight for lag_s, weight in zip(LAGS_S, lag_weights, strict=True) if weight}
    return Response(inertia, damping, tuple(lags), tuple(lags.values()))


def _without(decays_s: Sequence[float], table: Array, sample_s: float, band_hz: float) -> Array:
    """Return the in-band part of `table` that decays of any size cannot explain."""
    decays = np.exp(-np.outer(np.arange(len(table)) * sample_s, 1 / np.array(decays_s)))
    basis, _ = np.linalg.qr(_in_band(decays, sample_s, band_hz))
    rows = _in_band(table, sample_s, band_hz)
    return np.asarray(rows - basis @ (basis.T @ rows), dtype=np.float64)


def sampling_map(lags_s: Sequence[float], sample_s: float) -> Array:
    """Return the matrix from K's weights in continuous time to those of a `Response`.

    Both are ordered as the `regressors`. The map is exact for a frequency that runs straight from
    sample to sample. The first weight in continuous time is the physical inertia.
    """
    matrix = np.eye(2 + len(lags_s))
    matrix[0, 1] = -sample_s / 2
    for column, lag_s in enumerate(lags_s, 2):
        periods = sample_s / lag_s
        pole, mean = np.exp(-periods), -np.expm1(-periods) / periods
        lagged = (mean / pole) ** 2
        matrix[0, column] = sample_s * (lagged * pole - 0.5 - (1 - mean) / periods)
        matrix[1, column], matrix[column, column] = 1 - lagged, lagged
    return matrix
