"""An area's frequency response K, the power it takes up when its frequency moves, from a record.

Frequency is measured almost exactly and power is not, so power is regressed on frequency. The
weights are kept non-negative. That is a prior about the physics: an area resists a change of
frequency. It also makes the forward model 1 / K stable.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ddfc_fmi.control.arrays import Array, ComplexArray, lag, lag_gain, lag_response

LAGS_S = (1.0, 4.0, 12.0)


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

    def at(self, z: ComplexArray, sample_s: float) -> ComplexArray:
        """Evaluate K, from frequency to the net injection over the period that led to it."""
        total = self.inertia_mws_per_hz * (1 - 1 / z) / sample_s + self.damping_mw_per_hz
        for lag_s, weight in zip(self.lags_s, self.lag_weights_mw_per_hz, strict=True):
            total = total + weight * lag_response(lag_gain(lag_s, sample_s), z)
        return np.asarray(total, dtype=np.complex128)

    def reconcile(self, df_hz: Array, sample_s: float) -> Segment:
        """Return the record as it would read, from rest, with a perfect power meter."""
        weights = (self.inertia_mws_per_hz, self.damping_mw_per_hz, *self.lag_weights_mw_per_hz)
        return Segment(_regressors(df_hz, sample_s, self.lags_s) @ weights, df_hz - df_hz[0])


class ResponseFit(NamedTuple):
    """A response, and how far to trust it."""

    response: Response
    uncertainty: float
    """Standard error of the fitted power over its size."""
    held_out_fit: float
    """1 - |error| / |signal| on the last 30 % of the record, for a fit made without it."""


def fit_response(segments: Sequence[Segment], sample_s: float, band_hz: float) -> ResponseFit:
    """Fit K below `band_hz`. Each segment has its own offsets and need not start at rest."""
    tables = [
        np.column_stack([_regressors(df_hz, sample_s, LAGS_S), net_mw])
        for net_mw, df_hz in segments
    ]
    weights, uncertainty = _fit(tables, sample_s, band_hz)
    splits = [round(0.7 * len(table)) for table in tables]
    early, _ = _fit([t[:split] for t, split in zip(tables, splits, strict=True)], sample_s, band_hz)
    late = np.vstack(
        [
            _in_band(t[split:], sample_s, band_hz)[1:]
            for t, split in zip(tables, splits, strict=True)
        ]
    )
    error = np.linalg.norm(late[:, -1] - late[:, :-1] @ early) / (np.linalg.norm(late[:, -1]) or 1)
    inertia, damping, *lag_weights = weights.tolist()
    response = Response(inertia, damping, LAGS_S, tuple(lag_weights))
    return ResponseFit(response, uncertainty, float(1 - error))


def _regressors(df_hz: Array, sample_s: float, lags_s: Sequence[float]) -> Array:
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


def _fit(tables: Sequence[Array], sample_s: float, band_hz: float) -> tuple[Array, float]:
    """Solve from rest and from unknown lag states; keep the likelier by Schwarz's criterion."""
    from scipy.optimize import nnls

    count = sum(len(_in_band(table[:, :1], sample_s, band_hz)) for table in tables)
    candidates = []
    for decays_s in ((np.inf,), (np.inf, *LAGS_S)):
        rows = np.vstack([_without(decays_s, table, sample_s, band_hz) for table in tables])
        data, power = rows[:, :-1], rows[:, -1]
        scales = np.linalg.norm(data, axis=0) + 1e-300
        solution, residual = nnls(data / scales, power)
        nuisances = len(decays_s) * len(tables)
        freedom = count - nuisances - data.shape[1]
        if candidates and freedom < 20:
            break  # too few samples to tell a moving start from noise
        signal = float(np.linalg.norm(data / scales @ solution))
        noise = residual / np.sqrt(max(freedom, 1))
        uncertainty = noise * np.sqrt(np.count_nonzero(solution)) / signal if signal else np.inf
        score = count * np.log(residual**2 + 1e-300) + nuisances * np.log(count)
        candidates.append((score, solution / scales, float(uncertainty)))
    return min(candidates, key=lambda candidate: candidate[0])[1:]


def _without(decays_s: Sequence[float], table: Array, sample_s: float, band_hz: float) -> Array:
    """Return the in-band part of `table` that decays of any size cannot explain."""
    decays = np.exp(-np.outer(np.arange(len(table)) * sample_s, 1 / np.array(decays_s)))
    basis, _ = np.linalg.qr(_in_band(decays, sample_s, band_hz))
    rows = _in_band(table, sample_s, band_hz)
    return np.asarray(rows - basis @ (basis.T @ rows), dtype=np.float64)
