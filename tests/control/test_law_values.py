"""The control law against balances of power, closed forms and batch solutions."""

import math

import numpy as np
import pytest
from scipy import signal

from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.law.adaptive import AdaptiveEstimator
from ddfc_fmi.control.law.allocate import OptimalAllocator
from ddfc_fmi.control.law.baselines import KalmanEstimator, SwingModel, TieLineBiasControl
from ddfc_fmi.control.law.coordinator import Coordinator
from ddfc_fmi.control.law.energy import Store
from ddfc_fmi.control.law.inverse import InverseEstimator
from ddfc_fmi.control.law.scheme import Scheme
from ddfc_fmi.control.law.screen import FaultWatch, LoneSampleTest, Screen
from ddfc_fmi.control.law.services import FrequencyRelay, droop_gain_mw_per_hz

RESPONSE = Response(100, 50, (), ())


class Asking:
    """An estimator that asks for one power, and keeps what it was fed."""

    def __init__(self, request_mw):
        self.request_mw, self.fed = request_mw, []

    def update(self, net_injection_mw, df_hz):
        self.fed.append((net_injection_mw, df_hz))
        return self.request_mw


@pytest.mark.parametrize("scale", [1, -1, 0.01])
def test_a_helper_between_two_short_areas_gives_its_spare_power_once(scale):
    in_a_row = Coordinator([[1], [0, 2], [1, 3], [2]], [(-50 * abs(scale), 50 * abs(scale))] * 4)
    imbalances_mw, shortfalls_mw = scale * np.array([[80, 10, 80, 40], [30, 0, 30, 0]])
    # The first takes 30 of area 1's 40 MW. The second finds 10 MW there, and 10 MW in area 3.
    support_mw = in_a_row.share(imbalances_mw.tolist(), shortfalls_mw.tolist())
    assert support_mw == pytest.approx(scale * np.array([0, 40, 0, 10]))


def test_an_estimator_sees_the_saturated_set_point_after_the_loops_delay():
    short, helper = Asking(80), Asking(0)
    scheme = Scheme(
        [short, helper],
        [OptimalAllocator([-50], [50]), OptimalAllocator([-50], [50])],
        [[1], [0]],
        loop_delay=3,
        coordinator=Coordinator([[1], [0]], [(-50, 50)] * 2),
        link_delay=2,
    )
    setpoints_mw = [scheme.update([0, 0], [0, 0])[1] for _ in range(8)]
    assert setpoints_mw == [[0, 50]] * 2 + [[30, 50]] * 6
    assert [net_mw for net_mw, _ in short.fed] == [0] * 4 + [50] * 4
    assert [net_mw for net_mw, _ in helper.fed] == [0] * 6 + [30] * 2
    scheme.share = 0.5
    assert scheme.update([0, 0], [0, 0])[1] == [15, 25]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_helper_whose_store_runs_out_is_replaced_by_the_next(sign):
    scheme = Scheme(
        [Asking(sign * 60), Asking(0), Asking(0)],
        [OptimalAllocator([-50], [50]) for _ in range(3)],
        [[0], [1], [2]],
        loop_delay=0,
        coordinator=Coordinator([[1], [0, 2], [1]], [(-50, 50)] * 3),
        stores=[[], [Store(0.01, -50, 50, 0.1)], []],
    )
    setpoints_mw = sign * np.array([scheme.update([0] * 3, [0] * 3)[1] for _ in range(60)])
    assert setpoints_mw.sum(axis=1) == pytest.approx(60)
    assert setpoints_mw[:, 1].sum() * 0.1 / 3600 == pytest.approx(0.01)


def believes(step_hz, step_mw, quiet_samples=20, inertia_mw_per_hz=1000):
    test = LoneSampleTest(0.1, inertia_mw_per_hz)
    assert all(test.believes(5e-5, 0.005) for _ in range(quiet_samples))
    return test.believes(step_hz, step_mw)


@pytest.mark.parametrize(
    ("ratio", "believed"), [(1 / 8.5, False), (1 / 7.5, True), (15.5, True), (16.5, False)]
)
def test_a_step_is_borne_out_if_its_inertial_power_is_an_eighth_to_16_times_the_ties(
    ratio, believed
):
    assert believes(-ratio * 10 / 1000, -10) == believed


