"""The solver ends on the right root, or fails."""

import math
import re
from pathlib import Path

import pytest
from fmpy.fmi1 import FMICallException

from ddfc_fmi.export import build_fmu

approx = pytest.approx
MODELS = Path(__file__).parent / "Roots.mo"


@pytest.fixture
def start(load):
    return lambda name, **values: load(build_fmu(MODELS, f"Roots.{name}")).start(values)


def high_voltage(load, power_share):
    if not power_share:
        return 1 / abs(1 + 0.2j * (load - 0.2j))
    middle = 0.5 - 0.2 * 0.2
    return math.sqrt(middle + math.sqrt(middle**2 - 0.04 * (load**2 + 0.2**2)))


@pytest.mark.parametrize("power_share", [0, 1])
@pytest.mark.parametrize("fault", [5, 30, 1e3, 1e6, 1e9])
def test_the_voltage_returns_after_each_fault(start, fault, power_share):
    grid = start("Polar", powerShare=power_share)
    for load in (0.8, 1.2, 0.5):
        grid["fault"] = fault
        expected = 1 / abs(1 + 0.2j * (grid["load"] - 0.2j) * (1 + 3 * power_share) + 0.2 * fault)
        assert grid.advance(0.1)["v"] == approx(expected, rel=1e-4)
        grid["load"] = load
        grid.advance(0.1)["fault"] = 0
        assert grid.advance(0.1)["v"] == approx(high_voltage(load, power_share), abs=1e-6)


def test_the_voltage_returns_after_a_fault_that_clears_in_stages(start):
    grid = start("Polar")
    for fault in (10, 100, 1e3, 1e4, 1e5, 3e3, 50, 2, 0):
        grid["fault"] = fault
        expected = 1 / abs(1 + 0.2j * (0.8 - (0.2 + fault) * 1j))
        assert grid.advance(0.05)["v"] == approx(expected, rel=1e-4)


def test_the_voltage_rises_after_a_start_in_a_fault(start):
    grid = start("Polar", fault=1000).advance(0.1)
    grid["fault"] = 0
    assert grid.advance(0.1)["v"] == approx(high_voltage(0.8, 0), abs=1e-6)


@pytest.mark.parametrize("name", ["TimedFault", "FadingFault", "UnannouncedFault"])
def test_the_voltage_returns_after_a_fault_that_the_model_times(start, name):
    model = start(name)
    assert model.advance(0.15)["grid.v"] == approx(1 / 201, rel=1e-3)
    assert model.advance(0.15)["grid.v"] == approx(high_voltage(0.8, 0), abs=1e-6)


@pytest.mark.parametrize("bus", [1, 3, 5])
def test_every_voltage_returns_though_the_angles_have_moved(start, bus):
    chain, names = start("Chain"), [f"v[{k}]" for k in range(1, 6)]
    before = [chain[name] for name in names]
    chain[f"fault[{bus}]"] = 1e4
    assert 0 < chain.advance(0.25)["v[5]"] < 0.01
    chain[f"fault[{bus}]"] = 0
    assert [chain[name] for name in names] == approx(before, abs=1e-6)


def test_min_and_max_choose_the_root(start):
    model = start("Bounded")
    assert (model["y"], model["z"]) == approx((2, -1))


def test_a_bound_that_cannot_hold_is_named(start, load):
    model = load(build_fmu(MODELS, "Roots.Bounded"))
    with pytest.raises(FMICallException):
        model.start({"lowest": 3})
    assert re.search(r"y must be at least its min \(at Roots.mo:\d+\)", model.log[0])
    model = start("Bounded", rate=2)
    with pytest.raises(FMICallException):
        model.advance(1)
    assert re.match(r"at t = 0.505 s: level must be at most 1 \(max=1 at", model.log[0])


def test_variables_with_no_nominal_are_scaled(start):
    model = start("Sizes").advance(1)
    assert (model["tiny"] * 1e9, model["huge"] / 1e12) == approx((4, 4), rel=1e-5)
    assert model["fromZero"] * 1e9 == approx(math.tanh(1), rel=1e-4)
    model["u"] = 5
    assert (model["tiny"] * 1e9, model["huge"] / 1e12) == approx((6, 6), rel=1e-5)
