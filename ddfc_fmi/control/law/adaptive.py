"""The adaptive estimator: the inverse one, but it averages after a jump and learns the inertia."""

from ddfc_fmi.control.arrays import lag_gain
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.estimator import Uptake

_AVERAGE_S = 1.5  # a swing's period, which then averages out; later the governors' misfit counts
# Meters lag, and an event starts within a sample, so the mean since a jump shows only part of it.
_METER_LAG_S = 0.1
_MOST_UNSEEN = 0.5  # of the jump: what is added for that part, on the first sample
_MISFIT_SHARE = 0.4  # of the jump: the error of the response, as a mean over the meter's lag
_INERTIA_DEVIATION = 0.3  # the share of an area's inertia that one large unit may hold
_UNIT_JUMPS = 4.0  # a smaller jump, in thresholds, is more likely a neighbour's than a lost unit
_MOST_LOST = 0.8  # some machine is left, or the area would have no frequency
_FORGET_S = 20.0  # longer than an event lasts, so that forgetting does not disturb it
_ECHO = 6.0  # a new jump must be this many times the latest surprises
_ECHO_S = 2.0  # for about this long, an event's own swings are such surprises
_RELEASE_S = 2.0  # a few delays, so that letting go is not a step
_HARMLESS_HZ = 0.025  # the most that an ignored imbalance may hold its area off, by default


def noise_band_mw(jump_mw: float, gain: float) -> float:
    """Return about four standard deviations of the noise in the filtered estimate."""
    return float(jump_mw * gain**0.5 / 2)


