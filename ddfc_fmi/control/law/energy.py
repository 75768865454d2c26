"""An IBR's store of energy, which narrows its limits as it runs out."""

from math import inf, sqrt

HANDOVER_S = 30.0  # the time in which primary reserves are fully delivered


class Store:
    """Keeps the net energy of an IBR's set-points within `energy_mwh` each way.

    The limit is the power from which a steady ramp reaches zero just as the energy is gone. From
    full power that ramp takes `HANDOVER_S`, or half the store if that is less. An IBR with no
    such limit has a store of infinite energy.
    """

    def __init__(self, energy_mwh: float, low_mw: float, high_mw: float, sample_s: float) -> None:
        self._energy_mws, self._sample_s = 3600 * energy_mwh, sample_s
        self._low_mw, self._high_mw = low_mw, high_mw
        self._used_mws = 0.0

    def limits_mw(self) -> tuple[float, float]:
        """Return the lowest and highest change from dispatch that is allowed now."""
        return (
            -self._limit_mw(-self._low_mw, self._energy_mws + self._used_mws),
            self._limit_mw(self._high_mw, self._energy_mws - self._used_mws),
        )

    def draw(self, setpoint_mw: float) -> None:
        """Count a set-point that is held for one sample."""
        self._used_mws += setpoint_mw * self._sample_s

    def _limit_mw(self, full_mw: float, left_mws: float) -> float:
        if not full_mw or left_mws == inf:
            return full_mw
        ramp_mw_per_s = max(full_mw / HANDOVER_S, full_mw**2 / self._energy_mws)
        step_mw = ramp_mw_per_s * self._sample_s
        left_mws = max(left_mws, 0.0)
        tapered_mw = sqrt(2 * ramp_mw_per_s * left_mws + step_mw**2 / 4) - step_mw / 2
        # The last sample takes what is left, since the root would only tend to zero.
        return min(full_mw, max(tapered_mw, step_mw), left_mws / self._sample_s)
