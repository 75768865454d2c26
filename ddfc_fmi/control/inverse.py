"""The inverse estimator: the imbalance is the injection that the area's response cannot explain."""

from ddfc_fmi.control.arrays import lag_gain
from ddfc_fmi.control.response import Response


class InverseEstimator:
    """Low-pass the net injection less K f. It has no loop of its own, so it does not overshoot.

    Args:
        response: The area's K.
        gain: The share of the gap that each of the two filter stages closes in a sample.
        sample_s: The sample period.
    """

    def __init__(self, response: Response, gain: float, sample_s: float) -> None:
        self._inertia_mw_per_hz = response.inertia_mws_per_hz / sample_s
        self._damping_mw_per_hz = response.damping_mw_per_hz
        self._lags = [
            [lag_gain(lag_s, sample_s), weight, 0.0]
            for lag_s, weight in zip(response.lags_s, response.lag_weights_mw_per_hz, strict=True)
        ]
        self._gain = gain
        self._last_hz = self._halfway_mw = self._imbalance_mw = 0.0

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Advance one sample and return the estimated imbalance in MW; positive is a deficit."""
        taken_mw = self._inertia_mw_per_hz * (df_hz - self._last_hz)
        taken_mw += self._damping_mw_per_hz * df_hz
        for lag in self._lags:
            gain, weight, lagged_hz = lag
            lag[2] = lagged_hz = lagged_hz + gain * (df_hz - lagged_hz)
            taken_mw += weight * lagged_hz
        self._last_hz = df_hz
        self._halfway_mw += self._gain * (net_injection_mw - taken_mw - self._halfway_mw)
        self._imbalance_mw += self._gain * (self._halfway_mw - self._imbalance_mw)
        return self._imbalance_mw
