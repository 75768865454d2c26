"""The paper's low-gain disturbance estimator, in its general form and its one-area form."""

from collections import deque
from collections.abc import Sequence
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from ddfc_fmi.control.arrays import Array, as_columns
from ddfc_fmi.control.fit.hankel import dc_gain, fit_predictor, is_persistently_exciting
from ddfc_fmi.errors import InputError


class DisturbanceEstimator:
    """Estimate q constant disturbances of a stable linear system from its m inputs and p outputs.

    Args:
        inputs: The record's inputs, shape (T, m).
        disturbances: The record's disturbances, shape (T, q) with q <= p.
        outputs: The record's outputs, shape (T, p).
        history: The paper's T_ini, at least the lag of the system.
        gain: The paper's epsilon.
        rank: Keep only this many singular values of the data matrix.
    """

    def __init__(
        self,
        inputs: ArrayLike,
        disturbances: ArrayLike,
        outputs: ArrayLike,
        *,
        history: int,
        gain: float,
        rank: int | None = None,
    ) -> None:
        u, d, y = as_columns(inputs), as_columns(disturbances), as_columns(outputs)
        record = [(np.hstack([u, d]), y)]
        self._predictor = fit_predictor(record, history, rank=rank)
        if not is_persistently_exciting(record[0][0], history + 1):
            raise InputError(
                "the record is too flat: its inputs and disturbances are not persistently "
                f"exciting of order {history + 1}; vary each of them independently"
            )
        if (radius := self._predictor.spectral_radius()) >= 1:
            raise InputError(
                f"the predictor is unstable (a pole of magnitude {radius:.4f}); the system must "
                "be stable, the history at least its lag, and the record well above its noise"
            )
        disturbance_gain = dc_gain(record, history)[:, u.shape[1] :]
        if np.linalg.matrix_rank(disturbance_gain, rtol=1e-9) < d.shape[1]:
            raise InputError(
                "the outputs cannot tell the disturbances apart in steady state; measure more "
                "outputs, or estimate fewer disturbances"
            )
        self._correction = gain * np.linalg.pinv(disturbance_gain)
        self._past_inputs = np.zeros((history, u.shape[1] + d.shape[1]))
        self._past_outputs = np.zeros((history, y.shape[1]))
        self._estimate: Array = np.zeros(d.shape[1])

    def update(self, inputs: ArrayLike, outputs: ArrayLike) -> Array:
        """Take u(t) (m,) and y(t) (p,), and return the estimate of d(t), shape (q,)."""
        now = np.append(inputs, np.zeros_like(self._estimate))  # d(t) cannot reach y(t)
        predicted = self._predictor.predict(self._past_inputs, self._past_outputs, now)
        self._estimate = self._estimate - self._correction @ (predicted - np.asarray(outputs))
        self._past_inputs = np.vstack([self._past_inputs[1:], np.append(inputs, self._estimate)])
        self._past_outputs = np.vstack([self._past_outputs[1:], predicted])
        return np.array(self._estimate)


class LowGainEstimator:
    """The one-area form, where the imbalance and the IBRs act through the same channel.

    Args:
        power_weights: The predictor's weights on past net power in Hz/MW, oldest first.
        frequency_weights: Its weights on its own past predictions, oldest first.
        gain_mw_per_hz: Epsilon over the DC gain.
    """

    def __init__(
        self,
        power_weights: Sequence[float],
        frequency_weights: Sequence[float],
        gain_mw_per_hz: float,
    ) -> None:
        # Plain floats: at this size they are several times as fast as arrays.
        pairs = zip(frequency_weights, power_weights, strict=True)
        self._weights = [float(weight) for pair in pairs for weight in pair]
        self._past = deque([0.0] * len(self._weights), maxlen=len(self._weights))
        self._gain_mw_per_hz = gain_mw_per_hz
        self._imbalance_mw = 0.0

    def update(self, net_injection_mw: float, df_hz: float) -> float:
        """Advance one sample and return the estimated imbalance in MW; positive is a deficit."""
        self._past.append(net_injection_mw - self._imbalance_mw)
        predicted_hz: float = sum(map(mul, self._weights, self._past))
        self._past.append(predicted_hz)
        self._imbalance_mw += self._gain_mw_per_hz * (predicted_hz - df_hz)
        return self._imbalance_mw
