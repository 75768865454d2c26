"""Handing an imbalance back to the generators, so that the IBRs return to rest and recharge."""

from collections.abc import Sequence

from ddfc_fmi.control.arrays import lag_gain

_RECHARGE_TIMES = 4.0  # times AGC's integral time: the quickest recharge that does not swing
_MOST_RECHARGE = 0.1  # of the IBRs' range, so that most of it stays free for the next event
_SHOWN_HZ = 0.007  # the error that a release shows to AGC: half the usual band, for noise has half
_RELEASE_S = 20.0  # the frequency is restored first, and governors can follow this


class HandBack:
    """Tells AGC what the IBRs carry. With the frequency and ties restored, it sees no error.

    Args:
        ranges_mw: For each area, its IBRs' highest total less their lowest.
        agc_time_s: AGC's integral time.
        sample_s: The sample period.
        release_mw_per_hz: The whole grid's steady response, if AGC takes no signal. A little of
            each request is then held back, which AGC sees as an error. Zero holds nothing back.
    """

    def __init__(
        self,
        ranges_mw: Sequence[float],
        agc_time_s: float,
        sample_s: float,
        release_mw_per_hz: float,
    ) -> None:
        self._most_mw = [_MOST_RECHARGE * range_mw for range_mw in ranges_mw]
        self._recharge_step = sample_s / (_RECHARGE_TIMES * agc_time_s)
        self._shown_mw, self._gain = _SHOWN_HZ * release_mw_per_hz, lag_gain(_RELEASE_S, sample_s)
        self._owed_mw, self._released_mw = [0.0] * len(ranges_mw), [0.0] * len(ranges_mw)

    def draw(self, powers_mw: Sequence[float]) -> None:
        """Count the energy that each area's IBRs give in one sample."""
        for area, power_mw in enumerate(powers_mw):
            self._owed_mw[area] += self._recharge_step * power_mw

    def with_recharge(self, carried_mw: Sequence[float]) -> list[float]:
        """Return what each area's generators should add: what is carried, and the energy owed."""
        return [
            own_mw + min(max(owed_mw, -most_mw), most_mw)
            for own_mw, owed_mw, most_mw in zip(
                carried_mw, self._owed_mw, self._most_mw, strict=True
            )
        ]

    def requests(self, estimates_mw: list[float]) -> list[float]:
        """Return the estimates, less what is released."""
        if not self._shown_mw:
            return estimates_mw
        wanted_mw = self.with_recharge(estimates_mw)
        share = self._shown_mw / max(sum(abs(own_mw) for own_mw in wanted_mw), self._shown_mw)
        for area, own_mw in enumerate(wanted_mw):
            self._released_mw[area] += self._gain * (share * own_mw - self._released_mw[area])
        return [a - b for a, b in zip(estimates_mw, self._released_mw, strict=True)]
