"""A design from a record of an island whose response, and whose noise, are known."""

import numpy as np
import pytest
from scipy import signal

from ddfc_fmi.control.fit.design import design_area
from ddfc_fmi.control.fit.response import Response, Segment

TIME_S = 0.1 * np.arange(1500)
POWER_MW = sum(np.sin(2 * np.pi * hz * TIME_S) for hz in np.geomspace(0.02, 0.6, 10))
DF_HZ = signal.lfilter([0, 1], [1050, -1000], np.append(POWER_MW, 0))  # 100 MW s/Hz, 50 MW/Hz


def designed(noise_mw, **options):
    noisy_mw = POWER_MW + np.random.default_rng(0).normal(0, noise_mw, len(TIME_S))
    return design_area([Segment(noisy_mw, DF_HZ)], 0.1, 0.6, **options)


def test_a_response_at_a_frequency_is_that_of_its_difference_equation():
    pole, at = np.exp(-0.1 / 4), np.array([0.01, 0.3, 2])
    wanted = (
        signal.freqz([1050, -1000], 1, at)[1] + signal.freqz(80 * (1 - pole), [1, -pole], at)[1]
    )
    assert Response(100, 50, (4.0,), (80.0,)).at(np.exp(1j * at), 0.1) == pytest.approx(wanted)


@pytest.mark.parametrize(("live", "share"), [(False, 1 / 2), (True, 1 / 10)])
def test_a_jump_is_six_deviations_of_the_noises_steps_or_a_share_of_the_probing(live, share):
    assert designed(2, live=live).jump_mw == pytest.approx(6 * 2 * 2**0.5, rel=0.06)
    assert designed(0.01, live=live).jump_mw == pytest.approx(share * np.ptp(POWER_MW), rel=0.01)


def test_the_uncertainty_follows_the_noise_and_covers_the_error():
    quiet, noisy = designed(0.2), designed(2)
    for design, noise_mw in ((quiet, 0.2), (noisy, 2)):
        # Least squares with two to five weights leaves that many samples' worth of noise.
        unit = noise_mw / np.linalg.norm(POWER_MW)
        assert 1.2 * unit < design.evidence.uncertainty < 2.6 * unit
        fitted_mw = design.response.reconcile(DF_HZ, 0.1).net_injection_mw
        error = np.linalg.norm(fitted_mw - POWER_MW) / np.linalg.norm(POWER_MW)
        assert error < 3 * design.evidence.uncertainty
    assert noisy.evidence.held_out_fit < 0.8 < quiet.evidence.held_out_fit < 1


def test_a_stated_bias_only_raises_the_steady_response():
    raised, kept = (designed(0.01, bias_mw_per_hz=bias) for bias in (200, 20))
    assert 1 / raised.dc_gain_hz_per_mw == pytest.approx(200, rel=0.01)
    assert 1 / kept.dc_gain_hz_per_mw == pytest.approx(50, rel=0.01)
    assert (raised.bias_mw_per_hz, kept.bias_mw_per_hz) == (200, None)


def test_a_response_is_stable_if_the_roots_of_its_difference_equation_are():
    fast, slow = np.exp(-0.1 / np.array([0.3, 4]))
    verdicts = []
    for weight in np.linspace(-300, 100, 41):  # a hydro governor's first move is the wrong way
        numerator = np.convolve([1050, -1000], np.poly([fast, slow]))
        numerator[:2] += weight * (1 - fast) * np.poly([slow]) + 400 * (1 - slow) * np.poly([fast])
        verdicts.append(np.abs(np.roots(numerator)).max() < 1)
        assert Response(100, 50, (0.3, 4.0), (weight, 400.0)).is_stable(0.1) == verdicts[-1]
    assert set(verdicts) == {True, False}