class AdaptiveEstimator:
    """Low-pass the net injection less K f, and start afresh when it jumps.

    After a jump, a Kalman filter averages the samples since then for two unknowns: the imbalance,
    and the share of the inertia that the event took away. Its gain only falls, so it does not
    chatter at a short delay. The lost share is slowly forgotten, which leaves the loop that lasts,
    and so the margin, that of the inverse estimator.

    The filter's state is x = (d, s): the imbalance and the lost share. A sample measures
    y = d - s p + noise, where y is the net injection less K f and p the inertial power. With
    h = (1, -p), the covariance P and the noise's variance r, each sample does

        k = P h / (h' P h + r),    x += k (y - h' x),    P -= k h' P.

    Args:
        response: The area's K.
        gain: The share of the gap that each of the two filter stages closes in a sample.
        sample_s: The sample period.
        jump_mw: The least surprise, or step of inertial power, that counts as a jump.
        range_mw: The lowest and highest total of the area's own IBRs.
        activation_mw: Nothing is asked for until the estimate passes this. None, or a negative
            number, takes the estimate's own noise, as far as ignoring that is harmless.

    Attributes:
        holding: While true, the estimate stands still. It is set through a fault.
        lost_share: The share of the design's inertia that is taken to be missing.
    """

    def __init__(
        self,
        response: Response,
        gain: float,
        sample_s: float,
        jump_mw: float,
        range_mw: tuple[float, float],
        activation_mw: float | None = None,
    ) -> None:
        self.uptake = Uptake(response, sample_s)
        self._gain, self._jump_mw, self._range_mw = gain, jump_mw, range_mw
        stated_mw = -1.0 if activation_mw is None else activation_mw
        harmless_mw = _HARMLESS_HZ * response.steady_mw_per_hz
        usual_mw = min(noise_band_mw(jump_mw, gain), harmless_mw)
        self._activation_mw = stated_mw if stated_mw >= 0 else usual_mw
        self._average_samples = max(round(_AVERAGE_S / sample_s), 1)
        self._misfit_squared = _MISFIT_SHARE**2 * _METER_LAG_S / sample_s
        self._lost_kept = 1 - lag_gain(_FORGET_S, sample_s)
        self._echo_kept = 1 - lag_gain(_ECHO_S, sample_s)
        self._release_step = sample_s / _RELEASE_S
        self.holding = False
        self.lost_share = self._halfway_mw = self._imbalance_mw = 0.0
        self._inertial_mw = self._echo_mw = 0.0
        self._average_for, self._before_mw, self._active_share = 0, 0.0, 0.0
        # r, and the three entries of P.
        self._noise = self._p_imbalance = self._p_cross = self._p_share = 0.0

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Advance one sample and return the power to ask for, in MW; positive is a deficit."""
        taken_mw, inertial_mw = self.uptake.update(df_hz)
        unexplained_mw = net_injection_mw - taken_mw + self.lost_share * inertial_mw
        surprise_mw = unexplained_mw - self._imbalance_mw
        step_mw = max(abs(surprise_mw), abs(inertial_mw - self._inertial_mw))
        jumped = step_mw > max(self._jump_mw, _ECHO * self._echo_mw)
        size_mw, self._inertial_mw = max(abs(surprise_mw), abs(inertial_mw)), inertial_mw
        self._echo_mw = max(self._echo_kept * self._echo_mw, size_mw * (size_mw > self._jump_mw))
        if self.holding:
            self._average_for = 0
        elif jumped:
            self._restart(surprise_mw, inertial_mw)
        elif self._average_for:
            self._average(surprise_mw, inertial_mw)
        else:
            self._halfway_mw += self._gain * (unexplained_mw - self._halfway_mw)
            self._imbalance_mw += self._gain * (self._halfway_mw - self._imbalance_mw)
            self.lost_share *= self._lost_kept
        return self._activated(
            self._with_unseen(inertial_mw) if self._average_for else self._imbalance_mw
        )

    def _restart(self, surprise_mw: float, inertial_mw: float) -> None:
        """Take the first sample, with nothing known of the imbalance."""
        self._average_for = self._average_samples
        self._noise = self._misfit_squared * (surprise_mw**2 + self._jump_mw**2)
        self._before_mw = self._imbalance_mw
        likely = min(abs(surprise_mw) / (_UNIT_JUMPS * self._jump_mw), 1.0) ** 2 + 1e-3
        self._p_share = (likely * _INERTIA_DEVIATION) ** 2
        self._p_cross = inertial_mw * self._p_share
        self._p_imbalance = self._noise + inertial_mw * self._p_cross
        self._halfway_mw = self._imbalance_mw = self._imbalance_mw + surprise_mw

    def _average(self, surprise_mw: float, inertial_mw: float) -> None:
        """Take a further sample of the imbalance less the lost share of the inertial power."""
        self._average_for -= 1
        with_imbalance = self._p_imbalance - inertial_mw * self._p_cross
        with_share = self._p_cross - inertial_mw * self._p_share
        variance = with_imbalance - inertial_mw * with_share + self._noise
        self._imbalance_mw += with_imbalance / variance * surprise_mw
        self.lost_share += with_share / variance * surprise_mw
        self._p_imbalance -= with_imbalance**2 / variance
        self._p_cross -= with_imbalance * with_share / variance
        self._p_share -= with_share**2 / variance
        # An event adds no inertia, and leaves some. The imbalance moves with the share.
        excess = self.lost_share - min(max(self.lost_share, 0.0), _MOST_LOST)
        self.lost_share -= excess
        self._imbalance_mw -= excess * self._p_cross / self._p_share
        self._halfway_mw = self._imbalance_mw

    def _with_unseen(self, inertial_mw: float) -> float:
        """Add what the meters have yet to show, if the area's own IBRs can give it.

        The frequency is further on than they show too, so a neighbour of the event lends a little.
        Support through the coordinator would come too late to be of use.
        """
        seen = self._average_samples - self._average_for + 1
        share = min(1 / seen, _MOST_UNSEEN)
        share *= self._average_for / self._average_samples
        imbalance_mw, (low_mw, high_mw) = self._imbalance_mw, self._range_mw
        wanted_mw = imbalance_mw + share * (imbalance_mw - self._before_mw - inertial_mw)
        return min(max(wanted_mw, min(low_mw, imbalance_mw)), max(high_mw, imbalance_mw))

    def _activated(self, estimate_mw: float) -> float:
        """Follow an estimate from when it passes the threshold, and let go under half of it."""
        if abs(estimate_mw) >= self._activation_mw:
            self._active_share = 1.0
        elif abs(estimate_mw) < self._activation_mw / 2:
            self._active_share = max(self._active_share - self._release_step, 0.0)
        return self._active_share * estimate_mw