def test_a_step_is_borne_out_only_by_a_learnt_noise_and_by_both_signals():
    assert believes(0.01, 10, quiet_samples=8)
    assert not believes(0.01, 10, quiet_samples=7)
    assert believes(1, 0.1, inertia_mw_per_hz=0)
    assert not believes(1, 0.019, inertia_mw_per_hz=0)
    assert not believes(1.9e-4, 1)
    assert believes(0, 0.019)  # under four times the mean step
    assert not believes(0, 0.021)


def test_a_gap_in_straight_lines_is_bridged_exactly():
    whole, gapped = Asking(0), Asking(0)
    for estimator, lost in ((whole, ()), (gapped, range(5, 15))):
        screen = Screen(estimator, 0.1, 50, strict=False)
        for k in range(1, 20):
            screen.update(7, math.nan if k in lost else -0.01 * k, 2 * k, 1)
    wanted = [(7 - 2 * (k - 0.5), -0.01 * k) for k in range(1, 20)]
    assert np.array([whole.fed, gapped.fed]) == pytest.approx(np.array([wanted, wanted]))


def test_an_outage_fades_in_ten_seconds_and_returns_in_two_and_two():
    screen = Screen(estimator := Asking(100), 0.1, 50, strict=False)
    screen.update(5, -0.1, 0, 1)
    lost = [screen.update(5, 10.1, 0, 1) for _ in range(120)]  # over a fifth of 50 Hz
    assert lost == pytest.approx(np.clip(110 - np.arange(120), 0, 100))
    back = [screen.update(45, 9.9, 20, 1) for _ in range(45)]
    assert back == pytest.approx(np.clip(5 * (np.arange(45) - 19), 0, 100))
    blend = np.minimum(np.arange(45) / 20, 1)
    assert estimator.fed[1:] == pytest.approx(np.column_stack([5 + 20 * blend, 10 * blend - 0.1]))


@pytest.mark.parametrize(
    ("sag_pu", "held"), [(0.86, 0), (0.84, 11), (0, 11), (-1, 0), (math.nan, 0)]
)
def test_a_sag_under_85_percent_holds_for_a_second_more(sag_pu, held):
    watch = FaultWatch(0.1)
    found = [watch.update(1.1 * voltage) for voltage in [1, sag_pu, *[1] * 20]]
    assert found == [False] + [True] * held + [False] * (21 - held)


@pytest.mark.parametrize(
    "estimator",
    [
        lambda: InverseEstimator(RESPONSE, 0.2, 0.1, 10),
        lambda: AdaptiveEstimator(RESPONSE, 0.2, 0.1, 10, (-100, 100), 0),
    ],
)
def test_below_a_jump_the_filter_is_two_equal_lags(estimator):
    update, n = estimator().update, np.arange(1, 30)
    assert [update(9.9, 0) for _ in n] == pytest.approx(9.9 * (1 - 0.8**n * (1 + 0.2 * n)))


@pytest.mark.parametrize(("quiet_samples", "opens"), [(49, False), (50, True)])
def test_the_inverse_filter_opens_for_half_a_second_after_five_quiet_ones(quiet_samples, opens):
    update, gain = InverseEstimator(RESPONSE, 1e-9, 0.1, 10).update, 1 - math.exp(-0.1 / 0.03)
    assert update(20, 0) == pytest.approx(30 * gain)
    assert [update(x, 0) for x in (25, 25, 25, 25, 20)][-2:] == pytest.approx([25, 25], abs=1e-4)
    for _ in range(quiet_samples - 5):
        update(25, 0)
    assert update(45, 0) == pytest.approx(25 + 30 * gain * opens, abs=1e-4)


def test_at_a_short_delay_the_open_filter_takes_the_mean():
    update = InverseEstimator(RESPONSE, 1e-9, 0.1, 10, delay_s=0.2).update
    first, *_, last = [update(x, 0) for x in (20, 18, 25, 17, 22)]
    assert last == pytest.approx(np.mean([first, 18, 25, 17, 22]))


@pytest.mark.parametrize("size_mw", [25, 70])
def test_the_kalman_filter_equals_least_squares_on_the_samples_since_the_jump(size_mw):
    inertial_mw = -size_mw * 0.8 ** np.arange(16)
    df_hz = np.cumsum(inertial_mw) / 1000
    seen_mw = size_mw - 0.3 * inertial_mw + np.random.default_rng(0).normal(0, 0.1, 16)
    estimator = AdaptiveEstimator(RESPONSE, 0.2, 0.1, 10, (-100, 100), 0)
    *_, found_mw = map(estimator.update, seen_mw + inertial_mw + 50 * df_hz, df_hz)
    noise_mw = 0.4 * math.hypot(seen_mw[0], 10)
    prior = 0.3 * (min(seen_mw[0] / 40, 1) ** 2 + 1e-3)
    rows = np.vstack([np.column_stack([np.ones(16), -inertial_mw]), [0, noise_mw / prior]])
    wanted = np.linalg.lstsq(rows, np.append(seen_mw, 0))[0]
    assert [found_mw, estimator.lost_share] == pytest.approx(wanted)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("size_mw", [40, 90, 120])
