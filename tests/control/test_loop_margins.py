"""The whole loop's margins, on loops whose answer is known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from ddfc_fmi.control.fit.design import AreaDesign, Evidence
from ddfc_fmi.control.fit.response import Response
from ddfc_fmi.control.margins.pulse_response import loop_from_pulses, pulse
from ddfc_fmi.control.margins.safe_gains import Lowering, check_gains
from ddfc_fmi.control.margins.tone_response import has_own_tones, loop_from_tones
from ddfc_fmi.control.margins.whole_loop import GridLoop, Margin, loop_margin, lowered_gains

HZ = np.linspace(0.001, 5, 1000)
Z = np.exp(0.2j * np.pi * HZ)
# An island of 100 MW s/Hz and 50 MW/Hz, sampled every 0.1 s: 1050 f[k] = 1000 f[k-1] + u[k-1].
ISLAND = AreaDesign(
    power_weights_hz_per_mw=(1 / 1050,),
    frequency_weights=(1000 / 1050,),
    dc_gain_hz_per_mw=1 / 50,
    gain=0.01,
    response=Response(100, 50, (), ()),
    inverse_gain=0.2,
    jump_mw=10,
    evidence=Evidence(600, 50, (8.0, 2.0, 1.0), 2, 0.9, 0.05, 100),
)


def loop_of(frequency, tie=None):
    return GridLoop("fmu", 0.1, HZ, frequency[None], 0 * frequency[None] if tie is None else tie)


def island_with(inertia_share):
    return loop_of((1 / (1000 * inertia_share * (Z - 1) + 50 * Z))[:, None, None])


@pytest.mark.parametrize(("size", "margin"), [(0.25, 0.75), (0.9, 0.1), (1.5, 0)])
@pytest.mark.parametrize("scale", [1, 1000])
def test_two_areas_that_drive_each_other_whatever_their_sizes(size, margin, scale):
    gain = size / Z[:, None, None] * np.array([[0, scale], [1 / scale, 0]])
    filters = np.zeros((len(HZ), 2)), np.ones((len(HZ), 2))
    assert loop_margin(loop_of(gain), filters, 3).size == pytest.approx(margin, abs=0.01)


def test_only_the_area_to_blame_is_named_with_the_frequency():
    peak = -0.8 / (1 + 10j * (HZ - 1.2))
    gain = peak[:, None, None] * np.diag([0.6, 1])
    found = loop_margin(loop_of(gain), (np.zeros((len(HZ), 2)), np.ones((len(HZ), 2))), 0)
    assert (found.size, found.hz) == pytest.approx((0.2, 1.2), abs=0.005)
    assert found.blamed.tolist() == [False, True]


def test_an_areas_net_injection_is_its_set_point_less_its_mean_export():
    loop = loop_of(np.ones((len(HZ), 1, 1)), np.full((1, len(HZ), 1, 1), 0.6))
    assert loop.net_mw_per_mw.ravel() == pytest.approx(1 / Z - 0.3 - 0.3 / Z)


@pytest.mark.parametrize(
    ("margin_of", "steps"),
    [
        (lambda gain: 1 - gain, 6),  # the first to reach 0.6
        (lambda gain: 0.35 - 0.1 * np.log(gain), 0),  # safe, and more is not worth the speed
        (lambda gain: 0.25 - 0.1 * np.log(gain), 4),  # the first to be safe
        (lambda gain: min(1 - gain, 0.29), 2),  # never safe: the first near the best
        (lambda gain: 0, 29),
    ],
)
def test_the_gains_of_free_areas_to_blame_fall_by_as_little_as_will_do(margin_of, steps):
    def margin_at(gains):
        return Margin(margin_of(gains[0] / 2), 1.0, np.array([True, True, False]))

    found = lowered_gains(margin_at, np.full(3, 2.0), np.array([True, False, True]), 0.6)
    assert found == pytest.approx([2 * 0.85**steps, 2, 2])


def inverse_loop_is_stable(gain, inertia_share, delay):
    """Judge by the roots of u = z^-delay Q (u / z - K f), in powers of 1 / z."""
    plant = np.array([1000 * inertia_share + 50, -1000 * inertia_share])
    misfit = gain**2 * (plant - [1050, -1000])
    poles = np.append(np.convolve(np.poly([1 - gain] * 2), plant), np.zeros(delay))
    poles[delay + 1 : delay + 3] -= misfit
    return np.abs(np.roots(poles)).max() < 1


def checked(loop, free, below=0.3):
    lowering = Lowering(below, 0.6, {"gain": [free], "inverse_gain": [free]})
    return check_gains({"isle": replace(ISLAND, inverse_gain=0.9)}, loop, 6, lowering)


def test_an_exact_design_keeps_its_gains_and_is_safe_at_any_delay():
    areas, check, notes = checked(island_with(1), free=True)
    assert (areas["isle"].inverse_gain, notes, check.at_their_best) == (0.9, [], ())
    assert (check.delay_s, check.band_hz) == (0.6, (0.001, 5))
    assert check.inverse_margin == pytest.approx(1)
    assert check.safe_delays("inverse_gain") == (0, 2.1)


def test_a_gain_that_less_inertia_makes_unstable_is_found_out_and_lowered():
    assert not inverse_loop_is_stable(0.9, 0.3, 6)
    areas, check, notes = checked(island_with(0.3), free=False)
    assert (areas["isle"].inverse_gain, check.inverse_margin, notes) == (0.9, 0, [])
    assert check.safe_delays("inverse_gain") is None
    assert check.safe_delays("gain")
    assert check.at_their_best == ()
    areas, check, (note,) = checked(island_with(0.3), free=True)
    assert inverse_loop_is_stable(gain := areas["isle"].inverse_gain, 0.3, 6)
    assert check.inverse_margin >= 0.3
    assert f"data-inverse from 0.9 to {gain:.3g} in isle" in note


def test_noise_in_the_loop_and_a_grid_that_is_unstable_by_itself_leave_no_margin():
    doubted = replace(island_with(1), doubted=island_with(0.3))
    assert checked(doubted, free=False)[1].inverse_margin == 0
    assert inverse_loop_is_stable(checked(doubted, free=True)[0]["isle"].inverse_gain, 0.3, 6)
    areas, check, _ = checked(replace(island_with(0.3), stable_under_droop=False), free=True)
    assert (areas["isle"].inverse_gain, check.margin, check.safe_delays_s) == (0.9, 0, None)


@pytest.mark.parametrize(
    ("decay_per_s", "stable", "undamped_hz"),
    [(0.05, True, None), (0.005, True, 0.7), (-0.02, False, 0.7)],
)
def test_a_pulse_gives_the_whole_peak_of_a_swing_that_outlasts_it(decay_per_s, stable, undamped_hz):
    pole = np.exp(0.1 * (2j * np.pi * 0.7 - decay_per_s))
    system = [0, 1e-3, -1e-3], np.poly([pole, pole.conjugate(), 0.5]).real
    df_hz = signal.lfilter(*system, np.append(pulse(0.1), 0))[:, None, None, None]
    loop = loop_from_pulses(df_hz, 300 * df_hz, 0.1)
    assert (loop.stable_under_droop, loop.undamped_hz) == (stable, pytest.approx(undamped_hz))
    if stable:
        wanted = signal.freqz(*system, loop.hz, fs=10)[1]
        assert loop.frequency_hz_per_mw.ravel() == pytest.approx(wanted, rel=1e-3)
        assert loop.tie_mw_per_mw.ravel() == pytest.approx(300 * wanted, rel=1e-3)
        peak = np.abs(signal.freqz(*system, [0.7], fs=10)[1][0])
        assert np.abs(wanted).max() == pytest.approx(peak, rel=0.01)


def tones_mw(first, last=40):
    """Every other harmonic of a period of 20 s, from `first`, for five periods and a half."""
    phases = np.outer(np.arange(1101) / 200, lines := np.arange(first, last, 2)) + lines**2 / 77
    return np.sin(2 * np.pi * phases).sum(axis=1)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_tones_give_the_whole_peak_of_a_swing_that_lies_between_them(noise):
    setpoints_mw = np.column_stack([tones_mw(3), tones_mw(4)])
    pole = np.exp(0.2 * np.pi * 0.825 * (1j - 0.04))
    system, mixing = ([0, 0.1], np.poly([pole, pole.conjugate()]).real), np.array([[1, 2], [-3, 4]])
    moved = signal.lfilter(*system, np.vstack([setpoints_mw[:-101], setpoints_mw]), axis=0)[1000:]
    moved = moved @ mixing.T + np.random.default_rng(0).normal(0, noise, moved.shape)
    loop = loop_from_tones(setpoints_mw, 1e-3 * moved, -moved, 0.1, np.array([True, True]))
    assert loop.source == "record"
    assert (loop.hz[0], loop.hz[-1]) == pytest.approx((0.14, 1.9))
    wanted = signal.freqz(*system, loop.hz, fs=10)[1][:, None, None]
    peak = np.abs(wanted).max()
    for found in (loop, loop.doubted):
        assert np.abs(found.tie_mw_per_mw[0] / -mixing - wanted).max() < 0.1 * peak
        assert np.abs(found.frequency_hz_per_mw[0] / (1e-3 * mixing) - wanted).max() < 0.1 * peak
    peaks = np.abs(loop.doubted.tie_mw_per_mw[1:] / mixing).max(axis=(1, 2, 3))
    assert peaks == pytest.approx([peak] * 3, rel=0.2)


def test_tones_that_are_shared_or_too_low_or_do_not_repeat_measure_no_loop():
    own, shared, low = (np.column_stack([tones_mw(3), tones_mw(*x)]) for x in ([4], [3], [4, 26]))
    noise = np.random.default_rng(0).normal(size=own.shape)
    assert [has_own_tones(x) for x in (own, shared, noise, 0 * own)] == [True, False, False, False]
    for setpoints_mw in (shared, low, noise):
        assert loop_from_tones(setpoints_mw, noise, noise, 0.1, np.array([True, True])) is None


def test_an_estimator_that_integrates_is_slow_and_not_fragile():
    lag = (0.01 / (1 - 0.99 / Z))[:, None]
    assert loop_margin(island_with(1), (lag, 0 * lag), 6).size == pytest.approx(1)


@pytest.mark.parametrize(("size", "stable"), [(0.002, True), (0.2, False)])
def test_a_growing_swing_counts_if_it_stands_out_in_any_signal(size, stable):
    time_s = 0.1 * np.arange(len(pulse(0.1)) + 1)
    calming = np.exp(-0.02 * time_s) * np.sin(2 * time_s)
    df_hz = calming + size * np.exp(0.02 * time_s) * np.sin(5 * time_s)
    loop = loop_from_pulses(df_hz[:, None, None, None], calming[:, None, None, None], 0.1)
    assert loop.stable_under_droop == stable
