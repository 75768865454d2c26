"""The local layer: an IBR answers its own bus frequency, with a droop beyond a deadband."""

from ddfc_fmi.control.law.guard import Guard
from ddfc_fmi.control.law.screen import BRIDGE_S, POSSIBLE_SHARE


class LocalDroop:
    """One IBR's droop. A lost or impossible sample is bridged, and after `BRIDGE_S` it rests."""

    def __init__(
        self,
        droop_mw_per_hz: float,
        deadband_hz: float,
        sample_s: float,
        nominal_hz: float,
        guard: Guard,
    ) -> None:
        self._droop_mw_per_hz, self._deadband_hz, self._guard = droop_mw_per_hz, deadband_hz, guard
        self._possible_hz, self._longest_gap = POSSIBLE_SHARE * nominal_hz, BRIDGE_S / sample_s
        self._df_hz, self._gap = 0.0, 0

    def update(self, df_hz: float) -> float:
        """Take a sample, and return the power that the droop asks for, in MW."""
        if abs(df_hz) <= self._possible_hz:
            self._df_hz, self._gap = df_hz, 0
        elif self._gap < self._longest_gap:
            self._gap += 1
        else:
            self._df_hz = 0.0
        known_hz = self._df_hz
        droop_mw_per_hz = self._droop_mw_per_hz * self._guard.update(known_hz)
        if abs(known_hz) <= self._deadband_hz:
            return 0.0
        edge_hz = self._deadband_hz if known_hz > 0 else -self._deadband_hz
        return droop_mw_per_hz * (edge_hz - known_hz)
