"""The inverse estimator's filter, and when a jump opens it."""

import numpy as np
import pytest

from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.inverse import InverseEstimator

RESPONSE = Response(100, 40, (1.0, 4.0), (30, 80))


def estimates(imbalance_mw, df_hz=None):
    df_hz = np.zeros(len(imbalance_mw) + 1) if df_hz is None else df_hz
    net_mw = RESPONSE.reconcile(df_hz, 0.1).net_injection_mw + imbalance_mw
    estimator = InverseEstimator(RESPONSE, 0.3, 0.1, jump_mw=10)
    return np.array(list(map(estimator.update, net_mw, df_hz[1:])))


def test_power_that_the_response_explains_is_no_imbalance():
    df_hz = np.append(0, np.random.default_rng(0).normal(0, 0.05, 100))
    assert np.abs(estimates(np.zeros(100), df_hz)).max() < 1e-9


def test_a_small_step_is_filtered_without_overshoot():
    found = estimates(np.full(60, 5.0))
    assert found[0] == pytest.approx(5 * 0.3**2)
    assert np.all(np.diff(found) > 0)
    assert found[-1] == pytest.approx(5)


def test_a_jump_is_taken_at_once_but_only_after_a_quiet_spell():
    found = estimates(np.repeat([60.0, 0.0, 60.0], [20, 100, 20]))
    assert found[1:20] == pytest.approx(60, rel=0.02)
    assert found[21] > 40
    assert found[121] == pytest.approx(60, rel=0.02)
