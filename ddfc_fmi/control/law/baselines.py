"""The controllers to compare with: the truth, a Kalman filter, and tie-line-bias control."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ddfc_fmi.control.arrays import Array, ComplexArray, lag_gain
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.margins.tuning import DEFAULT_BAND_HZ, Margins, highest_gain

DEFAULT_BANDWIDTH_HZ = 0.2


class Told:
    """An estimator that repeats what it is told: the truth for `ideal`, nothing for `droop`."""

    imbalance_mw = 0.0

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        return self.imbalance_mw


@dataclass(frozen=True)
class SwingModel:
    """The paper's second-order model of an area: one inertia and one reheat governor."""

    inertia_mws_per_hz: float
    damping_mw_per_hz: float
    governor_mw_per_hz: float
    reheat_s: float
    high_pressure_share: float

    def response(self) -> Response:
        """Return the model in the form that is fitted to records."""
        prompt = self.governor_mw_per_hz * self.high_pressure_share
        return Response(
            self.inertia_mws_per_hz,
            self.damping_mw_per_hz + prompt,
            (self.reheat_s,),
            (self.governor_mw_per_hz - prompt,),
        )

    def discretise(self, sample_s: float) -> tuple[Array, Array]:
        """Return A and B for the states (frequency, frequency behind the reheater, imbalance)."""
        from scipy.linalg import expm

        k = self.response()
        swing = [-k.damping_mw_per_hz, -k.lag_weights_mw_per_hz[0], -1.0, 1.0]
        rates = np.zeros((4, 4))
        rates[0] = np.array(swing) / self.inertia_mws_per_hz
        rates[1, :2] = 1 / self.reheat_s, -1 / self.reheat_s
        step = expm(rates * sample_s)
        return step[:3, :3], step[:3, 3]


class KalmanEstimator:
    """A steady-state Kalman filter on `SwingModel` with a constant disturbance state.

    `bandwidth_hz` sets the ratio of disturbance drift to measurement noise. It is the filter's
    natural frequency in an area with inertia alone.
    """

    def __init__(self, model: SwingModel, sample_s: float, bandwidth_hz: float) -> None:
        a, b = model.discretise(sample_s)
        gain = _kalman_gain(a, 2 * np.pi * bandwidth_hz * sample_s)
        self._frequency_row, self._reheat_row = np.column_stack([a, b])[:2].tolist()
        self._gain = gain.tolist()
        self._state = (0.0, 0.0, 0.0)

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Advance one sample and return the estimated imbalance in MW; positive is a deficit."""
        hz, reheat_hz, imbalance_mw = self._state
        hz, reheat_hz = (
            a * hz + b * reheat_hz + c * imbalance_mw + d * net_injection_mw
            for a, b, c, d in (self._frequency_row, self._reheat_row)
        )
        error_hz, (a, b, c) = df_hz - hz, self._gain
        self._state = (hz + a * error_hz, reheat_hz + b * error_hz, imbalance_mw + c * error_hz)
        return self._state[2]


def _kalman_gain(a: Array, bandwidth: float) -> Array:
    """Return the correction per hertz of error; `bandwidth` is in radians a sample."""
    from scipy.linalg import solve_discrete_are

    scales = np.array([1.0, 1.0, 1 / abs(a[0, 2])])  # the imbalance in hertz a sample
    scaled = a * scales / scales[:, None]
    drift = np.diag([0.0, 0.0, bandwidth**4])
    covariance = solve_discrete_are(scaled.T, np.eye(3, 1), drift, np.eye(1))
    return np.asarray(scales * covariance[0] / (covariance[0, 0] + 1), dtype=np.float64)


class TieLineBiasControl:
    """Integral control of the area control error, tie flow + bias * frequency.

    The bias is the area's steady response. The gain is the highest that keeps `margin` both with
    the area alone and with it tied to a stiff grid. The tie flow is recovered as the area's own
    earlier request less its net injection, which also keeps the integral from winding up.
    """

    def __init__(self, response: Response, sample_s: float, loop_delay: int, margin: float) -> None:
        margins = Margins(response, sample_s, DEFAULT_BAND_HZ)
        z = margins.z
        self._bias_mw_per_hz = response.steady_mw_per_hz
        tied: ComplexArray = z ** -(loop_delay + 1.0) / (1 - 1 / z)
        alone = tied * self._bias_mw_per_hz / margins.response
        self._gain = highest_gain(
            lambda gain: min(margins.of_loop(gain * tied), margins.of_loop(gain * alone)),
            margin,
            high=lag_gain(1.0, sample_s),
        )
        self._requests_mw = deque([0.0] * (loop_delay + 1))

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Advance one sample and return the power asked of the area's IBRs, in MW."""
        latest_mw = self._requests_mw[-1]
        tie_mw = self._requests_mw.popleft() - net_injection_mw
        self._requests_mw.append(latest_mw - self._gain * (tie_mw + self._bias_mw_per_hz * df_hz))
        return self._requests_mw[-1]
