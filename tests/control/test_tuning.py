"""Design and closed loop on linear grids unlike the bundled ones, with nothing tuned by hand."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from ddfc_fmi import InputError
from ddfc_fmi.control.fit.design import design_area
from ddfc_fmi.control.fit.probing import multisine, probed_band_hz
from ddfc_fmi.control.fit.response import Response, Segment, fit_response
from ddfc_fmi.control.law.allocate import OptimalAllocator
from ddfc_fmi.control.law.baselines import KalmanEstimator, SwingModel
from ddfc_fmi.control.law.inverse import InverseEstimator
from ddfc_fmi.control.law.scheme import Scheme
from ddfc_fmi.control.margins.tuning import DEFAULT_MARGIN
from ddfc_fmi.study.design.doubts import find_doubts

DT, DELAY, BAND = 0.1, 3, 0.6
# Governors as stages (1 + lead s) / (1 + lag s). Hydro has a transient droop and water hammer.
STEAM = [(0, 0.2), (0, 0.3), (2.4, 8)]
HYDRO = [(0, 0.2), (5, 38), (-1, 0.5)]
DIESEL = [(0, 0.1), (0, 0.2), (0, 0.4)]


class Grid:
    """Areas of 1,000 MVA at 50 Hz in a chain, each (H, governor, droop, damping in MW/Hz)."""

    def __init__(self, *areas, tie_mw_per_rad=300):
        n = self.n = len(areas)
        # An area's states: frequency, angle, IBR power and three governor stages.
        rates = np.zeros((8 * n, 8 * n))
        links = np.eye(n, k=1) + np.eye(n, k=-1)
        self.ties = np.zeros((n, 8 * n))
        self.ties[:, 1 : 6 * n : 6] = tie_mw_per_rad * (np.diag(links.sum(axis=1)) - links)
        self.ties[:, 0 : 6 * n : 6] = 0.2 * self.ties[:, 1 : 6 * n : 6]  # damps the swings
        for i, (h, stages, droop, damping) in enumerate(areas):
            f, _, ibr, *lags = np.eye(8 * n)[6 * i : 6 * i + 6]
            setpoint, load = np.eye(8 * n)[[6 * n + i, 7 * n + i]]
            power = -20 / droop * f
            for j, (state, (lead, lag)) in enumerate(zip(lags, stages, strict=True)):
                rates[6 * i + 3 + j] = (power - state) / lag
                power = state + lead / lag * (power - state)
            rates[6 * i] = (power + ibr - load - self.ties[i] - damping * f) / (40 * h)
            rates[6 * i + 1], rates[6 * i + 2] = 2 * np.pi * f, (setpoint - ibr) / 0.05
        self.step = expm(rates * DT)
        swings = [pole for pole in np.linalg.eigvals(rates) if pole.imag > 0.01]
        self.least_damping = min((-pole.real / abs(pole) for pole in swings), default=1)

    def read(self, x, rng, noise_mw):
        hz = x[: 6 * self.n : 6] + 6e-5 * rng.standard_normal(self.n)
        return hz, self.ties @ x + noise_mw * (self.n > 1) * rng.standard_normal(self.n)

    def advance(self, x, setpoints, loads):
        return self.step @ np.concatenate([x[: 6 * self.n], setpoints, loads])

    def probe(self, rng, noise_mw=1.0, seconds=60):
        wave = multisine(np.arange(seconds / DT + 1) * DT, BAND)
        setpoints = 3 * (wave[:, None] + 0.1 * rng.standard_normal((len(wave), self.n)))
        x, rows = np.zeros(8 * self.n), []
        for held in setpoints:
            rows.append(self.read(x, rng, noise_mw))
            x = self.advance(x, held, np.zeros(self.n))
        hz, ties = np.transpose(rows, (1, 0, 2))
        net = setpoints[:-1] - (ties[1:] + ties[:-1]) / 2
        return [Segment(net[:, i], hz[:, i]) for i in range(self.n)]

    def close_loop(self, estimators, rng, samples=1500):
        """Return the frequencies and the estimates over the last 20 s after a 30 MW step."""
        allocators = [OptimalAllocator([-100], [100])] * self.n
        scheme = Scheme(estimators, allocators, [[i] for i in range(self.n)], loop_delay=2 * DELAY)
        x, rows, rest = np.zeros(8 * self.n), [], np.zeros(self.n)
        measurements, commands = deque([(rest, rest)] * DELAY), deque([rest] * DELAY)
        for _ in range(samples):
            measurements.append(self.read(x, rng, 0.3))
            estimates, setpoints = scheme.update(*measurements.popleft())
            commands.append(setpoints)
            x = self.advance(x, commands.popleft(), 30 * np.eye(self.n)[0])
            rows.append((x[: 6 * self.n : 6], estimates))
        return np.transpose(rows[-200:], (1, 0, 2))


def assert_restored(grid, estimators, rng, samples=1500):
    hz, estimates = grid.close_loop(estimators, rng, samples)
    assert np.abs(hz).max() < 0.015
    assert estimates.mean(axis=0) == pytest.approx(30 * np.eye(grid.n)[0], abs=1)


areas = st.tuples(
    st.floats(1, 8), st.sampled_from([STEAM, HYDRO]), st.floats(0.04, 0.1), st.floats(40, 200)
)


@settings(max_examples=15)
@given(st.lists(areas, min_size=1, max_size=3))
@example([(1, HYDRO, 0.0625, 40)])
def test_chosen_gains_restore_random_grids(areas):
    grid, rng = Grid(*areas), np.random.default_rng(0)
    assume(grid.least_damping > 0.03)  # else it rings for minutes, whatever the control
    designs = [design_area([segment], DT, BAND) for segment in grid.probe(rng)]
    samples = max(1500, round(20 / min(design.gain for design in designs)))
    assert_restored(grid, [design.low_gain_estimator() for design in designs], rng, samples)
    assert_restored(
        grid, [InverseEstimator(x.response, x.inverse_gain, DT, x.jump_mw) for x in designs], rng
    )


@pytest.mark.parametrize(("damping", "slow"), [(40, True), (200, False)])
def test_a_gain_too_low_for_fast_control_is_doubted(damping, slow):
    (segment,) = Grid((1.5, HYDRO, 0.04, damping)).probe(np.random.default_rng(0))
    doubts = find_doubts({"hills": design_area([segment], DT, BAND)}, DT, BAND, None)
    assert ["data-driven is slow" in doubt.finding for doubt in doubts] == [True] * slow


@pytest.mark.parametrize(
    "area", [(1, STEAM, 0.05, 10), (3, HYDRO, 0.05, 20), (2, DIESEL, 0.1, 30)], ids=str
)
def test_chosen_gains_hold_on_weakly_damped_grids(area):
    grid, rng = Grid(area, area), np.random.default_rng(0)
    designs = [design_area([segment], DT, BAND) for segment in grid.probe(rng, 0.3)]
    assert_restored(grid, [design.low_gain_estimator() for design in designs], rng)
    assert_restored(
        grid, [InverseEstimator(x.response, x.inverse_gain, DT, x.jump_mw) for x in designs], rng
    )


def test_a_fixed_gain_that_is_unstable_is_shown_to_have_no_margin():
    grid, rng = Grid((3, HYDRO, 0.05, 20)), np.random.default_rng(0)
    design = design_area(grid.probe(rng), DT, BAND)
    assert design.margin(DT, BAND) == pytest.approx(DEFAULT_MARGIN, abs=1e-3)
    fixed = replace(design, gain=0.1)
    assert fixed.margin(DT, BAND) < 0.3
    assert np.abs(grid.close_loop([fixed.low_gain_estimator()], rng)[0]).max() > 0.015


def test_the_margin_is_that_of_the_running_estimator():
    """The estimator's answer to a pulse is L / (1 + L), which gives the distance of L from -1."""
    (segment,) = Grid((6, STEAM, 0.05, 30)).probe(np.random.default_rng(0))
    design = design_area([segment], DT, BAND, gain=0.015)
    estimator = design.low_gain_estimator()
    pulse = [estimator.update(float(k == 0), 0.0) for k in range(8192)]
    closed = np.fft.rfft(pulse) * np.exp(-1j * np.linspace(0, np.pi, 4097))
    assert 1 / np.abs(1 - closed).max() == pytest.approx(design.margin(DT, BAND), abs=0.01)


