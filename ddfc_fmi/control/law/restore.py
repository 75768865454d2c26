"""The estimator of the area layer, which takes an imbalance over from the local droops."""

from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.estimator import Uptake

FASTEST_RESTORE_S = 0.6
"""The local layer has arrested the fall, so haste gains nothing. A faster estimate would add to
the power that the governors have just raised, and overshoot."""


class RestoringEstimator:
    """The net injection less K f, through two lags of `restore_s`.

    Attributes:
        holding: While true, the estimate stands still. It is set through a fault.
        share: A guard lowers this to slow the lags.
    """

    def __init__(self, response: Response, restore_s: float, sample_s: float) -> None:
        self.uptake = Uptake(response, sample_s)
        self._gain = restore_gain(restore_s, sample_s)
        self.holding, self.share = False, 1.0
        self._halfway_mw = self._imbalance_mw = 0.0

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Advance one sample and return the estimated imbalance in MW; positive is a deficit."""
        unexplained_mw = net_injection_mw - self.uptake.update(df_hz)[0]
        if not self.holding:
            gain = self.share * self._gain
            self._halfway_mw += gain * (unexplained_mw - self._halfway_mw)
            self._imbalance_mw += gain * (self._halfway_mw - self._imbalance_mw)
        return self._imbalance_mw


def restore_gain(restore_s: float, sample_s: float) -> float:
    """Return the share of its gap that each lag closes in a sample."""
    return sample_s / (sample_s + restore_s)
