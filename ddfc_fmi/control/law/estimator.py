"""What an area's controller is, and the running form of the response that two of them share."""

from typing import Protocol

from ddfc_fmi.control.arrays import lag_gain
from ddfc_fmi.control.fit.response import Response


class Estimator(Protocol):
    """What a controller is: one per area, updated once a sample."""

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Return the area's estimated imbalance in MW; positive is a deficit.

        Args:
            net_injection_mw: IBR set-points less tie export over the sample period that ended
                when the frequency was measured.
            df_hz: The newest frequency deviation to have arrived.
        """
        ...


class Uptake:
    """The power K f that an area takes up, sample by sample, from rest."""

    def __init__(self, response: Response, sample_s: float) -> None:
        self.inertia_mw_per_hz = response.inertia_mws_per_hz / sample_s
        self._damping_mw_per_hz = response.damping_mw_per_hz
        self._lags = [
            [lag_gain(lag_s, sample_s), weight, 0.0]
            for lag_s, weight in zip(response.lags_s, response.lag_weights_mw_per_hz, strict=True)
        ]
        self._last_hz = 0.0

    def update(self, df_hz: float) -> tuple[float, float]:
        """Advance one sample; return the power taken up, and the inertia's part of it, in MW."""
        inertial_mw = self.inertia_mw_per_hz * (df_hz - self._last_hz)
        taken_mw = inertial_mw + self._damping_mw_per_hz * df_hz
        for lag in self._lags:
            gain, weight, lagged_hz = lag
            lag[2] = lagged_hz = lagged_hz + gain * (df_hz - lagged_hz)
            taken_mw += weight * lagged_hz
        self._last_hz = df_hz
        return taken_mw, inertial_mw