def test_what_the_meters_have_yet_to_show_is_added_within_the_areas_own_range(size_mw, sign):
    update, n = AdaptiveEstimator(RESPONSE, 0.2, 0.1, 10, (-100, 100), 0).update, np.arange(1, 17)
    wanted_mw = size_mw * (1 + np.minimum(1 / n, 0.5) * (16 - n) / 15)
    wanted_mw = np.minimum(wanted_mw, max(size_mw, 100))
    assert [update(sign * size_mw, 0) for _ in n] == pytest.approx(sign * wanted_mw)


@pytest.mark.parametrize(("steady_mw_per_hz", "least_mw"), [(40, 1), (1000, 2.5)])
def test_by_default_noise_is_ignored_as_far_as_25_mhz(steady_mw_per_hz, least_mw):
    for share in (0.98, 1.02):
        response = Response(100, steady_mw_per_hz, (), ())
        update = AdaptiveEstimator(response, 0.25, 0.1, 10, (-100, 100)).update
        *_, found_mw = (update(share * least_mw, 0) for _ in range(200))
        assert found_mw == pytest.approx(share * least_mw * (share > 1))


def test_the_fast_droop_keeps_its_margin_on_the_nyquist_curve():
    gain, pole = droop_gain_mw_per_hz(RESPONSE, 0.1, 2, 0.5), math.exp(-2)
    denominator = np.convolve([1050, -1000], np.poly([pole, pole]))
    _, loop = signal.freqz([0, 0, 0, gain * (1 - pole) ** 2], denominator, 4000)
    assert np.abs(1 + loop).min() == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize(("sign", "block_mw"), [(-1, 30), (1, -60)])
def test_the_opposite_trigger_ends_a_relays_hold(sign, block_mw):
    update = FrequencyRelay(30, 60, trigger_hz=0.05, hold_s=600, sample_s=1).update
    found = [update(0, sign * hz) for hz in (0.06, 0.06, -0.04, -0.06, 0, 0)]
    assert found == pytest.approx(block_mw * np.array([30, 30, 30, 29, 28, 27]) / 30)


def test_the_model_based_filter_is_a_butterworth_of_its_bandwidth_on_inertia_alone():
    update = KalmanEstimator(SwingModel(100, 1e-3, 0, 8, 0.3), 0.02, 0.2).update
    time_s, speed = 0.02 * np.arange(500), 2 * np.pi * 0.2
    found_mw = [update(0, -10 / 100 * t) for t in time_s]  # a deficit of 10 MW
    _, wanted = signal.step(([speed**2], [1, 2**0.5 * speed, speed**2]), T=time_s)
    assert found_mw[0] == 0
    assert found_mw == pytest.approx(10 * wanted, abs=0.1)


@pytest.mark.parametrize("delay", [6, 30])
def test_tie_line_bias_control_integrates_the_control_error_with_its_margin(delay):
    update = TieLineBiasControl(RESPONSE, 0.1, delay, 0.6).update
    requests_mw = [0.0] * (delay + 1)
    for _ in range(50):  # an export of 3 MW, and 50 MW/Hz times -0.1 Hz
        requests_mw.append(update(requests_mw[-delay - 1] - 3, -0.1))
    gain = requests_mw[delay + 1] / 2
    assert requests_mw[delay:] == pytest.approx(2 * gain * np.arange(51))
    at = np.geomspace(1e-3, np.pi, 2000)
    tied = signal.freqz([0] * (delay + 1) + [gain], [1, -1], at)[1]
    alone = tied * signal.freqz([50], [1050, -1000], at)[1]
    assert min(abs(1 + tied).min(), abs(1 + alone).min()) == pytest.approx(0.6, abs=0.002)


def test_a_store_that_was_overdrawn_gives_nothing():
    store = Store(0.01, -50, 50, 0.1)
    store.draw(365)
    assert store.limits_mw()[1] == 0
