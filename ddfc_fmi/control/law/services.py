"""The local services that an operator can buy instead: fast droop, and a relay's block of power."""

from math import copysign

import numpy as np

from ddfc_fmi.control.arrays import lag_gain, lag_response
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.margins.tuning import DEFAULT_BAND_HZ, Margins, highest_gain

_DEVICE_LAG_S = 0.05  # of the meter, and again of the converter
_RELEASE_S = 30.0  # slow enough for governors to take the block over


class FastDroop:
    """Power in proportion to the frequency deviation beyond a deadband."""

    def __init__(self, gain_mw_per_hz: float, deadband_hz: float) -> None:
        self._gain_mw_per_hz, self._deadband_hz = gain_mw_per_hz, deadband_hz

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Return the power asked of the area's IBRs, in MW."""
        inside_hz = min(max(df_hz, -self._deadband_hz), self._deadband_hz)
        return self._gain_mw_per_hz * (inside_hz - df_hz)


def droop_gain_mw_per_hz(response: Response, sample_s: float, delay: int, margin: float) -> float:
    """Return the highest droop that keeps `margin` on the area alone; `delay` is in samples."""
    margins = Margins(response, sample_s, DEFAULT_BAND_HZ)
    devices = lag_response(lag_gain(_DEVICE_LAG_S, sample_s), margins.z) ** 2
    loop = devices * margins.z ** -(delay + 1.0) / margins.response
    most = float(np.abs(margins.response).max())
    return highest_gain(lambda gain: margins.of_loop(gain * loop), margin, 1e-6 * most, most)


class FrequencyRelay:
    """A block of power when the frequency passes a trigger, either way.

    The block is held for `hold_s` and then ramped out, and only then can it fire again. If the
    frequency passes the opposite trigger, the ramp starts early.
    """

    def __init__(
        self, up_mw: float, down_mw: float, trigger_hz: float, hold_s: float, sample_s: float
    ) -> None:
        self._up_mw, self._down_mw, self._trigger_hz = up_mw, down_mw, trigger_hz
        self._hold_samples, self._release_step = round(hold_s / sample_s), sample_s / _RELEASE_S
        self._block_mw, self._share, self._hold_for = 0.0, 0.0, 0

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Advance one sample and return the power asked of the area's IBRs, in MW."""
        if not self._share:
            if abs(df_hz) >= self._trigger_hz:
                self._block_mw = self._up_mw if df_hz < 0 else -self._down_mw
                self._share, self._hold_for = 1.0, self._hold_samples
        elif self._hold_for and copysign(1.0, self._block_mw) * df_hz < self._trigger_hz:
            self._hold_for -= 1
        else:
            self._share, self._hold_for = max(self._share - self._release_step, 0.0), 0
        return self._share * self._block_mw
