"""The allocators and the coordinator."""

import casadi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ddfc_fmi.control.law.allocate import OptimalAllocator, ParticipationAllocator
from ddfc_fmi.control.law.coordinator import Coordinator

rooms = st.one_of(st.just(0.0), st.floats(0.1, 100))
devices = st.lists(st.tuples(rooms, rooms, st.floats(0.1, 10)), min_size=1, max_size=6)
requests = st.floats(-400, 400)


@given(devices, st.floats(-0.99, 0.99))
def test_the_optimal_allocator_agrees_with_a_qp_solver(devices, share):
    down, high, weights = map(np.array, zip(*devices, strict=True))
    request = share * (high.sum() if share > 0 else down.sum())
    x = casadi.SX.sym("x", len(devices))
    problem = {"x": x, "f": casadi.sum1(x**2 / weights), "g": casadi.sum1(x)}
    solver = casadi.qpsol("qp", "qpoases", problem, {"printLevel": "none"})
    expected = solver(lbx=-down, ubx=high, lbg=request, ubg=request)["x"].full().ravel()
    found = OptimalAllocator((-down).tolist(), high.tolist(), weights.tolist()).allocate(request)
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", [OptimalAllocator, ParticipationAllocator])
@given(devices, requests)
def test_no_set_point_passes_a_limit_and_the_stated_range_is_met(kind, devices, power):
    low, high = [-device[0] for device in devices], [device[1] for device in devices]
    allocator = kind(low, high)
    found = allocator.allocate(power)
    assert all(a <= x <= b for a, x, b in zip(low, found, high, strict=True))
    if allocator.low_mw <= power <= allocator.high_mw:
        assert sum(found) == pytest.approx(power, abs=1e-9)


def test_by_default_devices_saturate_together():
    assert OptimalAllocator([-20, -10], [30, 40]).allocate(35) == pytest.approx([15, 20])
    assert OptimalAllocator([-20, -10], [30, 40]).allocate(130) == [30, 40]


def test_participation_factors_do_not_pass_on_an_excess():
    assert ParticipationAllocator([-20, -10], [30, 40], [3, 1]).allocate(60) == [30, 15]


CHAIN = Coordinator([[1], [0, 2], [1]], [(-10, 50), (-10, 30), (-10, 40)])


@pytest.mark.parametrize(
    ("imbalances", "shortfalls", "support"),
    [
        ([70, 0, 0], [20, 0, 0], [0, 20, 0]),
        ([100, 10, 0], [50, 0, 0], [0, 20, 30]),
        ([500, 0, 0], [450, 0, 0], [0, 30, 40]),
        ([0, 75, 0], [0, 45, 0], [25, 0, 20]),
        ([-25, 0, 0], [-15, 0, 0], [0, -10, -5]),
        ([60, 40, 0], [10, 10, 0], [0, 0, 20]),
        ([20, 0, 0], [0, 0, 0], [0, 0, 0]),
    ],
)
def test_support_comes_from_the_nearest_spare_capacity(imbalances, shortfalls, support):
    assert CHAIN.share(imbalances, shortfalls) == pytest.approx(support)


def test_an_island_gets_no_support():
    assert Coordinator([[], []], [(-10, 10)] * 2).share([30, 0], [20, 0]) == [0, 0]
