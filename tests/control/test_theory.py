"""The paper's theorems, on random stable linear systems with noise-free data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ddfc_fmi import DisturbanceEstimator, InputError
from ddfc_fmi.control.fit.hankel import (
    dc_gain,
    excitation_order,
    fit_predictor,
    hankel,
    is_persistently_exciting,
)
from ddfc_fmi.control.law.lowgain import LowGainEstimator

seeds = st.integers(0, 2**32 - 1)


class System:
    """x+ = A x + B w, y = C x + D w, where w is m inputs and then q disturbances."""

    def __init__(self, rng, n, m, q, p):
        a = rng.standard_normal((n, n))
        self.a = a * rng.uniform(0.3, 0.9) / np.abs(np.linalg.eigvals(a)).max()
        self.b, self.c = rng.standard_normal((n, m + q)), rng.standard_normal((p, n))
        self.d = np.hstack([rng.standard_normal((p, m)), np.zeros((p, q))])
        self.n, self.m, self.q = n, m, q
        self.gain = self.c @ np.linalg.solve(np.eye(n) - self.a, self.b) + self.d

    def simulate(self, w, x=None):
        x, outputs = np.zeros(self.n) if x is None else x, []
        for row in w:
            outputs.append(self.c @ x + self.d @ row)
            x = self.a @ x + self.b @ row
        return np.array(outputs)

    def record(self, rng):
        w = rng.standard_normal((200, self.m + self.q))
        return w, self.simulate(w, rng.standard_normal(self.n))

    def model_based_estimates(self, inputs, outputs, eps):
        """The low-gain estimator that knows A, B, C and D."""
        x, estimate, estimates = np.zeros(self.n), np.zeros(self.q), []
        inverse = np.linalg.pinv(self.gain[:, self.m :])
        for u, y in zip(inputs, outputs, strict=True):
            estimate = estimate - eps * inverse @ (self.c @ x + self.d[:, : self.m] @ u - y)
            x = self.a @ x + self.b @ np.append(u, estimate)
            estimates.append(estimate)
        return np.array(estimates)


def random_system(rng):
    n, m, p = rng.integers(2, 6), rng.integers(1, 4), rng.integers(1, 4)
    return System(rng, n, m, rng.integers(1, min(n, p) + 1), p)


def test_hankel_columns_are_consecutive_samples():
    signal = [[1, 10], [2, 20], [3, 30]]
    assert hankel(signal, 2).tolist() == [[1, 2], [10, 20], [2, 3], [20, 30]]


@pytest.mark.parametrize("tones", [1, 2, 5])
def test_each_tone_adds_two_orders_of_excitation(tones):
    signal = sum(np.sin(0.5 * (k + 1) * np.arange(200)) for k in range(tones))
    assert excitation_order(signal) == 2 * tones


def test_excitation_of_constants_and_of_short_records():
    assert excitation_order(np.zeros(50)) == 0
    assert excitation_order(np.ones(50)) == 1
    noise = np.random.default_rng(0).standard_normal((29, 2))
    assert is_persistently_exciting(noise, 10)
    assert not is_persistently_exciting(noise, 11)  # (m + 1) * order - 1 samples are needed


@given(seeds, st.integers(0, 3))
def test_the_gain_from_data_is_exact(seed, spare):
    rng = np.random.default_rng(seed)
    system = random_system(rng)
    record = [system.record(rng)]
    assert dc_gain(record, system.n + spare) == pytest.approx(system.gain, rel=1e-6, abs=1e-7)
    steady = fit_predictor(record, system.n + spare).steady_gain()
    assert steady == pytest.approx(system.gain, rel=1e-6, abs=1e-7)


@given(seeds)
def test_the_predictor_is_exact_on_another_trajectory(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng)
    halves = [tuple(part[:40] for part in system.record(rng)) for _ in range(2)]
    predictor = fit_predictor(halves, system.n)
    w, y = system.record(rng)
    assert predictor.predict(w[: system.n], y[: system.n], w[system.n]) == pytest.approx(
        y[system.n], abs=1e-7
    )


@given(seeds)
def test_the_estimate_equals_the_model_based_one(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng)
    w, y = system.record(rng)
    m = system.m
    estimator = DisturbanceEstimator(w[:, :m], w[:, m:], y, history=system.n, gain=0.02)
    inputs = rng.standard_normal((60, m))
    outputs = system.simulate(np.hstack([inputs, np.tile(rng.standard_normal(system.q), (60, 1))]))
    estimates = np.array([estimator.update(*row) for row in zip(inputs, outputs, strict=True)])
    expected = system.model_based_estimates(inputs, outputs, 0.02)
    assert np.abs(estimates - expected).max() < 1e-6 * max(1, np.abs(expected).max())


def test_the_estimate_converges_to_the_disturbance():
    rng = np.random.default_rng(0)
    system = System(rng, 4, 2, 2, 3)
    w, y = system.record(rng)
    estimator = DisturbanceEstimator(w[:, :2], w[:, 2:], y, history=4, gain=0.02)
    inputs = rng.standard_normal((1500, 2))
    outputs = system.simulate(np.hstack([inputs, np.tile([3.0, -1.0], (1500, 1))]))
    *_, last = (estimator.update(*row) for row in zip(inputs, outputs, strict=True))
    assert last == pytest.approx([3, -1], abs=1e-6)


@given(seeds)
def test_the_one_area_form_equals_the_model_based_estimator(seed):
    rng = np.random.default_rng(seed)
    system = System(rng, rng.integers(1, 5), 1, 1, 1)
    system.b[:, 1], system.d[:] = -system.b[:, 0], 0  # a load takes what the IBRs give
    system.gain = system.c @ np.linalg.solve(np.eye(system.n) - system.a, system.b)
    probing = rng.standard_normal(100)
    record = [(probing, system.simulate(np.outer(probing, [1, 0])))]
    predictor = fit_predictor(record, system.n, feedthrough=False)
    estimator = LowGainEstimator(
        predictor.past_inputs.ravel(),
        predictor.past_outputs.ravel(),
        0.02 / dc_gain(record, system.n).item(),
    )
    inputs = rng.standard_normal((60, 1))
    outputs = system.simulate(np.hstack([inputs, np.full((60, 1), 5.0)]))
    estimates = [estimator.update(inputs[k - 1, 0], outputs[k, 0]) for k in range(1, 60)]
    expected = system.model_based_estimates(inputs, outputs, 0.02)[1:, 0]
    assert np.abs(estimates - expected).max() < 1e-6 * max(1, np.abs(expected).max())


def test_low_rank_is_the_pseudoinverse_of_the_truncated_matrix():
    rng = np.random.default_rng(0)
    u, y = rng.standard_normal((2, 80))
    data = np.vstack([hankel(u, 5)[:4], hankel(y, 5)[:4], u[4:]])
    left, values, right = np.linalg.svd(data, full_matrices=False)
    expected = y[4:] @ np.linalg.pinv(left[:, :3] * values[:3] @ right[:3], rcond=1e-10)
    found = fit_predictor([(u, y)], 4, rank=3)
    parts = (found.past_inputs, found.past_outputs, found.feedthrough)
    assert np.concatenate([part.ravel() for part in parts]) == pytest.approx(expected)


def test_records_that_support_no_estimator_are_refused_with_a_remedy():
    rng = np.random.default_rng(0)
    system = System(rng, 2, 1, 1, 1)
    w, y = system.record(rng)
    with pytest.raises(InputError, match=r"too short.*record for longer"):
        DisturbanceEstimator(w[:9, 0], w[:9, 1], y[:9], history=3, gain=0.1)
    with pytest.raises(InputError, match=r"too flat.*independently"):
        DisturbanceEstimator(w[:, 0], w[:, 0], y, history=3, gain=0.1)
    system.a *= 1.02 / np.abs(np.linalg.eigvals(system.a)).max()
    with pytest.raises(InputError, match=r"unstable \(a pole of magnitude 1\.02"):
        DisturbanceEstimator(w[:, 0], w[:, 1], system.simulate(w), history=2, gain=0.1)
