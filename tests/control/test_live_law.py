"""The adaptive estimator, the screen and the store, on an area whose response is known exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.adaptive import AdaptiveEstimator
from ddfc_fmi.control.law.energy import HANDOVER_S, Store
from ddfc_fmi.control.law.inverse import InverseEstimator
from ddfc_fmi.control.law.screen import BRIDGE_S, FADE_S, Screen
from ddfc_fmi.control.law.services import FastDroop, FrequencyRelay

RESPONSE = Response(100, 40, (1.0, 4.0), (30, 80))
TIME_S = 0.1 * np.arange(401)
SWING_HZ = np.where(TIME_S > 5, -0.2 * np.sin(2 * (TIME_S - 5)) * np.exp(1 - TIME_S / 5), 0)


def adaptive(activation_mw=0.0):
    return AdaptiveEstimator(RESPONSE, 0.3, 0.1, 10, (-100, 100), activation_mw)


def estimates(estimator, imbalance_mw, df_hz=0 * TIME_S, response=RESPONSE):
    net_mw = response.reconcile(df_hz, 0.1).net_injection_mw + imbalance_mw
    return np.array(list(map(estimator.update, net_mw, df_hz[1:])))


def screened(df_hz, tie_mw, voltage_pu=1 + 0 * TIME_S, strict=True):
    screen = Screen(adaptive(), 0.1, 60, strict=strict, reads_voltage=True)
    return np.array(list(map(screen.update, 0 * TIME_S, df_hz, tie_mw, voltage_pu)))


def noisy():
    return np.random.default_rng(0).normal(0, [[1e-4], [1]], (2, len(TIME_S)))


def test_averaging_after_a_jump_is_quieter_than_an_open_filter():
    imbalance_mw = 60 * (TIME_S[1:] > 5) + np.random.default_rng(0).normal(0, 2, 400)
    ours = estimates(adaptive(), imbalance_mw)
    inverse = estimates(InverseEstimator(RESPONSE, 0.3, 0.1, 10), imbalance_mw)
    assert ours[50] > 55
    assert ours[65:] == pytest.approx(60, abs=3)
    assert np.abs(np.diff(ours[51:66])).sum() < 45
    assert ours[100:] == pytest.approx(inverse[100:], abs=0.5)


def test_lost_inertia_is_learnt_and_then_forgotten():
    lighter, estimator = Response(40, 40, (1.0, 4.0), (30, 80)), adaptive()
    net_mw = lighter.reconcile(SWING_HZ, 0.1).net_injection_mw + 70 * (TIME_S[1:] > 5)
    shares = [
        (estimator.update(*sample), estimator.lost_share)[1]
        for sample in zip(net_mw, SWING_HZ[1:], strict=True)
    ]
    assert 0.2 < max(shares) <= 0.6
    assert shares[-1] < max(shares) / 3


def test_nothing_is_asked_for_below_the_activation_threshold():
    found = estimates(adaptive(5), np.repeat([4.0, 8.0, 3.0, 2.0], 100))
    assert (found[:100] == 0).all()
    assert found[[199, 299, 399]] == pytest.approx([8, 3, 0])


@given(st.floats(allow_nan=True), st.booleans(), st.integers(20, 300))
def test_a_lone_wrong_sample_of_any_size_hardly_shows(error, in_frequency, at):
    signals = noisy()
    wanted = screened(*signals)
    signals[int(not in_frequency), at] += error
    assert np.abs(screened(*signals) - wanted).max() < 1.5


@pytest.mark.parametrize("error_mw", [30, -300, 1e4])
@pytest.mark.parametrize("coincidence", ["the frequency stirs", "noise was doubted just before"])
def test_a_wrong_tie_flow_is_not_believed_by_coincidence(error_mw, coincidence):
    df_hz, tie_mw = noisy()
    if coincidence == "the frequency stirs":
        df_hz[100:] += 0.002
    else:
        tie_mw[99] += np.copysign(7, error_mw)
    wanted = screened(df_hz, tie_mw)
    tie_mw[100] += 2 * error_mw
    assert np.abs(screened(df_hz, tie_mw) - wanted).max() < 1.5


def test_a_real_event_passes_the_screen_at_once():
    df_hz, tie_mw = noisy()
    found = screened(df_hz - 0.02 * (TIME_S > 5), tie_mw - 40 * (TIME_S > 5))
    assert abs(found[50]) < 2
    assert found[51] > 30


def test_basic_screening_bridges_only_what_is_impossible():
    df_hz, tie_mw = noisy()
    wanted = screened(df_hz, tie_mw, strict=False)
    zero, odd = (df_hz + error * (np.arange(401) == 100) for error in (-60, 0.05))
    assert np.abs(screened(zero, tie_mw, strict=False) - wanted).max() < 1
    assert np.abs(screened(odd, tie_mw, strict=False) - wanted).max() > 20


def test_an_outage_fades_the_request_and_its_end_makes_no_jump():
    df_hz, tie_mw = noisy()
    tie_mw -= 30 * (TIME_S > 2)
    df_hz -= 0.05 * (TIME_S > 15)  # the frequency has moved on by the time the meter returns
    df_hz[100:250] = np.nan
    found = screened(df_hz, tie_mw)
    assert found[100 + round(10 * BRIDGE_S)] == found[99] == pytest.approx(30, abs=1)
    assert (found[101 + round(10 * (BRIDGE_S + FADE_S)) : 260] == 0).all()
    assert np.abs(np.diff(found[90:])).max() < 3
    assert found[-1] == pytest.approx(30 + 0.05 * RESPONSE.steady_mw_per_hz, abs=1)


def test_the_request_is_held_through_a_sag_and_a_lasting_sag_ends_the_hold():
    df_hz, tie_mw = noisy()
    faulted = (TIME_S > 5) & (TIME_S < 5.25)
    found = screened(df_hz + 0.1 * faulted, tie_mw - 200 * faulted, 1 - 0.7 * faulted)
    assert np.abs(found).max() < 2
    found = screened(df_hz, tie_mw - 50 * (TIME_S > 5), 1 - 0.2 * (TIME_S > 5))
    assert found[100:] == pytest.approx(50, abs=2)


@given(st.floats(0.001, 2), st.sampled_from([0.02, 0.1, 1.0]), st.sampled_from([0, 1]))
def test_a_store_gives_its_energy_and_no_more_on_a_steady_ramp(energy_mwh, sample_s, side):
    store, powers_mw = Store(energy_mwh, -20, 40, sample_s), []
    while abs(power_mw := store.limits_mw()[side]) > 1e-9:
        store.draw(power_mw)
        powers_mw.append(abs(power_mw))
    full_mw = (20, 40)[side]
    ramp_mw = sample_s * max(full_mw / HANDOVER_S, full_mw**2 / (3600 * energy_mwh))
    assert sum(powers_mw) * sample_s == pytest.approx(3600 * energy_mwh)
    assert np.abs(np.diff([*powers_mw, 0])).max() <= 1.13 * ramp_mw  # 9/8 in the last samples


def test_the_local_services_follow_their_curves():
    droop = FastDroop(1000, 0.015)
    assert [droop.update(0, hz) for hz in (-0.065, 0.01, 0.025)] == pytest.approx([50, 0, -10])
    relay = FrequencyRelay(30, 20, trigger_hz=0.05, hold_s=2, sample_s=1)
    found = [relay.update(0, hz) for hz in [-0.04, -0.06, *[0] * 33, 0.06]]
    assert found[:6] == pytest.approx([0, 30, 30, 30, 29, 28])
    assert found[-2:] == pytest.approx([0, -20])
