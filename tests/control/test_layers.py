"""The parts of the layered scheme, against values that are known in closed form."""

import math

import numpy as np
import pytest

from ddfc_fmi.control.law.coordinator import Coordinator
from ddfc_fmi.control.law.guard import Guard
from ddfc_fmi.control.law.hand_back import HandBack
from ddfc_fmi.control.law.islands import Islands
from ddfc_fmi.control.law.local import LocalDroop
from ddfc_fmi.control.margins.layer_gains import FineLoop, Groups, LocalLoops

DT = 0.02
T = DT * np.arange(1500)
ONE = Groups(np.eye(1), np.eye(1), np.ones((1, 1, 1)))


def guarded(df_hz, noise_hz=0.001):
    log = []
    guard = Guard(DT, noise_hz, log.append, ("halved", "whole"))
    return np.array([guard.update(x) for x in df_hz]), log


@pytest.mark.parametrize("hz", [0.25, 1, 4])
def test_the_guard_halves_a_gain_only_for_a_swing_that_does_not_calm(hz):
    wave = 0.05 * np.sin(2 * np.pi * hz * T)
    assert guarded(wave * np.exp(-0.04 * 2 * np.pi * hz * T) - 0.1 * (T > 0))[1] == []
    shares, log = guarded(wave)
    assert T[np.argmax(shares < 1)] < 4 / hz
    assert shares[-1] == 0.5 ** len(log) >= 1 / 32


def test_the_guard_recovers_after_calm_and_ignores_noise():
    shares, log = guarded([*0.05 * np.sin(2 * np.pi * T[:220]), *np.zeros(3200)])
    assert log == ["halved", "whole"]
    assert (shares[1600], shares[-1]) == (0.5, 1)
    assert guarded(np.random.default_rng(0).normal(0, 0.005, 20_000), 0.005)[1] == []


def test_a_droop_starts_at_its_deadband_and_rests_when_its_meter_fails():
    droop = LocalDroop(200, 0.015, DT, 50, Guard(DT, 0, print, ("", "")))
    assert [droop.update(x) for x in (0.01, -0.065, 0.035)] == pytest.approx([0, 10, -4])
    powers = [droop.update(x) for x in [math.nan, 50.0] * 30]
    assert powers == pytest.approx([-4] * 50 + [0] * 10)


def one_mass(inertia_mws_per_hz, hz=None):
    hz = np.linspace(0.01, 25, 4000) if hz is None else hz
    answer = (DT / inertia_mws_per_hz / (np.exp(2j * np.pi * hz * DT) - 1))[:, None, None]
    return FineLoop(1.0, DT, hz, answer, 0 * answer, answer, True, None)


@pytest.mark.parametrize("delay", [1, 5])
def test_the_local_margin_ends_at_the_gain_of_levin_and_may(delay):
    """x[k+1] = x[k] - q x[k-d] is stable for q under 2 cos(d pi / (2d + 1))."""
    critical = 2 * math.cos(delay * math.pi / (2 * delay + 1)) * 100 / DT
    loops = LocalLoops([one_mass(100)], ONE, delay)
    assert loops.margin(np.array([1.01 * critical])).size < 0.01
    assert loops.margin(np.array([0.95 * critical])).size == pytest.approx(0.05, abs=0.015)
    (chosen,) = loops.lowered(np.array([10 * critical]))
    assert 0.4 * critical < chosen < 0.6 * critical


def test_scaling_a_loop_gives_that_of_a_lighter_mass_behind_the_same_lags():
    def behind_lags(inertia, hz):
        s = 2j * np.pi * hz[:, None, None]
        return 1 / (100 * inertia * s) / (1 + 0.05 * s) ** 3

    hz = np.geomspace(0.01, 5, 50)
    answer = behind_lags(1, hz)
    lighter = FineLoop(1.0, DT, hz, answer, 0 * answer, answer, True, None).scaled(0.6)
    np.testing.assert_allclose(lighter.own_hz_per_mw, behind_lags(0.6, lighter.hz))


def test_no_support_crosses_to_another_island():
    coordinator = Coordinator([[1, 2], [0, 2], [0, 1]], [(-50, 50)] * 3)
    assert coordinator.share([80, 0, 0], [30, 0, 0], [0, 1, 0]) == [0, 0, 30]


def test_a_release_shows_agc_7_mhz_of_the_whole_grid_and_no_more():
    hand_back = HandBack([100, 100], 60, 0.1, 500)
    for _ in range(3000):
        requests_mw = hand_back.requests([60.0, -20.0])
    assert requests_mw == pytest.approx([60 - 3.5 * 0.75, -20 + 3.5 * 0.25], abs=1e-3)


def test_an_area_with_a_surplus_beyond_its_ibrs_still_helps_a_deficit():
    coordinator = Coordinator([[1], [0]], [(-50, 50)] * 2, nets=True)
    for surplus_mw in (49, 51, 80):
        imbalances_mw = [500, -surplus_mw]
        support_mw = coordinator.share(imbalances_mw, [450, min(50 - surplus_mw, 0)])
        assert np.clip(np.add(imbalances_mw, support_mw), -50, 50) == pytest.approx([50, 50])


def islands_after(df_hz, tie_mw):
    log, rng = [], np.random.default_rng(0)
    islands = Islands([1, 1], 0.1, log.append, ["", "apart"])
    for hz, mw in zip(df_hz, tie_mw, strict=True):
        islands.update(hz, np.array([mw, -mw]) + rng.normal(0, 2, 2))
    return islands.lost_mw, log


def test_a_large_shift_of_phase_is_no_split_though_saturated_ibrs_hold_the_ties_still():
    seconds, tie_mw = 0.1 * np.arange(400), np.full(400, 900.0)
    shifted = np.column_stack([-0.13 + 0.1 * (seconds < 4), np.full(400, -0.13)])
    assert islands_after(shifted, tie_mw) == ([0, 0], [])
    lost_mw, log = islands_after(np.tile([-0.13, 0.1], (400, 1)), tie_mw)
    assert (lost_mw, log) == (pytest.approx([900, -900], abs=8), ["apart"])
