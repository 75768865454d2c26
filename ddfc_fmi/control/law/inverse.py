"""The inverse estimator: the imbalance is the injection that the area's response cannot explain."""

from ddfc_fmi.control.arrays import lag_gain
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.estimator import Uptake

_QUIET_S = 5.0  # longer than any swing, so that one cannot reopen the filter
_OPEN_S = 0.5  # under the usual delay, so it shuts before its own action comes round
_OPEN_LAG_S = 0.03  # still smooths the noise of a meter that reports 50 times a second
_SHORT_DELAY_S = 0.25  # the open filter's own action would come round to it twice
# An event starts somewhere within a sample and meters lag, so its first sample shows only part.
_FIRST_SIGHT = 1.5


class InverseEstimator:
    """Low-pass the net injection less K f. It has no loop of its own, so it does not overshoot.

    The filter is there for noise and for stability, and neither matters in the first moments of a
    large event. So a jump that follows a quiet spell opens the filter for half a second. It cannot
    open again before another quiet spell, which leaves stability to the filtered loop. At a short
    delay the open filter would chatter, so there it takes the mean of the samples since the jump.

    Args:
        response: The area's K.
        gain: The share of the gap that each of the two filter stages closes in a sample.
        sample_s: The sample period.
        jump_mw: The least surprise that counts as a jump.
        delay_s: From a measurement to its set-point reaching the IBRs.
    """

    def __init__(
        self,
        response: Response,
        gain: float,
        sample_s: float,
        jump_mw: float,
        delay_s: float = _OPEN_S,
    ) -> None:
        self.uptake = Uptake(response, sample_s)
        self._gain, self._open_gain = gain, max(gain, lag_gain(_OPEN_LAG_S, sample_s))
        self._jump_mw = jump_mw
        self._quiet_samples = round(_QUIET_S / sample_s)
        self._open_samples = round(_OPEN_S / sample_s)
        self._averages = delay_s < _SHORT_DELAY_S
        self._quiet_for, self._open_for = self._quiet_samples, 0
        self._halfway_mw = self._imbalance_mw = 0.0

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Advance one sample and return the estimated imbalance in MW; positive is a deficit."""
        unexplained_mw = net_injection_mw - self.uptake.update(df_hz)[0]
        if abs(unexplained_mw - self._imbalance_mw) < self._jump_mw:
            self._quiet_for += 1
        else:
            if self._quiet_for >= self._quiet_samples:
                self._open_for = self._open_samples
                unexplained_mw += (_FIRST_SIGHT - 1) * (unexplained_mw - self._imbalance_mw)
            self._quiet_for = 0
        if self._open_for:
            self._open_for -= 1
            gain = 1 / (self._open_samples - self._open_for) if self._averages else 1.0
            self._imbalance_mw += min(gain, self._open_gain) * (unexplained_mw - self._imbalance_mw)
            self._halfway_mw = self._imbalance_mw
        else:
            self._halfway_mw += self._gain * (unexplained_mw - self._halfway_mw)
            self._imbalance_mw += self._gain * (self._halfway_mw - self._imbalance_mw)
        return self._imbalance_mw