def test_the_implied_inertia_and_response_are_the_true_ones():
    segments = Grid((5, [(0, 0.01), (0, 0.01), (2.4, 8)], 0.05, 60), (3, STEAM, 0.05, 60)).probe(
        np.random.default_rng(0), 0.2
    )
    fit = fit_response(segments[:1], DT, BAND)
    assert fit.inertia_mws_per_hz == pytest.approx(200, rel=0.1)
    assert fit.response.steady_mw_per_hz == pytest.approx(460, rel=0.15)


def test_stretches_that_do_not_start_at_rest_give_the_same_response():
    truth = Response(200, 100, (1.0, 4.0, 12.0), (20, 150, 100))
    whole = truth.reconcile(0.02 * multisine(np.arange(901) * DT, BAND), DT)
    cuts = [(130, 400), (470, 900)]
    parts = [Segment(whole[0][a:b] + 7, whole[1][a : b + 1] - 0.01) for a, b in cuts]
    found = fit_response(parts, DT, 1.0).response
    assert found.inertia_mws_per_hz == pytest.approx(200)
    assert found.lag_weights_mw_per_hz == pytest.approx((20, 150, 100))


def test_the_kalman_filter_finds_a_step_on_its_own_model():
    model = SwingModel(200, 60, 400, 8, 0.3)
    estimator = KalmanEstimator(model, DT, 0.8)
    grid = Grid((5, [(0, 1e-4), (0, 1e-4), (2.4, 8)], 0.05, 60))
    x, estimates = np.zeros(8), []
    for _ in range(60):
        x = grid.advance(x, [0], [30])
        estimates.append(estimator.update(0.0, x[0]))
    assert estimates[15:] == pytest.approx([30] * 45, rel=0.06)
    assert estimates[-1] == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("top_hz", [0.2, 0.4, 0.6])
def test_the_probed_band_is_read_from_the_set_points(top_hz):
    wave = multisine(np.arange(601) * DT, top_hz)[:, None]
    assert probed_band_hz([wave], DT) == pytest.approx(top_hz)
    assert probed_band_hz([0 * wave + 5], DT) is None


def test_useless_records_are_refused_with_a_remedy():
    rng = np.random.default_rng(0)
    (segment,) = Grid((5, STEAM, 0.05, 60)).probe(rng)
    with pytest.raises(InputError, match=r"too flat.*never moves.*larger amplitude"):
        design_area([Segment(segment.net_injection_mw, 0 * segment.df_hz)], DT, BAND)
    with pytest.raises(InputError, match=r"too flat.*export-positive"):
        design_area([Segment(-segment.net_injection_mw, segment.df_hz)], DT, BAND)
    with pytest.raises(InputError, match=r"too short.*history of 300"):
        design_area([segment], DT, BAND, history=300)
    growing = np.zeros(601)
    for k, power in enumerate(segment.net_injection_mw):
        growing[k + 1] = 1.003 * growing[k] + power / 2000
    with pytest.raises(InputError, match=r"unstable.*reconciles"):
        design_area([Segment(segment.net_injection_mw, growing)], DT, BAND, reconcile=False)
